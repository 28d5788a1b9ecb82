"""Stock-recruit curves, each set by unfished recruitment R0 and steepness h.

With d = SSB / SSB0, every curve gives R0 at d = 1 and h R0 at d = 0.2:

    Beverton-Holt   R = R0 4 h d / (1 - h + (5 h - 1) d)
    Ricker          R = R0 d (5 h)^(1.25 (1 - d))
    hockey stick    R = R0 min(1, 5 h d)

SSB0 = R0 times the first year's unfished spawners per recruit. A later change in mortality or growth
therefore moves the stock along the curve, and does not move the curve.
"""

import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.structure import Conditions


def expected_recruits(curve: str, conditions: Conditions, spawning_biomass: Array) -> Array:
    r0, h = conditions.r0, conditions.steepness
    depletion = spawning_biomass / (r0 * conditions.spawners_per_recruit)
    if curve == "beverton_holt":
        # The floor matters only at h = 1 with no spawners, which would be 0/0.
        return r0 * 4 * h * depletion / jnp.maximum(1 - h + (5 * h - 1) * depletion, 1e-150)
    if curve == "ricker":
        return r0 * depletion * (5 * h) ** (1.25 * (1 - depletion))
    return r0 * jnp.minimum(1, 5 * h * depletion)


def equilibrium_recruits(curve: str, conditions: Conditions, spawners_per_recruit: Array) -> Array:
    """The R that solves R = curve(R x spawners per recruit). It holds where `replacement` is positive."""
    r0, h = conditions.r0, conditions.steepness
    ratio = spawners_per_recruit / conditions.spawners_per_recruit
    if curve == "beverton_holt":
        return r0 * (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)
    if curve == "ricker":
        return r0 * (1 + jnp.log(ratio) / (1.25 * jnp.log(5 * h))) / ratio
    return r0 * jnp.ones_like(ratio)


def replacement(curve: str, conditions: Conditions, spawners_per_recruit: Array) -> Array:
    """Log of the recruits that one recruit leaves in a nearly empty sea. Below 0 the stock collapses."""
    few = 1e-12 * conditions.r0
    return jnp.log(expected_recruits(curve, conditions, few * spawners_per_recruit) / few)
