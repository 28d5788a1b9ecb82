"""`mse list`, `new` and `check`."""

import json
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.errors import InputError, suggest


def list_bundled(
    procedure: Annotated[str | None, typer.Argument(help="Show this procedure in full.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Show every procedure in full.")] = False,
) -> None:
    """List the bundled studies, models and procedures."""
    from mse.commands.list_bundled import procedure_entries
    from mse.study.documents.bundled import titles

    entries = {entry.name: entry for entry in procedure_entries()}
    if procedure is not None:
        if procedure not in entries:
            raise InputError(f"there is no procedure '{procedure}'", suggest(procedure, entries))
        _print_entry(entries[procedure], full=True)
        return
    for heading, names in (("Studies", titles("studies")), ("Models", titles("models"))):
        print(heading, *(f"  {name:<24}{title}" for name, title in names.items()), "", sep="\n")
    for kind in ("rule", "estimator", "limit"):
        print(f"Procedures: {kind}s")
        for entry in entries.values():
            if entry.kind == kind:
                _print_entry(entry, full)
        print()
    print("`mse list NAME` gives a procedure's formula, parameters, data and source; `mse list --full` gives all.")


def _print_entry(entry: Any, full: bool) -> None:
    print(f"  {entry.name:<24}{entry.summary}")
    if full:
        parameters = [f"{each.name} = {each.default}: {each.meaning}" for each in entry.parameters]
        parts = {"Formula": entry.formula.splitlines(), "Parameters": parameters, "Data": [entry.data]}
        for heading, lines in (parts | {"Source": [entry.source]}).items():
            for number, line in enumerate(filter(None, lines)):
                print(f"    {'' if number else heading:<12}{line}")
        print()


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled study or model, or a DLMtool data file.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="An input that a DLMtool file lacks."),
    ] = None,
) -> None:
    """Copy a bundled study with its data, as a starting point."""

    given = {}
    for setting in settings or []:
        key, _, value = setting.partition("=")
        try:
            given[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            raise InputError(f"'{setting}' cannot be read", "Write it as in steepness=0.7", place="--set") from None
    file = mse.new(name, folder, settings=given)
    print(f"Wrote {file}. Edit it, then try: mse check {file}")


def check(
    study: Annotated[str, typer.Argument(metavar="STUDY|MODEL", help="A file or a bundled name.")],
) -> None:
    """Validate a study or a model, and say what was read."""

    print(mse.check(study))


def schema(model: Annotated[bool, typer.Option("--model", help="Of a model file instead.")] = False) -> None:
    """Print a JSON Schema of the study file, with which an editor completes and checks keys."""
    from mse.commands import schema

    print(json.dumps(schema.schema(model), separators=(",", ":")))
