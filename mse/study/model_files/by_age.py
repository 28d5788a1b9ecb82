"""Tables by age or by length: biology, selectivity and an assessment's numbers."""

import numpy as np

from mse.files.tables import Table
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError
from operating_models.parameters.data import TableByYear, bin_middles
from operating_models.parameters.vector import row_for
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.values import Distribution, Estimated, SameAs
from operating_models.settings.values import Table as TableSettings

MOST_BINS = 500
_USUAL_BINS = 50


def is_by_length(table: TableSettings) -> bool:
    return getattr(table, "by", "age") == "length"


def refuse_first(table: Table, wrong: np.ndarray, cause: str, cure: str, key: str = "year") -> None:
    """`cause` may name the record's `key` as {}."""
    for record in np.flatnonzero(wrong)[:1]:
        raise table.error(int(record), cause.replace("{}", f"{table.keys[key][record]:g}"), cure)


def _by_class(table: Table, settings: ModelSettings, years: np.ndarray) -> np.ndarray:
    """(year, sex, age), NaN where the table has nothing. Without a sex column, all sexes are alike."""
    first, last, age = settings.first_age, settings.last_age, table.keys["age"]
    cure = "Remove the row, or change first_age or last_age"
    refuse_first(table, (age < first) | (age > last), f"age {{}} is outside the model's {first} to {last}", cure, "age")
    values = np.full((len(years), settings.sexes, last - first + 1), np.nan)
    rows = np.searchsorted(years, table.keys["year"]) if "year" in table.keys else np.zeros(len(age), int)
    if "sex" in table.keys:
        sex = table.keys["sex"]
        refuse_first(table, sex > settings.sexes, "the model has one sex", "Set sexes = 2, or combine them", "sex")
        values[rows, sex - 1, age - first] = table.values
    else:
        values[rows, :, age - first] = table.values[:, None]
    return values


def _refuse_gaps(table: Table, settings: ModelSettings, years: np.ndarray, values: np.ndarray, cure: str) -> None:
    for row, sex, age in np.argwhere(np.isnan(values))[:1]:
        place = f" of sex {sex + 1}" * ("sex" in table.keys) + f" in {years[row]}" * ("year" in table.keys)
        raise table.error(None, f"there is no value for age {settings.first_age + age}{place}", cure)


def read_by_age(reader: Reader, key: str, given: TableSettings) -> TableByYear:
    settings, role = reader.settings, key.rsplit(".", 1)[-1].replace("growth", "length")
    count = settings.last_age - settings.first_age + 1
    if given.data is None:
        values = np.array(given.by_age, dtype=float)
        if len(values) != count:
            cure = f"Give one for each of the {count} ages from {settings.first_age} to {settings.last_age}"
            raise ModelError(f"{key}.by_age", f"there are {len(values)} values", cure)
        years, values = np.zeros(1, int), np.tile(values, (1, settings.sexes))
    else:
        table = reader.table(key, given.data, value=role, keys=["age"], optional_keys=["year", "sex"])
        years = np.unique(table.keys.get("year", [0]))
        values = _by_class(table, settings, years)
        _refuse_gaps(table, settings, years, values, "Give every age of the model")
    scale = given.multiplier if isinstance(given.multiplier, float) else 1.0
    if role == "maturity" and values.max() * scale > 1 + 1e-9:
        raise ModelError(key, f"it reaches {values.max():g}", "Give proportions; for percentages add multiplier = 0.01")
    if role in ("length", "natural_mortality") and values.min() <= 0:
        raise ModelError(key, "it is zero at some age", "Give a positive value at every age")
    return TableByYear(years, values.reshape(len(years), -1))


def read_by_length(reader: Reader, key: str, given: TableSettings, bins: np.ndarray) -> TableByYear:
    """Each of the model's bins takes the value of the row in which its middle lies."""
    if given.data is None:
        raise ModelError(f"{key}.by", "a list by age cannot be by length", "Give a file with a length column")
    table = reader.table(key, given.data, value="selectivity", keys=["length"], optional_keys=["year"])
    year = table.keys.get("year", np.zeros(len(table.values), int))
    rows = []
    for each in np.unique(year):
        order = np.flatnonzero(year == each)[np.argsort(table.keys["length"][year == each])]
        rows.append(table.values[order][row_for(table.keys["length"][order], bin_middles(bins))])
    return TableByYear(np.unique(year), np.array(rows))


def length_bins(settings: ModelSettings, growth_table: TableByYear | None) -> np.ndarray:
    """Lower edges."""
    growth, given = settings.growth, settings.lengths
    if growth is None:
        return np.zeros(0)
    size = growth.multiplier if isinstance(growth, TableSettings) else growth.asymptotic_length
    first = size[min(size)] if isinstance(size, dict) else size
    assert not isinstance(first, SameAs)
    longest = first.centre if isinstance(first, Distribution | Estimated) else first
    last = given.last_bin or 1.3 * longest * (growth_table.values.max() if growth_table else 1)
    width = given.bin_width or (last - given.first_bin) / (_USUAL_BINS - 1)
    count = int((last - given.first_bin) / width + 1e-9) + 1 if last > given.first_bin else 1
    if not 2 <= count <= MOST_BINS:
        raise ModelError(
            "lengths", f"these make {count:,} bins", f"Choose edges and a width that make 2 to {MOST_BINS}"
        )
    return given.first_bin + width * np.arange(count)


def read_numbers(reader: Reader, years: range) -> tuple[int, np.ndarray]:
    """The model's first year, and the numbers that are given, (model year + 1, class)."""
    settings, first_year = reader.settings, reader.settings.first_year
    values = np.full((len(years) + 1, settings.sexes, settings.last_age - settings.first_age + 1), np.nan)
    if settings.numbers:
        options = {"keys": ["year", "age"], "optional_keys": ["sex"], "blank": "missing"}
        table = reader.table("numbers", settings.numbers.data, value="numbers", **options)
        if settings.sexes == 2 and "sex" not in table.keys:
            raise table.error(None, "the model has two sexes and this table has none", "Add a sex column")
        year, all_years = (
            table.keys["year"],
            np.arange(years.start, max(years.stop, table.keys["year"].max()) + 1),
        )
        outside = (year < years.start) | ((year > years.stop) & (settings.last_year is None))
        refuse_first(table, outside, f"{{}} is outside the years of catch, {years.start} to {years[-1]}", "Remove it")
        values = _by_class(table, settings, all_years)[: len(years) + 1]
        is_none = (table.keys["age"] == settings.first_age) & (table.values == 0)
        refuse_first(table, is_none, "there are no recruits in {}", "Leave the cell blank if they are not known")
        if np.isnan(values).all():
            raise table.error(None, "it has no numbers for the model's years", "Fill it in, or remove `numbers`")
        if not np.isnan(values[-1, :, 0]).all():
            table.description.append(f"Ignored: the recruits of {years.stop}, which each replicate draws")
        females = values[:-1, 0, 0] / values[:-1, :, 0].sum(1)
        expected = 1.0 if settings.sexes == 1 else settings.female_fraction or 0.5
        for row in np.flatnonzero(np.abs(females - expected) > 0.005)[:1]:
            cause = (
                f"{females[row]:.0%} of the recruits of {all_years[row]} are female, and the model has {expected:.0%}"
            )
            raise table.error(None, cause, "Set female_fraction to match")
        recruits = np.isnan(values[:, :, 0])
        for row in np.flatnonzero(recruits.any(1) & ~recruits.all(1))[:1]:
            raise table.error(None, f"the recruits of {all_years[row]} are given for one sex", "Give both")
        with_older = np.flatnonzero(~np.isnan(values[:, :, 1:]).all((1, 2)))
        if len(with_older) and first_year is not None and first_year > all_years[with_older[0]]:
            with_older = np.array([first_year - years.start])  # or the older fish would start as if unfished
        for row in with_older[:1]:
            if row == len(years):
                raise table.error(None, "the numbers at age start after the last catch", f"Add those of {years[-1]}")
            cure = "Give every age in the year from which the model starts"
            _refuse_gaps(table, settings, all_years[row:], values[row : row + 1], cure)
            first_year = int(all_years[row]) if first_year is None else first_year
    first_year = years.start if first_year is None else first_year
    if first_year not in years:
        raise ModelError("first_year", "it is after last_year", "Choose an earlier one")
    return first_year, values.reshape(len(values), -1)[first_year - years.start :]
