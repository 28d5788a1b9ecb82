"""Tables on standard output."""

from collections.abc import Iterable, Sequence
from typing import Any

from mse.numbers import format_cell, is_number, printable

_WIDTH_OF_A_FILE = 10_000  # output that is piped or saved is never folded


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a table, with numbers rounded and set to the right. Text is never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, column in enumerate(columns):
        numeric = any(is_number(row[position]) for row in body)
        table.add_column(Text(printable(column)), justify="right" if numeric else "left", overflow="fold")
    for row in body:
        table.add_row(*(Text(format_cell(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = _WIDTH_OF_A_FILE
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
    console.print()
