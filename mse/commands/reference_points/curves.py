"""Yield and risk along a grid of F, and the points that are read from them.

Each curve is (sample, F). Sample 0 is the simulation itself, and the others resample its replicates.
"""

from typing import NamedTuple

import numpy as np

from operating_models.futures.long_run import Outcome

RESAMPLES = 200
RANGE_SHARE = 0.95  # of the highest median yield
_OVERSHOOT = 1.001  # leaves room for the roughness of a simulated curve
_KNOTS = np.linspace(0, 1, 401)


class Curves(NamedTuple):
    """Of the pooled years and replicates. The last four are of the simulation alone, (F,)."""

    median_yield: np.ndarray
    risk: np.ndarray  # P(SSB < Blim)
    yield_5: np.ndarray
    yield_95: np.ndarray
    median_biomass: np.ndarray
    realised_f: np.ndarray  # the median


def resampling_weights(replicates: int, seed: int) -> np.ndarray:
    """(sample, replicate), each row summing to 1."""
    counts = np.random.default_rng(seed).multinomial(replicates, np.full(replicates, 1 / replicates), RESAMPLES)
    return np.vstack([np.ones(replicates), counts]) / replicates


def quantile(values: np.ndarray, probability: float, weights: np.ndarray) -> np.ndarray:
    """(sample,) of (year, replicate) values. Each resample's distribution is found at 401 of the whole's quantiles."""
    knots, replicates = np.quantile(values, _KNOTS), values.shape[1]
    cells = np.searchsorted(knots, values) + len(knots) * np.arange(replicates)
    counts = np.bincount(cells.ravel(), minlength=replicates * len(knots)).reshape(replicates, -1)
    below = weights @ counts.cumsum(1) / len(values)
    return np.array([np.quantile(values, probability), *(np.interp(probability, row, knots) for row in below[1:])])


def at_one_f(outcome: Outcome, blim: float, weights: np.ndarray) -> Curves:
    return Curves(
        quantile(outcome.landings, 0.5, weights),
        weights @ (outcome.spawning_biomass < blim).mean(0),
        np.quantile(outcome.landings, 0.05),
        np.quantile(outcome.landings, 0.95),
        np.median(outcome.spawning_biomass),
        np.median(outcome.fishing_mortality),
    )


def peak(grid: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The top of the parabola through the highest point and its neighbours. NaN where that point is an end.

    Beside a cliff, as at the break of a hockey stick, a parabola rises above the curve. Then it is that point itself.
    """
    top = int(values.argmax())
    if top in (0, len(grid) - 1):
        return np.nan, np.nan
    left, middle, right = values[top - 1 : top + 2]
    shift = (right - left) / (2 * (2 * middle - left - right))
    highest, side = middle + shift * (right - left) / 4, 1 if shift > 0 else -1
    if 0 <= top + 2 * side < len(grid):
        near, far = values[top + side], values[top + 2 * side]
        # A curve that bends down stays under the line through its two points on that side.
        if highest > _OVERSHOOT * max(near + (near - far) * (1 - abs(shift)), middle):
            return grid[top], middle
    return grid[top] + shift * (grid[1] - grid[0]), highest


def first_reaching(grid: np.ndarray, values: np.ndarray, level: float) -> float:
    """The first F at which the values rise to `level`, by a straight line. NaN if they start there or never come."""
    above = int(np.argmax(values >= level))
    return float(np.interp(level, values[above - 1 : above + 1], grid[above - 1 : above + 1])) if above else np.nan


def points(grid: np.ndarray, yields: np.ndarray, rule_risk: np.ndarray, limit_risk: np.ndarray) -> dict[str, float]:
    """From one sample's curves: with error; with error and the trigger; and under the hockey stick, with neither."""
    fmsy, msy = peak(grid, yields)
    lower = first_reaching(grid, yields, RANGE_SHARE * msy)
    upper = first_reaching(grid[::-1], yields[::-1], RANGE_SHARE * msy)
    fp05 = first_reaching(grid, rule_risk, 0.05)
    found = {"fmsy": fmsy, "fmsy_lower": lower, "fmsy_upper": upper, "msy": msy}
    # A peak or an end of the range that lies beyond the grid is above an Fp05 that lies within it.
    cap = np.inf if rule_risk.max() < 0.05 else fp05

    def capped(f: float) -> float:
        return fp05 if np.isnan(f) else float(np.minimum(f, cap))

    if capped(fmsy) != fmsy:
        lower = first_reaching(grid, yields, RANGE_SHARE * float(np.interp(fp05, grid, yields)))
    advised = {"advised_fmsy": capped(fmsy), "advised_lower": lower, "advised_upper": capped(upper)}
    return found | {"fp05": fp05, "flim": first_reaching(grid, limit_risk, 0.5)} | advised
