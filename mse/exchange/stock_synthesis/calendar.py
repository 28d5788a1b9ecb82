"""Quarters as years: runs whose "years" and "ages" are steps of less than a year."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.errors import InputError
from mse.exchange.choices import Choices
from mse.exchange.description import Assessment, Catch, Draws, Fleet, Index
from mse.exchange.stock_synthesis.stock import Stock
from operating_models.settings.space_and_time import MOST_SEASONS


@dataclass(frozen=True)
class Calendar:
    """The steps that make up whole years. In a run of ordinary years, that is all of them."""

    steps_per_year: int
    years: range
    first: int  # the position of the first step that is kept
    rate: float = 1.0  # a factor that makes the report's M and F yearly rates

    @classmethod
    def of(cls, stock: Stock, choices: Choices, assumptions: list[str]) -> Self:
        steps, file, count = stock.shape.years, stock.report.file, _steps_per_year(stock, choices.steps_per_year)
        if count == 1:
            if choices.first_step is not None:
                cure = "Add --steps-per-year if its years are really quarters, or else leave it out"
                raise InputError("--first-step is for a run with several steps in a year", cure, file)
            return cls(1, steps, 0)
        if choices.first_step is None:
            year, first = steps.start, len(steps) % count
            stock.notes.append(
                f"The run has {count} steps in a year, and no calendar. Its last step is taken to end a year, and "
                f"the first whole year is called {year}. Give the real one with --first-step, as 1952-1."
            )
        else:
            found = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:/,. ]\s*[qQ]?|[qQ])(\d{1,2})\s*", choices.first_step)
            if found is None or not 1 <= int(found[2]) <= count:
                cure = f"Write the year and a season from 1 to {count}, as 1952-1"
                raise InputError(f"'{choices.first_step[:40]}' is not a year and season", cure, place="--first-step")
            first = (1 - int(found[2])) % count
            year = int(found[1]) + bool(first)
        whole, left = divmod(len(steps) - first, count)
        if whole < 2:
            raise InputError("the run has fewer than two whole years", "Check --steps-per-year", file)
        if first:
            assumptions.append(f"The model starts with the first whole year, at the run's step {steps[first]}.")
        if left:
            stock.notes.append(f"The run's steps from {steps[-left]} do not make a whole year, and are left out.")
        return cls(count, range(year, year + whole), first, round(count * stock.shape.seasons[0]))

    @property
    def stop(self) -> int:
        """The position of the step that starts the projection."""
        return self.first + len(self.years) * self.steps_per_year

    def apply(self, run: Assessment) -> Assessment:
        """Each step becomes a season. What the model counts by step, such as ages, R0 and sigma, stays as it is."""
        count = self.steps_per_year
        if count == 1:
            return run
        structure = replace(
            run.structure,
            groups=tuple(replace(one, settlement_time=one.settlement_time / self.rate) for one in run.structure.groups),
            seasons=(1 / count,) * count,
            spawning_time=run.structure.spawning_time / self.rate,
            ages_in_seasons=True,
        )
        benchmarks = run.benchmarks and replace(
            run.benchmarks,
            msy=count * run.benchmarks.msy,
            peak_yield=run.benchmarks.peak_yield and count * run.benchmarks.peak_yield,
        )
        assert run.recruit_shares is not None and run.total_biomass is not None
        return replace(
            run,
            years=self.years,
            structure=structure,
            numbers=self._yearly(run.numbers),
            settling=self._settling(run, run.numbers),
            next_year=None,
            natural_mortality=self._schedule(run.natural_mortality) * self.rate,
            weight=self._schedule(run.weight),
            spawning_output=self._schedule(run.spawning_output[:, None])[:, 0],
            recruit_shares=self._schedule(run.recruit_shares[:, None])[:, 0],
            movement=None if run.movement is None else self._schedule(run.movement),
            sex_change=None if run.sex_change is None else run.sex_change.repeat(count, axis=0),
            fleets=[self._fleet(fleet) for fleet in run.fleets],
            indices=[part for index in run.indices for part in self._index(index, run.years.start)],
            spawning_biomass=self._yearly(run.spawning_biomass),
            total_biomass=self._yearly(run.total_biomass),
            benchmarks=benchmarks,
            draws=run.draws and self._draws(run, run.draws),
        )

    def _by_season(self, values: np.ndarray) -> np.ndarray:
        """(step, ...) as (year, season, ...)."""
        return values[self.first : self.stop].reshape((len(self.years), self.steps_per_year, *values.shape[1:]))

    def _yearly(self, values: np.ndarray) -> np.ndarray:
        return self._by_season(values)[:, 0]

    def _schedule(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([self._by_season(values[:, 0]), values[-1:].repeat(self.steps_per_year, axis=1)])

    def _settling(self, run: Assessment, numbers: np.ndarray) -> np.ndarray:
        recruits = self._by_season(numbers[:, :, run.structure.is_recruit])
        return np.concatenate([recruits, np.full_like(recruits[:1], np.nan)])

    def _fleet(self, fleet: Fleet) -> Fleet:
        def part(catch: Catch) -> Catch:
            return Catch(self._by_season(catch.biomass[:, 0]), *map(self._schedule, (catch.selectivity, catch.weight)))

        return replace(
            fleet,
            f=self._by_season(fleet.f[:, 0]) * self.rate,
            dead=part(fleet.dead),
            landed=fleet.landed and part(fleet.landed),
            discarded=fleet.discarded and part(fleet.discarded),
            relative_f=None if fleet.relative_f is None else fleet.relative_f.repeat(self.steps_per_year),
        )

    def _index(self, index: Index, first_step: int) -> list[Index]:
        """One for each season in which it is taken."""
        years, seasons = np.divmod(index.years - first_step - self.first, self.steps_per_year)
        is_kept = (years >= 0) & (years < len(self.years))
        parts, used = [], np.unique(seasons[is_kept]).tolist()
        for season in used:
            rows = is_kept & (seasons == season)
            part = replace(
                index,
                name=index.name if len(used) == 1 else f"{index.name}_season_{season + 1}",
                season=season,
                years=years[rows] + self.years.start,
                selectivity=None if index.selectivity is None else self._schedule(index.selectivity),
                weight=None if index.weight is None else self._schedule(index.weight),
                observed=index.observed[rows],
                fitted=index.fitted[rows],
                catchability=index.catchability[rows],
                standard_error=index.standard_error[rows],
            )
            parts.append(part)
        return parts

    def _draws(self, run: Assessment, draws: Draws) -> Draws:
        assert draws.numbers is not None and draws.spawning_biomass is not None
        return replace(
            draws,
            numbers=draws.numbers[:, self.first : self.stop + 1 : self.steps_per_year],
            settling=np.array([self._settling(run, numbers) for numbers in draws.numbers]),
            schedules={key: np.array(list(map(self._schedule, m))) * self.rate for key, m in draws.schedules.items()},
            spawning_biomass=self._yearly(draws.spawning_biomass.T).T,
        )


def _steps_per_year(stock: Stock, stated: int | None) -> int:
    seasons, file = stock.shape.seasons, stock.report.file
    if stated is not None and not 1 <= stated <= MOST_SEASONS:
        raise InputError(f"{stated} is not from 1 to {MOST_SEASONS}", "For quarters it is 4", place="--steps-per-year")
    printed = round(1 / sum(seasons))
    if not 1 <= printed <= MOST_SEASONS or abs(printed * sum(seasons) - 1) > 1e-3:
        raise stock.report.refuse(f"steps of {12 * sum(seasons):.3g} months")
    if stated not in (None, printed) and (printed > 1 or len(seasons) > 1):
        own = f"{len(seasons)} seasons in a year" if len(seasons) > 1 else f"{printed} steps in a year"
        raise InputError(f"the run itself has {own}", "Leave out --steps-per-year", file)
    return stated or printed
