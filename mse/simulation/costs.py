"""How long each procedure takes, and whether its blocks may be cut into shares.

Timing decides only how the work is cut. That changes no number, since a replicate never depends on its neighbours.
The built-in procedures are tested for that. A user's code is tried before it is first cut, and left whole if it fails.
"""

from dataclasses import replace

import numpy as np

from mse.progress import say
from mse.simulation.tasks import Done, Piece, Task, pieces_of
from mse.study.candidate import Candidate

_USUAL_SECONDS = 5e-5  # for one replicate of a plain rule
_TRIAL_DECISIONS = 4
_TRIAL_SIZES = (2, 8, 160)  # the first also loads and compiles whatever the code needs
_MEASURABLE_SECONDS = 0.1


class Costs:
    """Kept through a command, so that a search learns them once."""

    def __init__(self) -> None:
        # By procedure and by family: the latest seconds of a call, for each number of replicates.
        self._timings: dict[str, dict[int, float]] = {}
        self._divides: dict[str, bool] = {}

    def _timed(self, piece: Piece, candidate: Candidate | None) -> dict[int, float]:
        timings = self._timings.get(repr(piece.procedure), {})
        return timings if timings or not _may_be_costly(candidate) else self._timings.get(_family(candidate), {})

    def seconds(self, piece: Piece, candidate: Candidate | None) -> float | None:
        """For one replicate, with its part of the fixed cost. None for what may be costly, and has not been timed."""
        rates = [seconds / count for count, seconds in self._timed(piece, candidate).items()]
        return min(rates, default=None if _may_be_costly(candidate) else _USUAL_SECONDS)

    def fixed_seconds(self, piece: Piece, candidate: Candidate) -> float:
        """What a share costs however few its replicates. Until two sizes show otherwise, that may be all its time."""
        timings = sorted(self._timed(piece, candidate).items()) or [(1, 0.0)]
        (few, short), (many, long) = timings[0], timings[-1]
        return short if many < 2 * few else min(max((short * many - long * few) / (many - few), 0.0), short)

    def guess(self, piece: Piece, candidate: Candidate | None) -> float:
        return self.seconds(piece, candidate) or _USUAL_SECONDS

    def learn(self, piece: Piece, candidate: Candidate | None, replicates: int, seconds: float) -> None:
        for key in {repr(piece.procedure), _family(candidate)}:
            self._timings.setdefault(key, {})[replicates] = seconds

    def keep_whole(self, candidate: Candidate) -> None:
        self._divides[repr(candidate.identity)] = False

    def is_kept_whole(self, candidate: Candidate) -> bool:
        return self._divides.get(repr(candidate.identity)) is False

    def divides(self, task: Task, piece: Piece, candidate: Candidate) -> bool:
        if candidate.code and repr(candidate.identity) not in self._divides:
            self.try_out(task, piece, candidate)
        return not self.is_kept_whole(candidate)

    def try_out(self, task: Task, piece: Piece, candidate: Candidate) -> None:
        """Runs a few decisions of a few replicates, alone and among others, to time the code and to compare them."""
        schedule, block = task.schedule, piece.replicates
        first_year = schedule.last_historical_year + 1
        reach = schedule.data_lag + (_TRIAL_DECISIONS - 1) * schedule.interval
        last_year = min(task.world.last_year, schedule.first_decision_year + reach - 1)
        trials: list[Done] = []
        for size in _TRIAL_SIZES:
            if len(trials) < 2 or trials[-1].seconds < _MEASURABLE_SECONDS:
                replicates = block[1 : size + 1] if trials else block[2 : size + 2]  # so their positions differ too
                world = replace(task.world, replicates=replicates or block[-1:], last_year=last_year)
                part = replace(task, world=world, pieces=((piece, candidate),), detailed=False, keeps_world=False)
                trials += pieces_of(replace(part, tally=None))
        first, *_, before, last = trials[0], *trials
        scale = (task.world.last_year - first_year + 1) / (last_year - first_year + 1)
        for trial in trials[1:]:
            self.learn(piece, candidate, len(trial.replicates), scale * trial.seconds)
        self._divides[repr(candidate.identity)] = agree = _agree(first, last) and _agree(before, last)
        if not agree and last.arrays is not None and self.guess(piece, candidate) * len(block) > 1:
            say(
                f"{piece.procedure} gives a replicate other advice when it has other neighbours, so its blocks cannot "
                "be shared out. Look for a sum or matrix product across replicates, or random numbers of its own."
            )


def _agree(few: Done, more: Done) -> bool:
    if few.arrays is None or more.arrays is None:
        return False
    rows = slice(few.replicates.start - more.replicates.start, few.replicates.stop - more.replicates.start)
    compared = [name for name in few.arrays if name in ("tac", "events") or name.startswith("advised_")]
    return all(np.array_equal(few.arrays[name], more.arrays[name][rows], equal_nan=True) for name in compared)


def _may_be_costly(candidate: Candidate | None) -> bool:
    return candidate is not None and bool(candidate.code or "estimator" in candidate.document.table)


def _family(candidate: Candidate | None) -> str:
    """The members of a grid cost about the same."""
    if candidate is None:
        return repr(None)
    estimator = candidate.document.table.get("estimator")
    return repr([estimator.get("name") if isinstance(estimator, dict) else estimator, *candidate.code])
