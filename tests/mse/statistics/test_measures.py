"""Each statistic against a value worked by hand. The steady stock has B0 1000, SSBmsy 400 and Fmsy 0.2."""

import math

import numpy as np
import pytest

from mse.statistics import blocks as reading
from mse.statistics.catalogue import CATALOGUE
from tests.mse.statistics.made_up import OPTIONAL, fishery, results, summarised


def value(dataset, statistic, **settings):
    return summarised(dataset, {"it": {"statistic": statistic, **settings}}).estimate("it", "A").value


def test_three_risks_differ_when_replicates_dip_in_different_years():
    dataset = results(spawning_biomass=[[100, 500], [500, 100]])
    assert [value(dataset, name) for name in ("Prob1", "Prob2", "Prob3")] == [0.5, 1, 0.5]


def test_prob3_is_the_worst_year():
    dataset = results(spawning_biomass=[[100, 100, 500], [500, 100, 500]])
    assert [value(dataset, name) for name in ("Prob1", "Prob3")] == [0.5, 1]


@pytest.mark.parametrize(
    ("divisor", "expected"),
    [("previous", 0.35), ("current", 0.583), ("total", 0.545), ("total_with_first", 0.286)],
)
def test_four_kinds_of_variability(divisor, expected):
    assert value(results(catch=[100, 50, 60]), "AAV", divisor=divisor) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("catches", "divisor", "expected"),
    [
        ([100, 50], "previous", 0.5),
        ([0, 0], "previous", 0),
        ([100, 0], "previous", 1),
        ([0, 100], "previous", 1),
        ([100, 0, 0, 7], "current", 2 / 3),
        ([0, 0, 0], "total", 0),
        ([100, 0, 0], "total", 1),
    ],
)
def test_zero_catches_keep_their_replicate(catches, divisor, expected):
    assert value(results(catch=catches), "AAV", divisor=divisor) == pytest.approx(expected)


def test_varc_compares_decisions_and_years_dilute_it():
    dataset = results(tac=[80, 100, 100, 110, 110, 55, 55, 66], agreed=1, interval=2)
    assert value(dataset, "VarC") == pytest.approx((0.1 + 0.5 + 0.2) / 3)
    assert value(dataset, "VarC", changes="median") == pytest.approx(0.2)
    assert value(dataset, "VarC", between="years") == pytest.approx(0.8 / 6)
    assert value(dataset, "VarC", from_year_before=True) == pytest.approx((0.25 + 0.8) / 4)


def test_the_year_before_the_run_is_the_stored_one():
    dataset = results(catch=[50, 50], previous_catch=200)
    assert value(dataset, "AAV", from_year_before=True) == pytest.approx(0.75 / 2)


def test_aavy_divides_by_the_later_catch():
    # The first falls by 18% of the earlier catch, which is 22% of the later one.
    assert value(results(catch=[[100, 82], [100, 90], [0, 0], [100, 0]]), "AAVY") == 0.5


def test_kobe_statistics_and_ties():
    dataset = results(spawning_biomass=[500, 500, 300, 400, 500], fishing_mortality=[0.1, 0.3, 0.1, 0.1, 0.2])
    assert value(dataset, "PGK") == pytest.approx(1 / 5)
    assert value(dataset, "PGK", ties_are_green=True) == pytest.approx(3 / 5)
    assert value(dataset, "PNOF") == pytest.approx(3 / 5)
    assert value(dataset, "PGK", relative_to="dynamic_bmsy") == pytest.approx(2 / 5)  # which is 320


def test_rounding_does_not_decide_whether_fmsy_is_overfishing():
    dataset = results(fishing_mortality=0.2 * (1 + np.array([-1e-10, 1e-10])))
    assert (value(dataset, "PNOF"), value(dataset, "PNOF", ties_are_green=True)) == (0, 1)


def test_iccat_windows_start_at_the_first_decision():
    years = np.arange(-1, 36.0)  # two agreed years, then years 1 to 35
    dataset = results(catch=years + 1, spawning_biomass=600 - 10 * years, agreed=2)
    assert value(dataset, "AvC10") == 6.5
    assert value(dataset, "AvC30") == 16.5
    assert value(dataset, "AvC30", years=[2033, 2052]) == 21.5
    assert value(dataset, "Br30") == pytest.approx(300 / (800 * 0.4))
    assert value(dataset, "LD") == pytest.approx(300 / 800)
    assert value(dataset, "LD*") == pytest.approx(300 / 320)
    assert value(dataset, "PGK") == pytest.approx(19 / 30)
    assert [value(dataset, "PGK", decade=decade) for decade in (1, 2, 3)] == pytest.approx([1, 0.9, 0])
    assert value(dataset, "PGK", year=2052) == 0


def test_depletion_against_each_baseline():
    dataset = results(spawning_biomass=[300, 200, 400], dynamic_b0=[1000, 250, 500], b0=[1000, 500, 640])
    assert value(dataset, "final_depletion") == pytest.approx(0.4)
    assert value(dataset, "final_dynamic_depletion") == pytest.approx(0.8)
    assert value(dataset, "lowest_depletion") == pytest.approx(0.2)
    assert value(dataset, "lowest_dynamic_depletion") == pytest.approx(0.3)
    assert value(dataset, "final_depletion", relative_to="b0") == pytest.approx(0.625)
    assert value(dataset, "Prob1", limit=350, relative_to="absolute") == pytest.approx(2 / 3)


def test_openmse_statistics():
    dataset = results(spawning_biomass=[30, 100, 300, 500])
    assert [value(dataset, name) for name in ("P10", "P50", "P100")] == [0.75, 0.5, 0.25]
    dataset = results(catch=[60] * 7 + [50] * 13 + [60] * 2, reference_yield=110)
    assert (value(dataset, "STY"), value(dataset, "LTY")) == (0.7, 0.2)
    assert value(dataset, "Yield") == pytest.approx(1190 / 22 / 110)


def test_shutdown_and_closure():
    dataset = results(catch=[[0, 1, 5, 100], [100] * 4], tac=[[0, 100, 100, 100], [100] * 4])
    assert value(dataset, "shutdown") == 2 / 8  # MSY is 120
    assert (value(dataset, "closure"), value(dataset, "ever_closed")) == (1 / 8, 0.5)
    assert value(dataset, "closure", catch_below=10) == 3 / 8


def test_replicates_that_never_rebuild_still_count():
    dataset = results(spawning_biomass=[[400, 100, 100], [100, 100, 450], [100, 100, 100]])
    assert value(dataset, "years_to_rebuild") == 2
    assert value(dataset, "years_to_rebuild", quantile=0.2) == 0
    assert value(dataset, "years_to_rebuild", target=1.1) == math.inf
    assert value(dataset, "rebuilt") == pytest.approx(2 / 3)
    assert value(dataset, "rebuilt", by_year=2022) == pytest.approx(1 / 3)


def test_a_dead_stock_gives_numbers_for_every_statistic():
    nothing = dict.fromkeys(
        ("catch", "tac", "b0", "bmsy", "fmsy", "msy", "dynamic_b0", "reference_yield", *OPTIONAL), 0
    )
    summary = summarised(results(spawning_biomass=np.zeros((3, 30)), **nothing), list(CATALOGUE))
    assert not np.isnan([summary.estimate(name, "A").value for name in CATALOGUE]).any()
    assert (summary.estimate("Prob2", "A").value, summary.estimate("PGK", "A").value) == (1, 0)


def test_blocks_do_not_change_the_values(monkeypatch):
    dataset = fishery(years=30)
    whole = summarised(dataset, list(CATALOGUE))
    monkeypatch.setattr(reading, "_VALUES_PER_BLOCK", 30 * 17)
    for name, values in summarised(dataset, list(CATALOGUE)).values.items():
        np.testing.assert_array_equal(values, whole.values[name])


def test_shifting_the_years_changes_only_labels():
    dataset = fishery(years=32, agreed=2, interval=3)
    later = dataset.assign_coords(year=dataset.year + 100).assign_attrs(first_decision_year=2123)
    before, after = summarised(dataset, list(CATALOGUE)), summarised(later, list(CATALOGUE))
    for name in CATALOGUE:
        np.testing.assert_array_equal(after.estimates(name), before.estimates(name))
        assert "21" in after.statistics[name].formula
