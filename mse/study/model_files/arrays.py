"""Reads a model's tables into dense arrays, and refuses by file and row what does not fit the model."""

import numpy as np

from mse.files.tables import read_records
from mse.study.model_files import by_age, fishing, series
from mse.study.model_files.draws import read_draws
from mse.study.model_files.numbers import read_numbers
from mse.study.model_files.reader import Reader
from operating_models.parameters.data import ModelData
from operating_models.settings.dotted_keys import walk
from operating_models.settings.values import Table as TableSettings


def read_data(reader: Reader) -> ModelData:
    settings = reader.settings
    if settings.catch.effort:
        years, effort = fishing.read_effort(reader, settings.catch.effort)
        catch = np.zeros((len(years), *effort.values.shape[1:]))
    else:
        (years, catch), effort = fishing.read_catches(reader), None
    tables = {key: value for key, _, value in walk(settings) if isinstance(value, TableSettings)}
    read = {key: by_age.read_by_age(reader, key, t) for key, t in tables.items() if not by_age.is_by_length(t)}
    bins = by_age.length_bins(settings, read.get("growth"))
    read |= {key: by_age.read_by_length(reader, key, t) for key, t in tables.items() if key not in read}
    first_year, survivors, recruits = read_numbers(reader, years)
    f = fishing.read_f(reader, range(first_year, years.stop), catch[first_year - years.start :])
    draws = {key: table.values.shape[1] for key, table in read.items()}
    draws |= {"numbers": survivors.shape[-1], "catch.f": 1 if f is None else f.shape[-1]}
    return ModelData(
        years=years,
        first_model_year=first_year,
        local_catch=catch,
        length_bins=bins,
        tables=read,
        survivors=survivors,
        recruits=recruits,
        indices={n: series.read_index(reader, n, i.data, years) for n, i in settings.indices.items() if i.data},
        compositions={
            name: series.read_composition(reader, name, composition.data, years, bins)
            for name, composition in settings.compositions.items()
            if composition.data
        },
        parameter_values=_parameter_values(reader),
        f=f,
        draws=read_draws(reader, draws),
        effort=effort,
    )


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
