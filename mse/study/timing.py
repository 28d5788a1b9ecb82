"""The finer timing of a study: a lag for each series, surveys in the advice year, and listed decision years."""

from collections.abc import Mapping
from dataclasses import replace

from mse.errors import suggest
from mse.files.display import counted
from mse.study.documents.document import Document
from mse.study.model_sets import StudyModel
from mse.study.settings import StudySettings
from procedures import Schedule


def with_timing(
    schedule: Schedule, settings: StudySettings, models: Mapping[str, StudyModel], document: Document
) -> Schedule:
    management, first = settings.management, schedule.first_decision_year
    every = [each.model.settings for each in models.values()]
    known = list(dict.fromkeys(name for each in every for name in (*each.indices, *each.compositions)))
    for name, lag in management.lags.items():
        place = ("management", "lags", name)
        if name not in known:
            cure = "The catch and the estimates follow data_lag" if name == "catch" else suggest(name, known)
            raise document.error(place, "no index or composition has this name", cure)
        samples = [(each.compositions[name], each.fleets) for each in every if name in each.compositions]
        if lag == 0 and any(sample.source in fleets and sample.timing is None for sample, fleets in samples):
            raise document.error(place, "a sample of the year's catch cannot come before its TAC", "Give at least 1")
        if any(first - lag < each.model.data.years.start for each in models.values()):
            raise document.error(place, "the first decision would see none of this series", "Shorten it")
    for each in models.values():
        if "numbers_at_age" in each.scenario.estimates and first - management.data_lag < each.model.years.start:
            raise document.error("management.data_lag", "the first decision would see no numbers at age", "Shorten it")
    if management.revise and 0 not in management.lags.values():
        cure = "Give a survey of the advice year, as in lags = { survey = 0 }"
        raise document.error("management.revise", "no new data come during the year", cure)
    years = management.decision_years
    if years and (years[0] != first or years != sorted(set(years))):
        cure = f"List calendar years in rising order, from {first}. To start later, add agreed_catches"
        raise document.error("management.decision_years", "these cannot be the decisions", cure)
    return replace(
        schedule,
        lags=dict(sorted(management.lags.items())),
        revises=management.revise,
        decision_years=tuple(years),
        last_year=settings.last_year,
    )


def timing_in_words(schedule: Schedule) -> str:
    first, stands = schedule.first_decision_year, f"each stands for {counted(schedule.interval, 'year')}"
    text = f"The first TAC is for {first}, from data to {first - schedule.data_lag}"
    text += "".join(f", {name} to {first - lag}" for name, lag in schedule.lags.items())
    if later := schedule.decision_years[1:]:
        stands = f"the next are for {', '.join(map(str, later))}, and from then on {stands}"
    return f"{text}; {stands}." + " Each is set before its year, and revised in it." * schedule.revises
