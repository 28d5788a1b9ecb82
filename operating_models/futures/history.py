"""Runs the historical years: the stock as it was fished, and its unfished twin."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, compiled
from operating_models.parameters.biology import historical_conditions, in_period
from operating_models.parameters.model import Model
from operating_models.parameters.vector import DEVIATIONS
from operating_models.population.dynamics import State, Year, advance_year, survivorship, unfished_year
from operating_models.population.recruitment import expected_recruits
from operating_models.population.solving_f import solve_f
from operating_models.population.structure import Conditions

SHORTFALL_TOLERANCE = 1e-8  # a catch that is short by less than this share was taken


class History(NamedTuple):
    years: Year  # each array has a leading year axis
    state: State  # at the start of the projection


def log_recruitment_multipliers(model: Model, values: Array) -> Array:
    """(cohort, replicate), from the oldest cohort of the first year to the last year's recruits."""
    layout, first_cohort = model.layout, model.years.start - model.structure.age_count + 1
    deviations = values[layout.vectors[DEVIATIONS]]
    if model.settings.recruitment.bias_correction:
        deviations -= values[layout.slot_of("recruitment.sigma")] ** 2 / 2
    everything = jnp.zeros((model.years.stop - first_cohort, values.shape[-1]))
    return everything.at[np.array(layout.deviation_years, int) - first_cohort].set(deviations)


def _start(model: Model, values: Array, first: Conditions, *, fished: bool) -> tuple[State, Array]:
    """The first year's survivors, and each year's recruitment multiplier, (year, replicate)."""
    structure, layout, ages = model.structure, model.layout, model.ages
    log_multipliers = log_recruitment_multipliers(model, values)
    by_age = log_multipliers[: structure.age_count][::-1][ages - structure.first_age]
    last_free_age = model.settings.initial.estimate_to_age
    if last_free_age is not None:
        by_age += values[layout.vectors["initial.deviations"]][np.minimum(ages, last_free_age) - ages[0]]

    removed = values[layout.slot_of("initial.fished_proportion")] if fished else 0.0
    z = first.natural_mortality - (ages >= (last_free_age or 0))[:, None] * jnp.log1p(-removed)
    survivors = first.r0 * survivorship(structure, z) * jnp.exp(by_age) * (ages > ages[0])[:, None]
    unfished = jnp.tile(first.r0 * first.spawners_per_recruit, (structure.first_age, 1))  # gives R0 recruits
    return State(survivors, unfished), jnp.exp(
        jnp.asarray(log_multipliers)[structure.age_count - 1 :].at[0].set(by_age[0])
    )


def _fill_lag(state: State, spawners: Array, is_first: Array) -> State:
    """Recruits whose parents spawned before the first year come from the first year's spawners."""
    return state._replace(past_spawning_biomass=jnp.where(is_first, spawners, state.past_spawning_biomass))


def _estimated_f(model: Model, values: Array, catch: np.ndarray) -> Array:
    vectors = model.layout.vectors
    deviations = values[vectors["catch.f_deviations"]].reshape((*catch.shape[:2], -1))
    return jnp.exp(values[vectors["catch.mean_log_f"]] + deviations) * (catch > 0)


def reconstruct(model: Model, values: Array, conditions: Conditions) -> History:
    """The fished stock, for parameter `values`, (slot, replicate), and their `historical_conditions`."""
    structure, is_recruit = model.structure, model.ages == model.ages[0]
    catch = model.data.in_model_years(model.data.catch)[..., None]
    given_survivors = np.where(is_recruit, np.nan, model.data.numbers)[..., None]
    given_recruits = model.data.numbers[:-1, is_recruit].sum(1)
    f_is_estimated = model.settings.catch.estimated_f is not None

    def with_given(state: State, given: Array) -> State:
        return state._replace(survivors=jnp.where(jnp.isnan(given), state.survivors, given))

    def step(state: State, inputs: tuple[Any, ...]) -> tuple[State, Year]:
        is_first, now, multiplier, fishing, survivors, recruits = inputs
        state, year = advance_year(
            structure,
            now,
            with_given(state, survivors),
            recruit=lambda expected: jnp.where(jnp.isnan(recruits), expected * multiplier, recruits),
            fish=lambda numbers: fishing if f_is_estimated else solve_f(now, numbers, fishing, structure.largest_f),
        )
        return _fill_lag(state, year.spawning_biomass, is_first), year

    state, multipliers = _start(model, values, in_period(conditions, 0), fished=True)
    fishing = _estimated_f(model, values, catch) if f_is_estimated else catch
    inputs = (*_calendar(model, conditions), multipliers, fishing, given_survivors[:-1], given_recruits)
    state, years = jax.lax.scan(step, state, inputs)
    if not np.isnan(given_survivors[0]).all():  # a stock that is given may be far from the unfished one
        expected = expected_recruits(structure.recruitment_curve, in_period(conditions, 0), years.spawning_biomass[0])
        years = years._replace(expected_recruitment=jnp.asarray(years.expected_recruitment).at[0].set(expected))
    return History(years, with_given(state, jnp.asarray(given_survivors[-1])))


def _calendar(model: Model, conditions: Conditions) -> tuple[np.ndarray, Conditions]:
    return np.array(model.years) == model.years.start, in_period(conditions, model.layout.period_of(model.years))


def unfished_twin(model: Model, values: Array, conditions: Conditions, fished: Year) -> tuple[State, Array]:
    """The stock with the same recruitment luck and no catch, ever: its last state, and dynamic B0 by year."""

    def step(state: State, inputs: tuple[Any, ...]) -> tuple[State, Array]:
        is_first, now, multiplier = inputs
        state, spawners = unfished_year(model.structure, now, state, multiplier)
        return _fill_lag(state, spawners, is_first), spawners

    state, _ = _start(model, values, in_period(conditions, 0), fished=False)
    return jax.lax.scan(step, state, (*_calendar(model, conditions), fished.recruitment / fished.expected_recruitment))


@compiled(static=1)
def replay(model: Model, values: Array) -> tuple[History, State, Array]:
    """The history, the twin's last state, and dynamic B0, (year, replicate)."""
    conditions = historical_conditions(model, values)
    history = reconstruct(model, values, conditions)
    return history, *unfished_twin(model, values, conditions, history.years)


def catch_shortfall(model: Model, fleet_catch: Array | np.ndarray) -> Array | np.ndarray:
    """The largest share of a fleet's real catch that the model could not take, (year, replicate)."""
    catch = model.data.in_model_years(model.data.catch)[..., None]
    return ((catch - fleet_catch) / np.maximum(catch, 1e-150)).max(1)
