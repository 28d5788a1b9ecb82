"""Beside R's MSEtool and DLMtool, where R has them. The project never depends on either."""

import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

import mse
from mse.files.csv_writer import write_csv
from mse.simulation.closed_loop import run_loop
from tests import stocks
from tests.benchmarks.closed_loop import first_task
from tests.benchmarks.timing import cpu_seconds, first_run, run_study
from tests.procedures.catch_only.reference import catches

REPLICATES, DRAWS = 200, 1000
RULES = ("AvC", "Itarget1", "Islope1")
STOCK = {
    "first_age": 0,
    "last_age": 14,
    "natural_mortality": {"low": 0.2, "high": 0.3},
    "growth": {
        "asymptotic_length": {"low": 121, "high": 135},
        "growth_rate": {"low": 0.16, "high": 0.22},
        "age_at_zero_length": -1.5,
    },
    "weight": {"coefficient": 1.3e-5},
    "maturity": {"by": "length", "inflection_point": {"low": 81, "high": 91}, "slope": 0.25},
    "recruitment": {"r0": "remove", "steepness": {"low": 0.65, "high": 0.85}, "autocorrelation": 0.4},
    "depletion": {"low": 0.3, "high": 0.5},
    "fleets": {"trawl": {"selectivity": {"by": "length", "inflection_point": {"low": 50, "high": 70}, "slope": 0.15}}},
    "indices": {"survey": {"data": "remove", "simulate_from": 2001}},
    "catch_error": {"sd": 0.1},
}


def small_study(folder):
    procedures = {rule: {"rule": rule} for rule in RULES}
    return stocks.write_study(folder, STOCK, replicates=REPLICATES, last_year=2070, procedures=procedures)


def _in_r(folder):
    has_packages = [shutil.which("Rscript") or "", "-e", "library(DLMtool)"]
    if not has_packages[0] or subprocess.run(has_packages, capture_output=True).returncode:
        return None
    write_csv(folder / "canary.csv", ["year", "catch"], enumerate(catches("CNRY"), 1916))
    command = [has_packages[0], Path(__file__).with_suffix(".R"), str(REPLICATES), str(DRAWS), folder / "canary.csv"]
    lines = subprocess.run(command, stdout=subprocess.PIPE, check=True, encoding="utf-8").stdout.splitlines()
    return dict(line.split() for line in lines[-6:])


def _again(file):
    """Seconds by the clock for each further run in this process, after a change to one rule."""
    study, seconds = mse.load(file), []
    for gain in (0.30, 0.31, 0.32, 0.33, 0.34, 0.35):
        study["procedures"]["Islope1"]["gain"] = gain
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=mse.StudyWarning):
            mse.run(study).close()
        seconds.append(time.perf_counter() - start)
    return median(seconds[1:])


def _whole_commands(file, count=3):
    return [(first_run(file).cpu_seconds, run_study(file).cpu_seconds) for _ in range(count)]


def measure():
    with tempfile.TemporaryDirectory() as name:
        file = small_study(Path(name))
        again = "That study again in one Python session, after a change to one rule", f"{_again(file):.2f} s", "1 s"
        before, peer = _whole_commands(file), _in_r(Path(name))
        if peer is None:
            return [("MSEtool and DLMtool", "not measured: R or these packages are not installed", ""), again]
        cold, warm = map(median, zip(*before, *_whole_commands(file), strict=True))
        task = first_task(file)
    conditioning, world = cpu_seconds(task.world.monitoring), task.world.monitoring()
    projection = cpu_seconds(
        lambda: [run_loop(world, each, task.schedule, detailed=True) for _, each in task.pieces if each]
    )
    dbsra = cpu_seconds(lambda: mse.dbsra("groundfish", stock="CNRY", draws=DRAWS))

    def row(what, key, ours, target=""):
        return (
            what,
            f"{ours:.3g} CPU s against {float(peer[key]):.3g}: {float(peer[key]) / ours:,.0f} times as fast",
            target,
        )

    return [
        row(f"A whole study, from process start to report, against MSEtool {peer['MSEtool']}", "whole", warm, "100"),
        row("The same with an empty cache", "whole", cold, "50"),
        again,
        row("Its conditioning alone", "conditioning", conditioning),
        row("Its projection alone", "projection", projection),
        row(f"{DRAWS:,} DB-SRA draws on canary rockfish, against DLMtool {peer['DLMtool']}", "dbsra", dbsra),
    ]
