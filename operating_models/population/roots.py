"""Where a falling function crosses zero, for each replicate apart, with exact derivatives."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from operating_models.compiling import Array

Falling = Callable[[Array], Array]

_BISECTIONS = 42
_TOLERANCE = 1e-11
_SECANT_STEPS = 20
_ENOUGH_HALVINGS = 1200  # to narrow any range of doubles to the tolerance


def _with_derivative(falling: Falling, start: Array, search: Callable[[Falling, Array], Array]) -> Array:
    """By the implicit function theorem, the derivative needs the root and not the search for it."""
    return jax.lax.custom_root(falling, start, search, lambda slope, y: y / slope(jnp.ones_like(y)))


def bisect(falling: Falling, low: Array, high: Array) -> Array:
    """Halves a positive range on the log scale, and so needs no smoothness. With no root it gives the nearer end."""

    def search(function: Falling, start: Array) -> Array:
        def step(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = jnp.sqrt(bracket[0] * bracket[1])
            below = function(middle) > 0
            return jnp.where(below, middle, bracket[0]), jnp.where(below, bracket[1], middle)

        return jax.lax.fori_loop(0, _BISECTIONS, step, (start, high))[0]

    root = _with_derivative(falling, low, search)
    return jnp.where((root > low) & (root < high * (1 - 1e-9)), root, jax.lax.stop_gradient(root))


def secant(falling: Falling, start: Array, high: Array, known: tuple[Array, Array]) -> Array:
    """A root between 0 and `high`, or else `high`, in few evaluations. `known` is another point and its value.

    A step that leaves the bracket halves it instead, as do all steps after the twentieth, so it always settles.
    """

    def search(function: Falling, first: Array) -> Array:
        def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
            x, before, value_before, low, top, settled, steps = state
            value = function(x)
            low, top = jnp.where(value > 0, x, low), jnp.where(value > 0, top, x)
            trial = jnp.minimum(x - value * (x - before) / (value - value_before), high)
            is_useful = (trial >= low) & (trial <= top) & (steps < _SECANT_STEPS)
            trial = jnp.where(settled | (value == 0), x, jnp.where(is_useful, trial, (low + top) / 2))
            return trial, x, value, low, top, ~(jnp.abs(trial - x) > _TOLERANCE * x), steps + 1

        zero = jnp.zeros_like(first)
        state: tuple[Array, ...] = (first, known[0] + zero, known[1] + zero, zero, high + zero, zero > 0, jnp.array(0))
        return jax.lax.while_loop(lambda state: ~state[5].all() & (state[6] < _ENOUGH_HALVINGS), step, state)[0]

    return _with_derivative(falling, start, search)
