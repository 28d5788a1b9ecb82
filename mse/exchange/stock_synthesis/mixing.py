"""Fish that change their area or their sex."""

import re

import numpy as np

from mse.exchange.stock_synthesis.schedules import ratio
from mse.exchange.stock_synthesis.sections import Block
from mse.exchange.stock_synthesis.stock import Stock, last_year_biology

_MOVE = re.compile(r"moveparm_([ab])_seas_(\d+)_gp_(\d+)from_(\d+)to_(\d+)")


def read_movement(stock: Stock) -> np.ndarray | None:
    """(year + 1, season, morph, from area, to area, age). The projection has the last year's."""
    report, shape = stock.report, stock.shape
    table = report.optional("MOVEMENT", "seas", "gp", "source_area", "dest_area", "0")
    if table is None or not table.numbered().rows:
        if shape.areas > 1 and any(map(_MOVE.match, report.parameters)):
            raise report.lacks("MOVEMENT")
        return None
    table = table.numbered()
    rates = table.matrix()
    if rates.shape[1] != shape.ages or not (rates >= 0).all():
        raise table.error("movement is missing at some age")
    size = (len(shape.years) + 1, len(shape.seasons), len(shape.morphs), shape.areas, shape.areas, shape.ages)
    weights, changes = np.zeros(size), _parameter_changes(stock)
    columns = (table.numbers(name) for name in ("seas", "gp", "source_area", "dest_area", "minage", "maxage"))
    for by_age, *keys, low, high in zip(rates, *columns, strict=True):
        season, pattern, source, destination = route = tuple(map(int, keys))
        if not (0 < season <= size[1] and 0 < source <= shape.areas and 0 < destination <= shape.areas):
            raise table.error(f"there is no season {season}, or no area {source} or {destination}")
        older = np.clip((np.arange(shape.ages) - low) / max(high - low, 1e-9), 0, 1)
        young, old = (changes.get((end, *route), np.zeros(size[0]))[:, None] for end in "ab")
        own = [morph.bio_pattern == pattern for morph in shape.morphs]
        by_year = by_age * np.exp(young + older * (old - young))
        weights[:, season - 1, :, source - 1, destination - 1][:, own] = by_year[:, None]
    return ratio(weights, weights.sum(4, keepdims=True), np.eye(shape.areas)[..., None])


def _parameter_changes(stock: Stock) -> dict[tuple[str | int, ...], np.ndarray]:
    """(year + 1,) for each movement parameter, less its value in the last year, for which the rates are printed."""
    report, years = stock.report, stock.shape.years
    if not any((found := _MOVE.match(label)) and found.end() < len(label) for label in report.parameters):
        return {}
    table: Block = report.block("MGparm_By_Year_after_adjustments", "yr").numbered().in_years(years)
    if not table.rows:
        raise table.error("the movement parameters are not listed by year")
    rows = np.maximum(np.searchsorted(table.numbers("yr"), range(years.start, years.stop + 1), side="right") - 1, 0)
    changes: dict[tuple[str | int, ...], np.ndarray] = {}
    for found in filter(None, map(_MOVE.fullmatch, table.columns)):
        values = table.numbers(found[0])[rows]
        changes[found[1], *map(int, found.groups()[1:])] = np.clip(values - values[-1], -100, 100)
    return changes


def read_sex_change(stock: Stock) -> np.ndarray | None:
    """(season, morph, age): the share of the fish now of each age that turn into the other sex.

    The report gives the curve. Its seasons and its direction are those in which the numbers show it.
    """
    if not stock.changes_sex:
        return None
    shape = stock.shape
    curve = last_year_biology(stock.report, shape, "herma_trans")
    if curve is None:
        raise stock.report.lacks("Biology_at_age_in_endyr")
    by_group = np.zeros(curve.shape[1:])
    np.maximum.at(by_group, shape.females, np.nan_to_num(curve[0]))
    share = np.zeros_like(by_group)
    share[:, 1:-1] = by_group[shape.females, :-2].clip(0, 1)

    survivors = stock.alive(1.0).sum(2)
    survivors[:, -1] = np.roll(survivors[:, -1], 1, axis=-1)  # a birthday; the first and last ages do not change sex
    after = np.roll(stock.numbers.sum(2).reshape(-1, *share.shape), -1, axis=0).reshape(survivors.shape)
    counted = (share > 0) & (survivors > 0)
    lost, expected = (((survivors - after) * counted)[:-1].sum((0, 3)), (survivors * share)[:-1].sum((0, 3)))
    changing = (ratio(lost, expected) > 0.5)[..., None] * share
    return changing if changing.any() else None
