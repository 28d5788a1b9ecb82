"""Answers that an iteration, a set of bins or an interval once changed."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

import mse
from mse.study.study import load_study
from operating_models.compiling import compiled
from operating_models.observation.sampling import sampling_matrix
from operating_models.parameters import gears
from operating_models.parameters.biology import Biology
from tests import stocks

CASES = Path(__file__).parents[2] / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def run(case, folder):
    with mse.run(CASES / case / "study.toml", folder) as results:
        return results.summary.set_index("statistic")["value"], results.dataset.isel(replicate=0).squeeze().load()


def test_recruits_of_age_0_lie_on_the_curve_of_their_own_year(tmp_path):
    summary, results = run("age-0-recruits", tmp_path)
    depletion = results.spawning_biomass / results.b0
    np.testing.assert_allclose(results.fishing_mortality, 1, rtol=1e-7)
    np.testing.assert_allclose(results.recruitment, 1e5 * 2.4 * depletion / (0.4 + 2 * depletion), rtol=1e-8)
    assert summary["mean_catch"] == pytest.approx(92.2, abs=0.05)
    assert summary["final_depletion"] == pytest.approx(0.000546, abs=5e-7)


def test_a_plus_bin_does_not_change_the_biology(tmp_path):
    summary, results = run("length-plus-bin", tmp_path)
    assert results.static_msy == pytest.approx(686, abs=0.5)
    assert results.static_fmsy == pytest.approx(0.123, abs=5e-4)
    assert summary["Prob2"] == 0
    # By a plain loop, with 4,001 lengths at each age. Fifty bins would give 0.507.
    assert summary["final_depletion"] == pytest.approx(0.5063, abs=1e-4)


def test_true_f_holds_its_f_between_decisions_unless_told_to_hold_the_tac(tmp_path):
    np.testing.assert_allclose(run("true-f-interval", tmp_path)[1].fishing_mortality, 0.4, rtol=1e-8)
    policy = {"rule": "true_f", "f": 0.4, "between_decisions": "hold_tac"}
    results = stocks.simulated(tmp_path, procedures={"held": policy}, management={"interval": 3})
    np.testing.assert_allclose(results.fishing_mortality[:, ::3], 0.4, rtol=1e-8)
    np.testing.assert_array_equal(results.tac[:, 2::3], results.tac[:, ::3])


@compiled(static=1)
def _by_length(model, values):
    biology = Biology(model, values, 0)
    return gears.taken_by(biology, "trawl"), sampling_matrix(biology, "lengths")


@pytest.mark.parametrize("slope", [0.3, 100.0])
def test_sums_over_length_match_fine_integration_even_at_a_knife_edge(tmp_path, slope):
    curve = {"by": "length", "inflection_point": 38.3, "slope": slope}
    retention = {"by": "length", "inflection_point": 46.0, "slope": 0.5}
    stock = {
        "growth": {"asymptotic_length": 70, "growth_rate": 0.3},
        "lengths": {"first_bin": 30, "last_bin": 50, "bin_width": 10},
        "weight": {"coefficient": 1e-5},
        "fleets": {"trawl": {"selectivity": curve, "discards": {"retention": retention}}},
        "compositions": {"lengths": {"source": "trawl", "by": "length"}},
    }
    model = load_study(stocks.write_study(tmp_path, stock)).models["base"].model
    taken, matrix = _by_length(model, model.central_values)

    def mean(function, low=0.0, high=120.0):
        def at(length, middle):
            return function(length) * expit(slope * (length - 38.3)) * norm.pdf(length, middle, 0.1 * middle)

        points = [38.3] if low < 38.3 < high else None
        return np.array(
            [quad(at, low, high, (middle,), points=points)[0] for middle in 70 * -np.expm1(-0.3 * stocks.AGES)]
        )

    peak = mean(lambda _: 1).max()
    np.testing.assert_allclose(taken.dead, mean(lambda _: 1) / peak, atol=3e-4)
    np.testing.assert_allclose(
        taken.landed_weight, mean(lambda x: expit(0.5 * (x - 46)) * 1e-5 * x**3) / peak, atol=3e-4
    )
    in_bins = [mean(lambda x: expit(0.5 * (x - 46)), *edges) / peak for edges in ((0, 40), (40, 50), (50, 120))]
    np.testing.assert_allclose(matrix, np.transpose(in_bins), atol=3e-4)
