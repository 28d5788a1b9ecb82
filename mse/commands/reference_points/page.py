"""The report of `mse reference-points`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.commands.reference_points.curves import RESAMPLES
from mse.commands.reference_points.settings import Simulation
from mse.files.display import counted, format_number
from mse.reports.data_frames import Tables, page_table
from mse.reports.page import PageCode, PageFigure, Section, write_page
from mse.reports.style import BLACK, BLUE, GREEN, GREY, VERMILION, as_percent, legend, panels
from mse.study.study import Study

MEANINGS = {
    "blim": "the limit spawning biomass",
    "bpa": "Blim exp(1.645 biomass_sd)",
    "btrigger": "the rule's trigger: Bpa, unless the study gives one",
    "fmsy": "the F with the highest median yield, with error and no trigger",
    "fmsy_lower": "the lowest F with 95% of that yield",
    "fmsy_upper": "the highest F with 95% of that yield",
    "msy": "that yield, as landings",
    "fp05": "Fpa: P(SSB < Blim) is 0.05, with error and the trigger",
    "flim": "P(SSB < Blim) is 0.5, under a hockey stick that breaks at Blim, with no error or trigger",
    "advised_fmsy": "Fmsy, capped at Fp05",
    "advised_lower": "the lowest F with 95% of the yield at that F",
    "advised_upper": "the top of the range, capped at Fp05",
    "biomass_5_at_fmsy": "the 5th percentile of SSB at Fmsy, with no error or trigger; MSY Btrigger may rise to it",
}
_TITLES = {name: name.capitalize() for name in MEANINGS} | {
    "fmsy_lower": "Lower Fmsy",
    "fmsy_upper": "Upper Fmsy",
    "msy": "MSY",
    "advised_fmsy": "Advised Fmsy",
    "advised_lower": "Advised lower Fmsy",
    "advised_upper": "Advised upper Fmsy",
    "biomass_5_at_fmsy": "Low SSB at Fmsy",
}
_PASSES = {
    "constant_f": ("constant F, with error", BLUE),
    "rule": ("with error and the trigger", GREEN),
    "hockey_stick": ("hockey stick at Blim, no error", VERMILION),
}


def answer(model: str, points: pd.DataFrame, units: str) -> str:
    value, error = (dict(zip(points["name"], points[column], strict=True)) for column in ("value", "standard_error"))

    def said(name: str) -> str:
        if np.isnan(value[name]):
            return "not found"
        return format_number(value[name]) + f" (± {format_number(error[name])})" * bool(np.isfinite(error[name]))

    capped = f" Fp05 caps the advised Fmsy at {said('advised_fmsy')}." * bool(value["fp05"] == value["advised_fmsy"])
    blim = f"{format_number(value['blim'])} {units}".strip()
    return (
        f"In the operating model {model}, Fmsy is {said('fmsy')}, and its range runs from {said('fmsy_lower')} to "
        f"{said('fmsy_upper')}. "
        f"With Blim at {blim}, Fp05 is {said('fp05')} and Flim is {said('flim')}.{capped} "
        "Each ± is a Monte Carlo standard error."
    )


def draw(along: pd.DataFrame, values: Mapping[str, float], ax: Any = None) -> Figure:
    titles = ["Median yield", "Chance that SSB is below Blim", "Median spawning biomass", "Median realised F"]
    figure, axes = panels(titles, columns=2, height=3.0, ax=ax)
    for name, rows in along.groupby("fished_at", sort=False):
        label, colour = _PASSES[str(name)]
        for panel, column in zip(axes, ("median_yield", "risk", "median_spawning_biomass", "realised_f"), strict=True):
            panel.plot(rows["f"], rows[column], color=colour, label=label)
        if name == "constant_f":
            axes[0].fill_between(rows["f"], rows["yield_5"], rows["yield_95"], color=colour, alpha=0.12, linewidth=0)
    for panel, name, label in ((0, "fmsy", "Fmsy"), (1, "fp05", "Fp05"), (1, "flim", "Flim")):
        if np.isfinite(values[name]):
            axes[panel].axvline(values[name], color=BLACK, linewidth=0.9)
            place = {"xycoords": ("data", "axes fraction"), "xytext": (-3, 0), "textcoords": "offset points"}
            axes[panel].annotate(label, (values[name], 0.98), rotation=90, ha="right", va="top", fontsize=9, **place)
    for name in ("fmsy_lower", "fmsy_upper"):
        axes[0].axvline(values[name], color=BLACK, linewidth=0.9, linestyle=":")
    for panel, level in ((1, 0.05), (1, 0.5), (2, values["blim"])):
        axes[panel].axhline(level, color=GREY, linewidth=0.9, linestyle="--")
    for panel in axes:
        panel.locator_params(axis="x", integer=False)
        panel.set(xlim=(0, along["f"].max()), ylim=(0, None), xlabel="Target F")
    axes[1].yaxis.set_major_formatter(as_percent)
    handles, labels = axes[0].get_legend_handles_labels()
    legend(figure, handles, labels, ax)
    return figure


def write(
    path: Path, study: Study, settings: Simulation, tables: Tables, values: Mapping[str, float], lead: str,
    warnings: list[str],
) -> None:  # fmt: skip
    method = (
        f"At each F, the same {counted(study.settings.replicates, 'future')} (seed {study.settings.seed}) ran for "
        f"{settings.years} years under the conditions of {study.years.start}, and the last {settings.kept_years} were "
        "pooled. The realised F was F min(1, SSB/Btrigger) exp(e), where "
        f"e(y) = {settings.f_phi:g} e(y-1) + {settings.f_cv:g} z, with no lag and no forecast. Log recruitment "
        "deviations were clipped at 3 sigma. The biology, the selectivity and the stock-recruit curve are the "
        "operating model's, so the points are as uncertain as it says and no more."
    )
    errors = f"Errors are Monte Carlo standard errors, from {RESAMPLES} resamples of the futures."
    caption = "The band holds 90% of yearly yields at constant F, and dots mark the range. Dashes are 5%, 50% and Blim."
    points = tables["reference_points"].replace({"name": _TITLES})
    sections = [
        Section("Reference points", [page_table(points.astype(object).where(points.notna(), None), errors)]),
        Section("Yield and risk against F", [PageFigure(draw(tables["yield_and_risk"], values), caption), method]),
    ]
    if np.isfinite(values["advised_fmsy"]):
        keys = {"f_target": "advised_fmsy", "btrigger": "btrigger", "blim": "blim"}
        lines = [
            'rule = "ices_advice"',
            *(f"{key} = {float(f'{values[name]:.3g}'):.10g}" for key, name in keys.items()),
        ]
        advice = "These lines put the points into a procedure. A full run then tests them with the real lag and errors."
        sections.append(Section("Next", [advice, PageCode("\n".join(lines))]))
    title = f"Reference points: {study.settings.title or study.file.name}"
    write_page(path, title=title, lead=lead, sections=sections, warnings=warnings)
