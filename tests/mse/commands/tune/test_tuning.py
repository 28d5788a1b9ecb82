import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy.optimize import brentq
from scipy.stats import norm

import mse
from mse.commands.tune.settings import read_goal
from mse.study.study import load_study
from tests import stocks
from tests.stocks import FEEDBACK, constant

# With a catch that these rules set outright, each answer has a closed form.
RULES = """
import numpy as np
from mse import Estimate

def assess(seen, *, bias=1.0):
    return Estimate(ofl=bias * seen.last_tac, depletion=0.4)

def noisy(seen, *, level=50.0):
    return level * np.exp(0.3 * seen.normal("noise"))

def hill(seen, *, x=0.0):
    return 100 - 10 * (x - 2.1) ** 2

def product(seen, *, x=1.0, y=1.0):
    return x * y if seen.is_first_decision else x + 2 * y

def recent(seen, *, years: int = 3):
    return seen.catch.mean(years)

def jump(seen, *, x=0.0):
    return 40.0 if x < 1 else 80.0

def first_catch(futures):
    return futures.catch[:, 0]

def over_sixty(futures):
    return futures.catch[:, 0] > 60
"""
ESTIMATES = {"estimates": {"ofl": {}, "depletion": {}}}
RISK = {"risk": {"function": "rules.py:over_sixty", "better": "lower", "probability": True}}
BY_YEAR = {"first": {"statistic": "mean_catch", "year": 2021}, "second": {"statistic": "mean_catch", "year": 2022}}
LOWEST = {"AvC": {"function": "rules.py:first_catch", "better": "lower"}}


def write(folder, procedure, parameters, tune, stock=None, **study):
    procedure = {"rule": f"rules.py:{procedure}"} if isinstance(procedure, str) else procedure
    bounds = {key: {"low": low, "high": high} for key, (low, high) in parameters.items()}
    tune = {"statistic": "mean_catch", "procedures": ["p"], "parameters": bounds} | tune
    study = {"last_year": 2022, "replicates": 50, "procedures": {"p": procedure}, "tune": tune} | study
    return stocks.write_study(folder, stock, code=RULES, **study)


def test_a_lognormal_tail_is_tuned_to_its_closed_form_and_confirmed_on_other_futures(tmp_path):
    tune = {"statistic": "risk", "target": 0.2}
    study = write(tmp_path, "noisy", {"level": (10, 100)}, tune, statistics=RISK, replicates=3000)
    result = mse.tune(study, tmp_path / "out")
    z = norm.ppf(0.8)
    quantile_error = 0.3 * np.sqrt(0.2 * 0.8 / 3000) / norm.pdf(z)
    assert np.log(result.values["p"]["level"]) == pytest.approx(np.log(60) - 0.3 * z, abs=3 * quantile_error)

    row = pd.read_csv(tmp_path / "out/tuned.csv").iloc[0]
    assert row.search_value == pytest.approx(0.2, abs=0.001)
    assert row.fresh_error == pytest.approx(np.sqrt(0.2 * 0.8 / 3000), rel=0.1)
    assert row.fresh_value != row.search_value
    with mse.run(result.study, tmp_path / "again") as again:
        assert again.summary.set_index("statistic").value["risk"] == pytest.approx(row.fresh_value, rel=1e-12)


def test_the_f_that_halves_the_stock_is_that_of_the_equilibrium_equations(tmp_path):
    tune = {"statistic": "final_depletion", "target": 0.5}
    rule = {"rule": "true_f", "f": 0.1}
    study = write(tmp_path, rule, {"f": (0, 0.6)}, tune, stocks.DETERMINISTIC, last_year=2090)
    expected = brentq(lambda f: stocks.equilibrium(f)[0] / stocks.equilibrium(0)[0] - 0.5, 0, 1)
    result = mse.tune(study, tmp_path / "out")
    assert result.values["p"]["f"] == pytest.approx(expected, abs=1e-5)
    assert all("survey jumps" in each for each in result.warnings)


def test_a_product_is_maximised_on_its_limit(tmp_path):
    """x y under x + 2 y <= 20 is greatest at x = 10, y = 5."""
    tune = {"statistic": "first", "limits": [{"statistic": "second", "at_most": 20}]}
    study = write(tmp_path, "product", {"x": (1, 15), "y": (1, 9)}, tune, statistics=BY_YEAR)
    result = mse.tune(study, tmp_path / "out")
    x, y = result.values["p"].values()
    assert x + 2 * y <= 20 + 1e-7
    assert x * y == pytest.approx(50, rel=0.005)
    assert len(result.tables["trials"]) <= 401
    assert all("survey jumps" in each for each in result.warnings)
    study = write(tmp_path, "product", {"x": (1, 15), "y": (1, 9)}, tune | {"trials": 30}, statistics=BY_YEAR)
    with pytest.warns(mse.StudyWarning, match="had not settled"):
        mse.tune(study, tmp_path / "out")


def test_the_study_s_objectives_are_the_limits_and_clashing_values_are_passed_over(tmp_path):
    objectives = [{"statistic": "mean_catch", "at_least": 70}]
    bounds = {"floor": (0, 100), "cap": (0, 100)}
    study = write(tmp_path, constant(10), bounds, {"statistic": "AvC"}, objectives=objectives, statistics=LOWEST)
    floor, cap = mse.tune(study, tmp_path / "out").values["p"].values()
    assert 70 <= floor <= min(cap, 71)


@pytest.mark.parametrize(
    ("tune", "told"),
    [
        ({"target": 95}, "mean_catch runs from 20.0 to 80.0"),
        ({"trials": 30, "limits": [{"statistic": "mean_catch", "at_most": 5}]}, "mean_catch runs from 2"),
    ],
)
def test_what_is_out_of_reach_gets_the_range_that_is_not(tmp_path, command, tune, told):
    outcome = command("tune", write(tmp_path, constant(1), {"catch": (20, 80)}, tune), "--out", tmp_path / "out")
    assert (outcome.status, told in outcome.err) == (2, True)
    assert not (tmp_path / "out/tuned.toml").exists()


@pytest.mark.parametrize("target", [90, 99.95])  # the second lies above every value of the scan
def test_a_hill_is_noticed_and_its_lower_side_is_taken(tmp_path, target):
    with pytest.warns(mse.StudyWarning, match="meets the target at more than one value of x"):
        result = mse.tune(write(tmp_path, "hill", {"x": (0, 4)}, {"target": target}), tmp_path / "out")
    assert 2.1 - result.values["p"]["x"] == pytest.approx(np.sqrt((100 - target) / 10), abs=1e-4)


def test_a_jump_past_the_target_is_called_a_miss(tmp_path, command):
    outcome = command("tune", write(tmp_path, "jump", {"x": (0, 3)}, {"target": 60}), "--out", tmp_path / "out")
    assert "jumps past the target" in outcome.err
    assert "jumps past the target" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_target_that_breaks_an_objective_is_a_warning(tmp_path, command):
    objectives = [{"name": "Modest", "statistic": "mean_catch", "at_most": 30}]
    study = write(tmp_path, constant(1), {"catch": (20, 80)}, {"target": 50}, objectives=objectives)
    assert "fails the study's objective Modest" in command("tune", study, "--out", tmp_path / "out").err


def test_the_tuned_study_keeps_its_names_and_files_when_the_project_moves(tmp_path):
    project, name = tmp_path / "project", "<b>=$x^$"
    models = {
        "m": {"model": ["a.toml", "b.toml"], "indices": {"survey": {"data": {"file": "survey.csv"}}}},
        "n": {"like": "m", "model_set": "robustness", "catch": {"data": "catch.csv"}},
    }
    procedures = {name: {"rule": "rules.py:noisy", "cap": [200, 300]}, "untuned": {"rule": "rules.py:hill"}}
    tune = {"target": 70, "over": "m_b", "procedures": [name], "parameters": {"level": {"low": 10, "high": 100}}}
    study = write(project, "", {}, tune, operating_models=models, procedures=procedures, statistics=RISK)
    for file in ("a.toml", "b.toml"):
        (project / file).write_text(tomli_w.dumps(stocks.STOCK), encoding="utf-8")
    original, result = load_study(study), mse.tune(study, project / "deep/out")
    page = (project / "deep/out/report.html").read_text("utf-8")
    assert "<b>" not in page and "&lt;b&gt;=$x^$_200" in page
    assert str(tmp_path) not in result.study.read_text("utf-8")

    tuned = load_study(shutil.move(project, tmp_path / "moved") / "deep/out/tuned.toml")
    assert list(tuned.procedures) == list(original.procedures)
    assert {n: each.model for n, each in tuned.models.items()} == {n: each.model for n, each in original.models.items()}
    assert tuned.procedures[f"{name}_300"].document.table["level"] == result.values[f"{name}_300"]["level"]
    assert "level" not in tuned.procedures["untuned"].document.table


def test_dotted_keys_reach_every_part_of_a_procedure(tmp_path):
    def table(procedure, **values):
        study = load_study(write(tmp_path, procedure, {key: (x / 2, x) for key, x in values.items()}, {}, ESTIMATES))
        return read_goal(study).candidate("p", list(values.values())).document.table

    chain = table({"estimator": "shortcut", "rule": [{"name": "p_star", "sigma": 1}]}, **{"rule[1].probability": 0.3})
    assert chain["rule"] == [{"name": "p_star", "sigma": 1, "probability": 0.3}]
    cut = table(FEEDBACK | {"emergency_cut": True}, **{"emergency_cut.size": 0.5, "targets.survey": 2})
    assert (cut["emergency_cut"], cut["targets"]) == ({"size": 0.5}, {"survey": 2})


def test_whole_numbers_stay_whole(tmp_path):
    """The last n catches average 100 up to n = 4, then 102, 105, 108.6 and 112.5."""
    tune = {"target": 105, "parameters": {"years": {"low": 1, "high": 20, "whole": True}}}
    result = mse.tune(
        write(tmp_path, "recent", {}, tune | {"statistic": "first"}, statistics=BY_YEAR), tmp_path / "out"
    )
    assert repr(tomllib.loads(result.study.read_text("utf-8"))["procedures"]["p"]["years"]) == "6"


@pytest.mark.parametrize(
    ("parameters", "tune", "told"),
    [
        ({"capp": (1, 2)}, {}, "Did you mean 'cap'?"),
        ({"cap": (2, 1)}, {}, "tune.parameters.cap: low is not below high"),
        ({"cap": (-5, 1)}, {}, "procedures.p.cap at -5"),
        ({"mean_years": (1, 9)}, {}, "procedures.p.mean_years"),
        ({"targets.survey.x": (0, 1)}, {}, "has no such place"),
        ({"cap": (1, 2), "floor": (0, 1)}, {}, "a target takes one parameter"),
        ({"cap": (1, 2)}, {"statistic": "PGK", "target": 60}, "Write 60% as 0.6"),
        ({"cap": (1, 2)}, {"statistic": "PKG"}, "tune.statistic: there is no statistic 'PKG'"),
        ({"cap": (1, 2)}, {"over": "robustness"}, "tune.over"),
        ({"cap": (1, 2)}, {"procedures": ["q"]}, "there is no procedure 'q'"),
    ],
)
def test_check_refuses_a_bad_table(tmp_path, command, parameters, tune, told):
    outcome = command("check", write(tmp_path, FEEDBACK, parameters, {"target": 1} | tune))
    assert outcome.status == 2
    assert told in outcome.err
