"""A statistic's title and formula, in terms of the window and options that were really used."""

from collections.abc import Mapping
from typing import Any

from mse.files.display import format_exact, with_units
from mse.statistics.catalogue import Entry
from mse.statistics.futures import BASELINES


def window_text(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def title_and_formula(
    entry: Entry, options: Mapping[str, Any], first: int, last: int, quantile: float | None, units: str
) -> tuple[str, str]:
    words = {"first": first, "last": last, "window": window_text(first, last)}
    words |= _option_words(options, window_text(first, last), units)
    return summarised(entry.kind, entry.title.format(**words), entry.formula.format(**words), quantile)


def summarised(kind: str, title: str, formula: str, quantile: float | None) -> tuple[str, str]:
    """Add how replicates are combined, where there is a choice."""
    if kind in ("probability", "highest_share"):
        return title, f"{formula}."
    if quantile is None:
        return title, f"Mean over replicates of {formula}."
    name = "median" if quantile == 0.5 else f"{format_exact(100 * quantile)}% quantile"
    return f"{title} ({name})", f"{name.capitalize()} over replicates of {formula}."


def _option_words(options: Mapping[str, Any], window: str, units: str) -> dict[str, Any]:
    words = {"tie": "=" if options.get("ties_are_green") else ""}
    if "limit" in options:
        words["limit"] = format_exact(options["limit"])
    if "relative_to" in options:
        baseline = BASELINES.get(options["relative_to"])
        level = format_exact(options.get("limit", options.get("target", 1)))
        words["baseline"] = baseline or ""
        words["over"] = f" relative to {baseline}" if baseline else ""
        words["ratio"] = f"SSB/{baseline}" if baseline else "SSB"
        words["level"] = baseline if baseline and level == "1" else with_units(level, baseline or units)
    if "catch_below" in options:
        threshold = f" or catch < {with_units(format_exact(options['catch_below']), units)}"
        words["closed"] = "a TAC or catch of 0" + (threshold if options["catch_below"] else "")
    if "divisor" in options:
        words["of"] = "TAC" if options["of"] == "tac" else options["of"]
        words["between"] = options["between"]
        average = options.get("changes", "mean")
        change = {
            "previous": f"the {average} of |new - old|/old",
            "current": f"the {average} of |new - old|/new",
            "total": "sum(|new - old|)/sum(new)",
            "total_with_first": "sum(|new - old|)/(the first value + sum(new))",
        }[options["divisor"]]
        start = ", starting from the year before" if options.get("from_year_before") else ""
        words["change"] = f"{change}, for {words['of']} in successive {words['between']} of {window}{start}"
    return words
