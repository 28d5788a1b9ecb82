"""Sets an index's real data against the model. The fit and the simulated future both use this."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from operating_models.compiling import Array
from operating_models.parameters.model import Model
from operating_models.parameters.vector import row_for


class Calibration(NamedTuple):
    rows: np.ndarray  # (observation,) positions among the model's years
    weights: np.ndarray  # (observation, 1) of each year in the likelihood
    scale: Array  # (replicate,) the best catchability where none is a parameter, and otherwise 1
    residuals: Array  # (observation, replicate) ln(observed / predicted)
    sd: Array  # (replicate,) their root mean square


def calibrate(model: Model, name: str, expected: Array, numpy: ModuleType = np) -> Calibration:
    """`expected` is the model's index, (year, replicate).

    ln q = mean(ln observed - ln expected), weighted by 1 / cv^2 where the likelihood uses the data's cv.
    """
    index, data = model.settings.indices[name], model.data.indices[name]
    observed = model.data.in_model_years(data.values)
    rows = np.flatnonzero(~np.isnan(observed))
    steps = {model.years.start - 1: 1.0} | dict(sorted(index.year_weights.items()))
    weights = np.array(list(steps.values()))[row_for(list(steps), rows + model.years.start)][:, None]
    in_moments = weights if index.weighted_moments else np.ones_like(weights)

    def mean(values: Array, weight: np.ndarray) -> Array:
        return sum_in_order(weight * values, numpy) / weight.sum()

    residuals = np.log(observed[rows, None]) - numpy.log(expected[rows])
    log_scale = numpy.zeros(expected.shape[1])
    if index.catchability is None:
        cv = 1.0 if index.likelihood == "estimated_sd" else model.data.in_model_years(data.cv)[rows, None]
        log_scale = mean(residuals, in_moments / cv**2)
    residuals -= log_scale
    return Calibration(rows, weights, numpy.exp(log_scale), residuals, numpy.sqrt(mean(residuals**2, in_moments)))


def sum_in_order(values: Array, numpy: ModuleType = np) -> Array:
    """Over the first axis. NumPy's own sum adds in another order for one replicate than for several."""
    return np.cumsum(values, axis=0)[-1] if numpy is np else values.sum(0)
