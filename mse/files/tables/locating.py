"""Finding the table among titles, comments, row names and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from mse.errors import InputError, suggest
from mse.files.tables.cell_grid import Cell, Grid, Row, text_of
from mse.files.tables.cells import KEY_PARSERS, is_blank, is_number, parse_year, same_value
from mse.files.tables.headers import (
    Header,
    has_role,
    holds_values,
    is_summary,
    is_total,
    is_unit,
    parse_header,
    plain_words,
    standard_units,
)
from mse.files.tables.separators import MOST_CELLS, OPENING_ROWS, SPACES, WIDE_SPACES, read_grid, too_large
from mse.files.tables.source import Code, TableSource, column_setting

_COMMENT = re.compile(  # but not a spreadsheet's #N/A or #DIV/0!
    r"#(?![A-Z/0]+[!?]?$)|//|```|(?i:(notes?|sources?|updated|exported|generated) ?:)"
)
_NOTE = re.compile(r"\*|(notes?|sources?|updated|exported|generated)\b|[^\W\d][^:]*:", re.IGNORECASE)
_PROSE = re.compile(r"by|of|the|in|for|and|per|from|to|.*[:,;]", re.IGNORECASE)


@dataclass(frozen=True)
class Frame:
    """A header and the rows of data under it."""

    grid: Grid
    source: TableSource
    header_row: int
    headers: list[Header]
    rows: list[Row]
    totals: list[Row]
    ignored: list[str]

    def error(self, cause: str, cure: str, column: int | None = None) -> InputError:
        """A fault in the header."""
        return self.grid.error(cause, cure, self.header_row, column)

    def titled(self, title: str) -> int | None:
        """The column that a setting names by its header."""
        for matches in (
            lambda header: header.text == title,
            lambda header: plain_words(header.text) == plain_words(title),
            lambda header: plain_words(header.label) == plain_words(title),
        ):
            found = [column for column, header in enumerate(self.headers) if header.text and matches(header)]
            if len(found) > 1:
                raise self.error(f"two columns are headed '{title}'", "Rename one", found[1])
            if found:
                return found[0]
        return None

    def chosen(self, role: str) -> int | None:
        """The column that the settings give to a role."""
        if role not in self.source.columns:
            return None
        title = self.source.columns[role]
        column = self.titled(title)
        if column is None:
            raise self.error(f"no column is headed '{title}'", suggest(title, self.titles()))
        return column

    def only(self, columns: Sequence[int], role: str) -> int | None:
        """The one column among these that could have a role."""
        if len(columns) > 1:
            first, second = (self.headers[column].text for column in columns[:2])
            cure = "Rename one" if first == second else f"Choose one, as in {column_setting(role, first)}"
            raise self.error(f"both '{first}' and '{second}' could be the {spoken(role)}", cure, columns[1])
        return columns[0] if columns else None

    def lacks(self, role: str) -> InputError:
        listed = ", ".join(f"'{title[:30]}'" for title in self.titles()[:12])
        return self.error(
            f"none of the columns ({listed}) is the {spoken(role)}",
            f"Head one '{role}', or set {column_setting(role, 'HEADER')}",
        )

    def titles(self) -> list[str]:
        return [header.text for header in self.headers if header.text]

    def is_numeric(self, column: int) -> bool:
        """Whether the column is meant to hold numbers, though some cells may be faulty."""
        filled = (cell for row in self.rows if not is_blank(cell := row.at(column)))
        return any(map(is_number, islice(filled, 200)))

    def keep(self, column: int, wanted: Code | list[Code]) -> "Frame":
        """Only the rows with one of these values in a column."""
        wanted = wanted if isinstance(wanted, list) else [wanted]
        present = dict.fromkeys(row.at(column) for row in self.rows)
        title, kept = self.headers[column].text, set()
        for value in wanted:
            matching = {cell for cell in present if same_value(cell, value)}
            if not matching:
                cure = suggest(str(value), map(text_of, islice(present, 200)))
                raise self.grid.error(f"no row has '{value}' under '{title}'", cure)
            kept |= matching
        rows = [row for row in self.rows if row.at(column) in kept]
        if not rows:
            raise self.grid.error(f"`where` keeps no value of '{title}'", "List at least one")
        if len(rows) == len(self.rows):
            return self
        note = f"{len(self.rows) - len(rows):,} rows where '{title}' is not {' or '.join(map(str, wanted))}"
        return replace(self, rows=rows, totals=[], ignored=[*self.ignored, note])


def spoken(role: str) -> str:
    return role.replace("_", " ")


def read_frame(source: TableSource, keys: Sequence[str], value: str | None = None) -> Frame:
    """The table whose header names one of `keys`, which are the roles of the columns that label a row."""
    grid = read_grid(source, lambda opening: _find_header(opening, source, keys, value) is not None)
    start = _find_header(grid, source, keys, value)
    if start is None:
        if len(grid.rows) > 1 and all(len(row.cells) == 1 for row in grid.rows):
            columns = " and ".join(f"the {spoken(role)}" for role in (keys[0], value or "values"))
            cure = f"Give {columns} a column each, separated by commas, semicolons, tabs or spaces"
            raise grid.error("the file has only one column", cure)
        first = ", ".join(map(text_of, grid.rows[0].cells))[:60] if grid.rows else ""
        raise grid.error(
            f"found no header that names the {spoken(keys[0])} above data (the file begins '{first}')",
            f"Put a row of names above the data, or set {column_setting(keys[0], 'HEADER')}",
        )
    above = [row.number for row in grid.rows[:start]]
    if _runs_across(grid.rows[start:], source, keys):
        grid, start = _transposed(grid, start), 0
    header, *below = grid.rows[start:]
    if header.cells[0] == "#":  # a commented header in a whitespace-separated file
        header = Row(header.number, header.cells[1:])
    headers = [parse_header(cell) for cell in header.cells]
    comments = [row.number for row in below if _is_comment(row)]
    below = [row for row in below if not _is_comment(row) and row.cells != header.cells]
    if below and _is_units_row(below[0]):
        units = below.pop(0)
        headers = [
            header._replace(units=header.units or standard_units(text_of(units.at(n)).strip("()[]")) or None)
            for n, header in enumerate(headers)
        ]
    if _has_row_names(grid, headers, below):
        headers.insert(0, parse_header(""))
    if len(headers) * len(below) > MOST_CELLS:  # short rows are cheap to store, but not to read
        raise too_large(grid.file)
    frame = Frame(grid, source, header.number, headers, below, [], [])
    frame = _without_notes(frame, keys, value is not None, sorted(above + comments))
    _check_widths(frame)
    return frame


def _key_of(header: Header, source: TableSource, keys: Sequence[str]) -> str | None:
    for key in keys:
        title = source.columns.get(key)
        if has_role(header, key) or (title and plain_words(title) in (plain_words(header.text), header.name)):
            return key
    return None


def _is_comment(row: Row) -> bool:
    return _COMMENT.match(text_of(next(cell for cell in row.cells if cell != ""))) is not None


def _is_units_row(row: Row) -> bool:
    cells = [text_of(cell) for cell in row.cells]
    return not any(map(is_number, cells)) and any(is_unit(cell) or cell.startswith("(") for cell in cells)


def is_calendar_year(cell: Cell) -> bool:
    return 1500 <= (parse_year(cell) or 0) <= 2500


def _find_header(grid: Grid, source: TableSource, keys: Sequence[str], value: str | None) -> int | None:
    """The first row that names a key and has data under it. A commented row is the last resort."""
    rows = grid.rows[:OPENING_ROWS]
    plain = [n for n, row in enumerate(rows) if not _is_comment(row)]
    data = [n for n in plain if not _is_units_row(rows[n])]
    for n in [*plain, *(n for n in reversed(range(len(rows))) if _is_comment(rows[n]))]:
        cells = rows[n].cells[rows[n].cells[0] == "#" :]
        following = [rows[later] for later in data if later > n][:3]
        if not any(is_number(cell) or not value for row in following for cell in row.cells):
            continue
        if grid.separator in (SPACES, WIDE_SPACES) and not _lines_up(cells, following):
            continue
        headers = [parse_header(cell) for cell in cells]
        named = any(_key_of(h, source, keys) and not h.text.endswith(":") for h in headers)
        if named and sum(cell != "" for cell in cells) > 1:
            beneath = [_key_of(parse_header(cell), source, keys) for cell in following[0].cells]
            if len(beneath) < 2 or KEY_PARSERS.keys().isdisjoint(beneath):  # else `Stock, cod` is a title
                return n
        elif "year" in keys and value and _heads_matrix(headers, following, value):
            return n
    return None


def _lines_up(cells: Sequence[Cell], following: Sequence[Row]) -> bool:
    """Split at spaces, a title is a row of words too, but reads as prose or has the wrong width."""
    if any(_PROSE.fullmatch(text_of(cell)) for cell in cells):
        return False
    return any(len(row.cells) - len(cells) in (0, 1) for row in following)


def _heads_matrix(headers: list[Header], following: list[Row], value: str) -> bool:
    """R writes a matrix with its years as row names, under an empty or absent header."""
    unnamed = not headers[0].text or len(following[0].cells) == len(headers) + 1
    labelled = len(headers) > 1 or holds_values(headers[0], value)
    return unnamed and labelled and all(len(r.cells) > 1 and is_calendar_year(r.cells[0]) for r in following)


def _runs_across(rows: list[Row], source: TableSource, keys: Sequence[str]) -> bool:
    """Whether the first row is `Year, 1990, 1991, ...` and the rows under it start with names."""
    label, *rest = (cell for cell in rows[0].cells if cell != "")
    parse = KEY_PARSERS.get(_key_of(parse_header(label), source, keys) or "")
    if parse is None or not rest or any(parse(cell) is None and not is_total(cell) for cell in rest):
        return False
    column = rows[0].cells.index(label)
    return all(parse(row.at(column)) is None for row in rows[1:])


def _transposed(grid: Grid, start: int) -> Grid:
    rows = [row for row in grid.rows[start:] if not _is_comment(row) and any(map(is_number, row.cells))]
    rows = rows if rows and rows[0] is grid.rows[start] else [grid.rows[start], *rows]
    width = max(len(row.cells) for row in rows)
    if width * rows[-1].number > MOST_CELLS:
        raise too_large(grid.file)
    by_number = {row.number: row for row in rows}  # keeps each cell's place for messages
    lines = [by_number.get(number, Row(number, [])) for number in range(1, rows[-1].number + 1)]
    columns = [Row(column + 1, [line.at(column) for line in lines]) for column in range(width)]
    for column in columns:
        while column.cells and column.cells[-1] == "":
            column.cells.pop()
    return replace(grid, rows=[column for column in columns if column.cells], transposed=True)


def _has_row_names(grid: Grid, headers: list[Header], rows: list[Row]) -> bool:
    """R's write.table gives each row a name, and the names no header."""
    rows = [row for row in rows[:OPENING_ROWS] if len(row.cells) > 1 and is_number(row.cells[-1])]
    if not headers[0].text or sum(len(row.cells) == len(headers) + 1 for row in rows) <= len(rows) / 2:
        return False
    # The extra cell could also be the end of a number that a comma or space has split.
    if has_role(headers[0], "year") and is_calendar_year(rows[0].cells[0]):
        return is_calendar_year(rows[0].cells[1])
    if all(text_of(row.cells[0]) == str(n) for n, row in enumerate(rows[:3], 1)):
        return True
    years = [n for n, header in enumerate(headers) if has_role(header, "year")]
    if years:
        return is_calendar_year(rows[0].at(years[0] + 1))
    return grid.separator != "," or is_calendar_year(rows[0].cells[0])


def _without_notes(frame: Frame, keys: Sequence[str], of_numbers: bool, notes: list[int]) -> Frame:
    roles = [_key_of(header, frame.source, keys) for header in frame.headers]
    numbered = [column for column, role in enumerate(roles) if role in KEY_PARSERS]
    if not any(roles):
        numbered = [0]
    spaced = frame.grid.separator in (SPACES, WIDE_SPACES)
    rows, totals, summaries = [], [], []
    for row in frame.rows:
        labels = [text_of(row.at(column)) for column in numbered]
        filled = [text_of(cell) for cell in row.cells if cell != ""]
        if any(label[:1].isdigit() for label in labels) and not (spaced and _NOTE.match(filled[0])):
            rows.append(row)
        elif (numbered and any(map(is_total, [*labels, *filled[:2]]))) or (
            not numbered and len(frame.rows) > 1 and plain_words(filled[0]) in ("total", "totals", "sum")
        ):
            totals.append(row)
        elif numbered and is_summary(filled[0]):
            summaries.append(row.number)
        elif (spaced and of_numbers and not any(is_number(cell) or is_blank(cell) for cell in filled)) or _is_note(
            filled, bool(numbered), spaced and len(filled) != len(frame.headers)
        ):
            notes.append(row.number)
        else:
            rows.append(row)
    if not rows:
        raise frame.error("there are no data under the header", "Check that the file is complete")
    left_out = {"titles and notes": notes, "totals": [row.number for row in totals], "summaries": summaries}
    ignored = [f"{kind} ({_listed(numbers)})" for kind, numbers in left_out.items() if numbers]
    return replace(frame, rows=rows, totals=totals, ignored=ignored)


def _is_note(filled: list[str], has_numbered_key: bool, misshapen: bool) -> bool:
    if not has_numbered_key:
        prose = misshapen or (len(filled) == 1 and (" " in filled[0] or _NOTE.match(filled[0]) is not None))
        return prose and not any(map(is_number, filled))
    if _NOTE.match(filled[0]) or (misshapen and filled[0].isalpha() and not is_number(filled[-1])):
        return True
    return not any(map(is_number, filled))


def _listed(numbers: list[int]) -> str:
    listed = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
    return f"row {listed}" if len(numbers) == 1 else f"rows {listed}"


def _check_widths(frame: Frame) -> None:
    """A row of the wrong width has numbers under the wrong headers."""
    width, separator = len(frame.headers), frame.grid.separator
    spaced = separator in (SPACES, WIDE_SPACES)
    beside = []
    for row in frame.rows:
        if spaced and len(row.cells) < width:
            cause = f"the row has {len(row.cells)} cells and the header has {width}"
            raise frame.grid.error(cause, "Write NA for a missing value", row.number)
        if len(row.cells) <= width:
            continue
        extra = row.cells[width]
        if is_number(extra) or (spaced and not text_of(extra).startswith("#")):
            cure = "Give the column a header"
            if spaced or separator == ",":
                cure += f", or quote any cell that contains a {'space' if spaced else 'comma'}"
            raise frame.grid.error(f"'{text_of(extra)[:40]}' has no header above it", cure, row.number, width)
        beside.append(row.number)
    if beside:
        frame.ignored.append(f"notes beside the table ({_listed(beside)})")
