"""DCAC for one stock."""

from collections.abc import Mapping

import numpy as np

from mse.commands.dbsra_dcac.catch_limits import DcacResult, distribution, percentile_with_error
from mse.commands.dbsra_dcac.settings import DcacSettings
from mse.commands.dbsra_dcac.stocks import Stock
from mse.errors import InputError
from mse.files.display import format_number
from procedures.catch_only.average_catch import HIGHEST_NATURAL_MORTALITY, depletion_corrected_average_catch


def run_dcac(stock: Stock, settings: DcacSettings, sources: Mapping[str, str]) -> DcacResult:
    first, last = settings.first_year, settings.last_year
    if not stock.years[0] <= first <= last <= stock.years[-1]:
        cure = f"Give --first-year and --last-year in order, from {stock.years[0]} to {stock.years[-1]}"
        raise InputError(f"the catches do not cover a window from {first} to {last}", cure)
    catch = stock.catch[(stock.years >= first) & (stock.years <= last)]
    if not catch.any():
        raise InputError(f"nothing was caught from {first} to {last}", "Check the catches and the window")

    drawn = settings.drawn()
    yields = depletion_corrected_average_catch(catch.sum(), len(catch), drawn)
    delta = 1 - drawn.depletion
    outcome = np.select([delta > 1, np.isnan(yields)], [1, 2])
    causes = np.array(["accepted", "delta_above_one", "denominator_not_positive"], dtype=object)
    accepted = yields[outcome == 0]
    if not len(accepted):
        lowest = -len(catch) * settings.bmsy_over_k * settings.fmsy_over_m * settings.natural_mortality
        cause = f"no draw gives a DCAC at a delta of {settings.delta:g} over {len(catch)} years"
        raise InputError(cause, f"At the other inputs' means, --delta must lie above {lowest:.3g}, up to 1")

    advice, error = percentile_with_error(accepted, settings.percentile, len(accepted))
    inputs = {name: values for name, values in vars(drawn).items() if name != "depletion"}
    return DcacResult(
        stock=stock,
        settings=settings,
        sources=sources,
        draws=inputs | {"delta": delta, "outcome": causes[outcome], "dcac": yields},
        advice=advice,
        advice_standard_error=error,
        advice_basis=f"{percentile_words(settings.percentile)} of DCAC",
        rejected=dict(zip(causes[1:], np.bincount(outcome, minlength=3)[1:].tolist(), strict=True)),
        warnings=tuple(_doubts(settings, catch, 1 - len(accepted) / settings.draws)),
        dcac=distribution(accepted),
        mean_catch=float(catch.mean()),
    )


def percentile_words(percentile: float) -> str:
    return "the median" if percentile == 50 else f"the {percentile:g}% quantile"


def _doubts(settings: DcacSettings, catch: np.ndarray, lost: float) -> list[str]:
    doubts = []
    if settings.natural_mortality > HIGHEST_NATURAL_MORTALITY:
        doubts.append(
            f"M is {settings.natural_mortality:g}. DCAC is not meant for M above "
            f"{HIGHEST_NATURAL_MORTALITY}, where its correction for depletion all but vanishes."
        )
    if lost > 0:
        doubts.append(
            f"{format_number(100 * lost, 2)}% of draws were rejected as impossible. Draws near a denominator "
            "of zero give very large values, so rely on the quantiles and not on the mean."
        )
    if catch[0] == 0:
        doubts.append(
            f"The window starts with no catch in {settings.first_year}. Years before the fishery began "
            "lower DCAC; --first-year leaves them out."
        )
    return doubts
