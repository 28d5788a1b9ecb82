"""Whether each procedure meets each objective, given the Monte Carlo error."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import InputError, suggest
from mse.files.display import format_exact
from mse.statistics.catalogue import CATALOGUE
from mse.statistics.definitions import Statistic
from mse.statistics.design import POOLED, ROBUSTNESS, WORST, Design
from mse.statistics.futures import ROUNDING
from mse.statistics.monte_carlo import TAIL, Estimate, Sample, Z, effective_replicates, worst_of
from mse.statistics.settings import Objective

PASS, FAIL, TOO_CLOSE = "pass", "fail", "too close to call"


@dataclass(frozen=True)
class Verdict:
    outcome: str  # PASS, FAIL or TOO_CLOSE
    estimate: Estimate
    replicates_needed: int | None  # if too close to call, and more replicates could settle it


@dataclass(frozen=True)
class Judgement:
    """One objective, and how every procedure fares."""

    name: str
    statistic: Statistic
    threshold: float
    at_least: bool
    over: str
    verdicts: dict[str, Verdict]  # by procedure
    is_unfounded: bool = False  # whether it rests on a baseline that was lost, and so fails whatever its value

    def margin(self, value: Any) -> Any:
        """How far a value, or each of an array of them, is on the passing side of the threshold."""
        margin = _margin(value, self.threshold, self.at_least)
        return -1 - np.abs(margin) if self.is_unfounded else margin

    @property
    def bound(self) -> str:
        return f"at {'least' if self.at_least else 'most'} {self.statistic.show_exactly(self.threshold)}"

    @property
    def requirement(self) -> str:
        return _requirement(self.statistic.name, self.at_least, self.threshold, self.over)

    @property
    def in_words(self) -> str:
        return f"{self.statistic.label}: {self.bound}{_where(self.over)}"

    @property
    def label(self) -> str:
        """The name that the study gave it, or else its statistic's title."""
        return self.statistic.label + _where(self.over) if self.name == self.requirement else self.name

    @property
    def phrase(self) -> str:
        """The label within a sentence."""
        return f"the {self.statistic.phrase}{_where(self.over)}" if self.name == self.requirement else self.name


def check_objectives(objectives: Sequence[Objective], statistics: Mapping[str, Statistic]) -> None:
    for number, objective in enumerate(objectives, 1):
        place, name = f"objectives[{number}]", objective.statistic
        if name not in statistics:
            cure = suggest(name, [*statistics, *CATALOGUE])
            raise InputError(f"there is no statistic '{name}'", cure, place=f"{place}.statistic")
        if (objective.at_least is None) == (objective.at_most is None):
            cure = "Give one; a range is two objectives"
            raise InputError("an objective needs either 'at_least' or 'at_most'", cure, place=place)
        if statistics[name].is_probability and not 0 <= _threshold(objective) <= 1:
            raise InputError(f"{name} is a probability, from 0 to 1", "Write 60% as 0.6", place=place)


def judge(
    objective: Objective,
    statistic: Statistic,
    samples: Mapping[str, Sample],
    design: Design,
    baseless: Collection[str] = (),
) -> Judgement:
    """`samples` holds the statistic pooled and by model. In the `baseless` models it lost its baseline."""
    at_least, threshold = objective.at_least is not None, _threshold(objective)
    # A built-in statistic counts such years as bad, which is cautious unless the objective asks for bad values.
    is_cautious = not statistic.is_own and at_least == (statistic.better == "higher")
    is_unfounded = not is_cautious and any(model in baseless for model in design.members(objective.over))
    scopes = [POOLED] if objective.over == POOLED else design.members(objective.over)
    estimates = np.array([samples[scope].estimates for scope in scopes])
    worst, _ = worst_of(estimates, "higher" if at_least else "lower")
    verdicts = {}
    for position, procedure in enumerate(design.procedures):
        estimate = Estimate(*worst[position].tolist())
        outcome, needed = FAIL if is_unfounded else outcome_of(estimate, threshold, at_least), None
        if outcome == TOO_CLOSE and design.replicates > 1:
            by_model = [Estimate(*row) for row in estimates[:, position].tolist()]
            needed = _replicates_needed(by_model, threshold, at_least, statistic, design.replicates)
        verdicts[procedure] = Verdict(outcome, estimate, needed)
    name = objective.name or _requirement(statistic.name, at_least, threshold, objective.over)
    return Judgement(name, statistic, threshold, at_least, objective.over, verdicts, is_unfounded)


def outcome_of(estimate: Estimate, threshold: float, at_least: bool) -> str:
    """A pass or a fail needs the whole 95% interval on one side of the threshold."""
    margins = [_margin(end, threshold, at_least) for end in (estimate.lower, estimate.upper)]
    if all(margin >= 0 for margin in margins):
        return PASS
    return FAIL if all(margin < 0 for margin in margins) else TOO_CLOSE


def _margin(value: Any, threshold: float, at_least: bool) -> Any:
    rounding = ROUNDING * abs(threshold)  # so that a constant catch of 800 meets "at least 800"
    return (1 if at_least else -1) * (value - threshold) + rounding


def overall(outcomes: Sequence[str]) -> str:
    return FAIL if FAIL in outcomes else TOO_CLOSE if TOO_CLOSE in outcomes else PASS


def joint_need(undecided: Iterable[tuple[float, float]]) -> float:
    """Replicates to settle several verdicts, from their needs and margins. One settles a fail; a pass needs all."""
    needs = list(undecided)
    failing = [need for need, margin in needs if margin < 0]
    return min(failing) if failing else max(need for need, _ in needs)


def dominating(judgements: Sequence[Judgement], design: Design, catch: np.ndarray) -> dict[str, list[str]]:
    """For each procedure, those that are no worse on any objective or on `catch`, and better on one.

    Without the catch, a closed fishery would beat every rule. A perfect-information policy cannot be adopted,
    so it beats nothing.
    """
    scores = np.array(
        [
            [(1 if one.at_least else -1) * one.verdicts[name].estimate.value for one in judgements]
            for name in design.procedures
        ]
    )
    if judgements:
        scores = np.column_stack([scores, catch])
    beaten_by = {}
    for name, own in zip(design.procedures, scores, strict=True):
        level = np.isclose(scores, own, rtol=ROUNDING, atol=0)
        ahead = (scores > own) & ~level
        beats = (ahead | level).all(axis=1) & ahead.any(axis=1) & ~design.perfect_information
        beaten_by[name] = [design.procedures[other] for other in np.flatnonzero(beats)]
    return beaten_by


def _replicates_needed(
    by_model: list[Estimate], threshold: float, at_least: bool, statistic: Statistic, replicates: int
) -> int | None:
    """The replicates at which the interval would clear the threshold, if the values stayed as they are."""
    undecided = [one for one in by_model if outcome_of(one, threshold, at_least) == TOO_CLOSE]
    needed = joint_need(
        (_to_settle(one, threshold, statistic, replicates), _margin(one.value, threshold, at_least))
        for one in undecided
    )
    if not math.isfinite(needed):
        return None
    needed = max(needed, replicates + 1)
    step = 10 ** max(0, math.floor(math.log10(needed)) - 1)  # two figures are all that it deserves
    return math.ceil(needed / step) * step


def _to_settle(estimate: Estimate, threshold: float, statistic: Statistic, replicates: int) -> float:
    gap = abs(estimate.value - threshold)
    if not 0 < gap < math.inf:
        return math.inf
    rising = threshold > estimate.value
    if statistic.is_probability:
        trials = effective_replicates(np.array(estimate.value), np.array(estimate.standard_error), replicates)
        wilson = Z**2 * threshold * (1 - threshold) / gap**2 * replicates / float(trials)
        room = threshold if rising else 1 - threshold
        return max(wilson, Z**2 * (1 - room) / room)
    reach = abs((estimate.upper if rising else estimate.lower) - estimate.value)
    if math.isinf(reach) and statistic.quantile is not None:
        to_bound = math.log(TAIL) / math.log(statistic.quantile if rising else 1 - statistic.quantile)
        if to_bound >= replicates:
            return max(to_bound, replicates * (Z * estimate.standard_error / gap) ** 2)
    return replicates * (reach / gap) ** 2


def _threshold(objective: Objective) -> float:
    threshold = objective.at_most if objective.at_least is None else objective.at_least
    assert threshold is not None
    return threshold


def _requirement(statistic: str, at_least: bool, threshold: float, over: str) -> str:
    return f"{statistic} at {'least' if at_least else 'most'} {format_exact(threshold)}{_where(over)}"


def _where(over: str) -> str:
    sets = {POOLED: "", WORST: " in every reference model", ROBUSTNESS: " in every robustness model"}
    return sets.get(over, f" in {over}")
