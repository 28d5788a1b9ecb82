"""fishmse: fisheries management strategy evaluation.

The names below are the whole public interface. Each loads on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "InputError": "mse.errors",
    "StudyWarning": "mse.errors",
    "list_bundled": "mse.starting",
    "new": "mse.starting",
    "check": "mse.checking",
    "run": "mse.running.runner",
    "report": "mse.results",
    "open_results": "mse.results",
    "Results": "mse.results",
    "tune": "mse.tuning.command",
    "stress": "mse.stressing.command",
    "fit": "mse.fits.command",
    "advise": "mse.advice",
    "import_ss3": "mse.importers.stock_synthesis.command",
    "dbsra": "mse.catch_only.commands",
    "dcac": "mse.catch_only.commands",
    "Observations": "procedures",
    "Advice": "procedures",
    "Estimate": "procedures",
    "Parameter": "procedures",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
