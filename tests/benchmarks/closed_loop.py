"""The closed loop, beside the plain NumPy one, and whole runs."""

import os
import tempfile
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

import mse
from mse.files.cache import set_up_jax
from mse.simulation.preparation import prepare
from mse.simulation.tasks import perform, plan
from mse.study.model_files import load_model
from mse.study.study import load_study
from operating_models.fitting.optimiser import fit_model
from tests import plain_loop, stocks
from tests.benchmarks.timing import cpu_seconds, first_run, in_turns, run_study, whole_command

BLUEFIN_YEARS = 4 * 6 * 25  # replicate-years for each replicate


def first_task(study):
    loaded = load_study(study)
    return plan(loaded, prepare(loaded).operating_models, in_memory=False)[-1]


def bare_year_step():
    """CPU seconds per replicate: five fleets and six iterations for F, with no observations or procedure."""
    numbers = plain_loop.unfished() * np.random.default_rng(1).lognormal(0, 0.3, (1000, 15))
    catch = np.tile(150 * plain_loop.SHARES, (1000, 1))
    return cpu_seconds(lambda: [plain_loop.year_step(numbers, catch, 6) for _ in range(500)]) / 500_000


def _loop():
    with tempfile.TemporaryDirectory() as folder:
        task = first_task(plain_loop.five_fleet_study(Path(folder), replicates=2000, last_year=2070))
    seconds = in_turns([lambda: perform(task), lambda: plain_loop.run(1000, 50, iterations=6)], 101)
    ours, plain = 50_000 / np.array(seconds)
    return [
        (
            "Closed loop: 5 fleets, 15 ages, a feedback rule, 1,000 replicates of 50 years, with the history "
            "and the unfished twin",
            f"{ours:,.0f} replicate-years per CPU second",
            "400,000",
        ),
        (
            "The plain NumPy loop on that stock, with six iterations for F and no twin",
            f"{plain:,.0f}, so ours is {ours / plain:.2f} times as fast",
            "1",
        ),
    ]


def _bluefin():
    first = first_run("bluefin")
    run_study("bluefin")  # fills the usual cache
    steps, runs = [bare_year_step()], []
    for count in (1000, 30_000, 100_000):
        runs.append(run_study("bluefin", "--replicates", count))
        steps.append(bare_year_step())
    (small, middle, large), step = runs, np.median(steps)
    paired_small, paired = (run_study("bluefin", "--replicates", count, "--workers", 2) for count in (1000, 100_000))
    few = ("bluefin", "--replicates", 100_000, "--trajectories", 1000)
    reduced, reduced_paired = (run_study(*few, "--workers", count).seconds for count in (1, 2))
    gain = (large.seconds - small.seconds) / (paired.seconds - paired_small.seconds)
    early = (middle.cpu_seconds - small.cpu_seconds) / (29_000 * BLUEFIN_YEARS)
    further = (large.cpu_seconds - small.cpu_seconds) / (99_000 * BLUEFIN_YEARS)
    serial = (paired.cpu_seconds - paired_small.cpu_seconds) / (99_000 * BLUEFIN_YEARS)
    model = load_model("bluefin-rc").model
    return [
        (
            "A bluefin fit with its Hessian, once compiled",
            f"{cpu_seconds(lambda: fit_model(model), 1):.1f} CPU s",
            "15 s",
        ),
        (
            "`mse run bluefin`, the first time",
            f"{first.seconds:.0f} s, {first.peak_bytes / 1e9:.2f} GB",
            "2 minutes, 2 GB",
        ),
        ("`mse run bluefin`, with cached fits", f"{small.seconds:.1f} s, {small.peak_bytes / 1e9:.2f} GB", "20 s"),
        ("`mse run bluefin --replicates 100000`", f"{large.seconds:.0f} s, {large.peak_bytes / 1e9:.2f} GB", "2 GB"),
        ("One bare NumPy year step", f"{1e6 * step:.2f} µs per replicate", ""),
        (
            "Each further replicate-year of bluefin, all costs included, up to 100,000 replicates",
            f"{1e6 * further:.2f} µs, or {further / step:.1f} bare steps",
            "2 bare steps",
        ),
        ("The same up to 30,000 replicates", f"{1e6 * early:.2f} µs", "linear"),
        (
            "Two workers against one, on bluefin with 100,000 replicates",
            f"{large.seconds / paired.seconds:.2f} times as fast",
            "1.7",
        ),
        ("The same for each further replicate, which a longer run approaches", f"{gain:.2f} times as fast", "1.7"),
        (
            "Two workers against one, on 100,000 replicates with `--trajectories 1000`",
            f"{reduced / reduced_paired:.2f} times as fast ({reduced:.0f} s on one)",
            "1.7",
        ),
        (
            "The main process's part of each further replicate-year: writing results.nc, and statistics",
            f"{1e6 * serial:.2f} µs, or {serial / further:.0%}",
            "",
        ),
    ]


COSTLY_RULE = """
import time

def costly(seen):
    end = time.thread_time() + 0.02 * len(seen.replicates)
    while time.thread_time() < end:
        pass
    return seen.last_tac * (1 + seen.index("survey").log_slope(years=5))
"""


def _heavy_procedures():
    one, two = (run_study("data-poor", "--replicates", 400, "--workers", count).seconds for count in (1, 2))
    with tempfile.TemporaryDirectory() as folder:
        procedures = {"own": {"rule": "rules.py:costly"}}
        study = stocks.write_study(Path(folder), code=COSTLY_RULE, replicates=500, procedures=procedures)
        alone, paired = (run_study(study, "--workers", count).seconds for count in (1, 2))
    return [
        (
            "Two workers against one, on one rule that takes 20 ms for each replicate's decision, 500 replicates",
            f"{alone / paired:.2f} times as fast ({alone:.0f} s on one)",
            "1.8",
        ),
        (
            "Two workers against one, on data-poor with 400 replicates",
            f"{one / two:.2f} times as fast ({one:.0f} s on one)",
            "1.7",
        ),
    ]


def _cluster():
    """The scheduler and the command both live in this process, so its CPU time is all that cannot be shared."""
    from distributed import LocalCluster

    with (
        patch.dict(os.environ),  # Dask leaves a setting there that would slow every later command
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        warnings.catch_warnings(action="ignore", category=mse.StudyWarning),
    ):
        worker = psutil.Process(next(iter(cluster.workers.values())).pid)

        def clocks():
            return np.array([sum(worker.cpu_times()[:2]), time.process_time(), time.perf_counter()])

        start = clocks()
        time.sleep(10)
        idle = clocks() - start  # Dask's own monitoring costs the same each second, however much work is done

        def cpu_seconds_of(replicates, trajectories):
            start = clocks()
            with tempfile.TemporaryDirectory() as out:
                options = {"replicates": replicates, "trajectories": trajectories}
                mse.run("bluefin", out, scheduler=cluster.scheduler_address, **options).close()
            spent = clocks() - start
            return (spent - idle * spent[-1] / idle[-1])[:2]

        cpu_seconds_of(2000, 1000)
        blocks = 4 * 50
        costs = [1e3 * (cpu_seconds_of(52_000, kept) - cpu_seconds_of(2000, kept)) / blocks for kept in (None, 1000)]
    return [
        (
            f"Dask workers that one bluefin run can keep busy{how}",
            f"{theirs / ours:.0f}: a block takes a worker {theirs:.0f} CPU ms, and all else {ours:.0f}",
            "30",
        )
        for how, (theirs, ours) in zip(("", ", with `--trajectories 1000`"), costs, strict=True)
    ]


def measure():
    set_up_jax()
    run_study("pop")
    pop = run_study("pop")
    starts = [
        (f"`mse {word}`", f"{np.median([whole_command(word).seconds for _ in range(7)]):.2f} s", "0.5 s")
        for word in ("--help", "list")
    ]
    rows = [*_loop(), *starts, ("`mse run pop`", f"{pop.seconds:.1f} s, {pop.peak_bytes / 1e9:.2f} GB", "1.5 GB")]
    return [*rows, *_bluefin(), *_heavy_procedures(), *_cluster()]
