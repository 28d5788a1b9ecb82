"""What `mse.fit` returns."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from mse.commands.fit import data_figures, stock_figures
from mse.commands.fit.assessment import Assessment
from mse.commands.fit.labels import worded
from mse.commands.fit.page import headline
from mse.errors import InputError, suggest
from mse.reports.data_frames import Tables, page_table
from mse.reports.short_form import PrintsShort, ShortForm


@dataclass(frozen=True, repr=False)
class FitResult(PrintsShort):
    """Each plot returns a Matplotlib figure. `ax` takes your own axes, one for each of its panels."""

    converged: bool | None  # None for a model that was evaluated and not fitted
    verdict: str
    warnings: list[str]
    tables: Tables  # DataFrames, by the names of their CSV files
    _assessment: Assessment

    def plot_trajectories(self, *, ax: Any = None) -> Figure:
        """Spawning biomass, total biomass, recruits and F, with 95% intervals."""
        return stock_figures.trajectories(self._assessment, ax)

    def plot_productivity(self, *, ax: Any = None) -> Figure:
        """Stock and recruits, and equilibrium yield."""
        return stock_figures.productivity(self._assessment, ax)

    def plot_selectivity(self, *, ax: Any = None) -> Figure:
        """A panel for each fleet, and each index with a curve of its own."""
        return stock_figures.selectivity(self._assessment, ax)

    def plot_catches(self, *, ax: Any = None) -> Figure:
        """A panel for each fleet."""
        return data_figures.catches(self._assessment, ax)

    def plot_indices(self, *, residuals: bool = False, ax: Any = None) -> Figure:
        """A panel for each index with data, or each age of a survey at age."""
        if not self._assessment.indices:
            raise InputError("the model has no index with data", "Choose another plot")
        return data_figures.indices(self._assessment, residuals=residuals, ax=ax)

    def plot_composition(self, name: str, *, ax: Any = None) -> Figure:
        """Its mean over the years, and its residuals."""
        if name not in (known := list(self._assessment.predictions.proportions)):
            raise InputError(f"the model has no composition '{name}' with data", suggest(name, known))
        return data_figures.composition(self._assessment, name, ax)

    def _short_form(self) -> ShortForm:
        quantities = self.tables["quantities"]
        main = worded(self._assessment.model, quantities[~quantities["name"].str.contains("[", regex=False)])
        paragraphs = [headline(self._assessment), self.verdict, *self.warnings]
        return ShortForm(page_table(main, self._assessment.loaded.name), paragraphs)
