"""What rules and estimators return. Wherever one value per replicate is expected, one number serves all."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntFlag
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.errors import SettingError
from procedures.series import ratio

if TYPE_CHECKING:
    from procedures.age_structured.forecast import Forecast


class Event(IntFlag):
    """What happened at a decision, as the bits of a uint16. The lower-cased names go into the results."""

    SHORTFALL = 1  # the fleets could not take the TAC
    FALLBACK = 2  # the study's fallback set the TAC, for one of the next four causes
    INVALID_ADVICE = 4
    PROCEDURE_ERROR = 8
    EMPTY_WINDOW = 16
    ESTIMATION_FAILED = 32
    CHANGE_LIMITED = 64
    CAPPED = 128
    FLOORED = 256
    EMERGENCY_CUT = 512
    REOPENED = 1024
    FORECAST_LIMITED = 2048  # the forecast's largest F could not take a TAC, or reach an SPR
    ALREADY_CAUGHT = 4096  # a TAC set during its year was raised to the catch so far
    HELD_BACK = 8192  # the shortfall is the work of a limit on effort, a capacity or a closure
    EFFORT_NOT_USED = 16384  # a capacity or the largest F kept a fleet below the effort that it was given

    def where(self, condition: ArrayLike) -> np.ndarray:
        """uint16: this event where the condition holds, and no event elsewhere."""
        return np.asarray(condition, dtype=bool).astype(np.uint16) * self._value_


@dataclass(frozen=True, eq=False)
class Advice:
    """A control that is left out holds as it was. NaN, infinite or negative advice triggers the study's fallback."""

    tac: ArrayLike | None = None  # (replicate,), as is each number below
    trace: Mapping[str, ArrayLike] = field(default_factory=dict)  # (replicate,) each: the working
    memory: Mapping[str, ArrayLike] = field(default_factory=dict)  # (replicate, ...) each: kept until reset
    events: ArrayLike = 0  # (replicate,), as from `Event.where`
    later_tacs: ArrayLike | None = None  # (replicate, interval - 1): a path, where `tac` is not to stand
    # (replicate, interval): the share of each year's TAC borrowed from the next year, or if negative banked for it
    transfer: ArrayLike | None = None
    _: KW_ONLY
    effort: ArrayLike | None = None  # relative to the last historical year; beside a TAC, the most that may be used
    minimum_length: ArrayLike | None = None  # shorter fish are thrown back; 0 for no limit
    full_retention_length: ArrayLike | None = None  # makes the minimum a curve: 5% are kept there, and all here
    maximum_length: ArrayLike | None = None  # infinite for no limit
    gear_50: ArrayLike | None = None  # a new logistic selectivity by length; 0 in both for the fleet's own
    gear_95: ArrayLike | None = None
    closed_areas: Sequence[str] | Mapping[str, ArrayLike] | None = None  # their names, or the closed share of each
    closed_seasons: Sequence[int] | Mapping[int, ArrayLike] | None = None  # likewise, from 1
    moved_effort: ArrayLike | None = None  # the share of the displaced effort that goes to what is open
    share: ArrayLike | None = None  # one fleet's, of the TAC
    area_tacs: Mapping[str, ArrayLike] | None = None
    area_shares: Mapping[str, ArrayLike] | None = None
    fleets: Mapping[str, "Advice"] = field(default_factory=dict)  # advice for single fleets, by name


@dataclass(frozen=True, eq=False)
class Estimate:
    """An estimator's view of the stock. Each quantity is (replicate,), NaN where the estimation failed."""

    ofl: Any = None  # the catch at Fmsy or its proxy; needed unless there is an `spr`
    depletion: Any = None  # biomass over unfished biomass
    spawning_biomass: Any = None
    fmsy: Any = None  # per year
    natural_mortality: Any = None  # per year
    year: Any = None  # of the assessment; unless given, the last data year when the estimator ran
    trace: Mapping[str, ArrayLike] = field(default_factory=dict)
    memory: Mapping[str, ArrayLike] = field(default_factory=dict)
    events: ArrayLike = 0
    forecast: "Forecast | None" = None  # the stock by age on 1 January of the advice year
    spr: Any = None  # spawning potential ratio

    def require(self, quantity: str) -> Any:
        """A quantity that a rule cannot do without."""
        values = getattr(self, quantity)
        if values is None:
            raise SettingError("estimator", f"the rule needs {quantity}, which this estimator does not give")
        return values

    def catch_at(self, fraction_of_fmsy: ArrayLike) -> np.ndarray:
        """The catch at F = fraction * Fmsy: from the forecast, or with none scaled from the OFL.

        With Fmsy and M known, catch is proportional to F/(F + M) (1 - exp(-F - M)). Without them Fmsy is
        read as a harvest rate, and catch is proportional to F.
        """
        if self.forecast is not None and self.fmsy is not None:
            return self.forecast.catch(self.fmsy * fraction_of_fmsy)
        if self.fmsy is None or self.natural_mortality is None:
            return np.asarray(self.ofl * fraction_of_fmsy)
        return self.ofl * ratio(self._harvest_rate(self.fmsy * fraction_of_fmsy), self._harvest_rate(self.fmsy))

    def _harvest_rate(self, fishing_mortality: np.ndarray) -> np.ndarray:
        total_mortality = fishing_mortality + self.natural_mortality
        return -ratio(fishing_mortality, total_mortality) * np.expm1(-total_mortality)


ESTIMATED_QUANTITIES = ("ofl", "depletion", "spawning_biomass", "fmsy", "natural_mortality")
