"""Results that are set by something other than the procedure's rule."""

import json
from collections.abc import Iterator

import numpy as np

from mse.files.display import format_percent, listed
from mse.statistics.cautions.evidence import MOST_NAMED, Evidence
from mse.statistics.futures import Futures

FAULTS = {
    "procedure_error": "raised an error",
    "invalid_advice": "gave advice that was not a valid TAC or control",
    "estimation_failed": "could not estimate the stock's state",
    "empty_window": "had no data in a window that it uses",
}
_OVERRULED = {
    "forecast_limited": "The forecast's largest F could not take the intermediate year's TAC",
    "already_caught": "The TAC was raised to what had already been caught that year",
}
_HINDERED = {
    "held_back": "A limit on effort, a capacity or a closure keeps the catch below the TAC",
    "effort_not_used": "A capacity or catch.largest_f keeps a fleet below the effort that it is given",
}
_NOTHING_LANDED = 1e-3  # of the last historical catch
_NOTABLE = 0.01  # share of years or futures
_NEARLY_ALL = 0.95
_RECOVERY = 1.5  # times the spawning biomass at the closure


def faults(evidence: Evidence) -> Iterator[str]:
    design = evidence.design
    decisions = len(design.models) * design.replicates * len(evidence.decision_years)
    for event, what in FAULTS.items():
        shares = evidence.event_counts(event).sum(axis=0) / decisions
        affected = [one for one in (-shares).argsort(kind="stable") if shares[one]]
        if named := [f"{design.procedures[one]} ({format_percent(shares[one])})" for one in affected]:
            yield (
                f"A procedure {what} in this share of its decisions: {listed(named, MOST_NAMED)}. "
                "Those futures stay in every statistic."
            )


def tac_not_taken(evidence: Evidence) -> Iterator[str]:
    years = evidence.design.replicates * evidence.dataset.sizes["year"]
    shares = (evidence.event_counts("shortfall") - evidence.event_counts("held_back")) / years
    if named := evidence.largest_shares(shares, _NOTABLE):
        yield (
            f"The TAC is not taken in this share of years, because F stops at catch.largest_f: {named}. "
            "In those years that limit, and not the procedure, sets the catch and protects what is left of the stock."
        )


def fleets_held_back(evidence: Evidence) -> Iterator[str]:
    years = evidence.design.replicates * evidence.dataset.sizes["year"]
    for event, what in _HINDERED.items():
        if named := evidence.largest_shares(evidence.event_counts(event) / years, _NOTABLE):
            yield f"{what} in this share of years: {named}."


def other_sizes(evidence: Evidence) -> Iterator[str]:
    design, changed = evidence.design, evidence.design.setting("size_limit", "gear")
    of_f = [name for name, one in evidence.summary.statistics.items() if one.built_in in ("PGK", "PNOF")]
    if changed and of_f:
        yield (
            f"Fmsy is that of the fishery as it was, so {listed(of_f, MOST_NAMED)} cannot credit the fish that a size "
            f"limit or a new gear spares under {listed(changed, MOST_NAMED)}. Judge those by spawning biomass."
        )
    barren = {
        design.procedures[procedure]: True
        for _, procedure, futures in (evidence.samples() if changed else ())
        if design.procedures[procedure] in changed
        and futures.fishing_mortality.mean() > _NOTABLE
        and futures.landings.mean() < _NOTHING_LANDED * futures.read("previous_catch").mean()
    }
    if barren:
        yield (
            f"The fleets fish but land next to nothing under {listed(list(barren), MOST_NAMED)}. Check that its "
            "lengths are in the units of the model's growth."
        )


def advice_overruled(evidence: Evidence) -> Iterator[str]:
    decisions = evidence.design.replicates * len(evidence.decision_years)
    for event, what in _OVERRULED.items():
        if named := evidence.largest_shares(evidence.event_counts(event) / decisions, _NOTABLE):
            yield f"{what} in this share of decisions: {named}."


def limits_decide(evidence: Evidence) -> Iterator[str]:
    decisions = evidence.design.replicates * len(evidence.decision_years)
    for event, limit in (("capped", "cap"), ("floored", "floor"), ("change_limited", "limit on change")):
        shares = evidence.event_counts(event).mean(axis=0) / decisions
        named = [evidence.design.procedures[one] for one in np.flatnonzero(shares >= _NEARLY_ALL)]
        if named and event == "change_limited":  # where a fishery is held shut, `never_open` says more
            named = [name for name in named if name not in _shut_from_the_start(evidence)]
        if named:
            yield (
                f"The {limit} binds at nearly every decision of {listed(named, MOST_NAMED)}, so the results say more "
                "of that limit than of the rule."
            )


def never_open(evidence: Evidence) -> Iterator[str]:
    if shut := _shut_from_the_start(evidence):
        yield (
            f"The fishery can never open under {listed(shut, MOST_NAMED)}. The previous TAC is 0: by default it is the "
            "last catch. No limit on change, and no rule that scales the previous TAC, can leave 0. Give "
            "management.last_tac, or the procedure's `reopen`."
        )
    stuck = np.zeros((len(evidence.design.models), len(evidence.design.procedures)))
    reopens = np.zeros(stuck.shape[1], bool)
    for model, procedure, futures in evidence.samples():
        closed = futures.tac == 0
        reopens[procedure] |= (closed[:, :-1] & ~closed[:, 1:]).any()
        stuck[model, procedure] = _recovers_while_shut(futures).mean()
    if named := evidence.largest_shares(stuck * ~reopens, _NOTABLE):
        yield (
            f"The fishery closes and never reopens, although the stock recovers, in this share of futures: {named}. "
            "No limit on change, and no rule that scales the previous TAC, can leave 0. Give the procedure `reopen`."
        )


def _recovers_while_shut(futures: Futures) -> np.ndarray:
    closed = futures.tac == 0
    if not closed[:, -1].any():
        return closed[:, -1]
    at_closure = np.take_along_axis(futures.spawning_biomass, closed.argmax(axis=1)[:, None], axis=1)[:, 0]
    recovered = futures.spawning_biomass[:, -1] > np.maximum(_RECOVERY * at_closure, futures.bmsy[:, -1])
    return np.asarray(closed[:, -1] & ~closed.all(axis=1) & recovered)


def _shut_from_the_start(evidence: Evidence) -> list[str]:
    """Procedures that start from a TAC of 0 and never leave it in some model, unless that is their purpose."""
    study = json.loads(evidence.dataset.attrs.get("study", "{}"))
    shut = {}
    for _, procedure, futures in evidence.samples():
        if study.get("management", {}).get("last_tac") or futures.year_before("tac").any() or futures.tac.any():
            continue
        name = evidence.design.procedures[procedure]
        settings = study.get("procedures", {}).get(name, {})
        if name in evidence.design.setting("tac") and not any(
            settings.get(key) == 0 for key in ("catch", "f", "cap", "multiplier")
        ):
            shut[name] = True
    return list(shut)
