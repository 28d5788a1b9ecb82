"""DLMtool's rules that follow one index: Itarget and Islope."""

from typing import Annotated

import numpy as np

from procedures.advice import Advice
from procedures.conventions import Parameter, Settings, describe
from procedures.errors import SettingError
from procedures.observations import Observations
from procedures.rules.constant import DLMTOOL, Reduction, Years, historical_mean_catch
from procedures.series import ratio

IndexName = Annotated[str | None, Parameter("the index; needed if the study has several", names="indices")]


def _check_levels(settings: Settings) -> None:
    if settings["target"] <= settings["threshold"]:
        raise SettingError("target", "the target is not above the threshold", "Raise it, or lower `threshold`")


@describe(
    formula="C*   = (1 - x) mean C(H-years+1..H)\n"
    "Iave = mean I(H-reference_years+1..H),  I0 = threshold Iave,  It = target Iave\n"
    "R    = mean I(T-years+1..T)\n"
    "TAC  = 0.5 C* (1 + (R - I0)/(It - I0))  where R > I0\n"
    "TAC  = 0.5 C* (R/I0)^2                  otherwise",
    data="catch and one index",
    source=DLMTOOL,
    check=_check_levels,
)
def index_target(
    seen: Observations,
    *,
    index: IndexName = None,
    years: Years = 5,
    reference_years: Annotated[int, Parameter("historical years in Iave", at_least=1)] = 10,
    target: Annotated[float, Parameter("It/Iave, where the TAC is C*", above=0)] = 1.5,
    threshold: Annotated[float, Parameter("I0/Iave, below which the TAC falls faster", above=0)] = 0.8,
    reduction: Reduction = 0.0,
) -> Advice:
    """Sets the TAC from the recent index, against a target fixed from its history."""
    series = seen.index(index)
    mean_catch = historical_mean_catch(seen, years)
    average = seen.remembered("mean_index", lambda: series.mean(reference_years, seen.last_historical_year))
    recent = series.mean(years)
    level = ratio(recent, average)
    factor = np.where(level > threshold, 1 + (level - threshold) / (target - threshold), np.square(level / threshold))
    held = {"mean_catch": mean_catch, "mean_index": average}
    trace = held | {"recent_index": recent}
    return Advice(0.5 * (1 - reduction) * mean_catch * factor, trace=trace, memory=held)


@describe(
    formula="s   = least-squares slope of ln I on year, over T-years+1..T\n"
    "TAC = A max(0, 1 + gain s)\n"
    "At the first decision, A = (1 - x) mean C(T-years+1..T)",
    data="catch and one index",
    source=DLMTOOL,
)
def index_slope(
    seen: Observations,
    *,
    index: IndexName = None,
    years: Annotated[int, Parameter("years in the window", at_least=3)] = 5,
    gain: Annotated[float, Parameter("lambda, the response to the slope", at_least=0)] = 0.4,
    reduction: Reduction = 0.2,
) -> Advice:
    """Moves the TAC with the recent trend in an index."""
    slope = seen.index(index).log_slope(years)
    base = (1 - reduction) * seen.catch.mean(years) if seen.is_first_decision else seen.last_tac
    return Advice(base * np.maximum(1 + gain * slope, 0.0), trace={"base": base, "slope": slope})
