"""A pandas data frame in the place of a table's file.

Its cells are copied once and given a name. The name goes wherever a file's would, and the reader finds them by it.
"""

import hashlib
import math
import re
import sys
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from typing import Any, Protocol, Self, TypeAlias
from weakref import WeakValueDictionary

from mse.errors import InputError
from mse.files.tables.cell_grid import MOST_CELLS, Cell
from mse.files.tables.headers import has_role, parse_header

_CALENDAR_YEARS = range(1800, 2300)


class DataFrame(Protocol):
    """A pandas data frame or series. Naming their classes would load pandas, which is slow."""

    @property
    def iloc(self) -> Any: ...


FileOrFrame: TypeAlias = str | PathLike[str] | DataFrame


class _Cells(list[list[Cell]]):
    """A list that can be referred to weakly. The header is first."""


_held: WeakValueDictionary[str, _Cells] = WeakValueDictionary()


class HeldTable(str):
    """The name, which keeps the cells in memory for as long as it is itself kept."""

    cells: _Cells

    def __deepcopy__(self, _: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # a worker is sent the model's arrays, and reads no table


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def held_cells(file: str | PathLike[str]) -> list[list[Cell]] | None:
    return _held.get(str(file))


def hold(given: Any, label: str) -> Any:
    """A data frame as its name, also under the `file` of a table's settings. Anything else is left as it is."""
    if isinstance(given, Mapping) and is_frame(given.get("file")):
        return {**given, "file": hold(given["file"], label)}
    if not is_frame(given):
        return given
    cells = _cells_of(given, label)
    mark = hashlib.sha256(repr(cells).encode()).hexdigest()[:12]
    name = HeldTable(f"<{re.sub(r'[^A-Za-z0-9_]', ' ', label)[:40]} data frame {mark}>")
    name.cells = _held.setdefault(str(name), cells)
    return name


def _cells_of(frame: Any, label: str) -> _Cells:
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        raise InputError("the data frame has several rows of headers", "Give each column one name", place=label)
    if not 0 < frame.size <= MOST_CELLS:
        raise InputError(f"the data frame has {frame.size:,} cells", f"Give 1 to {MOST_CELLS:,}", place=label)
    columns = [(name, frame.iloc[:, number]) for number, name in enumerate(frame.columns)]
    for level, name in reversed(list(enumerate(frame.index.names))):
        labels = frame.index.get_level_values(level)
        if name is not None:
            columns[:0] = [] if name in frame.columns else [(name, labels)]
        elif _are_years(labels) and not any(has_role(parse_header(_cell(each)), "year") for each, _ in columns):
            columns.insert(0, ("year", labels))  # any other index without a name only counts rows
    listed = (
        [_cell(name), *("" if absent else _cell(x) for x, absent in zip(values, pd.isna(values), strict=True))]
        for name, values in columns
    )
    return _Cells(map(list, zip(*listed, strict=True)))


def _are_years(labels: Any) -> bool:
    return all(isinstance(label, Real) and float(label) in _CALENDAR_YEARS for label in labels)


def _cell(value: object) -> Cell:
    """As a workbook would hold it, so that no number passes through text."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    return str(value).removesuffix(" 00:00:00")
