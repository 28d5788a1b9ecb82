"""`mse reference-points`."""

from typing import Annotated

import typer

import mse
from mse.cli.simulations import Out, Replicates, Seed, StudyArgument
from mse.cli.terminal import print_table
from mse.files.display import printable


def reference_points(
    study: StudyArgument,
    out: Out,
    operating_model: Annotated[str | None, typer.Option(metavar="NAME", help="By default the study's first.")] = None,
    blim: Annotated[float | None, typer.Option(metavar="SSB", help="The limit spawning biomass.")] = None,
    replicates: Replicates = None,
    seed: Seed = None,
) -> None:
    """Simulate yield and risk against F, for Fmsy, its range, Flim and Fp05."""
    result = mse.reference_points(
        study, out, operating_model=operating_model, blim=blim, replicates=replicates, seed=seed
    )
    points = result.tables["reference_points"].drop(columns="meaning")
    print_table(list(points.columns), points.astype(object).where(points.notna(), None).values)
    print(printable(result.answer), f"Report: {out / 'report.html'}", sep="\n")
