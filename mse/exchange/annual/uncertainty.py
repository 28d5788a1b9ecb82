"""Draws of the stock that starts the projection, from the covariance of an assessment's last states."""

import numpy as np

from mse.exchange.annual.history import History
from mse.exchange.annual.stock import FinalCovariance
from mse.exchange.description import Draws, Fleet

DRAWS = 1000
_SEED = 1  # an import gives the same files each time


def draw_final_state(covariance: FinalCovariance, history: History, fleets: list[Fleet]) -> Draws | None:
    """The point estimate is the median. `fleets` are in the order of the stock's gears."""
    stock, years, row = history.stock, len(history.years), covariance.year - history.years.start
    matrix = covariance.matrix
    if not np.isfinite(matrix).all() or row not in (years - 1, years - 1 + history.has_next_year):
        stock.notes.append("The assessment's covariance is incomplete or is of another year, and is not used.")
        return None
    variances, directions = np.linalg.eigh((matrix + matrix.T) / 2)
    if not -1e-6 * variances.max() <= variances.min() <= variances.max() < 100:
        stock.notes.append("The assessment's covariance is not that of a converged fit, and is not used.")
        return None
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T  # unique, so the same on every machine
    factors = np.exp(np.random.default_rng(_SEED).standard_normal((DRAWS, len(matrix))) @ root)

    numbers = np.full((DRAWS, years + 1, 1, 1, len(stock.ages)), np.nan)
    numbers[:, row, 0, 0] = history.numbers[0, row, 0] * factors[:, covariance.numbers]
    f, schedules, z = np.full((DRAWS, years, 1, len(fleets)), np.nan), {}, history.natural_mortality[0, row, 0]
    for n, (fleet, states) in enumerate(zip(fleets, covariance.f, strict=True)):
        drawn = fleet.dead.selectivity * np.where(states < 0, 1.0, factors[:, states])[:, None, None, None]
        peak = np.maximum(drawn.max(-1, keepdims=True), 1e-150)
        selectivity = drawn / peak * fleet.dead.selectivity.max(-1, keepdims=True)
        selectivity[:, :row] = np.nan
        schedules[f"fleets.{fleet.name}.selectivity"] = selectivity
        if row < years:
            f[:, row, 0, n] = fleet.f[row, 0] * peak[:, row].ravel()
            z = z + f[:, row, :, n] * selectivity[:, row, 0, 0]
    if row < years and history.has_next_year:  # its survivors would otherwise be the point estimate's
        alive = numbers[:, row, 0, 0] * np.exp(-z)
        numbers[:, -1, 0, 0, 1:] = np.column_stack([alive[:, :-2], alive[:, -2:].sum(1)])
    origin = f"{DRAWS:,} draws of the numbers and F at age in {covariance.year}, from the assessment's covariance"
    return Draws(origin, DRAWS, numbers=numbers, schedules=schedules, f=f if row < years else None)
