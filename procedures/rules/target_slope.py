"""A rule that follows both the trend of some indices and their distance from targets."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from procedures.advice import Advice
from procedures.conventions import Parameter, describe
from procedures.observations import Observations
from procedures.rules.effort import Multiplies, scaled_effort, sets_what_it_multiplies


def index_ratio(seen: Observations, targets: Mapping[str, float], years: int) -> np.ndarray:
    """(replicate,) r: the mean over the indices of each one's recent mean over its target."""
    ratios = [seen.index(name).mean(years) / target for name, target in targets.items()]
    return sum(ratios[1:], ratios[0]) / len(ratios)


@describe(
    formula="s   = mean over the indices of the slope of ln I on year, over the last slope_years\n"
    "r   = mean over the indices of (mean I over the last mean_years) / target\n"
    "lam = slope_gain_up where s > 0, otherwise slope_gain_down\n"
    "rho = target_gain_up where r > 1, otherwise target_gain_down\n"
    "TAC = A max(0, 1 + lam s + rho (r - 1))",
    data="the indices in targets",
    source="The defaults are those of Rademeyer and Butterworth's CMP1, which adds largest_change = 0.15.",
    sets=sets_what_it_multiplies,
)
def target_slope(
    seen: Observations,
    *,
    targets: Annotated[Mapping[str, float], Parameter("target level by index", above=0, names="indices")],
    slope_years: Annotated[int, Parameter("years in each slope", at_least=3)] = 10,
    mean_years: Annotated[int, Parameter("years in each mean", at_least=1)] = 5,
    slope_gain_up: Annotated[float, Parameter("response to a rising trend", at_least=0)] = 0.03,
    slope_gain_down: Annotated[float, Parameter("response to a falling trend", at_least=0)] = 0.15,
    target_gain_up: Annotated[float, Parameter("response above the targets", at_least=0)] = 0.03,
    target_gain_down: Annotated[float, Parameter("response below the targets", at_least=0)] = 0.15,
    multiplies: Multiplies = None,
) -> Advice:
    """Moves the TAC with the indices' trend and their distance from target levels."""
    slopes = [seen.index(name).log_slope(slope_years) for name in targets]
    slope = sum(slopes[1:], slopes[0]) / len(slopes)
    level = index_ratio(seen, targets, mean_years)
    slope_gain = np.where(slope > 0, slope_gain_up, slope_gain_down)
    target_gain = np.where(level > 1, target_gain_up, target_gain_down)
    multiplier = np.maximum(1 + slope_gain * slope + target_gain * (level - 1), 0.0)
    trace = {"slope": slope, "index_ratio": level, "multiplier": multiplier}
    if multiplies == "effort":
        return scaled_effort(seen, multiplier, trace=trace)
    return Advice(seen.last_tac * multiplier, trace=trace)
