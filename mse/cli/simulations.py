"""`mse run`, `tune` and `stress`, which take the same options."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.terminal import print_short_form, print_summary
from mse.simulation.processes import head_start

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A study file or a bundled name.")]
Replicates = Annotated[int | None, typer.Option(metavar="N", help="Replaces the study's number of replicates.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replaces the study's seed.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to. Nothing in it is lost.")]


def _shared_options(
    study: StudyArgument,
    out: Out,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Processes to use. The results do not depend on it.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None: ...


def _simulation(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the shared options in the place of the command's `**options`, where Typer looks for them."""

    @wraps(command)
    def with_workers(**options: Any) -> None:
        with head_start(options["workers"]):
            command(**options)

    shared, own = (list(inspect.signature(each).parameters.values()) for each in (_shared_options, command))
    vars(with_workers)["__signature__"] = inspect.Signature(shared + own[:-1])
    with_workers.__annotations__ = command.__annotations__ | _shared_options.__annotations__
    return with_workers


@_simulation
def run(
    fresh: Annotated[bool, typer.Option("--fresh", help="Use no work from an earlier run.")] = False,
    trajectories: Annotated[int | None, typer.Option(metavar="N", help="Store only N replicates year by year.")] = None,
    **options: Any,
) -> None:
    """Test a study's procedures in closed loop, and write the results and a report."""
    print_summary(mse.run(fresh=fresh, trajectories=trajectories, **options)._summary)
    print(f"Report: {options['out'] / 'report.html'}")


@_simulation
def tune(**options: Any) -> None:
    """Find the parameter values at which procedures meet a goal, and write a tuned study."""
    result = mse.tune(**options)
    print_short_form(result._short_form())
    print(f"Tuned study: {result.study}", f"Report: {options['out'] / 'report.html'}", sep="\n")


@_simulation
def stress(**options: Any) -> None:
    """Sweep the size and timing of a regime shift, and find where each procedure fails."""
    print_short_form(mse.stress(**options)._short_form())
    print(f"Report: {options['out'] / 'report.html'}")
