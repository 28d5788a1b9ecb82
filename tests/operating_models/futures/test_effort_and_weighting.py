"""Histories that effort drives, and draws that an index weights, against a plain loop."""

import numpy as np
import pytest
from scipy.optimize import brentq

import mse
from mse.study.documents.document import merge
from mse.study.study import load_study
from operating_models.futures.weighting import weighted_draws
from tests import stocks
from tests.stocks import CATCH, MATURITY, MORTALITY, R0, SELECTIVITY, STEEPNESS, SURVEY, WEIGHT

UNFISHED = stocks.survivorship(np.full(8, MORTALITY))
PER_RECRUIT = UNFISHED @ (WEIGHT * MATURITY)
BY_EFFORT = {
    "catch": {"data": "remove", "effort": {"by_year": {"2001": 0.0, "2011": 1.0, "2020": 0.55}}},
    "depletion": 0.35,
    "recruitment": {"deviations": "none"},
}
EFFORT = np.r_[np.arange(11) / 10, 1 - 0.05 * np.arange(1, 10)]


def caught(numbers, f):
    z = MORTALITY + f * SELECTIVITY
    return numbers @ (WEIGHT * f * SELECTIVITY * (1 - np.exp(-z)) / z)


def history(f_in, r0=R0):
    """Depletion, catch and biomass by year. `f_in` gives F from the year's number and its numbers at age."""
    numbers, rows = r0 * UNFISHED, []
    for year in range(20):
        f, d = f_in(year, numbers), numbers @ (WEIGHT * MATURITY) / (r0 * PER_RECRUIT)
        rows.append((d, caught(numbers, f), numbers @ WEIGHT))
        alive = numbers * np.exp(-MORTALITY - f * SELECTIVITY)
        recruits = r0 * 4 * STEEPNESS * d / (1 - STEEPNESS + (5 * STEEPNESS - 1) * d)
        numbers = np.r_[recruits, alive[:-2], alive[-2:].sum()]
    return np.transpose(rows)


def test_effort_is_scaled_to_the_depletion_and_procedures_see_its_catches(tmp_path):
    q = brentq(lambda q: history(lambda year, _: q * EFFORT[year])[0, -1] - 0.35, 0.01, 2, xtol=1e-13)
    depletion, catch, _ = history(lambda year, _: q * EFFORT[year])
    monitoring = stocks.monitoring(tmp_path, BY_EFFORT)
    past = monitoring.future.past
    np.testing.assert_allclose(past.fleet_f[:, 0, 0], q * EFFORT, rtol=1e-6)
    np.testing.assert_allclose(past.spawning_biomass[:, 0], depletion * R0 * PER_RECRUIT, rtol=1e-6)
    np.testing.assert_allclose([monitoring.catch(year, None)[0] for year in range(2001, 2021)], catch, rtol=1e-6)


def test_drawn_effort_has_its_noise_and_each_replicate_its_own_depletion(tmp_path):
    (tmp_path / "effort.csv").write_text("Year;Effort\n2001;1200,0\n2020;1200,0\n", encoding="utf-8")
    effort = {"data": "effort.csv", "sd": 0.3}
    stock = {"catch": {"data": "remove", "effort": effort}, "depletion": {"low": 0.2, "high": 0.5}}
    future = stocks.monitoring(tmp_path, stock, replicates=80).future
    drawn = future.values[future.model.layout.slot_of("depletion")]
    np.testing.assert_allclose(future.past.spawning_biomass[-1] / (R0 * PER_RECRUIT), drawn, rtol=1e-5)
    assert np.log(future.past.fleet_f[:, 0]).var(0, ddof=1).mean() ** 0.5 == pytest.approx(0.3, rel=0.06)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"catch": {"data": "catch.csv"}}, "catch.effort already sets the history"),
        ({"depletion": "remove"}, "effort alone does not say"),
        ({"recruitment": {"r0": "remove"}}, "any number will do"),
        ({"catch": {"effort": {"by_year": {"2001": -1.0, "2020": 1.0}}}}, "at least 0"),
        ({"conditioning": {"indices": ["survey"]}}, "nothing is drawn"),
        ({"conditioning": {"indices": ["surve"]}, "depletion": {"low": 0.2, "high": 0.5}}, "no index 'surve'"),
    ],
)
def test_a_history_that_cannot_be_made_is_refused(tmp_path, change, message):
    stock = merge(merge(stocks.STOCK, BY_EFFORT), change)
    with pytest.raises(mse.InputError, match=message):
        load_study(stocks.write_study(tmp_path, operating_models={"base": stock}))


def test_weighted_draws_follow_the_posterior_that_quadrature_gives(tmp_path):
    def likelihood(r0):
        def f_in(year, numbers):
            return brentq(lambda f: caught(numbers, f) - CATCH[year], 0, 3)

        residuals = np.log(SURVEY / history(f_in, r0)[2])
        return np.exp(-((residuals - residuals.mean()) ** 2).sum() / (2 * 0.15**2))

    grid = np.linspace(500, 1500, 101)[:-1] + 5
    density = np.array([likelihood(r0) for r0 in grid])
    density /= density.sum()
    mean, effective = density @ grid, 2000 / len(grid) / (density**2).sum()
    sd = np.sqrt(density @ (grid - mean) ** 2)
    stock = {
        "recruitment": {"r0": {"low": 500.0, "high": 1500.0}},
        "indices": {"survey": {"fit_sd": 0.15, "selectivity": "all"}},
        "conditioning": {"indices": ["survey"], "draws": 2000},
    }
    future = stocks.monitoring(tmp_path, stock, replicates=200).future
    draws, slot = weighted_draws(future.model, future.streams.seed), future.model.layout.slot_of("recruitment.r0")
    assert abs(mean - 1000) > 10 * sd / np.sqrt(200)  # or the prior would pass too
    assert draws.effective_count == pytest.approx(effective, rel=4 / np.sqrt(effective))
    assert draws.values[slot] @ draws.weights == pytest.approx(mean, abs=4 * sd / np.sqrt(effective))
    assert future.values[slot].mean() == pytest.approx(mean, abs=4 * sd * np.sqrt(1 / effective + 1 / 200))
