"""Charts of what procedures see: each index, and each rule's response to its signal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.errors import InputError, suggest
from mse.files.display import labelled
from mse.reports.charts import spread_layers, top_of
from mse.reports.panels import Layer, PanelChart
from mse.reports.plotted import Plotted

_MOST_INDICES, _MOST_POINTS, _FUTURES = 12, 300, 200
_CLEARER = 0.05  # in rank correlation
# What built-in procedures trace as their reading of the stock. The first of these that varies is the signal.
_SIGNALS = {
    "spawning_biomass": "Estimated spawning biomass",
    "depletion": "Estimated depletion",
    "index_ratio": "Index relative to its target",
    "recent_index": "Recent mean of the index",
    "r": "Ratio of recent to earlier index",
    "slope": "Trend of the index",
    "ofl": "Estimated overfishing limit",
}


class Response(NamedTuple):
    signal: str
    is_relative: bool  # to the previous TAC


def index_names(plotted: Plotted) -> list[str]:
    return list(map(str, plotted.dataset["index"].values)) if "observed_index" in plotted.dataset else []


def signal_charts(plotted: Plotted, scope: str) -> dict[str, PanelChart]:
    """The same keys in every scope, and none of them is a user's name."""
    names = index_names(plotted)[:_MOST_INDICES]
    found = {f"index_{number}": index_chart(plotted, scope, name) for number, name in enumerate(names, 1)}
    return found | {f"response_{number}": chart for number, chart in enumerate(response_charts(plotted, scope), 1)}


def index_chart(plotted: Plotted, scope: str, name: str) -> PanelChart:
    names, design = index_names(plotted), plotted.design
    if name not in names:
        raise InputError(f"these results hold no simulated index '{name}'", suggest(name, names))
    background, years = [], plotted.futures(scope, 0).years
    if "history_index" in plotted.dataset:
        real = plotted.dataset["history_index"].values[design.pool(scope)[0][0], names.index(name)]
        if (known := ~np.isnan(real)).any():
            background = [Layer("real", plotted.dataset["historical_year"].values[known], real[known])]
    panels = []
    for procedure in range(len(design.procedures)):
        values = plotted.detail(scope, procedure, "observed_index", names.index(name))
        sampled = ~np.isnan(values).any(axis=0)
        panels.append(spread_layers(plotted, scope, years[sampled], values[:, sampled]) if sampled.any() else [])
    first = background[0].x[0] if background else years[0]
    tops = [top_of(np.concatenate([np.zeros(1), *(layer.y for layer in background + panel[:1])])) for panel in panels]
    caption = f"The index {name} in {design.describe(scope)}."
    caption += " The simulated values should carry on from the real ones." * bool(background)
    x_range = (float(first), float(max(years[-1], first + 1)))
    return PanelChart(caption + plotted.note, "Year", name, x_range, tops, background, panels)


def response_charts(plotted: Plotted, scope: str) -> list[PanelChart]:
    """One chart for the procedures that share a signal. A procedure whose TAC never varies is in none."""
    design = plotted.design
    responses = [_response_of(plotted, procedure) for procedure in range(len(design.procedures))]
    found = []
    for response in filter(None, dict.fromkeys(responses)):
        points = [
            _points(plotted, scope, procedure, response) if own == response else np.empty((2, 0))
            for procedure, own in enumerate(responses)
        ]
        across = np.concatenate([x for x, _ in points])
        low, high = np.quantile(across, [0.005, 0.995]) if len(across) else (0.0, 0.0)
        margin = 0.03 * (high - low) or 1.0
        bottom, top = np.quantile(np.concatenate([y for _, y in points]), [0.002, 0.998]) if len(across) else (0, 1)
        x_range, background = (low - margin, high + margin), []
        if response.is_relative:
            room = 0.05 * (max(top, 1) - min(bottom, 1)) or 0.1
            bottom, top = max(min(bottom, 1) - room, 0), max(top, 1) + room
            background = [Layer("divide", np.array(x_range), np.ones(2))]
        else:
            bottom, top = 0.0, 1.05 * top or 1.0
        inside = [(x >= x_range[0]) & (x <= x_range[1]) & (y >= bottom) & (y <= top) for x, y in points]
        panels = [[Layer("decision", *xy[:, at])] if xy.size else [] for xy, at in zip(points, inside, strict=True)]
        y_label = "TAC / previous TAC" if response.is_relative else labelled("TAC", design.units)
        caption = (
            f"Each point is one decision in one future, in {design.describe(scope)}, after any limits. Points scatter "
            "where the rule also reads something else, and the rarest extremes are left out."
        )
        found.append(
            PanelChart(caption, response.signal, y_label, x_range, [top] * len(panels), background, panels, bottom)
        )
    return found


def _response_of(plotted: Plotted, procedure: int) -> Response | None:
    """The TAC itself or its change, whichever follows the signal more closely. Without a known signal, the index
    that it follows most closely."""
    scope = plotted.design.main_scope
    if plotted.design.perfect_information[procedure]:
        return None
    best, closest = None, 0.0
    for signal, _ in _signals(plotted, scope, procedure):
        for response in (Response(signal, False), Response(signal, True)):
            x, y = _points(plotted, scope, procedure, response)
            if len(x) > 2 and np.ptp(x) > 0 and np.ptp(y) > 1e-9 * y.max():
                ranks = [np.searchsorted(np.sort(values), values) for values in (x, y)]
                if (strength := abs(np.asarray(np.corrcoef(ranks))[0, 1])) > closest + _CLEARER:
                    best, closest = response, strength
        if best and signal in _SIGNALS.values():
            break
    return best


def _signals(plotted: Plotted, scope: str, procedure: int) -> Iterator[tuple[str, np.ndarray]]:
    """Each is (row, year), as known at the decision for that year."""
    dataset = plotted.dataset
    traced = list(dataset["traced_value"].values) if "trace" in dataset else []
    for name in filter(traced.__contains__, _SIGNALS):
        yield _SIGNALS[name], plotted.detail(scope, procedure, "trace", traced.index(name))
    management = plotted.study.get("management", {})
    for position, name in enumerate(index_names(plotted)[:_MOST_INDICES]):
        values = plotted.detail(scope, procedure, "observed_index", position)
        lag = management.get("lags", {}).get(name, management.get("data_lag", 1))
        yield f"Latest value of {name}", np.pad(values, [(0, 0), (lag, 0)], constant_values=np.nan)[:, : -lag or None]


def _points(plotted: Plotted, scope: str, procedure: int, response: Response) -> np.ndarray:
    """(signal and TAC, decision)."""
    futures, horizon = plotted.futures(scope, procedure), plotted.design.horizon
    rows = plotted.examples(scope, _FUTURES)
    signal = next(values for name, values in _signals(plotted, scope, procedure) if name == response.signal)[rows]
    tac = futures.tac[rows]
    if response.is_relative:
        with np.errstate(divide="ignore", invalid="ignore"):
            tac = tac / np.column_stack([futures.year_before("tac")[rows], tac[:, :-1]])
    decisions = horizon.decision_years - horizon.first_year
    points = np.array([signal[:, decisions].ravel(), tac[:, decisions].ravel()])
    points = points[:, np.isfinite(points).all(axis=0)]
    return points[:, np.random.default_rng(0).permutation(points.shape[1])[:_MOST_POINTS]]
