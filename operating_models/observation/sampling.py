"""What samples and assessments of the true stock would show, before any error."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.parameters import gears
from operating_models.parameters.biology import Biology
from operating_models.parameters.conditions import without_fishery
from operating_models.parameters.model import Model
from operating_models.population import curves, lengths
from operating_models.population.dynamics import surveyed
from operating_models.population.per_recruit import unfished_seasons
from operating_models.population.seasons import Lived
from operating_models.population.structure import season_at
from operating_models.settings.life_history import Logistic


def composition_bins(model: Model, name: str) -> np.ndarray:
    """Ages, or the lower edges of the length bins. A survey at age is a composition too."""
    if name not in model.settings.compositions:
        return np.array(model.settings.indices[name].each_age)
    by_age = model.settings.compositions[name].by == "age"
    return model.ages[: model.structure.age_count] if by_age else model.data.length_bins


def sampling_matrix(biology: Biology, name: str) -> Array:
    """The relative chance that a fish of each class is sampled into each bin, (class, bin)."""
    model, composition = biology.model, biology.settings.compositions[name]
    gear = gears.gear_key(model, composition.source)
    kept, bins = gears.sampled(biology, gear), composition_bins(model, name)
    if composition.by == "age":
        return biology.over_lengths(kept)[:, None] * (model.ages[:, None] == bins)
    if kept.shape[1] == 1 or model.settings.lengths.biology_in_bins:
        return lengths.at_bin_middles(biology.length, biology.length_sd, bins).chance * kept
    ranges, in_bin = lengths.within_bins(biology.length, biology.length_sd, bins)
    return (ranges.chance * gears.sampled(biology, gear, ranges)) @ in_bin


def sampling_matrices(biology: Biology, name: str) -> Array:
    """(season or 1, class, bin)."""
    seasons = len(biology.settings.season_lengths) if biology.model.data.differs_by_season else 1
    return jnp.stack([sampling_matrix(biology.in_season(season), name) for season in range(seasons)])


def sampled_numbers(model: Model, name: str, lived: Sequence[Lived]) -> dict[int, Array]:
    """The numbers by class that a composition samples from, by season. A catch samples each season's mean by its F."""
    structure, composition, fleets = model.structure, model.settings.compositions[name], list(model.settings.fleets)
    moment = None if composition.timing is None else season_at(structure.season_lengths, composition.timing)
    if composition.source not in fleets:
        survey = structure.surveys[list(model.settings.indices).index(composition.source)]
        season, time = moment or survey[:2]
        return {season: surveyed(lived, season, time, survey.area)}
    fleet = fleets.index(composition.source)
    if moment:
        return {moment[0]: lived[moment[0]].alive_at(moment[1])[structure.is_fished[0, :, fleet]].sum(0)}
    if structure.is_plain:
        return {0: surveyed(lived, 0, None, 0)}
    return {season: (now.f[:, fleet, None] * now.alive_at(None)).sum(0) for season, now in enumerate(lived)}


def adult_mortality(biology: Biology) -> Array:
    """M averaged over the unfished spawning biomass."""
    unfished, season = without_fishery(biology), biology.model.structure.spawning[0]
    numbers = unfished_seasons(biology.model.structure, unfished)[season].numbers.sum(0)
    spawners = numbers * unfished.seasons[season].spawning_weight
    return (spawners * sum(each.natural_mortality for each in unfished.seasons)).sum() / spawners.sum()


def _at_maturity(biology: Biology, share: float) -> Array:
    """The position among the ages at which spawning output per unit weight first reaches `share` of its peak."""
    count, biology = biology.model.structure.age_count, biology.in_season(biology.model.structure.spawning[0])
    mature = (biology.spawning_weight / jnp.maximum(biology.weight, 1e-150))[:count]
    mature /= mature.max()
    above = jnp.argmax(mature >= share)
    between = (mature[above] - share) / (mature[above] - mature[above - 1])
    return jnp.where(above > 0, above - between, 0)


def age_at_maturity(biology: Biology) -> Array:
    """Of half the fish, in years."""
    return (biology.settings.first_age + _at_maturity(biology, 0.5)) / biology.settings.cycle_count


def length_at_maturity(biology: Biology, share: float) -> Array:
    """From the ogive where that is by length, and otherwise the mean length at the age of that `share`."""
    form, count = biology.settings.maturity, biology.model.structure.age_count
    if isinstance(form, Logistic) and form.by == "length":
        middle, slope = biology.parameter("maturity.inflection_point"), biology.optional("maturity.slope")
        slope = curves.slope_through(middle, biology.parameter("maturity.point_95")) if slope is None else slope
        return middle + np.log(share / (1 - share)) / slope
    return jnp.interp(_at_maturity(biology, share), np.arange(count), biology.length[:count])


def asymptotic_length(biology: Biology) -> Array:
    return biology.parameter("growth.asymptotic_length") * biology.parameter("multipliers.growth")


def growth_rate(biology: Biology) -> Array:
    return biology.parameter("growth.growth_rate")
