"""Tables on standard output."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from mse.files.display import counted, format_cell, format_number, is_number, printable

if TYPE_CHECKING:
    from mse.statistics import Summary

_WIDTH_OF_A_FILE = 10_000  # output that is piped or saved is never folded
_MOST_COLUMNS = 4  # of statistics, so that the table fits an ordinary terminal
_HEADLINES = ("final_depletion", "AAV")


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


def print_summary(summary: "Summary") -> None:
    """The main statistics of a run, then its answer in plain words."""
    from mse.reports.answer import answer
    from mse.reports.cautions import cautions
    from mse.reports.charts import trade_off_axes

    design = summary.design
    ranked = [
        "mean_catch",
        *(one.statistic.name for one in summary.judgements),
        trade_off_axes(summary)[1],
        *_HEADLINES,
        *summary.statistics,
    ]
    names = [name for name in dict.fromkeys(ranked) if name in summary.statistics][:_MOST_COLUMNS]
    rows = []
    for procedure, perfect in zip(design.procedures, design.perfect_information, strict=True):
        estimates = [summary.estimate(name, procedure) for name in names]
        cells = [f"{format_number(one.value)} ({format_number(one.standard_error, 2)})" for one in estimates]
        verdict = ["benchmark" if perfect else summary.outcome(procedure)] if summary.judgements else []
        rows.append([design.label(procedure), *cells, *verdict])
    columns = ["procedure", *(summary.statistics[name].heading for name in names)]
    scope = design.describe(design.main_scope)
    title = f"Results in {scope}, from {counted(design.replicates, 'replicate')} (standard errors in brackets)"
    print_table(columns + ["objectives"] * bool(summary.judgements), rows, title)
    for name in names:
        print(printable(f"{name}: {summary.statistics[name].title}"))
    print()
    for paragraph in answer(summary):
        print(printable(paragraph))
    for caution in cautions(summary):
        print(f"Warning: {printable(caution)}", file=sys.stderr)
