"""Gathers one period's biology and fishery into the `Conditions` that the equations take."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.parameters import gears
from operating_models.parameters.biology import Biology, by_period
from operating_models.parameters.model import Model
from operating_models.parameters.vector import B0
from operating_models.population import curves
from operating_models.population.per_recruit import unfished_seasons, unfished_spawners_per_recruit
from operating_models.population.structure import Conditions, Season
from operating_models.settings.space_and_time import SexChangeCurve


def conditions_of(biology: Biology) -> Conditions:
    model, settings = biology.model, biology.settings
    unfished = without_fishery(Biology(model, biology.values, 0))
    spawners_per_recruit = biology.optional("recruitment.spawners_per_recruit")
    if spawners_per_recruit is None:
        spawners_per_recruit = unfished_spawners_per_recruit(model.structure, unfished).sum(0)
    r0, steepness = _curve(biology, spawners_per_recruit)

    index_weight = [
        gears.index_weight(biology.in_season(survey.season), name) * settings.indices[name].counts(model.ages, age)
        for (name, age), survey in zip(model.index_rows, model.structure.surveys, strict=True)
    ]
    seasons = tuple(
        _with_fishery(biology.in_season(n), _season(biology, n)) for n in range(len(settings.season_lengths))
    )
    return Conditions(
        seasons,
        r0,
        steepness,
        spawners_per_recruit,
        jnp.array(index_weight).reshape(-1, len(model.ages)),
        jnp.array([biology.parameter(f"indices.{name}.catchability") for name, _ in model.index_rows]),
        _shares(biology),
        model.relative_f,
        *_f_weights(model, unfished, seasons),
        _recruit_shares(biology),
        biology.optional("recruitment.shape"),
        biology.optional("recruitment.depensation"),
    )


def _curve(biology: Biology, spawners_per_recruit: Array) -> tuple[Array, Array]:
    """R0 and steepness, the only conditions that depend on the stock's size."""
    has_b0 = B0 in biology.model.layout.keys
    r0 = biology.parameter(B0) / spawners_per_recruit if has_b0 else biology.parameter("recruitment.r0")
    r0 *= biology.parameter("multipliers.recruitment")
    steepness, break_point = biology.optional("recruitment.steepness"), biology.optional("recruitment.break_point")
    if steepness is None:
        steepness = jnp.ones(()) if break_point is None else r0 * spawners_per_recruit / (5 * break_point)
    return r0, steepness


def without_fishery(biology: Biology) -> Conditions:
    """Only what the unfished stock per recruit depends on."""
    seasons = tuple(_season(biology, number) for number in range(len(biology.settings.season_lengths)))
    unused: Any = jnp.zeros(1)
    return Conditions(seasons, *[unused] * 6)._replace(recruit_shares=_recruit_shares(biology))


def _season(biology: Biology, number: int) -> Season:
    model, settings, biology = biology.model, biology.settings, biology.in_season(number)

    def is_due(seasons: list[int] | None) -> bool:
        return seasons is None or number + 1 in seasons

    leaving = []
    for name, move in settings.movement.items():
        first, last = move.ages or (settings.first_age, settings.last_age)
        moves = is_due(move.seasons) * (model.ages >= first) * (model.ages <= last)
        leaving.append(biology.by_class(f"movement.{name}.share") * moves)
    changing = None
    if change := settings.sex_change:
        if isinstance(change.share, SexChangeCurve):
            given = (biology.parameter(f"sex_change.share.{name}") for name in ("mean", "sd", "maximum"))
            changing = curves.sex_change(model.ages, settings.last_age, *given) * (model.ages > change.share.first_age)
        else:
            changing = biology.table("sex_change.share")
        changing *= is_due(change.seasons)
    no_fleets = jnp.zeros((0, len(model.ages)))
    return Season(
        natural_mortality=biology.natural_mortality * settings.season_lengths[number],
        weight=biology.weight,
        spawning_weight=biology.spawning_weight,
        selectivity=no_fleets,
        selected_weight=no_fleets,
        movement=jnp.stack(leaving) if leaving else None,
        sex_change=changing,
    )


def _with_fishery(biology: Biology, season: Season) -> Season:
    by_fleet = [gears.taken_by(biology, name) for name in biology.settings.fleets]
    taken = gears.Taken(*map(jnp.stack, zip(*by_fleet, strict=True)))
    season = season._replace(selectivity=taken.dead, selected_weight=taken.dead_weight)
    if not (biology.settings.has_discards or (biology.rules and biology.rules.limit)):
        return season
    return season._replace(landed_weight=taken.landed_weight, discarded_weight=taken.discarded_weight)


def _relative(biology: Biology, table: str, key: str) -> Array:
    """The parameter `key` of each entry of a table of settings, as shares."""
    weights = jnp.array(
        [biology.parameter(f"{table}.{name}.{key}") for name in getattr(biology.settings, table)] or [1.0]
    )
    return weights / weights.sum()


def _shares(biology: Biology) -> Array:
    model = biology.model
    by_fleet = _relative(biology, "fleets", "share") if model.states_shares else jnp.asarray(model.last_shares)
    return model.catch_pattern * by_fleet


def _recruit_shares(biology: Biology) -> Array | None:
    settings = biology.settings
    if biology.model.structure.shape[:2] == (1, 1):
        return None
    usual, by_area = _relative(biology, "areas", "recruit_share"), []
    for own in [group.areas for group in settings.groups.values()] or [None]:
        by_area.append(np.array([own.get(area, 0) for area in settings.areas]) / sum(own.values()) if own else usual)
    return jnp.stack(by_area, axis=1) * _relative(biology, "groups", "recruit_share")


def _f_weights(model: Model, unfished: Conditions, seasons: tuple[Season, ...]) -> tuple[Array | None, Array | None]:
    """What a unit of each F adds to the stock's F, and each area's share of each season's unfished biomass.

    Areas, groups and sexes count as in the unfished stock. So F measures the fishing alone, and not the stock too.
    """
    structure, f_ages = model.structure, model.settings.f_ages
    if structure.shape[0] == 1 and f_ages is None:
        return None, None
    lived = unfished_seasons(structure, unfished) * len(structure.cycles)
    biomass = jnp.stack([(now.numbers * season.weight).sum(1) for now, season in zip(lived, seasons, strict=True)])
    by_area = biomass / biomass.sum(1, keepdims=True)
    if f_ages is None:
        return by_area[..., None] * jnp.ones(structure.is_fished.shape), by_area
    same_age = model.ages[:, None] == model.ages
    counted = (model.ages >= f_ages[0]) * (model.ages <= f_ages[1]) / (f_ages[1] - f_ages[0] + 1)
    weights = []
    for now, season in zip(lived, seasons, strict=True):
        of_its_age = now.numbers / jnp.maximum((same_age * now.numbers.sum(0)).sum(1), 1e-150)
        weights.append((of_its_age[:, None] * counted * season.selectivity).sum(2))
    return jnp.stack(weights), by_area if structure.shape[0] > 1 else None


def historical_conditions(model: Model, values: Array) -> Conditions:
    """Each array is (period, ..., replicate), from `values`, (slot, replicate)."""
    return jax.vmap(partial(by_period, model, function=conditions_of), -1, -1)(values)


def resized(model: Model, values: Array, conditions: Conditions) -> Conditions:
    """The same, from those of a stock that differs only in size. It spares the sums over lengths."""

    def curve(values: Array, per_recruit: Array) -> tuple[Array, Array]:
        return by_period(model, values, lambda biology: _curve(biology, per_recruit[biology.period]))

    r0, steepness = jax.vmap(curve, -1, -1)(values, conditions.spawners_per_recruit)
    return conditions._replace(r0=r0, steepness=steepness)


def in_period(conditions: Conditions, period: Array | int) -> Conditions:
    return jax.tree.map(lambda values: values[period], conditions)
