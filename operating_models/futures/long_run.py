"""A block of replicates fished at one target F for many years, under the conditions of the first projected year."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, compiled, pad, to_device, to_numpy
from operating_models.futures.future import BLOCK, Future, project_year
from operating_models.population.dynamics import Luck, State
from operating_models.population.recruitment import expected_recruits
from operating_models.population.structure import Conditions, Structure

LARGEST_DEVIATION = 3  # sigmas
_PASSES = 4  # for an F that moves the SSB that sets it; each shrinks the error by about F times the spawning time


class Outcome(NamedTuple):
    """Each is (year, replicate)."""

    landings: np.ndarray
    spawning_biomass: np.ndarray
    fishing_mortality: np.ndarray


class LongRun:
    """Every call meets the same random numbers."""

    def __init__(self, future: Future, f_cv: float, f_phi: float) -> None:
        """e(y) = f_phi e(y-1) + f_cv z is the log error in F, so `f_cv` is the sd of the innovation."""
        self._future, self._conditions = future, future.timeline.conditions(future.years.start)
        errors = future.streams.deviations("advice", future.years, f_cv / np.sqrt(1 - f_phi**2), f_phi)
        self._factors = pad(np.exp(errors), BLOCK)
        luck, recruitment = future.luck, future.model.settings.recruitment
        if not recruitment.resample:
            sigma = pad(np.atleast_1d(future.recruitment_sigma), BLOCK)
            ends = (
                np.exp(side * LARGEST_DEVIATION * sigma - recruitment.bias_correction * sigma**2 / 2)
                for side in (-1, 1)
            )
            luck = luck._replace(multiplier=np.clip(luck.multiplier, *ends))
        self._luck = to_device(luck)

    def at(self, f: float, *, with_error: bool, trigger: float = 0.0, break_point: float | None = None) -> Outcome:
        """The realised F is f min(1, SSB/trigger) exp(e). A `break_point` puts a hockey stick in the curve's place."""
        future, structure, conditions = self._future, self._future.structure, self._conditions
        if break_point is not None:
            history = pad(future.past.spawning_biomass, BLOCK)
            conditions = _as_hockey_stick(structure.recruitment_curve, conditions, history, break_point)
            structure = replace(structure, recruitment_curve="hockey_stick")
        targets = f * (self._factors if with_error else np.ones(self._factors.shape))
        outcome = _fished(structure, trigger > 0, conditions, future.start, self._luck, targets, trigger)
        return Outcome(*(values[:, : len(future.replicates)] for values in to_numpy(outcome)))


@compiled(static=1)
def _as_hockey_stick(curve: str, conditions: Conditions, history: Array, break_point: Array) -> Conditions:
    """Its plateau is the best fit, on the log scale, to the model's own curve at the historical SSBs."""
    recruits = expected_recruits(curve, conditions, history)
    plateau = jnp.exp(jnp.log(recruits / jnp.minimum(history / break_point, 1)).mean(0))
    steepness = plateau * conditions.spawners_per_recruit / (5 * break_point)
    return conditions._replace(r0=plateau, steepness=steepness, depensation=None, productivity=None)


@compiled(static=2)
def _fished(
    structure: Structure, has_trigger: bool, conditions: Conditions, start: State, luck: Luck, targets: Array,
    trigger: Array,
) -> tuple[Array, ...]:  # fmt: skip
    def one_year(state: State, given: tuple[Luck, Array]) -> tuple[State, tuple[Array, ...]]:
        own_luck, target = given

        def by_rule(_: int, f: Array) -> Array:
            biomass = project_year(structure, True, conditions, state, own_luck, f)[1].spawning_biomass
            return target * jnp.minimum(biomass / trigger, 1)

        f = jax.lax.fori_loop(0, _PASSES if structure.spawning_time else 1, by_rule, target) if has_trigger else target
        following, year = project_year(structure, True, conditions, state, own_luck, f)
        landings = year.fleet_catch if year.fates is None else year.fates.landings.sum(0)
        return following, (landings.sum(0), year.spawning_biomass, year.fishing_mortality)

    return jax.lax.scan(one_year, start, (luck, targets))[1]
