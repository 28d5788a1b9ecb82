"""Pacific ocean perch against Ianelli and Zimmerman (1998)."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from mse.commands.fit.assessment import assess
from mse.commands.fit.estimates import estimate_tables
from mse.commands.fit.review import Review
from mse.files.cache import set_up_jax
from mse.simulation.stored_fits import cached_fit
from mse.study.documents.bundled import ROOT
from mse.study.documents.document import Document
from mse.study.documents.from_python import read_given
from mse.study.model_files.loading import model_document, model_from
from operating_models.fitting.objective import objective_terms
from operating_models.fitting.optimiser import starting_point
from operating_models.fitting.quantities import point_values
from operating_models.parameters.scales import Scales
from tests.validation.comparisons import Comparison, Expected, shown, side_by_side, table

PUBLISHED = ROOT / "data" / "pop" / "published"
FILES = {
    1: "pop-refit",
    2: "pop-halved-catch",
    3: "pop-fixed-selectivity",
    4: "pop-wide-priors",
    5: "pop-refit",
    6: "pop-early-maturity",
}
POLICIES = ("F0", "Fmsy", "F40", "F35", "F30")
TERMS = {
    "index triennial": 6.755, "index rockfish": 0.045, "catch": 3.167, "composition fishery_ages": 59.634,
    "survey ages": 11.879, "recruitment": 38.885, "F regularity": 1.968, "selectivity curvature": 4.198,
    "selectivity decline": 4.848, "selectivity change": 11.245, "selectivity level": 0.0, "priors": 12.940,
}  # fmt: skip
# The trial's refits of Models 1 to 6.
FULL = {
    "objective": (252.458, 238.443, 272.543, 237.315, 238.399, 254.292),
    "biomass_1998": (16277, 15017, 18116, 20292, 13381, 18848),
    "spawners_1998": (5394, 4871, 6166, 7265, 4427, 7793),
    "Bmsy": (13530, 10356, 12714, 17758, 15854, 14462),
    "MSY": (1650, 1431, 1621, 1398, 1723, 1731),
    "natural_mortality": (0.0455, 0.0462, 0.0468, 0.0522, 0.0420, 0.0454),
    "steepness": (0.659, 0.699, 0.673, 0.481, 0.641, 0.672),
    "q_triennial": (0.442, 0.462, 0.417, 0.292, 0.483, 0.424),
    "harvest_1999_Fmsy": (704, 714, 850, 613, 513, 963),
    "spawners_2009_Fmsy": (6957, 6189, 7423, 8378, 6115, 9749),
}
REDUCED = {
    "objective": (130.006, 113.122, 141.749, 112.307, 107.725, 131.656),
    "biomass_1998": (10611, 9086, 12330, 18695, 7439, 12393),
    "spawners_1998": (3368, 2733, 3916, 7311, 2250, 4971),
    "Bmsy": (15644, 11592, 14245, 21531, 16930, 16980),
    "MSY": (1697, 1447, 1663, 1363, 1836, 1738),
    "natural_mortality": (0.0392, 0.0403, 0.0413, 0.0260, 0.0375, 0.0386),
    "steepness": (0.673, 0.716, 0.681, 0.601, 0.686, 0.674),
}
AGAINST_THE_PAPER = {
    "MSY": 0.05,
    "natural_mortality": 0.05,
    "steepness": 0.05,
    "harvest_1999_Fmsy": 0.2,
    "spawners_1998_over_Bmsy": 0.2,
    "F1998_over_Fmsy": 0.2,
}
NAMES = {
    "biomass_1998": "final_total_biomass", "spawners_1998": "final_spawning_biomass", "Bmsy": "bmsy", "MSY": "msy",
    "steepness": "steepness", "q_triennial": "catchability[triennial]", "q_rockfish": "catchability[rockfish]",
    "spawners_1998_over_Bmsy": "final_spawning_biomass_over_bmsy", "F1998_over_Fmsy": "final_f_over_fmsy",
}  # fmt: skip


def outside_folder():
    folder = os.environ.get("MSE_OUTSIDE_DATA")
    return Path(folder).resolve() / "pop" if folder and Path(folder).is_dir() else None


def perch(name, override=None):
    set_up_jax()
    return model_from(model_document(*read_given(name, "models")).under(Document.of(override or {}, Path("test"))))


def extra_data(*, cpue=True, full=True, catchability=None):
    """The series that the paper used and did not tabulate, or their substitutes."""

    def data(name):
        return {"data": {"file": str(outside_folder() / name)}}

    catchability = catchability or {"start": float(np.exp(-10))}
    index = data("cpue.csv") | {"selectivity": "fishery", "likelihood": "lognormal", "catchability": catchability}
    samples = {
        f"{source}_sizes": data("size_composition.csv") | {"source": source, "by": "length", "sample_size": 50}
        for source in ("fishery", "rockfish", "triennial")
    }
    samples["ages_1992"] = data("age_composition_1992.csv") | {"source": "triennial", "by": "age", "sample_size": 30}
    return {"indices": {"cpue": index} if cpue else {}, "compositions": samples if full else {}}


@cache
def replayed():
    return assess(perch("pop-published"))


def misses_of_table_14():
    """Millions, for the cells that are not marked as suspect: our numbers less the published, and the published."""
    cells = pd.read_csv(PUBLISHED / "numbers_at_age.csv").query("suspect == 0")
    return replayed().years.numbers[cells.year - 1956, cells.age - 3, 0] / 1000 - cells.numbers, cells.numbers


def replay():
    assessment, biomass = replayed(), pd.read_csv(PUBLISHED / "biomass.csv")
    single, series, ahead = (assessment.values[part] for part in ("single", "series", "projection"))
    measures = estimate_tables(assessment)["goodness_of_fit"].set_index("data").value
    model = assessment.model
    deviations = model.central_values[model.layout.vectors["recruitment.deviations"]]
    rows = [
        Comparison(
            "Table 14: rms miss, millions",
            np.sqrt(np.mean(misses_of_table_14()[0] ** 2)),
            trial=Expected(0.065, absolute=0.001),
        )
    ]

    def add(name, ours, published, trial, relative=0.02, absolute=0.0, digit=1.0):
        paper = published and Expected(published, 0.0 if absolute else relative, absolute)
        rows.append(
            Comparison(
                name,
                float(ours),
                paper,
                Expected(trial, 0.001) if digit < trial / 1000 else Expected(trial, absolute=digit),
            )
        )

    for name in ("total_biomass", "spawning_biomass"):
        worst = np.abs(series[name][biomass.year - 1956] / biomass[name] - 1).max()
        rows.append(
            Comparison(f"{name.replace('_', ' ')}, 1978-98: worst relative miss", worst, Expected(0, absolute=0.01))
        )
    add("B(1998)", single["final_total_biomass"], 17629, 17639, 0.01)
    add("S(1998)", single["final_spawning_biomass"], 5371, 5375, 0.01)
    add("B(1956)", series["total_biomass"][0], 95111, 96071)
    add("MSY", single["msy"], 1632, 1654)
    add("Bmsy", single["bmsy"], 12336, 12448)
    add("Fmsy", single["fmsy"], 0.05, 0.04715, absolute=0.005, digit=1e-5)
    add("F(1998) / Fmsy", single["final_f_over_fmsy"], 0.923, 0.927, digit=1e-3)
    for name, trial in (("f40", 0.04073), ("f35", 0.04919), ("f30", 0.05999)):
        add(name.upper(), single[name], None, trial, digit=1e-5)
    spawners = single["unfished_spawners_per_recruit"]
    add(
        "unfished spawners per recruit at a quarter year, kg", spawners * np.exp(-0.25 * 0.047), 8.06, 8.116, digit=1e-3
    )
    for policy, published, trial in (
        ("F0", 11391, 11419),
        ("Fmsy", 7242, 7251),
        ("F40", 7656, 7692),
        ("F30", 6427, 6460),
    ):
        add(f"S(2009) at {policy}", ahead["spawning_biomass"][-1, POLICIES.index(policy)], published, trial)
    catches = {
        "Fmsy": ((800, 804), (834, 837), (860, 863)),
        "F40": ((700, 697), (735, 731), (764, 760)),
        "F35": ((834, 837),),
        "F30": ((1007, 1014),),
    }
    for policy, by_year in catches.items():
        for year, expected in enumerate(by_year):
            add(f"catch in {1999 + year} at {policy}", ahead["catch"][year, POLICIES.index(policy)], *expected)
    for name, published, trial, within in (
        ("index triennial", 0.437, 0.444, 0.01),
        ("index rockfish", 0.060, 0.061, 0.003),
        ("catch", 0.026, 0.027, 0.003),
    ):
        add(f"RMSE, {name}", measures[name], published, trial, absolute=within, digit=1e-3)
    add("mean squared recruitment deviation", np.mean(deviations**2), 0.316, 0.316, absolute=0.001, digit=1e-3)
    add("effective size, fishery ages", measures["composition fishery_ages"], 220, 219, 0.03)

    standard = perch("pop-published", {"reference_points": "remove"}).model
    single = point_values(standard, starting_point(standard))["single"]
    add("standard conventions: MSY", single["msy"], 1632, 1595, 0.04)
    add("standard conventions: Bmsy", single["bmsy"], 12336, 11997, 0.04)
    for name, trial in (("fmsy", 0.04701), ("f40", 0.04159), ("f35", 0.05034), ("f30", 0.06155)):
        add(f"standard conventions: {name.capitalize()}", single[name], None, trial, digit=1e-5)
    add("standard conventions: spawners per recruit", spawners, None, 8.212, digit=1e-3)
    return rows


def _terms(found, expected):
    return [
        Comparison(name, float(found[name]), trial=Expected(value, absolute=0.01)) for name, value in expected.items()
    ]


def objective():
    terms = replayed().terms
    return _terms(
        terms | {"survey ages": terms["composition rockfish_ages"] + terms["composition triennial_ages"]}, TERMS
    )


def objective_with_outside_data():
    model = perch("pop-published", extra_data(catchability=float(np.exp(-12.51)))).model
    terms = dict(objective_terms(model, starting_point(model)))
    terms = {name: float(value) for name, value in terms.items()}
    total, sizes = sum(terms.values()), terms["composition rockfish_sizes"] + terms["composition triennial_sizes"]
    reduced = total - sizes - terms["composition fishery_sizes"] - terms["composition ages_1992"]
    expected = {
        "index cpue": 6.188,
        "total, reduced data": 161.752,
        "composition fishery_sizes": 72.138,
        "survey sizes": 33.551,
        "composition ages_1992": 6.206,
        "total, full data": 273.647,
    }
    return _terms(terms | {"survey sizes": sizes, "total, reduced data": reduced, "total, full data": total}, expected)


@cache
def variant(number, full):
    return perch(FILES[number], extra_data(cpue=number != 5, full=full) if full or number != 5 else {})


@cache
def estimates(number, full):
    model, fit = variant(number, full).model, cached_fit(variant(number, full))
    assert not fit.faults(model)
    values, scales = point_values(model, fit.estimate), Scales.of(model)
    return {name: float(values["single"][ours]) for name, ours in NAMES.items()} | {
        "objective": fit.objective,
        "natural_mortality": scales.natural(fit.estimate)[scales.names.index("natural_mortality")],
        "harvest_1999_Fmsy": values["projection"]["catch"][0, 1],
        "spawners_2009_Fmsy": values["projection"]["spawning_biomass"][-1, 1],
    }


def paper(number):
    return pd.read_csv(PUBLISHED / "model_comparison.csv").query("model == @number").set_index("quantity")


def refit(number, full):
    rows, trials, published = [], FULL if full else REDUCED, paper(number).value
    for name in dict.fromkeys([*trials, *(NAMES if full else ())]):
        trial = name in trials and Expected(
            trials[name][number - 1], *((0, 0.01) if name == "objective" else (0.005, 0))
        )
        expected = (
            full
            and name in published
            and Expected(published[name], AGAINST_THE_PAPER.get(name, 0.12), checked=number not in (2, 4))
        )
        rows.append(Comparison(name, float(estimates(number, full)[name]), expected or None, trial or None))
    return rows


@cache
def assessed(number, full):
    return assess(variant(number, full))


def cvs(number):
    """Percent, on full data."""
    tables = estimate_tables(assessed(number, True))
    both = pd.concat([tables["quantities"], tables["parameters"]]).set_index("name")
    return {
        name: 100 * both.standard_error[ours] / both.value[ours]
        for name, ours in (NAMES | {"natural_mortality": "natural_mortality"}).items()
    }


def model_1_cvs():
    trial = {
        "biomass_1998": 29,
        "Bmsy": 13,
        "MSY": 11,
        "spawners_1998_over_Bmsy": 37,
        "F1998_over_Fmsy": 44,
        "natural_mortality": 8,
        "steepness": 9,
        "q_triennial": 15,
        "q_rockfish": 21,
    }
    return [
        Comparison(name, cvs(1)[name], Expected(100 * paper(1).cv[name], absolute=4), Expected(value, absolute=1))
        for name, value in trial.items()
    ]


@cache
def sampled(full):
    review = Review(assessed(1, full), assessed(1, full).fit)
    review.mcmc(chains=4, draws=1000, seed=1)
    return review


def decision_table():
    """By state of nature."""
    ours = sampled(True).tables["decision_table"].set_index(["quantity", "policy"])
    published = (
        pd.read_csv(PUBLISHED / "decision_table.csv").fillna("").set_index(["quantity", "policy", "state"]).value
    )
    trial = {
        ("1998", ""): (4353, 6050, 8149, 6184),
        ("2009", "F0"): (9075, 12084, 15229, 12130),
        ("2009", "Fmsy"): (5530, 8588, 11767, 8629),
        ("2009", "F40"): (5773, 8827, 12003, 8868),
        ("2009", "F35"): (5251, 8314, 11496, 8354),
        ("2009", "F30"): (4652, 7725, 10916, 7764),
        ("2009_over_1998", "Fmsy"): (1.27, 1.42, 1.44, 1.40),
        ("2009_over_Bmsy", "Fmsy"): (0.43, 0.70, 0.98, 0.69),
    }
    states = {}
    for column, (state, printed) in enumerate({"low": "low", "moderate": "mod", "high": "high", "all": "all"}.items()):
        states[state] = [
            Comparison(
                f"S({year.replace('_over_', ') / (')}) {policy}".strip(),
                ours.loc[(f"spawning_biomass_{year.lower()}", policy), state],
                Expected(
                    published[f"spawners_{year}", policy, printed],
                    0.25 if year == "1998" else 0.15,
                    checked="over" not in year,
                ),
                Expected(values[column], 0.1 if state == "all" else 0.15),
            )
            for (year, policy), values in trial.items()
        ]
    states["all"].append(Comparison("mean Bmsy", ours.loc[("bmsy", ""), "all"], shown(9184), Expected(12425, 0.1)))
    return states


def section():
    if outside_folder() is None:
        raise SystemExit("The validation page needs other projects' files: set MSE_OUTSIDE_DATA.")
    full, reduced = ({f"Model {n}": refit(n, is_full) for n in FILES} for is_full in (True, False))

    def mixing(review):
        posterior, divergent = review.tables["posterior"], review.tables["draws"].divergent
        return (
            f"the largest R-hat is {posterior.r_hat.max():.2f}, the smallest effective size "
            f"{posterior.effective_size.min():,.0f}, and {divergent.mean():.1%} of the draws diverged"
        )

    return f"""## Pacific ocean perch

The source is Ianelli and Zimmerman (1998). Biomass and catch are in tonnes. Its CPUE series and size
compositions are not tabulated, so the refits take them from a later assessment's files, which we may not ship.
[The examples](examples.md) lists where our reading departs from the printed text.

### At the published parameters

Rounding in the paper's Table 12 alone moves most outputs by about 1%. The biomass series helped to derive the
weights at age, and the reference points to choose conventions, so neither is a blind test.

{table(replay())}

The objective, term by term:

{table(objective() + objective_with_outside_data())}

### Refits on full data

Ours / trial / published. Against the trial we require 0.01 in the objective and 0.5% elsewhere. Against the
paper, for Models 1, 3, 5 and 6: 5% for MSY, M and steepness, 20% for catches and status ratios, and 12% elsewhere.

{side_by_side(full, ("trial", "published"))}

Model 1's CVs, in percent, by the delta method:

{table(model_1_cvs())}

### Refits on reduced data

With CPUE and without the substitutes; ours / trial. Model 5 has no CPUE either, and is the bundled `pop-refit`.

{side_by_side(reduced, ("trial",))}

### Decision table

Model 1 on full data, four chains of 1,000 draws: {mixing(sampled(True))}. Ours / trial / published.
Against the trial we require 10% overall and 15% within thirds; against the paper 25% for S(1998) and 15% for S(2009).

{side_by_side(decision_table(), ("trial", "published"))}

On reduced data {mixing(sampled(False))}.

### Not reproduced

- **Model 2.** Halving the largest catches lowers Bmsy by a fifth, and the paper's does not fall.
- **Model 4.** Its wider priors appear only in a figure, and the result hangs on them. We test the direction only.
- **The mean Bmsy of 9,184 t**, and so the decision table's ratios. It lies nearly two standard deviations below
  the paper's own mode. The ratios to 1998 are not reproduced either.
- **The refits' RMSEs and effective sample sizes.** The paper seems to weight CPUE more than it says.
- **F40, F35 and F30 as printed** (0.05, 0.06, 0.08). They are not on the scale of the paper's Fmsy, and do not
  give its catches.
"""
