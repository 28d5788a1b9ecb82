"""The one description of an assessment. Each format's reader fills it, and `imported` writes it out.

A *group* is a kind of fish with its own biology: a sex, or one combination of sex, growth pattern,
settlement time and platoon. A *schedule* has the shape (year + 1, season, group, age). Its extra year
holds the values that the projection takes. Where the source also has the year after its last catch,
there are two extra years: that one, and then the projection's.
An axis of groups may have length 1 where all are alike.
Mortality is a yearly rate in every season, and units are the source's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

PRINTED_PRECISION = 3e-5  # reports have six digits, so a smaller change is rounding


@dataclass(frozen=True)
class Source:
    file: Path
    format: str  # as people call it
    release: str = ""
    object_name: str = ""  # within a file of R
    units: str = ""  # of biomass, as a label


@dataclass(frozen=True)
class Group:
    name: str
    sex: str | None = None  # "female" or "male"; None where the sexes are combined
    settlement_season: int = 0  # in which its recruits join, counted from 0
    settlement_age: int | None = None  # by default the first age
    growth_group: str = ""  # its name in the model's [groups], which holds both sexes
    settlement_time: float = 0.0  # years from the start of its season
    lag: int | None = None  # birthdays from spawning to settlement; by default its settlement age


@dataclass(frozen=True)
class Structure:
    """What never changes. The defaults are one season, one area and one group."""

    ages: range  # the last is a plus group
    groups: tuple[Group, ...] = (Group("all"),)
    areas: tuple[str, ...] = ("all",)
    seasons: tuple[float, ...] = (1.0,)  # the length of each, in years
    spawning_season: int = 0
    spawning_time: float = 0.0  # years from the start of that season
    female_fraction: float | None = None  # of recruits with two sexes; of the spawning output with one
    ages_in_seasons: bool = False  # quarters as years: each season has spawning, recruits and a birthday
    male_spawning_share: float = 0.0  # of male biomass, where fish change sex

    @property
    def sexes(self) -> int:
        return len({group.sex for group in self.groups})

    @property
    def is_recruit(self) -> np.ndarray:
        """(group, age)"""
        return np.equal.outer([group.settlement_age or self.ages.start for group in self.groups], self.ages)

    @property
    def is_plain(self) -> bool:
        """One season and one area, and no groups but the sexes."""
        return len(self.seasons) == len(self.areas) == 1 and len(self.groups) == self.sexes


@dataclass(frozen=True)
class Curve:
    """As in `operating_models.population.recruitment`, anchored at the first year's spawners per recruit."""

    r0: float  # at the first age
    steepness: float
    spawners_per_recruit: float | None = None  # the anchor, where it is not the first year's
    break_point: float | None = None  # of a hockey stick, which the model file then states in place of steepness


@dataclass(frozen=True)
class Recruitment:
    form: str  # the model file's `curve`
    virgin: Curve
    benchmark: Curve  # the curve behind the assessment's MSY; the projection uses it
    sigma: float
    autocorrelation: float
    bias_correction: bool = True  # True where the curve is the mean, and False where it is the median
    origin: str = "the assessment's own"  # completes "The stock-recruit curve is ..."
    is_assumed: bool = False  # by the import, which the user is then told first
    fitted_years: range | None = None  # of recruitment, where the import fitted the curve
    further_keys: Mapping[str, Any] = field(default_factory=dict)  # of the model file's [recruitment]

    def by_key(self, name: str, years: range) -> dict[str, float]:
        """A field of the two curves, by its dotted key in the model file. The benchmark's starts the projection."""
        virgin, benchmark, key = getattr(self.virgin, name), getattr(self.benchmark, name), f"recruitment.{name}"
        if virgin == benchmark:
            return {} if benchmark is None else {key: benchmark}
        return {f"{key}.{years.start}": virgin, f"{key}.{years.stop}": benchmark}


@dataclass(frozen=True)
class Catch:
    """One part of what a fleet takes: the fish that die, that it lands, or that it throws back."""

    biomass: np.ndarray  # (year, season)
    selectivity: np.ndarray  # a schedule; times the fleet's F, it gives this part's rate at age
    weight: np.ndarray  # a schedule


@dataclass(frozen=True)
class AgeSamples:
    """The real ages of a fleet's dead catch."""

    years: np.ndarray  # (sample,)
    numbers: np.ndarray  # (sample, age), or their shares
    effective_size: int | None = None  # fish a year, where the source's fit shows it


@dataclass(frozen=True)
class Fleet:
    name: str
    f: np.ndarray  # (year, season) of a fish with selectivity 1
    dead: Catch  # landings and dead discards
    landed: Catch | None = None  # None where the source does not tell landings from discards
    discarded: Catch | None = None  # dead or alive; None where every discard dies
    area: int = 0
    relative_f: np.ndarray | None = None  # (season,) in the benchmark; None to keep its last share of the catch
    age_samples: AgeSamples | None = None

    @property
    def catch(self) -> np.ndarray:
        """(year,) dead biomass."""
        return self.dead.biomass.sum(-1)

    def schedules(self) -> dict[str, np.ndarray]:
        """By their keys in the model file, where selectivity is of all fish caught and weight of those landed."""
        dead, landed = self.dead, self.landed
        if landed is None:
            return {"selectivity": dead.selectivity, "weight": dead.weight}
        killed = np.maximum(dead.selectivity - landed.selectivity, 0)
        discarded = killed if self.discarded is None else self.discarded.selectivity
        caught, is_rounding = landed.selectivity + discarded, killed <= 1e-7 * dead.selectivity
        lost = dead.selectivity * dead.weight - landed.selectivity * landed.weight
        weight = np.where(is_rounding, landed.weight, np.maximum(lost, 0) / np.where(is_rounding, 1, killed))
        return {
            "selectivity": caught,
            "weight": landed.weight,
            "discards.retention": _share(landed.selectivity, caught),
            "discards.weight": weight if self.discarded is None else self.discarded.weight,
            **({} if self.discarded is None else {"discards.mortality": _share(killed, discarded)}),
        }


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.where(whole > 0, np.minimum(part / np.where(whole > 0, whole, 1), 1), 1.0)


@dataclass(frozen=True)
class IndexAtAge:
    """The ages of an index that is their sum."""

    ages: range  # the last may be a plus group of the survey's own
    observed: np.ndarray  # (observation, age), with NaN for a gap
    fitted: np.ndarray  # (observation, age)
    years: np.ndarray  # (observation,) which may be more than those with a whole sum
    has_plus_group: bool = False


@dataclass(frozen=True)
class Index:
    name: str
    measures: str  # as in the model file
    timing: float | None  # fraction of its season; None for the time of spawning
    selectivity: np.ndarray | None  # a schedule
    weight: np.ndarray | None  # a schedule, for an index of biomass
    hyperstability: float
    years: np.ndarray  # (observation,) those that the assessment used
    observed: np.ndarray
    fitted: np.ndarray
    catchability: np.ndarray
    standard_error: np.ndarray  # on the log scale, with any extra variance that was estimated
    area: int | None = None  # None for all
    season: int = 0
    averaged: bool = False  # over its season, in place of a timing
    at_age: IndexAtAge | None = None
    fitted_by_source: bool = True  # False where the import fitted it to the source's numbers

    @property
    def stated_sd(self) -> float:
        return float(np.sqrt(np.mean(self.standard_error**2)))

    @property
    def has_one_catchability(self) -> bool:
        return bool(np.allclose(self.catchability, self.catchability[0], rtol=PRINTED_PRECISION, atol=0))

    @property
    def log_bias(self) -> float:
        """The mean log residual, where the operating model removes it by setting its own catchability."""
        return float(np.mean(np.log(self.observed / self.fitted))) if self.has_one_catchability else 0.0

    @property
    def residuals(self) -> np.ndarray:
        return np.log(self.observed / self.fitted) - self.log_bias

    @property
    def residual_sd(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


@dataclass(frozen=True)
class Benchmarks:
    """As the assessment gives them. What it calls MSY is the yield at a proxy if the run asked for one."""

    unfished_biomass: float | None
    msy: float
    bmsy: float
    spr_at_msy: float
    proxy: str | None  # in words
    peak_yield: float | None  # of its equilibrium yield curve, which it prints at steps of F
    differs_because: str | None = None  # why ours cannot be expected to agree, where that is known


@dataclass(frozen=True)
class Draws:
    """The assessment's uncertainty. A replicate takes all its values from one draw.

    Each array has a leading axis of draws. What is not given here, or is NaN, is the point estimate's.
    """

    origin: str  # completes "Replicates start from ..."
    count: int
    parameters: Mapping[str, np.ndarray] = field(default_factory=dict)  # (draw,) by key: "recruitment.r0"
    numbers: np.ndarray | None = None  # (draw, year + 1, area, group, age), with NaN where a cell is not drawn
    schedules: Mapping[str, np.ndarray] = field(default_factory=dict)  # by key: "fleets.trawl.selectivity"
    catch: np.ndarray | None = None  # (draw, year, season, fleet) dead biomass
    f: np.ndarray | None = None  # (draw, year, season, fleet), for a history that `gives_f`
    spawning_biomass: np.ndarray | None = None  # (draw, year) the source's own, with NaN where it has none
    has_point_estimate: bool = True  # False where the rest of the description is only the first draw
    settling: np.ndarray | None = None  # as in `Assessment`
    are_partial: bool = False  # True where some estimates are not drawn; `imported.bearing` then completes each draw


@dataclass(frozen=True)
class NextYear:
    """The year after the last catch, which a survey has often seen."""

    numbers: np.ndarray  # (area, group, age), with NaN for what is not known
    f: np.ndarray  # (fleet,) or NaN; it bears only on the spawning biomass
    spawning_biomass: float  # the source's own, or NaN


@dataclass(frozen=True)
class Assessment:
    source: Source
    years: range  # the history, which ends with the last catch
    structure: Structure
    numbers: np.ndarray  # (year, area, group, age) on 1 January, or for recruits when they join
    natural_mortality: np.ndarray  # a schedule
    weight: np.ndarray  # a schedule, at the start of the season
    spawning_output: np.ndarray  # (year + 1, group, age) of one fish; one group stands for the females
    recruitment: Recruitment
    fleets: list[Fleet]
    indices: list[Index]
    spawning_biomass: np.ndarray  # (year,) the source's own, to be reproduced
    total_biomass: np.ndarray | None = None  # (year,) likewise
    reported_catch: np.ndarray | None = None  # (year,) where it is not the fitted one
    benchmarks: Benchmarks | None = None

    gives_every_number: bool = False  # False gives the model only the first year's numbers and the recruits
    gives_f: bool = False  # False has the model solve F from the catch
    next_year: NextYear | None = None
    survival_sd: float | None = None  # of the noise in ln N from one year to the next
    survival_drift: float | None = None  # the most by which N(y + 1, a + 1) and N(y, a) exp(-Z) differ, as a share
    f_ages: range | None = None  # over which the source averages F
    recruit_shares: np.ndarray | None = None  # (year + 1, area, group), which sum to 1 in each year
    movement: np.ndarray | None = None  # (year + 1, season, group, from area, to area, age) at the season's end
    sex_change: np.ndarray | None = None  # (season, group, age) the share that turns into the other sex
    settling: np.ndarray | None = None  # (year + 1, birthday, area, group) recruits as they settle, with NaN for a gap
    draws: Draws | None = None
    runs: Sequence[tuple["Assessment", float]] = ()  # whole runs that the replicates are drawn from, with weights
    runs_origin: str = ""  # completes "Replicates start from ..."

    follows_ices: bool = False  # whether advice for such a stock is usually given by the ICES rule
    model_keys: Mapping[str, Any] = field(default_factory=dict)  # of the model file, such as simulated series
    study_keys: Mapping[str, Any] = field(default_factory=dict)  # of the study, where the source sets up a run
    assumptions: list[str] = field(default_factory=list)  # what the source does not say, and the import chose
    notes: list[str] = field(default_factory=list)  # whatever was left out, or is not represented exactly
    always_differs: str = ""  # the same, for every file of this format; it is stated and not warned of

    @property
    def projection_year(self) -> int:
        """From which the schedules hold."""
        return self.years.start + len(self.natural_mortality) - 1

    @property
    def recruits(self) -> np.ndarray:
        """(year,)"""
        if self.settling is not None:
            return self.settling[: len(self.years)].sum((1, 2, 3))
        return self.numbers[:, :, self.structure.is_recruit].sum((1, 2))
