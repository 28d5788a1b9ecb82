"""A table whose rows are things, such as stocks, with a column for each property."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mse.errors import InputError, suggest
from mse.files.tables.cell_grid import Grid, Row, text_of
from mse.files.tables.cells import NumberReader, number_reader
from mse.files.tables.headers import has_role, plain_words
from mse.files.tables.locating import read_frame, spoken
from mse.files.tables.source import TableSource
from mse.files.tables.table import where_column


@dataclass(frozen=True)
class Records:
    rows: list[dict[str, Any]]  # in the file's order; a blank cell or an absent column gives None
    description: list[str]
    origin: Grid = field(repr=False)  # without its rows
    row_numbers: list[int] = field(repr=False)
    unused: list[str] = field(repr=False)  # the other columns' headers
    found: list[str] = field(repr=False)  # of the columns that were asked for

    def error(self, row: int | None, cause: str, cure: str) -> InputError:
        """An error that names the file, and the line that `rows[row]` came from."""
        return self.origin.error(cause, cure, None if row is None else self.row_numbers[row])


def read_records(source: TableSource, columns: Mapping[str, type], required: Sequence[str]) -> Records:
    """Read the named columns as str, int or float. Those `required` must be filled in on every row."""
    for role in source.columns:
        if role not in columns:
            raise InputError(f"'{role}' is not a role in this table", suggest(role, columns), source.file)
    frame = read_frame(source, required or list(columns))
    for name, wanted in source.where.items():
        frame = frame.keep(where_column(frame, name), wanted)
    found: dict[str, int] = {}
    exact = {plain_words(role) for role in columns}
    for role in columns:
        named = [n for n, header in enumerate(frame.headers) if header.name == plain_words(role)]
        alike = [n for n, h in enumerate(frame.headers) if has_role(h, role) and h.name not in exact]
        column = frame.chosen(role) if role in source.columns else frame.only(named or alike, role)
        if column is not None:
            found[role] = column
        elif role in required:
            raise frame.lacks(role)
    numeric = [column for role, column in found.items() if columns[role] is not str]
    numbers = number_reader(frame.grid, source, ((row, n) for row in frame.rows for n in numeric), frame.rows)
    rows = []
    for row in frame.rows:
        record = dict.fromkeys(columns)
        for role, column in found.items():
            record[role] = _read(numbers, row, column, role, columns[role])
            if record[role] is None and role in required:
                raise frame.grid.error(f"the {spoken(role)} is missing", "Fill it in", row.number, column)
        rows.append(record)
    unused = [h.text for n, h in enumerate(frame.headers) if h.text and n not in found.values()]
    description = [f"Rows: {len(rows):,}", f"Columns: {', '.join(found)}"]
    if unused or frame.ignored:
        description.append("Ignored: " + "; ".join([f"column '{text}'" for text in unused] + frame.ignored))
    lines = [row.number for row in frame.rows]
    return Records(rows, description, replace(frame.grid, rows=[]), lines, unused, list(found))


def _read(numbers: NumberReader, row: Row, column: int, role: str, kind: type) -> str | float | None:
    if kind is str:
        return None if numbers.is_code(row.at(column)) else text_of(row.at(column)) or None
    number = numbers.read(row, column, f"the {spoken(role)}")
    if math.isnan(number):
        return None
    if kind is int and not number.is_integer():
        raise numbers.grid.error(f"the {spoken(role)} is {number:g}", "Write a whole number", row.number, column)
    return kind(number)
