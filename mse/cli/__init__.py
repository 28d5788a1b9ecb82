"""The `mse` command. Each subcommand is a thin call to a function that `mse` exports."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import mse
from mse.cli import advise, dbsra_dcac, export, fit, imports, reference_points, report, simulations, studies
from mse.errors import InputError, StudyWarning, out_of_memory
from mse.garbage import collect_seldom
from mse.interrupts import repeat_lost_interrupts

app = typer.Typer(
    help="Fisheries management strategy evaluation.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
app.command("list")(studies.list_bundled)
for command in (
    studies.new,
    studies.check,
    studies.schema,
    simulations.run,
    report.report,
    fit.fit,
    simulations.tune,
    simulations.stress,
    reference_points.reference_points,
    advise.advise,
    dbsra_dcac.dbsra,
    dbsra_dcac.dcac,
    imports.import_ss3,
    export.export,
):
    app.command()(command)
app.command("import")(imports.import_assessment)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fishmse {mse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None: ...


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        collect_seldom()
        repeat_lost_interrupts()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot print every name
    with warnings.catch_warnings():
        warnings.simplefilter("default", StudyWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="mse")
        except (InputError, MemoryError) as error:
            print(f"Error: {out_of_memory() if isinstance(error, MemoryError) else error}", file=sys.stderr)
            sys.exit(2)
