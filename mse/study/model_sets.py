"""The `[operating_models]` of a study."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.errors import suggest
from mse.files.tables.headers import disagree
from mse.study.documents.alternatives import expand
from mse.study.documents.document import Document
from mse.study.documents.validation import list_keys, validate
from mse.study.model_files.loading import LoadedModel, model_from, with_base
from mse.study.settings import MOST_OPERATING_MODELS, Membership, StudySettings
from operating_models.parameters.regimes import quantities
from operating_models.settings.changes import RandomYear
from operating_models.settings.life_history import VonBertalanffy
from operating_models.settings.model_file import ModelSettings, Scenario
from procedures import Available

# Keys whose value is itself a list. A list anywhere else is a grid.
LIST_KEYS = list_keys(ModelSettings) | list_keys(Scenario)
_ALL_KEYS = [*Membership.model_fields, *Scenario.model_fields, *ModelSettings.model_fields]


@dataclass(frozen=True)
class StudyModel(LoadedModel):
    scenario: Scenario
    membership: Membership

    def check_years(self, last_year: int) -> None:
        years = range(self.model.years.stop, last_year + 1)
        for number, change in enumerate(self.scenario.changes):
            earliest = change.year.low if isinstance(change.year, RandomYear) else change.year
            if earliest not in years:
                cure = f"Choose from {years.start} to {last_year}. For a past change, give the parameter by year"
                raise self.document.error(("changes", number, "year"), f"{earliest} is not in the projection", cure)


def study_models(settings: StudySettings, file: Path) -> dict[str, StudyModel]:
    written: dict[str, dict[str, Document]] = {}
    models: dict[str, StudyModel] = {}
    tables: dict[Any, Any] = {}
    for name, given in settings.operating_models.items():
        own = Document.of(given, file, "operating_models", name)
        written[name] = _on_its_bases(own, written)
        for label, document in _grid(name, written[name]):
            if label in models or len(models) == MOST_OPERATING_MODELS:
                cause = f"'{label}' is named twice" if label in models else "there are too many operating models"
                raise own.error((), cause, f"Keep to {MOST_OPERATING_MODELS:,}, each with its own name")
            models[label] = _study_model(document, tables)
    units = settings.units
    for each in models.values():
        if disagree(units := units or each.units, each.units):
            cure = "Use one unit throughout; a data file's `scale` converts it"
            raise each.document.error("catch", f"the catches are in {each.units}, and the study is in {units}", cure)
    if all(each.membership.model_set == "robustness" for each in models.values()):
        raise own.error("model_set", "no operating model is in the reference set", "Put at least one there")
    return models


def _on_its_bases(own: Document, above: Mapping[str, Mapping[str, Document]]) -> dict[str, Document]:
    """The whole table, by the end of its name. There are several where `model` is a list."""
    like = own.table.get("like")
    if like is None:
        name = own.layers[-1].prefix[-1]
        alternatives = expand(name, own, lambda path: path != ("model",))
        return {label.removeprefix(name): with_base(each, "model") for label, each in alternatives.items()}
    if not isinstance(like, str) or like not in above:
        raise own.error("like", "no operating model above has this name", suggest(str(like), above))
    if "model" in own.table:
        raise own.error("like", "an operating model builds on a model or on another one", "Keep one of the two keys")
    return {end: base.under(with_base(own, "model")) for end, base in above[like].items()}


def _grid(name: str, documents: Mapping[str, Document]) -> Iterator[tuple[str, Document]]:
    for end, document in documents.items():
        yield from expand(name + end, document, _takes_list).items()


def _takes_list(path: tuple[str | int, ...]) -> bool:
    return path[-1] in LIST_KEYS or "data" in path[:-1]


def _study_model(own: Document, tables: dict[Any, Any]) -> StudyModel:
    def part(keys: Any, document: Document) -> dict[str, Any]:
        return {key: value for key, value in document.table.items() if key in keys}

    for key in own.table:
        if key not in _ALL_KEYS:
            homes = {"recruitment": "steepness sigma r0 b0", "growth": "asymptotic_length growth_rate"}
            home = next((f"Write it as {table}.{key}" for table, keys in homes.items() if key in keys.split()), "")
            raise own.error([key], "this key is not known here", home or suggest(key, _ALL_KEYS))
    membership = validate(Membership, part(Membership.model_fields, own), own)
    scenario = validate(Scenario, part(Scenario.model_fields, own), own)
    loaded = model_from(Document(part(ModelSettings.model_fields, own), own.layers), tables)

    model, known = loaded.model, quantities(loaded.model)
    for number, change in enumerate(scenario.changes):
        if change.quantity not in known:
            cause = f"the model has no quantity '{change.quantity}'"
            raise own.error(("changes", number, "quantity"), cause, suggest(change.quantity, known))
    if scenario.replicates_from != "estimate" and not model.needs_fit:
        raise own.error("replicates_from", "this model is not fitted", "Remove the key")
    for name in {"asymptotic_length", "growth_rate"} & set(scenario.estimates):
        if not isinstance(model.settings.growth, VonBertalanffy):
            raise own.error(("estimates", name), "the model has no von Bertalanffy growth", "Add it, or remove this")
    for name in sorted({"length_at_50_maturity", "length_at_95_maturity"} & set(scenario.estimates)):
        if model.settings.growth is None:
            raise own.error(("estimates", name), "the model has no growth", "Add it, or remove this")
    if "numbers_at_age" in scenario.estimates and not model.structure.is_plain:
        cause = "a model with areas, seasons, growth groups or sex change has no one set of numbers at age"
        raise own.error(("estimates", "numbers_at_age"), cause, "Remove it, and test the full catch_at_age")
    return StudyModel(**vars(loaded), scenario=scenario, membership=membership)


def available_in_all(models: Mapping[str, StudyModel]) -> Available:
    """The data that every operating model generates."""

    def shared(names: list[list[Any]]) -> tuple[str, ...]:
        return tuple(name for name in names[0] if all(name in others for others in names))

    def compositions(by: str) -> tuple[str, ...]:
        return shared([[n for n, c in each.compositions.items() if c.by == by and c.future] for each in settings])

    settings = [each.model.settings for each in models.values()]
    return Available(
        indices=shared([[name for name, index in each.indices.items() if index.future] for each in settings]),
        estimates=shared([list(each.scenario.estimates) for each in models.values()]),
        age_compositions=compositions("age")
        + shared([[name for name, index in each.indices.items() if index.future and index.ages] for each in settings]),
        length_compositions=compositions("length"),
    )
