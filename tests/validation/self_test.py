"""Fits data that plain NumPy drew from a known small stock."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import tomli_w
from scipy.optimize import minimize_scalar

from mse.files.cache import set_up_jax
from mse.files.csv_writer import write_csv
from mse.study.model_files import load_model
from operating_models.fitting.optimiser import fit_model
from operating_models.fitting.quantities import point_values, standard_errors
from tests import stocks
from tests.stocks import AGES, MATURITY, MORTALITY, R0, STEEPNESS, WEIGHT
from tests.validation.comparisons import markdown

SEEDS, YEARS = 100, range(1991, 2021)
SIGMA, INDEX_SD, SAMPLE = 0.4, 0.15, 100
SELECTIVITY = 1 / (1 + np.exp(-1.8 * (AGES - 2.5)))
SELECTIVITY /= SELECTIVITY.max()
F = np.interp(YEARS, [1991, 2008, 2020], [0.03, 0.45, 0.2])
MSY = -minimize_scalar(lambda f: -stocks.equilibrium(f, selectivity=SELECTIVITY)[1], bounds=(0.01, 1)).fun

MODEL = stocks.STOCK | {
    "recruitment": {"r0": {"start": 1500}, "steepness": STEEPNESS, "sigma": SIGMA},
    "fleets": {"trawl": {"selectivity": {"inflection_point": {"start": 3}, "slope": {"start": 1}}}},
    "indices": {"survey": {"data": "survey.csv", "likelihood": "lognormal"}},
    "compositions": {"ages": {"data": "ages.csv", "source": "trawl", "by": "age", "sample_size": SAMPLE}},
}


def write_model(folder, seed):
    """The model file, and the true spawning biomass by year."""
    random, numbers = np.random.default_rng(seed), R0 * stocks.survivorship(np.full(8, MORTALITY))
    b0 = numbers @ (WEIGHT * MATURITY)
    spawners, catches, survey, ages = [], [], [], []
    for year, f in zip(YEARS, F, strict=True):
        numbers[0] *= np.exp(SIGMA * random.normal() - SIGMA**2 / 2)
        z = MORTALITY + f * SELECTIVITY
        caught = numbers * f * SELECTIVITY * (1 - np.exp(-z)) / z
        spawners.append(numbers @ (WEIGHT * MATURITY))
        catches.append((year, caught @ WEIGHT))
        survey.append((year, 0.01 * numbers @ WEIGHT * np.exp(INDEX_SD * random.normal()), INDEX_SD))
        ages += zip([year] * 8, AGES, random.multinomial(SAMPLE, caught / caught.sum()), strict=True)
        numbers = np.roll(numbers * np.exp(-z), 1)
        numbers[-1] += numbers[0]
        numbers[0] = 4 * STEEPNESS * R0 * spawners[-1] / (b0 * (1 - STEEPNESS) + spawners[-1] * (5 * STEEPNESS - 1))
    write_csv(folder / "catch.csv", ["year", "catch"], catches)
    write_csv(folder / "survey.csv", ["year", "value", "cv"], survey)
    write_csv(folder / "ages.csv", ["year", "age", "count"], ages)
    (folder / "model.toml").write_text(tomli_w.dumps(MODEL), encoding="utf-8")
    return folder / "model.toml", np.array(spawners)


def _one_seed(seed):
    set_up_jax()
    jax.clear_caches()  # or each seed's compiled code would stay in memory
    with tempfile.TemporaryDirectory() as folder:
        file, spawners = write_model(Path(folder), seed)
        model = load_model(file).model
    fit = fit_model(model)
    assert not fit.faults(model)
    values, errors = (
        point_values(model, fit.estimate)["single"],
        standard_errors(model, fit.estimate, fit.covariance)["single"],
    )
    return [
        (values[name], errors[name], truth) for name, truth in (("final_spawning_biomass", spawners[-1]), ("msy", MSY))
    ]


def for_each_seed(function, count):
    # With the data passed as arguments, all seeds share one compilation. JAX reads this only as it starts.
    environment = mock.patch.dict(os.environ, JAX_USE_SIMPLIFIED_JAXPR_CONSTANTS="1")
    with environment, ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return list(pool.map(function, range(count)))


@cache
def outcome():
    """For final spawning biomass and MSY: the median relative error, and the coverage of the report's intervals."""
    values, errors, truths = np.array(for_each_seed(_one_seed, SEEDS)).T
    covered = np.abs(np.log(values / truths)) < 1.96 * errors / values
    return np.median(values / truths - 1, axis=1), covered.mean(1)


def section():
    rows = [
        [name, f"{bias:+.1%}", f"{cover:.0%}"]
        for name, bias, cover in zip(("final spawning biomass", "MSY"), *outcome(), strict=True)
    ]
    return f"""## Simulation self-test

Plain NumPy simulates an eight-age stock for {len(YEARS)} years, with recruitment sigma {SIGMA}, an index with
sd {INDEX_SD}, and {SAMPLE} aged fish a year. The model estimates R0, selectivity, catchability and the recruitment
deviations, with M and steepness known. Over {SEEDS} seeds we require a median bias under 5%, and 95% intervals that
cover 90-98% of the time.

{markdown(["quantity", "median bias", "coverage"], rows)}
"""
