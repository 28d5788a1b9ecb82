"""A model at its estimates: everything that the tables and figures of a fit show."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from mse.progress import say
from mse.simulation.stored_fits import cached_fit
from mse.study.model_files.loading import LoadedModel, blaming
from operating_models.compiling import to_numpy
from operating_models.fitting.objective import objective_terms
from operating_models.fitting.outcome import Fit, starting_point
from operating_models.fitting.predictions import Predictions, predict
from operating_models.fitting.quantities import point_values, standard_errors
from operating_models.futures.future import Future
from operating_models.futures.replicates import OperatingModel
from operating_models.observation.calibration import Calibration, Series, calibrate, calibrated_series
from operating_models.parameters.model import Model
from operating_models.population.dynamics import Year
from operating_models.settings.model_file import Scenario


@dataclass(frozen=True)
class Assessment:
    loaded: LoadedModel  # as it was written
    model: Model  # with any remedies that the fit needed
    fit: Fit | None  # None for a model that is only evaluated
    scaled: np.ndarray
    terms: dict[str, float]
    values: Any  # as `quantities` gives them
    errors: Any  # the same, NaN without a covariance
    predictions: Predictions

    @property
    def years(self) -> Year:
        return self.predictions.years

    @property
    def indices(self) -> dict[Series, Calibration]:
        return {
            each: calibrate(self.model, each.name, self.years.indices[:, each.row], age=each.age)
            for each in calibrated_series(self.model)
        }


def assess(loaded: LoadedModel) -> Assessment:
    fit = cached_fit(loaded) if loaded.model.needs_fit else None
    model = loaded.model if fit is None else fit.fitted(loaded.model)
    scaled = starting_point(model) if fit is None else fit.estimate
    with blaming(loaded.document):
        if fit is None:  # refuses values that make no stock, which a fit would have met already
            Future(OperatingModel(model, Scenario()), range(1), model.years.stop, 1, 1)
        terms = {name: float(term) for name, term in to_numpy(objective_terms(model, scaled)).items()}
    say("Computing reference points, projections and their errors...")
    values = point_values(model, scaled)
    if fit is not None and fit.has_covariance:
        errors = standard_errors(model, scaled, fit.covariance)
        errors["single"] |= dict.fromkeys(_closed_forms(model), np.array(np.nan))
    else:
        errors = jax.tree.map(lambda value: np.full(value.shape, np.nan), values)
    return Assessment(loaded, model, fit, scaled, terms, values, errors, predict(model, scaled))


def _closed_forms(model: Model) -> Iterator[str]:
    """The quantities that are means of residuals. Their sampling error is not in the parameters' covariance."""
    for each in calibrated_series(model):
        yield f"index_sd[{each.key}]"
        if model.settings.indices[each.name].catchability is None:
            yield f"catchability[{each.key}]"
