"""Levenberg-Marquardt within bounds, for many independent small problems at once.

Library optimisers take one problem at a time, or share a step length and a stopping rule between problems.
Here each has its own, so a replicate's fit is the same to the last bit in any block.
"""

from collections.abc import Callable

import numpy as np

from procedures.series import ordered_sum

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
    negligible: float = 0.0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (parameter, problem) values found, the objective there, and whether each problem converged.

    `evaluate(problems, parameters)` gives rows for those problems: value, gradient, and the Hessian's upper half.
    A search that runs out of steps has still converged if its last fifth gained less than `negligible`.
    """
    parameters = np.clip(start, lower, upper)
    count, active = len(parameters), np.arange(parameters.shape[1])
    state = evaluate(active, parameters)
    damping, converged = np.full(len(active), 1e-4), np.zeros(len(active), dtype=bool)
    corrected, corrections = parameters.copy(), np.zeros(len(active), dtype=int)
    for iteration in range(MOST_ITERATIONS):
        if iteration == MOST_ITERATIONS * 4 // 5:
            near_the_end = state[0].copy()
        here, current = parameters.take(active, axis=1), state.take(active, axis=1)
        low, high, gradient = lower[:, active], upper[:, active], current[1 : count + 1]
        free = ~(((here <= low) & (gradient > 0)) | ((here >= high) & (gradient < 0)))
        newton = _step(current, free, 1e-12)
        promised = -ordered_sum(gradient * newton) / 2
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
        # last parameter alone, if that promises a gain.
        slide = -tried[count] / tried[-1]
        hopeful = tried[0] + tried[count] * slide < state[0, active]
        retry = ~better & hopeful & (corrections[active] < MOST_CORRECTIONS)
        corrected[:, active] = *trial[:-1], trial[-1] + np.clip(slide, -LARGEST_STEP, LARGEST_STEP)
        corrections[active] = np.where(retry, corrections[active] + 1, 0)
        damping[active] *= np.where(better, 0.1, np.where(retry, 1.0, 10.0))
    else:
        converged[active] = near_the_end[active] - state[0, active] < negligible
    return parameters, state[0], converged


def _step(state: np.ndarray, free: np.ndarray, damping: np.ndarray | float) -> np.ndarray:
    """Solve (H + damping trace(H)) step = -gradient, leaving a parameter that is held at a bound alone."""
    count = len(free)
    rows, columns = np.triu_indices(count)
    system = np.empty((count, count + 1, free.shape[1]))
    system[rows, columns] = system[columns, rows] = state[count + 1 :] * (free[rows] & free[columns])
    diagonal = state[count + 1 :][rows == columns]
    system[range(count), range(count)] = diagonal + damping * ordered_sum(diagonal)
    system[:, count] = -state[1 : count + 1] * free
    for pivot in range(count):  # written out, since a library's solver stops all problems for one that is singular
        scaled = system[pivot] / system[pivot, pivot]
        system -= system[:, pivot, None] * scaled
        system[pivot] = scaled
    step = system[:, count]
    return step / np.maximum(np.abs(step).max(axis=0) / LARGEST_STEP, 1.0)
