"""The checks that a review panel asks of a fit: jittered starts, a retrospective and a likelihood profile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from operating_models.compiling import to_numpy
from operating_models.errors import ModelError
from operating_models.fitting.minimising import descend_rescaled, polish
from operating_models.fitting.objective import objective_terms
from operating_models.fitting.optimiser import evaluator, fit_model
from operating_models.fitting.outcome import Fit, starting_point
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

JITTER_SD = 0.3  # on the optimiser's scales
PROFILE_POINTS = 9
SETTLED = 0.1  # the largest gradient at a point of a profile


def jittered_fits(model: Model, count: int, seed: int) -> Iterator[Fit | None]:
    """Fits from starts scattered about the model's own; None where the objective cannot be computed, or is another."""
    start = starting_point(model)
    for noise in np.random.default_rng(seed).normal(0, JITTER_SD, (count, len(start))):
        try:
            fit = fit_model(model, start + noise)
        except ModelError:
            yield None
        else:
            yield fit if fit.fitted(model) is model else None


def mohns_rho(full: np.ndarray, peels: Sequence[np.ndarray]) -> float:
    """The mean relative difference between each peel's last year and the same year of the full fit."""
    return float(np.mean([peel[-1] / full[len(peel) - 1] - 1 for peel in peels])) if peels else np.nan


@dataclass(frozen=True)
class ProfilePoint:
    value: float  # of the parameter, on its natural scale
    terms: dict[str, float]
    largest_gradient: float


def profile(model: Model, fit: Fit, position: int) -> Iterator[ProfilePoint]:
    """Holds one estimated parameter at values within three standard errors, and refits all the others."""
    evaluate, half = evaluator(model), PROFILE_POINTS // 2
    reach = min(3 * np.nan_to_num(np.sqrt(fit.covariance[position, position]), nan=0.3), 3)
    others = np.arange(len(fit.estimate)) != position

    def refit(point: np.ndarray) -> np.ndarray:
        def held(free: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = evaluate(np.insert(free, position, point[position]))
            return value, gradient[others]

        if not others.any():
            return point
        free = descend_rescaled(held, point[others], fit.hessian[others][:, others])
        if np.abs(held(free)[1]).max() > SETTLED:
            free = polish(held, free).estimate
        return np.insert(free, position, point[position])

    for steps in (range(half + 1), range(-1, -half - 1, -1)):  # outwards, each from its neighbour
        point = fit.estimate
        for step in steps:
            point = refit(np.where(others, point, fit.estimate[position] + reach * step / half))
            terms = {name: float(term) for name, term in to_numpy(objective_terms(model, point)).items()}
            gradient = np.abs(evaluate(point)[1][others]).max(initial=0)
            yield ProfilePoint(float(Scales.of(model).natural(point)[position]), terms, gradient)
