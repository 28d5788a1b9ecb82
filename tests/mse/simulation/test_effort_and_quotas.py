"""Effort, capacity and allocation. The figures on W come from a separate implementation."""

import numpy as np
import pytest

from operating_models.random_streams import Streams
from procedures import Advice, Event
from tests import stocks
from tests.mse.simulation.controlled import (
    DYING,
    MORTALITY,
    NUMBERS,
    RETENTION,
    SECOND_FLEET,
    SELECTIVITY,
    WEIGHT,
    W,
    first_year,
    fixed,
    on_w,
    quota,
)


def printed(*values):
    return pytest.approx(tuple(map(float, values)), rel=4e-6, abs=1e-12)


def read(year, *names):
    return tuple(float(year[name]) for name in names)


def trawl(**settings):
    return {"fleets": {"trawl": settings}}


FATES = ("fishing_mortality", "landings", "discards")


@pytest.fixture(scope="module")
def w(tmp_path_factory):
    models = {name: {"catch": {"tac_counts": name}} for name in ("landings", "caught")} | {"w": {}}
    models["all_die"] = trawl(discards={"mortality": 1.0})
    procedures = {"as_before": fixed(effort=1), "quota": quota(400), "needed": fixed(effort=0.879503)}
    procedures |= {"held": quota(400, effort=0.8), "loose": quota(400, effort=2), "shut": fixed(effort=0)}
    return on_w(tmp_path_factory.mktemp("w"), procedures, models)


def test_an_effort_of_one_gives_the_last_f(w):
    year = first_year(w, "as_before")
    assert read(year, *FATES, "catch", "effort") == printed(0.3, 418.382, 73.8057, 447.905, 1)
    assert np.isnan(year.tac)
    following = w.sel(operating_model="w", procedure="as_before", year=2022).total_biomass
    assert following.values == pytest.approx(np.dot([1000, 757.297, 370.528 + 181.959], WEIGHT), rel=2e-6)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("landings", (0.284939, 400, 70.3266)),
        ("w", (0.263851, 373.833, 65.4172)),
        ("caught", (0.237736, 340.725, 59.2755)),
    ],
)
def test_a_tac_is_met_on_its_own_basis(w, model, expected):
    assert read(first_year(w, "quota", model), *FATES, "catch") == printed(*expected, 400)
    assert read(first_year(w, "loose", model), *FATES, "catch", "events") == printed(*expected, 400, 0)


def test_every_fish_survives_or_dies_in_one_way(w):
    year, dead = first_year(w, "quota"), SELECTIVITY * (RETENTION + DYING * (1 - RETENTION))
    z = MORTALITY + float(year.fishing_mortality) * dead
    survivors, natural = NUMBERS * np.exp(-z), MORTALITY * NUMBERS * (1 - np.exp(-z)) / z
    assert float(year.landings + year.dead_discards) == pytest.approx((NUMBERS - survivors - natural) @ WEIGHT)


def test_the_effort_that_a_tac_needed_returns_its_catch(w):
    assert read(first_year(w, "quota"), "effort") == printed(0.879503)
    assert read(first_year(w, "needed"), "catch") == printed(400)


def test_a_limit_on_effort_leaves_a_recorded_shortfall(w):
    year = first_year(w, "held")
    assert read(year, "catch", "tac", "effort") == printed(367.550, 400, 0.8)
    assert year.events == Event.SHORTFALL | Event.HELD_BACK


def test_retention_matters_to_the_stock_only_through_the_fish_that_live(w):
    survivors = NUMBERS * np.exp(-MORTALITY - 0.3 * SELECTIVITY)
    after = w.total_biomass.sel(year=2022, replicate=0)
    expected = WEIGHT @ [1000, survivors[0], survivors[1:].sum()]
    assert after.sel(operating_model="all_die", procedure="as_before") == pytest.approx(expected)
    unfished = WEIGHT @ [1000, 1000 * np.exp(-MORTALITY), 900 * np.exp(-MORTALITY)]
    assert after.sel(operating_model="w", procedure="shut") == pytest.approx(unfished)


def test_creep_noise_and_the_stock_change_catchability(tmp_path):
    models = {
        "creep": trawl(effort={"creep": 0.02}),
        "crept": trawl(effort={"catchability": 1.02**10}),
        "noisy": trawl(effort={"creep": 0.02, "sd": 0.2}),
        "schooling": trawl(effort={"stock_exponent": 0.5}),
        "too_much": {"effort_error": {"bias": 1.25}},
    }
    procedures = {"cut": fixed(effort=0.8), "half": fixed(effort=0.4)}
    found = on_w(tmp_path, procedures, models, last_year=2030, replicates=1000)
    f = found.fishing_mortality.sel(procedure="cut")
    assert read(first_year(found, "cut", "crept"), "fishing_mortality", "catch") == printed(0.292559, 438.167)
    np.testing.assert_allclose(f.sel(operating_model="creep", year=2030), 0.292559, rtol=2e-6)
    z = Streams(1, 0, 1000, 2021).normal("catchability/trawl", range(2030, 2031))[0]
    np.testing.assert_allclose(f.sel(operating_model="noisy", year=2030), 0.350256 * np.exp(0.2 * (z - 1)), rtol=2e-6)
    noise = found.fishing_mortality.sel(operating_model="noisy") / found.fishing_mortality.sel(operating_model="creep")
    np.testing.assert_allclose(noise.sel(procedure="cut"), noise.sel(procedure="half"))
    assert float(noise.mean()) == pytest.approx(1, abs=3 * 0.2 / 100)
    biomass = found.total_biomass.sel(operating_model="schooling", procedure="cut")
    np.testing.assert_allclose(f.sel(operating_model="schooling"), 0.24 * (biomass / (NUMBERS @ WEIGHT)) ** -0.5)
    np.testing.assert_allclose(f.sel(operating_model="too_much"), 0.3)
    np.testing.assert_allclose(found.effort.sel(procedure="cut").drop_sel(operating_model="too_much"), 0.8)


def test_a_capacity_limits_every_procedure(tmp_path):
    found = on_w(tmp_path, {"quota": quota(400), "more": fixed(effort=1.5)}, {"w": trawl(effort={"capacity": 0.8})})
    assert read(first_year(found, "quota"), "catch", "events") == printed(367.550, Event.SHORTFALL | Event.HELD_BACK)
    assert read(first_year(found, "more"), "catch", "events") == printed(367.550, Event.EFFORT_NOT_USED)


def test_a_procedure_allocates_and_transfers_quota(tmp_path):
    shares = {"trawl": {"share": 0.6}}
    limited = shares | {"line": {"effort": 0.5}}
    procedures = {
        "shares": quota(500, fleets=shares),
        "own_tacs": fixed(fleets={"trawl": {"tac": 300}, "line": {"tac": 200}}),
        "limited": quota(500, fleets=limited),
        "transfer": quota(500, fleets=limited, transfer=True),
        "outside": quota(300, fleets={"line": {"effort": 0.5, "outside_tac": True}}),
    }
    by_fleet = {"line_effort": {"statistic": "mean_effort", "fleet": "line"}}
    found = on_w(tmp_path, procedures, {"w": SECOND_FLEET}, {"trawl": 0.3, "line": 0.2}, statistics=by_fleet)
    for procedure, expected in {
        "shares": (0.205370, 0.193637, 300, 200),
        "own_tacs": (0.205370, 0.193637, 300, 200),
        "limited": (0.198811, 0.1, 300, 107.321),
        "transfer": (0.270501, 0.1, 396.071, 103.929),
        "outside": (0.198811, 0.1, 300, 107.321),
    }.items():
        year = first_year(found, procedure).sel(fleet=["trawl", "line"])
        assert (*(year.effort_by_fleet.values * [0.3, 0.2]), *year.catch_by_fleet.values) == printed(*expected)
        assert bool(year.events & Event.SHORTFALL.value) == (procedure == "limited")


def test_two_fleets_that_split_one_give_its_results(tmp_path):
    procedures = {"effort": fixed(effort=0.7), "both": quota(130, effort=1.1)}
    one = stocks.simulated(tmp_path / "one", procedures=procedures)
    fleets = {"fleets": {"other": stocks.STOCK["fleets"]["trawl"]}}
    catch = {"other": 0.7 * stocks.CATCH, "trawl": 0.3 * stocks.CATCH}
    two = stocks.simulated(tmp_path / "two", fleets, catch=catch, procedures=procedures)
    assert 0 < (one.events.sel(procedure="both") > 0).mean() < 1
    for name in ("spawning_biomass", "catch", "effort", "events"):
        np.testing.assert_allclose(two[name], one[name], rtol=1e-7)


def test_effort_used_before_a_survey_binds_only_that_year(tmp_path):
    def low(seen):
        return Advice(effort=0.1 + 0 * seen.index().latest())

    procedures = {"low": {"rule": low, "controls": {"set_by_rule": ["effort"]}}}
    survey = {"indices": {"summer": {"timing": 0.5, "sd": 0.1, "selectivity": "maturity"}}}
    management = {"interval": 3, "lags": {"summer": 0}}
    found = on_w(tmp_path, procedures, {"w": survey}, last_year=2023, management=management).isel(replicate=0)
    for name in ("effort", "advised_effort"):  # half a year at 1 has gone by
        assert found[name].values.ravel() == pytest.approx([0.5, 0.1, 0.1])


def test_operating_models_may_list_their_fleets_in_any_order(tmp_path):
    fleets = {"trawl": {"selectivity": {"by_age": [0.5, 1, 1]}}, **SECOND_FLEET["fleets"]}
    exact = {"estimates": {"numbers_at_age": {"sd": 0}}}
    models = {"one": exact | {"fleets": fleets}, "other": exact | {"fleets": dict(reversed(fleets.items()))}}
    shortcut = {"name": "shortcut", "quantities": ["numbers_at_age"], "biology_from": "one"}
    procedures = {
        "by_fleet": fixed(fleets={"line": {"effort": 0.5}}),
        "assessed": {"estimator": shortcut | {"catch_weight": {"line": [1, 2, 4]}}},
    }
    found = on_w(tmp_path, procedures, models, {"trawl": 0.3, "line": 0.2}, stock=W | {"fleets": {}})
    assert read(first_year(found, "by_fleet", "other"), "fishing_mortality") == printed(0.3 + 0.5 * 0.2)
    np.testing.assert_allclose(*found.catch.transpose("operating_model", ...).values)


def test_true_f_holds_its_f_under_the_controls_beside_it(tmp_path):
    def at(f, **controls):
        return {"rule": "true_f", "f": f, "controls": controls}

    outside = {"line": {"outside_tac": True}}
    procedures = {
        "gear": at(0.25, gear_50=45, gear_95=50),
        "slot": at(0.25, minimum_length=30, maximum_length=40),
        "shares": at(0.25, fleets={"line": {"share": 0.9}}),
        "outside": at(0.25, fleets=outside),
        "passed": at(0.05, fleets=outside),
        "held": at(0.25, effort=0.25, fleets={"line": {"outside_tac": True, "effort": 1}}),
    }
    growth = {"growth": {"asymptotic_length": 60, "growth_rate": 0.4, "age_at_zero_length": 0}}
    results = on_w(tmp_path, procedures, {"w": SECOND_FLEET | growth}, {"trawl": 0.3, "line": 0.1})
    for name, f in (dict.fromkeys(procedures, 0.25) | {"passed": 0.1, "held": 0.1 + 0.25 * 0.3}).items():
        np.testing.assert_allclose(results.fishing_mortality.sel(procedure=name), f, rtol=1e-7, err_msg=name)
    assert first_year(results, "passed").tac == 0
    assert first_year(results, "held").tac == pytest.approx(first_year(results, "outside").tac)
