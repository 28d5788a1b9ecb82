"""One operating model without noise, built in both tools. `msetool.R` prints MSEtool's figures."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import norm

import mse
from mse.study.documents.document import merge
from tests.validation.comparisons import markdown

YEARS = (1, 5, 25)
MSETOOL = {  # 3.7.6, with DLMtool 6.0.7: SSB and then landings in each of YEARS, over SSB0
    "curE": (0.2878, 0.2585, 0.195, 0.08433, 0.07985, 0.07504),
    "curE75": (0.2878, 0.3173, 0.277, 0.06536, 0.07334, 0.0782),
    "ItargetE1": (0.2878, 0.348, 0.653, 0.0731, 0.04893, 0.08026),
    "matlenlim": (0.2878, 0.3143, 0.281, 0.06501, 0.07371, 0.07825),
}
AGES = np.arange(21)
LENGTHS = 80 * (1 - np.exp(-0.25 * (AGES + 0.5)))
STOCK = {
    "first_age": 0,
    "last_age": 20,
    "natural_mortality": 0.3,
    "growth": {"asymptotic_length": 80, "growth_rate": 0.25, "age_at_zero_length": -0.5},
    "weight": {"coefficient": 1e-5},
    "maturity": {"by": "length", "inflection_point": 45, "point_95": 53},
    "recruitment": {"r0": 1000, "steepness": 0.8, "sigma": 0.0},
    "depletion": 0.3,
    "catch": {"effort": {"by_year": {1991: 0, 2020: 1}}},
    "fleets": {
        "line": {
            "selectivity": {"point_5": 25, "point_100": 38},
            "discards": {"mortality": 0.3},
            "effort": {"creep": 0.01},
        }
    },
    "indices": {"survey": {"sd": 0.0, "simulate_from": 1991}},
}


def _projected(stock, procedures):
    study = {"last_year": 2045, "replicates": 2, "operating_models": {"same": stock}, "procedures": procedures}
    with warnings.catch_warnings(action="ignore"), mse.run(study) as results:
        found = results.dataset.isel(operating_model=0, replicate=0).sel(year=[2020 + year for year in YEARS])
        both = np.hstack([found.spawning_biomass, found.landings]) / float(found.static_b0)
    return dict(zip(procedures, both, strict=True))


def _at_age(lowest, full):
    """MSEtool's rising curve, averaged over each age's lengths."""
    lengths = LENGTHS[:, None] * (1 + 0.1 * norm.ppf((np.arange(2000) + 0.5) / 2000))
    return (20.0 ** -np.square(np.maximum(full - lengths, 0) / (full - lowest))).mean(1)


@cache
def with_our_conventions():
    rules = {rule: {"rule": rule} for rule in MSETOOL}
    return _projected(STOCK, rules | {"matlenlim": {"rule": "matlenlim", "length_at_50_maturity": 45}})


@cache
def with_its_conventions():
    """Curves become tables by age before they are multiplied, and a caught fish has its age's weight."""
    by_age = merge(STOCK, {"fleets": {"line": {"selectivity": {"by_age": _at_age(25, 38).tolist()}}}})
    half, nearly_all = -0.5 - np.log(1 - np.array([45, 53]) / 80) / 0.25
    by_age["maturity"] = {"inflection_point": half, "point_95": nearly_all}
    kept = {"year": np.repeat([1991, 2021], 21), "age": [*AGES] * 2, "retention": [*[1] * 21, *_at_age(42.75, 45)]}
    limited = merge(by_age, {"fleets": {"line": {"discards": {"retention": {"data": pd.DataFrame(kept)}}}}})
    rules = {rule: {"rule": rule} for rule in MSETOOL if rule != "matlenlim"}
    return _projected(by_age, rules) | _projected(limited, {"matlenlim": {"rule": "curE"}})


def section():
    rows = [
        [rule, source, *(f"{value:.4f}" for value in values[rule])]
        for rule in MSETOOL
        for source, values in {
            "MSEtool": MSETOOL,
            "ours, with its conventions": with_its_conventions(),
            "ours": with_our_conventions(),
        }.items()
    ]
    worst = max(np.abs(values / MSETOOL[rule] - 1).max() for rule, values in with_its_conventions().items())
    columns = [f"{what}, year {year}" for what in ("SSB", "landings") for year in YEARS]
    return f"""## Effort and size limits beside MSEtool

One stock without noise was built in MSEtool 3.7.6 and here, and fished down to 0.3 of B0 by rising effort. Catchability
then creeps up by 1% a year, and 30% of discards die. Every figure is a fraction of B0.

{markdown(["rule", "tool", *columns], rows)}

The conventions for curves by length differ. We multiply selectivity, retention and weight by length, and then sum.
MSEtool turns each curve into ages first, gives a caught fish the weight at its age's mean length, and makes maturity a
logistic curve by age. Our caught fish are therefore heavier, since weight is convex in length, and the gear and the
limit pick the long fish of each age. With its conventions, given as tables by age, the tools agree within {worst:.1%}.
"""
