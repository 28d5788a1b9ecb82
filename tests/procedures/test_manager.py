import numpy as np
import pytest

from procedures import Advice, Estimate, Event, SettingError
from procedures.controls import Key
from tests.procedures.helpers import Data, decision, decisions, manager, series_s


def flat(size):
    return Data(np.full((size, 20), 10.0), {"a": np.ones((size, 20))})


def returning(values, size=None, last_tac=100, table=None, **schedule):
    def rule(seen):
        return values

    return decision({"rule": "rule", **(table or {})}, flat(size or len(values)), [rule], last_tac=last_tac, **schedule)


@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize("interval", [1, 2, 3])
def test_every_series_ends_at_the_lag(lag, interval):
    ends = []

    def spy(seen):
        ends.append((seen.year, seen.catch.last_year, seen.index().last_year, seen.catch_to_date.last_year))
        return 1

    decisions({"rule": "spy"}, flat(2), 3, [spy], data_lag=lag, interval=interval)
    assert ends == [(year, year - lag, year - lag, year - 1) for year in range(2021, 2021 + 3 * interval, interval)]


def test_the_lag_is_bridged_by_agreed_catches_and_tacs():
    bridges = []

    def spy(seen):
        bridges.append((seen.last_tac[0], *seen.catch_to_date.values[0, -3:]))
        return 7

    decisions({"rule": "spy"}, flat(1), 2, [spy], first_decision_year=2022, data_lag=4, agreed_catches={2021: 5})
    assert bridges == [(5, 10, 10, 5), (7, 10, 5, 7)]


@pytest.mark.parametrize(("fallback", "expected"), [("last_tac", 100), ("zero", 0), (42.0, 42)])
def test_invalid_advice_triggers_the_fallback_and_no_limit_hides_it(fallback, expected):
    result = returning([np.nan, np.inf, -np.inf, -1, 95], table={"largest_change": 0.1}, fallback=fallback)
    assert list(result.tac) == [expected] * 4 + [95]
    assert list(result.events) == [Event.FALLBACK | Event.INVALID_ADVICE] * 4 + [0]


def test_limits_and_their_events():
    change = returning([50, 85, 130], table={"largest_increase": 0.1, "largest_decrease": 0.2})
    assert change.tac == pytest.approx([80, 85, 110])
    assert list(change.events) == [Event.CHANGE_LIMITED, 0, Event.CHANGE_LIMITED]
    bounds = returning([0, 200], table={"largest_change": 0.5, "floor": 60, "cap": 120})
    assert list(bounds.tac) == [60, 120]
    assert list(bounds.events) == [Event.CHANGE_LIMITED | Event.FLOORED, Event.CHANGE_LIMITED | Event.CAPPED]
    assert returning([500], table={"cap": "none"}).tac == 500


def test_a_closed_fishery_reopens_only_where_the_study_and_the_rule_say_so():
    assert list(returning([0, 500], last_tac=0, table={"largest_change": 0.2}).tac) == [0, 0]
    result = returning([0, 500], last_tac=0, table={"largest_change": 0.2, "reopen": 10})
    assert list(result.tac) == [0, 12]
    assert list(result.events) == [0, Event.REOPENED | Event.CHANGE_LIMITED]
    assert decision({"rule": "two_over_three", "reopen": 10}, flat(1), last_tac=0).tac == 10


def test_an_emergency_cut_can_watch_a_users_trace():
    advice = Advice(100, trace={"status": [0.5, 0.25, 0.15, 0.05, np.nan]})
    cut = {"signal": "status", "start": 0.3, "full": 0.2, "closure": 0.1, "size": 0.5}
    result = returning(advice, 5, last_tac=33, table={"emergency_cut": cut, "floor": 90})
    assert result.tac == pytest.approx([100, 75, 50, 0, 33])


def counting(seen, *, breaks=-1):
    if seen.year == 2022 and breaks in seen.replicates:
        raise ZeroDivisionError("no fish")
    count = seen.memory.get("count", 0) + 1
    return Advice(count + seen.uniform("noise"), trace={"count": count}, memory={"count": count})


def test_an_error_in_one_replicate_leaves_the_others_identical():
    clean, broken = (decisions({"rule": "counting", "breaks": n}, flat(11), 3, [counting]) for n in (-1, 3))
    for one, other in zip(clean, broken, strict=True):
        assert list(np.delete(one.tac, 3)) == list(np.delete(other.tac, 3))
    assert broken[1].tac[3] == broken[0].tac[3]
    assert broken[1].events[3] == Event.FALLBACK | Event.PROCEDURE_ERROR
    assert broken[1].errors[0].startswith("ZeroDivisionError: no fish (test_manager.py, line")
    assert broken[2].trace["count"][3] == 2  # its memory survived


def test_a_procedure_that_always_raises_costs_under_two_calls_per_replicate():
    sizes = []

    def hopeless(seen):
        sizes.append(len(seen.replicates))
        raise RuntimeError(f"replicate {seen.replicates[0]}")

    result = decision({"rule": "hopeless"}, flat(256), [hopeless])
    assert (len(sizes), sum(sizes), len(result.errors)) == (511, 256 * 9, 5)
    assert (result.tac == 10).all()


def test_a_rule_written_for_one_replicate_works_and_is_reported():
    def scalar(seen):
        return 5 if seen.last_tac > 1 else 0

    result = decision({"rule": "scalar"}, flat(3), [scalar])
    assert (list(result.tac), list(result.events)) == ([5] * 3, [0] * 3)
    assert "slowly" in result.errors[0]


@pytest.mark.parametrize(
    "value",
    [
        None,
        "5",
        [1, 2],
        np.ones((3, 1)),
        (np.ones(3), {}),
        Advice(1, trace={"x": [1, 2]}),
        Advice(1, trace=[1]),
    ],
)
def test_a_wrong_return_stops_the_run(value):
    with pytest.raises(SettingError, match="rule returned"):
        returning(value, 3)


def test_a_fault_in_the_data_source_is_not_blamed_on_the_procedure():
    with pytest.raises(ValueError, match="could not convert"):
        decision({"rule": "Islope1"}, Data([1] * 10, {"a": ["x"] * 10}))


def test_a_misspelt_index_in_a_users_rule_stops_the_run():
    def misspelt(seen):
        return seen.index("survy").mean(3)

    with pytest.raises(SettingError, match="Did you mean 'survey'"):
        decision({"rule": "misspelt"}, series_s(), [misspelt])


@pytest.mark.parametrize(("update", "expected"), [("always", [2021, 2022]), ("once", [2021, 2021])])
def test_an_estimator_is_updated_as_the_study_says(update, expected):
    def guess(seen):
        return Estimate(ofl=np.where(seen.replicates == 0, seen.year, np.nan))

    results = decisions({"estimator": {"name": "guess", "update": update}}, flat(2), 2, [guess])
    assert [each.tac[0] for each in results] == expected
    assert [each.events[1] for each in results] == [Event.FALLBACK | Event.ESTIMATION_FAILED] * 2


def test_an_adopted_tac_keeps_the_uncut_base_in_proportion():
    cut = {"targets": {"a": 2}}  # r = 0.5, so the cut is 30%
    deciding = manager({"rule": "two_over_three", "emergency_cut": cut}, flat(2), last_tac=100)
    assert list(deciding.decide(2021).tac) == [70, 70]
    deciding.adopt(2021, [70, 35])
    assert list(deciding.decide(2022).trace["base"]) == [100, 50]


def test_a_stated_last_tac_bridges_the_last_historical_year():
    bridges = []

    def spy(seen):
        bridges.append((*seen.catch_to_date.values[0, -3:], len(seen.tacs.years)))
        return 7

    decisions({"rule": "spy"}, flat(1), 2, [spy], data_lag=3, last_tac=4)
    assert bridges == [(10, 10, 4, 0), (10, 4, 7, 1)]


def test_what_was_banked_is_a_share_of_the_adopted_tac():
    def bank(seen):
        return Advice(100, transfer=-0.1 * seen.is_first_decision)

    deciding = manager({"rule": "bank"}, flat(1), [bank])
    deciding.decide(2021)
    deciding.adopt(2021, 50)
    assert deciding.decide(2022).aims[0] == pytest.approx(105)


def waiting_for_a_survey(advised, count, table, **schedule):
    """Half of the provisional TAC or effort is used by the time of the survey."""

    def scripted(seen):
        seen.index("a")
        return advised[seen.year - 2021]

    data = Data(np.full(20, 10.0), {"a": np.ones(20)}, timing=0.5)
    return decisions({"rule": "scripted"} | table, data, count, [scripted], lags={"a": 0}, **schedule)


def test_the_next_decision_starts_from_what_was_already_caught():
    made = waiting_for_a_survey([10, 100, 100], 3, {"largest_increase": 0.2}, last_tac=160)
    assert [each.tac[0] for each in made] == pytest.approx([80, 96, 100])
    made = waiting_for_a_survey([10, 1, 1], 3, {}, last_tac=160)
    assert [each.tac[0] for each in made] == [80, 40, 20]
    made = waiting_for_a_survey([10, 10, 100], 2, {"largest_increase": 0.2}, last_tac=160, interval=2)
    assert np.ravel([each.tacs for each in made]) == pytest.approx([80, 10, 12, 12])


def test_the_next_decision_starts_from_the_effort_that_was_already_used():
    table = {"controls": {"set_by_rule": ["effort"]}, "largest_increase": 0.2}
    made = waiting_for_a_survey([Advice(effort=0.1), Advice(effort=1.0)], 2, table)
    assert [each.controls[Key("effort")][0] for each in made] == pytest.approx([0.5, 0.6])


@pytest.mark.parametrize(("first", "aims"), [(10, [80, 100]), (85, [80, 105]), (100, [90, 110])])
def test_what_is_already_caught_cannot_be_banked(first, aims):
    made = waiting_for_a_survey([Advice(first, transfer=-0.1), 100], 2, {}, last_tac=160)
    assert [each.aims[0, 0] for each in made] == pytest.approx(aims)


@pytest.mark.parametrize(
    ("later", "rows", "expected"),
    [
        ([100, 100], {2021: 80}, [80, 80, 80]),
        ([100, 100], {2021: 80, 2023: 100}, [80, 80, 100]),
        ([120, 144], {2021: 100}, [100, 120, 144]),
        ([120, 144], {2022: 90}, [100, 90, 144]),
    ],
)
def test_an_adopted_tac_stands_where_the_advice_did(later, rows, expected):
    def path(seen):
        if seen.is_first_decision:
            return Advice(100, later_tacs=np.array([later]))
        assert seen.tacs.values[0].tolist() == expected
        return seen.last_tac

    deciding = manager({"rule": "path"}, flat(1), [path], interval=3)
    deciding.decide(2021)
    for year, tac in rows.items():
        deciding.adopt(year, tac)
    second = deciding.decide(2024)
    assert (second.errors, second.tac[0]) == ([], expected[-1])


def test_adopting_the_advised_tacs_keeps_the_base_of_a_closure():
    def same(seen):
        return seen.last_tac

    data = Data(np.full(20, 10.0), {"a": np.ones(20)}, timing=0.5)
    table = {"rule": "same", "emergency_cut": {"targets": {"a": 100}}}
    deciding = manager(table, data, [same], last_tac=100, interval=2, lags={"a": 0})
    assert deciding.decide(2021).tacs[:, 0].tolist() == [50, 0]
    deciding.adopt(2021, 50)
    deciding.adopt(2022, 0)
    assert deciding.decide(2023).last_tac[0] == 100


def test_a_failed_revision_leaves_the_whole_of_the_first_advice():
    def until_revised(seen):
        is_revised = seen.index("a").last_year == seen.year
        return Advice(np.nan) if is_revised else Advice(seen.last_tac, transfer=-0.1 * seen.is_first_decision)

    table = {"rule": "until_revised", "emergency_cut": {"targets": {"a": 2}}}  # a cut of 30%, not carried forward
    made = decisions(table, flat(1), 3, [until_revised], last_tac=100, lags={"a": 0}, revises=True)
    assert [each.tac[0] for each in made] == pytest.approx([70, 70, 70])
    assert [each.aims[0, 0] for each in made] == pytest.approx([63, 77, 70])
