"""One year of the age-structured population. The fit, the projection and the unfished twin all use it."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.fishing import stock_f
from operating_models.population.recruitment import expected_recruits
from operating_models.population.roots import secant
from operating_models.population.seasons import (
    Fishing,
    Lived,
    catches_per_f,
    fish_season,
    joining,
    live,
    spawners_by_area,
    stack,
)
from operating_models.population.structure import Conditions, Structure


class State(NamedTuple):
    """The stock on 1 January, before that year's recruits join it."""

    survivors: Array  # (cell, ...)
    past_spawning_biomass: Array  # (cycle, ...), oldest first, one for each cycle of the recruitment lag
    waiting: Array | None = None  # (cycle, area, growth group, ...) recruits that settle later than others, next first


class Luck(NamedTuple):
    """How one year departs from the average. What does not depart is None."""

    multiplier: Array  # (cycle, ...) on the curve's recruits
    recruits: Array | None = None  # (cycle, ...) where they are known, and otherwise NaN
    shares: Array | None = None  # (cycle, area, growth group, ...) of the recruits; NaN for the usual ones
    survival: Array | None = None  # (cell, ...) a factor on the survivors of the year before


class Parts(NamedTuple):
    """The year of a stock that is not plain, in detail."""

    numbers: Array  # (season, area, class, ...)
    f: Array  # (season, area, fleet, ...)
    catch: Array  # (season, area, fleet, ...)
    spawning_biomass: Array  # (area, ...)
    recruits: Array  # (cycle, area, growth group, ...)
    expected_recruits: Array  # (cycle, ...)
    settled: Array  # (cycle, area, growth group, ...) the recruits that joined


class Fates(NamedTuple):
    """What became of the catch, each (area, fleet, ...)."""

    landings: Array
    discards: Array
    dead_discards: Array

    def counted(self, counts: str) -> Array:
        """The catch, if it counts "dead" fish, "landings" or all that is "caught"."""
        return self.landings + {"landings": 0, "dead": self.dead_discards, "caught": self.discards}[counts]


class Year(NamedTuple):
    """What happened in one year."""

    numbers: Array  # (cell, ...) on 1 January, with the recruits that join then
    fleet_f: Array  # (fleet, ...) over the year, averaged over areas
    fleet_catch: Array  # (fleet, ...) as the conditions count it
    fishing_mortality: Array  # (...) the stock's F
    spawning_biomass: Array  # (...) at the year's first spawning
    total_biomass: Array  # (...) on 1 January
    recruitment: Array  # (...)
    expected_recruitment: Array  # (...) from the curve alone
    indices: Array  # (index, ...) without observation error
    parts: Parts | None = None
    fates: Fates | None = None


class _Cycle(NamedTuple):
    lived: list[Lived]
    spawners: Array  # (area, ...)
    expected: Array  # (...)
    recruits: Array  # (area, growth group, ...)
    settled: Array  # (area, growth group, ...)


def advance_year(
    structure: Structure, conditions: Conditions, state: State, luck: Luck, fish: Fishing, counts: str = "dead"
) -> tuple[State, Year]:
    """Recruit, fish, spawn and grow older, as `seasons.py` orders them. `counts` is what the catch counts."""
    state, cycles = _live_year(structure, conditions.counting(counts), state, luck, fish)
    lived = [season for cycle in cycles for season in cycle.lived]
    f = stack([season.f for season in lived])

    def catch_of(what: str) -> Array:
        return f * catches_per_f(structure, conditions.counting(what), lived)

    catch, numbers = catch_of(counts), lived[0].numbers
    recruits, expected = stack([cycle.recruits for cycle in cycles]), stack([cycle.expected for cycle in cycles])
    parts = fates = None
    if not structure.is_plain:
        by_season, settled = stack([season.numbers for season in lived]), stack([cycle.settled for cycle in cycles])
        parts = Parts(by_season, f, catch, cycles[0].spawners, recruits, expected, settled)
    if conditions.seasons[0].landed_weight is not None:
        landings, discards, dead = (catch_of(what).sum(0) for what in ("landings", "discards", "dead"))
        fates = Fates(landings, discards, jnp.maximum(dead - landings, 0))
    return state, Year(
        numbers=numbers.reshape((-1, *numbers.shape[2:])),
        fleet_f=(f if conditions.area_weights is None else f * conditions.area_weights[:, :, None]).sum((0, 1)),
        fleet_catch=catch.sum((0, 1)),
        fishing_mortality=stock_f(conditions, f),
        spawning_biomass=cycles[0].spawners.sum(0),
        total_biomass=(numbers * conditions.seasons[0].weight).sum((0, 1)),
        recruitment=recruits.sum((0, 1, 2)),
        expected_recruitment=expected.sum(0),
        indices=expected_indices(structure, conditions, lived),
        parts=parts,
        fates=fates,
    )


def after_luck(state: State, luck: Luck) -> State:
    """On 1 January, with the noise in survival."""
    return state if luck.survival is None else state._replace(survivors=state.survivors * luck.survival)


def _live_year(
    structure: Structure, conditions: Conditions, state: State, luck: Luck, fish: Fishing
) -> tuple[State, list[_Cycle]]:
    state, cycles = after_luck(state, luck), []
    for number, seasons in enumerate(structure.cycles):
        now = jax.tree.map(lambda values, number=number: values[number], luck._replace(survival=None))
        state, cycle = _live_cycle(structure, conditions, seasons, state, now, fish)
        cycles.append(cycle)
    return state, cycles


def _live_cycle(
    structure: Structure, conditions: Conditions, seasons: range, state: State, luck: Luck, fish: Fishing
) -> tuple[State, _Cycle]:
    def with_parents(parents: Array, fish: Fishing = fish) -> tuple[State, _Cycle]:
        expected = expected_recruits(structure.recruitment_curve, conditions, parents)
        total = expected * luck.multiplier
        if luck.recruits is not None:
            total = jnp.where(jnp.isnan(luck.recruits), total, luck.recruits)
        shares = conditions.recruit_shares
        if shares is not None and luck.shares is not None:
            shares = jnp.where(jnp.isnan(luck.shares), shares, luck.shares)
        recruits = divide_recruits(shares, total)
        settled, waiting = _settle(structure, recruits, state.waiting)
        survivors, lived = live(structure, conditions, seasons, state.survivors, settled, fish)
        spawners = spawners_by_area(structure, conditions.seasons[seasons.start :], lived)
        past = state.past_spawning_biomass
        past = stack([*past[1:], spawners.sum(0)]) if len(past) else past
        return State(survivors, past, waiting), _Cycle(lived, spawners, expected, recruits, settled)

    if structure.lag > 0:
        return with_parents(state.past_spawning_biomass[0])

    def spawners_given(parents: Array, fish: Fishing = fish) -> Array:
        return with_parents(parents, fish)[1].spawners.sum(0)

    # Fish of age 0 do not spawn. But where they join before their parents spawn, they add to the catch,
    # and so spare those parents some of the F that takes it.
    nobody = jnp.zeros_like(conditions.r0)
    first_to_join = min(each.season for each in structure.settlements if each.lag == 0)
    if not callable(fish) or (first_to_join, 0.0) >= structure.spawning:
        return with_parents(spawners_given(nobody))
    most = spawners_given(nobody, None)
    guess = spawners_given(most)
    return with_parents(secant(lambda parents: spawners_given(parents) - parents, guess, most, (most, guess - most)))


def divide_recruits(shares: Array | None, total: Array) -> Array:
    """(area, growth group, ...)."""
    return total[None, None] if shares is None else shares * total


def _settle(structure: Structure, recruits: Array, waiting: Array | None) -> tuple[Array, Array | None]:
    """The recruits that join in this cycle, and those that still wait."""
    if waiting is None:
        return recruits, None
    delays = structure.delays.reshape((-1,) + (1,) * (recruits.ndim - 2))
    due = [before + recruits * (delays == delay) for delay, before in enumerate([*waiting, 0.0])]
    return due[0], stack(due[1:])


def seasons_at(structure: Structure, conditions: Conditions, state: State, luck: Luck, f: Fishing) -> list[Lived]:
    """What the year's seasons would be under a trial of the fishing."""
    return [season for cycle in _live_year(structure, conditions, state, luck, f)[1] for season in cycle.lived]


def unfished_year(structure: Structure, conditions: Conditions, state: State, luck: Luck) -> tuple[State, Array]:
    """The twin's next state and its spawning biomass, (area, ...)."""
    state, cycles = _live_year(structure, conditions, state, luck, None)
    return state, cycles[0].spawners


def expected_indices(structure: Structure, conditions: Conditions, lived: Sequence[Lived]) -> Array:
    """I = q P^b, (index, ...), where P is the abundance that the index follows and b its hyperstability."""
    occasions, occasion = [], []
    for survey in structure.surveys:
        occasions += [survey[:3]] * (survey[:3] not in occasions)
        occasion.append(occasions.index(survey[:3]))
    seen = [surveyed(lived, *each) for each in occasions or [(0, 0.0, 0)]]
    abundance = (conditions.index_weight * (stack(seen)[np.array(occasion)] if len(seen) > 1 else seen[0])).sum(1)
    powers = np.reshape([survey.hyperstability for survey in structure.surveys], (-1,) + (1,) * (abundance.ndim - 1))
    return conditions.catchability * (abundance if (powers == 1).all() else abundance**powers)


def surveyed(lived: Sequence[Lived], season: int, time: float | None, area: int | None) -> Array:
    """The numbers by class that are there to be seen."""
    alive = lived[season].alive_at(time)
    return alive.sum(0) if area is None else alive[area]


def local_f(years: Year) -> Array:
    """F by (..., season, area, fleet, replicate), of one year or many."""
    return years.fleet_f[..., None, None, :, :] if years.parts is None else years.parts.f


def seasons_of(structure: Structure, conditions: Conditions, year: Year) -> list[Lived]:
    """The seasons of a year that has passed."""
    numbers = year.numbers[None, None] if year.parts is None else year.parts.numbers
    return [fish_season(structure, n, season, numbers[n], local_f(year)) for n, season in enumerate(conditions.seasons)]


def live_again(structure: Structure, conditions: Conditions, year: Year, f: Array) -> list[Lived]:
    """The seasons of a year that has passed, with the same recruits and another F."""
    settled = year.recruitment[None, None, None] if year.parts is None else year.parts.settled
    first = joining(structure, conditions.seasons[0], 0, settled[0])
    survivors: Array = jnp.maximum(year.numbers - first, 0)
    lived = []
    for seasons, recruits in zip(structure.cycles, settled, strict=True):
        survivors, now = live(structure, conditions, seasons, survivors, recruits, f)
        lived += now
    return lived
