"""The biology that an assessment assumes. It comes from the procedure's own settings, and may be wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from procedures.conventions import Parameter, Settings
from procedures.errors import SettingError, nearest_or_choices

# One number for all ages, a list by age, or a table of such lists, each of which holds from its year on.
ByAge = float | Sequence[float] | Mapping[str, Sequence[float]]
MOST_AGES = 100

BiologyFrom = Annotated[str | None, Parameter("an operating model whose history gives the biology not set here")]
FirstAge = Annotated[int | None, Parameter("the age of recruits; the last age is a plus group", at_least=0)]
NaturalMortality = Annotated[ByAge | None, Parameter("M, by age or by year and age", above=0, at_most=10)]
Weight = Annotated[ByAge | None, Parameter("weight at age, likewise; it sets the number of ages", at_least=0)]
Maturity = Annotated[ByAge | None, Parameter("spawning biomass over biomass, likewise", at_least=0)]
CatchWeight = Annotated[Mapping[str, ByAge] | None, Parameter("weight at age by fleet, if not the stock's", at_least=0)]
SpawningTime = Annotated[float | None, Parameter("fraction of the year; by default 0", at_least=0, at_most=1)]


@dataclass(frozen=True)
class Biology:
    """Arrays are (age, year, 1)."""

    ages: np.ndarray
    years: np.ndarray
    natural_mortality: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    spawning_time: float

    @classmethod
    def of(cls, settings: Settings, years: np.ndarray) -> "Biology":
        keys = ("natural_mortality", "weight", "maturity")
        for key in (*keys, "first_age"):
            if settings[key] is None:
                cure = 'Give it, or copy it with biology_from = "NAME", the name of an operating model'
                raise SettingError(key, "the assessment has no value for this", cure)
        weight = settings["weight"]
        count = np.size(next(iter(weight.values()), ()) if isinstance(weight, Mapping) else weight)
        if not 2 <= count <= MOST_AGES:
            raise SettingError("weight", f"this gives {count} age(s)", f"Give a list of 2 to {MOST_AGES} weights")
        ages = settings["first_age"] + np.arange(count, dtype=float)
        mortality, weight, maturity = (by_age_and_year(settings[key], key, ages, years) for key in keys)
        biology = cls(ages, years, mortality, weight, maturity, settings["spawning_time"] or 0.0)
        if not biology.spawning_weight.any(0).all():
            raise SettingError("maturity", "no fish spawns", "Give a positive maturity and weight at some age above 0")
        return biology

    @property
    def spawning_weight(self) -> np.ndarray:
        return self.weight * self.maturity * (self.ages > 0)[:, None, None]  # age 0 is this year's offspring

    @property
    def age_at_half_maturity(self) -> float:
        mature = self.maturity[:, -1, 0] / self.maturity[:, -1].max()
        first = int(np.argmax(mature >= 0.5))
        around = slice(max(first - 1, 0), first + 1)
        return float(np.interp(0.5, mature[around], self.ages[around]))

    def weight_in(self, settings: Settings, key: str, names: Sequence[str]) -> np.ndarray:
        """The weight of a fish in a gear's catch, or its mean over several gears."""
        given = settings[key] or {}
        weights = [
            by_age_and_year(given[name], f"{key}.{name}", self.ages, self.years) if name in given else self.weight
            for name in names
        ]
        return np.mean(weights, axis=0) if weights else self.weight


def by_age_and_year(value: Any, key: str, ages: np.ndarray, years: np.ndarray) -> np.ndarray:
    """(age, year, 1). The earliest row of a table also serves the years before it."""
    rows = value if isinstance(value, Mapping) else {"0": value}
    if not rows or not all(str(year).isdecimal() for year in rows):
        raise SettingError(key, "the keys of this table are not years", "Write it as { 1990 = [...], 2005 = [...] }")
    for row in rows.values():
        if np.ndim(row) and len(row) != len(ages):
            cure = f"Give one for each age from {ages[0]:g} to {ages[-1]:g}, as `weight` does"
            raise SettingError(key, f"this has {len(row)} values, for {len(ages)} ages", cure)
    starts = sorted(rows, key=int)
    table = np.array([np.broadcast_to(rows[year], len(ages)) for year in starts], float)
    row_of_year = np.maximum(np.searchsorted([int(year) for year in starts], years, "right") - 1, 0)
    return np.ascontiguousarray(table[row_of_year].T[:, :, None])


def check_names(settings: Settings, key: str, known: Sequence[str], what: str) -> None:
    """The keys of a table, or the items of a list, must be known names."""
    given = settings[key]
    for name in given if isinstance(given, Mapping | list | tuple) else ():
        if name not in known:
            raise SettingError(key, f"there is no {what} '{name}' to go with this", nearest_or_choices(name, known))
