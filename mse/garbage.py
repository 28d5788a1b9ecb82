"""How a process takes memory back. The defaults suit small programs, and cost ours time."""

import atexit
import gc
from functools import cache


def collect_seldom() -> None:
    """For a process that is wholly ours.

    Our imports make a million objects that all stay. By default Python walks them many times, and again at exit.
    """
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


@cache
def keep_freed_memory() -> None:
    """Linux takes back the pages of each large array, and clears them again for the next.

    Its allocator keeps up to twice the largest block, under 32 MiB, that has been freed (see `man mallopt`).
    """
    bytes(30_000_000)  # never written to, so it takes no memory
