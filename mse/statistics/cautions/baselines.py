"""Baselines that vanish, and so make any stock look healthy."""

from collections.abc import Iterator

import numpy as np

from mse.files.display import format_percent, listed
from mse.statistics.blocks import readers, replicate_blocks
from mse.statistics.cautions.evidence import MOST_NAMED, Evidence
from mse.statistics.futures import Futures

_SHRUNKEN = 0.2  # of its earlier value


def vanished(evidence: Evidence) -> Iterator[str]:
    design, horizon = evidence.design, evidence.design.horizon
    years = np.arange(horizon.first_year, horizon.last_year + 1)
    places: dict[bool, list[str]] = {}  # by whether B0 itself is lost
    for model, name in enumerate(design.models):
        count, in_year, in_history, is_doomed = 0, np.zeros(len(years), bool), False, False
        for replicates in replicate_blocks(evidence.dataset):
            futures = Futures(years, horizon, next(readers(evidence.dataset, model, replicates)))
            now, before = futures.has_lost("fmsy"), futures.has_lost("static_fmsy")
            count += int((now | before).any(axis=1).sum())
            in_year, in_history = in_year | now.any(axis=0), in_history or bool(before.any())
            is_doomed |= bool(futures.has_lost("b0").any() or futures.has_lost("static_b0").any())
        if count:
            when = "already at the end of the history" if in_history else f"first in {years[in_year.argmax()]}"
            places.setdefault(is_doomed, []).append(
                f"{name} ({format_percent(count / evidence.dataset.sizes['replicate'])} of futures, {when})"
            )
    if False in places:
        yield (
            f"Fmsy and SSBmsy are 0 or undefined in {listed(places[False], MOST_NAMED)}, so no year there counts as "
            "healthy against them. That happens when no division of F gives the fleets their shares. Check the shares."
        )
    if True in places:
        yield (
            f"The stock cannot replace itself even with no fishing in {listed(places[True], MOST_NAMED)}. There B0 and "
            "SSBmsy are 0 and Fmsy is undefined, so no year counts as healthy against them, and ratios to them count "
            "as 0. Check natural mortality, growth and steepness, or judge against a baseline that remains, such as "
            'relative_to = "absolute".'
        )


def empty_areas(evidence: Evidence) -> Iterator[str]:
    for name, statistic in evidence.summary.statistics.items():
        if statistic.area and (models := sorted(evidence.summary.baseless[name])):
            yield (
                f"The area {statistic.area} has no unfished spawning biomass in {listed(models, MOST_NAMED)}, so "
                f"{name} counts it as empty whatever the catch."
            )


def withheld_passes(evidence: Evidence) -> Iterator[str]:
    for judgement in evidence.summary.judgements:
        if judgement.is_unfounded:
            yield f"Every procedure fails {judgement.name}, whatever its value, since it rests on a baseline of 0."


def nearly_vanished(evidence: Evidence) -> Iterator[str]:
    """A baseline that is tiny flatters the stock almost as much as one that is 0."""
    in_use = {one.options.get("relative_to") for one in evidence.summary.statistics.values()}
    moving = in_use & {"b0", "bmsy", "dynamic_b0", "dynamic_bmsy"}
    before, later = [], []
    for model, name in enumerate(evidence.design.models):
        read = next(readers(evidence.dataset, model, slice(200)))
        static, last = np.median(read("static_b0")), np.median(read("b0")[:, -1])
        unfished = evidence.history("dynamic_b0", model)
        if len(unfished) and 0 < static < _SHRUNKEN * unfished[0]:
            before.append(f"{name} ({format_percent(static / unfished[0])})")
        if moving and 0 < last < _SHRUNKEN * static:
            later.append(f"{name} ({format_percent(last / static)})")
    flatters = "so a small stock can look healthy against it"
    if before:
        yield (
            f"Static B0 is a small part of the unfished stock of the first year in {listed(before, MOST_NAMED)}, "
            f'{flatters}. It has the biology of the last historical year. Add a limit with relative_to = "absolute".'
        )
    if later:
        yield (
            f"B0 ends as a small part of static B0 in {listed(later, MOST_NAMED)}, {flatters}, and against SSBmsy "
            'or dynamic B0. Read those beside a statistic with relative_to = "static_b0".'
        )
