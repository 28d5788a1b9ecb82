"""Runs tasks in this process, in several on this machine, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from mse.errors import InputError
from mse.files.cache import package_versions
from mse.progress import progress_bar
from mse.simulation.closed_loop import Arrays
from mse.simulation.costs import Costs
from mse.simulation.processes import processes
from mse.simulation.store import Store
from mse.simulation.tasks import Done, Piece, Task, check_versions, perform, pieces_of
from mse.simulation.work_queue import WorkQueue

MOST_WORKERS = 1024
_CONNECT_SECONDS = 10
_WAIT_SECONDS = 600  # for a batch queue to start the first worker
_SECONDS_BETWEEN_UPDATES = 0.1
# A search keeps its pieces only against an interruption, and a quick piece of a young search is not worth it.
_SLOW_PIECE_SECONDS = 0.5
_LONG_COMMAND_SECONDS = 20


class Workers:
    """With neither an executor nor a client, this process is the one worker."""

    def __init__(self, count: int = 1, client: Any = None, executor: Any = None) -> None:
        self._count, self._client, self._executor = count, client, executor
        self._costs, self._started = Costs(), time.monotonic()

    @property
    def count(self) -> int:
        return self._count if self._client is None else max(sum(self._client.nthreads().values()), 1)

    def run(self, tasks: Sequence[Task], store: Store | None = None) -> Iterator[tuple[Piece, Arrays]]:
        """Every piece of every task: first those that `store` holds, and then the rest as they finish."""
        queue, is_search = WorkQueue(self._costs, store), tasks[0].keeps_world
        yield from queue.fill(tasks, self.count)
        shown = time.monotonic()
        with progress_bar("Simulating", 1) as progress:
            for done in self._finished(queue, None if is_search else store):
                is_long = time.monotonic() - self._started > _LONG_COMMAND_SECONDS
                if store is not None and done.status == "stored":
                    if (arrays := store.load(done.key)) is None:
                        cause = "a finished block was lost from the output folder"
                        raise InputError(cause, "Give the same command again")
                    done = replace(done, arrays=arrays)
                elif store is not None and done.arrays is not None:
                    is_slow = done.key != done.piece.key or done.seconds > _SLOW_PIECE_SECONDS
                    if not is_search or is_slow or (is_long and store.has_room()):
                        store.save(done.key, done.arrays)
                yield from queue.accept(done)
                if time.monotonic() > shown + _SECONDS_BETWEEN_UPDATES:
                    shown = time.monotonic()
                    progress.reach(queue.share_done())

    def _finished(self, queue: WorkQueue, store: Store | None) -> Iterator[Done]:
        if self._client is not None:
            yield from self._on_cluster(queue)
        elif self._executor is not None:
            try:
                yield from self._in_parallel(queue, lambda task: self._executor.submit(perform, task, store))
            except BrokenExecutor:
                cure = "Give the same command again, perhaps with fewer --workers"
                raise InputError("a worker process died", cure) from None
        else:
            while (task := queue.next_task(1)) is not None:
                yield from pieces_of(task)

    def _in_parallel(self, queue: WorkQueue, submit: Callable[[Task], Any]) -> Iterator[Done]:
        running: set[Any] = set()
        finished: SimpleQueue[Any] = SimpleQueue()
        while True:
            # Enough to keep workers busy, and few enough that finished results never pile up.
            count = self.count
            while len(running) < 2 * count and (task := queue.next_task(count)) is not None:
                running.add(future := submit(task))
                future.add_done_callback(finished.put)
            if not running:
                return
            while True:
                with suppress(Empty):  # on Windows, only a wait that ends can be interrupted
                    future = finished.get(timeout=1)
                    break
            running.remove(future)
            yield from future.result()

    def _on_cluster(self, queue: WorkQueue) -> Iterator[Done]:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        try:
            yield from self._in_parallel(queue, lambda task: self._client.submit(perform, task, pure=False))
        except (KilledWorker, FutureCancelledError, CommClosedError, OSError) as error:
            cure = "Check the cluster and give the same command again; finished work is kept"
            raise InputError(f"the cluster lost a task ({type(error).__name__})", cure) from None


@contextmanager
def start_workers(workers: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if isinstance(workers, bool) or not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"{workers} cannot be used", f"Give a number from 1 to {MOST_WORKERS}", place="--workers")
    if scheduler is None:
        with processes(workers) if workers > 1 else nullcontext() as executor:
            yield Workers(workers, executor=executor)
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
