"""Observations by replicate and calendar year, and the window statistics that rules are built from.

A window is the `years` calendar years that end in `end` (by default the last data year). Missing years
are skipped: a window is never widened and nothing is interpolated. An empty window gives NaN. A zero is data.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

FEWEST_POINTS_FOR_SLOPE = 3
ZERO_OVER_LOWEST = 0.5  # under a logarithm, a zero counts as this share of the series' lowest positive value


def ordered_sum(terms: np.ndarray) -> np.ndarray:
    """Sum over the first axis, one term after another.

    `np.sum` adds in pairs along the fast axis in memory, so its last digit can depend on the block's size.
    """
    if terms.ndim > 1 and terms.shape[-1] > 1 and terms.flags.c_contiguous:
        return np.add.reduce(terms, axis=0, dtype=float)
    total = np.zeros(terms.shape[1:])
    for term in terms:
        total += term
    return total


def ratio(numerator: ArrayLike, divisor: ArrayLike) -> np.ndarray:
    """NaN where the divisor is zero, so that a later limit cannot turn an infinity into a plausible TAC."""
    return np.divide(numerator, np.where(np.equal(divisor, 0), np.nan, divisor))


def in_years(values: np.ndarray, years: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Values (year, ...) of `years`, as those of the `wanted` years, with NaN for any that they do not cover."""
    placed = np.full((len(wanted), *values.shape[1:]), np.nan)
    placed[np.isin(wanted, years)] = values[np.isin(years, wanted)]
    return placed


def read_only(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    if array.flags.writeable:
        array = array.view()
        array.setflags(write=False)
    return array


@dataclass(frozen=True, eq=False)
class Series:
    years: np.ndarray  # (year,) consecutive
    values: np.ndarray  # (replicate, year), NaN where missing
    # Told which replicates met an empty window, so that a fallback can name its cause.
    on_empty: Callable[[np.ndarray], None] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", read_only(self.years))
        object.__setattr__(self, "values", read_only(np.asarray(self.values, dtype=float)))
        if self.values.ndim != 2 or self.values.shape[1] != len(self.years):
            raise ValueError(f"values of shape {self.values.shape} are not (replicate, {len(self.years)})")

    @property
    def first_year(self) -> int:
        return int(self.years[0])

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    def window(self, years: int | None = None, end: int | None = None) -> np.ndarray:
        """(year, replicate) values of the window's years that the series covers. `years=None` takes all."""
        return self.values.T[_positions(self.years, years, end)]

    def at(self, year: int) -> np.ndarray:
        """(replicate,) values of one year."""
        return self.mean(1, end=year)

    def latest(self) -> np.ndarray:
        """(replicate,) the most recent value that is not missing, however old."""
        result = np.full(len(self.values), np.nan)
        for values in self.values.T[::-1]:
            result = np.where(np.isnan(result), values, result)
            if not np.isnan(result).any():
                break
        return self._checked(result)

    def mean(self, years: int | None = None, end: int | None = None) -> np.ndarray:
        """(replicate,) arithmetic mean over the window."""
        window = self.window(years, end)
        total = ordered_sum(window)
        if len(window) and not np.count_nonzero(np.isnan(total)):
            return total / len(window)
        missing = np.isnan(window)
        return self._checked(ratio(ordered_sum(np.where(missing, 0.0, window)), (~missing).sum(axis=0)))

    def lowest(self, years: int | None = None, end: int | None = None) -> np.ndarray:
        """(replicate,) smallest value in the window."""
        return self._checked(np.fmin.reduce(self.window(years, end), axis=0, initial=np.nan))

    def lowest_positive(self, end: int | None = None) -> np.ndarray:
        """(replicate,) smallest value above zero, in any year up to `end`."""
        values = self.window(None, end)
        return np.fmin.reduce(np.where(values > 0, values, np.nan), axis=0, initial=np.nan)

    def logs(self, years: int | None = None, end: int | None = None) -> np.ndarray:
        """(year, replicate) ln(value) over the window. A zero counts as half of `lowest_positive`.

        To leave out a survey that caught nothing would hide the worst news that it can bring.
        """
        window = self.window(years, end)
        if (window == 0).any():
            window = np.where(window == 0, ZERO_OVER_LOWEST * self.lowest_positive(end), window)
        return np.log(np.where(window > 0, window, np.nan))

    def log_slope(self, years: int | None = None, end: int | None = None) -> np.ndarray:
        """(replicate,) least-squares slope of `logs` on year. It needs three positive values."""
        window = self.window(years, end)
        if len(window) < FEWEST_POINTS_FOR_SLOPE:
            return self._checked(np.full(len(self.values), np.nan))
        if window.min() > 0:
            terms = np.log(window)
            terms *= _weights_without_gaps(len(window))
            return ordered_sum(terms)
        logs = self.logs(years, end)
        used = ~np.isnan(logs) & ((window > 0).sum(axis=0) >= FEWEST_POINTS_FOR_SLOPE)
        logs = np.where(used, logs, 0.0)
        same_gaps = (used == used[:, :1]).all()  # the usual case, and one column of weights is cheaper
        return self._checked(ordered_sum(_slope_weights(used[:, :1] if same_gaps else used) * logs))

    def _checked(self, result: np.ndarray) -> np.ndarray:
        if self.on_empty is not None:
            self.on_empty(np.isnan(result))
        return result


def _slope_weights(used: np.ndarray) -> np.ndarray:
    """w such that slope = sum(w y): w = (n x - sum x) / (n sum x^2 - (sum x)^2), with exact integer sums."""
    x = np.arange(len(used))[:, None] * used
    n, sum_x, sum_squares = used.sum(axis=0), x.sum(axis=0), (x * x).sum(axis=0)
    spread = np.where(n >= FEWEST_POINTS_FOR_SLOPE, n * sum_squares - sum_x**2, np.nan)
    return used * (n * x - sum_x) / spread


@cache
def _weights_without_gaps(years: int) -> np.ndarray:
    return _slope_weights(np.ones((years, 1), dtype=bool))


@dataclass(frozen=True, eq=False)
class Composition:
    years: np.ndarray  # (year,) consecutive
    bins: np.ndarray  # (bin,) ages, or the lower edges of length bins
    counts: np.ndarray  # (replicate, year, bin), NaN throughout a year with no sample
    on_empty: Callable[[np.ndarray], None] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in ("years", "bins", "counts"):
            object.__setattr__(self, name, read_only(getattr(self, name)))
        if self.counts.shape[1:] != (len(self.years), len(self.bins)):
            raise ValueError(f"counts of shape {self.counts.shape} are not (replicate, year, bin)")

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    def pooled(self, years: int | None = None, end: int | None = None) -> np.ndarray:
        """(replicate, bin) counts summed over the window; zeros where it holds no sample."""
        window = self.counts[:, _positions(self.years, years, end)]
        return ordered_sum(np.nan_to_num(window).swapaxes(0, 1))

    def mean_length(self, smallest: ArrayLike = 0.0, years: int | None = None) -> Series:
        """Mean length in each of the last `years`, at bin midpoints, of the bins that start at or above
        `smallest` (one length, or one per replicate). The last bin is as wide as the one before it.
        """
        widths = np.diff(self.bins)
        midpoints = self.bins + np.append(widths, widths[-1:] if len(widths) else 0.0) / 2
        window = _positions(self.years, years, None)
        kept = self.bins[:, None, None] >= np.reshape(smallest, (-1, 1))
        counts = np.moveaxis(self.counts[:, window], 2, 0) * kept  # (bin, replicate, year)
        means = ratio(ordered_sum(counts * midpoints[:, None, None]), ordered_sum(counts))
        return Series(self.years[window], means, self.on_empty)


def _positions(covered: np.ndarray, years: int | None, end: int | None) -> slice:
    if years is not None and years < 1:
        raise ValueError(f"a window needs at least one year, not {years}")
    stop = len(covered) if end is None or not len(covered) else end - int(covered[0]) + 1
    return slice(0 if years is None else max(stop - years, 0), max(stop, 0))
