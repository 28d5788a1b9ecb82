"""The report's charts as Matplotlib figures. `shown` lists the positions of the procedures to draw."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError, warn
from mse.files.display import labelled
from mse.reports import charts, signals
from mse.reports.labels import place_labels
from mse.reports.markers import MARKERS, MOST_NAMED, marker_names, objectives_in
from mse.reports.panels import PENS, Layer, PanelChart
from mse.reports.plotted import Plotted
from mse.reports.style import (
    BLACK,
    BLUE,
    GREY,
    LETTERS_PER_INCH,
    VERMILION,
    as_percent,
    figure_bytes,
    legend,
    new_figure,
    plain,
    quiet_about_fonts,
    unwritable,
    wrapped,
)
from mse.statistics.definitions import Statistic
from mse.statistics.design import PERFECT_INFORMATION, Design
from mse.statistics.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_LABEL = 32  # letters


def draw_panels(chart: PanelChart, design: Design, shown: Sequence[int], ax: Any = None) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    shown = [procedure for procedure in shown if chart.panels[procedure]]
    if not shown:
        raise InputError("this figure has nothing to show for these procedures", "Choose others")
    rows = math.ceil(len(shown) / (3 if len(shown) <= 6 else 5)) if ax is None else 1
    columns = math.ceil(len(shown) / rows)
    width = max(6.5, 2.4 * columns + 1)
    figure, axes = new_figure(rows, columns, width, (2.0 if rows > 1 else 2.8) * rows + 1.3, ax)
    drawn = {}
    for place, procedure in enumerate(shown):
        panel = axes.flat[place]
        for layer in chart.background + chart.panels[procedure]:
            drawn[layer.pen] = _draw_layer(panel, layer)
        name = wrapped(design.procedures[procedure], 28)
        perfect = design.perfect_information[procedure]
        panel.set_title(f"{name}\n({PERFECT_INFORMATION})" if perfect else name, fontsize=9)
        panel.set(xlim=chart.x_range, ylim=chart.y_range(shown))
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=chart.x_label == "Year"))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        panel.yaxis.set_major_formatter(as_percent if chart.is_share else "{x:,.10g}")
        panel.tick_params(labelleft=ax is not None or place % columns == 0)
        if place % columns == 0:
            panel.set_ylabel(plain(chart.y_label), fontsize=9)
        if place + columns >= len(shown):
            panel.set_xlabel(wrapped(chart.x_label, 34), fontsize=9)
    for panel in axes.flat[len(shown) :]:
        panel.remove()
    pens = [name for name in chart.legend if name in drawn]
    legend(figure, [drawn[name] for name in pens], [PENS[name].label for name in pens], ax)
    _caption(figure, chart.caption, ax)
    return figure


def _draw_layer(panel: Any, layer: Layer) -> Any:
    pen = PENS[layer.pen]
    look = {"color": pen.colour, "alpha": pen.opacity}
    if pen.mark == "area":
        return panel.fill_between(layer.x, layer.base, layer.y, linewidth=0, **look)
    if pen.mark == "line":
        return panel.plot(layer.x, layer.y, "--" if pen.dashed else "-", linewidth=pen.width, **look)[0]
    return panel.plot(
        layer.x, layer.y, "o", markersize=3 * pen.width, markeredgewidth=0, clip_on=layer.pen == "decision", **look
    )[0]


def draw_distributions(plotted: Plotted, scope: str, shown: Sequence[int], ax: Any = None) -> "Figure":
    design, boxes = plotted.design, charts.distributions(plotted, scope)
    if not boxes:
        raise InputError("no statistic of this study is an amount", "Add one, such as final_depletion")
    columns = min(len(boxes), 3) if ax is None else len(boxes)
    rows = math.ceil(len(boxes) / columns)
    figure, axes = new_figure(rows, columns, 3 * columns + 2.5, rows * (0.2 * len(shown) + 1.1) + 0.7, ax)
    places = np.arange(len(shown))
    colours = [GREY if design.perfect_information[procedure] else BLUE for procedure in shown]
    names = [plain(design.label(design.procedures[procedure])) for procedure in shown]
    for place, (name, spread) in enumerate(boxes.items()):
        panel = axes.flat[place]
        low, lower, median, upper, high = np.where(np.isfinite(spread), spread, np.nan)[list(shown)].T
        panel.hlines(places, low, high, colors=colours, linewidth=1)
        panel.hlines(places, lower, upper, colors=colours, linewidth=8, alpha=0.5)
        panel.plot(median, places, "|", color=BLACK, markersize=9, markeredgewidth=1.6)
        panel.set_yticks(places, names if place % columns == 0 else [""] * len(names))
        panel.set_ylim(len(shown) - 0.4, -0.6)
        panel.grid(axis="y", visible=False)
        panel.locator_params(axis="x", nbins=4)
        panel.xaxis.set_major_formatter("{x:,.10g}")
        panel.set_title(wrapped(amount_title(plotted.summary.statistics[name]), 36), fontsize=9)
    for panel in axes.flat[len(boxes) :]:
        panel.remove()
    _caption(figure, charts.distributions_caption(plotted, scope), ax)
    return figure


def draw_trade_off(summary: Summary, scope: str, shown: Sequence[int], x: str, y: str, ax: Any = None) -> "Figure":
    design, marks = summary.design, marker_names(summary)
    across, up = summary.estimates(x, scope), summary.estimates(y, scope)
    drawn = [one for one in shown if np.isfinite([across[one, 0], up[one, 0]]).all()]
    numbered = len(drawn) > MOST_NAMED or any(len(design.procedures[one]) > _LONGEST_LABEL for one in drawn)
    numbered = numbered and ax is None  # the key is in the caption
    figure, axes = new_figure(width=8, height=5.6 + numbered * 0.055 * len(drawn), ax=ax)
    panel, handles = axes[0, 0], {}
    for one in drawn:
        marker = MARKERS[marks[one]]
        for ends in ((across[one, 2:], up[one, [0, 0]]), (across[one, [0, 0]], up[one, 2:])):
            panel.plot(*ends, color=marker.colour, linewidth=0.9, alpha=0.7)
        look = {"color": marker.colour, "markerfacecolor": "white" if marker.hollow else marker.colour}
        (handles[marker.label],) = panel.plot(across[one, 0], up[one, 0], marker.shape, zorder=3, **look)
    for objective in objectives_in(summary, scope):
        for name, line in ((x, panel.axvline), (y, panel.axhline)):
            if objective.statistic.name == name:
                handles["Objective"] = line(objective.threshold, color=VERMILION, linestyle="--", linewidth=1)
    panel.margins(0.12)
    for name, axis, limits in ((x, panel.xaxis, panel.set_xlim), (y, panel.yaxis, panel.set_ylim)):
        statistic = summary.statistics[name]
        axis.set_label_text(wrapped(axis_title(statistic), 80 if axis is panel.xaxis else 52), fontsize=10)
        axis.set_major_formatter(as_percent if statistic.is_probability else "{x:,.10g}")
        if statistic.is_probability:
            low, high = axis.get_view_interval()
            limits(max(low, -0.06 * (high - low)), min(high, 1 + 0.06 * (high - low)))
    ordered = [marker.label for marker in MARKERS.values()] + ["Objective"]
    labels = [label for label in ordered if label in handles]
    legend(figure, [handles[label] for label in labels], labels, ax)
    caption = f"Trade-off in {design.describe(scope)}. Bars are 95% intervals of Monte Carlo error."
    if summary.judgements and scope != design.main_scope:
        caption += " Shapes give the study's verdicts, whichever model is shown."
    if missing := [design.procedures[one] for one in shown if one not in drawn]:
        caption += f" Not drawn, because a value is infinite: {', '.join(missing)}."
    if numbered:
        caption += " Key: " + "; ".join(f"{one + 1}\u00a0{design.procedures[one]}" for one in drawn) + "."
    _caption(figure, caption, ax)
    names = [str(one + 1) if numbered else design.procedures[one] for one in drawn]
    _label_points(figure, panel, np.column_stack([across[drawn, 0], up[drawn, 0]]), names)
    return figure


def panel_charts(plotted: Plotted, scope: str) -> dict[str, PanelChart]:
    return charts.stock_charts(plotted, scope) | signals.signal_charts(plotted, scope)


def save_all(plotted: Plotted, folder: Path, formats: Sequence[str]) -> None:
    """Every figure of the report's opening view. No file's name depends on a name that the user chose."""
    summary, design = plotted.summary, plotted.design
    scope, shown = design.main_scope, range(len(design.procedures))
    folder.mkdir()
    boxes: list[str] = []

    def save(name: str, figure: "Figure") -> None:
        boxes.extend(unwritable(figure) if set(formats) != {"svg"} else ())
        for file_format in formats:
            (folder / f"{name}.{file_format}").write_bytes(figure_bytes(figure, file_format, dpi=200))

    save("trade_off", draw_trade_off(summary, scope, shown, *charts.trade_off_axes(summary)))
    save("distributions", draw_distributions(plotted, scope, shown))
    for name, chart in panel_charts(plotted, scope).items():
        if any(chart.panels):
            save(name, draw_panels(chart, design, shown))
    if boxes:
        warn(
            f"The font lacks letters of '{min(boxes, key=len)}', so they show as boxes in PNG and PDF. "
            "Save as svg, or set font.family in matplotlibrc."
        )


def _label_points(figure: "Figure", panel: Any, values: np.ndarray, names: list[str]) -> None:
    with quiet_about_fonts():
        figure.draw_without_rendering()  # settles the layout, which the places depend on
    to_points = 72 / figure.dpi
    points = (panel.transData.transform(values) - panel.bbox.min) * to_points
    sizes = np.array([[5.6 * len(name) + 2, 11] for name in names]).reshape(-1, 2)
    offsets = place_labels(points, sizes, panel.bbox.size * to_points) - points
    for name, value, offset, size in zip(names, values, offsets, sizes, strict=True):
        far = np.hypot(*(np.abs(offset) - size / 2).clip(min=0)) > 11
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4}
        look = {"ha": "center", "va": "center", "fontsize": 9, "arrowprops": leader if far else None}
        label = panel.annotate(plain(name), value, offset, textcoords="offset points", **look)
        label.set_in_layout(False)


def axis_title(statistic: Statistic) -> str:
    units = f"{statistic.units}; " if statistic.units else ""
    return f"{statistic.label} ({units}{statistic.better} is better)"


def amount_title(statistic: Statistic) -> str:
    """The title of a statistic's per-replicate values, to which no quantile has been applied."""
    title = re.sub(r" \((median|[\d.]+% quantile)\)", "", statistic.label) if statistic.quantile else statistic.label
    return labelled(title, statistic.units)


def _caption(figure: "Figure", text: str, ax: Any) -> None:
    if ax is not None:  # the figure is the caller's
        return
    letters = int(LETTERS_PER_INCH * figure.get_figwidth())
    figure.supxlabel(wrapped(text, letters), fontsize=9, color=GREY, x=0.02, ha="left")
