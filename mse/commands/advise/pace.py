"""How much of a year's fishing falls before a survey. No real figure is given, so the operating model says."""

from functools import cached_property

import numpy as np

from mse.commands.advise.real_data import RealData
from mse.simulation.enforcement import Enforcement
from mse.simulation.simulated_data import SimulatedData
from mse.study.model_files.loading import blaming
from operating_models.futures.future import Future
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.projection import Projection
from procedures import Schedule
from procedures.controls import Controls
from procedures.observations import Pace
from procedures.regulation import Regulation


class ModelledPace:
    """That of the first replicate, as the closed loop would find it."""

    def __init__(self, data: RealData, regulation: Regulation, schedule: Schedule, last_year: int) -> None:
        self._data, self._regulation, self._schedule, self._last_year = data, regulation, schedule, last_year

    @cached_property
    def _projection(self) -> Projection:
        data, schedule = self._data, self._schedule
        with blaming(data.study_model.document):
            future = Future(data.operating_model, range(1), self._last_year, data.seed, schedule.data_lag)
        return Projection(Monitoring(future), tuple(schedule.agreed_catches.values()))

    def __call__(self, year: int, tac: np.ndarray, controls: Controls) -> Pace | None:
        projection = self._projection
        while projection.year < year:  # unfished, since real catches might exhaust a simulated stock
            projection.advance(np.zeros(1))
        enforcement = Enforcement(projection.future, self._regulation)
        return SimulatedData(projection, enforcement).begin_year(year, tac, controls)
