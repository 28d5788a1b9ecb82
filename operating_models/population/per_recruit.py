"""The stock at rest under a constant F, for each recruit."""

import math
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.dynamics import divide_recruits
from operating_models.population.seasons import Lived, by_area, fish_season, live, spawners_by_area
from operating_models.population.solving_f import solve_feedback
from operating_models.population.structure import Conditions, Structure


def one_cycle(structure: Structure, conditions: Conditions) -> tuple[Structure, Conditions]:
    """Where ages count seasons, a stock at rest repeats itself every season. Its first stands for all."""
    if not structure.ages_in_seasons:
        return structure, conditions
    count = len(structure.season_lengths)
    weights = jnp.ones_like(conditions.shares) if conditions.f_weights is None else conditions.f_weights
    return replace(structure, season_lengths=(1.0,), ages_in_seasons=False, surveys=()), conditions._replace(
        seasons=conditions.seasons[:1],
        shares=conditions.shares.sum(0, keepdims=True),
        relative_f=None if conditions.relative_f is None else conditions.relative_f.sum(0, keepdims=True),
        f_weights=count * weights[:1],
    )


def seasons_at_rest(structure: Structure, conditions: Conditions, survivors: Array, f: Array | None) -> list[Lived]:
    return live(structure, conditions, structure.cycles[0], survivors, _one_recruit(conditions, survivors), f)[1]


def unfished_seasons(structure: Structure, conditions: Conditions) -> list[Lived]:
    """Those of one cycle."""
    structure, conditions = one_cycle(structure, conditions)
    return seasons_at_rest(structure, conditions, survivors_at_rest(structure, conditions, None), None)


def unfished_spawners_per_recruit(structure: Structure, conditions: Conditions) -> Array:
    """(area, ...)."""
    return spawners_by_area(structure, conditions.seasons, unfished_seasons(structure, conditions))


def _one_recruit(conditions: Conditions, cells: Array) -> Array:
    return divide_recruits(conditions.recruit_shares, jnp.ones((1,) * (cells.ndim - 1)))


def survivors_at_rest(structure: Structure, conditions: Conditions, f: Array | None) -> Array:
    """Survivors on 1 January, (cell, ...), of a stock with one cycle a year, and F by (season, area, fleet, ...)."""
    first = conditions.seasons[0]
    if not structure.is_plain:
        return _mixed_survivors(structure, conditions, f)
    # With nothing to mix them, l(a+1) = l(a) exp(-Z(a)), over 1 - exp(-Z) in the plus group.
    z = fish_season(structure, 0, first, by_area(structure, first.weight), f).z[0]
    rate = z.reshape((-1, structure.age_count, *z.shape[1:]))
    alive = jnp.exp(rate - jnp.cumsum(rate, axis=1)).at[:, 0].set(0)
    alive = alive.at[:, -1].divide(1 - jnp.exp(-rate[:, -1]))
    return (np.reshape(structure.sex_ratio, (-1,) + (1,) * z.ndim) * alive).reshape(z.shape)


def _mixed_survivors(structure: Structure, conditions: Conditions, f: Array | None) -> Array:
    """n(a+1) = K(a) n(a) + inflow(a+1), where n is a vector over the areas and sexes that exchange fish.

    K is found by putting single fish through the year itself. The plus group solves n = K n + inflow.
    """
    axes = [0] * bool(structure.routes) + [2] * (structure.changing_sex is not None)
    order = [3, *axes, *(axis for axis in range(3) if axis not in axes)]
    size, rest = math.prod(structure.shape[axis] for axis in axes), conditions.seasons[0].weight.ndim - 1

    def as_vectors(cells: Array) -> Array:  # (age, area and sex that mix, the others, ...)
        moved = jnp.moveaxis(cells.reshape(structure.shape + cells.shape[1:]), order, range(4))
        return moved.reshape((structure.age_count, size, -1, *cells.shape[1:]))

    def as_cells(vectors: Array) -> Array:
        moved = vectors.reshape(tuple(structure.shape[axis] for axis in order) + vectors.shape[3:])
        return jnp.moveaxis(moved, range(4), order).reshape((-1, *vectors.shape[3:]))

    def after_a_year(cells: Array, recruits: Array) -> Array:
        return as_vectors(live(structure, conditions, structure.cycles[0], cells, recruits, f)[0])

    nobody = jnp.zeros((math.prod(structure.shape),) + (1,) * rest)
    recruit = _one_recruit(conditions, nobody)
    is_oldest = np.arange(structure.age_count) == structure.age_count - 1
    singles = [np.outer(ages, start) for ages in (~is_oldest, is_oldest) for start in np.eye(size)]
    starts = jnp.stack(
        [as_cells(as_vectors(nobody) + each.reshape(each.shape + (1,) * (rest + 1))) for each in singles]
    )
    carried = jax.vmap(after_a_year, (0, None), 2)(starts, jnp.zeros_like(recruit))  # (age, to, from, the others, ...)
    inflow = after_a_year(nobody, recruit)

    def next_age(younger: jax.Array, step: tuple[Array, Array]) -> tuple[jax.Array, jax.Array]:
        older = (younger * step[0]).sum(1) + step[1]
        return older, older

    _, by_age = jax.lax.scan(next_age, jnp.zeros_like(inflow[0]), (carried[:, :, :size], inflow))
    return as_cells(by_age.at[-1].set(solve_feedback(carried[-1, :, size:], by_age[-1])[0]))
