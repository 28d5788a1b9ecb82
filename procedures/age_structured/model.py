"""The catch-at-age model: its parameters, the stock that they give, and the objective.

Arrays are (age, year, replicate), or have a last axis of 1 where all replicates share them. The parameters
are one array, (parameter, replicate), which `Model.split` takes apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from procedures.age_structured.equations import grow_older, log_survivorship, mean_survival
from procedures.series import ordered_sum

MEAN_RECRUITMENT = 0  # the place of mu among the common parameters
LOG_SLOPE_PRIOR = 0.3  # with an SD of 1
PEAK_POWER = 100  # puts the smooth peak of a curve within 1% of its highest value


@dataclass(frozen=True)
class Curve:
    """Selectivity: a fixed table, or a product of logistic limbs. A second limb descends."""

    points: tuple[float, ...] = ()  # the prior of each limb's inflection point
    first: int = 0  # among the common parameters; each limb has an inflection point and a ln slope
    table: np.ndarray | None = None  # (age, year, 1)
    is_scaled: bool = False  # to peak at 1 during the fit, or else a prior on q could be met by sinking the curve

    @property
    def places(self) -> range:
        return range(self.first, self.first + 2 * len(self.points))

    def at(self, ages: np.ndarray, common: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """The curve, and the derivative of its logarithm by each of its parameters."""
        if self.table is not None:
            return self.table, {}
        values, slopes = np.ones((len(ages), 1, common.shape[1])), {}
        for place, direction in zip(self.places[::2], (1, -1), strict=False):
            slope = direction * np.exp(common[place + 1])
            x = np.clip(slope * (ages[:, None, None] - common[place]), -300, 300)
            values = values / (1 + np.exp(-x))
            rest = 1 / (1 + np.exp(x))
            slopes[place], slopes[place + 1] = -slope * rest, x * rest
        return _scaled_to_peak(values, slopes) if self.is_scaled else (values, slopes)


def _scaled_to_peak(values: np.ndarray, slopes: dict[int, np.ndarray]) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The peak is sum s^(k+1) / sum s^k. The highest value itself has corners, on which a fit could stall."""
    weights = within((values / values.max(0)) ** PEAK_POWER)
    peak = ordered_sum(weights * values)
    pull = weights * ((PEAK_POWER + 1) * values / peak - PEAK_POWER)  # of each ln s on ln peak
    return values / peak, {place: slope - ordered_sum(pull * slope) for place, slope in slopes.items()}


class Total(NamedTuple):
    """A catch or an index."""

    logs: np.ndarray  # (year, replicate), 0 where there is none
    precision: np.ndarray  # (year, replicate) 1/sd^2, or 0 where there is none
    weight: np.ndarray  # (age, year, 1) what one fish adds
    catchability: int | None  # the place of ln q among the common parameters; None for a catch


class Sample(NamedTuple):
    """Ages."""

    shares: np.ndarray  # (age, year, replicate)
    size: np.ndarray  # (year, replicate) effective fish, 0 where there are none
    is_read: np.ndarray  # (age, year, replicate) False for an age that the sample leaves out
    pooled: tuple[slice, ...] = ()  # runs of ages that count as one


@dataclass(frozen=True)
class Source:
    """What one gear caught, in the years that have any data on it."""

    name: str
    curve: int
    fleet: int | None  # the fleet whose catch this is; None for the stock at `timing`
    timing: float
    rows: np.ndarray  # those years, as positions
    total: Total | None = None
    sample: Sample | None = None

    def select(self, replicates: np.ndarray) -> "Source":
        total, sample = self.total, self.sample
        if total:
            total = Total(total.logs.take(replicates, -1), total.precision.take(replicates, -1), *total[2:])
        if sample:
            shares, size, is_read = (values.take(replicates, -1) for values in sample[:3])
            sample = Sample(shares, size, is_read, sample.pooled)
        return replace(self, total=total, sample=sample)


class Parameters(NamedTuple):
    log_f: np.ndarray  # (fleet, year, replicate), on the scale of the unscaled curves
    log_recruits: np.ndarray  # (year, replicate)
    log_first_ages: np.ndarray  # (age - 1, replicate) the first year's older ages
    common: np.ndarray  # (parameter, replicate) mu, the curves, and each ln q


@dataclass(frozen=True)
class Model:
    ages: np.ndarray  # (age,)
    natural_mortality: np.ndarray  # (age, year, 1)
    catch: np.ndarray  # (fleet, year, replicate); where it is 0, so is F
    catch_weight: np.ndarray  # (fleet, age, year, 1)
    curves: tuple[Curve, ...]
    fleet_curves: tuple[int, ...]
    sources: tuple[Source, ...]
    common_count: int
    recruitment_sd: float
    first_year_f: float  # the first year's ages vary about the equilibrium at this F, with a log-scale SD of 1
    catchability_priors: tuple[tuple[int, float, float], ...]  # as `priors` gives them

    def select(self, replicates: np.ndarray) -> "Model":
        sources = tuple(source.select(replicates) for source in self.sources)
        return replace(self, catch=self.catch.take(replicates, -1), sources=sources)

    def blank(self, value: float) -> np.ndarray:
        fleets, years, replicates = self.catch.shape
        return np.full(((fleets + 1) * years + len(self.ages) - 1 + self.common_count, replicates), value)

    def split(self, parameters: np.ndarray) -> Parameters:
        """Views, so writing to them changes `parameters`."""
        fleets, years, _ = self.catch.shape
        log_f, *rest = np.split(parameters, np.cumsum([fleets * years, years, len(self.ages) - 1]))
        return Parameters(log_f.reshape(fleets, years, -1), *rest)

    @cached_property
    def first_year_offsets(self) -> np.ndarray:
        """(age - 1, 1) the prior mean of ln N in the first year, less mu."""
        return log_survivorship(self.natural_mortality[:, 0] + self.first_year_f)[1:]

    def priors(self) -> Iterator[tuple[int, float, float]]:
        """The place, mean and SD of each common parameter that has a normal prior."""
        yield from self.catchability_priors
        for curve in self.curves:
            for place, point in zip(curve.places[::2], curve.points, strict=True):
                yield place, point, len(self.ages) / 4
                yield place + 1, LOG_SLOPE_PRIOR, 1.0


class Population:
    """The stock that the parameters give."""

    def __init__(self, model: Model, parameters: np.ndarray) -> None:
        self.model, self.parameters = model, model.split(parameters)
        log_f, log_recruits, log_first_ages, common = self.parameters
        self.curves = [curve.at(model.ages, common) for curve in model.curves]
        self.fleet_f = np.where(model.catch > 0, np.exp(log_f), 0.0)
        self.f_at_age = [f * self.curves[curve][0] for f, curve in zip(self.fleet_f, model.fleet_curves, strict=True)]
        self.z = sum(self.f_at_age, model.natural_mortality)
        self.survivors, recruits = np.exp(-self.z), np.exp(log_recruits)  # (age, year, replicate) on 31 December
        self.numbers = np.empty(self.z.shape)
        numbers = np.concatenate([recruits[:1], np.exp(log_first_ages)])
        for year in range(len(recruits)):
            if year:
                numbers = grow_older(self.survivors[:, year - 1], recruits[year])
            self.numbers[:, year] = numbers
            self.survivors[:, year] *= numbers

    def caught(self, source: Source) -> np.ndarray:
        """Numbers at age in the source's years, before any catchability."""
        numbers, z = self.numbers.take(source.rows, 1), self.z.take(source.rows, 1)
        selected = numbers * at_rows(self.curves[source.curve][0], source.rows)
        if source.fleet is not None:  # a year without a catch has no terms, so its F of 0 need not be used
            return selected * mean_survival(z) * np.exp(self.parameters.log_f[source.fleet, source.rows])
        return selected * np.exp(-source.timing * z) if source.timing else selected

    def residuals(self, total: Total, caught: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln(observed/predicted), and each age's share of the predicted total."""
        by_age = caught * total.weight
        predicted = ordered_sum(by_age)
        log_q = 0.0 if total.catchability is None else self.parameters.common[total.catchability]
        return np.where(total.precision > 0, total.logs - np.log(predicted) - log_q, 0.0), by_age / predicted

    def objective(self) -> np.ndarray:
        """(replicate,) the negative log of the likelihood and the priors, less constants."""
        model, (_, log_recruits, log_first_ages, common) = self.model, self.parameters
        mu = common[MEAN_RECRUITMENT]
        value = ordered_sum(np.square((log_recruits - mu) / model.recruitment_sd)) / 2
        value += ordered_sum(np.square(log_first_ages - mu - model.first_year_offsets)) / 2
        for place, mean, sd in model.priors():
            value += np.square((common[place] - mean) / sd) / 2
        for source in model.sources:
            caught = self.caught(source)
            if source.total:
                value += ordered_sum(source.total.precision * np.square(self.residuals(source.total, caught)[0])) / 2
            if source.sample:
                observed, predicted = age_shares(source.sample, caught)
                terms = observed * np.log(np.where(observed > 0, observed / predicted, 1.0))
                value += ordered_sum(source.sample.size * ordered_sum(terms))
        return value


def age_shares(sample: Sample, caught: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Observed and predicted shares. Pooled fish are shared among their ages as predicted, so no age counts."""
    caught = caught * sample.is_read
    observed, predicted = sample.shares, caught / ordered_sum(caught)
    if sample.pooled:
        observed = observed.copy()
        for run in sample.pooled:
            observed[run] = ordered_sum(observed[run]) * within(predicted[run])
    return observed, predicted


def within(shares: np.ndarray) -> np.ndarray:
    """Shares of their own sum, or 0 where that is."""
    return shares / np.maximum(ordered_sum(shares), 1e-300)


def at_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return values if values.shape[1] == 1 else values.take(rows, 1)
