"""A study's work, cut into tasks that need nothing but their own content.

A *piece* is one procedure's results, or the baseline, for one operating model and one block of replicates, or
several blocks that are reduced to statistics. Its key is a hash of everything that can change it, so a stale piece
is never found. What a user's code reads is known only once it has run, and so is kept inside the piece. A *share* is
a piece's results for some of its replicates.
"""

import json
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Literal

import numpy as np

from mse.errors import InputError
from mse.files.cache import package_versions, set_up_jax
from mse.files.user_code.inputs import watching
from mse.files.user_code.records import Record
from mse.garbage import keep_freed_memory
from mse.simulation.baseline import baseline
from mse.simulation.closed_loop import Arrays, run_loop
from mse.simulation.joining import INPUTS, join
from mse.simulation.reduction import kept_replicates, reduced, without_trajectories
from mse.simulation.store import Store
from mse.statistics.tallies import Tally
from mse.study.candidate import Candidate
from mse.study.documents.document import Document
from mse.study.model_files.loading import blaming
from mse.study.study import Study
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.replicates import OperatingModel
from operating_models.parameters.model import digest
from procedures import Schedule

_REDUCED_TOGETHER = 10 * BLOCK  # a reduced block is so small that sending and storing it alone would cost too much


@dataclass(frozen=True)
class Piece:
    key: str
    model: str
    procedure: str | None  # None for the baseline
    replicates: range


@dataclass(frozen=True)
class World:
    """What the pieces of one task share. Two worlds with one key are the same."""

    key: str
    replicates: range
    operating_model: OperatingModel = field(compare=False)
    last_year: int = field(compare=False)
    seed: int = field(compare=False)
    lag: int = field(compare=False)

    def monitoring(self) -> Monitoring:
        return Monitoring(Future(self.operating_model, self.replicates, self.last_year, self.seed, self.lag))


@dataclass(frozen=True)
class Task:
    world: World
    document: Document  # the operating model's, for messages
    schedule: Schedule
    pieces: tuple[tuple[Piece, Candidate | None], ...]
    detailed: bool
    reference_yield: bool
    keeps_world: bool  # for a search that comes back to the same futures
    versions: dict[str, str]
    tracked: tuple[str, ...] = ()
    tally: Tally | None = None  # for a block whose trajectories are not kept
    patience: float = math.inf  # seconds; a piece that would need more is given up, to be shared out


@dataclass(frozen=True)
class Done:
    """A piece, or a share of it."""

    piece: Piece
    replicates: range
    arrays: Arrays | None
    seconds: float
    status: Literal["here", "stored", "too long", "refused"] = "here"

    @property
    def key(self) -> str:
        is_whole = self.replicates == self.piece.replicates
        return self.piece.key if is_whole else f"{self.piece.key}-{self.replicates.start}-{self.replicates.stop}"


def plan(
    study: Study, operating_models: Mapping[str, OperatingModel], *, in_memory: bool, tally: Tally | None = None
) -> list[Task]:
    """One task for each operating model and block, first block first so that faults show early."""
    settings, schedule, versions = study.settings, study.schedule, package_versions()
    needs_yield, tracked = study.evaluation.needs_reference_yield, study.tracked
    worlds = {
        name: digest(each, settings.last_year, settings.seed, schedule.data_lag)
        for name, each in operating_models.items()
    }
    parts: dict[str | None, str] = {None: digest(needs_yield, schedule, versions)}
    parts |= {name: digest(each.identity, schedule, versions, tracked) for name, each in study.procedures.items()}
    tasks, measures = [], digest(tally and tally.columns)
    kept = kept_replicates(study) if tally else settings.replicates
    for first, stop in pairwise(
        [*range(0, kept, BLOCK), *range(kept, settings.replicates, _REDUCED_TOGETHER), settings.replicates]
    ):
        block, own = range(first, stop), tally if first >= kept else None
        for name, each in operating_models.items():
            world = World(worlds[name], block, each, settings.last_year, settings.seed, schedule.data_lag)
            pieces = tuple(
                (
                    Piece(digest(world.key, block, part, measures if own else "")[:32], name, procedure, block),
                    study.procedures.get(procedure or ""),
                )
                for procedure, part in parts.items()
            )
            detailed, document = first == 0 and not in_memory, study.models[name].document
            tasks.append(
                Task(world, document, schedule, pieces, detailed, needs_yield, in_memory, versions, tracked, own)
            )
    return tasks


def divide(tasks: Sequence[Task], workers: int, most_pieces: int) -> Iterator[Task]:
    """Splits tasks so that none returns more than `most_pieces`, and the last round leaves few workers idle."""
    last_round = len(tasks) % workers
    for position, task in enumerate(tasks):
        shares = workers // last_round if position >= len(tasks) - last_round else 1
        count = max(shares, -(-len(task.pieces) // most_pieces))
        for first in range(min(count, len(task.pieces))):
            yield replace(task, pieces=task.pieces[first::count])


_kept_monitoring = lru_cache(maxsize=8)(World.monitoring)


def pieces_of(task: Task) -> Iterator[Done]:
    check_versions(task.versions)
    set_up_jax()
    keep_freed_memory()
    replicates = task.world.replicates
    if len(replicates) <= BLOCK:
        yield from _of_one_block(task, replicates)
        return
    parts: dict[Piece, list[Done]] = {piece: [] for piece, _ in task.pieces}
    for first in range(0, len(replicates), BLOCK):
        world = replace(task.world, replicates=replicates[first : first + BLOCK])
        pieces = tuple(each for each in task.pieces if each[0] in parts)
        for done in _of_one_block(replace(task, world=world, pieces=pieces), replicates):
            parts[done.piece].append(done)
            if done.arrays is None:
                del parts[done.piece]
                yield replace(done, replicates=replicates, seconds=done.seconds * len(replicates) / BLOCK)
    for piece, blocks in parts.items():
        arrays = join([done.arrays for done in blocks if done.arrays is not None])
        yield Done(piece, replicates, arrays, sum(done.seconds for done in blocks))


def _of_one_block(task: Task, asked: range) -> Iterator[Done]:
    """`asked` are the replicates of the whole task, of which this block may be a part."""
    world = task.world
    with blaming(task.document):
        is_kept = task.keeps_world and world.replicates == task.pieces[0][0].replicates
        monitoring = _kept_monitoring(world) if is_kept else world.monitoring()
    options = {"detailed": task.detailed, "reference_yield": task.reference_yield}
    unmanaged = cache(partial(baseline, monitoring.future, task.schedule, **options))
    for piece, candidate in task.pieces:
        if candidate is None:
            start, arrays = time.perf_counter(), unmanaged()
            arrays = without_trajectories(arrays) if task.tally else arrays
            yield Done(piece, world.replicates, arrays, time.perf_counter() - start)
            continue
        done = _managed(task, monitoring, piece, candidate, asked)
        if task.tally and done.arrays is not None:
            done = replace(done, arrays=reduced(task.tally, monitoring.future, done.arrays, unmanaged()))
        yield done


class _TooLong(Exception):
    """Carries the seconds that the whole would take."""


def _managed(task: Task, monitoring: Monitoring, piece: Piece, candidate: Candidate, asked: range) -> Done:
    start, replicates = time.perf_counter(), task.world.replicates
    first_year: list[float] = []

    def each_year(done: float) -> None:
        """The first year also compiles and imports, so the pace is taken from those after it."""
        spent = time.perf_counter() - start
        if not first_year:
            first_year.extend((spent, done))
            if spent > task.patience and done < 1:
                raise _TooLong(spent / done)
        elif (since := spent - first_year[0]) > task.patience / 10:
            whole = since / (done - first_year[1])
            if whole * (1 - done) > task.patience:
                raise _TooLong(whole)

    try:
        with watching() if candidate.code else nullcontext():
            arrays = run_loop(
                monitoring, candidate, task.schedule, detailed=task.detailed, tracked=task.tracked, each_year=each_year
            )
            if candidate.code:
                arrays[INPUTS] = np.array([json.dumps([code.inputs.record() for code in candidate.codes])])
    except _TooLong as error:
        return Done(piece, replicates, None, error.args[0], "too long")
    except InputError:
        if asked == piece.replicates:
            raise
        return Done(piece, replicates, None, 0.0, "refused")  # only the whole block can say whether it is a fault
    return Done(piece, replicates, arrays, time.perf_counter() - start)


def records_in(arrays: Arrays) -> Iterator[list[Record]]:
    """For each share of a piece, what each of its user's files had read."""
    for text in arrays.get(INPUTS, ()):
        yield [Record(*record) for record in json.loads(text)]


def perform(task: Task, store: Store | None = None) -> list[Done]:
    """What a worker runs. One that shares our disk leaves the arrays there, which is faster than a pipe."""
    finished = []
    for done in pieces_of(task):
        if store is not None and done.arrays is not None:
            store.save(done.key, done.arrays)
            done = replace(done, arrays=None, status="stored")
        finished.append(done)
    return finished


def check_versions(expected: Mapping[str, str], found: Mapping[str, str] | None = None) -> None:
    found = package_versions() if found is None else found
    differences = [
        f"{name} {found.get(name)} for {version}" for name, version in expected.items() if found.get(name) != version
    ]
    if differences:
        raise InputError(f"a worker has {', '.join(differences)}", "Install the same versions on every machine")
