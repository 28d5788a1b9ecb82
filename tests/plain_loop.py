"""A closed loop in plain NumPy that shares no equation with the toolkit, only its random numbers.

The stock has five fleets and fifteen ages, selectivity by length, mid-year spawning and two indices.
Tests compare the compiled loop with it, and benchmarks time the two side by side.
"""

import numpy as np
from scipy.stats import norm

from operating_models.random_streams import Streams
from tests.stocks import CATCH, LAST_YEAR, write_study

SHARES = np.array([0.05, 0.1, 0.5, 0.25, 0.1])
CURVES = [(0.2, 30, 0.1, 50), (0.1, 70, 0.02, 140), (0.15, 45, 0.05, 90), (0.1, 60, 0.03, 120), (0.3, 25, 0.2, 40)]
AGES, EDGES = np.arange(1, 16), np.arange(10, 131, 10)
MORTALITY = np.linspace(0.4, 0.12, 15)
R0, H, SIGMA, RHO, SD, TARGETS = 300.0, 0.75, 0.5, 0.4, 0.3, (450.0, 1800.0)

LENGTH = 120 * (1 - np.exp(-0.18 * (AGES + 0.5)))
KEY = np.diff(norm.cdf([-np.inf, *EDGES[1:], np.inf], LENGTH[:, None], 0.12 * LENGTH[:, None]), axis=1)
BY_BIN = np.array([1 / (1 + np.exp(-a * (EDGES + 5 - b))) / (1 + np.exp(c * (EDGES + 5 - d))) for a, b, c, d in CURVES])
BY_BIN /= (BY_BIN @ KEY.T).max(1, keepdims=True)
SELECTIVITY, SELECTED_WEIGHT = BY_BIN @ KEY.T, (BY_BIN * 1e-5 * (EDGES + 5) ** 3) @ KEY.T
SPAWNING = 1e-5 * LENGTH**3 / (1 + np.exp(-1.5 * (AGES - 5)))


def five_fleet_study(folder, **study):
    names = ("slope", "inflection_point", "descending_slope", "descending_point")
    fleets = {
        f"fleet{n}": {"share": float(share), "selectivity": {"by": "length", **dict(zip(names, curve, strict=True))}}
        for n, (share, curve) in enumerate(zip(SHARES, CURVES, strict=True))
    }
    stock = {
        "last_age": 15,
        "spawning_time": 0.5,
        "natural_mortality": {"by_age": MORTALITY.tolist()},
        "growth": {"asymptotic_length": 120, "growth_rate": 0.18, "age_at_zero_length": -0.5},
        "lengths": {"cv": 0.12, "first_bin": 10, "last_bin": 130, "bin_width": 10, "biology_in_bins": True},
        "weight": {"coefficient": 1e-5},
        "maturity": {"inflection_point": 5, "slope": 1.5},
        "recruitment": {"r0": R0, "steepness": H, "sigma": SIGMA, "autocorrelation": RHO},
        "fleets": {"trawl": "remove", **fleets},
        "indices": {
            "survey": "remove",
            "cpue": {"selectivity": "fleet2", "measures": "numbers", "timing": 0.5, "sd": SD, "catchability": 2},
            "eggs": {"measures": "spawning_biomass", "sd": SD},
        },
    }
    rule = {
        "rule": "target_slope",
        "targets": dict(zip(("cpue", "eggs"), TARGETS, strict=True)),
        "largest_change": 0.15,
    }
    catch = {name: CATCH * share for name, share in zip(fleets, SHARES, strict=True)}
    return write_study(folder, stock, catch=catch, **{"procedures": {"feedback": rule}} | study)


def year_step(numbers, catch, iterations):
    """F by fleet, mid-year numbers and next year's survivors, from numbers (replicate, age)."""
    f = catch / ((numbers * np.exp(-MORTALITY / 2)) @ SELECTED_WEIGHT.T + catch / 2)
    for _ in range(iterations):
        z = MORTALITY + f @ SELECTIVITY
        f = np.minimum(3, catch / ((numbers * (1 - np.exp(-z)) / z) @ SELECTED_WEIGHT.T))
    z = MORTALITY + f @ SELECTIVITY
    survivors = np.roll(numbers * np.exp(-z), 1, axis=1)
    survivors[:, -1] += survivors[:, 0]
    return f, numbers * np.exp(-z / 2), survivors


def unfished():
    alive = np.exp(-np.concatenate([[0], np.cumsum(MORTALITY[:-1])]))
    alive[-1] /= 1 - np.exp(-MORTALITY[-1])
    return R0 * alive


def run(replicates, years, seed=1, iterations=60):
    """Arrays (replicate, year) of the projection."""
    streams, first = Streams(seed, 0, replicates, LAST_YEAR + 1), LAST_YEAR + 1
    shocks = streams.normal("recruitment", range(first, first + years))
    errors = [streams.normal(f"index/{name}", range(first - 10, first + years)) for name in ("cpue", "eggs")]
    b0 = unfished() * np.exp(-MORTALITY / 2) @ SPAWNING

    def curve(spawners):
        return 4 * H * R0 * spawners / (b0 * (1 - H) + spawners * (5 * H - 1))

    numbers, abundance = unfished()[None], []
    for catch in CATCH:
        _, middle, numbers = year_step(numbers, catch * SHARES[None], iterations)
        abundance.append([2 * middle @ SELECTIVITY[2], middle @ SPAWNING])
        numbers[:, 0] = curve(middle @ SPAWNING)
    seen = [[past[i] * np.exp(SD * errors[i][n]) for n, past in enumerate(abundance[-10:])] for i in range(2)]

    numbers, tac, results = np.repeat(numbers, replicates, 0), CATCH[-1], []
    centred = np.arange(10) - 4.5
    deviation = SIGMA * shocks[0]
    for year in range(years):
        if year:
            deviation = RHO * deviation + np.sqrt(1 - RHO**2) * SIGMA * shocks[year]
        numbers[:, 0] *= np.exp(deviation - SIGMA**2 / 2)
        slope = np.mean([centred @ np.log(each[-10:]) / (centred @ centred) for each in seen], axis=0)
        level = np.mean(
            [np.mean(each[-5:], axis=0) / target for each, target in zip(seen, TARGETS, strict=True)], axis=0
        )
        change = np.where(slope > 0, 0.03, 0.15) * slope + np.where(level > 1, 0.03, 0.15) * (level - 1)
        tac = tac * np.clip(1 + change, 0.85, 1.15)
        recruits = numbers[:, 0].copy()
        f, middle, numbers = year_step(numbers, tac[:, None] * SHARES, iterations)
        spawners = middle @ SPAWNING
        for i, value in enumerate([2 * middle @ SELECTIVITY[2], spawners]):
            seen[i].append(value * np.exp(SD * errors[i][10 + year]))
        numbers[:, 0] = curve(spawners)
        results.append((spawners, recruits, tac, f.sum(1)))
    names = ("spawning_biomass", "recruitment", "tac", "fishing_mortality")
    return dict(zip(names, np.array(results).transpose(1, 2, 0), strict=True))
