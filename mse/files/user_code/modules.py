"""Runs a user's files as one private package, so that two studies may each have their own `helper.py`."""

import builtins
import importlib
import sys
import threading
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any
from uuid import uuid4

from mse.files.text import read_text
from mse.files.user_code import inputs
from mse.files.user_code.inputs import Inputs

Sources = tuple[tuple[str, str], ...]

_loaded: dict[tuple[Path, Sources, str], "Modules"] = {}
_lock = threading.RLock()  # a Dask worker may have several threads


def modules_of(path: Path, sources: Sources, reading: str) -> "Modules":
    with _lock:
        if (path, sources, reading) not in _loaded:
            for key in [key for key in _loaded if key[2] != reading and not inputs.is_busy_elsewhere()]:
                _loaded.pop(key).unload()
            _loaded[path, sources, reading] = Modules(path, sources, reading)
        return _loaded[path, sources, reading]


def is_beside(name: str, folder: Path) -> bool:
    """Whether `import name` means something in `folder`. As in Python, a bare folder yields to any package."""
    if name == "mse" or inputs.is_ours(str((folder / name / "__init__.py").resolve())):
        return False
    if (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file():
        return True
    if name in sys.stdlib_module_names or name in inputs.OUR_PACKAGES or not (folder / name).is_dir():
        return False
    return getattr(PathFinder.find_spec(name), "origin", None) is None


class Modules:
    """Also the finder that Python's import system asks for them."""

    def __init__(self, path: Path, sources: Sources, reading: str) -> None:
        self.inputs = Inputs(path.parent, reading)
        self._path, self._sources = path, dict(sources)
        self._package = f"_mse_user_{uuid4().hex}"
        self._main = path.stem.replace(".", " ")  # a dot would make it a package
        self._is_own = {name.partition("/")[0].removesuffix(".py"): True for name in self._sources}
        self._is_own[path.stem] = False  # `random.py` may import random
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(import_module=self._import_module, __getattr__=importlib.__getattribute__)
        self.globals = {"__builtins__": vars(builtins) | {"__import__": self._import}, inputs.MARK: self.inputs}
        sys.modules[self._package] = module_from_spec(ModuleSpec(self._package, None, is_package=True))
        sys.meta_path.insert(0, self)

    def main(self) -> ModuleType:
        return importlib.import_module(f"{self._package}.{self._main}")

    def unload(self) -> None:
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        for name in [name for name in sys.modules if name.startswith(self._package)]:
            del sys.modules[name]
        self.inputs.forget_modules()

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != self._package:
            return None
        stem, folder = rest.replace(".", "/"), self._path.parent
        files = [self._path.name] if rest == self._main else [f"{stem}/__init__.py", f"{stem}.py"]
        for file in [each for each in files if each in self._sources] or files:
            if file in self._sources or self.inputs.finds(folder / file):
                loader = _Loader(name, str(folder / file), self, self._sources.get(file))
                within = [str(folder / stem)] if file.endswith("/__init__.py") else None
                return spec_from_file_location(name, folder / file, loader=loader, submodule_search_locations=within)
        if any(file.startswith(f"{stem}/") for file in self._sources) or (folder / stem).is_dir():
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(folder / stem)]
            return spec
        return None  # a compiled extension is left to Python

    def _private(self, name: str) -> str:
        top = name.partition(".")[0]
        if top not in self._is_own:
            with inputs.unwatched():
                self._is_own[top] = is_beside(top, self._path.parent)
        return f"{self._package}.{name}" if self._is_own[top] else name

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = self._private(resolve_name(name, package))
        if name.startswith(self._package):
            return importlib.import_module(name)
        with self.inputs.importing(name):
            return importlib.import_module(name)

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        if level:
            return builtins.__import__(name, globals, locals, fromlist, level)
        if (private := self._private(name)) != name:
            module = builtins.__import__(private, fromlist=fromlist)
            return module if fromlist else sys.modules[f"{self._package}.{name.partition('.')[0]}"]
        with self.inputs.importing(name):
            module = builtins.__import__(name, fromlist=fromlist)
        return self._importlib if module is importlib else module


class _Loader(SourceFileLoader):
    """Compiles the text that was read with the study, or else the file as it is now. No bytecode is kept."""

    def __init__(self, name: str, path: str, modules: Modules, text: str | None) -> None:
        super().__init__(name, path)
        self._modules, self._text = modules, text

    def get_code(self, fullname: str | None) -> CodeType:
        if self._text is None:
            self._modules.inputs.note("file", self.path)
        return compile(read_text(self.path) if self._text is None else self._text, self.path, "exec")

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(self._modules.globals)
        self._modules.inputs.own_files.add(self.path)
        exec(self.get_code(module.__name__), vars(module))
