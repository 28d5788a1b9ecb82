"""A study file, read and checked in full before any work."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.files.user_code import read_afresh
from mse.statistics.design import Horizon
from mse.statistics.evaluation import check_evaluation
from mse.statistics.settings import Evaluation
from mse.study.assessment_inputs import for_procedure
from mse.study.candidate import Candidate, candidate_from, takes_list_in
from mse.study.controls import for_controls
from mse.study.documents.alternatives import expand
from mse.study.documents.document import FORMAT_VERSION, Document
from mse.study.documents.from_python import Given, read_given
from mse.study.documents.validation import validate
from mse.study.model_sets import StudyModel, available_in_all, study_models
from mse.study.settings import MOST_CLASS_YEARS, MOST_PROCEDURES, MOST_PROJECTED_YEARS, StudySettings
from mse.study.timing import with_timing
from procedures import Schedule


@dataclass(frozen=True)
class Study:
    source: str  # the file or bundled name, as the user gave it
    document: Document
    settings: StudySettings
    models: dict[str, StudyModel]  # with grids expanded, here and below
    procedures: dict[str, Candidate]
    schedule: Schedule
    evaluation: Evaluation
    also_tracked: tuple[str, ...] = ()  # for a command that watches the blocks as they come

    @property
    def file(self) -> Path:
        return self.document.layers[-1].file

    @property
    def folder(self) -> Path:
        return self.file.parent

    @property
    def years(self) -> range:
        """Those of the projection."""
        return range(self.schedule.last_historical_year + 1, self.settings.last_year + 1)

    @property
    def robustness_set(self) -> list[str]:
        return [name for name, each in self.models.items() if each.membership.model_set == "robustness"]

    @property
    def areas(self) -> list[str]:
        """Those that every operating model has, among several."""
        by_model = [each.model.settings.areas for each in self.models.values()]
        return [area for area in by_model[0] if all(area in areas and len(areas) > 1 for areas in by_model)]

    @property
    def fleets(self) -> list[str]:
        """Those that every operating model has."""
        by_model = [each.model.settings.fleets for each in self.models.values()]
        return [fleet for fleet in by_model[0] if all(fleet in fleets for fleets in by_model)]

    @property
    def controls(self) -> set[str]:
        """The families that any procedure sets."""
        return {family for each in self.procedures.values() for family in each.sets}

    @property
    def has_discards(self) -> bool:
        return "size_limit" in self.controls or any(each.model.settings.has_discards for each in self.models.values())

    @property
    def tracked(self) -> tuple[str, ...]:
        """Which of "effort", "sizes", "fleets" and "areas" the results hold, and what a command adds."""
        fleets = [fleet for each in self.models.values() for fleet in each.model.settings.fleets.values()]
        found = {*self.evaluation.needs, *self.also_tracked}
        found |= {"effort"} if "effort" in self.controls or any(fleet.effort for fleet in fleets) else set()
        found |= {"sizes"} if self.controls & {"size_limit", "gear"} and not self.evaluation.statistics else set()
        return tuple(sorted(found))

    def with_settings(self, **changed: Any) -> "Study":
        return replace(self, settings=self.settings.model_copy(update=changed))

    @property
    def horizon(self) -> Horizon:
        schedule, last = self.schedule, self.years[-1]
        listed = tuple(schedule.decisions(last)) if schedule.decision_years else ()
        return Horizon(self.years[0], schedule.first_decision_year, last, schedule.interval, listed)

    @property
    def units(self) -> str:
        given = self.settings.units
        return next(iter(self.models.values())).units if given is None else given

    def as_json(self) -> str:
        """The study as results keep it, with its grids expanded and its model files merged in."""
        resolved = {"format_version": FORMAT_VERSION, **self.document.table}
        resolved |= {"replicates": self.settings.replicates, "seed": self.settings.seed}
        resolved["procedures"] = {name: each.document.table for name, each in self.procedures.items()}
        resolved["operating_models"] = {
            name: _without_folders(each.document.table)
            | each.scenario.model_dump(exclude_defaults=True)
            | each.membership.model_dump(exclude={"model", "like"})
            for name, each in self.models.items()
        }
        return json.dumps(resolved, default=str)


def _without_folders(value: Any) -> Any:
    """Results are passed around, and should not depend on where the files lay."""
    if isinstance(value, Mapping):
        return {
            k: Path(v).name if k == "file" and isinstance(v, str) else _without_folders(v) for k, v in value.items()
        }
    return value


def load_study(study: Given, **options: int | None) -> Study:
    """`study` is a file, a bundled name or a dictionary. Options such as `seed` replace the file's values."""
    read_afresh()
    table, file = read_given(study, "studies")
    for key, value in options.items():
        if value is not None:
            table[key] = value.item() if isinstance(value, np.generic) else value
    try:
        return study_from(table, file, file.name if isinstance(study, Mapping) else str(study))
    except InputError as error:
        if options.get(error.place) is not None:
            raise InputError(error.cause, error.cure, place=f"--{error.place}") from None
        raise


def study_from(table: Mapping[str, Any], file: Path, source: str) -> Study:
    """`table` is the content of `file`, perhaps edited."""
    document = Document.of(table, file)
    if "operating_models" not in table and {"extends", "fleets"} & set(table):
        cure = "Fit it with `mse fit`, or name it in a study under [operating_models.NAME]"
        raise InputError("this is a model, and a study is needed here", cure, file)
    settings = validate(StudySettings, dict(table), document)
    models = study_models(settings, file)
    schedule = with_timing(_schedule(settings, models, document), settings, models, document)

    procedures: dict[str, Candidate] = {}
    available = for_controls(available_in_all(models), models)
    for name, given in settings.procedures.items():
        own = Document.of(given, file, "procedures", name)
        for label, entry in expand(name, own, partial(takes_list_in, own)).items():
            if label in procedures or len(procedures) == MOST_PROCEDURES:
                cause = f"'{label}' is named twice" if label in procedures else "there are too many procedures"
                raise own.error((), cause, f"Keep to {MOST_PROCEDURES:,} procedures, each with its own name")
            procedures[label] = candidate_from(entry, for_procedure(available, entry, models))
    for group, names in (("procedures", procedures), ("operating_models", models)):
        if not all(name.strip() and name.isprintable() for name in names):
            raise document.error(group, "a name is blank or has a control character", "Rename it")

    evaluation = validate(Evaluation, {key: table[key] for key in Evaluation.model_fields if key in table}, document)
    study = Study(source, document, settings, models, procedures, schedule, evaluation)
    try:
        check_evaluation(
            evaluation, study.horizon, study.folder, list(models), study.robustness_set, study.areas, study.fleets
        )
        check_measurable(study)
    except InputError as error:
        raise InputError(error.cause, error.cure, error.file or file, error.place) from None
    return study


def check_measurable(study: Study) -> None:
    """Refuses statistics that the operating models cannot give."""
    refusals = next(iter(study.procedures.values())).available.refusals
    if "effort" in study.tracked and "effort" in refusals:
        raise InputError(*refusals["effort"], place="operating_models")
    for name, entry in study.evaluation.entries.items():
        if (entry.statistic or name) == "mean_length_landed" and not entry.function and "size_limit" in refusals:
            raise InputError(*refusals["size_limit"], place=f"statistics.{name}")


def _schedule(settings: StudySettings, models: Mapping[str, StudyModel], document: Document) -> Schedule:
    last_years = {name: each.model.years[-1] for name, each in models.items()}
    last_historical, management = min(last_years.values()), settings.management
    if last_historical != max(last_years.values()):
        cause = "their histories end in different years: " + ", ".join(f"{n} {y}" for n, y in last_years.items())
        raise document.error("operating_models", cause, f"Give each last_year = {last_historical}")
    first_decision = last_historical + 1 + len(management.agreed_catches)
    if sorted(management.agreed_catches) != list(range(last_historical + 1, first_decision)):
        cure = f"Give one for each year from {last_historical + 1} on, without a gap"
        raise document.error("management.agreed_catches", "the years do not follow the history", cure)
    if not first_decision <= settings.last_year <= last_historical + MOST_PROJECTED_YEARS:
        cure = f"Choose a calendar year from {first_decision} to {last_historical + MOST_PROJECTED_YEARS}"
        raise document.error("last_year", f"the projection cannot end in {settings.last_year}", cure)
    for each in models.values():
        years = each.model.data.years
        if first_decision - management.data_lag < years.start:
            raise document.error("management.data_lag", "the first decision would see no data", "Shorten it")
        structure = each.model.structure
        if (
            math.prod(structure.shape) * len(structure.season_lengths) * (settings.last_year - years.start)
            > MOST_CLASS_YEARS
        ):
            cure = f"Keep ages x sexes x groups x areas x seasons x years to {MOST_CLASS_YEARS:,}: lower last_age"
            raise each.document.error("last_age", "the model is too large", cure)
        each.check_years(settings.last_year)
    return Schedule(
        first_decision_year=first_decision,
        last_historical_year=last_historical,
        interval=management.interval,
        data_lag=management.data_lag,
        fallback=management.fallback,
        agreed_catches=dict(sorted(management.agreed_catches.items())),
        last_tac=management.last_tac,
        fallback_effort=management.fallback_effort,
    )
