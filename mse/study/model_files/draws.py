"""Parameters by draw, and the agreement of all tables on how many draws there are."""

import numpy as np

from mse.errors import suggest
from mse.files.tables import read_records
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError
from operating_models.parameters.data import DrawData
from operating_models.parameters.vector import parameters_of
from operating_models.settings.values import DataFile


def read_draws(reader: Reader, counts: dict[str, int]) -> DrawData | None:
    """`counts` is the length of each other table's axis of draws, by its key. The point estimate is among them."""
    given = reader.settings.draws
    if given is None:
        return None
    counts = {key: count - 1 for key, count in counts.items() if count > 1}
    columns = _columns(reader, given.data) if given.data else {}
    if columns:
        counts["draws"] = len(columns.pop("draw"))
    if not counts:
        raise ModelError("draws", "no table has a `draw` column", "Add one, or give data")
    (first, count), *others = counts.items()
    for key, other in others:
        if other != count:
            raise ModelError(key, f"it has {other:,} draws, and {first} has {count:,}", "Give the same draws in both")
    weights = columns.pop("weight", None)
    return DrawData(count, columns, weights)


def _columns(reader: Reader, file: DataFile) -> dict[str, np.ndarray]:
    """Each (draw,), in the order of the draws."""
    ranges, slots = {}, {}
    for key, given, allowed in parameters_of(reader.settings):
        for year, value in given.items() if isinstance(given, dict) else [(None, given)]:
            if isinstance(value, float):
                name, slot = (key, key) if year is None else (f"{key}.{year}", f"{key}[{year}]")
                ranges[name], slots[name] = allowed, slot
    kinds = dict.fromkeys([*ranges, "weight"], float) | {"draw": int}
    records = reader.read("draws", file, read_records, columns=kinds, required=["draw"])
    for name in records.unused[:1]:
        cause = f"the model gives no plain number for '{name}'"
        raise records.error(None, cause, f"Give it one there, or remove the column. {suggest(name, ranges)}")
    numbers = [row["draw"] for row in records.rows]
    order = [row for row in np.argsort(numbers).tolist() if numbers[row]]  # the model file has the point estimate
    for expected, row in enumerate(order, 1):
        if numbers[row] != expected:
            raise records.error(
                row, f"draw {numbers[row]} is where {expected} should be", "Number them from 1, once each"
            )
    columns = {}
    for key in records.found:
        for row in order:
            value = records.rows[row][key]
            if value is None or not (value in ranges[key] if key in ranges else value >= 0):
                cause = f"{key} is {'blank' if value is None else f'{value:g}'}"
                raise records.error(row, cause, f"It must be {ranges.get(key, 'at least 0')}")
        columns[slots.get(key, key)] = np.array([records.rows[row][key] for row in order], float)
    if not order or not columns.get("weight", np.ones(1)).any():
        raise records.error(None, "it has no draw that can be taken", "Number them from 1, with weights above 0")
    return columns
