"""Controls other than one TAC: what they are called, and which values make sense.

Each is held as one array, (replicate,), under a `Key`. NaN stands for a control that a replicate has not been given.
"""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from procedures.advice import Advice
from procedures.errors import SettingError, nearest_or_choices
from procedures.observations import Available

Family = Literal["tac", "effort", "size_limit", "gear", "closure", "allocation"]
LEAST_EFFORT = 0.01  # that a built-in rule advises, as in DLMtool
_ROUNDING = 1e-3  # of shares that were typed


class Key(NamedTuple):
    kind: str
    fleet: str = ""  # empty for all fleets. A fleet's own value comes before that one
    place: str = ""  # an area, a group of areas, or a season's number

    def __str__(self) -> str:
        """As the `controls` of a study would name it."""
        return ".".join(filter(None, (self.fleet and f"fleets.{self.fleet}", self.kind, self.place)))


Controls = dict[Key, np.ndarray]
EFFORT = Key("effort")


class Kind(NamedTuple):
    family: Family
    unset: float  # the value that restricts nothing
    most: float = 1e300


KINDS = {
    "effort": Kind("effort", np.inf),
    "outside_tac": Kind("effort", 0.0, 1.0),
    "minimum_length": Kind("size_limit", 0.0),
    "full_retention_length": Kind("size_limit", 0.0),
    "maximum_length": Kind("size_limit", np.inf, np.inf),
    "gear_50": Kind("gear", 0.0),
    "gear_95": Kind("gear", 0.0),
    "closed_areas": Kind("closure", 0.0, 1.0),
    "closed_seasons": Kind("closure", 0.0, 1.0),
    "moved_effort": Kind("closure", 1.0, 1.0),
    "tac": Kind("allocation", np.nan),  # of one fleet
    "share": Kind("allocation", np.nan, 1.0),
    "area_tacs": Kind("allocation", np.nan),
    "area_shares": Kind("allocation", np.nan, 1.0),
}
OWN_TACS = ("tac", "area_tacs")
_OF_ALL_FLEETS = ("area_tacs", "area_shares", "fleets", "trace", "memory", "later_tacs", "transfer")
_FIELDS = [kind for kind in KINDS if kind != "outside_tac"]


def controls_in(
    advice: Advice, available: Available, groups: Mapping[str, Any], fleet: str = ""
) -> Iterator[tuple[Key, Any]]:
    """Every control that the advice states, but for one TAC of all fleets. `groups` are those of areas."""
    for kind in _FIELDS:
        given = getattr(advice, kind)
        if given is None or (kind == "tac" and not fleet):
            continue
        if kind == "share" and not fleet:
            raise SettingError(kind, "a share is one fleet's", "Give it under `fleets`")
        if kind.startswith("closed_"):
            yield from _closures(Key(kind, fleet), given, available)
        elif kind.startswith("area_"):
            places = list(groups or _areas(available, kind))
            _check_names(Key(kind), given if isinstance(given, Mapping) else None, places)
            if kind == "area_tacs" and (missing := [place for place in places if place not in given]):
                raise SettingError(kind, f"{missing[0]} has no TAC", "Give one for each, with 0 for none")
            yield from ((Key(kind, "", place), values) for place, values in given.items())
        elif refusal := available.refusals.get(f"{kind}/{fleet}"):
            raise SettingError(str(Key(kind, fleet)), *refusal)
        else:
            yield Key(kind, fleet), given
    for name, own in advice.fleets.items():
        check_fleet(name, available, f"fleets.{name}")
        if not isinstance(own, Advice):
            raise SettingError(f"fleets.{name}", "this is not an Advice", "Give, for example, Advice(effort=0.8)")
        for field in _OF_ALL_FLEETS:
            if (held := getattr(own, field)) is not None and not (isinstance(held, Mapping) and not held):
                raise SettingError(f"fleets.{name}", f"{field} is of all fleets", "Give it in the outer Advice")
        yield from controls_in(own, available, groups, name)


def check_fleet(name: str, available: Available, key: str) -> None:
    if not available.fleets:
        raise SettingError(key, "the operating models have different fleets", "Set the control for all fleets")
    if name not in available.fleets:
        raise SettingError(key, f"there is no fleet '{name}'", nearest_or_choices(str(name), available.fleets))


def _areas(available: Available, key: str) -> tuple[str, ...]:
    if not available.areas:
        raise SettingError(key, "the operating models have no areas, or different ones", "Give them the same areas")
    return available.areas


def _check_names(key: Key, names: Any, known: list[str]) -> None:
    word = "season" if key.kind == "closed_seasons" else "area"
    if names is None:
        raise SettingError(str(key), f"this does not name each {word}", f'Give, for example, {{"{known[0]}": 0.5}}')
    for name in map(str, names):
        if name not in known:
            raise SettingError(str(key), f"there is no {word} '{name}'", nearest_or_choices(name, known))


def _closures(key: Key, given: Any, available: Available) -> Iterator[tuple[Key, Any]]:
    """A list names what is shut, and a table gives the share that is. All else is open."""
    if key.kind == "closed_seasons" and not available.seasons:
        raise SettingError(str(key), "the operating models have different seasons", "Give them the same")
    is_area = key.kind == "closed_areas"
    places = list(_areas(available, str(key)) if is_area else map(str, range(1, available.seasons + 1)))
    shut = dict.fromkeys(given, 1.0) if isinstance(given, list | tuple) else given
    _check_names(key, shut if isinstance(shut, Mapping) else None, places)
    shut = {str(place): share for place, share in shut.items()}
    yield from ((key._replace(place=place), shut.get(place, 0.0)) for place in places)


def value_of(controls: Controls, key: Key, otherwise: float | None = None) -> Any:
    """A fleet's own value, or else that of all fleets, or else by default the one that restricts nothing."""
    value: Any = KINDS[key.kind].unset if otherwise is None else otherwise
    for source in dict.fromkeys((key._replace(fleet=""), key)):
        if source in controls:
            value = np.where(np.isnan(controls[source]), value, controls[source])
    return value


def out_of_range(key: Key, values: np.ndarray) -> np.ndarray:
    return ~((values >= 0) & (values <= KINDS[key.kind].most))


def contradictions(controls: Controls, available: Available, places: int) -> Iterator[tuple[Key, str, Any]]:
    """Each way in which controls can disagree: where to look, the cause, and the replicates in which they do."""
    families = {KINDS[key.kind].family for key in controls}
    for fleet in dict.fromkeys(key.fleet for key in controls if KINDS[key.kind].family in ("size_limit", "gear")):
        least, full, most, half, nearly_all = (
            value_of(controls, Key(kind, fleet))
            for kind in ("minimum_length", "full_retention_length", "maximum_length", "gear_50", "gear_95")
        )
        yield Key("maximum_length", fleet), "it is not above minimum_length", most <= least
        yield Key("full_retention_length", fleet), "it is below minimum_length", (full > 0) & (full < least)
        is_wrong = np.where(half > 0, nearly_all <= half, nearly_all > 0)
        yield Key("gear_95", fleet), "a new gear needs gear_50, and gear_95 above it", is_wrong
    if "allocation" not in families:
        return
    outside = sum(value_of(controls, Key("outside_tac", fleet)) for fleet in available.fleets)
    for kind, count in (("share", len(available.fleets) - outside), ("area_shares", places)):
        if keys := [key for key in controls if key.kind == kind]:
            total = sum(np.nan_to_num(controls[key]) for key in keys)
            is_whole = sum(~np.isnan(controls[key]) for key in keys) >= count
            is_wrong = (total > 1 + _ROUNDING) | (is_whole & (total < 1 - _ROUNDING))
            yield keys[0], "the shares do not add up to 1", is_wrong
