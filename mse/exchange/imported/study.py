"""The study that an import starts."""

from pathlib import Path

from mse.exchange.description import Assessment
from mse.exchange.imported.indices import continues, noise, sampling_interval
from mse.exchange.starter_study import FollowedIndex, starter_study, write_toml


def write_study(assessment: Assessment, path: Path) -> None:
    study = starter_study("Imported assessment", {"model": "model.toml"}, assessment.years[-1], _best_index(assessment))
    write_toml(path, ["A starting point: put your own procedures and objectives in place of these."], study)


def _best_index(assessment: Assessment) -> FollowedIndex | None:
    """The continuing index of older fish that tells the most in a year."""
    usable = [
        index
        for index in assessment.indices
        if continues(index, assessment.years) and (index.selectivity is None or index.selectivity[-1, ..., 2:].any())
    ]
    best = min(usable, key=lambda index: noise(index)[0] ** 2 * sampling_interval(index), default=None)
    return FollowedIndex(best.name, sampling_interval(best), best.years.tolist()) if best else None
