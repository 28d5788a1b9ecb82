"""The Baranov catch equation: C(f) = F(f) D(f). The stock's "F" is the sum of the fleets' F values."""

import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.structure import Conditions


def total_mortality(conditions: Conditions, fleet_f: Array) -> Array:
    """Z(a) = M(a) + sum over fleets of F(f) s(f, a), (class, ...)."""
    return conditions.natural_mortality + (fleet_f[:, None] * conditions.selectivity).sum(0)


def mean_survival(z: Array) -> Array:
    """(1 - exp(-Z)) / Z: the share of a class that is alive, averaged over the year."""
    return (1 - jnp.exp(-z)) / z


def catch_per_f(conditions: Conditions, numbers: Array, z: Array) -> Array:
    """D(f) = sum over a of s(f, a) w(f, a) N(a) (1 - exp(-Z(a))) / Z(a): the catch per unit of F, (fleet, ...)."""
    return (conditions.selected_weight * (numbers * mean_survival(z))).sum(1)
