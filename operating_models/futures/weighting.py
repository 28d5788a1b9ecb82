"""Weights a model's draws by the likelihood of its real indices: sampling-importance-resampling."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from operating_models.compiling import CHUNK, Array, compiled, in_chunks
from operating_models.errors import ModelError
from operating_models.futures.depletion import draw_values, solve_depletion
from operating_models.futures.history import SHORTFALL_TOLERANCE, catch_shortfall, reconstruct
from operating_models.observation.calibration import VANISHED_SD, calibrate, misfit, series_of, sum_in_order
from operating_models.parameters.conditions import historical_conditions
from operating_models.parameters.model import Model
from operating_models.random_streams import Streams

_AT_ONCE = 5000  # draws whose histories are in memory together
_FIRST_DRAW = 2**32  # beyond every replicate, so that a draw shares no random number with one


class WeightedDraws(NamedTuple):
    values: np.ndarray  # (slot, draw)
    weights: np.ndarray  # (draw,) summing to 1

    @property
    def effective_count(self) -> float:
        """As many equal draws would give a mean that is as precise: 1 / sum of the squared weights."""
        return float(1 / (self.weights**2).sum())

    def sample(self, streams: Streams) -> np.ndarray:
        """(slot, replicate)."""
        cumulative = np.cumsum(self.weights)
        return self.values[:, np.searchsorted(cumulative, streams.uniform_once("weighted draw") * cumulative[-1])]


@lru_cache(maxsize=8)
def weighted_draws(model: Model, seed: int) -> WeightedDraws:
    assert model.settings.conditioning is not None
    count = model.settings.conditioning.draws
    parts = [
        _scored(model, Streams(seed, _FIRST_DRAW + first, min(_AT_ONCE, count - first), model.years.stop))
        for first in range(0, count, _AT_ONCE)
    ]
    values, scores = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    if not np.isfinite(scores).any():
        cause = (
            f"none of {count:,} draws yields the catches{' and meets its depletion' * bool(model.settings.depletion)}"
        )
        raise ModelError("conditioning", cause, "Widen the distributions")
    weights = np.exp(scores.min() - scores)
    return WeightedDraws(values[:, weights > 0], weights[weights > 0] / weights.sum())


def _scored(model: Model, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
    """Draws, and the negative log likelihood of each: infinite where its history is impossible."""
    assert model.settings.conditioning is not None
    values, is_possible = draw_values(model, streams), np.ones(streams.replicates, bool)
    if model.settings.depletion is not None:
        values, is_possible = solve_depletion(model, values)
    expected, shortfall = in_chunks(partial(_indices_and_shortfall, model), CHUNK, values)
    scores = np.zeros(streams.replicates)
    with np.errstate(all="ignore"):  # a stock that has died out has an index of 0
        for name in model.settings.conditioning.indices:
            index = model.settings.indices[name]
            for series in series_of(model, name):
                fit = calibrate(model, name, expected[:, series.row], age=series.age)
                scores += sum_in_order(misfit(index, fit, index.least_sd or VANISHED_SD))
    return values, np.where(is_possible & (shortfall < SHORTFALL_TOLERANCE) & np.isfinite(scores), scores, np.inf)


@compiled(static=1, large=True)
def _indices_and_shortfall(model: Model, values: Array) -> tuple[Array, Array]:
    years = reconstruct(model, values, historical_conditions(model, values)).years
    return years.indices, catch_shortfall(model, years.fleet_catch).max(0)
