"""One block of replicates living through the catches that one procedure sets."""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np

from operating_models.compiling import pad, to_numpy
from operating_models.futures.future import BLOCK
from operating_models.futures.monitoring import Monitoring
from operating_models.population.dynamics import Year


class Projection:
    def __init__(self, monitoring: Monitoring, agreed_catches: tuple[float, ...] = ()) -> None:
        """It starts after the years of the agreed catches."""
        self.monitoring, self.future = monitoring, monitoring.future
        self._state, first_years = self.future.first_years(agreed_catches)
        self.years = list(first_years)  # what has happened so far, padded to the block
        self._observed: dict[tuple[str, ...], tuple[np.ndarray, int]] = {}

    @property
    def year(self) -> int:
        """The year that comes next."""
        return self.future.years.start + len(self.years)

    def advance(self, catch: np.ndarray) -> None:
        self._state, year = self.future.step(self.year, self._state, catch)
        self.years.append(to_numpy(year))

    def catch_at(self, f: np.ndarray) -> np.ndarray:
        """The catch that this F would take in the coming year, (replicate,)."""
        _, year = self.future.step(self.year, self._state, f, by_f=True)
        return np.asarray(year.fleet_catch).sum(0)[: len(self.future.replicates)]

    def _truth(self, year: int) -> Year:
        if year >= self.future.years.start:
            return self.years[year - self.future.years.start]
        row = year - self.future.model.years.start
        return jax.tree.map(lambda values: pad(values[row], BLOCK), self.future.past)

    def observe(self, kind: str, *name: str, last_year: int, bins: tuple[int, ...] = ()) -> np.ndarray:
        """A series from the first data year to `last_year`, (year, replicate) or (year, replicate, bin).

        `kind` is a method of `Monitoring`. A year is observed only when first asked for.
        """
        years = range(self.future.model.data.years.start, self.future.years.stop)
        if (kind, *name) not in self._observed:
            self._observed[kind, *name] = np.full((len(years), len(self.future.replicates), *bins), np.nan), 0
        values, done = self._observed[kind, *name]
        observe: Callable[..., np.ndarray] = partial(getattr(self.monitoring, kind), *name)
        wanted = max(last_year - years.start + 1, 0)
        for row in range(done, wanted):
            values[row] = observe(years[row], partial(self._truth, years[row]))
        self._observed[kind, *name] = values, max(done, wanted)
        return values[:wanted]
