"""The conditions and reference points that each replicate meets in each year.

Most years and replicates meet the same ones, so each distinct *case* is computed once.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np

from operating_models.compiling import CHUNK, Array, compiled, in_chunks, pad, take, to_device
from operating_models.errors import ModelError
from operating_models.parameters.biology import Biology
from operating_models.parameters.model import Model
from operating_models.parameters.regimes import factors_by_year, is_random, quantities
from operating_models.population.reference_points import Equilibrium, Msy
from operating_models.population.structure import Conditions, Structure
from operating_models.random_streams import Streams
from operating_models.settings.changes import Change


class Timeline:
    def __init__(
        self, model: Model, values: np.ndarray, changes: Sequence[Change], years: range, streams: Streams,
        *, shared: bool, width: int,
    ) -> None:  # fmt: skip
        """`values` is (slot, replicate); `shared` says that its one column stands for every replicate."""
        self.model, self.years = model, years
        self._width = 1 if shared and not any(map(is_random, changes)) else width
        self._chunk = 1 if shared else CHUNK

        factors = factors_by_year(changes, years, streams)
        regimes, regime = np.unique(np.concatenate(factors), axis=0, return_inverse=True)
        shape = (len(regimes), len(model.layout.period_starts), values.shape[1])
        period = model.layout.period_of(years)[:, None]
        codes = np.ravel_multi_index((regime.reshape(len(years), -1), period, np.arange(shape[2])), shape)
        cases, case = np.unique(codes, return_inverse=True)
        self._case = case.reshape(codes.shape)  # (year, replicate or 1)

        regime, period, replicate = np.unravel_index(cases, shape)
        by_key = np.ones((len(model.layout.keys), len(cases)))
        for number, change in enumerate(changes):
            for key in quantities(model)[change.quantity]:
                by_key[model.layout.keys.index(key)] *= regimes[regime, number]
        self._inputs = (values[:, replicate], period, by_key)

        self._conditions: Conditions = in_chunks(
            partial(_of_cases, model, Biology.conditions, ()), self._chunk, *self._inputs
        )
        _check(model, self._conditions)
        skips = model.settings.reference_points.plus_group_skips_a_year
        self.msy: Msy = self.by_year(self._in_equilibrium(partial(_msy, self._structure, skips)))
        self._compiled_conditions: dict[bytes, Conditions] = {}
        self._f_at_spr: dict[float, np.ndarray] = {}

    @property
    def _structure(self) -> Structure:
        return replace(self.model.structure, index_timing=(), index_hyperstability=())

    def _in_equilibrium(self, function: Callable[..., Any]) -> Any:
        return in_chunks(lambda conditions: function(conditions, self.model.shares), self._chunk, self._conditions)

    def by_year(self, by_case: Any) -> Any:
        """Arrays (case,) as (year, replicate or 1)."""
        return take(by_case, self._case)

    def f_at_spr(self, ratio: float) -> np.ndarray:
        """(year, replicate or 1)."""
        if ratio not in self._f_at_spr:
            time = self.model.settings.reference_points.spr_spawning_time
            self._f_at_spr[ratio] = self.by_year(self._in_equilibrium(partial(_f_at_spr, self._structure, time, ratio)))
        return self._f_at_spr[ratio]

    def of_biology(self, function: Callable[..., Any], *names: str, year: int | None = None) -> Any:
        """`function(biology, *names)` by year, or for one year, with a last axis of replicates."""
        apply = partial(_of_cases, self.model, function, names)
        if year is None:
            return self.by_year(in_chunks(apply, self._chunk, *self._inputs))
        cases, case = np.unique(self._case[year - self.years.start], return_inverse=True)
        return take(in_chunks(apply, self._chunk, *take(self._inputs, cases)), case)

    def case_key(self, year: int) -> bytes:
        """Equal for two years in which every replicate meets the same conditions."""
        return self._case[year - self.years.start].tobytes()

    def conditions(self, year: int) -> Conditions:
        """Ready for the compiled year step."""
        key = self.case_key(year)
        if key not in self._compiled_conditions:
            cases = pad(self._case[year - self.years.start], self._width)
            self._compiled_conditions[key] = to_device(take(self._conditions, cases))
        return self._compiled_conditions[key]


@compiled(static=3)
def _of_cases(model: Model, function: Callable[..., Any], names: tuple[str, ...], *cases: Array) -> Any:
    return jax.vmap(lambda *case: function(Biology(model, *case), *names), -1, -1)(*cases)


@compiled(static=2)
def _msy(structure: Structure, skips_a_year: bool, conditions: Conditions, shares: Array) -> Msy:
    return Equilibrium(structure, conditions, shares, skips_a_year).msy()


@compiled(static=2)
def _f_at_spr(structure: Structure, time: float | None, ratio: Array, conditions: Conditions, shares: Array) -> Array:
    return Equilibrium(structure, conditions, shares).f_at_spr(ratio, time)


def _check(model: Model, conditions: Conditions) -> None:
    allowed = model.settings.recruitment.steepness_range
    for steepness in (conditions.steepness.min(), conditions.steepness.max()):
        if float(steepness) not in allowed:
            raise ModelError("changes", f"steepness reaches {steepness:.3g}", f"Keep it {allowed}")
    check_conditions(conditions)


def check_conditions(conditions: Conditions) -> None:
    """Refuses values that are each in range but together make no stock. Arrays end in (class, case)."""
    logistic = "Check that point_95 is above inflection_point, in every draw, and in the same units"
    if not (np.asarray(conditions.natural_mortality) > 0).all():
        raise ModelError("natural_mortality", "it is zero at some age", "Give a positive value at every age")
    if not (np.asarray(conditions.spawning_weight).max(-2) > 1e-30).all():
        raise ModelError("maturity", "no fish ever matures", logistic)
    if not (np.asarray(conditions.selected_weight).max(-2) > 0).all():
        raise ModelError("fleets", "a fleet's selectivity picks no fish", logistic)
    if not (np.asarray(conditions.index_weight).max(-2) > 0).all():
        raise ModelError("indices", "an index's selectivity picks no fish", logistic)
