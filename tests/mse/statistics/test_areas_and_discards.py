import numpy as np
import pytest

from mse.errors import InputError
from mse.reports import charts
from mse.reports.answer import answer
from mse.reports.plotted import plotted
from tests.mse.statistics.made_up import results, summarised, with_areas_and_discards


@pytest.fixture
def dataset():
    """SSB is 500 of 1,000. A catches 100 and lands 90, and B catches 120 and lands 60."""
    return with_areas_and_discards(results(catch=np.ones((60, 3)) * np.array([100, 120])[:, None, None]))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"statistic": "mean_landings"}, 60),
        ({"statistic": "mean_dead_discards"}, 60),
        ({"statistic": "discarded_share"}, 0.5),
        ({"statistic": "mean_f"}, 0.1),
        ({"statistic": "mean_catch", "area": "south"}, 108),
        ({"statistic": "final_depletion", "area": "north"}, 50 / 400),
        ({"statistic": "final_dynamic_depletion", "area": "south"}, 450 / 480),
        ({"statistic": "Prob2", "area": "north"}, 1),
        ({"statistic": "Prob2"}, 0),
    ],
)
def test_worked_values(dataset, settings, expected):
    assert summarised(dataset, {"x": settings}).estimate("x", "B").value == pytest.approx(expected)


def test_procedures_are_ranked_by_what_they_land(dataset):
    summary = summarised(dataset, objectives=[{"statistic": "Prob1", "at_most": 0.2}])
    assert "A gives the highest average landings, 90.0 t a year" in answer(summary)[1]
    assert summary.beaten_by == {"A": [], "B": ["A"]}
    assert {"mean_discards", "final_depletion_north", "final_depletion_south"} < set(summary.statistics)


def test_without_discards_everything_is_landed():
    summary = summarised(results(), ["mean_landings", "mean_discards"])
    assert [summary.estimate(name, "A").value for name in summary.statistics] == [100, 100, 0]


def test_each_area_is_drawn_against_its_own_unfished_level(dataset):
    drawn = charts.stock_charts(plotted(dataset, summarised(dataset)), "M1")
    medians = [drawn[name].panels[0][-1].y[-1] for name in ("area_1", "area_2", "landings", "discards")]
    assert medians == pytest.approx([50 / 400, 450 / 600, 90, 10])


def test_an_area_with_no_spawners_is_said_to_be_empty(dataset):
    dataset["static_area_b0"] = dataset["static_area_b0"] * [0, 1]
    assert "The area north has no unfished spawning biomass" in summarised(dataset).cautions[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"statistic": "Prob1", "area": "nort"}, "Did you mean 'north'"),
        ({"statistic": "P50", "area": "north"}, "no SSBmsy of its own"),
        ({"statistic": "PNOF", "area": "north"}, "does not use 'area'"),
    ],
)
def test_what_an_area_cannot_give(dataset, settings, words):
    with pytest.raises(InputError, match=words):
        summarised(dataset, {"x": settings})
