"""One block of replicates living through what one procedure sets."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from operating_models.compiling import Array, pad, to_numpy
from operating_models.futures.future import BLOCK
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.regulated import Fishery
from operating_models.observation.calibration import sum_in_order
from operating_models.parameters.size_rules import SizeRules
from operating_models.population.dynamics import State, Year, after_luck
from operating_models.population.regulated_fishing import Hindrances, Orders

_BEYOND_THE_STOCK = 100  # times its biomass on 1 January: a TAC that no F takes
_ROUNDING = 1e-12


class Regime(NamedTuple):
    """All that governs one year, where that is more than one TAC."""

    orders: Orders
    size_rules: SizeRules | None = None
    transfers: bool = False  # quota that is not taken passes to the fleets with room

    @property
    def alters_the_fishery(self) -> bool:
        """Whether a TAC that is taken in full may give another F than it would alone."""
        given = (self.size_rules, self.orders.is_open, self.orders.shares)
        return any(each is not None for each in given) or not np.all(self.orders.under_tac)


class Projection:
    def __init__(self, monitoring: Monitoring, agreed_catches: tuple[float, ...] = ()) -> None:
        """It starts after the years of the agreed catches."""
        self.monitoring, self.future = monitoring, monitoring.future
        self._state, first_years = self.future.first_years(agreed_catches)
        self.years = list(first_years)  # what has happened so far, padded to the block
        self._observed: dict[tuple[str, ...], tuple[np.ndarray, int]] = {}
        self._begun: dict[int, Year] = {}
        self._regulated: dict[int, Fishery] = {}  # in the years that have size rules
        self.hindrances: dict[int, Hindrances] = {}
        self.standing: Regime | None = None  # the controls under which `tac_for` looks ahead

    @property
    def year(self) -> int:
        """The year that comes next."""
        return self.future.years.start + len(self.years)

    def fishery(self, year: int) -> Fishery:
        return self._regulated.get(year) or self.monitoring.own_fishery(year)

    def _step(self, aim: np.ndarray | Regime) -> tuple[State, Year]:
        year = self.year
        if not isinstance(aim, Regime):
            return self.future.step(year, self._state, aim)
        if aim.size_rules is not None:
            last = self._regulated.get(year) or self._regulated.get(year - 1)
            is_same = last is not None and last.is_also(year, aim.size_rules)
            self._regulated[year] = last if last and is_same else Fishery(self.future, year, aim.size_rules)
        state, now, self.hindrances[year] = self.fishery(year).step(year, self._state, aim.orders, aim.transfers)
        return state, now

    def advance(self, aim: np.ndarray | Regime) -> None:
        """`aim` is a total catch, (replicate,), or a whole regime."""
        self._state, year = self._step(aim)
        self.years.append(to_numpy(year))

    def begin(self, aim: np.ndarray | Regime) -> Year:
        """Lets a survey of the coming year see the stock as this would leave it. Nothing else changes."""
        self._begun = {self.year: to_numpy(self._step(aim)[1])}
        return self._begun[self.year]

    def tac_for(self, f: np.ndarray) -> np.ndarray:
        """The TAC that would give this F in the coming year, (replicate,), if no limit on effort held it back."""
        _, year = self.future.step(self.year, self._state, f, by_f=True)
        if self.standing is not None and self.standing.alters_the_fishery:
            return self._tac_under(self.standing, f, _BEYOND_THE_STOCK * np.asarray(year.total_biomass)[: len(f)])
        return np.asarray(year.fleet_catch).sum(0)[: len(f)]

    def _tac_under(self, regime: Regime, f: np.ndarray, most: np.ndarray) -> np.ndarray:
        """It is 0 where the fleets outside the TAC pass F alone, and all that can be taken where F is out of reach."""
        orders = regime.orders
        if orders.effort is not None:
            orders = orders._replace(effort=np.where(orders.under_tac, np.inf, orders.effort))

        def under(tac: np.ndarray) -> Year:
            return self._step(regime._replace(orders=orders._replace(tac=pad(tac, BLOCK))))[1]

        tac = _least(lambda tac: under(tac).fishing_mortality, f, most)
        utmost = sum_in_order(np.asarray(under(most).fleet_catch) * np.asarray(orders.under_tac))[: len(f)]
        return np.where(np.isnan(tac), utmost, tac)

    def aim_for(self, catch: np.ndarray, likely: np.ndarray, most: np.ndarray) -> np.ndarray:
        """An aim up to `most` that gives this catch in the coming year: if it can be, the `likely` one."""

        def taken(aim: np.ndarray) -> np.ndarray:
            return np.asarray(np.asarray(self._step(aim)[1].fleet_catch).sum(0)[: len(aim)])

        is_right = np.abs(taken(likely) - catch) <= _ROUNDING * catch
        return likely if is_right.all() else np.where(is_right, likely, np.fmin(_least(taken, catch, most), most))

    def _truth(self, year: int) -> Year:
        if year == self.year:
            return self._begun[year]
        if year >= self.future.years.start:
            return self.years[year - self.future.years.start]
        row = year - self.future.model.years.start
        return jax.tree.map(lambda values: pad(values[row], BLOCK), self.future.past)

    def survivors(self, year: int) -> np.ndarray:
        """All fish but the recruits on 1 January, (age, replicate)."""
        if year < self.year:
            cells = self._truth(year).numbers
        else:  # it has not begun, and the state still lacks its noise in survival
            cells = after_luck(*to_numpy((self._state, self.future.luck_in(year)))).survivors
        by_age = np.array(sum_in_order(cells.reshape(-1, self.future.structure.age_count, cells.shape[-1])))
        by_age[0] = 0
        return by_age[:, : len(self.future.replicates)]

    def numbers_at_age(self, last_year: int) -> dict[str, np.ndarray]:
        """What a simulated assessment of a plain stock reports, with replicates as the last axis and sexes together."""
        future, count = self.future, len(self.future.replicates)
        factor = self.monitoring.estimate_factor("numbers_at_age", last_year)

        def by_sex(cells: np.ndarray) -> np.ndarray:
            return cells[..., :count].reshape(
                *cells.shape[:-2], -1, future.structure.age_count, cells[..., :count].shape[-1]
            )

        def so_far(name: str) -> np.ndarray:
            past = pad(getattr(future.past, name), count)
            later = [getattr(year, name)[None, ..., :count] for year in self.years]
            return np.concatenate([past, *later])[: last_year + 1 - future.model.years.start]

        def selectivity(year: int) -> np.ndarray:
            numbers = by_sex(np.asarray(self._truth(year).numbers)) + 1e-150
            curves = by_sex(np.asarray(self.fishery(year).conditions.seasons[0].selectivity))
            return (curves * numbers).sum(1) / numbers.sum(0)

        recent = range(max(last_year - 2, future.timeline.years.start), last_year + 1)
        return {
            "survivors": self.survivors(last_year + 1) * factor,
            "spawning_biomass": self._truth(last_year).spawning_biomass[:count] * factor,
            "recruitment": so_far("recruitment"),
            "fleet_f": so_far("fleet_f").swapaxes(0, 1),
            "selectivity": sum(map(selectivity, recent), start=np.zeros(1)) / len(recent),
        }

    def observe(self, kind: str, *name: str, last_year: int, bins: tuple[int, ...] = ()) -> np.ndarray:
        """A series from the first data year to `last_year`, (year, replicate) or (year, replicate, bin).

        `kind` is a method of `Monitoring`. A year is observed only when first asked for.
        """
        years = range(self.future.model.data.years.start, self.future.years.stop)
        if (kind, *name) not in self._observed:
            self._observed[kind, *name] = np.full((len(years), len(self.future.replicates), *bins), np.nan), 0
        values, done = self._observed[kind, *name]
        observe: Callable[..., np.ndarray] = partial(getattr(self.monitoring, kind), *name)
        wanted = max(last_year - years.start + 1, 0)
        for row in range(done, wanted):
            fishery = [self._regulated.get(years[row])] * (kind == "composition")
            values[row] = observe(years[row], partial(self._truth, years[row]), *fishery)
        self._observed[kind, *name] = values, max(done, wanted)
        return values[:wanted]


def _least(rising: Callable[[np.ndarray], Array], wanted: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The x from 0 to `most` at which a function of the whole block reaches `wanted`, or else NaN, (replicate,)."""
    from scipy.optimize.elementwise import find_root

    def excess(x: np.ndarray, rows: np.ndarray) -> np.ndarray:
        every = np.zeros(len(wanted))
        every[rows] = x
        return np.asarray(np.asarray(rising(every))[rows] - wanted[rows])

    found = find_root(excess, (0 * most, most), args=(np.arange(len(wanted)),), tolerances={"xrtol": _ROUNDING})
    return np.where(found.success, found.x, np.where(found.f_bracket[0] >= 0, 0.0, np.nan))
