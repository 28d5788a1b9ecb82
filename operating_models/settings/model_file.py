"""A whole model file, and what a study adds to make it an operating model."""

from typing import Annotated, Literal

from pydantic import Field

from operating_models.settings.changes import Change
from operating_models.settings.fishery import Allocation, Catch, Fleet
from operating_models.settings.life_history import (
    Growth,
    Initial,
    Lengths,
    Maturity,
    Mortality,
    Multipliers,
    Recruitment,
    Weight,
)
from operating_models.settings.observations import Composition, Error, EstimateError, EstimateName, Index
from operating_models.settings.space_and_time import MOST_AREAS, MOST_GROUPS, Area, Group, Movement, Seasons, SexChange
from operating_models.settings.values import POSITIVE, DataFile, Parameter, ProjectionOnly, Range, Settings, Span, Table

LAST_AGE_LIMIT = 300


class Numbers(Settings):
    """An assessment's numbers at age on 1 January. Each one that is given replaces the model's own.

    Give every age for one year, where the model then starts, and the recruits of later years; or the
    whole matrix; or recruits alone. The year after the last may be given too. Recruits are those
    of the year in which they settle, counted at that time.
    """

    data: DataFile = Field(description="Columns year, age, numbers, and any of sex, area, group and draw.")
    next_recruits: Annotated[bool, ProjectionOnly] = Field(
        False, description="Use the recruits of the year after the last, which are otherwise drawn."
    )


class Draws(Settings):
    """Replicates that differ as an assessment's draws do. Each takes one draw from every table with a `draw` column."""

    data: DataFile | None = Field(
        None,
        description="Columns draw and any parameters, by their dotted keys. Replicates take the draws in turn or, with "
        "a column `weight`, at random.",
    )


class Conditioning(Settings):
    """Weights the draws of a model that is not fitted by how well each matches real indices."""

    indices: list[str] = Field(min_length=1, description="The indices to match, each with its own likelihood.")
    draws: int = Field(10_000, ge=100, le=200_000, description="How many to make. Replicates are taken from them.")


class ParameterValues(Settings):
    """Values for the estimated parameters, as in the `parameters.csv` that a fit writes."""

    data: DataFile = Field(description="Columns name and value.")
    optimise: bool = Field(True, description="True starts the fit there. False evaluates the model there.")


class ReferencePoints(Settings):
    """Conventions that some assessments use. None affects the dynamics or the fit."""

    year: int | None = Field(
        None,
        description="Whose conditions, before any `changes`, give a study's static B0 and MSY. By default the last.",
    )
    allocation: Allocation | None = Field(None, description="How the fleets divide F. By default as they do a TAC.")
    plus_group_skips_a_year: bool = Field(
        False, description="For MSY, fish enter the plus group without the last year's mortality."
    )
    spr_spawning_time: float | None = Field(None, ge=0, le=1, description="The time of spawning for F at a given SPR.")


class DecisionTable(Settings):
    """The projections that a fit reports, and with `--mcmc` its decision table."""

    years: int = Field(11, ge=1, le=200, description="How many years to project.")
    spr: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.4, 0.35, 0.3], description="The SPR policies, beside F = 0 and Fmsy."
    )
    policy: Literal["fixed_catch", "constant_f"] = Field(
        "fixed_catch", description="Take the point projection's catches from each draw, or the draw's own F."
    )
    largest_f: float | None = Field(None, gt=0, le=20, description="By default the model's.")


class ModelSettings(Settings):
    """A stock, its fishery and its data."""

    title: Annotated[str, ProjectionOnly] = Field("", repr=False, description="Shown in reports.")
    description: Annotated[str, ProjectionOnly] = Field("", repr=False, description="Shown in reports.")
    units: Annotated[str, ProjectionOnly] = Field("", repr=False, description="Of catch and biomass; a label only.")
    first_year: int | None = Field(None, description="By default the first year of catch, or of `numbers`.")
    last_year: int | None = Field(
        None,
        description="The last historical year; later data are left out. By default the last year of catch.",
    )
    first_age: int = Field(1, ge=0, description="Age at recruitment, and so the lag after spawning.")
    last_age: int = Field(le=LAST_AGE_LIMIT, description="A plus group.")
    sexes: Literal[1, 2] = Field(1, description="With 2, tables may differ by sex and only females spawn.")
    female_fraction: float | None = Field(
        None,
        gt=0,
        le=1,
        description="Of recruits with two sexes (0.5); of the spawning biomass with one (1).",
    )
    spawning_time: float = Field(0.0, ge=0, le=1, description="Fraction of the year.")
    seasons: Seasons = Field(1, description="How many equal ones, or their lengths in months or years.")
    ages_in_seasons: bool = Field(
        False,
        description="Quarters as years: each season has spawning, recruits and a birthday, and ages count seasons.",
    )
    areas: dict[str, Area] = Field(
        {}, max_length=MOST_AREAS, description="The areas, by name. By default there is one."
    )
    movement: dict[str, Movement] = Field({}, max_length=MOST_AREAS**2, description="Moves between areas, by any name.")
    groups: dict[str, Group] = Field({}, max_length=MOST_GROUPS, description="Growth groups, by name. By default one.")
    sex_change: SexChange | None = Field(None, description="For a stock with two sexes.")
    f_ages: Annotated[Span | None, ProjectionOnly] = Field(
        None, description="The first and last age of Fbar, which then stands for F everywhere."
    )
    natural_mortality: Annotated[Mortality, POSITIVE] = Field(
        description="Per year: one value, a table, or the Lorenzen formula."
    )
    growth: Growth | None = Field(None, description="Mean length at age: von Bertalanffy or a table.")
    lengths: Lengths = Field(default_factory=Lengths, description="Spread of length at age, and the bins.")
    weight: Weight = Field(description="A weight-length curve or a table.")
    maturity: Maturity | None = Field(None, description="A logistic curve or a table.")
    spawning_weight: Table | None = Field(
        None, description="Spawning output per fish, in place of maturity times weight."
    )
    multipliers: Multipliers = Field(default_factory=Multipliers, description="Factors on the biology.")
    recruitment: Recruitment = Field(description="The stock-recruit curve.")
    survival_sigma: Annotated[
        Parameter | None, Range(0, 5, closed=(0,), constant=True, estimable=False), ProjectionOnly
    ] = Field(None, description="Log-scale noise in each age's survivors, from year to year of the projection.")
    depletion: Annotated[Parameter | None, Range(0, 2, constant=True, estimable=False)] = Field(
        None,
        description="SSB / B0 in the last historical year. Each replicate's B0, or F per effort, is solved to give it.",
    )
    conditioning: Conditioning | None = Field(None, description="Make the draws heed real indices.")
    initial: Initial = Field(default_factory=Initial, description="The first year's numbers at age.")
    numbers: Numbers | None = Field(None, description="An assessment's numbers at age.")
    draws: Draws | None = Field(None, description="Values that differ by replicate, from tables.")
    catch: Catch = Field(description="The catch history.")
    fleets: dict[str, Fleet] = Field(min_length=1, max_length=60, description="The fleets, by name.")
    indices: dict[str, Index] = Field({}, max_length=100, description="The indices, by name.")
    compositions: dict[str, Composition] = Field({}, max_length=100, description="Age and length samples.")
    parameter_values: ParameterValues | None = Field(None, description="Values for the estimated parameters.")
    reference_points: Annotated[ReferencePoints, ProjectionOnly] = Field(
        default_factory=ReferencePoints, description="Conventions for MSY and SPR."
    )
    decision_table: Annotated[DecisionTable, ProjectionOnly] = Field(
        default_factory=DecisionTable, description="The projections of `mse fit`."
    )

    @property
    def season_lengths(self) -> tuple[float, ...]:
        """Fractions of the year."""
        lengths = [1.0] * self.seasons if isinstance(self.seasons, int) else self.seasons
        return tuple(length / sum(lengths) for length in lengths)

    @property
    def cycle_count(self) -> int:
        """Birthdays in a year."""
        return len(self.season_lengths) if self.ages_in_seasons else 1

    @property
    def has_discards(self) -> bool:
        return any(fleet.discards for fleet in self.fleets.values())


class Scenario(Settings):
    """The keys that only an operating model has."""

    replicates_from: Literal["estimate", "normal", "posterior"] = Field(
        "estimate", description="For a fitted model: its point estimate, normal approximation or MCMC draws."
    )
    allow_unconverged: bool = Field(False, description="Use a fit that did not converge, with a warning.")
    changes: list[Change] = Field([], max_length=50, description="Regime shifts.")
    catch_error: Error = Field(default_factory=Error, description="Reported over true catch, in the projection.")
    implementation_error: Error = Field(
        default_factory=Error, description="Catch over TAC. It does not apply to agreed catches."
    )
    effort_error: Error | None = Field(
        None, description="Effort allowed over effort advised. By default the `implementation_error`."
    )
    estimates: dict[EstimateName, EstimateError] = Field(
        {}, description="True quantities that procedures may see, each through its own error."
    )
