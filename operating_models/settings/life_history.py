"""Settings for growth, weight, maturity, natural mortality and recruitment."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.settings.values import (
    POSITIVE,
    AsTable,
    Parameter,
    Positive,
    ProjectionOnly,
    Range,
    Real,
    Settings,
    Span,
    is_table,
    keys_of,
    table_or_formula,
)


class VonBertalanffy(Settings):
    """Mean length at age: L(a) = asymptotic_length (1 - exp(-growth_rate (a - age_at_zero_length)))."""

    asymptotic_length: Positive = Field(description="Linf.")
    growth_rate: Positive = Field(description="k, per year.")
    age_at_zero_length: Real = Field(0.0, description="t0, in years.")


class Lengths(Settings):
    """The spread of length at age, which is normal. The bins are those of samples, and the end ones are open."""

    cv: Positive = Field(0.1, description="CV of length at the first age.")
    cv_at_last_age: Annotated[Parameter | None, POSITIVE] = Field(
        None, description="The CV is linear in age up to this; by default it is constant."
    )
    first_bin: float = Field(0.0, ge=0, description="Lower edge of the first bin.")
    last_bin: float | None = Field(
        None, gt=0, description="Lower edge of the last bin; by default 1.3 times the largest mean length."
    )
    bin_width: float | None = Field(None, gt=0, description="By default there are 50 bins.")
    biology_in_bins: bool = Field(
        False, description="As in some assessments, take every fish to be as long as the middle of its bin."
    )


class WeightAbove(Settings):
    """A second weight-length curve, for large fish."""

    length: float = Field(gt=0, description="It applies from this length up.")
    coefficient: Positive = Field(description="a.")
    exponent: Positive = Field(description="b.")


class WeightAtLength(Settings):
    """W = coefficient L^exponent. Weights in kg with catches in tonnes put numbers in thousands."""

    coefficient: Positive = Field(description="a.")
    exponent: Positive = Field(3.0, description="b.")
    above: WeightAbove | None = Field(None, description="Another curve for large fish.")


class Logistic(Settings):
    """1 / (1 + exp(-slope (x - inflection_point))). Give `slope`, `point_95` or `distance_to_95`."""

    by: Literal["age", "length"] = Field("age", description="What x is.")
    inflection_point: Real = Field(description="Where the curve reaches 50%.")
    slope: Annotated[Parameter | None, POSITIVE] = Field(None, description="Per unit of x.")
    point_95: Annotated[Parameter | None, Range()] = Field(None, description="Where it reaches 95%.")
    distance_to_95: Annotated[Parameter | None, POSITIVE] = Field(None, description="From 50% to 95%.")

    @model_validator(mode="after")
    def _has_one_slope(self) -> Self:
        if [self.slope, self.point_95, self.distance_to_95].count(None) != 2:
            raise ValueError("give either slope or point_95, or else distance_to_95")
        return self


class Lorenzen(Settings):
    """M(a) = at_last_age (L(a) / L(last age))^length_exponent."""

    at_last_age: Positive = Field(description="M of the oldest fish, per year.")
    length_exponent: Real = Field(-1.0, description="-1 makes M inversely proportional to length.")


def _mortality_kind(value: Any) -> str:
    if is_table(value):
        return "<table>"
    return "<formula>" if keys_of(value) & set(Lorenzen.model_fields) else "<parameter>"


_FORMULA = Tag("<formula>")
Growth = Annotated[Annotated[VonBertalanffy, _FORMULA] | AsTable, Discriminator(table_or_formula)]
Weight = Annotated[Annotated[WeightAtLength, _FORMULA] | AsTable, Discriminator(table_or_formula)]
Maturity = Annotated[Annotated[Logistic, _FORMULA] | AsTable, Discriminator(table_or_formula)]
Mortality = Annotated[
    Annotated[Parameter, Tag("<parameter>")] | Annotated[Lorenzen, _FORMULA] | AsTable,
    Discriminator(_mortality_kind),
]


class Multipliers(Settings):
    """Factors on the biology. Give them by year for a past change; a study's `changes` act on them too."""

    recruitment: Positive = Field(1.0, description="Multiplies R0, and so the unfished biomass.")
    natural_mortality: Positive = Field(1.0, description="Multiplies M at every age.")
    growth: Positive = Field(1.0, description="Multiplies lengths, and by its cube weights given as tables.")


class Recruitment(Settings):
    """The stock-recruit curve and its deviations. Give `r0` or `b0`, unless the model has a `depletion`."""

    curve: Literal["beverton_holt", "ricker", "hockey_stick", "flat_topped", "ricker_power", "survival", "constant"] = (
        Field("beverton_holt", description="Its form.")
    )
    r0: Annotated[Parameter | None, POSITIVE] = Field(None, description="Unfished recruits at the first age.")
    b0: Annotated[Parameter | None, POSITIVE] = Field(None, description="Unfished spawning biomass.")
    steepness: Annotated[Parameter | None, Range()] = Field(
        None, description="Share of R0 at a fifth of B0: above 0.2, and at most 1 for Beverton-Holt. For `survival`, z."
    )
    break_point: Annotated[Parameter | None, POSITIVE] = Field(
        None, description="The spawning biomass at a hockey stick's break, in place of steepness."
    )
    shape: Annotated[Parameter | None, POSITIVE] = Field(None, description="The power in `ricker_power` or `survival`.")
    spawners_per_recruit: Annotated[Parameter | None, POSITIVE] = Field(
        None, description="SSB0 / R0 of the curve. By default that of the first year's unfished stock."
    )
    depensation: Annotated[Parameter | None, Range(0, 0.5)] = Field(
        None, description="The share of B0 at which a lack of mates or cover halves the recruits."
    )
    sigma: Annotated[Parameter, Range(0, 5, closed=(0,), constant=True, estimable=False)] = Field(
        description="Standard deviation of log recruitment about the curve."
    )
    autocorrelation: Annotated[Parameter, Range(-1, 1, constant=True, estimable=False)] = Field(
        0.0, description="Of the deviations, from one year to the next."
    )
    bias_correction: bool = Field(True, description="Subtract sigma^2 / 2, so that the curve is the mean.")
    deviations: Literal["estimated", "simulated", "none"] | None = Field(
        None,
        description="Historical deviations. By default estimated in a fitted model, simulated in one with "
        "a `depletion`, and otherwise none.",
    )
    first_deviation_year: int | None = Field(
        None, description="Years before the model's first set its initial numbers at age."
    )
    last_deviation_year: int | None = Field(None, description="By default the last historical year.")
    projection_sigma: Annotated[float | None, ProjectionOnly] = Field(
        None, ge=0, lt=5, description="Replaces `sigma` in the projection; 0 gives a deterministic run."
    )
    uncertain_to_age: Annotated[int | None, ProjectionOnly] = Field(
        None, description="Ages up to this start the projection with lognormal errors of sd sigma and median 1."
    )
    years: Annotated[Span | None, ProjectionOnly] = Field(
        None,
        description="The first and last year of a period, whose level and spread of recruits the projection keeps.",
    )
    resample: Annotated[bool, ProjectionOnly] = Field(
        False, description="Draw the deviations of those years themselves, or of all years that have one."
    )
    resample_shares: Annotated[bool, ProjectionOnly] = Field(
        False, description="Draw the division of recruits among areas and groups from those years too."
    )

    @property
    def steepness_range(self) -> Range:
        if self.curve == "survival":
            return Range(0, 1, closed=(1,))
        return Range(0.2, 1, closed=(1,)) if self.curve in ("beverton_holt", "flat_topped", "constant") else Range(0.2)


class Initial(Settings):
    """Numbers at age in the first year. By default they are the unfished equilibrium.

    One of `f`, `catch` and `depletion` makes it a fished one, with recruits on the curve. The fleets then have their
    shares of the first catch.
    """

    f: Annotated[Parameter | None, Range(0, closed=(0,), constant=True)] = Field(None, description="The stock's F.")
    catch: Annotated[Parameter | None, Range(0, closed=(0,), constant=True)] = Field(
        None, description="The yearly catch, taken at an F below Fmsy."
    )
    depletion: Annotated[Parameter | None, Range(0, 1, closed=(1,), constant=True)] = Field(
        None, description="SSB / B0."
    )
    estimate_to_age: int | None = Field(
        None, description="Numbers up to this age are estimated, and older ages follow from it."
    )
    log_sd: float = Field(1.5, gt=0, description="Prior spread of those numbers about the equilibrium.")
    fished_proportion: Annotated[Parameter, Range(0, 1, closed=(0,), constant=True)] = Field(
        0.0, description="Share of each older age that fishing removed each year before the start."
    )

    @model_validator(mode="after")
    def _is_fished_in_one_way(self) -> Self:
        if len(self.model_fields_set & {"f", "catch", "depletion", "fished_proportion"}) > 1:
            raise ValueError("give only one of f, catch, depletion and fished_proportion")
        return self

    @property
    def fished_by(self) -> str | None:
        """The key that sets a fished equilibrium."""
        return next((name for name in ("f", "catch", "depletion") if getattr(self, name) is not None), None)
