"""The ways to give a value: fixed, drawn for each replicate, estimated, by year, or as a table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Discriminator, Field, GetCoreSchemaHandler, Tag, model_validator
from pydantic_core import CoreSchema, core_schema

YearKey = Annotated[int, Field(strict=False)]  # the keys of a TOML table are text


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class ProjectionOnly:
    """Marks a key that cannot change a fit, so that editing it does not cause a refit."""


class DataFile(Settings):
    """A table's file, with the reader's options."""

    model_config = ConfigDict(extra="allow")
    file: str = Field(repr=False, description="Path, relative to the file that names it.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Distribution(Settings):
    """A distribution: the keys given decide which.

    `low` and `high` alone are uniform; `mean` and `sd` normal; `median` or `mean` with `log_sd` lognormal;
    `median` and `logit_sd` logit-normal. Draws are truncated to `low`, `high` and the parameter's own range.
    """

    mean: float | None = Field(None, description="Mean, before any truncation.")
    median: float | None = Field(None, description="Median, before any truncation.")
    sd: float | None = Field(None, gt=0, description="Standard deviation of a normal.")
    log_sd: float | None = Field(None, gt=0, description="Standard deviation of the logarithm.")
    logit_sd: float | None = Field(None, gt=0, description="Standard deviation of the logit.")
    low: float | None = Field(None, description="Least value.")
    high: float | None = Field(None, description="Greatest value.")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        keys = self.model_fields_set - {"low", "high"}
        kinds = [{"mean", "sd"}, {"mean", "log_sd"}, {"median", "log_sd"}, {"median", "logit_sd"}]
        if keys not in kinds and (keys or None in (self.low, self.high)):
            raise ValueError(
                "these keys do not make a distribution. Give low and high; mean and sd; "
                "median (or mean) and log_sd; or median and logit_sd"
            )
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low is not below high. Swap them, or give one number")
        if (self.log_sd or self.logit_sd) and self.centre <= 0:
            raise ValueError("this distribution has only positive values. Give a positive centre")
        if self.logit_sd and self.centre >= 1:
            raise ValueError("a logit-normal lies between 0 and 1. Give a median below 1")
        return self

    @property
    def centre(self) -> float:
        """The median before any truncation."""
        if self.median is not None:
            return self.median
        if self.mean is not None:
            return self.mean * math.exp(-((self.log_sd or 0) ** 2) / 2)
        return ((self.low or 0) + (self.high or 0)) / 2


class Estimated(Settings):
    """A parameter that the fit estimates. Give `start`, `prior` or both."""

    start: float | None = Field(None, description="Where the search starts; by default the prior's median.")
    prior: Distribution | None = Field(None, description="Its `low` and `high` are bounds on the estimate.")

    @property
    def centre(self) -> float:
        return self.prior.centre if self.start is None and self.prior else self.start or 0.0


class SameAs(Settings):
    """In a table by year: return to an earlier year's value."""

    same_as: int = Field(description="An earlier key of the same table.")


def keys_of(value: Any) -> set[Any]:
    return set(value) if isinstance(value, Mapping) else set()


def _kind(value: Any) -> str:
    # Tags are in angle brackets so that messages can tell them from keys.
    keys = keys_of(value)
    if not isinstance(value, Mapping):
        return "<number>"
    if keys and all(str(key).lstrip("-").isdigit() for key in keys):
        return "<by year>"
    return "<estimated>" if keys & {"start", "prior"} else "<same>" if "same_as" in keys else "<drawn>"


def chosen_by(kind: Callable[[Any], str], expected: str) -> Discriminator:
    return Discriminator(kind, custom_error_type="kind", custom_error_message=f"Input should be {expected}")


Single = Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<drawn>")] | Annotated[
    Estimated, Tag("<estimated>")
]  # fmt: skip
_EXPECTED = "a number, a distribution, an estimate or a table of these by year"
Segment = Annotated[Single | Annotated[SameAs, Tag("<same>")], chosen_by(_kind, _EXPECTED)]
Parameter = Annotated[Single | Annotated[dict[YearKey, Segment], Tag("<by year>")], chosen_by(_kind, _EXPECTED)]


@dataclass(frozen=True)
class Range:
    """Marks a field as a parameter, and gives the values that it may take. `closed` ends are allowed."""

    low: float = -math.inf
    high: float = math.inf
    closed: tuple[float, ...] = ()
    constant: bool = False  # may not change by year
    estimable: bool = True

    def __str__(self) -> str:
        ends = ((self.low, "at least", "above"), (self.high, "at most", "below"))
        words = [f"{shut if x in self.closed else open_} {x:g}" for x, shut, open_ in ends if math.isfinite(x)]
        return " and ".join(words) or "any number"

    def __contains__(self, value: float) -> bool:
        return self.low < value < self.high or value in self.closed

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(self.check, handler(source))

    def bounds(self, distribution: Distribution | None) -> tuple[float, float]:
        low, high = (distribution.low, distribution.high) if distribution else (None, None)
        return self.low if low is None else low, self.high if high is None else high

    def check(self, value: Any) -> Any:
        if isinstance(value, dict):
            if self.constant:
                raise ValueError("this cannot change by year. Give one value")
            for year, segment in value.items():
                if isinstance(segment, SameAs) and not (segment.same_as in value and segment.same_as < year):
                    raise ValueError(f"same_as = {segment.same_as} is not an earlier year of this table")
                self.check(segment)
        elif isinstance(value, Estimated):
            low, high = self.bounds(self.check(value.prior))
            if not self.estimable:
                raise ValueError("this cannot be estimated. Give a number")
            if not low < value.centre < high:
                raise ValueError(f"the start, {value.centre:g}, must be between {low:g} and {high:g}")
        elif isinstance(value, Distribution):
            low, high = self.bounds(value)
            if low < self.low or high > self.high or value.centre not in self:
                raise ValueError(f"the distribution reaches outside the feasible range. It must be {self}")
            if not low <= value.centre <= high:
                raise ValueError("the centre of the distribution is not between its low and high")
        elif isinstance(value, float) and value not in self:
            raise ValueError(f"{value:g} is outside the feasible range. It must be {self}")
        return value


POSITIVE = Range(0)
Positive = Annotated[Parameter, POSITIVE]
Real = Annotated[Parameter, Range()]
SHARE = Range(0, 1, closed=(0, 1))
NOT_NEGATIVE = Range(0, closed=(0,))


class Table(Settings):
    """Values by age, in a file or in a list. A file may also have columns `year`, `sex`, `season`, `group` and `draw`.

    Without such a column, all are alike. A year's values hold until the next year that is given.
    """

    data: DataFile | None = Field(None, description="A table with an `age` column.")
    by_age: list[Annotated[float, Field(ge=0)]] | None = Field(
        None, description="One value for each age, from the first to the last."
    )
    multiplier: Positive = Field(1.0, description="Multiplies every value, as for a change of units.")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.data is None) == (self.by_age is None):
            raise ValueError("give either data or by_age")
        return self


def is_table(value: Any) -> bool:
    return bool(keys_of(value) & {"data", "by_age"})


def table_or_formula(value: Any) -> str:
    return "<table>" if is_table(value) else "<formula>"


AsTable = Annotated[Table, Tag("<table>")]
ParameterOrTable = Annotated[
    Annotated[Parameter, Tag("<parameter>")] | AsTable,
    Discriminator(lambda value: "<table>" if is_table(value) else "<parameter>"),
]
Span = Annotated[list[int], Field(min_length=2, max_length=2)]  # the first and the last
