"""From effort to F and back, and what a closure does to effort.

Effort E is relative to the last historical year H, whose F by season, area and fleet is F_H:

    F = F_H q E,        q = q(y) (B / B_H)^-beta

q(y) holds creep and noise, and B is the total biomass on 1 January.
"""

from typing import NamedTuple

import jax.numpy as jnp

from operating_models.compiling import Array

NOTHING = 1e-150
_EXTINCT = 1e-30  # keeps q finite for a stock that is gone


class Power(NamedTuple):
    """What a unit of effort does in one year. What no fleet has is None."""

    reference_f: Array  # (season, area, fleet, ...) F_H
    area_sizes: Array  # (season, area, 1, ...) shares of the unfished biomass: F takes more effort in a larger area
    reference_biomass: Array  # (...) B_H
    catchability: Array  # (fleet, ...) q(y)
    stock_exponent: Array | None  # (fleet, ...) beta
    capacity: Array | None  # (fleet, ...) the most effort that it can use

    def at(self, biomass: Array) -> Array:
        """q, (fleet, ...)."""
        if self.stock_exponent is None:
            return self.catchability
        return self.catchability * (biomass / self.reference_biomass + _EXTINCT) ** -self.stock_exponent

    @property
    def usual_effort(self) -> Array:
        """That of year H, in units of F, (season, area, fleet, ...)."""
        return self.reference_f * self.area_sizes

    def effort_for(self, f: Array, catchability: Array) -> Array:
        """Each fleet's E by season and area, from its F. A fleet whose reference F is 0 has none."""
        usual = self.usual_effort.sum((0, 1))
        return f * self.area_sizes * (usual > 0) / (usual * catchability + NOTHING)


def closure_factor(pattern: Array, is_open: Array, moved: Array | float) -> Array:
    """p'/p = open (o + rho (1 - o))/o, where o is the share of a fleet's `pattern` p that stays open.

    `pattern` and `is_open` are (season, area, fleet, ...), and rho is the share of displaced effort that is `moved`.
    """
    still_open = (pattern * is_open).sum((0, 1)) / (pattern.sum((0, 1)) + NOTHING)
    raised = (still_open + moved * (1 - still_open)) / jnp.maximum(still_open, NOTHING)
    return is_open * jnp.where(still_open > 0, raised, 0)
