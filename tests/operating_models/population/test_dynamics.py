import numpy as np
import pytest
from scipy.optimize import brentq

from mse.files.csv_writer import write_csv
from tests import stocks
from tests.stocks import CATCH, DETERMINISTIC, MATURITY, MORTALITY, R0, SELECTIVITY, WEIGHT, constant, simulated

NO_CATCH = {"catch": 0 * CATCH, "procedures": {"none": constant(0)}}
B0 = R0 * stocks.survivorship(np.full(8, MORTALITY)) @ (WEIGHT * MATURITY)
TRAWL = stocks.STOCK["fleets"]["trawl"]
TWO_FLEETS = {"trawl": {"share": 0.5}, "seine": TRAWL | {"share": 0.5}}
HALVES = {"trawl": CATCH / 2, "seine": CATCH / 2}


def at_f(**policies):
    return {name: {"rule": "true_f", "f": "Fmsy", "multiplier": value} for name, value in policies.items()}


def test_an_unfished_stock_stays_at_b0_for_200_years(tmp_path):
    results = simulated(tmp_path, DETERMINISTIC, last_year=2220, replicates=1, **NO_CATCH)
    np.testing.assert_allclose(results.spawning_biomass, B0, rtol=1e-12)
    np.testing.assert_allclose(results.b0, B0, rtol=1e-12)


def test_an_older_plus_group_changes_nothing_where_biology_is_flat(tmp_path):
    def longer(values):
        return {"by_age": np.pad(values, (0, 17), mode="edge").tolist()}

    old = {"last_age": 25, "weight": longer(WEIGHT), "maturity": longer(MATURITY)}
    young, old = (
        simulated(tmp_path),
        simulated(tmp_path, old | {"fleets": {"trawl": {"selectivity": longer(SELECTIVITY)}}}),
    )
    for name in ("total_biomass", "spawning_biomass", "catch", "msy"):
        np.testing.assert_allclose(old[name], young[name], rtol=1e-9)


def test_two_identical_fleets_with_half_the_tac_each_match_one(tmp_path):
    one, two = simulated(tmp_path), simulated(tmp_path, {"fleets": TWO_FLEETS}, catch=HALVES)
    for name in ("spawning_biomass", "fishing_mortality", "fmsy", "msy"):
        np.testing.assert_allclose(two[name], one[name], rtol=1e-9)


def test_two_like_sexes_match_one_with_half_its_fish_female(tmp_path):
    one, two = simulated(tmp_path, {"female_fraction": 0.5}), simulated(tmp_path, {"sexes": 2})
    np.testing.assert_allclose(two.static_b0, B0 / 2)
    for name in ("spawning_biomass", "total_biomass", "recruitment", "catch", "msy"):
        np.testing.assert_allclose(two[name], one[name], rtol=1e-9)


@pytest.mark.parametrize(("curve", "h"), [("beverton_holt", 0.7), ("ricker", 0.9), ("hockey_stick", 0.6)])
def test_reference_points_match_the_textbook_and_the_dynamics(tmp_path, curve, h):
    stock = {"recruitment": {"curve": curve, "steepness": h, "projection_sigma": 0.0}}
    results = simulated(tmp_path, stock, last_year=2520, replicates=1, procedures=at_f(less=0.95, at=1.0, more=1.05))
    last, grid = results.isel(replicate=0, year=-1), np.linspace(0.01, 1, 4000)
    yields = [stocks.equilibrium(f, curve, h)[1] for f in grid]
    assert last.fmsy == pytest.approx(grid[np.argmax(yields)], abs=grid[1] - grid[0])
    assert (last.bmsy, last.msy) == pytest.approx(
        stocks.equilibrium(float(last.fmsy) * (1 - 1e-12), curve, h), rel=1e-8
    )
    less, at, more = last.catch.values
    np.testing.assert_allclose([last.spawning_biomass[1], at], [last.bmsy, last.msy], rtol=1e-6)
    assert less < at > more


def test_unlike_fleets_settle_at_msy_while_keeping_their_shares(tmp_path):
    fleets = {"trawl": {"share": 0.7}, "seine": {"share": 0.3, "selectivity": {"by_age": [1, 1, 0.3, 0.1, 0, 0, 0, 0]}}}
    stock = DETERMINISTIC | {"fleets": fleets}
    policies = at_f(less=0.95, at=1.0, more=1.05)
    last = simulated(tmp_path, stock, catch=HALVES, last_year=2320, replicates=1, procedures=policies).isel(
        replicate=0, year=-1
    )
    less, at, more = last.catch.values
    found = last.spawning_biomass[1], at, last.fishing_mortality[1]
    np.testing.assert_allclose(found, [last.bmsy, last.msy, last.fmsy], rtol=1e-7)
    assert less < at > more


def test_an_spr_policy_fishes_at_that_spr(tmp_path):
    def spr(f):
        return stocks.survivorship(MORTALITY + f * SELECTIVITY) @ (WEIGHT * MATURITY) * R0 / B0

    results = simulated(tmp_path, procedures={"F40": {"rule": "true_f", "f": "F40"}})
    np.testing.assert_allclose(results.fishing_mortality, brentq(lambda f: spr(f) - 0.4, 0, 2), rtol=1e-8)
    assert results.perfect_information == 1


@pytest.mark.parametrize(("first_age", "time"), [(0, 0.0), (0, 0.4), (3, 0.7)])
def test_recruits_come_from_the_spawners_of_first_age_years_before(tmp_path, first_age, time):
    stock = DETERMINISTIC | {"first_age": first_age, "last_age": first_age + 7, "spawning_time": time}
    results = simulated(tmp_path, stock, replicates=1).isel(replicate=0)
    d = (results.spawning_biomass / (B0 * np.exp(-time * MORTALITY))).values[: 12 - first_age]
    np.testing.assert_allclose(results.recruitment[first_age:], R0 * 2.8 * d / (0.3 + 2.5 * d), rtol=1e-9)


def test_with_no_catch_ever_spawning_biomass_is_dynamic_b0_through_every_shift(tmp_path):
    changes = [
        {"quantity": "natural_mortality", "year": 2023, "factor": 1.5},
        {"quantity": "growth", "shape": "ramp", "year": {"low": 2022, "high": 2026}, "duration": 3, "factor": 0.9},
        {"quantity": "recruitment", "shape": "pulse", "year": 2025, "duration": 2, "factor": 0.4},
    ]
    stock = {"changes": changes, "multipliers": {"recruitment": {"2001": 1.0, "2010": 1.4}}}
    results = simulated(tmp_path, stock, **NO_CATCH)
    np.testing.assert_allclose(results.spawning_biomass, results.dynamic_b0, rtol=1e-12)
    np.testing.assert_allclose(results.static_b0, 1.4 * B0)
    assert (results.b0[:, -1] < 0.5 * results.static_b0).all()


def test_recruitment_multipliers_average_one_at_high_autocorrelation(tmp_path):
    stock = {"recruitment": {"sigma": 0.6, "autocorrelation": 0.9}}
    future = stocks.monitoring(tmp_path, stock, replicates=1000, last_year=2220).future
    multipliers = np.array([luck.multiplier[0] for luck in future._luck])
    for window in (multipliers[:1], multipliers):
        by_replicate = window.mean(0)
        assert abs(by_replicate.mean() - 1) < 3 * by_replicate.std() / np.sqrt(1000)
    logs = np.log(multipliers)
    assert logs.std() == pytest.approx(0.6, rel=0.02)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.9, abs=0.01)


def test_an_assessments_numbers_start_the_stock_and_its_recruits_are_kept(tmp_path):
    start = np.array([500.0, 400, 250, 200, 120, 60, 40, 70])
    rows = [(2019, age, n) for age, n in zip(stocks.AGES, start, strict=True)] + [(2020, 1, 777.0)]
    write_csv(tmp_path / "numbers.csv", ["year", "age", "numbers"], rows)
    future = stocks.monitoring(tmp_path, {"numbers": {"data": "numbers.csv"}}).future

    def catch_at(f):
        z = MORTALITY + f * SELECTIVITY
        return start @ (WEIGHT * f * SELECTIVITY * (1 - np.exp(-z)) / z)

    survivors = start * np.exp(-MORTALITY - brentq(lambda f: catch_at(f) - CATCH[-2], 0, 3, xtol=1e-14) * SELECTIVITY)
    assert future.model.years == range(2019, 2021)
    np.testing.assert_allclose(future.past.numbers[..., 0], [start, [777, *survivors[:-2], survivors[-2:].sum()]])


def test_a_stock_given_in_a_fished_equilibrium_stays_there(tmp_path):
    spawners, catch = stocks.equilibrium(0.4)
    alive = stocks.survivorship(MORTALITY + 0.4 * SELECTIVITY)
    numbers = alive * spawners / (alive @ (WEIGHT * MATURITY))
    write_csv(tmp_path / "numbers.csv", ["year", "age", "numbers"], zip([2020] * 8, stocks.AGES, numbers, strict=True))
    recruitment = {"autocorrelation": 0.8, "projection_sigma": 0.0, "bias_correction": False}
    stock = {"numbers": {"data": "numbers.csv"}, "recruitment": recruitment}
    results = simulated(tmp_path, stock, catch=np.full(20, catch), procedures={"c": constant(catch)})
    np.testing.assert_allclose(results.spawning_biomass, spawners, rtol=1e-8)
    np.testing.assert_allclose(results.dynamic_b0, B0, rtol=1e-8)


def test_formulas_and_tables_by_year_give_the_conditions(tmp_path):
    rows = [(year, age, value) for year, value in ((2001, 1.0), (2025, 0.5)) for age in stocks.AGES]
    write_csv(tmp_path / "selectivity.csv", ["year", "age", "selectivity"], rows)
    stock = {
        "growth": {"asymptotic_length": {"2001": 60, "2024": 50}, "growth_rate": 0.3},
        "natural_mortality": {"at_last_age": 0.2},
        "weight": {"coefficient": 2e-5},
        "maturity": {"inflection_point": 3, "point_95": 5},
        "fleets": {"trawl": {"selectivity": {"data": "selectivity.csv"}}},
    }
    timeline = stocks.monitoring(tmp_path, stock).future.timeline
    shape = 1 - np.exp(-0.3 * stocks.AGES)
    for year, longest, selectivity in ((2023, 60, 1), (2024, 50, 1), (2025, 50, 0.5)):
        (now,) = timeline.conditions(year).seasons
        np.testing.assert_allclose(np.asarray(now.weight)[:, 0], 2e-5 * (longest * shape) ** 3)
        np.testing.assert_allclose(np.asarray(now.natural_mortality)[:, 0], 0.2 * shape[-1] / shape)
        np.testing.assert_allclose((np.asarray(now.spawning_weight) / np.asarray(now.weight))[[2, 4], 0], [0.5, 0.95])
        np.testing.assert_allclose(now.selectivity, selectivity)
