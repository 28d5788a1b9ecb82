import tomllib

import numpy as np
import pytest
from pydantic import ValidationError

from mse.errors import InputError
from mse.statistics import evaluate
from mse.statistics.design import Horizon
from mse.statistics.evaluation import check_evaluation
from mse.statistics.settings import Evaluation
from tests.mse.statistics.made_up import results, summarised

OWN = '''
def poor_years(futures, *, floor=1):
    """Years with a poor catch."""
    return (futures.catch < floor).sum(axis=1)

def one_number(futures):
    return futures.catch.mean()

def misspelt(futures):
    return futures.catches[:, 0]

def leaves_some_out(futures):
    return futures.catch[:, 0] * float("nan")

def meddles(futures):
    futures.catch[:] = 0
    return futures.catch[:, 0]
'''


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "own.py").write_text(OWN, encoding="utf-8")
    return tmp_path


def check(text, folder):
    """A run of 2021-2045 with its first decision in 2023."""
    evaluation = Evaluation.model_validate(tomllib.loads(text))
    check_evaluation(evaluation, Horizon(2021, 2023, 2045, 3), folder, ["base"], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('statistics = ["PKG"]', "statistics.PKG: there is no built-in statistic 'PKG'. Did you mean 'PGK'"),
        ('statistics = ["Br30"]', "the window is 2023-2052, but the procedures govern 2023-2045"),
        ('statistics = ["AvC30"]', "whose name does not fix its years"),
        ("statistics.PGK.years = [2020, 2030]", "statistics.PGK.years: the window is 2020-2030"),
        ("statistics.PGK.years = [1, 30]", "Choose calendar years"),
        ("statistics.PGK.years = [2040, 2030]", "after its end"),
        ("statistics.PGK.first_years = 30", "the window is 2023-2052"),
        ("statistics.PGK.last_years = 24", "the window is 2022-2045"),
        ("statistics.PGK = {year = 2030, decade = 1}", "both set the window"),
        ("statistics.PGK.limit = 0.4", "PGK does not use 'limit'"),
        ("statistics.PGK.quantile = 0.5", "PGK does not use 'quantile'"),
        ('statistics.PGK.relative_to = "b0"', "against SSBmsy"),
        ("statistics.Prob2.limit = 5000", 'add relative_to = "absolute"'),
        ('statistics.Prob2.relative_to = "absolute"', "has no default"),
        ("statistics.VarC.first_years = 3", "fewer than two decisions"),
        ("statistics.rebuilt.year = 2030", "by_year"),
        ('objectives = [{statistic = "pgk", at_least = 0.6}]', "Did you mean 'PGK'"),
        ('objectives = [{statistic = "PGK", at_least = 60}]', "Write 60% as 0.6"),
        ('objectives = [{statistic = "PGK"}]', "needs either"),
        ('objectives = [{statistic = "PGK", at_least = 0.6, over = "bass"}]', "Did you mean 'base'"),
        (
            'objectives = [{statistic = "PGK", at_least = 0.6, over = "robustness"}]',
            "no operating model is in",
        ),
        ('statistics.x.function = "own.py:poor_years"', "Add better"),
        ('statistics.x = {function = "own.py:poor_years", better = "lower", parameters.flor = 1}', "flor"),
        ('statistics.x = {function = "own.py:one_number", better = "lower"}', "one number per replicate"),
        ('statistics.x = {function = "own.py:misspelt", better = "lower"}', "no 'catches'"),
    ],
)
def test_refused_before_any_work(text, message, folder):
    with pytest.raises(InputError) as refusal:
        check(text, folder)
    assert message in str(refusal.value)


@pytest.mark.parametrize("entry", [{"limt": 1}, {"limit": float("nan")}, {"limit": True}, {"quantile": 5}])
def test_keys_and_types_are_checked(entry):
    with pytest.raises(ValidationError):
        Evaluation(statistics={"Prob1": entry})


def test_a_shortened_window_is_stated():
    summary = summarised(results(catch=np.ones(12), agreed=2), ["PGK", "LD"])
    assert all("2023-2032" in summary.statistics[name].formula for name in ("PGK", "LD"))


def test_the_standard_set_suits_a_run_of_one_year():
    assert {"final_depletion", "final_dynamic_depletion"} < set(summarised(results()).statistics)


def test_an_objective_brings_its_statistic():
    evaluation = Evaluation(statistics=["PGK"], objectives=[{"statistic": "LTY", "at_least": 0.5}])
    assert list(evaluation.entries) == ["mean_catch", "PGK", "LTY"]
    assert evaluation.needs_reference_yield and not Evaluation().needs_reference_yield


def test_prob3_brings_the_matching_prob1():
    summary = summarised(results(), {"risk": {"statistic": "Prob3", "limit": 0.6}})
    assert summary.estimate("risk_Prob1", "A").value == 1


def own(name, **settings):
    return Evaluation(statistics={"x": {"function": f"own.py:{name}", "better": "lower", **settings}})


def test_own_function_gets_its_window_and_parameters(folder):
    evaluation = own("poor_years", parameters={"floor": 50}, last_years=3)
    summary = evaluate(results(catch=[[0, 10, 10, 99], [0, 99, 99, 99]]), evaluation, folder)
    assert summary.estimate("x", "A")[:2] == (1, 1)
    assert "own.py:poor_years(floor = 50) on 2022-2024: Years with a poor catch" in summary.statistics["x"].formula


@pytest.mark.parametrize(("name", "message"), [("leaves_some_out", "NaN"), ("meddles", "read-only")])
def test_own_function_can_neither_drop_nor_change_replicates(name, message, folder):
    with pytest.raises(InputError, match=message):
        evaluate(results(catch=np.ones((2, 3))).copy(deep=True), own(name), folder)


def test_missing_values_are_not_read_as_safe():
    with pytest.raises(InputError, match="'spawning_biomass' has missing values"):
        summarised(results(spawning_biomass=[500, np.nan]))


def test_results_without_the_reference_yield_say_so():
    with pytest.raises(InputError, match="Run the study again"):
        summarised(results().drop_vars("reference_yield"), ["Yield"])
