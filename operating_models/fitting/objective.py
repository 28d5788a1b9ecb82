"""The objective that a fit minimises: negative log likelihoods, priors and penalties, without constants."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, compiled
from operating_models.fitting import compositions
from operating_models.futures.history import SHORTFALL_TOLERANCE, catch_shortfall, reconstruct
from operating_models.observation.calibration import VANISHED_SD, calibrate, calibrated_series, misfit
from operating_models.observation.sampling import sampling_matrix
from operating_models.parameters.biology import by_period
from operating_models.parameters.conditions import conditions_of, in_period
from operating_models.parameters.distributions import spread, standard_score, to_normal_scale
from operating_models.parameters.gears import coefficient_blocks
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales
from operating_models.parameters.vector import DEVIATIONS, coefficient_forms
from operating_models.population import curves
from operating_models.population.dynamics import Year
from operating_models.population.fishing import total_mortality
from operating_models.population.structure import Conditions
from operating_models.settings.values import Distribution

# Stops the search from hiding behind the largest F. It is zero wherever the catches are taken.
_SHORTFALL_PENALTY = 1000.0
Terms = Iterator[tuple[str, Array]]


class Easing(NamedTuple):
    """What a search may change on its way, without compiling again."""

    catch: Array  # a factor on the catches' term
    least_sd: Array  # (index,) floors on the estimated sds

    @classmethod
    def none(cls, model: Model) -> "Easing":
        return cls(np.ones(()), np.array([index.least_sd or VANISHED_SD for index in model.settings.indices.values()]))


class Signs(NamedTuple):
    """Of the two usual troubles."""

    sd: Array  # (index,) root mean square of the residuals; infinite where the sd is not estimated
    needs_more_f: Array  # (year,) whether a catch needs an F above the largest


def values_at(model: Model, scaled: Array) -> Array:
    """The whole parameter vector, (slot,), from the estimated part on the optimiser's scales."""
    scales = Scales.of(model)
    return jnp.asarray(model.central_values).at[scales.slots].set(scales.natural(scaled, jnp))


def reconstruct_for_fit(model: Model, values: Array) -> tuple[Conditions, Year, dict[str, Array]]:
    """The conditions by period, the history, and each composition's relative numbers, (sample, bin)."""
    names = list(model.data.compositions)
    conditions, matrices = by_period(
        model,
        values,
        lambda biology: (conditions_of(biology), [sampling_matrix(biology, name) for name in names]),
    )
    conditions = jax.tree.map(lambda array: array[..., None], conditions)
    years = reconstruct(model, values[:, None], conditions).years
    by_year = in_period(conditions, model.layout.period_of(model.years))
    z = jax.vmap(total_mortality)(by_year.seasons[0], years.fleet_f)
    counts = {
        name: compositions.predicted_counts(model, name, matrix, years.numbers[..., 0], z[..., 0])
        for name, matrix in zip(names, matrices, strict=True)
    }
    return conditions, years, counts


def terms(model: Model, scaled: Array, easing: Easing | None = None) -> tuple[dict[str, Array], Signs]:
    values, easing = values_at(model, scaled), easing or Easing.none(model)
    _, years, predicted_counts = reconstruct_for_fit(model, values)
    found, sds = _indices(model, years, easing)
    for name, counts in predicted_counts.items():
        groups = compositions.groups_of(model, name)
        predicted = compositions.predicted_proportions(groups, counts)
        settings = model.settings.compositions[name]
        found[f"composition {name}"] = compositions.negative_log_likelihood(settings, groups.observed, predicted)
    for name, term in (
        *_catch(model, values, years, easing),
        *_recruitment(model, values),
        *_selectivity(model, values),
    ):
        found[name] = found.get(name, 0) + term
    scores = [standard_score(prior, values[slots], jnp) for prior, slots in _priors(model) if spread(prior)]
    found["priors"] = jnp.sum(jnp.concatenate([jnp.zeros(0), *scores]) ** 2) / 2
    if model.settings.catch.estimated_f:
        needs_more_f = (years.fleet_f > model.structure.largest_f).reshape(len(model.years), -1).any(1)
    else:
        needs_more_f = catch_shortfall(model, years.fleet_catch)[:, 0] > SHORTFALL_TOLERANCE
    return found, Signs(sds, jnp.asarray(needs_more_f))


def objective(model: Model, scaled: Array, easing: Easing | None = None) -> tuple[Array, Signs]:
    found, signs = terms(model, scaled, easing)
    return jnp.stack(list(found.values())).sum(), signs


# One compiled function gives all that a search and its verdict need, since compiling is most of a fit's time.
value_and_gradient = compiled(static=1, large=True)(jax.value_and_grad(objective, argnums=1, has_aux=True))
_terms = compiled(static=1, large=True)(terms)


def objective_terms(model: Model, scaled: Array) -> dict[str, Array]:
    return _terms(model, scaled)[0]


def log_posterior(model: Model, scaled: Array) -> Array:
    """As a density of the optimiser's numbers.

    A prior is a density on its own scale. A parameter with none is flat on the optimiser's scale, or
    on the natural one if it has two bounds.
    """
    scales, values = Scales.of(model), values_at(model, scaled)
    needs_slope = np.isfinite(scales.low) & np.isfinite(scales.high)
    log_jacobian = jnp.zeros(())
    for prior, slots in _priors(model):
        needs_slope |= np.isin(scales.slots, slots)
        slope = jax.vmap(jax.grad(lambda value, prior=prior: to_normal_scale(prior, value, jnp)))(values[slots])
        log_jacobian += jnp.log(slope).sum()
    return log_jacobian + jnp.log(scales.slope(scaled, jnp)[needs_slope]).sum() - objective(model, scaled)[0]


def _priors(model: Model) -> Iterator[tuple[Distribution, np.ndarray]]:
    """Each distinct prior, with the slots that have it."""
    priors = {n: prior for n, slot in enumerate(model.layout.slots) if (prior := getattr(slot.given, "prior", None))}
    for prior, slots in groupby(sorted(priors, key=lambda n: repr(priors[n])), priors.__getitem__):
        yield prior, np.array(list(slots))


def _indices(model: Model, years: Year, easing: Easing) -> tuple[dict[str, Array], Array]:
    """Each index's term, and the least root mean square of those whose sd is estimated, (index,)."""
    found: dict[str, Array] = {}
    sds = jnp.full(len(model.settings.indices), jnp.inf)
    for name, age, row in calibrated_series(model):
        index, number = model.settings.indices[name], list(model.settings.indices).index(name)
        fit = calibrate(model, name, years.indices[:, row], jnp, age)
        if index.estimates_sd:
            sds = sds.at[number].min(fit.sd[0])
        found[f"index {name}"] = found.get(f"index {name}", 0) + misfit(index, fit, easing.least_sd[number], jnp).sum()
    return found, sds


def _catch(model: Model, values: Array, years: Year, easing: Easing) -> Terms:
    observed, estimated_f = model.data.in_model_years(model.data.catch), model.settings.catch.estimated_f
    taken = observed > 0
    squares = jnp.sum(jnp.log(years.fleet_catch[..., 0][taken] / observed[taken]) ** 2)
    yield "catch", squares * easing.catch * (estimated_f.catch_penalty if estimated_f else _SHORTFALL_PENALTY)
    if estimated_f:
        deviations = values[model.layout.vectors["catch.f_deviations"]]
        yield "F regularity", estimated_f.deviation_penalty * jnp.sum(deviations**2)


def _recruitment(model: Model, values: Array) -> Terms:
    deviations = values[model.layout.vectors[DEVIATIONS]]
    if len(deviations):
        sigma, rho = (values[model.layout.slot_of(f"recruitment.{name}")] for name in ("sigma", "autocorrelation"))
        shocks = (deviations[1:] - rho * deviations[:-1]) / jnp.sqrt(1 - rho**2)
        yield "recruitment", (deviations[0] ** 2 + jnp.sum(shocks**2)) / (2 * sigma**2)


def _selectivity(model: Model, values: Array) -> Terms:
    for key, form in coefficient_forms(model.settings):
        blocks = coefficient_blocks(model, values, key, form)
        coefficients, changes = (values[model.layout.vectors[f"{key}.{name}"]] for name in ("coefficients", "changes"))
        yield "selectivity curvature", form.curvature_penalty * jnp.sum(jnp.diff(blocks, 2) ** 2)
        yield "selectivity decline", form.decline_penalty * jnp.sum(jnp.minimum(jnp.diff(blocks), 0) ** 2)
        yield "selectivity change", form.change_penalty * jnp.sum(changes**2)
        yield "selectivity level", form.level_penalty * jnp.sum(curves.log_mean_exp(coefficients) ** 2)
