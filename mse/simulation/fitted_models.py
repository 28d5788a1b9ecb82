"""A fitted model as an operating model."""

from dataclasses import replace
from functools import partial

import numpy as np

from mse.simulation.stored_fits import cached_posterior
from mse.study.model_sets import StudyModel
from operating_models.compiling import CHUNK, in_chunks
from operating_models.fitting.outcome import Fit
from operating_models.futures.history import replay
from operating_models.futures.replicates import OperatingModel
from operating_models.random_streams import Streams

_TRIAL_DRAWS = 400
_LOPSIDED = 0.15  # six standard errors of a share of one half in that many draws


def fitted_operating_model(name: str, each: StudyModel, fit: Fit) -> tuple[OperatingModel, list[str]]:
    """Also returns the warnings that must stay with any results."""
    source = each.scenario.replicates_from
    notes = _unconverged(name, each, "fit", "mse fit", fit.faults(each.model))
    notes += [f"In the fit behind {name}: {note}" for note in fit.notes(each.model)]
    fitted = OperatingModel(fit.fitted(each.model), each.scenario, fit.estimate)
    if source != "estimate" and not fit.has_covariance:
        raise each.document.error("replicates_from", "the fit has no covariance to draw from", "Run `mse fit` on it")
    if source == "normal":
        fitted = replace(fitted, cholesky=np.linalg.cholesky(fit.covariance))
        notes += _doubts_of_normal_draws(name, fitted)
    if source == "posterior":
        from operating_models.fitting.posterior import CHAINS, DRAWS

        posterior = cached_posterior(each, fit, CHAINS, DRAWS, seed=1)
        fitted = replace(fitted, posterior=posterior.shuffled)
        notes += _unconverged(name, each, "posterior sample", "mse fit --mcmc", posterior.faults(fitted.model))
    return fitted, notes


def _unconverged(name: str, each: StudyModel, what: str, command: str, faults: list[str]) -> list[str]:
    if faults and not each.scenario.allow_unconverged:
        cure = f"Look at it with `{command}`, or set allow_unconverged = true to use it with a warning"
        raise each.document.error((), f"the {what} did not converge: {'; '.join(faults[:3])}", cure)
    return [f"The {what} behind {name} did not converge: {'; '.join(faults)}."] if faults else []


def _doubts_of_normal_draws(name: str, fitted: OperatingModel) -> list[str]:
    """Where the approximation holds, half of the draws end below the estimate. On a curved ridge it fails."""

    def final_spawners(source: OperatingModel) -> np.ndarray:
        values, _ = source.values(Streams(1, 0, _TRIAL_DRAWS, source.model.years.stop))
        return in_chunks(partial(replay, source.model), CHUNK, values)[0].years.spawning_biomass[-1]

    share = np.mean(~(final_spawners(fitted) >= final_spawners(replace(fitted, cholesky=None))))
    if abs(share - 0.5) < _LOPSIDED:
        return []
    return [
        f"The normal approximation suits {name} poorly: {share:.0%} of its draws, and not half, end with less "
        'spawning biomass than the estimate. That distorts the risks; use replicates_from = "posterior".'
    ]
