"""A fished first year, the further curves and reference points, recruits from a period, and tables of draws."""

import jax
import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from mse.errors import InputError
from mse.files.csv_writer import write_csv
from operating_models.compiling import to_numpy
from operating_models.population.recruitment import equilibrium_recruits, expected_recruits, replacement
from operating_models.population.structure import Conditions
from tests import stocks
from tests.stocks import (
    AGES,
    CATCH,
    FIRST_YEAR,
    LAST_YEAR,
    MATURITY,
    MORTALITY,
    R0,
    SELECTIVITY,
    WEIGHT,
    constant,
    simulated,
)

YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
B0 = stocks.equilibrium(0)[0]
FIXED = {"procedures": {"fixed": constant(50)}}
RECRUITS = R0 * np.r_[np.tile([1.3, 0.9], 7), [0.3, 0.5, 0.4, 0.6, 0.35, 0.45]]


@pytest.mark.parametrize("key", ["f", "catch", "depletion"])
def test_a_stock_that_starts_at_a_fished_equilibrium_stays_there(tmp_path, key):
    spawners, catch = stocks.equilibrium(0.15)
    initial = {key: {"f": 0.15, "catch": catch, "depletion": spawners / B0}[key]}
    future = stocks.monitoring(tmp_path, {"initial": initial}, catch=np.full(20, catch)).future
    np.testing.assert_allclose(future.past.spawning_biomass, spawners, rtol=1e-8)
    np.testing.assert_allclose(future.past_dynamic_b0, B0, rtol=1e-8)


def test_a_first_catch_above_msy_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"initial.catch.*above the first year's MSY"):
        stocks.monitoring(tmp_path, {"initial": {"catch": 5000}})


CURVES = {  # R / R0 at d = SSB / B0, for h = 0.7, c = 1.4 and 30 spawners per recruit
    "flat_topped": lambda d: 2.8 * min(d, 1) / (0.3 + 2.5 * min(d, 1)),
    "ricker_power": lambda d: min(d, 1) * np.exp(np.log(3.5) * ((1 - min(d, 1)) / 0.8) ** 1.4),
    "survival": lambda d: 30 * d * np.exp(-np.log(30) + 0.7 * np.log(30) * (1 - d**1.4)),
    "beverton_holt": lambda d: 2.8 * d / (0.3 + 2.5 * d),
}


@pytest.mark.parametrize("curve", CURVES)
def test_curves_and_their_equilibria(curve):
    halved_at = np.array([0.1]) if curve == "beverton_holt" else None

    def recruits(d):
        return CURVES[curve](d) * (1 if halved_at is None else (1 - 2 ** (-10 * d)) / (1 - 2**-10))

    given = Conditions(
        (), *np.array([[1.0], [0.7], [30], [0], [0], [0]]), curve_shape=np.array([1.4]), depensation=halved_at
    )
    best = -minimize_scalar(lambda d: -recruits(d) / d, bounds=(1e-9, 1), options={"xatol": 1e-10}).fun
    with jax.enable_x64(True):
        found = expected_recruits(curve, given, 30 * np.array([0.05, 0.5, 1, 1.5]))
        np.testing.assert_allclose(found, [recruits(d) for d in (0.05, 0.5, 1, 1.5)], rtol=1e-12)
        resting = brentq(lambda r: recruits(0.6 * r) - r, 0.3, 2)
        np.testing.assert_allclose(equilibrium_recruits(curve, given, np.array([18.0])), resting, rtol=1e-9)
        np.testing.assert_allclose(replacement(curve, given, np.array([30 / best])), 0, atol=1e-6)


def test_fbar_and_the_reference_points_of_yield_per_recruit(tmp_path):
    def per_recruit(f):
        z = MORTALITY + f * SELECTIVITY
        alive = stocks.survivorship(z)
        return alive @ (WEIGHT * MATURITY), alive @ (WEIGHT * f * SELECTIVITY * (1 - np.exp(-z)) / z)

    def slope(f):
        return (per_recruit(f + 1e-6)[1] - per_recruit(f - 1e-6)[1]) / 2e-6

    expected = {
        "F0.1": brentq(lambda f: slope(f) - 0.1 * slope(0), 0.01, 3),
        "Fmax": brentq(slope, 0.01, 3),
        "Fcrash": brentq(lambda f: per_recruit(f)[0] / per_recruit(0)[0] - 0.3 / 2.8, 0.01, 3),
    }
    procedures = {name.replace(".", ""): {"rule": "true_f", "f": name} for name in expected}
    results = simulated(tmp_path, {"f_ages": [2, 4]}, procedures=procedures, last_year=LAST_YEAR + 1, replicates=1)
    mean = SELECTIVITY[1:4].mean()
    np.testing.assert_allclose(
        results.fishing_mortality.values.ravel(), mean * np.array([*expected.values()]), rtol=1e-6
    )
    assert results.msy.item() == pytest.approx(stocks.equilibrium(results.fmsy.item() / mean)[1], rel=1e-9)


def test_reference_points_and_a_tac_at_the_fleets_relative_f(tmp_path):
    young = np.array([1, 1, 0.5, 0.2, 0, 0, 0, 0])
    fleets = {"trawl": {"relative_f": 3.0}, "seine": {"selectivity": {"by_age": young.tolist()}, "relative_f": 1.0}}
    stock = {"fleets": fleets, "catch": {"allocation": "relative_f"}}
    monitoring = stocks.monitoring(tmp_path, stock, catch={"trawl": CATCH / 2, "seine": CATCH / 2})
    best = minimize_scalar(
        lambda f: -stocks.equilibrium(f, selectivity=0.75 * SELECTIVITY + 0.25 * young)[1], bounds=(0, 0.8)
    )
    assert monitoring.future.timeline.msy.msy[-1, 0] == pytest.approx(-best.fun, rel=1e-8)
    year = to_numpy(monitoring.future.step(LAST_YEAR + 1, monitoring.future.start, np.array([0, 1e-9, 150, 1e9]))[1])
    np.testing.assert_allclose(year.fleet_catch.sum(0)[:3], [0, 1e-9, 150], rtol=1e-9)
    np.testing.assert_allclose(year.fleet_f[0], 3 * year.fleet_f[1], rtol=1e-12)
    assert year.fleet_f[0, 3] == pytest.approx(3)


@pytest.mark.parametrize(
    ("counts", "f", "others"),
    [
        ("landings", 0.284939, (400, 70.3266)),
        ("dead", 0.263851, (373.833, 65.4172)),
        ("caught", 0.237736, (340.725, 59.2755)),
    ],
)
def test_a_tac_counts_what_the_study_says(tmp_path, counts, f, others):
    """Three ages of 1,000, 600 and 300 fish, worked by hand."""
    rows = [(LAST_YEAR, age, 1000) for age in (1, 2, 3)] + [
        (LAST_YEAR + 1, age, n) for age, n in enumerate((1000, 600, 300), 1)
    ]
    write_csv(tmp_path / "numbers.csv", ["year", "age", "numbers"], rows)
    discards = {"retention": {"by_age": [0.2, 0.9, 1]}, "mortality": 0.4}
    stock = {
        "last_age": 3,
        "natural_mortality": 0.2,
        "weight": {"by_age": [0.5, 1.5, 3]},
        "maturity": {"by_age": [0, 1, 1]},
        "numbers": {"data": "numbers.csv", "next_recruits": True},
        "fleets": {"trawl": {"selectivity": {"by_age": [0.5, 1, 1]}, "discards": discards}},
        "catch": {"tac_counts": counts},
        "indices": {"survey": "remove"},
    }
    first = simulated(tmp_path, stock, procedures={"fixed": constant(400)}, replicates=2).isel(year=0, replicate=1)
    assert (first.fishing_mortality, first.landings, first.discards) == pytest.approx((f, *others), rel=3e-6)


def with_recruits(folder, recruitment):
    write_csv(
        folder / "recruits.csv",
        ["year", "age", "numbers"],
        [(year, 1, n) for year, n in zip(YEARS, RECRUITS, strict=True)],
    )
    return {
        "numbers": {"data": "recruits.csv"},
        "recruitment": {"curve": "constant", "steepness": "remove"} | recruitment,
    }


def test_recruits_are_resampled_from_a_period_and_the_reference_points_follow(tmp_path):
    stock = with_recruits(tmp_path, {"resample": True, "years": [2015, 2020]})
    results = simulated(tmp_path, stock, replicates=200, **FIXED)
    values, counts = np.unique(results.recruitment.round(6), return_counts=True)
    np.testing.assert_allclose(values, np.sort(RECRUITS[-6:]))
    assert np.abs(counts - 400).max() < 4 * np.sqrt(2400 * 5 / 36)
    np.testing.assert_allclose(results.b0, B0 * RECRUITS[-6:].mean() / R0, rtol=1e-9)
    np.testing.assert_allclose(results.static_b0, B0, rtol=1e-9)


@pytest.mark.parametrize(("years", "cause"), [([1995, 2020], "1995 has no recruits"), ([2019, 2020], "too few years")])
def test_a_period_needs_recruits_of_its_own(tmp_path, years, cause):
    with pytest.raises(InputError, match=cause):
        simulated(tmp_path, with_recruits(tmp_path, {"years": years}), **FIXED)


def test_recruits_take_the_level_and_spread_of_a_period(tmp_path):
    logs = np.log(
        simulated(
            tmp_path, with_recruits(tmp_path, {"years": [2015, 2020]}), replicates=1000, **FIXED
        ).recruitment.values
    )
    mean, sd = np.log(RECRUITS[-6:]).mean(), np.log(RECRUITS[-6:]).std(ddof=1)
    assert (logs.mean(), logs.std()) == pytest.approx((mean, sd), abs=4 * sd / np.sqrt(logs.size))


def test_a_hockey_stick_breaks_where_it_is_told_to(tmp_path):
    recruitment = {"curve": "hockey_stick", "steepness": "remove", "break_point": 0.7 * B0, "sigma": 0.0}
    results = simulated(
        tmp_path, {"recruitment": recruitment}, replicates=1, procedures={"fixed": constant(150)}
    ).squeeze()
    assert results.spawning_biomass.min() < 0.7 * B0
    np.testing.assert_allclose(results.recruitment[1:], R0 * np.minimum(results.spawning_biomass[:-1] / (0.7 * B0), 1))


def test_each_replicate_takes_all_its_values_from_one_draw(tmp_path):
    write_csv(
        tmp_path / "draws.csv",
        ["iter", "recruitment.r0", "natural_mortality"],
        [(2, 700, 0.3), (1, 500, 0.2), (3, 900, 0.25)],
    )
    rows = [(0, LAST_YEAR, age, 100) for age in AGES] + [(0, LAST_YEAR + 1, age, 100) for age in AGES[1:]]
    write_csv(
        tmp_path / "numbers.csv",
        ["draw", "year", "age", "numbers"],
        rows + [(n, LAST_YEAR + 1, 8, 50 * n) for n in (1, 2, 3)],
    )
    write_csv(tmp_path / "weight.csv", ["draw", *AGES], [(n, *(n * WEIGHT)) for n in (1, 2, 3)])
    stock = {"draws": {"data": "draws.csv"}, "numbers": {"data": "numbers.csv"}, "indices": {"survey": "remove"}}
    results = simulated(tmp_path, stock | {"weight": {"data": "weight.csv"}}, replicates=5, **FIXED)
    for replicate, (draw, r0, m) in enumerate(
        [(1, 500, 0.2), (2, 700, 0.3), (3, 900, 0.25), (1, 500, 0.2), (2, 700, 0.3)]
    ):
        output = draw * WEIGHT * MATURITY
        assert results.static_b0[replicate] == pytest.approx(r0 * stocks.survivorship(np.full(8, m)) @ output)
        assert results.spawning_biomass[replicate, 0] == pytest.approx(np.r_[[100] * 7, 50 * draw] @ output)
    write_csv(tmp_path / "draws.csv", ["draw", "recruitment.ro"], [(1, 500)])
    with pytest.raises(InputError, match=r"no plain number for 'recruitment.ro'.*recruitment.r0"):
        simulated(tmp_path, stock)
