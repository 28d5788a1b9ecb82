"""The catch-at-age assessment: whole runs, single fits, and SAMtool's beside ours where R has it."""

import shutil
import subprocess
import tempfile
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import mse
from tests.benchmarks.timing import Cost, cpu_seconds, run_study
from tests.procedures.age_structured.stocks import biology, simulated
from tests.procedures.helpers import decision, manager

REPLICATES, PEER_FITS = 1000, 40


def _one_assessed_stock(folder):
    """`ices-advice`, with only the full assessment and the operating model that it has right."""
    file = mse.new("ices-advice", Path(folder))
    study = tomllib.loads(file.read_text("utf-8"))
    del study["procedures"]["shortcut"], study["operating_models"]["mortality_rises"]
    file.write_text(tomli_w.dumps(study), encoding="utf-8")
    return file


def _one_and_two(study, replicates, repeats=3):
    """The median cost with one worker and with two, which take turns."""
    rounds = [[run_study(study, "--replicates", replicates, "--workers", n) for n in (1, 2)] for _ in range(repeats)]
    return [Cost(*median) for median in np.median(rounds, axis=0)]


def whole_runs():
    with tempfile.TemporaryDirectory() as folder:
        study = _one_assessed_stock(folder)
        run_study(study, "--replicates", 2)  # fills the cache of compiled code
        least = np.median([run_study(study, "--replicates", 2).seconds for _ in range(3)])
        (one, two), (long_one, long_two) = (_one_and_two(study, count) for count in (REPLICATES, 4 * REPLICATES))
    whole = f"{one.cpu_seconds:.0f} CPU s, {one.peak_bytes / 1e9:.2f} GB"
    bound = f"{least:.1f} s, so no division of the rest could pass {2 * one.seconds / (one.seconds + least):.2f}"

    def gain(alone, paired):
        return f"{alone.seconds / paired.seconds:.2f} times as fast ({alone.seconds:.0f} s on one)"

    return [
        ("`mse run`: 1,000 replicates of 20 yearly assessments, 12 ages, 40-59 years", whole, "2 minutes, 2 GB"),
        ("Two workers against one, on that", gain(one, two), "1.8"),
        ("The same run of only 2 replicates: what workers cannot share", bound, ""),
        ("Two workers against one, on 4,000 replicates", gain(long_one, long_two), "1.8"),
    ]


def single_fits():
    data = simulated(REPLICATES, years=55, ages=12)[0]
    deciding = manager({"estimator": {"name": "catch_at_age", **biology(12)}}, data, (), 2026, 2025)
    milliseconds = []
    for year in range(2026, 2032):
        start = time.process_time()
        deciding.decide(year)
        milliseconds.append(1e3 * (time.process_time() - start) / REPLICATES)
    return [
        ("A cold fit and its forecast: 12 ages, 50 years, two surveys", f"{milliseconds[0]:.1f} CPU ms", "12 ms"),
        ("A warm one, 51-55 years", f"{np.median(milliseconds[1:]):.1f} CPU ms", "5 ms"),
    ]


def _samtool(data):
    """Its CPU seconds and last SSB for the first replicates, or None where it is not installed."""
    has_package = [shutil.which("Rscript") or "", "-e", "library(SAMtool)"]
    if not has_package[0] or subprocess.run(has_package, capture_output=True).returncode:
        return None
    columns = np.dstack([data.catches, data.indices["spawners"], data.ages["fleet0"]])[:PEER_FITS]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "data.csv"), Path(folder, "fits.csv")
        np.savetxt(given, np.vstack(columns), delimiter=",")
        command = [has_package[0], Path(__file__).with_suffix(".R"), str(PEER_FITS), given, found]
        subprocess.run(command, check=True)
        return pd.read_csv(found)


def beside_samtool():
    data, spawners = simulated(REPLICATES, years=50, ages=15)
    index = spawners * np.random.default_rng(2).lognormal(0, 0.3, spawners.shape)
    data = replace(data, indices={"spawners": index}, ages={"fleet0": data.ages["fleet0"]}, timing=0.0)
    if (peer := _samtool(data)) is None:
        return [("SAMtool", "not measured: R or this package is not installed", "")]
    table = {"estimator": {"name": "catch_at_age", **biology(15), "selectivity": {"spawners": "maturity"}}}
    cold = cpu_seconds(lambda: decision(table, data, (), first_decision_year=2030, last_historical_year=2029), 1)
    deciding = manager(table, data, (), 2030, 2029)
    deciding.decide(2030)
    start = time.process_time()
    ours = deciding.decide(2031).trace["assessed_spawning_biomass"][:PEER_FITS]
    times = {"cold": cold / REPLICATES, "warm": (time.process_time() - start) / REPLICATES}
    rows = []
    for model, fits in peer.groupby("model"):
        theirs, ratios = fits["seconds"].mean(), ours / fits["spawning_biomass"]
        speeds = "; ".join(f"{name} {1e3 * x:.1f} ms, {theirs / x:.0f} times as fast" for name, x in times.items())
        spread = f"median {ratios.median():.3f}, from {ratios.min():.2f} to {ratios.max():.2f}"
        what = f"SAMtool {fits['version'].iloc[0]}'s {model}"
        rows += [
            (
                f"A fit of 15 ages and 50 years, against {what}",
                f"{1e3 * theirs:.0f} CPU ms against ours: {speeds}",
                "50",
            ),
            (f"Our last SSB over {model}'s, in its {ratios.count()} converged fits of {PEER_FITS}", spread, ""),
        ]
    return rows


def measure():
    return [*whole_runs(), *single_fits(), *beside_samtool()]
