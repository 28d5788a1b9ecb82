"""Applies a procedure decision after decision: memory, the previous TAC, errors and the fallback."""

import traceback
from dataclasses import dataclass
from pathlib import PurePath
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.advice import Event
from procedures.errors import SettingError
from procedures.observations import DataSource, Observations, Schedule
from procedures.procedure import Procedure, Working
from procedures.series import Composition, Series, read_only

MOST_MESSAGES = 5  # per decision
_LIMIT_EVENTS = Event.CHANGE_LIMITED | Event.CAPPED | Event.FLOORED | Event.EMERGENCY_CUT
_KNOWN_CAUSES = Event.PROCEDURE_ERROR | Event.EMPTY_WINDOW | Event.ESTIMATION_FAILED


class _SourceFailure(BaseException):
    """Carries a fault of the data source past the handling of a procedure's own errors."""


@dataclass(frozen=True, eq=False)
class Decision:
    tac: np.ndarray  # (replicate,) finite and not negative
    events: np.ndarray  # (replicate,) uint16, the bits of `Event`
    trace: dict[str, np.ndarray]  # (replicate,) each, in the order of the working
    errors: list[str]  # distinct messages of the exceptions that the procedure raised
    last_tac: np.ndarray  # (replicate,) the base that the decision started from


class Manager:
    """One procedure's decisions for one block of replicates. Call `decide` for each one in order."""

    def __init__(self, procedure: Procedure, schedule: Schedule, source: DataSource, replicates: np.ndarray) -> None:
        self._procedure, self._schedule, self._source = procedure, schedule, source
        self._replicates = read_only(replicates)
        self._next_year = schedule.first_decision_year
        self._memory: dict[tuple[str, str], np.ndarray] = {}
        self._data: dict[tuple[str, ...], Any] = {}  # read at this decision
        self._tacs = {year: self._for_all(catch) for year, catch in schedule.agreed_catches.items()}
        earlier = [year for year in self._tacs if year < schedule.first_decision_year]
        self._has_earlier_advice = bool(earlier) or schedule.last_tac is not None
        if schedule.last_tac is not None:
            self._in_force = self._for_all(schedule.last_tac)
        else:
            self._in_force = self._tacs[max(earlier)] if earlier else self._for_all(np.nan)
        self._base = self._in_force  # differs only under an emergency cut that is not carried forward

    def decide(self, year: int) -> Decision:
        if year != self._next_year:
            raise ValueError(f"the next decision is for {self._next_year}, not {year}")
        self._data = {}
        if not self._has_earlier_advice:
            self._in_force = self._base = self._fetch("catch").latest()
        last_tac = read_only(self._base)
        errors: list[str] = []
        try:
            with np.errstate(all="ignore"):  # bad arithmetic shows as an event, not as a warning
                working = self._apply_isolating(slice(0, len(self._replicates)), errors)
        except _SourceFailure as failure:
            raise failure.args[0] from None
        self._remember(working)
        self._fall_back(working)
        self._in_force, self._base, self._has_earlier_advice = working.tac, working.base, True
        self._next_year += self._schedule.interval
        self._tacs |= dict.fromkeys(range(year, self._next_year), working.tac)
        return Decision(working.tac.copy(), working.events, working.trace, errors, last_tac)

    def adopt(self, year: int, tac: ArrayLike) -> None:
        """Put the TAC that was really set in place of the advice, from `year` to the next decision."""
        adopted = self._for_all(tac)
        # Under an emergency cut, the uncut base keeps its proportion to the TAC.
        with np.errstate(all="ignore"):
            scaled = np.where(self._in_force > 0, adopted * (self._base / self._in_force), adopted)
        self._base = np.where(adopted == self._in_force, self._base, scaled)
        self._in_force, self._has_earlier_advice = adopted, True
        self._tacs |= dict.fromkeys(range(year, self._next_year), adopted)

    def _for_all(self, value: ArrayLike) -> np.ndarray:
        return np.full(len(self._replicates), value, dtype=float)

    def _apply_isolating(self, rows: slice, errors: list[str]) -> Working:
        """Halve a block that raises, down to single replicates: under two calls per replicate at worst."""
        try:
            return self._apply(rows)
        except (SettingError, MemoryError):
            raise
        except Exception as error:
            message = _message(error)
        size = rows.stop - rows.start
        if size == 1:
            working = Working.blank(1)
            working.events |= np.uint16(Event.PROCEDURE_ERROR)
            if message not in errors and len(errors) < MOST_MESSAGES:
                errors.append(message)
            return working
        middle = rows.start + size // 2
        halves = (slice(rows.start, middle), slice(middle, rows.stop))
        working = _joined(*(self._apply_isolating(half, errors) for half in halves))
        if size == len(self._replicates) and not errors:
            errors.append(f"{message}; it ran without error, but slowly, on fewer replicates at a time")
        return working

    def _apply(self, rows: slice) -> Working:
        schedule, year = self._schedule, self._next_year
        last_tac = self._base[rows]
        empty = np.zeros(len(last_tac), dtype=bool)

        def note_empty(where: np.ndarray) -> None:
            np.logical_or(empty, where, out=empty)

        wrapped: dict[tuple[str, ...], Series | Composition | np.ndarray] = {}

        def read(*request: str) -> Series | Composition | np.ndarray:
            if request not in wrapped:
                wrapped[request] = own_rows(request)
            return wrapped[request]

        def own_rows(request: tuple[str, ...]) -> Series | Composition | np.ndarray:
            try:
                data = self._fetch(*request)
            except Exception as error:
                raise _SourceFailure(error) from None
            if isinstance(data, Series):
                return Series(data.years, data.values[rows], note_empty)
            if isinstance(data, Composition):
                return Composition(data.years, data.bins, data.counts[rows], note_empty)
            return read_only(data[rows])

        seen = Observations(
            year=year,
            interval=schedule.interval,
            last_data_year=year - schedule.data_lag,
            last_historical_year=schedule.last_historical_year,
            is_first_decision=year == schedule.first_decision_year,
            has_earlier_advice=self._has_earlier_advice,
            replicates=self._replicates[rows],
            last_tac=read_only(self._procedure.limits.base(last_tac)),
            memory=MappingProxyType({}),
            available=self._procedure.available,
            _read=read,
        )
        working = self._procedure.apply(seen, last_tac, {key: held[rows] for key, held in self._memory.items()})
        if empty.any():
            working.events |= Event.EMPTY_WINDOW.where(empty & np.isnan(working.tac))
        return working

    def _fetch(self, *request: str) -> Any:
        """Data for the whole block, read once per decision however often the block is split."""
        if request not in self._data:
            kind, *name = request
            if kind == "tacs":
                years = np.arange(self._schedule.last_historical_year + 1, self._next_year)
                by_year = [self._tacs.get(year, self._for_all(np.nan)) for year in years.tolist()]
                data = Series(years, np.reshape(by_year, (len(years), len(self._replicates))).T)
            else:
                lag = 0 if kind == "uniform" else self._schedule.data_lag
                data = getattr(self._source, kind)(*name, self._next_year - lag)
            self._data[request] = data
        return self._data[request]

    def _remember(self, working: Working) -> None:
        if not working.memory:
            return
        raised = (working.events & np.uint16(Event.PROCEDURE_ERROR)) > 0
        for key, values in working.memory.items():
            if key in self._memory and self._memory[key].shape == values.shape and raised.any():
                values[raised] = self._memory[key][raised]
            self._memory[key] = values

    def _fall_back(self, working: Working) -> None:
        failed = np.isnan(working.tac)
        if not failed.any():
            return
        fallback = self._schedule.fallback
        if fallback == "last_tac":
            tac, base = self._in_force, self._base
        else:
            tac = base = self._for_all(0.0 if fallback == "zero" else fallback)
        working.tac = np.where(failed, tac, working.tac)
        working.base = np.where(failed, base, working.base)
        unexplained = (working.events & np.uint16(_KNOWN_CAUSES)) == 0
        working.events &= ~_LIMIT_EVENTS.where(failed)
        working.events |= Event.FALLBACK.where(failed) | Event.INVALID_ADVICE.where(failed & unexplained)


def _message(error: Exception) -> str:
    """The exception, with the innermost line of the procedure's own file."""
    frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    package = PurePath(__file__).parent
    own = next((file for file, _ in frames if not PurePath(file).is_relative_to(package)), frames[-1][0])
    line = [line for file, line in frames if file == own][-1]
    return f"{type(error).__name__}: {str(error)[:300]} ({PurePath(own).name}, line {line})"


def _joined(first: Working, second: Working) -> Working:
    def join(one: dict[Any, np.ndarray], other: dict[Any, np.ndarray]) -> dict[Any, np.ndarray]:
        joined = {}
        for key, example in (one | other).items():
            sides = [
                held[key] if key in held else np.full((len(side.tac), *example.shape[1:]), np.nan)
                for held, side in ((one, first), (other, second))
            ]
            joined[key] = np.concatenate(sides)
        return joined

    return Working(
        tac=np.concatenate([first.tac, second.tac]),
        base=np.concatenate([first.base, second.base]),
        events=np.concatenate([first.events, second.events]),
        trace=join(first.trace, second.trace),
        memory=join(first.memory, second.memory),
    )
