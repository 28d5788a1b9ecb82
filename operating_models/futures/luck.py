"""The luck of a block's projected years: recruitment, its division among areas and groups, and survival."""

from functools import cached_property

import numpy as np

from operating_models.compiling import Array
from operating_models.futures.history import History
from operating_models.observation.calibration import sum_in_order
from operating_models.parameters.model import Model
from operating_models.parameters.vector import DEVIATIONS
from operating_models.population.dynamics import Luck
from operating_models.random_streams import Streams, in_cycles


class Fortunes:
    """Arrays end in (replicate,), or (1,) where all replicates share them."""

    def __init__(self, model: Model, values: np.ndarray, history: History, streams: Streams, years: range) -> None:
        self.model, self.settings, self.years = model, model.settings.recruitment, years
        self._values, self._history, self._streams = values, history, streams
        self._rows = np.array(model.recruitment_period, int) - model.years.start
        self._bias = self.settings.bias_correction / 2

    def _parameter(self, key: str) -> np.ndarray:
        return self._values[self.model.layout.slot_of(key)]

    @cached_property
    def _past(self) -> np.ndarray:
        """The chosen period's recruits over the curve's, (cycle of the period, replicate)."""
        return np.concatenate(np.asarray(self._history.luck.multiplier)[self._rows])

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        logs = np.log(self._past)
        mean = sum_in_order(logs) / len(logs)
        return mean, np.sqrt(sum_in_order((logs - mean) ** 2) / (len(logs) - 1))

    @cached_property
    def productivity(self) -> Array | None:
        """The period's level relative to the curve: its mean or, with no bias correction, its median."""
        if not (self.settings.resample or self.settings.years):
            return None
        if self.settings.resample and self.settings.bias_correction:
            return sum_in_order(self._past) / len(self._past)
        return np.exp(self._moments[0] + self._bias * self._moments[1] ** 2)

    @cached_property
    def recruit_shares(self) -> Array | None:
        """The mean of those that are resampled, (area, growth group, replicate)."""
        if not self.settings.resample_shares or self._history.luck.shares is None:
            return None
        by_cycle = np.concatenate(np.asarray(self._history.luck.shares)[self._rows])
        return sum_in_order(by_cycle) / len(by_cycle)

    @cached_property
    def sigma(self) -> Array | float:
        if self.settings.projection_sigma is not None:
            return self.settings.projection_sigma
        return self._parameter("recruitment.sigma") if self.productivity is None else self._moments[1]

    def _from_the_past(self, by_year: Array) -> np.ndarray:
        """Whole years of the period. Deviations and shares that are both drawn come from the same year."""
        rows = self._rows[(self._streams.uniform("past year", self.years) * len(self._rows)).astype(int)]
        return np.take_along_axis(np.asarray(by_year), np.expand_dims(rows, tuple(range(1, by_year.ndim - 1))), axis=0)

    def _deviation_of(self, multiplier: Array) -> Array:
        sigma = self._parameter("recruitment.sigma") if self.productivity is None else self._moments[1]
        return np.log(multiplier) + self._bias * sigma**2

    def _multipliers(self, first: np.ndarray | None) -> np.ndarray:
        """(year, cycle, replicate). `first` holds those of the first cycles, where they are known."""
        model, layout, level = self.model, self.model.layout, 1.0 if self.productivity is None else self.productivity
        cycles, known = model.settings.cycle_count, 0 if first is None else len(first)
        before: Array | None = None
        if self.settings.resample:
            drawn = np.concatenate(self._from_the_past(self._history.luck.multiplier) / level)[known:]
        else:
            if first is not None:
                before = self._deviation_of(first[-1])
            elif model.has_recruits[-2, -1] or (
                self.productivity is not None and model.years[-1] in layout.deviation_years
            ):
                before = self._deviation_of(self._history.luck.multiplier[-1, -1] / level)
            elif model.years[-1] in layout.deviation_years:
                before = self._values[layout.vectors[DEVIATIONS]][-1]
            steps, persistence = (
                in_cycles(self.years, cycles, self.years.start),
                self._parameter("recruitment.autocorrelation"),
            )
            deviations = self._streams.deviations("recruitment", steps[known:], self.sigma, persistence, before)
            drawn = np.exp(deviations - self._bias * np.square(self.sigma))
        if first is not None:
            drawn = np.concatenate([np.broadcast_to(first, (known, drawn.shape[1])), drawn])
        return drawn.reshape(len(self.years), cycles, -1)

    def _survival(self) -> np.ndarray | None:
        """(year, cell, replicate). All fish of one age have the same luck."""
        model = self.model
        if model.settings.survival_sigma is None:
            return None
        sigma, ages = self._parameter("survival_sigma"), np.tile(model.ages, model.structure.shape[0])
        shocks = np.stack(
            [self._streams.normal(f"survival to age {age}", self.years) for age in np.unique(ages)], axis=1
        )
        factors = np.exp(sigma * shocks - self._bias * sigma**2)[:, ages - ages[0]]
        factors[0, ~np.isnan(model.data.survivors[-1, :, 0])] = 1  # numbers that are given have had their luck
        return factors

    def luck(self, first: np.ndarray | None = None, first_shares: np.ndarray | None = None) -> Luck:
        """With a leading axis of projected years. The arguments are the multipliers and shares of known recruits."""
        past = self._history.luck.shares
        shares = self._from_the_past(past) if self.settings.resample_shares and past is not None else None
        if first_shares is not None:
            shape = len(self.years), self.model.settings.cycle_count, *first_shares.shape[1:]
            shares = np.full(shape, np.nan if shares is None else shares)
            shares[0, : len(first_shares)] = first_shares
        return Luck(self._multipliers(first), None, shares, self._survival())
