"""A small stock and study for tests. Sharing its shape shares its compiled code."""

import numpy as np
import tomli_w

from mse.files.csv_writer import write_csv
from mse.simulation.preparation import prepare
from mse.simulation.simulator import Simulator
from mse.simulation.workers import Workers
from mse.study.documents.document import merge
from mse.study.study import load_study

FIRST_YEAR, LAST_YEAR = 2001, 2020
CATCH = np.array([60.0, 90, 120, 150, 180, 200, 200, 190, 180, 170, 160, 150, 140, 130, 120, 110, 100, 100, 100, 100])
SURVEY = np.linspace(2.0, 1.05, 20).round(2) * np.tile([1.1, 0.9], 10)
AGES = np.arange(1, 9)
WEIGHT = np.array([0.2, 0.5, 0.9, 1.3, 1.6, 1.8, 1.9, 2.0])
MATURITY = np.array([0, 0.2, 0.6, 0.9, 1, 1, 1, 1])
SELECTIVITY = np.array([0.1, 0.4, 0.8, 1, 1, 1, 1, 1])
MORTALITY, STEEPNESS, R0 = 0.25, 0.7, 600.0

STOCK = {
    "first_age": 1,
    "last_age": 8,
    "natural_mortality": MORTALITY,
    "weight": {"by_age": WEIGHT.tolist()},
    "maturity": {"by_age": MATURITY.tolist()},
    "recruitment": {"r0": R0, "steepness": STEEPNESS, "sigma": 0.4},
    "catch": {"data": "catch.csv"},
    "fleets": {"trawl": {"selectivity": {"by_age": SELECTIVITY.tolist()}}},
    "indices": {"survey": {"data": "survey.csv", "sd": 0.2}},
}
FEEDBACK = {"rule": "target_slope", "targets": {"survey": 1.1}, "slope_gain_up": 1.0, "slope_gain_down": 1.0}
DETERMINISTIC = {"recruitment": {"projection_sigma": 0.0}}


def constant(catch):
    return {"rule": "constant_catch", "catch": catch}


def write_study(folder, stock=None, *, shift=0, catch=CATCH, code=None, **study):
    """`stock` overrides the small stock, `code` goes into rules.py, and `shift` is added to the data's years."""
    folder.mkdir(parents=True, exist_ok=True)
    years = range(FIRST_YEAR + shift, LAST_YEAR + shift + 1)
    if isinstance(catch, dict):
        write_csv(folder / "catch.csv", ["year", *catch], zip(years, *catch.values(), strict=True))
    else:
        write_csv(folder / "catch.csv", ["year", "catch"], zip(years, catch, strict=True))
    write_csv(folder / "survey.csv", ["year", "value"], zip(years, SURVEY, strict=True))
    if code:
        (folder / "rules.py").write_text(code, encoding="utf-8")
    table = {
        "last_year": LAST_YEAR + shift + 12,
        "replicates": 20,
        "operating_models": {"base": merge(STOCK, stock or {})},
        "procedures": {"feedback": FEEDBACK},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(table | study), encoding="utf-8")
    return folder / "study.toml"


def simulated(folder, stock=None, **study):
    """The results in memory, without the dimensions that have one entry."""
    loaded = load_study(write_study(folder, stock, **study))
    dataset = Simulator(prepare(loaded), Workers()).simulate(loaded)
    return dataset.squeeze([name for name in ("operating_model", "procedure") if dataset.sizes[name] == 1])


def monitoring(folder, stock=None, **study):
    """The first block of the first operating model, for tests that drive the stock themselves."""
    from mse.simulation.tasks import plan

    loaded = load_study(write_study(folder, stock, **study))
    return plan(loaded, prepare(loaded).operating_models, in_memory=True)[0].world.monitoring()


def survivorship(z):
    """Numbers per recruit, by a plain loop."""
    alive = np.ones(len(z))
    for age in range(1, len(z)):
        alive[age] = alive[age - 1] * np.exp(-z[age - 1])
    alive[-1] /= 1 - np.exp(-z[-1])
    return alive


def equilibrium(f, curve="beverton_holt", h=STEEPNESS, selectivity=SELECTIVITY):
    """Spawning biomass and yield of the small stock, from the textbook forms R(S) and their fixed points."""
    z = MORTALITY + f * selectivity
    phi0, phi = (survivorship(rate) @ (WEIGHT * MATURITY) for rate in (np.full(8, MORTALITY), z))
    if curve == "beverton_holt":
        recruits = (phi - phi0 * (1 - h) / (4 * h)) / ((5 * h - 1) / (4 * h * R0) * phi)
    elif curve == "ricker":
        recruits = np.log((5 * h) ** 1.25 / phi0 * phi) / (1.25 * np.log(5 * h) / (R0 * phi0) * phi)
    else:
        recruits = R0 * (phi / phi0 >= 0.2 / h)
    recruits = max(recruits, 0)
    return recruits * phi, recruits * survivorship(z) @ (WEIGHT * f * selectivity * (1 - np.exp(-z)) / z)
