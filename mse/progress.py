"""Progress and messages on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mse.files.display import printable

_SECONDS_WORTH_A_LINE = 10
_SECONDS_BETWEEN_LINES = 60
_displays: list[Any] = []  # the one in use, if any


def say(message: str) -> None:
    print(f"{printable(message)}\n", end="", file=sys.stderr, flush=True)  # in one piece, since fits have threads


class Progress:
    """Call it after each step. It shows as a bar in a terminal or a notebook, and as a rare line in a log."""

    def __init__(self, label: str, total: int, bar: Any) -> None:
        self._label, self._total, self._bar, self._steps = label, total, bar, 0
        self._start = time.monotonic()
        self._next_line = self._start + _SECONDS_WORTH_A_LINE
        self.row = None if bar is None else bar.add_task(label, total=1, left="")

    def __call__(self) -> None:
        self._steps += 1
        self.reach(self._steps / self._total)

    def reach(self, share: float) -> None:
        """`share` is that of the whole time, as nearly as the caller knows."""
        now = time.monotonic()
        seconds = (now - self._start) * (1 - share) / share if share else 0.0
        if self._bar is not None:
            self._bar.update(self.row, completed=share, left=time_left(seconds) if share else "")
        elif now > self._next_line and seconds > _SECONDS_WORTH_A_LINE:
            say(f"{self._label}: {share:.0%} done, {time_left(seconds)}.")
            self._next_line = now + _SECONDS_BETWEEN_LINES


def time_left(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"about {seconds:.0f} s left"
    return f"about {minutes} min left" if minutes < 90 else f"about {minutes // 60} h {minutes % 60} min left"


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Progress]:
    """One inside another is a further row of the same display."""
    with ExitStack() as stack:
        if not _displays:
            _displays.append(_display(stack))
            stack.callback(_displays.clear)
        bar = _displays[0]
        progress = Progress(label, total, bar)
        if bar is not None:
            stack.callback(bar.remove_task, progress.row)
        yield progress


def _display(stack: ExitStack) -> Any:
    if not (sys.stderr and sys.stderr.isatty()) and "IPython" not in sys.modules:
        return None
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        return None
    label, left = (progress.TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    columns = label, progress.BarColumn(), progress.TaskProgressColumn(), left
    return stack.enter_context(progress.Progress(*columns, console=console, transient=True, redirect_stdout=False))
