import numpy as np
from scipy import stats

from operating_models.parameters.distributions import quantile
from operating_models.random_streams import Streams
from operating_models.settings.values import Distribution

YEARS = range(2015, 2030)


def test_a_number_depends_on_neither_its_block_nor_the_other_years():
    whole = Streams(1, 0, 100, 2021).uniform("x", YEARS, draws=3)
    np.testing.assert_array_equal(Streams(1, 37, 10, 2021).uniform("x", [2029, 2016], draws=3), whole[[-1, 1], 111:141])


def test_seeds_names_and_years_share_no_numbers():
    draws = [Streams(seed, 0, 1000, 2021).uniform(name, YEARS) for seed in (1, 2) for name in ("x", "y")]
    assert len(np.unique(draws)) == np.size(draws)
    assert stats.kstest(np.ravel(draws), "uniform").pvalue > 0.01


def test_each_distribution_has_its_quantiles():
    p = np.array([0.01, 0.3, 0.5, 0.95])
    cases = [
        ({"low": 2.0, "high": 5.0}, (2, 5), stats.uniform(2, 3).ppf(p)),
        ({"mean": 0.8, "sd": 0.2}, (0.2, 1), stats.truncnorm(-3, 1, 0.8, 0.2).ppf(p)),
        ({"median": 0.1, "log_sd": 0.4}, (0, np.inf), stats.lognorm(0.4, scale=0.1).ppf(p)),
        ({"mean": 0.1, "log_sd": 0.4}, (0, np.inf), stats.lognorm(0.4, scale=0.1 * np.exp(-0.08)).ppf(p)),
        ({"median": 0.2, "logit_sd": 0.5}, (0, 2), 1 / (1 + np.exp(-stats.norm(np.log(0.25), 0.5).ppf(p)))),
    ]
    for keys, bounds, expected in cases:
        np.testing.assert_allclose(quantile(Distribution(**keys), bounds, p), expected)
