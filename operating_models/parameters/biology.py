"""From a parameter vector to the life history of one replicate in one period.

This is the one mechanism by which anything changes by year: each parameter takes its period's value,
times the factor of any regime shift.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import compress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient

from operating_models.compiling import Array
from operating_models.parameters.model import Model
from operating_models.parameters.size_rules import SizeRules
from operating_models.parameters.vector import DRAW, row_for
from operating_models.population import curves, lengths
from operating_models.population.lengths import Lengths
from operating_models.settings.fishery import Domed, DoubleNormal
from operating_models.settings.life_history import Logistic, Lorenzen, WeightAtLength
from operating_models.settings.values import Table


class Biology:
    """Values by class. Only tables differ by season."""

    def __init__(
        self, model: Model, values: Array, period: Array | int, factors: Array | None = None,
        rules: SizeRules | None = None, season: int = 0,
    ) -> None:  # fmt: skip
        self.model, self.settings, self.values = model, model.settings, values
        self.period, self._factors, self.season = period, factors, season
        self.rules = rules  # a procedure's, which only `gears` heeds
        self.parameter, self.in_season = cache(self._parameter), cache(self._in_season)
        self.remembered: dict[Any, Any] = {}  # for `gears`, since tracing a curve again costs time

    def _in_season(self, season: int) -> "Biology":
        if season == self.season or not self.model.data.differs_by_season:
            return self
        return Biology(self.model, self.values, self.period, self._factors, self.rules, season)

    @cached_property
    def unregulated(self) -> "Biology":
        return (
            self
            if self.rules is None
            else Biology(self.model, self.values, self.period, self._factors, None, self.season)
        )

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

    def optional(self, key: str) -> Array | None:
        return self.parameter(key) if key in self.model.layout.keys else None

    def row(self, first_years: Sequence[int] | np.ndarray) -> Array | int:
        """Which of the rows that start in `first_years` holds now."""
        if len(first_years) == 1:
            return 0
        return jnp.asarray(row_for(first_years, self.model.layout.period_starts))[self.period]

    def table(self, key: str) -> Array:
        table = self.model.data.tables[key]
        values = table.values[:, :, min(self.season, table.values.shape[2] - 1)]
        draw = self.parameter(DRAW).astype(int) if values.shape[1] > 1 else 0
        return jnp.asarray(values)[self.row(table.years), draw] * self.parameter(f"{key}.multiplier")

    def by_class(self, key: str) -> Array:
        """Of a key that is either a table or one number."""
        return self.table(key) if key in self.model.data.tables else jnp.full(len(self.model.ages), self.parameter(key))

    def weight_table(self, key: str) -> Array:
        return self.table(key) * self.parameter("multipliers.growth") ** 3

    def _with_groups_own(self, name: str, values: Array, own: Callable[[str], Array]) -> Array:
        for number, (group, settings) in enumerate(self.settings.groups.items()):
            if getattr(settings, name) is not None:
                values = jnp.where(self.model.groups == number, own(f"groups.{group}.{name}"), values)
        return values

    @cached_property
    def length(self) -> Array:
        def curve(key: str) -> Array:
            given = (self.parameter(f"{key}.{n}") for n in ("asymptotic_length", "growth_rate", "age_at_zero_length"))
            return curves.von_bertalanffy(self.model.ages / self.settings.cycle_count, *given)

        length = self.table("growth") if isinstance(self.settings.growth, Table) else curve("growth")
        return self._with_groups_own("growth", length, curve) * self.parameter("multipliers.growth")

    @cached_property
    def length_sd(self) -> Array:
        young = self.parameter("lengths.cv")
        old = young if self.settings.lengths.cv_at_last_age is None else self.parameter("lengths.cv_at_last_age")
        ages = self.model.ages
        return (young + (old - young) * (ages - ages[0]) / (ages[-1] - ages[0])) * self.length

    @cached_property
    def lengths(self) -> Lengths:
        """What every weight and selectivity by length is summed over."""
        if self.settings.lengths.biology_in_bins:
            return lengths.at_bin_middles(self.length, self.length_sd, self.model.data.length_bins)
        return lengths.about_each_mean(self.length, self.length_sd)

    def weight_at(self, length: Array) -> Array:
        def curve(key: str) -> Array:
            return curves.weight_at_length(length, *(self.parameter(key + n) for n in (".coefficient", ".exponent")))

        form = self.settings.weight
        if isinstance(form, WeightAtLength) and form.above:
            return jnp.where(length < form.above.length, curve("weight"), curve("weight.above"))
        return curve("weight")

    @cached_property
    def weight(self) -> Array:
        is_table = isinstance(self.settings.weight, Table)
        return self.weight_table("weight") if is_table else self.weight_at(self.length)

    @cached_property
    def natural_mortality(self) -> Array:
        """Per year."""
        key = "natural_mortality"
        if isinstance(self.settings.natural_mortality, Lorenzen):
            given = self.parameter(f"{key}.at_last_age"), self.parameter(f"{key}.length_exponent")
            by_class = curves.lorenzen(self.length, self.length[self.model.structure.age_count - 1], *given)
        else:
            by_class = self.by_class(key)
        return self._with_groups_own(key, by_class, self.parameter) * self.parameter(f"multipliers.{key}")

    def logistic(self, key: str, form: Logistic, ranges: Lengths | None = None) -> Array:
        """(class, 1) by age. By length it is (class or 1, range), over `ranges` or else our own `lengths`."""

        def limb(middle: Array, slope: Array) -> Array:
            if form.by == "age":
                return jnp.exp(curves.log_logistic(self.model.ages[:, None], middle, slope))
            return (ranges or self.lengths).logistic(middle, slope)

        middle, slope = self.parameter(f"{key}.inflection_point"), self.optional(f"{key}.slope")
        if slope is None:
            distance = self.optional(f"{key}.distance_to_95")
            point_95 = self.parameter(f"{key}.point_95") if distance is None else middle + distance
            slope = curves.slope_through(middle, point_95)
        curve = limb(middle, slope)
        if isinstance(form, Domed):
            curve *= limb(self.parameter(f"{key}.descending_point"), -self.parameter(f"{key}.descending_slope"))
        return curve

    def double_normal(self, key: str, form: DoubleNormal, ranges: Lengths | None = None) -> Array:
        """(class or 1, range)."""
        unit = self.parameter("maturity.inflection_point") if form.relative_to_maturity else 1.0
        start, peak = (unit * self.parameter(f"{key}.point_{n}") for n in (5, 100))
        longest = self.parameter("growth.asymptotic_length") * self.parameter("multipliers.growth")
        lengths = (ranges or self.lengths).middle
        return curves.double_normal(lengths, start, peak, longest, self.parameter(f"{key}.at_asymptotic_length"))

    def over_lengths(self, values: Array) -> Array:
        """The mean in each class, of values (class, 1) by age or (class or 1, range) by length."""
        return values[:, 0] if values.shape[1] == 1 else self.lengths.mean(values)

    @cached_property
    def maturity(self) -> Array:
        form = self.settings.maturity
        return (
            self.over_lengths(self.logistic("maturity", form)) if isinstance(form, Logistic) else self.table("maturity")
        )

    @cached_property
    def spawning_weight(self) -> Array:
        settings = self.settings
        output = self.weight_table("spawning_weight") if settings.spawning_weight else self.maturity * self.weight
        if settings.sexes == 1:
            output *= settings.female_fraction or 1.0
        else:
            of_males = settings.sex_change.male_spawning_share if settings.sex_change else 0.0
            output = jnp.where(self.model.sexes == 0, output, of_males * self.weight)
        return output * (self.model.ages > 0)  # fish of age 0 are this year's offspring


def by_period(model: Model, values: Array, function: Callable[[Biology], Any]) -> Any:
    """`function` of one replicate's biology in each historical period, with a leading period axis."""
    periods = jnp.arange(model.layout.period_of(model.years[-1]) + 1)
    return jax.vmap(lambda period: function(Biology(model, values, period)))(periods)
