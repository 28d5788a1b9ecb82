"""The `[stress]` table of a study."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from mse.errors import suggest
from mse.study.documents.validation import validate
from mse.study.study import Study
from operating_models.parameters.regimes import quantities
from operating_models.settings.changes import Change
from operating_models.settings.values import Settings

LARGEST_SWEEP = 30


class Stress(Settings):
    """The shifts that `mse stress` adds to every operating model, one at a time."""

    quantity: str = Field("recruitment", description="What shifts, as for a change.")
    shape: Literal["step", "ramp", "pulse", "markov"] = Field("step", description="As for a change.")
    duration: int | None = Field(None, description="As for a change.")
    transitions: list[list[float]] | None = Field(None, description="As for a change, with two regimes.")
    factors: list[Annotated[float, Field(gt=0, le=10)]] = Field(
        min_length=1,
        max_length=LARGEST_SWEEP,
        description="The factors to try, such as 0.5 to halve it: all below 1, or all above.",
    )
    years: list[int] = Field(min_length=1, max_length=LARGEST_SWEEP, description="The years in which it may start.")
    risk: str | None = Field(None, description="The statistic to map. By default that of the first objective.")
    response: float = Field(
        0.1,
        gt=0,
        lt=1,
        description="A TAC or other control has responded once it is this far from its value without the shift.",
    )


@dataclass(frozen=True)
class Sweep:
    settings: Stress
    factors: list[float]  # from 1 outwards
    years: list[int]
    risk: str

    @property
    def direction(self) -> str:
        return "fall" if self.factors[-1] < 1 else "rise"

    @property
    def subject(self) -> str:
        return f"{self.direction} in {self.settings.quantity.replace('_', ' ')}"

    @property
    def in_words(self) -> str:
        return (
            f"a {self.subject} of up to {abs(self.factors[-1] - 1):.0%}, as a {self.settings.shape} from "
            f"{' or '.join(map(str, self.years))}"
        )

    def change(self, factor: float, year: int) -> dict[str, object]:
        shape = self.settings.model_dump(include={"quantity", "shape", "duration", "transitions"}, exclude_none=True)
        return shape | {"factor": factor, "year": year}


def read_sweep(study: Study) -> Sweep:
    document, objectives = study.document, study.evaluation.objectives
    if study.settings.stress is None:
        raise document.error("stress", "this table is missing", "Add one with `factors` and `years`")
    settings = validate(Stress, study.settings.stress, document, ["stress"])
    if not objectives:
        raise document.error("objectives", "a breaking point is where an objective fails, and there is none", "Add one")
    if len({factor > 1 for factor in settings.factors if factor != 1}) != 1:
        raise document.error("stress.factors", "they are not all on one side of 1", "Test falls and rises apart")
    for year in settings.years:
        if year not in study.years:
            cure = f"Choose from {study.years[0]} to {study.years[-1]}"
            raise document.error("stress.years", f"{year} is not in the projection", cure)
    for name, each in study.models.items():
        if settings.quantity not in (known := quantities(each.model)):
            cause = f"{name} has no quantity '{settings.quantity}'"
            raise document.error("stress.quantity", cause, suggest(settings.quantity, known))
    risk = settings.risk or objectives[0].statistic
    if risk not in study.evaluation.entries:
        raise document.error(
            "stress.risk", f"the study has no statistic '{risk}'", suggest(risk, study.evaluation.entries)
        )
    sweep = Sweep(
        settings, sorted({1.0, *settings.factors}, key=lambda f: abs(f - 1)), sorted(set(settings.years)), risk
    )
    validate(Change, sweep.change(1.0, sweep.years[0]), document, ["stress"])
    return sweep
