"""What the population equations take: the stock's fixed structure and one year's conditions.

Array conventions, for the whole package. A *class* is an age of one sex in one growth group: the first group first,
and in it females first and youngest first. A *cell* is a class in one area, the first area first. Replicates are the
last axis, written `...`; it has length 1 for what all replicates share, and in a fit. Biomass is numbers times weight,
in the units that the user gave.

M and F are held *for the season*: the yearly rate times the season's length. A *cycle* is the time from one birthday
to the next: a year, or one season where ages count seasons.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from operating_models.compiling import Array

_ROUNDING = 1e-3  # of a year: 0.5833 means the start of August


class Settlement(NamedTuple):
    """When one growth group's recruits join the stock."""

    lag: int  # cycles after spawning
    age: int
    season: int = 0  # within the cycle
    time: float = 0.0  # fraction of that season


class Survey(NamedTuple):
    """When and where an index is taken."""

    season: int
    time: float | None  # fraction of the season; None for the season's mean
    area: int | None  # None for all
    hyperstability: float


@dataclass(frozen=True)
class Structure:
    """What never changes. Code is compiled once for each structure."""

    first_age: int
    last_age: int  # a plus group
    sex_ratio: tuple[float, ...]  # share of recruits by sex; (1.0,) where sexes are combined
    spawning_time: float  # fraction of the cycle
    recruitment_curve: str
    largest_f: float  # per fleet, in one area and season
    fleets_by_area: tuple[tuple[int, ...], ...]  # the fleets that fish in each area
    settlements: tuple[Settlement, ...]  # by growth group
    surveys: tuple[Survey, ...] = ()  # by index
    season_lengths: tuple[float, ...] = (1.0,)  # fractions of the year
    ages_in_seasons: bool = False
    routes: tuple[tuple[int, int], ...] = ()  # the areas that fish move from and to
    changing_sex: int | None = None  # the sex that turns into the other
    tac_counts: str = "dead"
    by_relative_f: bool = False  # how the fleets divide a TAC; otherwise by shares of the catch
    reference_by_relative_f: bool = False

    @property
    def age_count(self) -> int:
        return self.last_age - self.first_age + 1

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Of the cells: areas, growth groups, sexes and ages."""
        return len(self.fleets_by_area), len(self.settlements), len(self.sex_ratio), self.age_count

    @property
    def fleet_count(self) -> int:
        return max(fleet for fleets in self.fleets_by_area for fleet in fleets) + 1

    @property
    def is_plain(self) -> bool:
        """One area, season and growth group, whose recruits join on 1 January and keep their sex."""
        joins_plainly = [each[1:] for each in self.settlements] == [(self.first_age, 0, 0.0)]
        return joins_plainly and self.shape[0] == len(self.season_lengths) == 1 and self.changing_sex is None

    @property
    def cycles(self) -> list[range]:
        """The seasons of each of the year's cycles."""
        seasons = range(len(self.season_lengths))
        return [range(season, season + 1) for season in seasons] if self.ages_in_seasons else [seasons]

    @property
    def lag(self) -> int:
        """Cycles from spawning until the first recruits join."""
        return min(each.lag for each in self.settlements)

    @property
    def delays(self) -> np.ndarray:
        """The further cycles that each growth group's recruits wait."""
        return np.array([each.lag - self.lag for each in self.settlements])

    @property
    def spawning(self) -> tuple[int, float]:
        """The season within the cycle, and the fraction of that season."""
        return season_at((1.0,) if self.ages_in_seasons else self.season_lengths, self.spawning_time)

    @cached_property
    def is_fished(self) -> np.ndarray:
        """(season, area, fleet)."""
        by_area = [np.isin(range(self.fleet_count), fleets) for fleets in self.fleets_by_area]
        return np.array([by_area] * len(self.season_lengths))


def season_at(lengths: tuple[float, ...], time: float) -> tuple[int, float]:
    """A fraction of the year, as a season and a fraction of that season."""
    starts = np.cumsum((0.0, *lengths[:-1]))
    season = int(np.searchsorted(starts, time + _ROUNDING)) - 1
    return season, max(float(time - starts[season]), 0.0) / lengths[season]


class Season(NamedTuple):
    """Biology and fishery in one season."""

    natural_mortality: Array  # (class, ...) for the season
    weight: Array  # (class, ...)
    spawning_weight: Array  # (class, ...) what one fish adds to spawning biomass
    selectivity: Array  # (fleet, class, ...) of the fish that die
    selected_weight: Array  # (fleet, class, ...) selectivity times the weight of such a fish
    landed_weight: Array | None = None  # the same for the fish that are kept; None where all are
    discarded_weight: Array | None = None  # and for those thrown back, dead or alive
    movement: Array | None = None  # (route, class, ...) the share that leaves at the season's end
    sex_change: Array | None = None  # (class, ...) likewise

    def counting(self, what: str) -> Self:
        """The same, with a catch that counts "dead" fish, "landings", "discards" or all that is "caught"."""
        if what == "dead" or self.landed_weight is None or self.discarded_weight is None:
            return self
        landed, discarded = self.landed_weight, self.discarded_weight
        weights = {"landings": landed, "discards": discarded, "caught": landed + discarded}
        return self._replace(selected_weight=weights[what])

    def of_fleets(self, fleets: tuple[int, ...]) -> Self:
        if len(fleets) == len(self.selectivity):
            return self
        rows = np.array(fleets, int)
        return self._replace(selectivity=self.selectivity[rows], selected_weight=self.selected_weight[rows])


class Conditions(NamedTuple):
    """Biology and fishery in one year. What a stock does not have is None."""

    seasons: tuple[Season, ...]
    r0: Array  # (...) unfished recruits in each cycle
    steepness: Array  # (...)
    spawners_per_recruit: Array  # (...) unfished, in the first year: it anchors the recruitment curve
    index_weight: Array  # (index, class, ...) what one fish adds to the index
    catchability: Array  # (index, ...)
    shares: Array  # (season, area, fleet, ...) of the TAC
    relative_f: Array | None = None  # (season, area, fleet, ...)
    f_weights: Array | None = None  # (season, area, fleet, ...) what a unit of each F adds to the stock's F; else 1
    area_weights: Array | None = None  # (season, area, ...) shares of the unfished biomass
    recruit_shares: Array | None = None  # (area, growth group, ...)
    curve_shape: Array | None = None  # (...) the curve's third parameter
    depensation: Array | None = None  # (...) the share of B0 at which recruits are halved
    productivity: Array | None = None  # (...) the level of a chosen period's recruits, relative to the curve

    def counting(self, what: str) -> Self:
        return self._replace(seasons=tuple(season.counting(what) for season in self.seasons))
