"""What is left to compute, and in what portions.

Cheap pieces go out whole and together. A costly one goes out in shares of some seconds each, which grow smaller
towards the end, as far as their fixed cost allows, so that the workers finish together. Finished shares are stored,
and joined into the piece.
"""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from mse.files.user_code.records import state_of
from mse.progress import say
from mse.simulation.closed_loop import Arrays
from mse.simulation.costs import Costs
from mse.simulation.joining import join
from mse.simulation.store import Store
from mse.simulation.tasks import Done, Piece, Task, divide, records_in
from mse.study.candidate import Candidate
from operating_models.futures.future import BLOCK
from operating_models.observation.sampling import composition_bins

LONGEST_SHARE = 20.0  # seconds
SHORTEST_SHARE = 1.0  # below this, setting a share up takes a noticeable part of its time
PATIENCE = 30.0  # with a piece that was thought to be cheap
LARGEST_SHARE = 5e8  # bytes of simulated compositions
_FEWEST_REPLICATES = 2
_FIRST_SHARE = 40  # replicates, to time an estimator
_LARGEST_FIXED_PART = 0.1  # of a share's time, unless a worker would otherwise be idle
_YEARS_PER_TASK = 1000  # procedure-years; about 50 MB of results


@dataclass
class _Shared:
    task: Task  # of this piece alone
    left: list[range]  # not yet handed out
    shares: dict[range, Arrays] = field(default_factory=dict)


class WorkQueue:
    def __init__(self, costs: Costs, store: Store | None) -> None:
        self._costs, self._store, self._state = costs, store, cache(state_of)
        self._tasks: deque[Task] = deque()
        self._task_of: dict[Piece, Task] = {}
        self._shared: dict[Piece, _Shared] = {}
        self._examples: dict[str | None, tuple[Piece, Candidate | None]] = {}  # by procedure, as the counts are
        self._wanted: Counter[str | None] = Counter()  # replicates
        self._finished: Counter[str | None] = Counter()
        self._under_way: dict[tuple[Piece, range], float] = {}  # when each share was handed out
        self._unknown: set[str] = set()
        self._begun_again: set[Piece] = set()  # as a whole, so that its other shares no longer count

    def fill(self, tasks: Sequence[Task], workers: int) -> Iterator[tuple[Piece, Arrays]]:
        """Yields the stored pieces that are still right, and queues the rest."""
        stored, left, reused = defaultdict(list), [], 0
        for key in self._store.contents() if self._store else ():
            stored[key.partition("-")[0]].append(key)
        for task in tasks:
            pieces = []
            for piece, candidate in task.pieces:
                shares = dict(self._stored_shares(piece, candidate, stored[piece.key]))
                if sum(map(len, shares)) == len(piece.replicates):
                    reused += 1
                    yield piece, self._joined(piece, shares)
                    continue
                self._examples[piece.procedure], self._task_of[piece] = (piece, candidate), task
                self._wanted[piece.procedure] += len(piece.replicates) - sum(map(len, shares))
                if shares:
                    self._share_out(piece, shares)
                else:
                    pieces.append((piece, candidate))
            left += [replace(task, pieces=tuple(pieces))] * bool(pieces)
        if left:
            years = left[0].world.last_year - left[0].schedule.last_historical_year
            self._tasks.extend(divide(left, workers, max(_YEARS_PER_TASK // years, 1)))
        if (reused or self._shared) and not tasks[0].keeps_world:
            parts = f", and parts of {len(self._shared):,} more," * bool(self._shared)
            say(f"Reusing {reused:,} of {reused + len(self._task_of):,} blocks{parts} from an earlier run.")
        for reason in () if tasks[0].keeps_world else sorted(self._unknown):
            say(reason)

    def _stored_shares(
        self, piece: Piece, candidate: Candidate | None, keys: list[str]
    ) -> Iterator[tuple[range, Arrays]]:
        spans = {range(*map(int, key.split("-")[1:])) if "-" in key else piece.replicates: key for key in keys}
        reached = 0
        for span in sorted(spans, key=lambda span: (span.start, -span.stop)):
            assert self._store is not None
            arrays = self._store.load(spans[span]) if span.start >= reached else None
            if arrays is not None and (candidate is None or self._is_current(candidate, arrays)):
                reached = span.stop
                yield span, arrays

    def _is_current(self, candidate: Candidate, arrays: Arrays) -> bool:
        pairs = [pair for records in records_in(arrays) for pair in zip(candidate.codes, records, strict=True)]
        self._unknown.update(
            f"{code.path.name} {reason}, so its inputs cannot be known and its procedures are computed again."
            for code, record in pairs
            for reason in record.unknown[:1]
        )
        return all(record.holds(code.path.parent, self._state) for code, record in pairs)

    def _share_out(self, piece: Piece, shares: dict[range, Arrays] | None = None) -> None:
        task, shares = self._task_of[piece], shares or {}
        edges = [piece.replicates.start, *(edge for span in shares for edge in (span.start, span.stop))]
        gaps = map(range, edges[::2], [*edges[1::2], piece.replicates.stop])
        alone = replace(task, pieces=((piece, self._examples[piece.procedure][1]),))
        self._shared[piece] = _Shared(alone, list(filter(None, gaps)), shares)

    def next_task(self, workers: int) -> Task | None:
        """None if all that is left has been handed out, or must wait until a worker is free."""
        while True:
            if shared := next((each for each in self._shared.values() if each.left), None):
                # The later a share is cut, the better its size can be chosen.
                return self._next_share(shared, workers) if len(self._under_way) < workers else None
            if not self._tasks:
                return None
            task, cheap = self._tasks.popleft(), []
            for piece, candidate in task.pieces:
                if candidate is not None and self._is_costly(task, piece, candidate, workers):
                    self._share_out(piece)
                else:
                    cheap.append((piece, candidate))
            if cheap:
                return replace(task, pieces=tuple(cheap), patience=PATIENCE)

    def _is_costly(self, task: Task, piece: Piece, candidate: Candidate, workers: int) -> bool:
        count = len(piece.replicates)
        if min(count, BLOCK) > _most_replicates(task):
            return True
        if candidate.code and self._costs.seconds(piece, candidate) is None:
            if workers == 1 or count < 2 * _FEWEST_REPLICATES:
                return False  # it is called no more than it must be, unless it runs out our patience
            self._costs.try_out(task, piece, candidate)
        seconds = self._costs.seconds(piece, candidate)
        return seconds is None or seconds * count > SHORTEST_SHARE

    def _next_share(self, shared: _Shared, workers: int) -> Task:
        (piece, candidate), gap = shared.task.pieces[0], shared.left.pop(0)
        assert candidate is not None
        size = self._share_size(piece, candidate, len(gap), workers)
        size = max(min(size, _most_replicates(shared.task)), _FEWEST_REPLICATES)
        if len(gap) - size < _FEWEST_REPLICATES or not self._costs.divides(shared.task, piece, candidate):
            size = len(gap)
        shared.left[:0] = filter(None, [gap[size:]])
        self._under_way[piece, gap[:size]] = time.monotonic()
        return replace(shared.task, world=replace(shared.task.world, replicates=gap[:size]))

    def _share_size(self, piece: Piece, candidate: Candidate, available: int, workers: int) -> int:
        if (seconds := self._costs.seconds(piece, candidate)) is None:
            return _FIRST_SHARE if workers == 1 else min(_FIRST_SHARE, self._wanted[piece.procedure] // (2 * workers))
        fair = max(self._seconds_left() / workers, SHORTEST_SHARE)  # with this much each, all would finish together
        worthwhile = max(self._costs.fixed_seconds(piece, candidate) / _LARGEST_FIXED_PART, SHORTEST_SHARE)
        aim = LONGEST_SHARE if workers == 1 else min(max(fair / 4, worthwhile), LONGEST_SHARE)
        aim, longest = (fair, 1.2 * fair) if fair < 1.5 * aim else (aim, 1.5 * aim)  # so that no scrap is left over
        return available if seconds * available < longest else int(aim / seconds)

    def _seconds_left(self) -> float:
        spent = sum(
            min(time.monotonic() - start, self._seconds(Counter({piece.procedure: len(replicates)})))
            for (piece, replicates), start in self._under_way.items()
        )
        return self._seconds(self._wanted - self._finished) - spent

    def accept(self, done: Done) -> Iterator[tuple[Piece, Arrays]]:
        """Yields the piece, if this completes it."""
        piece, candidate = done.piece, self._examples[done.piece.procedure][1]
        self._under_way.pop((piece, done.replicates), None)
        if done.replicates != piece.replicates and piece in self._begun_again:
            return
        if done.status != "refused":
            self._costs.learn(piece, candidate, len(done.replicates), done.seconds)
        if done.arrays is None:
            assert candidate is not None
            if done.status == "refused":
                self._costs.keep_whole(candidate)
                self._begun_again.add(piece)
            self._share_out(piece)
            return
        self._finished[piece.procedure] += len(done.replicates)
        shares = self._shared[piece].shares if piece in self._shared else {}
        shares[done.replicates] = done.arrays
        if sum(map(len, shares)) == len(piece.replicates):
            self._shared.pop(piece, None)
            yield piece, self._joined(piece, shares)

    def _joined(self, piece: Piece, shares: dict[range, Arrays]) -> Arrays:
        if len(shares) == 1:
            return shares[piece.replicates]
        arrays = join([shares[span] for span in sorted(shares, key=lambda span: span.start)])
        if self._store is not None:
            self._store.save(piece.key, arrays)
        return arrays

    def _seconds(self, replicates: Counter[str | None]) -> float:
        return sum(count * self._costs.guess(*self._examples[name]) for name, count in replicates.items())

    def share_done(self) -> float:
        """Of the time that the queued work takes."""
        return min(self._seconds(self._finished) / self._seconds(self._wanted), 1.0)


def _most_replicates(task: Task) -> int:
    model = task.world.operating_model.model
    bins = sum(composition_bins(model, name).size for name in model.settings.compositions)
    return int(LARGEST_SHARE / (8 * max(bins, 1) * (task.world.last_year + 1 - model.data.years.start)))
