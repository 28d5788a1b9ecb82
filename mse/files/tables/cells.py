"""One cell as a number, a year, an age, a sex or a length bin."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mse.files.tables.cell_grid import Cell, Grid, Row, text_of
from mse.files.tables.source import Code, TableSource

LAST_YEAR = 9999
OLDEST_AGE = 500

_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", ".", "..", "?"}
_BLANKS |= {"-", "--", "\u2013", "\u2014"}
_SEXES = dict.fromkeys(("1", "f", "fem", "female", "females"), 1)
_SEXES |= dict.fromkeys(("2", "m", "mal", "male", "males"), 2)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("'\u2019", " "))
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other} ]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_EDGE = r"(\d{1,9}(?:[.,]\d+)?)"
_BIN = re.compile(
    rf"(?:length|len|bin|l|x|>=|\u2265)?[ _.]?[\[(]?{_EDGE}"
    rf"(?: ?(?:-|to|_|;) ?{_EDGE}[\])]?)? ?(?:cm|mm)?\+?"
)


def parse_number(cell: Cell, decimal: str = ".") -> float | None:
    """None unless the cell is a finite number. Thousands come in threes, and 25% is 0.25."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    text = cell if cell.isascii() and "'" not in cell else cell.translate(_TYPOGRAPHY)
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    if not _NUMBER[decimal].fullmatch(text):
        return None
    number = float(text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    return number / divisor if math.isfinite(number) else None


def is_number(cell: Cell) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def parse_year(cell: Cell) -> int | None:
    text = text_of(cell).lower()
    if grouped := re.fullmatch(r"(1[,. ][5-9]\d\d|2[,. ][0-2]\d\d)(?:[.,]0+)?", text.translate(_TYPOGRAPHY)):
        text = re.sub(r"\D", "", grouped[1])  # a year formatted like the numbers beside it
    elif re.fullmatch(r"\d[.,]\d{3,}e\+?0?3", text):
        text = f"{parse_number(text.replace(',', '.')):.10g}"
    found = re.fullmatch(r"(?:year|yr|y|x)?[ _.]?(\d{1,4})(?:[.,]0+)?", text)
    return int(found[1]) if found else None


def parse_age(cell: Cell) -> int | None:
    found = re.fullmatch(r"(?:age|a|x)?[ _.-]?(\d{1,3})(?:[.,]0+)?(?: ?\+|\.|_?plus)?", text_of(cell).lower())
    return int(found[1]) if found and int(found[1]) <= OLDEST_AGE else None


def parse_sex(cell: Cell) -> int | None:
    return _SEXES.get(re.sub(r"[.,]0+$", "", text_of(cell).lower()))


def parse_bin(cell: Cell) -> tuple[float, float | None] | None:
    """A length bin's lower edge, and its upper edge if it is written as a range."""
    text = text_of(cell).lower().translate(_TYPOGRAPHY)
    if text.startswith(("[", "(")):  # R's cut() writes [30,40)
        text = text.replace(",", ";").replace("; ", ";")
    found = _BIN.fullmatch(text)
    if not found or re.search(r"[1-9],\d{3}\b", text):  # 1,200 could be either of two lengths
        return None
    lower, upper = (edge and float(edge.replace(",", ".")) for edge in found.groups())
    return float(lower), None if upper is None else float(upper)


KEY_PARSERS = {"year": parse_year, "age": parse_age, "sex": parse_sex, "length": parse_bin}
KEY_FORMS = {
    "year": f"Write one whole year, from 0 to {LAST_YEAR}",
    "age": f"Write a whole age, from 0 to {OLDEST_AGE}",
    "sex": "Write female or male, or 1 or 2",
    "length": "Write the bin's lower edge, or a range such as 30-40",
}


@dataclass(frozen=True)
class NumberReader:
    """Reads cells with one file's decimal mark and missing-value codes."""

    grid: Grid
    decimal: str
    codes: Sequence[Code]

    def is_code(self, cell: Cell) -> bool:
        return any(same_value(cell, code, self.decimal) for code in self.codes)

    def read(self, row: Row, column: int, what: str) -> float:
        """The number in a cell, or NaN if it is missing."""
        cell = row.at(column)
        if is_blank(cell) or self.is_code(cell):
            return math.nan
        number = parse_number(cell, self.decimal)
        if number is not None:
            return number
        shown = text_of(cell)[:40]
        if is_number(cell):
            cause = f"{what} is '{shown}', but the decimal mark here is '{self.decimal}'"
            raise self.grid.error(cause, "Use one decimal mark throughout", row.number, column)
        cure = "Write the number alone"
        if not re.search(r"\d", shown):
            cure += f'. If this marks a missing value, set missing = ["{shown}"] (--missing "{shown}")'
        raise self.grid.error(f"{what} is '{shown}', which is not a number", cure, row.number, column)


def same_value(cell: Cell, given: Code, decimal: str = ".") -> bool:
    """Whether a cell holds a value from the settings, in any letter case or number format."""
    if text_of(cell).casefold() == str(given).strip().casefold():
        return True
    number = parse_number(cell, decimal)
    return number is not None and number == parse_number(str(given))


def number_reader(
    grid: Grid, source: TableSource, used: Iterable[tuple[Row, int]], others: Iterable[Row] = ()
) -> NumberReader:
    """Settles the decimal mark from the `used` cells, or else from any cell of the `others`."""
    return NumberReader(grid, source.decimal or _decimal_mark(grid, used, others), source.missing)


def _only_mark(cell: Cell) -> str | None:
    marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def _decimal_mark(grid: Grid, used: Iterable[tuple[Row, int]], others: Iterable[Row]) -> str:
    doubtful: dict[str, tuple[Row, int]] = {}  # the first cell like 1,234 and the first like 1.234
    hundreds = False
    for row, column in used:
        cell = row.at(column)
        if not isinstance(cell, str):
            continue
        if mark := _only_mark(cell):
            return mark
        hundreds |= len(cell) == 3 and cell.isdigit()
        for mark in ".,":
            if mark in cell and is_number(cell):
                doubtful.setdefault(mark, (row, column))
    # 1.234 is taken at face value, unless semicolons or neighbours such as 987 hint at thousands.
    if "," not in doubtful and grid.separator != ";" and (grid.separator == "," or not hundreds):
        return "."
    if not doubtful:
        return "."
    shown = {_only_mark(cell) for row in others for cell in row.cells} - {None}
    if len(shown) == 1 and (len(doubtful) == 2 or grid.separator is not None):
        return str(shown.pop())
    row, column = doubtful.get(",") or doubtful["."]
    cell = row.at(column)
    raise grid.error(
        f"'{cell}' could be {parse_number(cell, '.'):g} or {parse_number(cell, ','):g}",
        'Set decimal = "." (--decimal .) for the first, or decimal = "," (--decimal ,) for the second',
        row.number,
        column,
    )
