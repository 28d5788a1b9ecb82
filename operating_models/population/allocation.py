"""Divides the stock's F among seasons, areas and fleets: by their relative F, or to give them shares of the catch."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.fishing import stock_f
from operating_models.population.roots import secant
from operating_models.population.structure import Conditions, Structure

# From F by (season, area, fleet, ...) to D of the catch equation, in the same shape.
CatchPerF = Callable[[Array], Array]

_LAST_STEP = 1e-12
_MOST_STEPS = 1000
_SHARE_TOLERANCE = 1e-6
_NOTHING = 1e-150
_FISHERIES = (0, 1, 2)


def _per_unit(conditions: Conditions, pattern: Array) -> Array:
    return pattern / stock_f(conditions, pattern)


def allocate(structure: Structure, conditions: Conditions, f: Array, per_f: CatchPerF, by_relative_f: bool) -> Array:
    """F by (season, area, fleet, ...) for the stock's `f`, (...)."""
    if by_relative_f and conditions.relative_f is not None:
        return f * _per_unit(conditions, conditions.relative_f)
    shares = conditions.shares
    if structure.is_fished.sum() == 1:
        return f * _per_unit(conditions, shares)

    def excess(split: Array) -> Array:
        available = per_f(f * split)
        wanted = jnp.where(available > 0, shares / jnp.maximum(available, _NOTHING), 0)
        return split - _per_unit(conditions, jnp.where(wanted.sum(_FISHERIES) > 0, wanted, shares))

    start = _per_unit(conditions, shares) * jnp.ones_like(f * conditions.r0)
    return f * jax.lax.custom_root(excess, start, _settle, lambda slope, y: _solve(structure.is_fished, slope, y))


def _settle(excess: Callable[[Array], Array], start: Array) -> Array:
    def step(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        split, settled, steps = search
        change = 0.75 * excess(split)  # damped, as fleets compete for the same fish
        is_last = ~(jnp.abs(change) > _LAST_STEP * split).any(_FISHERIES)
        return jnp.where(settled, split, split - change), settled | is_last, steps + 1

    first: tuple[Array, Array, Array] = (start, jnp.zeros(start.shape[3:], bool), jnp.array(0))
    return jax.lax.while_loop(lambda search: ~search[1].all() & (search[2] < _MOST_STEPS), step, first)[0]


def _solve(is_fished: np.ndarray, slope: Callable[[Array], Array], y: Array) -> Array:
    """The x for which the linear function `slope` gives y, for each replicate apart."""
    places = np.nonzero(is_fished)
    units = np.eye(is_fished.size)[is_fished.ravel()].reshape((-1, *is_fished.shape) + (1,) * (y.ndim - 3))
    matrix = jax.vmap(lambda unit: slope(unit * jnp.ones(y.shape))[places], out_axes=1)(units)
    inverse = jnp.moveaxis(jnp.linalg.inv(jnp.moveaxis(matrix, (0, 1), (-2, -1))), (-2, -1), (0, 1))
    return jnp.zeros(y.shape).at[places].set((inverse * y[places]).sum(1))


def misses_shares(conditions: Conditions, f: Array, per_f: Array) -> Array:
    """Whether `allocate` stopped before the fleets that find any fish had their shares, (...)."""
    wanted, catch = jnp.where(per_f > _NOTHING, conditions.shares, 0), f * per_f
    miss = catch / catch.sum(_FISHERIES) - wanted / wanted.sum(_FISHERIES)
    return (jnp.abs(miss) > _SHARE_TOLERANCE).any(_FISHERIES)


def scale_to_catch(pattern: Array, catch: Array, per_f: CatchPerF, largest_f: Array | float) -> Array:
    """The multiple of a `pattern` of F that takes `catch` in all, or that brings one fleet to its largest F."""

    def missing(multiple: Array) -> Array:
        return catch - (multiple * pattern * per_f(multiple * pattern)).sum(_FISHERIES)

    guess = catch / jnp.maximum((pattern * per_f(0 * pattern)).sum(_FISHERIES), _NOTHING)
    most = jnp.where(pattern > 0, largest_f / pattern, 1 / _NOTHING).min(_FISHERIES)
    return pattern * secant(missing, jnp.minimum(guess, most), most, (jnp.zeros(()), catch))
