"""One step of Fisher scoring, found by a recursion over years, at a cost that is linear in them.

A year's terms depend only on z = (its ln F by fleet, its ln N at age, the common parameters), and next year's
ln N depends only on z and the new recruits. So the objective of all later years, at its best, is one quadratic
in z. It is held as a symmetric matrix, (z + 1, z + 1, replicate): the information, bordered by the gradient.
The step is that of a Cholesky solution with the whole information matrix.
"""

from typing import NamedTuple

import numpy as np

from procedures.age_structured.model import MEAN_RECRUITMENT, Population, Source, age_shares, at_rows, within
from procedures.series import ordered_sum

Columns = dict[int, np.ndarray]  # derivatives by age, for each place in z that is not an age


class Step(NamedTuple):
    change: np.ndarray  # (parameter, replicate)
    promise: np.ndarray  # (replicate,) the fall in the objective that it promises; NaN if a pivot is not positive


class _Terms:
    """What each year's own data and recruits add to the quadratic. Arrays end in (year, replicate)."""

    def __init__(self, population: Population) -> None:
        model = population.model
        self.population, self.fleets = population, len(model.catch)
        self.ages = slice(self.fleets, self.fleets + len(model.ages))
        self.gradient = self.ages.stop + model.common_count  # the place of the border
        self.diagonal = np.zeros(population.z.shape)  # of ages with ages
        # The rest of ages with ages, as sums of products of two vectors. Each is (ages, ages, which years).
        self.products: list[tuple[np.ndarray, np.ndarray, dict[int, int]]] = []
        count = self.gradient + 1 - len(model.ages)  # of the other places
        self.with_ages = np.zeros((count, *population.z.shape))
        self.others = np.zeros((count, count, *population.z.shape[1:]))
        self.z_slopes = self._mortality_slopes()
        for source in model.sources:
            self._add_source(source)
        self._add_recruits()

    def common(self, place: int) -> int:
        return self.ages.stop + place

    def other(self, place: int) -> int:
        """From a place in z to one in `others` and `with_ages`, which leave out the ages."""
        return place if place < self.fleets else place - self.ages.stop + self.fleets

    def _mortality_slopes(self) -> Columns:
        """The derivatives of Z."""
        population, slopes = self.population, dict(enumerate(self.population.f_at_age))
        for f, curve in zip(population.f_at_age, population.model.fleet_curves, strict=True):
            for place, slope in population.curves[curve][1].items():
                slopes[self.common(place)] = slopes.get(self.common(place), 0.0) + f * slope
        return slopes

    def _slopes(self, source: Source) -> Columns:
        """The derivatives of the source's log numbers at age. That by each age's own ln N is 1."""
        slopes: Columns = {}
        if source.fleet is not None or source.timing:
            z = self.population.z.take(source.rows, 1)
            by_z = -source.timing if source.fleet is None else 1 / np.expm1(z) - 1 / z
            slopes = {place: by_z * slope.take(source.rows, 1) for place, slope in self.z_slopes.items()}
        if source.fleet is not None:
            slopes[source.fleet] += 1
        for place, slope in self.population.curves[source.curve][1].items():
            slopes[self.common(place)] = slopes.get(self.common(place), 0.0) + at_rows(slope, source.rows)
        if source.total and source.total.catchability is not None:
            slopes[self.common(source.total.catchability)] = np.ones((len(self.diagonal), 1, 1))
        return slopes

    def _add_source(self, source: Source) -> None:
        """With J those derivatives, the information is J' W J, where W = n (diag p - p p') + u u'/sd^2.

        p is each age's share of the numbers, and u its share of the total.
        """
        caught, slopes = self.population.caught(source), self._slopes(source)
        rows = slice(None) if len(source.rows) == self.diagonal.shape[1] else source.rows
        years = {year: row for row, year in enumerate(source.rows.tolist())}
        products: list[tuple[np.ndarray, np.ndarray]] = []
        diagonal, gradient = np.zeros((2, *caught.shape))
        if total := source.total:
            residuals, u = self.population.residuals(total, caught)
            products.append((total.precision * u, u))
            gradient -= products[-1][0] * residuals
        if sample := source.sample:
            observed, p = age_shares(sample, caught)
            diagonal = sample.size * p
            gradient += diagonal - sample.size * observed
            products.append((-diagonal, p))
            for run in sample.pooled:
                pooled, shares = np.zeros((2, *p.shape))
                pooled[run], shares[run] = diagonal[run], within(p[run])
                products.append((pooled, shares))
                diagonal[run] = 0
            self.diagonal[:, rows] += diagonal
        self.products += [(left, right, years) for left, right in products]

        weighted = {}  # W J, and then the gradient by age
        for place, slope in slopes.items():
            weighted[place] = diagonal * slope
            for left, right in products:
                weighted[place] += left * ordered_sum(right * slope)
        weighted[self.gradient] = gradient
        for place, values in weighted.items():
            self._with_ages(place)[:, rows] += values
            for earlier in (each for each in slopes if each <= place):
                self._add_other(earlier, place, rows, ordered_sum(slopes[earlier] * values))

    def _with_ages(self, place: int) -> np.ndarray:
        return self.with_ages[self.other(place)]

    def _add_other(self, first: int, second: int, rows: slice | np.ndarray, values: np.ndarray | float) -> None:
        self.others[self.other(first), self.other(second), rows] += values
        if first != second:
            self.others[self.other(second), self.other(first), rows] += values

    def _add_recruits(self) -> None:
        parameters, precision = self.population.parameters, self.population.model.recruitment_sd**-2
        mu, gradient = self.common(MEAN_RECRUITMENT), parameters.log_recruits - parameters.common[MEAN_RECRUITMENT]
        self.diagonal[0] += precision
        self._with_ages(mu)[0] -= precision
        self._with_ages(self.gradient)[0] += precision * gradient
        self._add_other(mu, mu, slice(None), precision)
        self._add_other(mu, self.gradient, slice(None), -precision * gradient)

    def add_year(self, quadratic: np.ndarray, year: int) -> None:
        ages, others, with_ages = self.ages, self.others[:, :, year], self.with_ages[:, :, year]
        block = quadratic[ages, ages]
        for left, right, years in self.products:
            if year in years:
                block += left[:, None, years[year]] * right[:, years[year]]
        np.einsum("iir->ir", block)[:] += self.diagonal[:, year]
        parts = ((slice(self.fleets),) * 2, (slice(ages.stop, None), slice(self.fleets, None)))
        for in_z, in_others in parts:
            quadratic[in_z, ages] += with_ages[in_others]
            quadratic[ages, in_z] += with_ages[in_others].swapaxes(0, 1)
            for across_z, across_others in parts:
                quadratic[in_z, across_z] += others[in_others, across_others]

    def add_priors(self, quadratic: np.ndarray) -> None:
        """Those of the first year's older ages, of the curves and of any q."""
        model, parameters, border = self.population.model, self.population.parameters, self.gradient
        mu, older = self.common(MEAN_RECRUITMENT), np.arange(self.ages.start + 1, self.ages.stop)
        errors = parameters.log_first_ages - parameters.common[MEAN_RECRUITMENT] - model.first_year_offsets
        # Only the upper triangle is read from here on.
        quadratic[older, older] += 1
        quadratic[older, mu] -= 1
        quadratic[older, border] += errors
        quadratic[mu, mu] += len(older)
        quadratic[mu, border] -= ordered_sum(errors)
        for place, mean, sd in model.priors():
            quadratic[self.common(place), self.common(place)] += sd**-2
            quadratic[self.common(place), border] += (parameters.common[place] - mean) / sd**2
        for total in (source.total for source in model.sources):
            if total and total.catchability is not None:  # an index with no values leaves its q alone
                quadratic[self.common(total.catchability), self.common(total.catchability)] += ~total.precision.any(0)


def scoring_step(population: Population) -> Step:
    terms, model = _Terms(population), population.model
    fleets, years, replicates = model.catch.shape
    ages, size = terms.ages, terms.gradient + 1
    # The share of next year's plus group that comes from the age before it.
    joining = population.survivors[-2] / (population.survivors[-2] + population.survivors[-1])
    promise = np.zeros(replicates)

    def eliminate(quadratic: np.ndarray, place: int) -> np.ndarray:
        """Sets one variable at its best for those after it, and returns the row that gives it from them."""
        pivot, row = quadratic[place, place], quadratic[place, place + 1 :]
        scaled = row / np.where(pivot > 0, pivot, np.nan)
        promise[:] += row[-1] * scaled[-1] / 2
        quadratic[place + 1 :, place + 1 :] -= row[:, None] * scaled
        return scaled

    kept: list[list[np.ndarray]] = [[] for _ in range(years)]
    quadratic = np.zeros((size, size, replicates))
    for year in reversed(range(years)):
        if year < years - 1:
            _pull_back(quadratic, terms, year, joining[year])
        terms.add_year(quadratic, year)
        for fleet in range(fleets):
            quadratic[fleet, fleet] += model.catch[fleet, year] == 0  # its F is then no parameter
        kept[year] = [eliminate(quadratic, place) for place in range(fleets + 1)]  # each ln F, and ln R
    terms.add_priors(quadratic)
    kept[0] += [eliminate(quadratic, place) for place in range(fleets + 1, size - 1)]

    change = model.blank(0.0)
    parts, z = model.split(change), np.ones((size, replicates))
    for year, rows in enumerate(kept):
        for place in reversed(range(len(rows))):
            z[place] = -ordered_sum(rows[place] * z[place + 1 :])
        if year == 0:
            parts.log_first_ages[:], parts.common[:] = z[ages][1:], z[ages.stop : -1]
        parts.log_f[:, year], parts.log_recruits[year] = z[:fleets], z[fleets]
        survivors = z[ages] - sum(slope[:, year] * z[place] for place, slope in terms.z_slopes.items())
        z[ages][1:] = survivors[:-1]
        z[ages][-1] = joining[year] * survivors[-2] + (1 - joining[year]) * survivors[-1]
    return Step(change, promise)


def _pull_back(quadratic: np.ndarray, terms: _Terms, year: int, joining: np.ndarray) -> None:
    """Turns the quadratic in next year's ln N into one in this year's z, by ln survivors = ln N - Z."""
    ages = terms.ages
    for matrix in (quadratic, quadratic.swapaxes(0, 1)):  # first the rows, then the columns
        matrix[: ages.start] = 0
        matrix[ages.start : ages.stop - 1] = matrix[ages.start + 1 : ages.stop]
        matrix[ages.stop - 2] *= joining
        matrix[ages.stop - 1] *= 1 - joining
    slopes = {place: slope[:, year] for place, slope in terms.z_slopes.items()}
    pulled = {place: ordered_sum(slope[:, None] * quadratic[ages]) for place, slope in slopes.items()}
    for place, row in pulled.items():
        quadratic[place] -= row
        quadratic[:, place] -= row
        for other, slope in slopes.items():
            quadratic[place, other] += ordered_sum(row[ages] * slope)
