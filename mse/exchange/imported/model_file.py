"""Writes an assessment as a model file with its tables."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mse.exchange.description import Assessment, Fleet
from mse.exchange.imported.indices import index_settings
from mse.exchange.imported.space_and_seasons import add_structure
from mse.exchange.imported.tables import Tables
from mse.exchange.starter_study import write_toml


def write_model(assessment: Assessment, folder: Path) -> Path:
    source, structure, years = assessment.source, assessment.structure, assessment.years
    tables = Tables(folder, years, structure)
    model: dict[str, Any] = {
        "title": f"{source.format} assessment",
        "description": f"Imported from {source.object_name + ' in ' if source.object_name else ''}{source.file.name}"
        + (f", written by release {source.release}." if source.release else "."),
        **({"units": source.units} if source.units else {}),
        "first_age": structure.ages[0],
        "last_age": structure.ages[-1],
        "sexes": structure.sexes,
        **({"female_fraction": structure.female_fraction} if structure.female_fraction else {}),
        "spawning_time": structure.spawning_time,
        "natural_mortality": tables.schedule("natural_mortality", "natural_mortality", assessment.natural_mortality),
        "weight": tables.schedule("weight", "weight", assessment.weight),
        "spawning_weight": tables.schedule("spawning_weight", "spawning_weight", assessment.spawning_output[:, None]),
        "recruitment": _recruitment(assessment),
        "numbers": {"data": _write_numbers(assessment, tables)},
        "catch": _catch(assessment.fleets, tables),
        "fleets": _fleets(assessment.fleets, tables),
        "indices": {index.name: index_settings(index, tables) for index in assessment.indices},
    }
    add_structure(model, assessment, tables)
    comments = [
        f"An assessment's estimates as an operating model. {given_in_words(assessment)} In each table, a year's "
        f"values hold until the next year listed; those for {years.stop} hold through the projection.",
        *assessment.assumptions,
        *assessment.notes,
    ]
    write_toml(folder / "model.toml", comments, model)
    return folder / "model.toml"


def given_in_words(assessment: Assessment) -> str:
    if assessment.gives_every_number:
        return "Every year's numbers at age are given, and F is solved from each fleet's dead catch."
    return (
        "The first year's numbers at age and each year's recruits are given. F is solved from each fleet's dead "
        "catch, and the model's own equations find every other number at age."
    )


def _write_numbers(assessment: Assessment, tables: Tables) -> str:
    after = np.full_like(assessment.numbers[0], np.nan) if assessment.next_numbers is None else assessment.next_numbers
    numbers = np.concatenate([assessment.numbers, after[None]])
    if not assessment.gives_every_number:
        numbers[1:-1, ..., 1:] = np.nan
    return tables.array("numbers", "numbers", numbers, tables.year, tables.area, tables.group, tables.age)


def _catch(fleets: list[Fleet], tables: Tables) -> dict[str, Any]:
    by_season = len(tables.structure.seasons) > 1
    rows = (
        [year, *[season + 1] * by_season, fleet.name, fleet.dead.biomass[row, season]]
        for row, year in enumerate(tables.years)
        for season in range(len(tables.structure.seasons))
        for fleet in fleets
    )
    return {
        "data": tables.rows("catch", ["year", *["season"] * by_season, "fleet", "catch"], rows),
        "largest_f": float(np.clip(math.ceil(2 * max(fleet.f.max() for fleet in fleets)), 3, 20)),
    }


def _fleets(fleets: list[Fleet], tables: Tables) -> dict[str, Any]:
    last_fished = np.flatnonzero(sum(fleet.catch for fleet in fleets))[-1]
    last_catch = sum(fleet.catch[last_fished] for fleet in fleets)
    return {
        fleet.name: {
            "share": float(fleet.catch[last_fished] / last_catch),
            "selectivity": tables.schedule(f"fleet_{fleet.name}_selectivity", "selectivity", fleet.dead.selectivity),
            "weight": tables.schedule(f"fleet_{fleet.name}_weight", "weight", fleet.dead.weight),
        }
        for fleet in fleets
    }


def _recruitment(assessment: Assessment) -> dict[str, Any]:
    recruitment, years = assessment.recruitment, assessment.years

    def parameter(virgin: float, benchmark: float) -> float | dict[str, float]:
        # From the last historical year, because static reference points take that year's conditions.
        return virgin if virgin == benchmark else {str(years[0]): virgin, str(years[-1]): benchmark}

    return {
        "curve": recruitment.form,
        "r0": parameter(recruitment.virgin.r0, recruitment.benchmark.r0),
        "steepness": parameter(recruitment.virgin.steepness, recruitment.benchmark.steepness),
        "sigma": recruitment.sigma,
        "autocorrelation": recruitment.autocorrelation,
        **({} if recruitment.bias_correction else {"bias_correction": False}),
        **recruitment.further_keys,
    }
