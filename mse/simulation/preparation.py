"""Makes a study's operating models ready to run: fits those that need it, and tries each one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.simulation.cache import set_up_jax
from mse.study.model_files.loading import blaming
from mse.study.model_sets import StudyModel
from mse.study.study import Study
from operating_models.compiling import CHUNK
from operating_models.futures.future import Future
from operating_models.futures.replicates import OperatingModel
from operating_models.observation.calibration import calibrate

_LARGE_INDEX_SD = 0.8


@dataclass(frozen=True)
class Prepared:
    operating_models: dict[str, OperatingModel]
    notes: list[str]  # warnings that belong with the results


def prepare(study: Study) -> Prepared:
    set_up_jax()
    prepared = Prepared({}, [])
    for name, each in sorted(study.models.items(), key=lambda item: item[1].model.needs_fit):  # quick refusals first
        if each.model.needs_fit:
            from mse.simulation.fitted_models import fitted_operating_model

            prepared.operating_models[name], notes = fitted_operating_model(name, each)
            prepared.notes.extend(notes)
        else:
            prepared.operating_models[name] = OperatingModel(each.model, each.scenario)
            prepared.notes.extend(index_doubts(name, first_replicates(study, each)))
    return prepared


def index_fits(future: Future) -> Iterator[tuple[str, float, float, int]]:
    """Each continuing index with real data: its catchability, its sd, and its worst year. Medians of replicates."""
    model = future.model
    for number, (name, index) in enumerate(model.settings.indices.items()):
        if index.future and model.is_calibrated(name):
            fit = calibrate(model, name, future.past.indices[:, number])
            given = np.asarray(future.timeline.conditions(model.years[-1]).catchability)[number]
            worst = model.years[fit.rows[np.abs(np.median(fit.residuals, axis=1)).argmax()]]
            yield name, float(np.median(fit.scale) * np.median(given)), float(np.median(fit.sd)), worst


def index_doubts(model: str, future: Future) -> list[str]:
    return [
        f"In {model}, the real values of {name} stray far from the stock (log-scale sd {sd:.2g}), most of all in "
        f"{year}. Check them, since they set the simulated index's scale and noise."
        for name, _, sd, year in index_fits(future)
        if sd > _LARGE_INDEX_SD
    ]


def first_replicates(study: Study, each: StudyModel, count: int = CHUNK) -> Future:
    """A few replicates of a model that needs no fit. Most faults that only the equations can find show here."""
    replicates = range(min(count, study.settings.replicates))
    with blaming(each.document):
        return Future(
            OperatingModel(each.model, each.scenario),
            replicates,
            study.years[-1],
            study.settings.seed,
            study.schedule.data_lag,
        )
