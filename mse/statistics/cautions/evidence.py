"""What the checks look at."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mse.files.display import format_percent, listed
from mse.statistics.blocks import readers
from mse.statistics.design import Design
from mse.statistics.futures import Futures
from mse.statistics.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

MOST_NAMED = 4
_SAMPLE = 200  # replicates that show what a typical future does


@dataclass(frozen=True)
class Evidence:
    dataset: "xr.Dataset"
    summary: Summary

    @property
    def design(self) -> Design:
        return self.summary.design

    @cached_property
    def decision_years(self) -> np.ndarray:
        return self.design.horizon.decision_years

    def samples(self) -> Iterator[tuple[int, int, Futures]]:
        """The first replicates of each model and procedure, over the years that procedures govern."""
        horizon = self.design.horizon
        years = np.arange(horizon.first_decision_year, horizon.last_year + 1)
        for model in range(len(self.design.models)):
            for procedure, read in enumerate(readers(self.dataset, model, slice(_SAMPLE))):
                yield model, procedure, Futures(years, horizon, read)

    def history(self, name: str, model: int) -> np.ndarray:
        """(year,) medians over replicates; empty if the results hold no history."""
        if f"history_{name}" not in self.dataset:
            return np.empty(0)
        medians = np.median(self.dataset.variables[f"history_{name}"][model, :_SAMPLE].values, axis=0)
        return np.asarray(medians[~np.isnan(medians)])

    def event_counts(self, event: str) -> np.ndarray:
        """(model, procedure): replicate-years with the event."""
        if event in self.summary.events:
            return self.summary.events[event].counts
        return np.zeros((len(self.design.models), len(self.design.procedures)))

    def where(self, model: int) -> str:
        return f" in {self.design.models[model]}" if len(self.design.models) > 1 else ""

    def largest_shares(self, shares: np.ndarray, least: float) -> str:
        """From (model, procedure) shares, the procedures that pass `least`, each in the model where it is largest."""
        largest = shares.max(axis=0)
        named = [
            f"{self.design.procedures[one]} ({format_percent(largest[one])}{self.where(int(shares[:, one].argmax()))})"
            for one in (-largest).argsort(kind="stable")
            if largest[one] > least
        ]
        return listed(named, MOST_NAMED) if named else ""
