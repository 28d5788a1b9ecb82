"""The results of a run, as Python objects."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mse.errors import InputError
from mse.files.netcdf import RESULTS_FILE, open_dataset
from mse.files.paths import user_path
from mse.reports import charts, figures, signals
from mse.reports.plotted import Plotted, plotted
from mse.reports.short_form import PrintsShort, ShortForm, of_a_run
from mse.statistics import Summary, csv_rows, evaluate
from mse.statistics.design import POOLED
from mse.statistics.saved_settings import recall

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


Names = str | Sequence[str] | None


class Results(PrintsShort):
    """A folder of results. Nothing is read until it is asked for, and no code in the folder is ever run.

    `operating_model` is a model's name or "pooled", the weighted reference set. `procedures` limits a
    figure to those named. Figures are Matplotlib's: save one with `.savefig("name.pdf")`.
    `ax` draws on your own axes, one for each panel.
    """

    def __init__(self, folder: str | PathLike[str], summary: Summary | None = None) -> None:
        self.folder = user_path(folder)
        self._known, self._stamp = summary, _stamp(self.folder)

    def _short_form(self) -> ShortForm:
        form = of_a_run(self._summary)
        return replace(form, paragraphs=[*form.paragraphs, *(f"Warning: {each}" for each in self.warnings)])

    def __fspath__(self) -> str:
        """So that the results serve wherever their folder does."""
        return str(self.folder)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of results.nc, as Windows needs before another run can write to the folder."""
        self.__dict__.pop("_plotted", None)
        if "dataset" in self.__dict__:
            self.__dict__.pop("dataset").close()

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """results.nc. Values stay on disk until they are used."""
        if self._stamp not in (None, _stamp(self.folder)):
            cure = "Open the folder again; the results that were replaced are in its 'earlier' folder"
            raise InputError("another run has replaced these results", cure, self.folder)
        return open_dataset(self.folder)

    @property
    def summary(self) -> "pd.DataFrame":
        """The table of summary.csv."""
        return _frame(csv_rows.summary_table(self._summary))

    @property
    def objectives(self) -> "pd.DataFrame":
        """The table of objectives.csv."""
        return _frame(csv_rows.objectives_table(self._summary))

    @property
    def warnings(self) -> list[str]:
        """What to know before relying on the results, as at the top of the report."""
        return self._summary.cautions

    def differences(self, procedure: str, baseline: str, operating_model: str = POOLED) -> "pd.DataFrame":
        """Every statistic of `procedure` minus that of `baseline`, paired on the same futures."""
        return _frame(csv_rows.differences_table(self._summary, [operating_model], (procedure, baseline)))

    def plot_trade_off(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        procedures: Names = None,
        operating_model: str = POOLED,
        ax: Any = None,
    ) -> "Figure":
        """One statistic against another. `operating_model` may also be "worst"."""
        across, up = charts.trade_off_axes(self._summary)
        scope, shown = self._scope(operating_model), self._shown(procedures)
        return figures.draw_trade_off(self._summary, scope, shown, x or across, y or up, ax)

    def plot_trajectories(
        self,
        variable: str = "spawning_biomass",
        *,
        area: str | None = None,
        procedures: Names = None,
        operating_model: str = POOLED,
        ax: Any = None,
    ) -> "Figure":
        """Intervals and single futures of spawning_biomass, catch, depletion, dynamic_depletion, tac,
        fishing_mortality, recruitment, landings or discards. The first four can be of one `area`."""
        chart = charts.trajectories(self._plotted, self._scope(operating_model), variable, area)
        return figures.draw_panels(chart, self._summary.design, self._shown(procedures), ax)

    def plot_kobe(self, *, procedures: Names = None, operating_model: str = POOLED, ax: Any = None) -> "Figure":
        """F/Fmsy against SSB/SSBmsy."""
        chart = charts.kobe(self._plotted, self._scope(operating_model))
        return figures.draw_panels(chart, self._summary.design, self._shown(procedures), ax)

    def plot_status_by_year(
        self, *, procedures: Names = None, operating_model: str = POOLED, ax: Any = None
    ) -> "Figure":
        """The share of futures in each quadrant of the Kobe plot."""
        chart = charts.status_by_year(self._plotted, self._scope(operating_model))
        return figures.draw_panels(chart, self._summary.design, self._shown(procedures), ax)

    def plot_index(
        self, name: str | None = None, *, procedures: Names = None, operating_model: str = POOLED, ax: Any = None
    ) -> "Figure":
        """An index's real values and its simulated future; by default the first index."""
        name = next(iter(signals.index_names(self._plotted)), "") if name is None else name
        chart = signals.index_chart(self._plotted, self._scope(operating_model), name)
        return figures.draw_panels(chart, self._summary.design, self._shown(procedures), ax)

    def plot_response(self, procedure: str, *, operating_model: str = POOLED, ax: Any = None) -> "Figure":
        """A procedure's decisions against the signal that it follows."""
        (position,) = self._shown(procedure)
        for chart in signals.response_charts(self._plotted, self._scope(operating_model)):
            if chart.panels[position]:
                return figures.draw_panels(chart, self._summary.design, [position], ax)
        raise InputError(f"the TAC of {procedure} follows no signal that these results hold", "Choose another")

    def plot_distributions(
        self, *, procedures: Names = None, operating_model: str = POOLED, ax: Any = None
    ) -> "Figure":
        """How the statistics that are amounts vary between futures."""
        return figures.draw_distributions(self._plotted, self._scope(operating_model), self._shown(procedures), ax)

    @property
    def _summary(self) -> Summary:
        if self._known is None:
            evaluation, kept = recall(self.folder, self.dataset)
            self._known = evaluate(self.dataset, evaluation, None, kept=kept)
        return self._known

    @cached_property
    def _plotted(self) -> Plotted:
        return plotted(self.dataset, self._summary)

    def _scope(self, operating_model: str) -> str:
        return self._summary.design.main_scope if operating_model == POOLED else operating_model

    def _shown(self, procedures: Names) -> list[int]:
        design = self._summary.design
        names = [procedures] if isinstance(procedures, str) else procedures or design.procedures
        return [design.position(name) for name in names]


def open_results(folder: str | PathLike[str]) -> Results:
    """The results that `mse run` wrote to `folder`."""
    return Results(results_folder(folder))


def results_folder(given: str | PathLike[str]) -> Path:
    """Checked before anything is written, so that a mistyped name makes no folder."""
    path = user_path(given)
    folder = path.parent if path.name == RESULTS_FILE and path.is_file() else path
    open_dataset(folder).close()
    return folder


def _stamp(folder: Path) -> tuple[int, int] | None:
    path = folder / RESULTS_FILE
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else None


def _frame(table: csv_rows.Table) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(table.rows, columns=list(table.columns))
