"""The pages for sources with nothing to replay: an assessment's data, and an operating model's ranges."""

from pathlib import Path

import numpy as np

from mse.exchange.annual.stock import Stock
from mse.exchange.imported.indices import continues
from mse.exchange.imported.page import NEXT, THEIRS, finish_panel
from mse.exchange.imported.unfitted import Unfitted
from mse.exchange.openmse.ranges import Ranges
from mse.files.display import counted
from mse.reports import style
from mse.reports.page import PageCode, PageFigure, PageTable, Section, write_page
from operating_models.population.dynamics import Year

_FIT = "mse fit model.toml --out fit"


def data_summary(stock: Stock, unfitted: Unfitted) -> str:
    years, ages = unfitted.years, stock.ages
    return (
        f"The files hold data and no estimates: catches of {years[0]} to {years[-1]} at ages {ages[0]} to {ages[-1]}+, "
        f"and {counted(len(unfitted.surveys), 'survey')}. The model is ready to be fitted, and its study fits it first."
    )


def write_data_report(stock: Stock, unfitted: Unfitted, path: Path) -> None:
    figure, axes = style.new_figure(1, 1, width=7, height=3.5)
    axes[0, 0].plot(unfitted.years, unfitted.catch, color=style.BLUE, label="Numbers times weights")
    if unfitted.reported_catch is not None:
        axes[0, 0].plot(unfitted.years, unfitted.reported_catch, **THEIRS | {"label": "Stated total"})
    finish_panel(axes[0, 0], "Catch")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    rows = [
        (
            survey.name,
            f"{survey.years[0]} to {survey.years[-1]}",
            f"{survey.ages[0]} to {survey.ages[-1]}" if survey.ages else survey.measures.replace("_", " "),
            survey.timing,
            int(np.isnan(survey.observed).sum()),
            "continues" if continues(survey, unfitted.years) else "ended",
        )
        for survey in unfitted.surveys
    ]
    surveys = PageTable(("survey", "years", "ages", "time of year", "gaps", "in future"), rows, "A 0 is a gap.")
    sections = [
        Section("What was assumed", stock.assumptions),
        Section("The data", [PageFigure(figure, "The model takes numbers times weights."), *[surveys] * bool(rows)]),
        *([Section("What differs from the files", stock.notes)] if stock.notes else []),
        Section("Next", ["Look at the fit before you rely on the study. In this folder:", PageCode(f"{_FIT}\n{NEXT}")]),
    ]
    write_page(path, title=f"Import from {stock.source.format}", lead=data_summary(stock, unfitted), sections=sections)


def ranges_summary(ranges: Ranges) -> str:
    return (
        f"The file holds ranges and no data: a history of {ranges.years[0]} to {ranges.years[-1]} that effort drives. "
        "Each replicate draws its own stock from them."
    )


def write_ranges_report(ranges: Ranges, years: Year, path: Path) -> None:
    figure, axes = style.new_figure(2, 2, width=9, height=5.8)
    spawners, lag = np.asarray(years.spawning_biomass), ranges.model_keys["first_age"]
    curve, *others = axes.flat
    for values, mark in (
        (years.recruitment, {"color": "lightgrey"}),
        (years.expected_recruitment, {"color": style.BLUE}),
    ):
        curve.plot(spawners[: len(spawners) - lag, :5], values[lag:, :5], ".", markersize=3, **mark)
    finish_panel(curve, "Recruits against spawning biomass")
    series = {"Spawning biomass": spawners, "Dead catch": years.fleet_catch.sum(1), "F": years.fishing_mortality}
    for panel, (title, values) in zip(others, series.items(), strict=True):
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1)
        panel.fill_between(ranges.years, low, high, color=style.BLUE, alpha=0.2, linewidth=0)
        panel.plot(ranges.years, middle, color=style.BLUE)
        finish_panel(panel, title)
    caption = (
        "Five replicates' curves in blue, with their recruits in grey; and the median and 90% range of the first "
        f"{counted(spawners.shape[1], 'replicate')}. R0 sets the scale."
    )
    table = PageTable(("slot", "key in model.toml", "from", "to"), ranges.slots, "Each is drawn uniformly.")
    sections = [
        Section("What was assumed", [ranges.assumptions[0], PageFigure(figure, caption), *ranges.assumptions[1:]]),
        Section("The ranges", [table]),
        *([Section("What differs from the file", ranges.notes)] if ranges.notes else []),
        Section("Next", ["Put your procedures in study.toml. Then, in this folder:", PageCode(NEXT)]),
    ]
    write_page(path, title=f"Import from {ranges.source.format}", lead=ranges_summary(ranges), sections=sections)
