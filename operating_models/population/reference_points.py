"""Equilibrium reference points, from the same equations as the dynamics.

At each F the fleets divide the fishing as they do under a TAC, so that a long run at Fmsy settles at Bmsy and MSY.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.allocation import allocate, misses_shares
from operating_models.population.per_recruit import (
    one_cycle,
    seasons_at_rest,
    survivors_at_rest,
    unfished_spawners_per_recruit,
)
from operating_models.population.recruitment import equilibrium_recruits, replacement
from operating_models.population.roots import Falling, bisect
from operating_models.population.seasons import catches_per_f, spawners_by_area
from operating_models.population.structure import Conditions, Structure

_LEAST_F = 1e-6


class Msy(NamedTuple):
    b0: Array  # (...) unfished spawning biomass under these conditions
    fmsy: Array
    bmsy: Array  # spawning biomass
    msy: Array


def is_at_limit(f: Array, structure: Structure) -> Array:
    """Whether a reference F is only the largest one allowed."""
    return f > structure.largest_f * (1 - 1e-6)


@partial(jax.jit, static_argnums=(0, 2, 3))  # so that it is traced once, however often a search calls it
def _at_rest(
    structure: Structure, conditions: Conditions, plus_group_skips_a_year: bool, counts: str, f: Array
) -> tuple[Array, Array]:
    """One recruit's spawning biomass, (...), and its catch per unit of F, (season, area, fleet, ...)."""
    survivors = survivors_at_rest(structure, conditions, f)
    if plus_group_skips_a_year:
        z = seasons_at_rest(structure, conditions, survivors, f)[0].z[0]
        is_oldest = (np.arange(len(z)) + 1) % structure.age_count == 0
        survivors *= jnp.exp(is_oldest[:, None] * jnp.roll(z, 1, axis=0))
    lived = seasons_at_rest(structure, conditions, survivors, f)
    spawners = spawners_by_area(structure, conditions.seasons, lived).sum(0)
    return spawners, catches_per_f(structure, conditions.counting(counts), lived)


@dataclass(frozen=True)
class Equilibrium:
    structure: Structure
    conditions: Conditions
    plus_group_skips_a_year: bool = False
    counts: str | None = None  # what the yield counts: by default landings under a TAC on them, and else dead fish

    @property
    def _cycle(self) -> tuple[Structure, Conditions]:
        return one_cycle(self.structure, self.conditions)

    def _catch_per_f(self, f: Array) -> Array:
        return _at_rest(*self._cycle, self.plus_group_skips_a_year, self.structure.tac_counts, f)[1]

    def fleet_f(self, f: Array) -> Array:
        """The stock's F as F by (season of the cycle, area, fleet, ...)."""
        return allocate(*self._cycle, f, self._catch_per_f, self.structure.reference_by_relative_f)

    def per_recruit(self, f: Array) -> tuple[Array, Array]:
        """Spawning biomass, and a year's yield, for one recruit in each cycle."""
        return self._per_recruit(self.fleet_f(f))

    def _per_recruit(self, fleet_f: Array) -> tuple[Array, Array]:
        structure = self.structure
        counts = self.counts or ("landings" if structure.tac_counts == "landings" else "dead")
        spawners, per_f = _at_rest(*self._cycle, self.plus_group_skips_a_year, counts, fleet_f)
        return spawners, (fleet_f * per_f).sum((0, 1, 2)) * len(structure.cycles)

    def recruits(self, spawners_per_recruit: Array) -> tuple[Array, Array]:
        """Those of each cycle, and the `replacement` that is negative where the stock collapses."""
        curve = self.structure.recruitment_curve
        margin = replacement(curve, self.conditions, spawners_per_recruit)
        return jnp.where(margin > -1e-9, equilibrium_recruits(curve, self.conditions, spawners_per_recruit), 0), margin

    def at(self, f: Array) -> tuple[Array, Array, Array]:
        """Spawning biomass, yield, and `replacement`."""
        return self._at(self.fleet_f(f))

    def _at(self, fleet_f: Array) -> tuple[Array, Array, Array]:
        spawners, catch = self._per_recruit(fleet_f)
        recruits, margin = self.recruits(spawners)
        return recruits * spawners, recruits * catch, margin

    def unfished_by_area(self) -> Array:
        """Spawning biomass, (area, ...)."""
        spawners = unfished_spawners_per_recruit(self.structure, self.conditions)
        recruits, margin = self.recruits(spawners.sum(0))
        return jnp.where(margin > 0, spawners * recruits, 0)

    def unfished_biomass(self) -> Array:
        return self.unfished_by_area().sum(0)

    def msy(self) -> Msy:
        """Fmsy is where yield stops rising or the stock would collapse, and at most the largest F.

        It is NaN where no division of that F gives the fleets their shares.
        """

        def rising(f: Array) -> Array:
            (_, catch, margin), (_, slope, _) = jax.jvp(self.at, (f,), (f,))
            return jnp.where(margin > 0, jnp.minimum(slope / jnp.maximum(catch, 1e-150), margin), margin)

        # A grid finds the highest peak, in case there are several.
        grid = jnp.array([_LEAST_F, *np.geomspace(1e-3, self.structure.largest_f, 20)])
        ones = jnp.ones_like(self.conditions.r0)
        peak = jax.lax.map(lambda f: self.at(f * ones)[1], grid).argmax(0)
        fmsy = bisect(rising, grid[jnp.maximum(peak - 1, 0)], grid[jnp.minimum(peak + 1, len(grid) - 1)])
        fleet_f = self.fleet_f(fmsy)
        (bmsy, msy, _), flag = self._at(fleet_f), self._nan_unless_settled(fleet_f)
        return Msy(self.unfished_biomass(), flag * fmsy, flag * bmsy, flag * msy)

    def _nan_unless_settled(self, fleet_f: Array) -> Array | float:
        if self.structure.reference_by_relative_f or self._cycle[0].is_fished.sum() == 1:
            return 1.0
        return jnp.where(misses_shares(self._cycle[1], fleet_f, self._catch_per_f(fleet_f)), jnp.nan, 1.0)

    def f_where(self, falling: Falling, shape: tuple[int, ...] = (), high: Array | None = None) -> Array:
        """The F at which a falling function of F is zero, or else `high`, by default the largest F."""
        ones = jnp.ones(shape) * jnp.ones_like(self.conditions.r0)
        f = bisect(falling, _LEAST_F * ones, ones * (self.structure.largest_f if high is None else high))
        return f * self._nan_unless_settled(self.fleet_f(jax.lax.stop_gradient(f)))

    def f_at_spr(self, ratio: Array | float, spawning_time: float | None = None) -> Array:
        """The F that leaves this share of the unfished spawners per recruit."""
        structure = self.structure if spawning_time is None else replace(self.structure, spawning_time=spawning_time)
        standard = Equilibrium(structure, self.conditions)
        target = ratio * unfished_spawners_per_recruit(structure, self.conditions).sum(0)
        return standard.f_where(lambda f: standard.per_recruit(f)[0] / target - 1, target.shape)

    def f_at_slope(self, share: Array | float) -> Array:
        """Where yield per recruit rises at this share of its first slope: F0.1 at 0.1, and Fmax at 0."""

        def slope(f: Array) -> Array:
            return jax.jvp(lambda f: self.per_recruit(f)[1], (f,), (jnp.ones_like(f),))[1]

        first = slope(jnp.zeros_like(self.conditions.r0))
        return self.f_where(lambda f: slope(f) / first - share)

    def f_crash(self) -> Array:
        """The least F under which the stock cannot replace itself."""
        return self.f_where(lambda f: self.at(f)[2])
