"""Reads a model's tables into dense arrays, and refuses by file and row what does not fit the model."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mse.documents.document import Document
from mse.documents.validation import validate
from mse.errors import suggest
from mse.models import by_age, series
from mse.tables import Table, TableSource, read_catch, read_records, read_table
from operating_models.data import ModelData
from operating_models.errors import ModelError
from operating_models.settings.model import ModelSettings
from operating_models.settings.values import DataFile
from operating_models.settings.values import Table as TableSettings
from operating_models.settings.walking import walk


class Reader:
    def __init__(self, settings: ModelSettings, document: Document, already_read: dict[Any, Any]) -> None:
        self.settings, self._document, self._already_read = settings, document, already_read
        self.description: dict[str, list[str]] = {}
        self.catch_units: str | None = None

    def _read(self, key: str, file: DataFile, reader: Callable[..., Any], **options: Any) -> Any:
        source = validate(TableSource, file.model_dump(), self._document, [*key.split("."), "data"])
        if not Path(source.file).exists():
            nearby = [path.name for path in Path(source.file).parent.glob("*.*")]
            cure = suggest(Path(source.file).name, nearby) if nearby else "Paths start at the file that names them"
            raise ModelError(f"{key}.data", f"there is no file {source.file}", cure)
        request = (reader, repr(source), repr(options))
        if request not in self._already_read:
            self._already_read[request] = reader(source, **options)
        result = self._already_read[request]
        role = options.get("value", key.split(".")[0]).replace("_", " ")
        rows = f" where {source.where}" if source.where else ""
        self.description[f"{source.file} ({role}{rows})"] = getattr(result, "table", result).description
        return result

    def table(self, key: str, file: DataFile, **options: Any) -> Table:
        return self._read(key, file, read_table, **options)

    def read(self) -> ModelData:
        settings = self.settings
        years, catch = self._catch()
        tables = {key: value for key, _, value in walk(settings) if isinstance(value, TableSettings)}
        read = {key: by_age.read_by_age(self, key, t) for key, t in tables.items() if not by_age.is_by_length(t)}
        bins = by_age.length_bins(settings, read.get("growth"))
        read |= {key: by_age.read_by_length(self, key, t, bins) for key, t in tables.items() if key not in read}
        first_year, numbers = by_age.read_numbers(self, years)
        return ModelData(
            years=years,
            first_model_year=first_year,
            catch=catch,
            length_bins=bins,
            tables=read,
            numbers=numbers,
            indices={n: series.read_index(self, n, i.data, years) for n, i in settings.indices.items() if i.data},
            compositions={
                name: series.read_composition(self, name, composition.data, years, bins)
                for name, composition in settings.compositions.items()
                if composition.data
            },
            parameter_values=self._parameter_values(),
        )

    def _catch(self) -> tuple[range, np.ndarray]:
        settings, fleets = self.settings, list(self.settings.fleets)
        history = self._read("catch", settings.catch.data, read_catch)
        history.table.require_units(settings.units, "the model is")
        self.catch_units = history.table.units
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
                    raise ModelError(
                        f"fleets.{name}", "the catch file has no such fleet", suggest(name, history.fleets)
                    )
            catch = history.catch[:, [columns.index(name.casefold()) for name in fleets]]
        for year, factor in settings.catch.multipliers.items():
            if not first <= year <= last:
                raise ModelError(f"catch.multipliers.{year}", "there is no catch in this year", "Remove it")
            catch[year - first] *= factor
        return years, catch[: len(years)]

    def _parameter_values(self) -> dict[str, float]:
        given = self.settings.parameter_values
        if given is None:
            return {}
        columns = {"name": str, "value": float}
        records = self._read("parameter_values", given.data, read_records, columns=columns, required=list(columns))
        values: dict[str, float] = {}
        for number, row in enumerate(records.rows):
            if row["name"] in values:
                raise records.error(number, f"{row['name']} is given twice", "Keep one row")
            values[row["name"]] = row["value"]
        return values
