"""The fleets' F values that take given catches in one area and season."""

from functools import partial

import jax
import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.fishing import catch_per_f, mean_survival, total_mortality
from operating_models.population.structure import Season

# Newton's method squares the error at each step, so a last step this small leaves about 1e-11.
_LAST_STEP = 1e-5
_MOST_STEPS = 200
_NOTHING = 1e-150


@jax.custom_jvp
def solve_f(season: Season, numbers: Array, catch: Array, largest_f: Array | float) -> Array:
    """The F of all fleets together, (fleet, ...), that take `catch`, (fleet, ...), or stop at `largest_f`.

    The caller sees from the catch whether it was taken.
    """

    def step(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        fleet_f, settled, steps = search
        improved, change = _newton_step(season, numbers, catch, largest_f, fleet_f)
        # A settled replicate stays put, so that its neighbours cannot change its last digits.
        return jnp.where(settled, fleet_f, improved), settled | ~(change > _LAST_STEP), steps + 1

    mid_season = (season.selected_weight * (numbers * jnp.exp(-season.natural_mortality / 2))).sum(1)
    harvest = catch / jnp.maximum(mid_season, _NOTHING)
    guess = jnp.minimum(harvest * (1 + jnp.minimum(harvest.sum(0), 1) / 4), largest_f)
    start: tuple[Array, Array, Array] = (guess, jnp.zeros(guess.shape[1:], bool), jnp.array(0))
    return jax.lax.while_loop(lambda search: ~search[1].all() & (search[2] < _MOST_STEPS), step, start)[0]


@solve_f.defjvp
def _slope_of_f(inputs: tuple, tangents: tuple) -> tuple[Array, Array]:
    # By the implicit function theorem, the exact derivative needs the root and not the search for it.
    root = solve_f(*inputs)
    _, direct, feedback = jax.jvp(partial(_needed_f, fleet_f=root), inputs, tangents, has_aux=True)
    system = jnp.eye(len(root)) - jnp.moveaxis(feedback, (0, 1), (-2, -1))
    return root, (jnp.moveaxis(jnp.linalg.inv(system), (-2, -1), (0, 1)) * direct).sum(1)


def _needed_f(
    season: Season, numbers: Array, catch: Array, largest_f: Array | float, fleet_f: Array
) -> tuple[Array, Array]:
    """min(largest F, catch / D) at trial F values, and its slope in each of them, (fleet, fleet, ...)."""
    z = total_mortality(season, fleet_f)
    per_f = jnp.maximum(catch_per_f(season, numbers, z), _NOTHING)
    at_limit = catch >= largest_f * per_f
    needed = jnp.where(at_limit, largest_f, catch / per_f)
    lost = numbers * (mean_survival(z) - jnp.exp(-z)) / z  # minus d(mean numbers)/dZ
    overlap = (season.selected_weight[:, None] * season.selectivity[None] * lost).sum(2)
    return needed, jnp.where(at_limit, 0, needed / per_f)[:, None] * overlap


def _newton_step(
    season: Season, numbers: Array, catch: Array, largest_f: Array | float, fleet_f: Array
) -> tuple[Array, Array]:
    """One step of Newton's method on F = needed F, which is nearly linear in F, and its relative size."""
    needed, feedback = _needed_f(season, numbers, catch, largest_f, fleet_f)
    step, stable = solve_feedback(feedback, needed - fleet_f)
    # Where the feedback runs away no such catch exists, and plain substitution climbs to the limit.
    improved = jnp.clip(jnp.where(stable, fleet_f + step, needed), 0, largest_f)
    return improved, (jnp.abs(improved - fleet_f) / (improved + _NOTHING)).max(0)


def solve_feedback(feedback: Array, residual: Array) -> tuple[Array, Array]:
    """Solves x = residual + feedback x, and says whether that feedback is stable.

    Elimination is written out because a library's batched solver costs more than the whole season.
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
