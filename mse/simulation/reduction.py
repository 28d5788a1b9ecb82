"""A run that keeps only its first trajectories. Each further block is reduced to statistics where it is computed."""

import numpy as np

from mse.errors import InputError
from mse.simulation.closed_loop import Arrays
from mse.statistics.blocks import reader
from mse.statistics.definitions import define_all
from mse.statistics.design import Design
from mse.statistics.tallies import Tally
from mse.study.study import Study
from operating_models.futures.future import BLOCK, Future
from procedures import Event

EVENT_MASKS = {str(event.name).lower(): event.value for event in Event}


def kept_replicates(study: Study) -> int:
    """Those whose trajectories the results hold: whole blocks."""
    replicates, asked = study.settings.replicates, study.settings.trajectories
    return replicates if asked is None else min(-(-asked // BLOCK) * BLOCK, replicates)


def tally_for(study: Study, design: Design) -> Tally:
    statistics = define_all(study.evaluation.suited_to(design), study.horizon, study.folder)
    for name in (name for name, one in statistics.items() if one.is_own):
        cause = f"your own statistic {name} needs every replicate's trajectory"
        raise InputError(cause, "Leave out `trajectories`, or that statistic", study.file, "trajectories")
    return Tally(tuple(statistics.values()), study.horizon, EVENT_MASKS)


def without_trajectories(arrays: Arrays) -> Arrays:
    """Only the flags, counts and messages, which are of the whole block."""
    return {name: values for name, values in arrays.items() if values.ndim < 2 and values.dtype.kind in "biU"}


def reduced(tally: Tally, future: Future, outcome: Arrays, baseline: Arrays) -> Arrays:
    both, settings = baseline | outcome, future.model.settings

    def stored(name: str, part: str) -> np.ndarray:
        values = both[name]
        if part:
            values = values[..., list(settings.fleets if name.endswith("_by_fleet") else settings.areas).index(part)]
        return np.broadcast_to(values, (len(future.replicates), *values.shape[1:]))

    return without_trajectories(outcome) | tally.of(reader(both, stored))
