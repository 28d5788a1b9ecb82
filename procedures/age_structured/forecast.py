"""The short-term forecast, which carries an assessed stock to the advice year. It is deterministic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.age_structured.biology import Biology
from procedures.age_structured.equations import grow_older, largest_f, log_survivorship, mean_survival
from procedures.series import Series, ordered_sum

RECENT_YEARS = 3  # for the means of biology and of the fleets' shares of F
LARGEST_F = 5.0


@dataclass(frozen=True, eq=False)
class Stock:
    """What an assessment found. Arrays by age are (replicate, age), with one row for what all replicates share."""

    year: int  # T, the last year of catches
    ages: np.ndarray  # (age,)
    survivors: np.ndarray  # on 1 January of T + 1, with 0 at the first age
    recruitment: Series  # it runs past T where a survey does
    fishing_mortality: Series
    spawning_biomass: Series
    # The means of the last three years, which the forecast uses.
    natural_mortality: np.ndarray
    weight: np.ndarray
    spawning_weight: np.ndarray  # what one fish adds to the spawning biomass
    selectivity: np.ndarray  # F at age where F is 1
    selected_weight: np.ndarray  # selectivity times the weight of a caught fish
    spawning_time: float


def assessed_stock(
    biology: Biology, survivors: np.ndarray, recruitment: Series, spawning_biomass: Series, fleet_f: np.ndarray,
    selectivity: Sequence[np.ndarray], catch_weight: Sequence[np.ndarray], f_ages: Sequence[int] | None,
) -> Stock:  # fmt: skip
    """`fleet_f` is (fleet, year, replicate) up to T. The lists are by fleet, (age, year or 1, replicate or 1)."""
    count = fleet_f.shape[1]
    years = biology.years[:count]

    def recent(values: np.ndarray) -> np.ndarray:
        last = values[:, :count][:, -RECENT_YEARS:].swapaxes(0, 1)
        return ordered_sum(last) / len(last)

    def at_f_ages(by_age: np.ndarray) -> np.ndarray:
        is_counted = (biology.ages >= f_ages[0]) & (biology.ages <= f_ages[1]) if f_ages else ()
        return ordered_sum(by_age[is_counted]) / np.sum(is_counted) if f_ages else np.ones(by_age.shape[1:])

    shares = _recent_shares(fleet_f)
    by_fleet = [share * recent(curve) for share, curve in zip(shares, selectivity, strict=True)]
    combined = ordered_sum(np.array(by_fleet))
    weighted = ordered_sum(np.array([s * recent(w) for s, w in zip(by_fleet, catch_weight, strict=True)]))
    f = ordered_sum(np.array([f * at_f_ages(s[:, :count]) for f, s in zip(fleet_f, selectivity, strict=True)]))
    return Stock(
        year=int(years[-1]),
        ages=biology.ages,
        survivors=survivors.T,
        recruitment=recruitment,
        fishing_mortality=Series(years, f.T),
        spawning_biomass=spawning_biomass,
        natural_mortality=recent(biology.natural_mortality).T,
        weight=recent(biology.weight).T,
        spawning_weight=recent(biology.spawning_weight).T,
        selectivity=(combined / at_f_ages(combined)).T,
        selected_weight=(weighted / at_f_ages(combined)).T,
        spawning_time=biology.spawning_time,
    )


def _recent_shares(fleet_f: np.ndarray) -> np.ndarray:
    """(fleet, replicate) mean shares of F. A closure says nothing of them, so they come from the years before it."""
    total = ordered_sum(fleet_f)
    is_fished = total > 0
    is_used = is_fished & (np.cumsum(is_fished[::-1], axis=0)[::-1] <= RECENT_YEARS)
    shares = ordered_sum((fleet_f / np.where(is_used, total, np.inf)).swapaxes(0, 1))
    return np.where(is_used.any(0), shares / np.maximum(is_used.sum(0), 1), 1 / len(fleet_f))


@dataclass(frozen=True, eq=False)
class Forecast:
    """An assessed stock on 1 January of `year`. Each F, catch and biomass is (replicate,) or one number."""

    stock: Stock
    year: int
    numbers: np.ndarray  # (replicate, age), with the year's recruits
    recruits: np.ndarray  # (replicate,) assumed in each year for which there is no estimate
    mean_recruits: np.ndarray  # (replicate,) the arithmetic mean behind B100

    def catch(self, f: ArrayLike) -> np.ndarray:
        """This year's catch at F."""
        return np.asarray(f) * ordered_sum(self._exposed * mean_survival(self._mortality(f)))

    def spawning_biomass(self, f: ArrayLike = 0.0) -> np.ndarray:
        """This year's SSB, which depends on F where spawning is after 1 January."""
        return self._spawners(self._numbers, self._mortality(f))

    def after(self, f: ArrayLike) -> "Forecast":
        """The stock a year later, once it has been fished at F."""
        survivors = self._numbers * np.exp(-self._mortality(f))
        numbers = grow_older(survivors, recruits_of(self.stock, self.year + 1, self.recruits))
        return replace(self, year=self.year + 1, numbers=numbers.T)

    def f_for_catch(self, catch: ArrayLike, limit: ArrayLike = LARGEST_F) -> np.ndarray:
        """The F that takes this catch, or `limit` where that cannot."""
        return self._largest_f(lambda f: self.catch(f) <= catch, limit + 0 * np.asarray(catch))

    def f_leaving(self, spawning_biomass: ArrayLike, limit: ArrayLike = LARGEST_F) -> np.ndarray:
        """The largest F that leaves this SSB in the next year, with no fishing in that year; or else 0."""
        return self._largest_f(lambda f: self.after(f).spawning_biomass() >= spawning_biomass, limit)

    def f_by_rule(self, rule: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The F and SSB that solve F = rule(SSB at F), for a rule that does not fall as SSB rises."""
        biomass = self.spawning_biomass()
        if self.stock.spawning_time:
            f = self._largest_f(lambda f: f <= rule(self.spawning_biomass(f)), rule(biomass))
            return f, self.spawning_biomass(f)
        return rule(biomass), biomass

    def spawners_per_recruit(self, f: ArrayLike = 0.0) -> np.ndarray:
        z = self._mortality(f)
        return self._spawners(np.exp(log_survivorship(z)), z)

    def f_at_spr(self, ratio: float) -> np.ndarray:
        """The F that leaves this share of the unfished spawners per recruit, up to 5. F40 is `f_at_spr(0.4)`."""
        wanted = ratio * self.spawners_per_recruit()
        return self._largest_f(lambda f: self.spawners_per_recruit(f) >= wanted, LARGEST_F)

    @property
    def unfished_biomass(self) -> np.ndarray:
        """B100: the unfished SSB at the mean of the estimated recruits."""
        return self.spawners_per_recruit() * self.mean_recruits

    # The sums below run over ages, which they need as the first axis.
    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.ascontiguousarray(self.numbers.T)

    @cached_property
    def _exposed(self) -> np.ndarray:
        return np.ascontiguousarray(self._numbers * self.stock.selected_weight.T)

    def _mortality(self, f: ArrayLike) -> np.ndarray:
        return np.ascontiguousarray(self.stock.natural_mortality.T + f * self.stock.selectivity.T)

    def _spawners(self, numbers: np.ndarray, z: np.ndarray) -> np.ndarray:
        time = self.stock.spawning_time
        return ordered_sum(self.stock.spawning_weight.T * (numbers * np.exp(-time * z) if time else numbers))

    def _largest_f(self, is_allowed: Callable[[np.ndarray], np.ndarray], limit: Any) -> np.ndarray:
        limit = limit + 0 * self._numbers[-1]  # NaN where the assessment failed
        return largest_f(lambda f: is_allowed(f) | np.isnan(limit), limit)


def recruits_of(stock: Stock, year: int, assumed: np.ndarray) -> np.ndarray:
    """The estimate where a survey has given one, and otherwise the assumed recruits."""
    estimated = stock.recruitment.at(year)
    return np.where(np.isnan(estimated), assumed, estimated)
