"""Samples the posterior with BlackJAX's No-U-Turn sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
from blackjax.adaptation.step_size import dual_averaging_adaptation

from operating_models.compiling import Array, compiled
from operating_models.fitting.objective import log_posterior
from operating_models.fitting.outcome import Fit
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

CHAINS, DRAWS, WARM_UP = 4, 1000, 250
LARGEST_R_HAT, LEAST_EFFECTIVE_SIZE = 1.05, 100
_ACCEPTANCE, _DEEPEST_TREE = 0.8, 8


@dataclass(frozen=True)
class Posterior:
    draws: np.ndarray  # (chain, draw, estimated parameter), on the optimiser's scales
    divergent: np.ndarray  # (chain, draw)

    @cached_property
    def diagnostics(self) -> tuple[np.ndarray, np.ndarray]:
        return diagnose(self.draws)

    @property
    def shuffled(self) -> np.ndarray:
        """(draw, estimated parameter)."""
        return np.random.default_rng(0).permutation(np.concatenate(self.draws))

    def faults(self, model: Model) -> list[str]:
        names = Scales.of(model).names
        (r_hat, size), faults = self.diagnostics, []
        if not r_hat.max() <= LARGEST_R_HAT:
            faults.append(f"the chains disagree: R-hat is {r_hat.max():.2f} for {names[r_hat.argmax()]}")
        if not size.min() >= LEAST_EFFECTIVE_SIZE:
            faults.append(f"the effective size is only {size.min():.0f} for {names[size.argmin()]}")
        if self.divergent.mean() > 0.01:
            faults.append(f"{self.divergent.mean():.0%} of the draws diverged")
        return faults


def diagnose(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rank-normalised split R-hat and bulk effective size of `draws`, (chain, draw, quantity)."""
    r_hat, size = _diagnose(draws)
    return np.asarray(r_hat), np.asarray(size)


@compiled()
def _diagnose(draws: Array) -> tuple[Array, Array]:
    return jnp.atleast_1d(blackjax.diagnostics.rhat(draws)), jnp.atleast_1d(blackjax.diagnostics.ess_bulk(draws))


def sample(model: Model, fit: Fit, chains: int, draws: int, seed: int, after_chain: Callable[[], None]) -> Posterior:
    """The covariance at the mode is a fixed mass matrix, and only the step size adapts."""
    cholesky, results = np.linalg.cholesky(fit.covariance), []
    for chain in range(chains):
        key = np.random.SeedSequence([seed, chain]).generate_state(2)
        position, divergent = _chain(model, draws, fit.estimate, cholesky, key)
        results.append((fit.estimate + np.asarray(position) @ cholesky.T, np.asarray(divergent)))
        after_chain()
    return Posterior(*map(np.array, zip(*results, strict=True)))


@compiled(static=2)
def _chain(model: Model, draws: int, mode: Array, cholesky: Array, key: jax.Array) -> tuple[Array, Array]:
    def log_density(whitened: Array) -> Array:
        return log_posterior(model, mode + cholesky @ whitened)

    kernel = blackjax.nuts.build_kernel()
    begin, adapt, _ = dual_averaging_adaptation(_ACCEPTANCE)

    def step(carried: Any, inputs: Any) -> tuple[Any, Any]:
        (state, tuning), (step_key, is_warming) = carried, inputs
        size = jnp.exp(jnp.where(is_warming, tuning.log_step_size, tuning.log_step_size_avg))
        state, info = kernel(step_key, state, log_density, size, jnp.ones_like(mode), _DEEPEST_TREE)
        adapted = adapt(tuning, info.acceptance_rate)
        tuning = jax.tree.map(lambda new, old: jnp.where(is_warming, new, old), adapted, tuning)
        return (state, tuning), (state.position, info.is_divergent)

    keys = jax.random.split(jax.random.wrap_key_data(key, impl="threefry2x32"), 1 + WARM_UP + draws)
    state = blackjax.nuts.init(jax.random.normal(keys[0], mode.shape), log_density)  # chains start apart
    _, (positions, divergent) = jax.lax.scan(
        step, (state, begin(0.1)), (keys[1:], jnp.arange(WARM_UP + draws) < WARM_UP)
    )
    return positions[WARM_UP:], divergent[WARM_UP:]
