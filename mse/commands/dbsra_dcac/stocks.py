"""Finds each stock's catches, and the inputs that a DLMtool data file or a table of stocks states for it."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from mse.errors import InputError, StudyWarning, suggest
from mse.exchange.dlmtool.data_file import is_dlmtool_file, read_dlmtool
from mse.files.tables import CatchHistory, TableSource, catch_reader, read_records
from mse.files.tables.data_frames import held_cells
from mse.study.documents.bundled import ROOT

FilePath = str | PathLike[str]
EXAMPLE = "groundfish"
MOST_STOCKS = 1_000
TABLE_OPTIONS = ("decimal", "sheet", "columns", "encoding", "missing")
_PRIORS = ("natural_mortality", "fmsy_over_m", "bmsy_over_k", "depletion", "delta")
_NUMBERS = ("age_at_maturity", *_PRIORS, *(f"{name}_sd" for name in _PRIORS))
_YEARS = {"assessment_year": "year", "dcac_first_year": "first_year", "dcac_last_year": "last_year"}


@dataclass(frozen=True)
class Stock:
    name: str
    years: np.ndarray  # (year,) consecutive
    catch: np.ndarray  # (year,) all fleets together
    units: str | None
    stated: Mapping[str, Any] = field(default_factory=dict)  # inputs that a file gives, by setting
    stated_in: str = ""  # the name of that file
    is_dlmtool: bool = False
    notes: tuple[str, ...] = ()  # what was read and what was ignored
    doubts: tuple[str, ...] = ()  # the reader's warnings

    @property
    def unused(self) -> list[str]:
        """The notes that a user should see even without a report: data passed over, or values assumed."""
        if self.is_dlmtool:
            return [note for note in self.notes if ": Assumed" in note or "rows" in note.lower()]
        return [note for note in self.notes if ": Ignored" in note and "column" in note]


def table_source(file: FilePath, options: Mapping[str, Any]) -> TableSource:
    try:
        return TableSource(file=Path(file), **options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"--{fault['loc'][0]} cannot be {fault['input']}", fault["msg"]) from None


def marks_only(options: Mapping[str, Any]) -> dict[str, Any]:
    """The table options that also serve a second file, which has its own sheets and columns."""
    return {name: value for name, value in options.items() if name not in ("sheet", "columns")}


def read_stocks(
    catch_file: FilePath, stock: str | None, stocks: FilePath | None, options: Mapping[str, Any], reads: Collection[str]
) -> tuple[list[Stock], bool]:
    """The stocks to run, and whether they are a whole table. `reads` names the settings that a file may supply."""
    is_example = str(catch_file) == EXAMPLE and not Path(catch_file).is_file()
    if is_example:
        folder = ROOT / "data" / EXAMPLE
        catch_file, stocks = folder / "catch.csv", stocks or folder / "stocks.csv"
    source = table_source(catch_file, options)
    if is_dlmtool_file(source):
        if stocks is not None:
            raise InputError("a DLMtool data file holds one stock", "Remove --stocks", catch_file)
        return [_from_dlmtool(source, stock, reads)], False
    reader = cache(partial(catch_reader, source))  # called where its warnings are kept
    if stocks is None:
        return [_from_table(source, reader, stock)], False

    columns = (
        dict.fromkeys(("stock", "name", "species"), str) | dict.fromkeys(_NUMBERS, float) | dict.fromkeys(_YEARS, int)
    )
    records = read_records(table_source(stocks, marks_only(options)), columns, required=["stock"])
    if not 1 <= len(records.rows) <= MOST_STOCKS:
        raise records.error(None, f"the table has {len(records.rows):,} stocks", f"Give 1 to {MOST_STOCKS:,}")
    rows: dict[str, dict[str, Any]] = {}
    for position, row in enumerate(records.rows):
        if rows.setdefault(row["stock"].casefold(), row) is not row:
            raise records.error(position, f"the stock {row['stock']} is repeated", "Keep one row for it")
    if stock is not None and stock.casefold() not in rows:
        known = (row["stock"] for row in rows.values())
        raise records.error(None, f"there is no stock '{stock}'", suggest(stock, known))
    name = Path(stocks).name
    notes = tuple(f"{name}: {line}" for line in records.description if line.startswith("Ignored"))
    notes = () if is_example and Path(stocks).parent == folder else notes
    found = []
    for row in rows.values() if stock is None else [rows[stock.casefold()]]:
        stated = {_YEARS.get(key, key): row[key] for key in (*_NUMBERS, *_YEARS) if row[key] is not None}
        found.append(_from_table(source, reader, row["stock"], stated, name, notes))
    return found, stock is None


def _from_table(
    source: TableSource,
    reader: Callable[[], Callable[[str | None], CatchHistory]],
    stock: str | None,
    stated: Mapping[str, Any] | None = None,
    stated_in: str = "",
    notes: tuple[str, ...] = (),
) -> Stock:
    with _kept_warnings() as doubts:
        history = reader()(stock)
    file = Path(source.file)
    notes = (*(f"{file.name}: {line}" for line in history.table.description), *notes)
    catch, units = history.catch.sum(axis=1), history.table.units
    name = stock or (file.stem if held_cells(file) is None else "the stock")
    return Stock(name, history.years, catch, units, stated or {}, stated_in, False, notes, tuple(doubts))


def _from_dlmtool(source: TableSource, stock: str | None, reads: Collection[str]) -> Stock:
    with _kept_warnings() as doubts:
        data = read_dlmtool(source, reads)
    file = Path(source.file)
    name = data.name or stock or file.stem
    if stock is not None and stock.casefold() != name.casefold():
        raise InputError(f"this file holds one stock, '{name}'", "Remove --stock", file)
    years, catch = data.catch_history()
    stated = {key: getattr(data, key) for key in _NUMBERS if getattr(data, key) is not None}
    if data.duration is not None:
        stated["first_year"] = int(years[-1]) - data.duration + 1
    notes = tuple(f"{file.name}: {line}" for line in data.description)
    return Stock(name, years, catch, data.units, stated, file.name, True, notes, tuple(doubts))


@contextmanager
def _kept_warnings() -> Iterator[list[str]]:
    """Hold back the reader's warnings, so that they reach the report as well as the terminal."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        yield texts
    texts += [str(warning.message) for warning in caught if warning.category is StudyWarning]
