"""`mse check`: validates a study or a model, and says what was read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.commands.stress.settings import read_sweep
from mse.commands.tune.settings import read_goal
from mse.errors import warn
from mse.files.cache import set_up_jax
from mse.files.display import counted, format_number, listed, printable, with_units
from mse.simulation.cautions import (
    Trial,
    equilibrium_faults,
    index_fits,
    model_cautions,
    procedure_cautions,
    weighting_in_words,
)
from mse.simulation.closed_loop import run_loop
from mse.simulation.preparation import Prepared, first_replicates
from mse.simulation.simulator import Simulator
from mse.simulation.workers import Workers
from mse.statistics import evaluate
from mse.statistics.cautions import merged
from mse.statistics.cautions.management import FAULTS
from mse.study.documents.from_python import Given, read_given
from mse.study.model_files.loading import LoadedModel, blaming, load_model
from mse.study.study import Study, load_study
from mse.study.timing import timing_in_words
from operating_models.compiling import CHUNK, to_numpy
from operating_models.futures.future import Future
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.replicates import OperatingModel
from operating_models.observation.calibration import index_jumps
from operating_models.parameters.vector import EFFORT_NOISE
from operating_models.settings.model_file import ModelSettings, Scenario
from operating_models.settings.values import Distribution, Estimated
from procedures import Event

_TRIAL_REPLICATES = 12
_COUNTED = {"dead": "landings and dead discards", "landings": "landings", "caught": "all that is caught"}
_MOST_TRIALS = 100  # pairs of an operating model and a procedure


def check(study_or_model: Given) -> str:
    """Raise `InputError` if a study or model cannot be used, and otherwise describe it. Nothing is fitted."""
    table, _ = read_given(study_or_model, "studies", "models")
    set_up_jax()
    is_study = {"operating_models", "procedures", "management"} & set(table)
    lines = _study(study_or_model) if is_study else _model_file(study_or_model)
    return "\n".join(map(printable, lines))


def _study(name: Given) -> Iterator[str]:
    study = load_study(name)
    schedule, settings, years = study.schedule, study.settings, study.years
    files: dict[str, list[str]] = {}
    prepared = Prepared(notes=procedure_cautions(study))
    yield f"{settings.title or study.source}: the study is valid."
    yield f"  {counted(settings.replicates, 'replicate')} of {years[0]}-{years[-1]}, seed {settings.seed}."
    yield f"  {timing_in_words(schedule)}"
    for label, each in study.models.items():
        yield ""
        yield f"Operating model {label} ({each.membership.model_set} set, weight {each.membership.model_weight:g})"
        future = None if each.model.needs_fit else first_replicates(study, each)
        yield from _model(each, future)
        if future is None:
            prepared.notes.extend(model_cautions(Trial(label, each.model)))
        else:
            prepared.add(label, OperatingModel(each.model, each.scenario), future, study)
        for change in each.scenario.changes:
            yield f"  Change: {change.model_dump(exclude_none=True)}".replace("'", "")
        files |= each.description
    warn(*merged(prepared.notes, list(study.models)))
    _rehearse(study)
    trial = _try_briefly(study, prepared)
    yield from ("", "Procedures")
    for label, candidate in study.procedures.items():
        yield f"  {label}{' (perfect information)' * candidate.perfect_information}: {candidate.description}"
    yield from ("", f"Statistics: {', '.join(study.evaluation.entries)}")
    yield trial
    if settings.tune is not None:
        yield f"Tuning: {read_goal(study).in_words}."
    if settings.stress is not None:
        yield f"Stress test: {read_sweep(study).in_words}."
    yield from _files(files)


def _try_briefly(study: Study, prepared: Prepared) -> str:
    """Warns as a run would, from a few futures, and says what was tried."""
    procedures = dict(list(study.procedures.items())[:_MOST_TRIALS])
    models = dict(list(prepared.operating_models.items())[: _MOST_TRIALS // len(procedures)])
    if not models:
        return "No procedure was tried, since the operating models must first be fitted. `mse run` may warn of more."
    settings = study.settings.model_copy(update={"replicates": min(_TRIAL_REPLICATES, study.settings.replicates)})
    pooled = {"model_set": "reference"}  # the reference set itself may be waiting for a fit
    members = {
        n: replace(study.models[n], membership=study.models[n].membership.model_copy(update=pooled)) for n in models
    }
    evaluation = study.evaluation.model_copy(update={"statistics": study.evaluation.entries, "objectives": []})
    brief = replace(study, settings=settings, models=members, procedures=procedures, evaluation=evaluation)
    dataset = Simulator(replace(prepared, operating_models=models, notes=[]), Workers()).simulate(brief)
    found = evaluate(prepared.with_history(dataset), evaluation, study.folder).cautions_by_kind
    found.pop("few_replicates", None)
    trial = counted(settings.replicates, "trial future")
    warn(*(f"From {trial}: {caution}" for cautions in found.values() for caution in cautions))
    is_whole = (len(models), len(procedures)) == (len(study.models), len(study.procedures))
    return (
        f"Tried {counted(len(procedures), 'procedure')} in {counted(len(models), 'operating model')}, on {trial}."
        + " `mse run` may warn of more." * (not is_whole)
    )


def _rehearse(study: Study) -> None:
    """Tries users' own functions on a few futures, and again on fewer, which must change nothing."""
    own = {name: candidate for name, candidate in study.procedures.items() if candidate.code}
    model = next((each for each in study.models.values() if not each.model.needs_fit), None)
    if not own or model is None:
        return
    worlds = [Monitoring(first_replicates(study, model, count)) for count in (6, 3)]
    for name, candidate in own.items():
        more, fewer = (run_loop(world, candidate, study.schedule, detailed=False) for world in worlds)
        advice = [each for each in fewer if each == "tac" or each.startswith("advised_")]
        if not all(np.allclose(more[n][: len(fewer[n])], fewer[n], rtol=1e-9, atol=0, equal_nan=True) for n in advice):
            doubt = "changes with the other replicates, or from run to run. Look for a missing axis=, or for np.random"
            warn(f"A replicate's advice under {name} {doubt}.")
        for event, what in FAULTS.items():
            years = np.flatnonzero((more["events"] & Event[event.upper()].value).any(0))
            if len(years):
                errors = f": {more['errors'][0]}" if event == "procedure_error" else ""
                text = f"In a few trial futures, {name} {what}, first in {study.years[years[0]]}{errors}."
                warn(text)


def _model_file(name: Given) -> Iterator[str]:
    loaded, future = load_model(name), None
    if not loaded.model.needs_fit:
        with blaming(loaded.document):
            future = Future(OperatingModel(loaded.model, Scenario()), range(CHUNK), loaded.model.years.stop, 1, 1)
    yield f"{loaded.name}: the model is valid."
    yield from _model(loaded, future)
    warn(*model_cautions(Trial(loaded.name, loaded.model, future)), *equilibrium_faults(loaded.name, future))
    yield from _files(loaded.description)


def _model(loaded: LoadedModel, future: Future | None) -> Iterator[str]:
    model, settings = loaded.model, loaded.model.settings
    yield f"  Years {model.years[0]}-{model.years[-1]}, ages {settings.first_age}-{settings.last_age}+."
    totals = np.median(future.past.fleet_catch.sum(0), -1) if future and model.data.effort else model.data.catch.sum(0)
    yield from _structure(settings)
    shares = model.shares[:, 0]
    if future and not model.states_shares:  # with discards, the file may not count what the TAC does
        shares = np.median(np.sum(to_numpy(future.timeline.conditions(future.years.start).shares), (0, 1)), -1)
    for name, total, share in zip(settings.fleets, totals, shares, strict=True):
        part = "its relative F sets its part" if model.structure.by_relative_f else f"{share:.1%}"
        yield f"  Fleet {name}: past catch {with_units(format_number(total), loaded.units)}; {part} of the TAC."
    for name, index in settings.indices.items():
        real = model.data.indices.get(name)
        past = "simulated history" if real is None else counted(int((~np.isnan(real.values)).sum()), "real value")
        yield f"  Index {name}: {past}; {'simulated in the projection' if index.future else 'ended'}."
    for name, counts in model.data.compositions.items():
        yield f"  Composition {name}: {counted(int((~np.isnan(counts)).any(1).sum()), 'sampled year')}."
    names = (model.layout.slots[number].name for number in model.layout.of_kind(Distribution))
    if drawn := dict.fromkeys(EFFORT_NOISE if name.startswith(EFFORT_NOISE) else name for name in names):
        yield f"  Drawn for each replicate: {', '.join(drawn)}."
    if future is None:
        yield f"  To be fitted: {counted(len(model.layout.of_kind(Estimated)), 'parameter')}."
        return
    if settings.conditioning:
        yield f"  {weighting_in_words(model, future.streams.seed)}."
    for name, catchability, sd, _ in index_fits(future):
        yield f"  The real values of {name} give a catchability of {catchability:.3g} and a log-scale sd of {sd:.2g}."
    for jump in index_jumps(model, future.past.indices):
        yield (
            f"  The projection gives {jump.label} a log-scale sd of {jump.sd:.2g}, and starts it at "
            f"{jump.factor:.0%} of the level of its last real values."
        )
    last = model.years[-1] - future.timeline.years.start
    points = {name: format_number(np.median(values[last])) for name, values in future.timeline.msy._asdict().items()}
    yield (
        f"  {f'Medians of {len(future.replicates)} replicates. ' * model.has_draws}SSB in {model.years[-1]} "
        f"{format_number(np.median(future.past.spawning_biomass[-1]))}, B0 {points['b0']}, "
        f"SSBmsy {points['bmsy']}, MSY {points['msy']}, Fmsy {points['fmsy']}."
    )


def _structure(settings: ModelSettings) -> Iterator[str]:
    """What a simple stock does not have."""
    if len(lengths := settings.season_lengths) > 1:
        months = ", ".join(f"{12 * length:.3g}" for length in lengths)
        yield f"  Seasons of {months} months{', in which ages are counted' * settings.ages_in_seasons}."
    if settings.areas:
        yield f"  Areas {listed(list(settings.areas))}, with {counted(len(settings.movement), 'movement')}."
    if settings.groups:
        yield f"  Growth groups {listed(list(settings.groups), 6)}."
    if settings.sex_change:
        yield f"  Some fish become {settings.sex_change.to}."
    if settings.has_discards:
        catch = settings.catch
        yield (
            f"  There are discards. The history counts {_COUNTED[catch.counts]}, a TAC counts "
            f"{_COUNTED[catch.tac_counts]}, and procedures see {_COUNTED[catch.observed]}."
        )
    if settings.f_ages:
        yield f"  F is the mean over ages {settings.f_ages[0]}-{settings.f_ages[1]}."
    if settings.initial.fished_by:
        yield f"  The first year is already fished, as initial.{settings.initial.fished_by} says."
    if settings.catch.effort:
        yield "  Effort drives the history, so each replicate has past catches of its own."


def _files(descriptions: dict[str, list[str]]) -> Iterator[str]:
    for file, lines in descriptions.items():
        yield from ("", file)
        yield from (f"  {line}" for line in lines)
