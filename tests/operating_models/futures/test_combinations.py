"""Settings that are each simple, and meet at the edges: places, discards, effort and given recruits."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.errors import InputError
from mse.files.csv_writer import write_csv
from mse.simulation.baseline import baseline
from mse.simulation.cautions import Trial, catch_in_other_terms, model_cautions
from mse.study.study import load_study
from operating_models.compiling import compiled
from operating_models.fitting.decision_table import project_draws
from operating_models.fitting.quantities import point_values
from operating_models.futures.future import Future
from operating_models.futures.replicates import OperatingModel
from operating_models.parameters.conditions import historical_conditions
from operating_models.parameters.regimes import quantities
from tests import stocks
from tests.stocks import CATCH, FIRST_YEAR, LAST_YEAR, R0, SELECTIVITY, constant

YEARS = range(FIRST_YEAR, LAST_YEAR + 1)
GEAR = {"selectivity": {"by_age": SELECTIVITY.tolist()}}
AREAS = {"areas": {"shelf": {"recruit_share": 0.9}, "bay": {"recruit_share": 0.1}}}
B0 = stocks.equilibrium(0)[0]


def study_of(folder, stock, **study):
    return load_study(stocks.write_study(folder, stock, **{"procedures": {"fixed": constant(50)}} | study))


def model_of(folder, stock, **study):
    return study_of(folder, stock, **study).models["base"].model


def future_of(study, replicates=2):
    base = study.models["base"]
    return Future(OperatingModel(base.model, base.scenario), range(replicates), LAST_YEAR + 2, 1, 1)


def cautions(future, replicates=1):
    return " ".join(model_cautions(Trial("base", future.model, future, replicates=replicates)))


def test_default_shares_are_of_what_the_tac_counts(tmp_path):
    """Both fleets land 50, and the trawl kills as much again."""
    stock = {"fleets": {"trawl": {"discards": {"share": 0.5}}, "line": GEAR}, "catch": {"counts": "landings"}}
    study = study_of(tmp_path, stock, catch={"trawl": CATCH / 2, "line": CATCH / 2})
    future = future_of(study)
    np.testing.assert_allclose(np.ravel(future.timeline.conditions(LAST_YEAR + 1).shares), [2 / 3, 1 / 3])
    assert "is tighter than the rule intends" in next(catch_in_other_terms(study, study.procedures))
    assert not list(catch_in_other_terms(study, ()))
    found = baseline(future, study.schedule, detailed=False, reference_yield=False)
    assert (found["previous_catch"], found["previous_tac"]) == pytest.approx((150, 100))


def test_real_advice_sees_the_catch_that_the_tested_procedure_saw(tmp_path):
    """The file counts dead fish, procedures see landings, and a fifth is thrown back."""
    code = "def rule(seen):\n    return seen.catch.latest()\n"
    stock = {"fleets": {"trawl": {"discards": {"share": 0.2}}}}
    file = stocks.write_study(tmp_path, stock, code=code, procedures={"last": {"rule": "rules.py:rule"}})
    with pytest.warns(UserWarning, match="converted"):
        assert mse.advise(file, procedure="last", year=LAST_YEAR + 1).tac == pytest.approx(80)


def test_real_advice_takes_catches_by_season(tmp_path):
    code = "def rule(seen):\n    return seen.catch.latest()\n"
    stock = {"seasons": 2, "fleets": {"trawl": {"seasons": [0.5, 0.5]}}}
    file = stocks.write_study(tmp_path, stock, code=code, procedures={"last": {"rule": "rules.py:rule"}})
    write_csv(tmp_path / "new.csv", ["year", "season", "catch"], [(LAST_YEAR + 1, 1, 30), (LAST_YEAR + 1, 2, 45)])
    assert mse.advise(file, procedure="last", year=LAST_YEAR + 2, catch=tmp_path / "new.csv").tac == 75


@pytest.mark.validation
def test_effort_is_not_taken_for_shares_of_the_catch(tmp_path):
    """Equal effort is equal F, before the first year too, and so catches as the areas' 9 to 1."""
    rows = [(year, area, 1) for year in (FIRST_YEAR, LAST_YEAR) for area in AREAS["areas"]]
    write_csv(tmp_path / "effort.csv", ["year", "area", "effort"], rows)
    depletion = stocks.equilibrium(0.15)[0] / B0
    stock = AREAS | {"catch": {"data": "remove", "effort": {"data": "effort.csv"}}, "depletion": depletion}
    future = future_of(study_of(tmp_path, stock | {"initial": {"f": 0.15}, "recruitment": {"deviations": "none"}}))
    np.testing.assert_allclose(future.past.parts.spawning_biomass[0, :, 0] / (depletion * B0), [0.9, 0.1], rtol=1e-6)
    np.testing.assert_allclose(np.ravel(future.timeline.conditions(LAST_YEAR + 1).shares), [0.9, 0.1], rtol=1e-6)
    assert "largest_f" not in cautions(future)
    future.structure = replace(future.structure, largest_f=0.1)
    assert "effort would take F past catch.largest_f" in cautions(future)


def test_given_recruits_keep_their_areas_and_the_unfished_levels_follow_resampled_shares(tmp_path):
    rows = [(year, area, 1, R0 * share) for year in YEARS for area, share in (("shelf", 0.6), ("bay", 0.4))]
    rows += [(LAST_YEAR + 1, "shelf", 1, 100), (LAST_YEAR + 1, "bay", 1, 300)]
    write_csv(tmp_path / "numbers.csv", ["year", "area", "age", "numbers"], rows)
    stock = AREAS | {"numbers": {"data": "numbers.csv", "next_recruits": True}, "fleets": {"trawl": {"area": "shelf"}}}
    future = future_of(study_of(tmp_path, stock | {"recruitment": {"resample_shares": True}}))
    state, first = future.step(LAST_YEAR + 1, future.start, np.zeros(2))
    second = np.asarray(future.step(LAST_YEAR + 2, state, np.zeros(2))[1].parts.recruits)[..., 0].ravel()
    by_year, static = future.timeline.b0_by_area()
    found = np.asarray(first.parts.recruits)[..., 0].ravel(), second / second.sum(), by_year[:, -1, 0], static[:, 0]
    np.testing.assert_allclose(found, [[100, 300], [0.6, 0.4], [0.6 * B0, 0.4 * B0], [0.9 * B0, 0.1 * B0]])
    assert "areas.bay.recruit_share" not in quantities(future.model)  # it would move B0, and not the fish


def test_f_counts_an_area_that_is_empty_on_1_january(tmp_path):
    """Every fish spends the second season in the bay."""
    out = {"from_area": "shelf", "to_area": "bay", "share": 1.0, "seasons": [1]}
    back = {"from_area": "bay", "to_area": "shelf", "share": 1.0, "seasons": [2]}
    stock = {"seasons": 2, "areas": {"shelf": {}, "bay": {"recruit_share": 0.0}}, "movement": {"a": out, "b": back}}
    model = model_of(tmp_path, stock | {"fleets": {"trawl": {"area": "bay", "seasons": [0.0, 1.0]}}})
    conditions = compiled(static=1, brief=True)(historical_conditions)(model, model.central_values[:, None])
    np.testing.assert_allclose(np.squeeze(conditions.f_weights), [[1, 0], [0, 1]], atol=1e-12)


def test_a_fleet_keeps_to_the_places_and_seasons_of_its_catch(tmp_path):
    write_csv(tmp_path / "local.csv", ["year", "season", "area", "catch"], [(year, 2, "bay", 5) for year in YEARS])
    write_csv(tmp_path / "f.csv", ["year", "f"], [(year, 0.2) for year in YEARS])
    catch = {"data": "local.csv", "f": {"data": "f.csv"}, "allocation": "relative_f"}
    stock = {"seasons": 2, "catch": catch, "fleets": {"trawl": {"relative_f": 1.0}}}
    model = model_of(tmp_path, AREAS | stock | {"indices": {"survey": {"selectivity": "trawl"}}})
    found = model.data.f[-1].ravel().tolist(), model.relative_f.ravel().tolist(), model.structure.surveys[0].area
    assert found == ([0, 0, 0, 0.2], [0, 0, 0, 1], 1)


def test_shares_of_a_later_year_do_not_stand_for_the_years_before(tmp_path):
    fleets = {"trawl": {"share": {"2030": 0.2}}, "line": GEAR | {"share": {"2030": 0.8}}}
    with pytest.raises(InputError, match=r"no value before 2030.*2021"):
        model_of(tmp_path, {"fleets": fleets}, catch={"trawl": CATCH / 2, "line": CATCH / 2})


def test_fbar_changes_a_fit_that_starts_at_an_f(tmp_path):
    def is_same_fit(stock):
        return len({model_of(tmp_path, stock | more).fit_fingerprint for more in ({}, {"f_ages": [1, 2]})}) == 1

    assert is_same_fit({})
    assert not is_same_fit({"initial": {"f": 0.2}})


def test_a_column_of_draws_that_is_blank_is_refused(tmp_path):
    write_csv(tmp_path / "draws.csv", ["draw", "recruitment.r0", "natural_mortality"], [(1, 500, ""), (2, 600, "")])
    with pytest.raises(InputError, match="natural_mortality is blank"):
        model_of(tmp_path, {"draws": {"data": "draws.csv"}})


def test_draws_in_order_of_size_are_not_sampled_in_silence(tmp_path):
    write_csv(tmp_path / "draws.csv", ["draw", "recruitment.r0"], [(n, 500 + n) for n in range(1, 201)])
    model = model_of(tmp_path, {"draws": {"data": "draws.csv"}})
    assert "recruitment.r0 is 525.5, against 600.5" in " ".join(model_cautions(Trial("base", model, replicates=50)))
    assert not model_cautions(Trial("base", model, replicates=200))


@pytest.mark.validation
def test_a_real_index_of_fish_that_the_model_lacks_is_refused(tmp_path):
    stock = {"areas": {"shelf": {}, "bay": {"recruit_share": 0.0}}, "fleets": {"trawl": {"area": "shelf"}}}
    with pytest.raises(InputError, match=r"indices.survey.*no fish for it in 2001"):
        stocks.monitoring(tmp_path, stock | {"indices": {"survey": {"area": "bay"}}})


@pytest.mark.validation
def test_a_given_f_that_does_not_take_the_catch_is_said(tmp_path):
    write_csv(tmp_path / "f.csv", ["year", "f"], [(year, 0.0001) for year in YEARS])
    assert "the given F takes" in cautions(future_of(study_of(tmp_path, {"catch": {"f": {"data": "f.csv"}}})))


@pytest.mark.validation
def test_a_decision_table_has_the_last_years_reference_points(tmp_path):
    """A simulated composition reaches ten years back, to before the weights were doubled."""
    stock = {
        "recruitment": {"r0": {"start": R0}, "steepness": 1.0, "deviations": "none"},
        "weight": {"multiplier": {"2001": 1.0, "2016": 2.0}},
        "compositions": {"ages": {"source": "trawl", "by": "age"}},
        "decision_table": {"years": 1},
    }
    found = project_draws(model_of(tmp_path, stock), np.log([[R0]]), np.zeros((1, 1)), 1)
    best = max(stocks.equilibrium(f, h=1.0)[1] for f in np.linspace(0.2, 3, 2000))
    assert found.msy[0] == pytest.approx(2 * best, rel=1e-5)


@pytest.mark.validation
def test_a_fleet_that_lands_nothing_is_not_closed_by_a_tac_on_landings(tmp_path):
    stock = {"fleets": {"trawl": {"discards": {"share": 1.0}}, "line": GEAR}, "catch": {"tac_counts": "landings"}}
    with pytest.raises(InputError, match="takes nothing that the TAC counts"):
        stocks.monitoring(tmp_path, stock, catch={"trawl": CATCH / 2, "line": CATCH / 2})


@pytest.mark.validation
def test_a_fit_has_its_msy_at_the_shares_that_the_tac_counts(tmp_path):
    """Half of the dead catch is the trawl's, which lands half. So three quarters of the one-fleet MSY are landed."""
    stock = {"fleets": {"trawl": {"discards": {"share": 0.5}}, "line": GEAR}, "catch": {"tac_counts": "landings"}}
    stock["recruitment"] = {"r0": {"start": R0}, "deviations": "none"}
    model = model_of(tmp_path, stock, catch={"trawl": CATCH / 2, "line": CATCH / 2})
    best = max(stocks.equilibrium(f)[1] for f in np.linspace(0.1, 0.6, 2000))
    assert point_values(model, np.log([R0]))["single"]["msy"] == pytest.approx(0.75 * best, rel=1e-6)
