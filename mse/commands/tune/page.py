"""The report of a tuning."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mse.commands.tune.settings import Goal
from mse.files.display import counted, labelled
from mse.reports.data_frames import Tables
from mse.reports.page import PageCode, PageFigure, PageTable, Section, write_page
from mse.reports.style import BLUE, GREY, VERMILION, as_percent, panels, plain, wrapped
from mse.statistics.monte_carlo import Z

Values = Mapping[str, Mapping[str, float]]


def write_tuning_page(
    path: Path, goal: Goal, tables: Tables, tuned: PageTable, values: Values, answer: str, warnings: list[str]
) -> None:
    settings, statistic = goal.study.settings, goal.statistic
    method = (
        f"Every trial met the same {counted(settings.replicates, 'future')} "
        f"(seed {settings.seed}), and the result was then tested on as many fresh ones. "
        f"{statistic.title} is measured so: {statistic.formula}"
    )
    caption = "Each point is a trial, and the vertical line the tuned value. " + (
        "Crosses break a limit."
        if goal.settings.target is None
        else "Bars are 95% intervals, and the dashes the target."
    )
    of_catch = f"The average {goal.yield_word} of the same trials. At equal risk, this is what sets procedures apart."
    sections = [
        Section("Result", [method, tuned]),
        Section("The search", [PageFigure(draw_trials(goal, tables["trials"], values), caption)]),
        *[Section("The catch", [PageFigure(draw_trials(goal, tables["trials"], values, catch=True), of_catch)])]
        * (statistic.name != f"mean_{goal.yield_word}"),
        Section(
            "Next",
            [
                "The tuned study is beside this page. It uses the fresh futures.",
                PageCode("mse run tuned.toml --out results"),
            ],
        ),
    ]
    write_page(
        path,
        title=f"Tuning: {settings.title or goal.study.file.name}",
        lead=answer,
        sections=sections,
        warnings=warnings,
    )


def draw_trials(goal: Goal, trials: pd.DataFrame, values: Values, ax: Any = None, *, catch: bool = False) -> Figure:
    """The statistic, or else the catch, against each parameter."""
    groups, most = list(trials.groupby("procedure", sort=False)), max(map(len, values.values()))
    figure, axes = panels(
        [str(name) for (name, _), tuned in zip(groups, values.values(), strict=True) for _ in tuned],
        columns=most if 1 < most < 4 else 3,
        height=2.8,
        ax=ax,
    )
    if catch:
        groups = [(name, rows.assign(value=rows[f"mean_{goal.yield_word}"])) for name, rows in groups]
    label = labelled(f"Average {goal.yield_word}", goal.study.units) if catch else goal.statistic.heading
    cases = [(rows, key, tuned[key]) for (_, rows), tuned in zip(groups, values.values(), strict=True) for key in tuned]
    for panel, (rows, key, value) in zip(axes, cases, strict=True):
        kept, broken = rows[rows["keeps_limits"]], rows[~rows["keeps_limits"]]
        panel.plot(broken[key], broken["value"], "x", color=GREY, markersize=3.5, markeredgewidth=0.7)
        panel.plot(kept[key], kept["value"], "o", color=BLUE, markersize=3.5)
        if goal.statistic.is_probability and not catch:
            panel.yaxis.set_major_formatter(as_percent)
        if goal.settings.target is not None and not catch:
            panel.vlines(
                kept[key], *(kept["value"] + side * Z * kept["standard_error"] for side in (-1, 1)), color=BLUE
            )
            panel.axhline(goal.settings.target, color=GREY, linestyle="--", linewidth=1)
        panel.axvline(value, color=VERMILION, linewidth=1.2)
        panel.set(xlabel=plain(key), ylabel=wrapped(label, 34))
        panel.locator_params(axis="x", integer=False)
    return figure
