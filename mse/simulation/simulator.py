"""What `run`, `tune` and `stress` share: workers, operating models that are ready, and an output folder."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import xarray as xr

from mse.errors import InputError, out_of_memory
from mse.files.out_folder import WORK_FOLDER, out_or_scratch, output_folder
from mse.files.user_code.given import GivenCode
from mse.progress import say
from mse.simulation.assembly import as_dataset, bytes_needed, in_memory
from mse.simulation.closed_loop import Arrays
from mse.simulation.preparation import Prepared, prepare
from mse.simulation.store import Store
from mse.simulation.tasks import Piece, plan
from mse.simulation.workers import Workers, start_workers
from mse.study.study import Study
from procedures import Event

LARGEST_IN_MEMORY = 4e9  # bytes


@dataclass(frozen=True)
class Simulator:
    prepared: Prepared
    pool: Workers
    unfinished: Store | None = None  # lets a search carry on after an interruption

    def simulate(self, study: Study, watch: Callable[[Piece, Arrays], None] = lambda *_: None) -> xr.Dataset:
        """What `run` would store, without the details. `watch` sees all that each piece holds."""
        study = study.with_settings(trajectories=None)
        if bytes_needed(study)[0] > LARGEST_IN_MEMORY:
            cure = "Ask for fewer replicates, operating models or procedures"
            raise InputError(f"the results would pass {LARGEST_IN_MEMORY / 1e9:g} GB of memory", cure, study.file)
        assembly = in_memory(study)
        tasks = plan(study, self.prepared.operating_models, in_memory=True)
        for piece, arrays in self.pool.run(tasks, self.unfinished):
            assembly.add(piece, arrays)
            watch(piece, arrays)
        return as_dataset(assembly, self.prepared.notes + assembly.notes)


@contextmanager
def simulating(
    study: Study, out: str | PathLike[str] | None, workers: int, scheduler: str | None, outdates: Sequence[str] = ()
) -> Iterator[tuple[Simulator, Path]]:
    """Yields the simulator, and the folder whose files go to `out` on success."""
    if workers != 1 or scheduler is not None:
        for code in (code for each in study.procedures.values() for code in each.codes if isinstance(code, GivenCode)):
            code.packed()  # refused now, if it cannot be sent
    with start_workers(workers, scheduler) as pool:
        prepared = prepare(study)
        with output_folder(out := out_or_scratch(out), outdates) as staging:
            unfinished = Store(out.absolute() / WORK_FOLDER / "unfinished")
            if unfinished.contents():
                say("Reusing what an interrupted search had finished, where it still holds.")
            try:
                yield Simulator(prepared, pool, unfinished), staging
            except MemoryError:
                raise out_of_memory(study.file) from None
            unfinished.keep_only(set())


def fallback_share(dataset: xr.Dataset, procedure: int) -> float:
    """The share of futures in which a procedure's fallback was ever used."""
    return float((dataset["events"].values[:, procedure] & Event.FALLBACK.value).any(-1).mean())
