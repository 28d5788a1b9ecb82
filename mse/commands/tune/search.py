"""The search itself. Every trial meets the same futures, so the statistic is a fixed function of the parameters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from scipy.optimize import brentq, differential_evolution, minimize_scalar

from mse.commands.tune.settings import Goal
from mse.errors import InputError
from mse.files.display import format_exact
from mse.simulation.assembly import bytes_needed
from mse.simulation.simulator import Simulator, fallback_share
from mse.statistics import Summary, evaluate
from mse.statistics.monte_carlo import Estimate
from mse.statistics.objectives import Judgement, Verdict
from mse.study.study import Study

Point = tuple[float, ...]
_SCAN = 9
_POPULATION = 10  # for each parameter
_SETTLED = 0.02  # relative to the statistic
_BATCH_BYTES = 3e8


@dataclass
class Trials:
    """One procedure's trials on one seed."""

    goal: Goal
    procedure: str
    simulator: Simulator
    seed: int
    searching: bool = False  # with any stand-in for the estimator
    verdicts: dict[Point, list[Verdict]] = field(default_factory=dict)  # the statistic, then each limit
    judgements: list[Judgement] = field(default_factory=list)  # what those verdicts are of
    fallbacks: dict[Point, float] = field(default_factory=dict)  # share of replicates
    catches: dict[Point, Estimate] = field(default_factory=dict)  # mean catch, or landings where fleets discard

    @property
    def _study(self) -> Study:
        study = self.goal.study
        settings = study.settings.model_copy(update={"seed": self.seed})
        return replace(study, settings=settings, evaluation=self.goal.evaluation)

    def review(self, point: Point) -> Summary:
        """One trial, with the cautions, and the study's own objectives, which a target takes no notice of."""
        goal, own = self.goal, self.goal.study.evaluation
        evaluation = own.model_copy(update={"statistics": own.entries | goal.evaluation.entries})
        procedures = {self.procedure: goal.candidate(self.procedure, point, self.searching)}
        dataset = self.simulator.simulate(replace(self._study, procedures=procedures, evaluation=evaluation))
        self._record(dataset, {self.procedure: point})
        only = goal.statistics | {objective.statistic for objective in own.objectives}
        return evaluate(self.simulator.prepared.with_history(dataset), evaluation, self._study.folder, only=only)

    def run(self, points: Iterable[Sequence[float]]) -> list[Point]:
        """Tries those that are new, and returns all as they are stored."""
        goal, study, rounded = self.goal, self._study, [self.goal.rounded(point) for point in points]
        new = [point for point in dict.fromkeys(rounded) if point not in self.verdicts]
        each = bytes_needed(replace(study, procedures={self.procedure: study.procedures[self.procedure]}))[0]
        size = max(int(_BATCH_BYTES / each), 1)
        for batch in (new[first : first + size] for first in range(0, len(new), size)):
            names = {f"{self.procedure} at {', '.join(map(repr, point))}": point for point in batch}
            candidates = {name: goal.candidate(self.procedure, point, self.searching) for name, point in names.items()}
            dataset = self.simulator.simulate(replace(study, procedures=candidates))
            self._record(dataset, names)
        return rounded

    def _record(self, dataset: xr.Dataset, names: dict[str, Point]) -> None:
        goal = self.goal
        summary = evaluate(dataset, goal.evaluation, goal.study.folder, only=goal.statistics, quick=True)
        self.judgements = summary.judgements
        for position, (name, point) in enumerate(names.items()):
            self.verdicts[point] = [judgement.verdicts[name] for judgement in self.judgements]
            self.catches[point] = summary.estimate(summary.design.yield_statistic, name)
            self.fallbacks[point] = fallback_share(dataset, position)

    def estimate(self, point: Point) -> Estimate:
        return self.verdicts[point][0].estimate

    def values(self, objective: int) -> np.ndarray:
        return np.array([verdicts[objective].estimate.value for verdicts in self.verdicts.values()])

    def reach(self, objective: int) -> str:
        values, statistic = self.values(objective), self.judgements[objective].statistic
        return f"{statistic.name} runs from {statistic.show(values.min())} to {statistic.show(values.max())}"

    def refusal(self, key: str, cause: str, cure: str) -> InputError:
        """Where a statistic has lost its baseline, no other target or bounds would help."""
        summary = self.review(next(iter(self.verdicts)))
        if any(summary.baseless[each.statistic.name] for each in self.judgements):
            cure = " ".join(summary.cautions_by_kind.get("vanished", [cure]))
        return self.goal.study.document.error(key, cause, cure)


def meet_target(trials: Trials, target: float) -> tuple[Point, list[str]]:
    """A scan brackets the target, and Brent's method closes in. Also returns any warnings."""
    ((key, bounds),) = trials.goal.settings.parameters.items()

    def miss(value: float) -> float:
        estimate = trials.estimate(*trials.run([[value]]))
        near = max(0.02 * np.nan_to_num(estimate.standard_error, posinf=0), 1e-7 * abs(target))
        return 0.0 if abs(estimate.value - target) <= near else float(np.nan_to_num(estimate.value - target))

    scan = [value for (value,) in dict.fromkeys(trials.run(np.linspace(bounds.low, bounds.high, _SCAN)[:, None]))]
    misses = np.array([miss(value) for value in scan])
    if abs(np.sign(misses).sum()) == len(scan) and 0 < (nearest := np.abs(misses).argmin()) < len(scan) - 1:
        # The target may lie on a peak between two points of the scan.
        around, side = (scan[nearest - 1], scan[nearest + 1]), np.sign(misses[0])
        minimize_scalar(lambda value: side * miss(value), bounds=around, options={"maxiter": 12})
        scan = sorted(value for (value,) in trials.verdicts)
    signs = np.sign([miss(value) for value in scan])
    crossings = np.flatnonzero(signs[:-1] * signs[1:] <= 0)
    if not len(crossings):
        cause = (
            f"{trials.goal.statistic.show_exactly(target)} is out of reach for {trials.procedure}: with {key} from "
            f"{format_exact(bounds.low)} to {format_exact(bounds.high)}, {trials.reach(0)}"
        )
        if share := min(trials.fallbacks.values()):
            cause += f", and it gives no valid advice at some decision in {share:.0%} of futures"
        raise trials.refusal("tune.target", cause, "Choose a target in that range, or widen the bounds")
    low, high = scan[crossings[0]], scan[crossings[0] + 1]
    brentq(miss, low, high, xtol=0.5 if bounds.whole else 1e-7 * (high - low), maxiter=40, disp=False)
    best = min((point for point in trials.verdicts if low <= point[0] <= high), key=lambda point: abs(miss(*point)))

    warnings = []
    if len(crossings) - np.count_nonzero(signs[1:-1] == 0) > 1 or np.count_nonzero(signs == 0) > 1:
        warnings.append(f"{trials.procedure} meets the target at more than one value of {key}; this is the lowest.")
    if abs(miss(*best)) > max(np.nan_to_num(trials.estimate(best).standard_error), 1e-4 * abs(target)):
        warnings.append(
            f"Under {trials.procedure} the statistic jumps past the target; this value of {key} comes nearest."
        )
    return best, warnings


def best_within_limits(trials: Trials) -> tuple[Point, list[str]]:
    """Differential evolution, which only compares trials and so does not mind a statistic that moves in steps."""
    goal, bounds = trials.goal, list(trials.goal.settings.parameters.values())
    sign = -1 if goal.statistic.better == "higher" else 1
    middle = trials.estimate(*trials.run([[(each.low + each.high) / 2 for each in bounds]])).value
    scale = abs(middle) if 0 < abs(middle) < np.inf else 1.0

    def badness(point: Point) -> float:
        """Under 2 for a trial that keeps every limit, and over 2 for one that does not."""
        aim, *limits = trials.verdicts[point]
        excess = sum(
            max(-judgement.margin(verdict.estimate.value), 0) / (abs(judgement.threshold) or 1)
            for judgement, verdict in zip(trials.judgements[1:], limits, strict=True)
        )
        return 2 + float(np.arctan(excess)) if excess > 0 else float(np.arctan(sign * aim.estimate.value / scale))

    def is_valid(point: Point) -> bool:
        try:
            return bool(goal.candidate(trials.procedure, point))
        except InputError:
            return False

    def score(points: np.ndarray) -> list[float]:
        rounded = [goal.rounded(point) for point in points]
        trials.run([point for point in rounded if is_valid(point)])
        return [badness(point) if point in trials.verdicts else 4.0 for point in rounded]

    search = differential_evolution(
        lambda points: score(points.T),
        [(each.low, each.high) for each in bounds],
        popsize=_POPULATION,
        maxiter=goal.settings.trials // _POPULATION - 1,
        tol=0,
        atol=1e-5,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=trials.seed,
    )
    best = min(trials.verdicts, key=badness)
    if badness(best) >= 2:
        reach = "; ".join(trials.reach(number) for number in range(1, len(trials.judgements)))
        cause = f"no trial of {trials.procedure} keeps all the limits: {reach}"
        raise trials.refusal("tune.limits", cause, "Ease a limit, or widen the bounds")
    doubts = [
        f"The best {key} of {trials.procedure} is at the edge of its range, so a wider range may do better."
        for key, value, each in zip(goal.settings.parameters, best, bounds, strict=True)
        if min(value - each.low, each.high - value) < 0.01 * (each.high - each.low)
    ]
    # A search that has settled ends with most of its population about as good as its best.
    typical = np.median(search.population_energies)
    if typical >= 2 or abs(np.tan(typical) - np.tan(search.fun)) > _SETTLED * max(abs(np.tan(search.fun)), 1):
        doubts.append(f"The search for {trials.procedure} had not settled, so more `trials` may do better.")
    return best, doubts
