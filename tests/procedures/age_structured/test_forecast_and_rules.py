"""The worked values on stock W: assessed in 2020, with a TAC of 200 in 2021, and advice for 2022."""

from dataclasses import replace

import numpy as np
import pytest

from procedures import Advice, Event, SettingError
from tests.procedures.age_structured.stocks import W, assessed_w
from tests.procedures.helpers import decision, decisions

TIMING = {"first_decision_year": 2022, "data_lag": 2, "agreed_catches": {2021: 200}}


def shortcut(**settings):
    return {"estimator": {"name": "shortcut", "quantities": ["numbers_at_age"], **W, **settings}}


def advise(rule, data=None, estimator=None, functions=(), **schedule):
    result = decision(shortcut(**estimator or {}) | rule, data or assessed_w(), functions, **TIMING | schedule)
    assert not result.errors
    return result


def traced(result, *names):
    return [result.trace[name][0] for name in names]


def near(*values):
    return pytest.approx(list(values), rel=5e-6)


def test_the_intermediate_year():
    result = advise({})
    assert traced(result, "intermediate_f", "spawning_biomass") == near(0.327224, 968.187)
    assert list(result.estimate.forecast.numbers[0]) == near(1000, 766.865, 403.669, 295.121)
    result = advise({}, estimator={"intermediate": "status_quo"})
    assert traced(result, "intermediate_catch", "spawning_biomass") == near(237.640, 920.894)


def test_a_tac_beyond_the_forecasts_reach_is_an_event():
    result = advise({}, agreed_catches={2021: 5000})
    assert (*traced(result, "intermediate_f"), result.events[0]) == (2, Event.FORECAST_LIMITED)


@pytest.mark.parametrize(
    ("btrigger", "blim", "more", "previous", "f", "tac"),
    [
        (700, 500, {}, 150, 0.3, 251.296),
        (700, 500, {"rise": 0.25, "fall": 0.2}, 150, 0.3, 187.5),
        (700, 500, {"rise": 0.25, "fall": 0.2}, 350, 0.3, 280),
        (700, 500, {"rise": 0.25, "fall": 0.2}, 0, 0.3, 251.296),
        (1000, 700, {"rise": 0.25, "fall": 0.2}, 350, 0.290456, 244.240),
        (1600, 1000, {}, 200, 0.181535, 159.580),
        (1600, 1450, {}, 200, 0.106974, 96.9902),
        (1600, 1450, {"below_blim": "ramp"}, 200, 0.181535, 159.580),
        (1600, 1000, {"below_blim": "zero"}, 200, 0, 0),
        (1600, 1580, {}, 200, 0, 0),
    ],
)
def test_the_ices_rule(btrigger, blim, more, previous, f, tac):
    rule = {"rule": "ices_advice", "f_target": 0.3, "btrigger": btrigger, "blim": blim, **more}
    result = advise(rule, last_tac=previous)
    assert traced(result, "advised_f", "advice") == near(f, tac)
    assert result.events[0] == (Event.CHANGE_LIMITED if tac in (187.5, 280) else 0)


def test_the_ices_rule_with_spawning_at_mid_year():
    rule = {"rule": "ices_advice", "f_target": 0.3, "btrigger": 1000, "blim": 500}
    result = advise(rule, estimator={"spawning_time": 0.5})
    names = "forecast_spawning_biomass", "advised_f", "intended_f", "advice"
    assert traced(result, *names) == near(786.060, 0.235818, 0.235818, 202.738)


def test_fbar_is_the_mean_over_its_ages():
    rule = {"rule": "ices_advice", "f_target": 0.3 * 0.8, "btrigger": 700}
    assert traced(advise(rule, estimator={"f_ages": [2, 3]}), "advice", "assessed_f") == near(251.296, 0.4 * 0.8)


def test_banking_and_borrowing():
    """The third year's numbers are below the trigger. A last rule then sets the worked TACs."""
    data, numbers = assessed_w(), assessed_w().numbers
    data.numbers = lambda year: replace(numbers(year), survivors=numbers(year).survivors * (0.1 if year == 2022 else 1))

    def worked(seen, tac):
        return [100, 120, 90, 80][seen.year - 2021]

    rules = [{"name": "ices_advice", "f_target": 0.3, "btrigger": 500, "banking": 0.1}, {"name": "worked"}]
    made = decisions(shortcut() | {"rule": rules}, data, 4, [worked])
    assert [each.tac[0] for each in made] == [100, 120, 90, 80]
    assert [each.aims[0, 0] for each in made] == near(90, 142, 78, 88)


def test_a_debt_beyond_the_tac_is_forgotten():
    def borrow(seen):
        return Advice([100, 5, 100][seen.year - 2021], transfer=0.1 * (seen.year == 2021))

    assert [each.aims[0, 0] for each in decisions({"rule": "borrow"}, assessed_w(), 3, [borrow])] == near(110, 0, 100)


@pytest.mark.parametrize(("left", "f", "tac"), [(1200, 0.365272, 298.083), (900, 0.5, 387.005), (1600, 0, 0)])
def test_escapement(left, f, tac):
    result = advise({"rule": "escapement", "bescapement": left, "fcap": 0.5})
    assert traced(result, "advised_f", "advice") == near(f, tac)


def test_tier_3():
    result = advise({"rule": "tier_3"})
    assert traced(result, "f40", "f35", "b40", "advice", "tier_3_ofl") == near(
        0.254223, 0.309410, 2052.29, 102.079, 122.977
    )
    assert list(result.estimate.forecast.spawners_per_recruit()) == near(5.04662)
    window = {"recruitment_years": 3}
    many = advise({"rule": "tier_3", "closure": 0.2}, assessed_w((4950, 800, 1250, 1000)), window)
    assert traced(many, "advice", "tier_3_ofl") == pytest.approx([0, 57.122], rel=1e-5)
    few = advise({"rule": "tier_3"}, assessed_w((30,) * 5 + (800, 1250, 1000)), window)
    assert traced(few, "advice", "tier_3_ofl") == near(216.931, 258.199)
    recent = advise({"rule": "tier_3"}, assessed_w((30, 800, 1250, 1000)), window | {"recruits_from": 2016})
    assert traced(recent, "advice") == near(102.079)


PATH = {"rule": "p_star_path", "category": 1, "natural_mortality": 0.2}


def test_the_p_star_path():
    result = advise(PATH, estimator={"f_proxy": "F45"}, interval=2)
    names = [f"{name}_year_{year}" for year in (1, 2) for name in ("ofl", "abc", "depletion", "acl")]
    worked = 182.529, 170.297, 0.188704, 106.735, 263.826, 244.543, 0.280248, 209.711
    assert traced(result, "fmsy", *names) == near(0.210091, *worked)
    assert list(result.tacs[:, 0]) == near(106.735, 209.711)
    chain = [{"name": "p_star", "category": 1, "natural_mortality": 0.2}, {"name": "forty_ten_catch"}]
    assert list(advise({"rule": chain}, estimator={"f_proxy": "F45"}).tac) == near(106.735)
    assert list(advise(PATH | {"b0": 2000}, estimator={"f_proxy": "F45"}).tac) == near(170.297)


def test_limits_hold_each_year_of_a_path_and_the_next_decision_starts_from_its_end():
    table = shortcut(f_proxy="F45") | PATH | {"largest_increase": 0.5}
    first, second = decisions(table, assessed_w(), 2, **TIMING, interval=2)
    assert [*first.tacs[:, 0], second.last_tac[0]] == near(106.735, 160.1025, 160.1025)
    assert first.events[0] == Event.CHANGE_LIMITED


def test_a_later_rule_may_not_drop_a_path():
    with pytest.raises(SettingError, match="discard the path"):
        advise({"rule": [{"name": "p_star_path", "category": 1}, {"name": "forty_ten_catch"}]}, interval=2)


def test_the_older_rules_and_a_users_own_use_the_same_forecast():
    def own(seen, estimate):
        return estimate.forecast.catch(0.3 * np.minimum(estimate.forecast.spawning_biomass() / 1000, 1))

    assert list(advise({"rule": "own"}, functions=[own]).tac) == near(244.240)
    assert list(advise({"rule": "ices_msy", "btrigger": 1000}, estimator={"f_proxy": 0.3}).tac) == near(244.240)


def test_a_rule_that_needs_a_forecast_says_where_to_get_one():
    data = assessed_w()
    data.estimates = {"ofl": [1] * 10, "depletion": [1] * 10}
    with pytest.raises(SettingError, match="Use catch_at_age"):
        decision({"estimator": "shortcut", "rule": "tier_3"}, data)
    with pytest.raises(SettingError, match="only a shortcut on numbers at age"):
        decision({"estimator": {"name": "shortcut", "intermediate": "status_quo"}}, data)
