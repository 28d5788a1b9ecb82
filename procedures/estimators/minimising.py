"""Levenberg-Marquardt within bounds, for many independent two-parameter problems at once.

Library optimisers take one problem at a time, or share a step length and a stopping rule between problems.
Here each has its own, so a replicate's fit is the same to the last bit in any block.
"""

from collections.abc import Callable

import numpy as np

MOST_ITERATIONS = 100
TOLERANCE = 1e-10  # on the fall in the objective that a full Newton step promises
LARGEST_STEP = 1.0
MOST_CORRECTIONS = 3
LARGEST_DAMPING = 1e10


def minimise(
    evaluate: Callable[[np.ndarray, np.ndarray], np.ndarray],
    start: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (2, problem) parameters found, the objective there, and whether each problem converged.

    `evaluate(problems, parameters)` gives six rows for those problems: value, gradient, and Hessian.
    """
    parameters = np.clip(start, lower, upper)
    active = np.arange(parameters.shape[1])
    state = evaluate(active, parameters)
    damping, converged = np.full(len(active), 1e-4), np.zeros(len(active), dtype=bool)
    corrected, corrections = parameters.copy(), np.zeros(len(active), dtype=int)
    for _ in range(MOST_ITERATIONS):
        here, current = parameters.take(active, axis=1), state.take(active, axis=1)
        low, high, gradient = lower[:, active], upper[:, active], current[1:3]
        free = ~(((here <= low) & (gradient > 0)) | ((here >= high) & (gradient < 0)))
        newton = _step(current, free, 1e-12)
        promised = -(gradient[0] * newton[0] + gradient[1] * newton[1]) / 2
        # Where no step however short goes downhill, rounding error has the last word.
        stalled = damping[active] > LARGEST_DAMPING
        converged[active] = (promised < TOLERANCE) | (stalled & (promised < 1e-3))
        going = np.flatnonzero(~converged[active] & ~stalled & np.isfinite(promised))
        if not len(going):
            break
        proposed = here + _step(current, free, damping[active])
        trial = np.clip(np.where(corrections[active] > 0, corrected[:, active], proposed), low, high)
        active, trial = active[going], trial.take(going, axis=1)
        tried = evaluate(active, trial)
        better = tried[0] < state[0, active]
        parameters[:, active[better]], state[:, active[better]] = trial[:, better], tried[:, better]
        # A straight step climbs the side of a curved valley. Before giving it up, slide back down in the
        # second parameter alone, if that promises a gain.
        slide = -tried[2] / tried[5]
        hopeful = tried[0] + tried[2] * slide < state[0, active]
        retry = ~better & hopeful & (corrections[active] < MOST_CORRECTIONS)
        corrected[:, active] = trial[0], trial[1] + np.clip(slide, -LARGEST_STEP, LARGEST_STEP)
        corrections[active] = np.where(retry, corrections[active] + 1, 0)
        damping[active] *= np.where(better, 0.1, np.where(retry, 1.0, 10.0))
    return parameters, state[0], converged


def _step(state: np.ndarray, free: np.ndarray, damping: np.ndarray | float) -> np.ndarray:
    """Solve (H + damping trace(H)) step = -gradient, leaving a parameter that is held at a bound alone."""
    first, second = state[1:3] * free
    ridge = damping * (state[3] + state[5])
    a, b, c = state[3] + ridge, state[4] * (free[0] & free[1]), state[5] + ridge
    step = np.stack([b * second - c * first, b * first - a * second]) / (a * c - b * b)
    return step / np.maximum(np.abs(step).max(axis=0) / LARGEST_STEP, 1.0)
