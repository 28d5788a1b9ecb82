"""LBSPR: the spawning potential ratio from the lengths of the catch."""

from typing import Annotated, Literal

import numpy as np

from procedures.advice import Estimate
from procedures.conventions import Parameter, describe, fixed_or_observed
from procedures.errors import SettingError
from procedures.estimators.length_structure import GrowthTypeGroups
from procedures.life_history import (
    AsymptoticLength,
    GrowthRate,
    LengthAt95Maturity,
    LengthAtMaturity,
    Lengths,
    NaturalMortality,
    check_maturity,
    mortality_over_growth,
)
from procedures.observations import Observations

SHIFTS = {"package": (0.5, 1.0), "middle": (0.0, 0.0)}  # c in the fit, and in the SPR
FIRST_VARIANCE, YEARLY_VARIANCE, SAMPLE_VARIANCE = 100.0, 0.1, 0.2
_FITTED = ("latest_spr", "f_over_m", "selected_50", "selected_95")
_BEYOND_THE_BINS = 3  # a Linf of more than this many times the last edge is in other units
_MOST_VALUES = 4_000_000  # of bins x groups x fits at a time


def fit_years(bins: np.ndarray, counts: np.ndarray, biology: np.ndarray, cv: float, convention: str) -> np.ndarray:
    """`_FITTED`, each (problem,) and NaN where the fit failed. `biology` is Linf, M/k, L50 and L95 of each problem."""
    linf, _, l50, l95 = biology
    usable = (counts > 0).sum(1) >= 3
    usable &= (biology > 0).all(0) & (l95 > l50) & (linf < _BEYOND_THE_BINS * bins[-1]) & (linf > bins[0])
    fitted, rows = np.full((len(_FITTED), len(counts)), np.nan), np.flatnonzero(usable)
    size = max(_MOST_VALUES // (len(bins) * max(len(bins), 40)), 1)
    for part in (rows[first : first + size] for first in range(0, len(rows), size)):
        model = GrowthTypeGroups.of(bins, linf[part], biology[1, part], cv)
        parameters, converged = model.fit(np.ascontiguousarray(counts[part].T), SHIFTS[convention][0])
        half, to_95, f_over_m = np.exp(parameters)
        spr = model.spr(parameters, SHIFTS[convention][1], l50[part], l95[part])
        found = [spr, f_over_m, half * linf[part], (half + to_95) * linf[part]]
        fitted[:, part] = np.where(converged & (half < 1), found, np.nan)
    return fitted


def filtered(level: np.ndarray, variance: np.ndarray, spr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One year of the Kalman filter. Both are NaN until the first SPR, and a year without one only adds variance."""
    is_first, is_seen = np.isnan(level), ~np.isnan(spr)
    before, spread = np.nan_to_num(level), np.where(is_first, FIRST_VARIANCE, variance + YEARLY_VARIANCE)
    gain = spread / (spread + SAMPLE_VARIANCE)
    return np.where(is_seen, before + gain * (spr - before), level), np.where(is_seen, (1 - gain) * spread, spread)


@describe(
    formula="Each year from H-first_years+1 is fitted once, by maximising sum count ln p over F/M, SL50 and SL95\n"
    "p is the catch by length of an equilibrium stock of growth-type groups, with logistic selectivity\n"
    "The yearly SPRs are filtered in order, from x = 0 and P = 100:\n"
    "P = P + 0.1 after the first,  K = P/(P + 0.2),  x = x + K (SPR - x),  P = (1 - K) P\n"
    "It fails where the newest sample does: under three filled bins, no convergence, or SL50 >= Linf",
    data="a length composition, Linf, k, M, and L50 and L95 of maturity",
    source="The R package LBSPR 0.1.9, after Hordyk and others (2016), without its penalty on SL50. "
    "The filter is DLMtool's.",
    check=check_maturity,
    gives=lambda settings: ["spr"],
)
def lbspr(
    seen: Observations,
    *,
    lengths: Lengths = None,
    asymptotic_length: AsymptoticLength = "observed",
    growth_rate: GrowthRate = "observed",
    natural_mortality: NaturalMortality = "observed",
    length_at_50_maturity: LengthAtMaturity = "observed",
    length_at_95_maturity: LengthAt95Maturity = "observed",
    asymptotic_length_cv: Annotated[float, Parameter("of Linf among fish", above=0, at_most=0.4)] = 0.1,
    first_years: Annotated[int, Parameter("historical years that start the filter", at_least=1)] = 5,
    convention: Annotated[
        Literal["package", "middle"],
        Parameter("where in a bin F is taken; the package's way flatters the stock when bins are wide"),
    ] = "package",
) -> Estimate:
    """Estimates the spawning potential ratio from the lengths of the catch."""
    sample = seen.length_composition(lengths)
    bins = np.asarray(sample.bins, float)
    if len(bins) < 3 or not (
        asymptotic_length == "observed" or bins[0] < asymptotic_length < _BEYOND_THE_BINS * bins[-1]
    ):
        cause = f"Linf does not suit the {len(bins)} length bins from {bins[0]:g} to {bins[-1]:g}"
        raise SettingError("estimator.asymptotic_length", cause, "Give it in their units, with three bins or more")
    biology = np.array(
        [
            fixed_or_observed(seen, asymptotic_length, "asymptotic_length"),
            mortality_over_growth(seen, natural_mortality, growth_rate),
            fixed_or_observed(seen, length_at_50_maturity, "length_at_50_maturity"),
            fixed_or_observed(seen, length_at_95_maturity, "length_at_95_maturity"),
        ]
    )
    level, variance, *latest = (seen.remembered(name, lambda: np.nan) for name in ("level", "variance", *_FITTED))
    start = min(seen.last_historical_year - first_years + 1, sample.last_year)
    done, newest = seen.remembered("fitted_to", lambda: start - 1), np.array(latest)
    for year in sample.years[sample.years > done.min()].tolist():
        counts, is_new = np.nan_to_num(sample.counts[:, year - sample.years[0]]), year > done
        fitted = fit_years(bins, counts * is_new[:, None], biology, asymptotic_length_cv, convention)
        level, variance = np.where(is_new, filtered(level, variance, fitted[0]), (level, variance))
        newest = np.where(is_new & counts.any(1), fitted, newest)
    trace = dict(zip(_FITTED, newest, strict=True))
    memory = trace | {"level": level, "variance": variance, "fitted_to": np.maximum(done, sample.last_year)}
    return Estimate(spr=np.where(np.isnan(newest[0]), np.nan, level), trace=trace, memory=memory)
