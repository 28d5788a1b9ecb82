"""Searches for the minimum of a model's objective: directly, and if that fails by an easier road."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from operating_models.compiling import to_numpy
from operating_models.errors import ModelError
from operating_models.fitting.minimising import Evaluate, curvature_along, descend, descend_rescaled, is_finite, polish
from operating_models.fitting.objective import Easing, Signs, value_and_gradient
from operating_models.fitting.outcome import Fit, starting_point
from operating_models.fitting.remedies import CLOSE_CATCHES, HELD_SD, with_estimated_f
from operating_models.observation.calibration import VANISHED_SD
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

Progress = Callable[[str, float], None]  # told what the search is doing, and each value of the objective
_HOPELESS_CURVATURE = 1e10  # beyond it no Hessian would count as positive definite
MOST_ESTIMATED = 5000
_LOOSE_ERROR = 10.0  # a standard error, on the optimiser's scale
_CLEARLY_LOWER = 1.0  # more than estimating F can change the objective
_LARGE_RISE = 10.0
_EASY_SD, _EASY_CATCH_PENALTIES = 0.3, (10.0, 200.0)


def evaluator(model: Model) -> Evaluate:
    return _Surface(model, Easing.none(model))


def carried_over(source: Model, estimate: np.ndarray, model: Model) -> np.ndarray:
    """A start for `model`, with the estimates of another wherever they share a parameter."""
    known, scales = Scales.of(source), Scales.of(model)
    estimates = dict(zip(known.names, known.natural(estimate), strict=True))
    starts = zip(scales.names, model.central_values[scales.slots], strict=True)
    with np.errstate(divide="ignore"):  # an estimate may lie on its bound
        return scales.scaled(np.array([estimates.get(name, start) for name, start in starts]))


def fit_model(model: Model, start: np.ndarray | None = None, progress: Progress | None = None) -> Fit:
    """The fit may be of a model with remedies: see `Fit.fitted`."""
    surface = _Surface(model, Easing.none(model), progress)
    best = None
    for fit in _attempts(surface, starting_point(model) if start is None else start):
        if fit is not None and (best is None or _is_better(model, fit, best)):
            best = fit
        if best is not None and not best.faults(model) and not _is_loose(best).any():
            break
    if best is None:
        cure = "Check that some fish can be caught in each year with a catch, and seen in each with an index or sample"
        raise ModelError("", "the objective cannot be computed at the starting values", cure)
    return best


def _attempts(surface: "_Surface", start: np.ndarray) -> Iterator[Fit | None]:
    """The cheapest first, and those of the model as it was written before those with a remedy."""
    model, direct = surface.model, None
    if model.settings.catch.estimated_f != CLOSE_CATCHES:
        yield (direct := _directly(surface, start))
    if direct and direct.is_level and (loose := _is_loose(direct)).any():
        # An early long step can strand a parameter on a plateau, such as a selectivity too steep to have a slope.
        again = replace(surface, stage="starting loose parameters again").holding(direct.held_up)
        yield (second := _from_near(again, np.where(loose, start, direct.estimate)))
        if not direct.faults(model) and not (second and second.objective < direct.objective - _CLEARLY_LOWER):
            return

    easier = model if model.settings.catch.estimated_f else with_estimated_f(model)
    if len(starting_point(easier)) > MOST_ESTIMATED:
        return
    eased = _by_stages(replace(surface, model=easier), carried_over(model, start, easier))
    if eased and easier is not model:
        if not direct or abs(direct.objective - eased.objective) > _CLEARLY_LOWER:  # else it has been tried
            back = replace(surface, stage="solving for F again").holding(eased.held_up)
            near = carried_over(easier, eased.estimate, model)
            # The catches differ by a fraction of a percent, so a large rise shows that solving for F is unstable.
            solved = _from_near(back, near) if back(near)[0] < eased.objective + _LARGE_RISE else None
            yield solved if solved and solved.objective < eased.objective + _CLEARLY_LOWER else None
        eased = replace(eased, estimated_f=True)
    yield eased


def _is_better(model: Model, fit: Fit, earlier: Fit) -> bool:
    """A minimum is not the answer if a search ended clearly below it. Of failures, one at rest shows the cause best."""
    is_comparable = fit.is_level and earlier.is_level and (fit.held_up == earlier.held_up).all()
    if is_comparable and abs(fit.objective - earlier.objective) > _CLEARLY_LOWER:
        return fit.objective < earlier.objective
    return (bool(fit.faults(model)), not fit.is_level) < (bool(earlier.faults(model)), not earlier.is_level)


def _is_loose(fit: Fit) -> np.ndarray:
    """(parameter,) whether the objective is nearly flat in it."""
    eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(fit.hessian))
    return vectors**2 @ (1 / np.maximum(eigenvalues, 1e-12)) > _LOOSE_ERROR**2


@dataclass(frozen=True)
class _Surface:
    """The objective and its gradient."""

    model: Model
    easing: Easing
    progress: Progress | None = None
    stage: str = "searching"

    def __call__(self, scaled: np.ndarray) -> tuple[float, np.ndarray]:
        (value, _), gradient = value_and_gradient(self.model, scaled, self.easing)
        if self.progress:
            self.progress(self.stage, float(value))
        return float(value), np.asarray(gradient)

    def signs(self, scaled: np.ndarray) -> Signs:
        return to_numpy(value_and_gradient(self.model, scaled, self.easing)[0][1])

    def holding(self, indices: np.ndarray) -> "_Surface":
        """With a floor under the sds of some indices, (index,) true or false."""
        return replace(self, easing=self.easing._replace(least_sd=np.where(indices, HELD_SD, self.easing.least_sd)))

    def vanished(self, scaled: np.ndarray) -> np.ndarray:
        """(index,) whether its sd has fallen to nothing."""
        return np.asarray((self.signs(scaled).sd < VANISHED_SD) & (self.easing.least_sd == VANISHED_SD))

    def finish(self, point: np.ndarray, rounds: int = 8) -> Fit:
        found = polish(self, point, rounds)
        signs = self.signs(found.estimate)
        has_no_floor = Easing.none(self.model).least_sd == VANISHED_SD
        held_up = np.asarray(has_no_floor & (signs.sd < self.easing.least_sd))
        return Fit(**vars(found), needs_more_f=np.asarray(signs.needs_more_f), held_up=held_up, estimated_f=False)


def _is_unstable(surface: _Surface, point: np.ndarray) -> bool:
    """Whether solving for F magnifies a small change in the parameters past all use."""
    is_solved = surface.model.settings.catch.estimated_f is None and not surface.signs(point).needs_more_f.any()
    return (
        is_solved and curvature_along(surface, point, np.ones_like(point) / np.sqrt(len(point))) > _HOPELESS_CURVATURE
    )


def _directly(surface: _Surface, start: np.ndarray) -> Fit | None:
    """L-BFGS to get near, then Newton's method. If an index's sd vanishes, it starts again with a floor under it."""
    if not is_finite(*surface(start)):
        return None
    steps = count(1)

    def gives_up(point: np.ndarray) -> bool:
        step = next(steps)
        has_vanished = step % 20 == 0 and bool(surface.vanished(point).any())
        return has_vanished or (step % 200 == 0 and _is_unstable(surface, point))

    point = descend(surface, start, gives_up=gives_up)
    if not surface.vanished(point).any():
        fit = surface.finish(point, rounds=1 if _is_unstable(surface, point) else 8)
        point = fit.estimate
        if not surface.vanished(point).any():
            return fit
    return _directly(replace(surface.holding(surface.vanished(point)), stage="holding up an index's sd"), start)


def _by_stages(surface: _Surface, start: np.ndarray) -> Fit | None:
    """For a model that estimates F. The catches and indices count for little at first, which smooths the objective."""
    surface = replace(surface, stage="estimating F, by stages")
    penalty = (surface.model.settings.catch.estimated_f or CLOSE_CATCHES).catch_penalty
    easy = [
        replace(surface, easing=Easing(np.array(min(each / penalty, 1)), np.maximum(surface.easing.least_sd, least)))
        for each, least in zip(_EASY_CATCH_PENALTIES, (_EASY_SD, HELD_SD), strict=True)
    ]
    if not is_finite(*easy[0](start)):
        return None
    point = descend(easy[0], start, steps=40)
    for stage in easy:
        point = descend_rescaled(stage, point)
    # An sd that is under the last floor may yet have a minimum of its own.
    while (vanished := surface.vanished(reached := descend_rescaled(surface, point))).any():
        surface = surface.holding(vanished)
    return surface.finish(reached)


def _from_near(surface: _Surface, start: np.ndarray) -> Fit | None:
    """The minimum beside `start`, if there is a usable one."""
    if not is_finite(*surface(start)) or _is_unstable(surface, start):
        return None
    fit = surface.finish(descend_rescaled(surface, start, rounds=4), rounds=4)
    return None if surface.vanished(fit.estimate).any() else fit
