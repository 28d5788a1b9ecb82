"""`mse export`."""

import filecmp
import os
from itertools import count
from os import PathLike
from pathlib import Path

from mse.errors import InputError, suggest, warn
from mse.exchange.r_files.objects import RObject
from mse.exchange.r_files.writing import write_rds
from mse.files.netcdf import open_dataset
from mse.files.out_folder import WORK_FOLDER
from mse.files.text import read_text
from mse.reports.results import results_folder
from mse.statistics import evaluate
from mse.statistics.saved_settings import recall
from mse.study.documents.from_python import Given, read_given

_FILE_NAMES = {"slick": "results.slick", "flr": "stocks.rds"}


def export(results: str | PathLike[str], *, to: str, out: str | PathLike[str], study: Given | None = None) -> Path:
    """Write a run for R, and return the file. No user's code is run.

    `to` is "slick", for the Slick app, or "flr", for an FLStock of each operating model and procedure. `out` is the
    file, or a folder that exists. FLR needs the study's model files: give `study` if it has moved since the run,
    or was a dictionary.
    """
    to = to.lower()
    if to not in _FILE_NAMES:
        raise InputError(f"results cannot be exported to '{to}'", suggest(to, _FILE_NAMES), place="--to")
    if study is not None and to != "flr":
        raise InputError("--study applies only to FLR", "Leave it out")
    folder, file = results_folder(results), Path(out)
    file = file / _FILE_NAMES[to] if file.is_dir() or str(out).endswith(("/", os.sep)) else file
    with open_dataset(folder) as dataset:
        if to == "slick":
            from mse.exchange.exports.slick import slick

            evaluation, kept = recall(folder, dataset)
            exported, notes = slick(dataset, evaluate(dataset, evaluation, None, kept=kept))
            warn(*notes)
        else:
            from mse.exchange.exports.flr import flr_stocks  # slow, with JAX

            exported = flr_stocks(dataset, *read_given(_study_of(folder) if study is None else study, "studies"))
    _save(exported, file)
    return file


def _study_of(folder: Path) -> Path:
    record = folder / WORK_FOLDER / "study"
    recorded = [Path(read_text(record).strip())] if record.is_file() else []
    found = next((file for file in (*recorded, folder.resolve().parent / "study.toml") if file.is_file()), None)
    if found is None:
        cause = "numbers at age need the study's model files, and the study is no longer where it was run"
        raise InputError(cause, "Name it with --study", folder)
    return found


def _save(exported: RObject, file: Path) -> None:
    """The file appears whole, and one that it would replace is renamed."""
    unfinished = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_rds(unfinished, exported)
            if file.exists() and not filecmp.cmp(file, unfinished, shallow=False):
                names = (file.with_stem(f"{file.stem}.earlier-{n}") for n in count(1))
                earlier = file.rename(next(name for name in names if not name.exists()))
                warn(f"The file that was there is now {earlier}.")
            unfinished.replace(file)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write here ({error.strerror or error})", "Choose another --out", file) from None
