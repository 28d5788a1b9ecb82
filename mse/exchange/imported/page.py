"""The page that sets our replay beside the assessment."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mse.exchange.description import Assessment
from mse.exchange.imported.indices import continues, noise, sampling_interval
from mse.exchange.imported.model_file import given_in_words
from mse.exchange.imported.replay import Comparison, Replay
from mse.files.display import format_cell, format_number
from mse.reports import style
from mse.reports.page import PageCode, PageFigure, PageTable, Section, write_page

COMPARISON_COLUMNS = ("quantity", "worst year", "assessment", "replay", "difference (%)", "limit (%)")
THEIRS: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": "none", "markerfacecolor": "none"}
THEIRS |= {"color": style.VERMILION, "label": "Assessment"}
NEXT = "mse run study.toml --out results"


def comparison_rows(comparisons: list[Comparison]) -> list[tuple[Any, ...]]:
    return [(*one[:4], round(100 * one.difference, 4) + 0.0, round(100 * one.tolerance)) for one in comparisons]


def verdict(assessment: Assessment, replay: Replay) -> str:
    spawning, benchmarks = replay.comparisons[0], assessment.benchmarks
    text = (
        f"Replayed from {assessment.years[0]} to {replay.series['year'][-1]}, spawning biomass is within "
        f"{math.ceil(min(abs(spawning.difference), 1e9) * 1e4) / 100:g}% of the assessment's in every year. "
        f"MSY is {format_number(float(replay.msy.msy))}"
    )
    if assessment.recruitment.is_assumed:
        return f"The stock-recruit curve is {assessment.recruitment.origin}. {text}, on that curve."
    if benchmarks is None:
        return f"{text}; the file has none to compare it with."
    if benchmarks.proxy is None:
        return f"{text}, against the assessment's {format_number(benchmarks.msy)}."
    if benchmarks.peak_yield:
        text += f", and the assessment's yield curve peaks at {format_number(benchmarks.peak_yield)}"
    return (
        f"{text}. What the assessment calls MSY, {format_number(benchmarks.msy)}, is the yield at "
        f"{benchmarks.proxy}, where ours is {format_number(replay.comparisons[-1].ours)}."
    )


def write_report(assessment: Assessment, replay: Replay, cautions: list[str], path: Path) -> None:
    history: list[str | PageFigure | PageTable] = [
        f"{given_in_words(assessment)} Units are the assessment's.{_drift(assessment)}",
        PageFigure(
            _history(assessment, replay),
            "The series that the model was not given test its equations." + _medians(assessment),
        ),
        PageTable(COMPARISON_COLUMNS, comparison_rows(replay.comparisons), "A difference past its limit is warned of."),
    ]
    differences = [text for text in (*assessment.notes, assessment.always_differs) if text]
    sections = [
        Section("What was assumed", _assumed(assessment, replay)),
        Section("The replay beside the assessment", history),
        *([Section("What differs from the assessment", differences)] if differences else []),
        *([Section("Indices", _indices(assessment, replay))] if assessment.indices else []),
        Section("The projection", _projection(assessment, replay)),
        Section("Next", ["Put your procedures in study.toml. Then, in this folder:", PageCode(NEXT)]),
    ]
    title, lead = f"Import from {assessment.source.format}", verdict(assessment, replay)
    write_page(path, title=title, lead=lead, sections=sections, warnings=cautions)


def _medians(assessment: Assessment) -> str:
    return " These are medians of the draws." if assessment.draws and not assessment.draws.has_point_estimate else ""


def _drift(assessment: Assessment) -> str:
    if assessment.survival_drift is None:
        return ""
    if assessment.survival_drift < 1e-4:
        return " The numbers follow their own F and M from year to year, to within 0.01%."
    noise = (
        f"noise in survival with an SD of {assessment.survival_sd:.2f}" if assessment.survival_sd else "no such noise"
    )
    return (
        f" The numbers differ from the survivors of the year before, N exp(-Z), by a factor of up to "
        f"{format_number(1 + assessment.survival_drift)}. The projection has {noise}."
    )


def _assumed(assessment: Assessment, replay: Replay) -> list[str | PageFigure]:
    recruitment, draws = assessment.recruitment, assessment.draws
    line = "mean" if recruitment.bias_correction else "median"
    return [
        f"The stock-recruit curve is {recruitment.origin}. MSY and every long-term result rest on it.",
        PageFigure(_stock_recruit(assessment, replay), f"The line is the {line} of recruitment in the projection."),
        f"Replicates start from {draws.origin if draws else assessment.runs_origin}."
        if draws or assessment.runs
        else "Every replicate starts from the assessment's point estimate, so uncertainty about the present stock "
        "is not included.",
        *assessment.assumptions,
    ]


def _projection(assessment: Assessment, replay: Replay) -> list[PageFigure | PageTable]:
    source, structure, recruitment = assessment.source, assessment.structure, assessment.recruitment
    corner, f_ages = recruitment.benchmark.break_point, assessment.f_ages
    settings = [
        *([(f"{source.format} release", source.release)] if source.release else []),
        ("Ages", f"{structure.ages[0]} to {structure.ages[-1]}+"),
        ("Sexes", structure.sexes),
        ("Time of spawning", f"{_spawning_time(assessment):g} of the year"),
        ("Stock-recruit curve", recruitment.form.replace("_", "-").title()),
        ("R0", recruitment.benchmark.r0),
        ("Break point", corner) if corner else ("Steepness", recruitment.benchmark.steepness),
        ("SD of log recruitment", recruitment.sigma),
        ("Autocorrelation of recruitment", recruitment.autocorrelation),
        ("Spawning biomass at MSY", float(replay.msy.bmsy)),
        (
            f"Fmsy, at ages {f_ages[0]} to {f_ages[-1]}" if f_ages else "Fmsy, summed over fleets",
            float(replay.msy.fmsy),
        ),
    ]
    caption = "Selectivity in the projection" + ("; dashed lines are males." if structure.sexes == 2 else ".")
    return [
        PageTable(("setting", "value"), [(name, format_cell(x)) for name, x in settings]),
        PageFigure(_selectivity(assessment), caption),
    ]


def _spawning_time(assessment: Assessment) -> float:
    structure = assessment.structure
    return sum(structure.seasons[: structure.spawning_season]) + structure.spawning_time


def _recruits(assessment: Assessment, replay: Replay) -> np.ndarray:
    """They are given, so where the source has only draws, our median is its own."""
    return np.asarray(replay.years.recruitment) if _medians(assessment) else assessment.recruits


def _recruits_title(assessment: Assessment) -> str:
    ages = {group.settlement_age or assessment.structure.ages[0] for group in assessment.structure.groups}
    return f"Recruits at age {' or '.join(map(str, sorted(ages)))}"


def _stock_recruit(assessment: Assessment, replay: Replay) -> Any:
    figure, axes = style.new_figure(1, 1, width=7, height=4)
    structure, panel, fitted = assessment.structure, axes[0, 0], assessment.recruitment.fitted_years
    broods = len(structure.seasons) if structure.ages_in_seasons else 1  # in a year
    lag = min(structure.ages[0] if group.lag is None else group.lag for group in structure.groups) // broods
    years, recruits = np.array(assessment.years)[lag:], _recruits(assessment, replay)[lag:]
    spawners = replay.series["assessment_spawning_biomass"][: len(years)]
    used = np.isin(years, years if fitted is None else fitted)
    if not used.all():
        panel.plot(spawners[~used], recruits[~used], ".", color="grey", label="Years not used for the curve")
    panel.plot(spawners[used], recruits[used], **THEIRS)
    panel.plot(replay.curve[0], broods * replay.curve[1], color=style.BLUE, label="Curve")
    for row in np.arange(len(years))[-1:]:
        panel.annotate(str(years[row]), (spawners[row], recruits[row]), (4, 4), textcoords="offset points", size=8)
    finish_panel(panel, _recruits_title(assessment))
    panel.set_xlim(left=0)
    panel.set_xlabel("Spawning biomass of their parents", fontsize=9)
    panel.xaxis.get_major_locator().set_params(integer=False)
    if 1e4 <= panel.get_xlim()[1] < 1e10:
        panel.xaxis.set_major_formatter("{x:,.0f}")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _history(assessment: Assessment, replay: Replay) -> Any:
    catch, draws = sum(fleet.catch for fleet in assessment.fleets), assessment.draws
    if draws and draws.catch is not None:
        catch = np.median(draws.catch.sum((2, 3)), axis=0)
    figure, axes = style.new_figure(2, 2, width=9, height=5.8, sharex=True)
    panels = (
        ("Spawning biomass", replay.series["assessment_spawning_biomass"], replay.series["spawning_biomass"]),
        ("Total biomass", assessment.total_biomass, replay.years.total_biomass),
        ("Dead catch", catch, replay.years.fleet_catch.sum(1)),
        (_recruits_title(assessment), _recruits(assessment, replay), replay.years.recruitment),
    )
    for panel, (title, theirs, ours) in zip(axes.flat, panels, strict=True):
        if theirs is not None:
            panel.plot(replay.series["year"][: len(ours)], theirs, **THEIRS)
        panel.plot(replay.series["year"][: len(ours)], ours, color=style.BLUE, label="Replay")
        finish_panel(panel, title)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def finish_panel(panel: Any, title: str) -> None:
    panel.set_title(style.plain(title), loc="left", fontsize=10, y=1)
    panel.set_ylim(0, panel.get_ylim()[1] * 1.05)
    if 1e4 <= panel.get_ylim()[1] < 1e10:
        panel.yaxis.set_major_formatter("{x:,.0f}")
    panel.xaxis.get_major_locator().set_params(integer=True, nbins=4, steps=[1, 2, 5, 10])


def _panels(count: int) -> tuple[Any, Any]:
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    height = 0.3 + 2.2 * rows
    margins = {"left": 0.1, "right": 0.98, "bottom": 0.45 / height, "top": 1 - 0.6 / height}
    spacing = {"wspace": 0.4, "hspace": 0.5}
    figure, axes = style.new_figure(rows, columns, width=9, height=height, gridspec_kw=margins | spacing)
    figure.set_layout_engine(None)  # which takes seconds to measure the labels of many panels
    for spare in axes.flat[count:]:
        spare.remove()
    for panel in axes.flat[:count]:
        panel.yaxis.get_major_locator().set_params(nbins=3)
    return figure, axes.flat[:count]


def _selectivity(assessment: Assessment) -> Any:
    figure, panels = _panels(len(assessment.fleets))
    for panel, fleet in zip(panels, assessment.fleets, strict=True):
        busiest_season = fleet.dead.biomass.sum(0).argmax() if fleet.dead.selectivity.shape[1] > 1 else 0
        for by_age, group in zip(fleet.dead.selectivity[-1, busiest_season], assessment.structure.groups, strict=False):
            panel.plot(assessment.structure.ages, by_age, "--" if group.sex == "male" else "-", color=style.BLUE)
        panel.set_xlabel("Age", fontsize=9)
        finish_panel(panel, fleet.name)
    return figure


def _indices(assessment: Assessment, replay: Replay) -> list[PageFigure | PageTable]:
    figure, panels = _panels(len(assessment.indices))
    rows = []
    for panel, index in zip(panels, assessment.indices, strict=True):
        at_age = index.at_age
        span = np.arange(index.years[0], index.years[-1] + 1)
        panel.plot(index.years, index.observed, ".", color=style.BLACK, label="Observed")
        if index.fitted_by_source:
            panel.plot(index.years, index.fitted, **THEIRS)
        panel.plot(span, replay.indices[index.name][span - assessment.years[0]], color=style.BLUE, label="Replay")
        finish_panel(panel, index.name)
        future = (
            ("yearly" if (gap := sampling_interval(index)) == 1 else f"every {gap} years")
            if continues(index, assessment.years)
            else "ended"
        )
        rows.append(
            (
                index.name,
                f"numbers at ages {at_age.ages[0]} to {at_age.ages[-1]}"
                if at_age
                else index.measures.replace("_", " "),
                future,
                *(
                    (None, index.residual_sd, "each age's", 0.0)
                    if at_age
                    else (index.stated_sd, index.residual_sd, *noise(index))
                ),
            )
        )
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=3, frameon=False)
    columns = ("index", "measures", "in future", "stated SD", "residual SD", "SD used", "autocorrelation")
    return [
        PageFigure(figure, "The replay's catchability is the one that best fits the observations. Ages are summed."),
        PageTable(columns, rows, "Future observation error, on the log scale, has the larger of the two SDs."),
    ]
