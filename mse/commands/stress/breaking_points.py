"""The smallest shift at which an objective fails."""

import numpy as np
import pandas as pd

from mse.commands.stress.settings import Sweep
from mse.commands.stress.sweep import Outcome
from mse.files.display import format_percent, listed
from mse.statistics.objectives import FAIL, PASS

_MOVING = ("b0", "bmsy", "dynamic_b0", "dynamic_bmsy")
_FALLEN = 0.9  # of the yardstick with no shift


def first_failure(sizes: np.ndarray, margins: np.ndarray) -> float:
    """Where the margin first turns negative, by a straight line between the sizes tried; infinite if it never does."""
    failing = np.flatnonzero(margins < 0)
    if not len(failing):
        return np.nan if np.isnan(margins).any() else np.inf
    if failing[0] == 0:
        return 0.0
    pair = slice(failing[0] - 1, failing[0] + 1)
    (near, far), (spare, short) = sizes[pair], margins[pair]
    return float(near + (far - near) * spare / (spare - short)) if np.isfinite(spare - short) else float(far)


def breaking_points(outcome: Outcome) -> pd.DataFrame:
    """`lower` and `upper` are where the two ends of the statistics' 95% intervals first fail."""
    rows, judgements = [], outcome.base.judgements
    for (procedure, year), verdicts in outcome.tables["objectives"].groupby(["procedure", "year"], sort=False):
        crossings = []
        for judgement, (_, each) in zip(judgements, verdicts.groupby("number"), strict=True):
            ends = ("lower", "upper") if judgement.at_least else ("upper", "lower")
            sizes = each["size"].to_numpy()
            margins = np.array([judgement.margin(each[key].to_numpy()) for key in ("value", *ends)])
            # A verdict that failed for want of a baseline has no margin of its own.
            margins[:, (each["outcome"] == FAIL).to_numpy() & ~(margins < 0).all(axis=0)] = -np.inf
            crossings.append([first_failure(sizes, margin) for margin in margins])
        point, lower, upper = np.min(crossings, axis=0)
        first = judgements[np.argmin(crossings, axis=0)[2 if upper == 0 else 0]].name if np.isfinite(point) else ""
        rows.append((procedure, year, point, lower, upper, first))
    table = pd.DataFrame(rows, columns=["procedure", "year", "breaking_point", "lower", "upper", "objective"])
    order = {outcome.base.design.label(name): n for n, name in enumerate(outcome.base.design.procedures)}
    return table.sort_values("procedure", key=lambda names: names.map(order), kind="stable", ignore_index=True)


def in_words(points: pd.DataFrame, sweep: Sweep) -> pd.DataFrame:
    """A row for each procedure and a column for each year."""
    largest = abs(sweep.factors[-1] - 1)

    def size(value: float) -> str:
        return f"over {largest:.0%}" if value == np.inf else f"{value:.0%}"

    def cell(point: float, lower: float, upper: float, objective: str) -> str:
        if upper == 0:
            return f"fails {objective} with no shift"
        if lower == np.inf:
            return size(point)
        interval = "" if np.isnan(lower) else f" ({size(lower)} to {size(upper)})"
        doubt = "; too close to call with no shift" if not lower > 0 else "; too close to call" * (upper == np.inf)
        return f"{size(point)}{interval}{f', {objective}' if objective else ''}{doubt}"

    rows: dict[str, dict[str, str]] = {}
    for procedure, year, *found in points.itertuples(index=False):
        rows.setdefault(procedure, {"procedure": procedure})[f"shift from {year}"] = cell(*found)
    return pd.DataFrame(list(rows.values()))


def answer(points: pd.DataFrame, sweep: Sweep, outcome: Outcome) -> str:
    design = outcome.base.design
    usable = [name for name, perfect in zip(design.procedures, design.perfect_information, strict=True) if not perfect]
    worst = points.groupby("procedure", sort=False)[["breaking_point", "lower", "upper"]].min().loc[usable]
    # As in every table, a pass or a fail needs the whole interval on one side.
    failing, sound = worst[worst["upper"] == 0], worst[worst["lower"] > 0]
    doubtful = worst.drop([*failing.index, *sound.index])
    sentences, largest = [], f"{sweep.subject} of up to {abs(sweep.factors[-1] - 1):.0%}"
    if len(unbroken := sound[sound["lower"] == np.inf]):
        sentences.append(f"No objective fails under {_names(unbroken)}, with a {largest}.")
    if len(close := sound[(sound["lower"] < np.inf) & (sound["upper"] == np.inf)]):
        sentences.append(
            f"No objective clearly fails under {_names(close)}, with a {largest}, but from about "
            f"{close['lower'].min():.0%} it is too close to call."
        )
    if len(broken := sound["breaking_point"][sound["upper"] < np.inf]):
        shown = broken.map("{:.0%}".format)
        last, first = shown.iloc[broken.argmax()], shown.iloc[broken.argmin()]
        sentences.append(
            f"{'Of the others, the' if sentences else 'The'} largest {sweep.subject} that any procedure survives, from "
            f"each of the years tried, is about {last}, under {_names(shown[shown == last])}."
        )
        if first != last:
            sentences.append(f"The first to fail is {_names(shown[shown == first])}, at about {first}.")
    if len(doubtful):
        sentences.append(f"Even with no shift, an objective is too close to call under {_names(doubtful)}.")
    if len(failing):
        sentences.append(f"Even with no shift, an objective fails under {_names(failing)}.")
    if not sentences:
        return "Every policy here uses perfect information, so none can be adopted."
    return " ".join([*sentences, *_fallen_yardstick(outcome, usable, sweep)])


def _fallen_yardstick(outcome: Outcome, usable: list[str], sweep: Sweep) -> list[str]:
    """A stock can shrink to any size and still pass, if it is measured against what the shift leaves possible."""
    moving = [one.phrase for one in outcome.base.judgements if one.statistic.options.get("relative_to") in _MOVING]
    if not moving:
        return []
    shifts = outcome.tables["shifts"]
    unshifted = (
        shifts[shifts["size"] == 0].groupby("procedure").first().loc[shifts["procedure"]].set_index(shifts.index)
    )
    now, before = (each["final_over_static_b0"] / each["final_over_dynamic_b0"] for each in (shifts, unshifted))
    hidden = shifts[shifts["procedure"].isin(usable) & (shifts["objectives"] != FAIL) & (now < _FALLEN * before)]
    if hidden.empty:
        return []
    row = hidden.index[int(hidden["final_over_static_b0"].argmin())]
    fails = "fails" if shifts["objectives"][row] == PASS else "clearly fails"
    low, usual = (format_percent(float(each["final_over_static_b0"][row])) for each in (shifts, unshifted))
    return [
        f"The yardstick of {listed(moving)} falls with the shift. With a {sweep.subject} of {shifts['size'][row]:.0%} "
        f"from {shifts['year'][row]}, no objective {fails} under {shifts['procedure'][row]}, yet spawning biomass ends "
        f"at {low} of static B0, against {usual} with no shift."
    ]


def _names(by_procedure: pd.Series | pd.DataFrame) -> str:
    return listed(list(by_procedure.index), 5)
