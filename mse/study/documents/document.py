"""A table of settings that remembers which file and key each value came from."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.display import listed
from mse.files.text import read_toml

FORMAT_VERSION = 1
Key = Sequence[str | int]

# A table with one of these keys is a single value, which an override replaces whole.
_WHOLE_VALUES = {"start", "prior", "mean", "median", "low", "same_as", "file"}
_FORMULA_OR_TABLE = {"natural_mortality", "growth", "weight", "maturity", "selectivity"}
_TABLE = {"data", "by_age"}
_FORMULAS = ("at_last_age", "estimate_to_age", "inflection_point")
_BY_NAME = {"fleets", "indices", "compositions"}  # their keys are the user's own words
REMOVE = "remove"
_OF_MEMBERSHIP = {"like", "model", "extends", "model_weight", "model_set", "title", "description"}


@dataclass(frozen=True)
class Layer:
    file: Path
    prefix: tuple[str, ...]
    table: Mapping[str, Any]
    label: str = ""  # the name of one member of a grid
    chosen: tuple[tuple[Key, Any], ...] = ()  # the value that this member takes from each list


@dataclass(frozen=True)
class Document:
    table: dict[str, Any]
    layers: tuple[Layer, ...]  # the last one wins

    @classmethod
    def of(cls, table: Mapping[str, Any], file: Path, *prefix: str) -> "Document":
        return cls(dict(table), (Layer(file, prefix, table),))

    def under(self, override: "Document") -> "Document":
        return Document(merge(self.table, override.table), self.layers + override.layers)

    def member(self, table: dict[str, Any], label: str, chosen: Mapping[tuple[str | int, ...], Any]) -> "Document":
        """One combination of a grid."""
        *bases, own = self.layers
        return Document(table, (*bases, replace(own, label=label, chosen=(*own.chosen, *chosen.items()))))

    def error(self, key: str | Key, cause: str, cure: str = "") -> InputError:
        """Blames the last of the files that go furthest towards `key`, and says what else sets this case apart."""
        parts = [part for part in key.split(".") if part] if isinstance(key, str) else list(key)
        own = self.layers[-1]
        layer = max(reversed(self.layers), key=lambda layer: _depth(layer.table, parts))
        place, name = [*layer.prefix, *parts], own.label or "".join(own.prefix[-1:]) or own.file.name
        chosen = dict(own.chosen)
        if layer is not own:
            overrides = dict(_leaves({k: v for k, v in own.table.items() if k not in _OF_MEMBERSHIP}))
            if "like" in own.table:
                # The model above has passed the same checks, so the fault comes with what this one changes.
                near = {path: value for path, value in overrides.items() if list(path[:1]) == parts[:1]}
                suspects = near or overrides
                layer, place = own, [*own.prefix, *(next(iter(suspects)) if len(suspects) == 1 else ())]
                cause = f"{dotted(parts)}: {cause}" if parts else cause
                name += f", like {own.table['like']} but"
            chosen = overrides | chosen
        if settings := [f"{dotted(path)} = {_written(value)}" for path, value in chosen.items()]:
            cause = f"{cause.removesuffix('.')} (in {name} with {listed(settings)})"
        return InputError(cause, cure, layer.file, dotted(place))


def _leaves(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[Key, Any]]:
    for key, value in table.items():
        yield from _leaves(value, (*path, key)) if isinstance(value, Mapping) else [((*path, key), value)]


def _written(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:57]}..."


def dotted(parts: Key) -> str:
    """A key as users read it, with the items of a list counted from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).removeprefix(".")


def _depth(table: Any, parts: Key) -> int:
    if not parts or not isinstance(table, Mapping) or str(parts[0]) not in table:
        return 0
    return 1 + _depth(table[str(parts[0])], parts[1:])


def read_versioned(file: Path) -> dict[str, Any]:
    """A study or model file without its `format_version`, which is 1 where it is left out."""
    return without_version(read_toml(file), file)


def without_version(table: Mapping[str, Any], file: Path) -> dict[str, Any]:
    table = dict(table)
    version = table.pop("format_version", 1)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        cure = f"This release reads format {FORMAT_VERSION}; upgrade fishmse if the file is newer"
        raise InputError(f"{version!r} is not a known format", cure, file, "format_version")
    return table


def merge(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, except where they are one value or take another form."""
    merged = dict(base)
    for key, new in override.items():
        old = merged.get(key)
        if new == REMOVE and key in merged:
            del merged[key]
        elif isinstance(old, Mapping) and isinstance(new, Mapping):
            is_whole = not _same_form(key, old, new)
            merged[key] = merge({name: old[name] for name in old if not is_whole or new.get(name) == REMOVE}, new)
        else:
            merged[key] = new
    return merged


def _same_form(key: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    if key in _BY_NAME:
        return True
    if _WHOLE_VALUES & {*old, *new}:
        return False
    years = [[int(each) for each in table if each.isdecimal()] for table in (old, new)]
    if any(years):  # later years add to a table by year, and one that goes back to its start replaces it
        return all(years) and (key == "multipliers" or min(years[1]) > min(years[0]))
    if key not in _FORMULA_OR_TABLE:
        return True
    if _TABLE & set(new):
        return False
    if _TABLE & set(old):
        return set(new) <= {"multiplier", "by"}
    return not any(form in new and form not in old for form in _FORMULAS)
