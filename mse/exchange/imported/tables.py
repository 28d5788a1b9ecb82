"""Writes an assessment's arrays as the tables of a model file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse.exchange.description import PRINTED_PRECISION, Structure
from mse.files.csv_writer import write_csv

Axis = dict[str, Sequence[Any]]  # its columns, each with a label for every position


@dataclass(frozen=True)
class Tables:
    """The `data` folder beside a model file. Each method returns the path that the model file gives."""

    folder: Path
    years: range
    structure: Structure
    precision: float = PRINTED_PRECISION  # a smaller change from year to year is the source's rounding

    @property
    def year(self) -> Axis:
        return {"year": range(self.years.start, self.years.stop + 2)}

    @property
    def season(self) -> Axis:
        return {"season": range(1, len(self.structure.seasons) + 1)}

    @property
    def area(self) -> Axis:
        return {"area": self.structure.areas}

    @property
    def group(self) -> Axis:
        groups = self.structure.groups
        columns: Axis = {"group": [group.growth_group for group in groups], "sex": [group.sex for group in groups]}
        return {name: labels for name, labels in columns.items() if len(set(labels)) > 1}

    @property
    def age(self) -> Axis:
        return {"age": self.structure.ages}

    def rows(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
        (self.folder / "data").mkdir(exist_ok=True)
        write_csv(self.folder / f"data/{name}.csv", columns, rows)
        return f"data/{name}.csv"

    def array(self, name: str, value: str, values: np.ndarray, *axes: Axis, drawn: np.ndarray | None = None) -> str:
        """The cells that are not NaN. An axis of length 1 gets no column, unless it is that of fleets.

        `drawn` has a leading axis of draws. `values` are then draw 0, the point estimate, which fills their gaps.
        """
        layers = values[None] if drawn is None else np.concatenate([values[None], drawn])
        draw: Axis = {"draw": range(len(layers))}
        is_given, has_row = ~np.isnan(layers), ~np.isnan(layers).all(-1)
        # Ages along the header make a table of draws a quarter of the size, and as much quicker to read.
        is_wide = drawn is not None and "age" in axes[-1] and is_given[has_row].mean() > 0.9
        cells = np.nonzero(has_row if is_wide else is_given)
        keys = {
            column: np.array(labels, object)[positions].tolist()
            for axis, positions, length in zip((draw, *axes), cells, layers.shape, strict=False)
            for column, labels in axis.items()
            if length > 1 or column == "fleet"
        }
        columns = [f"age {age}" for age in axes[-1]["age"]] if is_wide else [value]
        by_column = layers[cells].reshape(-1, len(columns)).T.tolist()
        return self.rows(name, [*keys, *columns], zip(*keys.values(), *by_column, strict=True))

    def schedule(self, name: str, value: str, values: np.ndarray, drawn: np.ndarray | None = None) -> dict[str, str]:
        """The years in which a schedule changes."""
        layers = values[None] if drawn is None else np.stack(np.broadcast_arrays(values, *drawn))
        changes, last = np.full(layers.shape, np.nan), None
        for row, now in enumerate(layers.swapaxes(0, 1)):
            if last is None or not np.allclose(now, last, rtol=self.precision, atol=0, equal_nan=True):
                changes[:, row], last = _rounded(now), now
        axes = (self.year, self.season, self.group, self.age)
        return {"data": self.array(name, value, changes[0], *axes, drawn=None if drawn is None else changes[1:])}


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.reshape([float(f"{number:.7g}") for number in values.ravel().tolist()], values.shape)
