"""Several runs of an assessment as one model, in which each replicate takes all its values from one run.

Each run is written as a model of its own. A table in which they differ then gets a `draw` column, and a parameter gets
a column in the table of draws.
"""

import csv
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.exchange.description import Assessment
from mse.exchange.imported.tables import Tables
from mse.files.tables.separators import MOST_CELLS, MOST_ROWS

Keys = dict[str, Any]  # the content of a model file
Flat = dict[tuple[str, ...], Any]

_APART = "Import the runs one by one, and list them as a study's operating models"
_PARAMETER = re.compile(
    r"recruitment\.(r0|steepness|spawners_per_recruit|sigma|autocorrelation|shape)|.*\.recruit_share"
)
# The real data, and how they go on, are those of the run that is shown.
_SHARED = re.compile(
    r"description|catch\.(data|largest_f)|fleets\..*\.relative_f|groups\..*\.areas\..*"
    r"|indices\.[^.]*\.(data|sd|autocorrelation|every|future|catchability.*)"
)
_LONGEST_MEAN = 20  # years, over which a relative F is looked for


def add_runs(model: Keys, assessment: Assessment, tables: Tables, keys_of: Callable[[Assessment, Path], Keys]) -> None:
    """`model` is the point estimate's, and `keys_of` writes a run's tables in a folder and returns its own."""
    runs, weights = zip(*assessment.runs, strict=True)
    with tempfile.TemporaryDirectory() as scratch:
        folders, others = [Path(scratch, str(number)) for number in range(len(runs))], []
        own = _flat(model)
        for run, folder in zip(runs, folders, strict=True):
            folder.mkdir()
            others.append(_flat(keys_of(run, folder)))
            _check_alike(assessment, own, run, others[-1])
        columns = {"weight": list(weights)} if len(set(weights)) > 1 else {}
        for path, value in own.items():
            key = ".".join(path)
            if _PARAMETER.fullmatch(key):
                columns |= _drawn(model, path, [value, *(other[path] for other in others)], assessment.years)
            elif path[-1] == "data" and not _SHARED.fullmatch(key) and _is_taken_alike(path, own, others):
                holds = path[0] not in ("numbers", "catch")
                _merge(tables, [folder / value for folder in (tables.folder, *folders)], holds, assessment.source.file)
    rows = zip(range(1, len(runs) + 1), *columns.values(), strict=True)
    model["draws"] = {"data": tables.rows("draws", ["draw", *columns], rows)}
    _own_relative_f(model, [assessment, *runs])


def _flat(keys: Mapping[str, Any], path: tuple[str, ...] = ()) -> Flat:
    flat: Flat = {}
    for name, value in keys.items():
        is_whole = not isinstance(value, Mapping) or _PARAMETER.fullmatch(".".join((*path, name)))
        flat |= {(*path, name): value} if is_whole else _flat(value, (*path, name))
    return flat


def _check_alike(point: Assessment, own: Flat, run: Assessment, other: Flat) -> None:
    def differences() -> Iterator[str]:
        if run.years != point.years:
            yield "years"
        for kind in ("fleets", "indices"):
            if [one.name for one in getattr(run, kind)] != [one.name for one in getattr(point, kind)]:
                yield kind
        for path in sorted(own.keys() | other.keys()):
            key, one, another = ".".join(path), own.get(path), other.get(path)
            if (
                _SHARED.fullmatch(key)
                or path[0] == "indices"
                or (_PARAMETER.fullmatch(key) and None not in (one, another))
            ):
                continue
            if not (one == another or (type(one) is type(another) is float and np.isclose(one, another, rtol=1e-3))):
                yield f"setting {key.removesuffix('.data')}"

    if (what := next(differences(), None)) is not None:
        raise InputError(f"it differs in its {what} from {point.source.file}", _APART, run.source.file)


def _is_taken_alike(path: tuple[str, ...], own: Flat, others: list[Flat]) -> bool:
    """An index's tables go with its timing and power, of which the model has one."""

    def of(keys: Flat) -> Flat:
        return {
            key: value for key, value in keys.items() if key[:2] == path[:2] and not _SHARED.fullmatch(".".join(key))
        }

    return path[0] != "indices" or all(of(other) == of(own) for other in others)


def _drawn(model: Keys, path: tuple[str, ...], values: list[Any], years: range) -> dict[str, list[float]]:
    """`values` are the point estimate's, and then each run's. Each is a number, or numbers by year."""
    key = ".".join(path)
    if all(value == values[0] for value in values):
        return {}
    if not any(isinstance(value, dict) for value in values):
        return {key: values[1:]}
    starts = [str(years.start), str(years.stop)]
    values = [value if isinstance(value, dict) else dict.fromkeys(starts, value) for value in values]
    reduce(dict.__getitem__, path[:-1], model)[path[-1]] = values[0]
    return {f"{key}.{year}": [value[year] for value in values[1:]] for year in starts}


def _merge(tables: Tables, files: list[Path], holds: bool, source: Path) -> None:
    """Adds each run's rows to the first file. Where a year's values hold until the next, all get the same years."""
    texts = [file.read_text(encoding="utf-8") for file in files]
    if len(set(texts)) == 1:
        return
    columns, by_draw = texts[0].partition("\n")[0].split(","), []
    for text in texts:
        by_year: dict[int, list[list[str]]] = {}
        for first, *rest in csv.reader(text.splitlines()[1:]):
            by_year.setdefault(int(first), []).append(rest)
        by_draw.append(by_year)
    years, blocks = sorted({year for by_year in by_draw for year in by_year}), []
    for draw, by_year in enumerate(by_draw):
        rows: list[list[str]] = []
        for year in years:
            rows = by_year.get(year, rows if holds else [])
            blocks.append((draw, year, rows))
    count, most = sum(len(rows) for *_, rows in blocks), min(MOST_ROWS - 1, MOST_CELLS // (len(columns) + 1) - 1)
    if count > most:
        cause = f"together the runs make {count:,} rows of {files[0].name}, and the limit is {most:,}"
        raise InputError(cause, f"Import at most {max(len(files) * most // count - 1, 1)} of them", source.parent)
    tables.rows(files[0].stem, ["draw", *columns], ([draw, year, *row] for draw, year, rows in blocks for row in rows))


def _own_relative_f(model: Keys, runs: list[Assessment]) -> None:
    """A stated relative F would be one for all. If it is each run's recent mean, the model can find each one's."""

    def is_mean(run: Assessment, years: int) -> bool:
        recent = np.array([fleet.f[-years:].sum(0) for fleet in run.fleets])
        stated = np.array([fleet.relative_f for fleet in run.fleets], float)
        if run.structure.ages_in_seasons:
            recent, stated = recent.sum(1), stated.sum(1)
        return bool(recent.any()) and np.allclose(recent / recent.sum(), stated / stated.sum(), rtol=0, atol=1e-3)

    for years in range(1, _LONGEST_MEAN + 1):
        if all(is_mean(run, years) for run in runs):
            model["catch"]["recent_years"] = years
            for fleet in model["fleets"].values():
                fleet.pop("relative_f", None)
            return
    runs[0].assumptions.append("Every run has the fleets' relative F of the run that is shown.")
