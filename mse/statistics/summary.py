"""Everything that the statistics say about a run."""

from dataclasses import dataclass, field

import numpy as np

from mse.errors import InputError, suggest
from mse.statistics.definitions import Statistic
from mse.statistics.design import POOLED, WORST, Design
from mse.statistics.monte_carlo import Estimate, Sample, differences, worst_of
from mse.statistics.objectives import Judgement, overall


@dataclass(frozen=True)
class EventRecord:
    """How often one kind of event was recorded."""

    counts: np.ndarray  # (model, procedure): replicate-years with the event
    estimates: dict[str, np.ndarray]  # by scope, (procedure, 4): years with the event in a replicate


@dataclass(frozen=True)
class Summary:
    """A scope is "pooled" (the weighted reference set), "worst" (its worst model) or a model's name."""

    design: Design
    statistics: dict[str, Statistic]
    values: dict[str, np.ndarray]  # by statistic, (model, procedure, replicate); Prob3 has years as well
    samples: dict[str, dict[str, Sample]]  # by statistic, then pooled and by model
    judgements: list[Judgement]
    beaten_by: dict[str, list[str]]  # by procedure
    events: dict[str, EventRecord]
    baseless: dict[str, set[str]]  # by statistic, the models in which it used a baseline that was lost
    cautions_by_kind: dict[str, list[str]] = field(default_factory=dict)

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before relying on the statistics."""
        return [caution for found in self.cautions_by_kind.values() for caution in found]

    def estimate(self, statistic: str, procedure: str, scope: str = POOLED) -> Estimate:
        return Estimate(*self.estimates(statistic, scope)[self.design.position(procedure)].tolist())

    def estimates(self, statistic: str, scope: str = POOLED) -> np.ndarray:
        """(procedure, 4), in the order of `Estimate`."""
        return self.worst(statistic)[0] if scope == WORST else self.sample(statistic, scope).estimates

    def worst(self, statistic: str) -> tuple[np.ndarray, list[str]]:
        """Each procedure's estimate in its worst model of the reference set, and that model's name."""
        models = self.design.members(WORST)
        by_model = np.array([self.sample(statistic, model).estimates for model in models])
        estimates, positions = worst_of(by_model, self.statistics[statistic].better)
        return estimates, [models[position] for position in positions]

    def difference(self, statistic: str, procedure: str, baseline: str, scope: str = POOLED) -> Estimate:
        """`procedure` minus `baseline`, paired on the futures that both met."""
        first, second = self.design.position(procedure), self.design.position(baseline)
        return Estimate(*differences(self.sample(statistic, scope), first, [second])[0].tolist())

    def outcome(self, procedure: str) -> str:
        """The verdict on all objectives together."""
        return overall([judgement.verdicts[procedure].outcome for judgement in self.judgements])

    def sample(self, statistic: str, scope: str) -> Sample:
        if statistic not in self.samples:
            raise InputError(f"there is no statistic '{statistic}'", suggest(statistic, self.samples))
        samples = self.samples[statistic]
        if scope not in samples:
            raise InputError(f"there is no operating model '{scope}'", suggest(scope, samples))
        return samples[scope]
