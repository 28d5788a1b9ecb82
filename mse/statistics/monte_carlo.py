"""Estimates from per-replicate values, with standard errors and 95% intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.statistics import bootstrap
from mse.statistics.catalogue import Kind
from mse.statistics.futures import ROUNDING

Z = 1.959963984540054  # the standard normal's 97.5% point
TAIL = 0.025


class Estimate(NamedTuple):
    """A value with its Monte Carlo error. `lower` and `upper` are the ends of its 95% interval."""

    value: float
    standard_error: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Sample:
    """One statistic for every procedure, in one operating model or pooled."""

    estimates: np.ndarray  # (procedure, 4), in the order of `Estimate`
    # (procedure, replicate) for a mean and (procedure, resample) otherwise. A column is the same future, or
    # the same resample of futures, for every procedure, which is what pairs them.
    draws: np.ndarray
    resampled: bool
    replicates: int


def summarise(values: np.ndarray, weights: np.ndarray, kind: Kind, quantile: float | None = None) -> Sample:
    """`values` is (model, procedure, replicate), with a last axis of years for "highest_share"."""
    models, _, replicates = values.shape[:3]
    resampled = kind == "highest_share" or quantile is not None
    with np.errstate(invalid="ignore", divide="ignore"):  # infinite values are allowed
        if quantile is not None:
            value, draws = bootstrap.quantiles(values, weights, quantile)
            error = _spread(draws)
            interval = _order_interval(values[0], quantile) if models == 1 else _percentiles(draws)
            interval = _open_where_unseen(interval, quantile, models * replicates)
        else:
            if kind == "highest_share":
                value, draws = bootstrap.highest_shares(values, weights)
                error = _spread(draws)
            else:
                # Models share random numbers, so they are pooled within each replicate first.
                draws = values[0] if models == 1 else np.einsum("m,mpr->pr", weights, values)
                value = draws.mean(axis=1)
                error = _standard_error(draws, value)
            if kind == "amount":
                interval = _student(value, error, replicates)
            else:
                value = np.clip(value.round(14), 0, 1)  # weights sum to 1 only within rounding
                interval = _wilson(value, error, replicates)
    return Sample(_assemble(value, error, interval, replicates), draws, resampled, replicates)


def differences(sample: Sample, procedure: int, others: slice | list[int] = slice(None)) -> np.ndarray:
    """(other, 4): `procedure` minus each of `others`, on the same futures."""
    with np.errstate(invalid="ignore"):
        level = sample.estimates[procedure, 0]
        value = _beyond_rounding(level - sample.estimates[others, 0], level)
        own, theirs = sample.draws[procedure], sample.draws[others]
        if sample.resampled:
            paired = np.where(own == theirs, 0.0, _beyond_rounding(own - theirs, level))
            error, interval = _spread(paired), _percentiles(paired)
        else:
            error = _standard_error(own - theirs, level)
            interval = _student(value, error, sample.replicates)
    return _assemble(value, error, interval, sample.replicates)


def worst_of(estimates: np.ndarray, better: str) -> tuple[np.ndarray, np.ndarray]:
    """From (model, procedure, 4): the worst model's (procedure, 4) estimates, and its (procedure,) position.

    Any model may truly be the worst, so each end of the interval is the worst of that end over models.
    """
    sign = 1 if better == "higher" else -1
    model = (sign * estimates[..., 0]).argmin(axis=0)
    worst = estimates[model, np.arange(len(model))]
    worst[:, 2:] = sign * (sign * estimates[..., 2:]).min(axis=0)
    return worst, model


def effective_replicates(share: np.ndarray, error: np.ndarray, replicates: int) -> np.ndarray:
    """How many yes-or-no trials would give this standard error: `replicates` itself for values of 0 and 1."""
    variance = np.square(error) * (replicates - 1) / replicates
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where((share > 0) & (share < 1), share * (1 - share) / variance, replicates)


def _assemble(value: np.ndarray, error: np.ndarray, interval: np.ndarray, replicates: int) -> np.ndarray:
    estimates = np.column_stack([value, error, *interval])
    estimates[np.isnan(value) | (replicates < 2), 1:] = np.nan
    return estimates


def _standard_error(values: np.ndarray, level: np.ndarray) -> np.ndarray:
    return _beyond_rounding(values.std(axis=1), level) / np.sqrt(max(values.shape[1] - 1, 1))


def _beyond_rounding(amount: np.ndarray, level: np.ndarray) -> np.ndarray:
    """0 where `amount` is no more than rounding in numbers the size of `level`."""
    return np.where((np.abs(amount) < ROUNDING * np.abs(level)) & np.isfinite(level), 0.0, amount)


def _spread(draws: np.ndarray) -> np.ndarray:
    spread = _beyond_rounding(draws.std(axis=1, ddof=1), draws[:, 0])
    spread = np.where(np.isfinite(draws).all(axis=1), spread, np.inf)
    return np.where((draws == draws[:, :1]).all(axis=1), 0.0, spread)


def _student(value: np.ndarray, error: np.ndarray, replicates: int) -> np.ndarray:
    from scipy.special import stdtrit

    half_width = stdtrit(replicates - 1, 1 - TAIL) * error
    return np.array([value - half_width, value + half_width])


def _wilson(share: np.ndarray, error: np.ndarray, replicates: int) -> np.ndarray:
    pull = Z**2 / effective_replicates(share, error, replicates)
    centre = (share + pull / 2) / (1 + pull)
    half_width = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    # A kind of future too rare to have turned up could still add this much, however steady the rest are.
    unseen = Z**2 / (replicates + Z**2)
    lower = np.where(share > 0, np.minimum(centre - half_width, 1 - unseen), 0)
    upper = np.where(share < 1, np.maximum(centre + half_width, unseen), 1)
    return np.array([lower, upper])


def _percentiles(draws: np.ndarray) -> np.ndarray:
    outside = round(TAIL * (draws.shape[1] + 1))
    return np.sort(draws, axis=1)[:, [outside - 1, -outside]].T


def _order_interval(values: np.ndarray, probability: float) -> np.ndarray:
    """Sorted values l and u + 1, where l and u are the 2.5% and 97.5% points of Binomial(n, p)."""
    from scipy.special import bdtr

    replicates = values.shape[1]
    cumulative = bdtr(np.arange(replicates + 1), replicates, probability)
    low, high = np.searchsorted(cumulative, [TAIL, 1 - TAIL])
    positions = np.clip([low - 1, high], 0, replicates - 1)
    return np.partition(values, positions, axis=1)[:, positions].T


def _open_where_unseen(interval: np.ndarray, probability: float, count: int) -> np.ndarray:
    """With too few values, all may lie on one side of the quantile, and that end has no bound."""
    lower = np.where((1 - probability) ** count >= TAIL, -np.inf, interval[0])
    upper = np.where(probability**count > TAIL, np.inf, interval[1])
    return np.array([lower, upper])
