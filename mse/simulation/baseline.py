"""The results of a block that no procedure changes: its history, dynamic B0 and reference points."""

import numpy as np

from mse.simulation.closed_loop import Arrays
from operating_models.compiling import Array
from operating_models.futures.future import Future
from operating_models.population.reference_points import is_at_limit
from procedures import Schedule


def baseline(future: Future, schedule: Schedule, *, detailed: bool, reference_yield: bool) -> Arrays:
    """Arrays are (replicate, year) or (replicate,); a first axis of 1 stands for every replicate."""
    first = future.years.start - future.timeline.years.start
    results: dict[str, Array] = {"dynamic_b0": future.dynamic_b0().T}
    for name, by_year in future.timeline.msy._asdict().items():
        results[name], results[f"static_{name}"] = by_year[first:].T, by_year[first - 1]

    catch = future.model.data.catch
    previous_tac = previous_catch = catch[-1].sum()
    if not schedule.agreed_catches:  # what the first decision starts from
        previous_tac = catch[-schedule.data_lag].sum() if schedule.last_tac is None else schedule.last_tac
    results["previous_catch"], results["previous_tac"] = np.array([previous_catch]), np.array([previous_tac])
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
            "history_catch": past.fleet_catch.sum(1).T,
            "history_fishing_mortality": past.fleet_f.sum(1).T,
        }
    return {name: np.array(values, order="C") for name, values in results.items()}
