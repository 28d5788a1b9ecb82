"""How the benchmarks take their measurements."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from statistics import median
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def whole_command(*arguments, environment=None, tree=None):
    """Of `mse ARGUMENTS` as a process of its own. CPU time and memory are the main process's.

    `tree` is a folder with other source, such as the first release's.
    """
    start, peak, cpu = time.perf_counter(), 0, 0.0
    command = [sys.executable, "-m", "mse", *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment, cwd=tree) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return Cost(time.perf_counter() - start, cpu, peak)


def run_study(study, *options, **where):
    with tempfile.TemporaryDirectory() as out:
        return whole_command("run", study, "--out", out, *options, **where)


def first_run(study, tree=None):
    """With an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        return run_study(study, environment=os.environ | {"MSE_CACHE_DIR": cache}, tree=tree)


def cpu_seconds(work, repeats=5):
    """The median, after one call that compiles."""
    return in_turns([work], repeats)[0]


def in_turns(works, repeats):
    """Each one's median CPU seconds. They take turns, so that a machine's slow spells fall on all alike."""

    def timed(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    rounds = [[timed(work) for work in works] for _ in range(1 + repeats)]
    return [median(times) for times in zip(*rounds[1:], strict=True)]
