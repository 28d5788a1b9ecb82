"""The Baranov catch equation in one area and season: C(f) = F(f) D(f)."""

import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.structure import Conditions, Season


def total_mortality(season: Season, fleet_f: Array) -> Array:
    """Z(a) = M(a) + sum over fleets of F(f) s(f, a), (class, ...)."""
    return season.natural_mortality + (fleet_f[:, None] * season.selectivity).sum(0)


def mean_survival(z: Array) -> Array:
    """(1 - exp(-Z)) / Z: the share of a class that is alive, averaged over the season."""
    return (1 - jnp.exp(-z)) / z


def catch_per_f(season: Season, numbers: Array, z: Array) -> Array:
    """D(f) = sum over a of s(f, a) w(f, a) N(a) (1 - exp(-Z(a))) / Z(a): the catch per unit of F, (fleet, ...)."""
    return (season.selected_weight * (numbers * mean_survival(z))).sum(1)


def stock_f(conditions: Conditions, f: Array) -> Array:
    """The stock's one F, (...), from F by (season, area, fleet, ...).

    It is the sum over fleets and seasons, averaged over areas by their unfished biomass; or else Fbar.
    """
    return (f if conditions.f_weights is None else conditions.f_weights * f).sum((0, 1, 2))
