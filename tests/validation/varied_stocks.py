"""Varied stocks that plain NumPy simulates, with the model files that a user would write for them."""

from dataclasses import dataclass

import numpy as np
import tomli_w

from mse.files.csv_writer import write_csv
from tests.stocks import survivorship

FIRST_YEAR = 1971


@dataclass(frozen=True)
class Design:
    """What fixes the arrays' shapes. Stocks of one design share their compiled code."""

    name: str
    ages: int
    years: int
    mortality: tuple[float, float]
    peak_f: tuple[float, float]
    survey_values: int  # in the last three quarters of the years; the rest of those are gaps
    has_ages: bool = True  # without age samples, selectivity is known
    has_recruit_index: bool = False
    starts_fished: bool = False


DESIGNS = (
    Design("short life", 5, 25, (0.5, 0.9), (0.3, 1.2), 15, has_recruit_index=True),
    Design("middling life, fished from the start", 8, 45, (0.2, 0.35), (0.4, 1.2), 30, starts_fished=True),
    Design("long life", 25, 40, (0.06, 0.15), (0.05, 0.4), 15),
    Design("no age samples", 8, 20, (0.2, 0.4), (0.3, 1.0), 13, has_ages=False, has_recruit_index=True),
)


def design_of(seed):
    return DESIGNS[seed % len(DESIGNS)]


def write_model(folder, seed):
    """The model file, the true parameters by name, and the true spawning biomass and F by year."""
    random, design = np.random.default_rng(seed), design_of(seed)
    ages, years = np.arange(1, design.ages + 1), FIRST_YEAR + np.arange(design.years)
    m, steepness, sigma = random.uniform(*design.mortality), random.uniform(0.6, 0.95), random.uniform(0.3, 0.8)
    r0, peak = 10 ** random.uniform(2, 7), random.uniform(*design.peak_f)
    weight = (1 - np.exp(-m / 1.5 * (ages + 0.5))) ** 3 * 10 ** random.uniform(-1, 1)
    mature_at = design.ages * random.uniform(0.25, 0.4)
    point, slope = mature_at * random.uniform(0.8, 1.3), random.uniform(10, 20) / design.ages
    maturity, selectivity = (1 / (1 + np.exp(-slope * (ages - middle))) for middle in (mature_at, point))
    selectivity /= selectivity.max()
    shape = [0.5 if design.starts_fished else 0.1, 1, random.uniform(0.2, 1)]
    f = peak * np.interp(np.linspace(0, 1, design.years), [0, random.uniform(0.4, 0.8), 1], shape)
    f = np.minimum(f * np.exp(0.1 * random.normal(size=design.years)), 1.2)
    deviations = sigma * random.normal(size=design.years)

    unfished = r0 * survivorship(np.full(design.ages, m))
    b0 = unfished @ (weight * maturity)
    numbers = r0 * survivorship(m + design.starts_fished * f[0] * selectivity)
    at_age, caught = [], []
    for year in range(design.years):
        numbers[0] *= np.exp(deviations[year] - sigma**2 / 2)
        z = m + f[year] * selectivity
        at_age.append(numbers)
        caught.append(numbers * f[year] * selectivity * (1 - np.exp(-z)) / z)
        spawners = numbers @ (weight * maturity)
        numbers = np.roll(numbers * np.exp(-z), 1)
        numbers[-1] += numbers[0]
        numbers[0] = 4 * steepness * r0 * spawners / (b0 * (1 - steepness) + spawners * (5 * steepness - 1))
    at_age, caught = np.array(at_age), np.array(caught)

    def write_index(name, abundance, sd):
        rows = np.sort(random.choice(np.arange(design.years // 4, design.years), design.survey_values, replace=False))
        values = abundance[rows] / abundance.mean() * np.exp(sd * random.normal(size=len(rows)))
        write_csv(folder / f"{name}.csv", ["year", "value"], zip(years[rows], values, strict=True))

    write_csv(folder / "catch.csv", ["year", "catch"], zip(years, caught @ weight, strict=True))
    write_index("survey", at_age @ (weight * selectivity), random.uniform(0.1, 0.35))
    model = {
        "last_age": design.ages,
        "natural_mortality": m,
        "weight": {"by_age": weight.tolist()},
        "maturity": {"by_age": maturity.tolist()},
        "recruitment": {"r0": {"start": r0 * 10 ** random.uniform(-1.5, 1.5)}, "steepness": steepness, "sigma": sigma},
        "catch": {"data": "catch.csv"},
        "fleets": {"trawl": {"selectivity": {"by_age": selectivity.tolist()}}},
        "indices": {"survey": {"data": "survey.csv", "selectivity": "trawl"}},
    }
    if design.has_recruit_index:
        write_index("recruits", at_age[:, 0], random.uniform(0.2, 0.5))
        only_first = {"by_age": (1.0 * (ages == 1)).tolist()}
        model["indices"]["recruits"] = {"data": "recruits.csv", "measures": "numbers", "selectivity": only_first}
    if design.has_ages:
        counts = [random.multinomial(100, each / each.sum()) for each in caught]
        rows = [(year, *pair) for year, row in zip(years, counts, strict=True) for pair in zip(ages, row, strict=True)]
        write_csv(folder / "ages.csv", ["year", "age", "count"], rows)
        model["compositions"] = {"ages": {"source": "trawl", "by": "age", "data": "ages.csv"}}
        guess = {"start": min(point * 2 ** random.uniform(-1, 1), design.ages)}
        model["fleets"]["trawl"]["selectivity"] = {"inflection_point": guess, "slope": {"start": 1.0}}
    if design.starts_fished:
        model["initial"] = {"estimate_to_age": design.ages}
    (folder / "model.toml").write_text(tomli_w.dumps(model), encoding="utf-8")

    truth = {"recruitment.r0": r0, "fleets.trawl.selectivity.inflection_point": point}
    truth |= {"fleets.trawl.selectivity.slope": slope, "catch.mean_log_f[trawl]": np.log(f).mean()}
    for key, labels, values in (
        ("recruitment.deviations[{}]", years, deviations),
        ("initial.deviations[{}]", ages, np.log(at_age[0] / unfished)),
        ("catch.f_deviations[{}:trawl]", years, np.log(f) - np.log(f).mean()),
    ):
        truth |= {key.format(label): value for label, value in zip(labels, values, strict=True)}
    return folder / "model.toml", truth, at_age @ (weight * maturity), f
