"""The checks that a review panel asks of a fit: jittered starts, a retrospective and a likelihood profile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from operating_models.compiling import to_numpy
from operating_models.errors import ModelError
from operating_models.fitting.objective import objective_terms
from operating_models.fitting.optimiser import Fit, descend, evaluator, fit_model, starting_point
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

JITTER_SD = 0.3  # on the optimiser's scales
PROFILE_POINTS = 9


def jittered_fits(model: Model, count: int, seed: int) -> Iterator[Fit | None]:
    """Fits from starts scattered about the model's own; None where the objective cannot be computed."""
    start = starting_point(model)
    for noise in np.random.default_rng(seed).normal(0, JITTER_SD, (count, len(start))):
        try:
            yield fit_model(model, start + noise)
        except ModelError:
            yield None


def start_from(model: Model, fit: Fit, peeled: Model) -> np.ndarray:
    """The full fit's estimates, for a model with fewer years."""
    scales, peeled_scales = Scales.of(model), Scales.of(peeled)
    estimates = dict(zip(scales.names, scales.natural(fit.estimate), strict=True))
    slots = [peeled.layout.slots[number] for number in peeled_scales.slots]
    return peeled_scales.scaled(np.array([estimates.get(slot.name, slot.central_value) for slot in slots]))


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

    def held(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = evaluate(point)
        return value, np.where(np.arange(len(point)) == position, 0, gradient)

    for steps in (range(half + 1), range(-1, -half - 1, -1)):  # outwards, each from its neighbour
        point = fit.estimate
        for step in steps:
            point = point.copy()
            point[position] = fit.estimate[position] + reach * step / half
            point = descend(held, point)
            terms = {name: float(term) for name, term in to_numpy(objective_terms(model, point)).items()}
            yield ProfilePoint(float(Scales.of(model).natural(point)[position]), terms, np.abs(held(point)[1]).max())
