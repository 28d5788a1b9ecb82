"""A run as an object of the R package Slick, version 1, whose app compares procedures in six charts."""

import re
from collections.abc import Mapping
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError
from mse.exchange.r_files.objects import RObject
from mse.exchange.r_files.writing import data_frame, s4
from mse.reports.charts import kobe_options
from mse.reports.style import COLOURS
from mse.statistics import Summary
from mse.statistics.blocks import blocks
from mse.statistics.definitions import Statistic
from mse.statistics.futures import BASELINES, Futures

if TYPE_CHECKING:
    import xarray as xr

MOST_VALUES = 50_000_000  # in the time series
_SERIES = {  # by its name in the results: a code and a label
    "spawning_biomass": ("SSB", "Spawning biomass"),
    "catch": ("Catch", "Catch"),
    "fishing_mortality": ("F", "Fishing mortality"),
    "recruitment": ("Recruits", "Recruits"),
}
_BEYOND_THE_CHART = 1e6  # for an F against an Fmsy of 0, which R would drop if it were missing
_NO_NUMBERS = np.zeros(0)


def slick(dataset: "xr.Dataset", summary: Summary) -> tuple[RObject, list[str]]:
    """The object, and what its user should know."""
    design, statistics = summary.design, list(summary.statistics.values())
    if design.replicates > dataset.sizes["replicate"]:
        raise InputError("Slick needs every replicate's trajectory", "Run the study without `trajectories`")
    notes = []
    if np.ptp(design.weights) > 0:
        notes.append(
            "Slick gives equal weight to the operating models that are selected. The study does not, so Slick's "
            "overall figures differ from the report's. Those of each model agree."
        )
    estimates = np.array([[summary.estimates(one.name, model)[:, 0] for one in statistics] for model in design.models])
    estimates = _finite(estimates.swapaxes(1, 2))  # (model, procedure, statistic)
    by_replicate = [one for one in statistics if summary.values[one.name].ndim == 3]
    table = _described(statistics) | {"Value": estimates}
    _check_size(dataset)
    charts = {
        "Boxplot": _boxplot(summary, by_replicate),
        "Kobe": _kobe(dataset, summary),
        "Quilt": table | {"Color": ["darkblue", "lightblue"], "MinValue": _NO_NUMBERS, "MaxValue": _NO_NUMBERS},
        "Spider": _spider(statistics, estimates),
        "Timeseries": _time_series(dataset),
        "Tradeoff": table,
    }
    slots = {
        "Title": _plain(str(dataset.attrs["title"]) or "Management strategy evaluation"),
        "Subtitle": f"{design.replicates:,} replicates, {design.horizon.first_year} to {design.horizon.last_year}",
        **dict.fromkeys(("Date", "Author", "Email", "Institution"), ""),
        "Introduction": _plain(
            " ".join([str(dataset.attrs["description"]), "Simulated with fishmse.", *notes]).strip()
        ),
        "MPs": _object("MPs", _procedures(dataset, summary)),
        "OMs": _object("OMs", _models(summary)),
        **{name: _object(name, {"Misc": {}, **chart}) for name, chart in charts.items()},
    }
    return s4("Slick", "Slick", slots), notes


def _object(name: str, slots: Mapping[str, Any]) -> RObject:
    return s4(name, "Slick", {"Preset": {}, **slots})


def _plain(text: str) -> str:
    """Slick shows some text as HTML, in which a bracket starts a tag only if a letter or a mark follows it."""
    return re.sub(r"<(?=[A-Za-z/!?])", "< ", text)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _named(codes: list[str], labels: list[str], descriptions: list[str]) -> dict[str, Any]:
    columns = {"Code": codes, "Label": labels, "Description": descriptions}
    return {name: [*map(_plain, texts)] or "" for name, texts in columns.items()}


def _described(statistics: list[Statistic], remark: str = "") -> dict[str, Any]:
    better = {"lower": " Lower is better.", "higher": " Higher is better."}
    texts = [f"{one.title}: {one.formula}.{remark or better[one.better]}" for one in statistics]
    return _named([one.name for one in statistics], [one.heading for one in statistics], texts)


def _procedures(dataset: "xr.Dataset", summary: Summary) -> dict[str, Any]:
    names = list(summary.design.procedures)
    labels, descriptions = [*map(summary.design.label, names)], dataset["description"].values.astype(str).tolist()
    return _named(names, labels, descriptions) | {"Color": [*islice(cycle(COLOURS), len(names))]}


def _models(summary: Summary) -> dict[str, Any]:
    design = summary.design
    names = [*map(_plain, design.models)]
    sets = ["reference" if member else "robustness" for member in design.in_reference_set]
    weights = [
        f"In the {kind} set, with weight {weight:.3g}" for kind, weight in zip(sets, design.weights, strict=True)
    ]
    factors = data_frame({"Factor": ["Model"] * len(names), "Level": names, "Description": weights})
    presets = {kind.title(): np.flatnonzero(np.array(sets) == kind) + 1.0 for kind in sorted(set(sets))}
    return {"Factors": factors, "Design": data_frame({"Model": names}), "Preset": presets}


def _boxplot(summary: Summary, statistics: list[Statistic]) -> dict[str, Any]:
    design = summary.design
    values = np.full((design.replicates, len(design.models), len(design.procedures), max(len(statistics), 1)), np.nan)
    for n, statistic in enumerate(statistics):
        values[..., n] = _finite(summary.values[statistic.name].astype(float)).transpose(2, 0, 1)
    described = _described(statistics, " Here, its value in each replicate.")
    return described | {"Value": values, "Defaults": [["overall"], ["boxplot"]]}


def _spider(statistics: list[Statistic], estimates: np.ndarray) -> dict[str, Any]:
    """Slick needs scores from 0 to 1, of which more is better."""
    chosen = [n for n, one in enumerate(statistics) if not (estimates[..., n] < 0).any()]
    scores, texts = np.full((*estimates.shape[:2], max(len(chosen), 1)), np.nan), []
    for column, n in enumerate(chosen):
        statistic, values, is_low = statistics[n], estimates[..., n], statistics[n].better == "lower"
        if statistic.is_probability:
            scores[..., column], how = (
                (1 - values, "1 minus the probability") if is_low else (values, "the probability")
            )
        else:
            share = values / np.nanmax(values, axis=1, keepdims=True, initial=1e-150)
            how = "its share of the largest among the procedures"
            scores[..., column], how = (1 - share, f"1 minus {how}") if is_low else (share, how)
        texts.append(f"{statistic.title}. The score is {how}, so that more is better.")
    names = [statistics[n].name for n in chosen]
    return _named(names, [f"{name} score" for name in names], texts) | {"Value": scores}


def _by_replicate(dataset: "xr.Dataset", name: str) -> np.ndarray:
    """(replicate, model, procedure, year), where a variable of no procedure serves all."""
    values = dataset[name].values
    return (values if values.ndim == 4 else values[:, None]).transpose(2, 0, 1, 3)


def _kobe(dataset: "xr.Dataset", summary: Summary) -> dict[str, Any]:
    """As the report's, which follows the study's PGK."""
    design, years, baseline = summary.design, dataset["year"].values, kobe_options(summary)["relative_to"]
    values = np.empty((design.replicates, len(design.models), len(design.procedures), 2, len(years)))
    for model, procedure, replicates, read in blocks(dataset):
        futures = Futures(years, design.horizon, read)
        values[replicates, model, procedure] = np.stack([futures.biomass_over(baseline), futures.f_over_fmsy], axis=1)
    labels, texts = ["SSB/SSBmsy", "F/Fmsy"], [f"Spawning biomass over {BASELINES[baseline]}.", "F over Fmsy."]
    return _named(["SSB_SSBMSY", "F_FMSY"], labels, texts) | {
        "Time": dataset["year"].values.astype(float),
        "TimeLab": "Year",
        "Value": np.minimum(values, _BEYOND_THE_CHART),
        "Target": np.ones(2),
        "Limit": None,
        "Defaults": [["overall"]],
        "TimeTerminal": _NO_NUMBERS,
    }


def _check_size(dataset: "xr.Dataset") -> None:
    sizes = dataset.sizes
    count = dataset["catch"].size // sizes["year"] * len(_SERIES) * (sizes["year"] + sizes.get("historical_year", 0))
    if count > MOST_VALUES:
        cause = f"Slick would hold {count:,} values in its time series, and the limit is {MOST_VALUES:,}"
        raise InputError(cause, "Run the study with fewer replicates or procedures")


def _time_series(dataset: "xr.Dataset") -> dict[str, Any]:
    """Results keep the history of the first replicates only. Where those differ, the others' is missing."""
    past = dataset["historical_year"].values if "historical_year" in dataset.dims else np.zeros(0)
    years = np.concatenate([past, dataset["year"].values]).astype(float)
    values = np.full((*_by_replicate(dataset, "catch").shape[:3], len(_SERIES), len(years)), np.nan)
    for n, name in enumerate(_SERIES):
        values[:, :, :, n, len(past) :] = _by_replicate(dataset, name)
        if len(past):
            history = _by_replicate(dataset, f"history_{name}")
            values[:, :, :, n, : len(past)] = np.where(np.ptp(history, axis=0) == 0, history[0], np.nan)
            values[: len(history), :, :, n, : len(past)] = history
    codes, labels = (list(each) for each in zip(*_SERIES.values(), strict=True))
    return _named(codes, labels, [f"{str(dataset[name].attrs['long_name']).capitalize()}." for name in _SERIES]) | {
        "Time": years,
        "TimeNow": float(past[-1] if len(past) else years[0]),
        "TimeLab": "Year",
        "Value": values,
        "Target": None,
        "Limit": None,
        "RefPoints": {},
    }
