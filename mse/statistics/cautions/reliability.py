"""Statistics that are right by their formulas, and tell less than they seem to."""

from collections.abc import Iterator

import numpy as np

from mse.files.display import counted, format_number, format_percent, listed
from mse.statistics.blocks import blocks
from mse.statistics.cautions.evidence import MOST_NAMED, Evidence
from mse.statistics.futures import Futures
from mse.statistics.measures import changes_and_divisors

_FEW_REPLICATES = 50
_BEYOND = 1.5  # times the highest value of the history
_BELOW = 0.5  # times the lowest
_HUGE_CHANGE = 5  # times its divisor
_DOMINANT = 0.25  # share of the statistic


def beyond_the_history(evidence: Evidence) -> Iterator[str]:
    """Medians are compared, since single futures are expected to set records."""
    design = evidence.design
    past = {
        name: [evidence.history(name, model) for model in range(len(design.models))]
        for name in ("spawning_biomass", "catch")
    }
    high_stock, high_catch, low_stock = np.ones((3, len(design.models), len(design.procedures)))
    for model, procedure, futures in evidence.samples():
        stock, catch = past["spawning_biomass"][model], past["catch"][model]
        if len(stock) and stock.min() > 0:
            medians = np.median(futures.spawning_biomass, axis=0)
            high_stock[model, procedure] = medians.max() / stock.max()
            low_stock[model, procedure] = medians.min() / stock.min()
        if catch.any():
            high_catch[model, procedure] = np.median(futures.catch.mean(axis=1)) / catch.max()

    def extreme(ratios: np.ndarray, is_beyond: np.ndarray, position: np.intp) -> tuple[float, str]:
        model, procedure = map(int, np.unravel_index(position, ratios.shape))
        others = int(is_beyond.any(axis=0).sum()) - 1
        also = f" (far beyond it under {counted(others, 'other')} too)" if others else ""
        return ratios[model, procedure], f"under {design.procedures[procedure]}{evidence.where(model)}{also}"

    found = []
    for ratios, what in ((high_stock, "median spawning biomass reaches"), (high_catch, "the average catch is")):
        if (ratios > _BEYOND).any():
            ratio, where = extreme(ratios, ratios > _BEYOND, ratios.argmax())
            found.append(f"{what} {format_number(ratio, 2)} times its highest past value {where}")
    if (low_stock < _BELOW).any():
        ratio, where = extreme(low_stock, low_stock < _BELOW, low_stock.argmin())
        share = format_percent(ratio) if ratio >= 0.01 else "under 1%"
        found.append(f"median spawning biomass falls to {share} of its lowest past value {where}")
    if found:
        yield (
            f"The projection leaves the range of the history: {'; '.join(found)}. No data show how the stock behaves "
            "there, so those results rest on the assumed stock-recruit curve. Try other curves as operating models."
        )


def small_divisors(evidence: Evidence) -> Iterator[str]:
    design = evidence.design
    for name, statistic in evidence.summary.statistics.items():
        options = dict(statistic.options)
        is_a_mean = options.pop("changes", None) == "mean" and statistic.quantile is None
        if not is_a_mean or options["divisor"].startswith("total") or evidence.summary.values[name].max() < 0.5:
            continue
        huge = np.zeros((len(design.models), len(design.procedures)))
        for model, procedure, _, read in blocks(evidence.dataset):
            change, divisor = changes_and_divisors(Futures(statistic.years, design.horizon, read), **options)
            is_huge = (change > _HUGE_CHANGE * divisor) & (divisor > 0)
            huge[model, procedure] += (change[is_huge] / divisor[is_huge]).sum() / change.shape[1]
        whole = evidence.summary.values[name][..., : evidence.dataset.sizes["replicate"]].sum(axis=2)
        dominated = (huge > _DOMINANT * whole).any(axis=0)
        if named := [design.procedures[one] for one in np.flatnonzero(dominated)]:
            yield (
                f"{name} is set by a few changes whose divisor is near zero under {listed(named, MOST_NAMED)}, so it "
                'may rank procedures wrongly. Give it divisor = "total", which one small value cannot sway.'
            )


def lost_from_the_start(evidence: Evidence) -> Iterator[str]:
    summary = evidence.summary
    for statistic in {one.statistic.name: one.statistic for one in summary.judgements}.values():
        if statistic.built_in in ("Prob2", "Prob3") and (summary.estimates(statistic.name)[:, 0] == 1).all():
            yield (
                f"{statistic.name} is 100% under every procedure, as happens when the stock starts below the "
                "limit. A later window, or a statistic of rebuilding, may tell them apart."
            )


def few_replicates(evidence: Evidence) -> Iterator[str]:
    replicates = evidence.design.replicates
    if replicates == 1:
        yield "One replicate gives no Monte Carlo error, so no objective can be called."
    elif replicates < _FEW_REPLICATES:
        yield f"With only {counted(replicates, 'replicate')}, the intervals are themselves rough."
