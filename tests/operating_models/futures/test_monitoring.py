import numpy as np
import pytest

from operating_models.futures.projection import Projection
from tests import stocks
from tests.stocks import DETERMINISTIC, MORTALITY, SELECTIVITY, WEIGHT

GROWTH = {"growth": {"asymptotic_length": 60, "growth_rate": 0.3}, "lengths": {"bin_width": 2, "last_bin": 90}}
SAMPLES = {by: {"source": "trawl", "by": by, "sample_size": 200} for by in ("age", "length")}


def projected(folder, stock, catch=100.0):
    projection = Projection(stocks.monitoring(folder, DETERMINISTIC | stock, replicates=1000))
    for _ in projection.future.years:
        projection.advance(np.full(1000, catch))
    return projection


def numbers(projection):
    return np.array([year.numbers[:, 0] for year in projection.years])


def z(projection):
    return MORTALITY + np.array([year.fleet_f[0, 0] for year in projection.years])[:, None] * SELECTIVITY


def test_an_index_has_its_selectivity_timing_hyperstability_drift_and_gaps(tmp_path):
    index = {"selectivity": "trawl", "timing": 0.75, "hyperstability": 0.5, "catchability": 3, "drift": 0.02, "sd": 0.0}
    projection = projected(
        tmp_path, {"indices": {"cpue": index | {"every": 2, "simulate_from": 2015, "missing_years": [2025]}}}
    )
    seen = projection.observe("index", "cpue", last_year=2032)[:, 0]
    assert (2001 + np.flatnonzero(~np.isnan(seen))).tolist() == [2015, 2017, 2019, 2021, 2023, 2027, 2029, 2031]
    biomass = (numbers(projection) * np.exp(-0.75 * z(projection))) @ (WEIGHT * SELECTIVITY)
    expected = 3 * np.sqrt(biomass) * 1.02 ** np.arange(1, 13)
    sampled = ~np.isnan(seen[20:])
    np.testing.assert_allclose(seen[20:][sampled], expected[sampled])


def test_an_index_takes_its_scale_noise_and_last_error_from_the_real_data(tmp_path):
    projection = projected(tmp_path, {"indices": {"survey": {"sd": "remove", "autocorrelation": 0.6}}})
    residuals = np.log(stocks.SURVEY / projection.future.past.total_biomass[:, 0])
    seen = projection.observe("index", "survey", last_year=2032)
    errors = np.log(seen[20:] / (numbers(projection) @ WEIGHT)[:, None]) - residuals.mean()
    assert errors[0].mean() == pytest.approx(0.6 * (residuals[-1] - residuals.mean()), abs=0.01)
    assert errors[6:].std() == pytest.approx(residuals.std(), rel=0.04)
    assert np.corrcoef(errors[6:-1].ravel(), errors[7:].ravel())[0, 1] == pytest.approx(0.6, abs=0.04)


def test_reported_catch_has_its_bias_and_noise(tmp_path):
    seen = projected(tmp_path, {"catch_error": {"bias": 0.8, "sd": 0.3}}).observe("catch", last_year=2032)
    np.testing.assert_array_equal(seen[:20, 0], stocks.CATCH)
    assert seen[20:].mean() == pytest.approx(80, rel=0.01)
    assert np.log(seen[20:]).std() == pytest.approx(0.3, rel=0.03)


def test_compositions_are_multinomial_samples_of_the_catch(tmp_path):
    projection = projected(tmp_path, GROWTH | {"compositions": SAMPLES})
    caught = (numbers(projection) * SELECTIVITY * (1 - np.exp(-z(projection))) / z(projection))[-1]
    share = caught / caught.sum()
    ages = projection.observe("composition", "age", last_year=2032, bins=(8,))
    assert np.isnan(ages[:10]).all()
    assert (ages[10:].sum(2) == 200).all()
    np.testing.assert_allclose(ages[-1].mean(0), 200 * share, atol=0.6)
    np.testing.assert_allclose(ages[-1].var(0), 200 * share * (1 - share), rtol=0.15)
    lengths = projection.observe("composition", "length", last_year=2032, bins=(46,))[-1].mean(0)
    assert lengths @ np.arange(1, 92, 2) / 200 == pytest.approx(
        share @ (60 * (1 - np.exp(-0.3 * stocks.AGES))), rel=0.003
    )


def test_a_closed_fishery_gives_no_samples(tmp_path):
    projection = projected(tmp_path, GROWTH | {"compositions": SAMPLES}, catch=0.0)
    assert np.isnan(projection.observe("composition", "age", last_year=2032, bins=(8,))[20:]).all()


def test_estimates_are_the_truth_times_their_bias(tmp_path):
    f = np.linspace(0.1, 0.5, 4001)
    fmsy = f[np.argmax([stocks.equilibrium(each)[1] for each in f])]
    b0, bmsy = stocks.equilibrium(0)[0], stocks.equilibrium(fmsy)[0]
    names = [
        "natural_mortality",
        "fmsy",
        "fmsy_over_m",
        "bmsy_over_k",
        "age_at_maturity",
        "depletion",
        "spawning_biomass",
        "ofl",
        "vulnerable_biomass",
        "asymptotic_length",
        "growth_rate",
    ]
    projection = projected(tmp_path, GROWTH | {"estimates": {name: {"bias": 1.5} for name in names}})
    last, rate = numbers(projection)[-1], MORTALITY + fmsy * SELECTIVITY
    spawners, ofl = last @ (WEIGHT * stocks.MATURITY), last @ (WEIGHT * fmsy * SELECTIVITY * (1 - np.exp(-rate)) / rate)
    truths = [
        MORTALITY,
        fmsy,
        fmsy / MORTALITY,
        bmsy / b0,
        2.75,
        spawners / b0,
        spawners,
        ofl,
        last @ (WEIGHT * SELECTIVITY),
        60,
        0.3,
    ]
    for name, truth in zip(names, truths, strict=True):
        assert projection.observe("estimate", name, last_year=2032)[-1, 0] == pytest.approx(1.5 * truth, rel=5e-4), name
