"""What an assessment takes from a study besides the data: how they are collected, and any biology that it copies."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse.errors import suggest
from mse.files.cache import set_up_jax
from mse.study.documents.document import Document
from mse.study.model_sets import StudyModel
from operating_models.settings.model_file import ModelSettings
from procedures import AgeSample, Available, Survey

_USUAL_SD_AT_AGE = 0.4  # of a survey at age that states none
_ASSESSMENTS = ("catch_at_age", "shortcut")


def for_procedure(available: Available, procedure: Document, models: Mapping[str, StudyModel]) -> Available:
    """Adds what every operating model has, as the first one describes it, and what `biology_from` asks for."""
    first, *others = (each.model.settings for each in models.values())
    available = replace(
        available,
        fleets=tuple(first.fleets) if all(each.fleets.keys() == first.fleets.keys() for each in others) else (),
        surveys=tuple(s for s in _surveys(first) if all(s.name in each.indices for each in others)),
        age_samples=tuple(s for s in _age_samples(first) if all(s.name in _sample_names(each) for each in others)),
        sample_timings={
            name: _timing(first, each.source) if each.timing is None else each.timing
            for name, each in first.compositions.items()
            if each.timing is not None or each.source in first.indices
        },
    )
    estimator = procedure.table.get("estimator")
    if not isinstance(estimator, Mapping) or estimator.get("name") not in _ASSESSMENTS:
        return available
    if estimator["name"] == "catch_at_age":
        _check_data(procedure, models)
    name = estimator.get("biology_from", "none")
    if name == "none" or not isinstance(name, str):
        return available
    if name not in models:
        raise procedure.error("estimator.biology_from", f"there is no operating model '{name}'", suggest(name, models))
    return replace(available, copied=_biology(procedure, name, models[name], available))


def _surveys(settings: ModelSettings) -> Iterator[Survey]:
    for name, index in settings.indices.items():
        ages = (index.ages[0], settings.last_age if index.plus_group else index.ages[1]) if index.ages else None
        yield Survey(name, _timing(settings, name), index.measures, ages)


def _timing(settings: ModelSettings, name: str) -> float:
    """As a fraction of the year."""
    index, lengths = settings.indices[name], settings.season_lengths
    if index.timing is None and index.season is None and not index.averaged:
        return settings.spawning_time if index.measures == "spawning_biomass" else 0.0
    within = 0.5 if index.averaged else index.timing or 0.0
    return within if index.season is None else sum(lengths[: index.season - 1]) + within * lengths[index.season - 1]


def _age_samples(settings: ModelSettings) -> Iterator[AgeSample]:
    for name, each in settings.compositions.items():
        if each.by == "age":
            ages = each.first_bin or 0, np.inf if each.last_bin is None else each.last_bin
            of_fleet, size = each.source in settings.fleets, float(each.sample_size)
            yield AgeSample(name, each.source, of_fleet, size, each.timing, ages, each.pool_tails, settings.last_age)
    for name, index in settings.indices.items():
        if index.ages:  # a share of 1/k among n fish has a CV near sqrt(k/n)
            size = len(index.each_age) / float(np.mean(index.fit_sd or index.sd or _USUAL_SD_AT_AGE)) ** 2
            ages = index.ages[0], index.ages[1]
            yield AgeSample(name, name, False, size, None, ages, index.plus_group)


def _sample_names(settings: ModelSettings) -> list[str]:
    return [sample.name for sample in _age_samples(settings)]


def _check_data(procedure: Document, models: Mapping[str, StudyModel]) -> None:
    for name, each in models.items():
        if each.model.settings.ages_in_seasons:
            cause = f"catch_at_age counts ages in years, and {name} counts them in seasons"
            raise procedure.error("estimator", cause, "Choose another estimator")


def _biology(procedure: Document, name: str, source: StudyModel, available: Available) -> dict[str, Any]:
    """The estimator's settings, as they could have been typed. Nothing here is a draw, or from the future."""
    from operating_models.observation.assumed_biology import copied_biology, estimated_parts

    set_up_jax()
    model, given = source.model, procedure.table["estimator"]
    if not model.structure.is_plain:
        cause = f"{name} has areas, seasons, growth groups or sex change, which the assessment's biology cannot hold"
        cure = "Give first_age, natural_mortality, weight and maturity here, or name a simpler operating model"
        raise procedure.error("estimator.biology_from", cause, cure)
    # A shortcut has the selectivity of all deaths, and a fit has that of the catch which it sees.
    counted = "dead" if model.settings.catch.observed == "dead" else None
    counted = model.structure.tac_counts if given["name"] == "shortcut" else counted
    if unknown := [key for key in estimated_parts(model, counted) if key not in given]:
        cause = f"{name} is fitted, so its {unknown[0]} is not known when the study is read"
        raise procedure.error("estimator.biology_from", cause, f"Give the estimator a {unknown[0]} of its own")
    by_year = copied_biology(model, model.central_values, counted)

    def table(values: np.ndarray) -> dict[str, list[float]]:
        is_new = np.append(True, (values[1:] != values[:-1]).any(1))
        return {str(year): row.tolist() for year, row, new in zip(model.years, values, is_new, strict=True) if new}

    copied: dict[str, Any] = {key: table(by_year[key]) for key in ("natural_mortality", "weight", "maturity")}
    known = {"catch_weight": available.fleets, "index_weight": [survey.name for survey in available.surveys]}
    for key, names in known.items():  # a gear whose fish weigh what the stock's do follows the estimator's `weight`
        own = {
            gear: values for gear, values in by_year[key].items() if not np.allclose(values, by_year["weight"], 1e-9, 0)
        }
        copied[key] = {gear: table(values) for gear, values in own.items() if gear in names} or None
    settings = model.settings
    return copied | {
        "first_age": settings.first_age,
        "spawning_time": settings.spawning_time,
        "f_ages": settings.f_ages,
    }
