"""Writes results.nc as the pieces of a run finish."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.files import netcdf
from mse.simulation.assembly import Assembly, attributes_of, coordinates_of, real_indices, variables_of
from mse.simulation.closed_loop import Arrays
from mse.simulation.fingerprints import Fingerprints
from mse.simulation.reduction import kept_replicates
from mse.simulation.tasks import Piece, records_in
from mse.statistics.tallies import VALUES, Tally
from mse.study.study import Study


class ResultsFile:
    """results.nc while it is being written."""

    def __init__(self, file: Any, study: Study, tally: Tally | None) -> None:
        self._file, self._study = file, study
        self._names: set[str] = set()  # of all the arrays that the pieces hold
        self._fingerprints = Fingerprints(study)
        for name, (dimension, values) in coordinates_of(study).items():
            self._label(name, dimension, values)
        for name, dimensions, kind, attributes in variables_of(study):
            variable = file.createVariable(name, kind, dimensions, fill_value=False, contiguous=True)
            labels = "weight model_set" + " perfect_information description" * ("procedure" in dimensions)
            variable.setncatts({**attributes, "coordinates": labels})
        if tally:
            file.createDimension("further_replicate", study.settings.replicates - kept_replicates(study))
        for name, columns in tally.columns.items() if tally else ():
            file.createDimension(f"{name}_column", len(columns))
            dimensions = ("operating_model", "procedure", "further_replicate", f"{name}_column")
            kind = np.float64 if name == VALUES else np.uint16
            variable = file.createVariable(name, kind, dimensions, fill_value=False, contiguous=True)
            variable.setncatts({"long_name": "of the replicates with no trajectory", "columns": json.dumps(columns)})
        file.set_auto_maskandscale(False)
        self.assembly = Assembly(study, {name: file[name] for name in file.variables if file[name].ndim > 1})

    def add(self, piece: Piece, arrays: Arrays) -> None:
        self.assembly.add(piece, arrays)
        self._names.update(arrays)
        for records in records_in(arrays):
            self._fingerprints.add(piece.procedure or "", records)

    @property
    def notes(self) -> list[str]:
        return self.assembly.notes + self._fingerprints.notes

    def _label(self, name: str, dimension: str, values: np.ndarray) -> None:
        if name == dimension:
            self._file.createDimension(name, len(values))
        self._file.createVariable(name, str if values.dtype == object else values.dtype, (dimension,))[:] = values

    def _sparse(self, name: str, dimensions: tuple[str, ...], meaning: str) -> Any:
        """Stored in one chunk for each series, so that a series that is absent takes no room."""
        whole = ("detailed_replicate", "historical_year", "year")
        chunk = [len(self._file.dimensions[each]) if each in whole else 1 for each in dimensions]
        variable = self._file.createVariable(name, np.float64, dimensions, fill_value=np.nan, chunksizes=chunk)
        variable.long_name = meaning
        return variable

    def add_details(self, pieces: list[Piece], load: Any) -> None:
        """`pieces` are those of the first block."""
        study, count = self._study, len(pieces[0].replicates)
        past = range(min(each.model.years.start for each in study.models.values()), study.years.start)
        self._label("detailed_replicate", "detailed_replicate", np.arange(count, dtype=np.int32))
        self._label("historical_year", "historical_year", np.array(past, np.int32))
        targets: dict[str, tuple[Any, tuple[int, ...]]] = {}
        history = netcdf.HISTORY | (netcdf.HISTORY_OF_FATES if "landings" in self._file.variables else {})
        for name, meaning in (history | (netcdf.HISTORY_OF_AREAS if "area" in self._file.dimensions else {})).items():
            dimensions = ("operating_model", "detailed_replicate", "historical_year", *["area"] * (name not in history))
            targets[name] = self._sparse(name, dimensions, meaning), ()
        for name, (dimension, meaning) in netcdf.DETAILS.items():
            start, end = ("operating_model", "procedure"), ("detailed_replicate", "year")
            members = sorted(each for each in self._names if each.startswith(f"{name}/"))
            if dimension is None:
                targets[name] = self._sparse(name, (*start, *end), meaning), ()
            elif members:
                if dimension not in self._file.dimensions:  # the fleets may be there already, in the same order
                    self._label(dimension, dimension, np.array([each.partition("/")[2] for each in members], object))
                variable = self._sparse(name, (*start, dimension, *end), meaning)
                targets |= {member: (variable, (position,)) for position, member in enumerate(members)}
        for piece in pieces:
            for name, values in self.assembly.completed(piece, load(piece.key)).items():
                if name in targets:
                    (variable, position), years = targets[name], values.shape[1]
                    place = (*self.assembly.place(piece), *position, slice(None), slice(-years, None))
                    variable[place] = np.broadcast_to(values, (count, *values.shape[1:]))
        if "index" in self._file.dimensions:
            variable = self._sparse("history_index", ("operating_model", "index", "historical_year"), "real indices")
            variable[:] = real_indices(study, list(self._file["index"][:]), past)

    def finish(self, command: str, notes: list[str]) -> None:
        self._file.setncatts(
            attributes_of(self._study, command, notes) | {"fingerprints": self._fingerprints.as_json()}
        )


@contextmanager
def writing(path: Path, study: Study, tally: Tally | None = None) -> Iterator[ResultsFile]:
    try:
        with netcdf.open_file(path, "w") as file:
            yield ResultsFile(file, study, tally)
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):  # the library hides the system's reason
            raise
        cure = "If the disk is full, free some space and give the same command again; finished work is kept"
        raise InputError(f"the results could not be written ({error})", cure, path.parents[2]) from None
