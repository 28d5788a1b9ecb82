"""The labelled rows of a DLMtool data file, as single values and as series."""

import math
import re
from collections.abc import Callable

import numpy as np

from mse.files.tables import TableSource
from mse.files.tables.catch import MOST_YEARS
from mse.files.tables.cell_grid import Grid, Row, text_of
from mse.files.tables.cells import is_blank, is_number, number_reader, parse_year

INDEX_LABEL = re.compile(r"(spawning |vulnerable )?abundance index|index \d+")


def label_of(row: Row) -> str:
    return " ".join(text_of(next(cell for cell in row.cells if cell != "")).casefold().split())


class LabelledRows:
    """The labelled rows. Remembers which were asked for, so that the rest can be named."""

    def __init__(self, grid: Grid, source: TableSource, matters: Callable[[str], bool]) -> None:
        """A row that is repeated with other values is refused if its label `matters`, and otherwise left out."""
        self.grid, self._matters = grid, matters
        self.margin = min(next(n for n, cell in enumerate(row.cells) if cell != "") for row in grid.rows)
        self.by_label: dict[str, list[Row]] = {}
        self.used: set[str] = set()
        for row in grid.rows:
            is_header = [text_of(cell).casefold() for cell in row.cells[self.margin :]] == ["name", "data"]
            if row.at(self.margin) != "" and not is_header:
                self.by_label.setdefault(label_of(row), []).append(row)
        first = self.margin + 1
        series = [row for row in grid.rows if label_of(row) == "catch" or INDEX_LABEL.fullmatch(label_of(row))]
        cells = [(row, first) for row in grid.rows if label_of(row) not in ("name", "units", "year")]
        cells += [(row, column) for row in series for column in range(first, len(row.cells))]
        self.numbers = number_reader(grid, source, cells)

    def find(self, *labels: str) -> Row | None:
        """The row with any of these labels that has a value."""
        self.used.update(label.casefold() for label in labels)
        rows = [row for label in labels for row in self.by_label.get(label.casefold(), []) if self.filled(row)]
        for other in rows[1:]:
            if other.cells[self.margin + 1 :] != rows[0].cells[self.margin + 1 :]:
                if not self._matters(labels[0]):
                    return None
                cause = f"'{labels[0]}' is repeated from {self.grid.place(rows[0].number)} with other values"
                raise self.grid.error(cause, "Keep one of the rows", other.number)
        return rows[0] if rows else None

    def filled(self, row: Row) -> bool:
        return not all(map(is_blank, row.cells[self.margin + 1 :]))

    def text(self, label: str) -> str | None:
        row = self.find(label)
        return text_of(row.at(self.margin + 1)) or None if row else None

    def cell(self, row: Row, position: int, what: str, signed: bool = False) -> float:
        column = self.margin + 1 + position
        number = self.numbers.read(row, column, what)
        if number < 0 and (not signed or number <= -99):
            cure = f"Write NA if it is missing, or set missing = [{number:g}] (--missing={number:g})"
            raise self.grid.error(f"{what} is negative ({number:g})", cure, row.number, column)
        return number

    def single(self, *labels: str, signed: bool = False) -> float | None:
        """A row's first value. Notes and stray numbers may follow it."""
        row = self.find(*labels)
        number = math.nan if row is None else self.cell(row, 0, f"'{labels[0]}'", signed)
        return None if math.isnan(number) else number

    def whole(self, *labels: str) -> int | None:
        number, row = self.single(*labels), self.find(*labels)
        if row is None or number is None:
            return None
        if not number.is_integer():
            raise self.grid.error(f"'{labels[0]}' is {number:g}", "Write a whole number", row.number)
        return int(number)

    def years(self) -> np.ndarray:
        row = self.find("Year")
        if row is None:
            raise self.grid.error("the row 'Year' is missing or empty", "List the years of the catch in it")
        cells = row.cells[self.margin + 1 :]
        while len(cells) > 1 and not re.search(r"\d", text_of(cells[-1])):  # padding, or a note
            cells = cells[:-1]
        if len(cells) > MOST_YEARS:
            raise self.grid.error(f"the limit is {MOST_YEARS:,} years", "Check the row 'Year'", row.number)
        years = [parse_year(cell) for cell in cells]
        for position, year in enumerate(years):
            if year is None or year != (years[0] or 0) + position:
                raise self.grid.error(
                    f"'{text_of(cells[position])[:40]}' is not {'the next' if position else 'a'} year",
                    "List every year once, in order and with no gaps",
                    row.number,
                    self.margin + 1 + position,
                )
        return np.array(years)

    def series(self, label: str, years: np.ndarray) -> np.ndarray | None:
        row = self.find(label)
        if row is None:
            return None
        for column in range(self.margin + 1 + len(years), len(row.cells)):
            if is_number(row.cells[column]):
                cause = f"'{label}' has a value past the last year, {years[-1]}"
                raise self.grid.error(cause, "Add its year to the row 'Year'", row.number, column)
        return np.array([self.cell(row, n, f"'{label}' for {year}") for n, year in enumerate(years)])

    def series_cv(self, label: str, years: np.ndarray, values: np.ndarray) -> np.ndarray | None:
        """One CV for every year, or one for each year."""
        row = self.find(f"CV {label}")
        if row is None:
            return None
        cells = row.cells[self.margin + 1 :][: len(years)]
        given = np.array([is_number(cell) for cell in cells] + [False] * (len(years) - len(cells)))
        noted = any(not is_number(cell) and not is_blank(cell) for cell in cells[1:])
        later = ~np.isnan(values[1:])
        if given[0] and (noted or (given[1:] & later).sum() <= later.sum() / 2) and not given.all():
            return np.full(len(years), self.cell(row, 0, f"'CV {label}'"))
        return np.array([self.cell(row, n, f"'CV {label}' for {year}") for n, year in enumerate(years)])

    def unused(self) -> list[str]:
        rows = (row for label, rows in self.by_label.items() if label not in self.used for row in rows)
        labels = (text_of(row.at(self.margin)) for row in rows if self.filled(row))
        return list(dict.fromkeys(re.sub(r"^(CA[AL]) \d+$", r"\1 by year", label) for label in labels))
