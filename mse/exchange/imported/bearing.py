"""Completes draws that have their own recruits and M, but the point estimate's selectivity and growth.

Such a draw does not quite bear the catch as the assessment's did, and the error grows from year to year. So all its
numbers are multiplied by the one factor that brings it to the draw's own spawning biomass in the last year.
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import jax.numpy as jnp
import numpy as np

from mse.exchange.description import Assessment
from mse.exchange.imported.model_file import write_model
from mse.files.cache import set_up_jax
from operating_models.compiling import Array, compiled, to_numpy
from operating_models.futures import history
from operating_models.futures.depletion import values_of_draws
from operating_models.parameters.conditions import historical_conditions
from operating_models.parameters.model import Model
from operating_models.population.dynamics import Year, local_f
from operating_models.population.roots import secant

_BLOCK = 50  # draws at a time
_LARGEST_FACTOR = 10.0
_SHORT = 0.01  # of a year's catch


@compiled(static=1, large=True)
def _fished(model: Model, values: Array, wanted: Array) -> tuple[Array, Array, Array, Array]:
    """The factor, (draw,); spawning biomass and shortfall, (year, draw); and F, (year, season, fleet, draw)."""
    conditions = historical_conditions(model, values)

    def years_at(factor: Array) -> Year:
        # More fish need the same F as heavier ones.
        seasons = tuple(one._replace(selected_weight=one.selected_weight * factor) for one in conditions.seasons)
        return history.reconstruct(model, values, conditions._replace(seasons=seasons)).years

    def missing(factor: Array) -> Array:
        return jnp.where(jnp.isnan(wanted), 1 - factor, 1 - factor * years_at(factor).spawning_biomass[-1] / wanted)

    ones = jnp.ones_like(wanted)
    factor = secant(missing, ones, _LARGEST_FACTOR * ones, (0 * ones, ones))
    years = years_at(factor)
    return (
        factor,
        factor * years.spawning_biomass,
        history.catch_shortfall(model, years.fleet_catch),
        local_f(years).sum(2),
    )


def with_whole_draws(assessment: Assessment, load: Callable[[Path], Model]) -> Assessment:
    draws = assessment.draws
    if draws is None or not draws.are_partial:
        return assessment
    assert draws.numbers is not None and draws.spawning_biomass is not None
    with tempfile.TemporaryDirectory() as scratch:
        model = load(write_model(replace(assessment, gives_f=False), Path(scratch)))
    set_up_jax()
    rows = np.resize(np.arange(draws.count), (-(-draws.count // _BLOCK), _BLOCK))
    blocks = [to_numpy(_fished(model, values_of_draws(model, n + 1), draws.spawning_biomass[n, -1])) for n in rows]
    factor, spawners, shortfall, f = (
        np.moveaxis(np.concatenate(parts, axis=-1), -1, 0)[: draws.count] for parts in zip(*blocks, strict=True)
    )

    by_cell = factor[:, None, None, None, None]
    numbers = draws.numbers * by_cell
    numbers[:, -1] = draws.numbers[:, -1]  # those of the year after the last are the draw's own
    errors = np.abs(spawners / draws.spawning_biomass - 1)
    text = (
        "Each draw has its own recruits, first numbers, M and stock-recruit curve, as far as they were estimated. "
        "Selectivity, growth and any other estimates are the point estimate's."
    )
    if not np.isnan(errors[:, -1]).any():
        typical, worst = np.quantile(np.nanmax(errors, axis=1), [0.5, 0.95])
        text += (
            " So a draw's numbers are scaled to give its own last spawning biomass, by "
            f"{np.quantile(factor, 0.025):.3f} to {np.quantile(factor, 0.975):.3f} in 95% of draws. In its worst year, "
            f"a draw then misses its own spawning biomass by {typical:.1%} (the median), "
            f"and 5% miss by over {worst:.1%}."
        )
    notes = []
    if short := np.count_nonzero(shortfall.max(1) > _SHORT):
        notes.append(
            f"{short:,} of the {draws.count:,} draws cannot bear some year's catch, and take what they can at the "
            "largest F. They are kept, since leaving them out would raise the stock."
        )
    whole = replace(
        draws,
        numbers=numbers,
        settling=None if draws.settling is None else draws.settling * by_cell,
        f=f / np.array(assessment.structure.seasons)[:, None],
        are_partial=False,
    )
    return replace(assessment, draws=whole, assumptions=[*assessment.assumptions, text], notes=assessment.notes + notes)
