"""A `Distribution` is uniform, or else normal on the plain, log or logit scale. Draws and priors share this."""

from types import ModuleType

import numpy as np
from scipy.special import expit, ndtr, ndtri

from operating_models.compiling import Array
from operating_models.settings.values import Distribution


def spread(distribution: Distribution) -> float | None:
    """The standard deviation on the scale on which it is normal; None for a uniform."""
    return distribution.sd or distribution.log_sd or distribution.logit_sd


def to_normal_scale(distribution: Distribution, value: Array | float, numpy: ModuleType = np) -> Array | float:
    if distribution.log_sd:
        return numpy.log(value)
    return numpy.log(value) - numpy.log1p(-value) if distribution.logit_sd else value


def standard_score(distribution: Distribution, value: Array | float, numpy: ModuleType = np) -> Array:
    centre = to_normal_scale(distribution, distribution.centre)
    return numpy.asarray(to_normal_scale(distribution, value, numpy) - centre) / spread(distribution)


def quantile(distribution: Distribution, bounds: tuple[float, float], probability: np.ndarray) -> np.ndarray:
    """Of the distribution truncated to `bounds`."""
    if spread(distribution) is None:
        return bounds[0] + probability * (bounds[1] - bounds[0])
    support = (0, np.inf) if distribution.log_sd else (0, 1) if distribution.logit_sd else (-np.inf, np.inf)
    with np.errstate(divide="ignore"):
        low, high = ndtr(standard_score(distribution, np.clip(bounds, *support)))
    score = ndtri(low + probability * (high - low))
    normal = to_normal_scale(distribution, distribution.centre) + spread(distribution) * score
    return np.exp(normal) if distribution.log_sd else expit(normal) if distribution.logit_sd else normal
