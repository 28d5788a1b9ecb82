import numpy as np
import pytest

from procedures import Composition, Series

YEARS = np.arange(2001, 2021)


def random_series(size, gaps):
    random = np.random.default_rng(1)
    values = np.exp(random.normal(size=(len(YEARS), size)))
    values[random.random(values.shape) < gaps] = np.nan
    return Series(YEARS, values.T)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_slopes_and_means_agree_with_numpy_on_real_years(gaps):
    series = random_series(30, gaps)
    for values, slope, mean in zip(series.values, series.log_slope(12, 2018), series.mean(12, 2018), strict=True):
        used = (YEARS >= 2007) & (YEARS <= 2018) & ~np.isnan(values)
        assert slope == pytest.approx(np.polyfit(YEARS[used], np.log(values[used]), 1)[0])
        assert mean == pytest.approx(values[used].mean())


@pytest.mark.parametrize("gaps", [0, 0.01, 0.3])
@pytest.mark.parametrize("statistic", [Series.mean, Series.log_slope, Series.lowest])
def test_one_replicate_and_a_thousand_agree_to_the_last_bit(statistic, gaps):
    series = random_series(1000, gaps)
    alone = [statistic(Series(YEARS, values[None].copy()), 17)[0] for values in series.values[::10]]
    assert alone == list(statistic(series, 17)[::10])


def test_windows_are_never_widened():
    series = Series(np.arange(2001, 2008), [[1, 2, 4, 0, 8, np.nan, np.nan]])
    assert np.isnan([series.mean(2), series.at(2008), series.at(1990), series.log_slope(5)]).all()
    assert (series.mean(3), series.latest(), series.mean(5, end=2002)) == (8, 8, 1.5)
    assert series.log_slope(5, end=2003) == pytest.approx(np.log(2))


def test_values_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        random_series(2, 0).values[0, 0] = 1


def test_mean_length_takes_midpoints_from_each_replicates_smallest_bin():
    sample = Composition(np.array([2020]), np.array([10.0, 20, 40]), np.array([[[2.0, 1, 1]]] * 2))
    assert sample.mean_length([10, 20]).at(2020) == pytest.approx([(30 + 30 + 50) / 4, 40])
