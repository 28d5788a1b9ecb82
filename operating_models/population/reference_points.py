"""Equilibrium reference points, from the same equations as the dynamics.

At each F the fleets take the same shares of the catch as they take of the TAC, so that a long run at
Fmsy settles at Bmsy and MSY.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.dynamics import by_sex, spawning_biomass, survivorship
from operating_models.population.fishing import catch_per_f, total_mortality
from operating_models.population.recruitment import equilibrium_recruits, replacement
from operating_models.population.solving_f import share_f
from operating_models.population.structure import Conditions, Structure

_LEAST_F = 1e-6
_BISECTIONS = 42


class Msy(NamedTuple):
    b0: Array  # (...) unfished spawning biomass under these conditions
    fmsy: Array
    bmsy: Array  # spawning biomass
    msy: Array


def is_at_limit(f: Array, structure: Structure) -> Array:
    """Whether a reference F is only the largest one allowed."""
    return f > structure.largest_f * (1 - 1e-6)


@dataclass(frozen=True)
class Equilibrium:
    structure: Structure
    conditions: Conditions
    shares: Array  # (fleet, 1)
    plus_group_skips_a_year: bool = False

    def _numbers(self, fleet_f: Array) -> tuple[Array, Array]:
        z = total_mortality(self.conditions, fleet_f)
        numbers = survivorship(self.structure, z)
        if self.plus_group_skips_a_year:
            skipped = jnp.exp(by_sex(self.structure, z)[:, -2])
            numbers = jnp.asarray(by_sex(self.structure, numbers)).at[:, -1].multiply(skipped).reshape(z.shape)
        return numbers, z

    def per_recruit(self, f: Array) -> tuple[Array, Array]:
        """Spawning biomass and yield per recruit."""
        fleet_f = share_f(f, self.shares, lambda trial: catch_per_f(self.conditions, *self._numbers(trial)))
        numbers, z = self._numbers(fleet_f)
        catch = (fleet_f * catch_per_f(self.conditions, numbers, z)).sum(0)
        return spawning_biomass(self.structure, self.conditions, numbers, z), catch

    def at(self, f: Array) -> tuple[Array, Array, Array]:
        """Spawning biomass, yield, and the `replacement` that is negative where the stock collapses."""
        curve = self.structure.recruitment_curve
        spawners, catch = self.per_recruit(f)
        margin = replacement(curve, self.conditions, spawners)
        recruits = jnp.where(margin > -1e-9, equilibrium_recruits(curve, self.conditions, spawners), 0)
        return recruits * spawners, recruits * catch, margin

    def unfished_biomass(self) -> Array:
        conditions, curve = self.conditions, self.structure.recruitment_curve
        spawners = unfished_spawners_per_recruit(self.structure, conditions)
        viable = replacement(curve, conditions, spawners) > 0
        return jnp.where(viable, spawners * equilibrium_recruits(curve, conditions, spawners), 0)

    def msy(self) -> Msy:
        """Fmsy is where yield stops rising or the stock would collapse, and at most the largest F."""

        def rising(f: Array) -> Array:
            (_, catch, margin), (_, slope, _) = jax.jvp(self.at, (f,), (f,))
            return jnp.where(margin > 0, jnp.minimum(slope / jnp.maximum(catch, 1e-150), margin), margin)

        # A grid finds the highest peak, in case there are several.
        grid = jnp.array([_LEAST_F, *np.geomspace(1e-3, self.structure.largest_f, 20)])
        ones = jnp.ones_like(self.conditions.r0)
        peak = jax.lax.map(lambda f: self.at(f * ones)[1], grid).argmax(0)
        fmsy = _root(rising, grid[jnp.maximum(peak - 1, 0)], grid[jnp.minimum(peak + 1, len(grid) - 1)])
        bmsy, msy, _ = self.at(fmsy)
        return Msy(self.unfished_biomass(), fmsy, bmsy, msy)

    def f_at_spr(self, ratio: Array | float, spawning_time: float | None = None) -> Array:
        """The F that leaves this share of the unfished spawners per recruit, or else the largest F."""
        structure = self.structure if spawning_time is None else replace(self.structure, spawning_time=spawning_time)
        standard = Equilibrium(structure, self.conditions, self.shares)
        target = ratio * unfished_spawners_per_recruit(structure, self.conditions)
        ones = jnp.ones_like(target)
        return _root(lambda f: standard.per_recruit(f)[0] / target - 1, _LEAST_F * ones, structure.largest_f * ones)


def unfished_spawners_per_recruit(structure: Structure, conditions: Conditions) -> Array:
    z = conditions.natural_mortality
    return spawning_biomass(structure, conditions, survivorship(structure, z), z)


def _root(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a falling function crosses zero, with the exact derivative by the implicit function theorem."""

    def bisect(function: Callable[[Array], Array], start: Array) -> Array:
        def step(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = jnp.sqrt(bracket[0] * bracket[1])
            below = function(middle) > 0
            return jnp.where(below, middle, bracket[0]), jnp.where(below, bracket[1], middle)

        return jax.lax.fori_loop(0, _BISECTIONS, step, (start, high))[0]

    root = jax.lax.custom_root(falling, low, bisect, lambda slope, y: y / slope(jnp.ones_like(y)))
    inside = (root > _LEAST_F) & (root < high * (1 - 1e-9))
    return jnp.where(inside, root, jax.lax.stop_gradient(root))
