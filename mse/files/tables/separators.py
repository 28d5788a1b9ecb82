"""Splits a file into cells: guesses a CSV's separator, or chooses a workbook's sheet."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

from mse.errors import InputError, suggest
from mse.files import lowestoft
from mse.files.tables.cell_grid import MOST_CELLS, Grid, Row
from mse.files.tables.data_frames import held_cells
from mse.files.tables.source import TableSource
from mse.files.text import decode, read_bytes

MOST_ROWS = 1_048_576  # a full Excel sheet
MOST_COLUMNS = 5_000
LONGEST_CELL = 2_000
LONGEST_LINE = 500_000
OPENING_ROWS = 300  # the header must be among these

SPACES, WIDE_SPACES = " ", "  "
_SEPARATORS = ("\t", ";", ",", "|", SPACES, WIDE_SPACES)
_WORDS = {  # quoted text is one cell, and units in brackets stay with the header before them
    SPACES: re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[](?![\d.]+[,;])[^()\[\]]{0,40}[)\]])?)'),
    WIDE_SPACES: re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
}
_PLAIN: dict[int, str | None] = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))  # invisible
_PLAIN |= dict.fromkeys(map(ord, "\u00a0\u202f\u2009"), " ")
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width letters and digits
_CONTROLS = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f]")  # would reach the user's terminal


def read_grid(source: TableSource, fits: Callable[[Grid], bool]) -> Grid:
    """The file's cells, from the sheet or with the separator whose opening rows `fits` accepts.

    If none fits, the likeliest is returned, so that the caller can say what it lacks.
    """
    if (held := held_cells(source.file)) is not None:
        if source.sheet is not None:
            raise InputError("a data frame has no sheets", "Remove `sheet`", source.file)
        return Grid(source.file, list(_tidy(map(Row, count(1), held), source.file)), is_frame=True)
    content = read_bytes(source.file)
    if content.startswith(b"PK\x03\x04"):
        return _read_sheet(content, source, fits)
    if source.sheet is not None:
        raise InputError("this is a text file, with no sheets", "Remove `sheet` (--sheet)", source.file)
    text, encoding = decode(content, source.file, source.encoding)
    if not text.strip():
        raise InputError("the file is empty", "Check that it was saved", source.file)
    if text.count("\n") > MOST_ROWS or max(map(text.count, "\t;,|")) > MOST_CELLS:
        raise too_large(source.file)
    if max(map(len, text.split("\n"))) > LONGEST_LINE:
        cause = f"a line is past the limit of {LONGEST_LINE:,} characters"
        raise InputError(cause, "Check that it is the right file", source.file)
    if (listed := lowestoft.as_rows(text, source.file)) is not None:
        return Grid(source.file, [Row(*row) for row in listed], " ", encoding=encoding)
    separators: tuple[str, ...] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        separators, text = (declared[1],), text[declared.end() - 1 :]
    openings = []
    for separator in separators:
        try:
            rows = list(islice(_split(text, separator, source.file), OPENING_ROWS))
        except InputError:  # quotes can be unbalanced under the wrong separator
            continue
        openings.append(Grid(source.file, rows, separator, encoding=encoding))
    chosen = next((grid.separator for grid in openings if fits(grid)), None)
    chosen = chosen or next((mark for mark in separators if text.count(mark) >= text.count("\n") / 2), separators[0])
    return Grid(source.file, list(_split(text, chosen, source.file)), chosen, encoding=encoding)


def _read_sheet(content: bytes, source: TableSource, fits: Callable[[Grid], bool]) -> Grid:
    from mse.files.tables.workbook import open_workbook

    with open_workbook(content, source.file) as sheets:
        names = list(sheets)
        if source.sheet is not None:
            known = {str(n): name for n, name in enumerate(names, 1)} | {n.casefold(): n for n in names}
            name = known.get(str(source.sheet).casefold())
            if name is None:
                cure = suggest(str(source.sheet), names)
                raise InputError(f"there is no sheet '{source.sheet}'", cure, source.file)
            names = [name]
        openings = [
            Grid(source.file, list(islice(_tidy(sheets[name](), source.file), OPENING_ROWS)), sheet=name)
            for name in names
        ]
        fitting = [grid for grid in openings if fits(grid)] or [grid for grid in openings if grid.rows][:1]
        if not fitting:
            raise InputError("there is nothing to read", "Check the workbook and the sheet", source.file)
        name = str(fitting[0].sheet)
        if len(fitting) > 1:
            raise InputError(
                f"the table could be on sheet '{name}' or '{fitting[1].sheet}'",
                f'Choose one, as in sheet = "{name}" (--sheet "{name}")',
                source.file,
            )
        return replace(fitting[0], rows=list(_tidy(sheets[name](), source.file)))


def _split(text: str, separator: str, file: str | Path) -> Iterator[Row]:
    lines = io.StringIO(text)
    return _tidy(_words(lines, separator) if separator in _WORDS else _fields(lines, separator, file), file)


def _words(lines: io.StringIO, separator: str) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        words = islice(_WORDS[separator].finditer(line.rstrip("\n")), MOST_COLUMNS + 1)
        yield Row(number, [word[1] or word[2] or "" for word in words])


def _fields(lines: io.StringIO, separator: str, file: str | Path) -> Iterator[Row]:
    # A lone quote in a comment would otherwise swallow the lines after it.
    safe = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(safe, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A header or note may wrap, but a cell that holds further rows of numbers is a slip.
            if reader.line_num > number and re.search(
                rf"\n[^\n]{{0,200}}?{re.escape(separator)} ?\d", "\0".join(cells)
            ):
                raise csv.Error
            yield Row(number, list(cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "a quotation mark is never closed, or a cell is far too long",
            "Correct that line",
            file,
            f"line {number}",
        ) from None


def _tidy(rows: Iterator[Row], file: str | Path) -> Iterator[Row]:
    cell_count = 0
    for number, raw in rows:
        cell_count += len(raw)
        if cell_count > MOST_CELLS or number > MOST_ROWS:
            raise too_large(file)
        cells = [_clean(cell) if isinstance(cell, str) else cell for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if len(cells) > MOST_COLUMNS:
            raise too_large(file)
        if cells:
            yield Row(number, cells)


def _clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell[: 2 * LONGEST_CELL].translate(_PLAIN))
    if not cell.isprintable():
        cell = _CONTROLS.sub("", cell)
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):  # how exports keep Excel from reformatting a cell
        cell = cell[2:-1]
    elif cell.startswith("'"):  # how spreadsheets mark text, or a single-quoted cell
        cell = cell[1:].removesuffix("'")
    return cell if len(cell) <= LONGEST_CELL else cell[:LONGEST_CELL] + "..."


def too_large(file: str | Path) -> InputError:
    return InputError(
        f"the table is past the limit of {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells",
        "Save only the part that is needed",
        file,
    )
