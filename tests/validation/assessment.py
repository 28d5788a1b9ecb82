"""The assessment in the loop, on the study `ices-advice`; its shortcut; and reference points by simulation."""

import tempfile
import tomllib
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

import mse
from mse.simulation.preparation import prepare
from mse.simulation.simulated_data import SimulatedData
from mse.simulation.tasks import plan
from mse.study.study import load_study
from operating_models.futures.projection import Projection
from tests import stocks
from tests.procedures.age_structured.stocks import W, plain_fit
from tests.procedures.helpers import Data
from tests.validation.comparisons import Comparison, Expected, markdown, table

MODELS = ("right", "mortality_rises")
KEYS = ("bias", "sd", "autocorrelation")
SAMPLED = dict(zip(range(500, 508), (2021, 2023, 2026, 2029, 2032, 2035, 2038, 2039), strict=True))  # replicate: T
SHORTCUTS = {
    "calibrated shortcut": {},
    "the same with no autocorrelation": {"autocorrelation": 0.0},
    "no error": {"bias": 1.0, "sd": 0.0},
}


class Run(NamedTuple):
    dataset: xr.Dataset
    summary: pd.DataFrame  # by operating model and statistic
    assessments: pd.DataFrame  # by operating model


def _run(edit):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.StudyWarning)
        file, out = mse.new("ices-advice", Path(folder, "study")), Path(folder, "out")
        study = tomllib.loads(file.read_text("utf-8"))
        study["statistics"] = {
            "risk": {"statistic": "Prob1", "limit": 60000, "relative_to": "absolute", "last_years": 10},
            "catch": {"statistic": "mean_catch", "last_years": 10},
            "change": {"statistic": "AAV", "last_years": 10},
        }
        del study["objectives"]
        edit(study)
        file.write_text(tomli_w.dumps(study), encoding="utf-8")
        with mse.run(file, out) as results:
            dataset = results.dataset.squeeze("procedure").load()
        summary = pd.read_csv(out / "summary.csv", index_col=["operating_model", "statistic"]).sort_index()
        return Run(dataset, summary, pd.read_csv(out / "assessments.csv", index_col="operating_model"))


@cache
def full():
    return _run(lambda study: study["procedures"].pop("shortcut"))


def calibration(model):
    return {key: float(full().assessments.loc[model, f"shortcut_{key}"]) for key in KEYS}


@cache
def shortcuts():
    def edit(study):
        del study["procedures"]["full"]
        for model in MODELS:
            for name, change in SHORTCUTS.items():
                estimates = {"numbers_at_age": calibration(model) | change}
                study["operating_models"][f"{model} {name}"] = {"like": model, "estimates": estimates}

    return _run(edit)


@cache
def differences_from_scipy():
    """Of SSB(T) in some of the loop's warm fits. Their data are made again by giving the stock the run's TACs."""
    study, results = load_study("ices-advice"), full().dataset.sel(operating_model="right")
    world = plan(study, prepare(study).operating_models, in_memory=True)[0].world
    projection = Projection(replace(world, replicates=range(min(SAMPLED), max(SAMPLED) + 1)).monitoring())
    for tac in results["tac"].values[list(SAMPLED)].T:
        projection.advance(tac)
    source, model, ages = SimulatedData(projection), world.operating_model.model, np.arange(1, 13)
    stock = {
        "weight": 1e-5 * (90 * (1 - np.exp(-0.2 * (ages + 0.3)))) ** 3,
        "maturity": 1 / (1 + np.exp(-1.6 * (ages - 4))),
        "timing": [0.2, 0.7],
        "sd": [0.05, 0.25, 0.3],
        "size": [100, 50, 50],
        "log_scale": 4,
    }
    differences = []
    for row, (replicate, year) in enumerate(SAMPLED.items()):
        data = Data(
            None,
            {name: source.index(name, year).values for name in model.settings.indices},
            ages={name: source.age_composition(f"{name}_ages", year).counts for name in ("trawl", "spring", "autumn")},
            fleets={"trawl": source.catch(year).values},
        )
        ours = float(results["estimated_spawning_biomass"].sel(year=year)[replicate])
        differences.append(ours / plain_fit(data, row, **stock)[1] - 1)
    return np.array(differences)


def under_the_right_model():
    row = full().assessments.loc["right"]
    return [
        Comparison("share of fits that converged", 1 - row["failed"] / row["assessments"], Expected(1, absolute=0.001)),
        Comparison("mean of ln(estimated/true SSB)", row["mean_error"], Expected(0, absolute=0.02)),
        Comparison(
            f"largest relative difference from SciPy's SSB, in {len(SAMPLED)} fits",
            np.abs(differences_from_scipy()).max(),
            Expected(0, absolute=0.001),
        ),
    ]


@cache
def reference_points():
    """Each tolerance is three sds of the difference of two runs, from the trial's sd over eight seeds."""
    stock = {
        "last_age": 4,
        "natural_mortality": W["natural_mortality"],
        "weight": {"by_age": W["weight"]},
        "maturity": {"by_age": W["maturity"]},
        "recruitment": {"curve": "hockey_stick", "r0": 1000, "break_point": 500, "sigma": 0.5}
        | {"steepness": "remove", "bias_correction": False},
        "fleets": {"trawl": {"selectivity": {"by_age": [0.2, 0.6, 1, 1]}}},
        "indices": "remove",
    }
    grid, procedures = {"blim": 500, "largest_f": 1.6, "steps": 80}, {"none": stocks.constant(0)}
    with tempfile.TemporaryDirectory() as folder:
        study = stocks.write_study(Path(folder), stock, reference_points=grid, replicates=1000, procedures=procedures)
        found = mse.reference_points(study, Path(folder, "out")).tables["reference_points"].set_index("name")
    trial = {"flim": (1.160, 0.002), "fmsy": (0.485, 0.008), "fmsy_lower": (0.292, 0.002), "fmsy_upper": (0.792, 0.005)}
    trial |= {"fp05": (0.890, 0.003), "biomass_5_at_fmsy": (929, 16)}
    return [
        Comparison("bpa", found["value"]["bpa"], trial=Expected(694.79, absolute=0.005)),
        Comparison("msy", found["value"]["msy"], trial=Expected(511, relative=0.01)),
        *(
            Comparison(
                f"{name} (our standard error {found['standard_error'][name]:.2g}; the trial's sd {sd:g})",
                found["value"][name],
                trial=Expected(value, absolute=float(f"{3 * np.sqrt(2) * sd:.2g}")),
            )
            for name, (value, sd) in trial.items()
        ),
    ]


def _performance(run, model):
    value, error = (run.summary.loc[model, column] for column in ("value", "standard_error"))
    low = np.quantile(run.dataset["spawning_biomass"].sel(operating_model=model, year=slice(2032, None)), 0.05)
    risk = f"{value['risk']:.3f} ({error['risk']:.3f})"
    return [risk, f"{low:,.0f}", f"{value['catch']:,.0f}", f"{value['change']:.0%}"]


def section():
    done = full().assessments
    columns = {
        "fits": "assessments",
        "failed": "failed",
        "mean error in ln SSB": "mean_error",
        "its sd": "error_sd",
        "its yearly correlation": "error_autocorrelation",
        "median realised over intended F": "median_realised_over_intended_f",
        "median Mohn's rho in 2041": "median_mohns_rho",
    }
    errors = [
        [title, *(f"{x:,}" if isinstance(x, int) else f"{x:.3f}" for x in done[key][list(MODELS)].tolist())]
        for title, key in columns.items()
    ]
    rows = []
    for model in MODELS:
        rows.append([model, "full", *_performance(full(), model)])
        rows += [["", name, *_performance(shortcuts(), f"{model} {name}")] for name in SHORTCUTS]
    measures = ["P(SSB < Blim)", "5th percentile of SSB (t)", "mean catch (t)", "yearly change in catch"]
    return f"""## The assessment in the loop

The study is `ices-advice`, with 1,000 replicates of 20 yearly assessments. SciPy's L-BFGS-B minimises the objective as
the tests write it out, apart from the estimator's code. Under the operating model that the assessment has right:

{table(under_the_right_model()).replace("published", "required")}

{markdown(["", *MODELS], errors)}

### The shortcut

The figures pool 2032-2041, and the risk has its standard error in brackets. Each operating model's shortcut is
calibrated on its own full run.

{markdown(["operating model", "assessment", *measures], rows)}

### Reference points by simulation

The stock has four ages and a hockey stick that breaks at Blim = 500, with sigma 0.5. It is fished at 81 values of F
for 200 years, in 1,000 replicates. The trial follows EqSim's steps; EqSim itself was not run.

{table(reference_points())}
"""
