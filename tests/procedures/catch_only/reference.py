"""DB-SRA written out plainly from the papers' equations, in tonnes, to check the compiled version against."""

import csv
import math
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.optimize import brentq

from procedures.catch_only import priors


@cache
def groundfish(name):
    with (files("scenarios") / "data" / "groundfish" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def catches(stock, before=3000):
    rows = groundfish("catch.csv")
    return np.array([float(row["catch"]) for row in rows if row["stock"] == stock and int(row["year"]) < before])


def one_draw(natural_mortality, fmsy_over_m, bmsy_over_k, depletion):
    values = (natural_mortality, fmsy_over_m, bmsy_over_k, depletion)
    return priors.Draws(*(np.array([value]) for value in values))


def default_draws(count, natural_mortality, depletion):
    probability = np.random.default_rng(1).random((4, count))
    return priors.Draws(
        priors.lognormal(probability[0], natural_mortality, 0.4),
        priors.lognormal(probability[1], 0.8, 0.2),
        priors.bounded_beta(probability[2], 0.4, 0.05, priors.BMSY_OVER_K_BOUNDS),
        priors.bounded_beta(probability[3], depletion, 0.1, priors.DEPLETION_BOUNDS),
    )


@cache
def shape(peak):
    bracket = (1e-4, 1 - 1e-9) if peak < 1 / math.e else (1 + 1e-9, 500)
    return brentq(lambda n: n ** (1 / (1 - n)) - peak, *bracket, xtol=1e-14)


def production(biomass, k, msy, peak):
    n = shape(peak)
    g = n ** (n / (n - 1)) / (n - 1)
    join = k * (0.5 * peak if peak < 0.3 else 0.75 * peak - 0.075 if peak < 0.5 else 0)
    if biomass >= join:
        return g * msy * (biomass / k - (biomass / k) ** n)
    c = (1 - n) * g * msy * join ** (n - 2) * k**-n
    return biomass * (production(join, k, msy, peak) / join + c * (biomass - join))


def trajectory(catch, k, age, natural_mortality, fmsy_over_m, peak, multipliers=None):
    """Biomass at the start of each year, as far as the first that is not positive."""
    fmsy = fmsy_over_m * natural_mortality
    msy = k * peak * fmsy / (fmsy + natural_mortality) * (1 - math.exp(-fmsy - natural_mortality))
    biomass = [k]
    for year, taken in enumerate(catch, start=1):
        parents = biomass[year - age] if year >= age else k
        gain = production(parents, k, msy, peak)
        if multipliers is not None:
            deaths = (1 - math.exp(-natural_mortality)) * parents
            gain = multipliers[year - 1] * (gain + deaths) - deaths
        biomass.append(biomass[-1] + gain - taken)
        if biomass[-1] <= 0:
            break
    return np.array(biomass)
