"""Stored results, a block of replicates at a time, so that memory does not grow with their number."""

from collections.abc import Callable, Container, Hashable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import InputError
from mse.statistics.futures import EQUILIBRIUM, OF_DISCARDING

if TYPE_CHECKING:
    import xarray as xr

Reader = Callable[[str], np.ndarray]
_VALUES_PER_BLOCK = 250_000  # replicate-years; a block's arrays then stay in the processor's cache


def blocks(dataset: "xr.Dataset") -> Iterator[tuple[int, int, slice, Reader]]:
    """Every block's operating model, procedure and replicates, with a function that reads its variables."""
    for model in range(dataset.sizes["operating_model"]):
        for replicates in replicate_blocks(dataset):
            for procedure, read in enumerate(readers(dataset, model, replicates)):
                yield model, procedure, replicates, read


def replicate_blocks(dataset: "xr.Dataset") -> list[slice]:
    step = max(1, _VALUES_PER_BLOCK // dataset.sizes["year"])
    count = dataset.sizes["replicate"]
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def readers(dataset: "xr.Dataset", model: int, replicates: slice) -> Iterator[Reader]:
    """One reader for each procedure. What they have in common, such as dynamic B0, is read once."""

    def load(name: str, part: str, procedure: int | None = None) -> np.ndarray:
        place = {"operating_model": model, "procedure": procedure, "replicate": replicates}
        if part:
            dimension = str(dataset.variables[name].dims[-1])
            place[dimension] = list(dataset[dimension].values).index(part)
        variable = dataset.variables[name].isel(place, missing_dims="ignore")
        return variable.values if variable.dims[0] == "replicate" else variable.values.T

    load_shared = cache(load)

    def of(procedure: int) -> Reader:
        def stored(name: str, part: str) -> np.ndarray:
            is_own = "procedure" in dataset.variables[name].dims
            return load(name, part, procedure) if is_own else load_shared(name, part)

        return reader(dataset.variables, stored)

    return map(of, range(dataset.sizes["procedure"]))


def reader(names: Container[Hashable], stored: Callable[[str, str], np.ndarray]) -> Reader:
    """`stored(name, part)` gives one of the `names`, whole or for one area or fleet. A reader takes "name/part"."""
    return cache(partial(_read, names, stored))


def _read(names: Container[Hashable], stored: Callable[[str, str], np.ndarray], wanted: str) -> np.ndarray:
    name, _, part = wanted.partition("/")
    catch = partial(_read, names, stored, "catch")
    if wanted in OF_DISCARDING and name not in names:  # everything is kept
        return catch() if name == "landings" else np.zeros_like(catch())
    if name not in names:
        raise InputError(
            f"these results do not hold '{name}', which a statistic needs",
            "Run the study again with that statistic in it",
        )
    values = stored(name, part)
    if name.removeprefix("static_") in EQUILIBRIUM and not np.isfinite(values.sum()):
        values = np.where(np.isfinite(values), values, 0.0)  # undefined is as good as none
    if name == "tac" and np.isnan(values.sum()):  # where none is set, the catch stands in for it
        values = np.where(np.isnan(values), catch(), values)
    if values.dtype.kind == "f" and np.isnan(values.sum()):
        raise InputError(
            f"'{name}' has missing values in these results, and no replicate may be left out",
            "Run the study again",
        )
    values = values.view()
    values.flags.writeable = False
    return values
