"""DLMtool's rules on the spawning potential ratio, which the estimator `lbspr` gives."""

from typing import Annotated

import numpy as np

from procedures.advice import Advice, Estimate
from procedures.conventions import Parameter, describe, fixed_or_observed
from procedures.life_history import LengthAtMaturity
from procedures.observations import Observations
from procedures.rules.effort import AT_LEAST, Fleets, Step, scaled_effort, sets_effort
from procedures.rules.sizes_and_places import OverMaturity, keeping_from, sets_size_limit

TargetSpr = Annotated[float, Parameter("the SPR to aim for", above=0, below=1)]
_DATA = "an estimator that gives SPR"
_SOURCE = "DLMtool before its release 6.0.7, where the estimate came from LBSPR's age-structured model."


@describe(
    formula="v = SPR/target - 1\neffort = E (1 + 0.3 v^3 + 0.05 v), within largest_step of E\n" + AT_LEAST,
    data=_DATA,
    source=_SOURCE,
    uses=lambda settings: ["spr"],
    sets=sets_effort,
)
def spr_effort(
    seen: Observations, estimate: Estimate, *, target: TargetSpr = 0.4, largest_step: Step = 0.3, fleets: Fleets = None
) -> Advice:
    """Moves effort with the estimated SPR's distance from a target."""
    v = estimate.require("spr") / target - 1
    return scaled_effort(seen, 1 + 0.3 * v**3 + 0.05 * v, fleets, largest_step)


@describe(
    formula="No size limit until SPR < target. From then on, for good, LFR = multiplier L50 and LR5 = 0.95 LFR",
    data=f"{_DATA}, and L50",
    source=_SOURCE,
    uses=lambda settings: ["spr"],
    sets=sets_size_limit,
)
def spr_size_limit(
    seen: Observations,
    estimate: Estimate,
    *,
    target: TargetSpr = 0.4,
    length_at_50_maturity: LengthAtMaturity = "observed",
    multiplier: OverMaturity = 1.1,
    fleets: Fleets = None,
) -> Advice:
    """Brings in a minimum size once the estimated SPR is below a target."""
    is_limited = (seen.remembered("is_limited", lambda: 0.0) > 0) | (estimate.require("spr") < target)
    full = multiplier * fixed_or_observed(seen, length_at_50_maturity, "length_at_50_maturity")
    return keeping_from(np.where(is_limited, full, 0.0), fleets, memory={"is_limited": is_limited})
