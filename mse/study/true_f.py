"""Perfect-information policies. They read the truth, so they are benchmarks that no manager could follow."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from procedures import Advice, Observations, Parameter, Schedule, SettingError, describe

if TYPE_CHECKING:
    from operating_models.futures.projection import Projection
    from operating_models.futures.timeline import Timeline

TRUE_F = "true_f"
_CHOICES = 'a number, "Fmsy", "F0.1", "Fmax", "Fcrash", or an SPR such as "F40"'
_OF_YIELD_PER_RECRUIT = {"f0.1": 0.1, "fmax": 0.0}  # its slope, as a share of the first


def _check(settings: Any) -> None:
    f = settings["f"]
    if not isinstance(f, str) or f.lower() in ("fmsy", "fcrash", *_OF_YIELD_PER_RECRUIT) or _spr(f):
        return
    raise SettingError("f", f"'{f}' is not a known F", f"Give {_CHOICES}")


def _spr(f: str) -> float | None:
    """0.4 for "F40"."""
    percent = re.fullmatch(r"[Ff]([1-9]\d?(?:\.\d+)?)%?", f)
    return float(percent[1]) / 100 if percent else None


def named_f(timeline: "Timeline", f: str) -> np.ndarray:
    """(year, replicate or 1). Where there is no such F, it is the largest that is allowed."""
    if spr := _spr(f):
        return timeline.f_at_spr(spr)
    if f.lower() in _OF_YIELD_PER_RECRUIT:
        return timeline.f_at_slope(_OF_YIELD_PER_RECRUIT[f.lower()])
    return timeline.f_crash() if f.lower() == "fcrash" else np.asarray(timeline.msy.fmsy)


def true_f_steps(table: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The settings of each `true_f` in a procedure's table."""
    rule = table.get("rule")
    steps = [table, *(rule if isinstance(rule, list) else [rule])]
    return [step for step in steps if isinstance(step, Mapping) and "f" in step]


def own_schedule(table: Mapping[str, Any], schedule: Schedule) -> Schedule:
    """To hold an F, the catch must be set afresh every year."""
    holds_f = all(step.get("between_decisions", "hold_f") == "hold_f" for step in true_f_steps(table))
    return replace(schedule, interval=1, decision_years=()) if holds_f else schedule


def true_f_rule(projection: "Projection | None" = None) -> Callable[..., Advice]:
    """The rule, bound to the stock that it reads. Unbound, it serves to check and describe settings."""

    @describe(
        formula="TAC = the catch that multiplier x f would take from the true stock",
        data="the truth",
        check=_check,
    )
    def true_f(
        seen: Observations,
        *,
        f: Annotated[float | str, Parameter(_CHOICES, at_least=0)],
        multiplier: Annotated[float, Parameter("a factor on that F", at_least=0)] = 1.0,
        between_decisions: Annotated[
            Literal["hold_f", "hold_tac"],
            Parameter("set the catch every year, or keep a decision's TAC until the next"),
        ] = "hold_f",
    ) -> Advice:
        """Fishes at a given F, with perfect information. A benchmark, not a candidate."""
        assert projection is not None
        future = projection.future
        target = named_f(future.timeline, f)[seen.year - future.timeline.years.start] if isinstance(f, str) else f
        targets = np.full(len(future.replicates), multiplier) * target
        rows = seen.replicates - future.replicates.start
        return Advice(projection.tac_for(targets)[rows], trace={"target_f": targets[rows]})

    return true_f
