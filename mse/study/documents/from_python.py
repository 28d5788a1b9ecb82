"""A study or model that is given as a dictionary, put into the terms of its file."""

import datetime
import inspect
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from mse.errors import InputError
from mse.files.tables.data_frames import hold, is_frame
from mse.files.user_code.given import GivenFunction
from mse.study.documents.bundled import Kind, find
from mse.study.documents.document import dotted, read_versioned, without_version

Given: TypeAlias = str | PathLike[str] | Mapping[str, Any]  # a file, a bundled name, or the content of a file
_Path = tuple[str | int, ...]
_FUNCTION_KEYS = {"procedures": ("rule", "estimator", "name"), "statistics": ("function",)}
_DEEPEST = 30


def read_given(given: Given, *kinds: Kind) -> tuple[dict[str, Any], Path]:
    """The table, and the file that messages name. A dictionary's stands in the working folder."""
    if isinstance(given, Mapping):
        is_study = "operating_models" in given or kinds == ("studies",)
        file = Path("<study>" if is_study else "<model>")
        return without_version(_Converter(file).converted(given, ()), file), file
    if not isinstance(given, str | PathLike):
        cure = "Give a TOML file, a bundled name, or a dictionary with the file's keys"
        raise InputError(f"a {type(given).__name__} is not one of the {' or '.join(kinds)} that can be read", cure)
    file = find(given, *kinds)
    return read_versioned(file), file


def is_from_python(file: Path) -> bool:
    return file.name in ("<study>", "<model>")


class _Converter:
    """Makes a copy, so that the caller's dictionary is never changed and a later edit of it changes no result."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._names: dict[_Path, list[str]] = {}  # of the functions in each procedure or statistic

    def _error(self, path: _Path, cause: str, cure: str) -> InputError:
        return InputError(cause, cure, self._file, dotted(path))

    def converted(self, value: Any, path: _Path) -> Any:
        key = next((part for part in reversed(path) if isinstance(part, str)), "")
        if len(path) > _DEEPEST:
            raise self._error(path[:3], "this nests too deeply, or holds itself", "Correct it")
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if value is None or isinstance(value, bool | int | float | str | datetime.date | datetime.time):
            return value
        if isinstance(value, PathLike):
            return os.fspath(value)
        if is_frame(value) and path[:1] != ("procedures",):
            if key in ("data", "file"):
                return hold(value, next((str(p) for p in reversed(path) if p not in ("data", "file")), "data"))
            if value.ndim == 2:
                return {"data": hold(value, key)}
        if is_frame(value) and value.ndim == 1:  # values in order, or else by their labels, such as years
            return self.converted(value.tolist() if key == "by_age" else value.to_dict(), path)
        if isinstance(value, Mapping):
            names = [self._key(name, path) for name in value]
            if path[:-1] == ("operating_models",) and "model" not in names:  # a model file's content, as it is
                names = ["model" if name == "extends" else name for name in names]
            if len(set(names)) < len(names):
                raise self._error(path, "a key is given both as a number and as text", "Keep one")
            return {name: self.converted(each, (*path, name)) for name, each in zip(names, value.values(), strict=True)}
        if isinstance(value, list | tuple | range):
            return [self.converted(each, (*path, position)) for position, each in enumerate(value)]
        if callable(value) and (keys := _FUNCTION_KEYS.get(str(path[0]))) and len(path) > 1:
            if len(path) == 2 and isinstance(path[1], str):
                return {keys[0]: self._function(value, path)}
            if key in keys:
                return self._function(value, path)
        cure = "Give a number, text, a list or a dictionary"
        cure += ". To hand your function anything else, use functools.partial" * (path[0] in _FUNCTION_KEYS)
        raise self._error(path, f"a {type(value).__name__} cannot be used here", cure)

    def _key(self, name: Any, path: _Path) -> str:
        if isinstance(name, str):
            return str(name)
        if isinstance(name, int | float | np.integer) and not isinstance(name, bool) and name % 1 == 0:
            return str(int(name))
        raise self._error(path, f"{name!r:.60} cannot be a key", "Give text, or a whole number such as a year")

    def _function(self, function: Callable[..., Any], path: _Path) -> GivenFunction:
        try:
            inspect.signature(function)
        except (TypeError, ValueError):
            raise self._error(path, "the arguments of this function cannot be read", "Wrap it in a lambda") from None
        plain = function.func if isinstance(function, partial) else function
        name = re.sub(r"\W", "", str(getattr(plain, "__name__", type(plain).__name__))).replace("lambda", "unnamed")
        taken = self._names.setdefault(path[:2], [])
        name = next(each for each in (name, *(f"{name}_{n + 2}" for n in range(len(taken)))) if each not in taken)
        taken.append(name)
        return GivenFunction.of(function, name)
