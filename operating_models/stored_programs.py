"""Keeps what JAX traced on disk. JAX's own cache spares the compiling, but it must trace a function to find it there.

A program's key holds the toolkit's source, the function, its static arguments and the shapes of the others.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.export


@dataclass
class Shelf:
    folder: Path | None = None  # nothing is kept without one
    version: str = ""  # of all the code that a program may depend on


SHELF = Shelf()
_OURS = ("operating_models.", "mse.")


class _Unnamed(Exception):
    """A value that another process could not tell from a different one."""


def _name(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if isinstance(value, tuple):
        return [_name(each) for each in value]
    if isinstance(value, partial):
        return _name((value.func, value.args, tuple(value.keywords.items())))
    if hasattr(value, "fingerprint"):
        return value.fingerprint
    if is_dataclass(value):
        return [_name(getattr(value, field)) for field in value.__dataclass_fields__]
    if getattr(value, "__module__", "").startswith(_OURS) and "<" not in getattr(value, "__qualname__", "<"):
        return f"{value.__module__}:{value.__qualname__}"
    raise _Unnamed


def _layout(tree: Any) -> Any:
    """Of arrays nested in tuples, lists and dictionaries, as JSON."""
    if isinstance(tree, dict) and all(isinstance(key, str) for key in tree):
        return {key: _layout(each) for key, each in tree.items()}
    if isinstance(tree, tuple | list):
        return [type(tree).__name__ if type(tree) in (tuple, list) else _name(type(tree)), *map(_layout, tree)]
    if tree is None or isinstance(tree, int):
        return tree
    raise _Unnamed


def _filled(layout: Any, arrays: list[Any]) -> Any:
    if isinstance(layout, dict):
        return {key: _filled(each, arrays) for key, each in layout.items()}
    if not isinstance(layout, list):
        return None if layout is None else arrays[layout]
    parts = [_filled(each, arrays) for each in layout[1:]]
    module, _, name = layout[0].rpartition(":")
    if not module:
        return parts if name == "list" else tuple(parts)
    return getattr(sys.modules[module], name)._make(parts)


def _numbered(tree: Any) -> Any:
    leaves, structure = jax.tree.flatten(tree)
    return _layout(jax.tree.unflatten(structure, range(len(leaves))))


def through_shelf(function: Callable[..., Any], name: str, static: int, *arguments: Any) -> Any:
    """`function(*arguments)` while JAX traces it: from the stored program, which is made if there is none."""
    arrays, structure = jax.tree.flatten(arguments[static:])
    shapes = [jax.ShapeDtypeStruct(each.shape, each.dtype, weak_type=jax.typeof(each).weak_type) for each in arrays]
    try:
        key = [SHELF.version, name, _name(arguments[:static]), _numbered(arguments[static:]), repr(shapes)]
    except _Unnamed:
        return function(*arguments)
    if SHELF.folder is None:
        return function(*arguments)
    path = SHELF.folder / hashlib.sha256(json.dumps(key).encode()).hexdigest()[:40]
    if (content := _read(path)) is None:
        layouts = []

        def flat(*leaves: Any) -> list[Any]:
            result = function(*arguments[:static], *jax.tree.unflatten(structure, leaves))
            layouts.append(_numbered(result))
            return jax.tree.leaves(result)

        flat.__name__ = name.rpartition(".")[2]
        try:
            program = jax.export.export(jax.jit(flat))(*shapes).serialize()
        except _Unnamed:
            return function(*arguments)
        _write(path, content := json.dumps(layouts[0]).encode() + b"\n" + program)
    layout, _, stored = content.partition(b"\n")
    return _filled(json.loads(layout), jax.export.deserialize(bytearray(stored)).call(*arrays))


def _read(path: Path) -> bytes | None:
    """None for a program that is absent or damaged."""
    with suppress(OSError):
        whole = path.read_bytes()
        if hashlib.sha256(whole[32:]).digest() == whole[:32]:
            return whole[32:]
    return None


def _write(path: Path, content: bytes) -> None:
    unfinished = path.with_suffix(f".{os.getpid()}")
    with suppress(OSError):  # a full or read-only cache only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(hashlib.sha256(content).digest() + content)
        unfinished.replace(path)
