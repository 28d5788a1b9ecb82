"""`mse stress`."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mse.commands.stress import breaking_points, figures
from mse.commands.stress.settings import Sweep, read_sweep
from mse.commands.stress.sweep import Outcome, run_sweep
from mse.errors import InputError, warn
from mse.files.display import counted
from mse.reports.data_frames import Tables, page_table, write_tables
from mse.reports.page import PageFigure, Section, write_page
from mse.reports.short_form import PrintsShort, ShortForm
from mse.simulation.simulator import simulating
from mse.statistics import Summary
from mse.study.documents.from_python import Given
from mse.study.study import Study, load_study


@dataclass(frozen=True, repr=False)
class StressResult(PrintsShort):
    """Figures are Matplotlib's: save one with `.savefig("name.pdf")`. `ax` takes an axes for each panel."""

    answer: str
    warnings: list[str]
    tables: Tables  # DataFrames, by the names of their CSV files
    _sweep: Sweep = field(repr=False)
    _base: Summary = field(repr=False)  # with no shift

    def _short_form(self) -> ShortForm:
        caption = "The smallest shift at which an objective fails (95% interval)"
        return ShortForm(page_table(self.tables["breaking_points_in_words"], caption), [self.answer])

    def plot_breaking_points(self, *, ax: Any = None) -> Figure:
        return figures.draw_breaking_points(self.tables["breaking_points"], self._sweep, ax)

    def plot_risk(self, *, ax: Any = None) -> Figure:
        """For each procedure, the risk by the size and year of the shift. Darker is worse."""
        for number, judgement in enumerate(self._base.judgements, 1):
            if judgement.statistic.name == self._sweep.risk:
                return self._plot_objective(number, ax)
        return self._plot_statistic("risk", self._sweep.risk, ax)

    def plot_catch(self, *, ax: Any = None) -> Figure:
        """The same for the average catch, or the landings where fleets discard."""
        name = self._base.design.yield_statistic
        return self._plot_statistic(name, name, ax)

    def plot_response(self, *, ax: Any = None) -> Figure:
        shifts, label = self.tables["shifts"], "Median years to respond"
        return figures.draw_map(shifts, self._sweep, "years_to_respond", label, "{:g}".format, ax=ax)

    def plot_status(self, year: int | None = None, *, ax: Any = None) -> Figure:
        """Final status against static and dynamic B0, for the shift from `year`; by default the earliest."""
        if year is not None and year not in self._sweep.years:
            raise InputError(f"no shift starts in {year}", f"Choose from {self._sweep.years}")
        year = self._sweep.years[0] if year is None else year
        return figures.draw_status(self.tables["shifts"], self._sweep, year, ax)

    def _plot_objective(self, number: int, ax: Any = None) -> Figure:
        """Colours and frames are of the same objective."""
        judgement, verdicts = self._base.judgements[number - 1], self.tables["shift_objectives"]
        rows, statistic = verdicts[verdicts["number"] == number], judgement.statistic
        look = {"darker_is_higher": not judgement.at_least, "ax": ax}
        return figures.draw_map(rows, self._sweep, "value", statistic.heading, statistic.show, **look)

    def _plot_statistic(self, column: str, name: str, ax: Any) -> Figure:
        statistic = self._base.statistics[name]
        look = {"darker_is_higher": statistic.better == "lower", "ax": ax}
        return figures.draw_map(self.tables["shifts"], self._sweep, column, statistic.heading, statistic.show, **look)


def stress(
    study: Given,
    out: str | PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> StressResult:
    """Run the study under each shift of its `[stress]` table, and write the breaking points and a report to `out`."""
    loaded = load_study(study, replicates=replicates, seed=seed)
    sweep = read_sweep(loaded)
    with simulating(loaded, out, workers, scheduler) as (simulator, staging):
        outcome = run_sweep(loaded, sweep, simulator)
        points = breaking_points.breaking_points(outcome)
        tables = {"breaking_points": points, "breaking_points_in_words": breaking_points.in_words(points, sweep)}
        tables |= {"shifts": outcome.tables["shifts"], "shift_objectives": outcome.tables["objectives"]}
        answer = breaking_points.answer(points, sweep, outcome)
        result = StressResult(answer, outcome.notes, tables, sweep, outcome.base)
        write_tables(staging, tables)
        _write_page(staging / "report.html", loaded, sweep, outcome, result)
    warn(*result.warnings)
    return result


def _write_page(path: Path, study: Study, sweep: Sweep, outcome: Outcome, result: StressResult) -> None:
    settings, risk = study.settings, outcome.base.statistics[sweep.risk]
    method = (
        f"Each procedure met {sweep.in_words}, on the same "
        f"{counted(settings.replicates, 'future')} (seed {settings.seed}). The objectives are:"
    )
    objectives = [
        f"{each.name}. " * (each.name != each.requirement) + f"{each.in_words}." for each in outcome.base.judgements
    ]
    points = (
        "The smallest shift at which an objective fails, its 95% Monte Carlo interval, and that objective. "
        "Sizes between those tried are read from a straight line."
    )
    frames = "Darker is worse. A solid frame marks a fail of this objective, and a dotted one a call too close to make."
    risks = [
        PageFigure(result._plot_objective(number), f"{objective} {frames}")
        for number, objective in enumerate(objectives, 1)
    ]
    if all(each.statistic is not risk for each in outcome.base.judgements):
        risks.insert(0, PageFigure(result.plot_risk(), f"{risk.title}. Darker is worse."))
    response = (
        f"Median years from the shift until the advice is {sweep.settings.response:.0%} away from its value in the "
        'same future without it. "None" means that most futures never get there.'
    )
    status = (
        f"Mean spawning biomass in {study.years[-1]}. Static B0 is that of the old conditions. Dynamic B0 is what an "
        "unfished stock would have become under the shift, so that line shows the effect of fishing alone."
    )
    sections = [
        Section("The test", [*filter(None, [settings.description]), method, *objectives]),
        Section(
            "Breaking points",
            [
                PageFigure(
                    result.plot_breaking_points(), "An open arrow means that no shift tried broke the procedure."
                ),
                page_table(result.tables["breaking_points_in_words"], points),
            ],
        ),
        Section("Risk", risks),
        Section(
            "Catch", [PageFigure(result.plot_catch(), "What each procedure yields under each shift. Darker is less.")]
        ),
        Section("Years to respond", [PageFigure(result.plot_response(), response)]),
        Section("Status against static and dynamic B0", [PageFigure(result.plot_status(), status)]),
    ]
    write_page(
        path, title=settings.title or "Stress test", lead=result.answer, sections=sections, warnings=result.warnings
    )
