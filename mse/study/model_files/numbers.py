"""An assessment's numbers at age."""

from typing import NamedTuple

import numpy as np

from mse.files.tables import Table
from mse.study.model_files.labels import dense, keys_in, refuse_first, refuse_gaps
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError
from operating_models.parameters.places import settlements
from operating_models.settings.model_file import ModelSettings, Numbers

_AXES = ("year", "season", "area", "group", "sex", "age", "draw")


class GivenNumbers(NamedTuple):
    """As `ModelData` has them."""

    first_year: int
    survivors: np.ndarray
    recruits: np.ndarray


def read_numbers(reader: Reader, years: range) -> GivenNumbers:
    settings, first_year = reader.settings, reader.settings.first_year
    ages = np.arange(settings.first_age, settings.last_age + 1)
    past_settlement = ages - np.array([each.age for each in settlements(settings)])[:, None]  # (group, age)
    if settings.numbers:
        values, first_year = _read(reader, settings.numbers, years, past_settlement[:, None, :, None])
    else:
        shape = (len(years) + 1, settings.cycle_count, len(settings.areas) or 1, len(past_settlement), settings.sexes)
        values = np.full((*shape, len(ages), 1), np.nan)
    first_year = years.start if first_year is None else first_year
    if first_year not in years:
        raise ModelError("first_year", "it is after last_year", "Choose an earlier one")
    values = values[first_year - years.start :]
    survivors = np.where(past_settlement[:, None, :, None] > 0, values[:, 0], np.nan)
    recruits = np.where(past_settlement[:, None, :, None] == 0, values, 0).sum((4, 5))
    return GivenNumbers(first_year, survivors.reshape(len(values), -1, values.shape[-1]), recruits)


def _read(reader: Reader, given: Numbers, years: range, past_settlement: np.ndarray) -> tuple[np.ndarray, int | None]:
    """The numbers along `_AXES`, to the year after the last, and the first year of the model."""
    settings, first_year = reader.settings, reader.settings.first_year
    needed = keys_in(settings, "area", "group", *["season"] * settings.ages_in_seasons)
    options = {"keys": ["year", "age"], "optional_keys": ["sex", *needed, *keys_in(settings, "draw")]}
    table = reader.table("numbers", given.data, value="numbers", blank="missing", **options)
    counts = {"sex": settings.sexes, "area": len(settings.areas), "group": len(settings.groups)}
    for key, count in (counts | {"season": settings.cycle_count}).items():
        if count > 1 and key not in table.keys:
            several = "two sexes" if key == "sex" else f"{count} {key}s"
            raise table.error(None, f"the model has {several} and this table has none", f"Add a {key} column")
    year = table.keys["year"]
    all_years = np.arange(years.start, max(years.stop, year.max()) + 1)
    outside = (year < years.start) | ((year > years.stop) & (settings.last_year is None))
    refuse_first(table, outside, f"{{}} is outside the years of catch, {years.start} to {years[-1]}", "Remove it")
    values = dense(table, settings, _AXES, all_years)[: len(years) + 1]
    if np.isnan(values).all():
        raise table.error(None, "it has no numbers for the model's years", "Fill it in, or remove `numbers`")
    is_gap = np.isnan(values)
    refuse_gaps(
        table,
        settings,
        _AXES,
        all_years,
        is_gap & ~is_gap.all(-1, keepdims=True),
        "Give it in every draw, or in draw 0",
    )
    for row in np.argwhere((values > 0) & (past_settlement < 0))[:1, 0]:
        cause = f"a group has fish below its settlement_age in {all_years[row]}"
        raise table.error(None, cause, "Write 0, or change that age")
    _check_recruits(table, settings, np.where(past_settlement == 0, values, 0).sum(5), values, all_years)
    if not given.next_recruits and not np.isnan(np.where(past_settlement == 0, values[-1], np.nan)).all():
        table.description.append(f"Ignored: the recruits of {years.stop}, which each replicate draws")

    is_older = (past_settlement > 0) & (np.arange(values.shape[1]) == 0).reshape(-1, 1, 1, 1, 1, 1)
    with_older = np.flatnonzero((is_older & ~is_gap).reshape(len(values), -1).any(1))
    if len(with_older) and first_year is not None and first_year > all_years[with_older[0]]:
        with_older = np.array([first_year - years.start])  # or the older fish would start as if unfished
    for row in with_older[:1]:
        if row == len(years):
            raise table.error(None, "the numbers at age start after the last catch", f"Add those of {years[-1]}")
        cure = "Give every age in the year from which the model starts"
        refuse_gaps(
            table, settings, _AXES, all_years[row:], is_gap[row : row + 1] & (is_older | (past_settlement == 0)), cure
        )
        first_year = int(all_years[row]) if first_year is None else first_year
    return values, first_year


def _check_recruits(
    table: Table, settings: ModelSettings, recruits: np.ndarray, values: np.ndarray, years: np.ndarray
) -> None:
    """`recruits` is (year, season, area, group, sex, draw)."""
    is_gap = np.isnan(recruits)
    for axis, one in ((4, "one sex"), (2, "some areas only")):
        for row in np.argwhere(is_gap.any(axis) & ~is_gap.all(axis))[:1, 0]:
            raise table.error(None, f"the recruits of {years[row]} are given for {one}", "Give all, with 0 for none")
    for row in np.argwhere(recruits.sum((2, 3, 4)) == 0)[:1, 0]:
        records = np.flatnonzero((table.keys["year"] == years[row]) & (table.values == 0))
        raise table.error(
            int(records[0]), f"there are no recruits in {years[row]}", "Leave the cell blank if they are not known"
        )
    females = recruits[:-1, ..., 0, 0].sum((1, 2, 3)) / recruits[:-1, ..., 0].sum((1, 2, 3, 4))
    expected = 1.0 if settings.sexes == 1 else settings.female_fraction or 0.5
    is_replaced = ~np.isnan(values[1:, 0, ..., 1, 0]).any((1, 2, 3))  # by the next year's numbers, sex by sex
    if np.isfinite(females).any() and abs(np.nanmean(females) - expected) > 0.005:
        is_replaced[:] = False
    for row in np.flatnonzero((np.abs(females - expected) > 0.005) & ~is_replaced)[:1]:
        cause = f"{females[row]:.0%} of the recruits of {years[row]} are female, and the model has {expected:.0%}"
        raise table.error(None, cause, "Set female_fraction to match")
