"""The F that results from TACs, efforts and closures together. Size limits are in the conditions already.

In order: closures move the effort and the quotas; F is solved to take each quota; and a fleet that would need more
effort than it may use, or has, stops there.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from operating_models.compiling import Array
from operating_models.population.allocation import scale_to_catch
from operating_models.population.dynamics import Luck, State, Year, advance_year, seasons_at
from operating_models.population.effort import NOTHING, Power, closure_factor
from operating_models.population.roots import secant
from operating_models.population.seasons import Fishing, catches_per_f, stack, taking
from operating_models.population.structure import Conditions, Structure

_FISHERIES = (0, 1, 2)
_ROUNDING = 1e-9
_MOST_STEPS = 100
_SETTLED_SHARE, _MOST_SCALINGS = 1e-13, 1000
_MOST_TRANSFER = 1e9  # times a quota

# From any fishing to its F and its D of the catch equation, each (season, area, fleet, ...).
Trial = Callable[[Fishing], tuple[Array, Array]]


class Shares(NamedTuple):
    """A procedure's own division of the TAC. NaN marks those that divide the rest as usual."""

    by_fleet: Array  # (fleet, ...)
    by_place: Array  # (place, ...)
    places: Array  # (place, area) 1 where the area is part of the place


class Orders(NamedTuple):
    """What the fleets are told in one year. What a procedure never sets is None."""

    tac: Array | None  # (...)
    under_tac: Array  # (fleet, ...) whether it counts towards the TAC. The others use all their effort
    effort: Array | None = None  # (fleet, ...) infinite where there is no limit
    is_open: Array | None = None  # (season, area, fleet, ...) the share that is
    moved_effort: Array | float = 1.0  # (fleet, ...)
    shares: Shares | None = None


class Hindrances(NamedTuple):
    """Each is (...)."""

    held_back: Array  # a limit on effort, a capacity or a closure kept a fleet from its quota
    effort_not_used: Array  # a capacity or the largest F kept a fleet that is outside any TAC below its effort


def regulated_year(
    structure: Structure, transfers: bool, conditions: Conditions, state: State, luck: Luck, power: Power,
    catch_pattern: Array, orders: Orders,
) -> tuple[State, Year, Hindrances]:  # fmt: skip
    """With `transfers`, quota that is not taken passes to those with room. `catch_pattern` is each fleet's own."""
    counted, largest = conditions.counting(structure.tac_counts), structure.largest_f

    def trial(fish: Fishing) -> tuple[Array, Array]:
        lived = seasons_at(structure, counted, state, luck, fish)
        return stack([season.f for season in lived]), catches_per_f(structure, counted, lived)

    # The compiler keeps only the start of this year, and only where catchability depends on the stock.
    catchability = power.at(advance_year(structure, conditions, state, luck, power.reference_f)[1].total_biomass)
    allowed, spread = _after_closures(power, orders)
    most = allowed if power.capacity is None else jnp.minimum(allowed, power.capacity)
    by_effort: Array = power.reference_f * spread * catchability * jnp.where(orders.under_tac, 0, most)
    is_cut = ~orders.under_tac & ((most < allowed) | (by_effort > largest).any((0, 1)))
    f: Array = jnp.minimum(by_effort, largest)
    by_effort = f
    held_back: Array = jnp.zeros(is_cut.shape[1:], bool)

    def needed(f: Array) -> Array:
        return power.effort_for(f, catchability).sum((0, 1))

    if orders.tac is not None:
        limits = _Limits(structure, orders.under_tac, by_effort, needed, most)
        is_limited = orders.effort is not None or power.capacity is not None
        if structure.by_relative_f and conditions.relative_f is not None and orders.shares is None:
            pattern = (
                conditions.relative_f * orders.under_tac * _seeking(conditions.relative_f * power.area_sizes, orders)
            )
            f, is_lost = limits.together(pattern, orders.tac, trial), ~(pattern > 0).any(_FISHERIES)
        else:
            shares = quota_shares(conditions.shares, catch_pattern, orders)
            take = limits.within_effort if is_limited else limits.freely
            multiple = _with_transfer(take, trial, shares * orders.tac, orders) if transfers else 1.0
            f, is_lost = take(multiple * shares * orders.tac, trial)[0], shares.sum(_FISHERIES) < 1 - _ROUNDING
        held_back = is_lost | (orders.under_tac & (needed(f) >= most * (1 - 1e-6))).any(0)
    state, year = advance_year(structure, conditions, state, luck, f, structure.tac_counts)
    return state, year, Hindrances(held_back, jnp.any(is_cut, 0))


def _after_closures(power: Power, orders: Orders) -> tuple[Array, Array | float]:
    """The effort that each fleet may still use, and a factor on F_H that puts one unit of it where fishing is open."""
    effort = jnp.full(orders.under_tac.shape, jnp.inf) if orders.effort is None else orders.effort
    if orders.is_open is None:
        return effort, 1.0
    usual = power.usual_effort
    factor = closure_factor(usual, orders.is_open, orders.moved_effort)
    kept = (usual * factor).sum((0, 1)) / (usual.sum((0, 1)) + NOTHING)
    return jnp.where(jnp.isinf(effort), effort, effort * kept), factor / jnp.maximum(kept, NOTHING)


def _seeking(pattern: Array, orders: Orders) -> Array | float:
    """Under a TAC, a fleet seeks its whole quota in what stays open."""
    return 1.0 if orders.is_open is None else closure_factor(pattern, orders.is_open, 1.0)


def _divided(stated: Array | None, usual: Array, takes_part: Array) -> Array:
    """Shares of a whole, along the first axis. Those that are not stated divide the rest as they usually do."""
    stated = jnp.where(takes_part, jnp.nan if stated is None else stated, 0)
    is_free, given = jnp.isnan(stated), jnp.nansum(stated, 0)
    free = is_free * (usual + NOTHING)
    shares = jnp.where(is_free, jnp.maximum(1 - given, 0) * free / (free.sum(0) + NOTHING**2), stated)
    return shares / jnp.maximum(shares.sum(0), NOTHING)


def quota_shares(usual: Array, catch_pattern: Array, orders: Orders) -> Array:
    """Of the TAC, (season, area, fleet, ...). They add up to less than 1 where a quota has nowhere to be taken."""
    own = orders.shares
    by_fleet = _divided(None if own is None else own.by_fleet, usual.sum((0, 1)), orders.under_tac)
    shares = by_fleet * catch_pattern * _seeking(catch_pattern, orders)
    if own is None or not len(own.places):
        return shares
    is_by_place = ~jnp.isnan(own.by_place).all(0)
    is_both = is_by_place & (~jnp.isnan(own.by_fleet) & orders.under_tac).any(0)

    def for_places(shares: Array) -> Array:
        in_place = (own.places[:, :, None] * shares.sum((0, 2))).sum(1)
        raised = _divided(own.by_place, in_place, jnp.array(True)) / jnp.maximum(in_place, NOTHING)
        by_area = (own.places[:, :, None] * raised[:, None]).sum(0)
        return shares * jnp.where(is_by_place, by_area, 1)[:, None]

    def fleets_lack(shares: Array) -> Array:
        """The factor that would give each fleet its share."""
        held = shares.sum((0, 1))
        return jnp.where(is_both, _divided(own.by_fleet, held, orders.under_tac) / jnp.maximum(held, NOTHING), 1)

    def step(search: tuple[Array, ...]) -> tuple[Array, ...]:
        shares, settled, steps = search
        new = for_places(shares * fleets_lack(shares))
        is_last = ~(jnp.abs(new - shares) > _SETTLED_SHARE).any(_FISHERIES)
        return jnp.where(settled, shares, new), settled | is_last, steps + 1

    # Fleets and places are scaled to their shares in turn. Where both cannot be met, neither is passed.
    start: tuple[Array, ...] = for_places(shares), ~is_both, jnp.array(0)
    shares = jax.lax.while_loop(lambda now: ~now[1].all() & (now[2] < _MOST_SCALINGS), step, start)[0]
    return shares * jnp.minimum(fleets_lack(shares), 1)


class _Limits(NamedTuple):
    structure: Structure
    under_tac: Array  # (fleet, ...)
    by_effort: Array  # (season, area, fleet, ...) the F of the other fleets
    needed: Callable[[Array], Array]  # each fleet's effort, from F
    most: Array  # (fleet, ...) effort

    def _multiple(self, f: Array, effort: Array) -> Array:
        """Of each fleet's `f`, that uses this effort. A fleet whose reference F is 0 cannot fish within any limit."""
        needed = self.needed(f)
        return jnp.where(
            jnp.isinf(effort), 1 / NOTHING, jnp.where(needed > 0, effort / jnp.maximum(needed, NOTHING), 0)
        )

    def freely(self, quotas: Array, trial: Trial, largest_f: Array | None = None) -> tuple[Array, Array]:
        """The F that takes the quotas, and its D. A fleet outside the TAC has an endless quota, and stops at its F."""
        own = self.structure.largest_f if largest_f is None else jnp.minimum(largest_f, self.structure.largest_f)
        catch, limit = jnp.where(self.under_tac, quotas, jnp.inf), jnp.where(self.under_tac, own, self.by_effort)
        return trial(taking(self.structure, catch, limit))

    def within_effort(self, quotas: Array, trial: Trial) -> tuple[Array, Array]:
        """A fleet that needs too much effort gets the same share of the F that it wants in every season and area.

        Where that is enough for a quota, the effort that is left over raises the share elsewhere.
        """

        if self.structure.is_fished[..., 0].size == 1:
            return self.freely(quotas, trial, self._multiple(jnp.ones_like(quotas), self.most))
        wanted, per_f = self.freely(quotas, trial)

        def step(search: tuple[Array, ...]) -> tuple[Array, ...]:
            share, _, _, settled, steps = search
            limit = share * wanted
            f, per_f = self.freely(quotas, trial, limit)
            is_short = (f >= limit * (1 - _ROUNDING)) & (limit < self.structure.largest_f) & self.under_tac
            left_over = jnp.where(is_short.any((0, 1)) & jnp.isfinite(self.most), self.most - self.needed(f), 0)
            change = self._multiple(wanted * is_short, left_over)
            settled |= ~(jnp.abs(change) > _ROUNDING * share).any(0)
            return jnp.where(settled, share, share + change), f, per_f, settled, steps + 1

        unsettled = jnp.zeros(wanted.shape[3:], bool)
        start: tuple[Array, ...] = self._multiple(wanted, self.most), wanted, per_f, unsettled, jnp.array(0)
        _, f, per_f, _, _ = jax.lax.while_loop(lambda now: ~now[3].all() & (now[4] < _MOST_STEPS), step, start)
        return f, per_f

    def together(self, pattern: Array, tac: Array, trial: Trial) -> Array:
        """The fleets fish at their relative F until the TAC is taken. One that runs out of effort stops alone."""
        longest = self._multiple(pattern, self.most) * (pattern > 0).any((0, 1))

        def limited(f: Array) -> Array:
            return jnp.minimum(f, pattern * longest)

        def per_f(f: Array) -> Array:
            used = jnp.where(f > 0, limited(f) / jnp.maximum(f, NOTHING), 1)
            return used * trial(limited(f) + self.by_effort)[1]

        largest_f = jnp.minimum(self.structure.largest_f, pattern * longest.max(0))
        return limited(scale_to_catch(pattern, tac, per_f, largest_f)) + self.by_effort


def _with_transfer(
    take: Callable[[Array, Trial], tuple[Array, Array]], trial: Trial, quotas: Array, orders: Orders
) -> Array:
    """The factor on every quota at which the whole TAC is taken, or nobody has room for more."""
    assert orders.tac is not None
    tac = orders.tac

    def missing(multiple: Array) -> Array:
        f, per_f = take(multiple * quotas, trial)
        catch = f * per_f * orders.under_tac
        short = tac - catch.sum(_FISHERIES)
        has_room = ((quotas > 0) & (catch >= multiple * quotas * (1 - 1e-6))).any(_FISHERIES)
        return jnp.where((jnp.abs(short) <= _ROUNDING * tac) | ((short > 0) & ~has_room), 0, short)

    return secant(missing, jnp.ones_like(tac), jnp.array(_MOST_TRANSFER), (jnp.zeros(()), tac))
