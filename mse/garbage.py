"""Python's collector of circular garbage, in a process that is wholly ours."""

import atexit
import gc


def collect_seldom() -> None:
    """Our imports make a million objects that all stay. By default Python walks them many times, and again at exit."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
