"""The Lowestoft text files of ICES's age-based assessments: tables by year and age, and surveys.

A table has a title; a sex code and a type code; its first and last year; its first and last age; a
format code; and then its values. Negative values and NA are missing.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from typing import NamedTuple

import numpy as np

from mse.errors import InputError

LARGEST_FILE = 5_000_000  # bytes
MOST_CELLS = 200_000
BY_YEAR_AND_AGE, BY_AGE, CONSTANT, BY_YEAR = 1, 2, 3, 5  # the format codes
_MOST_TITLE_LINES = 5
_MISSING = {"na", "nan", "n/a", "#n/a", "."}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_SEE_HEADER = "Make the years and ages in the first lines agree with the values"

File = str | PathLike[str]


class Line(NamedTuple):
    number: int
    words: list[str]

    def integers(self, *counts: int) -> list[int] | None:
        """The line as whole numbers, if it is one of the `counts` of them."""
        is_whole = all(re.fullmatch(r"-?\d{1,9}(\.0*)?", word, re.ASCII) for word in self.words[:9])
        return [int(float(word)) for word in self.words] if is_whole and len(self.words) in counts else None


@dataclass(frozen=True)
class LowestoftTable:
    type_code: int
    format_code: int
    years: range
    ages: range
    values: np.ndarray  # (year, age), with NaN for what is missing. A total by year is repeated at each age
    lines: np.ndarray  # (year,) of the file
    has_spare_columns: bool


@dataclass(frozen=True)
class LowestoftSurvey:
    name: str
    years: range
    ages: range | None  # None for an index without ages
    timing: float  # the middle of its period, as a fraction of the year; NaN if it has none
    values: np.ndarray  # (year, age) over the effort, with NaN for what is missing
    lines: list[int]  # of the file, for each year


def _lines(text: str) -> Iterator[Line]:
    """Those that are not empty, without comments. Commas and semicolons part values if they part the years."""
    marks = "".join(x for x in ",;" if re.search(rf"^\W*\d{{4}}\W*{x}\W*\d{{4}}\W*$", text[:3000], re.MULTILINE))
    for number, line in enumerate(text.split("\n"), 1):
        line = re.split(r"#(?!N/A)", line.replace('"', " ").replace("\u2212", "-"), maxsplit=1)[0]
        if marks:
            words = [word.strip() or "NA" for word in re.split(f"[{marks}]", line.rstrip(f"{marks} \t"))]
            words = words if len(words) > 1 else line.strip(f"{marks} \t").split()
        else:
            words = line.split()
        if words:
            yield Line(number, words)


def _is_years(line: Line) -> bool:
    years = line.integers(2)
    return years is not None and all(1000 <= year <= 9000 for year in years)


def _table_start(lines: list[Line]) -> int | None:
    for start in range(min(_MOST_TITLE_LINES + 1, len(lines) - 3)):
        codes, years, ages, layout = lines[start : start + 4]
        if codes.integers(2) and _is_years(years) and ages.integers(2) and layout.integers(1):
            return start
    return None


def _surveys_start(lines: list[Line]) -> int | None:
    """Where the first survey's name is. The count before it is often wrong, so it is not used."""
    for start in range(1, min(_MOST_TITLE_LINES + 2, len(lines) - 3)):
        if lines[start - 1].integers(1) and _is_years(lines[start + 1]) and lines[start + 3].integers(2):
            return start
    return None


def is_table(text: str) -> bool:
    return _table_start(list(islice(_lines(text[:5000]), 20))) is not None


def is_surveys(text: str) -> bool:
    return _surveys_start(list(islice(_lines(text[:5000]), 20))) is not None


def listed_files(text: str) -> list[str]:
    """The base names in an index file, which has a title, a number and a list of paths."""
    lines = [line.strip().strip('"') for line in text[:20_000].split("\n") if line.strip()]
    start = next((n for n, line in enumerate(lines[:3]) if re.fullmatch(r"\d{1,2}", line)), len(lines))
    names = [re.split(r"[/\\]", line)[-1] for line in lines[start + 1 :]]
    return names if 2 <= len(names) <= 100 and not any(_NUMBER.fullmatch(name) for name in names) else []


def _span(line: Line, what: str, file: File) -> range:
    ends = line.integers(2)
    if ends is None or not 0 <= ends[0] <= ends[1] <= (9000 if what == "year" else 300):
        cause = f"`{' '.join(line.words)[:60]}` is not a first and a last {what}"
        raise InputError(cause, _SEE_HEADER, file, f"line {line.number}")
    return range(ends[0], ends[1] + 1)


def _numbers(line: Line, file: File) -> list[float]:
    values = []
    for word in line.words:
        value = float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else math.nan
        if word.lower() not in _MISSING and not abs(value) < 1e100:
            cure = "Write numbers with a decimal point and no commas" if "," in word else "Write NA for a missing value"
            raise InputError(f"'{word[:30]}' is not a number", cure, file, f"line {line.number}")
        values.append(value if value >= 0 else math.nan)
    return values


def read_table(text: str, file: File) -> LowestoftTable:
    lines = list(_lines(text))
    start = _table_start(lines)
    if start is None:
        raise InputError("this does not begin like a Lowestoft table", "Check its first five lines", file)
    years, ages = _span(lines[start + 1], "year", file), _span(lines[start + 2], "age", file)
    layout, body = int(float(lines[start + 3].words[0])), lines[start + 4 :]
    shapes = {
        BY_YEAR_AND_AGE: (len(years), len(ages)),
        BY_AGE: (1, len(ages)),
        CONSTANT: (1, 1),
        BY_YEAR: (len(years), 1),
    }
    if layout not in shapes:
        raise InputError(f"the format code is {layout}", "Use 1, 2, 3 or 5", file, f"line {lines[start + 3].number}")
    if len(years) * len(ages) > MOST_CELLS:
        raise InputError(f"the limit is {MOST_CELLS:,} years times ages", _SEE_HEADER, file)
    (height, width), rows = shapes[layout], [_numbers(line, file) for line in body]
    if len(rows) == height > 1 and all(
        len(row) > width and row[0] == year for row, year in zip(rows, years, strict=True)
    ):
        rows = [row[1:] for row in rows]
    widths = {len(row) for row in rows}
    # Some tables have more columns than ages, which SAM drops. Old ones run a year over several lines.
    has_spare = len(rows) == height and len(widths) == 1 and max(widths) > width > 1
    if has_spare:
        rows = [row[:width] for row in rows]
    if sum(map(len, rows)) != height * width or (len(rows) == height and len(widths) > 1):
        odd = next((line for line, row in zip(body, rows, strict=True) if len(row) != width), None)
        if odd is None or len(rows) > 1.5 * height:
            cause = f"there are {len(rows):,} rows of values, and format {layout} with these years needs {height:,}"
            raise InputError(cause, _SEE_HEADER, file)
        cause = f"the row has {len(odd.words)} values, and format {layout} with these ages needs {width}"
        raise InputError(cause, _SEE_HEADER, file, f"line {odd.number}")
    values = np.array([value for row in rows for value in row]).reshape(height, width)
    numbers = np.array([line.number for line, row in zip(body, rows, strict=True) for _ in row])[::width]
    return LowestoftTable(
        type_code=int(float(lines[start].words[1])),
        format_code=layout,
        years=years,
        ages=ages,
        values=np.broadcast_to(values, (len(years), len(ages))).copy(),
        lines=np.broadcast_to(numbers, len(years)),
        has_spare_columns=has_spare,
    )


def read_surveys(text: str, file: File) -> list[LowestoftSurvey]:
    lines, surveys = list(_lines(text)), []
    start = _surveys_start(lines)
    if start is None:
        raise InputError("this does not begin like a Lowestoft file of surveys", "Check its first six lines", file)
    while start < len(lines):
        name, header = " ".join(lines[start].words), lines[start + 1 : start + 4]
        if len(header) < 3 or not _is_years(header[0]):
            cause = f"a survey's name and years were expected, and `{name[:40]}` is not followed by two years"
            raise InputError(cause, _SEE_HEADER, file, f"line {lines[start].number}")
        years = _span(header[0], "year", file)
        ages = None if header[2].words[0].startswith("-") else _span(header[2], "age", file)
        body, width = lines[start + 4 : start + 4 + len(years)], 1 + (len(ages) if ages else 1)
        short = next((line for line in body if len(line.words) < width), None)
        if short or len(body) < len(years):
            cause = f"survey {name[:40]} needs {len(years)} rows, each of an effort and {width - 1} values"
            raise InputError(cause, _SEE_HEADER, file, f"line {(short or lines[-1]).number}")
        rows = np.array([_numbers(Line(line.number, line.words[:width]), file) for line in body])
        period = _numbers(header[1], file)[2:4]
        values = rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        timing = sum(period) / 2 if len(period) == 2 else math.nan
        surveys.append(LowestoftSurvey(name, years, ages, timing, values, [line.number for line in body]))
        start += 4 + len(years)
    return surveys


def as_rows(text: str, file: File) -> list[tuple[int, list[str | float]]] | None:
    """A Lowestoft file as a header and a row for each value, with their line numbers. None for any other file."""
    rows: list[tuple[int, list[str | float]]]
    if is_table(text):
        table = read_table(text, file)
        by_year, by_age = table.format_code in (BY_YEAR_AND_AGE, BY_YEAR), table.format_code != BY_YEAR
        rows = [(1, [*["year"] * by_year, *["age"] * by_age, "value"])]
        for (row, column), value in np.ndenumerate(table.values[: None if by_year else 1, : None if by_age else 1]):
            keys = [*[float(table.years[row])] * by_year, *[float(table.ages[column])] * by_age]
            rows.append((int(table.lines[row]), [*keys, "NA" if math.isnan(value) else float(value)]))
        return rows
    if is_surveys(text):
        rows = [(1, ["index", "year", "age", "value"])]
        for survey in read_surveys(text, file):
            for (row, column), value in np.ndenumerate(survey.values):
                age: str | float = float(survey.ages[column]) if survey.ages else ""
                cell: str | float = "NA" if math.isnan(value) else float(value)
                rows.append((survey.lines[row], [survey.name, float(survey.years[row]), age, cell]))
        return rows
    return None
