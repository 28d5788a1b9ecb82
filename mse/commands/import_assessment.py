"""`mse import`."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError, warn
from mse.exchange.choices import Choices, first_and_last
from mse.exchange.description import Assessment
from mse.exchange.formats import read_assessment
from mse.exchange.imported.model_file import write_model
from mse.exchange.imported.page import COMPARISON_COLUMNS, comparison_rows, verdict, write_report
from mse.exchange.imported.replay import Comparison, Replay, replay
from mse.exchange.imported.study import write_study
from mse.files.csv_writer import write_csv
from mse.files.out_folder import output_folder
from mse.study.model_files import load_model


@dataclass(frozen=True)
class ImportedAssessment:
    study: Path  # ready for `mse.run`
    summary: str  # how well the replay agrees, in words
    comparisons: list[Comparison]  # each has quantity, year, assessment, ours, difference and agrees
    notes: list[str]  # whatever was left out, or is not represented exactly


def import_assessment(
    source: str | PathLike[str],
    *,
    out: str | PathLike[str],
    object: str | None = None,
    indices: str | PathLike[str] | None = None,
    curve: str | None = None,
    recruitment_years: tuple[int, int] | str | None = None,
    f_ages: tuple[int, int] | str | None = None,
    first_age: int | None = None,
    steps_per_year: int | None = None,
    first_step: str | None = None,
) -> ImportedAssessment:
    """Write an assessment as an operating model and a study, with a report on how well they agree.

    `source` is a file or a folder, whose format is known by its content. The other arguments are the
    flags of `mse import`, and one that the format cannot use is refused.
    """
    choices = Choices(
        object=object,
        indices=None if indices is None else str(indices),
        curve=curve,
        recruitment_years=first_and_last(recruitment_years, "--recruitment-years"),
        f_ages=first_and_last(f_ages, "--f-ages"),
        first_age=first_age,
        steps_per_year=steps_per_year,
        first_step=first_step,
    )
    found = read_assessment(Path(source), choices)
    if not isinstance(found, Assessment):
        raise InputError("it holds data and no estimates", "Import a fitted assessment", source)
    imported = write_import(found, Path(out))
    warn(*imported.notes, *cautions(imported.comparisons))
    return imported


def write_import(assessment: Assessment, out: Path) -> ImportedAssessment:
    with output_folder(out) as staging:
        try:
            model = load_model(write_model(assessment, staging)).model
        except InputError as error:
            if error.file == assessment.source.file:
                raise
            # It names a file that the user will never see.
            cause = f"its estimates do not make a valid model ({error.place}: {error.cause})"
            raise InputError(cause, "Check that the run converged", assessment.source.file) from None
        replayed = replay(assessment, model)
        write_study(assessment, staging / "study.toml")
        _write_time_series(assessment, replayed, staging / "time_series.csv")
        write_csv(staging / "comparison.csv", COMPARISON_COLUMNS, comparison_rows(replayed.comparisons))
        write_report(assessment, replayed, cautions(replayed.comparisons), staging / "report.html")
    return ImportedAssessment(out / "study.toml", verdict(assessment, replayed), replayed.comparisons, assessment.notes)


def cautions(comparisons: list[Comparison]) -> list[str]:
    return [_caution(one) for one in comparisons if not one.agrees]


def _caution(comparison: Comparison) -> str:
    when = f" in {comparison.year}" if comparison.year is not None else ""
    return (
        f"{comparison.quantity} differs from the assessment's by {comparison.difference:+.1%}{when}. "
        "Find the cause before relying on this model."
    )


def _write_time_series(assessment: Assessment, replayed: Replay, path: Path) -> None:
    years = replayed.years
    columns: dict[str, Any] = {
        "year": np.array(assessment.years),
        "spawning_biomass": years.spawning_biomass,
        "total_biomass": years.total_biomass,
        "recruitment": years.recruitment,
        "catch": years.fleet_catch.sum(1),
        "fishing_mortality": years.fishing_mortality,
        "dynamic_b0": replayed.dynamic_b0,
        "assessment_spawning_biomass": assessment.spawning_biomass,
    }
    if assessment.total_biomass is not None:
        columns["assessment_total_biomass"] = assessment.total_biomass
    write_csv(path, list(columns), zip(*(values.tolist() for values in columns.values()), strict=True))
