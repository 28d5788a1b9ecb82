"""Tables on standard output."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mse.files.display import printable

if TYPE_CHECKING:
    from mse.reports.short_form import ShortForm
    from mse.statistics import Summary

_WIDTH_OF_A_FILE = 10_000  # output that is piped or saved is never folded


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a table, with numbers rounded and set to the right. Text is never read as markup."""
    from rich.console import Console
    from rich.text import Text

    from mse.reports.short_form import rich_table

    table = rich_table(columns, [list(row) for row in rows])
    console = Console()
    if not console.is_terminal:
        console.width = _WIDTH_OF_A_FILE
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
    console.print()


def print_short_form(form: "ShortForm") -> None:
    print_table(form.table.columns, form.table.rows, form.table.caption)
    for paragraph in form.paragraphs:
        print(printable(paragraph))


def print_summary(summary: "Summary") -> None:
    """The main statistics of a run, then its answer in plain words."""
    from mse.reports.short_form import of_a_run

    print_short_form(of_a_run(summary))
