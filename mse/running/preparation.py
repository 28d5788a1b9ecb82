"""Makes a study's operating models ready to run: fits those that need it, and tries each one."""

from dataclasses import dataclass

from mse.compilation import set_up_jax
from mse.models.loading import blaming
from mse.study import Study
from mse.study_models import StudyModel
from operating_models.compiling import CHUNK
from operating_models.future import Future
from operating_models.operating_model import OperatingModel


@dataclass(frozen=True)
class Prepared:
    operating_models: dict[str, OperatingModel]
    notes: list[str]  # warnings that belong with the results


def prepare(study: Study) -> Prepared:
    set_up_jax()
    prepared = Prepared({}, [])
    for name, each in sorted(study.models.items(), key=lambda item: item[1].model.needs_fit):  # quick refusals first
        if each.model.needs_fit:
            from mse.fits.for_studies import fitted_operating_model

            prepared.operating_models[name], notes = fitted_operating_model(name, each)
            prepared.notes.extend(notes)
        else:
            prepared.operating_models[name] = OperatingModel(each.model, each.scenario)
            first_replicates(study, each)
    return prepared


def first_replicates(study: Study, each: StudyModel) -> Future:
    """A few replicates of a model that needs no fit. Most faults that only the equations can find show here."""
    replicates = range(min(CHUNK, study.settings.replicates))
    with blaming(each.document):
        return Future(OperatingModel(each.model, each.scenario), replicates, study.years[-1], study.settings.seed, 1)
