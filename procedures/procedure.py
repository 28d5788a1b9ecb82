"""One pass through a procedure: the estimator, then each rule, then the limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from procedures.advice import ESTIMATED_QUANTITIES, Advice, Estimate, Event
from procedures.errors import SettingError
from procedures.limits import EmergencyCut, Limits
from procedures.observations import Available, Observations
from procedures.series import read_only

Memory = dict[tuple[str, str], np.ndarray]  # by owner (a step's key) and name
_FROZEN_ESTIMATE = "frozen estimate"


@dataclass(frozen=True)
class Step:
    """An estimator or a rule, with its settings."""

    key: str  # its place in the study file
    name: str
    function: Callable[..., Any]
    settings: Mapping[str, Any]
    inputs: tuple[str, ...] = ()


@dataclass
class Working:
    """What a pass builds up. Each array has one row per replicate."""

    tac: np.ndarray  # NaN where there is no usable advice
    base: np.ndarray  # the next decision's `last_tac`
    events: np.ndarray
    trace: dict[str, np.ndarray] = field(default_factory=dict)
    memory: Memory = field(default_factory=dict)  # only what this pass set
    by_year: dict[str, np.ndarray] = field(default_factory=dict)  # any `later_tacs` and `transfer` of the advice
    estimate: Estimate | None = None

    @classmethod
    def blank(cls, size: int) -> "Working":
        unknown = np.full(size, np.nan)
        return cls(unknown, unknown, np.zeros(size, dtype=np.uint16))

    def note(self, name: str, values: np.ndarray) -> None:
        while name in self.trace:  # two steps may trace the same name
            name += "_again"
        self.trace[name] = values

    def absorb(self, step: Step, result: Advice | Estimate) -> None:
        size = len(self.tac)
        for part in ("trace", "memory"):
            held = getattr(result, part)
            if not isinstance(held, Mapping) or not all(isinstance(name, str) for name in held):
                cure = f'Give {part}={{"name": values}}'
                raise SettingError(step.key, f"{step.name} returned a {part} that has no names", cure)
        for name, values in result.trace.items():
            self.note(name, _per_replicate(values, size, step, f"trace '{name}'"))
        for name, values in result.memory.items():
            self.memory[step.key, name] = _per_replicate(values, size, step, f"memory '{name}'", wide=True)
        if not (isinstance(result.events, int) and result.events == 0):
            self.events |= _per_replicate(result.events, size, step, "events").astype(np.uint16)

    def absorb_years(self, step: Step, advice: Advice, interval: int) -> None:
        """Takes up a path of TACs and any transfers. One bad value among them spoils the advice."""
        if "later_tacs" in self.by_year and advice.later_tacs is None:
            cause = f"{step.name} would discard the path of TACs that comes before it"
            raise SettingError(step.key, cause, "Make the rule that sets a path the last one")
        for name, years in (("later_tacs", interval - 1), ("transfer", interval)):
            if (given := getattr(advice, name)) is None:
                continue
            values = _per_replicate(given, len(self.tac), step, name, wide=True)
            if values.shape[1:] not in ((), (years,)):
                cause = f"{step.name} returned shape {values.shape} as its {name}"
                raise SettingError(step.key, cause, f"Return (replicate, {years}), with a column for each year")
            values = np.tile(values[:, None], years) if values.ndim == 1 else values
            is_valid = np.abs(values) <= 1 if name == "transfer" else ~np.isnan(_usable(values))
            self.by_year[name], self.tac = values, np.where(is_valid.all(1), self.tac, np.nan)


@dataclass(frozen=True)
class Procedure:
    description: str
    available: Available
    estimator: Step | None
    estimates_once: bool
    rules: tuple[Step, ...]
    limits: Limits
    emergency_cut: EmergencyCut | None
    forecasts: bool = False  # its estimator assesses the stock by age

    def apply(self, seen: Observations, last_tac: np.ndarray, memory: Memory) -> Working:
        """`last_tac` is the previous TAC itself, where `seen.last_tac` may be the level for reopening."""
        working = Working.blank(len(last_tac))
        estimate = None
        if self.estimator is not None:
            estimate = working.estimate = self._estimate(self.estimator, seen, memory, working)
            working.tac = _usable(estimate.ofl)
            working.events |= Event.ESTIMATION_FAILED.where(np.isnan(working.tac))
        for rule in self.rules:
            offered = {"estimate": estimate, "tac": read_only(working.tac)}
            inputs = {name: offered[name] for name in rule.inputs}
            result = rule.function(_with_memory(seen, memory, rule.key), **inputs, **rule.settings)
            advice = result if isinstance(result, Advice) else Advice(result)
            tac = _per_replicate(advice.tac, len(last_tac), rule, "advice")
            working.absorb(rule, advice)
            working.note("advice" if rule is self.rules[-1] else f"after_{rule.name.rpartition(':')[2]}", tac)
            working.tac = _usable(tac)
            working.absorb_years(rule, advice, seen.interval)
        self._limit(seen, last_tac, working)
        return working

    def _estimate(self, step: Step, seen: Observations, memory: Memory, working: Working) -> Estimate:
        size, forecast = len(working.tac), None
        if self.estimates_once and not seen.is_first_decision:
            quantities = {name: held for (owner, name), held in memory.items() if owner == _FROZEN_ESTIMATE}
            if not quantities:  # the estimator raised for every replicate
                quantities = dict.fromkeys((*ESTIMATED_QUANTITIES, "year"), np.full(size, np.nan))
        else:
            result = step.function(_with_memory(seen, memory, step.key), **step.settings)
            if not isinstance(result, Estimate):
                cause = f"{step.name} returned {type(result).__name__}, and an estimator returns an Estimate"
                raise SettingError(step.key, cause, "Return mse.Estimate(ofl=...)")
            working.absorb(step, result)
            forecast = None if self.estimates_once else result.forecast
            given = {name: getattr(result, name) for name in ESTIMATED_QUANTITIES}
            given["year"] = seen.last_data_year if result.year is None else result.year
            quantities = {
                name: read_only(_per_replicate(values, size, step, name))
                for name, values in given.items()
                if values is not None or name == "ofl"
            }
            if self.estimates_once:
                working.memory |= {(_FROZEN_ESTIMATE, name): values for name, values in quantities.items()}
        working.trace |= {name: values for name, values in quantities.items() if name != "year"}
        return Estimate(**quantities, forecast=forecast)  # type: ignore[arg-type]

    def _limit(self, seen: Observations, last_tac: np.ndarray, working: Working) -> None:
        working.base, events = self.limits.apply(working.tac, last_tac)
        working.tac = working.base
        later = working.by_year.get("later_tacs", np.empty((len(last_tac), 0)))
        for year in later.T:  # each year of a path is limited against the one before it
            year[:], more = self.limits.apply(year, working.base)
            working.base, events = year.copy(), events | more
        if (cut := self.emergency_cut) is not None:
            signal = cut.watched(seen, working.trace)
            fraction = cut.fraction(signal)
            working.note("before_cut", working.tac)
            working.note("cut_signal", signal)
            working.note("cut_fraction", fraction)
            working.tac = working.tac * (1 - fraction)
            later *= (1 - fraction)[:, None]
            events |= Event.EMERGENCY_CUT.where(fraction > 0)
            if cut.carry_forward:
                working.base = working.base * (1 - fraction)
        if self.limits.reopen is not None:
            events |= Event.REOPENED.where((last_tac == 0) & (working.tac > 0))
        working.events |= events


def _usable(tac: np.ndarray) -> np.ndarray:
    """Infinite and negative advice becomes NaN at once, before a later step or a limit can hide it."""
    return np.where((tac >= 0) & (tac < np.inf), tac, np.nan)


def _with_memory(seen: Observations, memory: Memory, key: str) -> Observations:
    own = {name: read_only(values) for (owner, name), values in memory.items() if owner == key}
    return replace(seen, memory=MappingProxyType(own)) if own else seen


def _per_replicate(values: Any, size: int, step: Step, what: str, wide: bool = False) -> np.ndarray:
    """A copy as floats with one row per replicate. Only memory may be `wide`, with further axes."""
    cure = "Return one number, or one for each replicate: the shape of seen.last_tac"
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.array(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise SettingError(step.key, f"{step.name} returned {type(values).__name__} as its {what}", cure)
    if array.ndim == 0:
        return np.full(size, array, dtype=float)
    if len(array) != size or (array.ndim > 1 and not wide):
        cause = f"{step.name} returned shape {array.shape} as its {what}, for {size} replicates"
        raise SettingError(step.key, cause, cure)
    return array.astype(float, copy=False)
