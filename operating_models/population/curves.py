"""The formulas of growth, weight, maturity, mortality and selectivity."""

import math

import jax.numpy as jnp
import numpy as np
from jax.nn import log_sigmoid, logsumexp
from jax.scipy.special import erfc
from jax.typing import ArrayLike

from operating_models.compiling import Array


def normal_below(score: Array) -> Array:
    """The standard normal's distribution function. JAX's own `ndtr` takes five times as long."""
    return erfc(-score * 0.5**0.5) / 2


def von_bertalanffy(ages: ArrayLike, asymptotic_length: Array, growth_rate: Array, age_at_zero: Array) -> Array:
    """L = Linf (1 - exp(-k (a - t0))), kept above zero for ages at or before t0."""
    return asymptotic_length * jnp.maximum(1 - jnp.exp(-growth_rate * (ages - age_at_zero)), 1e-3)


def weight_at_length(length: Array, coefficient: Array, exponent: Array) -> Array:
    """W = a L^b."""
    return coefficient * length**exponent


def lorenzen(length: Array, reference_length: Array, reference_mortality: Array, exponent: Array) -> Array:
    """M = M(reference) (L / L(reference))^c."""
    return reference_mortality * (length / reference_length) ** exponent


def log_logistic(x: ArrayLike, inflection_point: Array, slope: Array) -> Array:
    """ln of 1 / (1 + exp(-slope (x - inflection point))). The log keeps far tails from vanishing."""
    return log_sigmoid(slope * (x - inflection_point))


def slope_through(inflection_point: Array, point_95: Array) -> Array:
    """The logistic slope that reaches 95% at `point_95`; NaN unless that is past the inflection point."""
    return jnp.where(point_95 > inflection_point, math.log(19) / (point_95 - inflection_point), jnp.nan)


def double_normal(length: Array, point_5: Array, peak: Array, asymptotic_length: Array, at_asymptote: Array) -> Array:
    """20^-((peak - L) / (peak - point_5))^2 below the peak, and at_asymptote^((L - peak) / (Linf - peak))^2 above."""
    rising = -math.log(20) * ((peak - length) / jnp.maximum(peak - point_5, 1e-9)) ** 2
    beyond = (length - peak) / jnp.maximum(jnp.abs(asymptotic_length - peak), 1e-9)
    return jnp.exp(jnp.where(length < peak, rising, jnp.log(jnp.maximum(at_asymptote, 1e-15)) * beyond**2))


def log_mean_exp(x: Array) -> Array:
    return logsumexp(x, axis=-1, keepdims=True) - math.log(x.shape[-1])


def log_selectivity_by_block(coefficients: Array, changes: Array, age_count: int) -> Array:
    """(block, age), from coefficients (age) and changes (block - 1, age) that accumulate.

    Ages past the last coefficient copy it, and each block's selectivity averages 1 over all ages.
    """
    by_block = jnp.cumsum(jnp.concatenate([coefficients[None], changes]), axis=0)
    by_block = jnp.pad(by_block, ((0, 0), (0, age_count - len(coefficients))), mode="edge")
    return by_block - log_mean_exp(by_block)


def sex_change(ages: np.ndarray, last_age: int, mean: Array, sd: Array, maximum: Array) -> Array:
    """The share of fish now of age a that change sex: h(a - 1), and none in the plus group.

    h(a) = maximum (Phi((a - mean) / sd) - Phi(-mean / sd)), over the same difference at the last age.
    """
    at_birth = normal_below(-mean / sd)
    risen = (normal_below((ages - 1 - mean) / sd) - at_birth) / (normal_below((last_age - mean) / sd) - at_birth)
    return maximum * risen * ((ages > 0) & (ages < last_age))
