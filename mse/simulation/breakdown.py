"""The results that only some stocks have: what became of the catch, and each area's part."""

from collections.abc import Sequence

import numpy as np

from operating_models.compiling import Array
from operating_models.futures.future import Future
from operating_models.observation.calibration import sum_in_order
from operating_models.population.dynamics import Fates, Year


def _total(values: Array, kept: int = 1) -> Array:
    """Over all but the last `kept` axes."""
    return sum_in_order(values.reshape(-1, *values.shape[-kept:]))


def local_catch(year: Year) -> Array:
    """(area, fleet, replicate)."""
    return year.fleet_catch[None] if year.parts is None else sum_in_order(year.parts.catch)


def fates_of(year: Year) -> Fates:
    """Also of a year in which all is kept, as one before a size limit may be."""
    if year.fates is not None:
        return year.fates
    catch = local_catch(year)
    return Fates(catch, 0 * catch, 0 * catch)


def fates_and_areas(years: Sequence[Year], count: int) -> dict[str, np.ndarray]:
    """Arrays (replicate, year) or (replicate, year, area), for the first `count` replicates."""
    found = {}
    if any(year.fates is not None for year in years):
        for name, by_year in zip(Fates._fields, zip(*map(fates_of, years), strict=True), strict=True):
            found[name] = np.array([_total(values) for values in by_year])[:, :count].T
    parts = [year.parts for year in years if year.parts is not None and len(year.parts.spawning_biomass) > 1]
    if parts:
        by_area = {
            "area_spawning_biomass": [each.spawning_biomass for each in parts],
            "area_catch": [[_total(area) for area in each.catch.swapaxes(0, 1)] for each in parts],
        }
        found |= {name: np.moveaxis(np.array(values)[..., :count], -1, 0) for name, values in by_area.items()}
    return found


def past_fates_and_areas(future: Future) -> dict[str, Array]:
    """Arrays (replicate or 1, historical year) or (replicate or 1, historical year, area)."""
    past, found = future.past, {}
    if past.fates is not None:
        found = {name: _total(np.moveaxis(getattr(past.fates, name), 0, 2), 2).T for name in ("landings", "discards")}
    if past.parts is not None and len(future.model.settings.areas) > 1:
        if past.fates is None:
            catch = _total(past.parts.catch.transpose(1, 3, 0, 2, 4), 3)
        else:  # as the TAC counts it, which the catch file may not
            catch = sum_in_order(np.moveaxis(np.asarray(past.fates.counted(future.structure.tac_counts)), 2, 0))
        by_area = {
            "area_spawning_biomass": past.parts.spawning_biomass,
            "area_dynamic_b0": future.past_dynamic_b0_by_area,
            "area_catch": catch,
        }
        found |= {name: np.moveaxis(values, -1, 0) for name, values in by_area.items()}
    return {f"history_{name}": values for name, values in found.items()}


def unfished_areas(future: Future) -> dict[str, Array]:
    """Arrays (replicate or 1, year, area) and (replicate or 1, area)."""
    if len(future.model.settings.areas) < 2:
        return {}
    by_year, static = future.timeline.b0_by_area()
    return {
        "area_b0": by_year[:, future.years.start - future.timeline.years.start :].T,
        "area_dynamic_b0": np.moveaxis(future.dynamic_b0_by_area, -1, 0),
        "static_area_b0": static.T,
    }
