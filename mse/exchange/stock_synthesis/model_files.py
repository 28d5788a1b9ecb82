"""Writes an assessment as a model file with its tables."""

import math
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np

from mse.exchange.starter_study import write_toml
from mse.exchange.stock_synthesis.assessment import Assessment
from mse.exchange.stock_synthesis.gears import Index
from mse.exchange.stock_synthesis.sections import PRINTED_PRECISION
from mse.files.csv_writer import write_csv

_FEWEST_PAIRS = 10  # of consecutive years, to estimate an autocorrelation
_SEXES = ("female", "male")


def write_model(assessment: Assessment, folder: Path) -> Path:
    (folder / "data").mkdir()
    years, fleets = assessment.years, assessment.fleets
    _, sexes, ages = assessment.numbers.shape
    catches = [(year, fleet.name, fleet.catch[n]) for n, year in enumerate(years) for fleet in fleets]
    write_csv(folder / "data/catch.csv", ["year", "fleet", "catch"], catches)
    last_fished = np.flatnonzero(sum(fleet.catch for fleet in fleets))[-1]
    last_catch = sum(fleet.catch[last_fished] for fleet in fleets)

    def table(name: str, value: str, values: np.ndarray) -> dict[str, str]:
        return {"data": _write_schedule(folder, name, value, years, values)}

    model: dict[str, Any] = {
        "title": "Stock Synthesis assessment",
        "description": f"Imported from {assessment.file.name}, written by release {assessment.version}.",
        "first_age": 0,
        "last_age": ages - 1,
        "sexes": sexes,
        **({"female_fraction": assessment.female_fraction} if assessment.female_fraction else {}),
        "spawning_time": assessment.spawning_time,
        "natural_mortality": table("natural_mortality", "natural_mortality", assessment.natural_mortality),
        "weight": table("weight", "weight", assessment.weight),
        "spawning_weight": table("spawning_weight", "spawning_weight", assessment.spawning_output),
        "recruitment": _recruitment(assessment),
        "numbers": {"data": _write_numbers(assessment, folder)},
        "catch": {
            "data": "data/catch.csv",
            "largest_f": float(np.clip(math.ceil(2 * max(fleet.largest_f for fleet in fleets)), 3, 20)),
        },
        "fleets": {
            fleet.name: {
                "share": float(fleet.catch[last_fished] / last_catch),
                "selectivity": table(f"fleet_{fleet.name}_selectivity", "selectivity", fleet.selectivity),
                "weight": table(f"fleet_{fleet.name}_weight", "weight", fleet.weight),
            }
            for fleet in fleets
        },
        "indices": {index.name: _index(index, years, folder) for index in assessment.indices},
    }
    comments = [
        "An assessment's estimates as an operating model. The first year's numbers at age and each year's "
        "recruits are given, and F is solved from the catch. In each table, a year's values hold until the "
        f"next year listed; those for {years.stop} are the benchmark's, and hold through the projection.",
        *assessment.notes,
    ]
    write_toml(folder / "model.toml", comments, model)
    return folder / "model.toml"


def _write_schedule(folder: Path, name: str, value: str, years: range, values: np.ndarray) -> str:
    """Writes the years in which `values`, (year + 1, sex, age), change."""
    changes = [0]
    for row in range(1, len(values)):
        if not np.allclose(values[row], values[changes[-1]], rtol=PRINTED_PRECISION, atol=0):
            changes.append(row)
    by_sex = values.shape[1] == 2
    rows = (
        [years.start + row, *[_SEXES[sex]] * by_sex, age, float(f"{number:.7g}")]
        for row in changes
        for (sex, age), number in np.ndenumerate(values[row])
    )
    write_csv(folder / f"data/{name}.csv", ["year", *["sex"] * by_sex, "age", value], rows)
    return f"data/{name}.csv"


def _write_numbers(assessment: Assessment, folder: Path) -> str:
    by_sex = assessment.numbers.shape[1] == 2
    rows = (
        [assessment.years[row], *[_SEXES[sex]] * by_sex, age, number]
        for (row, sex, age), number in np.ndenumerate(assessment.numbers)
        if row == 0 or age == 0
    )
    write_csv(folder / "data/numbers.csv", ["year", *["sex"] * by_sex, "age", "numbers"], rows)
    return "data/numbers.csv"


def _recruitment(assessment: Assessment) -> dict[str, Any]:
    recruitment, years = assessment.recruitment, assessment.years

    def parameter(virgin: float, benchmark: float) -> float | dict[str, float]:
        # From the last historical year, because static reference points take that year's conditions.
        return virgin if virgin == benchmark else {str(years[0]): virgin, str(years[-1]): benchmark}

    return {
        "curve": recruitment.form,
        "r0": parameter(recruitment.virgin.r0, recruitment.benchmark.r0),
        "steepness": parameter(recruitment.virgin.steepness, recruitment.benchmark.steepness),
        "sigma": recruitment.sigma,
        "autocorrelation": recruitment.autocorrelation,
    }


def sampling_interval(index: Index) -> int:
    """The usual gap between the latest observations."""
    return median_low(np.diff(index.years[-6:]).tolist() or [1])


def continues(index: Index, years: range) -> bool:
    """An index has ended if two samples in a row, and at least three years, were missed."""
    return int(years[-1] - index.years[-1]) < max(2 * sampling_interval(index), 3)


def noise(index: Index) -> tuple[float, float]:
    """The SD and autocorrelation of future observation error.

    The SD is the larger of the assessment's standard error and its residuals' spread: the first can
    leave out process error, and the second is too small where the model has bent to fit few points.
    """
    residuals = index.residuals
    pairs = np.flatnonzero(np.diff(index.years) == 1)
    autocorrelation = 0.0
    if len(pairs) >= _FEWEST_PAIRS and index.residual_sd > 1e-3:
        autocorrelation = float(np.mean(residuals[pairs] * residuals[pairs + 1])) / index.residual_sd**2
    return round(max(index.stated_sd, index.residual_sd), 4), round(min(max(autocorrelation, 0.0), 0.95), 2)


def _index(index: Index, years: range, folder: Path) -> dict[str, Any]:
    stem = f"index_{index.name}"
    cv = np.sqrt(np.expm1(np.minimum(index.standard_error, 5) ** 2)).round(6)
    write_csv(
        folder / f"data/{stem}.csv",
        ["year", "value", "cv"],
        zip(index.years, index.observed, cv, strict=True),
    )
    sd, autocorrelation = noise(index)
    settings: dict[str, Any] = {"data": f"data/{stem}.csv", "measures": index.measures, "sd": sd}
    settings |= {"autocorrelation": autocorrelation, "every": sampling_interval(index)}
    settings["future"] = continues(index, years)
    if index.timing is not None:
        settings["timing"] = index.timing
    if index.hyperstability != 1:
        settings["hyperstability"] = index.hyperstability
    # A constant catchability is left to the model, which sets it so that simulated data join the real.
    if not index.has_one_catchability:
        starts = [years[0], *index.years[1:]]
        settings["catchability"] = dict(zip(map(str, starts), index.catchability.tolist(), strict=True))
    for role, values in (("selectivity", index.selectivity), ("weight", index.weight)):
        if values is not None:
            settings[role] = {"data": _write_schedule(folder, f"{stem}_{role}", role, years, values)}
    return settings
