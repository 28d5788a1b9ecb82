"""Beside the first release, which is taken from this repository's history."""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

from tests.benchmarks.peers import small_study
from tests.benchmarks.timing import first_run, run_study

ROOT, RELEASE = Path(__file__).parents[2], "fe71ed1"
# Both trees have these names. It answers each line of input with the CPU seconds of one block.
_LOOP = """
import pathlib, sys, tempfile, time
from tests import plain_loop
from tests.benchmarks.closed_loop import first_task, perform

with tempfile.TemporaryDirectory() as folder:
    task = first_task(plain_loop.five_fleet_study(pathlib.Path(folder), replicates=2000, last_year=2070))
for _ in sys.stdin:
    start = time.process_time()
    perform(task)
    print(time.process_time() - start, flush=True)
"""


def _loops(trees, repeats=201):
    """Each tree's median CPU seconds, from processes that take turns."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    processes = [subprocess.Popen([sys.executable, "-c", _LOOP], cwd=tree, **pipes) for tree in trees]

    def timed(process):
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    rounds = [list(map(timed, processes)) for _ in range(repeats)]
    for process in processes:
        process.communicate()
    return map(median, zip(*rounds[1:], strict=True))


def measure():
    archive = shutil.which("git") and subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if not archive or archive.returncode:
        return [("The first release", "not measured: its commit is not at hand", "")]
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(release)
        small = small_study(Path(release, "small"))
        rounds = [
            [run(small, tree=tree).cpu_seconds for run in (run_study, first_run) for tree in (ROOT, release)]
            for _ in range(4)
        ]
        warm, warm_before, cold, cold_before = map(median, zip(*rounds[1:], strict=True))  # the first fills caches
        ours, theirs = _loops([ROOT, release])
        turns = [[first_run("bluefin", tree).seconds for tree in (ROOT, release)] for _ in range(2)]
    now, before = map(median, zip(*turns, strict=True))
    return [
        ("The study that is timed against MSEtool", f"{warm_before / warm:.2f} times as fast", ""),
        ("The same with an empty cache", f"{cold_before / cold:.2f} times as fast", ""),
        ("The closed loop on five fleets", f"{ours / theirs:.2f} times its CPU time", "at most 1.1"),
        (
            "`mse run bluefin` with an empty cache",
            f"{now:.0f} s against {before:.0f}: {before / now:.2f} times as fast",
            "2",
        ),
    ]
