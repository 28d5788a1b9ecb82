"""Depletion-corrected average catch (DCAC)."""

import numpy as np
from numpy.typing import ArrayLike

from procedures.catch_only.priors import Draws

HIGHEST_NATURAL_MORTALITY = 0.2  # above this the correction all but vanishes


def depletion_corrected_average_catch(total_catch: ArrayLike, years: ArrayLike, draws: Draws) -> np.ndarray:
    """DCAC = sum(C) / (n + delta / (Bmsy/K * Fmsy/M * M)), over a window of n years.

    NaN where the denominator is not positive, or where delta is above 1.
    """
    delta = 1 - draws.depletion
    windfall_years = delta / (draws.bmsy_over_k * draws.fmsy_over_m * draws.natural_mortality)
    denominator = np.asarray(years) + windfall_years
    return np.asarray(total_catch) / np.where((denominator > 0) & (delta <= 1), denominator, np.nan)
