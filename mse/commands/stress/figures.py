"""The figures of a stress test."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.commands.stress.settings import Sweep
from mse.reports.style import BLACK, BLUE, COLOURS, VERMILION, legend, new_figure, panels, plain, wrapped
from mse.statistics.objectives import FAIL, TOO_CLOSE

_MOST_LABELLED_SIZES = 10


def _size_label(sweep: Sweep) -> str:
    return plain(f"Size of the {sweep.subject}")


def draw_map(
    shifts: pd.DataFrame, sweep: Sweep, column: str, label: str, show: Callable[[float], str],
    *, darker_is_higher: bool = True, ax: Any = None,
) -> Figure:  # fmt: skip
    """A panel for each procedure. Of any `outcome`, a bold frame marks a fail and a dotted one a close call."""
    groups = list(shifts.groupby("procedure", sort=False))
    figure, axes = panels([str(name) for name, _ in groups], columns=2, height=0.75 + 0.3 * len(sweep.years), ax=ax)
    finite = shifts[column][np.isfinite(shifts[column])]
    low, high = (finite.min(), finite.max()) if finite.nunique() > 1 else (0, max([1, *finite]))
    colours = colormaps["Blues" if darker_is_higher else "Blues_r"].with_extremes(bad="#E3E7EB")
    for panel, (_, rows) in zip(axes, groups, strict=True):
        values = rows.pivot(index="year", columns="size", values=column)
        outcomes = rows.pivot(index="year", columns="size", values="outcome") if "outcome" in rows else None
        image = panel.imshow(values.to_numpy(float), cmap=colours, vmin=low, vmax=high, aspect="auto")
        for (y, x), value in np.ndenumerate(values.to_numpy(float)):
            if outcomes is not None:
                _frame(panel, x, y, str(outcomes.iat[y, x]))
            if values.shape[1] <= _MOST_LABELLED_SIZES:
                is_dark = np.isfinite(value) and sum(colours((value - low) / (high - low))[:3]) < 1.6
                text = "none" if np.isinf(value) else show(value)
                panel.text(x, y, text, ha="center", va="center", fontsize=7.5, color="white" if is_dark else BLACK)
        shown = slice(None, None, -(-values.shape[1] // _MOST_LABELLED_SIZES))
        panel.set_xticks(
            np.arange(values.shape[1])[shown], [f"{size:.0%}" for size in values.columns[shown]], fontsize=8
        )
        panel.set_yticks(range(len(values)), list(values.index))
        panel.grid(False)
    if ax is None:
        figure.supxlabel(_size_label(sweep), fontsize=10)
        figure.supylabel("Year of the shift", fontsize=10)
        figure.set_figheight(figure.get_figheight() + 0.8)
    else:
        axes[0].set(xlabel=_size_label(sweep), ylabel="Year of the shift")
    bar = figure.colorbar(image, ax=axes[:2], location="top", label=wrapped(label, 80), aspect=45, shrink=0.6)
    bar.ax.xaxis.set_major_formatter(lambda value, _: show(value))
    return figure


def _frame(panel: Any, x: int, y: int, outcome: str) -> None:
    if outcome in (FAIL, TOO_CLOSE):
        across, up = x + 0.44 * np.array([-1, 1, 1, -1, -1]), y + 0.42 * np.array([-1, -1, 1, 1, -1])
        panel.plot(
            across,
            up,
            color=VERMILION,
            linewidth=1.6,
            linestyle="-" if outcome == FAIL else ":",
            scalex=False,
            scaley=False,
        )


def draw_breaking_points(points: pd.DataFrame, sweep: Sweep, ax: Any = None) -> Figure:
    names, largest = list(dict.fromkeys(points["procedure"])), abs(sweep.factors[-1] - 1)
    figure, axes = new_figure(width=9.0, height=1.3 + len(names) * min(0.16 + 0.08 * len(sweep.years), 0.7), ax=ax)
    panel, offsets = axes[0, 0], np.linspace(-0.4, 0.4, len(sweep.years) + 2)[1:-1]
    for number, (year, rows) in enumerate(points.groupby("year")):
        colour, y = COLOURS[number % len(COLOURS)], np.arange(len(names)) + offsets[number]
        point, beyond = rows["breaking_point"].clip(upper=largest), np.isinf(rows["breaking_point"]).to_numpy()
        panel.hlines(y, rows["lower"].clip(upper=largest), rows["upper"].clip(upper=largest), color=colour)
        panel.plot(
            point[~beyond], y[~beyond], "osD^v"[number % 5], color=colour, markersize=5, label=str(year), clip_on=False
        )
        panel.plot(point[beyond], y[beyond], ">", color=colour, markerfacecolor="white", clip_on=False)
    panel.set_yticks(range(len(names)), list(map(plain, names)))
    panel.set(
        xlim=(0, 1.02 * largest),
        ylim=(len(names) - 0.5, -0.5),
        xlabel=f"{_size_label(sweep)} at which an objective fails",
    )
    panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    owner: Any = figure if ax is None else panel
    owner.legend(title="Shift from", loc="outside right upper" if ax is None else "best", frameon=False, fontsize=9)
    return figure


def draw_status(shifts: pd.DataFrame, sweep: Sweep, year: int, ax: Any = None) -> Figure:
    shifts = shifts[shifts["year"] == year]
    groups, top = (
        list(shifts.groupby("procedure", sort=False)),
        shifts[["final_over_static_b0", "final_over_dynamic_b0"]].to_numpy().max(),
    )
    figure, axes = panels([str(name) for name, _ in groups], height=1.9, ax=ax)
    for panel, (_, rows) in zip(axes, groups, strict=True):
        panel.plot(rows["size"], rows["final_over_static_b0"], "o-", color=BLUE, markersize=3, label="SSB / static B0")
        panel.plot(
            rows["size"], rows["final_over_dynamic_b0"], "s--", color=VERMILION, markersize=3, label="SSB / dynamic B0"
        )
        panel.set_ylim(0, 1.08 * top or 1)
        panel.locator_params(axis="x", integer=False)
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if ax is None:
        figure.set_figheight(figure.get_figheight() + 0.6)
    (figure.supxlabel if ax is None else axes[0].set_xlabel)(f"{_size_label(sweep)} from {year}", fontsize=10)
    handles, labels = axes[0].get_legend_handles_labels()
    legend(figure, handles, labels, ax)
    return figure
