"""One procedure managing one block of replicates."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from mse.simulation.breakdown import fates_and_areas
from mse.simulation.enforcement import IN_FULL, Enforcement, Record
from mse.simulation.fleet_results import fleet_results
from mse.simulation.simulated_data import SimulatedData
from mse.study.candidate import Candidate, blaming
from mse.study.true_f import own_schedule
from operating_models.compiling import to_numpy
from operating_models.futures.future import Future
from operating_models.futures.history import SHORTFALL_TOLERANCE
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.projection import Projection
from procedures import Decision, Event, Manager, Schedule
from procedures.age_structured.forecast import Stock
from procedures.series import in_years, ordered_sum

Arrays = dict[str, np.ndarray]


def run_loop(
    monitoring: Monitoring,
    candidate: Candidate,
    schedule: Schedule,
    *,
    detailed: bool,
    tracked: Collection[str] = (),
    each_year: Callable[[float], None] = lambda done: None,
) -> Arrays:
    """The outcome, as arrays (replicate, year). In each year y, in this order:

    1. If y is a decision year, the procedure sees the data up to y - data_lag, or to a series' own lag. A survey
       of y itself sees the stock under a provisional TAC. The advice, after the procedure's limits or the study's
       fallback, is the TAC and any other controls of y and of each year until the next decision.
    2. The fleets aim at the TAC, with any banking or borrowing, times the implementation error; or at exactly
       the agreed catch. Size limits and closures apply first, and a limit on effort last.
    3. Recruits join, by default on 1 January, from the spawning biomass of `first_age` years before.
    4. Fishing and natural mortality act together all year, or season by season. A catch that the largest F
       cannot take is a shortfall; the TAC stands.
    5. Spawning and each survey happen at their own time of year.
    6. The survivors grow a year older, change sex and move. The year's data become available to later decisions.
    """
    if candidate.perfect_information:
        schedule = own_schedule(candidate.document.table, schedule)
    future, projection = monitoring.future, Projection(monitoring, tuple(schedule.agreed_catches.values()))
    procedure, count = candidate.build(projection), len(future.replicates)
    enforcement = Enforcement(future, procedure.regulation)
    source = SimulatedData(projection, enforcement)
    manager = Manager(procedure, schedule, source, np.array(future.replicates))
    tac, aim = np.empty((2, len(future.years), count))
    events = np.zeros(tac.shape, np.uint16)
    decisions: dict[int, Decision] = {}
    survivors_ratio = np.full(tac.shape, np.nan) if detailed and candidate.forecasts else None
    governed: dict[int, Record] = {}  # in the years that have more than one TAC
    controls, in_full = procedure.regulation.at_first(count).in_force, IN_FULL in tracked

    for row, year in enumerate(future.years):
        if year < schedule.first_decision_year:  # the projection has lived through these already
            tac[row] = aim[row] = schedule.agreed_catches[year]
            continue
        if not (ahead := year - schedule.decision_for(year)):
            if candidate.perfect_information and not enforcement.is_one_tac:
                projection.standing = enforcement.regime(controls)
            with blaming(candidate.document):
                decision = manager.decide(year)
            if survivors_ratio is not None and decision.estimate and decision.estimate.forecast:
                survivors_ratio[row] = _over_true_survivors(decision.estimate.forecast.stock, projection)
            # Only the last estimate is worth its memory.
            decisions[row] = decision if decision.estimate is None else replace(decision, estimate=None)
            if len(decisions) == 1:
                _refuse_broken(candidate, decision, future)
            events[row] = decision.events
        tac[row] = decision.tacs[ahead]
        aim[row] = decision.aims[ahead] * future.implementation_factors[row]
        controls = decision.later_controls if ahead else decision.controls
        projection.advance(enforcement.aim(year, decision.aims[ahead], controls))
        if not enforcement.is_one_tac:
            governed[row] = governed[row - 1] if ahead > 1 else enforcement.record(controls, tac[row], in_full=in_full)
        each_year((row + 1) / len(future.years))

    def stacked(name: str) -> np.ndarray:
        return np.array([getattr(year, name) for year in projection.years])[..., :count]

    fleet_catch = stacked("fleet_catch")
    catch = fleet_catch.sum(1)
    outside, hindered, advised = _under_controls(projection, governed, fleet_catch)
    is_taken = np.abs(catch - outside - aim) <= SHORTFALL_TOLERANCE * (aim + outside)
    catch = np.where(is_taken, aim + outside, catch)  # so that rounding cannot make a constant catch vary
    is_short = ~is_taken & ~np.isnan(aim)
    events |= Event.SHORTFALL.where(is_short) | (hindered & ~Event.HELD_BACK.where(~is_short))
    outcome = {name: stacked(name).T for name in ("spawning_biomass", "total_biomass", "recruitment")}
    outcome |= {
        "catch": catch.T,
        "tac": tac.T,
        "fishing_mortality": stacked("fishing_mortality").T,
        "events": events.T,
    }
    outcome |= fates_and_areas(projection.years, count) | advised
    if tracked:
        outcome |= fleet_results(projection, tracked)
    outcome["reads_catch"] = np.array(manager.has_read_catch)
    if candidate.forecasts:
        outcome |= _assessed(decisions, decision, future, schedule, detailed)
    if survivors_ratio is not None:
        outcome["survivors_ratio"] = survivors_ratio.T
    outcome["errors"] = np.array(sorted({text for each in decisions.values() for text in each.errors})[:5], str)
    outcome["ignores_its_future"] = np.array(bool(candidate.code) and _ignores_its_future(outcome, decisions))
    if detailed:
        outcome |= _details(source, candidate, future, decisions, fleet_catch)
    return {name: np.ascontiguousarray(values) for name, values in outcome.items()}


def _under_controls(
    projection: Projection, governed: dict[int, Record], fleet_catch: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Arrays]:
    """The catch of the fleets outside the TAC and the events, each (year, replicate), and the controls as advised."""
    years, _, count = fleet_catch.shape
    outside, events = np.zeros((years, count)), np.zeros((years, count), np.uint16)
    advised: Arrays = {}
    for row, (under_tac, as_advised) in governed.items():
        hindrances = to_numpy(projection.hindrances[projection.future.years[row]])
        outside[row] = (fleet_catch[row] * ~under_tac[:, :count]).sum(0)
        events[row] = Event.HELD_BACK.where(hindrances.held_back[:count])
        events[row] |= Event.EFFORT_NOT_USED.where(hindrances.effort_not_used[:count])
        for name, values in as_advised.items():
            if name not in advised:
                advised[name] = np.full((count, years, *values.shape[1:]), np.nan)
            advised[name][:, row] = values
    return outside, events, advised


def _assessed(
    decisions: dict[int, Decision], last: Decision, future: Future, schedule: Schedule, detailed: bool
) -> Arrays:
    years = np.array(future.years)
    estimated = np.full((len(future.replicates), len(years)), np.nan)
    for row, decision in decisions.items():
        if row >= schedule.data_lag:
            estimated[:, row - schedule.data_lag] = decision.trace.get("assessed_spawning_biomass", np.nan)
    if not detailed:
        return {"estimated_spawning_biomass": estimated}
    last_fit = np.full(estimated.shape, np.nan)
    if last.estimate and last.estimate.forecast:
        series = last.estimate.forecast.stock.spawning_biomass
        last_fit = in_years(series.window(), series.years, years).T
    return {"estimated_spawning_biomass": estimated, "last_assessment": last_fit}


def _over_true_survivors(stock: Stock, projection: Projection) -> np.ndarray:
    """Estimated over true survivors of T + 1, (replicate,). Each fish counts by the assessment's spawning weight."""
    ages, weight = np.unique(projection.future.model.ages), stock.spawning_weight.T
    youngest = max(ages[0], stock.ages[0])  # recruits, to one or the other
    as_assessed = np.minimum(np.searchsorted(stock.ages, ages), len(stock.ages) - 1)
    true = ordered_sum((projection.survivors(stock.year + 1) * weight[as_assessed])[ages > youngest])
    return ordered_sum((stock.survivors.T * weight)[stock.ages > youngest]) / np.where(true > 0, true, np.nan)


def _ignores_its_future(outcome: Arrays, decisions: dict[int, Decision]) -> bool:
    """A TAC that moves, and moves alike in futures that differ, was averaged over the wrong axis."""
    moves = not np.isnan(outcome["tac"]).any() and len({float(each.tac[0]) for each in decisions.values()}) > 2
    return bool(moves and (outcome["tac"] == outcome["tac"][0]).all() and np.ptp(outcome["recruitment"][:, -1]) > 0)


def _refuse_broken(candidate: Candidate, first: Decision, future: Future) -> None:
    """An error in every replicate at the very first decision is a fault in the code, not bad luck."""
    raised = first.events & np.uint16(Event.PROCEDURE_ERROR)
    if future.replicates.start == 0 and len(raised) > 1 and raised.all():
        cause = f"it failed in every replicate at the first decision, with {first.errors[0]}"
        raise candidate.document.error((), cause, "Correct the function")


def _details(
    source: SimulatedData,
    candidate: Candidate,
    future: Future,
    decisions: dict[int, Decision],
    fleet_catch: np.ndarray,
) -> Arrays:
    years, last_year = len(future.years), future.years[-1]
    details = {"observed_catch": source.catch(last_year).values[:, -years:]}
    for name in candidate.available.indices:
        details[f"observed_index/{name}"] = source.index(name, last_year).values[:, -years:]
    for number, name in enumerate(future.model.settings.fleets):
        details[f"fleet_catch/{name}"] = fleet_catch[:, number].T
    for row, decision in decisions.items():
        for name, values in decision.trace.items():
            if f"trace/{name}" not in details:
                details[f"trace/{name}"] = np.full((len(future.replicates), years), np.nan)
            details[f"trace/{name}"][:, row] = values
    return details
