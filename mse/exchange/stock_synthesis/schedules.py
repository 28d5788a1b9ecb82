"""Values by year, sex and age, from tables that print some years only."""

from dataclasses import dataclass

import numpy as np

from mse.exchange.stock_synthesis.sections import Block

_BENCHMARK_OFFSET = 3  # the benchmark's averages are printed as the third year before the first


@dataclass(frozen=True)
class Shape:
    years: range  # the history
    sexes: int
    ages: int  # how many, from age 0


def by_year(block: Block, shape: Shape, sex_column: str = "sex", *, short: bool = False) -> np.ndarray:
    """(year + 1, sex, age), with NaN where nothing is printed. The extra year is the benchmark's."""
    if block.bins != list(range(shape.ages)):
        raise block.error(f"the columns are not the ages 0 to {shape.ages - 1}")
    values = np.full((len(shape.years) + 1, shape.sexes, shape.ages), np.nan)
    rows = zip(block.rows, block.numbers("yr"), block.numbers(sex_column), block.matrix(short=short), strict=True)
    for (line, _), year, sex, row in rows:
        if sex not in range(1, shape.sexes + 1):
            raise block.error(f"there is no sex {sex:g}", line)
        if year == shape.years.start - _BENCHMARK_OFFSET:
            values[-1, int(sex) - 1] = row
        elif shape.years.start <= year < shape.years.stop:
            values[int(year) - shape.years.start, int(sex) - 1] = row
    return values


def every_year(block: Block, shape: Shape) -> np.ndarray:
    """(year, sex, age), from a table that must have them all."""
    values = by_year(block, shape)[:-1]
    for year, sex, age in np.argwhere(~(values >= 0))[:1]:
        raise block.error(f"there is no value for {shape.years[year]}, sex {sex + 1}, age {age}")
    return values


def held(values: np.ndarray, block: Block, what: str) -> np.ndarray:
    """Gives a year that is not printed, or is all zeros, the values of the year before."""
    printed = np.flatnonzero((values > 0).any(axis=(1, 2)))
    if not len(printed):
        raise block.error(f"there are no values of {what}")
    source = printed[np.maximum(np.searchsorted(printed, np.arange(len(values)), side="right") - 1, 0)]
    return values[source]


def schedule(block: Block, shape: Shape, what: str, sex_column: str = "sex") -> np.ndarray:
    """(year + 1, sex, age), complete. The extra year is the projection's."""
    values = held(by_year(block, shape, sex_column), block, what)
    if not (values >= 0).all():
        raise block.error(f"{what} is missing or negative at some age")
    return values
