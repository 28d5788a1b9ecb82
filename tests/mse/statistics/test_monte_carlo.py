import numpy as np
import pytest
from scipy import optimize, stats

from mse.statistics import bootstrap
from mse.statistics.monte_carlo import Estimate, differences, summarise
from tests.mse.statistics.made_up import results, summarised

ONE, WEIGHTS = np.ones(1), np.array([0.7, 0.3])


def estimate(values, kind="amount", quantile=None):
    return Estimate(*summarise(np.asarray(values, float)[None, None], ONE, kind, quantile).estimates[0])


def test_mean_has_students_interval():
    values = np.random.default_rng(0).normal(size=30)
    found = estimate(values)
    assert found.standard_error == pytest.approx(stats.sem(values))
    assert found[2:] == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


@pytest.mark.parametrize("cases", [0, 1, 7, 50, 99, 100])
def test_yes_or_no_has_wilsons_interval(cases):
    expected = stats.binomtest(cases, 100).proportion_ci(method="wilson")
    assert estimate(np.arange(100) < cases, "probability")[2:] == pytest.approx(tuple(expected), abs=1e-12)


def test_one_brief_case_allows_no_less_than_none():
    brief = estimate([0.04] + [0] * 999, "probability")
    assert brief.upper == pytest.approx(stats.binomtest(0, 1000).proportion_ci(method="wilson").high)


def test_years_of_one_replicate_are_not_independent():
    biomass = np.repeat([[100.0], [500.0]] * 50, 20, axis=1)
    found = summarised(results(spawning_biomass=biomass)).estimate("Prob1", "A")
    assert found.standard_error == pytest.approx(0.5 / np.sqrt(99))


def test_quantile_interval_is_the_37th_to_the_65th():
    found = estimate(np.random.default_rng(0).permutation(1000) + 1, quantile=0.05)
    assert (found.value, found.lower, found.upper) == (50.5, 37, 65)


def test_too_few_replicates_leave_a_quantile_unbounded():
    assert estimate(np.arange(20), quantile=0.05).lower == -np.inf


def test_rounding_in_a_constant_catch_is_neither_variability_nor_a_difference():
    catch = 800 + 1e-11 * np.random.default_rng(0).normal([[[0]], [[5]]], size=(2, 30, 4))
    summary = summarised(results(catch=catch))
    assert summary.estimate("AAV", "A") == summary.difference("mean_catch", "A", "B") == (0, 0, 0, 0)
    assert summary.estimate("mean_catch", "A").standard_error == 0


def test_one_replicate_claims_no_precision():
    found = estimate([3.0])
    assert found.value == 3 and np.isnan(found[1:]).all()


def test_models_that_share_futures_do_not_average_out_their_error():
    values = np.random.default_rng(0).normal(size=100)
    pooled = summarise(np.array([values, values + 1])[:, None], WEIGHTS, "amount").estimates[0]
    assert pooled[:2] == pytest.approx([values.mean() + 0.3, stats.sem(values)])


@pytest.mark.parametrize("probability", [0.05, 0.5, 0.9])
def test_quick_bootstrap_of_a_quantile_equals_the_plain_one(probability):
    values = np.random.default_rng(1).lognormal(size=(2, 1, 900)) * np.array([1, 3])[:, None, None]
    found, draws = bootstrap.quantiles(values, WEIGHTS, probability)

    def plain(times_drawn):
        repeated = [np.repeat(values[model, 0], times_drawn * share) for model, share in enumerate((7, 3))]
        ordered = np.sort(np.concatenate(repeated))
        return ordered[round(9000 * probability) - 1 :][:2].mean()

    assert found[0] == pytest.approx(plain(np.ones(900, int)))
    assert draws[0] == pytest.approx([plain(row.astype(int)) for row in bootstrap._times_drawn(900)])


def test_prob3_pools_models_before_it_takes_the_worst_year():
    flags = np.random.default_rng(2).random((2, 1, 2000, 3)) < [[[[0.6, 0.01, 0.42]]], [[[0.0, 0.01, 0.42]]]]
    pooled = 0.7 * flags[0, 0] + 0.3 * flags[1, 0]
    found, draws = bootstrap.highest_shares(flags, WEIGHTS)
    assert found[0] == pytest.approx(pooled.mean(axis=0).max())
    assert draws[0] == pytest.approx((bootstrap._times_drawn(2000) @ pooled).max(axis=1) / 2000)


@pytest.mark.parametrize(("replicates", "expected"), [(100, 0.094), (1000, 0.063), (10_000, 0.054)])
def test_prob3_is_too_high_by_the_known_amount(replicates, expected):
    trials = max(10, 20_000 // replicates)
    flags = np.random.default_rng(3).random((1, trials, replicates, 20)) < 0.05
    found = summarise(flags, ONE, "highest_share").estimates[:, 0]
    assert found.mean() == pytest.approx(expected, abs=3 * stats.sem(found) + 5e-4)


def test_pairing_resolves_what_separate_intervals_cannot():
    generator = np.random.default_rng(4)
    first = generator.normal(100, 30, 50)
    second = first + generator.normal(1, 0.5, 50)
    sample = summarise(np.array([[first, second]]), ONE, "amount")
    found = Estimate(*differences(sample, 1, [0])[0])
    assert found[2:] == pytest.approx(tuple(stats.ttest_rel(second, first).confidence_interval()))
    assert found.lower > 0 and sample.estimates[0, 3] > sample.estimates[1, 2]


def _mixture_quantile(probability, shift=0.0):
    def excess(x):
        return WEIGHTS @ stats.norm.cdf(x - shift, [0, 0.5]) - probability

    return optimize.brentq(excess, -9, 9)


def _normals(seed):
    """(model, procedure, replicate, year), each standard normal and all correlated within a replicate."""
    generator = np.random.default_rng(seed)
    own = generator.normal(size=(2, 2, 400, 5))
    return 0.8 * generator.normal(size=(400, 1)) + 0.6 * own


# Model 2 lies 0.5 above model 1, and procedure B 0.2 above procedure A.
SHIFTS = np.array([[0, 0.2], [0.5, 0.7]])[..., None, None]
BELOW = {"limit": 9.0, "relative_to": "absolute"}
FINAL = {"statistic": "final_depletion", "relative_to": "absolute"}
COVERAGE_STATISTICS = {
    "mean": FINAL,
    "share": {"statistic": "Prob1", **BELOW},
    "yes_or_no": {"statistic": "Prob2", "last_years": 1, **BELOW},
    "quantile": {**FINAL, "quantile": 0.1},
}
TRUTHS = {
    ("mean", "M1"): 10,
    ("mean", "pooled"): 10.15,
    ("mean", "difference"): 0.2,
    ("share", "M1"): stats.norm.cdf(-1),
    ("share", "pooled"): WEIGHTS @ stats.norm.cdf([-1, -1.5]),
    ("share", "difference"): WEIGHTS @ (stats.norm.cdf([-1.2, -1.7]) - stats.norm.cdf([-1, -1.5])),
    ("yes_or_no", "M1"): stats.norm.cdf(-1),
    ("yes_or_no", "pooled"): WEIGHTS @ stats.norm.cdf([-1, -1.5]),
    ("quantile", "M1"): 10 + stats.norm.ppf(0.1),
    ("quantile", "pooled"): 10 + _mixture_quantile(0.1),
    ("quantile", "difference"): 0.2,
}


def coverage(seeds=200):
    """The share of seeds whose 95% interval holds the truth, for each case of TRUTHS."""
    covered = dict.fromkeys(TRUTHS, 0)
    for seed in range(seeds):
        dataset = results(spawning_biomass=10 + SHIFTS + _normals(seed), weights=list(WEIGHTS))
        summary = summarised(dataset, COVERAGE_STATISTICS)
        for (name, view), truth in TRUTHS.items():
            paired = view == "difference"
            found = summary.difference(name, "B", "A") if paired else summary.estimate(name, "A", view)
            covered[name, view] += found.lower <= truth <= found.upper
    return {case: count / seeds for case, count in covered.items()}


def test_intervals_cover_the_truth_as_often_as_they_claim():
    assert {case: share for case, share in coverage().items() if not 0.90 <= share <= 0.98} == {}
