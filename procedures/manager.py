"""Applies a procedure decision after decision: memory, the previous TAC, errors and the fallback."""

import traceback
from dataclasses import dataclass
from pathlib import PurePath
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.advice import Estimate, Event
from procedures.controls import Controls, Key, value_of
from procedures.errors import SettingError
from procedures.observations import DataSource, NumbersAtAge, Observations, Pace, Schedule
from procedures.procedure import Procedure, Working
from procedures.regulation import Held
from procedures.series import Composition, Series, read_only

MOST_MESSAGES = 5  # per decision
_LIMIT_EVENTS = Event.CHANGE_LIMITED | Event.CAPPED | Event.FLOORED | Event.EMERGENCY_CUT
_HAVE_OWN_LAGS = ("index", "age_composition", "length_composition", "mean_length")
_FIRST_TAC = {"tacs": 1, "bridging_tacs": 0}  # years after the last historical one
_KNOWN_CAUSES = Event.PROCEDURE_ERROR | Event.EMPTY_WINDOW | Event.ESTIMATION_FAILED


class _SourceFailure(BaseException):
    """Carries a fault of the data source past the handling of a procedure's own errors."""


@dataclass(frozen=True, eq=False)
class Decision:
    tac: np.ndarray  # (replicate,) finite and not negative; NaN from a procedure that sets no TAC
    events: np.ndarray  # (replicate,) uint16, the bits of `Event`
    trace: dict[str, np.ndarray]  # (replicate,) each, in the order of the working
    errors: list[str]  # distinct messages of the exceptions that the procedure raised
    last_tac: np.ndarray  # (replicate,) the base that the decision started from
    tacs: np.ndarray  # (year, replicate) of each year that it governs; the first is `tac`
    aims: np.ndarray  # (year, replicate) what the fleets may catch: those, with banking and borrowing
    estimate: Estimate | None  # None without an estimator, or where the procedure raised an exception
    controls: Controls  # the others that are in force in its first year
    later_controls: Controls  # and in the rest, where no effort has been used already
    last_efforts: Controls  # the bases that the decision started from, but for those that are 1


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
            self._tacs.setdefault(schedule.first_decision_year - 1, self._in_force)
        else:
            self._in_force = self._tacs[max(earlier)] if earlier else self._for_all(np.nan)
        self._regulation = procedure.regulation
        if not self._regulation.sets_tac:
            self._in_force, self._has_earlier_advice = self._for_all(np.nan), True
        self._held = self._regulation.at_first(len(replicates))
        self._base = self._in_force  # differs only under an emergency cut that is not carried forward
        self._transfer = self._for_all(0.0)  # the catch that last year borrowed, or if negative banked
        self._transferred_share = self._transfer  # of that year's TAC
        self._first_advice: Working | None = None  # of this decision, once it is being revised
        self.has_read_catch = False  # whether any advice has rested on the reported catch
        self._shortest_lag = 0  # 1 while a TAC is first set, before the surveys of its own year

    @property
    def _provisional(self) -> np.ndarray:
        """The TAC that the fleets go by until the decision in hand is made."""
        return self._first_advice.tac if self._first_advice else self._in_force

    @property
    def _provisional_held(self) -> Held:
        return self._first_advice.held if self._first_advice else self._held

    def decide(self, year: int) -> Decision:
        if year != self._next_year:
            raise ValueError(f"the next decision is for {self._next_year}, not {year}")
        self._data, years = {}, self._schedule.years_governed(year)
        if not self._has_earlier_advice:
            self._in_force = self._base = self._fetch("catch").latest()
            self.has_read_catch = self._procedure.builds_on_last_tac
        last_tac, last_efforts, self._first_advice = read_only(self._base), self._held.base, None
        errors: list[str] = []
        in_year = [name for name, lag in self._schedule.lags.items() if lag == 0]
        if in_year and self._schedule.revises:
            self._shortest_lag = 1
            self._first_advice = self._advise(errors)
            self._shortest_lag, self._data = 0, {}
        pace = self._source.begin_year(year, self._provisional, self._provisional_held.in_force) if in_year else None
        working = self._advise(errors)
        self._remember(working)
        tacs = np.array([working.tac] * len(years))
        if (later := working.by_year.get("later_tacs")) is not None:
            tacs[1:] = np.where(np.isnan(later.T), working.tac, later.T)
        as_advised = working.base, working.held
        caught = self._keep_catch_so_far(working, tacs, in_year, pace) if in_year else 0.0
        # The other years of an interval take the advice itself, and the next decision starts from the last year.
        self._base, self._held = as_advised if len(years) > 1 else (working.base, working.held)
        self._in_force, self._has_earlier_advice = tacs[-1].copy(), True
        aims = self._aims(tacs, working, caught)
        if working.estimate is not None and working.estimate.forecast is not None and self._regulation.sets_tac:
            with np.errstate(all="ignore"):
                working.note("intended_f", working.estimate.forecast.f_for_catch(aims[0]))
        self._next_year = years.stop
        self._tacs |= dict(zip(years, tacs.copy(), strict=True))
        return Decision(
            tacs[0],
            working.events,
            working.trace,
            errors,
            last_tac,
            tacs,
            aims,
            working.estimate,
            working.held.in_force,
            self._held.in_force,
            last_efforts,
        )

    def _advise(self, errors: list[str]) -> Working:
        try:
            with np.errstate(all="ignore"):  # bad arithmetic shows as an event, not as a warning
                working = self._apply_isolating(slice(0, len(self._replicates)), errors)
        except _SourceFailure as failure:
            raise failure.args[0] from None
        self._fall_back(working)
        if not self._regulation.sets_tac:
            working.tac = working.base = self._for_all(np.nan)
        return working

    def _keep_catch_so_far(
        self, working: Working, tacs: np.ndarray, in_year: list[str], pace: Pace | None
    ) -> np.ndarray:
        """What is caught by a survey's time, at the provisional TAC's pace. A TAC that waits for it is no lower."""
        read = [name for name in in_year if any(request[1:] == (name,) for request in self._data)]
        timing = max(map(self._procedure.available.timing, read), default=0.0)

        def elapsed(fleet: str = "") -> np.ndarray | float:
            return timing if pace is None else pace.share_by(timing, fleet)

        if read and self._regulation.sets_tac:
            working.note("provisional_tac", self._provisional)
        caught = elapsed() * self._provisional
        working.events |= Event.ALREADY_CAUGHT.where(tacs[0] < caught)
        working.base = np.where(tacs[0] < caught, np.maximum(working.base, caught), working.base)
        tacs[0] = np.maximum(tacs[0], caught)
        if not self._regulation.sets_tac:  # nor can effort be below what was used
            in_force, bases = dict(working.held.in_force), dict(working.held.base)
            for key in [key for key in in_force if key.kind == "effort"]:
                used = elapsed(key.fleet) * value_of(self._provisional_held.in_force, key, 1.0)
                working.events |= Event.ALREADY_CAUGHT.where(in_force[key] < used)
                if key in bases:
                    bases[key] = np.where(in_force[key] < used, np.fmax(bases[key], used), bases[key])
                in_force[key] = np.maximum(in_force[key], used)
            working.held = working.held._replace(in_force=in_force, base=bases)
        return caught

    def _aims(self, tacs: np.ndarray, working: Working, caught: np.ndarray | float) -> np.ndarray:
        """aim(y) = TAC(y) + x(y) - x(y-1), for transfers x. A debt beyond the whole TAC is forgotten."""
        if "transfer" not in working.by_year and not self._transferred_share.any():  # as for most procedures
            return tacs
        shares = np.nan_to_num(working.by_year.get("transfer", np.zeros(tacs.T.shape))).T
        transfers = np.array([self._transfer, *(shares * tacs)])
        # What is `caught` already cannot be banked or paid back, so it is owed next year.
        owed = np.where(caught > 0, np.maximum(caught - (tacs[0] + transfers[1] - transfers[0]), 0.0), 0.0)
        transfers[1] += owed
        shares[0] += np.divide(owed, tacs[0], out=np.zeros(owed.shape), where=owed > 0)
        self._transfer, self._transferred_share = transfers[-1], shares[-1]
        aims = np.maximum(tacs + np.diff(transfers, axis=0), 0.0)
        if "transfer" in working.by_year:
            working.note("allowed_catch", aims[0])
        return aims

    def adopt(self, year: int, tac: ArrayLike) -> None:
        """Put the TAC that was really set in place of that of `year`, and of the next years for which that stood."""
        advised, stood = self._tacs[year], np.ones(len(self._replicates), bool)
        for each in range(year, self._next_year):
            stood &= self._tacs[each] == advised
            self._tacs[each] = np.where(stood, tac, self._tacs[each])
        adopted = self._tacs[self._next_year - 1]
        # Under an emergency cut, the uncut base keeps its proportion to the TAC.
        with np.errstate(all="ignore"):
            scaled = np.where(self._in_force > 0, adopted * (self._base / self._in_force), adopted)
        self._base = np.where(adopted == self._in_force, self._base, scaled)
        self._in_force, self._has_earlier_advice = adopted, True
        self._transfer = self._transferred_share * adopted

    def adopt_effort(self, effort: float, fleet: str = "") -> None:
        """Likewise for the effort of one fleet, or of all."""
        key, adopted = Key("effort", fleet), self._for_all(effort)
        for own in [each for each in self._held.in_force if not fleet and each.kind == "effort" and each.fleet]:
            if own not in self._regulation.fixed:
                self.adopt_effort(effort, own.fleet)
        held = self._held
        in_force, base = (value_of(part, key, 1.0) for part in (held.in_force, held.base))
        with np.errstate(all="ignore"):
            base = np.where(adopted == in_force, base, np.where(in_force > 0, adopted * base / in_force, adopted))
        self._held = Held(held.advised, held.base | {key: base}, held.in_force | {key: adopted})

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
        years = schedule.years_governed(year)
        last_tac = self._base[rows]
        empty = np.zeros(len(last_tac), dtype=bool)

        def note_empty(where: np.ndarray) -> None:
            np.logical_or(empty, where, out=empty)

        wrapped: dict[tuple[str, ...], Any] = {}

        def read(*request: str) -> Any:
            if request not in wrapped:
                wrapped[request] = own_rows(request)
                self.has_read_catch |= request[0] in ("catch", "fleet_catch")
            return wrapped[request]

        def own_rows(request: tuple[str, ...]) -> Series | Composition | NumbersAtAge | np.ndarray:
            try:
                data = self._fetch(*request)
            except Exception as error:
                raise _SourceFailure(error) from None
            if isinstance(data, Series):
                return Series(data.years, data.values[rows], note_empty)
            if isinstance(data, Composition):
                return Composition(data.years, data.bins, data.counts[rows], note_empty)
            return data.rows(rows) if isinstance(data, NumbersAtAge) else read_only(data[rows])

        held = self._held.mapped(lambda values: values[rows])

        def last_effort(fleet: str) -> np.ndarray:
            last = value_of(held.base, Key("effort", fleet), 1.0) + np.zeros(len(last_tac))
            return self._regulation.effort_limits.base(last)

        seen = Observations(
            year=year,
            interval=len(years),
            last_data_year=year - schedule.data_lag,
            last_historical_year=schedule.last_historical_year,
            is_first_decision=year == schedule.first_decision_year,
            has_earlier_advice=self._has_earlier_advice,
            replicates=self._replicates[rows],
            last_tac=read_only(self._procedure.limits.base(last_tac)),
            memory=MappingProxyType({}),
            available=self._procedure.available,
            _read=read,
            is_last_decision=schedule.last_year in years,
            provisional_tac=read_only(self._provisional[rows]),
            _last_effort=last_effort,
            _first_decision_year=schedule.first_decision_year,
        )
        working = self._procedure.apply(seen, last_tac, {key: kept[rows] for key, kept in self._memory.items()}, held)
        if empty.any():
            working.events |= Event.EMPTY_WINDOW.where(empty & np.isnan(working.tac))
        return working

    def _fetch(self, *request: str) -> Any:
        """Data for the whole block, read once per decision however often the block is split."""
        if request not in self._data:
            kind, *name = request
            if kind in _FIRST_TAC:
                years = np.arange(self._schedule.last_historical_year + _FIRST_TAC[kind], self._next_year)
                by_year = [self._tacs.get(year, self._for_all(np.nan)) for year in years.tolist()]
                data: Any = Series(years, np.reshape(by_year, (len(years), len(self._replicates))).T)
            elif kind == "catch_outside_tac":
                data = self._for_all(0.0)
                for key in sorted(key for key in self._held.in_force if key.kind == "outside_tac"):
                    data += (self._held.in_force[key] > 0) * self._fetch("fleet_catch", key.fleet).latest()
            else:
                lag = 0 if kind == "uniform" else self._schedule.data_lag
                if kind in _HAVE_OWN_LAGS:
                    lag = max(self._schedule.lag_of(*name), self._shortest_lag)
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
        fallback, first = self._schedule.fallback, self._first_advice
        by_year: dict[str, np.ndarray] = {}
        if fallback == "last_tac":
            tac, base, by_year = (first.tac, first.base, first.by_year) if first else (self._in_force, self._base, {})
        else:
            tac = base = self._for_all(0.0 if fallback == "zero" else fallback)
        working.tac = np.where(failed, tac, working.tac)
        working.base = np.where(failed, base, working.base)
        working.by_year = {
            name: np.where(failed[:, None], by_year.get(name, np.nan), working.by_year.get(name, np.nan))
            for name in working.by_year | by_year
        }
        standing, effort = self._provisional_held, self._schedule.fallback_effort
        if effort is not None or fallback == "zero":
            standing = self._regulation.with_effort(standing, effort or 0.0, len(failed))
        working.held = standing.where(failed, working.held)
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
        by_year=join(first.by_year, second.by_year),
        held=Held(*map(join, first.held, second.held)),
    )
