"""Size limits, gear and closures, against worked values and quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import mse
from mse.files.csv_writer import write_csv
from mse.study.documents.document import merge
from operating_models.compiling import compiled
from operating_models.parameters.size_rules import legal_share
from operating_models.population.effort import closure_factor
from operating_models.population.lengths import Lengths
from procedures import Event
from tests import stocks
from tests.mse.simulation.controlled import DYING, MORTALITY, NUMBERS, first_year, fixed, on_w, quota


def test_the_lower_limit_of_msetool_is_a_curve():
    at_39 = Lengths(np.ones((1, 1)), np.array([[39.0]]), np.array([[39 - 1e-4, 39 + 1e-4]]))
    assert float(compiled()(legal_share)(at_39, 38.0, 40.0, np.inf)[0, 0]) == pytest.approx(0.472871, rel=2e-6)


def test_limits_are_multiplied_before_the_sum_over_bins(tmp_path):
    """Every age has the chances 0.25, 0.5 and 0.25 of the bins 20-30-40-50."""
    write_csv(tmp_path / "gear.csv", ["length", "selectivity"], [(20, 0.2), (30, 0.8), (40, 1)])
    gear = {"selectivity": {"by": "length", "data": str(tmp_path / "gear.csv")}, "discards": {"retention": "remove"}}
    stock = {
        "growth": {"by_age": [35, 35, 35]},
        "weight": {"coefficient": 1e-5},
        "lengths": {"cv": 5 / norm.ppf(0.75) / 35, "first_bin": 20, "last_bin": 40, "bin_width": 10},
    }
    stock["lengths"]["biology_in_bins"] = True
    models = {
        "w": stock | {"fleets": {"trawl": gear}},
        "lax": stock | {"fleets": {"trawl": gear | {"compliance": 0.8}}},
    }
    procedures = {"minimum": fixed(minimum_length=33), "slot": fixed(minimum_length=33, maximum_length=46)}
    found = on_w(tmp_path, procedures, models)
    for procedure, model, kept, dead, weight in (
        ("minimum", "w", 0.53, 0.598, 0.347863),
        ("slot", "w", 0.43, 0.538, 0.256738),
        ("minimum", "lax", 0.564, 0.6184, 0.359715),
    ):
        z, year = MORTALITY + 0.3 * dead, first_year(found, procedure, model)
        met = 0.3 * NUMBERS.sum() * (1 - np.exp(-z)) / z
        assert (float(year.landed_numbers), float(year.landings)) == pytest.approx((kept * met, weight * met), 3e-6)


MEAN_LENGTHS = np.array([25.0, 38, 47])


def logistic(half, nearly_all):
    return lambda length: 1 / (1 + np.exp(-np.log(19) * (length - half) / (nearly_all - half)))


def by_quadrature(selected, low=0.0, high=99.0):
    """Landings, discards and the mean length landed, at an F of 0.3 for the most selected age of the old gear."""

    def mean(function, start=0.0, end=99.0):
        return np.array([quad(lambda x: function(x) * norm.pdf(x, m, 0.1 * m), start, end)[0] for m in MEAN_LENGTHS])  # noqa: B023

    def weighed(length):
        return selected(length) * 1e-5 * length**3

    f, kept = 0.3 / mean(logistic(28, 36)).max(), mean(selected, low, high)
    z = MORTALITY + f * (kept + DYING * (mean(selected) - kept))
    met = f * NUMBERS * (1 - np.exp(-z)) / z
    landings, lengths = met @ mean(weighed, low, high), met @ mean(lambda x: x * selected(x), low, high)
    return landings, met @ mean(weighed) - landings, lengths / (met @ kept)


@pytest.fixture(scope="module")
def sized(tmp_path_factory):
    gear = {"by": "length", "inflection_point": 28, "point_95": 36}
    stock = {"growth": {"by_age": MEAN_LENGTHS.tolist()}, "weight": {"coefficient": 1e-5}}
    stock["fleets"] = {"trawl": {"selectivity": gear, "discards": {"retention": "remove"}}}
    procedures = {
        "free": fixed(effort=1),
        "any_size": fixed(minimum_length=0, maximum_length=1e4),
        "slot": fixed(minimum_length=33, maximum_length=46),
        "mesh": fixed(gear_50=37, gear_95=42),
        "least": fixed(minimum_length=[20, 30, 40, 50]),
        "with_quota": quota(100, minimum_length=40),
        "none_kept": fixed(minimum_length=500),
        "quota_none_kept": quota(100, minimum_length=500),
    }
    gentle = merge(stock, {"fleets": {"trawl": {"discards": {"mortality": 0.0}}}, "catch": {"tac_counts": "landings"}})
    return on_w(tmp_path_factory.mktemp("sized"), procedures, {"w": stock, "gentle": gentle})


@pytest.mark.parametrize(
    ("procedure", "arguments"),
    [("free", [logistic(28, 36)]), ("slot", [logistic(28, 36), 33, 46]), ("mesh", [logistic(37, 42)])],
)
def test_a_limit_makes_discards_and_a_new_gear_makes_none(sized, procedure, arguments):
    year = first_year(sized, procedure)
    ours = [float(year[name]) for name in ("landings", "discards", "mean_length_landed")]
    assert ours == pytest.approx(by_quadrature(*arguments), rel=2e-3, abs=1e-6)  # the error of 96 ranges


def test_limits_that_allow_every_size_change_nothing(sized):
    for name in ("spawning_biomass", "landings", "discards"):
        np.testing.assert_allclose(sized[name].sel(procedure="any_size"), sized[name].sel(procedure="free"), atol=1e-9)


def test_a_higher_minimum_never_raises_the_deaths(sized):
    dead = [float(first_year(sized, name).catch) for name in ("free", "least_20", "least_30", "least_40", "least_50")]
    assert (np.diff(dead) < 0).all()


def test_a_tac_counts_the_deaths_that_a_limit_causes(sized):
    year = first_year(sized, "with_quota")
    assert (float(year.landings + year.dead_discards), float(year.events)) == pytest.approx((100, 0))
    assert year.dead_discards > 10


def test_a_stock_whose_every_fish_goes_back_alive_is_unfished(sized):
    gentle = sized.sel(operating_model="gentle", procedure=["none_kept", "quota_none_kept"])
    np.testing.assert_allclose(gentle.spawning_biomass.sel(procedure="none_kept"), gentle.spawning_biomass[1])
    weights, alive = 1e-5 * MEAN_LENGTHS**3, np.exp(-MORTALITY) * np.array([1000, 900])
    np.testing.assert_allclose(gentle.spawning_biomass.sel(year=2022), alive @ weights[1:])
    year = first_year(sized, "quota_none_kept", "gentle")
    assert (year.fishing_mortality, year.landings, year.events) == (3, 0, Event.SHORTFALL)


@pytest.mark.parametrize(("moved", "expected"), [(0, [0, 0.3, 0.2]), (0.5, [0, 0.45, 0.3]), (1, [0, 0.6, 0.4])])
def test_displaced_effort_moves_to_what_is_open(moved, expected):
    pattern = np.array([[0.5, 0.3, 0.2]])
    np.testing.assert_allclose(
        pattern * np.asarray(compiled()(closure_factor)(pattern, np.array([[0.0, 1, 1]]), moved)), [expected]
    )


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    stock = {
        "areas": {"bay": {"recruit_share": 0.4}, "shelf": {"recruit_share": 0.6}},
        "fleets": {"trawl": {"area": {"bay": 0.4, "shelf": 0.6}}},
    }
    procedures = {
        "open": fixed(effort=1),
        "none": fixed(closed_areas=[]),
        "all": fixed(closed_areas=["bay", "shelf"]),
        "moved": {"rule": "MRreal"},
        "lost": {"rule": "MRnoreal"},
        "half": fixed(closed_seasons={"1": 0.5}, moved_effort=0),
        "quota": quota(40, closed_areas=["bay"]),
        "nowhere": quota(40, closed_areas=["bay", "shelf"]),
        "by_area": fixed(area_tacs={"bay": 10, "shelf": 30}),
    }
    return stocks.simulated(tmp_path_factory.mktemp("closed"), stock, procedures=procedures, last_year=2024)


def test_closures_under_effort(closed):
    np.testing.assert_allclose(closed.catch.sel(procedure="none"), closed.catch.sel(procedure="open"), rtol=1e-12)
    assert (closed.catch.sel(procedure="all") == 0).all()
    assert (closed.area_catch.sel(procedure=["moved", "lost"], area="bay") == 0).all()
    for name, effort in {"moved": 1, "lost": 0.6, "half": 0.5}.items():
        np.testing.assert_allclose(closed.effort.sel(procedure=name), effort, rtol=1e-7)
    shelf = closed.area_catch.sel(area="shelf", year=2021)
    np.testing.assert_allclose(shelf.sel(procedure="lost"), shelf.sel(procedure="open"))


def test_a_quota_is_sought_in_what_stays_open(closed):
    for name, expected in {"quota": [0, 40], "by_area": [10, 30], "nowhere": [0, 0]}.items():
        np.testing.assert_allclose(closed.area_catch.sel(procedure=name), np.broadcast_to(expected, (20, 4, 2)), 1e-7)
    assert (closed.events.sel(procedure="nowhere") == Event.SHORTFALL | Event.HELD_BACK).all()


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        (fixed(minimum_length=30), "has no growth"),
        ({"rule": "matlenlim", "length_at_50_maturity": 30}, "has no growth"),
        (fixed(closed_areas=["reef"]), "no areas"),
        (fixed(closed_seasons=[2]), "no season '2'"),
        (fixed(fleets={"trwal": {"effort": 1}}), "Did you mean"),
        (fixed(effort=-1), "controls.effort"),
        (fixed(fleets={"trawl": {"share": 1}}), "sets none"),
        (quota(10, fleets={"trawl": {"share": 0.5}}), "add up to 1"),
        (quota(10, fleets={"trawl": {"tac": 5}}), "sets a TAC already"),
    ],
)
def test_advice_that_cannot_apply_is_refused_before_the_run(tmp_path, procedure, words):
    with pytest.raises(mse.InputError, match=words):
        mse.check(stocks.write_study(tmp_path, procedures={"bad": procedure}))


def test_the_closure_of_an_unknown_area_is_refused():
    study = mse.load("two-areas")
    with pytest.raises(mse.InputError, match=r"no area 'bays'.*Did you mean 'bay'"):
        mse.check(study | {"procedures": {"bad": fixed(closed_areas=["bays"])}})


@pytest.fixture(scope="module")
def divided(tmp_path_factory):
    stock = {
        "areas": {"bay": {"recruit_share": 0.4}, "shelf": {"recruit_share": 0.6}},
        "fleets": {
            "trawl": {"area": {"bay": 0.2, "shelf": 0.8}},
            "line": {"selectivity": "maturity", "area": {"bay": 0.7, "shelf": 0.3}},
        },
    }
    tacs = {"trawl": {"tac": 60}, "line": {"tac": 40}}
    procedures = {
        "by_fleet": fixed(fleets=tacs, area_shares={"bay": 0.8}),
        "by_area": fixed(area_tacs={"bay": 80, "shelf": 20}, fleets={"trawl": {"share": 0.6}}),
        "apart": fixed(fleets=merge(tacs, {"trawl": {"closed_areas": ["bay"]}}), area_shares={"bay": 0.8}),
        "as_before": fixed(effort=1),
    }
    statistics = {
        "line": {"statistic": "mean_catch", "fleet": "line"},
        "bay": {"statistic": "mean_effort", "area": "bay"},
    }
    catch = {"trawl": 0.6 * stocks.CATCH, "line": 0.4 * stocks.CATCH}
    study = {"catch": catch, "procedures": procedures, "statistics": statistics, "last_year": 2022, "replicates": 2}
    results = stocks.simulated(tmp_path_factory.mktemp("divided"), stock, **study)
    return results.sel(year=2021, replicate=0, fleet=["trawl", "line"])


def test_quotas_by_fleet_and_by_area_both_hold(divided):
    for name, expected in {
        "by_fleet": [60, 40, 80, 20],
        "by_area": [60, 40, 80, 20],
        "apart": [20, 40, 40, 20],
    }.items():
        year = divided.sel(procedure=name)
        np.testing.assert_allclose([*year.catch_by_fleet, *year.area_catch], expected, rtol=1e-7)
        assert year.events == (Event.SHORTFALL | Event.HELD_BACK if name == "apart" else 0)


def test_the_effort_in_an_area_is_relative_to_its_own(divided):
    np.testing.assert_allclose(divided.area_effort.sel(procedure="as_before"), [1, 1], rtol=1e-9)
