"""What samples and assessments of the true stock would show, before any error."""

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.parameters.biology import Biology, gear_key
from operating_models.parameters.model import Model
from operating_models.population.dynamics import alive_at, survivorship
from operating_models.population.fishing import mean_survival


def composition_bins(model: Model, name: str) -> np.ndarray:
    """Ages, or the lower edges of the length bins."""
    by_age = model.settings.compositions[name].by == "age"
    return model.ages[: model.structure.age_count] if by_age else model.data.length_bins


def sampling_matrix(biology: Biology, name: str) -> Array:
    """The relative chance that a fish of each class is sampled into each bin, (class, bin)."""
    model, composition = biology.model, biology.settings.compositions[name]
    by_class, by_bin = biology.selectivity(gear_key(model, composition.source))
    if composition.by == "age":
        return by_class[:, None] * (model.ages[:, None] == composition_bins(model, name))
    return biology.length_key * (by_class[:, None] if by_bin is None else by_bin)


def sampled_numbers(model: Model, name: str, numbers: Array, z: Array) -> Array:
    """The numbers by class that a composition samples from. Those of a catch are the year's mean."""
    composition = model.settings.compositions[name]
    if composition.timing is not None:
        return alive_at(composition.timing, numbers, z)
    if composition.source in model.settings.fleets:
        return numbers * mean_survival(z)
    return alive_at(model.structure.index_timing[list(model.settings.indices).index(composition.source)], numbers, z)


def adult_mortality(biology: Biology) -> Array:
    """M averaged over the unfished spawning biomass."""
    spawners = survivorship(biology.model.structure, biology.natural_mortality) * biology.spawning_weight
    return (spawners * biology.natural_mortality).sum() / spawners.sum()


def age_at_maturity(biology: Biology) -> Array:
    """The age at which spawning output per unit weight first reaches half its peak, between whole ages."""
    count = biology.model.structure.age_count
    mature = (biology.spawning_weight / jnp.maximum(biology.weight, 1e-150))[:count]
    mature /= mature.max()
    above = jnp.argmax(mature >= 0.5)
    between = (mature[above] - 0.5) / (mature[above] - mature[above - 1])
    return biology.settings.first_age + jnp.where(above > 0, above - between, 0)


def asymptotic_length(biology: Biology) -> Array:
    return biology.parameter("growth.asymptotic_length") * biology.parameter("multipliers.growth")


def growth_rate(biology: Biology) -> Array:
    return biology.parameter("growth.growth_rate")
