"""A model's data, as dense arrays in which NaN marks a missing value."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class TableByYear:
    """Each row holds from its year until the next; the first also holds before its year."""

    years: np.ndarray  # (row,)
    values: np.ndarray  # (row, class), or (row, length bin) for selectivity by length


@dataclass(frozen=True)
class IndexData:
    values: np.ndarray  # (data year,)
    cv: np.ndarray  # (data year,)


@dataclass(frozen=True)
class ModelData:
    """Data years run from the first catch to the last historical year. The model may start later."""

    years: range  # the data years
    first_model_year: int
    catch: np.ndarray  # (data year, fleet)
    length_bins: np.ndarray  # (bin,) lower edges; empty for a model without growth
    tables: dict[str, TableByYear]  # by the dotted path of their setting
    numbers: np.ndarray  # (model year + 1, class)
    indices: dict[str, IndexData]  # those with real data
    compositions: dict[str, np.ndarray]  # (data year, age or length bin) counts
    parameter_values: dict[str, float]

    @property
    def model_years(self) -> range:
        return range(self.first_model_year, self.years.stop)

    def in_model_years(self, values: np.ndarray) -> np.ndarray:
        return values[self.first_model_year - self.years.start :]


def bin_middles(bins: np.ndarray) -> np.ndarray:
    return bins + (bins[1] - bins[0]) / 2
