"""The manager: turns observations into advice. Nothing here can see the true stock.

A procedure is an optional estimator, one or more rules, and limits. Estimators and rules are plain
functions; `procedures.conventions` sets out their conventions.
"""

from procedures.advice import Advice, Estimate, Event
from procedures.conventions import Parameter, describe
from procedures.errors import SettingError
from procedures.machinery.building import build_procedure, takes_list
from procedures.manager import Decision, Manager
from procedures.observations import AgeSample, Available, DataSource, NumbersAtAge, Observations, Schedule, Survey
from procedures.procedure import Procedure
from procedures.series import Composition, Series

__all__ = [
    "Advice",
    "AgeSample",
    "Available",
    "Composition",
    "DataSource",
    "Decision",
    "Estimate",
    "Event",
    "Manager",
    "NumbersAtAge",
    "Observations",
    "Parameter",
    "Procedure",
    "Schedule",
    "Series",
    "SettingError",
    "Survey",
    "build_procedure",
    "describe",
    "takes_list",
]
