"""`mse import-ss3`."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError, warn
from mse.exchange.starter_study import FollowedIndex, starter_study, write_toml
from mse.exchange.stock_synthesis.assessment import Assessment, read_assessment
from mse.exchange.stock_synthesis.model_files import continues, noise, sampling_interval, write_model
from mse.exchange.stock_synthesis.page import COMPARISON_COLUMNS, comparison_rows, verdict, write_report
from mse.exchange.stock_synthesis.replay import Comparison, Replay, replay
from mse.files.csv_writer import write_csv
from mse.files.out_folder import output_folder
from mse.study.model_files import load_model


@dataclass(frozen=True)
class ImportedAssessment:
    study: Path  # ready for `mse.run`
    summary: str  # how well the replay agrees, in words
    comparisons: list[Comparison]  # each has quantity, year, assessment, ours, difference and agrees
    notes: list[str]  # whatever was left out, or is not represented exactly


def import_ss3(report_file: str | PathLike[str], *, out: str | PathLike[str]) -> ImportedAssessment:
    """Write a Stock Synthesis run as an operating model and a study, with a report on how well they agree.

    `report_file` is a Report.sso of release 3.24 or 3.30, or the folder that holds it.
    """
    file = Path(report_file)
    assessment = read_assessment(file / "Report.sso" if file.is_dir() else file)
    with output_folder(out) as staging:
        try:
            model = load_model(write_model(assessment, staging)).model
        except InputError as error:  # it names a file that the user will never see
            cause = f"its estimates do not make a valid model ({error.place}: {error.cause})"
            raise InputError(cause, "Check that the run converged", assessment.file) from None
        replayed = replay(assessment, model)
        cautions = [_caution(one) for one in replayed.comparisons if not one.agrees]
        comments = ["A starting point: put your own procedures and objectives in place of these."]
        study = starter_study(
            "Imported assessment", {"model": "model.toml"}, assessment.years[-1], _best_index(assessment)
        )
        write_toml(staging / "study.toml", comments, study)
        _write_time_series(assessment, replayed, staging / "time_series.csv")
        write_csv(staging / "comparison.csv", COMPARISON_COLUMNS, comparison_rows(replayed.comparisons))
        write_report(assessment, replayed, cautions, staging / "report.html")
    warn(*assessment.notes, *cautions)
    summary = verdict(assessment, replayed)
    return ImportedAssessment(Path(out) / "study.toml", summary, replayed.comparisons, assessment.notes)


def _caution(comparison: Comparison) -> str:
    when = f" in {comparison.year}" if comparison.year is not None else ""
    return (
        f"{comparison.quantity} differs from the assessment's by {comparison.difference:+.1%}{when}. "
        "Find the cause before relying on this model."
    )


def _best_index(assessment: Assessment) -> FollowedIndex | None:
    """The continuing index of older fish that tells the most in a year."""
    usable = [
        index
        for index in assessment.indices
        if continues(index, assessment.years) and (index.selectivity is None or index.selectivity[-1, :, 2:].any())
    ]
    best = min(usable, key=lambda index: noise(index)[0] ** 2 * sampling_interval(index), default=None)
    return FollowedIndex(best.name, sampling_interval(best), best.years.tolist()) if best else None


def _write_time_series(assessment: Assessment, replayed: Replay, path: Path) -> None:
    years = replayed.years
    columns: dict[str, Any] = {
        "year": np.array(assessment.years),
        "spawning_biomass": years.spawning_biomass,
        "total_biomass": years.total_biomass,
        "recruitment": years.recruitment,
        "catch": years.fleet_catch.sum(1),
        "fishing_mortality": years.fleet_f.sum(1),
        "dynamic_b0": replayed.dynamic_b0,
        "assessment_spawning_biomass": assessment.spawning_biomass,
        "assessment_total_biomass": assessment.total_biomass,
    }
    write_csv(path, list(columns), zip(*(values.tolist() for values in columns.values()), strict=True))
