"""The commands that import an assessment."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.terminal import print_table

if TYPE_CHECKING:
    from mse.commands.import_assessment import ImportedAssessment

Out = Annotated[Path, typer.Option(help="The folder for the model, the study and the report.")]
StepsPerYear = Annotated[int | None, typer.Option(help="For a Stock Synthesis run whose years are quarters: 4.")]
FirstStep = Annotated[str | None, typer.Option(help="The year and season of such a run's first step, as 1952-1.")]
Text = str | None


def import_assessment(
    source: Annotated[Path, typer.Argument(help="A file or folder, whose format is known by its content.")],
    out: Out,
    object: Annotated[Text, typer.Option(help="Which of several: runs$stocks$cod, or a Lowestoft file.")] = None,
    indices: Annotated[Text, typer.Option(help="For FLR: the file or the object of the FLIndices.")] = None,
    curve: Annotated[Text, typer.Option(help="Fit this curve: hockey_stick, beverton_holt or ricker.")] = None,
    recruitment_years: Annotated[Text, typer.Option(help="Fit the curve to these recruits, as 1998-2014.")] = None,
    f_ages: Annotated[Text, typer.Option(help="The ages of Fbar, as 2-4. By default the file's.")] = None,
    first_age: Annotated[int | None, typer.Option(help="For ASAP and WHAM: the real age of the first class.")] = None,
    steps_per_year: StepsPerYear = None,
    first_step: FirstStep = None,
) -> None:
    """Turn an assessment into an operating model and a study.

    It reads Stock Synthesis, FLR, SAM, WHAM, ASAP, BAM, Lowestoft files and openMSE.
    """
    imported = mse.import_assessment(
        source,
        out=out,
        object=object,
        indices=indices,
        curve=curve,
        recruitment_years=recruitment_years,
        f_ages=f_ages,
        first_age=first_age,
        steps_per_year=steps_per_year,
        first_step=first_step,
    )
    _show(imported, out)


def import_ss3(
    report_file: Annotated[Path, typer.Argument(help="A Report.sso of Stock Synthesis 3.24 or 3.30.")],
    out: Out,
    steps_per_year: StepsPerYear = None,
    first_step: FirstStep = None,
) -> None:
    """Turn a Stock Synthesis run into an operating model and a study."""
    _show(mse.import_ss3(report_file, out=out, steps_per_year=steps_per_year, first_step=first_step), out)


def _show(imported: "ImportedAssessment", out: Path) -> None:
    from mse.exchange.imported import page

    if imported.comparisons:
        print_table(page.COMPARISON_COLUMNS, page.comparison_rows(imported.comparisons))
    print(imported.summary)
    if imported.needs_fit:
        print(f"To fit it: mse fit {out / 'model.toml'} --out {out / 'fit'}")
    print(f"See {out / 'report.html'}. To go on: mse run {imported.study} --out {out / 'results'}")
