"""One pass through a procedure: the estimator, then each rule, then the limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from procedures.advice import ESTIMATED_QUANTITIES, Advice, Estimate, Event
from procedures.controls import KINDS, OWN_TACS, Controls, controls_in, out_of_range, value_of
from procedures.errors import SettingError
from procedures.limits import EmergencyCut, Limits
from procedures.observations import Available, Observations
from procedures.regulation import NOTHING_HELD, Held, Regulation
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
    sets: frozenset[str] = frozenset({"tac"})  # the families of controls that a rule may advise


@dataclass
class Working:
    """What a pass builds up. Each array has one row per replicate."""

    tac: np.ndarray  # NaN where there is no usable advice, and otherwise 0 in a procedure that sets no TAC
    base: np.ndarray  # the next decision's `last_tac`
    events: np.ndarray
    trace: dict[str, np.ndarray] = field(default_factory=dict)
    memory: Memory = field(default_factory=dict)  # only what this pass set
    by_year: dict[str, np.ndarray] = field(default_factory=dict)  # any `later_tacs` and `transfer` of the advice
    estimate: Estimate | None = None
    held: Held = NOTHING_HELD  # the other controls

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
    regulation: Regulation
    forecasts: bool = False  # its estimator assesses the stock by age

    @property
    def builds_on_last_tac(self) -> bool:
        """As far as its table shows."""
        changes = self.limits.largest_change, self.limits.largest_increase, self.limits.largest_decrease
        return changes != (None,) * 3 or any(rule.name == "target_slope" for rule in self.rules)

    def apply(self, seen: Observations, last_tac: np.ndarray, memory: Memory, held: Held) -> Working:
        """`last_tac` is the previous TAC itself, where `seen.last_tac` may be the level for reopening."""
        size = len(last_tac)
        working, estimate, has_tac = Working.blank(size), None, False
        controls: Controls = {}
        if self.estimator is not None:
            estimate = working.estimate = self._estimate(self.estimator, seen, memory, working)
            working.tac = _usable(estimate.spr if estimate.ofl is None else estimate.ofl)
            working.events |= Event.ESTIMATION_FAILED.where(np.isnan(working.tac))
            has_tac = estimate.ofl is not None and not any("estimate" in rule.inputs for rule in self.rules)
        for rule in self.rules:
            if "tac" in rule.inputs and estimate is not None and estimate.ofl is None and not has_tac:
                estimate.require("ofl")
            offered = {"estimate": estimate, "tac": read_only(working.tac)}
            inputs = {name: offered[name] for name in rule.inputs}
            result = rule.function(_with_memory(seen, memory, rule.key), **inputs, **rule.settings)
            advice = result if isinstance(result, Advice) else Advice(result)
            own = self._controls_of(rule, advice, controls, size)
            working.absorb(rule, advice)
            for key, values in own.items():
                working.note(f"advised_{key}", values)
            controls |= own
            if advice.tac is None and isinstance(result, Advice) and not self.regulation.is_one_tac:
                continue
            tac = _per_replicate(advice.tac, size, rule, "advice")
            if "tac" not in rule.sets:
                raise _undeclared(rule, "tac")
            if has_tac and rule is not self.rules[0] and not rule.inputs:
                raise SettingError(rule.key, f"{rule.name} would discard the TAC that comes before it", "Put it first")
            working.note("advice" if rule is self.rules[-1] else f"after_{rule.name.rpartition(':')[2]}", tac)
            working.tac, has_tac = _usable(tac), True
            working.absorb_years(rule, advice, seen.interval)
        if self.regulation.is_one_tac:
            if not self.rules and estimate is not None:
                estimate.require("ofl")
        else:
            self._regulate(working, controls, held, None if has_tac else last_tac)
        self._limit(seen, last_tac, held, working)
        return working

    def _controls_of(self, rule: Step, advice: Advice, earlier: Controls, size: int) -> Controls:
        try:
            given = list(controls_in(advice, self.available, self.regulation.area_groups))
        except SettingError as error:
            raise SettingError(rule.key, f"in the {error.key} of {rule.name}, {error.cause}", error.cure) from None
        for key, _ in given:
            for family in (KINDS[key.kind].family, *["tac"] * (key.kind in OWN_TACS)):
                if family not in rule.sets:
                    raise _undeclared(rule, family)
            if key in earlier or key in self.regulation.fixed:
                other = "an earlier rule" if key in earlier else "`controls`"
                raise SettingError(rule.key, f"{rule.name} sets {key}, and so does {other}", "Keep one of the two")
        return {key: _per_replicate(values, size, rule, str(key)) for key, values in given}

    def _regulate(self, working: Working, given: Controls, held: Held, standing_tac: np.ndarray | None) -> None:
        """Takes up the other controls. One bad value among them spoils the advice.

        `standing_tac` is the previous TAC, which holds where this pass has given none.
        """
        regulation, advised = self.regulation, held.advised | given
        is_bad = (working.events & np.uint16(Event.ESTIMATION_FAILED)) > 0
        is_bad = is_bad & (standing_tac is not None) | regulation.disagree(advised)
        for key, values in given.items():
            is_bad |= out_of_range(key, values)
        total, in_force = regulation.completed(advised, len(is_bad))
        if standing_tac is None and total is not None:
            raise SettingError("rule", "the advice has one TAC, and also TACs by fleet or area", "Give shares of it")
        if standing_tac is not None:
            working.tac = standing_tac if regulation.sets_tac else np.zeros(len(is_bad))
        if total is not None:
            working.tac = np.where(np.isnan(total), working.tac, total)
        working.tac, working.held = np.where(is_bad, np.nan, working.tac), Held(advised, {}, in_force)

    def _estimate(self, step: Step, seen: Observations, memory: Memory, working: Working) -> Estimate:
        size, forecast = len(working.tac), None
        if self.estimates_once and not seen.is_first_decision:
            quantities = {name: held for (owner, name), held in memory.items() if owner == _FROZEN_ESTIMATE}
            if not quantities:  # the estimator raised for every replicate
                quantities = dict.fromkeys((*ESTIMATED_QUANTITIES, "spr", "year"), np.full(size, np.nan))
        else:
            result = step.function(_with_memory(seen, memory, step.key), **step.settings)
            if not isinstance(result, Estimate):
                cause = f"{step.name} returned {type(result).__name__}, and an estimator returns an Estimate"
                raise SettingError(step.key, cause, "Return mse.Estimate(ofl=...)")
            working.absorb(step, result)
            forecast = None if self.estimates_once else result.forecast
            given = {name: getattr(result, name) for name in ESTIMATED_QUANTITIES}
            given["spr"] = result.spr
            given["year"] = seen.last_data_year if result.year is None else result.year
            quantities = {
                name: read_only(_per_replicate(values, size, step, name))
                for name, values in given.items()
                if values is not None or (name == "ofl" and result.spr is None)
            }
            if self.estimates_once:
                working.memory |= {(_FROZEN_ESTIMATE, name): values for name, values in quantities.items()}
        working.trace |= {name: values for name, values in quantities.items() if name != "year"}
        return Estimate(**quantities, forecast=forecast)  # type: ignore[arg-type]

    def _limit(self, seen: Observations, last_tac: np.ndarray, held: Held, working: Working) -> None:
        regulation = self.regulation
        working.base, events = (self.limits if regulation.sets_tac else Limits()).apply(working.tac, last_tac)
        bases, of_effort = regulation.limited(working.held.in_force, held.base)
        efforts, events = bases, events | of_effort
        working.tac = working.base
        later = working.by_year.get("later_tacs", np.empty((len(last_tac), 0)))
        for year in later.T:  # each year of a path is limited against the one before it
            year[:], more = self.limits.apply(year, working.base)
            working.base, events = year.copy(), events | more
        if (cut := self.emergency_cut) is not None:
            signal = cut.watched(seen, working.trace)
            fraction = cut.fraction(signal)
            if regulation.sets_tac:
                working.note("before_cut", working.tac)
            for key, effort in bases.items():
                working.note(f"{key}_before_cut", effort)
            efforts = {key: effort * (1 - fraction) for key, effort in bases.items()}
            working.note("cut_signal", signal)
            working.note("cut_fraction", fraction)
            working.tac = working.tac * (1 - fraction)
            later *= (1 - fraction)[:, None]
            events |= Event.EMERGENCY_CUT.where(fraction > 0)
            if cut.carry_forward:
                working.base, bases = working.base * (1 - fraction), efforts
        if self.limits.reopen is not None:
            events |= Event.REOPENED.where((last_tac == 0) & (working.tac > 0))
        for key, effort in efforts.items() if regulation.effort_limits.reopen is not None else ():
            events |= Event.REOPENED.where((value_of(held.base, key, 1.0) == 0) & (effort > 0))
        working.held = Held(working.held.advised, bases, working.held.in_force | efforts)
        working.events |= events


def _undeclared(rule: Step, family: str) -> SettingError:
    cause = f"{rule.name} sets {'a TAC' if family == 'tac' else family}, which the study does not expect of it"
    needed = ", ".join(f'"{each}"' for each in sorted({family} | (rule.sets - {"tac"})))
    cure = f"Give the procedure controls.set_by_rule = [{needed}]"
    return SettingError(rule.key, cause, cure + ', with "tac" too if it sets one' * (family != "tac"))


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
