"""What areas, seasons, groups and controls other than a TAC add to the cost, and imports of real assessments."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import mse
from mse.simulation.closed_loop import run_loop
from procedures.estimators.lbspr import fit_years
from tests import stocks
from tests.benchmarks.closed_loop import first_task
from tests.benchmarks.timing import cpu_seconds, in_turns, run_study, whole_command
from tests.validation.other_formats import SAMPLES
from tests.validation.stock_synthesis import report_of


def _stock(areas, seasons, groups):
    """Fish move round a ring of areas, and the fleet fishes everywhere and always."""
    names = [f"area{n}" for n in range(areas)]
    stock = {"seasons": seasons, "fleets": {"trawl": {"seasons": [1 / seasons] * seasons}}}
    if areas > 1:
        stock["fleets"]["trawl"]["area"] = dict.fromkeys(names, 1 / areas)
        stock["areas"] = {name: {} for name in names}
        stock["movement"] = {
            name: {"from_area": names[n - 1], "to_area": name, "share": 0.1} for n, name in enumerate(names)
        }
    if groups > 1:
        stock["groups"] = {f"group{n}": {"natural_mortality": 0.2 + 0.01 * n} for n in range(groups)}
    return stock


def _steps(shapes=((1, 1, 1), (4, 1, 1), (1, 4, 1), (1, 1, 4), (2, 2, 2), (4, 4, 4))):
    def step(future):
        return np.asarray(future.step(future.years[0], future.start, np.full(1000, 100.0))[1].spawning_biomass)

    with tempfile.TemporaryDirectory() as folder:
        futures = [stocks.monitoring(Path(folder), _stock(*shape), replicates=1000).future for shape in shapes]
    simple, *others = in_turns([partial(step, future) for future in futures], 51)
    return [
        (
            f"A year of {' x '.join(map(str, shape))} areas, seasons and groups, against one of each",
            f"{seconds / simple:.1f} times the time",
            f"at most {np.prod(shape)}",
        )
        for shape, seconds in zip(shapes[1:], others, strict=True)
    ]


def _controls():
    study = mse.load("size-limits")
    study["procedures"] = {
        "a TAC": stocks.constant(266),
        "effort": {"rule": "curE"},
        "a minimum size": {"controls": {"minimum_length": 50}},
        "a TAC and a minimum size": stocks.constant(266) | {"controls": {"minimum_length": 50}},
    }
    del study["tune"]
    task = first_task(study)
    world, pieces = task.world.monitoring(), task.pieces[1:]
    tac, *others = in_turns([partial(run_loop, world, each, task.schedule, detailed=False) for _, each in pieces], 7)
    set_up = cpu_seconds(task.world.monitoring, 1)
    return [
        (
            f"A block of `size-limits` under {piece.procedure}, against a TAC",
            f"{(set_up + seconds) / (set_up + tac):.2f} times the time; {seconds / tac:.1f} without its conditioning",
            "at most 2",
        )
        for (piece, _), seconds in zip(pieces[1:], others, strict=True)
    ]


def _lbspr():
    bins, generator = np.arange(0.0, 131, 5), np.random.default_rng(1)
    lengths = generator.gamma(25, generator.uniform(2.2, 2.8, (1000, 1)), (1000, 500))
    counts = np.array([np.histogram(each, [*bins, np.inf])[0] for each in lengths], float)
    fit = partial(fit_years, bins, counts, np.tile([[100], [1.5], [55], [62.0]], 1000), 0.1, "package")
    converged = np.isfinite(fit()[0]).sum()
    return [("1,000 LBSPR fits, of 27 bins", f"{cpu_seconds(fit):.2f} CPU s; {converged:,} converge", "2 s")]


def _real_assessments():
    if not (outside := os.environ.get("MSE_OUTSIDE_DATA")):
        return [("Real assessments", "not measured: `MSE_OUTSIDE_DATA` is not set", "")]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        empty_cache = os.environ | {"MSE_CACHE_DIR": str(folder / "cache")}
        costs = [
            whole_command("import", Path(outside, sample), "--out", folder / sample, environment=empty_cache)
            for sample in SAMPLES
        ]
        study = mse.import_assessment(report_of("io_swordfish"), out=folder / "swordfish").study
        swordfish = run_study(study, "--replicates", 1000, environment=empty_cache)
    seconds = [each.seconds for each in costs]
    return [
        (
            f"`mse import` on {len(costs)} real files other than Stock Synthesis's, with an empty cache",
            f"{min(seconds):.1f} to {max(seconds):.1f} s, at most {max(x.peak_bytes for x in costs) / 1e9:.2f} GB",
            "10 s, 1 GB",
        ),
        (
            "Swordfish in four areas: 1,000 replicates of 30 years under five procedures, with an empty cache",
            f"{swordfish.seconds:.0f} s, {swordfish.peak_bytes / 1e9:.2f} GB",
            "1 minute, 2 GB",
        ),
    ]


def measure():
    return [*_steps(), *_controls(), *_lbspr(), *_real_assessments()]
