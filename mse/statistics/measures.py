"""Each function reduces every replicate to one number, since replicates are independent and years are not.

All take `Futures` and return a (replicate,) array, unless they say otherwise.
"""

from typing import Any

import numpy as np

from mse.statistics.design import Horizon
from mse.statistics.futures import ROUNDING, Futures, above, below, ratio_of


def mean_catch(futures: Futures) -> np.ndarray:
    return futures.catch.mean(axis=1)


def mean_of(futures: Futures, *, variable: str) -> np.ndarray:
    return np.asarray(getattr(futures, variable).mean(axis=1))


def discarded_share(futures: Futures) -> np.ndarray:
    discards = futures.discards.sum(axis=1)
    return ratio_of(discards, discards + futures.landings.sum(axis=1))


def ratio_of_sums(futures: Futures, *, variable: str, per: str) -> np.ndarray:
    return ratio_of(getattr(futures, variable).sum(axis=1), getattr(futures, per).sum(axis=1))


def mean_length_landed(futures: Futures) -> np.ndarray:
    numbers = futures.landed_numbers
    return ratio_of((numbers * futures.mean_length_landed).sum(axis=1), numbers.sum(axis=1))


def final_status(futures: Futures, *, relative_to: str) -> np.ndarray:
    return futures.biomass_over(relative_to)[:, -1]


def lowest_status(futures: Futures, *, relative_to: str) -> np.ndarray:
    return futures.biomass_over(relative_to).min(axis=1)


def years_below(futures: Futures, *, limit: float, relative_to: str) -> np.ndarray:
    """(replicate, year): whether spawning biomass is below the limit."""
    return below(futures.biomass_over(relative_to), limit)


def share_below(futures: Futures, *, limit: float, relative_to: str) -> np.ndarray:
    return years_below(futures, limit=limit, relative_to=relative_to).mean(axis=1)


def ever_below(futures: Futures, *, limit: float, relative_to: str) -> np.ndarray:
    return np.any(years_below(futures, limit=limit, relative_to=relative_to), axis=1)


def share_above(futures: Futures, *, limit: float, relative_to: str) -> np.ndarray:
    return above(futures.biomass_over(relative_to), limit).mean(axis=1)


def not_overfished(futures: Futures, relative_to: str = "bmsy", ties_are_green: bool = False) -> np.ndarray:
    """(replicate, year): the right half of the Kobe plot."""
    status = futures.biomass_over(relative_to)
    return ~below(status, 1) if ties_are_green else above(status, 1)


def not_overfishing(futures: Futures, ties_are_green: bool = False) -> np.ndarray:
    """(replicate, year): the lower half of the Kobe plot."""
    return ~above(futures.f_over_fmsy, 1) if ties_are_green else below(futures.f_over_fmsy, 1)


def share_green(futures: Futures, *, relative_to: str, ties_are_green: bool) -> np.ndarray:
    healthy = not_overfished(futures, relative_to, ties_are_green)
    return (healthy & not_overfishing(futures, ties_are_green)).mean(axis=1)


def share_not_overfishing(futures: Futures, *, ties_are_green: bool) -> np.ndarray:
    return not_overfishing(futures, ties_are_green).mean(axis=1)


def compared_years(years: np.ndarray, horizon: Horizon, between: str) -> np.ndarray:
    """(year,) bool: the years whose catches or TACs are compared with each other."""
    if between == "years":
        return np.ones(len(years), bool)
    return np.isin(years, horizon.decision_years)


def changes_and_divisors(
    futures: Futures, *, of: str, between: str, divisor: str, from_year_before: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each (replicate, change), or (replicate, 1) where the divisor is a total."""
    series = getattr(futures, of)
    if between == "decisions":
        series = series[:, compared_years(futures.years, futures.horizon, between)]
    if from_year_before:
        series = np.column_stack([futures.year_before(of), series])
    earlier, later = series[:, :-1], series[:, 1:]
    change = np.abs(later - earlier)
    change[change < ROUNDING * earlier] = 0
    if divisor in ("total", "total_with_first"):
        return change.sum(axis=1, keepdims=True), (later if divisor == "total" else series).sum(axis=1, keepdims=True)
    return change, earlier if divisor == "previous" else later


def variability(futures: Futures, *, changes: str, **options: Any) -> np.ndarray:
    """Average relative change. No change from 0 counts 0; a closure or a reopening counts 1."""
    relative = _relative(*changes_and_divisors(futures, **options))
    return relative.mean(axis=1) if changes == "mean" else np.median(relative, axis=1)


def _relative(change: np.ndarray, base: np.ndarray) -> np.ndarray:
    return np.divide(change, base, out=np.sign(change), where=base > 0)


def is_stable(futures: Futures, *, limit: float, of: str, between: str, divisor: str) -> np.ndarray:
    aav = variability(futures, of=of, between=between, divisor=divisor, changes="mean", from_year_before=False)
    return below(aav, limit)


def relative_yield(futures: Futures) -> np.ndarray:
    return futures.ratio("catch", "reference_yield").mean(axis=1)


def share_of_good_yield(futures: Futures, *, limit: float) -> np.ndarray:
    return above(futures.ratio("catch", "reference_yield"), limit).mean(axis=1)


def share_shut_down(futures: Futures, *, limit: float) -> np.ndarray:
    return below(futures.ratio("catch", "msy"), limit).mean(axis=1)


def _closed(futures: Futures, catch_below: float) -> np.ndarray:
    return (futures.tac == 0) | (futures.catch == 0) | below(futures.catch, catch_below)


def share_closed(futures: Futures, *, catch_below: float) -> np.ndarray:
    return _closed(futures, catch_below).mean(axis=1)


def ever_closed(futures: Futures, *, catch_below: float) -> np.ndarray:
    return np.any(_closed(futures, catch_below), axis=1)


def years_to_rebuild(futures: Futures, *, target: float, relative_to: str) -> np.ndarray:
    """0 for a replicate that starts at the target, and infinite for one that never reaches it."""
    reached = ~years_below(futures, limit=target, relative_to=relative_to)
    return np.where(reached.any(axis=1), reached.argmax(axis=1), np.inf)


def rebuilt(futures: Futures, *, target: float, relative_to: str) -> np.ndarray:
    return np.isfinite(years_to_rebuild(futures, target=target, relative_to=relative_to))
