"""Lays all of a model's numbers out in one vector, whether they are fixed, drawn or estimated.

Every kind of operating model is then the same thing: a model and one such vector for each replicate.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from operating_models.errors import ModelError
from operating_models.parameters.data import ModelData
from operating_models.settings.dotted_keys import is_parameter, range_of, walk
from operating_models.settings.fishery import Coefficients
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.values import NOT_NEGATIVE, POSITIVE, Distribution, Estimated, Range, SameAs

DEVIATIONS = "recruitment.deviations"
B0 = "recruitment.b0"
F_PER_EFFORT, EFFORT_LEVELS, EFFORT_NOISE = "catch.effort.catchability", "catch.effort.by_year", "catch.effort.noise"
DRAW = "draw"  # which of the tabled draws a replicate takes; 0 is the point estimate
_FREE = Estimated(start=0.0)
_STANDARD_NORMAL = Distribution(mean=0.0, sd=1.0)


@dataclass(frozen=True)
class Slot:
    """One number of the vector."""

    name: str
    given: float | Distribution | Estimated
    range: Range
    stream: str = ""  # names its random numbers, without a calendar year

    @property
    def central_value(self) -> float:
        return self.given if isinstance(self.given, float) else self.given.centre


@dataclass(frozen=True)
class Layout:
    slots: tuple[Slot, ...]
    keys: tuple[str, ...]  # the parameters that have one value in any year
    period_starts: np.ndarray  # (period,) nothing changes within a period
    slot_in_period: np.ndarray  # (period, key)
    vectors: dict[str, slice]  # where the parameters by year or by age lie
    deviation_years: range
    simulates_deviations: bool

    def period_of(self, years: ArrayLike) -> np.ndarray:
        return row_for(self.period_starts, years)

    def slot_of(self, key: str) -> int:
        """For a parameter that does not change by year."""
        return int(self.slot_in_period[0, self.keys.index(key)])

    @cached_property
    def varies(self) -> np.ndarray:
        """Whether each key is estimated or changes by year."""
        is_estimated = np.isin(self.slot_in_period, self.of_kind(Estimated))
        return (is_estimated | (self.slot_in_period != self.slot_in_period[0])).any(0)

    def of_kind(self, kind: type) -> np.ndarray:
        return np.flatnonzero([isinstance(slot.given, kind) for slot in self.slots])


def row_for(first_years: ArrayLike, years: ArrayLike) -> np.ndarray:
    """Which of the rows that start in `first_years` holds in each of `years`."""
    return np.maximum(np.searchsorted(first_years, years, side="right") - 1, 0)


def lay_out(settings: ModelSettings, data: ModelData) -> Layout:
    years = data.model_years
    slots: list[Slot] = []
    slot_by_year: dict[str, dict[int, int]] = {}
    for key, value, allowed in parameters_of(settings):
        slot_by_year[key] = {}
        segments = dict(sorted(value.items())) if isinstance(value, dict) else {years.start: value}
        if min(segments) > years.start and key in {f"fleets.{name}.share" for name in settings.fleets}:
            if min(segments) > years.stop:
                raise ModelError(key, f"there is no value before {min(segments)}", f"Add one for {years.stop}")
            segments = {years.start: segments[min(segments)]} | segments  # the history has no TAC to share
        if min(segments) > years.start:
            raise ModelError(key, f"there is no value before {min(segments)}", f"Add one for {years.start}")
        for year, given in segments.items():
            if isinstance(given, Estimated) and year >= years.stop:
                raise ModelError(key, f"there are no data to estimate the value from {year} on", "Give a number")
            if isinstance(given, SameAs):
                slot_by_year[key][year] = slot_by_year[key][given.same_as]
            else:
                slot_by_year[key][year] = len(slots)
                name = f"{key}[{year}]" if isinstance(value, dict) else key
                slots.append(Slot(name, given, allowed, f"{key}/{len(slot_by_year[key])}"))

    vectors = {}

    def add(key: str, labels: list[Any], given: float | Estimated) -> None:
        vectors[key] = slice(len(slots), len(slots) + len(labels))
        slots.extend(Slot(f"{key}[{label}]", given, Range()) for label in labels)

    for vector in _estimated_vectors(settings, data):
        add(*vector)
    if effort := settings.catch.effort:
        levels = {f"{EFFORT_LEVELS}[{year}]": level for year, level in sorted((effort.by_year or {}).items())}
        noise = [f"{EFFORT_NOISE}[{year}:{fleet}]" for year in years for fleet in settings.fleets if effort.sd]
        for key, named, allowed in (
            (EFFORT_LEVELS, levels, NOT_NEGATIVE),
            (EFFORT_NOISE, dict.fromkeys(noise, _STANDARD_NORMAL), Range()),
        ):
            vectors[key] = slice(len(slots), len(slots) + len(named))
            slots.extend(Slot(*each, allowed, f"{key}/{n}") for n, each in enumerate(named.items()))
    fitted = any(isinstance(slot.given, Estimated) for slot in slots)
    kind = settings.recruitment.deviations or (
        "estimated" if fitted else "none" if settings.depletion is None else "simulated"
    )
    deviation_years = range(0) if kind == "none" else _deviation_years(settings, years)
    cycles = range(1, settings.cycle_count + 1)
    labels = [f"{year}:{cycle}" if len(cycles) > 1 else year for year in deviation_years for cycle in cycles]
    add(DEVIATIONS, labels, _FREE if kind == "estimated" else 0.0)

    changes = [year for by_year in slot_by_year.values() for year in by_year]
    changes += [int(year) for table in data.tables.values() for year in table.years]
    changes += [year for _, form in coefficient_forms(settings) for year in form.change_years]
    starts = np.unique(np.maximum(changes, years.start))
    in_period = [np.array(list(by.values()))[row_for(list(by), starts)] for by in slot_by_year.values()]
    return Layout(
        tuple(slots), tuple(slot_by_year), starts, np.array(in_period).T, vectors, deviation_years,
        kind == "simulated",
    )  # fmt: skip


def coefficient_forms(settings: ModelSettings) -> list[tuple[str, Coefficients]]:
    return [(key, value) for key, _, value in walk(settings) if isinstance(value, Coefficients)]


def solved_for_depletion(settings: ModelSettings) -> str:
    return F_PER_EFFORT if settings.catch.effort else B0


def parameters_of(settings: ModelSettings) -> Iterator[tuple[str, Any, Range]]:
    for key, field, value in walk(settings):
        if is_parameter(field, value):
            is_steepness = key == "recruitment.steepness"
            yield (
                key,
                value,
                settings.recruitment.steepness_range if is_steepness else range_of(field) or Range(),
            )
    if settings.depletion is not None:
        yield solved_for_depletion(settings), 1.0, POSITIVE  # conditioning fills it in
    if settings.draws is not None:
        yield DRAW, 0.0, Range()
    for name, index in settings.indices.items():
        if index.catchability is None:
            yield f"indices.{name}.catchability", 1.0, POSITIVE  # for `changes` to act on


def _estimated_vectors(settings: ModelSettings, data: ModelData) -> Iterator[tuple[str, list[Any], Estimated]]:
    if settings.initial.estimate_to_age is not None:
        ages = list(range(settings.first_age, settings.initial.estimate_to_age + 1))
        yield "initial.deviations", ages, Estimated(prior=Distribution(mean=0.0, sd=settings.initial.log_sd))
    for key, form in coefficient_forms(settings):
        ages = list(range(settings.first_age, form.estimate_to_age + 1))
        yield f"{key}.coefficients", ages, _FREE
        change_years = form.change_years if form.changes else []
        yield f"{key}.changes", [f"{year}:{age}" for year in change_years for age in ages], _FREE
    if estimated_f := settings.catch.estimated_f:
        yield "catch.mean_log_f", list(settings.fleets), Estimated(start=math.log(estimated_f.starting_f))
        yield (
            "catch.f_deviations",
            [f"{y}:{fleet}" for y in data.model_years for fleet in settings.fleets],
            _FREE,
        )


def _deviation_years(settings: ModelSettings, years: range) -> range:
    first, last = settings.recruitment.first_deviation_year, settings.recruitment.last_deviation_year
    if first is None:
        first = years.start + (settings.initial.estimate_to_age is not None)
    oldest_cohort = years.start - (settings.last_age - 1 - settings.first_age) // settings.cycle_count
    if not oldest_cohort <= first <= years[-1]:
        raise ModelError(
            "recruitment.first_deviation_year",
            f"no fish in the model recruited in {first}",
            f"Choose a year from {oldest_cohort} to {years[-1]}",
        )
    if last is not None and last < first:
        raise ModelError("recruitment.last_deviation_year", f"it is before the first, {first}", "Choose a later one")
    return range(first, years.stop if last is None else min(last + 1, years.stop))
