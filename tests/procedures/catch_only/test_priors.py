import numpy as np
import pytest

from procedures.catch_only import priors
from procedures.catch_only.average_catch import depletion_corrected_average_catch
from procedures.catch_only.sampling import beta_around, quantile_of_accepted
from tests.procedures.catch_only.reference import one_draw

EVEN = (np.arange(20_000) + 0.5) / 20_000


def test_a_lognormal_has_the_stated_mean_and_log_sd():
    values = priors.lognormal(EVEN, 0.08, 0.4)
    assert values.mean() == pytest.approx(0.08, rel=1e-4)
    assert np.log(values).std() == pytest.approx(0.4, rel=1e-3)


@pytest.mark.parametrize(("mean", "interval"), [(0.4, (0.31, 0.49)), (0.25, (0.17, 0.34))])
def test_bmsy_over_k_has_the_papers_95_percent_interval(mean, interval):
    ends = priors.bounded_beta(np.array([0.025, 0.975]), mean, 0.05, priors.BMSY_OVER_K_BOUNDS)
    assert ends == pytest.approx(interval, abs=0.005)


def test_a_bounded_betas_sd_is_on_its_unit_scale():
    values = priors.bounded_beta(EVEN, 0.3, 0.1, (0.05, 0.95))
    assert (values.mean(), values.std()) == pytest.approx((0.3, 0.09), rel=1e-3)


def test_an_sd_of_zero_fixes_the_input():
    assert (priors.lognormal(EVEN, 0.08, 0) == 0.08).all()
    assert (priors.bounded_beta(EVEN, 0.3, 0, priors.DEPLETION_BOUNDS) == 0.3).all()


def test_an_observed_mean_near_or_past_a_bound_still_gives_a_beta():
    values = beta_around(EVEN, np.array([-0.2, 0.03, 0.4, 1.7]), 0.1, priors.DEPLETION_BOUNDS)
    assert values.mean(axis=1) == pytest.approx([0.02, 0.03, 0.4, 0.98], rel=1e-3)
    assert values[2].std() == pytest.approx(0.098, rel=1e-3)


def test_quantiles_skip_rejected_draws():
    values = np.array([[4, np.nan, 1, 2], [np.nan] * 4])
    np.testing.assert_array_equal(quantile_of_accepted(values, 0.75), [3, np.nan])


@pytest.mark.parametrize(("delta", "expected"), [(0, 100), (0.32, 50), (-0.16, 200), (-0.33, np.nan), (1.1, np.nan)])
def test_dcac_by_hand(delta, expected):
    # Bmsy/K * Fmsy/M * M = 0.032, so each 0.032 of delta adds one year to the ten.
    result = depletion_corrected_average_catch(1000, 10, one_draw(0.1, 0.8, 0.4, 1 - delta))
    assert result[0] == pytest.approx(expected, nan_ok=True)
