"""Perfect-information policies. They read the truth, so they are benchmarks that no manager could follow."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from procedures import Advice, Observations, Parameter, SettingError, describe

if TYPE_CHECKING:
    from operating_models.futures.projection import Projection

TRUE_F = "true_f"


def _spr(f: str) -> float | None:
    """0.4 for "F40", and None for "Fmsy"."""
    if f.lower() == "fmsy":
        return None
    percent = re.fullmatch(r"[Ff]([1-9]\d?(?:\.\d+)?)%?", f)
    if not percent:
        raise SettingError("f", f"'{f}' is not a known F", 'Give a number, "Fmsy", or an SPR such as "F40"')
    return float(percent[1]) / 100


def _check(settings: Any) -> None:
    if isinstance(settings["f"], str):
        _spr(settings["f"])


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
        f: Annotated[float | str, Parameter('a number, "Fmsy", or an SPR such as "F40"', at_least=0)],
        multiplier: Annotated[float, Parameter("a factor on that F", at_least=0)] = 1.0,
    ) -> Advice:
        """Fishes at a given F, with perfect information. A benchmark, not a candidate."""
        assert projection is not None
        future = projection.future
        target: Any = f
        if isinstance(f, str):
            spr, timeline = _spr(f), future.timeline
            by_year = timeline.msy.fmsy if spr is None else timeline.f_at_spr(spr)
            target = by_year[seen.year - timeline.years.start]
        targets = np.full(len(future.replicates), multiplier) * target
        rows = seen.replicates - future.replicates.start
        return Advice(projection.catch_at(targets)[rows], trace={"target_f": targets[rows]})

    return true_f
