"""`mse import-ss3`: `mse import` for one format."""

from os import PathLike
from pathlib import Path

from mse.commands.import_assessment import ImportedAssessment, cautions, write_import
from mse.errors import warn
from mse.exchange.choices import Choices
from mse.exchange.stock_synthesis.folders import read_run


def import_ss3(
    report_file: str | PathLike[str],
    *,
    out: str | PathLike[str],
    steps_per_year: int | None = None,
    first_step: str | None = None,
) -> ImportedAssessment:
    """Write a Stock Synthesis run as an operating model and a study, with a report on how well they agree.

    `report_file` is a Report.sso of release 3.24 or 3.30, or the folder that holds it.
    """
    choices = Choices(steps_per_year=steps_per_year, first_step=first_step)
    imported = write_import(read_run(Path(report_file), choices), Path(out))
    warn(*imported.notes, *cautions(imported.comparisons))
    return imported
