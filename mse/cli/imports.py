"""The command that imports an assessment."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.terminal import print_table


def import_ss3(
    report_file: Annotated[Path, typer.Argument(help="A Report.sso of Stock Synthesis 3.24 or 3.30.")],
    out: Annotated[Path, typer.Option(help="The folder for the model, the study and the report.")],
) -> None:
    """Turn a Stock Synthesis run into an operating model and a study."""
    from mse.exchange.stock_synthesis import page

    imported = mse.import_ss3(report_file, out=out)
    print_table(page.COMPARISON_COLUMNS, page.comparison_rows(imported.comparisons))
    print(imported.summary)
    print(f"See {out / 'report.html'}. To go on: mse run {imported.study} --out {out / 'results'}")
