"""Users' own Python functions, named as "file.py:function".

The source is read once, with that of the files beside it that it imports. Workers run that copy, so they
need no shared disk, and an edit during a run cannot mix two versions.
"""

import ast
import builtins
import hashlib
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from os.path import isdir, isfile
from pathlib import Path
from types import ModuleType
from typing import Any

from mse.errors import InputError, suggest
from mse.files.text import read_text

_DEEPEST_FOLDER = 4


@dataclass(frozen=True)
class UserCode:
    path: Path
    sources: tuple[tuple[str, str], ...]  # module names and their text, its own first
    fingerprint: str  # of the sources, and of the files beside them whose names they spell out

    def function(self, name: str) -> Callable[..., Any]:
        try:
            module = _module(self, self.sources[0][0])
        except (Exception, SystemExit) as error:
            frame = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"][:1]
            place = "".join(f"line {each.lineno}" for each in frame)
            cause = f"loading it raised {type(error).__name__}: {error}"
            raise InputError(cause, "Correct the code", self.path, place) from None
        if not callable(getattr(module, name, None)):
            own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
            raise InputError(f"there is no function '{name}'", suggest(name, own) if own else "Define it", self.path)
        return getattr(module, name)


def is_reference(name: str) -> bool:
    return ".py" in name or ":" in name


def read_reference(reference: str, folder: Path) -> tuple[UserCode, str]:
    """The code and the function's name."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"'{reference}' names no function", 'Write it as "file.py:function"')
    path = folder / file.replace("\\", "/")
    sources: dict[str, str] = {}
    texts: list[str] = []

    def gather(module: Path) -> None:
        text = sources[module.stem] = read_text(module)
        try:
            nodes = list(ast.walk(ast.parse(text)))
        except (SyntaxError, ValueError) as error:
            place = f"line {getattr(error, 'lineno', 1)}"
            raise InputError(f"this is not valid Python ({error.args[0]})", "Correct it", module, place) from None
        for node in nodes:
            imported = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for sibling in [node.module] if isinstance(node, ast.ImportFrom) else imported:
                if sibling not in sources and (path.parent / f"{sibling}.py").is_file():
                    gather(path.parent / f"{sibling}.py")
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                texts.append(node.value)

    gather(path)
    fingerprint = hashlib.sha256(repr((sources, hash_files_named(texts, path.parent))).encode()).hexdigest()
    return UserCode(path.resolve(), tuple(sources.items()), fingerprint), name


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    code, name = read_reference(reference, folder)
    return code.function(name)


def hash_files_named(texts: Iterable[str], folder: Path) -> list[str]:
    """Of the files that these pieces of text name, alone or joined, from `folder` or the working folder."""
    names, hashes = sorted({text for text in texts if text.strip("./\\")}), []
    folders = [folder, Path()]
    for _ in range(_DEEPEST_FOLDER):
        paths = [each / name for each in folders for name in names]
        for file in filter(isfile, paths):
            with suppress(OSError), file.open("rb") as content:
                hashes.append(hashlib.file_digest(content, "sha256").hexdigest())
        folders = list(dict.fromkeys(filter(isdir, paths)))
    return sorted(set(hashes))


@cache
def _module(code: UserCode, name: str) -> ModuleType:
    def import_beside(wanted: str, *arguments: Any, **options: Any) -> ModuleType:
        if wanted in dict(code.sources) and wanted != name:
            return sys.modules.get(_private_name(code, wanted)) or _module(code, wanted)
        return builtins.__import__(wanted, *arguments, **options)

    module = ModuleType(_private_name(code, name))
    module.__file__ = str(code.path.with_name(f"{name}.py"))
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_beside}
    sys.modules[module.__name__] = module  # dataclasses and type hints look for it there
    try:
        exec(compile(dict(code.sources)[name], module.__file__, "exec"), vars(module))
    except BaseException:
        del sys.modules[module.__name__]
        raise
    return module


def _private_name(code: UserCode, name: str) -> str:
    return f"_mse_user_{hash(code) % 2**64:x}_{name}"
