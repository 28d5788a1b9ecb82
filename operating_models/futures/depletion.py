"""Draws each replicate's life history, and finds the B0, or the F per unit of effort, that gives its depletion."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import CHUNK, Array, compiled, in_chunks, take
from operating_models.errors import ModelError
from operating_models.futures.history import SHORTFALL_TOLERANCE, catch_shortfall, reconstruct
from operating_models.futures.timeline import past_conditions
from operating_models.parameters.conditions import in_period, resized
from operating_models.parameters.distributions import quantile
from operating_models.parameters.model import Model
from operating_models.parameters.vector import DEVIATIONS, DRAW, EFFORT_LEVELS, solved_for_depletion
from operating_models.population.reference_points import Equilibrium
from operating_models.population.structure import Conditions
from operating_models.random_streams import Streams, in_cycles
from operating_models.settings.values import Distribution

_ATTEMPTS = 30
_MOST_CASES = 5000  # periods x replicates, whose conditions are held at one time
_NO_B0 = -1.0  # stands for the depletion of a stock that has no B0, and meets no target
_ATTEMPTS_PER_DEPLETION = 5  # trying other life histories first keeps the depletions nearly as stated


def values_of_draws(model: Model, draws: np.ndarray) -> np.ndarray:
    """The parameter vectors of some of a model's tabled draws, numbered from 1: (slot, draw)."""
    values = np.tile(model.central_values[:, None], len(draws))
    values[model.layout.slot_of(DRAW)] = draws
    names = [slot.name for slot in model.layout.slots]
    for name, by_draw in model.data.draws.parameters.items() if model.data.draws else ():
        values[names.index(name)] = by_draw[np.asarray(draws) - 1]
    return values


def draw_values(model: Model, streams: Streams, attempt: int = 0) -> np.ndarray:
    """Parameter vectors, (slot, replicate), or (slot, 1) for a model in which nothing is drawn."""
    layout = model.layout
    values = np.tile(model.central_values[:, None], streams.replicates if model.has_draws else 1)
    if draws := model.data.draws:
        rows = (streams.first_replicate + np.arange(streams.replicates)) % draws.count
        if draws.weights is not None:
            rows = np.searchsorted(np.cumsum(draws.weights), streams.uniform_once(DRAW) * draws.weights.sum())
        values = values_of_draws(model, rows + 1)
    for number, slot in enumerate(layout.slots):
        if isinstance(slot.given, Distribution):
            turn = attempt // _ATTEMPTS_PER_DEPLETION if slot.name == "depletion" else attempt
            chance = streams.uniform_once(f"parameter/{slot.stream}/{turn}")
            values[number] = quantile(slot.given, slot.range.bounds(slot.given), chance)
    if layout.simulates_deviations:
        noise = (values[layout.slot_of(f"recruitment.{name}")] for name in ("sigma", "autocorrelation"))
        name = f"past recruitment/{attempt}"
        steps = in_cycles(layout.deviation_years, model.settings.cycle_count, streams.origin)
        values[layout.vectors[DEVIATIONS]] = streams.deviations(name, steps, *noise)
    return values


def conditioned_values(model: Model, streams: Streams) -> tuple[np.ndarray, int]:
    """Parameter vectors that meet their depletion, and how many replicates had to be drawn again."""
    values = draw_values(model, streams)
    failed = np.arange(values.shape[1])
    redrawn = 0
    for attempt in range(_ATTEMPTS if model.has_draws else 1):
        if attempt:
            values[:, failed] = draw_values(model, streams, attempt)[:, failed]
        values[:, failed], solved = solve_depletion(model, values[:, failed])
        failed = failed[~solved]
        if not len(failed):
            return values, redrawn
        redrawn = max(redrawn, len(failed))
    raise _unreachable(model, values[:, failed[:1]])


@compiled(static=1, brief=True)
def _outcome(model: Model, conditions: Conditions, values: Array) -> tuple[Array, Array | np.ndarray]:
    conditions = resized(model, values, conditions)
    years = reconstruct(model, values, conditions).years
    b0 = Equilibrium(model.structure, in_period(conditions, -1)).unfished_biomass()
    depletion = jnp.where(b0 > 0, years.spawning_biomass[-1] / b0, _NO_B0)
    return depletion, catch_shortfall(model, years.fleet_catch).max(0)


def _with_size(model: Model, values: np.ndarray, log_size: np.ndarray) -> np.ndarray:
    """The stock's size is its B0. Beside a given effort, it is the inverse of catchability."""
    values = values.copy()
    values[model.layout.slot_of(solved_for_depletion(model.settings))] = np.exp(
        -log_size if model.data.effort else log_size
    )
    return values


def _trials(model: Model, values: np.ndarray) -> Callable[..., tuple[np.ndarray, np.ndarray]]:
    """A function of some replicates' log sizes: their final depletion, and whether every catch was taken."""
    width = CHUNK if model.has_draws else 1
    conditions = past_conditions(model, _with_size(model, values, np.zeros(1)), width)

    def trial(log_size: np.ndarray, replicates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sized = _with_size(model, values[:, replicates], log_size)
        depletion, shortfall = in_chunks(partial(_outcome, model), width, take(conditions, replicates), sized)
        return depletion, shortfall < SHORTFALL_TOLERANCE

    return trial


def _bracket(model: Model) -> np.ndarray:
    if model.data.effort:
        levels = model.central_values[model.layout.vectors[EFFORT_LEVELS]]
        return np.log(model.data.effort.values.max() * (levels.max() if len(levels) else 1) * np.array([1e-3, 1e9]))
    catch = model.data.catch.sum(1)
    return np.log([catch.max() / 100, catch.sum() * 1e4])


def _root(model: Model, miss: Callable[..., np.ndarray], *arguments: np.ndarray) -> np.ndarray:
    from scipy.optimize.elementwise import find_root  # a tenth of a small study's time, which few models need

    found = find_root(miss, _bracket(model), args=arguments, tolerances={"xatol": 1e-10, "fatol": 1e-9})
    return np.where(found.success, np.where(found.f_x < -1e-6, found.bracket[1], found.x), _bracket(model)[1])


def solve_depletion(model: Model, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same vectors with their stock's size filled in, and whether each meets its depletion."""
    count, periods = values.shape[1], len(model.layout.period_starts)
    if count > CHUNK and count * periods > _MOST_CASES:
        sized, met = zip(*(solve_depletion(model, half) for half in np.array_split(values, 2, axis=1)), strict=True)
        return np.hstack(sized), np.hstack(met)
    target, trial = values[model.layout.slot_of("depletion")], _trials(model, values)
    log_size = _root(model, lambda log_size, rows: trial(log_size, rows)[0] - target[rows], np.arange(count))
    depletion, taken = trial(log_size, np.arange(count))
    return _with_size(model, values, log_size), taken & (np.abs(depletion / target - 1) < 1e-5)


def _unreachable(model: Model, values: np.ndarray) -> ModelError:
    trial, first = _trials(model, values), np.zeros(1, int)
    highest, taken = trial(_bracket(model)[1:], first)
    if highest[0] == _NO_B0:
        cause = f"in {model.years[-1]} the stock cannot replace itself even with no fishing, so B0 is 0"
        return ModelError("depletion", cause, "Check natural mortality, growth and steepness, or give r0 instead")
    if not taken[0]:
        return ModelError("fleets", "no stock of any size yields these catches", "Check selectivity and maturity")
    smallest = _bracket(model)[:1]
    if not model.data.effort:
        smallest = _root(model, lambda log_size, rows: trial(log_size, rows)[1] - 0.5, first)
    lowest = trial(smallest, first)[0]
    target = values[model.layout.slot_of("depletion"), 0]
    return ModelError(
        "depletion",
        f"{'this effort' if model.data.effort else 'these catches'} cannot leave the stock at {target:.3g} of B0",
        f"The feasible range{' for the last draw' * model.has_draws} is {lowest[0]:.3g} to {highest[0]:.3g}",
    )
