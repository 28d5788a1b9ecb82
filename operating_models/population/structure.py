"""What the population equations take: the stock's fixed structure and one year's conditions.

Array conventions, for the whole package. A *class* is an age of one sex: females first, youngest
first. Replicates are the last axis, written `...`; it has length 1 for what all replicates share,
and in a fit. Biomass is numbers times weight, in the units that the user gave.
"""

from dataclasses import dataclass
from typing import NamedTuple

from operating_models.compiling import Array


@dataclass(frozen=True)
class Structure:
    """What never changes. Code is compiled once for each structure."""

    first_age: int  # also the years between spawning and recruitment
    last_age: int  # a plus group
    sex_ratio: tuple[float, ...]  # share of recruits by sex; (1.0,) where sexes are combined
    spawning_time: float  # fraction of the year
    recruitment_curve: str
    largest_f: float  # per fleet, per year
    index_timing: tuple[float, ...] = ()  # fraction of the year, by index
    index_hyperstability: tuple[float, ...] = ()

    @property
    def age_count(self) -> int:
        return self.last_age - self.first_age + 1


class Conditions(NamedTuple):
    """Biology and fishery in one year."""

    natural_mortality: Array  # (class, ...) per year
    weight: Array  # (class, ...)
    spawning_weight: Array  # (class, ...) what one fish adds to spawning biomass
    selectivity: Array  # (fleet, class, ...)
    selected_weight: Array  # (fleet, class, ...) selectivity times the weight of a caught fish
    r0: Array  # (...) unfished recruits
    steepness: Array  # (...)
    spawners_per_recruit: Array  # (...) unfished, in the first year: it anchors the recruitment curve
    index_weight: Array  # (index, class, ...) what one fish adds to the index
    catchability: Array  # (index, ...)
