"""The results that are kept only where needed: effort, the sizes landed, and each fleet's or area's part."""

from collections.abc import Collection

import numpy as np

from mse.simulation.breakdown import fates_of, local_catch
from operating_models.compiling import Array
from operating_models.futures.projection import Projection
from operating_models.observation.calibration import sum_in_order
from operating_models.population.dynamics import Fates, local_f
from operating_models.population.effort import NOTHING


def fleet_results(projection: Projection, tracked: Collection[str]) -> dict[str, np.ndarray]:
    """Arrays (replicate, year), or with a last axis of fleets or areas. `tracked` is as `Study.tracked` gives it."""
    future, years = projection.future, dict(zip(projection.future.years, projection.years, strict=True))
    count = len(future.replicates)

    def joined(by_year: list[Array]) -> np.ndarray:
        """(area, fleet, year, replicate)."""
        return np.stack(by_year, axis=-2)[..., :count]

    parts: dict[str, Array] = {}
    usual: Array = np.ones(1)
    usual_by_area: Array = np.ones(1)
    if {"fleets", "areas"} & set(tracked):
        parts["catch"] = joined([local_catch(year) for year in years.values()])
        parts |= dict(zip(Fates._fields, joined([np.array(fates_of(year)) for year in years.values()]), strict=True))
    if "sizes" in tracked:
        fish = joined([projection.fishery(year).landed_fish(now) for year, now in years.items()])
        parts["landed_numbers"], parts["mean_length_landed"] = fish
    if "effort" in tracked:
        power, last = future.power.over_years, joined([local_f(year) for year in years.values()])
        effort = power.effort_for(last, power.at(joined([year.total_biomass for year in years.values()])))
        usual = sum_in_order(np.concatenate(power.usual_effort))  # fleets are weighed by their F in year H
        usual_by_area = sum_in_order(sum_in_order(power.usual_effort).swapaxes(0, 1))
        parts["effort"] = sum_in_order(effort)

    found: dict[str, np.ndarray] = {}
    views = {"{}": True, "{}_by_fleet": "fleets" in tracked, "area_{}": "areas" in tracked}
    for form in (form for form, is_wanted in views.items() if is_wanted):
        sums = {}
        for name, values in parts.items():
            if form == "{}_by_fleet":
                sums[name] = sum_in_order(values)
                continue
            weighed = values * (usual / (sum_in_order(usual) + NOTHING)) if name == "effort" else values
            by_area = sum_in_order(weighed.swapaxes(0, 1))
            sums[name] = sum_in_order(by_area) if form == "{}" else by_area
        if "effort" in tracked and form == "area_{}":  # an area that was not fished keeps the whole fishery's unit
            part = usual_by_area / (sum_in_order(usual) + NOTHING)
            sums["effort"] = sums["effort"] / np.where(part > 0, part, 1)
        if "sizes" in tracked:
            sums["mean_length_landed"] = sums["mean_length_landed"] / np.maximum(sums["landed_numbers"], NOTHING)
        is_known = ("catch", *Fates._fields) if form == "{}" else ("catch",) if form == "area_{}" else ()
        found |= {form.format(name): np.transpose(values) for name, values in sums.items() if name not in is_known}
    return found
