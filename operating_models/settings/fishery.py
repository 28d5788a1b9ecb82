"""Settings for catches, fleets and selectivity."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from operating_models.settings.life_history import Logistic
from operating_models.settings.space_and_time import ByArea
from operating_models.settings.values import (
    NOT_NEGATIVE,
    SHARE,
    DataFile,
    Distribution,
    Parameter,
    ParameterOrTable,
    Positive,
    ProjectionOnly,
    Range,
    Real,
    Settings,
    Table,
    YearKey,
    chosen_by,
    is_table,
    keys_of,
)


class Domed(Logistic):
    """The logistic curve times 1 / (1 + exp(descending_slope (x - descending_point)))."""

    descending_point: Real = Field(description="Where the falling limb is at 50%.")
    descending_slope: Positive = Field(description="Per unit of x.")


class DoubleNormal(Settings):
    """openMSE's curve by length: half a normal curve that rises to 1, and half of another that falls from there."""

    by: Literal["length"] = Field("length", description="It is always by length.")
    point_5: Annotated[Parameter, NOT_NEGATIVE] = Field(description="The length at which it has risen to 5%.")
    point_100: Positive = Field(description="The length at its peak. If that is below point_5, it is a knife edge.")
    at_asymptotic_length: Annotated[Parameter, SHARE] = Field(1.0, description="What it has fallen to at Linf.")
    relative_to_maturity: bool = Field(False, description="The two lengths are multiples of that at 50% maturity.")


class SelectivityTable(Table):
    """Selectivity as a table, used as given. With `by = "length"` the file has a row for each length bin."""

    by: Literal["age", "length"] = Field("age", description="What the file's rows are.")


class Coefficients(Settings):
    """Estimated log selectivity at each age, scaled so that selectivity averages 1 over all ages."""

    estimate_to_age: int = Field(description="Older ages copy this one.")
    change_years: list[int] = Field([], description="In each, estimated changes add to the coefficients.")
    changes: bool = Field(True, description="False holds the changes at 0; each block still pays its penalties.")
    curvature_penalty: float = Field(0.0, ge=0, description="Weight on squared second differences by age.")
    decline_penalty: float = Field(0.0, ge=0, description="Weight on squared falls from one age to the next.")
    change_penalty: float = Field(4.0, gt=0, description="Weight on the squared changes.")
    level_penalty: float = Field(10.0, gt=0, description="Holds the coefficients' level, which is arbitrary.")


def _selectivity_kind(value: Any) -> str:
    keys = {str(key) for key in keys_of(value)}
    if not isinstance(value, Mapping):
        return "<name>" if isinstance(value, str) else ""
    if is_table(value):
        return "<table>"
    if keys & set(Coefficients.model_fields):
        return "<coefficients>"
    if keys & {"point_5", "point_100"}:
        return "<double normal>"
    return "<domed>" if any(key.startswith("descend") for key in keys) else "<logistic>"


Selectivity = Annotated[
    Annotated[Logistic, Tag("<logistic>")]
    | Annotated[Domed, Tag("<domed>")]
    | Annotated[DoubleNormal, Tag("<double normal>")]
    | Annotated[SelectivityTable, Tag("<table>")]
    | Annotated[Coefficients, Tag("<coefficients>")]
    | Annotated[str, Tag("<name>")],
    chosen_by(_selectivity_kind, "a curve, a table or a name"),
]


Retention = Annotated[
    Annotated[Logistic, Tag("<logistic>")]
    | Annotated[Domed, Tag("<domed>")]
    | Annotated[DoubleNormal, Tag("<double normal>")]
    | Annotated[SelectivityTable, Tag("<table>")],
    chosen_by(_selectivity_kind, "a curve or a table"),
]
Counted = Literal["dead", "landings", "caught"]
Allocation = Literal["shares", "relative_f"]
_NotNegative = Annotated[float, Field(ge=0)]


class Discards(Settings):
    """What a fleet throws back. Its selectivity is then that of all the fish that it catches."""

    retention: Retention | None = Field(None, description="The share that is kept, by age or length. By default all.")
    share: Annotated[Parameter, SHARE] = Field(0.0, description="A further share that is thrown back at every size.")
    mortality: Annotated[ParameterOrTable, SHARE] = Field(1.0, description="The share of the discards that die.")
    weight: Table | None = Field(None, description="Weight at age of the discards, if not that of the landings.")


class FishingMortalities(Settings):
    """The history as F, where an assessment gives it. The catch file is then only what procedures see."""

    data: DataFile = Field(description="Columns year, fleet and f, a yearly rate, and any of season, area and draw.")


_EffortLevel = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<drawn>")],
    chosen_by(lambda value: "<drawn>" if isinstance(value, Mapping) else "<number>", "a number or a distribution"),
    NOT_NEGATIVE,
]


class Effort(Settings):
    """A history for a stock with no record of catches. F is in proportion to effort, and is scaled to give `depletion`.

    The history runs from the first year given to the last, and effort follows straight lines between them.
    """

    data: DataFile | None = Field(None, description="Columns year and effort, and any of fleet, season and area.")
    by_year: dict[YearKey, _EffortLevel] | None = Field(
        None, description="For one fleet, in place of a file: numbers, or distributions to draw from."
    )
    sd: Annotated[Parameter, Range(0, 5, closed=(0,), constant=True, estimable=False)] = Field(
        0.0, description="Log-scale noise in each fleet's F, from year to year."
    )


class FleetEffort(Settings):
    """How a fleet's effort E, relative to the last historical year H, turns into F in the projection.

    F = F_H E catchability (1 + creep)^(y - H) exp(sd z - sd^2/2) (B/B_H)^-stock_exponent, where B is total biomass.
    """

    creep: Annotated[Parameter, Range(-1, 1, estimable=False)] = Field(
        0.0, description="Yearly rise in catchability: 0.02 is 2%."
    )
    sd: Annotated[Parameter, Range(0, 5, closed=(0,), estimable=False)] = Field(
        0.0, description="Log-scale noise in catchability, from year to year."
    )
    stock_exponent: Annotated[Parameter | None, Range(-1, 1, closed=(-1, 1), estimable=False)] = Field(
        None, description="Above 0, catchability rises as the stock falls."
    )
    catchability: Annotated[Parameter, Range(0, estimable=False)] = Field(
        1.0, description="A further factor, for `changes` and `mse stress` to act on."
    )
    capacity: Annotated[Parameter | None, Range(0, closed=(0,), estimable=False)] = Field(
        None, description="The most effort that it can use, under any procedure."
    )
    reference_f: Annotated[Parameter | None, Range(0, closed=(0,), constant=True, estimable=False)] = Field(
        None, description="Its F at an effort of 1, in place of F_H. Needed if it did not fish in year H."
    )


class Fleet(Settings):
    """One fleet. A model with a single fleet takes the catch of all fleets in the file."""

    selectivity: Selectivity = Field(
        description="A logistic, domed or double normal curve (scaled to peak at 1 over ages), a table, estimated "
        'coefficients, "maturity", "all", or the name of a fleet or index to share with.'
    )
    weight: Table | None = Field(None, description="Weight at age of its catch, if not the stock's.")
    discards: Discards | None = Field(None, description="By default it keeps all that it catches.")
    effort: Annotated[FleetEffort | None, ProjectionOnly] = Field(None, description="Creep, noise and capacity.")
    compliance: Annotated[Parameter | None, Range(0, 1, closed=(0, 1), estimable=False), ProjectionOnly] = Field(
        None, description="The share of the fish outside a procedure's size limits that it throws back. By default all."
    )
    area: (
        Annotated[
            Annotated[str, Tag("<name>")] | Annotated[ByArea, Tag("<shares>")],
            chosen_by(lambda value: "<name>" if isinstance(value, str) else "<shares>", "an area or shares by area"),
        ]
        | None
    ) = Field(None, description="Its area, or the shares of its catch by area. By default as in its last catch.")
    seasons: list[_NotNegative] | None = Field(
        None, description="The shares of its catch by season. By default as in its last year with a catch."
    )
    share: Annotated[Parameter | None, SHARE, ProjectionOnly] = Field(
        None, description="Of the TAC. By default its share of the last year's catch."
    )
    relative_f: Annotated[
        Annotated[
            Annotated[_NotNegative, Tag("<number>")] | Annotated[list[_NotNegative], Tag("<list>")],
            chosen_by(lambda value: "<list>" if isinstance(value, list) else "<number>", "a number or a list"),
        ]
        | None,
        ProjectionOnly,
    ] = Field(None, description="Its F relative to the others', or a list by season. By default its recent F.")


class EstimatedF(Settings):
    """Estimate ln F of each fleet as a mean plus yearly deviations, and fit the catches."""

    starting_f: float = Field(0.05, gt=0, description="Where the search starts.")
    catch_penalty: float = Field(100.0, gt=0, description="Weight on ln(observed / predicted catch)^2.")
    deviation_penalty: float = Field(0.1, gt=0, description="Weight on the squared deviations.")


class Catch(Settings):
    """The catch history. Unless `estimated_f` is given, F is solved so that it is taken exactly."""

    data: DataFile | None = Field(None, description="Columns year and catch, and any of fleet, season and area.")
    effort: Effort | None = Field(None, description="In place of `data`, where no catches were recorded.")
    counts: Counted = Field("dead", description="What the file counts, where fleets discard.")
    observed: Literal["landings", "dead"] = Field(
        "landings", description="What procedures see as the catch, and what the fleets' compositions sample."
    )
    tac_counts: Annotated[Counted, ProjectionOnly] = Field(
        "dead", description="What a TAC counts. MSY is of landings under a TAC on landings, and otherwise of dead fish."
    )
    allocation: Annotated[Allocation, ProjectionOnly] = Field(
        "shares", description="The fleets take their shares of a TAC, or take it together at their relative F."
    )
    recent_years: Annotated[int, ProjectionOnly] = Field(
        3, ge=1, description="How many last years give the default relative F."
    )
    f: FishingMortalities | None = Field(None, description="Take the history from F, and not from the catch.")
    multipliers: dict[YearKey, Annotated[float, Field(ge=0)]] = Field(
        {},
        description="Factors on the catches of single years, for sensitivity tests. In a run, procedures see them too.",
    )
    largest_f: float = Field(3.0, gt=0, le=20, description="No fleet's F exceeds this, over a year or one season.")
    estimated_f: EstimatedF | None = Field(None, description="Estimate F instead of solving for it.")
