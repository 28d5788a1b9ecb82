"""Settings for seasons, areas, movement, growth groups and sex change."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from operating_models.settings.life_history import VonBertalanffy
from operating_models.settings.values import (
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    AsTable,
    Parameter,
    ParameterOrTable,
    Positive,
    Real,
    Settings,
    Span,
    table_or_formula,
)

MOST_SEASONS, MOST_AREAS, MOST_GROUPS = 12, 20, 60


def _count_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<number>"


Seasons = Annotated[
    Annotated[int, Field(ge=1, le=MOST_SEASONS), Tag("<number>")]
    | Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=1, max_length=MOST_SEASONS), Tag("<list>")],
    Discriminator(_count_or_list),
]
ByArea = Annotated[dict[str, Annotated[float, Field(ge=0)]], Field(min_length=1)]


class Area(Settings):
    """One area. All areas share one stock-recruit curve, on the sum of their spawners."""

    recruit_share: Annotated[Parameter, NOT_NEGATIVE] = Field(1.0, description="Relative to the other areas'.")


class Movement(Settings):
    """Fish that move from one area to another at the end of a season. Those that do not leave stay."""

    from_area: str = Field(description="The area that they leave.")
    to_area: str = Field(description="The area that they enter.")
    share: Annotated[ParameterOrTable, SHARE] = Field(
        description="Of the fish that are there, each time. A table's ages are those after any birthday."
    )
    ages: Span | None = Field(None, description="The first and last age that move. By default all.")
    seasons: list[int] | None = Field(None, description="After which they move, from 1. By default every one.")


class Group(Settings):
    """Fish with a biology of their own, which they keep wherever they go: a growth pattern, platoon or brood."""

    recruit_share: Annotated[Parameter, NOT_NEGATIVE] = Field(1.0, description="Relative to the other groups'.")
    areas: ByArea | None = Field(None, description="Relative shares of its recruits, in place of the areas' own.")
    settlement_time: float | None = Field(
        None,
        ge=0,
        lt=1,
        description="Fraction of the year at which its recruits are counted. They join at the start of that season. "
        "If it is before spawning, they are at least last year's brood.",
    )
    settlement_age: int | None = Field(None, description="By default `first_age`. It is also the lag after spawning.")
    growth: VonBertalanffy | None = Field(None, description="In place of the model's.")
    natural_mortality: Annotated[Parameter | None, POSITIVE] = Field(None, description="In place of the model's.")


class SexChangeCurve(Settings):
    """A cumulative normal curve, from 0 at birth to `maximum` at the last age, as in Stock Synthesis."""

    mean: Real = Field(description="The age at which it rises fastest.")
    sd: Positive = Field(description="Its spread, in ages.")
    maximum: Annotated[Parameter, SHARE] = Field(1.0, description="Its height.")
    first_age: int = Field(0, description="It is 0 below this age.")


class SexChange(Settings):
    """Fish that change sex at the end of a season, after any birthday."""

    share: Annotated[Annotated[SexChangeCurve, Tag("<formula>")] | AsTable, Discriminator(table_or_formula)] = Field(
        description="Of each age, each time: a table or a curve."
    )
    to: Literal["male", "female"] = Field("male", description="What they become.")
    seasons: list[int] | None = Field(None, description="After which they change, from 1. By default every one.")
    male_spawning_share: float = Field(0.0, ge=0, le=1, description="The share of male biomass that counts in SSB.")
