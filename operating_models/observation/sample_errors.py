"""What a sample of ages or lengths suffers besides its size: ageing error and overdispersion."""

import numpy as np
from scipy.special import gammaincinv, ndtr

from operating_models.observation.calibration import sum_in_order
from operating_models.settings.observations import AgeingError


def ageing_matrix(error: AgeingError, ages: np.ndarray) -> np.ndarray:
    """E, (true age, age read). With a CV, readings are normal, cut at half years, and open at both ends."""
    if error.cv is None:
        table = np.array(error.matrix, float)
        return table / table.sum(1, keepdims=True)
    with np.errstate(divide="ignore"):  # age 0 has an sd of 0
        below = ndtr((ages[:-1] + 0.5 - ages[:, None]) / (error.cv * ages[:, None]))
    return np.diff(below, axis=1, prepend=0, append=1)


def misread(expected: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """p'(b) = sum over a of p(a) E(a, b), (replicate, age)."""
    return np.asarray(sum_in_order(expected.T[:, :, None] * matrix[:, None]))


def overdispersed(expected: np.ndarray, beta: float, chance: np.ndarray) -> np.ndarray:
    """A draw from Dirichlet(beta p), unscaled, from one uniform number for each (replicate, bin)."""
    with np.errstate(invalid="ignore"):
        shape = beta * expected / np.asarray(sum_in_order(expected.T))[:, None]
    # The floor decides only where a tiny beta makes every draw underflow.
    return np.where(shape > 0, np.maximum(gammaincinv(shape, chance), 1e-300 * shape), shape)
