"""Hands simulated observations to a procedure, in the types that `procedures` defines."""

import numpy as np

from mse.simulation.enforcement import Enforcement
from operating_models.futures.projection import Projection, Regime
from operating_models.observation.calibration import sum_in_order
from operating_models.observation.sampling import composition_bins
from procedures import Composition, NumbersAtAge, Series
from procedures.controls import Controls
from procedures.observations import Pace


class SimulatedData:
    """A `procedures.DataSource`. Its arrays hold observations only, and none later than was asked for."""

    def __init__(self, projection: Projection, enforcement: Enforcement | None = None) -> None:
        """`enforcement` is needed only for a survey that is made in the year of its advice."""
        self._enforcement = enforcement
        self._projection, self._model = projection, projection.future.model

    def _years(self, last_year: int) -> np.ndarray:
        return np.arange(self._model.data.years.start, last_year + 1)

    def _series(self, *request: str, last_year: int) -> Series:
        return Series(self._years(last_year), self._projection.observe(*request, last_year=last_year).T)

    def catch(self, last_year: int) -> Series:
        return self._series("catch", last_year=last_year)

    def fleet_catch(self, name: str, last_year: int) -> Series:
        return self._series("fleet_catch", name, last_year=last_year)

    def index(self, name: str, last_year: int) -> Series:
        return self._series("index", name, last_year=last_year)

    def estimate(self, name: str, last_year: int) -> Series:
        return self._series("estimate", name, last_year=last_year)

    def age_composition(self, name: str, last_year: int) -> Composition:
        bins = composition_bins(self._model, name)
        counts = self._projection.observe("composition", name, last_year=last_year, bins=bins.shape)
        return Composition(self._years(last_year), bins, counts.swapaxes(0, 1))

    length_composition = age_composition  # the model knows which bins a name has

    def mean_length(self, name: str, last_year: int) -> Series:
        return self.length_composition(name, last_year).mean_length()

    def numbers_at_age(self, last_year: int) -> NumbersAtAge:
        ages, years = np.unique(self._model.ages), np.arange(self._model.years.start, last_year + 1)
        reported = self._projection.numbers_at_age(last_year)
        arrays = {name: np.moveaxis(values, -1, 0) for name, values in reported.items()}
        return NumbersAtAge(ages, years, **arrays, fleets=tuple(self._model.settings.fleets))

    def begin_year(self, year: int, tac: np.ndarray, controls: Controls) -> Pace | None:
        assert self._enforcement is not None
        aim, settings = self._enforcement.aim(year, tac, controls), self._model.settings
        if (parts := self._projection.begin(aim).parts) is None or len(settings.season_lengths) == 1:
            return None
        fishing = parts.catch
        if isinstance(aim, Regime):
            fishing = parts.f if aim.orders.tac is None else fishing * aim.orders.under_tac
        by_fleet = sum_in_order(np.moveaxis(np.asarray(fishing), 0, 2))[..., : len(tac)]  # (fleet, season, replicate)
        return Pace(settings.season_lengths, dict(zip(settings.fleets, by_fleet, strict=True)))

    def uniform(self, name: str, year: int) -> np.ndarray:
        return self._projection.future.streams.uniform(f"procedure/{name}", [year])[0]
