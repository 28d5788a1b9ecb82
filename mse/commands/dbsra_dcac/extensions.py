"""The extensions of DB-SRA: uncertain catches, recruitment deviations, and weights from an index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.commands.dbsra_dcac.stocks import FilePath, Stock, marks_only, table_source
from mse.errors import InputError
from mse.exchange.dlmtool.data_file import is_dlmtool_file, lognormal_sd, read_dlmtool
from mse.files.tables import read_table


def multipliers(generators: Sequence[np.random.Generator], draws: int, sd: float, autocorrelation: float) -> np.ndarray:
    """(draw, year) lognormal multipliers with mean 1, from one generator for each year.

    exp(e_t - sd^2/2), where e is a stationary AR(1) series with standard deviation `sd`.
    """
    errors = np.array([generator.standard_normal(draws) for generator in generators])
    for year in range(1, len(errors)):
        errors[year] = autocorrelation * errors[year - 1] + np.sqrt(1 - autocorrelation**2) * errors[year]
    return np.exp(sd * errors - sd**2 / 2).T


@dataclass(frozen=True)
class Index:
    name: str
    years: np.ndarray  # (observation,)
    values: np.ndarray
    sd: np.ndarray  # on the log scale

    def residuals(self, biomass: np.ndarray, first_year: int) -> np.ndarray:
        """(draw, observation) ln(I/(q B)), for `biomass` (draw, year), with q at its best for each draw."""
        logs = np.log(self.values) - np.log(biomass[:, self.years - first_year])
        return logs - np.average(logs, axis=1, weights=self.sd**-2)[:, None]

    def log_likelihood(self, biomass: np.ndarray, first_year: int) -> np.ndarray:
        """(draw,) up to a constant. Integrating over a flat prior on ln q gives the same weights."""
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = -0.5 * ((self.residuals(biomass, first_year) / self.sd) ** 2).sum(axis=1)
        return np.where(np.isnan(fit), -np.inf, fit)


def read_indices(
    file: FilePath, options: Mapping[str, Any], stock: Stock, last_year: int, added_sd: float
) -> tuple[list[Index], list[str]]:
    """The indices in a table or a DLMtool data file, and warnings about years left out."""
    indices, doubts = [], []
    for name, (years, values, cv) in _series(file, options, stock.name).items():
        observed = ~np.isnan(values)
        used = observed & (years >= stock.years[0]) & (years <= last_year)
        span = f"{stock.years[0]} to {last_year}"
        if used.sum() < 2:
            raise InputError(f"{name} has fewer than two values from {span}", "Remove it", file)
        if left_out := int((observed & ~used).sum()):
            doubts.append(f"{left_out} of the values of {name} lie outside {span} and were not used.")
        if len(zeros := years[used & (values == 0)]):
            if len(zeros) == used.sum():
                raise InputError(f"{name} is 0 in every year from {span}", "Remove it", file)
            stand_in = values[used & (values > 0)].min() / 2
            values = np.where(values == 0, stand_in, values)
            when = ", ".join(map(str, zeros))
            doubts.append(f"In {when}, {name} is 0. On the log scale it counts as {stand_in:.3g}, half its next value.")
        stated = np.array([lognormal_sd(each) for each in np.nan_to_num(cv[used])])
        sd = np.hypot(stated, added_sd)
        for year in years[used][sd < 1e-6][:1]:
            raise InputError(f"{name} has no CV in {year}", "Add a column `cv`, or give --index-sd", file)
        indices.append(Index(name, years[used], values[used], sd))
    if not indices:
        raise InputError(f"the file has no abundance index for {stock.name}", "Remove --index", file)
    return indices, doubts


def _series(file: FilePath, options: Mapping[str, Any], stock: str) -> dict[str, tuple[np.ndarray, ...]]:
    """Years, values and CVs, by the name that messages use."""
    source = table_source(file, marks_only(options))
    if is_dlmtool_file(source):
        data = read_dlmtool(source, reads=["indices", "index_cv"])
        index = data.indices.get("abundance_index")
        if index is None:
            return {}
        cv = np.full(len(data.years), np.nan) if index.cv is None else index.cv
        return {"the abundance index": (data.years, index.values, cv)}
    table = read_table(
        source, value="index", keys=["year"], optional_keys=["index", "stock"], extras=["cv"], blank="missing"
    )
    count = len(table.values)
    names = table.keys.get("index", np.full(count, ""))
    ours = np.char.lower(table.keys.get("stock", np.full(count, stock))) == stock.lower()
    columns = (table.keys["year"], table.values, table.extras.get("cv", np.full(count, np.nan)))
    return {
        f"the index {name}".strip(): tuple(column[ours & (names == name)] for column in columns)
        for name in np.unique(names[ours])
    }
