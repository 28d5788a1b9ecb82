"""Real indices and compositions."""

from collections.abc import Iterable

import numpy as np

from mse.errors import suggest, warn
from mse.files.tables import Table
from mse.study.model_files.labels import refuse_first
from mse.study.model_files.reader import Reader
from operating_models.parameters.data import IndexData
from operating_models.settings.observations import Index
from operating_models.settings.values import DataFile

_FEW_FISH = 0.02  # a share of a length sample


def refuse_unknown_names(table: Table, key: str, known: Iterable[str], what: str) -> None:
    """A misspelt label would otherwise drop its rows in silence."""
    known = list(known)
    is_known = np.isin(np.char.lower(table.keys[key]), [name.lower() for name in known])
    for record in np.flatnonzero(~is_known)[:1]:
        name = str(table.keys[key][record])
        parts = "columns" if table.across == key else "rows"
        cure = f'To use some {parts} only, add where = {{ {key} = "NAME" }} beside the file. {suggest(name, known)}'
        raise table.error(int(record), f"the model has no {what} '{name}'", cure)


def _rows_of(table: Table, key: str, name: str, known: Iterable[str], what: str, file: DataFile) -> np.ndarray:
    """Which records belong to `name`: all of them, if they have no label or the user has picked one."""
    picked = key in (file.model_extra or {}).get("where", {})
    is_alone = key == "index" and len(list(known)) == 1  # the file's one series is the model's, whatever its heading
    if key not in table.keys or ((picked or is_alone) and len(set(table.keys[key])) == 1):
        return np.ones(len(table.values), bool)
    refuse_unknown_names(table, key, known, what)
    return np.char.lower(table.keys[key]) == name.lower()


def _within(reader: Reader, table: Table, rows: np.ndarray, years: range, name: str) -> np.ndarray:
    year, rows = table.keys["year"], rows & ~np.isnan(table.values)
    outside = f"{{}} is outside the model's years, {years.start} to {years[-1]}"
    refuse_first(table, rows & (year < years.start), outside, "Remove the row, or give catches back to that year")
    if reader.settings.last_year is None:
        cure = f"Add that year's catch, or set last_year = {years[-1]} to leave later data out"
        refuse_first(table, rows & (year >= years.stop), outside, cure)
    rows &= year < years.stop
    if not rows.any():
        raise table.error(None, f"there are no values for '{name}' up to {years[-1]}", "Add some, or remove it")
    return rows


def read_index(reader: Reader, name: str, file: DataFile, years: range) -> IndexData:
    indices = reader.settings.indices
    ages = indices[name].each_age
    options = {
        "keys": ["year", "age"] if ages else ["year"],
        "optional_keys": ["index"],
        "extras": ["cv"],
        "blank": "missing",
    }
    table = reader.table(f"indices.{name}", file, value="index", name=name, **options)
    rows = _within(reader, table, _rows_of(table, "index", name, indices, "index", file), years, name)
    _refuse_if_counted_as_catch(reader, name, table)
    if ages:
        rows = _at_survey_ages(table, rows, name, indices[name])
    cv = table.extras.get("cv", np.full(len(rows), np.nan))
    if indices[name].likelihood != "estimated_sd" and indices[name].fit_sd is None:
        cure = 'Give one, or set fit_sd, or use likelihood = "estimated_sd"'
        in_likelihood = rows & ((table.values > 0) | (indices[name].zeros != "omit"))
        refuse_first(table, in_likelihood & ~(cv > 0), "there is no cv for {}", cure)

    def dense(chosen: np.ndarray) -> IndexData:
        both = np.full((2, len(years)), np.nan)
        both[:, table.keys["year"][chosen] - years.start] = table.values[chosen], cv[chosen]
        return IndexData(both[0], both[1])

    if not ages:
        return dense(rows)
    at_age = {age: dense(rows & (table.keys["age"] == age)) for age in ages}
    total = np.sum([each.values for each in at_age.values()], axis=0)
    if np.isnan(total).all():
        cure = "Narrow its `ages`, or add the missing values"
        raise table.error(None, f"no year of '{name}' has every age from {ages[0]} to {ages[-1]}", cure)
    return IndexData(total, np.full(len(years), np.nan), at_age)


def _at_survey_ages(table: Table, rows: np.ndarray, name: str, index: Index) -> np.ndarray:
    age, last = table.keys["age"], index.each_age[-1]
    if index.plus_group:
        cause = f"age {{}} is past the plus group of '{name}', which is {last}"
        refuse_first(table, rows & (age > last), cause, f"Add the older ages to age {last} in the file", "age")
    inside = np.isin(age, index.each_age)
    if len(others := np.unique(age[rows & ~inside])):
        table.description.append(f"Ignored in {name}, as outside its `ages`: {', '.join(map(str, others))}")
    return rows & inside


def _refuse_if_counted_as_catch(reader: Reader, name: str, table: Table) -> None:
    """In one file of catches by fleet and an index, the index's column can pass for one more fleet."""
    if reader.settings.catch.data is None:
        return
    history = reader.catch_history
    if history.table.across == "fleet" and history.table.origin == table.origin:
        both = np.isin(history.table.cells[:, 1], table.cells[:, 1])
        if both.any():
            fleets = ", ".join(f'"{fleet}"' for fleet in np.unique(history.table.keys["fleet"][~both])) or '"NAME"'
            cure = f"Name the catch's columns, with where = {{ fleet = [{fleets}] }} beside its file"
            raise table.error(0, f"this column would be both the index {name} and part of the catch", cure)


def read_composition(reader: Reader, name: str, file: DataFile, years: range, length_bins: np.ndarray) -> np.ndarray:
    """Counts, (year, bin). In a sampled year an absent bin is 0, and a blank one is unknown."""
    settings, composition = reader.settings, reader.settings.compositions[name]
    options = {"keys": ["year", composition.by], "optional_keys": ["fleet", "source"], "blank": "missing"}
    table = reader.table(f"compositions.{name}", file, value="count", **options)
    label = "fleet" if "fleet" in table.keys else "source"
    rows = _rows_of(table, label, composition.source, [*settings.fleets, *settings.indices], "fleet or index", file)
    sampled = np.unique(table.keys["year"][_within(reader, table, rows, years, composition.source)])
    rows &= np.isin(table.keys["year"], sampled)

    if composition.by == "age":
        count = settings.last_age - settings.first_age + 1
        bins = np.minimum(table.keys["age"] - settings.first_age, count - 1)
        if young := np.nansum(table.values[rows & (bins < 0)]):
            table.description.append(f"Ignored in {name}: {young:g} fish younger than the model's first age")
        rows &= bins >= 0
    else:
        count, bins = len(length_bins), _length_bin(name, table, rows, length_bins)
    counts = np.full((len(years), count), np.nan)
    counts[sampled - years.start] = 0
    np.add.at(counts, (table.keys["year"][rows] - years.start, bins[rows]), table.values[rows])
    counts[~(np.nansum(counts, axis=1) > 0)] = np.nan
    if np.isnan(counts).all():
        raise table.error(None, f"every count for '{composition.source}' is zero", "Remove the composition")
    return counts


def _length_bin(name: str, table: Table, rows: np.ndarray, edges: np.ndarray) -> np.ndarray:
    width = edges[1] - edges[0]
    position = (table.keys["length"] - edges[0]) / width
    whole = np.round(position).astype(int)
    cure = "Set first_bin and bin_width in [lengths] to match the data"
    cause = f"a bin that starts at {{}} overlaps the model's, which start at {edges[0]:g} and are {width:g} wide"
    refuse_first(table, rows & (np.abs(position - whole) > 1e-6), cause, cure, "length")
    steps = np.diff(np.unique(whole[rows]))
    if len(steps) > 1 and np.gcd.reduce(steps) > 1:
        raise table.error(None, f"its bins are {np.gcd.reduce(steps) * width:g} wide and the model's {width:g}", cure)
    bins = np.clip(whole, 0, len(edges) - 1)
    beyond, total = np.nansum(table.values[rows & (bins != whole)]), np.nansum(table.values[rows])
    if beyond > _FEW_FISH * total:
        warn(
            f"In {name}, {beyond / total:.0%} of the fish lie outside the model's length bins, {edges[0]:g} to "
            f"{edges[-1] + width:g}, and count as being in the end ones. That distorts mean and modal lengths; "
            "widen the bins in [lengths]."
        )
    return bins
