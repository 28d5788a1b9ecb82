"""Stocks for the tests of controls. W has three ages, and starts its projection from known numbers."""

import numpy as np

from mse.files.csv_writer import write_csv
from mse.simulation.preparation import prepare
from mse.simulation.simulator import Simulator
from mse.simulation.workers import Workers
from mse.study.documents.document import merge
from mse.study.study import load_study

NUMBERS, WEIGHT, MORTALITY = np.array([1000.0, 600, 300]), np.array([0.5, 1.5, 3]), 0.2
SELECTIVITY, RETENTION, DYING = np.array([0.5, 1, 1]), np.array([0.2, 0.9, 1]), 0.4
W = {
    "first_age": 1,
    "last_age": 3,
    "natural_mortality": MORTALITY,
    "weight": {"by_age": WEIGHT.tolist()},
    "maturity": {"by_age": [0, 1, 1]},
    "recruitment": {"r0": 1000, "curve": "constant", "sigma": 0.0},
    "numbers": {"data": "numbers.csv", "next_recruits": True},
    "catch": {"data": "catch.csv", "f": {"data": "f.csv"}},
    "fleets": {
        "trawl": {
            "selectivity": {"by_age": SELECTIVITY.tolist()},
            "discards": {"retention": {"by_age": RETENTION.tolist()}, "mortality": DYING},
        }
    },
}
SECOND_FLEET = {"fleets": {"line": {"selectivity": {"by_age": [0, 0.5, 1]}}}}


def fixed(**controls):
    return {"controls": controls}


def quota(catch, **controls):
    return {"rule": "constant_catch", "catch": catch} | ({"controls": controls} if controls else {})


def on_w(folder, procedures, models=None, last_f=None, stock=W, **study):
    """`models` are changes to W by name, and `last_f` is each fleet's F in 2020."""
    last_f = last_f or {"trawl": 0.3}
    write_csv(folder / "numbers.csv", ["year", 1, 2, 3], [(year, *NUMBERS) for year in (2020, 2021)])
    write_csv(folder / "catch.csv", ["year", *last_f], [(2020, *(1500 * f for f in last_f.values()))])
    write_csv(folder / "f.csv", ["year", "fleet", "f"], [(2020, *pair) for pair in last_f.items()])
    files = {"numbers": {"data": str(folder / "numbers.csv")}}
    files["catch"] = {"data": str(folder / "catch.csv"), "f": {"data": str(folder / "f.csv")}}
    table = {
        "last_year": 2022,
        "replicates": 2,
        "operating_models": {name: merge(merge(stock, files), own) for name, own in (models or {"w": {}}).items()},
        "procedures": procedures,
    }
    loaded = load_study(table | study)
    return Simulator(prepare(loaded), Workers()).simulate(loaded)


def first_year(results, procedure, model="w"):
    return results.sel(operating_model=model, procedure=procedure, year=2021).isel(replicate=0)
