"""`mse advise`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.table_options import Column, Decimal, Encoding, Missing, Sheet, table_settings
from mse.cli.terminal import print_table
from mse.errors import InputError
from mse.files.display import format_number, printable, with_units
from mse.files.paths import user_path

if TYPE_CHECKING:
    from mse.commands.advise.assessment import Assessment
    from mse.commands.advise.recommendation import Recommendation

YEARS_SHOWN = 12
ONLY_A_FALLBACK = 3  # the exit status
_LIMITS = {
    "change_limited": "the limit on change",
    "floored": "the floor",
    "capped": "the cap",
    "emergency_cut": "the emergency cut",
    "reopened": "reopening after a closure",
    "already_caught": "the catch so far this year",
    "forecast_limited": "the forecast's largest F",
}
_ROLES = {
    "catch": {"catch", "fleet", "stock"},
    "index": {"index", "value", "cv"},
    "composition": {"count", "age", "length", "fleet", "source"},
    "tac": {"tac"},
    "effort": {"effort", "fleet"},
}


def _data(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Newer data")


def advise(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file or a bundled name.")],
    procedure: Annotated[str, typer.Option(metavar="NAME", help="One of the study's procedures.")],
    year: Annotated[int, typer.Option(help="The first year that the advice governs.")],
    catch: Annotated[str | None, _data("FILE", "Catch by year.")] = None,
    index: Annotated[list[str] | None, _data("[NAME=]FILE", "Index values by year. May be repeated.")] = None,
    composition: Annotated[list[str] | None, _data("NAME=FILE", "Age or length samples. May be repeated.")] = None,
    estimate: Annotated[
        list[str] | None, _data("NAME=NUMBER|FILE", "An estimate, as in depletion=0.35. May be repeated.")
    ] = None,
    tacs: Annotated[str | None, _data("FILE", "The TACs really set, where they differ from the advice.")] = None,
    efforts: Annotated[str | None, _data("FILE", "Likewise the efforts, relative to the last historical year.")] = None,
    dlmtool: Annotated[str | None, _data("FILE", "A DLMtool data file. The options above override it.")] = None,
    operating_model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose data to use, where the models' data differ.")
    ] = None,
    run: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Compare new observations with those that this run simulated."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the advice and its working as JSON.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 3 if there is only the study's fallback to give.")
    ] = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
    column: Column = None,
    encoding: Encoding = None,
    missing: Missing = None,
) -> None:
    """Apply a study's procedure to real data, and show the working."""

    settings = table_settings(decimal, sheet, column, encoding, missing)

    def source(file: str | None, kind: str) -> Any:
        roles = _ROLES.get(kind, {kind}) | {"year"} if kind else set()
        columns = {role: header for role, header in settings.get("columns", {}).items() if role in roles}
        return None if file is None else settings | {"file": file, "columns": columns}

    def number_or_source(name: str, text: str) -> Any:
        try:
            return float(text)
        except ValueError:
            return source(text, name)

    indices = _by_name("--index", index, name_needed=False)
    result = mse.advise(
        study,
        procedure=procedure,
        year=year,
        catch=source(catch, "catch"),
        index_table=source(indices.pop("", None), "index"),
        # What is not a file may be the name of a series in the DLMtool file.
        indices={name: source(text, "index") if user_path(text).is_file() else text for name, text in indices.items()},
        compositions={
            name: source(file, "composition") for name, file in _by_name("--composition", composition).items()
        },
        estimates={name: number_or_source(name, text) for name, text in _by_name("--estimate", estimate).items()},
        tacs=source(tacs, "tac"),
        efforts=source(efforts, "effort"),
        dlmtool=source(dlmtool, ""),
        operating_model=operating_model,
        run=run,
    )
    if as_json:
        print(json.dumps(result.as_dict(), indent=2, allow_nan=False))
    else:
        _print(result)
    if strict and result.fallback:
        raise typer.Exit(ONLY_A_FALLBACK)


def _by_name(option: str, items: list[str] | None, name_needed: bool = True) -> dict[str, str]:
    named: dict[str, str] = {}
    for item in items or ():
        name, _, value = item.partition("=") if "=" in item and not user_path(item).is_file() else ("", "", item)
        if not value or (name_needed and not name):
            raise InputError(f"{option} cannot be '{item}'", f"Give {option} NAME=FILE")
        if name in named:
            cause = f"{option} is given twice " + (f"for {name}" if name else "without a name")
            raise InputError(cause, f"Give each name once, as {option} NAME=FILE")
        named[name] = value
    return named


def _figure(value: float | None) -> str:
    text = format_number(value, digits=6)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def _print(result: "Recommendation") -> None:
    from mse.commands.advise.recommendation import in_words

    years = f"{result.year}" if result.last_year == result.year else f"each of {result.year}-{result.last_year}"
    if result.tac is None and "already_caught" in result.events:  # a warning gives the later years' effort
        years = f"{result.year}"
    amount = with_units(_figure(result.tac), result.units)
    if len(set(result.tacs.values())) > 1:
        years = f"{result.year}-{result.last_year}"
        amount = f"{', then '.join(map(_figure, result.tacs.values()))} {result.units}".strip()
    amount = ", ".join(filter(None, [amount * (result.tac is not None), in_words(None, result.controls)]))
    if result.fallback:
        headline = f"{result.procedure} gives NO ADVICE for {years}. The study's fallback is {amount}."
    else:
        bound = ", then ".join(words for event, words in _LIMITS.items() if event in result.events)
        limits = f"What bound: {bound}." if bound else "No limit bound."
        headline = (
            f"{'Advice' if result.tac is None else 'TAC'} for {years} under {result.procedure}: {amount}. {limits}"
        )
    print(printable(headline), printable(f"Procedure: {result.description}"), "", sep="\n")
    _print_data(result)
    if result.earlier_decisions:
        rows = [
            (
                str(each.year),
                in_words(each.advice, each.controls) if each.controls else each.advice,
                "as advised" if each.adopted is None else each.adopted,
                ", ".join(each.events),
            )
            for each in result.earlier_decisions
        ]
        print_table(["year", "advice", "TAC set", "events"], rows, "Earlier decisions, made again from today's data")
    if result.assessment:
        _print_assessment(result.assessment, result.year)
    steps = [step for step in result.steps if step[0] != "assessed_year"]
    steps += [("TAC", result.tac)] * (result.tac is not None) + list(result.controls.items())
    print_table(["step", "value"], [(name, _figure(value)) for name, value in steps], "Working")
    if result.comparisons is not None:
        _print_comparisons(result)


def _print_assessment(assessment: "Assessment", year: int) -> None:
    for rows, title in (
        (assessment.by_year[-YEARS_SHOWN:], "The assessment (--json lists all years)"),
        (assessment.by_age, f"The stock on 1 January {year}, as forecast"),
        (assessment.options, f"Catch options for {year}; what is left is the SSB of {year + 1} with no fishing then"),
    ):
        cells = [[str(x) if isinstance(x, int) else x for x in row.values()] for row in rows]
        print_table([name.replace("_", " ") for name in rows[0]], cells, title)


def _print_data(result: "Recommendation") -> None:
    if not result.data:
        print("The procedure used no data.\n")
        return
    labels = [f"{each.kind} {each.name}".strip() for each in result.data]
    rows = [
        (
            label,
            len(each.values),
            f"{min(each.values)}-{max(each.values)}" if each.values else "",
            ", ".join(each.origins),
        )
        for label, each in zip(labels, result.data, strict=True)
    ]
    print_table(["series", "values", "years", "from"], rows, f"Data used, up to {result.last_data_year}")

    def cell(value: Any) -> str:
        if isinstance(value, list):
            return f"total {format_number(sum(count or 0.0 for count in value))}"
        return "" if value is None else f"{value:,.8g}"

    years = sorted({year for each in result.data for year in each.values})[-YEARS_SHOWN:]
    values = [(str(year), *(cell(each.values.get(year)) for each in result.data)) for year in years]
    print_table(["year", *labels], values, "The latest values (--json lists all)")


def _print_comparisons(result: "Recommendation") -> None:
    from mse.commands.advise.simulated_range import CENTRAL_SHARE

    comparisons = result.comparisons or []
    if not comparisons:
        print("There are no new observations to compare with the run.")
        return
    rows = [
        (
            each.series,
            str(each.year),
            each.value,
            each.low,
            each.high,
            f"{each.share_below:.1%}",
            each.outside,
        )
        for each in comparisons
    ]
    columns = ["series", "year", "observed", "low", "high", "simulated below it", "outside"]
    print_table(columns, rows, f"New observations against the central {CENTRAL_SHARE:.0%} of simulated ones")
    print(
        f"Outside the range: {sum(each.outside for each in comparisons)} of {len(comparisons)}. "
        f"Even if the operating models are right, about 1 in {1 / (1 - CENTRAL_SHARE):.0f} will be."
    )
