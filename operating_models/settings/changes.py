"""Settings for regime shifts."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.settings.values import Settings


class RandomYear(Settings):
    """Each replicate draws its own year, all equally likely."""

    low: int = Field(description="The earliest.")
    high: int = Field(description="The latest.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError("low is after high. Swap them")
        return self


def _year_kind(value: Any) -> str:
    return "<random>" if isinstance(value, Mapping | RandomYear) else "<fixed>"


class Change(Settings):
    """A factor on one quantity in the projection. Several changes to one quantity multiply."""

    quantity: str = Field(
        description="recruitment, natural_mortality, growth, steepness, catchability (of every index), or "
        "any parameter's dotted key, such as `indices.survey.catchability`."
    )
    shape: Literal["step", "ramp", "pulse", "markov"] = Field("step", description="Its course in time.")
    year: Annotated[
        Annotated[int, Tag("<fixed>")] | Annotated[RandomYear, Tag("<random>")], Discriminator(_year_kind)
    ] = Field(description="The first year affected, or `{ low, high }` for a random one.")
    factor: float | None = Field(None, gt=0, description="0.5 halves the quantity.")
    duration: int | None = Field(
        None, ge=1, description="Years that a pulse lasts, or that a ramp takes to reach the factor."
    )
    regimes: list[Annotated[float, Field(gt=0)]] | None = Field(
        None, description="Markov: each regime's factor, the starting one first. By default [1, factor]."
    )
    transitions: list[list[Annotated[float, Field(ge=0)]]] | None = Field(
        None, description="Markov: the yearly chance of moving from each regime (row) to each (column)."
    )

    @property
    def factors(self) -> list[float]:
        return self.regimes or [1.0, self.factor or 1.0]

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        if (self.factor is None) == (not self.regimes):
            raise ValueError("give a factor or, for Markov switching, regimes; not both")
        if (self.duration is None) == (self.shape in ("ramp", "pulse")):
            raise ValueError("a ramp or a pulse needs a duration, and the other shapes take none")
        if self.shape != "markov":
            if self.regimes or self.transitions:
                raise ValueError('regimes and transitions need shape = "markov"')
            return self
        size, rows = len(self.factors), self.transitions or []
        if len(rows) != size or any(len(row) != size or abs(sum(row) - 1) > 1e-6 for row in rows):
            raise ValueError(f"give transitions as {size} rows of {size} chances, each row summing to 1")
        return self
