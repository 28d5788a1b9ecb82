"""DB-SRA's delay-difference model, compiled for blocks of draws.

    B_t = B_(t-1) + P(B_(t-a)) - C_(t-1),    B = K in the first catch year and before

A recruitment multiplier w adds (w - 1) R to that. R = P(B_(t-a)) + (1 - exp(-M)) B_(t-a) is the part of
production that is recruitment: what the stock gains, plus what natural deaths take.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from procedures.catch_only.production import Curve, production

# Every call has the same shape, so a draw meets the same machine code whatever its neighbours are,
# and a catch series that grows compiles again only when it passes a multiple of PADDED_YEARS.
BLOCK = 1024
PADDED_YEARS = 128

# One year of a block is too little work to share among threads, which take longer to wake than to do it.
_compiled = partial(jax.jit, compiler_options={"xla_disable_hlo_passes": "cpu-parallel-task-assigner"})


@dataclass(frozen=True)
class Model:
    """Everything but K, for draws that share an age at maturity."""

    catch: np.ndarray  # (history, year)
    history: np.ndarray | None  # (draw,): the row of `catch` that each draw meets; None if there is one row
    age_at_maturity: int  # whole years, from 1
    curve: Curve
    natural_mortality: np.ndarray  # (draw,)
    recruitment: np.ndarray | None  # (draw, year) multipliers

    def biomass(self, draws: np.ndarray, inverse_k: np.ndarray, years: int) -> np.ndarray:
        """B/K at the start of each year, (draw, years + 1). It goes negative where a stock collapses."""
        return self._in_blocks(_biomass, draws, inverse_k, years, years + 1).T

    def final_and_lowest(self, draws: np.ndarray, inverse_k: np.ndarray, years: int) -> np.ndarray:
        """Four rows: B/K after `years` catches, its lowest value until then, and their slopes in 1/K."""
        return self._in_blocks(_final_and_lowest, draws, inverse_k, years, 4)

    def cycles(self) -> np.ndarray:
        """Where K is an unstable equilibrium: -P'(K) = Umsy n exceeds 2 sin(pi / (2 (2a - 1)))."""
        return self.curve.umsy * self.curve.shape > 2 * np.sin(np.pi / (4 * self.age_at_maturity - 2))

    def _in_blocks(
        self,
        kernel: Callable[..., Array],
        draws: np.ndarray,
        inverse_k: np.ndarray,
        years: int,
        rows_kept: int,
    ) -> np.ndarray:
        def by_year(values: np.ndarray) -> np.ndarray:
            padded = np.zeros(((years // PADDED_YEARS + 1) * PADDED_YEARS, len(values)))
            padded[:years] = values.T
            return padded

        parts = []
        with jax.enable_x64(True):
            for start in range(0, len(draws), BLOCK):
                places = np.minimum(np.arange(start, start + BLOCK), len(draws) - 1)
                block = draws[places]
                rows = slice(1) if self.history is None else self.history[block]
                part = kernel(
                    inverse_k[places],
                    by_year(self.catch[rows, :years]),
                    None if self.recruitment is None else by_year(self.recruitment[block, :years]),
                    Curve(*(values[block] for values in self.curve)),
                    self.natural_mortality[block],
                    int(self.age_at_maturity),
                    int(years),
                )
                parts.append(part)
        return np.concatenate([np.asarray(part)[:rows_kept] for part in parts], axis=1)[:, : len(draws)]


def _project(
    inverse_k: Array,
    catch: Array,
    recruitment: Array | None,
    curve: Curve,
    natural_mortality: Array,
    age_at_maturity: Array,
    years: Array,
) -> tuple[Array, ...]:
    """B/K by (padded year, draw), its last value, and its lowest."""
    natural_deaths = -jnp.expm1(-natural_mortality)

    def step(year: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        biomass, latest, lowest, parents = state
        gain = production(parents, curve)
        if recruitment is not None:
            gain += (recruitment[year] - 1) * jnp.maximum(gain + natural_deaths * parents, 0)
        latest = latest + gain - catch[year] * inverse_k
        biomass = jax.lax.dynamic_update_index_in_dim(biomass, latest, year + 1, 0)
        # Next year's parents are read after the write, which lets the compiler update biomass in place.
        parents = biomass[jnp.maximum(year + 2 - age_at_maturity, 0)]
        return biomass, latest, jnp.where(latest < lowest, latest, lowest), parents

    unfished = jnp.ones_like(inverse_k)
    start = (jnp.ones((len(catch), BLOCK)), unfished, unfished, unfished)
    return jax.lax.fori_loop(0, years, step, start)[:3]


@_compiled
def _biomass(*inputs: Any) -> Array:
    return _project(*inputs)[0]


@_compiled
def _final_and_lowest(inverse_k: Array, *inputs: Any) -> Array:
    values, slopes = jax.jvp(lambda x: _project(x, *inputs)[1:], (inverse_k,), (jnp.ones_like(inverse_k),))
    return jnp.stack([*values, *slopes])
