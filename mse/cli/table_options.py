"""Options that settle what a table's file leaves ambiguous, for any command that names such a file."""

from typing import Annotated, Any

import typer

from mse.errors import InputError

_PANEL = "Reading the file"

Decimal = Annotated[
    str | None,
    typer.Option(help="The decimal mark, . or , where the file leaves it open.", rich_help_panel=_PANEL),
]
Sheet = Annotated[
    str | None,
    typer.Option(help="The sheet of a workbook, by name or counting from 1.", rich_help_panel=_PANEL),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=HEADER",
        help="The column with a role, as in catch=Landings. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(help="The text encoding, if not UTF-8, UTF-16 or Windows-1252.", rich_help_panel=_PANEL),
]
Missing = Annotated[
    list[str] | None,
    typer.Option(help="A code for a missing value, as in --missing=-999. May be repeated.", rich_help_panel=_PANEL),
]


def table_settings(
    decimal: str | None,
    sheet: str | None,
    column: list[str] | None,
    encoding: str | None,
    missing: list[str] | None,
) -> dict[str, Any]:
    """The options that were given, as keys of a `TableSource`."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal cannot be '{decimal}'", "Give a point or a comma")
    columns: dict[str, str] = {}
    for pair in column or ():
        role, _, header = (part.strip() for part in pair.partition("="))
        if not role or not header or role.lower() in columns:
            cure = 'Give each role once, with its header, as in --column "catch=Landings"'
            raise InputError(f"--column cannot be '{pair}'", cure)
        columns[role.lower()] = header
    given = {"decimal": decimal, "sheet": sheet, "columns": columns, "encoding": encoding, "missing": missing}
    return {name: value for name, value in given.items() if value}
