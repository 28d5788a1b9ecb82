"""The years, ages, bins and names that label a table's records."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mse.files.tables.cell_grid import Cell, text_of
from mse.files.tables.cells import KEY_FORMS, KEY_PARSERS, is_number
from mse.files.tables.column_roles import Layout
from mse.files.tables.locating import Frame

LONGEST_NAME = 100

Place = tuple[int, int]  # row number and column index


def read_keys(frame: Frame, layout: Layout, keys: Sequence[str]) -> dict[str, np.ndarray]:
    """Each key that is present, for every record, row by row."""
    labels = {}
    for key in keys:
        if key in layout.keys:
            column = layout.keys[key]
            cells = [(row.at(column), (row.number, column)) for row in frame.rows]
            labels[key] = np.repeat(_parse(frame, key, cells), len(layout.values))
        elif key == layout.across:
            cells = [(value.label, (frame.header_row, value.column)) for value in layout.values]
            labels[key] = np.tile(_parse(frame, key, cells), len(frame.rows))
    if "length" in layout.keys or layout.across == "length":
        _check_bins(frame, layout, labels)
    return labels


def _parse(frame: Frame, key: str, cells: Sequence[tuple[Cell, Place]]) -> np.ndarray:
    parsed: dict[Cell, Any] = {}
    spellings: dict[str, str] = {}
    for cell, place in cells:
        if cell in parsed:
            continue
        text = " ".join(text_of(cell).split())
        if not text:
            raise frame.grid.error(f"the {key} is blank", "Fill it in on every row", *place)
        if key in KEY_PARSERS:
            label = KEY_PARSERS[key](cell)
            if label is None:
                raise frame.grid.error(f"cannot read '{text[:40]}' as the {key}", KEY_FORMS[key], *place)
            parsed[cell] = label[0] if isinstance(label, tuple) else label
        elif len(text) > LONGEST_NAME:
            raise frame.grid.error(f"the {key} has over {LONGEST_NAME} characters", "Shorten it", *place)
        else:
            parsed[cell] = spellings.setdefault(text.casefold(), text)
    return np.array([parsed[cell] for cell, _ in cells])


def _check_bins(frame: Frame, layout: Layout, labels: Mapping[str, np.ndarray]) -> None:
    """Within one sample, no bin may reach past the start of the next."""
    samples: dict[tuple[Any, ...], list[tuple[float, float, str, Place]]] = {}
    others = [column.tolist() for key, column in labels.items() if key != "length"]
    if layout.across == "length":
        cells = [((), value.label, (frame.header_row, value.column)) for value in layout.values]
    else:
        column, step = layout.keys["length"], len(layout.values)
        cells = [
            (tuple(other[n * step] for other in others), text_of(row.at(column)), (row.number, column))
            for n, row in enumerate(frame.rows)
        ]
    edges: dict[str, Any] = {text: KEY_PARSERS["length"](text) for text in {text for _, text, _ in cells}}
    for sample, text, place in cells:
        lower, upper = edges[text]
        if upper is not None and upper < lower:
            raise frame.grid.error(f"the bin '{text}' ends before it starts", "Correct it", *place)
        samples.setdefault(sample, []).append((lower, lower if upper is None else upper, text, place))
    for bins in samples.values():
        for (_, upper, first, _), (lower, _, second, place) in pairwise(sorted(bins)):
            if lower < upper and first != second:
                cause = f"the bin '{second}' overlaps '{first}'"
                raise frame.grid.error(cause, "Give each length to one bin", *place)


def key_labels(labels: Mapping[str, np.ndarray], record: int | np.integer) -> str:
    """A record in words: `year 1990, fleet trawl`."""
    return ", ".join(f"{key} {text_of(column[record].item())}" for key, column in labels.items())


def sorting_order(frame: Frame, layout: Layout, labels: Mapping[str, np.ndarray]) -> np.ndarray:
    """The order that sorts the records by their keys. Repeated keys are refused."""
    ranks = np.array(
        [
            np.unique(np.strings.lower(column) if column.dtype.kind == "U" else column, return_inverse=True)[1]
            for column in labels.values()
        ]
    )
    order = np.lexsort(ranks[::-1])
    repeats = np.flatnonzero((np.diff(ranks[:, order]) == 0).all(axis=0))
    if not len(repeats):
        return order
    first, second = order[repeats[0]], order[repeats[0] + 1]
    one, other = (frame.rows[record // len(layout.values)] for record in (first, second))
    if one is other:
        column = layout.values[second % len(layout.values)]
        raise frame.error(f"{layout.across} {column.label} has two columns", "Keep one", column.column)
    used = layout.used()
    cure = "Keep one of the rows, or add them together"
    differing = [
        (header.text, text_of(one.at(column)))
        for column, header in enumerate(frame.headers)
        if header.text and column not in used and one.at(column) != other.at(column)
    ]
    if differing:
        title, cell = min(differing, key=lambda pair: is_number(pair[1]))
        cure = f'They differ in \'{title}\': add them together, or set where = {{ "{title}" = "{cell}" }}'
    cause = f"{key_labels(labels, second)} is repeated from {frame.grid.place(one.number)}"
    raise frame.grid.error(cause, cure, other.number)
