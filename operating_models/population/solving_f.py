"""The fleets' F values that take given catches, or given shares of the catch."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.fishing import catch_per_f, mean_survival, total_mortality
from operating_models.population.structure import Conditions

# Newton's method squares the error at each step, so a last step this small leaves about 1e-11.
_LAST_STEP = 1e-5
_MOST_STEPS = 200
_SHARING_STEPS = 40
_NOTHING = 1e-150


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def solve_f(conditions: Conditions, numbers: Array, catch: Array, largest_f: float) -> Array:
    """The F of all fleets together, (fleet, ...), that take `catch`, (fleet, ...), or stop at `largest_f`."""

    def step(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        fleet_f, settled, steps = search
        improved, change = _newton_step(conditions, numbers, catch, largest_f, fleet_f)
        # A settled replicate stays put, so that its neighbours cannot change its last digits.
        return jnp.where(settled, fleet_f, improved), settled | ~(change > _LAST_STEP), steps + 1

    mid_year = (conditions.selected_weight * (numbers * jnp.exp(-conditions.natural_mortality / 2))).sum(1)
    harvest = catch / jnp.maximum(mid_year, _NOTHING)
    guess = jnp.minimum(harvest * (1 + jnp.minimum(harvest.sum(0), 1) / 4), largest_f)
    start: tuple[Array, Array, Array] = (guess, jnp.zeros(guess.shape[1:], bool), jnp.array(0))
    return jax.lax.while_loop(lambda search: ~search[1].all() & (search[2] < _MOST_STEPS), step, start)[0]


@solve_f.defjvp
def _slope_of_f(largest_f: float, inputs: tuple, tangents: tuple) -> tuple[Array, Array]:
    # By the implicit function theorem, the exact derivative needs the root and not the search for it.
    root = solve_f(*inputs, largest_f)
    _, direct, feedback = jax.jvp(partial(_needed_f, largest_f=largest_f, fleet_f=root), inputs, tangents, has_aux=True)
    system = jnp.eye(len(root)) - jnp.moveaxis(feedback, (0, 1), (-2, -1))
    return root, (jnp.moveaxis(jnp.linalg.inv(system), (-2, -1), (0, 1)) * direct).sum(1)


def _needed_f(
    conditions: Conditions, numbers: Array, catch: Array, largest_f: float, fleet_f: Array
) -> tuple[Array, Array]:
    """min(largest F, catch / D) at trial F values, and its slope in each of them, (fleet, fleet, ...)."""
    z = total_mortality(conditions, fleet_f)
    per_f = jnp.maximum(catch_per_f(conditions, numbers, z), _NOTHING)
    at_limit = catch >= largest_f * per_f
    needed = jnp.where(at_limit, largest_f, catch / per_f)
    lost = numbers * (mean_survival(z) - jnp.exp(-z)) / z  # minus d(mean numbers)/dZ
    overlap = (conditions.selected_weight[:, None] * conditions.selectivity[None] * lost).sum(2)
    return needed, jnp.where(at_limit, 0, needed / per_f)[:, None] * overlap


def _newton_step(
    conditions: Conditions, numbers: Array, catch: Array, largest_f: float, fleet_f: Array
) -> tuple[Array, Array]:
    """One step of Newton's method on F = needed F, which is nearly linear in F, and its relative size."""
    needed, feedback = _needed_f(conditions, numbers, catch, largest_f, fleet_f)
    step, stable = _solve_feedback(feedback, needed - fleet_f)
    # Where the feedback runs away no such catch exists, and plain substitution climbs to the limit.
    improved = jnp.clip(jnp.where(stable, fleet_f + step, needed), 0, largest_f)
    return improved, (jnp.abs(improved - fleet_f) / (improved + _NOTHING)).max(0)


def _solve_feedback(feedback: Array, residual: Array) -> tuple[Array, Array]:
    """Solves x = residual + feedback x, and says whether that feedback is stable.

    Elimination is written out because a library's batched solver costs more than the whole year.
    """
    size = len(residual)
    identity = jnp.eye(size).reshape((size, size) + (1,) * (residual.ndim - 1))
    system = jnp.concatenate([identity - feedback, residual[:, None]], axis=1)
    stable = jnp.ones(residual.shape[1:], bool)
    for row in range(size):
        stable &= system[row, 0] > 1e-9
        scaled = system[row, 1:] / jnp.where(stable, system[row, 0], 1)
        system = system[:, 1:] - (system[:, 0] - identity[:, row])[:, None] * scaled
    return system[:, 0], stable


def share_f(f: Array, shares: Array, per_f: Callable[[Array], Array]) -> Array:
    """Splits the stock's F among the fleets so that their catches are in the ratio of `shares`.

    `per_f` gives D, (fleet, ...), for trial F values by fleet.
    """
    if len(shares) == 1:
        return f[None]

    def step(_: int, split: Array) -> Array:
        wanted = shares / jnp.maximum(per_f(f * split), _NOTHING)
        return 0.25 * split + 0.75 * wanted / wanted.sum(0)  # damped, as fleets compete for the same fish

    return f * jax.lax.fori_loop(0, _SHARING_STEPS, step, shares * jnp.ones_like(per_f(f * shares)))
