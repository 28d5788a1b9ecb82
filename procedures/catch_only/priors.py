"""The input distributions of DCAC and DB-SRA, each as a function of a probability in (0, 1).

Giving probabilities, and not a generator, lets two runs with different means share their draws.
Means and SDs broadcast against the probabilities. An SD of 0 fixes the input at its mean.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

Bounds = tuple[float, float]
BMSY_OVER_K_BOUNDS: Bounds = (0.05, 0.95)
DEPLETION_BOUNDS: Bounds = (0.01, 0.99)  # also those of delta = 1 - depletion

NATURAL_MORTALITY_SD = 0.4
FMSY_OVER_M = 0.8
FMSY_OVER_M_SD = {2011: 0.2, 2010: 0.1}  # by form: the 2011 paper, or its 2010 draft
BMSY_OVER_K, BMSY_OVER_K_SD = 0.4, 0.05
DEPLETION, DEPLETION_SD = 0.4, 0.1


@dataclass(frozen=True)
class Draws:
    """Drawn inputs, all of one shape."""

    natural_mortality: np.ndarray  # per year
    fmsy_over_m: np.ndarray
    bmsy_over_k: np.ndarray
    depletion: np.ndarray  # B/K in the target year; for DCAC, 1 - delta

    def select(self, which: np.ndarray | slice) -> "Draws":
        return Draws(**{name: values[which] for name, values in vars(self).items()})


def lognormal(probability: np.ndarray, mean: ArrayLike, sd: float) -> np.ndarray:
    """Given by its arithmetic mean and its SD on the log scale: the log-mean is ln(mean) - sd^2/2."""
    return np.asarray(mean) * np.exp(normal(probability, -(sd**2) / 2, sd))


def normal(probability: np.ndarray, mean: ArrayLike, sd: float) -> np.ndarray:
    from scipy.special import ndtri

    return np.asarray(mean) + sd * ndtri(probability)


def largest_beta_sd(mean: ArrayLike, bounds: Bounds) -> np.ndarray:
    """A bounded beta with this mean exists only for SDs below this. 0 where the mean is out of bounds."""
    unit_mean = _on_unit_scale(mean, bounds)
    return np.sqrt(np.maximum(unit_mean * (1 - unit_mean), 0))


def bounded_beta(probability: np.ndarray, mean: ArrayLike, sd: ArrayLike, bounds: Bounds) -> np.ndarray:
    """low + (high - low) X, where X is a beta variate and `sd` is its SD on X's own unit scale."""
    from scipy.special import betaincinv

    fixed = np.asarray(sd) < 1e-6  # the inverse is unreliable for a beta narrower than this
    unit_mean = _on_unit_scale(mean, bounds)
    size = (largest_beta_sd(mean, bounds) / np.where(fixed, np.nan, sd)) ** 2 - 1
    unit = betaincinv(unit_mean * size, (1 - unit_mean) * size, probability)
    return np.where(fixed, mean, bounds[0] + (bounds[1] - bounds[0]) * unit)


def delta_is_normal(mean: ArrayLike) -> np.ndarray:
    """The bounded beta cannot hold the delta of a stock that grew or held steady, so a normal does."""
    return np.asarray(mean) <= DEPLETION_BOUNDS[0]


def _on_unit_scale(value: ArrayLike, bounds: Bounds) -> np.ndarray:
    return (np.asarray(value) - bounds[0]) / (bounds[1] - bounds[0])
