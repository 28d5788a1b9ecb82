"""Which column holds what, in a long table or a wide one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from mse.errors import suggest
from mse.files.tables.cell_grid import text_of
from mse.files.tables.cells import KEY_PARSERS, is_blank, is_number, parse_number, same_value
from mse.files.tables.headers import (
    NOT_FLEETS,
    VERSIONS,
    has_role,
    holds_values,
    is_summary,
    is_total,
    is_unit,
    might_hold_values,
    names_of,
    plain_words,
)
from mse.files.tables.locating import Frame, is_calendar_year
from mse.files.tables.source import Code


@dataclass(frozen=True)
class ValueColumn:
    column: int
    label: str = ""  # in a wide table, the fleet, age or bin that the header gives
    extras: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    keys: dict[str, int]  # the column of each key that runs down the table
    values: list[ValueColumn]
    across: str | None  # the key that runs along the header of a wide table
    units: int | None  # a column that gives each row's units
    total: int | None = None  # a column that should be the sum of the value columns

    def used(self) -> set[int]:
        extras = (column for value in self.values for column in value.extras.values())
        named = {*self.keys.values(), *(value.column for value in self.values), *extras}
        return named | ({self.units} if self.units is not None else set())


def find_layout(
    frame: Frame, value: str, keys: Sequence[str], optional_keys: Sequence[str], extras: Sequence[str], name: str = ""
) -> Layout:
    roles = [*keys, *optional_keys, value, "value", *extras, "units"]
    for role in frame.source.columns:
        if role not in roles:
            raise frame.grid.error(f"'{role}' is not a role in this table", suggest(role, roles))
    key_columns = _key_columns(frame, [*keys, *optional_keys], value)
    free = [n for n, header in enumerate(frame.headers) if header.text and n not in key_columns.values()]
    named = {role: n for role in [*extras, "units"] if (n := _column(frame, role, free)) is not None}
    free = [column for column in free if column not in named.values()]
    units = named.pop("units", None)
    absent = [key for key in keys if key not in key_columns]
    column = _value_column(frame, value, free, key_columns)
    if column is not None and not absent:
        return Layout(key_columns, [ValueColumn(column, extras=named)], None, units)
    if len(absent) > 1 or (column is not None and holds_values(frame.headers[column], value)):
        raise frame.lacks(absent[0])

    numeric = [column for column in free if frame.is_numeric(column)]
    loose = [column for column in numeric if might_hold_values(frame.headers[column], value)]
    if not absent and len(loose) == len(numeric) == 1:
        return Layout(key_columns, [ValueColumn(loose[0], extras=named)], None, units)
    totals = [column for column in free if is_total(frame.headers[column].label)]
    free = [n for n in free if n not in totals and not is_summary(frame.headers[n].label)]
    candidates = absent or [key for key in optional_keys if key not in key_columns]
    for key in sorted(candidates, key=lambda key: key not in KEY_PARSERS):
        if key in KEY_PARSERS:
            columns = _numbered_columns(frame, key, free, required=bool(absent))
        else:
            columns = _named_columns(frame, key, value, free, extras) if key != "stock" or absent else []
        if columns:
            wanted = _of_index(frame, columns, name) if key == "index" else columns
            values = [ValueColumn(v.column, v.label, named | v.extras) for v in _wanted(frame, key, wanted)]
            whole = bool(totals) and len(values) == len(columns)
            return Layout(key_columns, values, key, units, totals[-1] if whole else None)
    column = None if absent else frame.only(loose, value)
    if column is None:
        raise frame.lacks(absent[0] if absent else value)
    return Layout(key_columns, [ValueColumn(column, extras=named)], None, units)


def _column(frame: Frame, role: str, free: Sequence[int]) -> int | None:
    chosen = frame.chosen(role)
    if chosen is not None:
        return chosen
    taken = {frame.chosen(other) for other in frame.source.columns}
    found = [column for column in free if column not in taken and has_role(frame.headers[column], role)]
    if role not in KEY_PARSERS:  # beside `fleet`, a column `gear` only describes it
        found = [column for column in found if frame.headers[column].name == plain_words(role)] or found
    return frame.only(found, role)


def _key_columns(frame: Frame, keys: Sequence[str], value: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for key in keys:
        free = [column for column in range(len(frame.headers)) if column not in columns.values()]
        if key not in KEY_PARSERS:
            chosen = frame.chosen(key)
            free = [n for n in free if n == chosen or has_role(frame.headers[n], key)]
            free = [column for column in free if _holds_names(frame, column, key, value)]
        column = _column(frame, key, free)
        if column is not None and (key != value or column in free):
            columns[key] = column
    in_row_names = not frame.headers[0].text and all(is_calendar_year(row.at(0)) for row in frame.rows[:3])
    if "year" in keys and "year" not in columns and in_row_names:
        columns["year"] = 0
    return columns


def _holds_names(frame: Frame, column: int, key: str, value: str) -> bool:
    """`survey` may head the names of surveys or one survey's numbers. Fleets may be numbered."""
    cells = [cell for row in frame.rows[:200] if not is_blank(cell := row.at(column))]
    if sum(map(is_number, cells)) <= len(cells) / 2:
        return True
    others = (header for n, header in enumerate(frame.headers) if n != column)
    beside_values = any(holds_values(header, value) or header.name == "value" for header in others)
    whole = all((parse_number(cell) or 0.0).is_integer() and is_number(cell) for cell in cells)
    return whole and (beside_values or (key != value and frame.headers[column].name == key))


def _value_column(frame: Frame, value: str, free: Sequence[int], keys: dict[str, int]) -> int | None:
    for role in ("value", value):
        if role not in keys and (chosen := frame.chosen(role)) is not None:
            return chosen
    found = [column for column in free if holds_values(frame.headers[column], value)]
    found = [column for column in found if frame.is_numeric(column)] or found
    if value == "catch" and len(found) == 1:  # `Catch` beside `Catch revised`
        found += [column for column in free if column not in found and _is_version(frame, column, value)]
    plain = [column for column in free if frame.headers[column].name == "value"]
    return frame.only(found or (plain if value != "catch" else []), "value" if value in keys else value)


def _is_version(frame: Frame, column: int, value: str) -> bool:
    words = set(frame.headers[column].name.split())
    rest = words - names_of(value)
    return rest != words and all(word in VERSIONS or word.isdigit() for word in rest)


def _numbered_columns(frame: Frame, key: str, free: Sequence[int], required: bool) -> list[ValueColumn]:
    labels = {column: frame.headers[column].label for column in free}
    labels = {column: label for column, label in labels.items() if KEY_PARSERS[key](label) is not None}
    if not required and key == "year" and not all(map(is_calendar_year, labels.values())):
        return []
    if not required and key == "sex" and any(map(is_number, labels.values())):
        return []
    first, last = min(labels, default=0), max(labels, default=0)
    for column in free:  # dropping one age or bin in silence would change the rest
        header = frame.headers[column]
        if labels and column not in labels and (first < column < last or re.match(r"[<>\d]", header.text)):
            raise frame.error(f"'{header.text}' is not a single {key}", "Rename or remove the column", column)
    if key == "length":  # R turns the header 30-40 into X30.40
        parts = [re.fullmatch(r"X(\d+)\.(\d+)", label) for label in labels.values()]
        if any(one and two and int(two[1]) - int(one[2]) in (0, 1) for one, two in pairwise(parts)):
            labels = {column: re.sub(r"(?<=\d)\.(?=\d)", "-", label) for column, label in labels.items()}
    return [ValueColumn(column, label) for column, label in labels.items()]


def _named_columns(frame: Frame, key: str, value: str, free: Sequence[int], extras: Sequence[str]) -> list[ValueColumn]:
    """Columns headed by the names of fleets or indices, each with any companion such as `survey_cv`."""
    columns = [column for column in free if frame.is_numeric(column)]
    by_name = {frame.headers[column].name: column for column in free}
    companions = {
        column: {
            extra: by_name[name]
            for extra in extras
            for name in (f"{frame.headers[column].name} {extra}", f"{extra} {frame.headers[column].name}")
            if name in by_name
        }
        for column in columns
    }
    errors = {"cv", "se", "sd", *extras}
    columns = [column for column in columns if errors.isdisjoint(frame.headers[column].name.split())]
    columns = [column for column in columns if not _counts_rows(frame, column)]
    if value == "catch":
        columns = [column for column in columns if _could_be_fleet(frame.headers[column].name)]
        rivals = [
            column
            for column in columns
            if not VERSIONS.isdisjoint(frame.headers[column].name.split())
            or _is_version(frame, column, value)
            or is_unit(frame.headers[column].label)
        ]
        if rivals:
            frame.only(list(dict.fromkeys([*rivals, *columns])), value)
    return [ValueColumn(n, _name_in(frame, n, value), companions[n]) for n in columns]


def _could_be_fleet(name: str) -> bool:
    measures = {"effort", "cpue", "lpue", "index", "biomass", "price", "tac", "quota", "per"}
    return name not in NOT_FLEETS and measures.isdisjoint(name.split())


def _counts_rows(frame: Frame, column: int) -> bool:
    """Row numbers that were saved, read back and so gained a header."""
    if not re.fullmatch(r"x( \d)?|unnamed \d+|\d", frame.headers[column].name):
        return False
    numbers = [parse_number(row.at(column)) for row in frame.rows]
    counts = set(numbers) in (set(range(len(numbers))), set(range(1, len(numbers) + 1)))
    return column == 0 or (counts and len(numbers) > 2)


def _name_in(frame: Frame, column: int, value: str) -> str:
    """`Trawl catch (t)` is the fleet Trawl, but `Trawl (north)` keeps its brackets."""
    header = frame.headers[column]
    label = header.label if header.units is None or is_unit(header.units) or value != "catch" else header.text
    if value != "catch":
        return label
    words = "|".join(sorted(names_of(value)))
    return re.sub(rf"^({words})[ _.-]+|[ _.-]+({words})$", "", label, flags=re.IGNORECASE)


def _of_index(frame: Frame, columns: list[ValueColumn], name: str) -> list[ValueColumn]:
    """The column with the index's name. Failing that, all but the catch and effort that a CPUE comes with."""
    if "index" in frame.source.where:
        return columns
    named = [column for column in columns if column.label.casefold() == name.casefold()]
    others = {"effort", *names_of("catch"), *names_of("tac")}
    return named or [column for column in columns if frame.headers[column.column].name not in others] or columns


def _wanted(frame: Frame, key: str, columns: list[ValueColumn]) -> list[ValueColumn]:
    """`where` chooses among a wide table's columns as it does among a long table's rows."""
    given: Code | list[Code] = frame.source.where.get(key, [])
    wanted = given if isinstance(given, list) else [given]
    for name in wanted:
        if not any(same_value(column.label, name) for column in columns):
            labels = (text_of(column.label) for column in columns)
            raise frame.error(f"no column is for {key} '{name}'", suggest(str(name), labels))
    return [c for c in columns if not wanted or any(same_value(c.label, name) for name in wanted)]
