"""Sums over the lengths that the fish of each class have. Length at age is normal."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.nn import sigmoid, softplus

from operating_models.compiling import Array
from operating_models.population.curves import normal_below

_CELLS, _REACH = 96, 5.0  # the cells of each class span this many standard deviations each way
_LEAST_SAMPLE_CELLS, _TAIL_CELLS = 100, 32


class Lengths(NamedTuple):
    """Narrow ranges of length. Arrays are (class, range), with a first axis of 1 for what all classes share."""

    chance: Array  # that a fish of the class is in the range
    middle: Array
    edges: Array | None  # one more than the ranges. None where each range stands for its middle alone
    bins: Array | None = None  # the edges of such ranges

    @property
    def bounds(self) -> Array:
        return self.bins if self.edges is None else self.edges  # type: ignore[return-value]

    def mean(self, values: Array) -> Array:
        """Over each class's lengths, (class,)."""
        return self.chance @ values[0] if len(values) == 1 else (self.chance * values).sum(1)

    def logistic(self, inflection_point: Array, slope: Array) -> Array:
        """The curve's exact mean over each range, so that even a knife edge is right."""
        if self.edges is None:
            return sigmoid(slope * (self.middle - inflection_point))
        x = slope * (self.edges - inflection_point)
        return jnp.minimum(jnp.diff(softplus(x)) / jnp.diff(x), 1)

    def steps(self, starts: np.ndarray, values: Array) -> Array:
        """Likewise for `values` that each hold from their start to the next. The first also holds below."""

        def row_at(length: Array) -> Array:
            return jnp.maximum(jnp.searchsorted(starts, length, side="right") - 1, 0)

        if self.edges is None:
            return values[row_at(self.middle)]
        row, before = row_at(self.edges), jnp.concatenate([jnp.zeros(1), jnp.cumsum(values[:-1] * np.diff(starts))])
        return jnp.diff(before[row] + values[row] * (self.edges - jnp.asarray(starts)[row])) / jnp.diff(self.edges)


def _chance_between(mean: Array, sd: Array, edges: Array) -> Array:
    """The ends are open."""
    return jnp.diff(normal_below((edges[:, 1:-1] - mean[:, None]) / sd[:, None]), axis=1, prepend=0.0, append=1.0)


def about_each_mean(mean: Array, sd: Array) -> Lengths:
    """Ranges that follow each class's own lengths, and so owe nothing to any bins."""
    edges = np.linspace(-_REACH, _REACH, _CELLS + 1)
    width = edges[1] - edges[0]
    middle = edges[:-1] + width / 2
    density = np.exp(-(middle**2) / (2 * (1 - width**2 / 12)))  # a mean over each range puts that variance back
    lengths = mean[:, None] + sd[:, None] * middle
    return Lengths((density / density.sum())[None], jnp.maximum(lengths, 1e-9), mean[:, None] + sd[:, None] * edges)


def at_bin_middles(mean: Array, sd: Array, bins: np.ndarray) -> Lengths:
    """Every fish is as long as the middle of its bin. `bins` are lower edges, and the end bins are open."""
    edges = np.append(bins, 2 * bins[-1] - bins[-2])[None]
    return Lengths(_chance_between(mean, sd, edges), (edges[:, 1:] + edges[:, :-1]) / 2, None, edges)


def within_bins(mean: Array, sd: Array, bins: np.ndarray) -> tuple[Lengths, np.ndarray]:
    """Ranges that subdivide the bins and cover the open ends, and which bin each lies in, (range, bin)."""
    parts, steps = -(-_LEAST_SAMPLE_CELLS // len(bins)), np.linspace(0, 1, _TAIL_CELLS + 1)
    inside = np.linspace(bins[0], bins[-1], parts * (len(bins) - 1) + 1)
    shortest, longest = jnp.minimum(mean, bins[0]) - _REACH * sd, jnp.maximum(mean, bins[-1]) + _REACH * sd
    below = shortest[:, None] + (bins[0] - shortest)[:, None] * steps[:-1]
    above = bins[-1] + (longest - bins[-1])[:, None] * steps[1:]
    edges = jnp.concatenate([below, jnp.tile(inside, (len(mean), 1)), above], axis=1)
    own_bin = np.concatenate(
        [np.zeros(_TAIL_CELLS), np.arange(len(inside) - 1) // parts, [len(bins) - 1] * _TAIL_CELLS]
    )
    lengths = Lengths(_chance_between(mean, sd, edges), (edges[:, 1:] + edges[:, :-1]) / 2, edges)
    return lengths, 1.0 * (own_bin[:, None] == np.arange(len(bins)))
