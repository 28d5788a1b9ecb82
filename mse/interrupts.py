"""Ctrl-C stops a command at once and without a traceback, whenever it comes."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def repeat_lost_interrupts() -> None:
    """Python drops one that falls in a callback of the garbage collector, and JAX has such a callback."""
    usual = sys.unraisablehook

    def hook(lost: Any) -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.05, _thread.interrupt_main).start()  # at once, it would fall in this hook
        else:
            usual(lost)

    sys.unraisablehook = hook


@contextmanager
def starting_workers() -> Iterator[None]:
    """They inherit a block on Ctrl-C, for the moments before they can ignore it. This process gets it afterwards."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # whose start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
