import numpy as np
import pytest

from mse.statistics import csv_rows as tables
from mse.statistics import evaluate
from mse.statistics.settings import Evaluation
from tests.mse.statistics.made_up import fishery, results, summarised

NOISE = np.tile([-10.0, 10.0], 50)[:, None] * np.ones(2)  # (replicate, year), with a standard error near 1


def catches(*by_model):
    """Mean catches by model and procedure."""
    return np.array(by_model, float)[..., None, None] + NOISE


def verdicts(summary, objective=0):
    return list(summary.judgements[objective].verdicts.values())


def test_pass_fail_and_too_close():
    objectives = [{"statistic": "mean_catch", "at_least": 100}, {"statistic": "mean_catch", "at_most": 100}]
    summary = summarised(results(catch=catches([103, 101, 100, 97])), objectives=objectives)
    assert [one.outcome.split()[0] for one in verdicts(summary)] == ["pass", "too", "too", "fail"]
    assert [one.outcome.split()[0] for one in verdicts(summary, 1)] == ["fail", "too", "too", "pass"]
    # (1.984 * 10.05 / 1)^2 = 398; no number of replicates moves a value off the threshold.
    assert [one.replicates_needed for one in verdicts(summary)] == [None, 400, None, None]


@pytest.mark.parametrize(("cases", "of"), [(0, 20), (1, 40), (3, 40)])
def test_the_replicates_named_do_settle_a_probability(cases, of):
    def verdict(repeats):
        biomass = np.tile(np.where(np.arange(of) < cases, 100, 500), repeats)[:, None] * np.ones(2)
        objective = {"statistic": "Prob2", "at_most": 0.05}
        return verdicts(summarised(results(spawning_biomass=biomass), objectives=[objective]))[0]

    repeats = -(-verdict(1).replicates_needed // of)
    assert verdict(repeats).outcome == ("pass" if cases / of < 0.05 else "fail")
    assert verdict(repeats - 1).outcome == "too close to call"


def test_a_constant_catch_meets_its_own_level():
    dataset = results(catch=np.full((5, 7), 800 - 1e-10))
    summary = summarised(dataset, objectives=[{"statistic": "mean_catch", "at_least": 800}])
    assert summary.outcome("A") == "pass"


def test_weights_and_sets():
    dataset = results(catch=catches([120], [80], [20]), weights=[3, 1, 5], robustness=["M3"])
    scopes = ("pooled", "worst", "robustness", "M1")
    summary = summarised(dataset, objectives=[{"statistic": "mean_catch", "at_least": 100, "over": s} for s in scopes])
    assert [verdicts(summary, number)[0].estimate.value for number in range(4)] == [110, 80, 20, 120]
    assert [verdicts(summary, number)[0].outcome for number in range(4)] == ["pass", "fail", "fail", "pass"]
    assert summary.worst("mean_catch")[1] == ["M2"]


def test_every_model_must_pass_not_just_the_lowest():
    catch = np.array([103 + NOISE, 105 + 5 * NOISE])[:, None]
    objective = {"statistic": "mean_catch", "at_least": 100, "over": "worst"}
    assert summarised(results(catch=catch), objectives=[objective]).outcome("A") == "too close to call"


def test_the_worst_risk_is_the_highest():
    summary = summarised(results(spawning_biomass=np.array([500, 100])[:, None, None, None] + NOISE))
    assert (summary.estimate("Prob1", "A", "worst").value, summary.worst("Prob1")[1]) == (1, ["M2"])


def test_dominance_ignores_perfect_information_and_ties():
    dataset = results(
        catch=catches([200, 100, 90, 90, 100]),
        spawning_biomass=catches([900, 500, 500, 600, 500]),
        perfect=["A"],
    )
    objectives = [
        {"statistic": "mean_catch", "at_least": 1},
        {"statistic": "final_depletion", "at_least": 0.1},
    ]
    beaten_by = summarised(dataset, objectives=objectives).beaten_by
    assert beaten_by == {"A": [], "B": [], "C": ["B", "D", "E"], "D": [], "E": []}


def test_events_are_counted_in_the_summary():
    table = tables.summary_table(summarised(results(events=[[6, 0, 2], [0, 0, 2]])))
    rows = {row[2]: dict(zip(table.columns, row, strict=True)) for row in table.rows}
    assert (rows["events_fallback"]["count"], rows["events_fallback"]["value"]) == (3, 1.5)
    assert (rows["events_invalid_advice"]["count"], rows["events_shortfall"]["count"]) == (1, 0)
    assert "events_capped" not in rows


def test_one_statistic_alone_is_the_same_statistic():
    dataset = fishery()
    alone = evaluate(dataset, Evaluation(), None, only=["PGK"])
    assert list(alone.values) == ["PGK", "mean_catch"]
    assert alone.estimate("PGK", "B") == summarised(dataset).estimate("PGK", "B")
