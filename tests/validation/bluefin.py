"""Eastern Atlantic bluefin against an independent trial fit, and against the paper's claims."""

import tempfile
from functools import cache

import numpy as np

import mse
from mse.files.cache import set_up_jax
from mse.simulation.stored_fits import cached_fit
from mse.study.model_files import load_model
from operating_models.compiling import to_numpy
from operating_models.fitting.compositions import groups_of
from operating_models.fitting.objective import objective_terms
from operating_models.fitting.optimiser import starting_point
from operating_models.fitting.quantities import point_values
from operating_models.futures.history import replay
from operating_models.parameters.scales import Scales
from tests.validation.comparisons import Comparison, Expected, markdown, shown, side_by_side, table

MODELS = ("RC", "S1", "S2a", "S2b")
FITS = {  # RC, S1, S2; biomass in thousand tonnes and recruits in millions
    "objective": ((535.96, 585.32, 500.72), {"absolute": 1}),
    "indices": ((-13.7, 3.8, -10.4), {"checked": False}),
    "lengths": ((493.6, 507.3, 482.6), {"checked": False}),
    "recruitment": ((45.3, 63.9, 17.3), {"checked": False}),
    "priors": ((10.7, 10.3, 11.2), {"checked": False}),
    "K to 1982": ((983, 1037, 521), {"relative": 0.1}),
    "K from 1983": ((983, 1037, 1917), {"relative": 0.1}),
    "SSB 1950": ((1877, 1239, 1754), {"checked": False}),
    "SSB 1970": ((607, 418, 456), {"checked": False}),
    "SSB 1980": ((310, 214, 205), {"relative": 0.2}),
    "SSB 1990": ((180, 122, 124), {"relative": 0.2}),
    "SSB 2000": ((129, 79, 106), {"relative": 0.2}),
    "SSB 2005": ((144, 102, 125), {"relative": 0.2}),
    "SSB 2010": ((204, 349, 220), {"relative": 0.2}),
    "SSB 2013": ((278, 598, 337), {"relative": 0.2}),
    "mean recruits 1950-82": ((1.39, 1.28, 1.14), {"relative": 0.1}),
    "mean recruits 1983-2013": ((3.52, 4.26, 4.05), {"relative": 0.1}),
    "sigma JPLL_NEA": ((0.87, 0.64, 0.76), {"absolute": 0.03}),
    "sigma larval": ((0.96, 0.81, 0.89), {"absolute": 0.03}),
}
CONSTANT = {0: (863, 1012, 1659, 726), 15000: (573, 802, 1379, 464), 30000: (258, 583, 1091, 197)}
STOCHASTIC = {  # median SSB in 2038, its 2.5 percentile, and median mean catch in 2018-38
    "CMP1_nocap": ((451, 277, 20.9), (480, 283, 34.5), (934, 588, 35.2), (183, 14, 29.2)),
    "CMP1_40000": ((451, 277, 20.9), (506, 344, 33.8), (1016, 711, 32.2), (191, 66, 29.2)),
    "CMP1_30000": ((452, 284, 20.9), (589, 431, 29.0), (1111, 806, 28.0), (237, 126, 27.4)),
    "CMP2_nocap": ((456, 288, 20.7), (480, 283, 34.5), (934, 588, 35.2), (192, 44, 28.7)),
    "CMP2_40000": ((456, 288, 20.7), (506, 344, 33.7), (1016, 711, 32.2), (198, 88, 28.7)),
    "CMP2_30000": ((458, 292, 20.7), (589, 431, 29.0), (1111, 806, 28.0), (241, 138, 27.2)),
}


@cache
def loaded(name):
    set_up_jax()
    return load_model(f"bluefin-{name.lower()}")


def _sums(model, scaled):
    terms = to_numpy(objective_terms(model, scaled))
    kinds = {"indices": "index", "lengths": "composition", "recruitment": "recruitment", "priors": "priors"}
    return {name: sum(value for term, value in terms.items() if term.startswith(kind)) for name, kind in kinds.items()}


def exact_checks():
    model, weighted = loaded("RC").model, loaded("S1").model
    sums, years = _sums(model, starting_point(model)), to_numpy(replay(model, model.central_values[:, None]))[0].years
    counts = [len(groups_of(model, fleet).observed) for fleet in model.settings.fleets]
    found = {
        "parameters": (len(starting_point(model)), 113, 0),
        **{
            f"length groups, {fleet}": (n, trial, 0)
            for fleet, n, trial in zip(model.settings.fleets, counts, (492, 704, 341, 319, 818), strict=True)
        },
        # At the start, recruitment in 1950 is R0 = K / spr.
        "spawners per recruit, t": (1.5e6 / years.recruitment[0, 0], 0.422673, 1e-6),
        "index term at the start": (sums["indices"], 11.266, 1e-3),
        "index term at the start, S1": (_sums(weighted, starting_point(weighted))["indices"], 110.888, 1e-3),
        "length term at the start": (sums["lengths"], 1037.846, 1e-3),
        "SSB 1950 at the start": (years.spawning_biomass[0, 0], 843848, 1),
        "SSB 2013 at the start": (years.spawning_biomass[-1, 0], 402576, 1),
    }
    return [
        Comparison(name, float(ours), trial=Expected(trial, absolute=within))
        for name, (ours, trial, within) in found.items()
    ]


@cache
def estimates(name):
    model, fit = loaded(name).model, cached_fit(loaded(name))
    assert not fit.faults(model)
    values, scales = point_values(model, fit.estimate), Scales.of(model)
    unfished = [v / 1e3 for key, v in zip(scales.names, scales.natural(fit.estimate), strict=True) if ".b0" in key]
    recruits = values["series"]["recruitment"] / 1e6
    return {
        "objective": fit.objective,
        **_sums(model, fit.estimate),
        "K to 1982": unfished[0],
        "K from 1983": unfished[-1],
        **{
            f"SSB {year}": ssb / 1e3
            for year, ssb in zip(model.years, values["series"]["spawning_biomass"], strict=True)
        },
        "mean recruits 1950-82": recruits[:33].mean(),
        "mean recruits 1983-2013": recruits[33:].mean(),
        **{f"sigma {index}": values["single"][f"index_sd[{index}]"] for index in ("JPLL_NEA", "larval")},
    }


def fit(name):
    column = ("RC", "S1", "S2").index(name)
    return [
        Comparison(key, float(estimates(name)[key]), trial=Expected(trial[column], **within))
        for key, (trial, within) in FITS.items()
    ]


@cache
def projected(study):
    """In thousand tonnes."""
    with tempfile.TemporaryDirectory() as folder, mse.run(study, folder) as results:
        return results.dataset[["spawning_biomass", "catch", "tac"]].load() / 1e3


def _final(model, procedure, study="bluefin"):
    return projected(study).spawning_biomass.sel(operating_model=model, procedure=procedure, year=2038).values


def lower_tail(model, procedure):
    return np.quantile(_final(model, procedure), 0.025)


def _ssb(model, value):
    return Expected(value, 0.25 if model == "RC" else 0.1)


def constant_catch(model):
    return [
        Comparison(
            f"{catch:,} t",
            _final(model, f"catch_{catch}", "bluefin-constant-catch")[0],
            trial=_ssb(model, trial[MODELS.index(model)]),
        )
        for catch, trial in CONSTANT.items()
    ]


def stochastic(model):
    rows = []
    for procedure, trials in STOCHASTIC.items():
        median, lower, catch = trials[MODELS.index(model)]
        catches = projected("bluefin").catch.sel(operating_model=model, procedure=procedure, year=slice(2018, None))
        rows += [
            Comparison(f"{procedure}: median SSB", np.median(_final(model, procedure)), trial=_ssb(model, median)),
            Comparison(f"{procedure}: 2.5% SSB", lower_tail(model, procedure), trial=shown(lower)),
            Comparison(f"{procedure}: catch", float(catches.mean("year").median()), trial=Expected(catch, 0.1)),
        ]
    return rows


def _claims():
    rc, s1, s2 = (estimates(name) for name in ("RC", "S1", "S2"))
    sigmas = [
        f"{min(x):.2f}-{max(x):.2f}"
        for i in ("JPLL_NEA", "larval")
        for x in [[each[f"sigma {i}"] for each in (rc, s1, s2)]]
    ]
    high = {model: _final(model, "catch_30000", "bluefin-constant-catch")[0] for model in MODELS}
    median = {model: np.median(_final(model, "CMP1_nocap")) for model in MODELS}
    return [
        [
            "Recruitment shifts up in 1983.",
            f"Holds: {rc['mean recruits 1983-2013'] / rc['mean recruits 1950-82']:.1f}-fold in RC, and S2 "
            f"lowers the objective by {rc['objective'] - s2['objective']:.0f}.",
        ],
        ["Index sd is 0.72-0.78 (JPLL_NEA) and 0.75-0.87 (larval).", f"Only roughly: {sigmas[0]} and {sigmas[1]}."],
        ["15,000 t is safe in all four models.", "Holds: SSB in 2038 is above that of 2013 in each."],
        [
            "30,000 t takes at least two models unacceptably low.",
            f"Direction only; the paper gives no threshold. RC ends at {high['RC'] / rc['K to 1982']:.2f} K "
            f"and S2b at {high['S2b'] / s2['K to 1982']:.2f} of its low K.",
        ],
        [
            "CMP1 is satisfactory in RC and S2a.",
            f"Holds: median SSB ends at {median['RC'] / rc['SSB 2013']:.1f} and "
            f"{median['S2a'] / s2['SSB 2013']:.1f} times that of 2013.",
        ],
        [
            "CMP1 lets TACs rise too high in S2b and S1.",
            f"Holds in S2b, where median SSB ends at {median['S2b']:.0f} kt. In S1 it falls, but only to "
            f"{median['S1'] / s1['K to 1982']:.2f} K.",
        ],
        [
            "CMP2 with a 30,000 t cap helps S2b further.",
            f"Modestly: the 2.5 percentile of SSB goes from {lower_tail('S2b', 'CMP1_30000'):.0f} to "
            f"{lower_tail('S2b', 'CMP2_30000'):.0f} kt.",
        ],
    ]


def section():
    return f"""## Eastern Atlantic bluefin tuna

This is a **reconstruction** of Rademeyer and Butterworth, not a replication. The paper prints no biomass
estimates, its figures were not available, and part of its length data is lost. So the numbers are compared with
the trial only, and the paper with its claims in words. [The examples](examples.md) lists our departures.

{table(exact_checks())}

### Fits

Ours / trial; biomass in thousand tonnes (kt) and recruits in millions. We require the objective within 1, SSB from
1980 within 20%, K and recruits within 10%, and sigma within 0.03, which covers the nearby local minima. SSB before
1980 swings with small choices, and is not tested.

{side_by_side({name: fit(name) for name in ("RC", "S1", "S2")}, ("trial",))}

### Projections

Deterministic SSB in 2038 under a constant catch, in kt; ours / trial:

{side_by_side({model: constant_catch(model) for model in MODELS}, ("trial",))}

SSB in 2038 and the median of mean catch in 2018-38, over 1,000 replicates. The two programs use different random
numbers. We require medians of SSB within 25% in RC and 10% elsewhere, catches within 10%, and the same order of the
lower percentiles.

{side_by_side({model: stochastic(model) for model in MODELS}, ("trial",))}

### The paper's claims

{markdown(["claim", "here"], _claims())}

With the purse seine's lengths lost for 1982-2010, its fish come out too small, so these projections are probably
pessimistic.
"""
