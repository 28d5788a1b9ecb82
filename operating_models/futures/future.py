"""A block of replicates: their past, and all of their future that no procedure can change."""

from functools import cached_property, partial

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import CHUNK, Array, compiled, in_chunks, pad, padded, to_device, to_numpy
from operating_models.errors import ModelError
from operating_models.futures.first_year import check_first_year
from operating_models.futures.fishing_power import FishingPower
from operating_models.futures.history import (
    SHORTFALL_TOLERANCE,
    catch_shortfall,
    given_luck,
    of_draws,
    past_catch,
    recent_f,
    recent_shares,
    replay,
)
from operating_models.futures.luck import Fortunes
from operating_models.futures.replicates import OperatingModel
from operating_models.futures.timeline import Timeline
from operating_models.observation.calibration import calibrated_series, sum_in_order, usable_values
from operating_models.parameters.model import Model
from operating_models.population.allocation import allocate, scale_to_catch
from operating_models.population.dynamics import Luck, State, Year, advance_year, local_f, seasons_at, unfished_year
from operating_models.population.seasons import Fishing, catches_per_f, taking
from operating_models.population.structure import Conditions, Structure
from operating_models.random_streams import Streams
from operating_models.settings.observations import Error, Sampled

# The year step is compiled for this many replicates, and a smaller block is padded.
BLOCK = 1000
_DEFAULT_SIMULATED_YEARS = 10


class Future:
    """Arrays by year are (year, replicate), or (year, 1) where all replicates share them."""

    def __init__(self, operating_model: OperatingModel, replicates: range, last_year: int, seed: int, lag: int) -> None:
        """`lag` is the data lag, which the past estimates must reach across."""
        self.model, self.scenario = model, scenario = operating_model.model, operating_model.scenario
        self.replicates, self.structure = replicates, model.structure
        self.years = range(model.years.stop, last_year + 1)
        self.streams = Streams(seed, replicates.start, len(replicates), self.years.start)
        self.values, self.redrawn = operating_model.values(self.streams)

        simulated = [s for n, s in model.settings.compositions.items() if n not in model.data.compositions]
        self.first_estimate_year = max(model.years.start, self.years.start - max(lag, _DEFAULT_SIMULATED_YEARS))
        needed = [model.years[-1], *map(self.first_simulated_year, simulated)]
        first_year = min(needed + [self.first_estimate_year] * bool(scenario.estimates))
        shared = operating_model.is_shared
        history, twin, past_dynamic_b0 = in_chunks(partial(replay, model), 1 if shared else CHUNK, self.values)
        self.past: Year = history.years
        self.past_dynamic_b0, self.past_dynamic_b0_by_area = (
            sum_in_order(past_dynamic_b0.swapaxes(0, 1)),
            past_dynamic_b0,
        )
        fortunes = Fortunes(model, self.values, history, self.streams, self.years)
        self.timeline = Timeline(
            model, self.values, scenario.changes, range(first_year, self.years.stop), self.streams, shared=shared,
            width=BLOCK, relative_f=recent_f(model, self.past), productivity=fortunes.productivity,
            shares=recent_shares(model, self.past), recruit_shares=fortunes.recruit_shares,
        )  # fmt: skip

        self.short_histories = self._check_past(shared)
        self._first_years: dict[tuple[float, ...], tuple[State, list[Year]]] = {}
        self.start, self._twin_start = self._starting_states(fortunes.sigma, history.state, twin)
        self.recruitment_sigma, luck = fortunes.sigma, fortunes.luck()
        if model.settings.numbers and model.settings.numbers.next_recruits and model.has_recruits[-1, 0]:
            luck = fortunes.luck(*self._first_luck())
        self.luck: Luck = padded(luck, BLOCK)  # with a leading axis of years
        self._luck = _by_year(self.luck)

    def first_simulated_year(self, series: Sampled) -> int:
        return first_simulated_year(self.model, series)

    def _check_past(self, shared: bool) -> int:
        """How many replicates could not take their real catches."""
        check_first_year(self.model, self.values)
        if not np.isfinite(self.past.spawning_biomass).all():
            raise ModelError("", "the history cannot be computed", "Look for extreme values among the parameters")
        short = np.asarray(catch_shortfall(self.model, self.past.fleet_catch)) > SHORTFALL_TOLERANCE
        if shared and short.any():
            raise ModelError(
                "catch",
                f"the stock is too small to yield the catch of {self.model.years[short.argmax()]}",
                "Check that numbers times weight is in the units of the catch, or raise r0 or catch.largest_f",
            )
        for name, age, row in calibrated_series(self.model):
            is_empty = (usable_values(self.model, name, age) > 0) & (self.past.indices[:, row] == 0).all(-1)
            if is_empty.any() and self.model.settings.indices[name].future:
                whose, year = "it" if age is None else f"its age {age}", self.model.years[is_empty.argmax()]
                cause = f"the model has no fish for {whose} in {year}, so its scale is unknown"
                raise ModelError(f"indices.{name}", cause, "Check its ages, selectivity, area and season")
        return int(short.any(0).sum())

    def past_catch(self, counts: str) -> Array:
        """(data year, fleet, replicate or 1)."""
        return past_catch(self.model, self.past, counts)

    @cached_property
    def observed_past_catch(self) -> Array:
        """The same, as procedures see it. Catches that effort took are simulated, and so have their error."""
        model, catch = self.model, self.past_catch(self.model.settings.catch.observed)
        if not model.data.effort:
            return catch
        return catch * self.error_factors("catch", self.scenario.catch_error, model.years)[: len(model.years), None]

    def _first_luck(self) -> tuple[np.ndarray, np.ndarray | None]:
        """The multipliers and shares that make the first projected recruits the given ones, (cycle, ..., replicate)."""
        model, conditions = self.model, self.timeline.conditions(self.years.start)
        last_f = pad(local_f(self.past)[-1], BLOCK)  # matters only where these recruits' parents have yet to spawn
        first, shares = _given_luck(model, pad(self.values, BLOCK), conditions, self.start, last_f)
        known = np.s_[: np.append(model.has_recruits[-1], False).argmin(), ..., : len(self.replicates)]
        return pad(first, BLOCK)[known], None if shares is None else pad(shares, BLOCK)[known]

    def _starting_states(self, sigma: Array | float, *states: State) -> list[State]:
        ages = np.tile(self.model.ages, self.structure.shape[0])
        errors = np.ones((len(ages), len(self.replicates)))
        for age in range(ages[0] + 1, (self.model.settings.recruitment.uncertain_to_age or 0) + 1):
            errors[ages == age] = np.exp(sigma * self.streams.normal(f"numbers at age {age}", self.years[:1]))
        return [to_device(padded(state._replace(survivors=state.survivors * errors), BLOCK)) for state in states]

    def error_factors(self, name: str, error: Error, years: range) -> np.ndarray:
        """Observed over true value, (year, replicate)."""
        persistent = self.streams.deviations(f"{name}/bias", self.years[:1], error.bias_sd, 0.0)
        # The noise runs backwards into the past, so that the future's does not depend on how much is needed.
        noise = self.streams.deviations(name, self.years, error.sd, error.autocorrelation)
        past = range(self.years.start - 1, years.start - 1, -1)
        noise = np.concatenate(
            [self.streams.deviations(name, past, error.sd, error.autocorrelation, noise[0])[::-1], noise]
        )
        return error.bias * np.exp(persistent + noise - (error.sd**2 + error.bias_sd**2) / 2)

    @cached_property
    def implementation_factors(self) -> np.ndarray:
        """Catch over TAC."""
        return self.error_factors("implementation", self.scenario.implementation_error, self.years)

    @cached_property
    def effort_factors(self) -> np.ndarray:
        """Effort allowed over effort advised."""
        error = self.scenario.effort_error
        return self.implementation_factors if error is None else self.error_factors("effort", error, self.years)

    @cached_property
    def power(self) -> FishingPower:
        return FishingPower(self.timeline, self.past, self.streams, self.years, BLOCK)

    def luck_in(self, year: int) -> Luck:
        return self._luck[year - self.years.start]

    def step(self, year: int, state: State, amount: np.ndarray, *, by_f: bool = False) -> tuple[State, Year]:
        """One year, with a total catch or else an F, (replicate,). Its arrays are padded to the block."""
        luck, conditions = self.luck_in(year), self.timeline.conditions(year)
        return _step(self.structure, by_f, conditions, state, luck, pad(amount, BLOCK))

    def first_years(self, catches: tuple[float, ...]) -> tuple[State, list[Year]]:
        """The years of agreed catches, which are the same under every procedure."""
        if catches not in self._first_years:
            state, years = self.start, []
            for year, catch in zip(self.years, catches, strict=False):
                state, now = self.step(year, state, np.full(BLOCK, catch))
                years.append(to_numpy(now))
            self._first_years[catches] = state, years
        return self._first_years[catches]

    def open_loop(self, amounts: Array | float, *, by_f: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Spawning biomass and catch, when each year's catch or F, (year, replicate), is set in advance."""
        state, count = self.start, len(self.replicates)
        outcomes = np.empty((2, len(self.years), BLOCK))
        for row, amount in enumerate(np.broadcast_to(amounts, (len(self.years), count))):
            state, now = self.step(self.years[row], state, amount, by_f=by_f)
            outcomes[:, row] = np.asarray(now.spawning_biomass), np.asarray(now.fleet_catch).sum(0)
        return outcomes[0, :, :count], outcomes[1, :, :count]

    @cached_property
    def dynamic_b0_by_area(self) -> np.ndarray:
        """(year, area, replicate)."""
        state, spawners = self._twin_start, []
        for year, luck in zip(self.years, self._luck, strict=True):
            state, now = _unfished_step(self.structure, self.timeline.conditions(year), state, luck)
            spawners.append(np.asarray(now))
        return np.array(spawners)[..., : len(self.replicates)]

    def dynamic_b0(self) -> np.ndarray:
        return np.asarray(sum_in_order(self.dynamic_b0_by_area.swapaxes(0, 1)))

    def reference_yield(self) -> np.ndarray:
        """Each replicate's best mean catch over the last five years at any constant F, (replicate,)."""

        def mean_catch(log_f: np.ndarray) -> np.ndarray:
            catch = self.open_loop(np.exp(log_f), by_f=True)[1][-5:]
            return np.asarray(sum_in_order(catch)) / len(catch)

        # Golden-section search, which keeps every replicate in step as the compiled year needs.
        ratio = (np.sqrt(5) - 1) / 2
        near, far = np.log([1e-3, self.model.structure.largest_f])[:, None] * np.ones(len(self.replicates))
        best = far + ratio * (near - far)
        best_catch = mean_catch(best)
        for _ in range(20):
            trial = best + (1 - ratio) * (far - best)
            catch = mean_catch(trial)
            better = catch > best_catch
            near, far = np.where(better, best, trial), np.where(better, far, near)
            best, best_catch = np.where(better, trial, best), np.maximum(catch, best_catch)
        return best_catch


def first_simulated_year(model: Model, series: Sampled) -> int:
    first = model.years.stop - _DEFAULT_SIMULATED_YEARS if series.simulate_from is None else series.simulate_from
    return max(first, model.years.start)


def _by_year(luck: Luck) -> list[Luck]:
    return [Luck._make(None if each is None else each[row] for each in luck) for row in range(len(luck.multiplier))]


@compiled(static=1)
def _given_luck(
    model: Model, values: Array, conditions: Conditions, state: State, f: Array
) -> tuple[Array, Array | None]:
    recruits = of_draws(model, values, model.spawned_recruits[-1])
    luck = given_luck(recruits, conditions.recruit_shares, jnp.ones((len(recruits), 1)))
    year = advance_year(model.structure, conditions, state, luck, f)[1]
    assert luck.recruits is not None
    expected = year.expected_recruitment if year.parts is None else year.parts.expected_recruits
    return luck.recruits / expected, luck.shares


def project_year(
    structure: Structure, by_f: bool, conditions: Conditions, state: State, luck: Luck, amount: Array
) -> tuple[State, Year]:
    """`amount` is the stock's F, or the total catch as the TAC counts it."""
    counted = conditions.counting(structure.tac_counts)

    def per_f(f: Array) -> Array:
        return catches_per_f(structure, counted, seasons_at(structure, counted, state, luck, f))

    fish: Fishing
    if by_f:
        fish = allocate(structure, conditions, amount, per_f, structure.by_relative_f)
    elif structure.by_relative_f and conditions.relative_f is not None:
        fish = scale_to_catch(conditions.relative_f, amount, per_f, structure.largest_f)
    else:
        fish = taking(structure, conditions.shares * amount, structure.largest_f)
    return advance_year(structure, conditions, state, luck, fish, structure.tac_counts)


_step = compiled(static=2)(project_year)
_unfished_step = compiled(static=1)(unfished_year)
