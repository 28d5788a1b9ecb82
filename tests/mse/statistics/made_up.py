"""Results in the format of results.nc, made without the closed loop."""

import json

import numpy as np
import xarray as xr

from mse.statistics import evaluate
from mse.statistics.settings import Evaluation

EVENTS = {"shortfall": 1, "fallback": 2, "invalid_advice": 4, "capped": 8}
BY_PROCEDURE = ("operating_model", "procedure", "replicate", "year")
BY_MODEL = ("operating_model", "replicate", "year")
BY_REPLICATE = ("operating_model", "replicate")
OPTIONAL = ("effort", "landed_numbers", "mean_length_landed")  # held only where they are given
STEADY = {
    BY_PROCEDURE: {
        "spawning_biomass": 500.0,
        "total_biomass": 900.0,
        "recruitment": 10.0,
        "catch": 100.0,
        "tac": 100.0,
        "fishing_mortality": 0.1,
        "events": np.uint16(0),
        **dict.fromkeys(OPTIONAL, 1.0),
    },
    BY_MODEL: {"dynamic_b0": 800.0, "b0": 1000.0, "bmsy": 400.0, "fmsy": 0.2, "msy": 120.0},
    BY_REPLICATE: {
        "static_b0": 1000.0,
        "static_bmsy": 400.0,
        "static_fmsy": 0.2,
        "static_msy": 120.0,
        "previous_catch": 100.0,
        "previous_tac": 100.0,
        "reference_yield": 110.0,
    },
}


def results(models=None, procedures=None, weights=None, robustness=(), perfect=(), agreed=0, interval=1, **given):
    """A steady stock from 2021, but for the variables given, which broadcast from the last axis."""
    shape = np.broadcast_shapes(
        (1, 1, 1, 1), *(np.shape(given[name]) for name in given if name in STEADY[BY_PROCEDURE])
    )
    models = models or [f"M{number}" for number in range(1, shape[0] + 1)]
    procedures = procedures or [chr(ord("A") + number) for number in range(shape[1])]
    sizes = dict(zip(BY_PROCEDURE, (len(models), len(procedures), *shape[2:]), strict=True))
    variables = {}
    for dimensions, defaults in STEADY.items():
        for name, default in defaults.items():
            if name in OPTIONAL and name not in given:
                continue
            values = np.asarray(given.pop(name, default), dtype=np.asarray(default).dtype)
            variables[name] = (dimensions, np.broadcast_to(values, [sizes[axis] for axis in dimensions]))
    assert not given
    dataset = xr.Dataset(
        variables,
        coords={
            "operating_model": list(models),
            "procedure": list(procedures),
            "replicate": np.arange(sizes["replicate"]),
            "year": 2021 + np.arange(sizes["year"]),
            "weight": ("operating_model", np.array(weights or [1] * len(models), float)),
            "model_set": (
                "operating_model",
                ["robustness" if m in robustness else "reference" for m in models],
            ),
            "perfect_information": ("procedure", [int(name in perfect) for name in procedures]),
            "description": ("procedure", [f"The rule called {name}." for name in procedures]),
        },
        attrs={
            "format_version": 1,
            "title": "A made-up stock",
            "description": "Surplus production with noise.",
            "units": "t",
            "seed": 1,
            "first_decision_year": 2021 + agreed,
            "interval": interval,
            "study": "{}",
            "evaluation": "{}",
            "versions": json.dumps({"fishmse": "0.1.0"}),
            "command": "mse run study.toml --out results",
            "notes": "[]",
        },
    )
    dataset["events"].attrs = {
        "flag_masks": np.array(list(EVENTS.values()), np.uint16),
        "flag_meanings": " ".join(EVENTS),
    }
    return dataset


def fishery(models=("base", "low", "high"), procedures=("A", "B", "C"), replicates=60, years=25, **options):
    """A noisy surplus-production stock. Each procedure takes a larger share of it than the one before."""
    generator = np.random.default_rng(1)
    shape = (len(models), len(procedures), replicates, years)
    growth = np.linspace(0.36, 0.26, len(models))[:, None, None]
    rate = np.linspace(0.06, 0.2, len(procedures))[:, None]
    noise = generator.lognormal(-0.005, 0.1, (replicates, years))
    error = generator.lognormal(0, 0.15, (replicates, years))
    biomass, catch, unfished = np.empty(shape), np.empty(shape), np.empty((len(models), replicates, years))
    stock, twin = generator.normal(26_000, 1_500, replicates), np.full(replicates, 48_000.0)
    for year in range(years):
        biomass[..., year], unfished[..., year] = stock, twin
        catch[..., year] = rate * stock * error[:, year]
        stock = (stock + growth * stock * (1 - stock / 50_000) - catch[..., year]) * noise[:, year]
        twin = (twin + growth[:, 0] * twin * (1 - twin / 50_000)) * noise[:, year]
    dataset = results(
        list(models),
        list(procedures),
        spawning_biomass=biomass,
        catch=catch,
        tac=catch,
        effort=catch / biomass / 0.1,
        landed_numbers=catch / 4,
        mean_length_landed=40 + biomass / 2000,
        fishing_mortality=catch / biomass,
        recruitment=1000 * noise,
        events=8 * (catch > 5_000) + (biomass < 6_000),
        dynamic_b0=unfished,
        b0=50_000,
        static_b0=50_000,
        bmsy=22_000,
        static_bmsy=22_000,
        fmsy=growth / 2,
        msy=growth * 12_500,
        **options,
    )
    past = {"spawning_biomass": (48_000, 26_000), "dynamic_b0": (48_000, 48_000), "catch": (500, 4_500)}
    past |= {"recruitment": (1000, 1000), "fishing_mortality": (0.01, 0.17)}
    for name, ends in past.items():
        values = np.linspace(*ends, 30) * generator.lognormal(0, 0.04, (len(models), min(replicates, 1000), 30))
        dataset[f"history_{name}"] = (("operating_model", "detailed_replicate", "historical_year"), values)
    return dataset.assign_coords(historical_year=np.arange(1991, 2021))


def with_areas_and_discards(dataset):
    """The north holds 10% of the stock and 40% of the unfished one. Each procedure discards more than the last."""
    shares = xr.DataArray([0.1, 0.9], coords={"area": ["north", "south"]})
    for name in ("spawning_biomass", "catch"):
        dataset[f"area_{name}"] = dataset[name] * shares
    for name, whole in (("area_b0", "b0"), ("area_dynamic_b0", "dynamic_b0"), ("static_area_b0", "static_b0")):
        dataset[name] = dataset[whole] * shares.copy(data=[0.4, 0.6])
    thrown = xr.DataArray(np.linspace(0.1, 0.5, dataset.sizes["procedure"]), dims="procedure")
    discards = dataset["catch"] * thrown
    return dataset.assign(landings=dataset["catch"] - discards, discards=discards, dead_discards=discards)


def summarised(dataset, statistics=(), objectives=(), folder=None):
    statistics = statistics if isinstance(statistics, dict) else list(statistics)
    return evaluate(dataset, Evaluation(statistics=statistics, objectives=list(objectives)), folder)
