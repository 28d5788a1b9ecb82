"""The manager's cost for a block of 1,000 replicates."""

import time

import numpy as np

from procedures import Available, Manager, Schedule, Series, build_procedure
from tests.procedures.helpers import manager
from tests.procedures.test_every_procedure import varied_data

REPLICATES, DECISIONS = 1000, 500


class _Buffers:
    """Data laid out as the closed loop holds them."""

    def __init__(self):
        noise = np.random.default_rng(1).normal(size=(2, 60 + DECISIONS, REPLICATES))
        self.by_year = dict(zip("ab", np.exp(0.5 * noise), strict=True))

    def index(self, name, last_year):
        return Series(np.arange(last_year + 1), self.by_year[name][: last_year + 1].T)


def _seconds_per_decision(deciding, years):
    start = time.process_time()
    for year in years:
        deciding.decide(year)
    return (time.process_time() - start) / len(years)


def measure() -> list[tuple[str, str, str]]:
    table = {"rule": "target_slope", "targets": {"a": 1.3, "b": 1.3}, "largest_change": 0.15, "cap": 3e4}
    procedure = build_procedure(table | {"emergency_cut": True}, available=Available(("a", "b")), external={}.get)
    deciding = Manager(procedure, Schedule(60, 59, last_tac=2e4), _Buffers(), np.arange(REPLICATES))
    feedback = _seconds_per_decision(deciding, range(60, 60 + DECISIONS))
    fitting = manager({"estimator": "surplus_production"}, varied_data(REPLICATES))
    first, later = _seconds_per_decision(fitting, [2021]), _seconds_per_decision(fitting, range(2022, 2026))
    return [
        (
            "`target_slope` with two indices, limits and a cut, 1,000 replicates",
            f"{1e3 * feedback:.2f} ms",
            "0.25 ms",
        ),
        ("Surplus production, first fit of 30 years, 1,000 replicates", f"{first:.2f} s", ""),
        ("Surplus production, each refit, 1,000 replicates", f"{later:.2f} s", ""),
    ]
