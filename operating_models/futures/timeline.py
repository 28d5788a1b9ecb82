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
from operating_models.futures.history import with_shares
from operating_models.parameters.biology import Biology
from operating_models.parameters.conditions import conditions_of
from operating_models.parameters.model import Model
from operating_models.parameters.regimes import factors_by_year, is_random, quantities
from operating_models.parameters.size_rules import SizeRules
from operating_models.parameters.viability import check_conditions, check_projection
from operating_models.population.reference_points import Equilibrium, Msy
from operating_models.population.structure import Conditions, Structure
from operating_models.random_streams import Streams
from operating_models.settings.changes import Change


class Timeline:
    def __init__(
        self, model: Model, values: np.ndarray, changes: Sequence[Change], years: range, streams: Streams,
        *, shared: bool, width: int, relative_f: Array | None = None, productivity: Array | None = None,
        shares: Array | None = None, recruit_shares: Array | None = None,
    ) -> None:  # fmt: skip
        """`values` is (slot, replicate); `shared` says that its one column stands for every replicate.

        `relative_f`, the fleets' `shares`, and the projection's `productivity` and `recruit_shares` are those that
        each replicate's history gives.
        """
        self.model, self.years = model, years
        self._width = 1 if shared and not any(map(is_random, changes)) else width
        self._chunk = 1 if shared else CHUNK

        factors = factors_by_year(changes, years, streams)
        has_level = (np.array(years) >= model.years.stop) & (productivity is not None or recruit_shares is not None)
        factors = np.concatenate([factors, np.broadcast_to(has_level[:, None, None], (*factors.shape[:2], 1))], axis=2)
        # One more row holds the conditions of the static reference points.
        static_year = model.settings.reference_points.year or model.years[-1]
        factors = np.concatenate([factors, np.ones_like(factors[:1])])
        factors[-1, :, -1] = 0
        regimes, regime = np.unique(np.concatenate(factors), axis=0, return_inverse=True)
        shape = (len(regimes), len(model.layout.period_starts), values.shape[1])
        period = model.layout.period_of([*years, static_year])[:, None]
        codes = np.ravel_multi_index((regime.reshape(len(period), -1), period, np.arange(shape[2])), shape)
        cases, case = np.unique(codes, return_inverse=True)
        case = case.reshape(codes.shape)
        self._case, self._static_case = case[:-1], case[-1]  # (year, replicate or 1), and (replicate or 1,)

        regime, period, replicate = np.unravel_index(cases, shape)
        by_key = np.ones((len(model.layout.keys), len(cases)))
        for number, change in enumerate(changes):
            for key in quantities(model)[change.quantity]:
                by_key[model.layout.keys.index(key)] *= regimes[regime, number]
        self._inputs = (values[:, replicate], period, by_key)

        conditions: Conditions = in_chunks(partial(_of_cases, model, conditions_of, ()), self._chunk, *self._inputs)
        if relative_f is not None:
            conditions = conditions._replace(relative_f=relative_f[..., replicate])
        if productivity is not None:
            conditions = conditions._replace(productivity=np.where(regimes[regime, -1], productivity[replicate], 1.0))
        if shares is not None:
            conditions = with_shares(model, conditions, shares[..., replicate])
        if recruit_shares is not None and conditions.recruit_shares is not None:
            divided = np.where(regimes[regime, -1], recruit_shares[..., replicate], conditions.recruit_shares)
            conditions = conditions._replace(recruit_shares=divided)
        self._conditions = conditions
        check_conditions(model, conditions)
        check_projection(model, take(conditions, np.unique(self._case[max(model.years.stop - years.start, 0) :])))
        self._compiled_conditions: dict[bytes, Conditions] = {}
        self._points: dict[tuple[Any, ...], Any] = {}
        msy = self._in_equilibrium("msy", skips=model.settings.reference_points.plus_group_skips_a_year)
        self.msy: Msy = self.by_year(msy)
        self.static_msy: Msy = take(msy, self._static_case)

    @property
    def is_shared(self) -> bool:
        """Whether all replicates meet the same conditions, in any block."""
        return self._width == 1

    def _in_equilibrium(self, method: str, *arguments: float, skips: bool = False, **fixed: Any) -> Any:
        """A method of `Equilibrium`, (..., case)."""
        if (method, *arguments) not in self._points:
            structure = replace(self.model.structure, surveys=())
            point = partial(_point, structure, skips, method, tuple(fixed.items()), arguments)
            self._points[method, *arguments] = in_chunks(point, self._chunk, self._conditions)
        return self._points[method, *arguments]

    def by_year(self, by_case: Any) -> Any:
        """Arrays (..., case) as (..., year, replicate or 1)."""
        return take(by_case, self._case)

    def f_at_spr(self, ratio: float) -> np.ndarray:
        """(year, replicate or 1), as are the next two."""
        time = self.model.settings.reference_points.spr_spawning_time
        return self.by_year(self._in_equilibrium("f_at_spr", ratio, spawning_time=time))

    def f_at_slope(self, share: float) -> np.ndarray:
        return self.by_year(self._in_equilibrium("f_at_slope", share))

    def f_crash(self) -> np.ndarray:
        return self.by_year(self._in_equilibrium("f_crash"))

    def b0_by_area(self) -> tuple[np.ndarray, np.ndarray]:
        """(area, year, replicate or 1), and the static one, (area, replicate or 1)."""
        by_case = self._in_equilibrium("unfished_by_area")
        return self.by_year(by_case), take(by_case, self._static_case)

    def of_biology(
        self, function: Callable[..., Any], *names: str, year: int | None = None, rules: SizeRules | None = None
    ) -> Any:
        """`function(biology, *names)` by year, or for one year, with a last axis of replicates.

        One year may be under a procedure's size `rules`, whose arrays end in (replicate or 1,).
        """
        apply = partial(_of_cases, self.model, function, names)
        if year is None:
            return self.by_year(in_chunks(apply, self._chunk, *self._inputs))
        cases = self._case[year - self.years.start]
        if rules is None:
            cases, case = np.unique(cases, return_inverse=True)
            return take(in_chunks(apply, self._chunk, *take(self._inputs, cases)), case)
        lengths = np.concatenate(jax.tree.leaves(rules))
        both = np.array(np.broadcast_arrays(pad(cases, max(len(cases), lengths.shape[1])), *lengths))
        _, first, case = np.unique(both.T.copy().view(f"V{8 * len(both)}"), return_index=True, return_inverse=True)
        inputs = *take(self._inputs, both[0, first].astype(int)), take(rules, first % lengths.shape[1])
        return take(in_chunks(apply, self._chunk if lengths.shape[1] == 1 else CHUNK, *inputs), case.ravel())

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


def past_conditions(model: Model, values: np.ndarray, chunk: int) -> Conditions:
    """As `historical_conditions`, from the code that is compiled for a timeline anyway."""
    shape = model.layout.period_of(model.years[-1]) + 1, values.shape[1]
    period, replicate = np.indices(shape).reshape(2, -1)
    inputs = values[:, replicate], period, np.ones((len(model.layout.keys), len(period)))
    by_case = in_chunks(partial(_of_cases, model, conditions_of, ()), chunk, *inputs)
    return jax.tree.map(lambda array: np.moveaxis(array.reshape(*array.shape[:-1], *shape), -2, 0), by_case)


@compiled(static=3, brief=True)
def _of_cases(model: Model, function: Callable[..., Any], names: tuple[str, ...], *cases: Array) -> Any:
    return jax.vmap(lambda *case: function(Biology(model, *case), *names), -1, -1)(*cases)


@compiled(static=4, brief=True)
def _point(
    structure: Structure, skips: bool, method: str, fixed: tuple[Any, ...], arguments: tuple[Array, ...],
    conditions: Conditions,
) -> Any:  # fmt: skip
    return getattr(Equilibrium(structure, conditions, skips), method)(*arguments, **dict(fixed))
