"""What the rules on effort share, and the one that holds it constant."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from procedures.advice import Advice, Event
from procedures.controls import LEAST_EFFORT
from procedures.conventions import Parameter, Settings, describe
from procedures.observations import Observations

Fleets = Annotated[Sequence[str] | None, Parameter("the fleets that it governs; by default all", names="fleets")]
Multiplies = Annotated[
    Literal["tac", "effort"] | None, Parameter('with "effort", E takes the place of both A and the TAC')
]
Step = Annotated[float, Parameter("the largest change in effort, as a fraction", at_least=0, at_most=1)]
AT_LEAST = "Advised effort is at least 0.01"


def sets_effort(settings: Settings) -> list[str]:
    return ["effort"]


def sets_what_it_multiplies(settings: Settings) -> list[str]:
    return [settings["multiplies"] or "tac"]


def for_fleets(fleets: Sequence[str] | None, controls: Callable[[str], dict[str, Any]], **working: Any) -> Advice:
    """`controls(fleet)` for each fleet that is named, or else `controls("")` for all."""
    if not fleets:
        return Advice(**controls(""), **working)
    return Advice(fleets={fleet: Advice(**controls(fleet)) for fleet in fleets}, **working)


def scaled_effort(
    seen: Observations, factor: np.ndarray, fleets: Sequence[str] | None = None, within: float | None = None,
    **working: Any,
) -> Advice:  # fmt: skip
    """The previous effort times `factor`, which is held `within` a fraction of 1."""
    if within is not None:
        working["events"] = Event.CHANGE_LIMITED.where(np.abs(factor - 1) > within)
        factor = np.clip(factor, 1 - within, 1 + within)
    return for_fleets(
        fleets, lambda fleet: {"effort": np.maximum(seen.last_effort_of(fleet) * factor, LEAST_EFFORT)}, **working
    )


@describe(formula="effort = the stated one", data="none", source="DLMtool 6.0.7.", sets=sets_effort)
def current_effort(
    seen: Observations,
    *,
    effort: Annotated[float, Parameter("relative to the last historical year", at_least=0)] = 1.0,
    fleets: Fleets = None,
) -> Advice:
    """The same effort every year."""
    return for_fleets(fleets, lambda _: {"effort": effort})
