"""A result as a short table and a few sentences, for the terminal and for Jupyter."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from mse.files.display import counted, format_cell, is_number, labelled, printable
from mse.reports.page import PageTable

if TYPE_CHECKING:
    from rich.table import Table

    from mse.statistics import Summary

_MOST_COLUMNS = 4  # of statistics, so that the table fits an ordinary terminal
_MOST_ROWS = 40
_HEADLINES = ("final_depletion", "AAV")
_WIDTH = 120  # letters


@dataclass(frozen=True)
class ShortForm:
    table: PageTable  # its caption is the title
    paragraphs: Sequence[str] = ()


class PrintsShort:
    """Gives a result its `repr`, as text and as Jupyter's HTML. A dataclass needs `repr=False`."""

    def _short_form(self) -> ShortForm:
        raise NotImplementedError

    def __repr__(self) -> str:
        from rich.console import Console

        form, console = _shortened(self._short_form()), Console(width=_WIDTH, force_jupyter=False, color_system=None)
        with console.capture() as table:
            console.print(rich_table(form.table.columns, form.table.rows))
        lines = [form.table.caption, *map(str.rstrip, table.get().splitlines()), "", *form.paragraphs]
        return "\n".join(map(printable, lines)).rstrip()

    def _repr_html_(self) -> str:
        def row(tag: str, cells: Sequence[Any]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(format_cell(cell))}</{tag}>" for cell in cells) + "</tr>"

        form = _shortened(self._short_form())
        body = "".join(row("td", cells) for cells in form.table.rows)
        return (
            f"<p><b>{escape(form.table.caption)}</b></p>"
            f"<table><thead>{row('th', form.table.columns)}</thead><tbody>{body}</tbody></table>"
            + "".join(f"<p>{escape(paragraph)}</p>" for paragraph in form.paragraphs)
        )


def _shortened(form: ShortForm) -> ShortForm:
    table, left_out = form.table, len(form.table.rows) - _MOST_ROWS
    if left_out <= 0:
        return form
    more = f"{counted(left_out, 'more row')} not shown."
    return ShortForm(PageTable(table.columns, table.rows[:_MOST_ROWS], table.caption), [more, *form.paragraphs])


def rich_table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> "Table":
    """Numbers are rounded and set to the right. Text is never read as markup."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, column in enumerate(columns):
        numeric = any(is_number(row[position]) for row in rows)
        table.add_column(Text(printable(column)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(format_cell(cell)) for cell in row))
    return table


def of_a_run(summary: "Summary") -> ShortForm:
    """The main statistics, then the answer in plain words."""
    from mse.reports.answer import answer
    from mse.reports.charts import trade_off_axes

    design, judged = summary.design, [one.statistic.name for one in summary.judgements]
    ranked = dict.fromkeys(
        [design.yield_statistic, *judged, trade_off_axes(summary)[1], *_HEADLINES, *summary.statistics]
    )
    shown = [summary.statistics[name] for name in ranked if name in summary.statistics][:_MOST_COLUMNS]
    rows = []
    for procedure, perfect in zip(design.procedures, design.perfect_information, strict=True):
        cells = [one.show_with_error(summary.estimate(one.name, procedure)) for one in shown]
        verdict = ["benchmark" if perfect else summary.outcome(procedure)] if judged else []
        rows.append([design.label(procedure), *cells, *verdict])
    columns = ["procedure", *(labelled(one.name, one.units) for one in shown), *["objectives"] * bool(judged)]
    scope = design.describe(design.main_scope)
    title = f"Results in {scope}, from {counted(design.replicates, 'replicate')} (standard errors in brackets)"
    return ShortForm(
        PageTable(columns, rows, title), [*(f"{one.name}: {one.title}" for one in shown), "", *answer(summary)]
    )
