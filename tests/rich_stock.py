"""A stock that uses everything at once, and a plain NumPy loop for it that shares only the toolkit's random numbers.

It has three unequal seasons, two areas, two growth groups that settle in different years, sex change, movement by age,
discards that partly survive, a TAC on landings whose shares change, depensation and noise in survival.
"""

import numpy as np

from mse.files.csv_writer import write_csv
from operating_models.random_streams import Streams
from tests.stocks import CATCH, LAST_YEAR

AGES, SEASONS, AREAS, GROUPS = np.arange(6), np.array([0.25, 0.5, 0.25]), ("north", "south"), ("early", "late")
MORTALITY = np.array([0.35, 0.25])[:, None, None]  # (group, sex, age)
WEIGHT = np.array([[[0.1 + 0.4 * (AGES + season / 3) * size] for size in (1.0, 1.2)] for season in range(3)])
MATURITY, CHANGING = np.array([0, 0.1, 0.5, 1, 1, 1]), np.array([0, 0, 0.1, 0.2, 0.3, 0.05])
SOUTHWARD, NORTHWARD = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.3]), 0.04
RECRUIT_SHARES = np.array([[0.7 * 0.6, 0.2 * 0.4], [0.3 * 0.6, 0.8 * 0.4]])  # (area, group)
SELECTIVITY = np.array([[0.1, 0.5, 1, 1, 1, 1], [0, 0.2, 0.6, 1, 0.8, 0.5], [0.3, 1, 1, 0.7, 0.5, 0.5]])
RETENTION = np.array([0.9 * np.array([0, 0.3, 0.9, 1, 1, 1]), np.ones(6), np.ones(6)])
DEAD = SELECTIVITY * (RETENTION + 0.4 * (1 - RETENTION))
BY_SEASON, BY_AREA = np.array([[0.2, 0.5, 0.3], [0, 1, 0], [0.5, 0.25, 0.25]]), np.array([[1, 0], [0, 1], [0.4, 0.6]])
PATTERN = np.einsum("fs,fp->spf", BY_SEASON, BY_AREA)
SHARES, LATER_SHARES, CHANGE_YEAR = np.array([0.5, 0.3, 0.2]), np.array([0.3, 0.5, 0.2]), LAST_YEAR + 4
R0, H, SHAPE, HALVED_AT, SIGMA, SURVIVAL_SIGMA = 1500.0, 0.7, 1.3, 0.03, 0.4, 0.1
SPAWNING_TIME, SETTLEMENT_TIME = 0.35, 0.85
FLEETS = ("trawl", "line", "seine")
CATCHES = {name: CATCH * share for name, share in zip(FLEETS, SHARES, strict=True)}


def listed(values):
    return {"by_age": np.asarray(values, float).tolist()}


def rich_stock(folder, noise=1.0):
    """As `tests.stocks.write_study` takes it."""
    rows = [(s + 1, GROUPS[g], age, WEIGHT[s, g, 0, age]) for s in range(3) for g in range(2) for age in AGES]
    write_csv(folder / "weight.csv", ["season", "group", "age", "weight"], rows)
    fleets = {
        name: {
            "selectivity": listed(SELECTIVITY[n]),
            "seasons": BY_SEASON[n].tolist(),
            "area": dict(zip(AREAS, BY_AREA[n].tolist(), strict=True)),
            "share": {str(LAST_YEAR + 1): SHARES[n], str(CHANGE_YEAR): LATER_SHARES[n]},
        }
        for n, name in enumerate(FLEETS)
    }
    fleets["trawl"] |= {
        "area": "north",
        "discards": {"retention": listed(RETENTION[0] / 0.9), "share": 0.1, "mortality": 0.4},
    }
    curve = {"curve": "ricker_power", "r0": R0, "steepness": H, "shape": SHAPE, "depensation": HALVED_AT}
    return {
        "first_age": 0,
        "last_age": 5,
        "sexes": 2,
        "female_fraction": 0.9,
        "seasons": [3, 6, 3],
        "spawning_time": SPAWNING_TIME,
        "f_ages": [2, 4],
        "natural_mortality": 0.35,
        "survival_sigma": noise * SURVIVAL_SIGMA,
        "weight": {"data": "weight.csv"},
        "maturity": listed(MATURITY),
        "recruitment": curve | {"sigma": noise * SIGMA},
        "areas": {"north": {"recruit_share": 0.7}, "south": {"recruit_share": 0.3}},
        "groups": {
            "early": {"recruit_share": 0.6, "settlement_time": SETTLEMENT_TIME},
            "late": {
                "recruit_share": 0.4,
                "settlement_age": 1,
                "natural_mortality": 0.25,
                "areas": {"north": 1, "south": 4},
            },
        },
        "movement": {
            "out": {"from_area": "north", "to_area": "south", "share": listed(SOUTHWARD), "seasons": [1, 3]},
            "back": {"from_area": "south", "to_area": "north", "share": NORTHWARD, "ages": [2, 5]},
        },
        "sex_change": {"share": listed(CHANGING), "seasons": [3], "male_spawning_share": 0.2},
        "catch": {"counts": "landings", "tac_counts": "landings"},
        "fleets": fleets,
        "indices": {
            "survey": {"data": "remove", "area": "south", "season": 3, "timing": 0.5},
            "cpue": {"selectivity": "trawl", "season": 2, "averaged": True, "measures": "numbers", "sd": 0.1},
        },
    }


def _f_for(numbers, season, landings):
    """Yearly rates by fleet, in one area, by plain substitution."""
    f = np.zeros(3)
    for _ in range(60 * landings.any()):
        z = MORTALITY + f @ DEAD
        mean = numbers * (1 - np.exp(-z * SEASONS[season])) / z
        f = landings / ((SELECTIVITY * RETENTION) @ (mean * WEIGHT[season]).sum((0, 1)))
    return f


def live_year(numbers, waiting, landings, recruit):
    """`numbers` is (area, group, sex, age), `waiting` last year's recruits, and `landings` (season, area, fleet)."""
    numbers, seen = numbers.copy(), {"discards": 0.0, "f": np.zeros((3, 2, 3)), "start": []}
    for season, length in enumerate(SEASONS):
        if season == 0:
            numbers[:, 1, :, 1] += waiting * np.outer(RECRUIT_SHARES[:, 1], [0.9, 0.1])
        if season == 2:
            raised = np.exp(0.35 * (SETTLEMENT_TIME - 0.75))
            numbers[:, 0, :, 0] += seen["recruitment"] * raised * np.outer(RECRUIT_SHARES[:, 0], [0.9, 0.1])
        seen["start"].append(numbers.copy())
        f = seen["f"][season] = np.array([_f_for(numbers[p], season, landings[season, p]) for p in range(2)])
        z = MORTALITY + (f @ DEAD)[:, None, None]
        mean = numbers * (1 - np.exp(-z * length)) / z
        seen["discards"] += ((f @ (SELECTIVITY * (1 - RETENTION)))[:, None, None] * mean * WEIGHT[season]).sum()
        if season == 1:
            output = WEIGHT[1] * np.array([MATURITY, 0.2 * (AGES > 0)])
            seen["area_spawning_biomass"] = (numbers * np.exp(-z * (SPAWNING_TIME - 0.25)) * output).sum((1, 2, 3))
            seen["recruitment"] = recruit(seen["area_spawning_biomass"].sum())
            cpue = (mean[0] * SELECTIVITY[0] * RETENTION[0]).sum() / length
        if season == 2:
            seen["indices"] = [(numbers * np.exp(-z * length / 2) * WEIGHT[2])[1].sum(), cpue]
        numbers = numbers * np.exp(-z * length)
        if season == 2:
            numbers[..., -2] += numbers[..., -1]
            numbers[..., -1] = 0
            numbers = np.roll(numbers, 1, axis=-1)
            changed = numbers[:, :, 0] * CHANGING
            numbers[:, :, 0] -= changed
            numbers[:, :, 1] += changed
        net = numbers[0] * SOUTHWARD * (season != 1) - numbers[1] * NORTHWARD * (AGES >= 2)
        numbers = np.array([numbers[0] - net, numbers[1] + net])
    return numbers, seen


def run(replicates, years, tac, seed=1):
    """What each year of the history showed, and each year of each replicate."""
    numbers, no_catch = np.zeros((2, 2, 2, 6)), np.zeros((3, 2, 3))
    for _ in range(150):
        numbers, unfished = live_year(numbers, R0, no_catch, lambda _: R0)
    b0 = unfished["area_spawning_biomass"].sum()
    # Fbar weighs areas, groups and sexes as the unfished stock does, season by season.
    weights = np.array([start.sum((1, 2))[:, 2:5] / start.sum((0, 1, 2))[2:5] for start in unfished["start"]])

    def curve(spawners):
        d = spawners / b0
        few = (1 - 0.5 ** (d / HALVED_AT)) / (1 - 0.5 ** (1 / HALVED_AT))
        return R0 * min(d, 1) * np.exp(np.log(5 * H) * ((1 - min(d, 1)) / 0.8) ** SHAPE) * few

    def lived(numbers, waiting, landings, multiplier):
        numbers, seen = live_year(numbers, waiting, landings, lambda spawners: curve(spawners) * multiplier)
        seen["fishing_mortality"] = np.einsum("s,spf,fa,spa->", SEASONS, seen["f"], DEAD[:, 2:5], weights) / 3
        return numbers, seen

    history = [unfished]
    for catch in CATCH:
        numbers, seen = lived(numbers, history[-1]["recruitment"], catch * SHARES * PATTERN, 1.0)
        history.append(seen)
    streams, future = Streams(seed, 0, replicates, LAST_YEAR + 1), range(LAST_YEAR + 1, LAST_YEAR + 1 + years)
    multipliers = np.exp(SIGMA * streams.normal("recruitment", future) - SIGMA**2 / 2)
    shocks = np.array([streams.normal(f"survival to age {age}", future) for age in AGES])
    futures = []
    for replicate in range(replicates):
        now, seen, projection = numbers, history[-1], []
        for row, year in enumerate(future):
            now = now * np.exp(SURVIVAL_SIGMA * shocks[:, row, replicate] - SURVIVAL_SIGMA**2 / 2)
            shares = SHARES if year < CHANGE_YEAR else LATER_SHARES
            now, seen = lived(now, seen["recruitment"], tac * shares * PATTERN, multipliers[row, replicate])
            projection.append(seen)
        futures.append(projection)
    return history, futures
