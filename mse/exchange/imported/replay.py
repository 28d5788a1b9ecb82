"""Runs the imported model through our own dynamics, and measures it against the assessment."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np

from mse.exchange.description import Assessment
from mse.simulation.cache import set_up_jax
from operating_models.compiling import Array, compiled, take, to_numpy
from operating_models.futures import history
from operating_models.observation.calibration import calibrate
from operating_models.parameters.biology import Biology
from operating_models.parameters.conditions import conditions_of
from operating_models.parameters.model import Model
from operating_models.population.dynamics import Year
from operating_models.population.recruitment import expected_recruits
from operating_models.population.reference_points import Equilibrium, Msy

HISTORY_TOLERANCE = 0.01
INDEX_TOLERANCE = 0.05
BENCHMARK_TOLERANCE = 0.03


class Comparison(NamedTuple):
    """For a series, the values in the year in which the two differ most."""

    quantity: str
    year: int | None
    assessment: float
    ours: float
    tolerance: float

    @property
    def difference(self) -> float:
        return self.ours / self.assessment - 1

    @property
    def agrees(self) -> bool:
        return abs(self.difference) <= self.tolerance


@dataclass(frozen=True)
class Replay:
    years: Year  # each array has a leading year axis, and no replicate axis
    dynamic_b0: np.ndarray  # (year,)
    indices: dict[str, Array]  # (year,) on the scale of the data
    msy: Msy  # under the projection's conditions
    curve: tuple[np.ndarray, np.ndarray]  # spawning biomass, and the projection's expected recruits at each
    comparisons: list[Comparison]


@compiled(static=1)
def _equilibria(model: Model, values: Array, spr: float, spawners: Array) -> tuple[Msy, tuple[Array, ...], Array]:
    """In the first year of the projection: MSY, the spawning biomass and yield at an SPR, and recruits."""
    biology = Biology(model, values, model.layout.period_of(model.years.stop))
    conditions = jax.tree.map(lambda array: array[..., None], conditions_of(biology))
    equilibrium = Equilibrium(model.structure, conditions)
    recruits = expected_recruits(model.structure.recruitment_curve, conditions, spawners[:, None])
    return equilibrium.msy(), equilibrium.at(equilibrium.f_at_spr(spr)), recruits


def replay(assessment: Assessment, model: Model) -> Replay:
    set_up_jax()
    benchmarks = assessment.benchmarks
    past, _, dynamic_b0 = to_numpy(history.replay(model, model.central_values[:, None]))
    spr = benchmarks.spr_at_msy if benchmarks else 1.0
    spawners = np.linspace(0, 1.1 * assessment.spawning_biomass.max(), 200)
    msy, at_spr, recruits = take(to_numpy(_equilibria(model, model.central_values, spr, spawners)), 0)
    years: Year = take(past.years, 0)
    indices = {
        name: years.indices[:, n] * calibrate(model, name, past.years.indices[:, n]).scale
        for n, name in enumerate(model.settings.indices)
    }

    calendar = np.array(assessment.years)
    comparisons = [_worst("Spawning biomass", calendar, assessment.spawning_biomass, years.spawning_biomass)]
    if assessment.total_biomass is not None:
        comparisons.append(_worst("Total biomass", calendar, assessment.total_biomass, years.total_biomass))
    for n, fleet in enumerate(assessment.fleets):
        comparisons.append(_worst(f"Catch of {fleet.name}", calendar, fleet.catch, years.fleet_catch[:, n]))
    for index in (index for index in assessment.indices if index.fitted_by_source):
        ours = indices[index.name][index.years - calendar[0]]
        ours = ours * np.exp(np.mean(np.log(index.fitted / ours)))  # each sets its own catchability
        trend = _worst(f"Trend of index {index.name}", index.years, index.fitted, ours)
        comparisons.append(trend._replace(tolerance=INDEX_TOLERANCE))
    if benchmarks and benchmarks.peak_yield:
        peak = benchmarks.peak_yield
        comparisons.append(Comparison("MSY (peak of the yield curve)", None, peak, float(msy.msy), BENCHMARK_TOLERANCE))
    if benchmarks:
        # Where the assessment's "MSY" is a proxy, the like figure is our equilibrium at the same SPR.
        bmsy, catch = at_spr[:2] if benchmarks.proxy else (msy.bmsy, msy.msy)
        name = "the MSY proxy" if benchmarks.proxy else "MSY"
        comparisons += [
            Comparison(quantity, None, theirs, float(ours), BENCHMARK_TOLERANCE)
            for quantity, theirs, ours in (
                ("Unfished spawning biomass", benchmarks.unfished_biomass, msy.b0),
                (f"Spawning biomass at {name}", benchmarks.bmsy, bmsy),
                (f"Yield at {name}" if benchmarks.proxy else name, benchmarks.msy, catch),
            )
            if theirs is not None
        ]
    return Replay(years, dynamic_b0.sum(1)[:, 0], indices, msy, (spawners, recruits), comparisons)


def _worst(quantity: str, years: np.ndarray, theirs: np.ndarray, ours: np.ndarray | Array) -> Comparison:
    used = np.flatnonzero(theirs > 0)
    row = used[np.argmax(np.abs(ours[used] / theirs[used] - 1))]
    return Comparison(quantity, int(years[row]), float(theirs[row]), float(ours[row]), HISTORY_TOLERANCE)
