"""Checks the keys of a study file against a function's parameters: names, types, ranges and data."""

import operator
from collections.abc import Mapping, Sequence
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from procedures.conventions import Parameter
from procedures.errors import SettingError, nearest_or_choices
from procedures.machinery.signatures import REQUIRED, Key, Signature
from procedures.observations import Available, DataKind

_BOUNDS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}
_WORDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text", NoneType: '"none"'}
_LISTS, _TABLES = (list, tuple, Sequence), (dict, Mapping)
_NO_MATCH = object()


def check_settings(
    given: Mapping[str, Any],
    signature: Signature,
    available: Available,
    place: str = "",
    other_keys: Sequence[str] = (),
) -> dict[str, Any]:
    """All the function's settings, defaults included. `place` starts each key in a message."""
    unknown = {name: value for name, value in given.items() if name not in signature.keys}
    if unknown and not signature.takes_any_key:
        name = next(iter(unknown))
        raise SettingError(
            place + name,
            "this key is not known here",
            nearest_or_choices(name, [*signature.keys, *other_keys]),
        )
    settings = {}
    for name, key in signature.keys.items():
        if name not in given and key.default is REQUIRED:
            meaning = f": {key.parameter.meaning}" if key.parameter.meaning else ""
            raise SettingError(place + name, "this key is missing", f"Give {allowed_values(key)}{meaning}")
        value = _checked_value(given[name], key, place + name) if name in given else key.default
        settings[name] = _with_data_checked(value, key, available, place + name)
    settings |= unknown
    description = signature.description
    try:
        if description.check:
            description.check(settings)
        if description.check_data:
            description.check_data(settings, available)
    except SettingError as error:
        raise SettingError((place + error.key).rstrip("."), error.cause, error.cure) from None
    if description.needs:
        needed = description.needs(settings)
        for kind in get_args(DataKind):
            for name in getattr(needed, kind):
                available.choose(kind, name, place.rstrip("."))
    return settings


def accepts_list(annotation: Any) -> bool:
    return any((get_origin(choice) or choice) in _LISTS for choice in _choices(annotation))


def item_annotation(annotation: Any, key: str | int) -> Any:
    """The annotation of what a table holds under a name, or a list at a position."""
    kinds = _TABLES if isinstance(key, str) else _LISTS
    containers = [choice for choice in _choices(annotation) if get_origin(choice) in kinds]
    return _item(containers[0]) if containers else Any


def allowed_values(key: Key) -> str:
    """For messages and the catalogue: 'a number above 0 or "none"'."""
    return _words(key.annotation, key.parameter)


def as_text(value: Any) -> str:
    """A setting as a study file would give it."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {as_text(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(as_text(item) for item in value) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return '"none"' if value is None else f'"{value}"' if isinstance(value, str) else str(value)


def _checked_value(value: Any, key: Key, place: str) -> Any:
    result = _converted(value, key.annotation, key.parameter)
    if result is _NO_MATCH:
        raise SettingError(place, f"{as_text(value)[:80]} cannot be used here", f"Give {allowed_values(key)}")
    return result


def _with_data_checked(value: Any, key: Key, available: Available, place: str) -> Any:
    kind, observed = key.parameter.names, key.parameter.observed
    if observed and value == "observed" and observed not in available.estimates:
        cause = f"the study does not generate the estimate '{observed}'"
        raise SettingError(place, cause, "Give a number here, or add that estimate to the study")
    if kind is None or (value is None and str not in _choices(key.annotation)):
        return value
    if value is None or isinstance(value, str):
        return available.choose(kind, value, place)
    if not value:
        raise SettingError(place, "this is empty", f"Name one or more of: {', '.join(getattr(available, kind))}")
    for name in value:
        available.choose(kind, name, place)
    return value


def _choices(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _item(container: Any) -> Any:
    arguments = get_args(container) or (Any,)
    return arguments[-1] if get_origin(container) in _TABLES else arguments[0]


def _converted(value: Any, annotation: Any, limits: Parameter) -> Any:
    choices = _choices(annotation)
    if NoneType in choices and (value is None or value == "none"):
        return None
    results = (_converted_to(value, choice, limits) for choice in choices if choice is not NoneType)
    return next((result for result in results if result is not _NO_MATCH), _NO_MATCH)


def _converted_to(value: Any, annotation: Any, limits: Parameter) -> Any:
    kind = get_origin(annotation) or annotation
    if kind is Literal:
        return value if value in get_args(annotation) else _NO_MATCH
    if kind in (float, int):
        return kind(value) if _is_number(value, limits) and (kind is float or value % 1 == 0) else _NO_MATCH
    if kind in (bool, str):
        return value if isinstance(value, kind) else _NO_MATCH
    if kind in _LISTS:
        if not isinstance(value, list | tuple):
            return _NO_MATCH
        items = [_converted(item, _item(annotation), limits) for item in value]
        return _NO_MATCH if _NO_MATCH in items else items if kind is list else tuple(items)
    if kind in _TABLES:
        if not isinstance(value, Mapping):
            return _NO_MATCH
        table = {name: _converted(item, _item(annotation), limits) for name, item in value.items()}
        return _NO_MATCH if _NO_MATCH in table.values() else table
    return value  # an annotation that a study file cannot express is the function's own business


def _is_number(value: Any, limits: Parameter) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        return False
    bounds = ((compare, getattr(limits, name)) for name, compare in _BOUNDS.items())
    return all(bound is None or compare(value, bound) for compare, bound in bounds)


def _words(annotation: Any, limits: Parameter) -> str:
    if len(choices := _choices(annotation)) > 1:
        return ", or ".join(_words(choice, limits) for choice in choices)
    kind = get_origin(annotation) or annotation
    if kind is Literal:
        return " or ".join(as_text(choice) for choice in get_args(annotation))
    if kind in (*_LISTS, *_TABLES):
        return f"a {'list' if kind in _LISTS else 'table'}, each item {_words(_item(annotation), limits)}"
    if kind in (float, int):
        bounds = {name.replace("_", " "): getattr(limits, name) for name in _BOUNDS}
        text = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
        return f"{_WORDS[kind]} {text}".strip()
    return _WORDS.get(kind, "any value")
