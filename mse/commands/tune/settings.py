"""The `[tune]` table of a study."""

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from mse.errors import InputError, suggest
from mse.files.display import format_exact
from mse.statistics.definitions import Statistic, define_all
from mse.statistics.design import POOLED
from mse.statistics.objectives import check_objectives
from mse.statistics.settings import Evaluation, Objective
from mse.study.candidate import Candidate, candidate_from
from mse.study.documents.document import Document
from mse.study.documents.validation import validate
from mse.study.study import Study, check_measurable
from operating_models.settings.values import Settings


class Bounds(Settings):
    """The range to search for one parameter."""

    low: float = Field(description="Least value.")
    high: float = Field(description="Greatest value.")
    whole: bool = Field(False, description="True for a whole number, such as a count of years.")
    procedures: list[str] | None = Field(
        None, min_length=1, description="The procedures or grids that have this parameter. By default all."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low is not below high. Swap them")
        return self


class Tune(Settings):
    """What `mse tune` searches for. With no `target`, it makes the statistic as good as the limits allow."""

    procedures: list[str] | None = Field(
        None,
        min_length=1,
        description="Procedures or grids, each member tuned apart. By default all that do not use perfect information.",
    )
    parameters: dict[str, Bounds] = Field(
        min_length=1,
        max_length=8,
        description='By their keys in the procedure, such as `cap`, `emergency_cut.size` or `"rule[2].probability"`.',
    )
    statistic: str = Field(description="An entry of `[statistics]`, or a built-in statistic.")
    over: str = Field(POOLED, description="Where it is measured, as for an objective.")
    target: float | None = Field(None, description="The value that the statistic must have. It takes one parameter.")
    limits: list[Objective] | None = Field(None, description="With no target. By default the study's objectives.")
    search_on: str | None = Field(
        None,
        description="A procedure whose quicker estimator stands in during the search. The confirmation is in full.",
    )
    trials: int = Field(200, ge=30, le=10_000, description="With no target: the most trials for each parameter.")

    @field_validator("parameters", mode="before")
    @classmethod
    def _dotted(cls, given: Any) -> Any:
        """TOML reads an unquoted dotted key as nested tables."""
        if not isinstance(given, Mapping):
            return given
        flat: dict[str, Any] = {}
        for key, value in given.items():
            is_nested = isinstance(value, Mapping) and value and all(isinstance(v, Mapping) for v in value.values())
            flat |= {f"{key}.{k}": v for k, v in cls._dotted(value).items()} if is_nested else {key: value}
        return flat


@dataclass(frozen=True)
class Goal:
    study: Study
    settings: Tune
    procedures: list[str]
    statistic: Statistic
    evaluation: Evaluation  # its first objective only measures the statistic; the others are the limits

    @property
    def in_words(self) -> str:
        target, best = self.settings.target, "highest" if self.statistic.better == "higher" else "lowest"
        joined = " or " if any(each.procedures for each in self.settings.parameters.values()) else " and "
        phrase, keys = self.statistic.phrase, joined.join(self.settings.parameters)
        goal = best if target is None else self.statistic.show_exactly(target)
        limits = " within the limits" * (len(self.evaluation.objectives) > 1)
        return f"the {keys} at which the {phrase} is {goal}{limits}"

    @property
    def statistics(self) -> set[str]:
        """Those that each trial computes."""
        return {objective.statistic for objective in self.evaluation.objectives}

    @property
    def yield_word(self) -> str:
        return "landings" if self.study.has_discards else "catch"

    def of(self, procedure: str) -> "Goal":
        """With only the parameters that this procedure has."""
        names = {procedure, self.study.procedures[procedure].document.layers[-1].prefix[-1]}
        own = {key: x for key, x in self.settings.parameters.items() if names & set(x.procedures or names)}
        return replace(self, settings=self.settings.model_copy(update={"parameters": own}))

    def rounded(self, point: Sequence[float]) -> tuple[float, ...]:
        """To the digits that the tuned study will hold, so that it runs exactly what was tested."""
        pairs = zip(point, self.settings.parameters.values(), strict=True)
        return tuple(round(value) if bounds.whole else float(f"{value:.8g}") for value, bounds in pairs)

    def candidate(self, procedure: str, point: Sequence[float], searching: bool = False) -> Candidate:
        base = self.study.procedures[procedure]
        table, available = copy.deepcopy(base.document.table), base.available
        if searching and self.settings.search_on:
            stand_in = self.study.procedures[self.settings.search_on]
            table["estimator"], available = copy.deepcopy(stand_in.document.table["estimator"]), stand_in.available
        for key, value in zip(self.settings.parameters, point, strict=True):
            try:
                _set(table, [int(n) - 1 if n else name for n, name in re.findall(r"\[(\d+)\]|([^.\[]+)", key)], value)
            except (LookupError, TypeError):
                cure = "Give its key in the procedure's table, such as estimator.depletion or rule[2].probability"
                raise self.study.document.error(
                    ("tune", "parameters", key), f"{procedure} has no such place", cure
                ) from None
        try:
            return candidate_from(Document(table, base.document.layers), available)
        except InputError as error:
            cause = f"{error.place} at {', '.join(map(format_exact, point))}: {error.cause}"
            raise self.study.document.error("tune.parameters", cause, error.cure) from None


def _set(table: Any, path: list[Any], value: float) -> None:
    key, *rest = path
    if not rest:
        table[key] = value
        return
    inner = table.get(key, True) if isinstance(table, dict) else table[key]
    if inner is True or (key in ("estimator", "rule") and isinstance(inner, str)):  # the short ways to write a table
        inner = table[key] = {} if inner is True else {"name": inner}
    _set(inner, rest, value)


def read_goal(study: Study) -> Goal:
    document = study.document
    if study.settings.tune is None:
        raise document.error("tune", "this table is missing", "Add one with `parameters`, `statistic` and `target`")
    settings = validate(Tune, study.settings.tune, document, ["tune"])
    if settings.target is not None and settings.limits:
        raise document.error("tune.target", "a target takes one parameter and no limits", "Remove it, or them")
    members = {name: [name] for name in study.procedures}
    for name, each in study.procedures.items():
        members.setdefault(each.document.layers[-1].prefix[-1], []).append(name)  # a grid's name stands for all in it
    for key, bounds in settings.parameters.items():
        for name in sorted(set(bounds.procedures or ()) - members.keys()):
            raise document.error(("tune", "parameters", key), f"there is no procedure '{name}'", suggest(name, members))
    usual = [name for name, each in study.procedures.items() if not each.perfect_information]
    if all(bounds.procedures for bounds in settings.parameters.values()):
        usual = [name for bounds in settings.parameters.values() for name in bounds.procedures or ()]
    wanted = settings.procedures or usual
    if not wanted:
        raise document.error("tune.procedures", "every procedure uses perfect information", "Name those to tune")
    for name in wanted:
        if name not in members:
            raise document.error("tune.procedures", f"there is no procedure '{name}'", suggest(name, members))
    procedures = [member for name in wanted for member in members[name]]
    if (stand_in := settings.search_on) is not None:
        usable = [name for name, each in study.procedures.items() if each.build().estimator]
        if stand_in not in usable:
            cause = f"no procedure '{stand_in}' has an estimator"
            raise document.error("tune.search_on", cause, suggest(stand_in, usable))
        if not settings.procedures:
            procedures = [name for name in procedures if name in usable and name != stand_in]
        if not procedures or set(procedures) - set(usable):
            cure = "List in `procedures` those with an estimator that it stands in for"
            raise document.error("tune.search_on", f"{stand_in}'s estimator has none to replace", cure)

    limits = study.evaluation.objectives if settings.limits is None else settings.limits
    aim = Objective(statistic=settings.statistic, at_least=settings.target or 0.0, over=settings.over)
    evaluation = study.evaluation.model_copy(update={"objectives": [aim, *(limits if settings.target is None else [])]})
    try:
        statistics = define_all(evaluation, study.horizon, study.folder, study.units)
        check_objectives(evaluation.objectives, statistics)
        check_measurable(replace(study, evaluation=evaluation))
        evaluation.check_models(list(study.models), study.robustness_set)
    except InputError as error:
        place = re.sub(
            r"objectives\[(\d+)\]", lambda n: "tune" if n[1] == "1" else f"tune.limits[{int(n[1]) - 1}]", error.place
        )
        raise InputError(error.cause, error.cure, error.file or study.file, place) from None
    statistic = statistics[settings.statistic]
    if statistic.better == "lower":  # which decides the worst model
        evaluation.objectives[0] = aim.model_copy(update={"at_least": None, "at_most": aim.at_least})

    goal = Goal(study, settings, list(dict.fromkeys(procedures)), statistic, evaluation)
    for name in goal.procedures:
        own = goal.of(name)
        ranges = [(x.low, x.low + 0.4321 * (x.high - x.low), x.high) for x in own.settings.parameters.values()]
        if not ranges:
            raise document.error("tune.parameters", f"none is for {name}", "Give it one, or leave it out of the tuning")
        if settings.target is not None and len(ranges) > 1:
            raise document.error("tune.target", "a target takes one parameter and no limits", "Remove it, or them")
        # One parameter must work at its ends and between them. Several may clash, as a floor and a cap can.
        for point in zip(*ranges, strict=True) if len(ranges) == 1 else [[middle for _, middle, _ in ranges]]:
            for searching in {False, bool(stand_in)}:
                own.candidate(name, own.rounded(point), searching)
    return goal
