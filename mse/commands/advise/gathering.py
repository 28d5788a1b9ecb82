"""Gathers the real data: the study's own files, then a DLMtool data file, then the tables given."""

from collections.abc import Iterable, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from mse.commands.advise.counting import as_observed
from mse.commands.advise.real_data import CATCH, Observed, RealData
from mse.errors import InputError, suggest
from mse.exchange.dlmtool.data_file import DlmtoolData
from mse.files.tables import TableSource, read_catch, read_table
from mse.files.tables.catch import CatchHistory
from mse.files.tables.data_frames import FileOrFrame, held_cells
from mse.files.tables.headers import disagree
from mse.study.model_files.labels import keys_in
from mse.study.model_files.reader import Reader
from mse.study.model_files.series import read_composition, read_index, refuse_unknown_names
from mse.study.model_sets import StudyModel
from mse.study.study import Study
from operating_models.settings.values import DataFile

Source: TypeAlias = FileOrFrame | Mapping[str, Any] | TableSource  # or the keys of a table in a study

# These describe one year. A single value of any other estimate holds for all years.
_STATE_ESTIMATES = ("depletion", "spawning_biomass", "vulnerable_biomass", "ofl")
_MOST_EFFORT = 50  # more is surely in days or boats


def table_source(given: Source) -> TableSource:
    try:
        source = TableSource.model_validate(Path(given) if isinstance(given, str | PathLike) else given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['msg']}", "Correct the table's settings", place=str(*fault["loc"][:1])) from None
    if held_cells(source.file) is None and not Path(source.file).is_file():
        raise InputError("there is no such file", "Check the path", source.file)
    return source


def model_with_data(study: Study, name: str | None) -> StudyModel:
    """The operating model whose real data count. It need be named only where the reference set's differ."""
    if name is not None:
        _check_name("operating model", name, study.models)
        return study.models[name]
    reference = {name: each for name, each in study.models.items() if each.membership.model_set == "reference"}

    def real_data(each: StudyModel) -> tuple[Any, ...]:
        data = each.model.data
        series = {name: index.by_age for name, index in data.indices.items()}, data.compositions
        return (
            data.years,
            data.catch.sum(1).tobytes(),
            [{n: v.tobytes() for n, v in s.items()} for s in series],
        )

    first, *others = reference.values()
    if any(real_data(other) != real_data(first) for other in others):
        cure = f"Say whose to use with --operating-model: {', '.join(reference)}"
        raise InputError("the operating models rest on different data", cure, study.file)
    return first


class Gatherer:
    """Fills a `RealData` up to the last data year. Later calls override earlier ones, year by year."""

    def __init__(self, data: RealData, last_data_year: int, units: str) -> None:
        self.data, self._last_year, self._units = data, last_data_year, data.study_model.units or units
        self._model = model = data.study_model.model
        self._years = range(model.data.years.start, max(last_data_year, model.years[-1], *data.last_years.values()) + 1)
        # Reads as the study does, but on past the end of the model's history.
        settings = model.settings.model_copy(update={"last_year": self._years[-1]})
        self._reader = Reader(settings, data.study_model.document, data.study_model.tables)

    def study_files(self) -> None:
        settings = self._model.settings
        if settings.catch.data:
            self._study_catch(Path(settings.catch.data.file).name)
        for name, index in settings.indices.items():
            if index.data:
                self.index(name, index.data.model_dump())
        for name, composition in settings.compositions.items():
            if composition.data:
                self.composition(name, composition.data.model_dump())

    def _study_catch(self, origin: str) -> None:
        history, whole, scaled = self._model.data, self._reader.catch_history, self._model.settings.catch.multipliers
        by_fleet = history.catch
        if self._model.settings.has_discards and (catch := self._model.settings.catch).counts != catch.observed:
            whole, by_fleet = as_observed(self.data, whole)
        totals = whole.catch.sum(1)
        for row, year in enumerate(history.years):
            if year not in scaled:  # in the loop's order of fleets, which sets the last digit
                totals[row] = by_fleet[row].sum()
        self.data.add(CATCH, whole.years, totals, origin)
        self._add_fleets(whole, origin)
        if scaled:
            self.data.note("The procedure was tested with catch.multipliers. This advice uses the catches as recorded.")

    def dlmtool(self, file: DlmtoolData, series_of: Mapping[str, str]) -> None:
        """`series_of` pairs the study's indices with the file's, where names or being alone do not."""
        origin, indices = Path(file.file).name, list(self._model.settings.indices)
        if disagree(file.units, self._units):
            raise InputError(f"it is in {file.units}, and the study is in {self._units}", "Convert it", file.file)
        self._add_catch(file.years, file.catch, origin)
        pairs = {name: name for name in indices if name in file.indices}
        if not pairs and len(indices) == len(file.indices) == 1:
            pairs = {indices[0]: next(iter(file.indices))}
        pairs |= series_of
        for name, own in pairs.items():
            _check_name("index", name, indices)
            self.data.add(("index", name), file.years, file.indices[own].values, origin)
        for own in sorted(set(file.indices) - set(pairs.values())) if indices else ():
            self.data.note(f"{origin} has the index {own}, which was not used. To use it, give --index NAME={own}.")
        values = file.values | ({} if file.age_at_maturity is None else {"age_at_maturity": file.age_at_maturity})
        for name in self.data.study_model.scenario.estimates:
            if name in values:
                self._single_estimate(name, values[name], int(file.years[-1]), origin)

    def catch(self, given: Source) -> None:
        source = table_source(given)
        settings = self._model.settings
        history, fleets = read_catch(source, within=keys_in(settings, "season", "area")), settings.fleets
        history.table.require_units(self._units, "the study is")
        if "fleet" in history.table.keys and len(fleets) > 1:
            for fleet in set(map(str.casefold, fleets)) - set(map(str.casefold, history.fleets)):
                raise history.table.error(None, f"it has no catch for the fleet {fleet}", "Add it, with 0 if none")
        self._add_catch(history.years, history.catch.sum(1), _name(source))
        self._add_fleets(history, _name(source))

    def _add_fleets(self, history: CatchHistory, origin: str) -> None:
        """The total has had its notes, so these make none."""
        fleets, columns = self._model.settings.fleets, [name.casefold() for name in history.fleets]
        for name in fleets:
            if len(fleets) == 1 or set(columns) == set(map(str.casefold, fleets)):
                catch = history.catch.sum(1) if len(fleets) == 1 else history.catch[:, columns.index(name.casefold())]
                held = self.data.series.setdefault(("fleet_catch", name), Observed())
                held.by_year |= dict(zip(history.years.tolist(), catch, strict=True))
                held.origins += [origin] * (origin not in held.origins)

    def _add_catch(self, years: np.ndarray, catch: np.ndarray, origin: str) -> None:
        if (catch[years < self._years.start] > 0).any():
            self.data.note(f"{origin} has catches before {self._years.start}. As in the study, they are left out.")
        before = dict(self.data.series[CATCH].by_year)
        self.data.add(CATCH, years, catch, origin)
        revised = [
            year for year, x in before.items() if not np.isclose(x, self.data.series[CATCH].by_year[year], 1e-6, 0)
        ]
        for key, held in self.data.series.items():
            for year in revised if key[0] == "fleet_catch" else ():  # the fleets' old catches no longer add up
                held.by_year.pop(year, None)

    def index(self, name: str, given: Source) -> None:
        _check_name("index", name, self._model.settings.indices)
        source = table_source(given)
        real = read_index(self._reader, name, _data_file(source), self._years)
        self.data.add(("index", name), self._years, real.values, _name(source))
        if real.ages:
            self.data.add(("composition", name), self._years, real.by_age, _name(source))

    def indices(self, given: Source) -> None:
        """A file that names its indices, or else holds the study's only one."""
        source, known = table_source(given), self._model.settings.indices
        labels = ["index", "age"] if any(index.ages for index in known.values()) else ["index"]
        table = read_table(source, value="index", keys=["year"], optional_keys=labels, blank="missing")
        if len(known) == 1 == len(set(table.keys.get("index", [""]))):
            names = list(known)
        elif "index" in table.keys:
            refuse_unknown_names(table, "index", known, "index")
            present = set(np.char.lower(table.keys["index"][~np.isnan(table.values)]))
            names = [name for name in known if name.lower() in present]
        elif len(names := list(known)) != 1:
            cure = f"Give --index NAME=FILE. {suggest('', known)}"
            raise table.error(None, "it does not say which of the study's indices it holds", cure)
        for name in names:
            self.index(name, source)

    def composition(self, name: str, given: Source) -> None:
        _check_name("composition", name, self._model.settings.compositions)
        source, bins = table_source(given), self._model.data.length_bins
        counts = read_composition(self._reader, name, _data_file(source), self._years, bins)
        self.data.add(("composition", name), self._years, counts, _name(source))

    def estimate(self, name: str, given: float | Source) -> None:
        _check_name("estimate", name, self.data.study_model.scenario.estimates)
        if isinstance(given, int | float | Real):
            if not 0 <= float(given) < np.inf:
                raise InputError(f"the estimate {name} cannot be {given}", "Give a number of 0 or more")
            self._single_estimate(name, float(given), self._last_year, f"--estimate {name}")
        else:
            source = table_source(given)
            table = read_table(source, value=name, keys=["year"], blank="missing")
            self.data.add(("estimate", name), table.keys["year"], table.values, _name(source))

    def _single_estimate(self, name: str, value: float, year: int, origin: str) -> None:
        self.data.series.pop(("estimate", name), None)
        years = range(year, year + 1) if name in _STATE_ESTIMATES else self._years
        self.data.add(("estimate", name), years, np.full(len(years), value), origin)


def read_tacs(given: Source) -> dict[int, float]:
    table = read_table(table_source(given), value="tac", keys=["year"], blank="missing")
    return {int(year): float(tac) for year, tac in zip(table.keys["year"], table.values, strict=True) if tac >= 0}


def read_efforts(given: Source, fleets: Iterable[str]) -> dict[int, dict[str, float]]:
    """By year, and then by fleet. An effort that is of all fleets, or the same for each, has an empty name."""
    table = read_table(table_source(given), value="effort", keys=["year"], optional_keys=["fleet"], blank="missing")
    known = {fleet.lower(): fleet for fleet in fleets}
    if "fleet" in table.keys:
        refuse_unknown_names(table, "fleet", dict.fromkeys(known.values()), "fleet")
    efforts: dict[int, dict[str, float]] = {}
    for row in np.flatnonzero(~np.isnan(table.values)).tolist():
        if not 0 <= table.values[row] <= _MOST_EFFORT:
            cause = f"an effort of {table.values[row]:g} cannot be a multiple of the last historical year's"
            raise table.error(row, cause, "Divide by the effort of that year")
        fleet = known[table.keys["fleet"][row].lower()] if "fleet" in table.keys else ""
        efforts.setdefault(int(table.keys["year"][row]), {})[fleet] = float(table.values[row])
    for year, by_fleet in efforts.items():
        if len(by_fleet) == len(known) and len(set(by_fleet.values())) == 1:
            efforts[year] = {"": max(by_fleet.values())}
    return efforts


def _check_name(what: str, name: str, known: Iterable[str]) -> None:
    if name not in (known := list(known)):
        raise InputError(f"the study has no {what} '{name}'", suggest(name, known))


def _data_file(source: TableSource) -> DataFile:
    return DataFile.model_validate(source.model_dump(exclude_defaults=True) | {"file": str(source.file)})


def _name(source: TableSource) -> str:
    return Path(source.file).name
