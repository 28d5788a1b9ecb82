"""The command that hands results to R."""

from pathlib import Path
from typing import Annotated

import typer

import mse


def export(
    results: Annotated[Path, typer.Argument(help="A folder that `mse run` wrote.")],
    to: Annotated[str, typer.Option(help="slick, for the Slick app; or flr, for FLR's stocks.")],
    out: Annotated[Path, typer.Option(help="The file to write, such as results.slick or stocks.rds.")],
    study: Annotated[str | None, typer.Option(help="For flr: the study, if it has moved since the run.")] = None,
) -> None:
    """Write a run for R: as a Slick object, or as FLR stocks."""
    print(f"Wrote {mse.export(results, to=to, out=out, study=study)}. Read it in R with readRDS().")
