"""Sets an index's real data against the model. The fit and the simulated future both use this."""

from collections.abc import Sequence
from itertools import combinations
from types import ModuleType
from typing import NamedTuple

import numpy as np

from operating_models.compiling import Array
from operating_models.parameters.model import Model
from operating_models.parameters.vector import row_for
from operating_models.settings.observations import Index

VANISHED_SD = 1e-3  # an estimated sd stops here, since the likelihood grows without limit as it falls to zero
_JUMP_VALUES, _LEAST_JUMP = 3, 0.1


class Series(NamedTuple):
    """What has one catchability and one sd: an index, or one age of a survey at age."""

    name: str
    age: int | None
    row: int  # among the model's expected indices

    @property
    def label(self) -> str:
        return self.name if self.age is None else f"{self.name}, age {self.age}"

    @property
    def key(self) -> str:
        """In the names of a fit's quantities."""
        return self.name if self.age is None else f"{self.name}:{self.age}"


class Calibration(NamedTuple):
    rows: np.ndarray  # (observation,) positions among the model's years
    weights: np.ndarray  # (observation, 1) of each year in the likelihood
    scale: Array  # (replicate,) the best catchability where none is a parameter, and otherwise 1
    residuals: Array  # (observation, replicate) ln(observed / predicted)
    sd: Array  # (replicate,) their root mean square
    cv: np.ndarray  # (observation, 1) as given, or 1 where the sd is estimated


class Jump(NamedTuple):
    """How far a simulated index starts from the level of its last real values."""

    name: str
    label: str
    years: list[int]  # of the real values
    factor: float  # simulated over real, for the same stock: the median over replicates
    sd: float  # of the projection's noise
    is_large: bool  # over 10%, and over two standard errors of the real values' mean


def series_of(model: Model, name: str) -> list[Series]:
    ages: Sequence[int | None] = model.settings.indices[name].each_age or [None]
    return [Series(name, age, model.index_rows.index((name, age))) for age in ages]


def calibrated_series(model: Model) -> list[Series]:
    return [each for name in model.settings.indices if model.is_calibrated(name) for each in series_of(model, name)]


def real_values(model: Model, name: str, age: int | None = None) -> np.ndarray:
    """(model year,)."""
    return model.data.in_model_years(model.data.indices[name].of(age).values)


def usable_values(model: Model, name: str, age: int | None = None) -> np.ndarray:
    """The real values, each of which has a logarithm or is NaN."""
    values = real_values(model, name, age)
    positive = values[values > 0]
    is_omitted = model.settings.indices[name].zeros == "omit" or not len(positive)
    return np.where(values == 0, np.nan if is_omitted else positive.min() / 2, values)


def zero_notes(model: Model) -> list[str]:
    """What became of each index's zeros."""
    notes = []
    for name in filter(model.is_calibrated, model.settings.indices):
        zeros = np.array([real_values(model, name, each.age) == 0 for each in series_of(model, name)])
        if zeros.any():
            index, years = model.settings.indices[name], np.array(model.years)[zeros.any(0)]
            where, whose = (" at some age", "that age's") if index.ages else ("", "its")
            treatment = "is left out" if index.zeros == "omit" else f"counts as half {whose} least positive value"
            notes.append(
                f"The index {name} is 0{where} in {', '.join(map(str, years))}. Where it is set against the model on "
                f"the log scale, a 0 {treatment} (see indices.{name}.zeros). Procedures see the 0."
            )
    return notes


def calibrate(model: Model, name: str, expected: Array, numpy: ModuleType = np, age: int | None = None) -> Calibration:
    """`expected` is the model's index, (year, replicate).

    ln q = mean(ln observed - ln expected), weighted by 1 / cv^2 where the likelihood uses the data's cv.
    """
    index, data = model.settings.indices[name], model.data.indices[name].of(age)
    observed = usable_values(model, name, age)
    rows = np.flatnonzero(~np.isnan(observed))
    steps = {model.years.start - 1: 1.0} | dict(sorted(index.year_weights.items()))
    weights = np.array(list(steps.values()))[row_for(list(steps), rows + model.years.start)][:, None]
    in_moments = weights if index.weighted_moments else np.ones_like(weights)

    def mean(values: Array, weight: np.ndarray) -> Array:
        return sum_in_order(weight * values, numpy) / weight.sum()

    residuals = np.log(observed[rows, None]) - numpy.log(expected[rows])
    cv = model.data.in_model_years(data.cv)[rows, None]
    if index.fit_sd or index.estimates_sd:
        cv = np.full_like(cv, index.fit_sd or 1.0)
    log_scale = numpy.zeros(expected.shape[1])
    if index.catchability is None:
        log_scale = mean(residuals, in_moments / cv**2)
    residuals -= log_scale
    variance = numpy.maximum(mean(residuals**2, in_moments), 1e-300)  # the root has no slope at zero
    return Calibration(rows, weights, numpy.exp(log_scale), residuals, numpy.sqrt(variance), cv)


def misfit(index: Index, fit: Calibration, least_sd: Array | float, numpy: ModuleType = np) -> Array:
    """The negative log likelihood of each real value, without constants, (observation, replicate)."""
    if index.estimates_sd:
        sd = numpy.maximum(fit.sd, least_sd)
        by_year = numpy.log(sd) + fit.residuals**2 / (2 * sd**2)
    elif index.likelihood == "normal":  # (observed - predicted) / (cv observed)
        by_year = (numpy.expm1(-fit.residuals) / fit.cv) ** 2 / 2
    else:
        by_year = (fit.residuals / fit.cv) ** 2 / 2
    return fit.weights * by_year


def fitted_sd(index: Index, residual_sd: Array, numpy: ModuleType = np) -> Array:
    """That of the residuals, unless the index fixes its sd or holds it up."""
    if index.fit_sd:
        return numpy.full_like(residual_sd, index.fit_sd)
    return numpy.maximum(residual_sd, index.least_sd or 0.0)


def calibrate_projection(model: Model, name: str, expected: Array, age: int | None = None) -> Calibration:
    """With the catchability and the noise that simulated values have."""
    index, fit = model.settings.indices[name], calibrate(model, name, expected, age=age)
    given = index.sd_at(age)
    noise = np.maximum(fit.sd, fitted_sd(index, fit.sd)) if given is None else np.full_like(fit.sd, given)
    fit = fit._replace(sd=noise)
    if index.catchability_years is None:
        return fit
    recent = fit.residuals[-index.catchability_years :]
    shift = sum_in_order(recent) / len(recent)
    return fit._replace(scale=fit.scale * np.exp(shift), residuals=fit.residuals - shift)


def age_correlation(model: Model, name: str, expected: Array) -> Array:
    """Between the residuals of two ages in one year: the mean over all pairs, from 0 to 1, (replicate,).

    `expected` holds the model's indices, (year, row, replicate).
    """
    fits = [calibrate(model, name, expected[:, each.row], age=each.age) for each in series_of(model, name)]
    products = []
    for one, other in combinations(fits, 2):
        _, left, right = np.intersect1d(one.rows, other.rows, return_indices=True)
        products += list(one.residuals[left] / one.sd * other.residuals[right] / other.sd)
    return np.clip(sum_in_order(np.array(products)) / len(products), 0, 1) if products else np.zeros(1)


def index_jumps(model: Model, expected: Array) -> list[Jump]:
    """For each simulated index with real data, from the model's indices, (year, row, replicate)."""
    jumps = []
    for series in calibrated_series(model):
        if (index := model.settings.indices[series.name]).future:
            fit = calibrate_projection(model, series.name, expected[:, series.row], series.age)
            count = min(_JUMP_VALUES, index.catchability_years or _JUMP_VALUES)
            years = [model.years[row] for row in fit.rows[-count:]]
            carried = index.autocorrelation ** (model.years.stop - years[-1]) * fit.residuals[-1]
            size, sd = float(np.median(carried - fit.residuals[-count:].mean(0))), float(np.median(fit.sd))
            is_large = abs(size) > max(np.log1p(_LEAST_JUMP), 2 * sd / np.sqrt(len(years)))
            jumps.append(Jump(series.name, series.label, years, float(np.exp(size)), sd, bool(is_large)))
    return jumps


def sum_in_order(values: Array, numpy: ModuleType = np) -> Array:
    """Over the first axis. NumPy's own sum adds in another order for one replicate than for several."""
    return np.cumsum(values, axis=0)[-1] if numpy is np else values.sum(0)
