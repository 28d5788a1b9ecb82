"""A file as rows of cells, before anything is known about the table in it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mse.errors import InputError

MOST_CELLS = 4_000_000

Cell = str | float  # a float only where a workbook stores a number; "" is an empty cell


class Row(NamedTuple):
    number: int  # as an editor or spreadsheet shows it
    cells: list[Cell]  # the last is never empty

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty."""

    file: str | Path
    rows: list[Row]
    separator: str | None = None  # None for a workbook or a data frame
    sheet: str | None = None
    encoding: str | None = None
    transposed: bool = False
    is_frame: bool = False

    def error(self, cause: str, cure: str, row: int | None = None, column: int | None = None) -> InputError:
        return InputError(cause, cure, self.file, self.place(row, column))

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """A row's number and a column's index, in the words of the program that the user will open."""
        position = None if column is None else column + 1
        if self.transposed:
            row, position = position, row
        if self.is_frame:  # as `iloc` counts rows
            return "" if not row else "the header" if row == 1 else f"row {row - 2} (counting from 0)"
        if self.sheet is not None and row and position:
            return f"sheet '{self.sheet}', cell {_letters(position)}{row}"
        parts = [
            self.sheet is not None and f"sheet '{self.sheet}'",
            row and f"{'line' if self.sheet is None else 'row'} {row}",
            position and f"column {position}",
        ]
        return ", ".join(part for part in parts if part)


def _letters(position: int) -> str:
    before, last = divmod(position - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
