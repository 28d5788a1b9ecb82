"""Where and when each fleet fishes, each index is taken and each group settles, from a model's settings and data."""

from typing import Any

import numpy as np

from operating_models.compiling import Array
from operating_models.parameters.data import ModelData
from operating_models.population.structure import Settlement, Structure, Survey, season_at
from operating_models.settings.fishery import Fleet
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.space_and_time import Group


def stated_shares(settings: ModelSettings, fleet: Fleet) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Of a fleet's catch, (season,) and (area,), where the settings give them or there is no choice."""
    seasons = fleet.seasons if len(settings.season_lengths) > 1 else [1.0]
    named = {fleet.area: 1.0} if isinstance(fleet.area, str) else fleet.area
    areas = [1.0] if len(settings.areas) < 2 else named and [named.get(area, 0.0) for area in settings.areas]
    by_season, by_area = (np.array(shares) / sum(shares) if shares else None for shares in (seasons, areas))
    return by_season, by_area


def as_stated(settings: ModelSettings, fleet: Fleet, last: Array) -> Array:
    """Shares of a fleet's `last` catch, (season, area, replicate), with those that it states in their place."""
    by_season, by_area = stated_shares(settings, fleet)
    if settings.ages_in_seasons:  # or the stock would have no equilibrium from one season to the next
        by_season = np.full(len(last), 1 / len(last))
    if by_season is None and by_area is None:
        return last
    seasons: Array = sum(last.swapaxes(0, 1), 0 * last[:, 0]) if by_season is None else by_season[:, None]
    areas: Array = sum(last, 0 * last[0]) if by_area is None else by_area[:, None]
    return seasons[:, None] * areas * np.ones(last.shape)


def catch_pattern(settings: ModelSettings, data: ModelData) -> np.ndarray:
    """How each fleet spreads its fishing, (season, area, fleet): as stated, or as it last did."""
    patterns = []
    for number, fleet in enumerate(settings.fleets.values()):
        catch = data.fishing[..., number, None]
        last = next((year for year in catch[::-1] if year.any()), np.ones(catch.shape[1:]))
        patterns.append(as_stated(settings, fleet, last / last.sum()))
    return np.concatenate(patterns, axis=-1)


def over_used_seasons(settings: ModelSettings, is_used: np.ndarray) -> np.ndarray:
    """Each season's part of a year's F, for a fleet that fishes evenly when it fishes. Both end in (season, fleet)."""
    lengths = np.array(settings.season_lengths)[:, None] * is_used
    return np.asarray(lengths / lengths.sum(-2, keepdims=True))


def settlements(settings: ModelSettings) -> tuple[Settlement, ...]:
    def of(group: Group) -> Settlement:
        age, time = settings.first_age if group.settlement_age is None else group.settlement_age, group.settlement_time
        if time is None:
            return Settlement(age, age)
        lengths = (1.0,) if settings.ages_in_seasons else settings.season_lengths
        return Settlement(max(age, int(time < settings.spawning_time - 1e-3)), age, *season_at(lengths, time))

    return tuple(map(of, list(settings.groups.values()) or [Group()]))


def _survey(settings: ModelSettings, name: str, is_fished: np.ndarray) -> Survey:
    index, areas = settings.indices[name], list(settings.areas)
    usual = settings.spawning_time if index.measures == "spawning_biomass" else 0.0
    if index.season is not None or (settings.ages_in_seasons and index.timing is None):
        season, time = (
            (index.season or 1) - 1,
            usual * settings.ages_in_seasons if index.timing is None else index.timing,
        )
    else:
        season, time = season_at(settings.season_lengths, usual if index.timing is None else index.timing)
    fleet = settings.fleets.get(index.selectivity) if isinstance(index.selectivity, str) else None
    area = index.area or (fleet.area if fleet and isinstance(fleet.area, str) else None)
    if fleet and not area and len(areas) > 1:
        own = np.flatnonzero(is_fished[:, list(settings.fleets).index(str(index.selectivity))])
        area = areas[own[0]] if len(own) == 1 else None
    return Survey(season, None if index.averaged else time, areas.index(area) if area else None, index.hyperstability)


def structure_of(settings: ModelSettings, data: ModelData, indices: list[str]) -> Structure:
    females, areas = settings.female_fraction or 0.5, list(settings.areas)
    is_fished: Any = data.fishing.any((0, 1)) | catch_pattern(settings, data).any(0)
    if data.f is not None:
        is_fished |= data.f.any((0, 1, 4))
    return Structure(
        first_age=settings.first_age,
        last_age=settings.last_age,
        sex_ratio=(1.0,) if settings.sexes == 1 else (females, 1 - females),
        spawning_time=settings.spawning_time,
        recruitment_curve=settings.recruitment.curve.replace("constant", "beverton_holt"),  # at a steepness of 1
        largest_f=settings.catch.largest_f,
        fleets_by_area=tuple(tuple(np.flatnonzero(fleets).tolist()) for fleets in is_fished),
        settlements=settlements(settings),
        surveys=tuple(_survey(settings, name, is_fished) for name in indices),
        season_lengths=settings.season_lengths,
        ages_in_seasons=settings.cycle_count > 1,
        routes=tuple((areas.index(move.from_area), areas.index(move.to_area)) for move in settings.movement.values()),
        changing_sex=int(settings.sex_change.to == "female") if settings.sex_change else None,
        tac_counts=settings.catch.tac_counts if settings.has_discards else "dead",
        by_relative_f=settings.catch.allocation == "relative_f",
        reference_by_relative_f=(settings.reference_points.allocation or settings.catch.allocation) == "relative_f",
    )
