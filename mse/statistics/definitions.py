"""From a study's settings to statistics that carry their own window and formula."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError, suggest
from mse.files.display import format_exact, format_number, format_percent, labelled, with_units
from mse.files.user_code import load_function
from mse.statistics import wording
from mse.statistics.catalogue import CATALOGUE, OF_ANY_PART, WEIGHTS, Better, Entry, Kind
from mse.statistics.design import Horizon
from mse.statistics.futures import Futures
from mse.statistics.measures import compared_years
from mse.statistics.monte_carlo import Estimate
from mse.statistics.settings import Evaluation, StatisticSettings

_WINDOW_KEYS = ("years", "year", "first_years", "last_years", "decade", "by_year")
_LARGEST_RATIO = 10  # a limit above this multiple of B0 or SSBmsy was surely meant as a biomass


@dataclass(frozen=True)
class Statistic:
    name: str
    title: str
    formula: str
    first_year: int
    last_year: int
    kind: Kind
    quantile: float | None  # over replicates; None for their mean
    better: Better
    units: str  # "" for a ratio or a probability
    built_in: str | None  # its name in the catalogue; None for a user's own
    options: Mapping[str, Any]
    measure: Callable[[Futures], np.ndarray] | None  # None for a user's function that was not loaded
    area: str | None = None
    distinction: str = ""  # what sets it apart from others of the same title
    fleet: str | None = None

    @property
    def label(self) -> str:
        """What readers are shown in place of its name."""
        return f"{self.title}, {self.distinction}" if self.distinction else self.title

    @property
    def phrase(self) -> str:
        """The label within a sentence."""
        return self.label[0].lower() + self.label[1:] if self.label[1:2].islower() else self.label

    @property
    def years(self) -> np.ndarray:
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def is_own(self) -> bool:
        return self.built_in is None

    @property
    def is_probability(self) -> bool:
        return self.kind in ("probability", "highest_share")

    def show(self, value: float, digits: int = 3) -> str:
        """A value as every page and the terminal round it. drawing.js does the same."""
        return format_percent(value) if self.is_probability else format_number(value, digits)

    def show_with_units(self, value: float) -> str:
        return with_units(self.show(value), self.units)

    def show_with_error(self, estimate: Estimate) -> str:
        return f"{self.show(estimate.value)} ({self.show(estimate.standard_error, 2)})"

    def show_exactly(self, value: float) -> str:
        """A value that the user chose, such as a threshold."""
        return f"{format_exact(100 * value)}%" if self.is_probability else with_units(format_exact(value), self.units)

    @property
    def heading(self) -> str:
        return labelled(self.label, self.units)


def define_all(evaluation: Evaluation, horizon: Horizon, folder: Path | None, units: str = "") -> dict[str, Statistic]:
    """Users' functions are loaded from `folder`. With None, no code is loaded."""
    statistics = {}
    for name, settings in _with_companions(evaluation.entries).items():
        if name == "AAV" and horizon.first_decision_year == horizon.last_year and not evaluation.statistics:
            continue  # a standard set for a run of one year has no change to measure
        given = settings.model_dump(exclude_none=True)
        try:
            if settings.function:
                statistics[name] = _own(name, given | {"function": settings.function}, horizon, folder)
            else:
                statistics[name] = _built_in(name, given, horizon, units)
        except InputError as error:
            if error.file:
                raise
            place = ".".join(filter(None, ("statistics", name, error.place)))
            raise InputError(error.cause, error.cure, place=place) from None
    return {name: replace(one, distinction=_distinction(one, statistics.values())) for name, one in statistics.items()}


def check_areas(statistics: Mapping[str, Statistic], areas: Sequence[str]) -> None:
    for name, statistic in statistics.items():
        if statistic.area and statistic.area not in areas:
            cause = f"there is no area '{statistic.area}' that every operating model has"
            raise InputError(cause, suggest(statistic.area, areas), place=f"statistics.{name}.area")


def check_fleets(statistics: Mapping[str, Statistic], fleets: Sequence[str]) -> None:
    for name, statistic in statistics.items():
        if statistic.fleet and statistic.fleet not in fleets:
            cause = f"there is no fleet '{statistic.fleet}' that every operating model has"
            raise InputError(cause, suggest(statistic.fleet, fleets), place=f"statistics.{name}.fleet")


def _distinction(statistic: Statistic, others: Iterable[Statistic]) -> str:
    windows = [(one.first_year, one.last_year) for one in others if one.title == statistic.title]
    if len(windows) == 1:
        return ""
    own = (statistic.first_year, statistic.last_year)
    return wording.window_text(*own) if windows.count(own) == 1 else statistic.name


def _with_companions(entries: Mapping[str, StatisticSettings]) -> dict[str, StatisticSettings]:
    """Prob3 is biased upwards, so each is followed by the Prob1 of the same limit and window."""

    def meaning(name: str, entry: StatisticSettings) -> StatisticSettings:
        return entry.model_copy(update={"statistic": entry.statistic or name, "title": None})

    meanings = [meaning(name, entry) for name, entry in entries.items()]
    complete = {}
    for (name, entry), meant in zip(entries.items(), meanings, strict=True):
        complete[name] = entry
        companion = meant.model_copy(update={"statistic": "Prob1"})
        if meant.statistic == "Prob3" and not entry.function and companion not in meanings:
            plain_name = name == "Prob3" and "Prob1" not in entries
            complete.setdefault("Prob1" if plain_name else f"{name}_Prob1", companion)
    return complete


def _built_in(name: str, given: dict[str, Any], horizon: Horizon, units: str) -> Statistic:
    base = given.get("statistic", name)
    if base not in CATALOGUE:
        raise InputError(f"there is no built-in statistic '{base}'", suggest(base, CATALOGUE))
    entry = CATALOGUE[base]
    takes_quantile = entry.kind in ("amount", "duration")
    parts = ["area", "fleet"] if base in OF_ANY_PART else ["area"] * ("relative_to" in entry.options and base != "PGK")
    _refuse_others(given, base, ["statistic", *entry.options, *["quantile"] * takes_quantile, *parts])
    options = {key: given.get(key, default) for key, default in entry.options.items()}
    first, last = _window(given, horizon, entry)
    _check_options(base, given, options, np.arange(first, last + 1), horizon)
    quantile = given.get("quantile", 0.5 if entry.kind == "duration" else None)
    title, formula = wording.title_and_formula(entry, options, first, last, quantile, units)
    if area := given.get("area"):
        title, formula = f"{title}, in {area}", f"{formula} Every quantity is that of the area {area}."
    if fleet := given.get("fleet"):
        title, formula = f"{title}, of {fleet}", f"{formula} Every quantity is that of the fleet {fleet}."
    in_stock_units = base in WEIGHTS or (entry.kind == "amount" and options.get("relative_to") == "absolute")
    return Statistic(
        name=name,
        title=given.get("title", title),
        formula=formula,
        first_year=first,
        last_year=last,
        kind=entry.kind,
        quantile=quantile,
        better=entry.better,
        units=units if in_stock_units else "years" if entry.kind == "duration" else "",
        built_in=base,
        options=options,
        measure=partial(entry.measure, **options),
        area=area,
        fleet=fleet,
    )


def _own(name: str, given: dict[str, Any], horizon: Horizon, folder: Path | None) -> Statistic:
    kind: Kind = "probability" if given.get("probability") else "amount"
    keys = ["function", "parameters", "better", "probability", *["quantile"] * (kind == "amount")]
    _refuse_others(given, "this function", keys)
    if "better" not in given:
        raise InputError(
            "the worst operating model depends on which way this statistic is better",
            'Add better = "higher" or better = "lower"',
        )
    first, last = _window(given, horizon, None)
    reference, parameters = given["function"], given.get("parameters", {})
    measure, explanation = _load_measure(reference, parameters, folder) if folder else (None, "")
    arguments = ", ".join(f"{key} = {value}" for key, value in parameters.items())
    call = f"{reference}({arguments}) on {wording.window_text(first, last)}"
    call += f": {explanation.rstrip('.')}" if explanation else ""
    call = f"Mean over replicates of {call}" if kind == "probability" else call
    title, formula = wording.summarised(kind, name, call, given.get("quantile"))
    return Statistic(
        name=name,
        title=given.get("title", title),
        formula=formula,
        first_year=first,
        last_year=last,
        kind=kind,
        quantile=given.get("quantile"),
        better=given["better"],
        units="",
        built_in=None,
        options={},
        measure=measure,
    )


def _refuse_others(given: Mapping[str, Any], what: str, keys: list[str]) -> None:
    for key in given:
        if key not in (*keys, *_WINDOW_KEYS, "title"):
            takes = ", ".join([*(key for key in keys if key not in ("statistic", "function")), "a window"])
            raise InputError(f"{what} does not use '{key}'", f"Remove it; it takes {takes}", place=key)


def _window(given: Mapping[str, Any], horizon: Horizon, entry: Entry | None) -> tuple[int, int]:
    keys = [key for key in _WINDOW_KEYS if key in given]
    if len(keys) > 1:
        raise InputError(f"'{keys[0]}' and '{keys[1]}' both set the window", "Keep one of them")
    start, end = horizon.first_decision_year, horizon.last_year
    chosen = {key: given[key] for key in keys} or (entry.window if entry else {})
    match chosen:
        case {"years": (first, last)}:
            pass
        case {"year": year}:
            first, last = year, year
        case {"first_years": count}:
            first, last = start, start + count - 1
        case {"last_years": count}:
            first, last = end - count + 1, end
        case {"decade": decade}:
            first, last = start + 10 * (decade - 1), start + 10 * decade - 1
        case {"by_year": year}:
            first, last = start, year
        case _:
            first, last = start, end
    if entry and entry.shortens and not keys:
        last = min(last, end)
    place = "".join(keys)
    if first > last:
        raise InputError(f"the window starts in {first}, after its end in {last}", "Correct it", place=place)
    # Only calendar years, given outright, may reach back into the years of agreed catches.
    earliest = horizon.first_year if place in ("years", "year") else start
    if first < earliest or last > end:
        span = "run projects" if earliest == horizon.first_year else "procedures govern"
        raise InputError(
            f"the window is {wording.window_text(first, last)}, but the {span} {earliest}-{end}",
            "Choose calendar years within the run, or lengthen the run"
            if keys
            else "Lengthen the run, or use a statistic whose name does not fix its years",
            place=place,
        )
    return first, last


def _check_options(
    base: str, given: Mapping[str, Any], options: Mapping[str, Any], years: np.ndarray, horizon: Horizon
) -> None:
    baseline = options.get("relative_to", "absolute")
    if base == "PGK" and not baseline.endswith("bmsy"):
        cure = 'Choose from "bmsy", "static_bmsy" and "dynamic_bmsy"'
        raise InputError("the Kobe plot is drawn against SSBmsy", cure, place="relative_to")
    if "area" in given and baseline.endswith("bmsy"):
        cure = 'Give relative_to = "static_b0", "dynamic_b0", "b0" or "absolute"'
        raise InputError("an area has no SSBmsy of its own", cure, place="area")
    part = next((key for key in ("fleet", "area") if key in given), None)
    if "fleet" in given and "area" in given:
        raise InputError("results are kept by fleet and by area, but not by both", "Keep one of them", place="fleet")
    if part and options.get("of") == "tac":
        raise InputError(f"results hold no TAC by {part}", 'Give of = "catch"', place=part)
    if options.get("from_year_before") and (part or options["of"] not in ("catch", "tac")):
        raise InputError(
            "only the whole catch and the TAC are known for the year before", "Remove it", place="from_year_before"
        )
    for key in {"limit", "target"} & options.keys():
        if baseline != "absolute" and options[key] > _LARGEST_RATIO:
            cause = f"this asks for {options[key]:g} times {baseline}"
            raise InputError(cause, 'For a biomass, add relative_to = "absolute"', place=key)
        if given.get("relative_to") == "absolute" and key not in given:
            raise InputError(f"an absolute {key} has no default", f"Give '{key}' in the units of biomass")
    if base in ("rebuilt", "years_to_rebuild") and "year" in given:
        raise InputError("rebuilding is counted over a span of years", "Use 'by_year'", place="year")
    if "divisor" in options:
        if options["divisor"].startswith("total") and options.get("changes") == "median":
            raise InputError("a ratio of totals has no median", "Remove it", place="changes")
        values = compared_years(years, horizon, options["between"]).sum()
        if values + options.get("from_year_before", False) < 2:
            raise InputError(
                f"the window holds fewer than two {options['between']}, so there is no change to measure",
                "Widen the window, or lengthen the run",
            )


def _load_measure(
    reference: str, parameters: Mapping[str, Any], folder: Path
) -> tuple[Callable[[Futures], np.ndarray], str]:
    """The function with its parameters bound, and the first paragraph of its docstring."""

    function = load_function(reference, folder)
    try:
        inspect.signature(function).bind(None, **parameters)
    except TypeError as error:
        raise InputError(
            f"{reference} cannot be called with these parameters ({error})",
            "It must take the futures first, then each key of 'parameters'",
        ) from None
    explanation = " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split())
    return partial(function, **parameters), explanation
