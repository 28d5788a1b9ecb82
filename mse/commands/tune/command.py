"""`mse tune`."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.commands.tune.page import draw_trials, write_tuning_page
from mse.commands.tune.search import Point, Trials, best_within_limits, meet_target
from mse.commands.tune.settings import Goal, read_goal
from mse.commands.tune.tuned_study import tuned_study
from mse.errors import InputError, warn
from mse.files.display import format_number, format_percent, listed, with_units
from mse.files.out_folder import out_or_scratch
from mse.progress import progress_bar
from mse.reports.data_frames import Tables, write_tables
from mse.reports.page import PageTable
from mse.reports.short_form import PrintsShort, ShortForm
from mse.simulation.simulator import simulating
from mse.statistics import Summary
from mse.statistics.monte_carlo import Z
from mse.statistics.objectives import FAIL, PASS, TOO_CLOSE
from mse.study.documents.from_python import Given
from mse.study.documents.moving import as_files
from mse.study.study import load_study

STUDY_FILE = "tuned.toml"


@dataclass(frozen=True, repr=False)
class TuneResult(PrintsShort):
    values: dict[str, dict[str, float]]  # by procedure, then by parameter
    study: Path  # the tuned study
    answer: str
    warnings: list[str]
    tables: Tables  # DataFrames, by the names of their CSV files
    _goal: Goal = field(repr=False)
    _table: PageTable = field(repr=False)

    def _short_form(self) -> ShortForm:
        return ShortForm(self._table, [self.answer])

    def plot_trials(self, *, ax: Any = None) -> Figure:
        return draw_trials(self._goal, self.tables["trials"], self.values, ax)


def tune(
    study: Given,
    out: str | PathLike[str] | None = None,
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
    out = out_or_scratch(out)
    with simulating(goal.study, out, workers, scheduler) as (simulator, staging):
        with progress_bar("Tuning", len(goal.procedures)) as advance:
            for name in goal.procedures:
                search = Trials(goal.of(name), name, simulator, first_seed, searching=True)
                fresh = Trials(goal.of(name), name, simulator, fresh_seed)
                best, doubts = (
                    best_within_limits(search) if settings.target is None else meet_target(search, settings.target)
                )
                found[name] = best, search, fresh
                review = fresh.review(best)
                cautions += [*review.cautions, *doubts, *_unconfirmed(best, search, fresh, review)]
                advance()
        values = {name: _named(best, search) for name, (best, search, _) in found.items()}
        answer = f"The search was for {goal.in_words}. {_stand_in(goal)}" + " ".join(
            _sentence(values[name], best, fresh) for name, (best, _, fresh) in found.items()
        )
        result = TuneResult(
            values,
            out / STUDY_FILE,
            answer,
            list(dict.fromkeys(cautions)),
            _tables(found),
            goal,
            _in_words(found),
        )
        tuned = {name: goal.of(name).candidate(name, best) for name, (best, _, _) in found.items()}
        faults: list[InputError] = []
        table = tuned_study(goal.study, tuned, fresh_seed)
        for name, text in as_files(table, goal.study.folder, result.study, faults).items():
            (staging / name).write_text(text, encoding="utf-8", newline="\n")
        result.warnings.extend(dict.fromkeys(f"{STUDY_FILE} cannot run as it is, since {fault}" for fault in faults))
        write_tables(staging, result.tables)
        write_tuning_page(staging / "report.html", goal, result.tables, result._table, values, answer, result.warnings)
    warn(*result.warnings)
    return result


def _named(point: Point, trials: Trials) -> dict[str, float]:
    return dict(zip(trials.goal.settings.parameters, point, strict=True))


def _stand_in(goal: Goal) -> str:
    name = goal.settings.search_on
    return f"It used the estimator of {name}, and the fresh futures had each procedure's own. " if name else ""


def _label(trials: Trials) -> str:
    is_perfect = trials.goal.study.procedures[trials.procedure].perfect_information
    return trials.procedure + " (perfect information)" * is_perfect


def _sentence(values: dict[str, float], best: Point, fresh: Trials) -> str:
    settings, estimate = ", ".join(f"{key} = {format_number(x, 4)}" for key, x in values.items()), fresh.estimate(best)
    statistic = fresh.goal.statistic
    text = (
        f"With {settings}, {_label(fresh)} gives {statistic.show_with_units(estimate.value)} "
        f"on fresh futures (standard error {statistic.show(estimate.standard_error, 2)})"
    )
    if statistic.name != f"mean_{fresh.goal.yield_word}":
        text += f", with average {fresh.goal.yield_word} of {_catch(best, fresh)} a year"
    limits = list(zip(fresh.judgements[1:], fresh.verdicts[best][1:], strict=True))
    for outcome, verb in ((FAIL, "fails"), (TOO_CLOSE, "is too close to call on"), (PASS, "passes")):
        if names := [judgement.name for judgement, verdict in limits if verdict.outcome == outcome]:
            text += f". It {verb} {listed(names)}"
    return f"{text}."


def _catch(best: Point, fresh: Trials) -> str:
    return with_units(format_number(fresh.catches[best].value), fresh.goal.study.units)


def _in_words(found: dict[str, tuple[Point, Trials, Trials]]) -> PageTable:
    rows = []
    keys = list(dict.fromkeys(key for best, search, _ in found.values() for key in _named(best, search)))
    for best, search, fresh in found.values():
        for number, judgement in enumerate(search.judgements):
            first, second = (each.verdicts[best][number] for each in (search, fresh))
            values = [judgement.statistic.show_with_error(verdict.estimate) for verdict in (first, second)]
            own = {key: format_number(x, 4) for key, x in _named(best, search).items()}
            tuned = [_label(search), *(own.get(key, "") for key in keys), _catch(best, fresh)]
            limit = f"{judgement.bound}: {second.outcome}" if number else ""
            rows.append([*([""] * len(tuned) if number else tuned), judgement.statistic.title, *values, limit])
    columns = [
        "Procedure",
        *keys,
        f"Average {search.goal.yield_word}",
        "Statistic",
        "In the search",
    ]
    columns += ["On fresh futures", *["Limit"] * (len(search.judgements) > 1)]
    caption = "Tuned values (standard errors in brackets)"
    return PageTable(columns, [row[: len(columns)] for row in rows], caption)


def _unconfirmed(best: Point, search: Trials, fresh: Trials, review: Summary) -> list[str]:
    name, target, again = search.procedure, search.goal.settings.target, "Tune again with more replicates."
    if stand_in := search.goal.settings.search_on:
        again = f"The search used the estimator of {stand_in}. Calibrate that from a run of tuned.toml, and tune again."
    doubts = [
        f"On fresh futures {name} fails the limit {judgement.requirement}. {again}"
        for judgement, verdict in zip(fresh.judgements[1:], fresh.verdicts[best][1:], strict=True)
        if verdict.outcome == FAIL
    ]
    first, second = search.estimate(best), fresh.estimate(best)
    noise = Z * np.hypot(first.standard_error, second.standard_error)  # the search had its own luck
    if target is not None and abs(second.value - first.value) > max(noise, 1e-9 * abs(target)):
        missed = search.goal.statistic.show_exactly(target)
        doubts.append(f"On fresh futures {name} misses {missed} by more than chance allows. {again}")
    if target is not None:
        doubts += [
            f"Tuned to this target, {name} fails the study's objective {judgement.name}."
            for judgement in review.judgements
            if judgement.verdicts[name].outcome == FAIL
        ]
    if fresh.fallbacks[best]:
        share = format_percent(fresh.fallbacks[best])
        doubts.append(f"The tuned {name} gave no valid advice at some decision in {share} of futures.")
    return doubts


def _tables(found: dict[str, tuple[Point, Trials, Trials]]) -> Tables:
    tuned, trials = [], []
    for best, search, fresh in found.values():
        catch = f"mean_{search.goal.yield_word}"
        keys, names = search.goal.settings.parameters, [each.statistic.name for each in search.judgements]
        for number, judgement in enumerate(search.judgements):
            first, second = (each.verdicts[best][number] for each in (search, fresh))
            tuned.append(
                {"procedure": _label(search), **dict(zip(keys, best, strict=True)), "statistic": names[number]}
                | {"search_value": first.estimate.value, "search_error": first.estimate.standard_error}
                | {"fresh_value": second.estimate.value, "fresh_error": second.estimate.standard_error}
                | {"limit": f"{judgement.requirement}: {second.outcome}" if number else ""}
                | {catch: fresh.catches[best].value, f"{catch}_error": fresh.catches[best].standard_error}
            )
        for point, (aim, *limits) in search.verdicts.items():
            keeps = all(j.margin(v.estimate.value) >= 0 for j, v in zip(search.judgements[1:], limits, strict=True))
            trials.append(
                {"procedure": _label(search), **dict(zip(keys, point, strict=True))}
                | {"value": aim.estimate.value, "standard_error": aim.estimate.standard_error, "keeps_limits": keeps}
                | {catch: search.catches[point].value}
            )
    return {"tuned": pd.DataFrame(tuned), "trials": pd.DataFrame(trials)}
