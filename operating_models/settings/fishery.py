"""Settings for catches, fleets and selectivity."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from operating_models.settings.life_history import Logistic
from operating_models.settings.values import (
    DataFile,
    Positive,
    ProjectionOnly,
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
    return "<domed>" if any(key.startswith("descend") for key in keys) else "<logistic>"


Selectivity = Annotated[
    Annotated[Logistic, Tag("<logistic>")]
    | Annotated[Domed, Tag("<domed>")]
    | Annotated[SelectivityTable, Tag("<table>")]
    | Annotated[Coefficients, Tag("<coefficients>")]
    | Annotated[str, Tag("<name>")],
    chosen_by(_selectivity_kind, "a curve, a table or a name"),
]


class Fleet(Settings):
    """One fleet. A model with a single fleet takes the catch of all fleets in the file."""

    selectivity: Selectivity = Field(
        description="A logistic or domed curve (scaled to peak at 1 over ages), a table, estimated "
        'coefficients, "maturity", "all", or the name of a fleet or index to share with.'
    )
    weight: Table | None = Field(None, description="Weight at age of its catch, if not the stock's.")
    share: Annotated[float | None, ProjectionOnly] = Field(
        None, ge=0, le=1, description="Of the TAC. By default its share of the last year's catch."
    )


class EstimatedF(Settings):
    """Estimate ln F of each fleet as a mean plus yearly deviations, and fit the catches."""

    starting_f: float = Field(0.05, gt=0, description="Where the search starts.")
    catch_penalty: float = Field(100.0, gt=0, description="Weight on ln(observed / predicted catch)^2.")
    deviation_penalty: float = Field(0.1, gt=0, description="Weight on the squared deviations.")


class Catch(Settings):
    """The catch history. Unless `estimated_f` is given, F is solved so that it is taken exactly."""

    data: DataFile = Field(description="Columns year, catch and, for several fleets, fleet.")
    multipliers: dict[YearKey, Annotated[float, Field(ge=0)]] = Field(
        {},
        description="Factors on the catches of single years, for sensitivity tests. In a run, procedures see them too.",
    )
    largest_f: float = Field(3.0, gt=0, le=20, description="No fleet's F exceeds this, per year.")
    estimated_f: EstimatedF | None = Field(None, description="Estimate F instead of solving for it.")
