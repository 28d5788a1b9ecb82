"""An operating model: a model, a scenario, and where each replicate's parameters come from."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.futures.depletion import conditioned_values, draw_values
from operating_models.futures.weighting import weighted_draws
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales
from operating_models.random_streams import Streams
from operating_models.settings.model_file import Scenario


@dataclass(frozen=True)
class OperatingModel:
    """The arrays of a fit are on the optimiser's scales."""

    model: Model
    scenario: Scenario
    estimate: np.ndarray | None = None  # (estimated parameter,)
    cholesky: np.ndarray | None = None  # of the covariance, for the normal approximation
    posterior: np.ndarray | None = None  # (draw, estimated parameter), in shuffled order

    @property
    def is_shared(self) -> bool:
        """Whether all replicates have the same parameters and history."""
        return not self.model.has_draws and self.cholesky is None and self.posterior is None

    def values(self, streams: Streams) -> tuple[np.ndarray, int]:
        """Parameter vectors, (slot, replicate or 1), and how many replicates had to be drawn again."""
        if self.model.settings.conditioning is not None:
            return weighted_draws(self.model, streams.seed).sample(streams), 0
        if self.model.settings.depletion is not None:
            return conditioned_values(self.model, streams)
        values = draw_values(self.model, streams)
        if self.estimate is None:
            return values, 0
        scaled = self.estimate[:, None]
        if self.posterior is not None:
            rows = first_draw(streams, len(self.posterior)) + streams.first_replicate + np.arange(streams.replicates)
            scaled = self.posterior[rows % len(self.posterior)].T
        elif self.cholesky is not None:
            scaled = np.tile(scaled, streams.replicates)
            shocks = streams.normal("parameters", range(streams.origin, streams.origin + len(scaled)))
            for column, shock in zip(self.cholesky.T, shocks, strict=True):  # BLAS would round by block size
                scaled += column[:, None] * shock
        scales = Scales.of(self.model)
        values = np.tile(values, scaled.shape[1] // values.shape[1] or 1)
        values[scales.slots] = scales.natural(scaled.T).T
        return values, 0


def first_draw(streams: Streams, draws: int) -> int:
    """Replicates take the posterior draws in turn, so none repeats before all are used. The seed picks the first."""
    return int(replace(streams, first_replicate=0).uniform_once("posterior")[0] * draws)
