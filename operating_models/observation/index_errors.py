"""The catchability, drift and noise of a simulated index."""

import numpy as np

from operating_models.compiling import Array
from operating_models.observation.calibration import age_correlation, calibrate_projection, series_of
from operating_models.parameters.model import Model
from operating_models.random_streams import Streams


def index_factors(model: Model, name: str, past: Array, streams: Streams, years: range) -> np.ndarray:
    """Observed over expected, (year, age, replicate). `past` is the model's indices, (year, row, replicate).

    In a survey at age, a share `age_correlation` of each age's variance is an error that all ages have in common.
    """
    index, is_calibrated = model.settings.indices[name], model.is_calibrated(name)
    common: Array | float = index.age_correlation or 0.0
    if index.ages and index.age_correlation is None and is_calibrated:
        common = age_correlation(model, name, past)
    drift = (1 + index.drift) ** np.maximum(np.array(years) - model.years[-1], 0)

    factors = []
    for series in series_of(model, name):
        scale: Array | float = 1.0
        sd: Array | float = index.sd_at(series.age) or 0.0
        before, drawn = None, years
        if is_calibrated:
            fit = calibrate_projection(model, name, past[:, series.row], series.age)
            scale, sd = fit.scale, fit.sd
            if index.autocorrelation:
                before, drawn = fit.residuals[-1], range(model.years[fit.rows[-1]] + 1, years.stop)
        errors = streams.deviations(
            f"index/{series.key}", drawn, sd * np.sqrt(1 - common), index.autocorrelation, before
        )
        if index.ages:
            start = None if before is None else np.zeros(1)
            errors += streams.deviations(f"index/{name}", drawn, sd * np.sqrt(common), index.autocorrelation, start)
        factors.append(scale * drift[:, None] * np.exp(errors[len(drawn) - len(years) :]))
    return np.stack(factors, axis=1)
