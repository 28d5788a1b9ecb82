"""The built-in statistics, by the names that their users know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np

from mse.statistics import measures

# How replicates combine. "amount": a mean or a quantile. "probability": a mean of shares.
# "highest_share": the largest over years of the share of replicates. "duration": a quantile only.
Kind = Literal["amount", "probability", "highest_share", "duration"]
Better = Literal["higher", "lower"]


@dataclass(frozen=True)
class Entry:
    """`title` and `formula` are templates, which `wording` fills with the options in force."""

    measure: Callable[..., np.ndarray]
    kind: Kind
    better: Better
    title: str
    formula: str
    options: Mapping[str, Any] = field(default_factory=dict)  # those that it takes, with their defaults
    window: Mapping[str, int] = field(default_factory=dict)  # as a study would give it; empty is every year
    shortens: bool = False  # whether its name stays true when a short run cuts the default window


def _status(lowest: bool, relative_to: str, window: Mapping[str, int], shortens: bool = False) -> Entry:
    return Entry(
        measures.lowest_status if lowest else measures.final_status,
        "amount",
        "higher",
        "Lowest spawning biomass{over}" if lowest else "Spawning biomass{over} in {last}",
        "the lowest {ratio} in {window}" if lowest else "{ratio} in {last}",
        {"relative_to": relative_to},
        window,
        shortens,
    )


def _average_catch(window: Mapping[str, int]) -> Entry:
    formula = "the mean catch in {window}"
    return Entry(measures.mean_catch, "amount", "higher", "Average catch", formula, window=window)


def _average(variable: str, better: Better, what: str) -> Entry:
    measure = partial(measures.mean_of, variable=variable)
    return Entry(measure, "amount", better, f"Average {what}", f"the mean {what} in {{window}}")


def _above(limit: float) -> Entry:
    return Entry(
        measures.share_above,
        "probability",
        "higher",
        "Chance that spawning biomass is above {level}",
        "Share of replicate-years in {window} with SSB > {level}",
        {"limit": limit, "relative_to": "bmsy"},
    )


def _good_yield(term: str, window: Mapping[str, int]) -> Entry:
    return Entry(
        measures.share_of_good_yield,
        "probability",
        "higher",
        f"Chance of a {term} catch above {{limit}} of the reference yield",
        "Share of replicate-years in {window} with catch > {limit} RefY. " + _REFERENCE_YIELD,
        {"limit": 0.5},
        window,
    )


_LIMIT = {"limit": 0.2, "relative_to": "static_b0"}
_TARGET = {"target": 1.0, "relative_to": "bmsy"}
_CHANGES = {"divisor": "previous", "changes": "mean", "from_year_before": False}
_THIRTY_YEARS = {"first_years": 30}
_REFERENCE_YIELD = "RefY is the replicate's best mean catch in the last five years at a constant F"
_ZEROS = "From 0 to 0 counts 0, and a closure or a reopening counts 1"


def _variability(of: str, between: str) -> Entry:
    title, options = "Relative change in {of} between {between}", {"of": of, "between": between, **_CHANGES}
    return Entry(measures.variability, "amount", "lower", title, "{change}. " + _ZEROS, options)


def _stability(of: str) -> Entry:
    return Entry(
        measures.is_stable,
        "probability",
        "higher",
        "Chance that the average change in {of} is under {limit}",
        "Share of replicates with AAV < {limit}, where AAV is {change}. " + _ZEROS,
        {"limit": 0.2, "of": of, "between": "years", "divisor": "current"},
    )


CATALOGUE: dict[str, Entry] = {
    "mean_catch": _average_catch({}),
    "AvC10": _average_catch({"first_years": 10}),
    "AvC30": _average_catch(_THIRTY_YEARS),
    "mean_landings": _average("landings", "higher", "landings"),
    "mean_discards": _average("discards", "lower", "discards"),
    "mean_dead_discards": _average("dead_discards", "lower", "dead discards"),
    "discarded_share": Entry(
        measures.discarded_share,
        "amount",
        "lower",
        "Discards as a fraction of all that is caught",
        "sum(discards)/sum(landings + discards), by weight, in {window}",
    ),
    "mean_effort": Entry(
        partial(measures.mean_of, variable="effort"),
        "amount",
        "higher",
        "Average effort, relative to the last historical year",
        "the mean effort in {window}",
    ),
    "catch_rate": Entry(
        partial(measures.ratio_of_sums, variable="landings", per="effort"),
        "amount",
        "higher",
        "Landings per unit of effort",
        "sum(landings)/sum(effort) in {window}, or 0 with no effort. The effort of the last historical year is 1",
    ),
    "mean_length_landed": Entry(
        measures.mean_length_landed,
        "amount",
        "higher",
        "Average length of the fish landed",
        "the mean length of all the fish landed in {window}, or 0 if there are none",
    ),
    "mean_weight_landed": Entry(
        partial(measures.ratio_of_sums, variable="landings", per="landed_numbers"),
        "amount",
        "higher",
        "Average weight of the fish landed",
        "the mean weight of all the fish landed in {window}, in the model's unit for one fish, or 0 if there are none",
    ),
    "mean_f": _average("fishing_mortality", "lower", "fishing mortality"),
    "Yield": Entry(
        measures.relative_yield,
        "amount",
        "higher",
        "Catch relative to the reference yield",
        "the mean of catch/RefY in {window}. " + _REFERENCE_YIELD,
    ),
    "STY": _good_yield("short-term", {"first_years": 10}),
    "LTY": _good_yield("long-term", {"last_years": 10}),
    "AAV": _variability("catch", "years"),
    "VarC": _variability("tac", "decisions"),
    "effort_variability": _variability("effort", "years"),
    "AAVY": _stability("catch"),
    "AAVE": _stability("effort"),
    "final_depletion": _status(False, "static_b0", {}),
    "final_dynamic_depletion": _status(False, "dynamic_b0", {}),
    "lowest_depletion": _status(True, "static_b0", {}),
    "lowest_dynamic_depletion": _status(True, "dynamic_b0", {}),
    "Br30": _status(False, "dynamic_bmsy", _THIRTY_YEARS),
    "LD": _status(True, "dynamic_b0", _THIRTY_YEARS, shortens=True),
    "LD*": _status(True, "dynamic_bmsy", _THIRTY_YEARS, shortens=True),
    "Prob1": Entry(
        measures.share_below,
        "probability",
        "lower",
        "Average yearly chance that spawning biomass is below {level}",
        "Share of replicate-years in {window} with SSB < {level}",
        _LIMIT,
    ),
    "Prob2": Entry(
        measures.ever_below,
        "probability",
        "lower",
        "Chance that spawning biomass ever falls below {level}",
        "Share of replicates with SSB < {level} at least once in {window}",
        _LIMIT,
    ),
    "Prob3": Entry(
        measures.years_below,
        "highest_share",
        "lower",
        "Highest yearly chance that spawning biomass is below {level}",
        "The largest, over {window}, of the share of replicates with SSB < {level}. "
        "A maximum of noisy shares is too high when replicates are few, so read it beside Prob1",
        _LIMIT,
    ),
    "P10": _above(0.1),
    "P50": _above(0.5),
    "P100": _above(1.0),
    "PGK": Entry(
        measures.share_green,
        "probability",
        "higher",
        "Chance of neither being overfished nor overfishing",
        "Share of replicate-years in {window} with SSB >{tie} {baseline} and F <{tie} Fmsy "
        "(the green quadrant of the Kobe plot)",
        {"relative_to": "bmsy", "ties_are_green": False},
        _THIRTY_YEARS,
        shortens=True,
    ),
    "PNOF": Entry(
        measures.share_not_overfishing,
        "probability",
        "higher",
        "Chance of not overfishing",
        "Share of replicate-years in {window} with F <{tie} Fmsy",
        {"ties_are_green": False},
    ),
    "shutdown": Entry(
        measures.share_shut_down,
        "probability",
        "lower",
        "Chance that catch is under {limit} of MSY",
        "Share of replicate-years in {window} with catch < {limit} MSY",
        {"limit": 0.01},
    ),
    "closure": Entry(
        measures.share_closed,
        "probability",
        "lower",
        "Average yearly chance that the fishery is closed",
        "Share of replicate-years in {window} with {closed}",
        {"catch_below": 0.0},
    ),
    "ever_closed": Entry(
        measures.ever_closed,
        "probability",
        "lower",
        "Chance that the fishery ever closes",
        "Share of replicates with {closed} at least once in {window}",
        {"catch_below": 0.0},
    ),
    "years_to_rebuild": Entry(
        measures.years_to_rebuild,
        "duration",
        "lower",
        "Years until spawning biomass reaches {level}",
        "the years from {first} until SSB first reaches {level}: 0 if it starts there, "
        "and infinite if it has not by {last}",
        _TARGET,
    ),
    "rebuilt": Entry(
        measures.rebuilt,
        "probability",
        "higher",
        "Chance that spawning biomass reaches {level} by {last}",
        "Share of replicates with SSB >= {level} at least once in {window}",
        _TARGET,
    ),
}

DEFAULTS = (
    *("mean_catch", "AAV", "closure", "ever_closed", "PGK", "PNOF", "Prob1", "Prob2", "Prob3"),
    *("final_depletion", "final_dynamic_depletion", "lowest_depletion", "lowest_dynamic_depletion"),
)
CATCHES = ("mean_catch", "AvC10", "AvC30")
WEIGHTS = (*CATCHES, "mean_landings", "mean_discards", "mean_dead_discards", "catch_rate")  # in the units of the catch
OF_SIZES = ("mean_length_landed", "mean_weight_landed")
OF_EFFORT = ("mean_effort", "catch_rate")
OF_ANY_PART = (*WEIGHTS, *OF_SIZES, "mean_effort", "discarded_share", "AAV", "AAVY", "effort_variability", "AAVE")
NEED_REFERENCE_YIELD = ("Yield", "STY", "LTY")
