"""Prior draws for the closed loop, where each replicate has its own means. Arrays are (replicate, draw)."""

import numpy as np

from procedures.catch_only import priors
from procedures.catch_only.priors import Bounds

EDGE = 0.01  # an observed mean is kept this far inside the bounds of its beta


def stratified_probabilities(draws: int, seed: int) -> np.ndarray:
    """(4, draw): a Latin hypercube, one row for each prior. Every replicate and decision shares it."""
    midpoints = (np.arange(draws) + 0.5) / draws
    return np.random.default_rng(seed).permuted(np.tile(midpoints, (4, 1)), axis=1)


def beta_around(probability: np.ndarray, mean: np.ndarray, sd: float, bounds: Bounds) -> np.ndarray:
    """The bounded beta for a noisy mean, which cannot be refused as a user's would be.

    The mean is held inside the bounds. Near one, the SD shrinks so that the density stays finite there.
    """
    means, row = np.unique(np.clip(mean, bounds[0] + EDGE, bounds[1] - EDGE), return_inverse=True)
    to_bound = np.minimum(means - bounds[0], bounds[1] - means) / (bounds[1] - bounds[0])
    sds = np.minimum(sd, to_bound * np.sqrt((1 - to_bound) / (1 + to_bound)))
    return priors.bounded_beta(probability, means[:, None], sds[:, None], bounds)[row]


def quantile_of_accepted(values: np.ndarray, probability: float) -> np.ndarray:
    """(replicate,) the quantile of the draws that are not NaN, or NaN where there are none."""
    ordered = np.sort(values, axis=1)
    position = probability * np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    rows = np.arange(len(values))
    below, above = ordered[rows, np.floor(position).astype(int)], ordered[rows, np.ceil(position).astype(int)]
    return below + position % 1 * (above - below)
