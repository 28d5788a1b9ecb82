"""Real `mse run` processes that stop part-way, so that a test can do things to them."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from mse.files.netcdf import open_dataset
from tests import stocks

RULES = """
import os, signal, threading, time
from pathlib import Path
from helper import GAIN

def follow(seen):
    if seen.replicates[0] == 2000 and seen.year == 2025 and "MSE_TEST_PAUSE" in os.environ:
        pause = Path(os.environ["MSE_TEST_PAUSE"])
        if not pause.exists():
            if threading.current_thread() is threading.main_thread():  # a background job starts deaf to Ctrl-C
                signal.signal(signal.SIGINT, signal.default_int_handler)
            pause.write_text(str(os.getpid()))
            for _ in range(2400):
                if pause.read_text() == "go":
                    break
                time.sleep(0.05)
    return seen.last_tac * (1 + GAIN * seen.index("survey").log_slope(years=5))
"""
PROCEDURES = {"own": {"rule": "rules.py:follow"}, "feedback": stocks.FEEDBACK}


def write_study(folder, stock=None, **study):
    """Four blocks of three pieces. `follow` pauses once, in the third block, if MSE_TEST_PAUSE names a file."""
    file = stocks.write_study(folder, stock, code=RULES, **{"replicates": 3500, "procedures": PROCEDURES} | study)
    (folder / "helper.py").write_text("GAIN = 0.5\n", encoding="utf-8")
    return file


def stored(out):
    with open_dataset(out) as dataset:
        return dataset.load()


@contextmanager
def started(*arguments, pause=None, **options):
    """A Python process, which is killed with its children on leaving."""
    environment = os.environ | ({"MSE_TEST_PAUSE": str(pause)} if pause else {})
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
    with psutil.Popen([sys.executable, *map(str, arguments)], env=environment, **options) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for each in [*process.children(recursive=True), process]:
                    each.kill()


def wait_for(file, process):
    """The text of `file`, once it has some."""
    for _ in range(2400):
        if file.exists() and file.read_text(encoding="utf-8"):
            return file.read_text(encoding="utf-8")
        assert process.poll() is None, process.stderr and process.stderr.read()
        time.sleep(0.05)
    raise TimeoutError(file)


@contextmanager
def paused_run(study, out, *options):
    """The process, and the file that lets it go on."""
    pause = study.with_name("pause")
    with started("-m", "mse", "run", study, "--out", out, *options, pause=pause) as process:
        wait_for(pause, process)
        yield process, pause
