import numpy as np
import pytest

from mse.reports import charts
from mse.reports.labels import place_labels
from mse.reports.plotted import plotted
from tests.mse.statistics.made_up import fishery, summarised


def prepared(dataset, statistics=()):
    return plotted(dataset, summarised(dataset, statistics))


def test_pooled_intervals_follow_the_weights():
    dataset = fishery(weights=[3, 1, 9], robustness=["high"], replicates=61)
    outer, *_, median = charts.trajectories(prepared(dataset), "pooled", "depletion").panels[1]
    joined = [dataset["history_spawning_biomass"].values[..., -1:], dataset["spawning_biomass"].values[:, 1]]
    values = np.concatenate(joined, axis=-1)[[0, 0, 0, 1]].reshape(-1, 26) / 50_000
    expected = np.quantile(values, [0.05, 0.5, 0.95], axis=0, method="averaged_inverted_cdf")
    np.testing.assert_allclose([outer.base, median.y, outer.y], expected)


def test_status_by_year_agrees_with_the_studys_pgk():
    shown = prepared(fishery(weights=[3, 2, 1]), {"PGK": {"relative_to": "dynamic_bmsy"}})
    green, *_, red = charts.status_by_year(shown, "pooled").panels[1]
    assert green.y[1:-1].mean() == pytest.approx(shown.summary.estimate("PGK", "B").value)
    assert red.y == pytest.approx(1)


def test_the_past_starts_when_every_model_has_started():
    dataset = fishery()
    dataset["history_catch"][1, :, :25] = np.nan
    starts = [charts.trajectories(prepared(dataset), scope, "catch").x_range[0] for scope in ("pooled", "base")]
    assert starts == [2016, 1991]


def test_a_chart_from_some_replicates_says_so():
    chart = charts.kobe(prepared(fishery(["one"], ["A"], replicates=1500, years=3)), "one")
    assert "first 1,000 of 1,500 replicates" in chart.caption


def test_labels_of_one_spot_spread_out():
    size = np.array([60.0, 11.0])
    centres = place_labels(np.full((8, 2), 150.0), np.tile(size, (8, 1)), np.array([400, 300]))
    assert ((np.abs(centres[:, None] - centres) < size - 1).all(axis=2) == np.eye(8, dtype=bool)).all()
