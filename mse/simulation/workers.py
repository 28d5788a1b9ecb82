"""Runs tasks in this process, in several on this machine, or on a Dask cluster."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import joblib

from mse.errors import InputError
from mse.simulation.cache import package_versions
from mse.simulation.closed_loop import Arrays
from mse.simulation.store import Store
from mse.simulation.tasks import Piece, Task, check_versions, divide, perform, perform_into, pieces_of, saving

Result = TypeVar("Result")

MOST_WORKERS = 1024
_CONNECT_SECONDS = 10
_WAIT_SECONDS = 600  # for a batch queue to start the first worker
_YEARS_PER_TASK = 1000  # procedure-years; about 50 MB of results


class Workers:
    def __init__(self, count: int = 1, client: Any = None) -> None:
        self._count, self._client = count, client

    def run(self, tasks: Sequence[Task], store: Store | None = None) -> Iterator[tuple[Piece, Arrays]]:
        """Every piece of every task, in the order in which they finish. Each is in `store` by then."""
        if not tasks:
            return
        if self._client is not None:
            parts = _parts(tasks, max(sum(self._client.nthreads().values()), 1))
            yield from saving(self._on_cluster(parts), store)
        elif self._count == 1:
            yield from saving(itertools.chain.from_iterable(map(pieces_of, tasks)), store)
        elif store is None:
            yield from self._locally(perform, tasks)
        else:
            for piece in self._locally(partial(perform_into, store=store), tasks):
                if (arrays := store.load(piece.key)) is None:
                    raise InputError("a finished block was lost from the output folder", "Give the same command again")
                yield piece, arrays

    def _locally(self, work: Callable[[Task], list[Result]], tasks: Sequence[Task]) -> Iterator[Result]:
        parallel = joblib.Parallel(self._count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            for results in parallel(map(joblib.delayed(work), _parts(tasks, self._count))):
                yield from results
        except BrokenExecutor:
            raise InputError(
                "a worker process died", "Give the same command again, perhaps with fewer --workers"
            ) from None

    def _on_cluster(self, tasks: Iterator[Task]) -> Iterator[tuple[Piece, Arrays]]:
        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        client, running = self._client, as_completed(loop=self._client.loop)

        def top_up() -> None:
            # Enough to keep workers busy, and few enough that finished results never pile up.
            room = 3 * max(sum(client.nthreads().values()), 1) - running.count()
            running.update([client.submit(perform, task, pure=False) for task in itertools.islice(tasks, max(room, 0))])

        try:
            top_up()
            for finished in running:
                yield from finished.result()
                finished.release()
                top_up()
        except (KilledWorker, FutureCancelledError, CommClosedError, OSError) as error:
            cure = "Check the cluster and give the same command again; finished work is kept"
            raise InputError(f"the cluster lost a task ({type(error).__name__})", cure) from None


def _parts(tasks: Sequence[Task], workers: int) -> Iterator[Task]:
    years = tasks[0].world.last_year - tasks[0].schedule.last_historical_year
    return divide(tasks, workers, max(_YEARS_PER_TASK // years, 1))


@contextmanager
def start_workers(workers: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if isinstance(workers, bool) or not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"{workers} cannot be used", f"Give a number from 1 to {MOST_WORKERS}", place="--workers")
    if scheduler is None:
        yield Workers(workers)
        return
    if workers != 1:
        raise InputError("the cluster sets the number of workers", "Leave out --workers or --scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask", 'Install the extra: pip install ".[cluster]"') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        cure = "Check that it is running, and give its address as tcp://HOST:PORT"
        raise InputError(f"no Dask scheduler answers at {scheduler}", cure, place="--scheduler") from None
    with client:
        _check_cluster(client)
        yield Workers(client=client)


def _check_cluster(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_SECONDS)
    except TimeoutError:
        raise InputError("the scheduler has no workers", "Start some with `dask worker`", place="--scheduler") from None
    try:
        found = client.run(package_versions)
    except ImportError:
        raise InputError("a worker has no fishmse", "Install the same version on every machine") from None
    for versions in found.values():
        check_versions(package_versions(), versions)
