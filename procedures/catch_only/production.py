"""DB-SRA's production curve: Pella-Tomlinson-Fletcher, with a Schaefer curve below a join point.

Biomass and production are fractions of K. With b = B/K, Fletcher's form

    P(B) = g m (b - b^n),    g = n^(n/(n-1)) / (n-1),    m = K Bmsy/K Umsy,    Bmsy/K = n^(1/(1-n))

reduces to P/B = Umsy n (1 - b^(n-1)) / (n-1), which passes smoothly through n = 1.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import lambertw


class Curve(NamedTuple):
    """One value per draw."""

    umsy: np.ndarray  # fraction of the biomass that is caught each year at MSY
    shape: np.ndarray  # n
    join: np.ndarray  # J/K
    slope_below_join: np.ndarray  # of P/B against B/K; the papers' c, times K


def exploitation_rate_at_msy(fmsy: np.ndarray, natural_mortality: np.ndarray, form: int) -> np.ndarray:
    """Umsy = Fmsy/(Fmsy + M) (1 - exp(-(Fmsy + M))). The 2010 draft takes Umsy = Fmsy."""
    if form == 2010:
        return fmsy
    total_mortality = fmsy + natural_mortality
    return fmsy / total_mortality * -np.expm1(-total_mortality)


def shape_from_peak(bmsy_over_k: np.ndarray) -> np.ndarray:
    """The n that solves Bmsy/K = n^(1/(1-n)), by Lambert's W."""
    log_peak = np.log(bmsy_over_k)
    branch = np.where(log_peak < -1, 0, -1)
    shape = lambertw(bmsy_over_k * log_peak, branch).real / log_peak
    # W's two branches meet at Bmsy/K = 1/e, where it loses half its digits. A series takes over there.
    offset = -1 - log_peak
    near_one = np.exp(offset * (-2 + offset * (2 / 3 - offset * 4 / 9)))
    return np.where(np.abs(offset) < 1e-3, near_one, shape)


def join_point(bmsy_over_k: np.ndarray) -> np.ndarray:
    """J/K, which is 0 where there is no join."""
    return np.select([bmsy_over_k < 0.3, bmsy_over_k < 0.5], [0.5 * bmsy_over_k, 0.75 * bmsy_over_k - 0.075])


def production_curve(umsy: np.ndarray, bmsy_over_k: np.ndarray) -> Curve:
    shape, join = shape_from_peak(bmsy_over_k), join_point(bmsy_over_k)
    return Curve(umsy, shape, join, -umsy * shape * np.where(join > 0, join, 1) ** (shape - 2))


def production(biomass: Array, curve: Curve) -> Array:
    """P/K at B/K. A collapsed stock produces nothing."""
    alive = biomass > 0
    biomass = jnp.where(alive, biomass, 1)
    below = biomass < curve.join
    rate = -curve.umsy * curve.shape * _box_cox(jnp.where(below, curve.join, biomass), curve.shape - 1)
    rate += jnp.where(below, curve.slope_below_join * (biomass - curve.join), 0)
    return jnp.where(alive, biomass * rate, 0)


def _box_cox(value: Array, power: np.ndarray) -> Array:
    """(value^power - 1)/power, which tends to ln(value) as the power goes to 0. A series covers that end."""
    logarithm = jnp.log(value)
    z = power * logarithm
    series = logarithm * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24))))
    return jnp.where(jnp.abs(z) < 1e-3, series, (jnp.exp(z) - 1) * (1 / jnp.where(power == 0, 1, power)))
