"""What a statistic is computed from: a block of replicates of one procedure in one operating model."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mse.statistics.design import Horizon

# Within this relative distance of a reference point, a value counts as equal to it. Otherwise rounding
# in the solver would decide whether a policy of fishing at Fmsy is overfishing.
TIE = 1e-6
ROUNDING = 1e-9  # a relative difference that only the solver could have made, as in a constant catch

BASELINES = {
    "static_b0": "static B0",
    "dynamic_b0": "dynamic B0",
    "b0": "B0",
    "static_bmsy": "static SSBmsy",
    "dynamic_bmsy": "dynamic SSBmsy",
    "bmsy": "SSBmsy",
}
VARIABLES = (
    *("spawning_biomass", "total_biomass", "recruitment", "catch", "tac", "fishing_mortality", "events"),
    *BASELINES,
    *("fmsy", "msy", "static_fmsy", "static_msy"),
)


@dataclass(frozen=True)
class Futures:
    """The true futures within a statistic's window. Each of `VARIABLES` is an attribute: a read-only
    (replicate, year) array, such as `futures.catch` or `futures.dynamic_b0`."""

    years: np.ndarray  # (year,) calendar years of the window
    horizon: Horizon
    read: Callable[[str], np.ndarray]  # a stored variable: (replicate, every projected year) or (replicate,)
    ratios: dict[tuple, np.ndarray] = field(default_factory=dict)  # shared by the block's statistics

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in (*VARIABLES, "reference_yield"):
            raise AttributeError(f"futures have no '{name}'; they have years, {', '.join(VARIABLES)}")
        if name == "dynamic_bmsy":
            # Where conditions allow no equilibrium stock, the static ratio stands in for 0/0.
            ratio = self.static_bmsy / self.static_b0
            return self.dynamic_b0 * np.divide(self.bmsy, self.b0, out=ratio, where=self.b0 > 0)
        stored = self.read(name)
        if stored.ndim == 1:
            return np.broadcast_to(stored[:, None], (len(stored), len(self.years)))
        start = self.years[0] - self.horizon.first_year
        return stored[:, start : start + len(self.years)]

    def biomass_over(self, baseline: str) -> np.ndarray:
        """Spawning biomass divided by one of `BASELINES`, or as it is for "absolute"."""
        if baseline == "absolute":
            return self.spawning_biomass
        return self._ratio("spawning_biomass", baseline)

    @property
    def f_over_fmsy(self) -> np.ndarray:
        return self._ratio("fishing_mortality", "fmsy")

    def _ratio(self, name: str, baseline: str) -> np.ndarray:
        key = (name, baseline, self.years[0], self.years[-1])
        if key not in self.ratios:
            self.ratios[key] = ratio_of(getattr(self, name), getattr(self, baseline))
            self.ratios[key].flags.writeable = False
        return self.ratios[key]

    def year_before(self, name: str) -> np.ndarray:
        """(replicate,) "catch" or "tac" in the year before the window."""
        start = self.years[0] - self.horizon.first_year
        return self.read(name)[:, start - 1] if start else self.read(f"previous_{name}")


def ratio_of(value: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """value / baseline, where nothing out of nothing is 0 so that no replicate drops out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = value / baseline
    ratio[value == 0] = 0
    return ratio


def below(value: np.ndarray, limit: float) -> np.ndarray:
    return value < limit * (1 - TIE)


def above(value: np.ndarray, limit: float) -> np.ndarray:
    return value > limit * (1 + TIE)
