"""A Report.sso as tables: sections are found by their headings, and columns by their names."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.exchange.unpacking import read_unpacked
from mse.files.text import decode

MOST_LINES = 2_000_000
COPY_AGAIN = "Copy the whole file again, or run Stock Synthesis to its end"

_HEADINGS = re.compile(
    r" ?(DEFINITIONS|PARAMETERS|DERIVED_QUANTITIES|CATCH|TIME_SERIES|SPAWN_RECRUIT|INDEX_[12]|LEN_SELEX|AGE_SELEX"
    r"|NUMBERS_AT_AGE|BIOMASS_AT_AGE|CATCH_AT_AGE|BIOLOGY|Natural_Mortality(?:_Bmark|_endyr)?|Z_AT_AGE_Annual_1"
    r"|RECRUITMENT_DIST(?:_Bmark|_endyr|_BENCHMARK|_FORECAST)?|MOVEMENT|MGparm_By_Year_after_adjustments"
    r"|MEAN_BODY_WT\([Bb]egin\)|Biology_at_age_in_endyr|Dynamic_Bzero|SPR/YPR_Profile)(?:\s|$|_with_CV|_from_years)"
)
_BEGINNING = re.compile(r"V(3\.(\d\d)[\w.]*)")
# What other releases call a column, and the one name that is used here.
_RENAMED = {
    "year": "yr",
    "gender": "sex",
    "fleet_name": "name",
    "submorph": "platoon",
    "birthseason": "birthseas",
    "gpattern": "gp",
    "g_pattern": "gp",
    "kill_num": "dead_num",
    "int_age": "age",
    "kill_bio": "dead_bio",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
    "yr.s": "time",
    "yr.frac": "time",
}


@dataclass(frozen=True)
class Block:
    """A header and the rows under it. Each row is its line number and its words."""

    file: Path
    section: str
    columns: list[str]
    rows: list[tuple[int, list[str]]]

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(cause, COPY_AGAIN, self.file, self.section + (f", line {line}" if line else ""))

    def words(self, column: str) -> list[str]:
        if not self.rows:
            return []
        if column not in self.columns:
            raise self.error(f"there is no column '{column}'")
        position = self.columns.index(column)
        for line, words in self.rows:
            if len(words) <= position:
                raise self.error("the row is cut short", line)
        return [words[position] for _, words in self.rows]

    def numbers(self, column: str, *, gaps: bool = False) -> np.ndarray:
        """(row,). With `gaps`, placeholders such as _ and NA give NaN."""
        values = np.array([number(word) for word in self.words(column)])
        for row in [] if gaps else np.flatnonzero(np.isnan(values))[:1]:
            raise self.error(f"'{column}' is not a number", self.rows[row][0])
        return values

    def keep(self, kept: Sequence[bool] | np.ndarray) -> "Block":
        return replace(self, rows=[row for row, keep in zip(self.rows, kept, strict=True) if keep])

    def where(self, column: str, word: str | int) -> "Block":
        return self.keep([found.lower() == str(word).lower() for found in self.words(column)])

    def split(self, column: str) -> dict[str, "Block"]:
        """The rows for each word of a column, in lower case."""
        rows: dict[str, list[tuple[int, list[str]]]] = {}
        for row, word in zip(self.rows, self.words(column), strict=True):
            rows.setdefault(word.lower(), []).append(row)
        return {word: replace(self, rows=own) for word, own in rows.items()}

    def numbered(self) -> "Block":
        """Leaves out the remarks that follow a table with no gap."""
        return self.keep([words[0].isdigit() for _, words in self.rows])

    def in_years(self, years: range) -> "Block":
        """Leaves out the rows for the benchmark, the unfished and initial states, and the forecast."""
        year = self.numbers("yr", gaps=True)
        return self.keep((year >= years.start) & (year < years.stop))

    @cached_property
    def bins(self) -> list[float]:
        """The ages or lengths that head the last columns."""
        return [value for value in map(number, self.columns) if not math.isnan(value)]

    def matrix(self, *, short: bool = False) -> np.ndarray:
        """(row, bin), with NaN for a placeholder. `short` rows may lack their last values."""
        first = len(self.columns) - len(self.bins)
        values = np.full((len(self.rows), len(self.bins)), np.nan)
        for row, (line, words) in enumerate(self.rows):
            if len(words) > len(self.columns) or (len(words) < len(self.columns) and not short):
                raise self.error(f"the row has {len(words)} values and its header {len(self.columns)}", line)
            values[row, : max(len(words) - first, 0)] = [number(word) for word in words[first:]]
        return values


def number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if abs(value) < 1e100 else math.nan


class Report:
    def __init__(self, file: Path) -> None:
        self.file = file
        text = decode(read_unpacked(file), file)[0]
        if text.count("\n") > MOST_LINES:
            raise InputError(f"the limit is {MOST_LINES:,} lines", "Ask for a briefer report", file)
        self.lines = text.split("\n")
        self._starts: dict[str, list[int]] = {}
        for position, line in enumerate(self.lines):
            if heading := _HEADINGS.match(line):
                self._starts.setdefault(heading[1].replace("(begin)", "(Begin)"), []).append(position)
        version = _BEGINNING.search(text[:300])
        if version is None:
            raise InputError("this does not begin like a report of Stock Synthesis", "Give the run's Report.sso", file)
        self.version = version[1]
        if version[2] not in ("24", "30"):
            cure = "Run the model in release 3.24 or 3.30"
            raise InputError(f"reports of Stock Synthesis {self.version} cannot be read", cure, file)
        if not self.has("DEFINITIONS"):
            raise self.lacks("DEFINITIONS")

    def beside(self, name: str) -> Path | None:
        """Another file of the same run, which may be compressed."""
        return next((file for end in ("", ".gz") if (file := self.file.parent / (name + end)).is_file()), None)

    def has(self, section: str) -> bool:
        return section in self._starts

    def is_listed(self, section: str) -> bool:
        """Whether the list of contents promises the section."""
        contents = self.lines[: self._starts.get("DEFINITIONS", [len(self.lines)])[0]]
        return any(line.split()[:2] in (["X", section], ["Y", section]) for line in contents)

    def lacks(self, section: str) -> InputError:
        if self.is_listed(section) or not self.has("DEFINITIONS"):
            return InputError(f"the report is cut off: it has no section {section}", COPY_AGAIN, self.file)
        cure = "Run Stock Synthesis again with detailed output set to 1 in starter.ss"
        return InputError(f"the report has no section {section}", cure, self.file)

    def check_whole(self) -> None:
        """Without its last sections, the run did not finish. The report of an MCMC draw never has them."""
        last = ["Dynamic_Bzero", "Z_AT_AGE_Annual_1", *["SPR/YPR_Profile"] * bool(self.quantity("ssb_msy"))]
        for section in ("BIOLOGY", *last * ("_mce_" not in self.file.name)):
            if self.is_listed(section) and not self.has(section):
                raise self.lacks(section)
        profile = [line.split()[0] for _, line in self.body("SPR/YPR_Profile", 5000) if line.strip()]
        if self.lines[-1].strip() or (self.version >= "3.30" and "SPRloop" in profile and "Finish" not in profile):
            raise InputError("the report is cut off", COPY_AGAIN, self.file, f"line {len(self.lines)}")

    def heading(self, section: str) -> str:
        if not self.has(section):
            raise self.lacks(section)
        return self.lines[self._starts[section][0]]

    def body(self, section: str, most: int, occurrence: int = 0) -> Iterator[tuple[int, str]]:
        """Numbered lines under a heading, up to the next heading that is known."""
        for start in self._starts.get(section, [])[occurrence : occurrence + 1]:
            for position in range(start + 1, min(start + 1 + most, len(self.lines))):
                if _HEADINGS.match(self.lines[position]):
                    return
                yield position + 1, self.lines[position]

    def block(self, section: str, *needed: str) -> Block:
        """The first table of a section that has the `needed` columns."""
        self.heading(section)
        if (block := self.optional(section, *needed)) is None:
            raise InputError(f"found no table with the columns {', '.join(needed)}", COPY_AGAIN, self.file, section)
        return block

    def optional(self, section: str, *needed: str) -> Block | None:
        for occurrence in range(min(len(self._starts.get(section, [])), 10)):
            lines = self.body(section, MOST_LINES, occurrence)
            for _, line in lines:
                columns = [_RENAMED.get(word, word) for word in line.lower().split()]
                if set(needed) <= set(columns) and not line.startswith(("#", "NOTE")):
                    return Block(self.file, section, columns, list(_rows(lines)))
        return None

    def settings(self, *labels: str) -> list[float]:
        """The numbers after a label in DEFINITIONS."""
        for _, line in self.body("DEFINITIONS", 1000):
            for label in labels:
                if found := re.match(rf"{re.escape(label)}:?\s+(.*)", line, re.IGNORECASE):
                    return list(takewhile(math.isfinite, map(number, found[1].split())))
        return []

    def setting(self, *labels: str) -> float | None:
        return next(iter(self.settings(*labels)), None)

    def area_of(self, fleet: str) -> int:
        """Counted from 0. Each release lists the fleets in its own way."""
        areas = self.settings("fleet_area")
        if not areas and (table := self.optional("DEFINITIONS", "fleet", "fleet_type", "area")):
            areas = table.numbered().numbers("area").tolist()
        if not areas:
            areas = [number(line.split()[2]) for _, line in self.body("DEFINITIONS", 1000) if " # Fleet:_" in line]
        area = areas[int(fleet) - 1] if 0 < int(fleet) <= len(areas) else 1
        return int(area) - 1 if area >= 1 else 0

    @cached_property
    def uses_pope(self) -> bool:
        return "pope" in self.heading("TIME_SERIES").lower()

    @cached_property
    def has_given_weights(self) -> bool:
        """Whether weights at age were read from wtatage.ss, and so owe nothing to length."""
        opening = [line for _, line in self.body("MEAN_BODY_WT(Begin)", 1)]
        opening += [self.heading("MEAN_BODY_WT(Begin)")] if opening else []
        return bool(self.setting("Empirical_wt_at_age(0,1)")) or any("wtatage" in line for line in opening)

    @cached_property
    def _at_age(self) -> dict[tuple[str, str], Block]:
        by_factor = self.block("AGE_SELEX", "factor", "fleet", "yr", "sex").split("factor")
        return {(name, fleet): rows for name, all_ in by_factor.items() for fleet, rows in all_.split("fleet").items()}

    def at_age(self, factor: str, fleet: str = "na") -> Block:
        """Rows of AGE_SELEX, which may be none."""
        return self._at_age.get((factor.lower(), fleet)) or Block(self.file, "AGE_SELEX", [], [])

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self._labelled("PARAMETERS")

    @cached_property
    def quantities(self) -> dict[str, float]:
        return self._labelled("DERIVED_QUANTITIES")

    def _labelled(self, section: str) -> dict[str, float]:
        """Values by their labels in lower case, in the report's order."""
        block = self.block(section, "label", "value")
        block = block.keep([len(words) > block.columns.index("value") for _, words in block.rows])
        pairs = zip(block.words("label"), block.numbers("value", gaps=True).tolist(), strict=True)
        return {label.lower(): value for label, value in pairs if not math.isnan(value)}

    def quantity(self, *labels: str) -> float | None:
        """A derived quantity that the run computed, under the first of its names that is present."""
        return next((value for label in labels if (value := self.quantities.get(label, 0)) > 0), None)

    def refuse(self, feature: str) -> InputError:
        return InputError(
            f"the assessment has {feature}, which the operating model cannot represent",
            "Import a run without this feature, or describe the stock in a model file",
            self.file,
        )


def _rows(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    for line_number, line in lines:
        words = line.split()
        if (
            not words
            or " report:" in line
            or (len(words) == 1 and re.fullmatch(r"[A-Z][A-Z_0-9]+|maximum_ASEL2", words[0]))
        ):
            return
        if not words[0].startswith("#"):
            yield line_number, words
