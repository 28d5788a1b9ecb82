"""The keys of a model file that describe seasons, areas and groups."""

from itertools import permutations
from typing import Any

import numpy as np

from mse.exchange.description import Assessment, Structure
from mse.exchange.imported.tables import Tables


def add_structure(model: dict[str, Any], assessment: Assessment, tables: Tables) -> None:
    """Adds to `model`, the content of the model file, which so far is that of a plain stock."""
    structure = assessment.structure
    if len(seasons := structure.seasons) > 1:
        model["seasons"] = len(seasons) if np.ptp(seasons) < 1e-5 else list(seasons)
    if structure.ages_in_seasons:
        model["ages_in_seasons"] = True
    model["spawning_time"] = _in_cycle(structure, structure.spawning_season, structure.spawning_time)
    model |= _areas_and_groups(assessment)
    if assessment.movement is not None:
        model["movement"] = _movement(assessment.movement, tables)
    if assessment.sex_change is not None:
        changing = structure.groups[int(assessment.sex_change.any((0, 2)).argmax())]
        model["sex_change"] = {
            "share": tables.schedule("sex_change", "share", assessment.sex_change[None]),
            "to": "male" if changing.sex == "female" else "female",
            "male_spawning_share": structure.male_spawning_share,
        }
    for fleet in assessment.fleets if len(structure.areas) > 1 else []:
        model["fleets"][fleet.name]["area"] = structure.areas[fleet.area]
    for index in assessment.indices:
        if index.area is not None:
            model["indices"][index.name]["area"] = structure.areas[index.area]
        if len(seasons) > 1 and (structure.ages_in_seasons or index.measures != "spawning_biomass"):
            model["indices"][index.name]["season"] = index.season + 1


def with_seasons(numbers: np.ndarray, settling: np.ndarray, is_recruit: np.ndarray) -> np.ndarray:
    """(..., year + 1, season, area, group, age), where ages count seasons: each has its recruits."""
    by_season = np.full((*settling.shape, numbers.shape[-1]), np.nan)
    by_season[..., 0, :, :, :] = numbers
    by_season[..., is_recruit] = settling
    return by_season


def _in_cycle(structure: Structure, season: int, time: float) -> float:
    """A fraction of the time from one birthday to the next, from a season and the years since its start."""
    fraction = time * len(structure.seasons) if structure.ages_in_seasons else sum(structure.seasons[:season]) + time
    return min(round(fraction, 9), 1.0)


def _areas_and_groups(assessment: Assessment) -> dict[str, Any]:
    """The shares of the recruits are the projection's. Those of the past are in the numbers."""
    structure, groups = assessment.structure, {}
    if assessment.recruit_shares is None:
        return {}
    shares = assessment.recruit_shares[-1]
    for group in structure.groups:
        by_area = shares[:, [other.growth_group == group.growth_group for other in structure.groups]].sum(1)
        own: dict[str, Any] = {}
        age = structure.ages.start if group.settlement_age is None else group.settlement_age
        if age != structure.ages.start:
            own["settlement_age"] = age
        if group.settlement_season or group.settlement_time or (group.lag or 0) > age:
            own["settlement_time"] = min(_in_cycle(structure, group.settlement_season, group.settlement_time), 1 - 1e-9)
        if group.growth_group:
            own["recruit_share"] = round(float(by_area.sum()), 9)
            if len(by_area) > 1 and by_area.any():
                own["areas"] = dict(zip(structure.areas, (by_area / by_area.sum()).round(9).tolist(), strict=True))
        if own:
            groups[group.growth_group or "all"] = own
    keys: dict[str, Any] = {"groups": groups} if groups else {}
    if len(structure.areas) > 1:
        by_area = shares.sum(1).round(9).tolist()
        keys["areas"] = {area: {"recruit_share": share} for area, share in zip(structure.areas, by_area, strict=True)}
    return keys


def _movement(movement: np.ndarray, tables: Tables) -> dict[str, Any]:
    routes = {}
    for (source, origin), (destination, goal) in permutations(enumerate(tables.structure.areas), 2):
        if (shares := movement[:, :, :, source, destination]).any():
            name = f"{origin}_to_{goal}"
            table = tables.schedule(f"movement_{name}", "share", shares * (1 - 1e-6))  # rounded, they must not pass 1
            routes[name] = {"from_area": origin, "to_area": goal, "share": table}
    return routes
