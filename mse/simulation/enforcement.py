"""Hands a procedure's advice to the operating model, in the types that `operating_models` defines."""

from typing import Any, NamedTuple

import numpy as np

from operating_models.compiling import pad
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.projection import Regime
from operating_models.parameters.size_rules import Limit, NewGear, SizeRules
from operating_models.population.regulated_fishing import Orders, Shares
from procedures.controls import KINDS, OWN_TACS, Controls, Key, value_of
from procedures.regulation import Regulation

IN_FULL = "advised_in_full"  # (replicate, control): each one that can vary, by fleet and place. Results do not keep it


class Record(NamedTuple):
    """What the results need of one decision's controls."""

    under_tac: np.ndarray  # (fleet, replicate)
    advised: dict[str, np.ndarray]  # those of `netcdf.ADVISED` that are set, (replicate,) each; IN_FULL on request


class Enforcement:
    """Which arrays exist, and how wide they are, follows from the study alone, and never from a block's advice."""

    def __init__(self, future: Future, regulation: Regulation) -> None:
        self._future, self._regulation, self._settings = future, regulation, future.model.settings
        has_capacity = any(each.effort and each.effort.capacity is not None for each in self._settings.fleets.values())
        self.is_one_tac = regulation.is_one_tac and not has_capacity
        self._last: tuple[Controls, Regime] | None = None

    def aim(self, year: int, tac: np.ndarray, controls: Controls) -> np.ndarray | Regime:
        """What the fleets go by in `year`, after any errors of implementation."""
        row = year - self._future.years.start
        catch = tac * self._future.implementation_factors[row]
        if self.is_one_tac:
            return catch
        regime = self.regime(controls)
        orders = regime.orders._replace(tac=pad(catch, BLOCK) if self._regulation.sets_tac else None)
        if orders.effort is not None:
            orders = orders._replace(effort=orders.effort * pad(self._future.effort_factors[row], BLOCK))
        return regime._replace(orders=orders)

    def regime(self, controls: Controls) -> Regime:
        """As advised, and without the TAC."""
        if self._last is None or self._last[0] is not controls:
            self._last = controls, Regime(self._orders(controls), self._size_rules(controls), self._regulation.transfer)
        return self._last[1]

    def _by_fleet(self, controls: Controls, kind: str, place: str = "") -> np.ndarray:
        """(fleet, replicate), padded to the block."""
        return np.array([self._wide(value_of(controls, Key(kind, fleet, place))) for fleet in self._settings.fleets])

    def _wide(self, values: Any) -> np.ndarray:
        return pad(values, BLOCK) if np.ndim(values) else np.full(BLOCK, values)

    def _orders(self, controls: Controls) -> Orders:
        regulation, settings = self._regulation, self._settings
        orders = Orders(None, (self._by_fleet(controls, "outside_tac") == 0) & regulation.sets_tac)
        if "effort" in regulation.sets:
            orders = orders._replace(effort=self._by_fleet(controls, "effort"))
        if "closure" in regulation.sets:
            seasons = map(str, range(1, len(settings.season_lengths) + 1))
            by_season = 1 - np.array([self._by_fleet(controls, "closed_seasons", season) for season in seasons])
            by_area = 1 - np.array([self._by_fleet(controls, "closed_areas", area) for area in settings.areas or [""]])
            orders = orders._replace(
                is_open=by_season[:, None] * by_area, moved_effort=self._by_fleet(controls, "moved_effort")
            )
        if "allocation" in regulation.sets:
            places = regulation.places
            by_place = [self._wide(value_of(controls, Key("area_shares", "", place))) for place in places]
            members = [[area in areas for area in settings.areas] for areas in places.values()]
            shares = Shares(
                self._by_fleet(controls, "share"), np.reshape(by_place, (-1, BLOCK)), 1.0 * np.array(members)
            )
            orders = orders._replace(shares=shares)
        return orders

    def _size_rules(self, controls: Controls) -> SizeRules | None:
        sets, width = self._regulation.sets, BLOCK if self._regulation.by_rule & {"size_limit", "gear"} else 1
        if not sets & {"size_limit", "gear"}:
            return None

        def lengths(*kinds: str) -> list[np.ndarray]:
            return [self._by_fleet(controls, kind)[:, :width] for kind in kinds]

        return SizeRules(
            Limit(*lengths("minimum_length", "full_retention_length", "maximum_length"))
            if "size_limit" in sets
            else None,
            NewGear(*lengths("gear_50", "gear_95")) if "gear" in sets else None,
        )

    def record(self, controls: Controls, tac: np.ndarray, *, in_full: bool) -> Record:
        (orders, rules, _), count = self.regime(controls), len(self._future.replicates)
        found = {} if orders.effort is None else {"advised_effort": orders.effort}
        if orders.is_open is not None:
            found["advised_closure"] = 1 - orders.is_open.reshape(-1, BLOCK)
        if rules and rules.limit:
            found |= {"advised_minimum_length": rules.limit.minimum, "advised_maximum_length": rules.limit.maximum}
        if rules and rules.gear:
            found["advised_gear_50"] = np.where(rules.gear.half > 0, rules.gear.half, np.nan)
        means = {name: _mean_of_finite(np.asarray(values))[:count] for name, values in found.items()}
        if in_full:
            means[IN_FULL] = self._in_full(controls, tac)[:, :count].T
        return Record(np.asarray(orders.under_tac), means)

    def _in_full(self, controls: Controls, tac: np.ndarray) -> np.ndarray:
        """(control, replicate), with NaN for one that is not set. Shares of the TAC are given as catches."""
        regulation, settings = self._regulation, self._settings
        seasons = [str(season + 1) for season in range(len(settings.season_lengths))]
        places = {"closed_areas": list(settings.areas), "closed_seasons": seasons, "area_shares": regulation.places}
        keys = [
            Key(kind, fleet, place)
            for kind, (family, *_) in KINDS.items()
            if kind == "effort" or (family in regulation.by_rule and kind not in OWN_TACS)
            for fleet in ([""] if kind == "area_shares" else settings.fleets)
            for place in places.get(kind, [""])
        ]
        values = np.array([self._wide(value_of(controls, key) * (tac if "share" in key.kind else 1)) for key in keys])
        return np.where(np.isfinite(values), values, np.nan)


def _mean_of_finite(values: np.ndarray) -> np.ndarray:
    if len(values) == 1:
        return np.where(np.isfinite(values[0]), values[0], np.nan)
    count = np.isfinite(values).sum(0)
    return np.asarray(np.where(np.isfinite(values), values, 0).sum(0) / np.where(count, count, np.nan))
