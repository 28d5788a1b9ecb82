import numpy as np
import pytest

from mse.exchange.dlmtool.data_file import read_dlmtool
from mse.files.tables import TableSource
from procedures import Event
from tests.procedures.helpers import CATCH_S, Data, decision, decisions, series_s
from tests.procedures.worked_examples import (
    assessed,
    examples,
    on_estimates,
    on_plaice,
    on_series_s,
    plaice_advice,
    plaice_data,
)


@pytest.mark.parametrize("group", [on_series_s, on_plaice, on_estimates])
def test_worked_examples(group):
    assert [example for example in examples(group) if not example.agrees] == []


AVERAGE, SLOPE = 11.6 / 9, 0.117169  # of the index in series S


def itarget(target):
    return 38 * (1 + (1.375 - 0.8 * AVERAGE) / ((target - 0.8) * AVERAGE))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("CC2", 68.4),
        ("CC3", 60.8),
        ("CC4", 53.2),
        ("CC5", 45.6),
        ("Islope2", 0.7 * 76 * (1 + 0.4 * SLOPE)),
        ("Islope3", 0.6 * 76 * (1 + 0.4 * SLOPE)),
        ("Islope4", 0.6 * 76 * (1 + 0.2 * SLOPE)),
    ],
)
def test_numbered_variants(rule, expected):
    assert decision({"rule": rule}, series_s()).tac == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("Itarget2", itarget(2)), ("Itarget3", itarget(2.5)), ("Itarget4", 0.7 * itarget(2.5))],
)
def test_itarget_variants_above_the_threshold(rule, expected):
    assert decisions({"rule": rule}, series_s(1.5, 1.6), 2, interval=2)[1].tac == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["AvC", "CC1", "CC3"])
@pytest.mark.parametrize("lag", [1, 3])
def test_fixed_windows_give_constant_advice(rule, lag):
    data = Data([*CATCH_S, 500, 900, 20, 1, 7])
    assert len({float(each.tac[0]) for each in decisions({"rule": rule}, data, 6, data_lag=lag)}) == 1


def test_a_fixed_window_leaves_out_the_years_that_the_lag_hides():
    first, *_, last = decisions({"rule": "CC1"}, Data([*CATCH_S, 500, 900]), 3, data_lag=2)
    assert first.tac == last.tac == (110 + 80 + 60 + 60) / 4


def test_itarget1_on_dlmtools_mackerel(outside):
    stock = read_dlmtool(TableSource(file=outside / "dlmtool" / "Atlantic_mackerel.csv"))
    data = Data(stock.catch, {"survey": stock.indices["abundance_index"].values}, first_year=1998)
    result = decision({"rule": "Itarget1"}, data, first_decision_year=2011, last_historical_year=2010)
    assert result.tac == pytest.approx(7.105, abs=5e-4)


def test_with_no_earlier_advice_the_base_is_the_mean_of_three_catches():
    assert decision({"rule": "two_over_three"}, series_s()).tac == pytest.approx(1.2 * 190 / 3)
    assert decision({"rule": "rb"}, series_s()).trace["base"] == pytest.approx(190 / 3)


def test_a_zero_divisor_is_not_hidden_by_the_uncertainty_cap():
    result = decision({"rule": "two_over_three"}, Data(CATCH_S, {"a": [0] * 8 + [1, 1]}), last_tac=100)
    assert (result.tac, result.events) == (100, Event.FALLBACK | Event.INVALID_ADVICE)


def test_rb_cuts_30_percent_at_each_decision_on_a_flat_index():
    data = Data([1] * 20, {"a": [0.5] + [1] * 19})
    tacs = [each.tac[0] for each in decisions({"rule": "rb"}, data, 3, interval=2, last_tac=100)]
    assert tacs == pytest.approx([70, 49, 34.3])


def test_reference_values_are_frozen_at_the_first_decision():
    lengths = np.array([[[1, 4, 5, 10, 2]] * 10 + [[50, 1, 1, 1, 1]] * 6], dtype=float)
    data = Data([100] * 10 + [5] * 6, {"a": [2] * 10 + [0.5] * 6}, {"asymptotic_length": [50] * 10 + [90] * 6})
    data.lengths, data.bins = lengths, [10, 20, 30, 40, 50]
    for each in decisions({"rule": "chr"}, data, 7):
        held = [each.trace[name][0] for name in ("length_at_capture", "reference_length", "trigger", "h")]
        assert held == pytest.approx([30, 35, 2.8, 50])


@pytest.mark.parametrize(("k", "m"), [(0.19, 0.95), (0.2, 0.9), ("none", 0.9)])
def test_rfb_multiplier_follows_growth(k, m):
    assert plaice_advice("rfb", growth_rate=k).trace["m"] == m


def test_chr_cannot_start_where_no_year_has_large_enough_fish():
    assert plaice_advice("chr", asymptotic_length=900).events == Event.FALLBACK | Event.EMPTY_WINDOW


def test_a_missing_last_length_sample_is_an_empty_window():
    data = plaice_data()
    data.lengths[0, -1] = np.nan
    assert plaice_advice("rfb", data).events == Event.FALLBACK | Event.EMPTY_WINDOW


@pytest.mark.parametrize("rule", ["forty_ten_catch", "forty_ten_f"])
def test_forty_ten_at_its_corners(rule):
    tacs = [assessed(rule, depletion=depletion).tac[0] for depletion in (0, 0.1, 0.4, 1.3)]
    assert tacs == pytest.approx([0, 0, 1000, 1000])


def test_a_rule_on_f_takes_the_baranov_catch_where_m_is_known():
    def baranov(f):
        return 5000 * f / (f + 0.2) * (1 - np.exp(-f - 0.2))

    result = assessed("forty_ten_f", ofl=baranov(0.3), depletion=0.25, fmsy=0.3, natural_mortality=0.2)
    assert result.tac == pytest.approx(baranov(0.15))


def test_the_ices_rule_closes_below_blim():
    rule = {"name": "ices_msy", "btrigger": 200, "blim": 100}
    assert [assessed(rule, spawning_biomass=ssb).tac[0] for ssb in (99, 100, 300)] == [0, 500, 1000]


def test_sigma_grows_faster_for_short_lived_stocks_and_stops_at_two():
    rule = {"name": "p_star", "category": 2, "natural_mortality": 0.3}
    assert assessed(rule, 2).trace["sigma"] == pytest.approx(1 + 2 * 0.52 * 0.3)
    assert assessed(rule, 10).trace["sigma"] == 2
