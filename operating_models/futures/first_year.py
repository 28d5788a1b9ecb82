"""The stock with which the history starts: at rest, unfished or under a constant F."""

from dataclasses import replace
from functools import partial

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import CHUNK, Array, compiled, in_chunks
from operating_models.errors import ModelError
from operating_models.parameters.conditions import historical_conditions, in_period
from operating_models.parameters.model import Model
from operating_models.parameters.vector import DEVIATIONS
from operating_models.population.dynamics import State, divide_recruits
from operating_models.population.per_recruit import one_cycle, survivors_at_rest
from operating_models.population.reference_points import Equilibrium
from operating_models.population.structure import Conditions


def log_recruitment_multipliers(model: Model, values: Array) -> Array:
    """(cohort, replicate), from the oldest cohort of the first year to the last year's recruits."""
    layout, cycles, older = model.layout, model.settings.cycle_count, model.structure.age_count - 1
    deviations = values[layout.vectors[DEVIATIONS]]
    if model.settings.recruitment.bias_correction:
        deviations -= values[layout.slot_of("recruitment.sigma")] ** 2 / 2
    everything = jnp.zeros((older + len(model.years) * cycles, values.shape[-1]))
    first = older + (layout.deviation_years.start - model.years.start) * cycles
    return everything.at[first + np.arange(len(deviations))].set(deviations)


def first_equilibrium(model: Model, first: Conditions) -> Equilibrium:
    """The fleets have their shares of the first catch, or an F in proportion to the first effort."""
    fishing = model.data.fishing if model.data.effort else model.data.in_model_years(model.data.fishing)
    catch = next((year for year in fishing if year.any()), None)
    counts = model.settings.catch.counts
    structure = replace(model.structure, tac_counts=counts, reference_by_relative_f=model.data.effort is not None)
    shares = first.shares if catch is None else (catch / catch.sum())[..., None]
    return Equilibrium(structure, first._replace(shares=shares, relative_f=shares), counts=counts)


def initial_f(model: Model, values: Array, equilibrium: Equilibrium) -> Array | None:
    """The stock's F before the first year, (replicate,), or None for an unfished start."""
    name = model.settings.initial.fished_by
    if name is None:
        return None
    given = values[model.layout.slot_of(f"initial.{name}")]
    if name == "f":
        return given
    if name == "depletion":
        return equilibrium.f_where(lambda f: equilibrium.at(f)[0] / equilibrium.unfished_biomass() - given)
    return equilibrium.f_where(lambda f: given - equilibrium.at(f)[1], high=equilibrium.msy().fmsy) * (given > 0)


def start(model: Model, values: Array, first: Conditions, *, fished: bool) -> tuple[State, Array]:
    """The first year's state, and the recruitment multipliers, (year, cycle, replicate)."""
    structure, layout, ages = model.structure, model.layout, model.ages
    log_multipliers = log_recruitment_multipliers(model, values)
    by_age = log_multipliers[: structure.age_count][::-1][ages - structure.first_age]
    last_free_age = model.settings.initial.estimate_to_age
    if last_free_age is not None:
        by_age += values[layout.vectors["initial.deviations"]][np.minimum(ages, last_free_age) - ages[0]]

    recruits, spawners, fleet_f = first.r0, first.r0 * first.spawners_per_recruit, None
    equilibrium = first_equilibrium(model, first)
    if fished and (f := initial_f(model, values, equilibrium)) is not None:
        fleet_f, per_recruit = equilibrium.fleet_f(f), equilibrium.per_recruit(f)[0]
        recruits = equilibrium.recruits(per_recruit)[0]
        spawners = recruits * per_recruit
    removed = values[layout.slot_of("initial.fished_proportion")] if fished else 0.0
    extra = -1.0 * (ages >= (last_free_age or 0))[:, None] * jnp.log1p(-removed)
    seasons = tuple(
        season._replace(natural_mortality=season.natural_mortality + length * extra)
        for season, length in zip(first.seasons, structure.season_lengths, strict=True)
    )
    per_recruit = survivors_at_rest(*one_cycle(structure, first._replace(seasons=seasons)), fleet_f)
    survivors = recruits * per_recruit * jnp.tile(jnp.exp(by_age), (structure.shape[0], 1))

    waiting = None
    if structure.delays.any():
        is_waiting = structure.delays > np.arange(structure.delays.max())[:, None]
        waiting = is_waiting[:, None, :, None] * divide_recruits(first.recruit_shares, recruits)
    multipliers = jnp.exp(jnp.asarray(log_multipliers)[structure.age_count - 1 :].at[0].set(by_age[0]))
    state = State(survivors, jnp.tile(spawners, (structure.lag, 1)), waiting)
    return state, multipliers.reshape((len(model.years), len(structure.cycles), -1))


@compiled(static=1, brief=True)
def _first_stock(model: Model, values: Array) -> tuple[Array, Array, Array]:
    """Its depletion, its yield and its F."""
    equilibrium = first_equilibrium(model, in_period(historical_conditions(model, values), 0))
    f = initial_f(model, values, equilibrium)
    assert f is not None
    spawners, catch, _ = equilibrium.at(f)
    return spawners / equilibrium.unfished_biomass(), catch, f


def check_first_year(model: Model, values: np.ndarray) -> None:
    """Refuses a fished start that no equilibrium gives."""
    name = model.settings.initial.fished_by
    if name is None:
        return
    depletion, catch, f = in_chunks(partial(_first_stock, model), min(values.shape[1], CHUNK), values)
    given, key = values[model.layout.slot_of(f"initial.{name}")], f"initial.{name}"
    which = " in some replicates" * (len(given) > 1)
    if name == "catch":
        for row in np.flatnonzero(~(catch >= given * (1 - 1e-6)))[:1]:
            cause = f"{given[row]:.6g} is above the first year's MSY{which}, {catch[row]:.6g}"
            raise ModelError(key, cause, "Lower it, or give initial.f or initial.depletion")
    if name == "depletion":
        for row in np.flatnonzero(~(np.abs(depletion / given - 1) < 1e-3))[:1]:
            cause = f"no constant F holds the stock at {given[row]:.3g} of B0{which}"
            raise ModelError(key, cause, f"The lowest is {depletion[row]:.3g}, at an F of {f[row]:.3g}")
    if not (depletion > 0).all():
        raise ModelError(key, f"the stock dies out at this F{which}", "Lower it, or give initial.depletion")
