"""Limits that combine with any rule. They apply in this order: change, floor and cap, emergency cut."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from procedures.advice import Event
from procedures.conventions import Description, Parameter, Settings
from procedures.errors import SettingError, nearest_or_choices
from procedures.observations import Observations
from procedures.rules.target_slope import index_ratio


def _check_limits(settings: Settings) -> None:
    for name in ("largest_increase", "largest_decrease"):
        if settings["largest_change"] is not None and settings[name] is not None:
            raise SettingError(name, "largest_change already sets this limit", "Keep one of the two")
    if None not in (settings["floor"], settings["cap"]) and settings["floor"] > settings["cap"]:
        raise SettingError("floor", "the floor is above the cap", "Lower the floor or raise the cap")


@dataclass(frozen=True)
class Limits:
    """Holds the TAC near the previous one, and between a floor and a cap."""

    description: ClassVar = Description(
        formula="TAC = advice, held within [(1 - largest_decrease) A, (1 + largest_increase) A]\n"
        "TAC = min(cap, max(floor, TAC))",
        data="none",
        check=_check_limits,
    )

    largest_change: Annotated[
        float | None, Parameter("largest rise or fall at a decision, as a fraction", at_least=0, at_most=1)
    ] = None
    largest_increase: Annotated[float | None, Parameter("largest rise, as a fraction", at_least=0)] = None
    largest_decrease: Annotated[float | None, Parameter("largest fall, as a fraction", at_least=0, at_most=1)] = None
    cap: Annotated[float | None, Parameter("highest TAC", at_least=0)] = None
    floor: Annotated[float | None, Parameter("lowest TAC, short of an emergency cut", at_least=0)] = None
    reopen: Annotated[
        float | None, Parameter("stands in for a previous TAC of zero, so that a fishery can reopen", above=0)
    ] = None

    def base(self, last_tac: np.ndarray) -> np.ndarray:
        """The previous TAC as rules see it."""
        return last_tac if self.reopen is None else np.where(last_tac == 0, self.reopen, last_tac)

    def apply(self, tac: np.ndarray, last_tac: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limited TAC and the events, each (replicate,)."""
        events = np.zeros(len(tac), dtype=np.uint16)
        increase = self.largest_increase if self.largest_change is None else self.largest_change
        decrease = self.largest_decrease if self.largest_change is None else self.largest_change
        bounds = (
            (None if increase is None else (1 + increase) * self.base(last_tac), True, Event.CHANGE_LIMITED),
            # Not from `base`: a limit on decrease must not reopen a fishery that the rule would keep closed.
            (None if decrease is None else (1 - decrease) * last_tac, False, Event.CHANGE_LIMITED),
            (self.floor, False, Event.FLOORED),
            (self.cap, True, Event.CAPPED),
        )
        for bound, is_upper, event in bounds:
            if bound is not None:
                events |= event.where(tac > bound if is_upper else tac < bound)
                tac = np.minimum(tac, bound) if is_upper else np.maximum(tac, bound)
        return tac, events


def _check_cut(settings: Settings) -> None:
    if not settings["closure"] <= settings["full"] <= settings["start"]:
        raise SettingError("", "the thresholds are out of order", "Give closure <= full <= start")
    if (settings["targets"] is None) == (settings["signal"] is None):
        cure = 'Give either targets = { INDEX = level } or signal = "a value that the procedure traces"'
        raise SettingError("", "the cut needs exactly one thing to watch", cure)


@dataclass(frozen=True)
class EmergencyCut:
    """Cuts the TAC, beyond any other limit, when the indices or another signal are low."""

    description: ClassVar = Description(
        formula="r = mean over the indices of (mean I over mean_years) / target, or the signal\n"
        "D = 0                                  where r >= start\n"
        "D = size (start - r) / (start - full)  where full <= r < start\n"
        "D = size                               where closure <= r < full\n"
        "D = 1                                  where r < closure\n"
        "TAC = (1 - D) TAC",
        data="the indices in targets, or none",
        source="The defaults are those of Rademeyer and Butterworth's CMP2.",
        check=_check_cut,
    )

    targets: Annotated[
        Mapping[str, float] | None,
        Parameter("target level by index; the rule's own, if it has any", above=0, names="indices"),
    ] = None
    mean_years: Annotated[int, Parameter("years in each mean; the rule's own, with its targets", at_least=1)] = 5
    signal: Annotated[str | None, Parameter("a traced value to watch instead, such as depletion")] = None
    start: Annotated[float, Parameter("r below which the cut begins")] = 0.75
    full: Annotated[float, Parameter("r at which the cut reaches its size")] = 0.70
    size: Annotated[float, Parameter("the cut, as a fraction of the TAC", at_least=0, at_most=1)] = 0.3
    closure: Annotated[float, Parameter("r below which the fishery closes")] = 0.40
    carry_forward: Annotated[bool, Parameter("make the reduced TAC the next decision's base")] = False

    def watched(self, seen: Observations, trace: Mapping[str, np.ndarray]) -> np.ndarray:
        if self.targets is not None:
            return index_ratio(seen, self.targets, self.mean_years)
        if self.signal is None or self.signal not in trace:
            cure = nearest_or_choices(str(self.signal), trace)
            raise SettingError("emergency_cut.signal", f"the procedure traces no '{self.signal}'", cure)
        return trace[self.signal]

    def fraction(self, signal: np.ndarray) -> np.ndarray:
        """D, the share of the TAC that is cut; NaN where the signal is."""
        shortfall, width = self.start - signal, self.start - self.full
        ramp = (shortfall / width if width else np.sign(shortfall)).clip(0.0, 1.0)
        return np.where(signal < self.closure, 1.0, self.size * ramp)
