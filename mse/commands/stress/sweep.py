"""Runs a study under each shift, on the same futures, and keeps only what the report needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mse.commands.stress.settings import Sweep
from mse.files.display import format_percent
from mse.progress import progress_bar
from mse.reports.data_frames import Tables
from mse.simulation.closed_loop import Arrays
from mse.simulation.enforcement import IN_FULL
from mse.simulation.preparation import blame_change, trial_future, with_changes
from mse.simulation.simulator import Simulator, fallback_share
from mse.simulation.tasks import Piece
from mse.statistics import Summary, evaluate
from mse.statistics.design import POOLED
from mse.statistics.monte_carlo import Estimate, summarise
from mse.statistics.settings import StatisticSettings
from mse.study.study import Study
from operating_models.errors import ModelError
from operating_models.settings.changes import Change

STATUS = {"final_over_static_b0": "final_depletion", "final_over_dynamic_b0": "final_dynamic_depletion"}
_ALWAYS_NEWS = ("notes", "vanished", "withheld_passes")
Row = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    base: Summary  # with no shift
    tables: Tables
    notes: list[str]


def shifted(simulator: Simulator, change: Change) -> Simulator:
    models = simulator.prepared.operating_models
    models = {name: with_changes(each, [*each.scenario.changes, change]) for name, each in models.items()}
    return replace(simulator, prepared=replace(simulator.prepared, operating_models=models))


def _try_largest_shift(study: Study, sweep: Sweep, simulator: Simulator) -> None:
    change = Change.model_validate(sweep.change(sweep.factors[-1], sweep.years[0]))
    for name, each in shifted(simulator, change).prepared.operating_models.items():
        try:
            trial_future(study, each)
        except ModelError as error:
            cause, cure = blame_change(change, error)
            raise study.document.error("stress.factors", f"in {name}, {cause}", cure) from None


def run_sweep(study: Study, sweep: Sweep, simulator: Simulator) -> Outcome:
    study = replace(study, also_tracked=(IN_FULL,))
    status = {name: StatisticSettings(statistic=built_in) for name, built_in in STATUS.items()}
    evaluation = study.evaluation.model_copy(update={"statistics": study.evaluation.entries | status})
    only = {sweep.risk, *STATUS, *(objective.statistic for objective in evaluation.objectives)}
    new_cautions: dict[str, list[str]] = {}  # of kinds that only a shift brings about, each at its smallest shift
    fallbacks: dict[str, float] = {}

    unshifted: dict[tuple[int, int, int], list[np.ndarray]] = {}  # the advice, by model, procedure and block
    models, procedures = list(study.models), list(study.procedures)

    def run(under: Simulator, start: int = 0) -> tuple[np.ndarray, Summary]:
        """With the years to respond from position `start`, (model, procedure, replicate)."""
        delay = np.full((len(models), len(procedures), study.settings.replicates), np.inf)

        def watch(piece: Piece, arrays: Arrays) -> None:
            if piece.procedure is not None:
                model, procedure, rows = models.index(piece.model), procedures.index(piece.procedure), piece.replicates
                advice = [arrays["tac"], *(np.moveaxis(arrays[IN_FULL], -1, 0) if IN_FULL in arrays else ())]
                pairs = zip(advice, unshifted.setdefault((model, procedure, rows.start), advice), strict=True)
                delays = [years_to_respond(*pair, start, sweep.settings.response) for pair in pairs]
                delay[model, procedure, rows] = np.min(delays, 0)

        dataset = under.simulate(study, watch)
        dataset = simulator.prepared.with_history(dataset) if under is simulator else dataset
        for position, name in enumerate(study.procedures):
            if share := fallback_share(dataset, position):
                fallbacks[name] = max(share, fallbacks.get(name, 0))
        return delay, evaluate(dataset, evaluation, study.folder, only=only)

    _try_largest_shift(study, sweep, simulator)
    cells: list[Row] = []
    verdicts: list[Row] = []
    with progress_bar("Shifts", len(sweep.years) * len(sweep.factors)) as advance:
        base = run(simulator)
        for factor in sweep.factors:
            for year in sweep.years:
                change = Change.model_validate(sweep.change(factor, year))
                delay, summary = base if factor == 1 else run(shifted(simulator, change), year - study.years[0])
                place = {"year": year, "factor": factor, "size": round(abs(factor - 1), 12)}
                for kind, found in summary.cautions_by_kind.items():
                    found = [caution for caution in found if caution not in base[1].cautions]
                    if found and (kind in _ALWAYS_NEWS or kind not in base[1].cautions_by_kind):
                        shift = f"With a {sweep.subject} of {place['size']:.0%} from {year}"
                        new_cautions.setdefault(kind, [f"{shift}: {caution}" for caution in found])
                cells += _cells(summary, sweep, delay, place)
                verdicts += _verdicts(summary, place)
                advance()
    notes = [*base[1].cautions, *(caution for found in new_cautions.values() for caution in found)]
    for name, share in fallbacks.items():
        notes.append(f"{name} gave no valid advice at some decision in up to {format_percent(share)} of futures.")
    tables = {"shifts": pd.DataFrame(cells), "objectives": pd.DataFrame(verdicts)}
    return Outcome(
        base[1], {n: t.sort_values("size", kind="stable", ignore_index=True) for n, t in tables.items()}, notes
    )


def years_to_respond(tac: np.ndarray, unshifted: np.ndarray, start: int, threshold: float) -> np.ndarray:
    """Years from position `start` until the advice first differs from the same future's without the shift.

    The last axis is the year. The result is infinite where it never does.
    """
    differs = ((np.abs(tac - unshifted) > threshold * unshifted) | (np.isnan(tac) != np.isnan(unshifted)))[..., start:]
    return np.where(differs.any(-1), differs.argmax(-1), np.inf)


def _cells(summary: Summary, sweep: Sweep, delay: np.ndarray, place: Row) -> Iterator[Row]:
    design, (models, weights) = summary.design, summary.design.pool(POOLED)
    median = summarise(delay[models], weights, "amount", 0.5).estimates
    responded = summarise(np.isfinite(delay[models]).astype(float), weights, "probability").estimates
    # The map shows the risk where its objective judges it, which may be in the worst model.
    judged = [each for each in summary.judgements if each.statistic.name == sweep.risk]
    for position, name in enumerate(design.procedures):
        estimates = {
            "risk": judged[0].verdicts[name].estimate if judged else summary.estimate(sweep.risk, name),
            **{status: summary.estimate(status, name) for status in STATUS},
            "years_to_respond": Estimate(*median[position]),
            "share_responding": Estimate(*responded[position]),
            design.yield_statistic: summary.estimate(design.yield_statistic, name),
        }
        row = {"procedure": design.label(name), **place, "objectives": summary.outcome(name)}
        for key, estimate in estimates.items():
            row |= {key: estimate.value, f"{key}_standard_error": estimate.standard_error}
        yield row


def _verdicts(summary: Summary, place: Row) -> Iterator[Row]:
    for number, judgement in enumerate(summary.judgements, 1):
        for name, verdict in judgement.verdicts.items():
            objective = {"number": number, "objective": judgement.name, "outcome": verdict.outcome}
            yield {"procedure": summary.design.label(name), **place, **objective, **verdict.estimate._asdict()}
