"""Random numbers keyed by seed, process name, year and replicate, and by nothing else.

Philox is a counter-based generator: the seed and the name make its key, and the year and the replicate
its counter. Any one number can thus be had without drawing those before it.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from operating_models.compiling import Array


@dataclass(frozen=True)
class Streams:
    seed: int
    first_replicate: int
    replicates: int
    origin: int  # years are counted from here, so that relabelling them changes no draw

    def uniform(self, name: str, years: Iterable[int], draws: int = 1) -> np.ndarray:
        """Numbers strictly between 0 and 1, (year, replicate x draw)."""
        key = np.frombuffer(hashlib.sha256(f"{self.seed}/{name}".encode()).digest()[:16], "<u8")
        generator = np.random.Philox(key=key)
        state = generator.state
        counter, skipped = divmod(self.first_replicate * draws, 4)  # one count gives four numbers
        years = list(years)
        bits = np.empty((len(years), self.replicates * draws), np.uint64)
        for row, year in zip(bits, years, strict=True):
            state["state"]["counter"][:2] = counter, (int(year) - self.origin) % 2**32
            generator.state = state
            row[:] = generator.random_raw(skipped + len(row))[skipped:]
        return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52

    def normal(self, name: str, years: Iterable[int]) -> np.ndarray:
        """Standard normal numbers, (year, replicate)."""
        return ndtri(self.uniform(name, years))

    def uniform_once(self, name: str) -> np.ndarray:
        """One number per replicate, for what does not change by year."""
        return self.uniform(name, [self.origin])[0]

    def deviations(
        self, name: str, years: range, sd: Array | float, autocorrelation: np.ndarray | float,
        before: Array | None = None,
    ) -> np.ndarray:  # fmt: skip
        """First-order autoregressive deviations with long-run standard deviation `sd`, (year, replicate).

        They carry on from `before`, the deviation of the year before, or else start in the long-run state.
        """
        shocks = sd * self.normal(name, years) if np.any(sd) else np.zeros((len(years), self.replicates))
        if np.any(autocorrelation):
            for row in shocks:
                if before is not None:
                    row[:] = autocorrelation * before + np.sqrt(1 - np.square(autocorrelation)) * row
                before = row
        return np.asarray(shocks)


def in_cycles(years: range, cycles: int, origin: int) -> range:
    """Keys for each of several draws in a year, which are the years themselves where there is one."""
    return range(origin + (years.start - origin) * cycles, origin + (years.stop - origin) * cycles)
