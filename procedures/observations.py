"""What a procedure is allowed to see at a decision."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from procedures.errors import SettingError, nearest_or_choices
from procedures.series import Composition, Series, ordered_sum, read_only

DataKind = Literal["indices", "estimates", "age_compositions", "length_compositions", "fleets"]
_SINGULAR = {
    "indices": "index",
    "estimates": "estimate",
    "age_compositions": "age composition",
    "length_compositions": "length composition",
    "fleets": "fleet",
}


@dataclass(frozen=True, eq=False)
class NumbersAtAge:
    """What a simulated assessment of the last data year T reports."""

    ages: np.ndarray  # (age,)
    years: np.ndarray  # (year,) up to T
    survivors: np.ndarray  # (replicate, age) on 1 January of T + 1, with the error, and 0 at the first age
    spawning_biomass: np.ndarray  # (replicate,) of T, with the same error
    recruitment: np.ndarray  # (replicate, year), true
    fleet_f: np.ndarray  # (replicate, fleet, year), true
    selectivity: np.ndarray  # (replicate, fleet, age) the true mean of the last three years
    fleets: tuple[str, ...] = ()  # their names along that axis, where the order may not be the study's

    def rows(self, rows: slice) -> "NumbersAtAge":
        names = ("survivors", "spawning_biomass", "recruitment", "fleet_f", "selectivity")
        own: dict[str, Any] = {name: read_only(getattr(self, name)[rows]) for name in names}
        return replace(self, **own)


@dataclass(frozen=True, eq=False)
class Pace:
    """How a year's fishing is spread over its seasons. Within each it is even."""

    season_lengths: Sequence[float]  # fractions of the year
    fishing: Mapping[str, np.ndarray]  # (season, replicate) by fleet: the catch under a TAC, or with none F

    def share_by(self, timing: float, fleet: str = "") -> np.ndarray:
        """(replicate,) that falls before this fraction of the year, for one fleet or all."""
        lengths = np.array(self.season_lengths)
        passed = np.clip((timing - (lengths.cumsum() - lengths)) / lengths, 0, 1)
        by_season = self.fishing[fleet] if fleet else ordered_sum(np.array([*self.fishing.values()]))
        total = ordered_sum(by_season)
        return ordered_sum(passed[:, None] * by_season) / np.where(total > 0, total, np.inf)


class DataSource(Protocol):
    """Simulated or real data for a block of replicates. Every series ends exactly at `last_year`."""

    def catch(self, last_year: int) -> Series: ...
    def fleet_catch(self, name: str, last_year: int) -> Series: ...
    def index(self, name: str, last_year: int) -> Series: ...
    def estimate(self, name: str, last_year: int) -> Series: ...
    def age_composition(self, name: str, last_year: int) -> Composition: ...
    def length_composition(self, name: str, last_year: int) -> Composition: ...
    def mean_length(self, name: str, last_year: int) -> Series: ...
    def numbers_at_age(self, last_year: int) -> NumbersAtAge: ...
    def uniform(self, name: str, year: int) -> np.ndarray: ...

    def begin_year(self, year: int, tac: np.ndarray, controls: dict[Any, np.ndarray]) -> Pace | None:
        """The advice year's fishing starts under these, and None says that its pace is even.

        Called only before a survey of that year is read.
        """


@dataclass(frozen=True)
class Survey:
    """What a manager knows of how an index is made."""

    name: str
    timing: float = 0.0  # fraction of the year
    measures: str = "biomass"  # or numbers, or spawning_biomass
    ages: tuple[int, int] | None = None  # the first and last that it counts; None for all


@dataclass(frozen=True)
class AgeSample:
    """What a manager knows of how an age composition is made."""

    name: str
    source: str  # a fleet or an index
    of_fleet: bool
    size: float  # effective fish a year
    timing: float | None = None  # where it samples the selected stock at a time of its own
    ages: tuple[float, float] = (0, np.inf)  # the first and last that are read
    pool_tails: bool = False  # fish outside those ages count as the nearest, and are not left out
    plus_group: int | None = None  # the age that holds all older fish too


@dataclass(frozen=True)
class Available:
    """Names of data: those that a study generates, or those that a procedure needs."""

    indices: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()
    age_compositions: tuple[str, ...] = ()
    length_compositions: tuple[str, ...] = ()
    fleets: tuple[str, ...] = ()  # empty where the operating models' fleets differ
    # These two also hold the series that have ended, which an assessment still fits.
    surveys: tuple[Survey, ...] = ()
    age_samples: tuple[AgeSample, ...] = ()
    copied: Mapping[str, Any] = field(default_factory=dict)  # the estimator's settings that `biology_from` gives
    areas: tuple[str, ...] = ()  # empty where the operating models have one, or different ones
    seasons: int = 1  # 0 where they differ
    refusals: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # cause and cure, by family of controls
    sample_timings: Mapping[str, float] = field(default_factory=dict)  # of the compositions

    def timing(self, name: str) -> float:
        """When an index or a composition is taken, as a fraction of the year."""
        return {**self.sample_timings, **{survey.name: survey.timing for survey in self.surveys}}.get(name, 0.0)

    def choose(self, kind: DataKind, name: str | None, key: str = "", ended: bool = False) -> str:
        """`name` if the study has it, or for None the study's only one of that kind that goes on."""
        names: tuple[str, ...] = getattr(self, kind)
        designs = self.surveys if kind == "indices" else self.age_samples if kind == "age_compositions" else ()
        if name is not None and (name in names or (ended and any(name == each.name for each in designs))):
            return name
        word = _SINGULAR[kind]
        add = f"Add the {word} to the study, or choose another procedure"
        if name is not None:
            cause = f"the procedure needs the {word} '{name}', which the study does not generate"
            raise SettingError(key, cause, nearest_or_choices(str(name), names, add))
        if not names:
            raise SettingError(key, f"the study generates no {word}, and the procedure needs one", add)
        if len(names) > 1:
            raise SettingError(key, f"the study has more than one {word}", f"Name one of: {', '.join(names)}")
        return names[0]


@dataclass(frozen=True)
class Schedule:
    """When decisions fall. The TAC for year y uses data to y - data_lag, and stands for `interval` years."""

    first_decision_year: int
    last_historical_year: int
    interval: int = 1
    data_lag: int = 1
    fallback: Literal["last_tac", "zero"] | float = "last_tac"
    agreed_catches: Mapping[int, float] = field(default_factory=dict)  # by year, before the first decision
    last_tac: float | None = None  # before the first decision; otherwise the latest agreed catch
    lags: Mapping[str, int] = field(default_factory=dict)  # of the indices and compositions that have their own
    revises: bool = False  # a TAC is first set without the series of lag 0, and then again with them
    decision_years: tuple[int, ...] = ()  # the first decisions; after the last of them, `interval` takes over
    last_year: int | None = None  # of the projection
    fallback_effort: float | None = None  # otherwise the effort in force, or 0 where the fallback is "zero"

    def decision_for(self, year: int) -> int:
        """The year of the decision that governs `year`."""
        listed = max(each for each in (self.first_decision_year, *self.decision_years) if each <= year)
        return listed if listed < max(self.decision_years, default=listed) else year - (year - listed) % self.interval

    def years_governed(self, decision_year: int) -> range:
        later = [each for each in self.decision_years if each > decision_year]
        return range(decision_year, min(later, default=decision_year + self.interval))

    def decisions(self, last_year: int) -> list[int]:
        return [year for year in range(self.first_decision_year, last_year + 1) if self.decision_for(year) == year]

    def lag_of(self, name: str) -> int:
        return self.lags.get(name, self.data_lag)


@dataclass(frozen=True, eq=False)
class Observations:
    """The data at one decision, for a block of replicates. A series ends at `last_data_year`, or by its own lag."""

    year: int  # the first year that the TAC governs
    interval: int  # years for which it stands
    last_data_year: int
    last_historical_year: int
    is_first_decision: bool
    has_earlier_advice: bool  # False where `last_tac` is only the last catch seen
    replicates: np.ndarray  # (replicate,) numbers
    last_tac: np.ndarray  # (replicate,) the base for a change: by default, before any emergency cut
    memory: Mapping[str, np.ndarray]  # what this function returned as memory at earlier decisions
    available: Available
    _read: Callable[..., Any] = field(repr=False)
    is_last_decision: bool = False
    # (replicate,) the TAC under which a survey of `year` was made: the first advice where that is now revised
    provisional_tac: Any = None
    _last_effort: Callable[[str], np.ndarray] | None = field(default=None, repr=False)
    _first_decision_year: int = field(default=0, repr=False)  # an earlier TAC or agreed catch is of all fleets

    @property
    def last_effort(self) -> np.ndarray:
        """(replicate,) the previous effort advice for all fleets, at first 1. It is a base, as `last_tac` is."""
        return self.last_effort_of("")

    def last_effort_of(self, fleet: str) -> np.ndarray:
        """(replicate,) the same for one fleet."""
        if self._last_effort is None:
            return np.ones(len(self.replicates))
        return self._last_effort(fleet and self.available.choose("fleets", fleet))

    @property
    def catch(self) -> Series:
        """Reported catch of all fleets."""
        return self._read("catch")

    def fleet_catch(self, name: str) -> Series:
        """Reported catch of one fleet."""
        return self._read("fleet_catch", self.available.choose("fleets", name))

    @property
    def tacs(self) -> Series:
        """Agreed catches and TACs, from the year after the last historical one to `year - 1`."""
        return self._read("tacs")

    @property
    def catch_to_date(self) -> Series:
        """`catch` carried across the lag to `year - 1`: what each year's TAC implies, or with none the last catch."""
        catch, tacs = self.catch, self._read("bridging_tacs")
        lag = {year: tacs.window(1, end=year) for year in range(self.last_data_year + 1, self.year)}
        last = catch.window(1)
        filled = [
            np.where(np.isnan(tac), last, self.catch_under(tac, y)) if len(tac) else last for y, tac in lag.items()
        ]
        return Series(np.arange(catch.first_year, self.year), np.concatenate([catch.window(), *filled]).T)

    def catch_under(self, tac: np.ndarray, year: int) -> np.ndarray:
        """The catch of all fleets in a year with this TAC, if those outside it repeat their last reported catch."""
        return tac if year < self._first_decision_year else tac + self._read("catch_outside_tac")

    def index(self, name: str | None = None) -> Series:
        """An abundance index. Here and below, the name may be left out where the study has only one."""
        return self._read("index", self.available.choose("indices", name, ended=True))

    def estimate(self, name: str) -> Series:
        """A quantity such as `natural_mortality` or `depletion`, seen with the study's bias and noise."""
        if name == "numbers_at_age":
            raise SettingError("", "numbers at age are not one series", "Read them with seen.numbers_at_age()")
        return self._read("estimate", self.available.choose("estimates", name))

    def numbers_at_age(self) -> NumbersAtAge:
        """The study's estimate of that name."""
        self.available.choose("estimates", "numbers_at_age")
        return self._read("numbers_at_age")

    def age_composition(self, name: str | None = None) -> Composition:
        return self._read("age_composition", self.available.choose("age_compositions", name, ended=True))

    def length_composition(self, name: str | None = None) -> Composition:
        return self._read("length_composition", self.available.choose("length_compositions", name))

    def mean_length(self, name: str | None = None) -> Series:
        return self._read("mean_length", self.available.choose("length_compositions", name))

    def uniform(self, name: str) -> np.ndarray:
        """(replicate,) random numbers in (0, 1), fixed by the seed, `name`, the replicate and the year."""
        return self._read("uniform", name)

    def normal(self, name: str) -> np.ndarray:
        """(replicate,) the standard normal quantiles of `uniform(name)`."""
        from scipy.special import ndtri

        return ndtri(self.uniform(name))

    def remembered(self, name: str, compute: Callable[[], ArrayLike]) -> np.ndarray:
        """`memory[name]`, or `compute()` where none is held. Return it as memory to freeze the value."""
        held = self.memory.get(name, np.full(len(self.replicates), np.nan))
        missing = np.isnan(held)
        return np.where(missing, compute(), held) if missing.any() else held
