"""A study's work, cut into tasks that need nothing but their own content.

A *piece* is one procedure's results, or the baseline, for one operating model and one block of
replicates. Its key is a hash of everything that can change it, so a stale piece is never found.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from mse.errors import InputError
from mse.simulation.baseline import baseline
from mse.simulation.cache import package_versions, set_up_jax
from mse.simulation.closed_loop import Arrays, run_loop
from mse.simulation.store import Store
from mse.study.candidate import Candidate
from mse.study.documents.document import Document
from mse.study.model_files.loading import blaming
from mse.study.study import Study
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.replicates import OperatingModel
from operating_models.parameters.model import digest
from procedures import Schedule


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


def plan(study: Study, operating_models: Mapping[str, OperatingModel], *, in_memory: bool) -> list[Task]:
    """One task for each operating model and block, first block first so that faults show early."""
    settings, schedule, versions = study.settings, study.schedule, package_versions()
    needs_yield = study.evaluation.needs_reference_yield
    worlds = {
        name: digest(each, settings.last_year, settings.seed, schedule.data_lag)
        for name, each in operating_models.items()
    }
    parts: dict[str | None, str] = {None: digest(needs_yield, schedule, versions)}
    parts |= {name: digest(each.identity, schedule, versions) for name, each in study.procedures.items()}
    tasks = []
    for first in range(0, settings.replicates, BLOCK):
        block = range(first, min(first + BLOCK, settings.replicates))
        for name, each in operating_models.items():
            world = World(worlds[name], block, each, settings.last_year, settings.seed, schedule.data_lag)
            pieces = tuple(
                (
                    Piece(digest(world.key, block, part)[:32], name, procedure, block),
                    study.procedures.get(procedure or ""),
                )
                for procedure, part in parts.items()
            )
            detailed = first == 0 and not in_memory
            tasks.append(
                Task(
                    world,
                    study.models[name].document,
                    schedule,
                    pieces,
                    detailed,
                    needs_yield,
                    in_memory,
                    versions,
                )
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


def pieces_of(task: Task) -> Iterator[tuple[Piece, Arrays]]:
    check_versions(task.versions)
    set_up_jax()
    with blaming(task.document):
        monitoring = _kept_monitoring(task.world) if task.keeps_world else task.world.monitoring()
    for piece, candidate in task.pieces:
        if candidate is None:
            options = {"detailed": task.detailed, "reference_yield": task.reference_yield}
            yield piece, baseline(monitoring.future, task.schedule, **options)
        else:
            yield piece, run_loop(monitoring, candidate, task.schedule, detailed=task.detailed)


def perform(task: Task) -> list[tuple[Piece, Arrays]]:
    """What a worker runs."""
    return list(pieces_of(task))


def perform_into(task: Task, store: Store) -> list[Piece]:
    """The same for a worker that shares our disk, which carries arrays faster than a pipe does."""
    return [piece for piece, _ in saving(pieces_of(task), store)]


def saving(finished: Iterable[tuple[Piece, Arrays]], store: Store | None) -> Iterator[tuple[Piece, Arrays]]:
    for piece, arrays in finished:
        if store is not None:
            store.save(piece.key, arrays)
        yield piece, arrays


def check_versions(expected: Mapping[str, str], found: Mapping[str, str] | None = None) -> None:
    found = package_versions() if found is None else found
    differences = [
        f"{name} {found.get(name)} for {version}" for name, version in expected.items() if found.get(name) != version
    ]
    if differences:
        raise InputError(f"a worker has {', '.join(differences)}", "Install the same versions on every machine")
