"""How the trade-off plot marks a procedure. Shape says the same as colour."""

from dataclasses import dataclass

from mse.reports.style import BLUE, GREY, ORANGE, VERMILION
from mse.statistics.design import PERFECT_INFORMATION, POOLED, WORST
from mse.statistics.objectives import FAIL, PASS, TOO_CLOSE, Judgement
from mse.statistics.summary import Summary

MOST_NAMED = 12  # with more procedures than this, points are numbered and a key names them


@dataclass(frozen=True)
class Marker:
    shape: str  # Matplotlib's letter for it
    colour: str
    label: str
    hollow: bool = False


MARKERS = {
    PASS: Marker("o", BLUE, "Meets every objective"),
    TOO_CLOSE: Marker("D", ORANGE, "Too close to call"),
    FAIL: Marker("v", VERMILION, "Fails an objective"),
    "unjudged": Marker("o", BLUE, "Procedure"),
    PERFECT_INFORMATION: Marker("s", GREY, "Perfect information: a benchmark only", hollow=True),
}


def marker_names(summary: Summary) -> list[str]:
    """A key of MARKERS for each procedure."""
    return [
        PERFECT_INFORMATION if perfect else summary.outcome(name) if summary.judgements else "unjudged"
        for name, perfect in zip(summary.design.procedures, summary.design.perfect_information, strict=True)
    ]


def objectives_in(summary: Summary, scope: str) -> list[Judgement]:
    """The objectives whose thresholds apply to the values of `scope`."""
    design = summary.design
    shown = set(design.members(scope))
    return [
        judgement
        for judgement in summary.judgements
        if judgement.over == scope
        or (judgement.over == POOLED and set(design.members(POOLED)) == shown and len(shown) == 1)
        or (judgement.over != POOLED and scope not in (POOLED, WORST) and scope in design.members(judgement.over))
    ]
