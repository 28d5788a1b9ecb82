"""A hash of a live function: its code, and every value, function, class and module that it refers to.

Installed libraries count by name and version. What cannot be looked into is noted, and work that used it is never
reused. Nothing in the hash depends on where the code was written, so it is the same in a later session.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from functools import reduce
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from mse.files.user_code.inputs import OUR_PACKAGES, TRANSPARENT, is_installed
from mse.files.user_code.records import state_of

_ATOMS = (type(None), type(...), bool, int, float, complex, str, range)
_INDIRECT = {"globals", "eval", "exec", "__import__", "import_module", "get_ipython"}
_NOT_CONTENT = {
    "__module__",
    "__qualname__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
}


def is_library(name: object) -> bool:
    """Whether a module is Python's, ours or an installed one, and so not the user's own."""
    if not isinstance(name, str) or name == "__main__":
        return False
    top = name.partition(".")[0]
    file = getattr(sys.modules.get(name), "__file__", None) or getattr(sys.modules.get(top), "__file__", None)
    return is_installed(file) if file else top in sys.stdlib_module_names


def library_name(value: Any) -> tuple[str, str] | None:
    """The module and name under which a library holds this very object."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not (isinstance(name, str) and isinstance(module, str) and is_library(module)):
        return None
    found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
    return (module, name) if found is value else None


def instructions_of(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions that are defined inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions_of(constant)


def outer_values(function: FunctionType) -> dict[str, Any]:
    """What the function takes from its module and from the functions around it, by name."""
    names = [each.argval for each in instructions_of(function.__code__) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not yet given a value
            continue
    return found


class Contents:
    def __init__(self, function: Any) -> None:
        self.unknown: set[str] = set()
        self.modules: set[str] = set()  # the user's own, which a worker may not have
        self._met: dict[int, tuple[int, Any]] = {}  # each is kept, so that its id is not given to another
        self._libraries: dict[str, str] = {}
        try:
            self.fingerprint = self._hash(function).hex()
        except RecursionError:
            self.fingerprint = ""
            self.unknown.add("uses a value that is nested too deeply")

    def _hash(self, value: Any) -> bytes:
        if type(value) in (*_ATOMS, bytes, bytearray):
            content = value if isinstance(value, bytes | bytearray) else ascii(value).encode()
            hashed = hashlib.sha256(type(value).__name__.encode())
            hashed.update(content)
            return hashed.digest()
        if id(value) in self._met:
            return hashlib.sha256(f"met {self._met[id(value)][0]}".encode()).digest()
        if type(value) not in (tuple, frozenset, CodeType):  # Python shares equal constants as it likes
            self._met[id(value)] = len(self._met), value
        hashed = hashlib.sha256(type(value).__name__.encode())
        for part in self._parts(value):
            hashed.update(self._hash(part))
        return hashed.digest()

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return list(value.items())
        if type(value) in (set, frozenset):
            return sorted(map(self._hash, value))
        if isinstance(value, CodeType):
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            return [value.co_code, value.co_consts, value.co_exceptiontable, counts, names]
        if isinstance(value, ModuleType):
            if is_library(value.__name__):
                return [value.__name__, self._library(value.__name__)]
            self.modules.add(value.__name__)
            return [(name, each) for name, each in list(vars(value).items()) if not name.startswith("__")]
        if callable(value) and (place := library_name(value)):
            return [place, self._library(place[0])]
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, type):
            if is_library(value.__module__):
                return [value.__module__, value.__qualname__, self._library(value.__module__)]
            self.modules.add(value.__module__)
            return [
                type(value),
                value.__bases__,
                *(item for item in vars(value).items() if item[0] not in _NOT_CONTENT),
            ]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        return self._of_object(value)

    def _of_function(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__, function.__annotations__]
        outer = outer_values(function)
        if is_library(home := function.__globals__.get("__name__")):  # such as a decorator's wrapper
            outer = {name: value for name, value in outer.items() if name in function.__code__.co_freevars}
            return [*parts, self._library(str(home)), vars(function), outer]
        self.modules.add(function.__module__)
        for each in instructions_of(function.__code__):
            if each.opname == "IMPORT_NAME":
                parts.append(self._imported(each.argval))
            elif each.opname.startswith("LOAD_") and each.opname != "LOAD_CONST" and each.argval in _INDIRECT:
                self.unknown.add(f"calls {each.argval}")
        return [*parts, vars(function), outer]

    def _imported(self, name: str) -> str:
        top = name.partition(".")[0]
        if is_library(top) or (top in TRANSPARENT and top not in sys.modules):
            return self._library(top)
        self.unknown.add(f"imports {name or 'a module'} as it runs")
        return ""

    def _of_object(self, value: Any) -> list[Any]:
        """By what pickling would keep of it."""
        try:
            if callable(value) and hasattr(value, "__wrapped__"):  # it may hold results from before a change
                self.unknown.add(f"uses {getattr(value, '__name__', 'a function')}, which keeps a cache")
                return [value.__wrapped__]
            if isinstance(value, np.ufunc) and vars(np).get(value.__name__) == value:
                return [value.__name__, self._library("numpy")]  # before NumPy 2.2 it cannot say so itself
            reduced = value.__reduce_ex__(4)
            if not isinstance(reduced, str):
                return [list(part) if isinstance(part, Iterator) and n > 2 else part for n, part in enumerate(reduced)]
            if is_library(home := getattr(value, "__module__", None) or type(value).__module__):
                return [home, reduced, self._library(home)]
        except Exception:  # each class refuses in its own way
            pass
        self.unknown.add(f"uses a {type(value).__name__}")
        return []

    def _library(self, module: str) -> str:
        """Its version. Ours is in every block's key already."""
        top = module.partition(".")[0]
        if top in sys.stdlib_module_names or top in OUR_PACKAGES:
            return ""
        if top not in TRANSPARENT:
            self.unknown.add(f"uses {top}, which may read files unseen")
        if top not in self._libraries:
            self._libraries[top] = state_of("package", top)
        return self._libraries[top]
