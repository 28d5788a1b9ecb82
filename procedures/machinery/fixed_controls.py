"""The `controls` table of a procedure: controls that stand for the whole run, beside any that its rules set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, ClassVar

import numpy as np

from procedures.advice import Advice
from procedures.controls import KINDS, OWN_TACS, Family, Key, check_fleet, contradictions, controls_in
from procedures.conventions import Description, Parameter
from procedures.errors import SettingError, nearest_or_choices
from procedures.limits import Limits
from procedures.machinery.settings import as_text, check_settings
from procedures.machinery.signatures import signature_of
from procedures.observations import Available
from procedures.regulation import Regulation

_SHARE = {"at_least": 0, "at_most": 1}


@dataclass(frozen=True)
class _ForAnyFleet:
    effort: Annotated[float | None, Parameter("E, relative to the last historical year", at_least=0)] = None
    minimum_length: Annotated[float | None, Parameter("shorter fish are thrown back", at_least=0)] = None
    full_retention_length: Annotated[
        float | None, Parameter("makes the minimum a curve, from 5% kept there to all here", at_least=0)
    ] = None
    maximum_length: Annotated[float | None, Parameter("longer fish are thrown back", above=0)] = None
    gear_50: Annotated[float | None, Parameter("a new gear, which catches half of this length", above=0)] = None
    gear_95: Annotated[float | None, Parameter("and 95% of this length", above=0)] = None
    closed_areas: Annotated[
        Sequence[str] | Mapping[str, float] | None, Parameter("their names, or the closed share of each", **_SHARE)
    ] = None
    closed_seasons: Annotated[
        Sequence[int] | Mapping[str, float] | None, Parameter("their numbers from 1, or the closed share of each")
    ] = None
    moved_effort: Annotated[
        float | None, Parameter("the share of displaced effort that goes to what is open; by default 1", **_SHARE)
    ] = None


@dataclass(frozen=True, kw_only=True)
class FleetControls(_ForAnyFleet):
    """One fleet's own controls, under `controls.fleets.NAME`. They come before those of all fleets."""

    description: ClassVar = Description(formula="As for `controls`", data="none")

    tac: Annotated[float | None, Parameter("its own TAC; fleets with none are then outside any", at_least=0)] = None
    share: Annotated[float | None, Parameter("of the TAC; fleets with none divide the rest as usual", **_SHARE)] = None
    outside_tac: Annotated[bool, Parameter("the TAC neither limits nor counts it, and it fishes by effort")] = False


@dataclass(frozen=True)
class FixedControls(_ForAnyFleet):
    """Effort, size limits, gear, closures and allocation that stand for the whole run."""

    description: ClassVar = Description(
        formula="Size limits, gear and closures apply first, then any TAC, then the limit on effort", data="none"
    )

    fleets: Annotated[Mapping[str, Any] | None, Parameter("a table of controls for each fleet that has its own")] = None
    area_tacs: Annotated[Mapping[str, float] | None, Parameter("a TAC for each area or group", at_least=0)] = None
    area_shares: Annotated[
        Mapping[str, float] | None, Parameter("of the TAC; those with none divide the rest as usual", **_SHARE)
    ] = None
    area_groups: Annotated[
        Mapping[str, Sequence[str]] | None, Parameter("groups of areas, which the two keys above then name")
    ] = None
    transfer: Annotated[bool, Parameter("pass what a fleet cannot take of the TAC to those that have room")] = False
    effort_cap: Annotated[float | None, Parameter("highest effort, where `cap` is the TAC's", at_least=0)] = None
    effort_floor: Annotated[float | None, Parameter("lowest effort, likewise", at_least=0)] = None
    set_by_rule: Annotated[Sequence[Family] | None, Parameter("what your own rule sets; by default only a TAC")] = None


def is_one_value(table: Any, path: Sequence[str | int]) -> bool:
    """Whether the list at `path` within `controls` is one value. A list of such lists is a grid."""
    for part in path:
        table = table[part]
    takes_list = bool(path) and (
        path[-1] in ("closed_areas", "closed_seasons", "set_by_rule") or path[0] == "area_groups"
    )
    return takes_list and not any(isinstance(item, list | Mapping) or item == "none" for item in table)


def _checked(table: Any, schema: type, available: Available, place: str) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise SettingError(place, f"{as_text(table)} cannot be used here", "Give a table, such as { effort = 0.8 }")
    return check_settings(table, signature_of(schema, skip=0), available, f"{place}.")


def read_controls(table: Any, available: Available) -> FixedControls:
    given = FixedControls(**_checked({} if table == "none" else table, FixedControls, available, "controls"))
    by_fleet = {}
    for name, own in (given.fleets or {}).items():
        check_fleet(name, available, f"controls.fleets.{name}")
        by_fleet[name] = FleetControls(**_checked(own, FleetControls, available, f"controls.fleets.{name}"))
    grouped = [area for areas in (given.area_groups or {}).values() for area in areas]
    for area in grouped:
        if area not in available.areas:
            cure = nearest_or_choices(area, available.areas)
            raise SettingError("controls.area_groups", f"there is no area '{area}'", cure)
    if given.area_groups and sorted(grouped) != sorted(available.areas):
        raise SettingError("controls.area_groups", "an area is in no group, or in two", "Put each in exactly one")
    return replace(given, fleets=by_fleet)


def _as_advice(given: _ForAnyFleet) -> Advice:
    shared = {each.name for each in fields(Advice)} & KINDS.keys()
    fleets = {name: _as_advice(own) for name, own in getattr(given, "fleets", {}).items()}
    return Advice(**{name: value for name, value in vars(given).items() if name in shared}, fleets=fleets)


def fixed_values(given: FixedControls, available: Available) -> dict[Key, float]:
    groups, fleets = given.area_groups or {}, given.fleets or {}
    try:
        fixed = dict(controls_in(_as_advice(given), available, groups))
    except SettingError as error:
        raise SettingError(f"controls.{error.key}", error.cause, error.cure) from None
    has_own_tacs = any(key.kind == "tac" for key in fixed)
    for name in available.fleets:
        is_stated = name in fleets and fleets[name].outside_tac
        if is_stated and fixed.keys() & {Key("tac", name), Key("share", name)}:
            raise SettingError(f"controls.fleets.{name}", "it is outside the TAC, and has a part of it", "Choose one")
        if is_stated or (has_own_tacs and Key("tac", name) not in fixed):
            fixed[Key("outside_tac", name)] = 1.0
    for key, value in fixed.items():
        if not 0 <= value <= KINDS[key.kind].most:
            raise SettingError(f"controls.{key}", f"{value:g} cannot be used here", "Give a share from 0 to 1")
    return fixed


def regulation_of(given: FixedControls, by_rule: set[Family], limits: Limits, available: Available) -> Regulation:
    fixed = fixed_values(given, available)
    sets = by_rule | {KINDS[key.kind].family for key in fixed}
    if own_tac := next((key for key in fixed if key.kind in OWN_TACS), None):
        if "tac" in by_rule:
            raise SettingError(f"controls.{own_tac}", "the procedure sets a TAC already", "Give shares of that one")
        sets.add("tac")
    divides = "allocation" in sets or given.transfer or any(key.kind == "outside_tac" for key in fixed)
    if divides and "tac" not in sets:
        raise SettingError("controls", "this divides a TAC, and the procedure sets none", "Add a rule that sets one")
    if available.fleets and all(Key("outside_tac", name) in fixed for name in available.fleets):
        raise SettingError("controls.fleets", "every fleet is outside the TAC", "Manage them by effort alone")
    if "tac" not in sets:
        sets.add("effort")
    if given.transfer:
        sets.add("allocation")
    for family in sorted(sets & available.refusals.keys()):
        place = next((f"controls.{key}" for key in fixed if KINDS[key.kind].family == family), "rule" * bool(by_rule))
        raise SettingError(place, *available.refusals[family])
    groups = {name: tuple(areas) for name, areas in (given.area_groups or {}).items()}
    effort_limits = _effort_limits(given, limits, sets)
    regulation = Regulation(
        available, frozenset(sets), frozenset(by_rule), fixed, groups, given.transfer, effort_limits
    )
    as_arrays = {key: np.array([value]) for key, value in fixed.items()}
    for key, cause, is_wrong in contradictions(as_arrays, available, len(regulation.places)):
        if np.any(is_wrong) and KINDS[key.kind].family not in by_rule:  # or a rule may give the rest
            raise SettingError(f"controls.{key}", cause, "Correct it")
    regulation.at_first(1)
    return regulation


def _effort_limits(given: FixedControls, limits: Limits, sets: set[Family]) -> Limits:
    """Limits on change are fractions, and hold for a rule's effort too. The levels are the TAC's where there is one."""
    own = {"cap": given.effort_cap, "floor": given.effort_floor}
    for name, level in own.items():
        if level is not None and "effort" not in sets:
            raise SettingError(f"controls.effort_{name}", "the procedure sets no effort", "Give controls.effort")
        if level is not None and "tac" not in sets and getattr(limits, name) is not None:
            raise SettingError(name, f"with no TAC, this is the same as controls.effort_{name}", "Keep one of the two")
    if "tac" in sets:
        limits = replace(limits, cap=None, floor=None, reopen=None)
    limits = replace(limits, **{name: level for name, level in own.items() if level is not None})
    if limits.cap is not None and limits.floor is not None and limits.floor > limits.cap:
        raise SettingError("controls.effort_floor", "the floor is above the cap", "Lower the floor or raise the cap")
    return limits
