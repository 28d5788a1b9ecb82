"""`mse advise`: every decision from the first is made again, so that memory and frozen values are right."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike

import numpy as np

from mse.commands.advise.assessment import assessment_of, finite
from mse.commands.advise.gathering import Gatherer, Source, model_with_data, read_efforts, read_tacs, table_source
from mse.commands.advise.pace import ModelledPace
from mse.commands.advise.real_data import Key, RealData, label
from mse.commands.advise.recommendation import EarlierDecision, Recommendation, SeriesUsed, in_words
from mse.commands.advise.simulated_range import compare_with_run
from mse.errors import InputError, suggest, warn
from mse.exchange.dlmtool.data_file import read_dlmtool
from mse.files.display import listed
from mse.files.tables.data_frames import hold
from mse.study.candidate import Candidate, blaming
from mse.study.controls import catch_beyond_the_tac
from mse.study.documents.from_python import Given
from mse.study.settings import MOST_PROJECTED_YEARS
from mse.study.study import Study, load_study
from operating_models.observation.sampling import composition_bins
from procedures import Decision, Event, Manager, Schedule
from procedures.controls import KINDS, value_of

_CAUSES = {
    Event.EMPTY_WINDOW: "a window of years held too few data",
    Event.ESTIMATION_FAILED: "the estimator gave no estimate",
    Event.INVALID_ADVICE: "its result was negative, infinite or not a number",
}


def advise(
    study: Given,
    *,
    procedure: str,
    year: int,
    catch: Source | None = None,
    index_table: Source | None = None,
    indices: Mapping[str, Source] | None = None,
    compositions: Mapping[str, Source] | None = None,
    estimates: Mapping[str, float | Source] | None = None,
    tacs: Source | None = None,
    dlmtool: Source | None = None,
    operating_model: str | None = None,
    run: str | PathLike[str] | None = None,
    efforts: Source | None = None,
) -> Recommendation:
    """The TAC or other controls that a study's procedure sets for `year` from real data, with the working.

    The data are the study's own files. Values from the `dlmtool` data file replace theirs year by year, and
    the other arguments replace both. `index_table` is one file for any of the indices; `indices` gives a
    file for each, or the name of a series in the DLMtool file. `tacs` and `efforts` are those really set. With
    `run`, a folder of results, new observations are compared with the simulated ones.
    A data frame serves for any table.
    """
    loaded = load_study(study)
    catch, index_table, tacs = hold(catch, "catch"), hold(index_table, "indices"), hold(tacs, "tacs")
    indices, compositions, estimates = (
        {name: hold(each, name) for name, each in (given or {}).items()} for given in (indices, compositions, estimates)
    )
    candidate, schedule = _candidate(loaded, procedure), loaded.schedule
    _check_year(schedule, year)
    for family, given in (("tac", tacs), ("effort", efforts)):
        if given is not None and family not in candidate.sets:
            raise InputError(f"{procedure} sets no {family.replace('tac', 'TAC')}", "Remove it", place=f"--{family}s")
    set_efforts = {} if efforts is None else read_efforts(hold(efforts, "efforts"), candidate.available.fleets)
    last_data_year = year - schedule.data_lag
    last_years = {name: year - lag for name, lag in schedule.lags.items()}
    data = RealData(model_with_data(loaded, operating_model), loaded.settings.seed, last_years)
    gather, indices, set_tacs = Gatherer(data, last_data_year, loaded.units), dict(indices), {}
    gather.study_files()
    if dlmtool is not None:
        reads = ["indices", "previous_tac", *data.study_model.scenario.estimates.keys() - (estimates or {})]
        file = read_dlmtool(table_source(dlmtool), reads)
        in_file = [name for name, given in indices.items() if isinstance(given, str) and given in file.indices]
        gather.dlmtool(file, {name: str(indices.pop(name)) for name in in_file})
        if file.previous_tac is not None and "tac" in candidate.sets and file.years[-1] >= last_data_year:
            set_tacs[year - 1] = file.previous_tac
    if catch is not None:
        gather.catch(catch)
    if index_table is not None:
        gather.indices(index_table)
    for add, given in ((gather.index, indices), (gather.composition, compositions)):
        for name, source in (given or {}).items():
            add(name, source)
    for name, value in (estimates or {}).items():
        gather.estimate(name, value)
    if tacs is not None:
        set_tacs |= read_tacs(tacs)

    decision, earlier = _replay(candidate, schedule, data, set_tacs, set_efforts, year)
    _note_stale_series(data, last_data_year)
    _note_efforts(data, decision, set_efforts, year)
    if year > loaded.settings.last_year:
        data.note(f"The study tests the procedure only up to {loaded.settings.last_year}.")
    tac, comparisons = finite(decision.tac[0]), None
    if run is not None:
        comparisons = compare_with_run(run, loaded, procedure, operating_model, data, last_data_year)
    warn(*data.notes)
    years = schedule.years_governed(year)
    return Recommendation(
        procedure=procedure,
        description=candidate.description,
        year=year,
        last_year=years[-1],
        last_data_year=last_data_year,
        tac=tac,
        units=loaded.units,
        fallback=Event.FALLBACK in _events(decision),
        events=_event_names(decision),
        previous_tac=finite(decision.last_tac[0]),
        working={name: finite(values[0]) for name, values in decision.trace.items()},
        data=[_series_used(data, key, last_data_year) for key in data.used],
        earlier_decisions=earlier,
        comparisons=comparisons,
        warnings=data.notes,
        tacs=dict(zip(years, decision.tacs[:, 0].tolist(), strict=True)) if tac is not None else {},
        assessment=assessment_of(decision),
        controls=_controls(decision),
        previous_efforts={
            str(key): np.asarray(value_of(decision.last_efforts, key, 1.0)).item()
            for key in decision.controls
            if key.kind == "effort"
        },
    )


def _candidate(study: Study, name: str) -> Candidate:
    usable = [name for name, each in study.procedures.items() if not each.perfect_information]
    if name not in study.procedures:
        raise InputError(f"there is no procedure '{name}'", suggest(name, usable), study.file)
    if name not in usable:
        cure = f"Choose one that works from data: {', '.join(usable)}" if usable else "Add one that uses data"
        raise InputError(f"{name} reads the true stock, which no real manager can see", cure, study.file)
    return study.procedures[name]


def _check_year(schedule: Schedule, year: int) -> None:
    first = schedule.first_decision_year
    last = schedule.last_historical_year + MOST_PROJECTED_YEARS
    if not first <= year <= last:
        cure = f"The study's first decision is for {first}. Choose it, or a later one before {last + 1}"
        raise InputError(f"there is no decision for {year}", cure, place="--year")
    if (years := schedule.years_governed(schedule.decision_for(year))).start != year:
        stands = "its TAC" if schedule.decision_years else "each TAC"
        cause = f"{stands} stands for {len(years)} years, so the decision for {years.start} covers {year}"
        raise InputError(cause, f"Choose {years.start} or {years.stop}", place="--year")


def _replay(
    candidate: Candidate, schedule: Schedule, data: RealData, set_tacs: Mapping[int, float],
    set_efforts: Mapping[int, Mapping[str, float]], year: int,
) -> tuple[Decision, list[EarlierDecision]]:  # fmt: skip
    first, schedule = schedule.first_decision_year, replace(schedule, last_year=year)
    agreed = {each: set_tacs.get(each, catch) for each, catch in schedule.agreed_catches.items()}
    schedule = replace(schedule, agreed_catches=agreed, last_tac=set_tacs.get(first - 1, schedule.last_tac))
    procedure = candidate.build()
    if len(data.study_model.model.settings.season_lengths) > 1:
        data.pace = ModelledPace(data, procedure.regulation, schedule, year)
    manager = Manager(procedure, schedule, data, np.arange(1))

    def decide(when: int) -> Decision:
        with blaming(candidate.document):
            decision = manager.decide(when)
        if Event.FALLBACK in (events := _events(decision)):
            causes = [text for event, text in _CAUSES.items() if event in events]
            causes += [f"it raised {error}" for error in decision.errors]
            lacking = ", ".join(name for name, values in decision.trace.items() if np.isnan(values[0]))
            data.note(
                f"The procedure gave no advice for {when}: {'; '.join(causes)}. "
                f"{f'There is no value for {lacking}. ' * bool(lacking)}"
                f"The study's fallback gives {in_words(finite(decision.tac[0]), _controls(decision))}."
            )
        return decision

    def adopt_efforts(when: int, for_one_year: Collection[str] = ()) -> None:
        for fleet, effort in set_efforts.get(when, {}).items():
            if not any(each == fleet or "" in (each, fleet) for each in for_one_year):
                manager.adopt_effort(effort, fleet)

    earlier = []
    adopt_efforts(first - 1)
    for when in schedule.decisions(year - 1):
        decision, adopted = decide(when), None
        # An effort that was raised to what had been used does not stand for the rest of the interval.
        raised = [key.fleet for key, value in decision.controls.items() if value > decision.later_controls[key]]
        for each in schedule.years_governed(when):
            if each in set_tacs:
                manager.adopt(each, adopted := set_tacs[each])
            adopt_efforts(each, raised if each == when else ())
        earlier.append(
            EarlierDecision(when, finite(decision.tac[0]), _event_names(decision), adopted, _controls(decision))
        )
    decision = decide(year)
    if data.pace and Event.ALREADY_CAUGHT in _events(decision):
        data.note("The fishing before the survey is that of the model's seasons. Check it against the real landings.")
    for caution in catch_beyond_the_tac({"the procedure": candidate}, ["the procedure"] * manager.has_read_catch):
        data.note(caution)
    return decision, earlier


def _note_efforts(
    data: RealData, decision: Decision, set_efforts: Mapping[int, Mapping[str, float]], year: int
) -> None:
    given = {fleet for when, by_fleet in set_efforts.items() if when < year for fleet in by_fleet if fleet}
    unused = sorted(given - {key.fleet for key in decision.controls if key.kind == "effort"})
    if unused and Event.FALLBACK not in _events(decision):
        data.note(
            f"The procedure's controls have no effort of their own for {listed(unused)}, so a rule for all fleets "
            "did not see what --efforts gives for them. Give one effort for all fleets."
        )
    later = _controls(replace(decision, controls=decision.later_controls))
    if len(decision.tacs) > 1 and later != _controls(decision):
        data.note(f"The effort already used binds only {year}. From {year + 1} the advice is {in_words(None, later)}.")


def _note_stale_series(data: RealData, last_data_year: int) -> None:
    settings = data.study_model.model.settings
    sampled = {("index", name): each for name, each in settings.indices.items()}
    sampled_too = {("composition", name): each for name, each in settings.compositions.items()}
    for key in data.used:
        last = data.last_year_of(key, last_data_year)
        years = [year for year in data.series[key].by_year if year <= last]
        design = sampled.get(key) or sampled_too.get(key) or settings.indices.get(key[1])
        if not (design and design.future and years):
            continue
        # Real data are the whole of a history, so the run had later values only in the projection.
        first = data.study_model.model.years.stop if design.data else 0
        later = range(max(max(years) + 1, first), last + 1)
        if any(design.is_due(year, anchor=max(years)) for year in later):
            flag = "composition" if key in sampled_too else "index"
            data.note(
                f"The {label(key)} ends in {max(years)}, but the procedure was tested with data up to "
                f"{last} for this decision. Give newer values with --{flag}."
            )


def _series_used(data: RealData, key: Key, last_data_year: int) -> SeriesUsed:
    held, model = data.series[key], data.study_model.model
    values = {
        year: [finite(count) for count in value] if np.ndim(value) else float(value)
        for year, value in sorted(held.by_year.items())
        if model.data.years.start <= year <= data.last_year_of(key, last_data_year)
    }
    bins = composition_bins(model, key[1]).tolist() if key[0] == "composition" else None
    return SeriesUsed(*key, held.origins, values, bins)


def _controls(decision: Decision) -> dict[str, float]:
    """Those that restrict anything, and the TAC that each stated share gives."""
    found = {}
    for key, (value,) in decision.controls.items():
        is_own = key.fleet and key._replace(fleet="") in decision.controls  # it may lift that of all fleets
        if np.isfinite(value) and (is_own or value != KINDS[key.kind].unset):
            found[str(key)] = float(value)
            if kind := {"share": "tac", "area_shares": "area_tacs"}.get(key.kind):
                found[str(key._replace(kind=kind))] = float(value * decision.tac[0])
    return found


def _events(decision: Decision) -> Event:
    return Event(int(decision.events[0]))


def _event_names(decision: Decision) -> list[str]:
    return [str(event.name).lower() for event in _events(decision)]
