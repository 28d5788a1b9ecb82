"""Runs the imported model through our own dynamics, and measures it against the assessment."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from mse.exchange.description import Assessment, Index
from mse.files.cache import set_up_jax
from operating_models.compiling import CHUNK, Array, compiled, in_chunks, to_numpy
from operating_models.futures import history
from operating_models.futures.depletion import conditioned_values, values_of_draws
from operating_models.futures.timeline import Timeline
from operating_models.parameters.model import Model
from operating_models.population.dynamics import State, Year, advance_year
from operating_models.population.recruitment import expected_recruits
from operating_models.population.reference_points import Equilibrium, Msy
from operating_models.population.structure import Conditions, Structure
from operating_models.random_streams import Streams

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
    f_proxy: float | None  # for an ICES stock: the F that leaves 35% of the unfished spawners per recruit
    curve: tuple[np.ndarray, np.ndarray]  # spawning biomass, and the projection's expected recruits at each
    comparisons: list[Comparison]


@compiled(static=1, brief=True)
def _at_f(structure: Structure, f: Array, conditions: Conditions) -> tuple[Array, Array, Array]:
    return Equilibrium(structure, conditions).at(f)


@compiled(static=1, brief=True)
def _on_curve(form: str, spawners: Array, conditions: Conditions) -> Array:
    return expected_recruits(form, conditions, spawners[:, None])


@compiled(static=1, brief=True)
def _year_after(model: Model, conditions: Conditions, state: State, f: Array, values: Array) -> Year:
    """The projection's first year, with the recruits that are given and the source's F, (fleet,)."""
    recruits = history.of_draws(model, values, model.spawned_recruits[-1])
    luck = history.given_luck(recruits, conditions.recruit_shares, np.ones((1, 1)))
    return advance_year(model.structure, conditions, state, luck, f[None, None, :, None])[1]


def _middle(arrays: Any) -> Any:
    return jax.tree.map(lambda values: np.median(values, axis=-1), to_numpy(arrays))


def drawn_histories(model: Model) -> tuple[dict[str, np.ndarray], Year]:
    """Of a model whose replicates each draw their own: the medians, and the years of the first few replicates."""
    set_up_jax()
    values, _ = conditioned_values(model, Streams(1, 0, CHUNK, model.years.stop))
    years = to_numpy(history.replay(model, values))[0].years
    return _columns(np.array(model.years), years), years


def replay(assessment: Assessment, model: Model) -> Replay:
    set_up_jax()
    benchmarks, draws, calendar = assessment.benchmarks, assessment.draws, np.array(assessment.years)
    values, theirs = model.central_values[:, None], assessment.spawning_biomass[:, None]
    catches = np.stack([fleet.catch for fleet in assessment.fleets], axis=1)[..., None]
    if draws and not draws.has_point_estimate and draws.spawning_biomass is not None and draws.catch is not None:
        values = values_of_draws(model, np.arange(draws.count) + 1)
        theirs, catches = draws.spawning_biomass.T, draws.catch.sum(2).transpose(1, 2, 0)
    # As a run computes them, which then finds them compiled.
    count, last_year = values.shape[1], assessment.projection_year
    past, _, dynamic_b0 = in_chunks(partial(history.replay, model), 1 if count == 1 else CHUNK, values)
    ahead = Timeline(
        model, values, (), range(model.years.stop, last_year + 1), Streams(0, 0, count, model.years.stop),
        shared=count == 1, width=count, relative_f=history.recent_f(model, past.years),
    )  # fmt: skip
    msy, conditions = _middle(ahead.static_msy), ahead.conditions(last_year)
    spawners = np.linspace(0, 1.1 * np.median(theirs, axis=1).max(), 200)
    recruits = _middle(_on_curve(model.structure.recruitment_curve, spawners, conditions))
    years: Year = _middle(past.years)

    series = _columns(calendar, past.years) | {"dynamic_b0": _middle(dynamic_b0.sum(1))}
    series["assessment_spawning_biomass"] = np.median(theirs, axis=1)
    for name in ("total_biomass", "reported_catch"):
        if (given := getattr(assessment, name)) is not None:
            series[name if name == "reported_catch" else f"assessment_{name}"] = given
    if (after := assessment.next_year) and after.spawning_biomass > 0 and count == 1:
        year = to_numpy(
            _year_after(model, ahead.conditions(model.years.stop), past.state, np.nan_to_num(after.f), values)
        )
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
            label = "Catch" if fleet.name == "catch" else f"Catch of {fleet.name}"
            comparisons.append(_worst(label, calendar, catches[:, n], past.years.fleet_catch[:, n]))
    indices = {}
    for index in assessment.indices:
        indices[index.name], ours = _index(index, model, np.asarray(years.indices))
        if index.fitted_by_source:
            trend = _worst(f"Trend of index {index.name}", index.years, index.fitted, ours)
            comparisons.append(trend._replace(tolerance=INDEX_TOLERANCE))
    if not assessment.gives_every_number and count == 1:
        comparisons.append(_numbers_at_age(assessment, model, years))
    if benchmarks:
        # Where the assessment's "MSY" is a proxy, the like figure is our equilibrium at the same SPR.
        bmsy, catch = msy.bmsy, msy.msy
        if benchmarks.proxy:
            bmsy, catch, _ = _middle(_at_f(model.structure, ahead.f_at_spr(benchmarks.spr_at_msy)[-1], conditions))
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
    f_proxy = float(np.median(ahead.f_at_spr(_PROXY_SPR)[-1])) if assessment.follows_ices else None
    return Replay(years, series, indices, msy, f_proxy, (spawners, recruits), comparisons)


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
