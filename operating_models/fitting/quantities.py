"""What a fit reports, computed inside the model so that each value has an exact derivative."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, compiled, to_numpy
from operating_models.fitting.objective import values_at
from operating_models.futures.future import project_year
from operating_models.futures.history import reconstruct, with_recent_f
from operating_models.observation.calibration import calibrate, calibrated_series, fitted_sd
from operating_models.parameters.conditions import historical_conditions, in_period
from operating_models.parameters.model import Model
from operating_models.population.dynamics import Luck, State
from operating_models.population.reference_points import Equilibrium
from operating_models.population.structure import Conditions


def policy_names(model: Model) -> list[str]:
    return ["F0", "Fmsy", *(f"F{100 * spr:g}" for spr in model.settings.decision_table.spr)]


def quantities(model: Model, scaled: Array) -> dict[str, dict[str, Array]]:
    """Single values; series by historical year; and projections, (year, policy).

    Reference points and projections use the last historical year's conditions.
    """
    values, conventions = values_at(model, scaled)[:, None], model.settings.reference_points
    conditions = historical_conditions(model, values)
    years, state, *_ = reconstruct(model, values, conditions)
    last = with_recent_f(model, in_period(conditions, -1), years)
    equilibrium = Equilibrium(model.structure, last, conventions.plus_group_skips_a_year)
    msy = equilibrium.msy()
    spr = jnp.array(model.settings.decision_table.spr)
    policies = jnp.concatenate([jnp.zeros(1), msy.fmsy, equilibrium.f_at_spr(spr, conventions.spr_spawning_time)])
    f = years.fishing_mortality

    single = msy._asdict() | {
        "r0": last.r0,
        "steepness": last.steepness if model.settings.recruitment.break_point is None else last.steepness.clip(max=1),
        "unfished_spawners_per_recruit": last.spawners_per_recruit,
        "final_spawning_biomass": years.spawning_biomass[-1],
        "final_total_biomass": years.total_biomass[-1],
        "final_depletion": years.spawning_biomass[-1] / msy.b0,
        "final_spawning_biomass_over_bmsy": years.spawning_biomass[-1] / msy.bmsy,
        "final_f_over_fmsy": f[-1] / msy.fmsy,
    }
    single |= {name.lower(): policies[n, None] for n, name in enumerate(policy_names(model)) if n > 1}
    for each in calibrated_series(model):
        fit = calibrate(model, each.name, years.indices[:, each.row], jnp, each.age)
        single[f"catchability[{each.key}]"] = fit.scale * last.catchability[each.row]
        single[f"index_sd[{each.key}]"] = fitted_sd(model.settings.indices[each.name], fit.sd, jnp)
    series = {
        "spawning_biomass": years.spawning_biomass,
        "total_biomass": years.total_biomass,
        "recruitment": years.recruitment,
        "fishing_mortality": f,
        "catch": years.fleet_catch.sum(1),
    }
    return {
        "single": {name: value[0] for name, value in single.items()},
        "series": {name: value[:, 0] for name, value in series.items()},
        "projection": _projections(model, last, state, policies),
    }


def _projections(model: Model, conditions: Conditions, state: State, policies: Array) -> dict[str, Array]:
    """At a constant F, with recruitment on the curve. The policies take the place of the replicates."""

    def step(state: State, _: None) -> tuple[State, dict[str, Array]]:
        state, year = project_year(model.structure, True, conditions, state, Luck(jnp.ones((1, 1))), policies)
        return state, {"spawning_biomass": year.spawning_biomass, "catch": year.fleet_catch.sum(0)}

    start = jax.tree.map(lambda values: jnp.tile(values, len(policies)), state)
    return jax.lax.scan(step, start, length=model.settings.decision_table.years)[1]


_values = compiled(static=1, large=True)(quantities)


@compiled(static=1, large=True)
def _slopes(model: Model, scaled: Array) -> Any:
    return jax.jacfwd(partial(quantities, model))(scaled)


def point_values(model: Model, scaled: np.ndarray) -> Any:
    return to_numpy(_values(model, scaled))


def standard_errors(model: Model, scaled: np.ndarray, covariance: np.ndarray) -> Any:
    """By the delta method: a quantity with gradient J has variance J' covariance J."""
    return jax.tree.map(lambda j: np.sqrt(((j @ covariance) * j).sum(-1)), to_numpy(_slopes(model, scaled)))
