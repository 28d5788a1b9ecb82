"""What each chart shows: trajectories, Kobe plots, status by year, distributions and the trade-off."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import InputError, suggest
from mse.reports.panels import Layer, PanelChart
from mse.reports.plotted import Plotted
from mse.statistics.catalogue import CATCHES
from mse.statistics.design import Design
from mse.statistics.futures import BASELINES, OF_DISCARDING, Futures, ratio_of
from mse.statistics.measures import not_overfished, not_overfishing
from mse.statistics.summary import Summary

_SINGLE_FUTURES, _KOBE_POINTS = 3, 80
_LARGEST_KOBE_AXES = np.array([[5.0], [3.0]])  # SSB/SSBmsy and F/Fmsy; more would squash the quadrants


@dataclass(frozen=True)
class Trajectory:
    title: str
    label: str
    variable: str
    baseline: str | None = None  # what it is divided by


TRAJECTORIES = {
    "spawning_biomass": Trajectory("Spawning biomass", "Spawning biomass{units}", "spawning_biomass"),
    "catch": Trajectory("Catch", "Catch{units}", "catch"),
    "landings": Trajectory("Landings", "Landings{units}", "landings"),
    "discards": Trajectory("Discards", "Discards, dead or alive{units}", "discards"),
    "dynamic_depletion": Trajectory(
        "Spawning biomass relative to dynamic B0", "SSB / dynamic B0", "spawning_biomass", "dynamic_b0"
    ),
    "depletion": Trajectory(
        "Spawning biomass relative to static B0", "SSB / static B0", "spawning_biomass", "static_b0"
    ),
    "tac": Trajectory("Total allowable catch", "TAC{units}", "tac"),
    "effort": Trajectory("Effort", "Effort / that of the last historical year", "effort"),
    "mean_length_landed": Trajectory("Mean length of the fish landed", "Mean length landed", "mean_length_landed"),
    "fishing_mortality": Trajectory("Fishing mortality", "F (per year)", "fishing_mortality"),
    "recruitment": Trajectory("Recruitment", "Recruits", "recruitment"),
}


def trajectories_of(design: Design) -> dict[str, Trajectory]:
    is_held = dict.fromkeys(OF_DISCARDING, design.has_discards) | {"tac": bool(design.setting("tac"))}
    is_held |= {"effort": design.has_effort, "mean_length_landed": design.has_lengths}
    return {name: one for name, one in TRAJECTORIES.items() if is_held.get(name, True)}


def stock_charts(plotted: Plotted, scope: str) -> dict[str, PanelChart]:
    found = {name: trajectories(plotted, scope, name) for name in trajectories_of(plotted.design)}
    for number, area in enumerate(plotted.areas(plotted.design.main_scope), 1):
        if area in plotted.areas(scope):
            found[f"area_{number}"] = trajectories(plotted, scope, "depletion", area)
    return found | {"kobe": kobe(plotted, scope), "status_by_year": status_by_year(plotted, scope)}


def trajectories(plotted: Plotted, scope: str, name: str, area: str | None = None) -> PanelChart:
    if name not in (known := trajectories_of(plotted.design)):
        raise InputError(f"there is no trajectory '{name}'", suggest(name, known))
    if area is not None and area not in plotted.areas(scope):
        raise InputError(f"there is no area '{area}'", suggest(area, plotted.areas(scope)))
    what, design = TRAJECTORIES[name], plotted.design
    background, last_past = _past(plotted, scope, what, area)
    panels = []
    for procedure in range(len(design.procedures)):
        futures = plotted.futures(scope, procedure, area)
        values, years = getattr(futures, what.variable), futures.years
        values = futures.ratio(what.variable, what.baseline) if what.baseline else values
        if last_past is not None:  # each future sets out from its own past
            values, years = np.column_stack([last_past, values]), np.concatenate([years[:1] - 1, years])
        is_blank = name == "tac" and design.procedures[procedure] not in design.setting("tac")
        panels.append([] if is_blank else spread_layers(plotted, scope, years, values))
    first = background[0].x[0] if background else design.horizon.first_year
    x_range = (float(first), float(max(design.horizon.last_year, first + 1)))
    if what.variable == "spawning_biomass":
        limits = _limits(plotted.summary, what.baseline or "absolute", area)
        background += [Layer("limit", np.array(x_range), np.full(2, limit)) for limit in limits]
    label = what.label.format(units=f" ({design.units})" if design.units else "")
    title = what.title
    if area:
        label, title = f"{label} in {area}", f"{title}, all within the area {area},"
    if name == "fishing_mortality" and (ages := plotted.f_ages(scope)):
        label = f"Mean F of ages {ages[0]}-{ages[-1]} (per year)"
    caption = f"{title} in {design.describe(scope)}. Single futures are the same in every panel."
    caption += " A procedure that sets no TAC has an empty one." * (not all(panels))
    tops = [top_of(np.concatenate([np.zeros(1), *(layer.y for layer in panel[:1] + background)])) for panel in panels]
    return PanelChart(caption + plotted.note, "Year", label, x_range, tops, background, panels)


def spread_layers(plotted: Plotted, scope: str, years: np.ndarray, values: np.ndarray) -> list[Layer]:
    """The bands, the widest first, then single futures and the median, of (row, year) values."""
    low, lower, median, upper, high = plotted.spread(scope, values)
    singles = [Layer("single", years, values[row]) for row in plotted.examples(scope, _SINGLE_FUTURES)]
    bands = [Layer("outer", years, high, low), Layer("inner", years, upper, lower)]
    return [*bands, *singles, Layer("median", years, median)]


def _past(plotted: Plotted, scope: str, what: Trajectory, area: str | None) -> tuple[list[Layer], np.ndarray | None]:
    """The whole history, and each row's value in its last year."""
    values = plotted.past(scope, what.variable, area)
    baseline = plotted.past(scope, "dynamic_b0", area) if what.baseline == "dynamic_b0" else np.ones(1)
    if values is None or baseline is None:
        return [], None
    if what.baseline == "static_b0":
        baseline = plotted.futures(scope, 0, area).read("static_b0")[:, None]
    values = ratio_of(values, baseline)
    known = ~np.isnan(values).any(axis=0)  # models may start in different years
    if not known.any():
        return [], None
    years = plotted.dataset["historical_year"].values[known]
    low, _, median, _, high = plotted.spread(scope, values[:, known])
    return [Layer("past_spread", years, high, low), Layer("past", years, median)], values[:, -1]


def _limits(summary: Summary, baseline: str, area: str | None) -> list[float]:
    risks = [
        one.options
        for one in summary.statistics.values()
        if one.built_in in ("Prob1", "Prob2", "Prob3") and one.area == area
    ]
    return sorted({options["limit"] for options in risks if options["relative_to"] == baseline})


def top_of(values: np.ndarray) -> float:
    return 1.05 * float(values[np.isfinite(values)].max(initial=0))


def kobe_options(summary: Summary) -> dict[str, Any]:
    """The Kobe plot follows the study's PGK, so that the two agree."""
    chosen = [dict(one.options) for one in summary.statistics.values() if one.built_in == "PGK"]
    return chosen[0] if chosen else {"relative_to": "bmsy", "ties_are_green": False}


def kobe(plotted: Plotted, scope: str) -> PanelChart:
    design, baseline = plotted.design, kobe_options(plotted.summary)["relative_to"]
    rows = plotted.examples(scope, _KOBE_POINTS)
    tracks, finals = [], []
    for procedure in range(len(design.procedures)):
        futures = plotted.futures(scope, procedure)
        status = (futures.biomass_over(baseline), futures.f_over_fmsy)
        tracks.append([plotted.spread(scope, values)[2] for values in status])
        finals.append([values[rows, -1] for values in status])
    drawn = np.minimum(np.concatenate([tracks, finals], axis=2), _LARGEST_KOBE_AXES)
    right, top = corner = np.maximum(1.05 * np.quantile(drawn, 0.99, axis=(0, 2)), 2)
    panels = []
    for track, final in zip(tracks, finals, strict=True):
        x, y = np.minimum(track, corner[:, None])
        points = Layer("final", *np.minimum(final, corner[:, None]))
        panels.append([points, Layer("track", x, y), Layer("end", x[-1:], y[-1:])])
    boxes = {
        "green": (1, right, 0, 1),
        "yellow": (0, 1, 0, 1),
        "orange": (1, right, 1, top),
        "red": (0, 1, 1, top),
    }
    background = [
        Layer(f"pale_{name}", np.array([x0, x1], float), np.full(2, y1), np.full(2, y0))
        for name, (x0, x1, y0, y1) in boxes.items()
    ]
    background += [
        Layer("divide", np.ones(2), np.array([0, top])),
        Layer("divide", np.array([0, right]), np.ones(2)),
    ]
    caption = (
        f"Status in {design.describe(scope)}, up to {design.horizon.last_year}. In the lower right the stock "
        "is neither overfished nor being overfished. Points beyond the axes are drawn at the edge."
    )
    labels = (f"SSB / {BASELINES[baseline]}", "F / Fmsy")
    return PanelChart(caption + plotted.note, *labels, (0, right), [top] * len(panels), background, panels)


def status_by_year(plotted: Plotted, scope: str) -> PanelChart:
    design, options, weights = plotted.design, kobe_options(plotted.summary), plotted.weights(scope)
    panels = [
        _stacked_quadrants(plotted.futures(scope, procedure), weights, **options)
        for procedure in range(len(design.procedures))
    ]
    caption = (
        f"Share of futures in each quadrant of the Kobe plot, in {design.describe(scope)}, stacked from the "
        f"bottom in the legend's order. F exactly at Fmsy {'is not' if options['ties_are_green'] else 'is'} "
        "counted as overfishing."
    )
    x_range = (design.horizon.first_year - 0.5, design.horizon.last_year + 0.5)
    labels = ("Year", "Share of futures")
    return PanelChart(caption + plotted.note, *labels, x_range, [1.0] * len(panels), [], panels, is_share=True)


def _stacked_quadrants(futures: Futures, weights: np.ndarray, relative_to: str, ties_are_green: bool) -> list[Layer]:
    high = not_overfished(futures, relative_to, ties_are_green)
    light = not_overfishing(futures, ties_are_green)
    quadrants = {
        "green": high & light,
        "yellow": ~high & light,
        "orange": high & ~light,
        "red": ~high & ~light,
    }
    # The first and last years are repeated half a year out, so that the areas fill the panel.
    years = np.concatenate([futures.years[:1] - 0.5, futures.years, futures.years[-1:] + 0.5])
    layers, base = [], np.zeros(len(years))
    for name, inside in quadrants.items():
        top = base + np.pad(np.einsum("r,ry->y", weights, inside), 1, mode="edge")
        layers.append(Layer(name, years, top, base))
        base = top
    return layers


def distributions(plotted: Plotted, scope: str) -> dict[str, np.ndarray]:
    """For each statistic that is an amount, its (procedure, SPREAD) quantiles over replicates."""
    models, _ = plotted.design.pool(scope)
    boxes = {}
    for name, statistic in plotted.summary.statistics.items():
        if statistic.kind == "amount":
            values = plotted.summary.values[name][models, :, : plotted.replicates]
            boxes[name] = plotted.spread(scope, np.concatenate(values, axis=1).T).T
    return boxes


def distributions_caption(plotted: Plotted, scope: str) -> str:
    return (
        f"How much futures differ in {plotted.design.describe(scope)}: the median, the middle 50% (box) and "
        f"the middle 90% (line). Unlike Monte Carlo error, this does not shrink with more replicates."
        f"{plotted.note}"
    )


def trade_off_axes(summary: Summary) -> tuple[str, str]:
    """Catch against the first objective on something else, or failing that a measure of risk that varies."""

    def varies(name: str) -> bool:
        values = summary.estimates(name)[:, 0]
        return bool(np.isfinite(values).all() and np.ptp(values) > 0.1 * np.abs(values).max())

    catches = (*CATCHES, "mean_landings", "Yield", "STY", "LTY")
    others = [name for name, one in summary.statistics.items() if one.built_in not in catches]
    risks = ("Prob2", "Prob1", "final_depletion", "lowest_depletion", "LD")
    ranked = [judgement.statistic.name for judgement in summary.judgements]
    ranked += [name for risk in risks for name in others if summary.statistics[name].built_in == risk]
    ranked = [name for name in [*ranked, *others] if name in others]
    return summary.design.yield_statistic, next(
        filter(varies, ranked), ranked[0] if ranked else list(summary.statistics)[-1]
    )
