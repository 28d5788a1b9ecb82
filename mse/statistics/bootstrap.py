"""Weighted quantiles, and resampling of whole replicates.

A resample draws replicate numbers, and the same ones for every operating model and procedure, because
those share their random numbers.
"""

from functools import lru_cache

import numpy as np

RESAMPLES = 400
_REACH = 7  # standard errors; a resample that moves a share further than this has a chance under 1e-11
_ROUNDING = 1e-10
_STEP = 4096  # replicates turned into floating point at a time


@lru_cache(maxsize=1)
def _times_drawn(replicates: int) -> np.ndarray:
    """(resample, replicate). The seed is fixed, so that the same results always give the same errors."""
    generator = np.random.default_rng(replicates)
    counts = np.empty((RESAMPLES, replicates), np.uint8)
    for row in counts:
        row[:] = np.bincount(generator.integers(replicates, size=replicates), minlength=replicates)
    return counts


def resampled_means(values: np.ndarray) -> np.ndarray:
    """From (series, replicate) to each series' mean in each resample, (series, resample)."""
    replicates = values.shape[1]
    counts = _times_drawn(replicates)
    total = np.zeros((len(values), RESAMPLES))
    for start in range(0, replicates, _STEP):
        total += values[:, start : start + _STEP] @ counts[:, start : start + _STEP].T.astype(float)
    return total / replicates


def quantile_at(ordered: np.ndarray, cumulative: np.ndarray, probability: float) -> np.ndarray:
    """The first of the sorted values whose cumulative weight reaches `probability`.

    Where the weight is met exactly it is the midpoint of two values, which makes 0.5 the usual median
    (Hyndman and Fan's definition 2). Either array may have leading axes.
    """
    last = ordered.shape[-1] - 1
    lower = np.minimum((cumulative < probability - _ROUNDING).sum(axis=-1), last)
    upper = np.minimum((cumulative <= probability + _ROUNDING).sum(axis=-1), last)
    rows = np.indices(ordered.shape[:-1], sparse=True)
    return (ordered[*rows, lower] + ordered[*rows, upper]) / 2


def quantiles(values: np.ndarray, weights: np.ndarray, probability: float) -> tuple[np.ndarray, np.ndarray]:
    """Of (model, procedure, replicate) values pooled with weights w/n: each procedure's quantile, and
    its (procedure, resample) bootstrap."""
    _, procedures, replicates = values.shape
    reach = _REACH * np.sqrt(probability * (1 - probability) / replicates) + _REACH / replicates
    estimates, weight_below, bands = np.empty(procedures), np.empty((procedures, replicates)), []
    for procedure in range(procedures):
        pooled = values[:, procedure].ravel()
        order = np.argsort(pooled)
        model, replicate = np.divmod(order, replicates)
        mass = weights[model]
        cumulative = np.cumsum(mass) / replicates
        estimates[procedure] = quantile_at(pooled[order], cumulative, probability)
        # Only values near the quantile need their order; those below enter as one weight per replicate.
        start, stop = np.searchsorted(cumulative, [probability - reach, probability + reach])
        weight_below[procedure] = np.bincount(replicate[:start], mass[:start], replicates)
        band = slice(start, stop + 1)
        bands.append((pooled[order[band]], replicate[band].copy(), mass[band] / replicates))
    counts = _times_drawn(replicates)
    draws = [
        quantile_at(ordered, below[:, None] + np.cumsum(counts[:, drawn] * mass, axis=1), probability)
        for below, (ordered, drawn, mass) in zip(resampled_means(weight_below), bands, strict=True)
    ]
    return estimates, np.array(draws)


def highest_shares(flags: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (model, procedure, replicate, year) flags: each procedure's largest pooled yearly share, and
    its (procedure, resample) bootstrap."""
    _, procedures, replicates, _ = flags.shape
    estimates, draws = np.zeros(procedures), np.zeros((procedures, RESAMPLES))
    for procedure in range(procedures):
        shares = weights @ flags[:, procedure].mean(axis=1)
        estimates[procedure] = highest = min(shares.max(), 1.0)
        draws[procedure] = highest
        if 0 < highest < 1 - _ROUNDING:
            # Years far below the highest can never take its place.
            rivals = (shares > 0) & (shares >= highest - 2 * _REACH * np.sqrt(highest / replicates))
            pooled = np.einsum("m,mry->ry", weights, flags[:, procedure][..., rivals])
            draws[procedure] = resampled_means(pooled.T).max(axis=0)
    return estimates, draws
