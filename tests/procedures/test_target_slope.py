import numpy as np
import pytest

from procedures import Event
from tests.procedures.helpers import Data, decision, decisions

CMP1 = {"rule": "target_slope", "targets": {"longline": 0.95, "larval": 1.70}, "largest_change": 0.15}
CMP2 = CMP1 | {"emergency_cut": True}
RATIOS = np.array([1.5, 0.72, 0.55, 0.35])


def at_ratio(ratios):
    flat = np.outer(ratios, np.ones(12))
    return Data(flat, {"longline": 0.95 * flat, "larval": 1.70 * flat})


def test_cmp1_and_cmp2_on_flat_indices():
    first, second = (decision(table, at_ratio(RATIOS), last_tac=20_000) for table in (CMP1, CMP2))
    assert first.tac == pytest.approx([20_300, 19_160, 18_650, 18_050], rel=1e-12)
    assert second.tac == pytest.approx([20_300, 15_711.2, 13_055, 0], rel=1e-12)
    assert list(second.events) == [0, *[Event.EMERGENCY_CUT] * 3]


def test_each_gain_follows_the_sign_of_its_own_term():
    trends = np.array([0.1, -0.1, 0.1, -0.1])
    index = np.exp(np.outer(trends, np.arange(10)))
    index *= (np.array([2, 2, 0.5, 0.5]) / index[:, -5:].mean(axis=1))[:, None]
    result = decision({"rule": "target_slope", "targets": {"a": 1}}, Data(index, {"a": index}), last_tac=1000)
    assert result.tac == pytest.approx([1033, 1015, 928, 910])


def test_the_unreduced_tac_is_the_next_base_unless_carried_forward():
    data = at_ratio([0.55])
    default = decisions(CMP2, data, 2, last_tac=20_000)[1]
    carried = decisions(CMP1 | {"emergency_cut": {"carry_forward": True}}, data, 2, last_tac=20_000)[1]
    assert default.tac == pytest.approx(18_650 * 0.9325 * 0.7)
    assert carried.tac == pytest.approx(13_055 * 0.9325 * 0.7)


def test_the_capped_tac_is_the_next_base():
    index = np.array([[2.0] * 10 + [0.5]])
    table = {"rule": "target_slope", "targets": {"a": 1}, "mean_years": 1, "slope_gain_down": 0, "cap": 90}
    first, second = decisions(table, Data(index, {"a": index}), 2, last_tac=100)
    assert (first.tac, first.events) == (90, Event.CAPPED)
    assert second.tac == pytest.approx(90 * (1 - 0.15 * 0.5))
