"""What a fitted model predicts, for setting beside its data."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, compiled, to_numpy
from operating_models.fitting.compositions import groups_of, predicted_proportions
from operating_models.fitting.objective import reconstruct_for_fit, values_at
from operating_models.futures.history import with_recent_f
from operating_models.parameters.biology import by_period
from operating_models.parameters.conditions import in_period
from operating_models.parameters.gears import selectivity
from operating_models.parameters.model import Model
from operating_models.population.dynamics import Year
from operating_models.population.recruitment import expected_recruits
from operating_models.population.reference_points import Equilibrium

_POINTS = 120


class Predictions(NamedTuple):
    years: Year  # with one replicate
    proportions: dict[str, Array]  # (group,) by composition
    selectivity: dict[str, Array]  # (period, class) by fleet, and by index with a curve of its own
    f_at_age: Array  # (year, class), of all fleets
    recruitment_curve: tuple[Array, Array]  # spawning biomass (point,), and recruits (period, point)
    yield_curve: tuple[Array, Array, Array]  # F, spawning biomass and yield, each (point,)


def predict(model: Model, scaled: np.ndarray) -> Predictions:
    return to_numpy(_predict(model, scaled))


@compiled(static=1, large=True)
def _predict(model: Model, scaled: Array) -> Predictions:
    values, settings = values_at(model, scaled), model.settings
    conditions, years, counts = reconstruct_for_fit(model, values)
    gears = [f"fleets.{name}" for name in settings.fleets]
    gears += [f"indices.{name}" for name, index in settings.indices.items() if not isinstance(index.selectivity, str)]

    periods = model.layout.period_of(model.years)
    spawners = jnp.linspace(0, 1.05 * years.spawning_biomass.max(), _POINTS)
    skips = settings.reference_points.plus_group_skips_a_year
    f = jnp.geomspace(1e-4, settings.catch.largest_f, 4 * _POINTS)
    return Predictions(
        years,
        {name: predicted_proportions(groups_of(model, name), each) for name, each in counts.items()},
        by_period(model, values, lambda biology: {gear: selectivity(biology, gear) for gear in gears}),
        (years.fleet_f[:, :, None] * in_period(conditions, periods).seasons[0].selectivity).sum(1)[..., 0],
        (spawners, expected_recruits(model.structure.recruitment_curve, conditions, spawners)),
        (f, *Equilibrium(model.structure, with_recent_f(model, in_period(conditions, -1), years), skips).at(f)[:2]),
    )


def effective_sample_size(model: Model, name: str, predicted: Array) -> float:
    """The mean over years of sum p (1 - p) / sum (o - p)^2."""
    groups = groups_of(model, name)
    spread = np.bincount(groups.sample, predicted * (1 - predicted))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.mean(spread / np.bincount(groups.sample, (groups.observed - predicted) ** 2)))
