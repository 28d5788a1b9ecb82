"""The source of a user's function, read once with that of the modules and packages beside it that it imports.

Workers run that copy, so they need no shared disk, and an edit during a run cannot mix two versions.
"""

import ast
import hashlib
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from uuid import uuid4

from mse.errors import InputError, suggest
from mse.files.paths import user_path
from mse.files.text import read_text
from mse.files.user_code.given import GivenCode, GivenFunction
from mse.files.user_code.inputs import Inputs, watching
from mse.files.user_code.modules import Modules, is_beside, modules_of

_reading = [uuid4().hex]


def read_afresh() -> None:
    """Code that is read from now on is also run anew, and so holds nothing that an earlier command gave it."""
    _reading[0] = uuid4().hex


@dataclass(frozen=True)
class UserCode:
    path: Path
    sources: tuple[tuple[str, str], ...]  # paths from its folder, and their text; its own first
    reading: str  # tells one command's copy from another's

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self.sources).encode()).hexdigest()

    @property
    def inputs(self) -> Inputs:
        """What it has read in this process."""
        return self._modules.inputs

    @property
    def _modules(self) -> Modules:
        return modules_of(self.path, self.sources, self.reading)

    def function(self, name: str) -> Callable[..., Any]:
        modules = self._modules
        try:
            with watching():
                module = modules.main()
        except (Exception, SystemExit) as error:
            frame = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"][:1]
            place = "".join(f"line {each.lineno}" for each in frame)
            cause = f"loading it raised {type(error).__name__}: {error}"
            raise InputError(cause, "Correct the code", self.path, place) from None
        if not callable(getattr(module, name, None)):
            own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
            raise InputError(f"there is no function '{name}'", suggest(name, own) if own else "Define it", self.path)
        modules.inputs.adopt(function := getattr(module, name))
        return function


Code = UserCode | GivenCode


def is_reference(name: str) -> bool:
    return ".py" in name or ":" in name


def read_reference(reference: str, folder: Path) -> tuple[Code, str]:
    """The code and the function's name."""
    if isinstance(reference, GivenFunction):
        return reference.code, reference.code.name
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"'{reference}' names no function", 'Write it as "file.py:function"')
    path = folder / user_path(file.replace("\\", "/"))
    sources: dict[str, str] = {}

    def gather(source: str) -> None:
        text = sources[source] = read_text(path.parent / source)
        try:
            tree = ast.parse(text)
        except (SyntaxError, ValueError) as error:
            place, cause = f"line {getattr(error, 'lineno', 1)}", f"this is not valid Python ({error.args[0]})"
            raise InputError(cause, "Correct it", path.parent / source, place) from None
        for parts in _imports(tree, PurePosixPath(source).parent.parts):
            for depth in range(len(parts) if parts and is_beside(parts[0], path.parent) else 0):
                stem = "/".join(parts[: depth + 1])
                for each in (f"{stem}/__init__.py", f"{stem}.py"):
                    if each not in sources and (path.parent / each).is_file():
                        gather(each)

    gather(path.name)
    return UserCode(path.parent.resolve() / path.name, tuple(sources.items()), _reading[0]), name


def _imports(tree: ast.AST, package: tuple[str, ...]) -> Iterator[list[str]]:
    """The dotted name, in parts, of everything that an import statement may load."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*start, *module, alias.name] for alias in node.names)


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    code, name = read_reference(reference, folder)
    return watching()(code.function(name))  # a rule in the same file may use what this one reads and keeps
