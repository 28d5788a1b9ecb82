"""Runs the historical years: the stock as it was fished, and its unfished twin."""

from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, Tree, compiled
from operating_models.futures.first_year import start
from operating_models.parameters.conditions import historical_conditions, in_period
from operating_models.parameters.data import EffortData
from operating_models.parameters.model import Model
from operating_models.parameters.places import as_stated
from operating_models.parameters.vector import DRAW, EFFORT_LEVELS, EFFORT_NOISE, F_PER_EFFORT
from operating_models.population.dynamics import Luck, State, Year, advance_year, local_f, unfished_year
from operating_models.population.recruitment import expected_recruits
from operating_models.population.seasons import taking
from operating_models.population.structure import Conditions

SHORTFALL_TOLERANCE = 1e-8  # a catch that is short by less than this share was taken
_NOTHING = 1e-150


class History(NamedTuple):
    years: Year  # each array has a leading year axis. Its catch counts what the catch file does
    state: State  # at the start of the projection
    luck: Luck  # as it turned out, with a leading year axis
    last_survival: Array | None  # the luck of the survivors that start the projection


def of_draws(model: Model, values: Array, given: np.ndarray) -> Array:
    """Data (..., draw or 1) as (..., replicate or 1)."""
    return given if given.shape[-1] == 1 else jnp.asarray(given)[..., values[model.layout.slot_of(DRAW)].astype(int)]


def given_luck(recruits: Array, shares: Array | None, multiplier: Array) -> Luck:
    """From the recruits that are given, (..., cycle, area, growth group, replicate), and the usual `shares`.

    A cycle has one deviation, so those that are known say how many the others are.
    """
    if shares is None:
        return Luck(multiplier, recruits[..., 0, 0, :])
    known, shares = ~jnp.isnan(recruits), shares[..., None, :, :, :]
    seen = (known * shares).sum((-3, -2))
    total = jnp.where(seen > 0, jnp.nansum(recruits, (-3, -2)) / jnp.where(seen > 0, seen, 1), jnp.nan)
    is_used = known & (total > 0)[..., None, None, :]
    return Luck(
        multiplier, total, jnp.where(is_used, recruits / jnp.where(is_used, total[..., None, None, :], 1), shares)
    )


def _or_else(given: Array, computed: Array) -> Array:
    return jnp.where(jnp.isnan(given), computed, given)


def _fill_lag(model: Model, state: State, spawners: Array, is_first: Array) -> State:
    """Recruits whose parents spawned before the first year come from the first year's spawners."""
    is_before = np.arange(model.structure.lag)[:, None] < model.structure.lag - model.settings.cycle_count
    return state._replace(past_spawning_biomass=jnp.where(is_first & is_before, spawners, state.past_spawning_biomass))


def _known_f(model: Model, values: Array, catch: np.ndarray) -> Array | None:
    """(year, season, area, fleet, replicate), where F is given or estimated and not solved from the catch."""
    if model.data.f is not None:
        return of_draws(model, values, model.data.f)
    if model.data.effort is not None:
        return _f_of_effort(model, values, model.data.effort)
    if model.settings.catch.estimated_f is None:
        return None
    vectors = model.layout.vectors
    deviations = values[vectors["catch.f_deviations"]].reshape((*catch.shape[:-1], -1))
    return jnp.exp(values[vectors["catch.mean_log_f"]] + deviations) * (catch > 0)


def _f_of_effort(model: Model, values: Array, effort: EffortData) -> Array:
    """F = q E exp(sd z - sd^2 / 2), up to the largest F."""
    layout, years = model.layout, model.years
    at_points: Array = effort.values[..., None]
    if len(levels := values[layout.vectors[EFFORT_LEVELS]]):
        at_points = at_points * levels[:, None, None, None]
    position = np.interp(years, effort.years, range(len(effort.years)))
    before, after, share = np.floor(position).astype(int), np.ceil(position).astype(int), position % 1
    by_year = at_points[before] + share.reshape(-1, 1, 1, 1, 1) * (at_points[after] - at_points[before])
    f = values[layout.slot_of(F_PER_EFFORT)] * by_year
    if len(shocks := values[layout.vectors[EFFORT_NOISE]]):
        sd = values[layout.slot_of("catch.effort.sd")]
        f *= jnp.exp(sd * shocks.reshape(len(years), 1, 1, len(model.settings.fleets), -1) - sd**2 / 2)
    return jnp.minimum(f, model.structure.largest_f)


def reconstruct(model: Model, values: Array, conditions: Conditions) -> History:
    """The fished stock, for parameter `values`, (slot, replicate), and their `historical_conditions`."""
    structure, first = model.structure, in_period(conditions, 0)
    catch = model.data.in_model_years(model.data.local_catch)[..., None]
    survivors, known_f = of_draws(model, values, model.data.survivors), _known_f(model, values, catch)

    def with_given(state: State, given: Array) -> tuple[State, Array | None]:
        """And the noise in survival that the given numbers imply."""
        numbers, was_empty = _or_else(given, state.survivors), state.survivors == 0
        noise = jnp.where(was_empty, 1, numbers / jnp.where(was_empty, 1, state.survivors))
        return state._replace(survivors=numbers), None if model.settings.survival_sigma is None else noise

    def step(state: State, inputs: Tree) -> Tree:
        is_first, now, luck, fishing, given = inputs
        state, noise = with_given(state, given)
        fish = taking(structure, fishing, structure.largest_f) if known_f is None else fishing
        state, year = advance_year(structure, now, state, luck, fish, model.settings.catch.counts)
        noise = None if noise is None else jnp.where(is_first, 1, noise)
        return _fill_lag(model, state, year.spawning_biomass, is_first), (year, noise)

    state, multipliers = start(model, values, first, fished=True)
    if state.waiting is not None:
        state = state._replace(waiting=_or_else(of_draws(model, values, model.waiting_recruits), state.waiting))
    is_first, by_year = _calendar(model, conditions)
    luck = given_luck(of_draws(model, values, model.spawned_recruits[:-1]), by_year.recruit_shares, multipliers)
    inputs: Tree = (is_first, by_year, luck, catch if known_f is None else known_f, survivors[:-1])
    state, (years, noise) = jax.lax.scan(step, state, inputs)

    parts = years.parts
    recruits = years.recruitment[:, None] if parts is None else parts.recruits.sum((2, 3))
    expected = jnp.asarray(years.expected_recruitment[:, None] if parts is None else parts.expected_recruits)
    if not np.isnan(model.data.survivors[0]).all():  # a stock that is given may be far from the unfished one
        on_curve = expected_recruits(structure.recruitment_curve, first, years.spawning_biomass[0])
        expected = expected.at[0, : max(structure.lag, 1)].set(on_curve)
        years = years._replace(expected_recruitment=expected.sum(1))
    state, last_noise = with_given(state, survivors[-1])
    return History(years, state, Luck(recruits / expected, None, luck.shares, noise), last_noise)


def _calendar(model: Model, conditions: Conditions) -> tuple[np.ndarray, Conditions]:
    return np.array(model.years) == model.years.start, in_period(conditions, model.layout.period_of(model.years))


def unfished_twin(model: Model, values: Array, conditions: Conditions, fished: History) -> tuple[State, Array]:
    """The stock with the same luck and no catch, ever: its last state, and dynamic B0, (year, area, replicate)."""

    def step(state: State, inputs: tuple[Any, ...]) -> tuple[State, Array]:
        is_first, now, luck = inputs
        state, spawners = unfished_year(model.structure, now, state, luck)
        return _fill_lag(model, state, spawners.sum(0), is_first), spawners

    state, _ = start(model, values, in_period(conditions, 0), fished=False)
    state, spawners = jax.lax.scan(step, state, (*_calendar(model, conditions), fished.luck))
    if fished.last_survival is not None:
        state = state._replace(survivors=state.survivors * fished.last_survival)
    return state, spawners


@compiled(static=1, brief=True)
def replay(model: Model, values: Array) -> tuple[History, State, Array]:
    """The history, the twin's last state, and dynamic B0, (year, area, replicate)."""
    conditions = historical_conditions(model, values)
    history = reconstruct(model, values, conditions)
    return history, *unfished_twin(model, values, conditions, history)


def recent_f(model: Model, years: Year) -> Array | None:
    """The relative F, (season, area, fleet, replicate), of a model that needs one and states none."""
    structure = model.structure
    if model.relative_f is not None or not (structure.by_relative_f or structure.reference_by_relative_f):
        return None
    by_year = local_f(years)
    f = sum(by_year[-model.settings.catch.recent_years :], start=0 * by_year[0])
    return f if not structure.ages_in_seasons else 0 * f + sum(f)


def _total(values: Array) -> Array:
    """Over the first axis, in order, for NumPy's arrays as for JAX's."""
    return sum(values[1:], values[0])


def past_catch(model: Model, years: Year, counts: str) -> Array:
    """The real catch, or what effort took, as `counts` would count it: (data year, fleet, replicate or 1).

    The model's own discards convert it. Years before the model's first take that year's ratio.
    """
    catch = years.fleet_catch if model.data.effort else model.data.catch[..., None]
    if years.fates is None or counts == model.settings.catch.counts:
        return catch
    ratio = _total(years.fates.counted(counts).swapaxes(0, 1)) / np.maximum(years.fleet_catch, _NOTHING)
    return catch * ratio[np.maximum(np.array(model.data.years) - model.years.start, 0)]


def recent_shares(model: Model, years: Year, numpy: ModuleType = np) -> Array | None:
    """The last catch as a TAC counts it, where the data hold effort or count something else. For `with_shares`.

    The shares are (season, area, fleet, replicate). Where fleets state their own, they are those within each fleet.
    """
    counts, fleets = model.structure.tac_counts, model.settings.fleets.values()
    is_converted = years.fates is not None and counts != model.settings.catch.counts
    if model.structure.is_fished.sum() == 1 or not (model.data.effort or is_converted):
        return None
    catch = years.fleet_catch[:, None, None] if years.parts is None else years.parts.catch
    if years.fates is not None:
        ratio = years.fates.counted(counts) / numpy.maximum(_total(catch.swapaxes(0, 1)), _NOTHING)
        catch = catch * ratio[:, None]
    by_year = _total(_total(numpy.moveaxis(catch, 0, 2)))  # (year, fleet, replicate)
    pattern, by_fleet = model.catch_pattern[..., None], model.last_shares[:, None]
    for local, totals in zip(catch, by_year, strict=True):  # each fleet's last catch, and the last of all fleets
        pattern = numpy.where(totals > 0, local / numpy.maximum(totals, _NOTHING), pattern)
        by_fleet = numpy.where(totals.any(0), totals / numpy.maximum(_total(totals), _NOTHING), by_fleet)
    pattern = numpy.stack([as_stated(model.settings, each, pattern[:, :, n]) for n, each in enumerate(fleets)], axis=2)
    # A fleet that takes nothing that the TAC counts keeps a share, and so is refused and not closed in silence.
    by_fleet = numpy.where(by_fleet > 0, by_fleet, model.last_shares[:, None])
    return pattern if model.states_shares else pattern * by_fleet / _total(by_fleet)


def with_shares(model: Model, conditions: Conditions, recent: Array) -> Conditions:
    return conditions._replace(shares=recent * _total(_total(conditions.shares)) if model.states_shares else recent)


def with_recent_f(model: Model, conditions: Conditions, years: Year) -> Conditions:
    """One period's conditions, ready for reference points and projections."""
    if (shares := recent_shares(model, years, jnp)) is not None:
        conditions = with_shares(model, conditions, shares)
    f = recent_f(model, years)
    return conditions if f is None else conditions._replace(relative_f=f)


def catch_shortfall(model: Model, fleet_catch: Array) -> Array:
    """The largest share of a fleet's real catch that the model could not take, (year, replicate)."""
    catch = model.data.in_model_years(model.data.catch)[..., None]
    is_solved = model.data.f is None and model.data.effort is None and model.settings.catch.estimated_f is None
    return is_solved * ((catch - fleet_catch) / np.maximum(catch, _NOTHING)).max(1)
