"""Writes an assessment's arrays as the tables of a model file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse.exchange.description import PRINTED_PRECISION, Structure
from mse.files.csv_writer import write_csv

Axis = tuple[str, Sequence[Any]]  # a column's name, and its label for each position


@dataclass(frozen=True)
class Tables:
    """The `data` folder beside a model file. Each method returns the path that the model file gives."""

    folder: Path
    years: range
    structure: Structure

    @property
    def year(self) -> Axis:
        return "year", range(self.years.start, self.years.stop + 1)

    @property
    def season(self) -> Axis:
        return "season", range(1, len(self.structure.seasons) + 1)

    @property
    def area(self) -> Axis:
        return "area", self.structure.areas

    @property
    def group(self) -> Axis:
        groups = self.structure.groups
        if len(groups) == self.structure.sexes:
            return "sex", [group.sex for group in groups]
        return "group", [group.name for group in groups]

    @property
    def age(self) -> Axis:
        return "age", self.structure.ages

    def rows(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
        (self.folder / "data").mkdir(exist_ok=True)
        write_csv(self.folder / f"data/{name}.csv", columns, rows)
        return f"data/{name}.csv"

    def array(self, name: str, value: str, values: np.ndarray, *axes: Axis) -> str:
        """A row for each cell that is not NaN. An axis of length 1 gets no column."""
        cells = np.nonzero(~np.isnan(values))
        keys = {
            column: np.asarray(labels)[positions].tolist()
            for (column, labels), positions, length in zip(axes, cells, values.shape, strict=True)
            if length > 1
        }
        return self.rows(name, [*keys, value], zip(*keys.values(), values[cells].tolist(), strict=True))

    def schedule(self, name: str, value: str, values: np.ndarray) -> dict[str, str]:
        """The years in which a schedule changes."""
        changes, last = np.full(values.shape, np.nan), None
        for row, now in enumerate(values):
            if last is None or not np.allclose(now, last, rtol=PRINTED_PRECISION, atol=0):
                changes[row], last = _rounded(now), now
        return {"data": self.array(name, value, changes, self.year, self.season, self.group, self.age)}


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.reshape([float(f"{number:.7g}") for number in values.flat], values.shape)
