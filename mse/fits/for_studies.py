"""A fitted model as an operating model."""

import numpy as np

from mse.fits.cache import cached_fit, cached_posterior
from mse.study_models import StudyModel
from operating_models.operating_model import OperatingModel


def fitted_operating_model(name: str, each: StudyModel) -> tuple[OperatingModel, list[str]]:
    """Also returns the warnings that must stay with any results."""
    fit, scenario = cached_fit(each), each.scenario
    faults, cholesky, draws = fit.faults(each.model), None, None
    _refuse_unless_allowed(each, faults)
    if scenario.replicates_from != "estimate" and not fit.has_covariance:
        raise each.document.error("replicates_from", "the fit has no covariance to draw from", "Run `mse fit` on it")
    if scenario.replicates_from == "normal":
        cholesky = np.linalg.cholesky(fit.covariance)
    if scenario.replicates_from == "posterior":
        from operating_models.fitting.posterior import CHAINS, DRAWS

        posterior = cached_posterior(each, fit, CHAINS, DRAWS, seed=1)
        faults, draws = faults + posterior.faults(each.model), posterior.shuffled
        _refuse_unless_allowed(each, faults)
    notes = [f"The fit behind {name} did not converge: {'; '.join(faults)}."] if faults else []
    return OperatingModel(each.model, scenario, fit.estimate, cholesky, draws), notes


def _refuse_unless_allowed(each: StudyModel, faults: list[str]) -> None:
    if faults and not each.scenario.allow_unconverged:
        cure = "Look at it with `mse fit`, or set allow_unconverged = true to use it with a warning"
        raise each.document.error((), f"the fit did not converge: {'; '.join(faults[:3])}", cure)
