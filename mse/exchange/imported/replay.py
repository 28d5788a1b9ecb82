"""Runs the imported model through our own dynamics, and measures it against the assessment."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from mse.exchange.description import Assessment, Index
from mse.simulation.cache import set_up_jax
from operating_models.compiling import Array, compiled, to_numpy
from operating_models.futures import history
from operating_models.futures.depletion import values_of_draws
from operating_models.parameters.biology import Biology
from operating_models.parameters.conditions import conditions_of, historical_conditions
from operating_models.parameters.model import Model
from operating_models.population.dynamics import State, Year, advance_year
from operating_models.population.recruitment import expected_recruits
from operating_models.population.reference_points import Equilibrium, Msy
from operating_models.population.structure import Conditions

HISTORY_TOLERANCE = 0.01
INDEX_TOLERANCE = 0.05
BENCHMARK_TOLERANCE = 0.03
_PROXY_SPR = 0.35


class Comparison(NamedTuple):
    """For a series, the values in the year in which the two differ most."""

    quantity: str
    year: int | None
    assessment: float
    ours: float
    tolerance: float
    cause: str | None = None  # of any difference, where one is known

    @property
    def difference(self) -> float:
        return self.ours / self.assessment - 1

    @property
    def agrees(self) -> bool:
        return abs(self.difference) <= self.tolerance


@dataclass(frozen=True)
class Replay:
    """Where the source has draws and no point estimate, these are medians of the draws."""

    years: Year  # each array has a leading year axis, and no replicate axis
    series: dict[str, np.ndarray]  # the columns of time_series.csv, with any year after the last catch
    indices: dict[str, np.ndarray]  # (year,) on the scale of the data
    msy: Msy  # under the projection's conditions
    f_proxy: float  # that leaves 35% of the unfished spawners per recruit
    curve: tuple[np.ndarray, np.ndarray]  # spawning biomass, and the projection's expected recruits at each
    comparisons: list[Comparison]


def _conditions(model: Model, values: Array, year: int) -> Conditions:
    def of_one(own: Array) -> Conditions:
        return conditions_of(Biology(model, own, model.layout.period_of(year)))

    return jax.vmap(of_one, -1, -1)(values)


@compiled(static=1, large=True)
def _history(model: Model, values: Array) -> tuple[history.History, Array]:
    """And dynamic B0, (year, area, replicate)."""
    conditions = historical_conditions(model, values)
    past = history.reconstruct(model, values, conditions)
    return past, history.unfished_twin(model, values, conditions, past)[1]


@compiled(static=2, large=True)
def _equilibria(model: Model, year: int, values: Array, past: Year, spr: Array, spawners: Array) -> tuple[Any, ...]:
    """In `year`: MSY; the F at each SPR; the spawning biomass and yield at the first; and the curve's recruits."""
    conditions = history.with_recent_f(model, _conditions(model, values, year), past)
    equilibrium = Equilibrium(model.structure, conditions)
    f = jax.lax.map(equilibrium.f_at_spr, spr)
    recruits = expected_recruits(model.structure.recruitment_curve, conditions, spawners[:, None])
    return equilibrium.msy(), f, equilibrium.at(f[0]), recruits


@compiled(static=1, large=True)
def _year_after(model: Model, values: Array, state: State, f: Array) -> Year:
    """The projection's first year, with the recruits that are given and the source's F, (fleet,)."""
    conditions = _conditions(model, values, model.years.stop)
    recruits = history.of_draws(model, values, model.spawned_recruits[-1])
    luck = history.given_luck(recruits, conditions.recruit_shares, np.ones((1, 1)))
    return advance_year(model.structure, conditions, state, luck, f[None, None, :, None])[1]


def _middle(arrays: Any) -> Any:
    return jax.tree.map(lambda values: np.median(values, axis=-1), to_numpy(arrays))


def replay(assessment: Assessment, model: Model) -> Replay:
    set_up_jax()
    benchmarks, draws, calendar = assessment.benchmarks, assessment.draws, np.array(assessment.years)
    values, theirs = model.central_values[:, None], assessment.spawning_biomass[:, None]
    catches = np.stack([fleet.catch for fleet in assessment.fleets], axis=1)[..., None]
    if draws and not draws.has_point_estimate and draws.spawning_biomass is not None and draws.catch is not None:
        values = values_of_draws(model, np.arange(draws.count) + 1)
        theirs, catches = draws.spawning_biomass.T, draws.catch.sum(2).transpose(1, 2, 0)
    past, dynamic_b0 = to_numpy(_history(model, values))
    spr = np.array([benchmarks.spr_at_msy if benchmarks else 1.0, _PROXY_SPR])
    spawners = np.linspace(0, 1.1 * np.median(theirs, axis=1).max(), 200)
    msy, f, at_spr, recruits = _middle(
        _equilibria(model, assessment.projection_year, values, past.years, spr, spawners)
    )
    years: Year = _middle(past.years)

    series = _columns(calendar, past.years) | {"dynamic_b0": _middle(dynamic_b0.sum(1))}
    series["assessment_spawning_biomass"] = np.median(theirs, axis=1)
    for name in ("total_biomass", "reported_catch"):
        if (given := getattr(assessment, name)) is not None:
            series[name if name == "reported_catch" else f"assessment_{name}"] = given
    if (after := assessment.next_year) and after.spawning_biomass > 0 and values.shape[1] == 1:
        year = to_numpy(_year_after(model, values, past.state, np.nan_to_num(after.f)))
        last = _columns(np.array([model.years.stop]), jax.tree.map(lambda array: array[None], year))
        last = {name: last[name] for name in ("year", "spawning_biomass", "total_biomass", "recruitment")}
        last["assessment_spawning_biomass"] = np.array([after.spawning_biomass])
        series = {name: np.append(column, last.get(name, np.nan)) for name, column in series.items()}

    spawning = (theirs, past.years.spawning_biomass)
    if len(series["year"]) > len(calendar):
        spawning = (series["assessment_spawning_biomass"], series["spawning_biomass"])
    comparisons = [_worst("Spawning biomass", series["year"], *spawning)]
    if assessment.total_biomass is not None:
        comparisons.append(_worst("Total biomass", calendar, assessment.total_biomass, years.total_biomass))
    for n, fleet in enumerate(assessment.fleets):
        if catches[:, n].any():
            comparisons.append(_worst(f"Catch of {fleet.name}", calendar, catches[:, n], past.years.fleet_catch[:, n]))
    indices = {}
    for index in assessment.indices:
        indices[index.name], ours = _index(index, model, np.asarray(years.indices))
        if index.fitted_by_source:
            trend = _worst(f"Trend of index {index.name}", index.years, index.fitted, ours)
            comparisons.append(trend._replace(tolerance=INDEX_TOLERANCE))
    if not assessment.gives_every_number and values.shape[1] == 1:
        comparisons.append(_numbers_at_age(assessment, model, years))
    if benchmarks:
        # Where the assessment's "MSY" is a proxy, the like figure is our equilibrium at the same SPR.
        bmsy, catch = at_spr[:2] if benchmarks.proxy else (msy.bmsy, msy.msy)
        name = "the MSY proxy" if benchmarks.proxy else "MSY"
        comparisons += [
            Comparison(quantity, None, theirs, float(ours), BENCHMARK_TOLERANCE, benchmarks.differs_because)
            for quantity, theirs, ours in (
                ("MSY (peak of the yield curve)", benchmarks.peak_yield, msy.msy),
                ("Unfished spawning biomass", benchmarks.unfished_biomass, msy.b0),
                (f"Spawning biomass at {name}", benchmarks.bmsy, bmsy),
                (f"Yield at {name}" if benchmarks.proxy else name, benchmarks.msy, catch),
            )
            if theirs is not None
        ]
    return Replay(years, series, indices, msy, float(f[1]), (spawners, recruits), comparisons)


def _columns(calendar: np.ndarray, years: Year) -> dict[str, np.ndarray]:
    columns = {name: getattr(years, name) for name in ("spawning_biomass", "total_biomass", "recruitment")}
    columns |= {"catch": years.fleet_catch.sum(1), "fishing_mortality": years.fishing_mortality}
    if years.fates is not None:
        columns |= {name: getattr(years.fates, name).sum((1, 2)) for name in ("landings", "discards")}
    return {"year": calendar} | {name: _middle(values) for name, values in columns.items()}


def _index(index: Index, model: Model, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the model's indices, (year, row): ours in every year on the scale of the data, and in the years of the
    source's fit on the scale of that. Each age of a survey has its own catchability."""
    at_age, rows = index.at_age, index.years - model.years.start
    ours = expected[:, [model.index_rows.index((index.name, age)) for age in (at_age.ages if at_age else [None])]]
    observed, fitted = (at_age.observed, at_age.fitted) if at_age else (index.observed[:, None], index.fitted[:, None])
    seen = np.where(np.isnan(observed), np.nan, ours[rows])
    scale = np.exp(np.nanmean(np.log(observed / seen), axis=0)) if index.has_one_catchability else 1.0
    return (ours * scale).sum(1), np.nansum(seen * np.exp(np.nanmean(np.log(fitted / seen), axis=0)), axis=1)


def _numbers_at_age(assessment: Assessment, model: Model, years: Year) -> Comparison:
    """On 1 January, in the area, group and age that differ most. Recruits are given, and so are no test."""
    structure, names = assessment.structure, list(model.settings.groups)
    groups = [names.index(one.growth_group) if one.growth_group else 0 for one in structure.groups]
    sexes = [int(one.sex == "male") for one in structure.groups]
    ours = np.reshape(years.numbers, (-1, *model.structure.shape))[:, :, groups, sexes][:, :, ~structure.is_recruit]
    theirs = assessment.numbers[:, :, ~structure.is_recruit]
    return _worst(
        "Numbers at age", np.array(assessment.years), np.where(theirs > 1e-12 * theirs.max(), theirs, 0), ours
    )


def _worst(quantity: str, years: np.ndarray, theirs: Array, ours: Array) -> Comparison:
    """`theirs` and `ours` have a leading year axis, and any others."""
    theirs, ours = np.broadcast_arrays(theirs, ours)
    error = np.abs(np.nan_to_num(ours, nan=np.inf) / np.where(theirs > 0, theirs, np.nan) - 1)
    worst = np.unravel_index(np.nanargmax(error), error.shape)
    return Comparison(quantity, int(years[worst[0]]), float(theirs[worst]), float(ours[worst]), HISTORY_TOLERANCE)
