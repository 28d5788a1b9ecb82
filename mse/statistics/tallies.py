"""All that the statistics need of a replicate, once its trajectory is gone.

A run may keep the trajectories of only its first replicates. Of the *further* ones it keeps two tables, each
(replicate, column): the value of each statistic, and small counts. The counts are the years with each event, whether
each statistic met a lost baseline, and the years of the statistics that are a highest yearly share.
"""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError
from mse.statistics.blocks import Reader
from mse.statistics.definitions import Statistic
from mse.statistics.design import Horizon
from mse.statistics.futures import Futures
from mse.statistics.own_statistics import own_values

if TYPE_CHECKING:
    import xarray as xr

VALUES, COUNTS = "further_values", "further_counts"


def measured(
    statistics: Collection[Statistic], horizon: Horizon, read: Reader
) -> Iterator[tuple[Statistic, np.ndarray, Futures]]:
    """Each statistic of a block, with its values and the futures that gave them."""
    ratios: dict[tuple, np.ndarray] = {}
    for statistic in statistics:
        assert statistic.measure is not None
        futures = Futures(statistic.years, horizon, read, ratios)
        futures = futures.in_area(statistic.area) if statistic.area else futures
        futures = futures.of_fleet(statistic.fleet) if statistic.fleet else futures
        yield statistic, own_values(statistic, futures) if statistic.is_own else statistic.measure(futures), futures


def years_with_events(flags: np.ndarray, masks: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """(replicate,) for each event that happened at all."""
    seen = np.bitwise_or.reduce(flags, axis=None)
    return {name: np.count_nonzero(flags & mask, axis=1) for name, mask in masks.items() if seen & mask}


def _identity(statistic: Statistic) -> str:
    """The same for two statistics that give each replicate the same value, whatever their names and quantiles."""
    window = statistic.first_year, statistic.last_year
    return json.dumps([statistic.built_in, *window, statistic.area, statistic.fleet, dict(statistic.options)])


@dataclass(frozen=True)
class Tally:
    statistics: tuple[Statistic, ...]
    horizon: Horizon
    event_masks: Mapping[str, int]

    @property
    def columns(self) -> dict[str, list[str]]:
        """What each column of the two tables holds."""
        by_year = [one for one in self.statistics if one.kind == "highest_share"]
        counts = [*self.event_masks, *(f"lost {_identity(one)}" for one in self.statistics)]
        return {
            VALUES: [_identity(one) for one in self.statistics if one.kind != "highest_share"],
            COUNTS: counts + [_identity(one) for one in by_year for _ in one.years],
        }

    def of(self, read: Reader) -> dict[str, np.ndarray]:
        happened = years_with_events(read("events"), self.event_masks)
        none = np.zeros(len(read("events")), np.uint16)
        values: list[np.ndarray] = []
        by_year: list[np.ndarray] = []
        lost = []
        for statistic, found, futures in measured(self.statistics, self.horizon, read):
            (by_year if statistic.kind == "highest_share" else values).append(found)
            lost.append(none + futures.used_a_lost_baseline)
        counts = [*(happened.get(name, none) for name in self.event_masks), *lost, *by_year]
        return {VALUES: np.column_stack(values).astype(float), COUNTS: np.column_stack(counts).astype(np.uint16)}


class Further:
    """The tables of a run's further replicates. Results are (model, procedure, replicate)."""

    def __init__(self, dataset: "xr.Dataset") -> None:
        self._kept = dataset.sizes["replicate"]
        self._tables = {name: dataset.variables[name].values for name in (VALUES, COUNTS)}
        self._columns = {name: json.loads(dataset[name].attrs["columns"]) for name in (VALUES, COUNTS)}

    def values(self, statistic: Statistic) -> np.ndarray:
        """A highest yearly share has a last axis of years."""
        table = COUNTS if statistic.kind == "highest_share" else VALUES
        if statistic.is_own or _identity(statistic) not in self._columns[table]:
            raise InputError(
                f"these results keep the trajectories of only {self._kept:,} replicates, and {statistic.name} was not "
                "measured in the others",
                "Run the study again with that statistic in it",
            )
        first = self._columns[table].index(_identity(statistic))
        return self._tables[table][..., first if table == VALUES else slice(first, first + len(statistic.years))]

    def count(self, event: str) -> np.ndarray:
        return self._tables[COUNTS][..., self._columns[COUNTS].index(event)]

    def lost_a_baseline(self, statistic: Statistic) -> np.ndarray:
        """(model,)"""
        return np.asarray(self.count(f"lost {_identity(statistic)}")[:, 0].any(-1))
