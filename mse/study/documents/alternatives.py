"""A list of values where one is expected stands for a named grid of alternatives."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

from mse.files.user_code.given import PREFIX
from mse.study.documents.document import Document

Path = tuple[str | int, ...]
LARGEST_GRID = 1000


def expand(name: str, document: Document, takes_list: Callable[[Path], bool]) -> dict[str, Document]:
    """The table for each combination, by its name: NAME_value, or with several lists NAME_keyvalue_keyvalue."""
    axes = dict(lists_in(document.table, (), takes_list))
    for path, values in axes.items():
        labels = [_label(path, values, n, "") for n in range(len(values))]
        if not values or len(set(labels)) < len(labels):
            raise document.error(path, "this list is empty or repeats a value", "Give each alternative once")
    size = math.prod(map(len, axes.values()))
    if size > LARGEST_GRID:
        raise document.error((), f"its lists make {size:,} combinations", f"Keep to {LARGEST_GRID:,} at most")

    grid = {}
    for choice in itertools.product(*(range(len(values)) for values in axes.values())):
        table, labels, taken = copy.deepcopy(document.table), [name], {}
        for (path, values), chosen in zip(axes.items(), choice, strict=True):
            assign(table, path, values[chosen])
            taken[path] = values[chosen]
            labels.append(_label(path, values, chosen, _key_word(path, list(axes)) if len(axes) > 1 else ""))
        label = "_".join(labels)
        if label in grid:
            raise document.error((), f"its lists give the name '{label}' twice", "Make the alternatives differ")
        grid[label] = document.member(table, label, taken)
    return grid


def assign(table: Any, path: Path, value: Any) -> None:
    for part in path[:-1]:
        table = table[part]
    table[path[-1]] = value


def lists_in(value: Any, path: Path, takes_list: Callable[[Path], bool]) -> Iterator[tuple[Path, list[Any]]]:
    if isinstance(value, Mapping):
        for key, entry in value.items():
            yield from lists_in(entry, (*path, key), takes_list)
    elif isinstance(value, list) and not takes_list(path):
        yield path, value
    elif isinstance(value, list):
        for position, entry in enumerate(value):
            if isinstance(entry, Mapping):
                yield from lists_in(entry, (*path, position), takes_list)


def _key_word(path: Path, paths: list[Path]) -> str:
    """The last key, or the whole path where another list has the same last key."""
    repeated = sum(other[-1] == path[-1] for other in paths) > 1
    return "_".join(str(part + 1 if isinstance(part, int) else part) for part in path[0 if repeated else -1 :])


def _label(path: Path, values: list[Any], position: int, key: str) -> str:
    value = values[position]
    if value is None or value == "none" or value is False:
        return f"no{key or path[-1]}"
    if path[0] == "controls" and isinstance(value, list):  # what is closed
        return key + "_".join(map(str, value)) if value else f"no{path[-1]}"
    if value is True:
        return key or str(path[-1])
    if isinstance(value, int | float):
        return f"{key}{value:.12g}"
    if path[-1] == "model" and isinstance(value, str):
        return PureWindowsPath(value).stem  # which takes either kind of slash
    return value.removeprefix(PREFIX) if isinstance(value, str) else f"{key}{position + 1}"
