"""Worker processes on this machine. It imports little, so that a worker is in hand from its first moment."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from mse.garbage import collect_seldom
from mse.interrupts import starting_workers

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_waiting: dict[int, Any] = {}  # by number of workers


@contextmanager
def head_start(count: int) -> Iterator[None]:
    """Starts the workers that `processes` is about to be asked for, so that they import beside this process."""
    if not 1 < count <= (os.cpu_count() or 1):
        yield
        return
    with processes(count) as _waiting[count]:
        try:
            yield
        finally:
            _waiting.clear()


@contextmanager
def processes(count: int) -> Iterator[Any]:
    """New ones for each command, so that they have its working folder, its environment and no old modules."""
    if count in _waiting:
        yield _waiting.pop(count)
        return
    from joblib.externals import loky

    threads = str(max(loky.cpu_count() // count, 1))
    limits = {name: os.environ.get(name, threads) for name in _THREAD_LIMITS}
    executor = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=limits)
    try:
        with starting_workers():
            executor.submit(int)  # they start now, while this process prepares the operating models
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that does, however it dies."""

    def end_with_parent() -> None:
        if sys.platform == "win32":
            import _winapi

            with suppress(OSError):
                _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    collect_seldom()
    import_module("mse.simulation.tasks")
