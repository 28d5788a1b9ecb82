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
        self._seconds: dict[str, float] = {}  # for one replicate, by procedure and by family
        self._divides: dict[str, bool] = {}

    def seconds(self, piece: Piece, candidate: Candidate | None) -> float | None:
        """For one replicate. None for a procedure that could be costly, and has not been timed."""
        if candidate is None or not (candidate.code or "estimator" in candidate.document.table):
            return self._seconds.get(repr(piece.procedure), _USUAL_SECONDS)
        return self._seconds.get(repr(piece.procedure), self._seconds.get(_family(candidate)))

    def guess(self, piece: Piece, candidate: Candidate | None) -> float:
        return self.seconds(piece, candidate) or _USUAL_SECONDS

    def learn(self, piece: Piece, candidate: Candidate | None, seconds: float) -> None:
        self._seconds[repr(piece.procedure)] = seconds
        if candidate is not None:
            self._seconds[_family(candidate)] = seconds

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
        seconds = last.seconds / len(last.replicates)
        if len(trials) > 2 and len(last.replicates) > len(before.replicates):  # without the cost of a call
            seconds = max(last.seconds - before.seconds, 0) / (len(last.replicates) - len(before.replicates))
        scale = (task.world.last_year - first_year + 1) / (last_year - first_year + 1)
        self.learn(piece, candidate, max(seconds * scale, _USUAL_SECONDS))
        self._divides[repr(candidate.identity)] = agree = _agree(first, last) and _agree(before, last)
        if not agree and last.arrays is not None and seconds * scale * len(block) > 1:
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


def _family(candidate: Candidate) -> str:
    """The members of a grid cost about the same."""
    estimator = candidate.document.table.get("estimator")
    return repr([estimator.get("name") if isinstance(estimator, dict) else estimator, *candidate.code])
