"""The figures of the DB-SRA and DCAC reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.commands.dbsra_dcac.catch_limits import DbsraResult, DcacResult, Distribution, Result, quantiles
from mse.commands.dbsra_dcac.summaries import LABELS, RECENT_YEARS, recent_catch
from mse.reports.page import PageFigure
from mse.reports.style import BLACK, BLUE, GREEN, GREY, VERMILION, new_figure, plain

BANDS = "The line is the median, and the bands hold 50% and 95% of the accepted draws."
_LEGEND = {"frameon": False, "fontsize": 9}


def biomass_through_time(result: DbsraResult) -> PageFigure:
    figure, axes = new_figure(3, height=7.5, sharex=True)
    catch, biomass, depletion = axes[:, 0]
    settings, stock = result.settings, result.stock
    used = stock.years < settings.ofl_year
    catch.bar(stock.years[used], stock.catch[used], color=GREY, width=0.85, label="recorded")
    if settings.future_catch:
        years = np.arange(stock.years[-1] + 1, settings.ofl_year)
        catch.bar(years, np.resize(settings.future_catch, len(years)), color=GREEN, label="assumed")
    catch.axhline(result.msy.median, color=BLUE, linestyle="--", label="median MSY")
    catch.set_ylabel(_with_units("Catch", result))
    catch.legend(**_LEGEND)
    _bands(biomass, result.biomass_by_year)
    biomass.set_ylabel(_with_units("Biomass", result))
    _bands(depletion, result.depletion_by_year)
    depletion.plot(settings.year, settings.depletion, "o", color=VERMILION)
    depletion.set(ylabel="Depletion (B/K)", xlabel="Year")
    depletion.xaxis.get_major_locator().set_params(integer=True)
    caption = "Catches, and the stock at the start of each year. The dot is the assumed mean depletion."
    return PageFigure(figure, f"{caption} {BANDS}")


def catch_window(result: DcacResult) -> PageFigure:
    figure, axes = new_figure(height=3.4)
    panel, years = axes[0, 0], result.stock.years
    ends = [result.settings.first_year - 0.5, result.settings.last_year + 0.5]
    inside = (years > ends[0]) & (years < ends[1])
    panel.bar(years, result.stock.catch, color=np.where(inside, GREY, "#CBD2D9"), width=0.85)
    panel.plot(ends, [result.mean_catch] * 2, "--", color=BLACK, label="mean catch")
    panel.plot(ends, [result.dcac.median] * 2, color=VERMILION, linewidth=2, label="median DCAC")
    panel.set(xlabel="Year", ylabel=_with_units("Catch", result))
    panel.xaxis.get_major_locator().set_params(integer=True)
    panel.legend(**_LEGEND)
    return PageFigure(figure, "Catches, with those of the window in the darker shade.")


def answer_distribution(result: Result, name: str) -> PageFigure:
    figure, axes = new_figure(height=3.2)
    panel = axes[0, 0]
    accepted = result.draws["outcome"] == "accepted"
    values = result.draws[name][accepted]
    weights = result.draws["weight"][accepted] if "weight" in result.draws else None
    upper = max(1.05 * float(quantiles(values, 0.995, weights)), 1.05 * result.advice) or 1.0
    share = np.full(len(values), 1 / len(values)) if weights is None else weights
    panel.hist(values, np.linspace(0, upper, 61), weights=100 * share, color=BLUE, alpha=0.55)
    panel.axvline(result.advice, color=VERMILION, linewidth=2, label="advice")
    panel.set(xlabel=_with_units(LABELS[name], result), ylabel="Accepted draws (%)", xlim=(0, upper))
    panel.legend(**_LEGEND)
    return PageFigure(figure, f"The distribution of {LABELS[name]}. The axis may leave out the highest 0.5%.")


def accepted_and_rejected(result: Result) -> PageFigure:
    figure, axes = new_figure(2, 2, height=5)
    accepted = result.draws["outcome"] == "accepted"
    for panel, name in zip(axes.flat, result.draws, strict=False):  # the four priors come first
        values = result.draws[name]
        low, high = np.quantile(values, [0, 0.999])
        edges = np.linspace(low, high, 41) if high - low > 1e-9 else low + np.linspace(-0.0205, 0.0205, 42)
        for rows, colour, label in ((accepted, BLUE, "accepted"), (~accepted, VERMILION, "rejected")):
            panel.stairs(np.histogram(values[rows], edges)[0], edges, fill=True, alpha=0.55, color=colour, label=label)
        panel.set_xlabel(LABELS[name])
        if "weight" in result.draws:
            weighted = np.histogram(values, edges, weights=result.draws["weight"] * accepted.sum())[0]
            panel.stairs(weighted, edges, color=BLACK, label="weighted by the index")
    for panel in axes[:, 0]:
        panel.set_ylabel("Draws")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, **_LEGEND)
    caption = "Inputs of accepted and rejected draws. Where rejections gather, the catches overrule a prior."
    return PageFigure(figure, caption)


def sensitivity(result: Result, assumption: str, runs: Mapping[float, Result]) -> PageFigure:
    names = ("ofl", "msy") if isinstance(result, DbsraResult) else ("dcac",)
    figure, axes = new_figure(1, len(names), height=3.4)
    for panel, name in zip(axes[0], names, strict=True):
        _bands(panel, {mean: run.distributions[name] for mean, run in runs.items()})
        here = getattr(result.settings, assumption), result.distributions[name].median
        panel.plot(*here, "o", color=VERMILION)
        panel.set(xlabel=f"Assumed mean {assumption}", ylabel=_with_units(LABELS[name], result))
        if name != "dcac" and all(run.distributions[name].quantiles[0.025] > 0 for run in runs.values()):
            panel.autoscale(axis="y")
            panel.set_yscale("log")
            panel.yaxis.set_major_formatter("{x:,g}")
    caption = f"How the answer moves with the assumed {assumption}. The dot is this analysis. {BANDS}"
    return PageFigure(figure, caption)


def stocks_side_by_side(results: Sequence[Result]) -> PageFigure:
    fished = [result for result in results if recent_catch(result) > 0]
    name = "ofl" if isinstance(results[0], DbsraResult) else "dcac"
    figure, axes = new_figure(height=1.2 + 0.22 * len(fished))
    panel = axes[0, 0]
    fished.sort(key=lambda result: result.distributions[name].median / recent_catch(result))
    for row, result in enumerate(fished):
        ratios = {key: value / recent_catch(result) for key, value in result.distributions[name].quantiles.items()}
        panel.plot([ratios[0.025], ratios[0.975]], [row, row], color=BLUE)
        panel.plot(ratios[0.5], row, "o", color=BLUE, markersize=4)
    panel.axvline(1, color=VERMILION)
    panel.set_yticks(range(len(fished)), [plain(result.stock.name[:30]) for result in fished])
    panel.set(xscale="log", ylim=(-1, max(len(fished), 1)), xlabel=f"{LABELS[name]} over recent catch")
    panel.xaxis.set_major_formatter("{x:g}")
    caption = (
        f"Median and 95% interval of {LABELS[name]}, over the mean of the last {RECENT_YEARS} catches. "
        "Left of the line, those catches were higher. A stock with no recent catch is left out."
    )
    return PageFigure(figure, caption)


def _bands(panel: Any, distributions: Mapping[Any, Distribution]) -> None:
    def line(probability: float) -> list[float]:
        return [each.quantiles[probability] for each in distributions.values()]

    for low, high in ((0.025, 0.975), (0.25, 0.75)):
        panel.fill_between(list(distributions), line(low), line(high), color=BLUE, alpha=0.2, linewidth=0)
    panel.plot(list(distributions), line(0.5), color=BLUE)
    panel.set_ylim(bottom=0)


def _with_units(label: str, result: Result) -> str:
    return f"{label} ({plain(result.stock.units[:30])})" if result.stock.units else label
