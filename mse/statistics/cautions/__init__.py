"""What a reader must know before relying on the statistics. Every command that simulates says all of it.

A check is a function from `Evidence` to finished sentences, each with the size of the trouble and its cure. Add it
to `CHECKS`. What needs the model itself is checked in `mse/simulation/cautions.py`, and arrives here as the notes.
"""

import json
from collections.abc import Callable, Iterable

from mse.statistics.cautions import baselines, management, reliability
from mse.statistics.cautions.evidence import Evidence
from mse.statistics.cautions.merging import merged

__all__ = ["Evidence", "find_cautions", "merged"]


def notes(evidence: Evidence) -> list[str]:
    return merged(json.loads(evidence.dataset.attrs.get("notes", "[]")), evidence.design.models)


CHECKS: tuple[Callable[[Evidence], Iterable[str]], ...] = (  # the gravest first
    baselines.vanished,
    baselines.empty_areas,
    baselines.withheld_passes,
    baselines.nearly_vanished,
    notes,
    management.faults,
    management.tac_not_taken,
    management.fleets_held_back,
    management.other_sizes,
    management.advice_overruled,
    management.never_open,
    management.limits_decide,
    reliability.beyond_the_history,
    reliability.small_divisors,
    reliability.lost_from_the_start,
    reliability.few_replicates,
)


def find_cautions(evidence: Evidence) -> dict[str, list[str]]:
    """By the name of the check that found them."""
    return {check.__name__: found for check in CHECKS if (found := list(check(evidence)))}
