"""Makes a study's operating models ready to run: fits those that need it, and tries each one."""

from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from mse.files.cache import set_up_jax
from mse.simulation.cautions import Trial, model_cautions, procedure_cautions
from mse.study.model_files.loading import blaming
from mse.study.model_sets import StudyModel
from mse.study.study import Study
from operating_models.compiling import CHUNK
from operating_models.errors import ModelError
from operating_models.futures.future import Future
from operating_models.futures.replicates import OperatingModel
from operating_models.settings.changes import Change


@dataclass(frozen=True)
class Prepared:
    operating_models: dict[str, OperatingModel] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # cautions that belong with the results
    histories: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # by model and series: (year,) medians

    def add(self, name: str, operating_model: OperatingModel, future: Future, study: Study) -> None:
        self.operating_models[name] = operating_model
        found = model_cautions(Trial(name, future.model, future, study.procedures, study.settings.replicates))
        self.notes.extend(note for note in found if note not in self.notes)
        past = {"spawning_biomass": future.past.spawning_biomass, "dynamic_b0": future.past_dynamic_b0}
        past["catch"] = future.past.fleet_catch.sum(1)
        if future.past.fates is not None:
            past["catch"] = future.past_catch(future.structure.tac_counts)[-len(future.model.years) :].sum(1)
        self.histories[name] = {series: np.median(values, axis=-1) for series, values in past.items()}

    def with_history(self, dataset: xr.Dataset) -> xr.Dataset:
        """Results in memory, with as much of the history as the cautions need."""
        histories = [self.histories[name] for name in dataset["operating_model"].values]
        years = max(len(each["catch"]) for each in histories)
        for series in histories[0]:
            rows = [[np.pad(h[series], (years - len(h[series]), 0), constant_values=np.nan)] for h in histories]
            dimensions = ("operating_model", "detailed_replicate", "historical_year")
            dataset = dataset.assign({f"history_{series}": (dimensions, np.array(rows))})
        return dataset


def prepare(study: Study) -> Prepared:
    set_up_jax()
    prepared = Prepared(notes=procedure_cautions(study))
    to_fit = {name: each for name, each in study.models.items() if each.model.needs_fit}
    for name, each in study.models.items():  # quick refusals first
        if name not in to_fit:
            prepared.add(name, OperatingModel(each.model, each.scenario), first_replicates(study, each), study)
    if to_fit:
        from mse.simulation.fitted_models import fitted_operating_model
        from mse.simulation.stored_fits import cached_fits

        for (name, each), fit in zip(to_fit.items(), cached_fits(list(to_fit.values())), strict=True):
            operating_model, notes = fitted_operating_model(name, each, fit)
            prepared.notes.extend(notes)
            prepared.add(name, operating_model, first_replicates(study, each, operating_model=operating_model), study)
    return prepared


def first_replicates(
    study: Study, each: StudyModel, count: int = CHUNK, operating_model: OperatingModel | None = None
) -> Future:
    """A few replicates. Most faults that only the equations can find show here."""
    operating_model = operating_model or OperatingModel(each.model, each.scenario)
    changes = each.scenario.changes
    with blaming(each.document):
        try:
            return trial_future(study, operating_model, count)
        except ModelError:
            # The fault is the model's own, or else that of the first change with which it appears.
            trial_future(study, with_changes(operating_model, []), count)
            for number, change in enumerate(changes):
                try:
                    trial_future(study, with_changes(operating_model, changes[: number + 1]), count)
                except ModelError as error:
                    key = ("changes", number, "regimes" if change.regimes else "factor")
                    raise each.document.error(key, *blame_change(change, error)) from None
            raise


def trial_future(study: Study, operating_model: OperatingModel, count: int = CHUNK) -> Future:
    replicates = range(min(count, study.settings.replicates))
    return Future(operating_model, replicates, study.years[-1], study.settings.seed, study.schedule.data_lag)


def with_changes(operating_model: OperatingModel, changes: list[Change]) -> OperatingModel:
    return replace(operating_model, scenario=operating_model.scenario.model_copy(update={"changes": changes}))


def blame_change(change: Change, error: ModelError) -> tuple[str, str]:
    """The cause and cure of a fault that only a change brings about."""
    factors = " or ".join(f"{factor:g}" for factor in change.factors if factor != 1)
    if error.key == "changes":
        return f"with {change.quantity} multiplied by {factors}, {error.cause}", error.cure
    cause = f"with {change.quantity} multiplied by {factors}, {error.key} cannot be used: {error.cause}"
    return cause, f"Choose a factor nearer to 1. {error.cure}".strip()
