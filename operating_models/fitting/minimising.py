"""Minimises any smooth function whose gradient is exact. The Hessian is from differences of gradients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

LARGEST_GRADIENT = 1e-4
_DIFFERENCE_STEP = 1e-5
_LEAST_CURVATURE = 0.1  # in rescaling, so that a step along a flat direction stays short
_THREADS = ThreadpoolController()
Evaluate = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclass(frozen=True)
class Minimum:
    """Where a search ended, which may not be a minimum. Arrays are over the parameters."""

    estimate: np.ndarray
    objective: float
    gradient: np.ndarray
    hessian: np.ndarray

    @property
    def largest_gradient(self) -> float:
        return float(np.abs(self.gradient).max())

    @property
    def is_level(self) -> bool:
        return self.largest_gradient < LARGEST_GRADIENT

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


def is_finite(value: float, gradient: np.ndarray) -> bool:
    return bool(np.isfinite(value) and np.isfinite(gradient).all())


def descend(
    evaluate: Evaluate, point: np.ndarray, steps: int = 5000, gives_up: Callable[[np.ndarray], bool] | None = None
) -> np.ndarray:
    """By L-BFGS. `gives_up` is asked after each step."""
    ceiling, gave_up = abs(evaluate(point)[0]) * 10 + 1e6, False

    def guarded(trial: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = evaluate(trial)
        return (value, gradient) if is_finite(value, gradient) else (ceiling, np.zeros_like(trial))

    def after_step(reached: np.ndarray) -> None:
        nonlocal gave_up
        if gave_up := gives_up is not None and gives_up(reached):
            raise StopIteration

    options = {"maxiter": steps, "maxfun": steps * 3 // 2, "maxcor": 30, "ftol": 1e-14, "gtol": 1e-3}
    for _ in range(5):  # a step into impossible values can stop it early, so it starts again
        with _THREADS.limit(limits=1):  # on matrices this small, threads only spin and starve the objective
            found = minimize(guarded, point, jac=True, method="L-BFGS-B", options=options, callback=after_step)
        point = found.x
        if np.abs(found.jac).max() < 0.1 or found.nit == 0 or gave_up:
            break
    return point


def descend_rescaled(
    evaluate: Evaluate, point: np.ndarray, hessian: np.ndarray | None = None, rounds: int = 10
) -> np.ndarray:
    """By L-BFGS on axes along which the Hessian is the identity, for narrow valleys. Each round takes new axes."""
    for _ in range(rounds):
        hessian = _hessian(evaluate, point, central=False) if hessian is None else hessian
        if not np.isfinite(hessian).all():
            break
        eigenvalues, vectors = np.linalg.eigh(hessian)
        axes = vectors / np.sqrt(np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE))

        def along_axes(
            step: np.ndarray, origin: np.ndarray = point, axes: np.ndarray = axes
        ) -> tuple[float, np.ndarray]:
            value, gradient = evaluate(origin + axes @ step)
            return value, gradient @ axes

        step = descend(along_axes, np.zeros(len(point)), steps=30)
        point, hessian = point + axes @ step, None
        if np.abs(evaluate(point)[1] @ axes).max() < 0.01 or not step.any():
            break
    return point


def polish(evaluate: Evaluate, point: np.ndarray, rounds: int = 8) -> Minimum:
    """By Newton's method, from near a minimum."""
    value, gradient = evaluate(point)
    for rounds_left in reversed(range(rounds)):
        found = Minimum(point, value, gradient, _hessian(evaluate, point))
        if found.largest_gradient < LARGEST_GRADIENT / 100 or not np.isfinite(found.hessian).all() or not rounds_left:
            break
        eigenvalues, vectors = np.linalg.eigh(found.hessian)
        inverse = (vectors / np.maximum(np.abs(eigenvalues), 1e-6)) @ vectors.T  # downhill even off a minimum
        for _ in range(5):
            before = point
            point, value, gradient = _line_search(evaluate, point, value, gradient, -inverse @ gradient)
            if point is before:
                break
        if point is found.estimate:
            break
    return found


def curvature_along(evaluate: Evaluate, point: np.ndarray, direction: np.ndarray) -> float:
    """The largest change in the gradient for a unit step, measured over a very short one."""
    step = 1e-9
    return float(np.abs(evaluate(point + step * direction)[1] - evaluate(point)[1]).max() / step)


def _hessian(evaluate: Evaluate, point: np.ndarray, *, central: bool = True) -> np.ndarray:
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    behind = np.array([evaluate(point - step)[1] for step in steps]) if central else evaluate(point)[1]
    rows = (np.array([evaluate(point + step)[1] for step in steps]) - behind) / (_DIFFERENCE_STEP * (1 + central))
    return (rows + rows.T) / 2


def _line_search(
    evaluate: Evaluate, point: np.ndarray, value: float, gradient: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    for halvings in range(20):
        trial = point + step / 2**halvings
        new_value, new_gradient = evaluate(trial)
        # Near the minimum the objective changes by less than its rounding, and the gradient decides.
        is_level = new_value < value + 1e-9 and np.abs(new_gradient).max() < np.abs(gradient).max()
        if is_finite(new_value, new_gradient) and (new_value < value - 1e-9 or is_level):
            return trial, new_value, new_gradient
    return point, value, gradient
