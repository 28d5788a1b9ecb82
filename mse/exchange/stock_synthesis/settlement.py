"""When and where each morph's recruits join the stock."""

from dataclasses import dataclass

import numpy as np

from mse.exchange.description import Group
from mse.exchange.stock_synthesis.schedules import Morph, Shape, ratio
from mse.exchange.stock_synthesis.stock import Stock


@dataclass(frozen=True)
class Settlement:
    groups: tuple[Group, ...]  # by morph
    recruits: np.ndarray  # (year, area, morph) in the year that they settle, counted at that time
    virgin: np.ndarray  # (area, morph) likewise
    shares: np.ndarray  # (area, morph) in the benchmark
    spawned: np.ndarray  # (year,) all the recruits of each year's spawning
    female_fraction: float | None


def read_settlement(stock: Stock) -> Settlement:
    shape = stock.shape
    history = stock.report.block("SPAWN_RECRUIT", "yr", "pred_recr").in_years(shape.years)
    spawned = history.numbers("pred_recr")
    if len(spawned) != len(shape.years):
        raise history.error("there is not one row for each year")
    groups, recruits, virgin = [], [], []
    for position, morph in enumerate(shape.morphs):
        season, age, wait = _event(stock, morph)
        before_settling = np.exp(-wait * stock.natural_mortality[:-1, season, position, age, None])
        recruits.append(stock.numbers[:, season, :, position, age] * before_settling)
        virgin.append(stock.virgin[season, :, position, age] * before_settling[0])
        sex = ("female", "male")[morph.sex - 1] if shape.sexes == 2 else None
        name = _name(shape, morph)
        lag = _lag(stock, morph, (season, age, wait), spawned)
        groups.append(Group("_".join(filter(None, (name, sex))) or "all", sex, season, age, name, wait, lag))
    settled, unfished = np.stack(recruits, axis=-1), np.stack(virgin, axis=-1)
    if not (settled.sum((1, 2)) > 0).all() or not unfished.any():
        raise history.error("some years have no recruits in NUMBERS_AT_AGE")
    shares = _benchmark_shares(stock, unfished)
    shares = settled[-1] / settled[-1].sum() if shares is None else shares
    return Settlement(tuple(groups), settled, unfished, shares, spawned, _female_fraction(stock, settled))


def _name(shape: Shape, morph: Morph) -> str:
    varying = [len({other.group[part] for other in shape.morphs}) > 1 for part in range(3)]
    words = zip(("pattern", "settlement", "platoon"), morph.group, varying, strict=True)
    return "_".join(f"{word}_{number}" for word, number, varies in words if varies)


def _event(stock: Stock, morph: Morph) -> tuple[int, int, float]:
    """The season and age of settlement, and its time in years from the start of that season."""
    shape = stock.shape
    table = stock.report.optional("RECRUITMENT_DIST", "settle_timing#", "seas", "age", "time_w/in_seas")
    if table and (rows := table.numbered().where("settle_timing#", morph.settlement)).rows:
        season, age, wait = (float(rows.numbers(column)[0]) for column in ("seas", "age", "time_w/in_seas"))
        if not (1 <= season <= len(shape.seasons) and 0 <= age < shape.ages - 1 and -1e-5 < wait <= 1):
            raise rows.error(f"settlement {morph.settlement} is not within the model's seasons and ages")
        return int(season) - 1, int(age), wait if wait > 1e-5 else 0.0
    together = [other.settlement == morph.settlement for other in shape.morphs]
    age, season = np.argwhere(np.append(stock.virgin[:, :, together].sum((1, 2)).T, [[1] * len(shape.seasons)], 0))[0]
    return int(season), min(int(age), shape.ages - 2), 0.0


def _lag(stock: Stock, morph: Morph, event: tuple[int, int, float], spawned: np.ndarray) -> int:
    """Recruits that settle earlier in the year than spawning are last year's, though they may be of age 0."""
    (season, age, wait), spawning = event, stock.spawning
    if age or (season, wait + 1e-3) > (spawning.season, spawning.time):
        return age
    together = [other.settlement == morph.settlement for other in stock.shape.morphs]
    settled = stock.numbers[1:, season][:, :, together, 0].sum((1, 2))
    same_year, next_year = (np.ptp(ratio(settled, brood)) for brood in (spawned[1:], spawned[:-1]))
    return int(season < spawning.season or next_year <= same_year)


def _benchmark_shares(stock: Stock, unfished: np.ndarray) -> np.ndarray | None:
    """The report divides recruits among patterns, times and areas. Sexes and platoons are as in the unfished stock."""
    report, shape = stock.report, stock.shape
    if table := report.optional("RECRUITMENT_DIST_Bmark", "settle_timing#", "gp", "area"):
        when, value = "settle_timing#", "frac/sex" if "frac/sex" in table.columns else "recr_dist_f"
    elif table := report.optional("RECRUITMENT_DIST_BENCHMARK", "gp", "sex", "seas", "area", "value"):
        table, when, value = table.numbered().where("sex", 1), "seas", "value"
    else:
        return None
    shares = np.zeros_like(unfished)
    columns = (table.numbered().numbers(column, gaps=True) for column in ("gp", when, "area", value))
    for pattern, settlement, area, share in zip(*columns, strict=True):
        own = np.array([morph.group[:2] == (pattern, settlement) for morph in shape.morphs])
        if area in range(1, shape.areas + 1):
            first = unfished.sum(0) * own
            shares[int(area) - 1] += share * ratio(first, (first * shape.is_female[:, 0]).sum())
    return shares / shares.sum() if (shares >= 0).all() and shares.any() else None


def _female_fraction(stock: Stock, recruits: np.ndarray) -> float | None:
    shape = stock.shape
    if shape.sexes == 1:
        return stock.spawning.counted if stock.spawning.counted < 1 else None
    females = recruits[..., shape.is_female[:, 0]].sum(1)
    both = females + recruits[..., ~shape.is_female[:, 0]].sum(1)
    if np.ptp((females / np.maximum(both, 1e-100))[both > 0]) > 1e-3:
        stock.notes.append("The sex ratio of recruits differs by year or growth pattern; the last year's mean is used.")
    return max(round(float(females[-1].sum() / both[-1].sum()), 6), 1e-6)
