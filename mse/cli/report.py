"""`mse report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `mse run` wrote.")],
    study: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Take the statistics and objectives from this edited study."),
    ] = None,
    figures: Annotated[
        list[str] | None,
        typer.Option(metavar="FORMAT", help="Also save every figure in DIR/figures: png, svg or pdf."),
    ] = None,
) -> None:
    """Compute the statistics and write the report again, without simulating."""
    from mse.cli.terminal import print_summary
    from mse.commands.report import rewrite

    formats = [name.strip() for given in figures or [] for name in given.split(",")]
    print_summary(rewrite(folder, study, formats))
    print(f"Report: {(folder if folder.is_dir() else folder.parent) / 'report.html'}")
