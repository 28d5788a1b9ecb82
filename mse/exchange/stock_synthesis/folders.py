"""What a path holds: one report, a run with its uncertainty, a report for each MCMC draw, or several runs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.errors import InputError, suggest
from mse.exchange.choices import Choices
from mse.exchange.description import Assessment
from mse.exchange.stock_synthesis.assessment import FORMAT, read_assessment
from mse.exchange.stock_synthesis.uncertainty import has_uncertainty
from mse.exchange.unpacking import opening
from mse.files.tables.records import read_records
from mse.files.tables.source import TableSource

MOST_RUNS = 200
WEIGHTS = "weights.csv"


def is_report(file: Path) -> bool:
    """A run's other files begin with the same line, but have no list of contents."""
    try:
        start = opening(file).replace(b"\0", b"")
    except InputError:
        return file.name.lower().startswith("report")  # so that the fault is named when it is read
    return bool(re.search(rb"V3\.\d\d", start[:300]) and re.search(rb"(?m)^ ?(DEFINITIONS|(#_)?KeyWords)", start))


def _reports_in(folder: Path) -> list[Path]:
    """A compressed copy beside the report itself is not a second one."""
    try:
        files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read the folder ({error.strerror})", "Check that you may open it", folder) from None
    files = [file for file in files if not (file.suffix == ".gz" and file.with_suffix("") in files)]
    return [file for file in files if file.name.lower().removesuffix(".gz") == "report.sso" or is_report(file)]


def _main(reports: list[Path]) -> Path | None:
    named = [file for file in reports if file.name.lower().removesuffix(".gz") == "report.sso"]
    return next(iter(named or reports * (len(reports) == 1)), None)


def read_run(source: Path, choices: Choices) -> Assessment:
    choices.allow_only(FORMAT, source, "steps_per_year", "first_step")
    if not source.is_dir():
        run = read_assessment(source, choices)
        if has_uncertainty(source.parent):
            run.assumptions.append(
                "To give the replicates the run's uncertainty, import the folder and not the report."
            )
        return run
    reports = _reports_in(source)
    main, draws = _main(reports), [file for file in reports if "_mce_" in file.name]
    if len(draws) > 1:
        kept = [draws[n] for n in np.linspace(0, len(draws) - 1, min(len(draws), MOST_RUNS)).round().astype(int)]
        origin = f"the reports of {len(kept)} of the assessment's {len(draws):,} MCMC draws"
        return _together(main, dict.fromkeys(kept, 1.0), choices, origin)
    if main and not (source / WEIGHTS).exists():
        return read_assessment(main, choices, with_uncertainty=True)
    runs = {file.name: file for file in reports}
    for folder in sorted(each for each in source.iterdir() if each.is_dir()):
        if inner := _main(_reports_in(folder)):
            runs[folder.name] = inner
    if not runs:
        raise InputError("the folder has no Report.sso", "Give a report, or a folder of runs", source)
    weights = _weights(source / WEIGHTS, list(runs)) if (source / WEIGHTS).exists() else dict.fromkeys(runs, 1.0)
    chosen = {runs[name]: weight for name, weight in weights.items() if weight > 0}
    if len(chosen) > MOST_RUNS:
        cure = f"Give some a weight of 0 in {WEIGHTS}"
        raise InputError(f"the folder has {len(chosen):,} runs, and the limit is {MOST_RUNS}", cure, source)
    if len(chosen) == 1:
        return read_assessment(next(iter(chosen)), choices, with_uncertainty=True)
    how = "by their weights" if len(set(chosen.values())) > 1 else "in turn"
    return _together(None, chosen, choices, f"{len(chosen)} runs of the assessment, taken {how}")


def _together(main: Path | None, weights: dict[Path, float], choices: Choices, origin: str) -> Assessment:
    runs = {file: read_assessment(file, choices) for file in weights}
    point = read_assessment(main, choices) if main else runs[max(weights, key=lambda file: weights[file])]
    shown = "/".join(point.source.file.parts[-2:])
    return replace(
        point,
        runs=[(run, weights[file]) for file, run in runs.items()],
        runs_origin=origin,
        assumptions=[*point.assumptions, f"The figures on the import's page are those of {shown}."],
        notes=list(dict.fromkeys(note for run in (point, *runs.values()) for note in run.notes))[
            : len(point.notes) + 10
        ],
    )


def _weights(file: Path, names: list[str]) -> dict[str, float]:
    records = read_records(TableSource(file=file), {"run": str, "weight": float}, ["run", "weight"])
    weights: dict[str, float] = {}
    for row, record in enumerate(records.rows):
        name = record["run"].strip("/\\")
        if name not in names:
            raise records.error(row, f"the folder has no run '{name}'", suggest(name, names))
        if name in weights:
            raise records.error(row, f"run '{name}' is listed twice", "Keep one row")
        if record["weight"] < 0:
            raise records.error(row, "the weight is negative", "Give 0 to leave a run out")
        weights[name] = record["weight"]
    for name in [name for name in names if name not in weights][:1]:
        raise records.error(None, f"run '{name}' has no weight", "Add a row for it; a weight of 0 leaves it out")
    if not any(weights.values()):
        raise records.error(None, "every weight is 0", "Give at least one run a weight")
    return {name: weights[name] for name in names}
