"""What the page's script draws from, packed tightly enough that a large study still makes a small file."""

import json
from base64 import b64encode
from dataclasses import asdict
from typing import Any

import numpy as np

from mse.files.display import KEPT_DIGITS
from mse.reports import charts
from mse.reports.figures import amount_title, axis_title, panel_charts
from mse.reports.markers import MARKERS, MOST_NAMED, marker_names, objectives_in
from mse.reports.panels import PENS, Layer, PanelChart
from mse.reports.plotted import Plotted
from mse.statistics.csv_rows import paired_scopes
from mse.statistics.design import ROBUSTNESS, WORST
from mse.statistics.monte_carlo import differences
from mse.statistics.summary import Summary

_CHART_BYTES = 2_400_000  # operating models beyond this keep their tables but have no charts
_MOST_DIFFERENCES = 30_000


def page_data(plotted: Plotted) -> dict[str, Any]:
    summary, design = plotted.summary, plotted.design
    paired = paired_scopes(summary, _MOST_DIFFERENCES)
    scopes = {scope: _scope(summary, scope, scope in paired) for scope in design.scopes}
    drawable = [
        design.main_scope,
        *(scope for scope in design.scopes if scope not in (design.main_scope, WORST)),
    ]
    scopes[drawable[0]] |= _charts(plotted, drawable[0])
    affordable = _CHART_BYTES // len(json.dumps(scopes[drawable[0]]["charts"], separators=(",", ":")))
    for scope in drawable[1:affordable]:
        scopes[scope] |= _charts(plotted, scope)
    return {
        "procedures": [
            {"name": name, "label": design.label(name), "perfect": bool(perfect), "marker": marker}
            for name, perfect, marker in zip(
                design.procedures, design.perfect_information, marker_names(summary), strict=True
            )
        ],
        "statistics": [
            {"name": one.name, "title": one.label, "heading": one.heading, "better": one.better}
            | {"axis": axis_title(one), "amount": amount_title(one), "probability": one.is_probability}
            for one in summary.statistics.values()
        ],
        "events": list(summary.events),
        "scopes": list(scopes.values()),
        "main": design.scopes.index(design.main_scope),
        "pens": {name: asdict(pen) for name, pen in PENS.items()},
        "markers": {name: asdict(marker) for name, marker in MARKERS.items()},
        "mostNamed": MOST_NAMED,
    }


def _scope(summary: Summary, scope: str, paired: bool) -> dict[str, Any]:
    """Lists run over statistics, in order, since a user's name is not safe as a key in a script."""
    names = list(summary.statistics)
    content: dict[str, Any] = {
        "name": scope,
        "description": summary.design.describe(scope),
        "robustness": scope in summary.design.members(ROBUSTNESS),
        "estimates": [_numbers(summary.estimates(name, scope)) for name in names],
        "events": [_numbers(record.estimates[scope]) for record in summary.events.values()],
        "objectives": [[names.index(one.statistic.name), one.threshold] for one in objectives_in(summary, scope)],
    }
    if scope == WORST:
        content["worst"] = [summary.worst(name)[1] for name in names]
    if paired and len(summary.design.procedures) > 1:
        later = range(1, len(summary.design.procedures))
        content["differences"] = [
            _numbers(np.concatenate([differences(summary.sample(name, scope), own, slice(own)) for own in later]))
            for name in names
        ]
    return content


def _charts(plotted: Plotted, scope: str) -> dict[str, Any]:
    names = list(plotted.summary.statistics)
    return {
        "charts": {name: _chart(chart) for name, chart in panel_charts(plotted, scope).items()},
        "boxes": [[names.index(name), _numbers(box, 4)] for name, box in charts.distributions(plotted, scope).items()],
        "boxesCaption": charts.distributions_caption(plotted, scope),
    }


def _chart(chart: PanelChart) -> dict[str, Any]:
    y_range = chart.y_range(range(len(chart.panels)))
    series: dict[str, int] = {}  # each distinct series is stored once, and layers refer to it by number

    def refer(values: np.ndarray, span: tuple[float, float]) -> int:
        return series.setdefault(_positions(values, span), len(series))

    def pack(layer: Layer) -> list[Any]:
        edges = [edge for edge in (layer.y, layer.base) if edge is not None]
        return [layer.pen, refer(layer.x, chart.x_range), *(refer(edge, y_range) for edge in edges)]

    return {
        "background": [pack(layer) for layer in chart.background],
        "panels": [[pack(layer) for layer in panel] for panel in chart.panels],
        "series": list(series),
        "caption": chart.caption,
        "legend": chart.legend,
        "x": {"label": chart.x_label, "range": chart.x_range},
        "y": {"label": chart.y_label, "range": y_range, "percent": chart.is_share},
        "tops": chart.tops,
    }


def _positions(values: np.ndarray, span: tuple[float, float]) -> str:
    """Places along an axis as 16-bit integers in base 64, where 10,000 is the axis's far end."""
    places = np.clip((values - span[0]) / (span[1] - span[0]) * 10_000, 0, 65_535)
    return b64encode(places.round().astype("<u2").tobytes()).decode("ascii")


def _numbers(values: np.ndarray, digits: int = KEPT_DIGITS) -> str:
    """Numbers as text, because JSON has neither infinity nor NaN. With `KEPT_DIGITS` they round as in Python."""
    return " ".join(f"{value:.{digits}g}" for value in values.ravel().tolist()).replace("inf", "Infinity")
