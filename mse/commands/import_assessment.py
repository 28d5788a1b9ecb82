"""`mse import`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from mse.errors import InputError, warn
from mse.exchange.annual.stock import Stock
from mse.exchange.choices import Choices, first_and_last
from mse.exchange.description import Assessment, Source
from mse.exchange.formats import read_assessment
from mse.exchange.imported.bearing import with_whole_draws
from mse.exchange.imported.model_file import write_model
from mse.exchange.imported.other_pages import data_summary, ranges_summary, write_data_report, write_ranges_report
from mse.exchange.imported.page import COMPARISON_COLUMNS, comparison_rows, verdict, write_report
from mse.exchange.imported.replay import Comparison, drawn_histories, replay
from mse.exchange.imported.study import write_study, write_study_of_a_fit, write_study_of_ranges
from mse.exchange.imported.unfitted import write_unfitted_model
from mse.exchange.openmse.ranges import Ranges
from mse.exchange.starter_study import write_toml
from mse.files.csv_writer import write_csv
from mse.files.out_folder import output_folder
from mse.study.model_files import load_model
from operating_models.errors import ModelError
from operating_models.parameters.model import Model


@dataclass(frozen=True)
class ImportedAssessment:
    study: Path  # ready for `mse.run`
    summary: str  # how well the replay agrees, in words
    comparisons: list[Comparison]  # each has quantity, year, assessment, ours, difference and agrees
    notes: list[str]  # whatever was left out, or is not represented exactly
    needs_fit: bool = False  # True where the source holds data and no estimates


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
    if isinstance(found, Assessment):
        imported = write_import(found, Path(out))
    elif isinstance(found, Ranges):
        imported = _write_ranges(found, Path(out))
    else:
        imported = _write_data(found, choices, Path(out))
    warn(*imported.notes, *cautions(imported.comparisons))
    return imported


@contextmanager
def _blaming(source: Source, renamed: Callable[[str], str] = str) -> Iterator[None]:
    """A fault in the model would name a file that the user will never see."""
    try:
        yield
    except (InputError, ModelError) as error:
        if isinstance(error, InputError):
            place = ", ".join(filter(None, (Path(error.file or "").stem, error.place))).removeprefix("model, ")
        else:
            place = error.key
        cause = f"it does not make a valid model ({renamed(place)}: {error.cause})"
        raise InputError(cause, "Check its values, and that any fit converged", source.file) from None


def _loaded(model_file: Path, source: Source) -> Model:
    with _blaming(source):
        return load_model(model_file).model


def _write_data(stock: Stock, choices: Choices, out: Path) -> ImportedAssessment:
    with output_folder(out) as staging, np.errstate(all="ignore"):
        unfitted = write_unfitted_model(stock, choices, staging)
        _loaded(unfitted.model, stock.source)
        write_study_of_a_fit(unfitted, staging / "study.toml")
        columns = {"year": np.array(unfitted.years), "catch": unfitted.catch}
        if (reported := unfitted.reported_catch) is not None:
            columns |= {"reported_catch": reported, "reported_over_catch": reported / unfitted.catch}
        unknown = np.full(len(unfitted.years), np.nan)  # until the model is fitted
        columns |= dict.fromkeys(("spawning_biomass", "total_biomass", "recruitment"), unknown)
        _write_columns(staging / "time_series.csv", columns)
        write_data_report(stock, unfitted, staging / "report.html")
    return ImportedAssessment(out / "study.toml", data_summary(stock, unfitted), [], stock.notes, needs_fit=True)


def _write_ranges(ranges: Ranges, out: Path) -> ImportedAssessment:
    with output_folder(out) as staging:
        comments = ["An operating model's ranges.", *ranges.assumptions, *ranges.notes]
        write_toml(staging / "model.toml", comments, ranges.model_keys)
        with _blaming(ranges.source, ranges.slot_of):
            series, years = drawn_histories(load_model(staging / "model.toml").model)
        write_study_of_ranges(ranges, staging / "study.toml")
        _write_columns(staging / "time_series.csv", series)
        write_ranges_report(ranges, years, staging / "report.html")
    return ImportedAssessment(out / "study.toml", ranges_summary(ranges), [], ranges.notes)


def write_import(assessment: Assessment, out: Path) -> ImportedAssessment:
    with output_folder(out) as staging:
        assessment = with_whole_draws(assessment, lambda model_file: _loaded(model_file, assessment.source))
        model = _loaded(write_model(assessment, staging), assessment.source)
        with _blaming(assessment.source):
            replayed = replay(assessment, model)
        write_study(assessment, replayed, staging / "study.toml")
        _write_columns(staging / "time_series.csv", replayed.series)
        write_csv(staging / "comparison.csv", COMPARISON_COLUMNS, comparison_rows(replayed.comparisons))
        write_report(assessment, replayed, cautions(replayed.comparisons), staging / "report.html")
    return ImportedAssessment(out / "study.toml", verdict(assessment, replayed), replayed.comparisons, assessment.notes)


def cautions(comparisons: list[Comparison]) -> list[str]:
    return [_caution(one) for one in comparisons if not one.agrees]


def _caution(comparison: Comparison) -> str:
    when = f" in {comparison.year}" if comparison.year is not None else ""
    text = f"{comparison.quantity} differs from the assessment's by {comparison.difference:+.1%}{when}."
    if comparison.cause:
        return f"{text} The assessment's figure is not where its own dynamics come to rest: {comparison.cause}."
    return f"{text} Find the cause before relying on this model."


def _write_columns(path: Path, columns: dict[str, np.ndarray]) -> None:
    write_csv(path, list(columns), zip(*(values.tolist() for values in columns.values()), strict=True))
