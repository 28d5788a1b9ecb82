"""Starts a life-history study from a DLMtool data file."""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError, suggest, warn
from mse.exchange.dlmtool.data_file import QUANTITIES, SERIES_CV, DlmtoolData, lognormal_sd, read_dlmtool
from mse.exchange.starter_study import FollowedIndex, starter_study, write_toml
from mse.files.csv_writer import write_csv
from mse.files.tables import TableSource
from mse.files.tables.cells import parse_number
from mse.study.study import load_study

_NEEDED = (
    "maximum_age",
    "natural_mortality",
    "asymptotic_length",
    "growth_rate",
    "age_at_zero_length",
    "length_at_50_maturity",
    "length_at_95_maturity",
    "length_at_first_capture",
    "length_at_full_selection",
    "steepness",
    "recruitment_sd",
    "depletion",
)
_DRAWN = (
    "natural_mortality",
    "asymptotic_length",
    "growth_rate",
    "length_at_50_maturity",
    "steepness",
    "depletion",
)
_ASSUMED = {"length_weight_a": 1e-5, "length_weight_b": 3.0}  # a sets only the scale of numbers
_READ = ("indices", "index_cv", "catch_cv", "previous_tac", "last_historical_year")
_READER_KEYS = ("sheet", "decimal", "encoding", "missing")
_INDEX_KINDS = {
    "spawning_abundance_index": {"measures": "spawning_biomass"},
    "vulnerable_abundance_index": {"selectivity": "fishery"},
}


def write_study(data_file: str | PathLike[str], staging: Path, overrides: Mapping[str, Any] | None = None) -> None:
    """Write study.toml and its tables into `staging`.

    `overrides` replace or supply the file's values, by the names in `QUANTITIES` or with `_cv` added.
    They may also hold the reader's sheet, decimal, encoding and missing.
    """
    given = dict(overrides or {})
    reading = {key: str(given.pop(key)) for key in _READER_KEYS if key in given}
    if reading.get("decimal", ".") not in (".", ","):
        raise InputError(f"--set decimal cannot be '{reading['decimal']}'", "Give a point or a comma")
    stated = [name for name in (*_NEEDED, *_ASSUMED, "vulnerability_at_asymptotic_length") if name not in given]
    spreads = [f"{name}_sd" for name in _DRAWN if f"{name}_cv" not in given]
    data = read_dlmtool(TableSource.model_validate({"file": Path(data_file), **reading}), [*stated, *spreads, *_READ])
    years, catch = data.catch_history()
    values, cvs = _inputs(data, given)
    doubts = _doubts(data, values, given)

    write_csv(staging / "catch.csv", ["year", "catch"], zip(years, catch, strict=True))
    indices = _write_indices(data, staging)
    model = _life_history(_ASSUMED | values, cvs) | ({"indices": indices} if indices else {})
    model["catch_error"] = {"sd": _series_sd(data.catch_cv)}
    current = [
        FollowedIndex(name, 1, data.years[data.indices[name].values > 0].tolist())
        for name, index in indices.items()
        if index["future"]
    ]
    study = starter_study(data.name or Path(data_file).stem, model, int(years[-1]), next(iter(current), None))
    if data.previous_tac is not None:
        study["management"]["last_tac"] = data.previous_tac
    comments = [
        f"Started from {Path(data_file).name}. Each replicate draws a life history and a depletion, and its "
        "unfished biomass is solved so that the catches leave that depletion. The indices are not fitted. "
        "Put your own procedures and objectives in place of these.",
        *(line for line in data.description if line.startswith(("Assumed", "Rows not used", "Repeated"))),
        *doubts,
    ]
    write_toml(staging / "study.toml", comments, ({"units": data.units} if data.units else {}) | study)
    try:
        load_study(staging / "study.toml")
    except InputError as error:  # it names a file that the user will never see
        key = error.place.removeprefix("operating_models.base.")
        cause = f"these values do not make a stock ({key}: {error.cause})"
        raise InputError(cause, f"{error.cure}. Change the file, or use --set", data.file) from None
    warn(*doubts)


def _inputs(data: DlmtoolData, given: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, float]]:
    values, cvs = dict(data.values), dict(data.cvs)
    known = [*_NEEDED, *_ASSUMED, *(f"{name}_cv" for name in _DRAWN)]
    for key, text in given.items():
        if key not in known:
            raise InputError(f"--set has no key '{key}'", suggest(key, [*known, *_READER_KEYS]))
        number = None if "," in str(text) else parse_number(str(text))
        if number is None or (number < 0 and key != "age_at_zero_length"):
            raise InputError(f"--set {key} cannot be '{text}'", "Give a number such as 0.5, and not below 0")
        (cvs if key.endswith("_cv") else values)[key.removesuffix("_cv")] = number
    missing = [name for name in _NEEDED if name not in values]
    if missing:
        rows = ", ".join(f"'{QUANTITIES[name][0]}'" for name in missing)
        flags = " ".join(f"--set {name}=VALUE" for name in missing)
        raise InputError(f"a study also needs {rows}", f"Fill in the file, or add {flags}", data.file)
    for smaller, larger in (
        ("length_at_50_maturity", "length_at_95_maturity"),
        ("length_at_50_maturity", "asymptotic_length"),
        ("length_at_first_capture", "length_at_full_selection"),
        ("length_at_first_capture", "asymptotic_length"),
    ):
        if values[smaller] >= values[larger]:
            first, second = (f"'{QUANTITIES[name][0]}' ({values[name]:g})" for name in (smaller, larger))
            cure = f"Correct one in the file, or add --set {larger}=VALUE"
            raise InputError(f"{first} is not below {second}", cure, data.file)
    defaults = {name: QUANTITIES[name][2] or 0.0 for name in _DRAWN}
    return values, defaults | cvs


def _life_history(values: Mapping[str, float], cvs: Mapping[str, float]) -> dict[str, Any]:
    def drawn(name: str, **bounds: float) -> float | dict[str, float]:
        log_sd = round(lognormal_sd(cvs[name]), 4)
        at_bound = values[name] in bounds.values()
        return {"mean": values[name], "log_sd": log_sd, **bounds} if log_sd and not at_bound else values[name]

    # DLMtool's length at first capture is at 5% selection. Full selection is taken as 95%.
    first, full = values["length_at_first_capture"], values["length_at_full_selection"]
    maturing = values["length_at_95_maturity"] - values["length_at_50_maturity"]
    longest = values["asymptotic_length"] * (1.3 + 2 * min(cvs["asymptotic_length"], 1))
    return {
        "first_age": max(1, math.floor(values["age_at_zero_length"]) + 1),
        "last_age": round(values["maximum_age"]),
        "natural_mortality": drawn("natural_mortality"),
        "depletion": drawn("depletion", high=max(1.0, values["depletion"])),
        "growth": {
            "asymptotic_length": drawn("asymptotic_length"),
            "growth_rate": drawn("growth_rate"),
            "age_at_zero_length": values["age_at_zero_length"],
        },
        "lengths": {"cv": 0.1, "last_bin": float(f"{longest:.3g}")},
        "weight": {"coefficient": values["length_weight_a"], "exponent": values["length_weight_b"]},
        # A slope keeps the curve's shape as its middle is drawn.
        "maturity": {
            "by": "length",
            "inflection_point": drawn("length_at_50_maturity"),
            "slope": float(f"{math.log(19) / maturing:.5g}"),
        },
        "recruitment": {
            "steepness": drawn("steepness", low=0.2, high=1.0),
            "sigma": values["recruitment_sd"],
        },
        "catch": {"data": "catch.csv"},
        "fleets": {
            "fishery": {"selectivity": {"by": "length", "inflection_point": (first + full) / 2, "point_95": full}}
        },
    }


def _series_sd(cv: np.ndarray | None) -> float:
    known = [] if cv is None else cv[~np.isnan(cv)].tolist()
    return round(lognormal_sd(sum(known) / len(known) if known else SERIES_CV), 4)


def _write_indices(data: DlmtoolData, staging: Path) -> dict[str, dict[str, Any]]:
    indices = {}
    for name, index in data.indices.items():
        seen = index.values >= 0
        if not (index.values > 0).any():
            continue
        cv = np.full(len(seen), np.nan) if index.cv is None else index.cv
        rows = zip(data.years[seen], index.values[seen], cv[seen], strict=True)
        write_csv(staging / f"{name}.csv", ["year", "value", "cv"], rows)
        settings = {"data": f"{name}.csv", "sd": _series_sd(cv[seen]), "future": bool(seen[-5:].any())}
        indices[name] = settings | _INDEX_KINDS.get(name, {})
    return indices


def _doubts(data: DlmtoolData, values: Mapping[str, float], given: Mapping[str, Any]) -> list[str]:
    """What the study assumes that the file does not say, or that it contradicts."""
    doubts = []
    if "length_weight_b" not in values:
        doubts.append("The file has no length-weight parameter b, so weight goes as the cube of length.")
    if "steepness" not in data.cvs and "steepness_cv" not in given:
        doubts.append("Steepness has no CV, so it is the same in every replicate (--set steepness_cv=VALUE).")
    if values.get("vulnerability_at_asymptotic_length", 1) < 1:
        doubts.append("The file's selectivity is domed and the study's is logistic. Add a falling limb to it.")
    if data.catch[:3].mean() > data.catch.max() / 4:
        doubts.append(
            f"The model starts unfished in {data.years[0]}, but catches were already high. Add earlier "
            "catches, or set initial.fished_proportion."
        )
    if data.last_historical_year < data.years[-1]:
        doubts.append(
            f"All years to {data.years[-1]} are taken as history, and the depletion as that year's, though "
            f"the file's last historical year is {data.last_historical_year}."
        )
    for name, index in data.indices.items():
        if not (index.values > 0).any():
            doubts.append(f"{name} has no value above 0, and is left out.")
            continue
        if (index.values == 0).any():
            doubts.append(f"Zeros in {name} count as surveys that caught nothing. Write NA where there was none.")
        if not (index.values[-5:] >= 0).any():
            doubts.append(f"{name} has no value in the last five years, and is taken to have ended.")
    return doubts
