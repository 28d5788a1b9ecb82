"""The fishery of a block as a procedure's size limits and gear leave it. Reference points never see these."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from operating_models.compiling import Array, compiled, padded, to_device
from operating_models.futures.future import BLOCK, Future
from operating_models.observation.sampling import sampling_matrices
from operating_models.parameters import gears
from operating_models.parameters.biology import Biology
from operating_models.parameters.conditions import conditions_of
from operating_models.parameters.size_rules import SizeRules
from operating_models.population.dynamics import State, Year, seasons_of
from operating_models.population.regulated_fishing import Hindrances, Orders, regulated_year
from operating_models.population.seasons import catches_per_f, stack
from operating_models.population.structure import Conditions, Structure

_OF_FLEETS = ("selectivity", "selected_weight", "landed_weight", "discarded_weight")


class Fishery:
    """In the years that share their conditions with `year`. With no `rules` it is the operating model's own."""

    def __init__(self, future: Future, year: int, rules: SizeRules | None = None) -> None:
        """The arrays of `rules` end in (replicate,), or in (1,) if they are known to hold for all."""
        self._future, self._year, self._rules = future, year, rules
        self._matrices: dict[str, Array] = {}

    def is_also(self, year: int, rules: SizeRules | None) -> bool:
        timeline = self._future.timeline
        if timeline.case_key(year) != timeline.case_key(self._year) or (rules is None) != (self._rules is None):
            return False
        return rules is self._rules or all(map(np.array_equal, *map(jax.tree.leaves, (rules, self._rules))))

    def _of_biology(self, function: Any, *names: str) -> Any:
        timeline = self._future.timeline
        found = timeline.of_biology(function, *names, year=self._year, rules=self._rules)
        return to_device(found if timeline.is_shared else padded(found, BLOCK))

    @cached_property
    def conditions(self) -> Conditions:
        usual = self._future.timeline.conditions(self._year)
        if self._rules is None:
            return usual
        by_season, others = self._of_biology(_changed)
        seasons = tuple(season._replace(**own) for season, own in zip(usual.seasons, by_season, strict=True))
        return usual._replace(seasons=seasons, **others)

    def sampling_matrices(self, name: str) -> Array:
        if name not in self._matrices:
            self._matrices[name] = self._of_biology(sampling_matrices, name)
        return self._matrices[name]

    @cached_property
    def _landed_sizes(self) -> Array:
        return self._of_biology(_landed_sizes)

    def landed_fish(self, year: Year) -> np.ndarray:
        """Their number and the sum of their lengths, (2, area, fleet, replicate)."""
        return np.asarray(_landed_fish(self._future.structure, self.conditions, self._landed_sizes, year))

    def step(self, year: int, state: State, orders: Orders, transfers: bool) -> tuple[State, Year, Hindrances]:
        future, model = self._future, self._future.model
        # A size limit makes discards in a model that has none, and then it matters what the TAC counts.
        structure = replace(future.structure, tac_counts=model.settings.catch.tac_counts)
        luck, power = future.luck_in(year), future.power.in_year(year)
        return _step(structure, transfers, self.conditions, state, luck, power, model.catch_pattern[..., None], orders)


def _changed(biology: Biology) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    conditions = conditions_of(biology)
    by_season = [{name: getattr(season, name) for name in _OF_FLEETS} for season in conditions.seasons]
    return by_season, {"index_weight": conditions.index_weight, "f_weights": conditions.f_weights}


def _landed_sizes(biology: Biology) -> Array:
    """(season, fleet, 2, class)."""
    seasons, fleets = range(len(biology.settings.season_lengths)), biology.settings.fleets
    return jax.numpy.array([[gears.landed_sizes(biology.in_season(n), name) for name in fleets] for n in seasons])


@compiled(static=1)
def _landed_fish(structure: Structure, conditions: Conditions, sizes: Array, year: Year) -> Array:
    lived = seasons_of(structure, conditions, year)
    f = stack([season.f for season in lived])

    def total(per_fish: Array) -> Array:
        pairs = zip(conditions.seasons, per_fish, strict=True)
        counted = conditions._replace(seasons=tuple(season._replace(selected_weight=own) for season, own in pairs))
        return (f * catches_per_f(structure, counted, lived)).sum(0)

    return stack([total(sizes[:, :, 0]), total(sizes[:, :, 1])])


_step = compiled(static=2)(regulated_year)
