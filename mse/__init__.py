"""fishmse: fisheries management strategy evaluation.

The names below are the whole public interface. Each loads on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import Any

from mse import namesakes

__version__ = "0.1.0"

_HOMES = {
    "InputError": "mse.errors",
    "StudyWarning": "mse.errors",
    "list_bundled": "mse.commands.list_bundled",
    "new": "mse.commands.new",
    "check": "mse.commands.check",
    "run": "mse.commands.run",
    "report": "mse.commands.report",
    "open_results": "mse.reports.results",
    "Results": "mse.reports.results",
    "tune": "mse.commands.tune.command",
    "stress": "mse.commands.stress.command",
    "reference_points": "mse.commands.reference_points.command",
    "fit": "mse.commands.fit.command",
    "advise": "mse.commands.advise.command",
    "import_assessment": "mse.commands.import_assessment",
    "export": "mse.commands.export",
    "import_ss3": "mse.commands.import_ss3",
    "dbsra": "mse.commands.dbsra_dcac.command",
    "dcac": "mse.commands.dbsra_dcac.command",
    "Observations": "procedures",
    "Advice": "procedures",
    "Estimate": "procedures",
    "Parameter": "procedures",
}
__all__ = sorted(_HOMES)

namesakes.load_ours_first()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    if _HOMES[name] not in ("mse.errors", "mse.commands.new"):  # these need neither of the other packages
        namesakes.refuse_any_loaded()
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
