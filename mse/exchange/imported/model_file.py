"""Writes an assessment as a model file with its tables."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.exchange.description import PRINTED_PRECISION, AgeSamples, Assessment, Draws, Source, Structure
from mse.exchange.imported.indices import index_settings
from mse.exchange.imported.runs import add_runs
from mse.exchange.imported.space_and_seasons import add_structure, with_seasons
from mse.exchange.imported.tables import Tables
from mse.exchange.starter_study import merged, write_toml


def write_model(assessment: Assessment, folder: Path) -> Path:
    model = _model_keys(assessment, folder)
    if assessment.runs:
        add_runs(model, assessment, Tables(folder, assessment.years, assessment.structure), _model_keys)
    comments = [
        f"An assessment's estimates as an operating model. {given_in_words(assessment)} In each table, a year's "
        "values hold until the next year listed, and the last hold through the projection.",
        f"The stock-recruit curve is {assessment.recruitment.origin}.",
        *assessment.assumptions,
        *assessment.notes,
    ]
    write_toml(folder / "model.toml", comments, model)
    return folder / "model.toml"


def _model_keys(assessment: Assessment, folder: Path) -> dict[str, Any]:
    """Writes the tables too."""
    source, structure, years = assessment.source, assessment.structure, assessment.years
    tables = Tables(folder, years, structure, 1e-7 if assessment.gives_every_number else PRINTED_PRECISION)
    drawn = assessment.draws.schedules if assessment.draws else {}
    biology = {
        "natural_mortality": assessment.natural_mortality,
        "weight": assessment.weight,
        "spawning_weight": assessment.spawning_output[:, None],
    }
    model = stock_keys(source, structure, assessment.f_ages)
    if assessment.survival_sd:
        model["survival_sigma"] = assessment.survival_sd
    model |= {key: tables.schedule(key, key, values, drawn.get(key)) for key, values in biology.items()}
    model |= {
        "recruitment": _recruitment(assessment),
        "numbers": _numbers(assessment, tables),
        "catch": _catch(assessment, tables),
        "fleets": _fleets(assessment, tables),
        "indices": {index.name: index_settings(index, tables) for index in assessment.indices},
        "reference_points": {"year": assessment.projection_year},
        "compositions": age_compositions({fleet.name: fleet.age_samples for fleet in assessment.fleets}, tables),
    }
    if assessment.draws:
        model["draws"] = _draws(assessment.draws, tables)
    add_structure(model, assessment, tables)
    return merged(model, assessment.model_keys)


def stock_keys(source: Source, structure: Structure, f_ages: range | None) -> dict[str, Any]:
    return {
        "title": f"{source.format} assessment",
        "description": f"Imported from {source.object_name + ' in ' if source.object_name else ''}{source.file.name}"
        + (f", written by release {source.release}." if source.release else "."),
        **({"units": source.units} if source.units else {}),
        "first_age": structure.ages[0],
        "last_age": structure.ages[-1],
        "sexes": structure.sexes,
        **({"female_fraction": structure.female_fraction} if structure.female_fraction else {}),
        "spawning_time": structure.spawning_time,
        **({"f_ages": [f_ages[0], f_ages[-1]]} if f_ages else {}),
    }


def given_in_words(assessment: Assessment) -> str:
    numbers = "Every year's numbers at age are given."
    if not assessment.gives_every_number:
        numbers = "The first year's numbers at age and each year's recruits are given, and the model finds the others."
    fishing = "Each fleet's F is given too, and the model finds its catch."
    return f"{numbers} {fishing if assessment.gives_f else 'F is solved from the dead catch of each fleet.'}"


def age_compositions(by_fleet: Mapping[str, AgeSamples | None], tables: Tables) -> dict[str, Any]:
    compositions = {}
    for fleet, samples in by_fleet.items():
        if samples is not None:
            axes = ({"year": samples.years.tolist()}, tables.age)
            compositions[f"{fleet}_ages"] = {
                "source": fleet,
                "by": "age",
                "data": tables.array(f"fleet_{fleet}_ages", "count", samples.numbers, *axes),
                **({"sample_size": samples.effective_size} if samples.effective_size else {}),
            }
    return compositions


def _numbers(assessment: Assessment, tables: Tables) -> dict[str, Any]:
    after = assessment.next_year.numbers if assessment.next_year else np.full_like(assessment.numbers[0], np.nan)
    numbers = np.concatenate([assessment.numbers, after[None]])
    is_recruit = assessment.structure.is_recruit
    if not assessment.gives_every_number:
        numbers[1:-1, :, ~is_recruit] = np.nan
    axes = [tables.year, tables.area, tables.group, tables.age]
    drawn = assessment.draws.numbers if assessment.draws else None
    if drawn is not None:  # the point estimate is not projected, but it must have each cell that all the draws have
        numbers[-1] = np.where(np.isnan(numbers[-1]), np.median(drawn[:, -1], axis=0), numbers[-1])
    if assessment.settling is not None:
        axes.insert(1, tables.season)
        numbers = with_seasons(numbers, assessment.settling, is_recruit)
        if assessment.draws and drawn is not None and assessment.draws.settling is not None:
            drawn = with_seasons(drawn, assessment.draws.settling, is_recruit)
    return {
        "data": tables.array("numbers", "numbers", numbers, *axes, drawn=drawn),
        **({} if np.isnan(after[:, is_recruit]).any() else {"next_recruits": True}),
    }


def _catch(assessment: Assessment, tables: Tables) -> dict[str, Any]:
    fleets, draws = assessment.fleets, assessment.draws
    axes: tuple[Any, ...] = (tables.year, tables.season, {"fleet": [fleet.name for fleet in fleets]})
    catch, f = (np.stack(each, axis=-1) for each in zip(*((one.dead.biomass, one.f) for one in fleets), strict=True))
    if draws and draws.catch is not None:  # procedures see one history of catches
        catch = np.median(draws.catch, axis=0)
    largest = max(f.max(), np.nanmax(draws.f) if draws and draws.f is not None else 0)
    settings: dict[str, Any] = {"data": tables.array("catch", "catch", catch, *axes)}
    settings["largest_f"] = float(np.clip(math.ceil(2 * largest), 3, 20))
    if assessment.gives_f:
        settings["f"] = {"data": tables.array("f", "f", f, *axes, drawn=draws.f if draws else None)}
    if any(fleet.landed and fleet.age_samples for fleet in fleets):
        settings["observed"] = "dead"  # as the real samples are
    if all(fleet.relative_f is not None for fleet in fleets):
        settings["allocation"] = "relative_f"
    return settings


def _fleets(assessment: Assessment, tables: Tables) -> dict[str, Any]:
    fleets, drawn = assessment.fleets, assessment.draws.schedules if assessment.draws else {}
    last_fished = np.flatnonzero(sum(fleet.catch for fleet in fleets))[-1]
    last_catch = sum(fleet.catch[last_fished] for fleet in fleets)
    settings: dict[str, Any] = {}
    for fleet in fleets:
        own: dict[str, Any] = {"share": float(fleet.catch[last_fished] / last_catch)}
        if fleet.relative_f is not None:
            own = {"relative_f": fleet.relative_f.tolist() if len(fleet.relative_f) > 1 else float(fleet.relative_f[0])}
        settings[fleet.name] = own | fleet_tables(fleet.name, fleet.schedules(), tables, drawn)
    return settings


def fleet_tables(
    name: str, schedules: Mapping[str, np.ndarray], tables: Tables, drawn: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, values in schedules.items():
        part, _, role = key.rpartition(".")
        table = tables.schedule(
            f"fleet_{name}_{key.replace('.', '_')}", role, values, drawn.get(f"fleets.{name}.{key}")
        )
        (settings.setdefault(part, {}) if part else settings)[role] = table
    return settings


def _draws(draws: Draws, tables: Tables) -> dict[str, str]:
    rows = zip(range(1, draws.count + 1), *(values.tolist() for values in draws.parameters.values()), strict=True)
    return {"data": tables.rows("draws", ["draw", *draws.parameters], rows)} if draws.parameters else {}


def _recruitment(assessment: Assessment) -> dict[str, Any]:
    recruitment, years = assessment.recruitment, assessment.years

    def parameter(name: str) -> dict[str, Any]:
        values = recruitment.by_key(name, years)
        if len(values) > 1:
            return {name: {key.rpartition(".")[2]: value for key, value in values.items()}}
        return {name: values.popitem()[1]} if values else {}

    return {
        "curve": recruitment.form,
        **parameter("r0"),
        **(parameter("break_point") or parameter("steepness")),
        **parameter("spawners_per_recruit"),
        "sigma": recruitment.sigma,
        "autocorrelation": recruitment.autocorrelation,
        **({} if recruitment.bias_correction else {"bias_correction": False}),
        **recruitment.further_keys,
    }
