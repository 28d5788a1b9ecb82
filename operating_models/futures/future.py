"""A block of replicates: their past, and all of their future that no procedure can change."""

from functools import cached_property, partial

import numpy as np

from operating_models.compiling import CHUNK, Array, compiled, in_chunks, pad, to_device, to_numpy
from operating_models.errors import ModelError
from operating_models.futures.history import SHORTFALL_TOLERANCE, catch_shortfall, replay
from operating_models.futures.replicates import OperatingModel
from operating_models.futures.timeline import Timeline
from operating_models.observation.calibration import sum_in_order
from operating_models.parameters.vector import DEVIATIONS
from operating_models.population.dynamics import State, Year, advance_year, unfished_year
from operating_models.population.fishing import catch_per_f, total_mortality
from operating_models.population.solving_f import share_f, solve_f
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
        self.timeline = Timeline(
            model, self.values, scenario.changes, range(first_year, self.years.stop), self.streams,
            shared=shared, width=BLOCK,
        )  # fmt: skip

        history, twin, self.past_dynamic_b0 = in_chunks(partial(replay, model), 1 if shared else CHUNK, self.values)
        self.past: Year = history.years
        self.short_histories = self._check_past(shared)
        self.recruitment_multipliers = pad(self._recruitment_multipliers(), BLOCK)
        self._first_years: dict[tuple[float, ...], tuple[State, list[Year]]] = {}
        self.start, self._twin_start = self._starting_states(history.state, twin)

    def first_simulated_year(self, series: Sampled) -> int:
        first = self.years.start - _DEFAULT_SIMULATED_YEARS if series.simulate_from is None else series.simulate_from
        return max(first, self.model.years.start)

    def _check_past(self, shared: bool) -> int:
        """How many replicates could not take their real catches."""
        if not np.isfinite(self.past.spawning_biomass).all():
            raise ModelError("", "the history cannot be computed", "Look for extreme values among the parameters")
        if self.model.settings.catch.estimated_f:
            return 0
        short = np.asarray(catch_shortfall(self.model, self.past.fleet_catch)) > SHORTFALL_TOLERANCE
        if shared and short.any():
            raise ModelError(
                "catch",
                f"the stock is too small to yield the catch of {self.model.years[short.argmax()]}",
                "Check that numbers times weight is in the units of the catch, or raise r0 or catch.largest_f",
            )
        return int(short.any(0).sum())

    def _noise(self, name: str) -> np.ndarray:
        return self.values[self.model.layout.slot_of(f"recruitment.{name}")]

    @cached_property
    def _sigma(self) -> np.ndarray | float:
        given = self.model.settings.recruitment.projection_sigma
        return self._noise("sigma") if given is None else given

    def _recruitment_multipliers(self) -> np.ndarray:
        model, layout = self.model, self.model.layout
        bias = model.settings.recruitment.bias_correction / 2
        before = None
        last_recruits_are_given = not np.isnan(model.data.numbers[len(model.years) - 1, 0])
        if last_recruits_are_given:
            realised = self.past.recruitment[-1] / self.past.expected_recruitment[-1]
            before = np.log(realised) + bias * self._noise("sigma") ** 2
        elif model.years[-1] in layout.deviation_years:
            before = self.values[layout.vectors[DEVIATIONS]][-1]
        deviations = self.streams.deviations(
            "recruitment", self.years, self._sigma, self._noise("autocorrelation"), before
        )
        return np.exp(deviations - bias * np.square(self._sigma))

    def _starting_states(self, *states: State) -> list[State]:
        ages, last_uncertain = self.model.ages, self.model.settings.recruitment.uncertain_to_age or 0
        errors = np.ones((len(ages), len(self.replicates)))
        for age in range(ages[0] + 1, last_uncertain + 1):
            errors[ages == age] = np.exp(self._sigma * self.streams.normal(f"numbers at age {age}", self.years[:1]))
        return [to_device(State(pad(s.survivors * errors, BLOCK), pad(s.past_spawning_biomass, BLOCK))) for s in states]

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

    def step(self, year: int, state: State, amount: np.ndarray, *, by_f: bool = False) -> tuple[State, Year]:
        """One year, with a total catch or else an F, (replicate,). Its arrays are padded to the block."""
        multiplier = self.recruitment_multipliers[year - self.years.start]
        conditions = self.timeline.conditions(year)
        return _step(self.structure, by_f, conditions, state, multiplier, pad(amount, BLOCK), self.model.shares)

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

    def dynamic_b0(self) -> np.ndarray:
        state, spawners = self._twin_start, []
        for year, multiplier in zip(self.years, self.recruitment_multipliers, strict=True):
            state, now = _unfished_step(self.structure, self.timeline.conditions(year), state, multiplier)
            spawners.append(np.asarray(now))
        return np.array(spawners)[:, : len(self.replicates)]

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


def f_for_shares(conditions: Conditions, numbers: Array, f: Array, shares: Array) -> Array:
    """F by fleet when the stock's F is `f` and the fleets take their shares of the catch."""
    return share_f(f, shares, lambda trial: catch_per_f(conditions, numbers, total_mortality(conditions, trial)))


def project_year(
    structure: Structure, by_f: bool, conditions: Conditions, state: State, multiplier: Array, amount: Array,
    shares: Array,
) -> tuple[State, Year]:  # fmt: skip
    def fish(numbers: Array) -> Array:
        if by_f:
            return f_for_shares(conditions, numbers, amount, shares)
        return solve_f(conditions, numbers, shares * amount, structure.largest_f)

    return advance_year(structure, conditions, state, lambda expected: expected * multiplier, fish)


_step = compiled(static=2)(project_year)
_unfished_step = compiled(static=1)(unfished_year)
