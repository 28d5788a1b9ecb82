import numpy as np

from mse.cli.terminal import print_summary
from mse.reports.answer import answer
from mse.reports.models_in_words import describe_models
from mse.statistics.cautions import merged
from tests.mse.reports.conftest import HOSTILE
from tests.mse.statistics.made_up import results, summarised
from tests.mse.statistics.test_objectives import catches

SAFE = [{"name": "Safety", "statistic": "final_depletion", "at_least": 0.4}]


def words(catch, biomass, objectives=SAFE, **options):
    dataset = results(catch=catches(*catch), spawning_biomass=catches(*biomass), **options)
    return " ".join(answer(summarised(dataset, objectives=objectives)))


def test_the_best_catch_among_those_that_pass():
    text = words([[100, 150, 300]], [[600, 500, 300]])
    assert text.startswith("2 of 3 procedures meet the objective: B and A.")
    assert "B gives the highest average catch, 150 t a year. That is 50.0 t more than A." in text


def test_a_lead_within_the_noise_is_not_claimed():
    catch = catches([100, 101])
    catch[0, 1] = catch[0, 1, ::-1]
    summary = summarised(results(catch=catch), objectives=SAFE)
    assert "Its lead over A is within Monte Carlo error." in " ".join(answer(summary))


def test_perfect_information_is_never_put_forward():
    text = words([[300, 100]], [[900, 500]], perfect=["A"])
    assert text.startswith("B meets the objective.") and "A uses perfect information" in text
    text = words([[300, 100]], [[900, 300]], perfect=["A"])
    assert text.startswith("No procedure meets the objective. B fails on Safety (0.300, where at least 0.4")
    assert words([[300, 100]], [[900, 300]], [], perfect=["A"]).startswith("B gives an average catch of 100 t")
    assert words([[300]], [[900]], perfect=["A"]).startswith("This study has no procedure that could be")


def test_the_nearest_miss():
    assert "B comes nearest" in words([[300, 100]], [[200, 350]])


def test_one_objective_on_the_failing_side_is_enough_to_settle_it():
    both = [*SAFE, {"statistic": "mean_catch", "at_least": 99.9}]
    assert "About 400 would settle it." in words([[100]], [[399]], both)
    assert "About 400 would" not in words([[100]], [[401]], both)


def test_too_close_to_call():
    assert "A is too close to call with 100 replicates. About 400 would settle it." in words([[100]], [[401]])


def test_a_pooled_pass_does_not_hide_a_failing_model():
    assert "A misses an objective in M2" in words([[100], [100]], [[700], [300]])


def test_without_objectives_the_trade_off_is_stated():
    text = words([[100, 130]], [[500, 150]], [])
    assert "100% under B, against 0% under A, which does best on this and gives up 30.0 t" in text


def test_a_pooled_risk_comes_with_its_worst_model():
    text = words([[100], [100]], [[700], [100]], [])
    assert "50% under A. In M2, the worst operating model for A, it is 100%." in text


def test_a_procedure_that_often_fails_is_called_out():
    events = np.zeros((1, 2, 50, 4))
    events[0, 1, :, 0] = 4
    (caution,) = summarised(results(events=events)).cautions
    assert "not a valid TAC" in caution and "B (25%)" in caution


def test_an_objective_lost_before_the_first_decision_is_called_out():
    dataset = results(spawning_biomass=np.tile([100, 900], (60, 1)))
    (caution,) = summarised(dataset, objectives=[{"statistic": "Prob2", "at_most": 0.1}]).cautions
    assert "starts below the limit" in caution


def test_the_terminal_marks_benchmarks_and_keeps_names_as_text(ordinary, hostile, capsys):
    print_summary(ordinary[1])
    print_summary(hostile[1])
    lines = capsys.readouterr().out.splitlines()
    assert any(line.startswith("oracle (perfect information)") and "benchmark" in line for line in lines)
    assert all(any(line.startswith(f"{name} ") for line in lines) for name in HOSTILE)


def test_a_closed_fishery_beats_nothing_that_yields():
    dataset = results(catch=catches([0, 100, 90]), spawning_biomass=catches([900, 600, 500]))
    assert summarised(dataset, objectives=SAFE).beaten_by == {"A": [], "B": [], "C": ["B"]}


def test_a_fishery_that_stays_shut_while_the_stock_recovers():
    biomass = np.tile([300, 100, 300, 600], (60, 1))
    (caution,) = summarised(results(spawning_biomass=biomass, tac=[100, 0, 0, 0])).cautions
    assert "closes and never reopens" in caution
    assert summarised(results(spawning_biomass=biomass, tac=[100, 0, 0, 50])).cautions == []


def test_a_projection_far_beyond_the_history():
    dataset = results(spawning_biomass=np.tile([500, 1000], (60, 1)), catch=100)
    for name, values in (("spawning_biomass", [500, 400]), ("catch", [20, 10])):
        dataset[f"history_{name}"] = (("operating_model", "detailed_replicate", "historical_year"), [[values]])
    (caution,) = summarised(dataset).cautions
    assert "biomass reaches 2.0 times its highest past value under A; the average catch is 5.0 times" in caution


def test_a_sentence_on_each_operating_model():
    base = {"last_age": 8, "natural_mortality": 0.2, "fleets": {"trawl": {}}}
    shift = {"quantity": "recruitment", "year": 2030, "factor": 0.5}
    high = base | {"natural_mortality": 0.3}
    assert list(describe_models({"base": base, "high": high, "shift": high | {"changes": [shift]}}).values()) == [
        "A stock of ages 1 to 8+, fished by trawl, with natural mortality 0.2.",
        "As base, but with natural_mortality = 0.3.",
        "The stock of high. From 2030, recruitment is multiplied by 0.5.",
    ]


def test_a_grid_of_models_does_not_repeat_its_notes():
    notes = [f"In {model}, it jumps by {size}%." for model, size in zip("abcdef", [1, 1, 2, 3, 4, 5], strict=True)]
    assert merged([*notes, "A rule lags."], list("abcdef")) == [
        "In a and b, it jumps by 1%.",
        "In c, it jumps by 2%.",
        "In d, it jumps by 3%. The same holds, with other figures, in e and f.",
        "A rule lags.",
    ]
