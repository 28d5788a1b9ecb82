"""A survey that caught nothing is data, and a search that does not settle is an event."""

import numpy as np
import pytest

from procedures import Event, Series
from procedures.catch_only import stock_reduction
from procedures.estimators import minimising
from tests.procedures.every_procedure import TABLES
from tests.procedures.helpers import CATCH_S, INDEX_S, Data, decision
from tests.procedures.test_every_procedure import DATA

FALLING = [5, 4, 4, 3, 4, 3, 3, 3, 3, 0]


def advice(table, index):
    return decision(table, Data(CATCH_S, {"survey": index}), last_tac=200)


def test_a_zero_under_a_logarithm_is_half_the_lowest_positive_value_so_far():
    series = Series(np.arange(2001, 2008), [[2, 8, 8, np.nan, 8, 0, 0.1], [2, 8, 8, 8, 8, 8, 8]])
    expected = np.polyfit([2, 3, 5, 6], np.log([8, 8, 8, 1]), 1)[0]
    assert series.log_slope(5, end=2006) == pytest.approx([expected, 0])


@pytest.mark.parametrize(
    ("rule", "index", "tac"),
    [
        ("two_over_three", FALLING, 160),  # r = 0.5, held at 0.8
        ("rb", FALLING, 0),  # b = 0, under a trigger of 4.2
        ("rb", [3, 0, 3, 3, 3, 3, 3, 3, 3, 3], 200 * 0.5 / 1.4),  # an old zero leaves the safeguard on
        ("two_over_three", [3] * 5 + [0] * 5, 160),
        ("rb", [3] * 5 + [0] * 5, 0),
        ("Islope1", FALLING, 0.8 * 76 * (1 + 0.4 * np.log(0.5) / 5)),
    ],
)
def test_rules_act_on_a_zero(rule, index, tac):
    result = advice({"rule": rule}, index)
    assert result.tac[0] == pytest.approx(tac)
    assert not result.events[0] & Event.FALLBACK


def test_a_production_model_fits_a_zero_as_half_the_lowest_value():
    table = {"estimator": {"name": "surplus_production", "r_prior": 0.4}}
    zero, half, blank = (advice(table, [*INDEX_S[:-1], last]).trace["ofl"][0] for last in (0, 0.4, np.nan))
    assert zero == half < 0.9 * blank


@pytest.mark.parametrize(
    ("name", "module", "limit"),
    [("surplus_production", minimising, "MOST_ITERATIONS"), ("dbsra", stock_reduction, "MOST_STEPS")],
)
def test_a_search_that_is_cut_short_is_a_failed_estimation(name, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    assert (decision(TABLES[name], DATA.rows([0, 1])).events == Event.FALLBACK | Event.ESTIMATION_FAILED).all()
