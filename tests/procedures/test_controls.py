"""Limits, fallbacks and users' rules, where the advice is more than a TAC."""

import numpy as np
import pytest

from procedures import Advice, Event, SettingError
from procedures.controls import EFFORT, Key, value_of
from tests.procedures.helpers import Data, decisions, series_s
from tests.procedures.worked_examples import examples, on_lbspr, on_mean_lengths

BY_EFFORT = {"rule": "scripted", "controls": {"set_by_rule": ["effort"]}}


@pytest.mark.parametrize("group", [on_mean_lengths, on_lbspr])
def test_worked_values(group):
    assert [each for each in examples(group) if not each.agrees] == []


def efforts(advised, table=None, data=None, **schedule):
    def scripted(seen):
        return Advice(effort=advised[seen.year - 2021])

    made = decisions(BY_EFFORT | (table or {}), data or series_s(1, 1, 1), len(advised), [scripted], **schedule)
    assert all(np.isnan(each.tac).all() for each in made)
    return [float(each.controls[EFFORT][0]) for each in made], [Event(int(each.events[0])) for each in made]


def test_limits_act_on_effort_as_on_a_tac():
    assert efforts([0.2, 2.0, 0.9], {"largest_change": 0.25}) == (
        pytest.approx([0.75, 0.9375, 0.9]),
        [Event.CHANGE_LIMITED, Event.CHANGE_LIMITED, 0],
    )
    assert efforts([0.2, 2.0], {"floor": 0.5, "cap": 1.2}) == ([0.5, 1.2], [Event.FLOORED, Event.CAPPED])


def test_the_emergency_cut_acts_on_effort():
    cut = {"emergency_cut": {"targets": {"survey": 100.0}}}
    assert efforts([0.8], cut) == ([0], [Event.EMERGENCY_CUT])


@pytest.mark.parametrize(
    ("schedule", "expected"), [({}, 0.7), ({"fallback": "zero"}, 0), ({"fallback_effort": 0.3}, 0.3)]
)
@pytest.mark.parametrize("bad", [np.nan, -1.0, np.inf])
def test_bad_effort_takes_the_fallback(schedule, expected, bad):
    assert efforts([0.7, bad], **schedule) == ([0.7, expected], [0, Event.FALLBACK | Event.INVALID_ADVICE])


def test_each_control_holds_until_it_is_changed():
    def scripted(seen):
        by_year = {2021: Advice(80, minimum_length=30), 2022: Advice(fleets={"line": Advice(minimum_length=40)})}
        return by_year.get(seen.year, 60)

    data = Data([70] * 13, fleets={"trawl": [50] * 13, "line": [20] * 13})
    made = decisions({"rule": "scripted", "controls": {"set_by_rule": ["tac", "size_limit"]}}, data, 3, [scripted])
    assert [each.tac[0] for each in made] == [80, 80, 60]
    assert {str(key): values[0] for key, values in made[2].controls.items()} == {
        "minimum_length": 30,
        "fleets.line.minimum_length": 40,
    }


def test_a_size_rule_alone_leaves_effort_at_one():
    made = decisions({"rule": "matlenlim", "length_at_50_maturity": 40}, series_s(), 1)[0]
    assert (made.controls[EFFORT][0], made.controls[Key("full_retention_length")][0]) == (1, 40)


def test_a_control_that_the_study_does_not_expect_is_named():
    with pytest.raises(SettingError, match="sets effort"):
        efforts([0.5], {"controls": {}})


def test_limits_on_a_tac_leave_a_stated_effort_alone():
    def scripted(seen):
        return np.nan if seen.year == 2022 else 70

    table = {"rule": "scripted", "controls": {"effort": 0.5}, "largest_change": 0.1, "reopen": 70}
    made = decisions(table, series_s(1, 1, 1), 3, [scripted], fallback="zero")
    assert [(each.tac[0], each.controls[EFFORT][0]) for each in made] == [(70, 0.5), (0, 0), (70, 0.5)]
    assert made[0].events[0] == 0


def test_limits_on_change_phase_in_a_lone_effort():
    made = decisions({"controls": {"effort": 0.5}, "largest_change": 0.4}, series_s(1), 2)
    assert [each.controls[EFFORT][0] for each in made] == pytest.approx([0.6, 0.5])


@pytest.mark.parametrize("failing_year", [2021, 2022])
@pytest.mark.parametrize("limits", [{}, {"floor": 0.3}, {"largest_change": 0.6}])
def test_a_banned_fleet_stays_in_port(limits, failing_year):
    def scripted(seen):
        return Advice(effort=np.nan if seen.year == failing_year else 0.8)

    table = {"rule": "scripted", "controls": {"set_by_rule": ["effort"], "fleets": {"line": {"effort": 0}}}}
    data = Data([70] * 13, fleets={"trawl": [50] * 13, "line": [20] * 13})
    for year, made in enumerate(decisions(table | limits, data, 3, [scripted], fallback_effort=0.6), 2021):
        found = [value_of(made.controls, Key("effort", fleet))[0] for fleet in ("trawl", "line")]
        assert found == [0.6 if year == failing_year else 0.8, 0]
