"""The results of a block that no procedure changes: its history, dynamic B0 and reference points."""

import numpy as np

from mse.simulation.breakdown import past_fates_and_areas, unfished_areas
from mse.simulation.closed_loop import Arrays
from operating_models.compiling import Array
from operating_models.futures.future import Future
from operating_models.observation.calibration import sum_in_order
from operating_models.population.reference_points import is_at_limit
from procedures import Schedule


def baseline(future: Future, schedule: Schedule, *, detailed: bool, reference_yield: bool) -> Arrays:
    """Arrays are (replicate, year) or (replicate,); a first axis of 1 stands for every replicate."""
    first = future.years.start - future.timeline.years.start
    results: dict[str, Array] = {"dynamic_b0": future.dynamic_b0().T}
    for name, by_year in future.timeline.msy._asdict().items():
        results[name], results[f"static_{name}"] = by_year[first:].T, getattr(future.timeline.static_msy, name)

    results |= unfished_areas(future)

    catch = sum_in_order(future.past_catch(future.structure.tac_counts).swapaxes(0, 1))
    previous_tac = previous_catch = catch[-1]
    if not schedule.agreed_catches:  # what the first decision starts from
        seen = sum_in_order(future.observed_past_catch[-schedule.data_lag])
        previous_tac = seen if schedule.last_tac is None else np.array([schedule.last_tac])
    results["previous_catch"], results["previous_tac"] = previous_catch, previous_tac
    if reference_yield:
        results["reference_yield"] = future.reference_yield()
    results["redrawn"], results["short_histories"] = (
        np.array(future.redrawn),
        np.array(future.short_histories),
    )
    at_limit = is_at_limit(future.timeline.msy.fmsy[first - 1 :], future.structure).any(0)
    results["fmsy_at_limit"] = np.broadcast_to(at_limit, len(future.replicates)).sum()
    if detailed:
        past = future.past
        results |= {
            "history_spawning_biomass": past.spawning_biomass.T,
            "history_dynamic_b0": future.past_dynamic_b0.T,
            "history_recruitment": past.recruitment.T,
            "history_catch": catch[-len(future.model.years) :].T if future.past.fates else past.fleet_catch.sum(1).T,
            "history_fishing_mortality": past.fishing_mortality.T,
        }
        results |= past_fates_and_areas(future)
    return {name: np.array(values, order="C") for name, values in results.items()}
