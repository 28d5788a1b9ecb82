"""The controls of one procedure, from decision to decision. Each holds until it is changed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from procedures.controls import EFFORT, OWN_TACS, Controls, Family, Key, contradictions, value_of
from procedures.errors import SettingError
from procedures.limits import Limits
from procedures.observations import Available


class Held(NamedTuple):
    advised: Controls  # the latest advice, before any limit
    base: Controls  # each effort after its limits: the next decision's `last_effort`
    in_force: Controls  # what the fleets meet

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Held":
        return Held(*({key: change(values) for key, values in part.items()} for part in self))

    def where(self, condition: np.ndarray, other: "Held") -> "Held":
        """These where the condition holds, and elsewhere the other."""
        return Held(
            *(
                {key: np.where(condition, own.get(key, np.nan), rest.get(key, np.nan)) for key in own | rest}
                for own, rest in zip(self, other, strict=True)
            )
        )


NOTHING_HELD = Held({}, {}, {})


@dataclass(frozen=True)
class Regulation:
    """All that is known of a procedure's controls before the run."""

    available: Available
    sets: frozenset[Family]  # by its rules or in its table
    by_rule: frozenset[Family]
    fixed: Mapping[Key, float] = field(default_factory=dict)
    area_groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    transfer: bool = False
    effort_limits: Limits = field(default_factory=Limits)

    @property
    def sets_tac(self) -> bool:
        return "tac" in self.sets

    @property
    def is_one_tac(self) -> bool:
        return self.sets == {"tac"}

    @property
    def places(self) -> dict[str, tuple[str, ...]]:
        """The areas of each place that may have a TAC of its own."""
        return dict(self.area_groups) or {area: (area,) for area in self.available.areas}

    def at_first(self, size: int) -> Held:
        """What holds if the very first decision gives no advice."""
        fixed = {key: np.full(size, value) for key, value in self.fixed.items()}
        return Held(fixed, {}, self.completed(fixed, size)[1])

    def disagree(self, advised: Controls) -> np.ndarray | bool:
        found = [where for _, _, where in contradictions(advised, self.available, len(self.places))]
        return np.logical_or.reduce(np.broadcast_arrays(*found)) if found else False

    def completed(self, advised: Controls, size: int) -> tuple[np.ndarray | None, Controls]:
        """The sum of any TACs by fleet or area, and the controls with what follows from them.

        Such TACs become shares of their sum, on which the limits then act. A fleet under no TAC and no limit on
        effort fishes at an effort of 1.
        """
        controls = {key: values for key, values in advised.items() if key.kind not in OWN_TACS}
        own, total = {key: advised[key] for key in sorted(advised) if key.kind in OWN_TACS}, None
        if own:
            total = self._as_shares(own, controls)
        if not self.sets_tac:
            controls[EFFORT] = value_of(controls, EFFORT, 1.0) + np.zeros(size)
        for key in [key for key in controls if key.kind == "outside_tac"]:
            effort = Key("effort", key.fleet)
            is_free = (controls[key] > 0) & np.isinf(value_of(controls, effort))
            controls[effort] = np.where(is_free, 1.0, controls.get(effort, np.nan))
        return total, controls

    def _as_shares(self, tacs: Controls, controls: Controls) -> np.ndarray:
        by_fleet = {key.kind == "tac" for key in tacs}
        share = "share" if True in by_fleet else "area_shares"
        if len(by_fleet) > 1 or any(key.kind == share for key in controls):
            cause = "the TAC is divided in two ways that cannot both hold"
            raise SettingError("controls", cause, "Give TACs by fleet or by area, and shares only of the other kind")
        total = np.asarray(sum(np.nan_to_num(values) for values in tacs.values()))
        count = sum(~np.isnan(values) for values in tacs.values())
        for key, values in tacs.items():
            controls[key._replace(kind=share)] = np.where(total > 0, values, values + 1) / np.where(
                total > 0, total, count
            )
        for fleet in self.available.fleets if True in by_fleet else ():
            if (is_outside := np.isnan(tacs.get(Key("tac", fleet), total * np.nan)) & (count > 0)).any():
                if "effort" not in self.sets:
                    cure = 'Give it a TAC too, or add "effort" to controls.set_by_rule'
                    raise SettingError("controls", f"the fleet {fleet} has no TAC, and so is managed by effort", cure)
                controls[Key("outside_tac", fleet)] = 1.0 * is_outside
        return np.where(count > 0, total, np.nan)

    def limited(self, controls: Controls, last: Controls) -> tuple[Controls, np.ndarray | int]:
        """Each effort after its limits, and the events. `last` holds the previous ones."""
        efforts: Controls = {}
        events: np.ndarray | int = 0
        for key, advice in controls.items():
            if key.kind == "effort":
                efforts[key], more = self._limits(key).apply(advice, value_of(last, key, 1.0) + np.zeros(len(advice)))
                events = events | more
        return efforts, events

    def _limits(self, effort: Key) -> Limits:
        """A stated effort stands where the limits have a rule's effort or a TAC to act on."""
        limits = self.effort_limits
        if "effort" in self.by_rule:
            return Limits() if effort in self.fixed else limits
        return Limits(cap=limits.cap, floor=limits.floor) if self.sets_tac else limits

    def with_effort(self, held: Held, effort: float, size: int) -> Held:
        """With the effort set from outside, as by the fallback. Short of a closure, a fleet's stated one stands."""
        if self.sets_tac and "effort" not in self.sets:
            return held
        everywhere = {EFFORT: np.full(size, effort)}
        stated = [key for key in self.fixed if key.fleet and effort > 0]
        base, in_force = (
            {key: values for key, values in part.items() if key.kind != "effort" or key in stated} | everywhere
            for part in (held.base, held.in_force)
        )
        return Held(held.advised, base, in_force)
