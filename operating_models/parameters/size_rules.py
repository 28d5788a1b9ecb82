"""A procedure's size limits and changes of gear, as one replicate's fleets meet them."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.population.curves import normal_below
from operating_models.population.lengths import Lengths

_SD_PER_WIDTH = 1 / np.sqrt(2 * np.log(20))


class Limit(NamedTuple):
    """Lengths, each (fleet, ...)."""

    minimum: Array  # 0 for none
    full_retention: Array  # no more than the minimum, for a knife edge
    maximum: Array  # infinite for none


class NewGear(NamedTuple):
    """The lengths of 50% and 95% selection, each (fleet, ...), and 0 for a fleet that keeps its own gear."""

    half: Array
    nearly_all: Array


class SizeRules(NamedTuple):
    limit: Limit | None
    gear: NewGear | None


def legal_share(ranges: Lengths, minimum: Array, full_retention: Array, maximum: Array) -> Array:
    """The exact mean over each range of a curve that is 0 above the maximum, 1 from LFR to there, and below LFR

    20^-(((LFR - L)/(LFR - LR5))^2),    where LFR is `full_retention` and LR5 the `minimum`.
    """
    full = jnp.maximum(minimum, full_retention)
    sd, full = (full - minimum) * _SD_PER_WIDTH, jnp.where(full > 0, full, -1e300)
    upto = jnp.minimum(ranges.bounds, maximum)
    rising = sd * np.sqrt(2 * np.pi) * normal_below((jnp.minimum(upto, full) - full) / jnp.maximum(sd, 1e-150))
    return (jnp.diff(rising) + jnp.diff(jnp.maximum(upto, full))) / jnp.diff(ranges.bounds)
