"""One year of the age-structured population. The fit, the projection and the unfished twin all use it."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.fishing import catch_per_f, total_mortality
from operating_models.population.recruitment import expected_recruits
from operating_models.population.structure import Conditions, Structure


class State(NamedTuple):
    """The stock on 1 January, before that year's recruits join it."""

    survivors: Array  # (class, ...), zero at the first age
    past_spawning_biomass: Array  # (year, ...), oldest first, one for each year of the recruitment lag


class Year(NamedTuple):
    """What happened in one year."""

    numbers: Array  # (class, ...) on 1 January, with the recruits
    fleet_f: Array  # (fleet, ...)
    fleet_catch: Array  # (fleet, ...)
    spawning_biomass: Array  # (...) at the time of spawning
    total_biomass: Array  # (...) on 1 January
    recruitment: Array  # (...)
    expected_recruitment: Array  # (...) from the curve alone
    indices: Array  # (index, ...) without observation error


def advance_year(
    structure: Structure,
    conditions: Conditions,
    state: State,
    recruit: Callable[[Array], Array],
    fish: Callable[[Array], Array],
) -> tuple[State, Year]:
    """Recruit, fish, spawn and grow a year older.

    `recruit` turns the curve's recruits into this year's, and `fish` turns numbers by class into F by fleet.
    """

    def live(parents: Array) -> tuple[Array, Array, Array, Array, Array]:
        expected = expected_recruits(structure.recruitment_curve, conditions, parents)
        recruits = recruit(expected)
        numbers = state.survivors + as_first_age(structure, recruits)
        fleet_f = fish(numbers)
        return expected, recruits, numbers, fleet_f, total_mortality(conditions, fleet_f)

    if structure.first_age > 0:
        parents = state.past_spawning_biomass[0]
    else:
        parents = spawning_biomass(structure, conditions, state.survivors, conditions.natural_mortality)
        # Fishing before spawning thins the parents, and the recruits add a little to the catch.
        for _ in range(2 if structure.spawning_time > 0 else 0):
            parents = spawning_biomass(structure, conditions, state.survivors, live(parents)[-1])
    expected, recruits, numbers, fleet_f, z = live(parents)

    spawners = spawning_biomass(structure, conditions, numbers, z)
    year = Year(
        numbers=numbers,
        fleet_f=fleet_f,
        fleet_catch=fleet_f * catch_per_f(conditions, numbers, z),
        spawning_biomass=spawners,
        total_biomass=(numbers * conditions.weight).sum(0),
        recruitment=recruits,
        expected_recruitment=expected,
        indices=expected_indices(structure, conditions, numbers, z),
    )
    past = jnp.concatenate([state.past_spawning_biomass, spawners[None]])[1:]
    return State(grow_older(structure, numbers * jnp.exp(-z)), past), year


def unfished_year(structure: Structure, conditions: Conditions, state: State, multiplier: Array) -> tuple[State, Array]:
    """The twin's next state and its spawning biomass."""
    no_f = jnp.zeros((len(conditions.selectivity), 1))
    state, year = advance_year(structure, conditions, state, lambda expected: expected * multiplier, lambda _: no_f)
    return state, year.spawning_biomass


def alive_at(time: float, numbers: Array, z: Array) -> Array:
    """N(a) exp(-t Z(a)): numbers by class after a fraction t of the year."""
    return numbers if time == 0 else numbers * jnp.exp(-time * z)


def spawning_biomass(structure: Structure, conditions: Conditions, numbers: Array, z: Array) -> Array:
    """SSB = sum over a of spawning weight(a) N(a) exp(-t Z(a)), at the time of spawning t."""
    return (conditions.spawning_weight * alive_at(structure.spawning_time, numbers, z)).sum(0)


def expected_indices(structure: Structure, conditions: Conditions, numbers: Array, z: Array) -> Array:
    """I = q P^b, (index, ...), where P is the abundance that the index follows and b its hyperstability."""
    times, time = np.unique(structure.index_timing, return_inverse=True)
    alive = (
        jnp.stack([alive_at(each, numbers, z) for each in times])[time]
        if len(times) > 1
        else alive_at(times.sum(), numbers, z)
    )
    abundance = (conditions.index_weight * alive).sum(1)
    powers = np.array(structure.index_hyperstability).reshape((-1,) + (1,) * (abundance.ndim - 1))
    return conditions.catchability * (abundance if (powers == 1).all() else abundance**powers)


def by_sex(structure: Structure, values: Array) -> Array:
    """(class, ...) as (sex, age, ...)."""
    return values.reshape((len(structure.sex_ratio), structure.age_count, *values.shape[1:]))


def as_first_age(structure: Structure, recruits: Array) -> Array:
    """Recruits, (...), as numbers by class."""
    shares = jnp.outer(jnp.array(structure.sex_ratio), jnp.arange(structure.age_count) == 0)
    return shares.reshape((-1,) + (1,) * recruits.ndim) * recruits


def grow_older(structure: Structure, survivors: Array) -> Array:
    """N(y+1, a+1) = N(y, a) exp(-Z(a)). The plus group also keeps its own survivors."""
    old = by_sex(structure, survivors)
    new = [jnp.zeros_like(old[:, :1]), old[:, :-2], old[:, -2:-1] + old[:, -1:]]
    return jnp.concatenate(new, axis=1).reshape(survivors.shape)


def survivorship(structure: Structure, z: Array) -> Array:
    """l(a+1) = l(a) exp(-Z(a)), over 1 - exp(-Z) in the plus group: equilibrium numbers per recruit, (class, ...)."""
    rate = by_sex(structure, z)
    alive = jnp.exp(rate - jnp.cumsum(rate, axis=1))
    alive = alive.at[:, -1].divide(1 - jnp.exp(-rate[:, -1]))
    return (jnp.array(structure.sex_ratio).reshape((-1,) + (1,) * z.ndim) * alive).reshape(z.shape)
