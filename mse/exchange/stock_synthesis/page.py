"""The page that sets our replay beside the assessment."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mse.exchange.stock_synthesis.assessment import Assessment
from mse.exchange.stock_synthesis.model_files import continues, noise, sampling_interval
from mse.exchange.stock_synthesis.replay import Comparison, Replay
from mse.files.display import format_cell, format_number
from mse.reports import style
from mse.reports.page import PageCode, PageFigure, PageTable, Section, write_page

COMPARISON_COLUMNS = ("quantity", "worst year", "assessment", "replay", "difference (%)", "limit (%)")
_THEIRS: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": "none", "markerfacecolor": "none"}
_THEIRS |= {"color": style.VERMILION, "label": "Assessment"}


def comparison_rows(comparisons: list[Comparison]) -> list[tuple[Any, ...]]:
    return [(*one[:4], round(100 * one.difference, 4) + 0.0, round(100 * one.tolerance)) for one in comparisons]


def verdict(assessment: Assessment, replay: Replay) -> str:
    spawning, benchmarks = replay.comparisons[0], assessment.benchmarks
    text = (
        f"Replayed from {assessment.years[0]} to {assessment.years[-1]}, spawning biomass is within "
        f"{math.ceil(abs(spawning.difference) * 1e4) / 100:g}% of the assessment's in every year. "
        f"MSY is {format_number(float(replay.msy.msy))}"
    )
    if benchmarks is None:
        return f"{text}; the assessment computed none to compare it with."
    if benchmarks.proxy is None:
        return f"{text}, against the assessment's {format_number(benchmarks.msy)}."
    if benchmarks.peak_yield:
        text += f", and the assessment's yield curve peaks at {format_number(benchmarks.peak_yield)}"
    return (
        f"{text}. What the assessment calls MSY, {format_number(benchmarks.msy)}, is the yield at "
        f"{benchmarks.proxy}, where ours is {format_number(replay.comparisons[-1].ours)}."
    )


def write_report(assessment: Assessment, replay: Replay, cautions: list[str], path: Path) -> None:
    _, sexes, ages = assessment.numbers.shape
    recruitment = assessment.recruitment
    settings = [
        ("Stock Synthesis release", assessment.version),
        ("Ages", f"0 to {ages - 1}+"),
        ("Sexes", sexes),
        ("Time of spawning", f"{assessment.spawning_time:g} of the year"),
        ("Stock-recruit curve", recruitment.form.replace("_", "-").title()),
        ("R0", recruitment.benchmark.r0),
        ("Steepness", recruitment.benchmark.steepness),
        ("SD of log recruitment", recruitment.sigma),
        ("Autocorrelation of recruitment", recruitment.autocorrelation),
        ("Spawning biomass at MSY", float(replay.msy.bmsy)),
        ("Fmsy, summed over fleets", float(replay.msy.fmsy)),
    ]
    history: list[str | PageFigure | PageTable] = [
        "The model is given the first year's numbers at age, each year's recruits and each fleet's dead "
        "catch. Its own equations find F and every other number at age. Units are the assessment's.",
        PageFigure(_history(assessment, replay), "Recruits and catches are inputs; the biomass is the test."),
        PageTable(
            COMPARISON_COLUMNS,
            comparison_rows(replay.comparisons),
            "A difference past its limit is warned of.",
        ),
    ]
    fleets = PageFigure(
        _selectivity(assessment),
        "Selectivity in the projection; dashed lines are males." if sexes == 2 else "Selectivity in the projection.",
    )
    sections = [
        Section("The replay beside the assessment", history),
        Section("What differs from the assessment", [*assessment.notes, _ALWAYS_DIFFERS]),
        *([Section("Indices", _indices(assessment, replay))] if assessment.indices else []),
        Section(
            "The projection",
            [PageTable(("setting", "value"), [(name, format_cell(x)) for name, x in settings]), fleets],
        ),
        Section("Next", ["Put your procedures in study.toml. Then, in this folder:", PageCode(_NEXT)]),
    ]
    lead = verdict(assessment, replay)
    write_page(path, title="Import from Stock Synthesis", lead=lead, sections=sections, warnings=cautions)


_NEXT = "mse run study.toml --out results"
_ALWAYS_DIFFERS = (
    "Every replicate starts from the assessment's point estimate, so uncertainty about the present stock is "
    "not included. Composition data and the assessment's forecast are not imported. Fleets keep their last "
    "shares of the catch, where the assessment's benchmark keeps their relative F."
)


def _history(assessment: Assessment, replay: Replay) -> Any:
    figure, axes = style.new_figure(2, 2, width=9, height=5.8, sharex=True)
    panels = (
        ("Spawning biomass", assessment.spawning_biomass, replay.years.spawning_biomass),
        ("Total biomass", assessment.total_biomass, replay.years.total_biomass),
        ("Dead catch", sum(fleet.catch for fleet in assessment.fleets), replay.years.fleet_catch.sum(1)),
        ("Recruits at age 0", assessment.numbers[:, :, 0].sum(1), replay.years.recruitment),
    )
    for panel, (title, theirs, ours) in zip(axes.flat, panels, strict=True):
        panel.plot(assessment.years, theirs, **_THEIRS)
        panel.plot(assessment.years, ours, color=style.BLUE, label="Replay")
        _finish(panel, title)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _finish(panel: Any, title: str) -> None:
    panel.set_title(style.plain(title), loc="left", fontsize=10)
    panel.set_ylim(0, panel.get_ylim()[1] * 1.05)
    if 1e4 <= panel.get_ylim()[1] < 1e10:
        panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.xaxis.get_major_locator().set_params(integer=True, nbins=6)


def _panels(count: int) -> tuple[Any, Any]:
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    figure, axes = style.new_figure(rows, columns, width=9, height=0.5 + 2.4 * rows)
    for spare in axes.flat[count:]:
        spare.set_visible(False)
    return figure, axes.flat[:count]


def _selectivity(assessment: Assessment) -> Any:
    figure, panels = _panels(len(assessment.fleets))
    for panel, fleet in zip(panels, assessment.fleets, strict=True):
        for by_age, line in zip(fleet.selectivity[-1], ("-", "--"), strict=False):
            panel.plot(by_age, line, color=style.BLUE)
        panel.set_xlabel("Age", fontsize=9)
        _finish(panel, fleet.name)
    return figure


def _indices(assessment: Assessment, replay: Replay) -> list[PageFigure | PageTable]:
    figure, panels = _panels(len(assessment.indices))
    rows = []
    for panel, index in zip(panels, assessment.indices, strict=True):
        span = np.arange(index.years[0], index.years[-1] + 1)
        panel.plot(index.years, index.observed, ".", color=style.BLACK, label="Observed")
        panel.plot(index.years, index.fitted, **_THEIRS)
        panel.plot(span, replay.indices[index.name][span - assessment.years[0]], color=style.BLUE, label="Replay")
        _finish(panel, index.name)
        future = (
            ("yearly" if (gap := sampling_interval(index)) == 1 else f"every {gap} years")
            if continues(index, assessment.years)
            else "ended"
        )
        rows.append(
            (
                index.name,
                index.measures.replace("_", " "),
                future,
                index.stated_sd,
                index.residual_sd,
                *noise(index),
            )
        )
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    columns = ("index", "measures", "in future", "stated SD", "residual SD", "SD used", "autocorrelation")
    return [
        PageFigure(figure, "The replay's catchability is the one that best fits the observations."),
        PageTable(columns, rows, "Future observation error, on the log scale, has the larger of the two SDs."),
    ]
