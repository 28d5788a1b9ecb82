"""A plain model's historical biology, as an assessment would state it. Sexes count as in the unfished stock."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, Tree, compiled, to_numpy
from operating_models.parameters import gears
from operating_models.parameters.biology import Biology, by_period
from operating_models.parameters.conditions import without_fishery
from operating_models.parameters.model import Model
from operating_models.population.per_recruit import unfished_seasons
from operating_models.settings.values import Estimated


def copied_biology(model: Model, values: np.ndarray, counted: str | None) -> Tree:
    """Arrays (year, age), by the names of an assessment's settings.

    A fleet's weight is that of a landed fish, or else the weight `counted` ("dead", "landings" or "caught") for each
    fish that dies.
    """
    periods = model.layout.period_of(model.years)
    return jax.tree.map(lambda rows: rows[periods], to_numpy(_by_period(model, counted, values)))


def estimated_parts(model: Model, counted: str | None) -> list[str]:
    """The parts of that biology that the model's fit would change."""
    if not model.needs_fit:
        return []
    moved = model.central_values.copy()
    moved[model.layout.of_kind(Estimated)] *= 1.01
    before, after = (copied_biology(model, values, counted) for values in (model.central_values, moved))
    same = jax.tree.map(partial(np.allclose, rtol=1e-9, atol=0), before, after)
    return [name for name in ("natural_mortality", "weight", "maturity") if not same[name]]


@compiled(static=2)
def _by_period(model: Model, counted: str | None, values: Array) -> Tree:
    return by_period(model, values, partial(_of_period, counted))


def _of_period(counted: str | None, biology: Biology) -> Tree:
    model, settings = biology.model, biology.settings
    unfished = unfished_seasons(model.structure, without_fishery(biology))[0].numbers.reshape(settings.sexes, -1)
    sexes = unfished / unfished.sum(0)

    def by_age(values: Array) -> Array:
        return (sexes * values.reshape(sexes.shape)).sum(0)

    def mean_weight(total: Array, numbers: Array) -> Array:
        total, numbers = by_age(total), by_age(numbers)
        return jnp.where(numbers > 0, total / numbers, by_age(biology.weight))

    def of_fleet(name: str) -> Array:
        taken = gears.taken_by(biology, name)
        if counted is None:
            return mean_weight(taken.landed_weight, biology.over_lengths(gears.landed(biology, f"fleets.{name}")))
        weights = {"dead": taken.dead_weight, "landings": taken.landed_weight}
        caught = taken.landed_weight + taken.discarded_weight
        return mean_weight(weights.get(counted, caught), taken.dead)

    def of_index(name: str) -> Array:
        numbers = biology.over_lengths(gears.landed(biology, f"indices.{name}"))
        return mean_weight(gears.index_weight(biology, name), numbers)

    weight = by_age(biology.weight)
    return {
        "natural_mortality": by_age(biology.natural_mortality),
        "weight": weight,
        "maturity": by_age(biology.spawning_weight) / jnp.where(weight > 0, weight, jnp.inf),
        "catch_weight": {name: of_fleet(name) for name in settings.fleets},
        "index_weight": {name: of_index(name) for name, each in settings.indices.items() if each.measures == "biomass"},
    }
