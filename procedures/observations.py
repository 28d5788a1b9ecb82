"""What a procedure is allowed to see at a decision."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from procedures.errors import SettingError, nearest_or_choices
from procedures.series import Composition, Series

DataKind = Literal["indices", "estimates", "age_compositions", "length_compositions"]
_SINGULAR = {
    "indices": "index",
    "estimates": "estimate",
    "age_compositions": "age composition",
    "length_compositions": "length composition",
}


class DataSource(Protocol):
    """Simulated or real data for a block of replicates. Every series ends exactly at `last_year`."""

    def catch(self, last_year: int) -> Series: ...
    def index(self, name: str, last_year: int) -> Series: ...
    def estimate(self, name: str, last_year: int) -> Series: ...
    def age_composition(self, name: str, last_year: int) -> Composition: ...
    def length_composition(self, name: str, last_year: int) -> Composition: ...
    def mean_length(self, name: str, last_year: int) -> Series: ...
    def uniform(self, name: str, year: int) -> np.ndarray: ...


@dataclass(frozen=True)
class Available:
    """Names of data: those that a study generates, or those that a procedure needs."""

    indices: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()
    age_compositions: tuple[str, ...] = ()
    length_compositions: tuple[str, ...] = ()

    def choose(self, kind: DataKind, name: str | None, key: str = "") -> str:
        """`name` if the study has it, or for None the study's only one of that kind."""
        names: tuple[str, ...] = getattr(self, kind)
        if name is not None and name in names:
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


@dataclass(frozen=True, eq=False)
class Observations:
    """The data at one decision, for a block of replicates. Every series ends at `last_data_year`."""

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

    @property
    def catch(self) -> Series:
        """Reported catch of all fleets."""
        return self._read("catch")

    @property
    def tacs(self) -> Series:
        """Agreed catches and TACs, from the year after the last historical one to `year - 1`."""
        return self._read("tacs")

    @property
    def catch_to_date(self) -> Series:
        """`catch` carried across the lag to `year - 1`: each year's TAC, or with none the last catch."""
        catch, tacs = self.catch, self.tacs
        lag = [tacs.window(1, end=year) for year in range(self.last_data_year + 1, self.year)]
        last = catch.window(1)
        filled = [np.where(np.isnan(tac), last, tac) if len(tac) else last for tac in lag]
        return Series(np.arange(catch.first_year, self.year), np.concatenate([catch.window(), *filled]).T)

    def index(self, name: str | None = None) -> Series:
        """An abundance index. Here and below, the name may be left out where the study has only one."""
        return self._read("index", self.available.choose("indices", name))

    def estimate(self, name: str) -> Series:
        """A quantity such as `natural_mortality` or `depletion`, seen with the study's bias and noise."""
        return self._read("estimate", self.available.choose("estimates", name))

    def age_composition(self, name: str | None = None) -> Composition:
        return self._read("age_composition", self.available.choose("age_compositions", name))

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
