"""Real observations, handed to a procedure as a block of one replicate."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mse.errors import InputError
from mse.files.cache import set_up_jax
from mse.simulation.fitted_models import fitted_operating_model
from mse.simulation.stored_fits import cached_fit
from mse.study.model_sets import StudyModel
from operating_models.futures.replicates import OperatingModel
from operating_models.observation.sampling import composition_bins
from operating_models.random_streams import Streams
from procedures import Composition, NumbersAtAge, Series
from procedures.controls import Controls
from procedures.observations import Pace

Key = tuple[str, str]  # catch, fleet_catch, index, composition or estimate; and its name, empty for the catch
CATCH: Key = ("catch", "")
_HOW_TO_GIVE = {
    "fleet_catch": "--catch FILE, with the catch of each fleet",
    "index": "--index {name}=FILE",
    "composition": "--composition {name}=FILE",
    "estimate": "--estimate {name}=NUMBER or --estimate {name}=FILE",
}


def label(key: Key) -> str:
    return " ".join(key).strip()


@dataclass
class Observed:
    """One series, gathered from one or more files."""

    by_year: dict[int, np.ndarray] = field(default_factory=dict)  # a number, or counts by bin
    origins: list[str] = field(default_factory=list)


@dataclass
class RealData:
    """A `procedures.DataSource` that notes what is read, and asks by name for what it lacks."""

    study_model: StudyModel
    seed: int
    last_years: dict[str, int] = field(default_factory=dict)  # of the series that have a lag of their own
    series: dict[Key, Observed] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    used: list[Key] = field(default_factory=list)
    pace: Callable[[int, np.ndarray, Controls], Pace | None] | None = None  # for a fishery with seasons

    @cached_property
    def operating_model(self) -> OperatingModel:
        """Fitted, if it must be. Most advice never asks for it."""
        set_up_jax()
        each = self.study_model
        if each.model.needs_fit:
            return fitted_operating_model("the operating model", each, cached_fit(each))[0]
        return OperatingModel(each.model, each.scenario)

    def add(self, key: Key, years: np.ndarray | range, values: np.ndarray, origin: str) -> None:
        """Values replace any already held for the same years. Missing ones replace nothing."""
        held = self.series.setdefault(key, Observed())
        new = {int(year): value for year, value in zip(years, values, strict=True) if not np.isnan(value).all()}
        revised = [
            year
            for year, value in new.items()
            if year in held.by_year and not np.allclose(value, held.by_year[year], 1e-6, 0, equal_nan=True)
        ]
        if revised:
            self.note(
                f"{origin} changes the {label(key)} in {len(revised)} year(s) from {min(revised)} to "
                f"{max(revised)}. Check that it is on the scale that the study used."
            )
        known = [value for value in held.by_year.values() if key[0] in ("catch", "index") and value > 0]
        if known and (far := [year for year, x in new.items() if x > 10 * max(known) or 0 < x < min(known) / 10]):
            self.note(f"In {origin}, the {label(key)} of {far[0]} is ten times beyond all others. Check its units.")
        held.by_year |= new
        if new and origin not in held.origins:
            held.origins.append(origin)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def last_year_of(self, key: Key, last_data_year: int) -> int:
        return self.last_years.get(key[1], last_data_year) if key[0] in ("index", "composition") else last_data_year

    def catch(self, last_year: int) -> Series:
        return self._whole_catch(CATCH, last_year, "the catch")

    def fleet_catch(self, name: str, last_year: int) -> Series:
        return self._whole_catch(("fleet_catch", name), last_year, f"the catch of the fleet {name}")

    def _whole_catch(self, key: Key, last_year: int, what: str) -> Series:
        years, values = self._read(key, last_year)
        is_missing = np.isnan(values[0])
        if self.study_model.model.data.effort and not is_missing.all():  # its record of catches may start late
            is_missing[: is_missing.argmin()] = False
        if len(missing := years[is_missing]):
            span = str(missing[0]) if len(missing) == 1 else f"{len(missing)} years from {missing[0]} to {missing[-1]}"
            cause = f"the procedure needs {what} up to {last_year}, and there is none for {span}"
            raise InputError(cause, "Give the newer catches with --catch FILE")
        return Series(years, values)

    def index(self, name: str, last_year: int) -> Series:
        return Series(*self._read(("index", name), last_year))

    def estimate(self, name: str, last_year: int) -> Series:
        return Series(*self._read(("estimate", name), last_year))

    def age_composition(self, name: str, last_year: int) -> Composition:
        years, counts = self._read(("composition", name), last_year)
        return Composition(years, composition_bins(self.study_model.model, name), counts)

    length_composition = age_composition

    def mean_length(self, name: str, last_year: int) -> Series:
        return self.length_composition(name, last_year).mean_length()

    def numbers_at_age(self, last_year: int) -> NumbersAtAge:
        cause = "a shortcut on numbers at age stands in for an assessment, and works only in simulation"
        raise InputError(cause, "Choose the procedure that fits catch_at_age", place="--procedure")

    def begin_year(self, year: int, tac: np.ndarray, controls: Controls) -> Pace | None:
        """A real survey has seen what it has seen."""
        return self.pace(year, tac, controls) if self.pace else None

    def uniform(self, name: str, year: int) -> np.ndarray:
        self.note("The procedure draws random numbers, so the advice depends on the study's seed.")
        streams = Streams(self.seed, 0, 1, self.study_model.model.years.stop)
        return streams.uniform(f"procedure/{name}", [year])[0]

    def _read(self, key: Key, last_year: int) -> tuple[np.ndarray, np.ndarray]:
        held = self.series.get(key, Observed()).by_year
        if not held:
            cause = f"the procedure needs the {key[0]} '{key[1]}', and there are no real values for it"
            kind = (
                key[0] if key[0] != "composition" or key[1] in self.study_model.model.settings.compositions else "index"
            )
            raise InputError(cause, f"Give them with {_HOW_TO_GIVE[kind].format(name=key[1])}")
        if key not in self.used:
            self.used.append(key)
        if key[0] == "index" and (zeros := [str(year) for year in sorted(held) if held[year] == 0]):
            self.note(
                f"The {label(key)} is 0 in {', '.join(zeros)}, which counts as a survey that caught nothing. "
                "If there was no survey, leave the cell blank."
            )
        years = np.arange(self.study_model.model.data.years.start, last_year + 1)
        blank = np.full_like(next(iter(held.values())), np.nan, dtype=float)
        return years, np.array([[held.get(year, blank) for year in years.tolist()]])
