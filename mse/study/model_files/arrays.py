"""Reads a model's tables into dense arrays, and refuses by file and row what does not fit the model."""

import numpy as np

from mse.errors import suggest
from mse.files.tables import read_records
from mse.study.model_files import by_age, series
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError
from operating_models.parameters.data import ModelData
from operating_models.settings.dotted_keys import walk
from operating_models.settings.values import Table as TableSettings


def read_data(reader: Reader) -> ModelData:
    settings = reader.settings
    years, catch = _catch(reader)
    tables = {key: value for key, _, value in walk(settings) if isinstance(value, TableSettings)}
    read = {key: by_age.read_by_age(reader, key, t) for key, t in tables.items() if not by_age.is_by_length(t)}
    bins = by_age.length_bins(settings, read.get("growth"))
    read |= {key: by_age.read_by_length(reader, key, t, bins) for key, t in tables.items() if key not in read}
    first_year, numbers = by_age.read_numbers(reader, years)
    return ModelData(
        years=years,
        first_model_year=first_year,
        catch=catch,
        length_bins=bins,
        tables=read,
        numbers=numbers,
        indices={n: series.read_index(reader, n, i.data, years) for n, i in settings.indices.items() if i.data},
        compositions={
            name: series.read_composition(reader, name, composition.data, years, bins)
            for name, composition in settings.compositions.items()
            if composition.data
        },
        parameter_values=_parameter_values(reader),
    )


def _catch(reader: Reader) -> tuple[range, np.ndarray]:
    settings, fleets = reader.settings, list(reader.settings.fleets)
    history = reader.catch_history
    history.table.require_units(settings.units, "the model is")
    first, last = int(history.years[0]), int(history.years[-1])
    for key, year in (("first_year", settings.first_year), ("last_year", settings.last_year)):
        if year is not None and not first <= year <= last:
            raise ModelError(key, f"there is no catch for {year}", f"Choose a year from {first} to {last}")
    years = range(first, (last if settings.last_year is None else settings.last_year) + 1)

    if len(fleets) == 1:
        catch = history.catch.sum(1, keepdims=True)
    elif "fleet" not in history.table.keys:
        raise history.table.error(None, "it has no fleets, and the model has several", "Add a fleet column")
    else:
        series.refuse_unknown_names(history.table, "fleet", fleets, "fleet")
        columns = [name.casefold() for name in history.fleets]
        for name in fleets:
            if name.casefold() not in columns:
                raise ModelError(f"fleets.{name}", "the catch file has no such fleet", suggest(name, history.fleets))
        catch = history.catch[:, [columns.index(name.casefold()) for name in fleets]]
    for year, factor in settings.catch.multipliers.items():
        if not first <= year <= last:
            raise ModelError(f"catch.multipliers.{year}", "there is no catch in this year", "Remove it")
        catch[year - first] *= factor
    return years, catch[: len(years)]


def _parameter_values(reader: Reader) -> dict[str, float]:
    given = reader.settings.parameter_values
    if given is None:
        return {}
    columns = {"name": str, "value": float}
    records = reader.read("parameter_values", given.data, read_records, columns=columns, required=list(columns))
    values: dict[str, float] = {}
    for number, row in enumerate(records.rows):
        if row["name"] in values:
            raise records.error(number, f"{row['name']} is given twice", "Keep one row")
        values[row["name"]] = row["value"]
    return values
