"""A rough view of a stock from its catches at age alone. It only starts a fit, and sets its placeholders."""

from typing import NamedTuple

import numpy as np

from mse.exchange.annual.history import History

_UNSETTLED_YEARS = 5  # the last, which depend most on the guess at F
_GUESSED_F = 0.4


class Rough(NamedTuple):
    recruits: float  # their geometric mean
    sigma: float
    lowest_spawning_biomass: float
    f: float  # of the most fished age, on average


def cohort_analysis(history: History, caught: np.ndarray) -> Rough:
    """Pope's N(y, a) = N(y + 1, a + 1) exp(M) + C exp(M / 2), from `caught`, (year, age).

    F in the last year is that of the three years before, and F at the two oldest ages that of the age before.
    """
    m = history.natural_mortality[0, :, 0]
    f, numbers = np.full(caught.shape, _GUESSED_F), np.zeros(caught.shape)
    for _ in range(4):
        numbers = caught * np.exp(m / 2) / -np.expm1(-np.clip(f, 0.02, 1.5))
        for row in reversed(range(len(caught) - 1)):
            numbers[row, :-2] = (numbers[row + 1, 1:-1] * np.exp(m[row, :-2] / 2) + caught[row, :-2]) * np.exp(
                m[row, :-2] / 2
            )
        f = -np.log1p(-np.minimum(caught * np.exp(m / 2) / np.maximum(numbers, 1e-150), 0.9))
        f[-1], f[:, -2:] = f[-4:-1].mean(0), np.maximum(f[:, -3:-2], 0.1)
    settled = slice(max(len(caught) - _UNSETTLED_YEARS, len(caught) // 2 + 1))
    spawners = (numbers * np.exp(-history.spawning_time * (m + f)) * history.spawning_output[0, :-1, 0]).sum(1)[settled]
    recruits = numbers[settled, 0]
    if not (recruits > 0).any() or not (spawners > 0).any():
        raise history.stock.error(
            "its catches at age give no recruits or no spawners", "Check them, and the maturities"
        )
    logs = np.log(recruits[recruits > 0])
    sigma = float(np.clip(logs.std(), 0.3, 1.2))
    return Rough(
        float(np.exp(logs.mean())), sigma, float(spawners[spawners > 0].min()), float(f[settled].max(1).mean())
    )
