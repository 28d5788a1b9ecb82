"""One pass over the results, which gives every statistic for every replicate."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse.errors import InputError, suggest
from mse.statistics.blocks import blocks
from mse.statistics.catalogue import Kind
from mse.statistics.cautions import Evidence, find_cautions
from mse.statistics.definitions import Statistic, check_areas, check_fleets, define_all
from mse.statistics.design import POOLED, ROBUSTNESS, WORST, Design, Horizon, read_design
from mse.statistics.monte_carlo import Sample, summarise, worst_of
from mse.statistics.objectives import check_objectives, dominating, judge
from mse.statistics.own_statistics import rehearse
from mse.statistics.settings import Evaluation
from mse.statistics.summary import EventRecord, Summary
from mse.statistics.tallies import VALUES, Further, measured, years_with_events

if TYPE_CHECKING:
    import xarray as xr


_ALWAYS_COUNTED = ("shortfall", "fallback", "invalid_advice")  # a reader wants to see that these are 0


class KeptValues(NamedTuple):
    """A user's own statistic as it was last computed."""

    formula: str
    values: np.ndarray  # (model, procedure, replicate)
    baseless: Collection[str] = ()  # the models in which it used a baseline that was lost


def evaluate(
    dataset: "xr.Dataset",
    evaluation: Evaluation,
    folder: Path | None,
    *,
    only: Collection[str] | None = None,
    kept: Mapping[str, KeptValues] | None = None,
    quick: bool = False,
) -> Summary:
    """Compute the statistics, judge the objectives, count the events and find the cautions.

    Users' functions are loaded from `folder`. With None no code is run, and their values come from `kept`.
    `only` limits the work to the yield, the statistics named and the objectives on them. `quick` leaves out
    the events and cautions, as a search does.
    """
    design = read_design(dataset)
    suited = evaluation.suited_to(design)
    statistics = define_all(suited, design.horizon, folder, design.units)
    check_areas(statistics, design.areas)
    if design.fleets:  # without any, reading them says what to do
        check_fleets(statistics, design.fleets)
    check_objectives(evaluation.objectives, statistics)
    evaluation.check_models(design.models, design.members(ROBUSTNESS))
    if only is not None:
        for name in set(only) - statistics.keys():
            raise InputError(f"there is no statistic '{name}'", suggest(name, statistics))
        statistics = {name: statistics[name] for name in (*only, design.yield_statistic)}
    further = Further(dataset) if VALUES in dataset else None
    values, baseless = replicate_values(dataset, [one for one in statistics.values() if one.measure], design, further)
    for name in statistics.keys() - values.keys():
        if not kept or name not in kept:
            raise InputError(
                f"the values of your own statistic '{name}' are not kept with these results",
                "Name the study with --study, so that its function can be run",
            )
        statistics[name] = replace(statistics[name], formula=kept[name].formula)
        values[name], baseless[name] = kept[name].values, set(kept[name].baseless)
    samples = {name: _samples(values[name], design, one.kind, one.quantile) for name, one in statistics.items()}
    judgements = [
        judge(objective, statistics[name], samples[name], design, baseless[name])
        for objective in evaluation.objectives
        if (name := objective.statistic) in statistics
    ]
    catch = samples[design.yield_statistic][POOLED].estimates[:, 0]
    beaten_by, events = dominating(judgements, design, catch), {} if quick else _events(dataset, design, further)
    summary = Summary(design, statistics, values, samples, judgements, beaten_by, events, baseless)
    return summary if quick else replace(summary, cautions_by_kind=find_cautions(Evidence(dataset, summary)))


def replicate_values(
    dataset: "xr.Dataset", statistics: Collection[Statistic], design: Design, further: Further | None = None
) -> tuple[dict[str, np.ndarray], dict[str, set[str]]]:
    """Each statistic's values, and the models in which it used a baseline that was lost."""
    baseless: dict[str, set[str]] = {one.name: set() for one in statistics}
    shape = (len(design.models), len(design.procedures), design.replicates)
    values = {
        one.name: np.empty((*shape, len(one.years)), bool) if one.kind == "highest_share" else np.empty(shape)
        for one in statistics
    }
    if further:
        for statistic in statistics:
            values[statistic.name][:, :, dataset.sizes["replicate"] :] = further.values(statistic)
            baseless[statistic.name].update(compress(design.models, further.lost_a_baseline(statistic)))
    for model, procedure, replicates, read in blocks(dataset):
        for statistic, found, futures in measured(statistics, design.horizon, read):
            values[statistic.name][model, procedure, replicates] = found
            if procedure == 0 and futures.used_a_lost_baseline:  # baselines are the same under every procedure
                baseless[statistic.name].add(design.models[model])
    return values, baseless


def _samples(values: np.ndarray, design: Design, kind: Kind, quantile: float | None) -> dict[str, Sample]:
    samples = {
        model: summarise(values[position : position + 1], np.ones(1), kind, quantile)
        for position, model in enumerate(design.models)
    }
    positions, weights = design.pool(POOLED)
    if len(positions) == 1:
        return {POOLED: samples[design.models[positions[0]]], **samples}
    pooled = values if len(positions) == len(values) else values[positions]
    return {POOLED: summarise(pooled, weights, kind, quantile), **samples}


def _events(dataset: "xr.Dataset", design: Design, further: Further | None) -> dict[str, EventRecord]:
    attributes = dataset["events"].attrs
    masks = dict(zip(attributes["flag_meanings"].split(), np.ravel(attributes["flag_masks"]), strict=True))
    shape = (len(design.models), len(design.procedures), design.replicates)
    years_with = {name: np.zeros(shape, np.uint16) for name in masks}
    for model, procedure, replicates, read in blocks(dataset):
        for name, years in years_with_events(read("events"), masks).items():
            years_with[name][model, procedure, replicates] = years
    if further:
        for name in masks:
            years_with[name][..., dataset.sizes["replicate"] :] = further.count(name)
    records = {}
    for name, years in years_with.items():
        if name in _ALWAYS_COUNTED or years.any():
            samples = _samples(years.astype(float), design, "amount", None)
            estimates = {scope: sample.estimates.clip(min=0) for scope, sample in samples.items()}
            by_model = np.array([estimates[model] for model in design.members(WORST)])
            estimates[WORST], _ = worst_of(by_model, "lower")
            records[name] = EventRecord(years.sum(axis=2, dtype=np.int64), estimates)
    return records


def check_evaluation(
    evaluation: Evaluation,
    horizon: Horizon,
    folder: Path,
    models: Sequence[str],
    robustness_set: Sequence[str],
    areas: Sequence[str] = (),
    fleets: Sequence[str] = (),
) -> None:
    """Refuse bad names, windows and functions before any work."""
    statistics = define_all(evaluation, horizon, folder)
    check_areas(statistics, areas)
    check_fleets(statistics, fleets)
    check_objectives(evaluation.objectives, statistics)
    for statistic in statistics.values():
        if statistic.is_own:
            rehearse(statistic, horizon)
    evaluation.check_models(models, robustness_set)
