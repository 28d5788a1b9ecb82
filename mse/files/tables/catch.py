"""A catch history: every fleet's catch in every year, with no gap taken for a zero."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mse.errors import warn
from mse.files.tables.cell_grid import Row, text_of
from mse.files.tables.headers import has_role
from mse.files.tables.locating import Frame, read_frame
from mse.files.tables.source import TableSource
from mse.files.tables.table import Table, table_from

MOST_YEARS = 2_000
MOST_FLEETS = 500
_HIGH_CODES = (9999, 99999, 999999, 9999999)


@dataclass(frozen=True)
class CatchHistory:
    years: np.ndarray  # (year,) consecutive
    fleets: tuple[str, ...]  # in alphabetical order; ("all",) if the file names none
    catch: np.ndarray  # (year, fleet) in the table's units
    table: Table


def read_catch(source: TableSource, *, stock: str | None = None, within: Sequence[str] = ()) -> CatchHistory:
    """Read one stock's catches. `stock` chooses among several in the file.

    `within` names further keys that the table may have, such as season. `catch` is the sum over them.
    """
    return catch_reader(source, within)(stock)


def catch_reader(source: TableSource, within: Sequence[str] = ()) -> Callable[[str | None], CatchHistory]:
    """A function from a stock's name to its catches, which reads the file once for all stocks."""
    frame = read_frame(source, ["year", "fleet", "stock", *within], "catch")

    @cache
    def by_stock() -> dict[str, list[Row]]:
        column, groups = _stock_column(frame), defaultdict(list)
        for row in frame.rows if column is not None else ():
            groups[text_of(row.at(column or 0)).casefold()].append(row)
        return groups

    def read(stock: str | None) -> CatchHistory:
        if stock is None:
            return _history(frame, within)
        rows = by_stock().get(stock.casefold())
        if rows is None or len(rows) == len(frame.rows):
            return _history(_choose_stock(frame, stock), within)
        note = f"{len(frame.rows) - len(rows):,} rows of other stocks"
        return _history(replace(frame, rows=rows, totals=[], ignored=[*frame.ignored, note]), within)

    return read


def _history(frame: Frame, within: Sequence[str]) -> CatchHistory:
    try:
        table = table_from(frame, "catch", ["year"], ["fleet", "stock", *within], blank="declared")
    finally:  # several stocks explain any other fault, such as a blank in one that is not wanted
        _check_one_stock(frame)
    year = table.keys["year"]
    names = table.keys.get("fleet", np.full(len(year), "all"))
    fleets = sorted(set(names.tolist()), key=str.lower)
    if year[-1] - year[0] >= MOST_YEARS or len(fleets) > MOST_FLEETS:
        raise table.error(
            None,
            f"the catches span {year[0]} to {year[-1]} for {len(fleets)} fleet(s), "
            f"and the limits are {MOST_YEARS:,} years and {MOST_FLEETS} fleets",
            "Look for a mistyped year or a wrong column",
        )
    known = year[~np.isnan(table.values)]
    if not len(known):
        raise table.error(None, "every catch is missing", "Check the file and its missing-value codes")
    years = np.arange(known[0], known[-1] + 1)
    inside = (year >= years[0]) & (year <= years[-1])
    for record in np.flatnonzero(inside & np.isnan(table.values))[:1]:
        cure = "Fill it in: a catch history can have no gaps"
        raise table.error(int(record), f"the catch for {year[record]} is missing", cure)
    if not inside.all():
        note = f"Ignored: years before {years[0]} or after {years[-1]}, whose catch is marked as missing"
        table = replace(table, description=[*table.description, note])
        warn(f"{frame.source.file}: {note}.")

    catch = np.full((len(years), len(fleets)), np.nan)
    position = {fleet: n for n, fleet in enumerate(fleets)}
    places = year[inside] - years[0], np.array([position[name] for name in names[inside]])
    catch[places] = 0
    np.add.at(catch, places, table.values[inside])
    for row, column in np.argwhere(np.isnan(catch))[:1]:
        whose = "" if np.isnan(catch[row]).all() else f" for fleet {fleets[column]}"
        raise table.error(
            None,
            f"there is no catch{whose} in {years[row]}, though the years run from {years[0]} to {years[-1]}",
            "Add the row; write 0 only if nothing was caught"
            + (f". The fleets are {', '.join(fleets[:20])}" if whose else ""),
        )
    _warn_of_doubts(frame, table)
    return CatchHistory(years, tuple(fleets), catch, table)


def _stock_column(frame: Frame) -> int | None:
    chosen = frame.chosen("stock")
    named = [column for column, header in enumerate(frame.headers) if has_role(header, "stock")]
    return chosen if chosen is not None else next(iter(named), None)


def _choose_stock(frame: Frame, stock: str) -> Frame:
    column = _stock_column(frame)
    if column is not None:
        return frame.keep(column, stock)
    if frame.titled(stock) is None:
        raise frame.lacks("stock")
    columns = frame.source.columns | {"catch": stock}  # a column for each stock
    return replace(frame, source=frame.source.model_copy(update={"columns": columns}))


def _check_one_stock(frame: Frame) -> None:
    column = _stock_column(frame)
    if column is None:
        return
    rows = frame.rows
    for name, wanted in frame.source.where.items():
        by = column if name == "stock" else frame.titled(name)
        rows = rows if by is None else replace(frame, rows=rows).keep(by, wanted).rows
    stocks = list({str(row.at(column)).casefold(): row.at(column) for row in rows if row.at(column)}.values())
    if len(stocks) > 1:
        raise frame.grid.error(
            f"the file has {len(stocks)} stocks ({', '.join(map(str, stocks[:30]))})",
            f'Choose one, as in where = {{ stock = "{stocks[0]}" }} (--stock "{stocks[0]}")',
        ) from None


def _warn_of_doubts(frame: Frame, table: Table) -> None:
    doubts = []
    coded = np.isin(table.values, _HIGH_CODES)
    if coded.any() and np.nanmax(table.values[~coded], initial=0) < table.values[coded].max() / 3:
        record = int(np.flatnonzero(coded)[0])
        cause = f"{table.values[record]:.0f} was read as a catch, but looks like a code for a missing value"
        doubts.append(table.error(record, cause, "Check it"))
    counted = set(table.cells[:, 1].tolist())
    for column, header in enumerate(frame.headers):
        if "discard" in header.name and column not in counted and not frame.source.columns:
            cure = "If those fish die, add them to the catch"
            doubts.append(frame.error(f"the column '{header.text}' was not counted", cure, column))
    for doubt in doubts:
        warn(str(doubt))
