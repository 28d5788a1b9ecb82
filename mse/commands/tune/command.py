"""`mse tune`."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.commands.tune.page import draw_trials, write_tuning_page
from mse.commands.tune.search import Point, Trials, best_within_limits, meet_target
from mse.commands.tune.settings import Goal, read_goal
from mse.commands.tune.tuned_study import tuned_study
from mse.errors import warn
from mse.files.display import format_exact, format_number
from mse.progress import progress_bar
from mse.reports.data_frames import Tables, write_tables
from mse.simulation.simulator import simulating
from mse.statistics.monte_carlo import Z
from mse.statistics.objectives import FAIL
from mse.study.study import load_study

STUDY_FILE = "tuned.toml"


@dataclass(frozen=True)
class TuneResult:
    values: dict[str, dict[str, float]]  # by procedure, then by parameter
    study: Path  # the tuned study
    answer: str
    warnings: list[str]
    tables: Tables  # DataFrames, by the names of their CSV files
    _goal: Goal = field(repr=False)

    def plot_trials(self) -> Figure:
        return draw_trials(self._goal, self.tables["trials"], self.values)


def tune(
    study: str | PathLike[str],
    out: str | PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
) -> TuneResult:
    """Search as the study's `[tune]` table says, confirm on fresh futures, and write a tuned study to `out`."""
    goal = read_goal(load_study(study, replicates=replicates, seed=seed))
    settings, first_seed = goal.settings, goal.study.settings.seed
    fresh_seed = (first_seed + 1) % 2**63
    found: dict[str, tuple[Point, Trials, Trials]] = {}
    cautions: list[str] = []
    with simulating(goal.study, out, workers, scheduler) as (simulator, staging):
        with progress_bar("Tuning", len(goal.procedures)) as advance:
            for name in goal.procedures:
                search, fresh = (Trials(goal, name, simulator, each) for each in (first_seed, fresh_seed))
                best, doubts = (
                    best_within_limits(search) if settings.target is None else meet_target(search, settings.target)
                )
                fresh.run([best])
                found[name] = best, search, fresh
                cautions += [*fresh.notes, *doubts, *_unconfirmed(best, search, fresh)]
                advance()
        values = {name: dict(zip(settings.parameters, best, strict=True)) for name, (best, _, _) in found.items()}
        answer = f"The search was for {goal.in_words}. " + " ".join(
            _sentence(values[name], best, fresh) for name, (best, _, fresh) in found.items()
        )
        result = TuneResult(values, Path(out) / STUDY_FILE, answer, list(dict.fromkeys(cautions)), _tables(found), goal)
        tuned = {name: goal.candidate(name, best) for name, (best, _, _) in found.items()}
        (staging / STUDY_FILE).write_text(tuned_study(goal.study, tuned, fresh_seed, Path(out)), encoding="utf-8")
        write_tables(staging, result.tables)
        write_tuning_page(staging / "report.html", goal, result.tables, values, answer, result.warnings)
    warn(*result.warnings)
    return result


def _label(trials: Trials) -> str:
    is_perfect = trials.goal.study.procedures[trials.procedure].perfect_information
    return trials.procedure + " (perfect information)" * is_perfect


def _sentence(values: dict[str, float], best: Point, fresh: Trials) -> str:
    settings, estimate = ", ".join(f"{key} = {format_number(x, 4)}" for key, x in values.items()), fresh.estimate(best)
    return (
        f"With {settings}, {_label(fresh)} gives {fresh.goal.statistic.name} of {format_number(estimate.value)} "
        f"on fresh futures (standard error {format_number(estimate.standard_error, 2)})."
    )


def _unconfirmed(best: Point, search: Trials, fresh: Trials) -> list[str]:
    name, target, again = search.procedure, search.goal.settings.target, "Tune again with more replicates."
    doubts = [
        f"On fresh futures {name} fails the limit {judgement.requirement}. {again}"
        for judgement, verdict in zip(fresh.judgements[1:], fresh.verdicts[best][1:], strict=True)
        if verdict.outcome == FAIL
    ]
    first, second = search.estimate(best), fresh.estimate(best)
    noise = Z * np.hypot(first.standard_error, second.standard_error)  # the search had its own luck
    if target is not None and abs(second.value - first.value) > max(noise, 1e-9 * abs(target)):
        doubts.append(f"On fresh futures {name} misses {format_exact(target)} by more than chance allows. {again}")
    if target is not None:
        doubts += [
            f"Tuned to this target, {name} fails the study's objective {judgement.name}."
            for judgement in fresh.study_judgements(best)
            if judgement.verdicts[name].outcome == FAIL
        ]
    if fresh.fallbacks[best]:
        doubts.append(
            f"The tuned {name} gave no valid advice at some decision in {fresh.fallbacks[best]:.1%} of futures."
        )
    return doubts


def _tables(found: dict[str, tuple[Point, Trials, Trials]]) -> Tables:
    tuned, trials = [], []
    for best, search, fresh in found.values():
        keys, names = search.goal.settings.parameters, [each.statistic.name for each in search.judgements]
        for number, judgement in enumerate(search.judgements):
            first, second = (each.verdicts[best][number] for each in (search, fresh))
            tuned.append(
                {"procedure": _label(search), **dict(zip(keys, best, strict=True)), "statistic": names[number]}
                | {"search_value": first.estimate.value, "search_error": first.estimate.standard_error}
                | {"fresh_value": second.estimate.value, "fresh_error": second.estimate.standard_error}
                | {"limit": f"{judgement.requirement}: {second.outcome}" if number else ""}
            )
        for point, (aim, *limits) in search.verdicts.items():
            keeps = all(j.margin(v.estimate.value) >= 0 for j, v in zip(search.judgements[1:], limits, strict=True))
            trials.append(
                {"procedure": _label(search), **dict(zip(keys, point, strict=True))}
                | {"value": aim.estimate.value, "standard_error": aim.estimate.standard_error, "keeps_limits": keeps}
            )
    return {"tuned": pd.DataFrame(tuned), "trials": pd.DataFrame(trials)}
