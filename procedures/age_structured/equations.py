"""The equations that the assessment and the forecast share. Ages are the first axis, and replicates the last.

They repeat those of the operating model on purpose: a procedure may not import the truth.
"""

from collections.abc import Callable

import numpy as np

HALVINGS = 44  # an interval of 5 per year becomes 3e-13


def mean_survival(z: np.ndarray) -> np.ndarray:
    """(1 - exp(-Z))/Z: the year's mean numbers over those of 1 January. The catch is F times those."""
    return -np.expm1(-z) / z


def grow_older(survivors: np.ndarray, recruits: np.ndarray | float) -> np.ndarray:
    """Next year's numbers. The plus group also keeps its own survivors."""
    numbers = np.empty(survivors.shape)
    numbers[0], numbers[1:] = recruits, survivors[:-1]
    numbers[-1] += survivors[-1]
    return numbers


def log_survivorship(z: np.ndarray) -> np.ndarray:
    """ln of the equilibrium numbers per recruit."""
    logs = z - np.cumsum(z, axis=0)
    logs[-1] -= np.log(-np.expm1(-z[-1]))
    return logs


def largest_f(is_allowed: Callable[[np.ndarray], np.ndarray], limit: np.ndarray) -> np.ndarray:
    """(replicate,) the largest F up to `limit` that is allowed, or else 0. Every lower F must be allowed too.

    Bisection takes the same steps for every replicate, and cannot fail to converge.
    """
    at_limit = is_allowed(limit)
    if at_limit.all():
        return limit
    low, width = np.zeros(limit.shape), limit
    for _ in range(HALVINGS):
        width = width / 2
        low = np.where(is_allowed(low + width), low + width, low)
    return np.where(at_limit, limit, low)
