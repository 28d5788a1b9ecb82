"""The assessed stock: its numbers, mortality, weights and spawning."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.exchange.stock_synthesis.schedules import (
    Shape,
    by_area,
    by_season,
    by_year,
    every_year,
    filled,
    ratio,
    read_shape,
    schedule,
)
from mse.exchange.stock_synthesis.sections import Block, Report

AGREES = 1e-4  # two figures that differ by less are the same, but for the report's six digits
_KIND = ("bio_pattern", "sex", "settlement")  # platoons share their M
_SEASON_END = 2e-3  # years. The model takes a time that is nearer than this to the next season as its start


@dataclass(frozen=True)
class Spawning:
    season: int
    time: float  # years from its start
    output: np.ndarray  # (year + 1, morph, age) of one female of the morph's group
    counted: float  # the share of a one-sex stock that is female, where the run counts only those
    male_share: float  # of male biomass, where fish change sex


def mean_survival(z: np.ndarray) -> np.ndarray:
    return ratio(-np.expm1(-z), z, 1.0)


class Stock:
    """Arrays are (year, season, area, morph, age). A schedule is (year + 1, season, morph, age)."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.notes: list[str] = []
        self._at_age = report.block("NUMBERS_AT_AGE", "yr", "sex", "beg/mid", "era")
        self.series = report.block("TIME_SERIES", "yr", "era", "spawnbio").where("era", "TIME")
        starts = self._at_age.where("beg/mid", "B")
        self.shape = shape = read_shape(report, self.series, starts)
        self.numbers = by_area(starts, shape)
        unfished = starts.where("era", "VIRG")
        self.virgin = np.stack([by_season(unfished.where("area", n + 1), shape) for n in range(shape.areas)], axis=1)
        if not (self.virgin >= 0).all() or not self.virgin.any():
            raise unfished.error("the unfished numbers (VIRG) are missing")
        self.spawning_biomass = self.by_area("spawnbio").sum((1, 2))
        self.total_biomass = self.by_area("bio_all")[:, 0].sum(1)
        if not ((self.spawning_biomass > 0) & (self.total_biomass > 0)).all():
            raise self.series.error("the biomass is not positive in every year")

    def by_area(self, column: str) -> np.ndarray:
        """(year, season, area) from TIME_SERIES, with 0 for a placeholder."""
        shape, values = self.shape, np.nan_to_num(self.series.numbers(column, gaps=True))
        if len(values) != shape.areas * len(shape.years) * len(shape.seasons):
            raise self.series.error("there is not one row for each area, year and season")
        return values.reshape(shape.areas, len(shape.years), -1).transpose(1, 2, 0)

    @cached_property
    def z(self) -> np.ndarray:
        """Yearly total mortality, from the numbers at mid-season. It is 0 where there are no fish."""
        middle = by_area(self._at_age.where("beg/mid", "M"), self.shape)
        survival = np.clip(ratio(middle, self.numbers, 1.0), 1e-20, 1)
        return -2 * np.log(survival) / self.shape.durations[..., None]

    def alive(self, fraction: float | np.ndarray | None) -> np.ndarray:
        """After a fraction of each season, or for None on average over it."""
        z = self.z * self.shape.durations[..., None]
        return self.numbers * (mean_survival(z) if fraction is None else np.exp(-z * fraction))

    @cached_property
    def exposed(self) -> np.ndarray:
        """Times a fleet's printed F and selectivity, these give its catch."""
        if self.report.uses_pope:
            return self.numbers * np.exp(-self.natural_mortality[:-1] * self.shape.durations / 2)[:, :, None]
        return self.alive(None) * self.shape.durations[..., None]

    @cached_property
    def deaths(self) -> dict[str, np.ndarray]:
        """Numbers killed, (year, season, morph, age), by each fleet's number. A brief report has none."""
        block = self.report.optional("CATCH_AT_AGE", "fleet", "sex", "yr", "0")
        if block is None:
            return {}
        block = block.where("type", "dead") if "type" in block.columns else block
        return {fleet: every_year(rows, self.shape) for fleet, rows in block.split("fleet").items() if fleet.isdigit()}

    @cached_property
    def natural_mortality(self) -> np.ndarray:
        report, shape = self.report, self.shape
        block = report.block("Natural_Mortality", "sex", "0").numbered()
        has_predators = any(re.match(r"m2_|pred_?m2", label) for label in report.parameters)
        if "yr" in block.columns:
            areas = range(1, shape.areas + 1)
            first, *others = (schedule(block.where("area", n), shape, "natural mortality", _KIND) for n in areas)
            if not all(np.allclose(first, other, rtol=AGREES, atol=0) for other in others):
                raise report.refuse("natural mortality that differs by area (predator fleets)")
            if has_predators:
                self.notes.append("What predator fleets eat is part of natural mortality here.")
            return first
        if has_predators:
            raise report.refuse("predator fleets, in a release that does not print their mortality by year")
        printed = by_season(block, shape, _KIND)
        if not (printed > 0).all():
            raise block.error("natural mortality is missing at some age")
        history = self._implied_mortality(printed)
        future = self._benchmark_mortality
        return np.concatenate([history, history[-1:] if future is None else future[None]])

    @cached_property
    def _benchmark_mortality(self) -> np.ndarray | None:
        """Where a release without M by year prints it."""
        for section in ("Natural_Mortality_Bmark", "Natural_Mortality_endyr"):
            rows = self.report.optional(section, "sex", "0")
            if rows and ((future := by_season(rows.numbered(), self.shape, _KIND)) > 0).all():
                return future
        return None

    @property
    def prints_benchmark_mortality(self) -> bool:
        is_by_year = "yr" in self.report.block("Natural_Mortality", "sex", "0").columns
        return is_by_year or self._benchmark_mortality is not None

    def _implied_mortality(self, printed: np.ndarray) -> np.ndarray:
        """Older releases print M for one year. In the others it is what the catch leaves of total mortality."""
        history = np.repeat(printed[None], len(self.shape.years), axis=0)
        if not self.deaths:
            return history
        numbers, durations = self.numbers.sum(2), self.shape.durations
        killed = np.zeros_like(self.numbers)
        for fleet, deaths in self.deaths.items():
            killed[:, :, min(self.report.area_of(fleet), self.shape.areas - 1)] += deaths
        if self.report.uses_pope:  # survivors = N x^2 - C x, where x = exp(-M d / 2)
            caught, left = ratio(killed.sum(2), numbers), ratio(self.alive(1.0).sum(2), numbers, 1.0)
            implied = -2 * np.log((caught + np.sqrt(caught**2 + 4 * left)) / 2) / durations
        else:
            mean = self.alive(None)
            implied = ratio((self.z * mean).sum(2) - killed.sum(2) / durations, mean.sum(2))
        rounding = 4e-5 / durations + 2e-5 * self.z.max(2)
        is_known = (numbers > 1e-30) & (implied > 0)
        if not (~is_known | (np.abs(implied - printed) < rounding)).all((1, 2, 3)).any():
            return history  # the method must find the printed year before it is trusted with the others
        for year in range(len(history)):
            before = history[max(year - 1, 0)]
            for known in (printed, before):
                implied[year] = np.where(np.abs(implied[year] - known) < rounding[year], known, implied[year])
            history[year] = np.where(is_known[year], implied[year], before)
        return history

    def survival_under(self, mortality: np.ndarray) -> np.ndarray:
        """Unfished numbers at another M, relative to those at the first year's. Each is (season, morph, age)."""
        now, first = (m * self.shape.durations for m in (mortality, self.natural_mortality[0]))
        extra = ((now - first) * self.virgin.any(1)).transpose(1, 2, 0)  # in the order of a life
        before = (extra.reshape(len(extra), -1).cumsum(1).reshape(extra.shape) - extra).transpose(2, 0, 1)
        before[..., -1] += np.log(ratio(-np.expm1(-now.sum(0)), -np.expm1(-first.sum(0)), 1.0))[:, -1]
        return np.exp(-before)

    @cached_property
    def weight(self) -> np.ndarray:
        """A schedule, at the start of the season."""
        report, numbers = self.report, self.numbers.sum(2)
        printed = None
        if report.has("MEAN_BODY_WT(Begin)") or not report.has("BIOMASS_AT_AGE"):
            printed = schedule(report.block("MEAN_BODY_WT(Begin)", "morph", "yr", "0"), self.shape, "weight")
            biomass = (numbers * printed[:-1])[:, 0].sum((1, 2))
            if np.allclose(biomass, self.total_biomass, rtol=AGREES, atol=0) or not report.has("BIOMASS_AT_AGE"):
                return printed
        block = report.block("BIOMASS_AT_AGE", "yr", "sex", "beg/mid").where("beg/mid", "B")
        weight = ratio(by_area(block, self.shape).sum(2), numbers, 0.0 if printed is None else printed[:-1])
        return np.concatenate([weight, weight[-1:] if printed is None else printed[-1:]])

    @cached_property
    def changes_sex(self) -> bool:
        return self.shape.sexes == 2 and any(label.startswith("herm") for label in self.report.parameters)

    @cached_property
    def spawning(self) -> Spawning:
        report, shape = self.report, self.shape
        rows = report.at_age("Fecund").where("sex", 1)
        season = int(self.by_area("spawnbio").sum((0, 2)).argmax())
        output = filled(by_year(rows, shape)[:, season][:, shape.females], rows, "spawning output (Fecund)")
        if not (output >= 0).all():
            raise rows.error("spawning output (Fecund) is missing or negative at some age")
        output[..., 0] = 0  # the year's own recruits are not its parents, whatever is printed
        time = report.setting("spawntiming as frac. of year", "Spawn_timing_in_season")
        time = self._fitted_time(season, output) if time is None else time
        if not 0 <= time <= 1:
            raise report.refuse(f"spawning at {time:g} of the year")
        # Before 3.30.23 a fraction of the season was used as years, and so may reach past the season's end.
        is_last = season == len(shape.seasons) - 1
        within = min(time, shape.seasons[season] - _SEASON_END * (not is_last))
        if within < time:
            numbers, z = self.numbers[:, season], self.z[:, season]
            m = self.natural_mortality[:, season]
            later = ratio((numbers * np.exp(-z * time)).sum(1), (numbers * np.exp(-z * within)).sum(1), 1.0)
            output = output * np.concatenate([later, np.exp(-m[-1:] * (time - within))])

        females = self._spawners(season, within, output * shape.is_female)
        share = next((value for label, value in report.parameters.items() if label.startswith("fracfemale")), 1.0)
        counts_females = abs(self.spawning_biomass[0] - share * females[0]) < AGREES * self.spawning_biomass[0]
        counted = share if shape.sexes == 1 and (counts_females or report.setting("N_sexes") == -1) else 1.0
        grown_males = ~shape.is_female * (np.arange(shape.ages) > 0)
        males, male_share = self._spawners(season, within, self.weight[:, season] * grown_males), 0.0
        if self.changes_sex:
            male_share = round(float(np.clip(np.median(ratio(self.spawning_biomass - females, males)), 0, 1)), 4)
        wanted = (self.spawning_biomass - male_share * males) / counted
        return Spawning(season, within, self._mended(season, within, output, wanted), counted, male_share)

    def _spawners(self, season: int, time: float, output: np.ndarray) -> np.ndarray:
        """(year,)"""
        alive = self.numbers[:, season] * np.exp(-self.z[:, season] * time)
        return (alive.sum(1) * output[:-1]).sum((1, 2))

    def _fitted_time(self, season: int, output: np.ndarray) -> float:
        """Early releases do not print the time of spawning, but spawning biomass shows it."""
        from scipy.optimize import brentq

        def excess(time: float) -> float:
            females = self._spawners(season, time, output * self.shape.is_female)
            return float(np.median(females / self.spawning_biomass)) - 1

        return round(brentq(excess, 0, 1), 5) if excess(0) > AGREES and excess(1) < 0 else 0.0

    def _mended(self, season: int, time: float, output: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """A year's printed spawning output may not be the one that was used. The end year's often is not."""

        def error(values: np.ndarray) -> np.ndarray:
            return ratio(wanted, self._spawners(season, time, values * self.shape.is_female), 1.0) - 1

        earlier = np.concatenate([output[:1], output[:-1]])
        is_earlier = np.append((np.abs(error(output)) > AGREES) & (np.abs(error(earlier)) < AGREES), False)
        output = np.where(is_earlier[:, None, None], earlier, output)
        left = np.where(np.abs(error(output)) > 5 * AGREES, error(output), 0)
        if left.any() and np.abs(left).max() < 0.03:  # more than that is no quirk of printing, and the replay shows it
            self.notes.append(
                f"The printed spawning output of ages 1 and over misses the report's spawning biomass in "
                f"{np.count_nonzero(left)} of the years, by up to {np.abs(left).max():.2%}. It is scaled to agree."
            )
            return output * np.append(1 + left, 1)[:, None, None]
        return output


def last_year_biology(report: Report, shape: Shape, column: str) -> np.ndarray | None:
    """(season, morph, age) from Biology_at_age_in_endyr, with NaN for a placeholder."""
    block: Block | None = report.optional("Biology_at_age_in_endyr", "seas", "morph", column)
    size = (len(shape.seasons), len(shape.morphs), shape.ages)
    if block is None or len(block.numbered().rows) != np.prod(size):
        return None
    return block.numbered().numbers(column, gaps=True).reshape(size)
