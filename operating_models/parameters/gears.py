"""What fleets and surveys select, and what fleets keep. A gear is named by its key, such as "fleets.trawl".

With selectivity S, retention r and discard mortality m:

    landed = S r        discarded = S (1 - r)        dead = landed + m discarded

Curves by length are multiplied together, and by weight, before they are summed over lengths.

A procedure's new gear replaces S, and its size limit multiplies r by 1 - compliance (1 - the legal share).
"""

from typing import Any, NamedTuple

import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.parameters.biology import Biology
from operating_models.parameters.model import Model
from operating_models.parameters.size_rules import legal_share
from operating_models.population import curves
from operating_models.population.lengths import Lengths
from operating_models.settings.fishery import Coefficients, Discards, DoubleNormal, SelectivityTable
from operating_models.settings.life_history import Logistic
from operating_models.settings.values import Table


class Taken(NamedTuple):
    """By one fleet at an F of 1, each (class,)."""

    dead: Array
    dead_weight: Array
    landed_weight: Array
    discarded_weight: Array


def gear_key(model: Model, name: str) -> str:
    """A name that is both a fleet's and an index's means the fleet."""
    return f"fleets.{name}" if name in model.settings.fleets else f"indices.{name}"


def sharing(model: Model, gear: str) -> list[str]:
    """The gear, and in turn those whose selectivity it shares."""
    form = _settings(model, gear).selectivity
    is_shared = isinstance(form, str) and form not in ("all", "maturity")
    return [gear, *sharing(model, gear_key(model, form))] if is_shared else [gear]


def _settings(model: Model, gear: str) -> Any:
    group, name = gear.split(".", 1)
    return getattr(model.settings, group)[name]


def coefficient_blocks(model: Model, values: Array, key: str, form: Coefficients) -> Array:
    """Log selectivity, (block, age)."""
    coefficients = values[model.layout.vectors[f"{key}.coefficients"]]
    shape = (len(form.change_years), len(coefficients))
    changes = values[model.layout.vectors[f"{key}.changes"]].reshape(shape) if form.changes else jnp.zeros(shape)
    return curves.log_selectivity_by_block(coefficients, changes, model.structure.age_count)


def _curve(biology: Biology, key: str, form: Any, ranges: Lengths | None) -> Array:
    """Unscaled, in the shapes of `Biology.logistic`."""
    model = biology.model
    if isinstance(form, str):
        return (biology.maturity if form == "maturity" else jnp.ones(len(model.ages)))[:, None]
    if isinstance(form, Coefficients):
        block = biology.row([model.years.start, *form.change_years])
        by_age = jnp.exp(coefficient_blocks(model, biology.values, key, form)[block])
        return by_age[model.ages - model.ages[0], None]
    if isinstance(form, DoubleNormal):
        return biology.double_normal(key, form, ranges)
    if not isinstance(form, SelectivityTable):
        return biology.logistic(key, form, ranges)
    starts = model.data.tables[key].lengths
    return (
        biology.table(key)[:, None] if starts is None else (ranges or biology.lengths).steps(starts, biology.table(key))
    )


def _fleet_of(model: Model, gear: str) -> str | None:
    """The gear itself, or the fleet whose selectivity an index shares, and whose catch rate it therefore is."""
    return next((each for each in sharing(model, gear) if each.startswith("fleets.")), None)


def _row_of(model: Model, fleet: str) -> int:
    return list(model.settings.fleets).index(fleet.removeprefix("fleets."))


def caught(biology: Biology, gear: str, ranges: Lengths | None = None) -> Array:
    """S. A new gear catches the fish that it fully selects at the rate at which the old one did."""
    own, fleet = _own_selectivity(biology, gear, ranges), _fleet_of(biology.model, gear)
    if biology.rules is None or biology.rules.gear is None or fleet is None:
        return own
    half, nearly_all = (lengths[_row_of(biology.model, fleet)] for lengths in biology.rules.gear)
    owner = sharing(biology.model, gear)[-1]
    form, height = _settings(biology.model, owner).selectivity, _own_selectivity(biology, gear, None).max()
    if type(form) is Logistic and form.by == "length":
        height = 1 / biology.remembered[f"{owner}.selectivity"][1]
    new = (ranges or biology.lengths).logistic(half, curves.slope_through(half, nearly_all))
    return jnp.where(half > 0, height * new, own)


def _own_selectivity(biology: Biology, gear: str, ranges: Lengths | None) -> Array:
    """A formula is scaled so that it peaks at 1 over the classes."""
    owner = sharing(biology.model, gear)[-1]
    key, form = f"{owner}.selectivity", _settings(biology.model, owner).selectivity
    if key not in biology.remembered:
        curve = _curve(biology, key, form, None)
        is_formula = not isinstance(form, str | Coefficients | Table)
        biology.remembered[key] = curve, biology.over_lengths(curve).max() if is_formula else 1.0
    curve, peak = biology.remembered[key]
    return (curve if ranges is None else _curve(biology, key, form, ranges)) / peak


def _discarding(model: Model, gear: str) -> tuple[str, Discards | None]:
    """An index that shares a fleet's selectivity counts the fish that this fleet keeps."""
    fleet = _fleet_of(model, gear)
    return f"{fleet}.discards", _settings(model, fleet).discards if fleet else None


def retention(biology: Biology, gear: str, ranges: Lengths | None = None) -> Array | float:
    """r, before any size limit."""
    key, discards = _discarding(biology.model, gear)
    if discards is None:
        return 1.0
    curve = _curve(biology, f"{key}.retention", discards.retention, ranges) if discards.retention else 1.0
    return curve * (1 - biology.parameter(f"{key}.share"))


def _within_limits(biology: Biology, gear: str, ranges: Lengths | None) -> Array | float:
    """The share that a size limit leaves of the fish that would be kept."""
    fleet = _fleet_of(biology.model, gear)
    if biology.rules is None or biology.rules.limit is None or fleet is None:
        return 1.0
    limit = (lengths[_row_of(biology.model, fleet)] for lengths in biology.rules.limit)
    compliance = biology.optional(f"{fleet}.compliance")
    return 1 - (1 if compliance is None else compliance) * (1 - legal_share(ranges or biology.lengths, *limit))


def landed(biology: Biology, gear: str, ranges: Lengths | None = None) -> Array:
    return caught(biology, gear, ranges) * (retention(biology, gear, ranges) * _within_limits(biology, gear, ranges))


def _dying(biology: Biology, gear: str) -> Array:
    """m by class. All die where the fleet does not say."""
    key, discards = _discarding(biology.model, gear)
    return biology.by_class(f"{key}.mortality") if discards else jnp.ones(len(biology.model.ages))


def sampled(biology: Biology, gear: str, ranges: Lengths | None = None) -> Array:
    """The fish that can be measured: those that are kept and, where the data cover them, the discards that die."""
    kept, discards = landed(biology, gear, ranges), _discarding(biology.model, gear)[1]
    if (
        not (discards or biology.rules)
        or biology.settings.catch.observed == "landings"
        or not gear.startswith("fleets.")
    ):
        return kept
    return kept + _dying(biology, gear)[:, None] * (caught(biology, gear, ranges) - kept)


def selectivity(biology: Biology, gear: str) -> Array:
    """S by class."""
    return biology.over_lengths(caught(biology, gear))


def weight_of(biology: Biology, gear: str, *, discarded: bool = False, by_length: bool = False) -> Array:
    """The weight of the gear's fish, in the shapes of `Biology.logistic`."""
    model = biology.model
    # A gear that shares another's selectivity also catches fish of the same size.
    keys = [f"{gear}.discards.weight"] * discarded + [f"{gear}.weight", f"{sharing(model, gear)[-1]}.weight"]
    for key in keys:
        if key in model.data.tables:
            return biology.weight_table(key)[:, None]
    if by_length and not isinstance(biology.settings.weight, Table):
        return biology.weight_at(biology.lengths.middle)
    return biology.weight[:, None]


def _weighed(biology: Biology, gear: str, share: Array, *, discarded: bool = False) -> Array:
    """The weight of `share`, which is a part of the fish that the gear would keep, or else of its own discards."""
    usual = share
    if biology.rules is not None:
        kept = landed(biology.unregulated, gear)
        usual = caught(biology.unregulated, gear) - kept if discarded else kept
    weight = weight_of(biology, gear, discarded=discarded, by_length=usual.shape[1] > 1)
    if biology.rules is not None and weight.shape[1] == 1 and share.shape[1] > 1:
        # A weight at age is spread over lengths so that the fish usually taken still weigh that on average.
        middle, usual = biology.lengths.middle, usual + 1e-30
        size = middle**3 if isinstance(biology.settings.weight, Table) else biology.weight_at(middle)
        weight = weight * size * (biology.over_lengths(usual) / biology.over_lengths(usual * size))[:, None]
    return biology.over_lengths(share) * weight[:, 0] if weight.shape[1] == 1 else biology.over_lengths(share * weight)


def taken_by(biology: Biology, fleet: str) -> Taken:
    gear = f"fleets.{fleet}"
    kept = landed(biology, gear)
    numbers, weight = biology.over_lengths(kept), _weighed(biology, gear, kept)
    if biology.settings.fleets[fleet].discards is None and biology.rules is None:
        return Taken(numbers, weight, weight, jnp.zeros_like(weight))
    wanted = caught(biology, gear) * retention(biology, gear)
    thrown_weight = _weighed(biology, gear, caught(biology, gear) - wanted, discarded=True)
    if biology.rules is not None:
        thrown_weight += _weighed(biology, gear, wanted - kept)
    thrown, dying = caught(biology, gear) - kept, _dying(biology, gear)
    return Taken(numbers + dying * biology.over_lengths(thrown), weight + dying * thrown_weight, weight, thrown_weight)


def landed_sizes(biology: Biology, fleet: str) -> tuple[Array, Array]:
    """The fish that an F of 1 lands, and the sum of their lengths, each (class,). With no growth, lengths are 0."""
    kept = landed(biology, f"fleets.{fleet}")
    numbers = biology.over_lengths(kept)
    if biology.settings.growth is None:
        return numbers, 0 * numbers
    return numbers, biology.over_lengths(kept * biology.lengths.middle)


def index_weight(biology: Biology, name: str) -> Array:
    """What one fish of each class adds to an index."""
    gear, measures = f"indices.{name}", biology.settings.indices[name].measures
    kept = landed(biology, gear)
    if measures == "biomass":
        return _weighed(biology, gear, kept)
    return biology.over_lengths(kept) * (biology.spawning_weight if measures == "spawning_biomass" else 1)
