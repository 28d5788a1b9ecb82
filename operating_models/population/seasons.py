"""One season in the life of the fish. Its order:

1. The recruits that are due join.
2. Fishing and natural mortality act together, in each area apart. Spawning and surveys happen at their own times.
3. After a cycle's last season, every fish grows older.
4. Fish change sex.
5. Fish move.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.fishing import catch_per_f, mean_survival, total_mortality
from operating_models.population.solving_f import solve_f
from operating_models.population.structure import Conditions, Season, Structure

# F by (season, area, fleet, ...); None for no fishing; or a function that gives the F of an area's own fleets from the
# season's number, the area's number, those fleets' `Season` and the area's numbers.
Fishing: TypeAlias = Array | Callable[[int, int, Season, Array], Array] | None


class Lived(NamedTuple):
    """What happened in one season."""

    numbers: Array  # (area, class, ...) at its start, with its recruits
    f: Array  # (area, fleet, ...)
    z: Array  # (area, class, ...)

    def alive_at(self, time: float | None) -> Array:
        """N(a) exp(-t Z(a)) after a fraction t of the season; for None, the season's mean."""
        if time is None:
            return self.numbers * mean_survival(self.z)
        return self.numbers if time == 0 else self.numbers * jnp.exp(-time * self.z)


def live(
    structure: Structure, conditions: Conditions, cycle: range, survivors: Array, recruits: Array, fish: Fishing
) -> tuple[Array, list[Lived]]:
    """One cycle's seasons, from `survivors`, (cell, ...), and the `recruits` that settle, (area, growth group, ...)."""
    lived = []
    for position, number in enumerate(cycle):
        season = conditions.seasons[number]
        numbers = by_area(structure, survivors + joining(structure, season, position, recruits))
        lived.append(fish_season(structure, number, season, numbers, fish))
        survivors = lived[-1].alive_at(1.0)
        survivors = survivors.reshape((*structure.shape, *survivors.shape[2:]))
        if number == cycle[-1]:
            survivors = grow_older(survivors)
        survivors = _move(structure, season, _change_sex(structure, season, survivors))
        survivors = survivors.reshape((-1, *survivors.shape[4:]))
    return survivors, lived


def by_area(structure: Structure, cells: Array) -> Array:
    """(cell, ...) as (area, class, ...)."""
    return cells.reshape((structure.shape[0], -1, *cells.shape[1:]))


def stack(arrays: Sequence[Array]) -> Array:
    """Stacks arrays of which only some may differ by replicate."""
    return jnp.stack(jnp.broadcast_arrays(*arrays))


def joining(structure: Structure, season: Season, position: int, recruits: Array) -> Array:
    """The recruits that join at the start of a season, (cell, ...).

    They are counted at settlement, a fraction w into the season, and so are raised by exp(M w).
    """
    rest = (1,) * (recruits.ndim - 2)
    ages = np.arange(structure.first_age, structure.last_age + 1)
    due = [np.outer(structure.sex_ratio, (ages == s.age) * (s.season == position)) for s in structure.settlements]
    numbers = recruits[:, :, None, None] * np.reshape(due, structure.shape[1:] + rest)
    if any(each.time for each in structure.settlements):
        wait = np.reshape([each.time for each in structure.settlements], (-1, 1, 1, *rest))
        numbers *= jnp.exp(wait * _by_class(structure, season.natural_mortality))
    return numbers.reshape((-1, *numbers.shape[4:]))


def fish_season(structure: Structure, number: int, season: Season, numbers: Array, fish: Fishing) -> Lived:
    f: list[Array] = []
    z: list[Array] = []
    for area, fleets in enumerate(structure.fleets_by_area):
        if fish is None or not fleets:
            f.append(jnp.zeros((structure.fleet_count,) + (1,) * (numbers.ndim - 2)))
            z.append(season.natural_mortality)
            continue
        local = season.of_fleets(fleets)
        own = fish(number, area, local, numbers[area]) if callable(fish) else of_area(structure, fish[number], area)
        f.append(_of_all_fleets(structure, fleets, own))
        z.append(total_mortality(local, own))
    return Lived(numbers, stack(f), stack(z))


def taking(structure: Structure, catch: Array, largest_f: Array | float) -> Fishing:
    """The fishing that takes `catch`, (season, area, fleet, ...). `largest_f` is one number, or has that shape."""

    def fish(number: int, area: int, season: Season, numbers: Array) -> Array:
        limit = largest_f if isinstance(largest_f, float) else of_area(structure, largest_f[number], area)
        return solve_f(season, numbers, of_area(structure, catch[number], area), limit)

    return fish


def of_area(structure: Structure, values: Array, area: int) -> Array:
    """From (area, fleet, ...), the rows of the area's own fleets."""
    fleets = structure.fleets_by_area[area]
    return values[area] if len(fleets) == structure.fleet_count else values[area][np.array(fleets, int)]


def _of_all_fleets(structure: Structure, fleets: tuple[int, ...], values: Array) -> Array:
    if len(fleets) == structure.fleet_count:
        return values
    return jnp.zeros((structure.fleet_count, *values.shape[1:])).at[np.array(fleets, int)].set(values)


def catches_per_f(structure: Structure, conditions: Conditions, lived: Sequence[Lived]) -> Array:
    """D of the catch equation, (season, area, fleet, ...)."""

    def in_area(season: Season, now: Lived, area: int) -> Array:
        fleets = structure.fleets_by_area[area]
        return _of_all_fleets(structure, fleets, catch_per_f(season.of_fleets(fleets), now.numbers[area], now.z[area]))

    areas = range(structure.shape[0])
    return stack(
        [stack([in_area(*each, area) for area in areas]) for each in zip(conditions.seasons, lived, strict=True)]
    )


def spawners_by_area(structure: Structure, seasons: Sequence[Season], lived: Sequence[Lived]) -> Array:
    """SSB = sum over a of spawning weight(a) N(a) exp(-t Z(a)), (area, ...), from one cycle's seasons."""
    season, time = structure.spawning
    return (seasons[season].spawning_weight * lived[season].alive_at(time)).sum(1)


def _by_class(structure: Structure, values: Array) -> Array:
    """(class, ...) as (growth group, sex, age, ...)."""
    return values.reshape(structure.shape[1:] + values.shape[1:])


def grow_older(old: Array) -> Array:
    """N(a+1) = survivors(a), for (area, growth group, sex, age, ...). The plus group also keeps its own."""
    new = [jnp.zeros_like(old[:, :, :, :1]), old[:, :, :, :-2], old[:, :, :, -2:-1] + old[:, :, :, -1:]]
    return jnp.concatenate(new, axis=3)


def _change_sex(structure: Structure, season: Season, numbers: Array) -> Array:
    if season.sex_change is None or structure.changing_sex is None:
        return numbers
    changing = (numbers * _by_class(structure, season.sex_change))[:, :, structure.changing_sex]
    sexes = [numbers[:, :, sex] + (-changing if sex == structure.changing_sex else changing) for sex in (0, 1)]
    return jnp.stack(sexes, axis=2)


def _move(structure: Structure, season: Season, numbers: Array) -> Array:
    """N'(q) = sum over p of N(p) T(p, q). Those that do not leave stay."""
    if season.movement is None:
        return numbers
    staying: list[Array | float] = [1.0] * len(numbers)
    arriving: list[Array | float] = [0.0] * len(numbers)
    for (source, destination), by_class in zip(structure.routes, season.movement, strict=True):
        share = _by_class(structure, by_class)
        staying[source] -= share
        arriving[destination] += share * numbers[source]
    return stack(
        [jnp.maximum(stay, 0) * here + new for stay, here, new in zip(staying, numbers, arriving, strict=True)]
    )
