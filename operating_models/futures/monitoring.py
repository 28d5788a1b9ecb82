"""The observation model: real data up to the last historical year, and simulated data after it."""

from collections.abc import Callable
from functools import cache, partial
from typing import get_args

import numpy as np

from operating_models.compiling import Array, compiled, pad, to_numpy
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.regulated import Fishery
from operating_models.observation import sampling
from operating_models.observation.calibration import series_of, sum_in_order
from operating_models.observation.index_errors import index_factors
from operating_models.observation.sample_errors import ageing_matrix, misread, overdispersed
from operating_models.parameters.model import Model
from operating_models.population.allocation import allocate
from operating_models.population.dynamics import Year, live_again, seasons_of
from operating_models.population.seasons import by_area, catches_per_f, stack
from operating_models.population.structure import Conditions, Structure
from operating_models.settings.observations import EstimateName, Sampled

_OF_BIOLOGY = {
    "natural_mortality": sampling.adult_mortality,
    "age_at_maturity": sampling.age_at_maturity,
    "asymptotic_length": sampling.asymptotic_length,
    "growth_rate": sampling.growth_rate,
    "length_at_50_maturity": partial(sampling.length_at_maturity, share=0.5),
    "length_at_95_maturity": partial(sampling.length_at_maturity, share=0.95),
}
_OF_SIZE = ("ofl", "spawning_biomass", "vulnerable_biomass", "numbers_at_age")  # these share an error by default
_SHARING_ORDER = tuple(dict.fromkeys((*_OF_SIZE, *get_args(EstimateName))))


class Monitoring:
    """Observes one block of replicates. Each error is drawn when first needed, and kept for every procedure.

    Each method takes a year and a function that gives what truly happened in it, padded to the block,
    and returns that year's observation, (replicate,) or (replicate, bin), with NaN for none.
    """

    def __init__(self, future: Future) -> None:
        self.future, self.model, self.count = future, future.model, len(future.replicates)
        self._first_data_year = self.model.data.years.start
        self._past_catch = future.observed_past_catch
        # Caching a method would tie this object into a circle, and keep the whole block in memory after its use.
        self._index_factors: dict[str, tuple[slice, dict[int, np.ndarray]]] = {}
        self._error_factors = cache(future.error_factors)
        self._biology = cache(future.timeline.of_biology)
        self._fishery = Fishery(future, future.years.start)

    def own_fishery(self, year: int) -> Fishery:
        """The operating model's own, as in every year that no size limit or change of gear governs."""
        if not self._fishery.is_also(year, None):
            self._fishery = Fishery(self.future, year)
        return self._fishery

    def catch(self, year: int, truth: Callable[[], Year]) -> Array:
        """The landings, or the dead catch where the model says that it is observed."""
        future = self.future
        if year < future.years.start:
            return sum_in_order(self._past_catch[year - self._first_data_year])
        factors = self._error_factors("catch", future.scenario.catch_error, future.years)
        return observed_catch(self.model, truth()).sum(0)[: self.count] * factors[year - future.years.start]

    def fleet_catch(self, name: str, year: int, truth: Callable[[], Year]) -> Array:
        """One fleet's part of that. All fleets misreport alike, so theirs add up to `catch`."""
        future, fleet = self.future, list(self.model.settings.fleets).index(name)
        if year < future.years.start:
            return self._past_catch[year - self._first_data_year, fleet]
        factors = self._error_factors("catch", future.scenario.catch_error, future.years)
        return observed_catch(self.model, truth())[fleet, : self.count] * factors[year - future.years.start]

    def _is_simulated(self, series: Sampled, real: np.ndarray | None, year: int) -> bool:
        if real is None:
            anchor = first = self.future.first_simulated_year(series)
        else:
            has_data = ~np.isnan(real.reshape(len(real), -1)).all(1)
            anchor, first = self._first_data_year + np.flatnonzero(has_data)[-1], self.future.years.start
        return year >= first and series.is_due(year, anchor) and (series.future or year < self.future.years.start)

    def index(self, name: str, year: int, truth: Callable[[], Year]) -> Array | float:
        real = self.model.data.indices.get(name)
        if real is not None and year < self.future.years.start:
            return real.values[year - self._first_data_year]
        values = self._simulated_index(name, year, truth)
        return values[0] if len(values) == 1 else sum_in_order(values)

    def _simulated_index(self, name: str, year: int, truth: Callable[[], Year]) -> np.ndarray:
        """(age, replicate), with one row for an index that has no ages."""
        if name not in self._index_factors:
            self._index_factors[name] = self._draw_index_factors(name)
        rows, factors = self._index_factors[name]
        if year not in factors:
            return np.full((1, 1), np.nan)
        return np.asarray(truth().indices[rows, : self.count] * factors[year])

    def _draw_index_factors(self, name: str) -> tuple[slice, dict[int, np.ndarray]]:
        """The index's rows, and observed over expected index, (row, replicate), in each year that has a sample."""
        future, index, real = self.future, self.model.settings.indices[name], self.model.data.indices.get(name)
        years = range(future.first_simulated_year(index) if real is None else future.years.start, future.years.stop)
        factors = index_factors(self.model, name, future.past.indices, future.streams, years)
        series, values = series_of(self.model, name), None if real is None else real.by_age
        sampled = {y: row for y, row in zip(years, factors, strict=True) if self._is_simulated(index, values, y)}
        return slice(series[0].row, series[-1].row + 1), sampled

    def composition(
        self, name: str, year: int, truth: Callable[[], Year], fishery: Fishery | None = None
    ) -> Array | float:
        if name not in self.model.settings.compositions:  # a survey at age
            if name in self.model.data.indices and year < self.future.years.start:
                return self.model.data.indices[name].by_age[year - self._first_data_year]
            return self._simulated_index(name, year, truth).T
        settings, real = self.model.settings.compositions[name], self.model.data.compositions.get(name)
        if real is not None and year < self.future.years.start:
            return real[year - self._first_data_year]
        if not self._is_simulated(settings, real, year):
            return np.nan
        fishery, now = fishery or self.own_fishery(year), truth()
        arguments = fishery.conditions, fishery.sampling_matrices(name), now
        expected = to_numpy(_expected_composition(self.model, name, *arguments))[:, : self.count].T
        if settings.ageing_error:
            expected = misread(
                expected, ageing_matrix(settings.ageing_error, sampling.composition_bins(self.model, name))
            )
        if settings.overdispersion:
            chance = self.future.streams.uniform(f"overdispersion/{name}", [year], expected.shape[1])
            expected = overdispersed(expected, settings.overdispersion, chance.reshape(expected.shape))
        chance = self.future.streams.uniform(f"composition/{name}", [year], settings.sample_size)
        counts = multinomial(expected, chance.reshape(self.count, -1))
        if settings.source in self.model.settings.fleets:
            fleet = list(self.model.settings.fleets).index(settings.source)
            is_closed = observed_catch(self.model, now)[fleet, : self.count] == 0
            counts[is_closed] = np.nan  # there are no fish to measure
        return counts

    def estimate(self, name: EstimateName, year: int, truth: Callable[[], Year]) -> Array | float:
        if year < self.future.first_estimate_year:
            return np.nan
        return self._true_value(name, year, truth)[: self.count] * self.estimate_factor(name, year)

    def estimate_factor(self, name: EstimateName, year: int) -> np.ndarray:
        """Estimated over true, (replicate,). Shared errors take the random numbers of the first of them."""
        errors, years = self.future.scenario.estimates, range(self.future.first_estimate_year, self.future.years.stop)
        shared = [n for n in _SHARING_ORDER if n in errors and _is_shared(n, errors[n].shared)]
        stream = f"estimate/{shared[0] if name in shared else name}"
        stream = stream.replace("_at_95_", "_at_50_")  # one ogive gives both
        return self._error_factors(stream, errors[name], years)[year - years.start]

    def _true_value(self, name: str, year: int, truth: Callable[[], Year]) -> Array:
        timeline = self.future.timeline
        row, points = year - timeline.years.start, to_numpy(timeline.msy)
        if name in _OF_BIOLOGY:
            return self._biology(_OF_BIOLOGY[name])[row]
        match name:
            case "fmsy":
                return points.fmsy[row]
            case "fmsy_over_m":
                return points.fmsy[row] / self._true_value("natural_mortality", year, truth)
            case "bmsy_over_k":
                return points.bmsy[row] / _defined(points.b0[row])
            case "spawning_biomass":
                return truth().spawning_biomass
            case "discards":
                fates = truth().fates
                return np.zeros(BLOCK) if fates is None else fates.discards.sum((0, 1))
            case "depletion":
                return truth().spawning_biomass / pad(_defined(timeline.static_msy.b0), BLOCK)
        fmsy = pad(points.fmsy[row], BLOCK)
        fishery = _at_fmsy(self.model.structure, timeline.conditions(year), truth(), fmsy)
        return np.asarray(fishery[name])


def _is_shared(name: str, stated: bool | None) -> bool:
    return name in _OF_SIZE if stated is None else stated


def multinomial(expected: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Counts, (replicate, bin), of one fish for each uniform number in `chance`, (replicate, fish).

    Inverting the distribution gives every procedure the same luck, whatever its stock looks like.
    """
    cumulative = np.cumsum(expected, axis=1)
    with np.errstate(invalid="ignore"):
        cumulative /= cumulative[:, -1:]
    offset = np.arange(len(chance))[:, None]  # lets one search serve all replicates
    below = np.searchsorted((np.sort(chance, axis=1) + offset).ravel(), np.nan_to_num(cumulative) + offset)
    counts = np.diff(below - offset * chance.shape[1], axis=1, prepend=0).astype(float)
    return np.where(np.isnan(cumulative), np.nan, counts)


def _defined(b0: Array) -> np.ndarray:
    """A stock that cannot replace itself has no depletion."""
    return np.where(b0 > 0, b0, np.nan)


def observed_catch(model: Model, years: Year) -> Array:
    """By (..., fleet, replicate), of one year or many."""
    if years.fates is None:
        return years.fleet_catch
    return (years.fates.landings + (model.settings.catch.observed == "dead") * years.fates.dead_discards).sum(-3)


@compiled(static=2)
def _expected_composition(model: Model, name: str, conditions: Conditions, matrices: Array, year: Year) -> Array:
    sampled = sampling.sampled_numbers(model, name, seasons_of(model.structure, conditions, year))
    by_season = [(matrices[min(n, len(matrices) - 1)] * alive[:, None]).sum(0) for n, alive in sampled.items()]
    return sum(by_season[1:], start=by_season[0])


@compiled(static=1)
def _at_fmsy(structure: Structure, conditions: Conditions, year: Year, fmsy: Array) -> dict[str, Array]:
    counted = conditions.counting(structure.tac_counts)

    def per_f(f: Array) -> Array:
        return catches_per_f(structure, counted, live_again(structure, counted, year, f))

    f = allocate(structure, conditions, fmsy, per_f, structure.by_relative_f)
    numbers = by_area(structure, year.numbers)[:, None]
    selected = stack([(season.selected_weight * numbers).sum(2) for season in counted.seasons])
    return {"ofl": (f * per_f(f)).sum((0, 1, 2)), "vulnerable_biomass": (f / fmsy * selected).sum((0, 1, 2))}
