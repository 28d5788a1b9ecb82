"""`mse run`."""

import json
import shutil
from contextlib import suppress
from os import PathLike
from pathlib import Path

from mse.errors import InputError, warn
from mse.files.netcdf import RESULTS_FILE, open_dataset
from mse.files.out_folder import WORK_FOLDER, out_or_scratch
from mse.reports.results import Results
from mse.reports.study_report import load_libraries, write_outputs
from mse.simulation.assembly import bytes_needed, design_of
from mse.simulation.reduction import kept_replicates, tally_for
from mse.simulation.results_writer import writing
from mse.simulation.simulator import Simulator, simulating
from mse.simulation.store import Store
from mse.simulation.tasks import Task, plan
from mse.statistics import Summary
from mse.study.documents.from_python import Given, is_from_python
from mse.study.study import Study, load_study

_last_scratch: list[Path] = []


def run(
    study: Given,
    out: str | PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    trajectories: int | None = None,
) -> Results:
    """Run a study, given as a file, a bundled name or a dictionary, and write its results and report to `out`.

    Without `out` they go to a temporary folder, which lasts until Python exits.

    Work that an earlier run left in `out` is used again where nothing that it depends on has changed,
    unless `fresh` is set. The results do not depend on `workers` or on the Dask `scheduler`.
    With `trajectories`, only so many replicates are stored year by year. The statistics still use all.
    """
    loaded = load_study(study, replicates=replicates, seed=seed, trajectories=trajectories)
    folder = out_or_scratch(out)
    if out is None:
        _take_over_blocks(folder)
    summary = run_study(loaded, folder, workers, scheduler, fresh)
    if out is None:
        _last_scratch[:] = [folder]
    return Results(folder, summary)


def _take_over_blocks(folder: Path) -> None:
    """One run without `out` leaves its work to the next."""
    with suppress(IndexError, OSError):
        (_last_scratch.pop() / WORK_FOLDER).rename(folder / WORK_FOLDER)


def run_study(study: Study, out: Path, workers: int, scheduler: str | None, fresh: bool) -> Summary:
    tally = tally_for(study, design_of(study)) if kept_replicates(study) < study.settings.replicates else None
    _check_disk(study, out, reused=1.0 if (out / WORK_FOLDER).exists() else 0.0)
    with simulating(study, out, workers, scheduler, outdates=["figures/*"]) as (simulator, staging):
        store = Store(out.absolute() / WORK_FOLDER / "blocks")
        if fresh:
            store.keep_only(set())
        tasks = plan(study, simulator.prepared.operating_models, in_memory=False, tally=tally)
        keys = [piece.key for task in tasks for piece, _ in task.pieces]
        _check_disk(study, out, reused=sum(map(store.has, keys)) / len(keys))
        _write_results(study, simulator, tasks, store, staging / RESULTS_FILE)
        with open_dataset(staging) as dataset:
            summary = write_outputs(dataset, study.evaluation, study.folder, staging)
        store.keep_only(set(keys))
        (out / WORK_FOLDER / "study").write_text(str(study.file.absolute()), encoding="utf-8")  # for `mse export`
    warn(*summary.cautions)
    return summary


def _write_results(study: Study, simulator: Simulator, tasks: list[Task], store: Store, path: Path) -> None:
    pieces = [piece for task in tasks for piece, _ in task.pieces]
    with writing(path, study, tasks[-1].tally) as file:
        for piece, arrays in simulator.pool.run(tasks, store):
            load_libraries()  # while any workers are busy, and not after they have finished
            file.add(piece, arrays)
        file.add_details([piece for piece in pieces if piece.replicates.start == 0], store.load)
        notes = simulator.prepared.notes + file.notes
        file.finish(_command(study), notes)


def _command(study: Study) -> str:
    if is_from_python(study.file):
        return f"mse.run(study, replicates={study.settings.replicates}, seed={study.settings.seed})  # in Python"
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
