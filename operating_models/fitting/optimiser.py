"""Finds the minimum of the objective, and says whether it is one."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from operating_models.errors import ModelError
from operating_models.fitting.objective import value_and_gradient
from operating_models.futures.history import SHORTFALL_TOLERANCE, catch_shortfall, replay
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

LARGEST_GRADIENT = 1e-4
_DIFFERENCE_STEP = 1e-5
Evaluate = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclass(frozen=True)
class Fit:
    """Arrays are over the estimated parameters, on the optimiser's scales."""

    estimate: np.ndarray
    objective: float
    gradient: np.ndarray
    hessian: np.ndarray

    @property
    def largest_gradient(self) -> float:
        return float(np.abs(self.gradient).max())

    @property
    def smallest_eigenvalue(self) -> float:
        return float(np.linalg.eigvalsh(self.hessian)[0]) if np.isfinite(self.hessian).all() else np.nan

    @property
    def has_covariance(self) -> bool:
        # Differences of gradients cannot tell an eigenvalue this small from zero.
        return self.smallest_eigenvalue > 1e-10 * np.abs(self.hessian).max()

    @property
    def covariance(self) -> np.ndarray:
        return np.linalg.inv(self.hessian) if self.has_covariance else np.full_like(self.hessian, np.nan)

    def at_bounds(self, model: Model) -> list[str]:
        scales = Scales.of(model)
        return list(compress(scales.names, scales.at_bound(self.estimate, starting_point(model))))

    def faults(self, model: Model) -> list[str]:
        """Empty for a fit that converged."""
        faults, names = [], Scales.of(model).names
        if not self.largest_gradient < LARGEST_GRADIENT:
            faults.append(
                f"the largest gradient is {self.largest_gradient:.2g}, for {names[np.abs(self.gradient).argmax()]}"
            )
        if not self.has_covariance:
            flattest = np.abs(np.linalg.eigh(np.nan_to_num(self.hessian))[1][:, 0]).argmax()
            faults.append(f"the Hessian is not positive definite, chiefly in {names[flattest]}")
        if not model.settings.catch.estimated_f:
            scales, values = Scales.of(model), model.central_values
            values[scales.slots] = scales.natural(self.estimate)
            caught = np.asarray(replay(model, values[:, None])[0].years.fleet_catch)
            for row in np.flatnonzero(catch_shortfall(model, caught) > SHORTFALL_TOLERANCE)[:1]:
                faults.append(f"F is at its bound, catch.largest_f, and the catch of {model.years[row]} is not taken")
        return faults + [f"{name} is at a bound" for name in self.at_bounds(model)]


def starting_point(model: Model) -> np.ndarray:
    scales = Scales.of(model)
    return scales.scaled(model.central_values[scales.slots])


def evaluator(model: Model) -> Evaluate:
    def evaluate(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = value_and_gradient(model, scaled)
        return float(value), np.asarray(gradient)

    return evaluate


def fit_model(model: Model, start: np.ndarray | None = None) -> Fit:
    evaluate, start = evaluator(model), starting_point(model) if start is None else start
    if not _is_finite(*evaluate(start)):
        raise ModelError("", "the objective cannot be computed at the starting values", "Start r0 or b0 higher")
    return minimise(evaluate, start)


def minimise(evaluate: Evaluate, start: np.ndarray) -> Fit:
    """L-BFGS to get near, then Newton's method. The Hessian is from differences of exact gradients."""
    point = descend(evaluate, start)
    value, gradient = evaluate(point)
    for _ in range(8):
        fit = Fit(point, value, gradient, _hessian(evaluate, point))
        if fit.largest_gradient < LARGEST_GRADIENT / 100 or not np.isfinite(fit.hessian).all():
            break
        eigenvalues, vectors = np.linalg.eigh(fit.hessian)
        inverse = (vectors / np.maximum(np.abs(eigenvalues), 1e-6)) @ vectors.T  # downhill even off a minimum
        for _ in range(5):
            point, value, gradient = _line_search(evaluate, point, value, gradient, -inverse @ gradient)
        if point is fit.estimate:
            break
    return fit


def descend(evaluate: Evaluate, point: np.ndarray) -> np.ndarray:
    ceiling = abs(evaluate(point)[0]) * 10 + 1e6

    def guarded(trial: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = evaluate(trial)
        return (value, gradient) if _is_finite(value, gradient) else (ceiling, np.zeros_like(trial))

    options = {"maxiter": 5000, "maxfun": 7500, "maxcor": 30, "ftol": 1e-14, "gtol": 1e-3}
    for _ in range(5):  # a step into impossible values can stop it early, so it starts again
        with threadpool_limits(1):  # on matrices this small, threads only spin and starve the objective
            found = minimize(guarded, point, jac=True, method="L-BFGS-B", options=options)
        point = found.x
        if np.abs(found.jac).max() < 0.1 or found.nit == 0:
            break
    return point


def _is_finite(value: float, gradient: np.ndarray) -> bool:
    return bool(np.isfinite(value) and np.isfinite(gradient).all())


def _hessian(evaluate: Evaluate, point: np.ndarray) -> np.ndarray:
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    rows = np.array([evaluate(point + step)[1] - evaluate(point - step)[1] for step in steps])
    return (rows + rows.T) / (4 * _DIFFERENCE_STEP)


def _line_search(
    evaluate: Evaluate, point: np.ndarray, value: float, gradient: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    for halvings in range(20):
        trial = point + step / 2**halvings
        new_value, new_gradient = evaluate(trial)
        # Near the minimum the objective changes by less than its rounding, and the gradient decides.
        is_level = new_value < value + 1e-9 and np.abs(new_gradient).max() < np.abs(gradient).max()
        if _is_finite(new_value, new_gradient) and (new_value < value - 1e-9 or is_level):
            return trial, new_value, new_gradient
    return point, value, gradient
