"""Settings for indices, compositions and observation errors."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from operating_models.settings.fishery import Selectivity
from operating_models.settings.values import (
    POSITIVE,
    DataFile,
    Parameter,
    ProjectionOnly,
    Settings,
    Table,
    YearKey,
    keys_of,
)

LARGEST_SAMPLE = 10_000

EstimateName = Literal[
    "natural_mortality",
    "depletion",
    "fmsy_over_m",
    "bmsy_over_k",
    "age_at_maturity",
    "spawning_biomass",
    "vulnerable_biomass",
    "fmsy",
    "ofl",
    "numbers_at_age",
    "asymptotic_length",
    "growth_rate",
    "discards",
    "length_at_50_maturity",
    "length_at_95_maturity",
]


class Error(Settings):
    """A lognormal error whose mean is `bias` times the true value."""

    bias: float = Field(1.0, gt=0, description="A factor: 1.2 is 20% too high.")
    bias_sd: float = Field(0.0, ge=0, lt=5, description="Log-scale spread of the bias between replicates.")
    sd: float = Field(0.0, ge=0, lt=5, description="Log-scale noise from year to year.")
    autocorrelation: float = Field(0.0, gt=-1, lt=1, description="Of that noise.")


class EstimateError(Error):
    """The error of one estimate. Those that are shared take the same random numbers, each at its own sd."""

    shared: bool | None = Field(
        None,
        description="By default true for ofl, spawning_biomass, vulnerable_biomass and numbers_at_age, which one "
        "assessment would give together.",
    )


class Sampled(Settings):
    """In which years a series is simulated. Real data, where given, are the whole of its history."""

    future: Annotated[bool, ProjectionOnly] = Field(True, description="False for a series that has ended.")
    simulate_from: Annotated[int | None, ProjectionOnly] = Field(
        None,
        description="For a series with no data: its first year. By default the last ten historical years.",
    )
    every: Annotated[int, ProjectionOnly] = Field(
        1, ge=1, description="Years between samples, counted from the last real one or from `simulate_from`."
    )
    missing_years: Annotated[list[int], ProjectionOnly] = Field([], description="Years with no sample.")

    def is_due(self, year: int, anchor: int) -> bool:
        """Whether a sample falls in `year`, counting from one in the year `anchor`."""
        return (year - anchor) % self.every == 0 and year not in self.missing_years


class Index(Sampled):
    """An index of abundance: I = catchability x abundance^hyperstability x exp(error)."""

    data: DataFile | None = Field(None, description="Columns year, value and optionally cv and index.")
    ages: list[int] | None = Field(
        None,
        min_length=2,
        max_length=2,
        description="Makes it a survey at age, from the first of these ages to the second. Its data have an age "
        "column, and by default each age has its own catchability and sd.",
    )
    plus_group: bool = Field(False, description="In a survey at age: its last age holds all older fish too.")
    measures: Literal["biomass", "numbers", "spawning_biomass"] = Field(
        "biomass", description="What it counts. In a survey at age the default is numbers."
    )
    selectivity: Selectivity = Field("all", description="As for a fleet.")
    weight: Table | None = Field(None, description="Weight at age in its samples, if not the stock's.")
    timing: float | None = Field(
        None, ge=0, le=1, description="Fraction of the year. By default 0, or the time of spawning."
    )
    season: int | None = Field(None, ge=1, description="From 1. `timing` is then a fraction of this season.")
    averaged: bool = Field(False, description="It follows the mean numbers of its season, as a catch rate does.")
    area: str | None = Field(None, description="By default that of a fleet whose selectivity it shares, or else all.")
    catchability: Annotated[Parameter | None, POSITIVE] = Field(
        None, description="By default the value that best fits the real data, or 1 where there are none."
    )
    hyperstability: float = Field(1.0, gt=0, description="Below 1, the index falls more slowly than the stock.")
    likelihood: Literal["estimated_sd", "lognormal", "normal"] = Field(
        "estimated_sd",
        description="In a fit: lognormal with its sd estimated, or lognormal or normal with the data's cv.",
    )
    fit_sd: float | None = Field(
        None, gt=0, lt=5, description="In a fit: fixes the sd at this value, in place of an estimate or the data's cv."
    )
    least_sd: float | None = Field(
        None,
        gt=0,
        lt=5,
        description="In a fit: a floor on the estimated sd. By default 0.1 if the sd would fall to zero, else none.",
    )
    zeros: Literal["half_least", "omit"] = Field(
        "half_least",
        description="Where a logarithm is taken, a real 0 counts as half the least positive value, or is left out. "
        "Procedures see the 0.",
    )
    year_weights: dict[YearKey, Annotated[float, Field(ge=0)]] = Field(
        {}, description="In a fit: the weight of each year's term, from the given year on."
    )
    weighted_moments: bool = Field(False, description="Use the year weights for catchability and sd too.")
    sd: Annotated[float | None, ProjectionOnly] = Field(
        None,
        ge=0,
        lt=5,
        description="Log-scale noise of simulated values; a fit does not use it. By default that of the real data "
        "about the model, and at least `fit_sd` or `least_sd`.",
    )
    sd_by_age: Annotated[list[Annotated[float, Field(ge=0, lt=5)]] | None, ProjectionOnly] = Field(
        None, description="In a survey at age: replaces `sd`, with a value for each of its ages."
    )
    age_correlation: Annotated[float | None, ProjectionOnly] = Field(
        None, ge=0, le=1, description="Of one year's noise, between the ages of a survey. By default the real data's."
    )
    catchability_years: Annotated[int | None, ProjectionOnly] = Field(
        None, ge=1, description="The projection's catchability is that of the last so many real values, and not of all."
    )
    autocorrelation: Annotated[float, ProjectionOnly] = Field(0.0, gt=-1, lt=1, description="Of the noise.")
    drift: Annotated[float, ProjectionOnly] = Field(
        0.0, gt=-1, lt=1, description="Yearly change in catchability in the projection: 0.02 is 2% more."
    )

    @model_validator(mode="before")
    @classmethod
    def _counts_numbers_at_age(cls, given: Any) -> Any:
        return {"measures": "numbers", **given} if "ages" in keys_of(given) else given

    @model_validator(mode="after")
    def _ages_agree(self) -> Self:
        if self.ages and not 0 <= self.ages[0] <= self.ages[1]:
            raise ValueError("ages must be the first and the last, as in [1, 5]")
        if not self.ages and (self.plus_group or self.age_correlation is not None or self.sd_by_age is not None):
            raise ValueError("plus_group, sd_by_age and age_correlation are for a survey at age. Give its ages")
        if self.sd_by_age is not None and (count := len(self.sd_by_age)) != len(self.each_age):
            raise ValueError(f"sd_by_age has {count} values for {len(self.each_age)} ages. Give one for each")
        return self

    def sd_at(self, age: int | None) -> float | None:
        return self.sd if self.sd_by_age is None else self.sd_by_age[self.each_age.index(age or 0)]

    @property
    def each_age(self) -> range:
        """Empty unless it is a survey at age."""
        return range(self.ages[0], self.ages[1] + 1) if self.ages else range(0)

    def counts(self, ages: np.ndarray, age: int | None = None) -> np.ndarray:
        """Whether fish of `ages` count towards one age of the survey, or by default towards the whole index."""
        if not self.ages:
            return np.ones(len(ages), bool)
        recorded = np.minimum(ages, self.ages[1]) if self.plus_group else ages
        return np.isin(recorded, self.each_age if age is None else age)

    @property
    def estimates_sd(self) -> bool:
        return self.likelihood == "estimated_sd" and self.fit_sd is None


class AgeingError(Settings):
    """How ages are misread. Give one of the two keys."""

    cv: float | None = Field(None, gt=0, le=1, description="Readings are normal about the age, with sd = cv x age.")
    matrix: list[list[Annotated[float, Field(ge=0)]]] | None = Field(
        None, description="A row for each true age, with the chance of reading each age."
    )


class Composition(Sampled):
    """Samples of ages or lengths from a fleet or an index. Length samples also give the mean length."""

    source: str = Field(description="The fleet or index that is sampled.")
    by: Literal["age", "length"] = Field(description="What is measured.")
    data: DataFile | None = Field(
        None, description="Columns year, age or length, count and optionally fleet or source."
    )
    timing: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Sample the selected stock at this time of year, and not a fleet's catch.",
    )
    first_bin: float | None = Field(None, description="In a fit: the first age or length bin that is used.")
    last_bin: float | None = Field(None, description="In a fit: the last.")
    pool_tails: bool = Field(False, description="Add fish outside those bins to the end bins; else omit them.")
    minimum_share: float = Field(
        0.0, ge=0, lt=1, description="In a fit: bins join, going up, until their observed share reaches this."
    )
    likelihood: Literal["multinomial", "adjusted_lognormal"] = Field("multinomial", description="In a fit.")
    weight: float = Field(1.0, gt=0, description="Multiplies its term in a fit.")
    sample_size: int = Field(
        100,
        ge=1,
        le=LARGEST_SAMPLE,
        description="Effective fish a year, in a multinomial fit and in simulation.",
    )
    ageing_error: Annotated[AgeingError | None, ProjectionOnly] = Field(
        None, description="Of simulated age samples. By default ages are read exactly."
    )
    overdispersion: Annotated[float | None, ProjectionOnly] = Field(
        None,
        gt=0,
        description="Of simulated samples: a Dirichlet's beta. The effective size is n (1 + beta)/(n + beta).",
    )
