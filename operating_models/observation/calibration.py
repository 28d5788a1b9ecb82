"""Sets an index's real data against the model. The fit and the simulated future both use this."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from operating_models.compiling import Array
from operating_models.parameters.model import Model
from operating_models.parameters.vector import row_for
from operating_models.settings.observations import Index

VANISHED_SD = 1e-3  # an estimated sd stops here, since the likelihood grows without limit as it falls to zero
_JUMP_VALUES, _LEAST_JUMP = 3, 0.1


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


def usable_values(model: Model, name: str) -> np.ndarray:
    """An index's real values, (model year,), each of which has a logarithm or is NaN."""
    values = model.data.in_model_years(model.data.indices[name].values)
    positive = values[values > 0]
    is_omitted = model.settings.indices[name].zeros == "omit" or not len(positive)
    return np.where(values == 0, np.nan if is_omitted else positive.min() / 2, values)


def zero_notes(model: Model) -> list[str]:
    """What became of each index's zeros."""
    notes = []
    for name, data in model.data.indices.items():
        rows = np.flatnonzero(model.data.in_model_years(data.values) == 0)
        if len(rows) and model.is_calibrated(name):
            stand_in = usable_values(model, name)[rows[0]]
            treatment = "is left out" if np.isnan(stand_in) else f"counts as {stand_in:.3g}, half the least other value"
            notes.append(
                f"The index {name} is 0 in {', '.join(str(model.years[row]) for row in rows)}. Where it is set "
                f"against the model on the log scale, a 0 {treatment} (see indices.{name}.zeros). Procedures see the 0."
            )
    return notes


def calibrate(model: Model, name: str, expected: Array, numpy: ModuleType = np) -> Calibration:
    """`expected` is the model's index, (year, replicate).

    ln q = mean(ln observed - ln expected), weighted by 1 / cv^2 where the likelihood uses the data's cv.
    """
    index, data = model.settings.indices[name], model.data.indices[name]
    observed = usable_values(model, name)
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


def fitted_sd(index: Index, residual_sd: Array, numpy: ModuleType = np) -> Array:
    """That of the residuals, unless the index fixes its sd or holds it up."""
    if index.fit_sd:
        return numpy.full_like(residual_sd, index.fit_sd)
    return numpy.maximum(residual_sd, index.least_sd or 0.0)


def calibrate_projection(model: Model, name: str, expected: Array) -> Calibration:
    """With the catchability and the noise that simulated values have."""
    index, fit = model.settings.indices[name], calibrate(model, name, expected)
    noise = np.maximum(fit.sd, fitted_sd(index, fit.sd)) if index.sd is None else np.full_like(fit.sd, index.sd)
    fit = fit._replace(sd=noise)
    if index.catchability_years is None:
        return fit
    recent = fit.residuals[-index.catchability_years :]
    shift = sum_in_order(recent) / len(recent)
    return fit._replace(scale=fit.scale * np.exp(shift), residuals=fit.residuals - shift)


def index_jumps(model: Model, expected: Array) -> list[Jump]:
    """For each simulated index with real data, from the model's indices, (year, index, replicate)."""
    jumps = []
    for number, (name, index) in enumerate(model.settings.indices.items()):
        if index.future and model.is_calibrated(name):
            fit = calibrate_projection(model, name, expected[:, number])
            count = min(_JUMP_VALUES, index.catchability_years or _JUMP_VALUES)
            years = [model.years[row] for row in fit.rows[-count:]]
            carried = index.autocorrelation ** (model.years.stop - years[-1]) * fit.residuals[-1]
            size, sd = float(np.median(carried - fit.residuals[-count:].mean(0))), float(np.median(fit.sd))
            is_large = abs(size) > max(np.log1p(_LEAST_JUMP), 2 * sd / np.sqrt(len(years)))
            jumps.append(Jump(name, name, years, float(np.exp(size)), sd, bool(is_large)))
    return jumps


def sum_in_order(values: Array, numpy: ModuleType = np) -> Array:
    """Over the first axis. NumPy's own sum adds in another order for one replicate than for several."""
    return np.cumsum(values, axis=0)[-1] if numpy is np else values.sum(0)
