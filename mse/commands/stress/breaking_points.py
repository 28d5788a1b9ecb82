"""The smallest shift at which an objective fails."""

import numpy as np
import pandas as pd

from mse.commands.stress.settings import Sweep
from mse.commands.stress.sweep import Outcome


def first_failure(sizes: np.ndarray, margins: np.ndarray) -> float:
    """Where the margin first turns negative, by a straight line between the sizes tried; infinite if it never does."""
    failing = np.flatnonzero(margins < 0)
    if not len(failing):
        return np.nan if np.isnan(margins).any() else np.inf
    if failing[0] == 0:
        return 0.0
    pair = slice(failing[0] - 1, failing[0] + 1)
    (near, far), (spare, short) = sizes[pair], margins[pair]
    return float(near + (far - near) * spare / (spare - short)) if np.isfinite(spare) else float(far)


def breaking_points(outcome: Outcome) -> pd.DataFrame:
    """`lower` and `upper` are where the two ends of the statistics' 95% intervals first fail."""
    rows, judgements = [], outcome.base.judgements
    for (procedure, year), verdicts in outcome.tables["objectives"].groupby(["procedure", "year"], sort=False):
        crossings = []
        for judgement, (_, each) in zip(judgements, verdicts.groupby("number"), strict=True):
            ends = ("lower", "upper") if judgement.at_least else ("upper", "lower")
            sizes = each["size"].to_numpy()
            crossings.append([first_failure(sizes, judgement.margin(each[key].to_numpy())) for key in ("value", *ends)])
        point, lower, upper = np.min(crossings, axis=0)
        first = judgements[np.argmin(crossings, axis=0)[0]].name if np.isfinite(point) else ""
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
        if upper == 0 or (point == 0 and np.isnan(upper)):
            return f"fails {objective} with no shift"
        if lower == np.inf or np.isnan(lower):
            return size(point)
        return f"{size(point)} ({size(lower)} to {size(upper)}){f', {objective}' if objective else ''}"

    rows: dict[str, dict[str, str]] = {}
    for procedure, year, *found in points.itertuples(index=False):
        rows.setdefault(procedure, {"procedure": procedure})[f"shift from {year}"] = cell(*found)
    return pd.DataFrame(list(rows.values()))


def answer(points: pd.DataFrame, sweep: Sweep, outcome: Outcome) -> str:
    design = outcome.base.design
    usable = [name for name, perfect in zip(design.procedures, design.perfect_information, strict=True) if not perfect]
    worst = points.groupby("procedure", sort=False)["breaking_point"].min().loc[usable]  # over the years
    sound, sentences = worst[worst > 0], []
    if len(unbroken := sound[sound == np.inf]):
        sentences.append(
            f"No objective fails under {_names(unbroken)}, with a {sweep.subject} of up to "
            f"{abs(sweep.factors[-1] - 1):.0%}."
        )
    if len(broken := sound[sound < np.inf].round(2)):
        best = broken[broken == broken.max()]
        lead = "Of the others, the" if len(unbroken) else "The"
        sentences.append(
            f"{lead} largest {sweep.subject} that any procedure survives, from each of the years tried, is about "
            f"{broken.max():.0%}, under {_names(best)}."
        )
        if broken.min() < broken.max():
            sentences.append(
                f"The first to fail is {_names(broken[broken == broken.min()])}, at about {broken.min():.0%}."
            )
    if len(sound) < len(worst):
        sentences.append(f"Even with no shift, an objective fails under {_names(worst[worst == 0])}.")
    return " ".join(sentences) or "Every policy here uses perfect information, so none can be adopted."


def _names(by_procedure: pd.Series) -> str:
    names = list(by_procedure.index)
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
