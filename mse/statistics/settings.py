"""The `[statistics]` and `[[objectives]]` tables of a study file."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue, WrapValidator, field_validator

from mse.errors import InputError, suggest
from mse.statistics.catalogue import (
    CATALOGUE,
    CATCHES,
    DEFAULTS,
    NEED_REFERENCE_YIELD,
    OF_ANY_PART,
    OF_EFFORT,
    OF_SIZES,
)
from mse.statistics.design import POOLED, ROBUSTNESS, WORST, Design, refuse_reserved_names

MOST_STATISTICS = 200
_Whole = Annotated[int, Field(strict=True)]
_Count = Annotated[int, Field(strict=True, ge=1)]
_Number = Annotated[float, Field(strict=True)]
_Level = Annotated[float, Field(strict=True, ge=0)]

# Pydantic would copy the text of a function that was given in Python, and so lose the function.
_Reference = Annotated[str, WrapValidator(lambda given, check: given if isinstance(given, str) else check(given))]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class StatisticSettings(_Table):
    """One entry of `[statistics]`. A key that is left out takes the statistic's own default."""

    statistic: str | None = Field(default=None, description="The built-in statistic, if not the entry's own name.")
    function: _Reference | None = Field(default=None, description='Your own statistic, as "file.py:function".')
    parameters: dict[str, JsonValue] | None = Field(default=None, description="Keyword arguments for `function`.")
    better: Literal["higher", "lower"] | None = Field(
        default=None, description="Which way the values of `function` are better. Required with it."
    )
    probability: bool | None = Field(default=None, description="Whether `function` returns shares from 0 to 1.")
    title: str | None = Field(default=None, description="What the report calls it, in plain words.")
    years: tuple[_Whole, _Whole] | None = Field(default=None, description="Window: first and last calendar year.")
    year: _Whole | None = Field(default=None, description="Window: one calendar year.")
    first_years: _Count | None = Field(default=None, description="Window: this many years from the first decision.")
    last_years: _Count | None = Field(default=None, description="Window: this many years at the end of the run.")
    decade: _Count | None = Field(default=None, description="Window: 1 is years 1-10, 2 is years 11-20, and so on.")
    by_year: _Whole | None = Field(default=None, description="Window: from the first decision to this calendar year.")
    quantile: Annotated[float, Field(strict=True, gt=0, lt=1)] | None = Field(
        default=None,
        description="Give this quantile over replicates instead of their mean; 0.5 is the median.",
    )
    limit: _Level | None = Field(default=None, description="The threshold in the statistic's formula.")
    target: _Level | None = Field(default=None, description="The spawning biomass that counts as rebuilt.")
    relative_to: Literal["static_b0", "dynamic_b0", "b0", "static_bmsy", "dynamic_bmsy", "bmsy", "absolute"] | None = (
        Field(default=None, description="What spawning biomass is divided by.")
    )
    area: str | None = Field(
        default=None,
        description="Measure the fishery of this area, or its spawning biomass against its own unfished level.",
    )
    fleet: str | None = Field(default=None, description="Measure the catches or effort of this fleet.")
    ties_are_green: bool | None = Field(default=None, description="Whether SSB = SSBmsy and F = Fmsy count as good.")
    of: Literal["catch", "tac", "landings", "effort"] | None = Field(default=None, description="Variability: of what.")
    between: Literal["years", "decisions"] | None = Field(default=None, description="Variability: between what.")
    divisor: Literal["previous", "current", "total", "total_with_first"] | None = Field(
        default=None, description="Variability: what each change is divided by."
    )
    changes: Literal["mean", "median"] | None = Field(
        default=None, description="Variability: how a replicate's changes are averaged."
    )
    from_year_before: bool | None = Field(
        default=None, description="Variability: whether to count the change from the year before the window."
    )
    catch_below: _Level | None = Field(default=None, description="A catch under this also counts as a closure.")


class Objective(_Table):
    """One `[[objectives]]` table."""

    statistic: str = Field(description="An entry of `[statistics]`, or a built-in statistic.")
    at_least: _Number | None = Field(default=None, description="The lowest value that passes.")
    at_most: _Number | None = Field(default=None, description="The highest value that passes.")
    over: str = Field(
        default=POOLED,
        description='Where it must hold: "pooled" (the weighted reference set), "worst" (every reference '
        'model), "robustness" (every robustness model) or the name of one operating model.',
    )
    name: str | None = Field(default=None, description='What the report calls it, such as "Safety".')


class Evaluation(_Table):
    """What to measure, and what a procedure must achieve."""

    statistics: dict[str, StatisticSettings] = Field(
        default={},
        max_length=MOST_STATISTICS,
        description="The statistics to compute: a list of names, or a table of names and their settings. "
        "With none, a standard set.",
    )
    objectives: list[Objective] = Field(
        default=[], max_length=MOST_STATISTICS, description="What a procedure must achieve."
    )

    @field_validator("statistics", mode="before")
    @classmethod
    def _names_alone(cls, given: Any) -> Any:
        if isinstance(given, list) and all(isinstance(name, str) for name in given):
            return {name: {} for name in given}
        return given

    @property
    def entries(self) -> dict[str, StatisticSettings]:
        """Every statistic in force: mean catch, those named or else the defaults, and the objectives'."""
        names = ["mean_catch", *(self.statistics or DEFAULTS)]
        names += [objective.statistic for objective in self.objectives if objective.statistic in CATALOGUE]
        return {name: self.statistics.get(name, StatisticSettings()) for name in names}

    def suited_to(self, design: Design) -> "Evaluation":
        """With the landings of a fishery that discards. The standard set also gains what else the results hold."""
        added = {"mean_landings": StatisticSettings()} if design.has_discards else {}
        entries = self.entries
        if not self.statistics:
            names = ["mean_discards"] * design.has_discards + list(OF_EFFORT) * design.has_effort
            added |= dict.fromkeys(names + ["mean_length_landed"] * design.has_lengths, StatisticSettings())
            for area in design.areas:
                added[f"final_depletion_{area}"] = StatisticSettings(statistic="final_depletion", area=area)
            if design.horizon.first_decision_year == design.horizon.last_year:
                del entries["AAV"]  # one year has no change to measure
        return self.model_copy(update={"statistics": entries | added | entries}) if added else self

    @property
    def needs(self) -> set[str]:
        """Which of "effort", "sizes", "fleets" and "areas" the results must hold for these statistics."""
        found = set()
        for name, entry in self.entries.items():
            if not entry.function and (base := entry.statistic or name) in (*OF_ANY_PART, "VarC"):
                of = entry.of or CATALOGUE[base].options.get("of")
                wanted = {"effort": base in OF_EFFORT or of == "effort", "sizes": base in OF_SIZES}
                wanted |= {"fleets": bool(entry.fleet), "areas": bool(entry.area) and base not in CATCHES}
                found |= {need for need, is_wanted in wanted.items() if is_wanted}
        return found

    @property
    def needs_reference_yield(self) -> bool:
        return any(
            not entry.function and (entry.statistic or name) in NEED_REFERENCE_YIELD
            for name, entry in self.entries.items()
        )

    def check_models(self, models: Sequence[str], robustness_set: Sequence[str]) -> None:
        refuse_reserved_names(tuple(models))
        known = [POOLED, WORST, ROBUSTNESS, *models]
        for number, objective in enumerate(self.objectives, 1):
            place = f"objectives[{number}].over"
            if objective.over not in known:
                cause = f"there is no operating model '{objective.over}'"
                raise InputError(cause, suggest(objective.over, known), place=place)
            if objective.over == ROBUSTNESS and not robustness_set:
                cause = "no operating model is in the robustness set"
                raise InputError(cause, "Put one there, or remove this key", place=place)
