"""A study or model for another folder, with its data frames and functions as files."""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.csv_writer import csv_text
from mse.files.paths import user_path
from mse.files.tables.data_frames import HeldTable
from mse.files.user_code.given import GivenFunction
from mse.files.user_code.writing import source_of
from mse.study.documents.document import FORMAT_VERSION, REMOVE

_Path = tuple[str, ...]
_LABELS = ("where", "columns")  # their keys are a table's own headers


def _mapped(value: Any, change: Callable[[Any, _Path], Any], path: _Path = ()) -> Any:
    if isinstance(value, Mapping):
        return {key: _mapped(entry, change, (*path, key)) for key, entry in value.items()}
    return [_mapped(entry, change, path) for entry in value] if isinstance(value, list) else change(value, path)


def moved(table: Mapping[str, Any], source: Path, target: Path | None) -> dict[str, Any]:
    """Its paths, which start at the folder `source`, as they are from `target`; or with None, whole."""

    def located(name: str, is_surely_a_file: bool) -> str:
        file = (source / user_path(name.replace("\\", "/"))).resolve()
        if not (is_surely_a_file or os.path.isfile(file)):  # noqa: PTH113  # a bundled name, or text that is no path
            return name
        try:
            return (file if target is None else Path(os.path.relpath(file, target.resolve()))).as_posix()
        except ValueError:  # on another Windows drive
            return file.as_posix()

    def change(value: Any, path: _Path) -> Any:
        if type(value) is not str or value == REMOVE or not value.isprintable() or set(path[-2:-1]) & set(_LABELS):
            return value
        if path[-1] in ("rule", "estimator", "name", "function") and ".py:" in value:
            file, _, function = value.rpartition(":")
            return f"{located(file, True)}:{function}"
        if path[-1] in ("data", "file", "model", "extends"):
            return located(value, path[-1] in ("data", "file") and path[0] not in ("procedures", "statistics"))
        return value

    return dict(_mapped(table, change))


def as_files(table: Mapping[str, Any], source: Path, file: Path, faults: list[InputError]) -> dict[str, str]:
    """The text of `file`, and of those to go beside it, by name. A function that cannot be written joins `faults`."""
    import tomli_w

    files: dict[str, str] = {}

    def beside(label: str, suffix: str, text: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", f"{file.stem}_{label}")[:80].lower()  # some systems ignore case
        names = (f"{stem}{f'_{n + 1}' * bool(n)}{suffix}" for n in range(len(files) + 1))
        name = next(name for name in names if files.setdefault(name, text) == text)
        return name

    def change(value: Any, path: _Path) -> Any:
        if isinstance(value, HeldTable):
            header, *rows = ([_shortest(cell) for cell in row] for row in value.cells)
            label = next((part for part in reversed(path) if part not in ("data", "file")), "data")
            return beside(label, ".csv", csv_text(list(map(str, header)), rows))
        if isinstance(value, GivenFunction):
            name = value.code.name
            try:
                return f"{beside(name, '.py', source_of(value.code.original, name))}:{name}"
            except InputError as error:
                faults.append(error)
                return str(value)
        return value

    written = _mapped(_without_none(moved(table, source, file.parent), ()), change)
    return {file.name: tomli_w.dumps({"format_version": FORMAT_VERSION, **written}), **files}


def _shortest(cell: str | float) -> str | float:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _without_none(value: Any, path: _Path, has_base: bool = False) -> Any:
    """TOML has no None. A procedure says "none", and a model leaves the key out or removes its base's."""
    if isinstance(value, list):
        return ["none" if entry is None else _without_none(entry, path, has_base) for entry in value]
    if not isinstance(value, Mapping):
        return value
    has_base = has_base or any(value.get(key) for key in ("model", "like", "extends"))
    own = next((each for each in (value.get("rule"), value.get("name")) if isinstance(each, GivenFunction)), None)
    defaults = inspect.signature(own.code.original).parameters if own else {}
    written = {}
    for key, entry in value.items():
        if entry is not None:
            written[key] = _without_none(entry, (*path, key), has_base)
        elif path[:1] == ("procedures",) and not (key in defaults and defaults[key].default is None):
            written[key] = "none"
        elif has_base and key not in ("model", "like", "extends"):
            written[key] = REMOVE
    return written
