"""Puts finished pieces in their places among a study's results, in a file or in memory."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mse.files import netcdf
from mse.files.cache import package_versions
from mse.simulation.cautions import catch_in_other_terms, weighting_in_words
from mse.simulation.closed_loop import Arrays
from mse.simulation.reduction import EVENT_MASKS, kept_replicates
from mse.simulation.tasks import Piece
from mse.statistics.design import Design, read_design
from mse.study.controls import catch_beyond_the_tac
from mse.study.procedures_in_words import describe_procedure
from mse.study.study import Study
from operating_models.futures.future import BLOCK

_EVENT_FLAGS = {"flag_masks": np.array([*EVENT_MASKS.values()], np.uint16), "flag_meanings": " ".join(EVENT_MASKS)}
_BYTES_OF_A_TALLY = 300  # for the usual statistics
_COUNTED = {
    "redrawn": "were drawn again, because their fishing could not leave the stock at their depletion. "
    "The draws in use differ from the stated distributions",
    "short_histories": "were too small to yield a past catch",
    "fmsy_at_limit": "have a yield that still rises at catch.largest_f, which stands in for their Fmsy",
}


def areas_of(study: Study) -> list[str]:
    """Those of all the models that have several."""
    by_model = [each.model.settings.areas for each in study.models.values()]
    return list(dict.fromkeys(area for areas in by_model if len(areas) > 1 for area in areas))


def _parts_of(study: Study) -> dict[str, list[str]]:
    """The labels of the dimensions that only some results have."""
    fleets = {fleet for each in study.models.values() for fleet in each.model.settings.fleets}
    found = {"area": areas_of(study), "fleet": sorted(fleets) if "fleets" in study.tracked else []}
    return {dimension: labels for dimension, labels in found.items() if labels}


def _advised(study: Study) -> dict[str, str]:
    return {
        n: text for family, names in netcdf.ADVISED.items() if family in study.controls for n, text in names.items()
    }


def _tracked(study: Study) -> dict[str, str]:
    found = {name: text for kind in study.tracked for name, text in netcdf.TRACKED.get(kind, {}).items()}
    if any(each.model.settings.growth is None for each in study.models.values()):
        found.pop("mean_length_landed", None)
    return found


def _by_part(study: Study) -> dict[str, dict[str, str]]:
    """The variables that a statistic of one fleet or area needs, beyond those that every area has."""
    names, found = netcdf.FATES | _tracked(study), {}
    if "fleets" in study.tracked:
        found["fleet"] = {f"{name}_by_fleet": f"{name} of each fleet" for name in ("catch", *names)}
    if "areas" in study.tracked and areas_of(study):
        found["area"] = {f"area_{name}": f"{name} in each area" for name in names}
    return found


def variables_of(study: Study) -> Iterator[tuple[str, tuple[str, ...], type, dict[str, Any]]]:
    """Name, dimensions, type and attributes."""
    by_replicate = netcdf.BY_REPLICATE | (netcdf.REFERENCE_YIELD if study.evaluation.needs_reference_yield else {})
    is_assessed = any(each.forecasts for each in study.procedures.values())
    kinds: list[tuple[dict[str, str], tuple[str, ...]]] = [
        (
            netcdf.BY_PROCEDURE
            | (netcdf.FATES if study.has_discards else {})
            | _advised(study)
            | _tracked(study)
            | (netcdf.ASSESSED if is_assessed else {}),
            ("operating_model", "procedure", "replicate", "year"),
        ),
        (netcdf.BY_YEAR, ("operating_model", "replicate", "year")),
        (by_replicate, ("operating_model", "replicate")),
    ]
    if areas_of(study):
        kinds += [(names, (*dimensions, "area")) for names, (_, dimensions) in zip(netcdf.AREAS, kinds, strict=True)]
    kinds += [(names, (*kinds[0][1], part)) for part, names in _by_part(study).items()]
    for names, dimensions in kinds:
        for name, meaning in names.items():
            flags = _EVENT_FLAGS if name == "events" else {}
            yield name, dimensions, np.uint16 if flags else np.float64, {"long_name": meaning, **flags}


def coordinates_of(study: Study) -> dict[str, tuple[str, np.ndarray]]:
    models, procedures = [each.membership for each in study.models.values()], study.procedures.values()
    return {
        "operating_model": ("operating_model", np.array(list(study.models), object)),
        "procedure": ("procedure", np.array(list(study.procedures), object)),
        "replicate": ("replicate", np.arange(kept_replicates(study), dtype=np.int32)),
        "year": ("year", np.array(study.years, np.int32)),
        "weight": ("operating_model", np.array([each.model_weight for each in models])),
        "model_set": ("operating_model", np.array([each.model_set for each in models], object)),
        "perfect_information": (
            "procedure",
            np.array([each.perfect_information for each in procedures], np.int8),
        ),
        "description": ("procedure", np.array([each.description for each in procedures], object)),
    } | {dimension: (dimension, np.array(labels, object)) for dimension, labels in _parts_of(study).items()}


def real_indices(study: Study, names: list[str], past: range) -> np.ndarray:
    """(model, index, historical year), with NaN where there is no real value."""
    values = np.full((len(study.models), len(names), len(past)), np.nan)
    for rows, each in zip(values, study.models.values(), strict=True):
        data = each.model.data
        for row, name in zip(rows, names, strict=True):
            if name in data.indices:
                row[-len(each.model.years) :] = data.in_model_years(data.indices[name].values)
    return values


def attributes_of(study: Study, command: str, notes: list[str]) -> dict[str, Any]:
    return {
        "format_version": netcdf.FORMAT_VERSION,
        "title": study.settings.title,
        "description": study.settings.description,
        "units": study.units,
        "seed": study.settings.seed,
        "first_decision_year": study.schedule.first_decision_year,
        "interval": study.schedule.interval,
        "listed_decisions": json.dumps(study.horizon.listed_decisions),
        "study": study.as_json(),
        "evaluation": study.evaluation.model_dump_json(exclude_none=True),
        "versions": json.dumps(package_versions()),
        "command": command,
        "procedures_in_words": json.dumps([describe_procedure(p, study.units) for p in study.procedures.values()]),
        "weighting_in_words": json.dumps(
            {
                name: weighting_in_words(each.model, study.settings.seed)
                for name, each in study.models.items()
                if each.model.settings.conditioning
            }
        ),
        "controls": json.dumps({name: each.sets for name, each in study.procedures.items()}),
        "notes": json.dumps(notes),
    }


class Assembly:
    """`variables` are NumPy arrays or netCDF variables; both take the same assignments."""

    def __init__(self, study: Study, variables: Mapping[str, Any]) -> None:
        self.study, self.variables = study, variables
        self._counts: Counter[tuple[str, str]] = Counter()
        self._errors: dict[str, set[str]] = {}
        self._alike: set[str] = set()
        self._read_catch: set[str] = set()
        self._unknown = [*netcdf.ASSESSED, *_advised(study)]  # under the procedures that have none
        self._parts, self._by_part = _parts_of(study), _by_part(study)
        self._position = (
            {n: i for i, n in enumerate(study.models)},
            {n: i for i, n in enumerate(study.procedures)},
        )

    def place(self, piece: Piece) -> tuple[int, ...]:
        models, procedures = self._position
        return (models[piece.model],) if piece.procedure is None else (models[piece.model], procedures[piece.procedure])

    def completed(self, piece: Piece, arrays: Arrays) -> Arrays:
        """A study's models may differ in their areas, and in whether any fleet discards."""
        if "catch" in arrays and "landings" in self.variables:
            none = np.zeros((1, arrays["catch"].shape[1]))
            arrays = dict.fromkeys(netcdf.FATES, none) | {"landings": arrays["catch"]} | arrays
        if "catch" in arrays:
            arrays = dict.fromkeys(self._unknown, np.full((1, arrays["catch"].shape[1]), np.nan)) | arrays
        if "history_catch" in arrays and "landings" in self.variables:
            past = arrays["history_catch"]
            arrays = {"history_landings": past, "history_discards": np.zeros_like(past)} | arrays
        areas, own = areas_of(self.study), list(self.study.models[piece.model].model.settings.areas)
        names = netcdf.AREAS[0] if piece.procedure else netcdf.AREAS[1] | netcdf.AREAS[2]
        names = names | (netcdf.HISTORY_OF_AREAS if "history_catch" in arrays else {})
        for name in names if areas else ():
            values = np.full(
                (len(piece.replicates), *np.shape(arrays[name.replace("area_", "")])[1:], len(areas)), np.nan
            )
            if name in arrays:
                values[..., [areas.index(area) for area in own]] = arrays[name]
            arrays = arrays | {name: values}
        for part, by_part in self._by_part.items() if piece.procedure else ():
            labels, settings = self._parts[part], self.study.models[piece.model].model.settings
            own = list(settings.fleets if part == "fleet" else settings.areas)
            for name in by_part:
                values = np.full((*arrays[name].shape[:-1], len(labels)), np.nan)
                values[..., [labels.index(label) for label in own]] = arrays[name]
                arrays = arrays | {name: values}
        return arrays

    def add(self, piece: Piece, arrays: Arrays) -> None:
        rows = slice(piece.replicates.start, piece.replicates.stop)
        if (kept := kept_replicates(self.study)) <= rows.start:
            rows = slice(rows.start - kept, rows.stop - kept)
        else:
            arrays = self.completed(piece, arrays)
        for name, values in arrays.items():
            if name in self.variables:
                full = np.broadcast_to(values, (len(piece.replicates), *values.shape[1:]))
                self.variables[name][*self.place(piece), rows] = full
        if piece.procedure is None:
            self._counts.update({(piece.model, name): int(arrays[name]) for name in _COUNTED})
        else:
            self._errors.setdefault(piece.procedure, set()).update(arrays["errors"].tolist())
            if arrays["ignores_its_future"]:
                self._alike.add(piece.procedure)
            if arrays["reads_catch"]:
                self._read_catch.add(piece.procedure)

    @property
    def notes(self) -> list[str]:
        notes = [
            f"In {model}, {count:,} of {self.study.settings.replicates:,} replicates {what}."
            for model in self.study.models
            for name, what in _COUNTED.items()
            if (count := self._counts[model, name])
        ]
        for procedure in self.study.procedures:
            notes += [f"{procedure} raised {text}." for text in sorted(self._errors.get(procedure, ()))[:3]]
            if procedure in self._alike:
                notes.append(f"{procedure} moves the TAC alike in every future. If it averages data, check its axis.")
        notes += catch_in_other_terms(self.study, self._read_catch)
        return [*notes, *catch_beyond_the_tac(self.study.procedures, self._read_catch)]


def bytes_needed(study: Study) -> tuple[int, int]:
    """Of the results without their details, and an allowance for the details."""
    sizes = {name: len(values) for name, (_, values) in coordinates_of(study).items()}
    main = sum(
        np.dtype(kind).itemsize * np.prod([float(sizes[d]) for d in dims]) for _, dims, kind, _ in variables_of(study)
    )
    series = sum(
        12 + len(each.model.settings.fleets) + len(each.model.settings.indices) for each in study.models.values()
    )
    further = sizes["operating_model"] * sizes["procedure"] * (study.settings.replicates - sizes["replicate"])
    details = 8 * series * sizes["procedure"] * min(sizes["replicate"], BLOCK) * sizes["year"]
    return int(main) + _BYTES_OF_A_TALLY * further, details


def in_memory(study: Study) -> Assembly:
    sizes = {name: len(values) for name, (_, values) in coordinates_of(study).items()}
    return Assembly(study, {n: np.empty([sizes[d] for d in dims], kind) for n, dims, kind, _ in variables_of(study)})


def as_dataset(assembly: Assembly, notes: list[str]) -> xr.Dataset:
    study = assembly.study
    variables = {
        name: (dims, assembly.variables[name], attributes) for name, dims, _, attributes in variables_of(study)
    }
    return xr.Dataset(variables, coordinates_of(study), attributes_of(study, "", notes))


def design_of(study: Study) -> Design:
    """As its results will give it."""
    blank = as_dataset(in_memory(study.with_settings(replicates=1)), [])
    return replace(read_design(blank), areas=tuple(study.areas), replicates=study.settings.replicates)
