"""A table of numbers by year, age, fleet and so on, the same from every form of file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mse.errors import InputError, suggest, warn
from mse.files.tables.cell_grid import Cell, Grid, Row, text_of
from mse.files.tables.cells import NumberReader, number_reader, parse_number
from mse.files.tables.column_roles import Layout, find_layout
from mse.files.tables.headers import disagree, has_role, is_total, is_unit, standard_units
from mse.files.tables.keys import key_labels, read_keys, sorting_order
from mse.files.tables.locating import Frame, read_frame, spoken
from mse.files.tables.source import TableSource

_CODES = {-9.0, -99.0, -999.0, -9999.0, -99999.0, -999.9, -99.9}
_TOTAL_TOLERANCE = 0.01  # printed totals are sums of unrounded numbers


@dataclass(frozen=True)
class Table:
    """One record for each combination of keys in the file, sorted by the keys."""

    keys: dict[str, np.ndarray]  # each (record,)
    values: np.ndarray  # (record,); NaN only where blanks are allowed
    extras: dict[str, np.ndarray]  # each (record,), for those that the file has; NaN where blank
    units: str | None  # as the file states them; None if it does not, or if the values were scaled
    description: list[str]  # what was read and what was ignored, in sentences
    origin: Grid = field(repr=False)  # without its rows
    cells: np.ndarray = field(repr=False)  # (record, 2): row number and column index
    across: str | None = None  # the key that runs along the header of a wide table

    def require_units(self, units: str | None, whose: str) -> None:
        """Refuse a table whose stated unit is a known one and another than `units`."""
        if disagree(self.units, units):
            cure = "Convert the numbers, or give the file a `scale`"
            raise self.error(None, f"it is in {self.units}, and {whose} in {units}", cure)

    def error(self, record: int | None, cause: str, cure: str) -> InputError:
        """An error that names the file, and the cell that a record came from."""
        if record is None:
            return self.origin.error(cause, cure)
        return self.origin.error(cause, cure, *map(int, self.cells[record]))


def read_table(
    source: TableSource,
    *,
    value: str,
    keys: Sequence[str],
    optional_keys: Sequence[str] = (),
    extras: Sequence[str] = (),
    blank: Literal["refuse", "missing"] = "refuse",
    signed: bool = False,
    name: str = "",
) -> Table:
    """Read the numbers whose role is `value`, labelled by `keys` and by any `optional_keys` present.

    Keys are year, age and sex (integers; 1 is female), length (a bin's lower edge), and fleet, index,
    source and stock (text). `extras` are further columns of numbers, such as "cv". Where a wide table of
    indices has a column called `name`, only that one is read.
    """
    frame = read_frame(source, [*keys, *optional_keys], value)
    return table_from(frame, value, keys, optional_keys, extras, blank, signed, name)


def table_from(
    frame: Frame,
    value: str,
    keys: Sequence[str],
    optional_keys: Sequence[str] = (),
    extras: Sequence[str] = (),
    blank: str = "refuse",
    signed: bool = False,
    name: str = "",
) -> Table:
    """As `read_table`. With blank="declared", only the source's own missing-value codes are allowed."""
    source, whole = frame.source, frame.rows
    layout = find_layout(frame, value, keys, optional_keys, extras, name)
    frame = _chosen_rows(frame, layout)
    numeric = sorted(layout.used() - set(layout.keys.values()))
    numbers = number_reader(frame.grid, source, ((row, n) for row in frame.rows for n in numeric), whole)
    frame = _without_subtotals(_without_unlabelled_total(frame, layout, numbers), layout, numbers)

    labels = read_keys(frame, layout, [*keys, *optional_keys])
    cells = [(row, column) for row in frame.rows for column in layout.values]
    values = np.array([_number_or_nan(numbers, row, column.column) for row, column in cells])
    for record in np.flatnonzero(~(values >= 0)):  # read again, so that a message can name the year
        row, column = cells[record]
        what = f"the {spoken(value)} for {key_labels(labels, record)}"
        _check_value(numbers, row, column.column, what, blank, signed)
    _check_totals(frame, layout, numbers, values.reshape(len(frame.rows), -1))
    units = _units(frame, layout, value)
    if units == "%":
        values, units = _from_percent(values, [row.at(column.column) for row, column in cells]), None
    with np.errstate(over="ignore"):
        values = values * source.scale
        if np.isinf(np.nansum(np.abs(values))):
            raise frame.grid.error("the numbers are too large to add up", "Check them and any `scale`")

    order = sorting_order(frame, layout, labels)
    present = [extra for extra in extras if any(extra in column.extras for column in layout.values)]
    table = Table(
        keys={key: column[order] for key, column in labels.items()},
        values=values[order],
        extras={extra: _extra(frame, layout, numbers, extra, signed)[order] for extra in present},
        units=units if source.scale == 1 else None,
        description=[],
        origin=replace(frame.grid, rows=[]),
        cells=np.array([(row.number, column.column) for row, column in cells])[order],
        across=layout.across,
    )
    return replace(table, description=_describe(table, frame, layout, value, numbers.decimal))


def _number_or_nan(numbers: NumberReader, row: Row, column: int) -> float:
    try:
        return numbers.read(row, column, "")
    except InputError:
        return math.nan


def _chosen_rows(frame: Frame, layout: Layout) -> Frame:
    for name, wanted in frame.source.where.items():
        if name != layout.across:
            frame = frame.keep(layout.keys[name] if name in layout.keys else where_column(frame, name), wanted)
    return frame


def where_column(frame: Frame, name: str) -> int:
    column = frame.titled(name)
    if column is None:
        column = frame.only([n for n, header in enumerate(frame.headers) if has_role(header, name)], name)
    if column is None:
        raise frame.error(f"there is no column '{name}' to choose rows by", suggest(name, frame.titles()))
    return column


def _without_subtotals(frame: Frame, layout: Layout, numbers: NumberReader) -> Frame:
    """A fleet called Total, beside other fleets, would count the catch twice."""
    if "fleet" not in layout.keys:
        return frame
    column = layout.keys["fleet"]
    names = {row.at(column) for row in frame.rows}
    totals = set(filter(is_total, names))
    if not totals or totals == names:
        return frame
    groups: dict[tuple[Cell, ...], tuple[list[Row], list[Row]]] = {}
    for row in frame.rows:
        labels = tuple(row.at(other) for other in layout.keys.values() if other != column)
        groups.setdefault(labels, ([], []))[row.at(column) in totals].append(row)
    for parts, sums in groups.values():
        for value in layout.values if sums else ():
            found = _sum(parts, value.column, numbers.decimal)
            stated = max(_sum([row], value.column, numbers.decimal) for row in sums)
            if not math.isclose(stated, found, rel_tol=_TOTAL_TOLERANCE):
                raise frame.grid.error(
                    f"'{sums[0].at(column)}' has {stated:.8g}, but the other fleets add up to {found:.8g}",
                    "If it is a fleet, rename it. If it is their total, correct or remove it",
                    sums[0].number,
                    value.column,
                )
    note = f"the rows of totals ({', '.join(sorted(map(text_of, totals)))})"
    rows = [row for row in frame.rows if row.at(column) not in totals]
    return replace(frame, rows=rows, totals=[], ignored=[*frame.ignored, note])


def _sum(rows: Sequence[Row], column: int, decimal: str) -> float:
    return sum(parse_number(row.at(column), decimal) or 0.0 for row in rows)


def _without_unlabelled_total(frame: Frame, layout: Layout, numbers: NumberReader) -> Frame:
    *rows, last = frame.rows
    if not rows or any(last.at(column) != "" for column in layout.keys.values()):
        return frame
    for column in layout.values:
        stated, found = (_sum(part, column.column, numbers.decimal) for part in ([last], rows))
        if not math.isclose(stated, found, rel_tol=_TOTAL_TOLERANCE):
            return frame
    return replace(frame, rows=rows, ignored=[*frame.ignored, f"totals (row {last.number})"])


def _check_value(numbers: NumberReader, row: Row, column: int, what: str, blank: str, signed: bool) -> None:
    number, shown = numbers.read(row, column, what), text_of(row.at(column))
    if math.isnan(number):
        if blank == "missing" or (blank == "declared" and numbers.is_code(shown)):
            return
        cause = f"{what} is missing ('{shown}')" if shown else f"{what} is blank"
        cure = "Fill it in; write 0 only if it truly was zero"
    elif number in _CODES and (not signed or number < -9):
        cause = f"{what} is {shown}, which looks like a code for a missing value"
        declare = f"missing = [{number:g}] (--missing={number:g})"
        cure = {
            "refuse": "Put the real value in its place",
            "missing": f"If it is one, set {declare}",
            "declared": f"Put the real value in its place. To drop such years at either end, set {declare}",
        }[blank]
    elif signed:
        return
    else:
        cause, cure = f"{what} is negative ({shown})", "Correct it"
        if blank == "missing":
            cure += f", or if it marks a missing value set missing = [{number:g}] (--missing={number:g})"
    raise numbers.grid.error(cause, cure, row.number, column)


def _from_percent(values: np.ndarray, cells: Sequence[Cell]) -> np.ndarray:
    return np.where([text_of(cell).endswith("%") for cell in cells], values, values / 100)


def _extra(frame: Frame, layout: Layout, numbers: NumberReader, extra: str, signed: bool) -> np.ndarray:
    values = np.full((len(frame.rows), len(layout.values)), np.nan)
    for position, value_column in enumerate(layout.values):
        column = value_column.extras.get(extra)
        if column is None:
            continue
        what = f"the {spoken(extra)}"
        read = np.array([numbers.read(row, column, what) for row in frame.rows])
        for negative in np.flatnonzero(read < 0):
            _check_value(numbers, frame.rows[negative], column, what, "missing", signed)
        if frame.headers[column].units == "%":
            read = _from_percent(read, [row.at(column) for row in frame.rows])
        values[:, position] = read
    return values.ravel()


def _check_totals(frame: Frame, layout: Layout, numbers: NumberReader, values: np.ndarray) -> None:
    """A total that disagrees with its parts is the best sign that a row or column was lost or misread."""
    stated: list[tuple[Row, int, np.ndarray]] = []
    if len(frame.totals) == 1 and frame.grid.separator not in (" ", "  "):
        stated += [(frame.totals[0], v.column, values[:, n]) for n, v in enumerate(layout.values)]
    if layout.total is not None:
        stated += [(row, layout.total, values[n]) for n, row in enumerate(frame.rows)]
    for row, column, parts in stated:
        total, found = parse_number(row.at(column), numbers.decimal), sum(parts[~np.isnan(parts)].tolist())
        if total is not None and not math.isclose(total, found, rel_tol=_TOTAL_TOLERANCE):
            cause = f"the total is {total:.8g}, but the numbers read add up to {found:.8g}"
            warning = frame.grid.error(cause, "The total was not used", row.number, column)
            warn(str(warning))
            return


def _units(frame: Frame, layout: Layout, value: str) -> str | None:
    stated: dict[str, tuple[int, int]] = {}
    for column in (value_column.column for value_column in layout.values):
        header = frame.headers[column]
        units = header.units or (standard_units(header.label) if is_unit(header.label) else None)
        if units and (layout.across is None or is_unit(units) or units.lower().startswith(("num", "1000"))):
            stated.setdefault(units, (frame.header_row, column))
    if layout.units is not None:
        for row in frame.rows:
            if units := text_of(row.at(layout.units)):
                stated.setdefault(standard_units(units), (row.number, layout.units))
    if len(stated) > 1 and value != "index":  # each index has a scale of its own
        first, second, *_ = stated
        cause = f"the units disagree: '{second}' here and '{first}' in {frame.grid.place(*stated[first])}"
        raise frame.grid.error(cause, "Convert the numbers to one unit", *stated[second])
    return next(iter(stated)) if len(stated) == 1 else None


def _describe(table: Table, frame: Frame, layout: Layout, value: str, decimal: str) -> list[str]:
    def titles(columns: Sequence[int]) -> str:
        shown = [f"'{frame.headers[column].text or 'row names'}'" for column in columns]
        return ", ".join(shown if len(shown) <= 8 else [*shown[:3], "...", shown[-1]])

    roles = {key: [column] for key, column in layout.keys.items()}
    by = f" by {layout.across}" if layout.across else ""
    roles[("value" if value in roles else spoken(value)) + by] = [v.column for v in layout.values]
    for extra in table.extras:
        roles[extra] = sorted({v.extras[extra] for v in layout.values if extra in v.extras})
    lines = ["Columns: " + "; ".join(f"{role} from {titles(columns)}" for role, columns in roles.items())]
    for key, labels in table.keys.items():
        distinct = np.unique(labels)
        if labels.dtype.kind == "U":
            shown = ", ".join(distinct[:12]) + (", ..." if len(distinct) > 12 else "")
        else:
            shown = f"{distinct[0]:g} to {distinct[-1]:g}"
        lines.append(f"{key.capitalize()}: {shown} ({len(distinct):,} in all)")
    known = table.values[~np.isnan(table.values)]
    summary = f"Values: {len(known):,}"
    if len(known):
        summary += f", from {known.min():,.6g} to {known.max():,.6g}"
    if value in ("catch", "count", "tac"):
        summary += f", total {known.sum():,.10g}"
    if len(known) < len(table.values):
        summary += f"; {len(table.values) - len(known):,} missing"
    scaled = f"the file's, times {frame.source.scale:g}" if frame.source.scale != 1 else None
    lines += [summary, f"Units: {scaled or table.units or 'not stated'}"]
    form = [
        frame.grid.sheet and f"sheet '{frame.grid.sheet}'",
        frame.grid.encoding not in (None, "utf-8") and f"{frame.grid.encoding} text",
        decimal == "," and "decimal commas",
    ]
    if any(form):
        lines.append("Read as: " + ", ".join(part for part in form if part))
    used = layout.used()
    unused = [
        column
        for column, header in enumerate(frame.headers)
        if column not in used and (header.text or any(row.at(column) != "" for row in frame.rows))
    ]
    ignored = [f"column{'s' * (len(unused) > 1)} {titles(unused)}"] * bool(unused) + frame.ignored
    return lines + (["Ignored: " + "; ".join(ignored)] if ignored else [])
