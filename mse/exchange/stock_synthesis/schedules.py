"""The report's dimensions, and its tables as arrays over them.

Here a *year* is Stock Synthesis's own, which may be a quarter; `calendar.py` turns those into real ones. A *morph* is
one sex of one growth pattern, settlement time and platoon.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.exchange.stock_synthesis.sections import Block, Report
from mse.files.tables.catch import MOST_YEARS
from operating_models.settings.model_file import LAST_AGE_LIMIT
from operating_models.settings.space_and_time import MOST_AREAS, MOST_GROUPS, MOST_SEASONS

_BENCHMARK_OFFSET = 3  # the benchmark's averages are printed as the third year before the first
MOST_CELLS = 20_000_000  # years x seasons x areas x morphs x ages


class Morph(NamedTuple):
    """Each field is named after its column, and counted from 1."""

    morph: int
    sex: int
    bio_pattern: int
    settlement: int  # in release 3.24, the season of birth
    platoon: int

    @property
    def group(self) -> tuple[int, int, int]:
        """What the two sexes share."""
        return self.bio_pattern, self.settlement, self.platoon


@dataclass(frozen=True)
class Shape:
    years: range  # the history
    seasons: tuple[float, ...]  # the length of each, in years
    areas: int
    morphs: tuple[Morph, ...]
    ages: int  # how many, from age 0

    @property
    def sexes(self) -> int:
        return max(morph.sex for morph in self.morphs)

    @property
    def is_female(self) -> np.ndarray:
        """(morph, 1)"""
        return np.array([[morph.sex == 1] for morph in self.morphs])

    @property
    def durations(self) -> np.ndarray:
        """(season, 1, 1), to go with a schedule."""
        return np.reshape(self.seasons, (-1, 1, 1))

    @property
    def females(self) -> list[int]:
        """For each morph, the position of the females of its group."""
        groups = [morph.group for morph in self.morphs]
        return [groups.index(group) for group in groups]


def read_shape(report: Report, series: Block, at_age: Block) -> Shape:
    """`series` is the history of TIME_SERIES, and `at_age` is NUMBERS_AT_AGE."""
    listed = series.where("area", 1).where("seas", 1).numbers("yr")
    if not 2 <= len(listed) <= MOST_YEARS:
        raise series.error(f"there are {len(listed):,} years, and 2 to {MOST_YEARS:,} can be read")
    years = range(int(listed[0]), int(listed[0]) + len(listed))
    stated = (report.setting("Start_year") or years[0], report.setting("End_year") or years[-1])
    if listed.tolist() != list(years) or stated != (years[0], years[-1]) or not 0 <= years[0] <= 9000:
        raise series.error("some years are missing, repeated or out of order")
    if not 2 <= len(at_age.bins) - 1 <= LAST_AGE_LIMIT:
        raise at_age.error(f"the oldest age must be from 2 to {LAST_AGE_LIMIT}")
    seasons = tuple(report.settings("Season_Durations") or [1.0])
    if len(seasons) != (report.setting("N_seasons") or 1) or min(seasons) <= 0:
        raise at_age.error("the seasons of DEFINITIONS do not each have a length")
    if len(seasons) > 1:
        if abs(sum(seasons) - 1) > 1e-3:
            raise report.refuse(f"several seasons that last {12 * sum(seasons):.3g} months in all")
        seasons = tuple(length / sum(seasons) for length in seasons)
    morphs = tuple(Morph(*each) for each in sorted(set(_keys(at_age, Morph._fields))))
    shape = Shape(years, seasons, len(set(at_age.words("area"))), morphs, len(at_age.bins))
    groups = sorted({morph.group for morph in morphs})
    if not morphs or shape.sexes > 2 or len({morph.morph for morph in morphs}) != len(morphs):
        raise at_age.error("the morphs are not each one sex, growth pattern, settlement and platoon")
    if sorted((m.group, m.sex) for m in morphs) != [(g, sex + 1) for g in groups for sex in range(shape.sexes)]:
        raise at_age.error("some morphs are missing")
    for count, most, what in (
        (len(seasons), MOST_SEASONS, "seasons"),
        (shape.areas, MOST_AREAS, "areas"),
        (len(groups), MOST_GROUPS, "growth groups"),
        (len(years) * len(seasons) * shape.areas * len(morphs) * shape.ages, MOST_CELLS, "numbers at age"),
    ):
        if count > most:
            raise report.refuse(f"{count:,} {what} (the limit is {most:,})")
    return shape


def _keys(block: Block, columns: Sequence[str]) -> list[tuple[int, ...]]:
    named = ["birthseas" if name == "settlement" and name not in block.columns else name for name in columns]
    return list(zip(*(block.numbers(name).clip(-1, 1e6).astype(int).tolist() for name in named), strict=True))


def by_season(block: Block, shape: Shape, by: Sequence[str] = ("morph",)) -> np.ndarray:
    """(season, morph, bin) from a table without years."""
    return _spread(block, shape, by, np.zeros(len(block.rows)), 1)[0]


def by_year(block: Block, shape: Shape, by: Sequence[str] = ("morph",)) -> np.ndarray:
    """(year + 1, season, morph, bin), with NaN where nothing is printed. The extra year is the benchmark's.

    A row holds for every morph that has its values in the columns `by`. Rows by sex hold in every season.
    """
    year, count = block.numbers("yr") - shape.years.start, len(shape.years)
    return _spread(
        block, shape, by, np.select([year == -_BENCHMARK_OFFSET, year < count], [count, year], -1), count + 1
    )


def _spread(block: Block, shape: Shape, by: Sequence[str], year: np.ndarray, years: int) -> np.ndarray:
    if block.section != "LEN_SELEX" and block.rows and block.bins != list(range(shape.ages)):
        raise block.error(f"the columns are not the ages 0 to {shape.ages - 1}")
    block, year = block.keep(year >= 0), year[year >= 0].astype(int)
    members: dict[tuple[int, ...], list[int]] = {}
    for position, morph in enumerate(shape.morphs):
        members.setdefault(tuple(getattr(morph, name) for name in by), []).append(position)
    values = np.full((years, len(shape.seasons), len(shape.morphs), len(block.bins) or shape.ages), np.nan)
    seasons = _keys(block, ["seas"]) if tuple(by) != ("sex",) else [None] * len(year)
    for (line, _), row, season, key, found in zip(
        block.rows, year, seasons, _keys(block, by), block.matrix(), strict=True
    ):
        if season and not 1 <= season[0] <= len(shape.seasons):
            raise block.error(f"there is no season {season[0]}", line)
        values[row, slice(season[0] - 1, season[0]) if season else slice(None), members.get(key, [])] = found
    return values


def every_year(block: Block, shape: Shape) -> np.ndarray:
    """(year, season, morph, age), from a table that must have them all."""
    values = by_year(block, shape)[:-1]
    for year, season, morph, age in np.argwhere(~(values >= 0))[:1]:
        when = f"{shape.years[year]}" + f", season {season + 1}" * (len(shape.seasons) > 1)
        raise block.error(f"there is no value for {when}, morph {shape.morphs[morph].morph}, age {age}")
    return values


def by_area(block: Block, shape: Shape) -> np.ndarray:
    """(year, season, area, morph, age), likewise."""
    return np.stack([every_year(block.where("area", area + 1), shape) for area in range(shape.areas)], axis=2)


def held(values: np.ndarray, printed: np.ndarray) -> np.ndarray:
    """Gives each year that is not `printed` the values of the year before."""
    rows = np.flatnonzero(printed)
    return values[rows[np.maximum(np.searchsorted(rows, np.arange(len(values)), side="right") - 1, 0)]]


def filled(values: np.ndarray, block: Block, what: str) -> np.ndarray:
    """A year that is all zeros was not computed, and counts as not printed."""
    printed = np.asarray((values > 0).reshape(len(values), -1).any(1))
    if not printed.any():
        raise block.error(f"there are no values of {what}")
    return held(values, printed)


def schedule(block: Block, shape: Shape, what: str, by: Sequence[str] = ("morph",)) -> np.ndarray:
    """(year + 1, season, morph, age), complete. The extra year is the projection's."""
    values = filled(by_year(block, shape, by), block, what)
    if not (values >= 0).all():
        raise block.error(f"{what} is missing or negative at some age")
    return values


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: np.ndarray | float = 0.0) -> np.ndarray:
    is_defined = bottom > 1e-100
    return np.where(is_defined, top / np.where(is_defined, bottom, 1), otherwise)
