"""Stock-recruit curves, each set by unfished recruitment R0 and steepness h.

With d = SSB / SSB0 and a shape c, every curve gives R0 at d = 1, and all but the last give h R0 at d = 0.2:

    Beverton-Holt   R = R0 4 h d / (1 - h + (5 h - 1) d)
    flat-topped     the same at min(d, 1)
    Ricker          R = R0 d (5 h)^(1.25 (1 - d))
    Ricker-power    R = R0 d (5 h)^(((1 - d) / 0.8)^c), at min(d, 1)
    hockey stick    R = R0 min(1, 5 h d)
    survival        R = SSB min(1, exp(-z0 + h z0 (1 - d^c))), with z0 = ln(SSB0 / R0)

Depensation multiplies any of them by (1 - 2^(-d / d50)) / (1 - 2^(-1 / d50)).

SSB0 = R0 times the first year's unfished spawners per recruit. A later change in mortality or growth
therefore moves the stock along the curve, and does not move the curve.
"""

import math

import jax
import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.roots import bisect
from operating_models.population.structure import Conditions

_NEARLY_EMPTY, _FULLEST = 1e-12, 1e3  # shares of SSB0
_NOTHING = 1e-150


def _relative_recruits(curve: str, conditions: Conditions, depletion: Array) -> Array:
    """R / R0."""
    h, c = conditions.steepness, 1.0 if conditions.curve_shape is None else conditions.curve_shape
    d = jnp.minimum(depletion, 1) if curve in ("flat_topped", "ricker_power") else depletion
    if curve in ("beverton_holt", "flat_topped"):
        # The floor matters only at h = 1 with no spawners, which would be 0/0.
        recruits = 4 * h * d / jnp.maximum(1 - h + (5 * h - 1) * d, _NOTHING)
    elif curve == "ricker":
        recruits = d * (5 * h) ** (1.25 * (1 - d))
    elif curve == "ricker_power":
        recruits = d * (5 * h) ** ((jnp.maximum(1 - d, _NOTHING) / 0.8) ** c)
    elif curve == "survival":
        z0 = jnp.log(conditions.spawners_per_recruit)
        recruits = d * jnp.exp(jnp.minimum(h * z0 * (1 - jnp.maximum(d, _NOTHING) ** c), z0))
    else:
        recruits = jnp.minimum(1, 5 * h * d)
    if conditions.depensation is not None:
        rate = math.log(2) / conditions.depensation
        recruits *= jnp.expm1(-rate * depletion) / jnp.expm1(-rate)
    return recruits


def _level(conditions: Conditions) -> Array | float:
    return 1.0 if conditions.productivity is None else conditions.productivity


def expected_recruits(curve: str, conditions: Conditions, spawning_biomass: Array) -> Array:
    depletion = spawning_biomass / (conditions.r0 * conditions.spawners_per_recruit)
    return _level(conditions) * conditions.r0 * _relative_recruits(curve, conditions, depletion)


def _log_recruits_per_spawner(curve: str, conditions: Conditions, depletion: Array) -> Array:
    """Relative to those of the unfished stock."""
    return jnp.log(_relative_recruits(curve, conditions, depletion) / depletion)


def _most_productive(curve: str, conditions: Conditions) -> Array:
    """The depletion at which a spawner leaves the most recruits."""
    least = jnp.full_like(conditions.r0, _NEARLY_EMPTY)
    if conditions.depensation is None:
        return least
    fixed = jax.lax.stop_gradient(conditions)  # at a peak, its place has no effect on the derivative of its height
    return bisect(
        lambda d: jax.jvp(lambda d: _log_recruits_per_spawner(curve, fixed, d), (d,), (d,))[1], least, least + 1
    )


def equilibrium_recruits(curve: str, conditions: Conditions, spawners_per_recruit: Array) -> Array:
    """The largest R that solves R = curve(R x spawners per recruit). It holds where `replacement` is positive."""
    r0, h = _level(conditions) * conditions.r0, conditions.steepness
    ratio = _level(conditions) * spawners_per_recruit / conditions.spawners_per_recruit
    if conditions.depensation is None:
        if curve == "beverton_holt":
            return r0 * (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)
        if curve == "ricker":
            return r0 * (1 + jnp.log(ratio) / (1.25 * jnp.log(5 * h))) / ratio
        if curve == "hockey_stick":
            return r0 * jnp.ones_like(ratio)
    low = _most_productive(curve, conditions) * jnp.ones_like(ratio)
    high = jnp.full_like(low, _FULLEST)
    return r0 * bisect(lambda d: _log_recruits_per_spawner(curve, conditions, d) + jnp.log(ratio), low, high) / ratio


def replacement(curve: str, conditions: Conditions, spawners_per_recruit: Array) -> Array:
    """Log of the recruits that one recruit leaves, at the best stock size. Below 0 the stock collapses."""
    ratio = _level(conditions) * spawners_per_recruit / conditions.spawners_per_recruit
    return _log_recruits_per_spawner(curve, conditions, _most_productive(curve, conditions)) + jnp.log(ratio)
