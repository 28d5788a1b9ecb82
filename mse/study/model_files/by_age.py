"""Tables by age or by length: biology and selectivity."""

import numpy as np

from mse.study.model_files.labels import dense, keys_in, refuse_gaps
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError
from operating_models.parameters.data import TableByYear
from operating_models.parameters.vector import row_for
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.values import Distribution, Estimated, SameAs
from operating_models.settings.values import Table as TableSettings

MOST_BINS = 500
_USUAL_BINS = 50
_AXES = ("year", "draw", "season", "group", "sex", "age")
_OPTIONAL_KEYS = ("year", "sex", "season", "group", "draw")


def is_by_length(table: TableSettings) -> bool:
    return getattr(table, "by", "age") == "length"


def read_by_age(reader: Reader, key: str, given: TableSettings) -> TableByYear:
    settings, role = reader.settings, key.rsplit(".", 1)[-1].replace("growth", "length")
    count = settings.last_age - settings.first_age + 1
    if given.data is None:
        values = np.array(given.by_age, dtype=float)
        if len(values) != count:
            cure = f"Give one for each of the {count} ages from {settings.first_age} to {settings.last_age}"
            raise ModelError(f"{key}.by_age", f"there are {len(values)} values", cure)
        years, values = np.zeros(1, int), np.tile(values, (1, 1, 1, settings.sexes * (len(settings.groups) or 1)))
    else:
        table = reader.table(
            key, given.data, value=role, keys=["age"], optional_keys=keys_in(settings, *_OPTIONAL_KEYS)
        )
        years = np.unique(table.keys.get("year", [0]))
        values = dense(table, settings, _AXES, years)
        for row in range(1, len(years)):  # each draw may list years of its own
            is_unlisted = np.isnan(values[row]).all((1, 2, 3, 4), keepdims=True)
            values[row] = np.where(is_unlisted, values[row - 1], values[row])
        refuse_gaps(table, settings, _AXES, years, np.isnan(values), "Give every age of the model")
    _check_values(key, role, values, given)
    return TableByYear(years, values.reshape((*values.shape[:3], -1)))


def _check_values(key: str, role: str, values: np.ndarray, given: TableSettings) -> None:
    scale = given.multiplier if isinstance(given.multiplier, float) else 1.0
    if role in ("maturity", "share", "retention", "mortality") and values.max() * scale > 1 + 1e-9:
        raise ModelError(key, f"it reaches {values.max():g}", "Give proportions; for percentages add multiplier = 0.01")
    if role in ("length", "natural_mortality") and values.min() <= 0:
        raise ModelError(key, "it is zero at some age", "Give a positive value at every age")


def read_by_length(reader: Reader, key: str, given: TableSettings) -> TableByYear:
    """Each row's value holds from its length until the next row's, and the first's also below."""
    if given.data is None:
        raise ModelError(f"{key}.by", "a list by age cannot be by length", "Give a file with a length column")
    role, keys = key.rsplit(".", 1)[-1], ("year", "draw", "season")
    table = reader.table(key, given.data, value=role, keys=["length"], optional_keys=keys_in(reader.settings, *keys))
    years = np.unique(table.keys.get("year", [0]))
    values = dense(table, reader.settings, (*keys, "length"), years)
    refuse_gaps(table, reader.settings, keys, years, np.isnan(values).all(-1), "Add its rows")
    for row in values.reshape(-1, values.shape[-1]):  # years may have rows for different lengths
        known = np.flatnonzero(~np.isnan(row))
        row[:] = row[known[row_for(known, np.arange(len(row)))]]
    _check_values(key, role, values, given)
    return TableByYear(years, values, np.unique(table.keys["length"]).astype(float))


def length_bins(settings: ModelSettings, growth_table: TableByYear | None) -> np.ndarray:
    """Lower edges."""
    growth, given = settings.growth, settings.lengths
    if growth is None:
        return np.zeros(0)
    size = growth.multiplier if isinstance(growth, TableSettings) else growth.asymptotic_length
    first = size[min(size)] if isinstance(size, dict) else size
    assert not isinstance(first, SameAs)
    longest = first.centre if isinstance(first, Distribution | Estimated) else first
    last = given.last_bin or 1.3 * longest * (growth_table.values.max() if growth_table else 1)
    width = given.bin_width or (last - given.first_bin) / (_USUAL_BINS - 1)
    count = int((last - given.first_bin) / width + 1e-9) + 1 if last > given.first_bin else 1
    if not 2 <= count <= MOST_BINS:
        raise ModelError(
            "lengths", f"these make {count:,} bins", f"Choose edges and a width that make 2 to {MOST_BINS}"
        )
    return given.first_bin + width * np.arange(count)
