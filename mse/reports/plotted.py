"""The replicates that figures are drawn from. Statistics use all of them; a picture gains nothing by it."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.statistics.bootstrap import quantile_at
from mse.statistics.design import Design, shared_areas
from mse.statistics.futures import Futures
from mse.statistics.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

SPREAD = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_REPLICATES, _FEWEST_REPLICATES = 1000, 100
_MOST_VALUES = 3_000_000  # of one variable, over models, procedures, replicates and years


@dataclass(frozen=True)
class Plotted:
    """Rows are the first `replicates` of each model in a scope, one model after another."""

    dataset: "xr.Dataset"
    summary: Summary
    replicates: int
    loaded: dict[str, np.ndarray]

    @property
    def design(self) -> Design:
        return self.summary.design

    def futures(self, scope: str, procedure: int, area: str | None = None) -> Futures:
        models, _ = self.design.pool(scope)

        def read(name: str) -> np.ndarray:
            values = self._load(name)
            values = values[models, procedure] if values.ndim == 4 else values[models]
            return values.reshape(-1, *values.shape[2:])

        horizon = self.design.horizon
        futures = Futures(np.arange(horizon.first_year, horizon.last_year + 1), horizon, read)
        return futures.in_area(area) if area else futures

    def areas(self, scope: str) -> list[str]:
        """Those that every model of the scope has."""
        return list(shared_areas(self.dataset, self.design.pool(scope)[0]))

    def f_ages(self, scope: str) -> list[int] | None:
        """The ages that F is a mean over, if the models of the scope agree on them."""
        models = self.study.get("operating_models", {})
        first, *others = (models.get(name, {}).get("f_ages") for name in self.design.members(scope))
        return first if all(ages == first for ages in others) else None

    def past(self, scope: str, name: str, area: str | None = None) -> np.ndarray | None:
        """(row, historical year), or None if the results do not hold it."""
        name = f"history_area_{name}" if area else f"history_{name}"
        if name not in self.dataset:
            return None
        values = self._load(f"{name}/{area}" if area else name)[self.design.pool(scope)[0]]
        return values.reshape(-1, values.shape[-1])

    def detail(self, scope: str, procedure: int, name: str, member: int) -> np.ndarray:
        """(row, year) of one index, fleet or traced value."""
        key = f"{name}/{member}"
        if key not in self.loaded:
            self.loaded[key] = self.dataset.variables[name][:, :, member, : self.replicates].values
        return self.loaded[key][self.design.pool(scope)[0], procedure].reshape(-1, self.dataset.sizes["year"])

    @cached_property
    def study(self) -> dict[str, Any]:
        """As it was run."""
        return dict(json.loads(self.dataset.attrs.get("study", "{}")))

    def weights(self, scope: str) -> np.ndarray:
        """(row,), summing to 1."""
        return np.repeat(self.design.pool(scope)[1] / self.replicates, self.replicates)

    def examples(self, scope: str, count: int) -> np.ndarray:
        """Rows of the first `count` replicates, each from one model, with models in proportion to weight."""
        count = min(count, self.replicates)
        cumulative = np.cumsum(self.design.pool(scope)[1])
        models = np.searchsorted(cumulative, (np.arange(count) + 0.5) / count)
        return models * self.replicates + np.arange(count)

    def spread(self, scope: str, values: np.ndarray) -> np.ndarray:
        """From (row, column) to the weighted (SPREAD, column) quantiles."""
        weights, columns = self.weights(scope), np.ascontiguousarray(values.T)
        if np.ptp(weights) == 0:
            ordered, cumulative = np.sort(columns), np.cumsum(weights)
        else:
            order = np.argsort(columns)
            ordered, cumulative = (
                np.take_along_axis(columns, order, axis=1),
                np.cumsum(weights[order], axis=1),
            )
        return np.array([quantile_at(ordered, cumulative, probability) for probability in SPREAD])

    @property
    def note(self) -> str:
        if self.replicates == self.design.replicates:
            return ""
        return f" Drawn from the first {self.replicates:,} of {self.design.replicates:,} replicates."

    def _load(self, name: str) -> np.ndarray:
        if name not in self.loaded:
            variable, _, area = name.partition("/")
            place: dict[str, Any] = dict.fromkeys(("replicate", "detailed_replicate"), slice(self.replicates))
            place |= {"area": list(self.dataset["area"].values).index(area)} if area else {}
            self.loaded[name] = self.dataset.variables[variable].isel(place, missing_dims="ignore").values
        return self.loaded[name]


def plotted(dataset: "xr.Dataset", summary: Summary) -> Plotted:
    design = summary.design
    affordable = _MOST_VALUES // (len(design.models) * len(design.procedures) * dataset.sizes["year"])
    replicates = min(max(affordable // 100 * 100, _FEWEST_REPLICATES), _MOST_REPLICATES, design.replicates)
    return Plotted(dataset, summary, min(replicates, dataset.sizes.get("detailed_replicate", replicates)), {})
