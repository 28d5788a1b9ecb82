"""The files that `--out` gets from DB-SRA and DCAC."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mse.commands.dbsra_dcac import figures, summaries
from mse.commands.dbsra_dcac.catch_limits import DbsraResult, DcacResult, Result, as_json
from mse.commands.dbsra_dcac.settings import checked
from mse.commands.dbsra_dcac.summaries import QUANTILE_COLUMNS, every_digit
from mse.errors import InputError
from mse.files.cache import package_versions
from mse.files.csv_writer import write_csv
from mse.reports.page import PageTable, Section, write_page

MOST_DRAWS_WRITTEN = 100_000
SENSITIVITY_MEANS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
SENSITIVITY_DRAWS = 3_000
MOST_STOCKS_DRAWN = 100


def write_stock(folder: Path, result: Result, run: Callable[[Any], Result]) -> None:
    """`run` repeats the analysis with other settings."""
    (folder / "result.json").write_text(as_json(result) + "\n", encoding="utf-8")
    rows = [[name, *every_digit(each)] for name, each in result.distributions.items()]
    write_csv(folder / "summary.csv", ["quantity", "mean", *QUANTILE_COLUMNS], rows)
    columns = (values[:MOST_DRAWS_WRITTEN].tolist() for values in result.draws.values())
    write_csv(folder / "draws.csv", list(result.draws), zip(*columns, strict=True))
    if isinstance(result, DbsraResult):
        by_year = {"biomass": result.biomass_by_year, "depletion": result.depletion_by_year}
        rows = [[name, year, *every_digit(each)] for name in by_year for year, each in by_year[name].items()]
        write_csv(folder / "biomass.csv", ["quantity", "year", "mean", *QUANTILE_COLUMNS], rows)
        main, assumption, history = "ofl", "depletion", figures.biomass_through_time(result)
    else:
        assert isinstance(result, DcacResult)
        main, assumption, history = "dcac", "delta", figures.catch_window(result)

    rejections = summaries.rejections(result)
    write_page(
        folder / "report.html",
        title=f"{summaries.method_name(result)}: {result.stock.name}",
        lead=summaries.headline(result),
        warnings=result.warnings,
        sections=[
            Section(
                "Results",
                [PageTable(*summaries.quantities(result)), figures.answer_distribution(result, main)],
            ),
            Section("History", [history]),
            Section(f"The assumed {assumption}", _sensitivity(result, run, assumption, main)),
            Section(
                "Accepted and rejected draws",
                [
                    PageTable(*rejections) if rejections.rows else "No draw was rejected.",
                    figures.accepted_and_rejected(result),
                ],
            ),
            Section("Inputs", [PageTable(*summaries.inputs(result)), *result.stock.notes, _versions()]),
        ],
    )


def write_table(folder: Path, results: Sequence[Result]) -> None:
    by_stock = {result.stock.name: result for result in results}
    (folder / "result.json").write_text(as_json(by_stock) + "\n", encoding="utf-8")
    answers = summaries.answers(results)
    write_csv(folder / "answers.csv", *answers)
    settings = [result.settings.model_dump(exclude={"future_catch"}) for result in results]
    used = [name for name in settings[0] if any(each[name] for each in settings)]
    inputs = [[stock, *(each[name] for name in used)] for stock, each in zip(by_stock, settings, strict=True)]
    overview = [figures.stocks_side_by_side(results)] if len(results) <= MOST_STOCKS_DRAWN else []
    write_page(
        folder / "report.html",
        title=f"{summaries.method_name(results[0])}: {len(results)} stock{'s' * (len(results) > 1)}",
        lead=summaries.table_headline(results),
        warnings=[f"{result.stock.name}: {text}" for result in results for text in result.warnings],
        sections=[
            Section("Answers", [PageTable(*answers, "Quantities are medians over accepted draws."), *overview]),
            Section("Inputs", [PageTable(["stock", *used], inputs), _versions()]),
        ],
    )


def _sensitivity(result: Result, run: Callable[[Any], Result], assumption: str, main: str) -> list[Any]:
    settings = result.settings
    # An index leaves few effective draws, so it needs them all.
    draws = settings.draws if "weight" in result.draws else min(settings.draws, SENSITIVITY_DRAWS)
    runs = {}
    for mean in SENSITIVITY_MEANS:
        with suppress(InputError):  # the prior cannot exist at this mean, or no draw is accepted
            runs[mean] = run(checked(type(settings), settings.model_dump() | {assumption: mean, "draws": draws}))
    if not runs:
        return [f"No mean {assumption} from 0.1 to 0.9 is feasible with the other inputs."]
    rows = [[mean, each.distributions[main].median, each.advice, each.rejected_fraction] for mean, each in runs.items()]
    columns = [f"mean {assumption}", f"median {summaries.LABELS[main]}", "advice", "fraction rejected"]
    caption = f"From {draws:,} draws at each mean that is feasible, with every other input unchanged."
    return [figures.sensitivity(result, assumption, runs), PageTable(columns, rows, caption)]


def _versions() -> str:
    return "Versions: " + ", ".join(f"{name} {version}" for name, version in package_versions().items())
