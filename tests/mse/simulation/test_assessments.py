"""An age-structured assessment, its shortcut and its timing, in the closed loop."""

import contextlib
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.simulation.cautions import procedure_cautions
from mse.simulation.closed_loop import run_loop
from mse.simulation.preparation import prepare
from mse.simulation.tasks import plan
from mse.statistics.assessment_errors import error_model
from mse.study.documents.document import merge
from mse.study.study import load_study, study_from
from operating_models.futures.projection import Projection
from operating_models.observation.sample_errors import ageing_matrix
from operating_models.settings.observations import AgeingError
from procedures import Event
from tests import stocks
from tests.stocks import write_study

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
slow = pytest.mark.validation
CASES = Path(__file__).parents[2] / "cases"
SAMPLED = {
    "fleets": {"trawl": {"selectivity": {"by_age": (1 / (1 + np.exp(-1.5 * (stocks.AGES - 2.5)))).tolist()}}},
    "indices": {"survey": {"data": "remove", "simulate_from": 2001, "selectivity": "trawl", "timing": 0.5}},
    "compositions": {"ages": {"source": "trawl", "by": "age", "simulate_from": 2001}},
    "estimates": {"numbers_at_age": {"sd": 0.1}},
}
FULL = {"name": "catch_at_age", "biology_from": "base", "selectivity": {"survey": "trawl"}}
SHORTCUT = {"name": "shortcut", "quantities": ["numbers_at_age"], "biology_from": "base"}
RULE = {"rule": "ices_advice", "f_target": 0.2, "btrigger": 1}
SEASONAL = {"seasons": 2, "fleets": {"trawl": {"seasons": [0.5, 0.5]}}}
ICES = {"data_lag": 2, "agreed_catches": {"2021": 100}}


def outcomes(study):
    """Each procedure's detailed outcome under the first operating model."""
    task = plan(study, prepare(study).operating_models, in_memory=True)[0]
    monitoring = task.world.monitoring()
    return {name: run_loop(monitoring, each, study.schedule, detailed=True) for name, each in study.procedures.items()}


def outcome(folder, procedure, stock=None, **study):
    study = {"replicates": 3, "last_year": 2026, "procedures": {"only": procedure}} | study
    return outcomes(load_study(write_study(folder, merge(SAMPLED, stock or {}), **study)))["only"]


def case(name, **changes):
    file = CASES / name / "study.toml"
    return study_from(merge(tomllib.loads(file.read_text("utf-8")), changes), file, name)


STEADY = {"recruitment": {"steepness": 1, "sigma": 0}, "estimates": {"numbers_at_age": {"sd": 0}}}


@pytest.mark.parametrize(
    "stock",
    [{}, {"spawning_time": 0.4, "f_ages": [2, 5]}, pytest.param({"sexes": 2}, marks=slow)],
    ids=["plain", "Fbar", "two sexes"],
)
def test_with_exact_numbers_the_realised_f_is_the_target(tmp_path, stock):
    found = outcome(tmp_path, RULE | {"estimator": SHORTCUT}, merge(STEADY, stock), management=ICES)
    assert found["fishing_mortality"][:, 1:] == pytest.approx(0.2, rel=1e-7)
    assert found["estimated_spawning_biomass"][:, :-2] == pytest.approx(found["spawning_biomass"][:, :-2])
    assert found["trace/forecast_spawning_biomass"][:, 1:] == pytest.approx(found["spawning_biomass"][:, 1:])


def test_exact_numbers_of_the_coming_year_hold_its_noise_in_survival(tmp_path):
    found = outcome(tmp_path, RULE | {"estimator": SHORTCUT}, STEADY | {"survival_sigma": 0.3})
    assert found["fishing_mortality"] == pytest.approx(0.2, rel=1e-9)


DISCARDING = {
    "catch": {"observed": "dead"},
    "fleets": {"trawl": {"discards": {"retention": {"by_age": [0.1, 0.5, 0.9, 1, 1, 1, 1, 1]}}}},
}


@pytest.mark.parametrize("stock", [{}, pytest.param(DISCARDING, marks=slow)], ids=["plain", "discards"])
def test_with_exact_data_and_the_right_model_the_realised_f_is_the_target(tmp_path, monkeypatch, stock):
    monkeypatch.setattr("operating_models.futures.monitoring.multinomial", lambda expected, chance: expected.copy())
    exact = FULL | {"index_sd": 0.002, "catch_sd": 0.002, "sample_size": 1e6, "selectivity": {"survey": "all"}}
    stock = merge(merge(STEADY, stock), {"indices": {"survey": {"sd": 0, "selectivity": "all"}}})
    found = outcome(tmp_path, RULE | {"estimator": exact}, stock, management=ICES)
    assert found["fishing_mortality"][:, 1:] == pytest.approx(0.2, rel=1e-3)


def test_only_an_ices_rule_without_a_forecast_gets_the_caution(tmp_path):
    rule = {"rule": "ices_msy", "btrigger": 1}
    plain = {"name": "shortcut", "quantities": ["spawning_biomass", "fmsy"]}
    estimators = {"full": FULL, "short": SHORTCUT, "lagging": plain}
    procedures = {name: rule | {"estimator": each} for name, each in estimators.items()}
    stock = merge(SAMPLED, {"estimates": {name: {} for name in ("ofl", "spawning_biomass", "fmsy")}})
    (caution,) = procedure_cautions(load_study(write_study(tmp_path, stock, procedures=procedures)))
    assert caution.startswith("The rule ices_msy, in lagging, has no forecast")


@slow
def test_the_forecast_removes_the_lag_of_the_older_ices_rule():
    """What is left is the error in the recruits of two years, as the stock climbs its curve."""
    estimator = SHORTCUT | {"quantities": ["numbers_at_age", "fmsy"], "recruitment_years": 1, "omitted_years": 0}
    study = case(
        "ices-rule-lag",
        operating_models={"base": {"estimates": {"numbers_at_age": {}}}},
        procedures={"forecast": RULE | {"estimator": estimator, "f_target": "Fmsy"}},
    )
    found = outcomes(study)
    over_fmsy = {name: each["fishing_mortality"][0, 1:] / each["trace/fmsy"][0, 1:] for name, each in found.items()}
    assert over_fmsy["ices"][:3] == pytest.approx([0.72, 0.46, 0.64], abs=0.005)
    assert over_fmsy["forecast"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("keys", "correlation"), [({}, 1), ({"shared": False}, 0)])
def test_one_assessments_estimates_share_their_error(keys, correlation):
    study = case("shortcut-errors", last_year=2021, operating_models={"base": {"estimates": {"ofl": keys}}})
    found = outcomes(study)["ices"]
    logs = np.log([found["trace/ofl"][:, 0], found["trace/spawning_biomass"][:, 0]])
    assert np.corrcoef(logs)[0, 1] == pytest.approx(correlation, abs=1e-9 if correlation else 0.2)


def test_the_calibration():
    errors = np.log(np.array([[110, 120, 105, 95], [90, 85, 100, 115]]) / 100)
    assert error_model(errors, np.arange(4)) == pytest.approx((1.02504, 0.112740, 0.479363), rel=5e-6)
    assert error_model(errors, 3 * np.arange(4)).autocorrelation == pytest.approx(0.479363 ** (1 / 3), rel=5e-6)


def test_ageing_error_and_overdispersion(tmp_path):
    assert ageing_matrix(AgeingError(cv=0.1), np.arange(9))[3, 2:5] == pytest.approx([0.0478, 0.9044, 0.0478], abs=5e-5)
    ages, shifted = SAMPLED["compositions"]["ages"], np.eye(8)[[1, 2, 3, 4, 5, 6, 7, 7]]
    samples = {"spread": ages | {"overdispersion": 40}, "old": ages | {"ageing_error": {"matrix": shifted.tolist()}}}
    monitoring = stocks.monitoring(tmp_path, merge(SAMPLED, {"compositions": samples}), replicates=1000)
    projection = Projection(monitoring)
    plain, spread, old = (
        projection.observe("composition", name, last_year=2002, bins=(8,))[-1] / 100 for name in ("ages", *samples)
    )
    p = plain.mean(0)
    assert (p * (1 - p)).sum() / spread.var(0).sum() == pytest.approx(29.29, rel=0.06)
    assert spread.mean(0) == pytest.approx(p, abs=0.01)
    assert old.mean(0) == pytest.approx(p @ shifted, abs=0.01)


SPY = """
import numpy as np
from mse import Advice

def spy(seen):
    survey, catch = seen.index("survey"), seen.catch
    trace = {"survey": survey.last_year, "ages": seen.age_composition("ages").last_year, "catch": catch.last_year}
    trace |= {"interval": seen.interval, "value": survey.at(survey.last_year)}
    return Advice(seen.year - 1900, trace=trace)

def cut(seen, *, to=10.0):
    survey = seen.index("survey")
    return Advice(to if survey.last_year == seen.year else 100, trace={"value": survey.at(seen.year)})

def stop(seen):
    none = Advice(effort=0 * seen.index("survey").latest())
    return Advice(fleets={"trawl": none, "line": none})

def recruits(seen, estimate):
    stock = estimate.forecast.stock
    return Advice(100, trace={"estimated": stock.recruitment.at(stock.year + 1)})

def close_on_lengths(seen):
    return 0 * seen.mean_length("lengths").latest()

def fleets(seen):
    line, trawl = (seen.fleet_catch(name).latest() for name in ("line", "trawl"))
    return Advice(100, trace={"rest": seen.catch.latest() - line, "trawl": trawl})
"""


def test_each_series_has_its_lag_and_decisions_fall_in_the_listed_years(tmp_path):
    timing = ICES | {"lags": {"survey": 1, "ages": 3}, "decision_years": [2022, 2023, 2026], "interval": 2}
    found = outcome(tmp_path, {"rule": "rules.py:spy"}, code=SPY, management=timing, last_year=2029)
    assert list(found["tac"][0]) == [100, 122, 123, 123, 123, 126, 126, 128, 128]
    years = np.array([2022, 2023, 2026, 2028])
    seen = {name: list(found[f"trace/{name}"][0, years - 2021]) for name in ("survey", "catch", "ages", "interval")}
    assert seen == {"survey": [*years - 1], "catch": [*years - 2], "ages": [*years - 3], "interval": [1, 3, 2, 2]}


@pytest.mark.parametrize("revise", [False, True])
def test_a_survey_in_the_advice_year_sees_the_fishing_so_far(tmp_path, revise):
    """The provisional TAC is the first advice of 100, or else last year's 160. Half of it is caught by the survey."""
    provisional, timing = 100 if revise else 160, {"lags": {"survey": 0}, "revise": revise, "last_tac": 160}
    found = outcome(tmp_path / "a", {"rule": "rules.py:cut"}, code=SPY, management=timing)
    assert found["trace/value"][:, 0] == pytest.approx(
        outcome(tmp_path / "b", stocks.constant(provisional))["observed_index/survey"][:, 0], rel=1e-12
    )
    assert found["catch"][:, 0] == pytest.approx(provisional / 2)
    assert (found["events"][:, 0] == Event.ALREADY_CAUGHT).all()


@pytest.mark.parametrize(("early", "caught"), [(0.9, 190), (0.0, 100)])
def test_the_catch_before_a_survey_follows_the_seasons(tmp_path, early, caught):
    """The survey is in the middle of the second season, and the provisional TAC is 200."""
    stock = {"seasons": 2, "fleets": {"trawl": {"seasons": [early, 1 - early]}}, "indices": {"survey": {"season": 2}}}
    stock["estimates"] = "remove"
    timing = {"lags": {"survey": 0}, "last_tac": 200}
    found = outcome(tmp_path, {"rule": "rules.py:cut"}, stock, code=SPY, management=timing, last_year=2022)
    assert found["catch"][:, 0] == pytest.approx(caught)
    index = pd.DataFrame({"year": [2021], "value": [1.0]})
    advice = mse.advise(tmp_path / "study.toml", procedure="only", year=2021, indices={"survey": index})
    assert advice.tac == pytest.approx(caught)


def two_seasons(tmp_path, procedure, **management):
    """The trawl takes 70% of the catch, all before the survey, and the line fishes after it."""
    fleets = {"trawl": {"seasons": [1, 0]}, "line": {"seasons": [0, 1], "selectivity": "maturity"}}
    stock = {"seasons": 2, "fleets": fleets, "indices": {"survey": {"season": 2, "timing": 0}}, "estimates": "remove"}
    study = {"catch": {"trawl": 0.7 * stocks.CATCH, "line": 0.3 * stocks.CATCH}, "code": SPY, "last_year": 2022}
    found = outcome(tmp_path, procedure, stock, management={"lags": {"survey": 0}} | management, **study)
    index = {"survey": pd.DataFrame({"year": [2021, 2022], "value": [1.0, 1.0]})}
    return found, [mse.advise(tmp_path / "study.toml", procedure="only", year=y, indices=index) for y in (2021, 2022)]


@pytest.mark.parametrize(
    ("controls", "tacs"),
    [
        ({"closed_seasons": [1]}, [10, 10]),
        ({"fleets": {"trawl": {"outside_tac": True}}}, [10, 10]),
        ({"fleets": {"trawl": {"share": 0.4}}}, [80, 32]),
    ],
)
def test_the_catch_before_a_survey_follows_the_controls(tmp_path, controls, tacs):
    found, advice = two_seasons(tmp_path, {"rule": "rules.py:cut", "controls": controls}, last_tac=200)
    assert found["tac"] == pytest.approx(np.tile(tacs, (3, 1)))
    assert [each.tac for each in advice] == pytest.approx(tacs)


def test_each_fleet_has_used_its_own_effort_before_a_survey(tmp_path):
    found, (advice, _) = two_seasons(tmp_path, {"rule": "rules.py:stop", "controls": {"set_by_rule": ["effort"]}})
    assert [advice.controls[f"fleets.{name}.effort"] for name in ("trawl", "line")] == [1, 0]
    assert found["fleet_catch/trawl"].all()
    assert not found["fleet_catch/line"].any()


@pytest.mark.parametrize(
    ("stock", "lags"),
    [
        ({"indices": {"eggs": {"measures": "spawning_biomass", "sd": 0.1, "simulate_from": 2001}}}, {"eggs": 0}),
        ({"compositions": {"ages": {"first_bin": 4}}}, {"ages": 1}),
    ],
)
def test_newer_data_that_cannot_see_recruits_leave_the_recent_mean(tmp_path, stock, lags):
    procedure = {"estimator": FULL, "rule": "rules.py:recruits"}
    found = outcome(tmp_path, procedure, stock, code=SPY, management=ICES | {"lags": lags}, last_year=2024)
    assert np.isfinite(found["trace/assumed_recruitment"][:, 1:]).all()
    assert np.isnan(found["trace/estimated"]).all()
    assert not found["events"].any()


@pytest.mark.parametrize(
    ("peak", "f", "f_ages", "warns"),
    [(0.8, 0.2, None, True), (1, 0.2, None, False), (0.8, "F40", None, False), (0.8, 0.2, [3, 6], False)],
)
def test_a_stated_f_on_another_scale_brings_a_caution(tmp_path, peak, f, f_ages, warns):
    stock = {"fleets": {"trawl": {"selectivity": {"by_age": (peak * stocks.SELECTIVITY).tolist()}}}}
    stock |= {"f_ages": f_ages} if f_ages else {}
    procedures = {"only": RULE | {"estimator": FULL, "f_target": f}}
    notes = prepare(load_study(write_study(tmp_path, merge(SAMPLED, stock), procedures=procedures))).notes
    assert any("peaks at 0.80" in note for note in notes) == warns
    assert any("peaks at" in note for note in notes) == warns


def test_a_sample_of_lengths_has_the_time_of_its_survey(tmp_path):
    stock = {"growth": {"asymptotic_length": 60, "growth_rate": 0.3}}
    stock["compositions"] = {"lengths": {"source": "survey", "by": "length"}}
    timing = {"lags": {"lengths": 0}, "last_tac": 200}
    found = outcome(tmp_path, {"rule": "rules.py:close_on_lengths"}, stock, code=SPY, management=timing)
    assert found["catch"][:, :2] == pytest.approx(np.tile([100, 50], (3, 1)))


@pytest.mark.parametrize("source", ["survey", "trawl"])
def test_ages_that_are_newer_than_every_index_improve_the_forecast(tmp_path, source):
    stock = {"indices": {"survey": {"sd": 0.05}}, "recruitment": {"projection_sigma": 0.8}}
    sample = {"by": "age", "simulate_from": 2001, "sample_size": 2000}
    stock["compositions"] = {"ages": sample, "newer": sample | {"source": source}}
    procedure, errors = RULE | {"estimator": FULL | {"index_sd": 0.05}}, []
    for lag in (3, 1):
        timing = {"data_lag": 3, "last_tac": 100, "lags": {"newer": lag}}
        found = outcome(tmp_path, procedure, stock, management=timing, replicates=30, last_year=2025)
        errors.append(np.log(found["fishing_mortality"][:, -1] / 0.2).std())
    assert errors[1] < 0.8 * errors[0]


def test_the_calibration_leaves_out_what_the_forecast_assumes(tmp_path):
    """Recruits that spawn, late spawning and wrong weights all put errors in the SSB of T + 1."""
    stock = {"maturity": {"by_age": [0.8, *[1] * 7]}, "spawning_time": 0.7}
    stock["estimates"] = {"numbers_at_age": {"sd": 0, "bias": 1.2}}
    procedures = {"only": RULE | {"estimator": SHORTCUT | {"weight": (2 * stocks.WEIGHT).tolist()}}}
    file = write_study(tmp_path, merge(SAMPLED, stock), procedures=procedures, replicates=3, last_year=2024)
    with mse.run(file, tmp_path / "out"):
        row = pd.read_csv(tmp_path / "out" / "assessments.csv").iloc[0]
    assert (row["shortcut_bias"], row["shortcut_sd"]) == pytest.approx((1.2, 0), abs=1e-9)


def test_a_survey_in_the_advice_year_improves_the_forecast(tmp_path):
    stock = {"indices": {"survey": {"sd": 0.05, "timing": 0}}, "recruitment": {"projection_sigma": 0.8}}
    procedure, errors = RULE | {"estimator": FULL | {"index_sd": 0.05}}, []
    for lag in (2, 0):
        timing = ICES | {"lags": {"survey": lag}}
        found = outcome(tmp_path, procedure, stock, management=timing, replicates=30, last_year=2024)
        errors.append(np.log(found["fishing_mortality"][:, -1] / 0.2).std())
    assert errors[1] < 0.6 * errors[0]


def test_paths_and_banking_reach_the_fleets(tmp_path):
    found = outcome(tmp_path, RULE | {"estimator": SHORTCUT, "banking": 0.1}, management={"interval": 3})
    transfers = 0.1 * found["tac"] * np.tile([-1, 1], 3)
    assert found["catch"] == pytest.approx(found["tac"] + np.diff(transfers, prepend=0))
    path = {"estimator": SHORTCUT, "rule": "p_star_path", "category": 1}
    found = outcome(tmp_path, path, management={"interval": 3})
    assert pytest.approx(np.array([found[f"trace/acl_year_{n}"][:, 0] for n in (1, 2, 3)])) == found["catch"][:, :3].T


@slow
def test_the_fleets_reported_catches_add_up(tmp_path):
    stock = {"fleets": {"line": {"selectivity": "maturity"}}, "catch_error": {"sd": 0.2}}
    catch = {"trawl": 0.75 * stocks.CATCH, "line": 0.25 * stocks.CATCH}
    found = outcome(tmp_path, {"rule": "rules.py:fleets"}, stock, code=SPY, catch=catch)
    assert found["trace/trawl"] == pytest.approx(found["trace/rest"])
    assert found["trace/trawl"][:, 1:] == pytest.approx(0.75 * found["observed_catch"][:, :-1])


def test_copied_biology_is_the_central_history_and_never_a_draw_or_the_future(tmp_path):
    stock = {"natural_mortality": {"2001": 0.2, "2010": {"low": 0.2, "high": 0.4}, "2023": 0.5}, "female_fraction": 0.5}
    stock["changes"] = [{"quantity": "growth", "year": 2021, "factor": 0.5}]
    procedures = {"copy": {"estimator": FULL}, "wrong": {"estimator": FULL | {"natural_mortality": [0.1] * 8}}}
    study = load_study(write_study(tmp_path, merge(SAMPLED, stock), procedures=procedures))
    copy, wrong = (each.build().estimator.settings for each in study.procedures.values())
    assert {year: row[0] for year, row in copy["natural_mortality"].items()} == pytest.approx(
        {"2001": 0.2, "2010": 0.3}
    )
    assert copy["weight"] == {"2001": pytest.approx(stocks.WEIGHT)}
    assert copy["maturity"] == {"2001": pytest.approx(stocks.MATURITY / 2)}
    assert wrong["natural_mortality"] == (0.1,) * 8


@pytest.mark.parametrize(
    ("stock", "study", "words"),
    [
        ({}, {"procedures": {"a": {"estimator": FULL | {"biology_from": "bass"}}}}, "Did you mean 'base'"),
        ({}, {"procedures": {"a": {"estimator": "catch_at_age"}}}, "biology_from"),
        ({"compositions": "remove"}, {}, "no age sample"),
        (
            {"natural_mortality": {"start": 0.2}, "indices": stocks.STOCK["indices"]},
            {},
            "a natural_mortality of its own",
        ),
        (SEASONAL, {}, "no one set of numbers at age"),
        (SEASONAL | {"estimates": "remove"}, {}, "name a simpler operating model"),
        ({"compositions": {"ages": {"ageing_error": {"matrix": [[1]]}}}}, {}, "Give 8 rows of 8"),
        ({}, {"management": {"lags": {"surve": 1}}}, "Did you mean 'survey'"),
        ({}, {"management": {"lags": {"ages": 0}}}, "cannot come before its TAC"),
        ({}, {"management": {"revise": True}}, "no new data"),
        ({}, {"management": {"decision_years": [2022, 2024]}}, "from 2021"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(tmp_path, stock, study, words):
    table = merge(SAMPLED, {key: value for key, value in stock.items() if key != "indices"})
    if "indices" in stock:
        table["indices"] = stock["indices"]
    with pytest.raises(mse.InputError, match=words):
        load_study(write_study(tmp_path, table, **{"procedures": {"a": {"estimator": FULL}}} | study))


def test_a_run_reports_how_the_assessments_did(tmp_path):
    procedures = {
        "full": RULE | {"estimator": FULL},
        "short": RULE | {"estimator": SHORTCUT},
        "flat": stocks.constant(9),
    }
    stock = merge(SAMPLED, {"compositions": {"ages": {"simulate_from": 2016}}})
    study = write_study(tmp_path, stock, procedures=procedures, replicates=4, last_year=2025)
    with pytest.warns(mse.StudyWarning, match=r"fewer years of age samples .* ages \(5 years\)"):
        results = mse.run(study, tmp_path / "out")
    with results:
        data = results.dataset.squeeze("operating_model").load()
    estimated = data["estimated_spawning_biomass"]
    assert np.isnan(estimated.sel(procedure="flat")).all()
    assert np.isnan(estimated.sel(year=2025)).all()
    errors = np.log(estimated / data["spawning_biomass"]).sel(procedure="full").values[:, :-1]
    by_year = pd.read_csv(tmp_path / "out/assessments_by_year.csv").query("procedure == 'full' and year > 2021")
    assert list(by_year["biomass_error_median"]) == pytest.approx(np.median(errors, axis=0))
    assert data["last_assessment"].sel(procedure="full", year=2024).values == pytest.approx(
        estimated.sel(procedure="full", year=2024).values
    )
    overall = pd.read_csv(tmp_path / "out/assessments.csv", index_col="procedure")
    assert (list(overall.index), list(overall["assessments"])) == (["full", "short"], [20, 20])
    line = f"estimates.numbers_at_age = {{ bias = {overall['shortcut_bias']['full']:.3f}"
    assert line in (tmp_path / "out/report.html").read_text("utf-8")


def test_tuning_searches_on_the_shortcut_and_confirms_in_full(tmp_path):
    wrong = FULL | {"natural_mortality": 0.5}
    procedures = {"full": RULE | {"estimator": wrong}, "short": RULE | {"estimator": SHORTCUT}}
    tune = {"parameters": {"f_target": {"low": 0.05, "high": 0.4}}, "statistic": "mean_catch", "target": 120}
    shared = {"procedures": procedures, "replicates": 6, "last_year": 2023}
    found = mse.tune(write_study(tmp_path, SAMPLED, tune=tune | {"search_on": "short"}, **shared), tmp_path / "out")
    tuned = RULE | {"f_target": found.values["full"]["f_target"]}
    assert list(found.values) == ["full"]
    shared["procedures"] = {name: each | tuned for name, each in procedures.items()}
    row = found.tables["tuned"].iloc[0]
    assert outcomes(load_study(write_study(tmp_path, SAMPLED, **shared)))["short"]["catch"].mean() == pytest.approx(
        120, rel=1e-3
    )
    assert outcomes(load_study(found.study))["full"]["catch"].mean() == pytest.approx(row["fresh_value"])
    assert any("used the estimator of short" in each for each in found.warnings)


def test_advice_on_real_data_is_the_loops_first_decision_with_its_working(tmp_path, command):
    counts = np.random.default_rng(1).multinomial(100, [0.1, 0.25, 0.25, 0.15, 0.1, 0.06, 0.04, 0.05], (2, 20))
    rows = [(2001 + y, ("trawl", "line")[f], a + 1, counts[f, y, a]) for f, y, a in np.ndindex(counts.shape)]
    pd.DataFrame(rows, columns=["year", "fleet", "age", "count"]).to_csv(tmp_path / "ages.csv", index=False)
    samples = {f"{name}_ages": {"source": name, "by": "age", "data": "ages.csv"} for name in ("trawl", "line")}
    stock = {
        "fleets": {"line": {"selectivity": "maturity"}},
        "compositions": samples,
        "estimates": SAMPLED["estimates"],
    }
    procedures = {"full": {"estimator": FULL, "rule": "p_star_path", "category": 1}, "short": {"estimator": SHORTCUT}}
    timing = {"decision_years": [2021, 2023], "lags": {"line_ages": 3}}
    catch = {"trawl": 0.75 * stocks.CATCH, "line": 0.25 * stocks.CATCH[::-1]}
    study = write_study(
        tmp_path, stock, catch=catch, procedures=procedures, management=timing, last_year=2022, replicates=1
    )
    advice = mse.advise(study, procedure="full", year=2021)
    assert list(advice.tacs.values()) == pytest.approx(outcomes(load_study(study))["full"]["tac"][0], rel=1e-9)
    assert {each.name: max(each.values) for each in advice.data}["line_ages"] == 2018
    assert advice.assessment.options[0]["catch"] == pytest.approx(advice.tac)
    assert advice.assessment.by_year[-1]["spawning_biomass"] == advice.working["assessed_spawning_biomass"]
    printed = command("advise", study, "--procedure", "full", "--year", 2021).out
    assert all(words in printed for words in (", then ", "Catch options for 2021", "mohns_rho"))

    (tmp_path / "total.csv").write_text("year,catch\n2021,90\n2022,95\n", encoding="utf-8")
    refused = command("advise", study, "--procedure", "full", "--year", 2023, "--catch", tmp_path / "total.csv")
    assert (refused.status, "the catch of the fleet trawl" in refused.err) == (2, True)
    assert "only in simulation" in command("advise", study, "--procedure", "short", "--year", 2021).err


def test_an_assessment_without_a_tac_can_wait_for_a_survey(tmp_path):
    def by_effort(seen, estimate):
        return mse.Advice(effort=0.8 + 0 * estimate.depletion)

    study = tomllib.loads(write_study(tmp_path, SAMPLED, replicates=2, last_year=2022).read_text("utf-8"))
    study["management"] = {"lags": {"survey": 0}}
    study["procedures"] = {"only": {"estimator": FULL, "rule": by_effort, "controls": {"set_by_rule": ["effort"]}}}
    with contextlib.chdir(tmp_path):
        found = outcomes(load_study(study))["only"]
    assert not found["events"].any()
    np.testing.assert_allclose(found["advised_effort"], 0.8)


def test_a_fleet_outside_the_tac_fishes_in_the_intermediate_year_and_on_top_of_the_advice(tmp_path):
    outside = {"controls": {"fleets": {"line": {"outside_tac": True}}}}
    procedures = {"assessed": RULE | {"estimator": SHORTCUT} | outside, "constant": stocks.constant(100) | outside}
    stock = merge(SAMPLED, STEADY | {"fleets": {"line": {"selectivity": "maturity"}}})
    catch = {"trawl": 0.6 * stocks.CATCH, "line": 0.4 * stocks.CATCH}
    settings = {"catch": catch, "procedures": procedures, "management": ICES, "last_year": 2024, "replicates": 2}
    found = outcomes(load_study(write_study(tmp_path, stock, **settings)))["assessed"]
    # The agreed catch of 2021 is of both fleets, and the TACs after it are the trawl's.
    expected = [100, *(found["tac"][0, 1:3] + found["fleet_catch/line"][0, :2])]
    assert found["trace/intermediate_catch"][0, 1:] == pytest.approx(expected)
    notes = stocks.simulated(tmp_path, stock, **settings).attrs["notes"]
    assert "The TAC of assessed builds on a catch of all fleets, past or forecast, and does not cover line" in notes

    scaled = {"only": stocks.FEEDBACK | outside}
    study = write_study(tmp_path, {"fleets": stock["fleets"]}, catch=catch, procedures=scaled)
    assert "does not cover line" in " ".join(mse.advise(study, procedure="only", year=2021).warnings)


def test_an_assessment_beside_a_size_limit_is_cautioned_although_the_stock_has_no_discards(tmp_path):
    limit = {"controls": {"minimum_length": 45}}
    procedures = {"plain": RULE | {"estimator": FULL}, "full": RULE | {"estimator": FULL} | limit}
    procedures["short"] = RULE | {"estimator": SHORTCUT} | limit
    stock = SAMPLED | {"growth": {"asymptotic_length": 60, "growth_rate": 0.3, "age_at_zero_length": 0}}
    said = " ".join(procedure_cautions(load_study(write_study(tmp_path, stock, procedures=procedures))))
    assert 'of full fits and advises a catch that counts "landings", and the TAC counts "dead"' in said
    assert "The shortcut in short knows" in said
