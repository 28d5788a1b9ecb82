"""Data held in arrays, and short ways to run a procedure on them."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from procedures import AgeSample, Available, Composition, Manager, Schedule, Series, Survey, build_procedure

CATCH_S = [120, 160, 200, 200, 160, 110, 80, 60, 60, 70]  # 2011-2020
INDEX_S = [2.0, 1.8, 1.5, 1.2, 1.0, 0.8, 0.9, np.nan, 1.1, 1.3]


@dataclass
class Data:
    """A `DataSource`. Each array is (replicate, year, ...) from `first_year`, and NaN beyond its end."""

    catches: object
    indices: dict = field(default_factory=dict)
    estimates: dict = field(default_factory=dict)
    lengths: object = None
    bins: object = None
    first_year: int = 2011
    ages: dict = field(default_factory=dict)  # counts from age 1, by the name of their fleet or index
    fleets: dict = field(default_factory=dict)  # catches; without any, one fleet named trawl takes all
    timing: float = 0.0  # of every index
    sizes: dict = field(default_factory=dict)
    numbers: object = None  # a function of the last year, which gives a NumbersAtAge

    @property
    def size(self):
        return len(np.atleast_2d(self.catches))

    @property
    def available(self):
        compositions = () if self.lengths is None else ("fishery",)
        estimates = (*self.estimates, *["numbers_at_age"] * bool(self.numbers))
        surveys = tuple(Survey(name, self.timing) for name in self.indices)
        samples = tuple(
            AgeSample(name, name, name not in self.indices, self.sizes.get(name, 100)) for name in self.ages
        )
        fleets = tuple(self.fleets or ["trawl"])
        known = tuple(self.indices), estimates, tuple(self.ages), compositions, fleets, surveys, samples
        return Available(*known, areas=("bay", "shelf"))

    def _padded(self, values, last_year):
        years = np.arange(self.first_year, last_year + 1)
        values = np.atleast_2d(np.asarray(values, dtype=float))[:, : len(years)]
        buffer = np.full((len(years), self.size, *values.shape[2:]), np.nan)
        buffer[: values.shape[1]] = values.swapaxes(0, 1)
        return years, buffer.swapaxes(0, 1)

    def catch(self, last_year):
        return Series(*self._padded(self.catches, last_year))

    def index(self, name, last_year):
        return Series(*self._padded(self.indices[name], last_year))

    def estimate(self, name, last_year):
        return Series(*self._padded(self.estimates[name], last_year))

    def length_composition(self, name, last_year):
        years, counts = self._padded(self.lengths, last_year)
        return Composition(years, np.asarray(self.bins, dtype=float), counts)

    def mean_length(self, name, last_year):
        return self.length_composition(name, last_year).mean_length()

    def fleet_catch(self, name, last_year):
        return Series(*self._padded(self.fleets[name], last_year))

    def age_composition(self, name, last_year):
        years, counts = self._padded(self.ages[name], last_year)
        return Composition(years, 1.0 + np.arange(counts.shape[2]), counts)

    def numbers_at_age(self, last_year):
        return self.numbers(last_year)

    def begin_year(self, year, tac, controls):
        pass

    def uniform(self, name, year):
        return np.random.default_rng([zlib.crc32(name.encode()), year]).random(self.size)

    def rows(self, rows):
        def pick(arrays):
            return {name: values[rows] for name, values in arrays.items()}

        lengths = None if self.lengths is None else self.lengths[rows]
        tables = {name: pick(getattr(self, name)) for name in ("indices", "estimates", "ages", "fleets")}
        return replace(self, catches=self.catches[rows], lengths=lengths, **tables)


def series_s(*later_indices):
    return Data(CATCH_S + [70] * len(later_indices), {"survey": INDEX_S + list(later_indices)})


def manager(table, data, functions=(), first_decision_year=2021, last_historical_year=2020, **schedule):
    external = {function.__name__: function for function in functions}.get
    procedure = build_procedure(table, available=data.available, external=external)
    timing = Schedule(first_decision_year, last_historical_year, **schedule)
    return Manager(procedure, timing, data, np.arange(data.size))


def decisions(table, data, count, functions=(), **schedule):
    deciding = manager(table, data, functions, **schedule)
    first, interval = schedule.get("first_decision_year", 2021), schedule.get("interval", 1)
    return [deciding.decide(first + step * interval) for step in range(count)]


def decision(table, data, functions=(), **schedule):
    return decisions(table, data, 1, functions, **schedule)[0]
