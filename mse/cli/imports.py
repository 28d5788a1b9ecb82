"""The commands that import an assessment."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.terminal import print_table

if TYPE_CHECKING:
    from mse.commands.import_assessment import ImportedAssessment

Out = Annotated[Path, typer.Option(help="The folder for the model, the study and the report.")]


def import_assessment(
    source: Annotated[Path, typer.Argument(help="A file or folder, whose format is known by its content.")],
    out: Out,
    object: Annotated[str | None, typer.Option(help="Which of several in a file of R, as in runs$stocks$cod.")] = None,
) -> None:
    """Turn an assessment into an operating model and a study."""
    _show(mse.import_assessment(source, out=out, object=object), out)


def import_ss3(
    report_file: Annotated[Path, typer.Argument(help="A Report.sso of Stock Synthesis 3.24 or 3.30.")], out: Out
) -> None:
    """Turn a Stock Synthesis run into an operating model and a study."""
    _show(mse.import_ss3(report_file, out=out), out)


def _show(imported: "ImportedAssessment", out: Path) -> None:
    from mse.exchange.imported import page

    print_table(page.COMPARISON_COLUMNS, page.comparison_rows(imported.comparisons))
    print(imported.summary)
    print(f"See {out / 'report.html'}. To go on: mse run {imported.study} --out {out / 'results'}")
