"""fishmse: fisheries management strategy evaluation.

The names below are the whole public interface. Each loads on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse import namesakes

if TYPE_CHECKING:  # editors and type checkers read these, and `_HOMES` says the same to Python
    from mse.commands.advise.command import advise
    from mse.commands.check import check
    from mse.commands.dbsra_dcac.command import dbsra, dcac
    from mse.commands.export import export
    from mse.commands.fit.command import fit
    from mse.commands.import_assessment import import_assessment
    from mse.commands.import_ss3 import import_ss3
    from mse.commands.list_bundled import list_bundled
    from mse.commands.load_and_save import load, save
    from mse.commands.new import new
    from mse.commands.reference_points.command import reference_points
    from mse.commands.report import report
    from mse.commands.run import run
    from mse.commands.stress.command import stress
    from mse.commands.tune.command import tune
    from mse.errors import InputError, StudyWarning
    from mse.reports.results import Results, open_results
    from procedures import Advice, Estimate, Observations, Parameter

__version__ = "0.1.0"

_HOMES = {
    "InputError": "mse.errors",
    "StudyWarning": "mse.errors",
    "list_bundled": "mse.commands.list_bundled",
    "new": "mse.commands.new",
    "load": "mse.commands.load_and_save",
    "save": "mse.commands.load_and_save",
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
__all__ = [
    "Advice",
    "Estimate",
    "InputError",
    "Observations",
    "Parameter",
    "Results",
    "StudyWarning",
    "advise",
    "check",
    "dbsra",
    "dcac",
    "export",
    "fit",
    "import_assessment",
    "import_ss3",
    "list_bundled",
    "load",
    "new",
    "open_results",
    "reference_points",
    "report",
    "run",
    "save",
    "stress",
    "tune",
]

namesakes.load_ours_first()


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    if _HOMES[name] not in ("mse.errors", "mse.commands.new"):  # these need neither of the other packages
        namesakes.refuse_any_loaded()
    return getattr(import_module(_HOMES[name]), name)


if not TYPE_CHECKING:  # or a checker would accept any name at all
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__
