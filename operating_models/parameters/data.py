"""A model's data, as dense arrays in which NaN marks a missing value."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class TableByYear:
    """Each row holds from its year until the next; the first also holds before its year."""

    years: np.ndarray  # (row,)
    values: np.ndarray  # (row, draw + 1 or 1, season or 1, class), or (..., length) for a table by length
    lengths: np.ndarray | None = None  # (length,) from which each value holds


@dataclass(frozen=True)
class IndexData:
    values: np.ndarray  # (data year,); for a survey at age, the sum in years that have every age
    cv: np.ndarray  # (data year,)
    ages: dict[int, "IndexData"] = field(default_factory=dict)  # of a survey at age

    def of(self, age: int | None) -> "IndexData":
        return self if age is None else self.ages[age]

    @property
    def by_age(self) -> np.ndarray:
        """(data year, age), or (data year, 1) for an index that has no ages."""
        return np.transpose([each.values for each in self.ages.values() or [self]])


@dataclass(frozen=True)
class DrawData:
    count: int
    parameters: dict[str, np.ndarray]  # (draw,) by the name of a slot
    weights: np.ndarray | None  # (draw,)


@dataclass(frozen=True)
class EffortData:
    years: np.ndarray  # (point,) between which effort is interpolated
    values: np.ndarray  # (point, season, area, fleet); `catch.effort.by_year` multiplies them


@dataclass(frozen=True)
class ModelData:
    """Data years run from the first catch to the last historical year. The model may start later."""

    years: range  # the data years
    first_model_year: int
    local_catch: np.ndarray  # (data year, season, area, fleet); 0 where effort drives the history
    length_bins: np.ndarray  # (bin,) lower edges; empty for a model without growth
    tables: dict[str, TableByYear]  # by the dotted path of their setting
    survivors: np.ndarray  # (model year + 1, cell, draw or 1) on 1 January, where they are given
    recruits: np.ndarray  # (model year + 1, cycle, area, growth group, draw or 1) when they settle, likewise
    indices: dict[str, IndexData]  # those with real data
    compositions: dict[str, np.ndarray]  # (data year, age or length bin) counts
    parameter_values: dict[str, float]
    f: np.ndarray | None = None  # (model year, season, area, fleet, draw or 1) for the season, where it is given
    draws: DrawData | None = None
    effort: EffortData | None = None

    @property
    def model_years(self) -> range:
        return range(self.first_model_year, self.years.stop)

    def in_model_years(self, values: np.ndarray) -> np.ndarray:
        return values[self.first_model_year - self.years.start :]

    @cached_property
    def catch(self) -> np.ndarray:
        """(data year, fleet)."""
        return self.local_catch.sum((1, 2))

    @property
    def fishing(self) -> np.ndarray:
        """When and where each fleet has fished: its catch or else its effort, (year, season, area, fleet)."""
        return self.local_catch if self.effort is None else self.effort.values

    @cached_property
    def differs_by_season(self) -> bool:
        return any(table.values.shape[2] > 1 for table in self.tables.values())
