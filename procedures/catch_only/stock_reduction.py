"""Depletion-based stock reduction analysis (DB-SRA): for each draw, the K that gives its depletion."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from procedures.catch_only.priors import Draws
from procedures.catch_only.production import exploitation_rate_at_msy, production_curve
from procedures.catch_only.trajectory import Model

LAST_STEP_WITHIN = 5e-7  # in B/K; one more Newton step then leaves an error near its square
ACCEPTED_MISS = 1e-6  # in B/K; every draw's final trajectory is checked against this
MOST_STEPS = 200
SECOND_LOOK = np.geomspace(0.2, 4, 64)  # multiples of the first guess at 1/K


class Outcome(IntEnum):
    ACCEPTED = 0
    COLLAPSES_BEFORE_TARGET = 1  # a K low enough to give the depletion cannot supply an earlier catch
    COLLAPSES_AFTER_TARGET = 2  # the K that gives the depletion cannot supply a later recorded catch
    DEPLETED_WITHOUT_FISHING = 3  # poor recruitment alone takes the stock below the depletion
    TARGET_MISSED = 4  # no floating-point K comes within ACCEPTED_MISS of the depletion


@dataclass(frozen=True)
class Reduction:
    """One value per draw. K and all that follows from it are NaN for a rejected draw."""

    outcome: np.ndarray
    k: np.ndarray  # in the units of the catch, as are bmsy, msy and ofl
    bmsy: np.ndarray
    msy: np.ndarray
    ofl: np.ndarray  # for the year after the last catch given
    nearest_depletion: np.ndarray  # B/K in the target year: the target, or as near as the draw can come
    relative_biomass: np.ndarray  # (draw, year + 1): B/K at the start of each year


def reduce_stock(
    catch: np.ndarray,
    draws: Draws,
    *,
    age_at_maturity: int,
    years_to_target: int,
    recorded_years: int | None = None,
    form: int = 2011,
    history: np.ndarray | None = None,
    recruitment: np.ndarray | None = None,
) -> Reduction:
    """Solve each draw. Its result does not depend on the others.

    `catch` is (year,), or (history, year) with `history` giving each draw's row. The depletion holds after
    `years_to_target` catches, of which at least one must be positive. Catches after the first
    `recorded_years` are assumptions. They cannot disprove a draw, so one that collapses under them is kept,
    with an OFL of 0. `recruitment` is (draw, year) multipliers.
    """
    catch = np.atleast_2d(catch)
    count, years = len(draws.depletion), catch.shape[1]
    fmsy = draws.fmsy_over_m * draws.natural_mortality
    umsy = exploitation_rate_at_msy(fmsy, draws.natural_mortality, form)
    curve = production_curve(umsy, draws.bmsy_over_k)
    model = Model(catch, history, age_at_maturity, curve, draws.natural_mortality, recruitment)

    # A first guess from the balance: catch = fall in biomass + production, at about half of MSY a year.
    rows = 0 if history is None else history
    so_far = np.cumsum(catch[:, :years_to_target], axis=1)
    fished_years = (so_far > 0.05 * so_far[:, -1:]).sum(axis=1)[rows]
    guess = (1 - draws.depletion + 0.5 * fished_years * umsy * draws.bmsy_over_k) / so_far[rows, -1]
    inverse_k = _Target(model, draws.depletion, years_to_target).solve(guess)

    biomass = model.biomass(np.arange(count), inverse_k, years)
    alive = np.logical_and.accumulate(biomass > 0, axis=1)
    nearest = biomass[:, years_to_target].copy()
    missed = ~(np.abs(nearest - draws.depletion) <= ACCEPTED_MISS)
    lowest = biomass[:, : years_to_target + 1].min(axis=1)
    causes = {
        Outcome.DEPLETED_WITHOUT_FISHING: inverse_k == 0,
        Outcome.COLLAPSES_BEFORE_TARGET: (lowest <= 0) | (missed & (lowest <= ACCEPTED_MISS)),
        Outcome.TARGET_MISSED: missed,
        Outcome.COLLAPSES_AFTER_TARGET: ~alive[:, years if recorded_years is None else recorded_years],
    }
    outcome = np.select(list(causes.values()), list(causes), Outcome.ACCEPTED).astype(np.uint8)
    accepted = outcome == Outcome.ACCEPTED
    k = 1 / np.where(accepted, inverse_k, np.nan)
    np.copyto(biomass, 0, where=~alive)
    biomass[~accepted] = np.nan
    bmsy = k * draws.bmsy_over_k
    return Reduction(outcome, k, bmsy, umsy * bmsy, umsy * k * biomass[:, -1], nearest, biomass)


@dataclass(frozen=True)
class _Target:
    """The search for the 1/K at which the margin, min(B_T/K - depletion, lowest B/K), is zero.

    The margin is continuous, and positive without fishing. At its root the stock either meets the depletion
    or just touches zero in some year, so one search finds both a solution and the lack of one.
    """

    model: Model
    depletion: np.ndarray
    years: int

    def solve(self, guess: np.ndarray) -> np.ndarray:
        root, draws = np.zeros(len(guess)), np.arange(len(guess))
        if self.model.recruitment is not None:
            draws = draws[self.margin(draws, root)[0] > 0]
        root[draws], collapsed = self.newton(draws, guess[draws], root[draws], np.full(len(draws), np.inf))

        # A stock that cycles can collapse at one K and yet meet the depletion at a smaller one.
        draws = draws[collapsed & self.model.cycles()[draws]]
        for part in np.array_split(draws, len(draws) // 1000 + 1) if len(draws) else ():
            grid = guess[part, None] * SECOND_LOOK
            margin, _, by_lowest = (
                values.reshape(grid.shape) for values in self.margin(np.repeat(part, len(SECOND_LOOK)), grid.ravel())
            )
            crossed = (margin[:, :-1] > 0) & (margin[:, 1:] <= 0) & ~by_lowest[:, 1:]
            found = crossed.any(axis=1)
            first = crossed[found].argmax(axis=1)
            low, high = grid[found, first], grid[found, first + 1]
            root[part[found]] = self.newton(part[found], high, low, high)[0]
        return root

    def margin(self, draws: np.ndarray, inverse_k: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The margin, its slope, and whether the lowest biomass is what sets it."""
        final, lowest, final_slope, lowest_slope = self.model.final_and_lowest(draws, inverse_k, self.years)
        excess = final - self.depletion[draws]
        by_lowest = lowest < excess
        slope = np.where(by_lowest, np.asarray(lowest_slope), final_slope)
        return np.minimum(excess, lowest), slope, by_lowest

    def newton(
        self, draws: np.ndarray, trial: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The root, and whether it is a collapse. Halves the bracket where a step leaves it or grows."""
        root, collapsed = trial.copy(), np.zeros(len(draws), bool)
        active, last_step = np.arange(len(draws)), np.full(len(draws), np.inf)
        for _ in range(MOST_STEPS):
            if not len(active):
                break
            margin, slope, collapsed[active] = self.margin(draws[active], trial)
            low, high = np.where(margin > 0, trial, low), np.where(margin > 0, high, trial)
            with np.errstate(all="ignore"):
                step = -margin / slope
            inside = (trial + step > low) & (trial + step < np.minimum(high, 2 * trial))
            halved = np.where(np.isinf(high), 1.5 * trial, (low + high) / 2)
            following = np.where(inside & (np.abs(step) < last_step), trial + step, halved)
            root[active] = np.where(inside, trial + step, trial)
            searching = ~(np.abs(margin) <= LAST_STEP_WITHIN) & (following > low) & (following < high)
            active, trial, low, high, last_step = (
                values[searching] for values in (active, following, low, high, np.abs(following - trial))
            )
        return root, collapsed
