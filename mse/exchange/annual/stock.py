"""What a file says of a stock with one season and one area, before anything is assumed.

An array *at age* is (year, age) or (draw, year, sex, age), where an axis of length 1 serves all. It
covers all the stock's years, with NaN where the file has nothing.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.exchange.description import Source
from mse.files.tables.catch import MOST_YEARS
from mse.files.tables.headers import is_summary, is_total
from operating_models.settings.model_file import LAST_AGE_LIMIT


@dataclass(frozen=True)
class Gear:
    name: str
    weight: np.ndarray  # at age, of all the fish that it kills
    f: np.ndarray | None = None  # at age, of the fish that die
    catch: np.ndarray | None = None  # (year,) the source's own fitted dead biomass
    observed: np.ndarray | None = None  # (year, age) numbers caught, or their shares
    landed_share: np.ndarray | None = None  # at age, of the numbers that die
    landed_weight: np.ndarray | None = None  # at age
    discard_weight: np.ndarray | None = None  # at age


@dataclass(frozen=True)
class Survey:
    """An index at age, which has `ages`, or else one that is summed over its `selectivity`."""

    name: str
    years: np.ndarray  # (observation,)
    observed: np.ndarray  # (observation,) or (observation, age), with NaN for a gap
    timing: float | None  # fraction of the year; None for the time of spawning
    measures: str = "numbers"
    ages: range | None = None
    has_plus_group: bool = False
    selectivity: np.ndarray | None = None  # at age; by default all ages alike
    weight: np.ndarray | None = None  # at age; by default the stock's
    power: float = 1.0
    fitted: np.ndarray | None = None  # like `observed`, where the source has its own
    standard_error: np.ndarray | None = None  # (observation,) on the log scale


@dataclass(frozen=True)
class StatedCurve:
    """The median of recruitment: a S / (1 + b S), a S exp(-b S), a min(1, S / b), or a constant a."""

    form: str  # "beverton_holt", "ricker", "hockey_stick" or "constant"
    a: np.ndarray | float  # (draw,)
    b: np.ndarray | float = 0.0
    sigma: np.ndarray | float | None = None  # by default that of the residuals
    autocorrelation: np.ndarray | float | None = None  # likewise


@dataclass(frozen=True)
class FinalCovariance:
    """Of the errors in one year's ln N and ln F."""

    year: int
    matrix: np.ndarray  # (state, state)
    numbers: np.ndarray  # (age,) the state that each is
    f: np.ndarray  # (gear, age) likewise, and -1 where F is 0


@dataclass(frozen=True)
class Stock:
    source: Source
    years: range
    ages: range
    has_catch: np.ndarray  # (year,) bool
    natural_mortality: np.ndarray  # at age
    weight: np.ndarray  # at age
    spawning_output: np.ndarray  # at age: maturity times weight, or eggs
    f_before_spawning: np.ndarray  # at age, a share
    m_before_spawning: np.ndarray  # at age, a share
    gears: list[Gear]
    surveys: list[Survey]
    numbers: np.ndarray | None = None  # at age; None where the file holds data and no estimates
    spawning_biomass: np.ndarray | None = None  # (year,) the source's own
    total_biomass: np.ndarray | None = None  # (year,) likewise
    reported_catch: np.ndarray | None = None  # (year,)
    curve: StatedCurve | None = None
    survival_sd: np.ndarray | None = None  # (age - 1,) of the noise in ln N, where the source has any
    survival_is_unbiased: bool = False  # whether that noise leaves the mean of N alone, and not its median
    covariance: FinalCovariance | None = None
    f_ages: range | None = None
    states_projection: bool = False  # whether its last year holds the projection's biology and selectivity
    follows_ices: bool = False
    model_keys: Mapping[str, Any] = field(default_factory=dict)  # as in the description
    study_keys: Mapping[str, Any] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def error(self, cause: str, cure: str = "Check that the assessment ran to its end") -> InputError:
        return InputError(cause, cure, self.source.file, self.source.object_name)


def span(labels: list[int], what: str, source: Source) -> range:
    """Years or ages, which must follow one another."""
    fewest, least, most = (2, 0, 9000) if what == "years" else (3, 0, LAST_AGE_LIMIT)
    if not fewest <= len(labels) <= MOST_YEARS or not least <= labels[0] <= labels[-1] <= most:
        cause = f"there are {len(labels):,} {what}" + (f", from {labels[0]} to {labels[-1]}" if labels else "")
        cure = f"Give {fewest} to {min(most, MOST_YEARS):,} {what}, between {least} and {most}"
        raise InputError(cause, cure, source.file, source.object_name)
    if labels != list(range(labels[0], labels[-1] + 1)):
        cause = f"some {what} are missing, repeated or out of order"
        raise InputError(cause, f"Give {what} in steps of one", source.file, source.object_name)
    return range(labels[0], labels[-1] + 1)


def padded(values: np.ndarray, years: int) -> np.ndarray:
    """`values`, (year, ...), with NaN for the years that it lacks at the end, and without any that it has over."""
    return np.concatenate([values, np.full((max(years - len(values), 0), *values.shape[1:]), np.nan)])[:years]


def safe_names(given: Iterable[str], kind: str, taken: Iterable[str] = ()) -> list[str]:
    """Distinct names that are safe as keys and as file names on every system."""
    names: list[str] = []
    for number, text in enumerate(given, 1):
        name = re.sub(r"[^\w-]+", "_", text)[:60].strip("_-")
        reserved = {each.casefold() for each in ("na", "all", "maturity", *taken, *names)}
        if is_total(name) or is_summary(name):
            name = ""
        while not name[:1].isalpha() or name.casefold() in reserved:
            name = f"{kind}_{number}_{name}".rstrip("_")
        names.append(name)
    return names
