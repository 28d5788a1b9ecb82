"""A user's own procedures.py or operating_models.py, which Python finds before fishmse's packages of those names."""

import sys
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

from mse.errors import InputError

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("operating_models", "procedures")


def load_ours_first() -> None:
    """A study can still name such a file, as in "procedures.py:steady": that needs no import."""
    for name in _PACKAGES:
        found = None if name in sys.modules else PathFinder.find_spec(name)
        if found and _is_foreign(found.origin, name) and (ours := PathFinder.find_spec(name, [str(_ROOT)])):
            module = sys.modules[name] = module_from_spec(ours)
            vars(module)["__getattr__"] = partial(_missing, name, found.origin)
            assert ours.loader is not None
            ours.loader.exec_module(module)


def refuse_any_loaded() -> None:
    load_ours_first()  # the working folder may have changed
    for name in _PACKAGES:
        if _is_foreign(file := getattr(sys.modules.get(name), "__file__", None), name):
            raise _clash(name, file)


def _is_foreign(file: str | None, name: str) -> bool:
    return file is not None and Path(file).resolve() != (_ROOT / name / "__init__.py").resolve()


def _missing(name: str, file: str | None, attribute: str) -> None:
    """Someone who asks our package for what it lacks is after their own."""
    if attribute.startswith("_") or PathFinder.find_spec(attribute, [str(_ROOT / name)]):
        raise AttributeError(f"module '{name}' has no attribute '{attribute}'")
    raise _clash(name, file)


def _clash(name: str, file: str | None) -> InputError:
    cause = f"fishmse has a package called '{name}' too, and Python can import only one of them"
    return InputError(cause, f"Rename yours, say to my_{name}, and start Python again", file)
