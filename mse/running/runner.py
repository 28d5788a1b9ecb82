"""`mse run`, and the same simulation held in memory."""

import json
import shutil
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

import xarray as xr

from mse.errors import InputError, StudyWarning
from mse.loop.closed_loop import Arrays
from mse.output import WORK_FOLDER, output_folder
from mse.progress import progress_bar, say
from mse.reports.study_report import write_outputs
from mse.result_files import RESULTS_FILE, open_dataset
from mse.results import Results
from mse.running.assembly import as_dataset, bytes_needed, in_memory
from mse.running.preparation import Prepared, prepare
from mse.running.store import Store
from mse.running.tasks import Piece, Task, plan
from mse.running.workers import Workers, start_workers
from mse.running.writing import writing
from mse.statistics import Summary
from mse.study import Study, load_study
from procedures import Event

LARGEST_IN_MEMORY = 4e9  # bytes


def run(
    study: str | PathLike[str],
    out: str | PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
) -> Results:
    """Run a study, given as a file or a bundled name, and write its results and report to the folder `out`.

    Work that an earlier run left in `out` is used again where nothing that it depends on has changed,
    unless `fresh` is set. The results do not depend on `workers` or on the Dask `scheduler`.
    """
    loaded = load_study(study, replicates=replicates, seed=seed)
    return Results(out, run_study(loaded, Path(out), workers, scheduler, fresh))


def run_study(study: Study, out: Path, workers: int, scheduler: str | None, fresh: bool) -> Summary:
    with start_workers(workers, scheduler) as pool:
        _check_disk(study, out, reused=1.0 if (out / WORK_FOLDER).exists() else 0.0)
        prepared = prepare(study)
        with output_folder(out, outdates=["figures/*"]) as staging:
            store = Store(out / WORK_FOLDER / "blocks")
            if fresh:
                store.keep_only(set())
            tasks = plan(study, prepared.operating_models, in_memory=False)
            keys = [piece.key for task in tasks for piece, _ in task.pieces]
            _check_disk(study, out, reused=sum(map(store.has, keys)) / len(keys))
            _write_results(study, prepared, tasks, pool, store, staging / RESULTS_FILE)
            with open_dataset(staging) as dataset:
                summary = write_outputs(dataset, study.evaluation, study.folder, staging)
            store.keep_only(set(keys))
    return summary


def _write_results(
    study: Study, prepared: Prepared, tasks: list[Task], pool: Workers, store: Store, path: Path
) -> None:
    pieces = [piece for task in tasks for piece, _ in task.pieces]
    names: set[str] = set()
    with writing(path, study) as file, progress_bar("Simulating", len(pieces)) as advance:

        def add(piece: Piece, arrays: Arrays | None) -> bool:
            if arrays is not None:
                file.assembly.add(piece, arrays)
                names.update(arrays)
                advance()
            return arrays is not None

        left = [replace(t, pieces=tuple(p for p in t.pieces if not add(p[0], store.load(p[0].key)))) for t in tasks]
        if reused := len(pieces) - sum(len(task.pieces) for task in left):
            say(f"Reusing {reused:,} of {len(pieces):,} blocks from an earlier run.")
        for piece, arrays in pool.run([task for task in left if task.pieces], store):
            add(piece, arrays)

        file.add_details([piece for piece in pieces if piece.replicates.start == 0], store.load, names)
        notes = prepared.notes + file.assembly.notes
        file.finish(_command(study), notes)
    for note in notes:
        warnings.warn(note, StudyWarning, stacklevel=2)


def _command(study: Study) -> str:
    name = Path(study.source).name
    quoted = json.dumps(name, ensure_ascii=False) if " " in name else name
    return f"mse run {quoted} --out results --replicates {study.settings.replicates} --seed {study.settings.seed}"


def _check_disk(study: Study, out: Path, reused: float) -> None:
    """The results are held twice: in results.nc, and as the blocks that a later run can use."""
    needed = sum(bytes_needed(study)) * (2 - reused)
    existing = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    free = shutil.disk_usage(existing).free
    if needed > free:
        cause = f"the run needs about {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free"
        raise InputError(cause, "Free some space, choose another --out, or ask for fewer replicates", out)


def simulate(study: Study, prepared: Prepared, pool: Workers) -> xr.Dataset:
    """What `run` would store, without the details, and without touching the disk."""
    if bytes_needed(study)[0] > LARGEST_IN_MEMORY:
        cure = "Ask for fewer replicates, operating models or procedures"
        raise InputError(f"the results would pass {LARGEST_IN_MEMORY / 1e9:g} GB of memory", cure, study.file)
    assembly = in_memory(study)
    for piece, arrays in pool.run(plan(study, prepared.operating_models, in_memory=True)):
        assembly.add(piece, arrays)
    return as_dataset(assembly, prepared.notes + assembly.notes)


def fallback_share(dataset: xr.Dataset, procedure: int) -> float:
    """The share of futures in which a procedure's fallback was ever used."""
    return float((dataset["events"].values[:, procedure] & Event.FALLBACK.value).any(-1).mean())
