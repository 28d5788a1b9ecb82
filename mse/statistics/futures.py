"""What a statistic is computed from: a block of replicates of one procedure in one operating model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mse.errors import InputError
from mse.statistics.design import Horizon

# Within this relative distance of a reference point, a value counts as equal to it. Otherwise rounding
# in the solver would decide whether a policy of fishing at Fmsy is overfishing.
TIE = 1e-6
ROUNDING = 1e-9  # a relative difference that only the solver could have made, as in a constant catch

EQUILIBRIUM = ("b0", "bmsy", "fmsy", "msy")
_DYING_OUT = 0.1  # dynamic B0 over static B0

BASELINES = {
    "static_b0": "static B0",
    "dynamic_b0": "dynamic B0",
    "b0": "B0",
    "static_bmsy": "static SSBmsy",
    "dynamic_bmsy": "dynamic SSBmsy",
    "bmsy": "SSBmsy",
}
OF_DISCARDING = ("landings", "discards", "dead_discards")
OF_FLEETS = ("catch", *OF_DISCARDING, "effort", "landed_numbers", "mean_length_landed")
BY_AREA = {
    **{name: f"area_{name}" for name in ("spawning_biomass", *OF_FLEETS, "b0", "dynamic_b0")},
    "static_b0": "static_area_b0",
}
VARIABLES = (
    *("spawning_biomass", "total_biomass", "recruitment", "catch", "tac", "fishing_mortality", "events"),
    *OF_FLEETS[1:],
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
    used: set[str] = field(default_factory=set)  # the variables that have been asked for

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in (*VARIABLES, "reference_yield"):
            raise AttributeError(f"futures have no '{name}'; they have years, {', '.join(VARIABLES)}")
        self.used.add(name)
        if name == "dynamic_bmsy":
            return self._stored("dynamic_b0") * ratio_of(self._stored("bmsy"), self._stored("b0"))
        return self._stored(name)

    def in_area(self, area: str) -> "Futures":
        """The same futures, with the spawning biomass, catch and unfished levels of one area."""

        def read(name: str) -> np.ndarray:
            if name not in BY_AREA:
                raise InputError(f"'{name}' is of the whole stock", f"An area has {', '.join(BY_AREA)}")
            return self.read(f"{BY_AREA[name]}/{area}")

        return replace(self, read=read, ratios={})

    def of_fleet(self, fleet: str) -> "Futures":
        """The same futures, with the catches and effort of one fleet."""

        def read(name: str) -> np.ndarray:
            if name not in OF_FLEETS:
                raise InputError(f"'{name}' is of the whole stock", f"A fleet has {', '.join(OF_FLEETS)}")
            return self.read(f"{name}_by_fleet/{fleet}")

        return replace(self, read=read, ratios={})

    def _stored(self, name: str) -> np.ndarray:
        return self._in_window(self.read(name))

    def _in_window(self, stored: np.ndarray) -> np.ndarray:
        if stored.ndim == 1:
            return np.broadcast_to(stored[:, None], (len(stored), len(self.years)))
        start = self.years[0] - self.horizon.first_year
        return stored[:, start : start + len(self.years)]

    def biomass_over(self, baseline: str) -> np.ndarray:
        """Spawning biomass divided by one of `BASELINES`, or as it is for "absolute"."""
        if baseline == "absolute":
            return self.spawning_biomass
        return self.ratio("spawning_biomass", baseline)

    @property
    def f_over_fmsy(self) -> np.ndarray:
        return self.ratio("fishing_mortality", "fmsy")

    def has_lost(self, baseline: str) -> np.ndarray:
        """(replicate, year): where a baseline means nothing, since the stock could not last even unfished."""
        if baseline == "dynamic_b0":
            # It outlives a few bad years, but not conditions under which the unfished stock dies out.
            is_gone = self.read("b0") <= 0
            for_good = np.logical_and.accumulate(is_gone[:, ::-1], axis=1)[:, ::-1]
            is_low = self.read("dynamic_b0") < _DYING_OUT * self.read("static_b0")[:, None]
            return self._in_window(for_good | (is_gone & is_low) | (self.read("dynamic_b0") <= 0))
        if baseline == "reference_yield":
            return self._stored(baseline) <= 0
        prefix = "static_" * baseline.startswith("static_")
        needs = ["b0"] if baseline.endswith("b0") else ["b0", "bmsy", "fmsy"]
        return self._in_window(np.logical_or.reduce([self.read(prefix + name) <= 0 for name in needs]))

    @property
    def used_a_lost_baseline(self) -> bool:
        baselines = [name for name in self.used if name.endswith((*EQUILIBRIUM, "reference_yield"))]
        return any(self.has_lost(name).any() for name in baselines)

    def ratio(self, name: str, baseline: str) -> np.ndarray:
        """Against a baseline that is lost, every year counts as bad: F is infinite, and anything else is 0."""
        self.used.add(baseline)
        key = (name, baseline, self.years[0], self.years[-1])
        if key not in self.ratios:
            self.ratios[key] = ratio_of(getattr(self, name), getattr(self, baseline))
            self.ratios[key][self.has_lost(baseline)] = np.inf if name == "fishing_mortality" else 0
            self.ratios[key].flags.writeable = False
        return self.ratios[key]

    def year_before(self, name: str) -> np.ndarray:
        """(replicate,) "catch" or "tac" in the year before the window."""
        start = self.years[0] - self.horizon.first_year
        return self.read(name)[:, start - 1] if start else self.read(f"previous_{name}")


def ratio_of(value: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """value / baseline, and 0 where there is no baseline, so that no replicate drops out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(baseline == 0, 0.0, value / baseline)


def below(value: np.ndarray, limit: float) -> np.ndarray:
    return value < limit * (1 - TIE)


def above(value: np.ndarray, limit: float) -> np.ndarray:
    return value > limit * (1 + TIE)
