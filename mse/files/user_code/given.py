"""A function that is given as itself, from a notebook or a script, where a study file would name one.

This process calls the function itself. Workers get a copy, with all of the user's own that it refers to.
"""

import functools
import inspect
import io
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, Self

from mse.errors import InputError
from mse.files.user_code.contents import Contents, is_library
from mse.files.user_code.inputs import MARK, Inputs, unwatched

PREFIX = "python:"
_IN_A_FILE = 'Use one worker, or put it in a file and name it as "file.py:function"'


class GivenCode:
    """What `UserCode` is for a file."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        contents = Contents(function)
        self.name, self.fingerprint = name, contents.fingerprint
        self._function: Callable[..., Any] | None = function
        self._modules, self._unknown = sorted(filter(None, contents.modules)), sorted(contents.unknown)
        self._packed: bytes | None = None

    @property
    def path(self) -> Path:
        return Path.cwd() / self.name

    @property
    def sources(self) -> tuple[tuple[str, str], ...]:
        return ((self.name, self.fingerprint),)

    @functools.cached_property
    def inputs(self) -> Inputs:
        """What it has read in this process."""
        return Inputs(Path.cwd(), self.fingerprint, self._unknown)

    @property
    def original(self) -> Callable[..., Any]:
        if self._function is None:
            try:
                with unwatched():
                    self._function = pickle.loads(self.packed())
            except Exception as error:
                cause = f"a worker cannot load the function {self.name} ({type(error).__name__}: {error})"
                raise InputError(cause, _IN_A_FILE) from None
        return self._function

    def function(self, _: str) -> Callable[..., Any]:
        """It has a frame of its own above it, by which the files that it opens are known to be its inputs."""
        function = self.original

        def call(*arguments: Any, **options: Any) -> Any:
            return function(*arguments, **options)

        marked = FunctionType(call.__code__, {MARK: self.inputs}, closure=call.__closure__)
        plain = function.func if isinstance(function, functools.partial) else function
        vars(marked).update(__wrapped__=function, description=getattr(plain, "description", None))
        marked.__doc__ = inspect.getdoc(plain)
        return marked

    def packed(self) -> bytes:
        if self._packed is None:
            try:
                self._packed = _by_value(self._function, self._modules)
            except Exception as error:
                raise InputError(f"the function {self.name} cannot be sent to workers ({error})", _IN_A_FILE) from None
        return self._packed

    def __getstate__(self) -> dict[str, Any]:
        self.packed()
        return {name: value for name, value in vars(self).items() if name != "inputs"} | {"_function": None}


class GivenFunction(str):
    """The reference "python:name", which carries its code. Results keep only the text."""

    code: GivenCode

    @classmethod
    def of(cls, function: Callable[..., Any], name: str) -> Self:
        reference = cls(PREFIX + name)
        reference.code = GivenCode(function, name)
        return reference

    def __deepcopy__(self, _: Any) -> Self:
        return self


def _by_value(function: Any, names: list[str]) -> bytes:
    """A worker may lack the user's modules, or have them as they are on disk and not as they are in this session."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if type(value) is type(functools.cache(len)) and not is_library(value.__module__):
                return _with_cache, (value.__wrapped__, value.cache_parameters())
            return super().reducer_override(value)

    names = [name for name in names if name not in cloudpickle.list_registry_pickle_by_value()]
    modules, packed = [sys.modules[name] for name in names if name in sys.modules], io.BytesIO()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(packed).dump(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def _with_cache(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)
