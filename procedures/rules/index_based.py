"""DLMtool's rules that follow one index: Itarget, Islope, ItargetE and ITe."""

from typing import Annotated

import numpy as np

from procedures.advice import Advice
from procedures.conventions import Parameter, Settings, describe
from procedures.errors import SettingError
from procedures.observations import Observations
from procedures.rules.constant import DLMTOOL, Reduction, Years, historical_mean_catch
from procedures.rules.effort import (
    AT_LEAST,
    Fleets,
    Multiplies,
    Step,
    scaled_effort,
    sets_effort,
    sets_what_it_multiplies,
)
from procedures.series import Series, ratio

IndexName = Annotated[str | None, Parameter("the index; needed if the study has several", names="indices")]
ReferenceYears = Annotated[int, Parameter("historical years in the reference mean", at_least=1)]

RESPONSE = "g(R, lo, hi) = 0.5 (1 + (R - lo)/(hi - lo)) where R > lo, and otherwise 0.5 (R/lo)^2\n"


def response(level: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    """g, which is 0.5 at `low` and 1 at `high`."""
    return 0.5 * np.where(level > low, 1 + (level - low) / (high - low), np.square(level / low))


def against_history(
    seen: Observations, series: Series, name: str, years: int, reference_years: int
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The recent mean over the historical one, what to remember, and what to trace."""
    average = seen.remembered(f"mean_{name}", lambda: series.mean(reference_years, seen.last_historical_year))
    recent, held = series.mean(years), {f"mean_{name}": average}
    return ratio(recent, average), held, held | {f"recent_{name}": recent}


def check_levels(settings: Settings) -> None:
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
    check=check_levels,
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
    series, catch = seen.index(index), {"mean_catch": historical_mean_catch(seen, years)}
    level, held, trace = against_history(seen, series, "index", years, reference_years)
    tac = (1 - reduction) * catch["mean_catch"] * response(level, threshold, target)
    return Advice(tac, trace=catch | trace, memory=catch | held)


@describe(
    formula="s   = least-squares slope of ln I on year, over T-years+1..T\n"
    "TAC = A max(0, 1 + gain s)\n"
    "At the first decision, A = (1 - x) mean C(T-years+1..T); an effort starts from 1 - x",
    data="catch and one index",
    source=DLMTOOL,
    sets=sets_what_it_multiplies,
)
def index_slope(
    seen: Observations,
    *,
    index: IndexName = None,
    years: Annotated[int, Parameter("years in the window", at_least=3)] = 5,
    gain: Annotated[float, Parameter("lambda, the response to the slope", at_least=0)] = 0.4,
    reduction: Reduction = 0.2,
    multiplies: Multiplies = None,
) -> Advice:
    """Moves the TAC with the recent trend in an index."""
    slope = seen.index(index).log_slope(years)
    factor = np.maximum(1 + gain * slope, 0.0)
    if multiplies == "effort":
        return scaled_effort(seen, (1 - reduction * seen.is_first_decision) * factor, trace={"slope": slope})
    base = (1 - reduction) * seen.catch.mean(years) if seen.is_first_decision else seen.last_tac
    return Advice(base * factor, trace={"base": base, "slope": slope})


@describe(
    formula=RESPONSE + "Iave = mean I(H-reference_years+1..H),  R = mean I(T-years+1..T)\n"
    "effort = E g(R, threshold Iave, target Iave), within largest_step of E\n" + AT_LEAST,
    data="one index",
    source=DLMTOOL,
    check=check_levels,
    sets=sets_effort,
)
def index_target_effort(
    seen: Observations,
    *,
    index: IndexName = None,
    years: Years = 5,
    reference_years: ReferenceYears = 10,
    target: Annotated[float, Parameter("R/Iave at which effort stays as it is", above=0)] = 1.5,
    threshold: Annotated[float, Parameter("R/Iave at which g is 0.5", above=0)] = 0.8,
    largest_step: Step = 0.15,
    fleets: Fleets = None,
) -> Advice:
    """Moves effort with the recent index, against a target fixed from its history."""
    level, held, trace = against_history(seen, seen.index(index), "index", years, reference_years)
    return scaled_effort(seen, response(level, threshold, target), fleets, largest_step, trace=trace, memory=held)


@describe(
    formula="effort = E mean I(T-years+1..T) / target, within largest_step of E\n" + AT_LEAST,
    data="one index",
    source="DLMtool 6.0.7, where the target is the data's Iref.",
    sets=sets_effort,
)
def index_ratio_effort(
    seen: Observations,
    *,
    target: Annotated[float, Parameter("Iref, the level of the index to aim for", above=0)],
    index: IndexName = None,
    years: Years = 5,
    largest_step: Step = 0.1,
    fleets: Fleets = None,
) -> Advice:
    """Moves effort with the recent index, against a stated target."""
    level = seen.index(index).mean(years) / target
    return scaled_effort(seen, level, fleets, largest_step, trace={"index_ratio": level})
