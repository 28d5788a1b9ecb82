"""From a parameter vector to one year's conditions.

This is the one mechanism by which anything changes by year: each parameter takes its period's value,
times the factor of any regime shift.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from itertools import compress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from operating_models.compiling import Array
from operating_models.parameters.data import bin_middles
from operating_models.parameters.model import Model
from operating_models.parameters.vector import B0, row_for
from operating_models.population import curves
from operating_models.population.reference_points import unfished_spawners_per_recruit
from operating_models.population.structure import Conditions
from operating_models.settings.fishery import Coefficients, Domed, SelectivityTable
from operating_models.settings.life_history import Logistic, Lorenzen, WeightAtLength
from operating_models.settings.values import Table


class Biology:
    """The values by class, or by length bin, of one replicate in one period."""

    def __init__(self, model: Model, values: Array, period: Array | int, factors: Array | None = None) -> None:
        self.model, self.settings, self.values = model, model.settings, values
        self.period, self._factors = period, factors
        self.parameter, self.selectivity = cache(self._parameter), cache(self._selectivity)

    @cached_property
    def _varying(self) -> dict[str, Array]:
        """The parameters that are estimated or change by year."""
        layout = self.model.layout
        slots = jnp.asarray(layout.slot_in_period[:, layout.varies])[self.period]
        return dict(zip(compress(layout.keys, layout.varies), jnp.unstack(self.values[slots]), strict=True))

    def _parameter(self, key: str) -> Array:
        layout, position = self.model.layout, self.model.layout.keys.index(key)
        # What is the same in every period is then computed once, and left out of the gradient.
        value = self._varying[key] if layout.varies[position] else stop_gradient(self.values)[layout.slot_of(key)]
        return value if self._factors is None else value * self._factors[position]

    def _row(self, first_years: Sequence[int] | np.ndarray) -> Array | int:
        if len(first_years) == 1:
            return 0
        return jnp.asarray(row_for(first_years, self.model.layout.period_starts))[self.period]

    def table(self, key: str) -> Array:
        table = self.model.data.tables[key]
        return jnp.asarray(table.values)[self._row(table.years)] * self.parameter(f"{key}.multiplier")

    def weight_table(self, key: str) -> Array:
        return self.table(key) * self.parameter("multipliers.growth") ** 3

    @cached_property
    def length(self) -> Array:
        if isinstance(self.settings.growth, Table):
            return self.table("growth") * self.parameter("multipliers.growth")
        names = ("asymptotic_length", "growth_rate", "age_at_zero_length")
        length = curves.von_bertalanffy(self.model.ages, *(self.parameter(f"growth.{name}") for name in names))
        return length * self.parameter("multipliers.growth")

    @cached_property
    def bin_middles(self) -> np.ndarray:
        return bin_middles(self.model.data.length_bins)

    @cached_property
    def length_key(self) -> Array:
        """(class, bin)."""
        young = self.parameter("lengths.cv")
        old = young if self.settings.lengths.cv_at_last_age is None else self.parameter("lengths.cv_at_last_age")
        ages = self.model.ages
        cv = young + (old - young) * (ages - ages[0]) / (ages[-1] - ages[0])
        return curves.length_given_age(self.length, cv, self.model.data.length_bins)

    def _weight_at(self, length: Array) -> Array:
        def curve(key: str) -> Array:
            return curves.weight_at_length(length, *(self.parameter(key + n) for n in (".coefficient", ".exponent")))

        form = self.settings.weight
        if isinstance(form, WeightAtLength) and form.above:
            return jnp.where(length < form.above.length, curve("weight"), curve("weight.above"))
        return curve("weight")

    @cached_property
    def weight(self) -> Array:
        is_table = isinstance(self.settings.weight, Table)
        return self.weight_table("weight") if is_table else self._weight_at(self.length)

    @cached_property
    def natural_mortality(self) -> Array:
        form, key = self.settings.natural_mortality, "natural_mortality"
        if isinstance(form, Table):
            by_class = self.table(key)
        elif isinstance(form, Lorenzen):
            given = self.parameter(f"{key}.at_last_age"), self.parameter(f"{key}.length_exponent")
            by_class = curves.lorenzen(self.length, self.length[self.model.structure.age_count - 1], *given)
        else:
            by_class = jnp.full(len(self.model.ages), self.parameter(key))
        return by_class * self.parameter("multipliers.natural_mortality")

    def _logistic(self, key: str, form: Logistic) -> Array:
        x = self.model.ages if form.by == "age" else self.bin_middles
        middle = self.parameter(f"{key}.inflection_point")
        if form.slope is None:
            slope = curves.slope_through(middle, self.parameter(f"{key}.point_95"))
        else:
            slope = self.parameter(f"{key}.slope")
        log_curve = curves.log_logistic(x, middle, slope)
        if isinstance(form, Domed):
            point, slope = (
                self.parameter(f"{key}.descending_point"),
                self.parameter(f"{key}.descending_slope"),
            )
            log_curve += curves.log_logistic(x, point, -slope)
        return jnp.exp(log_curve)

    @cached_property
    def maturity(self) -> Array:
        form = self.settings.maturity
        if not isinstance(form, Logistic):
            return self.table("maturity")
        curve = self._logistic("maturity", form)
        return curve if form.by == "age" else self.length_key @ curve

    @cached_property
    def spawning_weight(self) -> Array:
        settings, ages = self.settings, self.model.ages
        output = self.weight_table("spawning_weight") if settings.spawning_weight else self.maturity * self.weight
        is_female = np.arange(len(ages)) < self.model.structure.age_count
        counted = (settings.female_fraction or 1.0) if settings.sexes == 1 else is_female
        return output * counted * (ages > 0)  # fish of age 0 are this year's offspring

    def _selectivity(self, gear: str) -> tuple[Array, Array | None]:
        """Of a fleet or index: by class and, if it acts on length, by bin."""
        key, form = selectivity_form(self.model, gear)
        if key != f"{gear}.selectivity":
            return self.selectivity(key.removesuffix(".selectivity"))
        if isinstance(form, str):
            return self.maturity if form == "maturity" else jnp.ones(len(self.model.ages)), None
        if isinstance(form, Coefficients):
            block = self._row([self.model.years.start, *form.change_years])
            by_age = jnp.exp(coefficient_blocks(self.model, self.values, key, form)[block])
            return jnp.tile(by_age, self.settings.sexes), None
        curve = self.table(key) if isinstance(form, SelectivityTable) else self._logistic(key, form)
        by_class = curve if form.by == "age" else self.length_key @ curve
        peak = 1.0 if isinstance(form, SelectivityTable) else by_class.max()
        return by_class / peak, None if form.by == "age" else curve / peak

    def selected_weight(self, gear: str) -> Array:
        """Selectivity times the mean weight of the fish that are selected."""
        by_class, by_bin = self.selectivity(gear)
        # A gear that shares another's selectivity also catches fish of the same size.
        for key in (
            f"{gear}.weight",
            selectivity_form(self.model, gear)[0].removesuffix("selectivity") + "weight",
        ):
            if key in self.model.data.tables:
                return by_class * self.weight_table(key)
        if by_bin is None or isinstance(self.settings.weight, Table):
            return by_class * self.weight
        return self.length_key @ (by_bin * self._weight_at(self.bin_middles))

    def index_weight(self, name: str) -> Array:
        gear, measures = f"indices.{name}", self.settings.indices[name].measures
        if measures == "biomass":
            return self.selected_weight(gear)
        return self.selectivity(gear)[0] * (self.spawning_weight if measures == "spawning_biomass" else 1)

    def conditions(self) -> Conditions:
        model, structure = self.model, self.model.structure
        first: Any = Biology(model, self.values, 0)  # has the two fields of Conditions that this needs
        spawners_per_recruit = unfished_spawners_per_recruit(structure, first)
        has_b0 = B0 in model.layout.keys
        r0 = self.parameter(B0) / spawners_per_recruit if has_b0 else self.parameter("recruitment.r0")
        fleets, indices = [f"fleets.{name}" for name in self.settings.fleets], self.settings.indices
        return Conditions(
            natural_mortality=self.natural_mortality,
            weight=self.weight,
            spawning_weight=self.spawning_weight,
            selectivity=jnp.stack([self.selectivity(fleet)[0] for fleet in fleets]),
            selected_weight=jnp.stack([self.selected_weight(fleet) for fleet in fleets]),
            r0=r0 * self.parameter("multipliers.recruitment"),
            steepness=self.parameter("recruitment.steepness"),
            spawners_per_recruit=spawners_per_recruit,
            index_weight=jnp.array([self.index_weight(name) for name in indices]).reshape(-1, len(model.ages)),
            catchability=jnp.array([self.parameter(f"indices.{name}.catchability") for name in indices]),
        )


def gear_key(model: Model, name: str) -> str:
    """A name that is both a fleet's and an index's means the fleet."""
    return f"fleets.{name}" if name in model.settings.fleets else f"indices.{name}"


def selectivity_form(model: Model, gear: str) -> tuple[str, Any]:
    """The key and the settings of a gear's selectivity, wherever they are declared."""
    group, name = gear.split(".", 1)
    form = getattr(model.settings, group)[name].selectivity
    if isinstance(form, str) and form not in ("all", "maturity"):
        return selectivity_form(model, gear_key(model, form))
    return f"{gear}.selectivity", form


def coefficient_blocks(model: Model, values: Array, key: str, form: Coefficients) -> Array:
    """Log selectivity, (block, age)."""
    coefficients = values[model.layout.vectors[f"{key}.coefficients"]]
    shape = (len(form.change_years), len(coefficients))
    changes = values[model.layout.vectors[f"{key}.changes"]].reshape(shape) if form.changes else jnp.zeros(shape)
    return curves.log_selectivity_by_block(coefficients, changes, model.structure.age_count)


def by_period(model: Model, values: Array, function: Callable[[Biology], Any]) -> Any:
    """`function` of one replicate's biology in each historical period, with a leading period axis."""
    periods = jnp.arange(model.layout.period_of(model.years[-1]) + 1)
    return jax.vmap(lambda period: function(Biology(model, values, period)))(periods)


def historical_conditions(model: Model, values: Array) -> Conditions:
    """Each array is (period, ..., replicate), from `values`, (slot, replicate)."""
    return jax.vmap(partial(by_period, model, function=Biology.conditions), -1, -1)(values)


def in_period(conditions: Conditions, period: Array | int) -> Conditions:
    return jax.tree.map(lambda values: values[period], conditions)
