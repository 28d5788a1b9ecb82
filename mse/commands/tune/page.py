"""The report of a tuning."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from mse.commands.tune.settings import Goal
from mse.files.display import counted
from mse.reports.data_frames import Tables, page_table
from mse.reports.page import PageCode, PageFigure, Section, write_page
from mse.reports.style import BLUE, GREY, VERMILION, panels, plain
from mse.statistics.monte_carlo import Z

Values = Mapping[str, Mapping[str, float]]


def write_tuning_page(path: Path, goal: Goal, tables: Tables, values: Values, answer: str, warnings: list[str]) -> None:
    settings, statistic = goal.study.settings, goal.statistic
    method = (
        f"Every trial met the same {counted(settings.replicates, 'future')} "
        f"(seed {settings.seed}), and the result was then tested on as many fresh ones. "
        f"{statistic.name} is: {statistic.title}; {statistic.formula}"
    )
    caption = "Each point is a trial, and the vertical line the tuned value. " + (
        "Crosses break a limit."
        if goal.settings.target is None
        else "Bars are 95% intervals, and the dashes the target."
    )
    tuned = tables["tuned"] if tables["tuned"]["limit"].any() else tables["tuned"].drop(columns="limit")
    sections = [
        Section("Result", [method, page_table(tuned, "Errors are Monte Carlo standard errors.")]),
        Section("The search", [PageFigure(draw_trials(goal, tables["trials"], values), caption)]),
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


def draw_trials(goal: Goal, trials: pd.DataFrame, values: Values) -> Figure:
    keys, groups = list(goal.settings.parameters), list(trials.groupby("procedure", sort=False))
    figure, axes = panels(
        [str(label) for label, _ in groups for _ in keys], columns=len(keys) if 1 < len(keys) < 4 else 3, height=2.8
    )
    cases = [(rows, key, tuned[key]) for (_, rows), tuned in zip(groups, values.values(), strict=True) for key in keys]
    for panel, (rows, key, value) in zip(axes, cases, strict=True):
        kept, broken = rows[rows["keeps_limits"]], rows[~rows["keeps_limits"]]
        panel.plot(broken[key], broken["value"], "x", color=GREY, markersize=3.5, markeredgewidth=0.7)
        panel.plot(kept[key], kept["value"], "o", color=BLUE, markersize=3.5)
        if goal.settings.target is not None:
            panel.vlines(
                kept[key], *(kept["value"] + side * Z * kept["standard_error"] for side in (-1, 1)), color=BLUE
            )
            panel.axhline(goal.settings.target, color=GREY, linestyle="--", linewidth=1)
        panel.axvline(value, color=VERMILION, linewidth=1.2)
        panel.set(xlabel=plain(key), ylabel=plain(goal.statistic.heading))
        panel.locator_params(axis="x", integer=False)
    return figure
