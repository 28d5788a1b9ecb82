"""Figures of what a fit says about the stock, and of the checks on it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from mse.commands.fit.assessment import Assessment
from mse.commands.fit.labels import f_name, in_words, mark_years
from mse.files.display import format_number
from mse.reports.style import BLACK, BLUE, COLOURS, GREY, VERMILION, panels, plain
from operating_models.parameters.model import Model

_SERIES = ("spawning_biomass", "total_biomass", "recruitment", "fishing_mortality")
_MOST_IN_LEGEND = 12


def _shades(count: int) -> np.ndarray:
    return colormaps["viridis"](np.linspace(0, 0.88, count))


def trajectories(assessment: Assessment, ax: Any = None) -> Figure:
    figure, axes = panels([in_words(assessment.model, name) for name in _SERIES], columns=2, height=2.6, ax=ax)
    years, single = assessment.model.years, assessment.values["single"]
    for panel, name in zip(axes, _SERIES, strict=True):
        values, errors = assessment.values["series"][name], assessment.errors["series"][name]
        factor = np.exp(np.minimum(1.96 * errors / np.maximum(values, 1e-300), 10))
        panel.fill_between(years, values / factor, values * factor, color=BLUE, alpha=0.2, linewidth=0)
        panel.plot(years, values, color=BLUE)
        mark_years(panel, years)
        panel.set_ylim(0, min(panel.get_ylim()[1], 2.5 * values.max()) or 1)
    for panel, name, label in ((axes[0], "bmsy", "SSBmsy"), (axes[3], "fmsy", "Fmsy")):
        beyond = f": {format_number(float(single[name]))}, off the scale" * bool(single[name] > panel.get_ylim()[1])
        panel.axhline(single[name], color=GREY, linestyle="--", linewidth=1, label=f"{label} in {years[-1]}{beyond}")
        panel.legend(frameon=False, fontsize=9)
    return figure


def selectivity(assessment: Assessment, ax: Any = None) -> Figure:
    model, curves = assessment.model, assessment.predictions.selectivity
    figure, axes = panels([gear.partition(".")[2] for gear in curves], ax=ax)
    count = model.structure.age_count
    for panel, by_period in zip(axes, curves.values(), strict=True):
        changes = np.flatnonzero(np.r_[True, ~np.isclose(by_period[1:], by_period[:-1], rtol=1e-9).all(1)])
        for period, colour in zip(changes, _shades(len(changes)), strict=True):
            females, *males = by_period[period].reshape(-1, count)
            panel.plot(model.ages[:count], females, color=colour, label=model.layout.period_starts[period])
            for curve in males:
                panel.plot(model.ages[:count], curve, color=colour, linestyle=":")
        if 1 < len(changes) <= _MOST_IN_LEGEND:
            panel.legend(frameon=False, fontsize=7.5, ncols=1 + len(changes) // 4, handlelength=1.2)
        panel.set(xlabel="Age", ylim=(0, None))
    return figure


def productivity(assessment: Assessment, ax: Any = None) -> Figure:
    figure, (stock, equilibrium) = panels(["Stock and recruits", "Equilibrium yield"], columns=2, height=3.0, ax=ax)
    series, single, lag = (
        assessment.values["series"],
        assessment.values["single"],
        assessment.model.settings.first_age,
    )
    spawners, recruits = assessment.predictions.recruitment_curve
    stock.plot(spawners, np.unique(recruits, axis=0).T, color=BLUE)
    parents = series["spawning_biomass"][: max(len(series["recruitment"]) - lag, 0)]
    stock.plot(parents, series["recruitment"][lag:], "o", color=BLACK, markersize=3)
    stock.set(xlabel="Spawning biomass", ylabel="Recruits", xlim=(0, None), ylim=(0, None))
    stock.xaxis.set_major_formatter(stock.yaxis.get_major_formatter())
    stock.locator_params(axis="x", nbins=4)

    f, _, catch = assessment.predictions.yield_curve
    shown = f < 4 * single["fmsy"]
    equilibrium.plot(f[shown], catch[shown], color=BLUE)
    equilibrium.plot(single["fmsy"], single["msy"], "o", color=BLACK, label="MSY")
    equilibrium.axvline(series["fishing_mortality"][-1], color=VERMILION, linestyle="--", label="Last year's F")
    equilibrium.set(xlabel=f_name(assessment.model), ylabel="Yield", xlim=(0, None), ylim=(0, None))
    equilibrium.locator_params(axis="x", integer=False)
    equilibrium.legend(frameon=False, fontsize=9)
    return figure


def retrospective(model: Model, table: pd.DataFrame) -> Figure:
    names = list(table.columns[2:])
    figure, axes = panels([in_words(model, name) for name in names], height=2.6)
    peels = table["peel"].unique()
    recent = table[table["year"] > table["year"].max() - 20 - peels.max()]
    for panel, name in zip(axes, names, strict=True):
        for peel, colour in zip(peels, _shades(len(peels)), strict=True):
            rows = recent[recent["peel"] == peel]
            panel.plot(rows["year"], rows[name], color=colour, marker="o", markevery=[-1], markersize=4)
        panel.set_ylim(bottom=0)
        mark_years(panel, recent["year"].to_numpy())
    return figure


def profile(model: Model, table: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(["Rise of each term above its own minimum"], height=3.6)
    rises = table.loc[:, "objective":] - table.loc[:, "objective":].min()
    panel.plot(table["value"], rises["objective"], color=BLACK, linewidth=2.5, label="total")
    for number, name in enumerate(rises.iloc[:, 1:].max().nlargest(6).index):
        panel.plot(
            table["value"],
            rises[name],
            color=COLOURS[number],
            marker="osD^v*"[number],
            markersize=4,
            label=plain(name),
        )
    panel.axhline(1.92, color=GREY, linestyle="--", linewidth=1)
    panel.set(xlabel=plain(in_words(model, table["parameter"].iloc[0])))
    panel.locator_params(axis="x", integer=False, nbins=8)
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    return figure


def chains(draws: pd.DataFrame) -> Figure:
    names = {"final_spawning_biomass": "Last year's spawning biomass", "bmsy": "SSBmsy", "msy": "MSY"}
    figure, axes = panels(list(names.values()), height=2.6)
    for panel, name in zip(axes, names, strict=True):
        for _, chain in draws.groupby("chain"):
            panel.plot(chain[name].to_numpy(), linewidth=0.4, alpha=0.8)
        panel.set(xlabel="Draw", ylim=(0, None))
    return figure
