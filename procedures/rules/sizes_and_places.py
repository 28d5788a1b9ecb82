"""DLMtool's size limits and its marine reserve. Alone, they leave effort at 1."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from procedures.advice import Advice
from procedures.controls import controls_in
from procedures.conventions import Parameter, Settings, describe, fixed_or_observed
from procedures.errors import SettingError
from procedures.life_history import (
    LOPT,
    AsymptoticLength,
    GrowthRate,
    LengthAtMaturity,
    NaturalMortality,
    WeightExponent,
    optimal_length,
)
from procedures.observations import Available, Observations
from procedures.rules.effort import Fleets, for_fleets

OverMaturity = Annotated[float, Parameter("LFR/L50", above=0)]
_CURVE = "5% of fish are kept at minimum_length = LR5, and all from full_retention_length = LFR"
_SOURCE = "DLMtool 6.0.7."


def sets_size_limit(settings: Settings) -> list[str]:
    return ["size_limit"]


def keeping_from(full: np.ndarray, fleets: Sequence[str] | None, lowest: float = 0.95, **more: Any) -> Advice:
    """A limit that keeps all fish from the length `full`, and 5% at `lowest` times that."""
    slot = {"maximum_length": more.pop("maximum_length", None)}
    return for_fleets(fleets, lambda _: {"minimum_length": lowest * full, "full_retention_length": full} | slot, **more)


@describe(formula="LFR = multiplier L50,  LR5 = 0.95 LFR\n" + _CURVE, data="L50", source=_SOURCE, sets=sets_size_limit)
def maturity_limit(
    seen: Observations,
    *,
    length_at_50_maturity: LengthAtMaturity = "observed",
    multiplier: OverMaturity = 1.0,
    fleets: Fleets = None,
) -> Advice:
    """A minimum size at the length of maturity."""
    return keeping_from(multiplier * fixed_or_observed(seen, length_at_50_maturity, "length_at_50_maturity"), fleets)


@describe(
    formula="LFR = multiplier L50,  LR5 = 0.95 LFR,  maximum_length = LFR + width (Linf - LFR)\n" + _CURVE,
    data="L50 and Linf",
    source=_SOURCE,
    sets=sets_size_limit,
)
def slot_limit(
    seen: Observations,
    *,
    length_at_50_maturity: LengthAtMaturity = "observed",
    asymptotic_length: AsymptoticLength = "observed",
    multiplier: OverMaturity = 1.1,
    width: Annotated[float, Parameter("of the slot, as a share of the way to Linf", above=0)] = 0.75,
    fleets: Fleets = None,
) -> Advice:
    """A minimum size a little above the length of maturity, and a maximum."""
    full = multiplier * fixed_or_observed(seen, length_at_50_maturity, "length_at_50_maturity")
    largest = full + width * (fixed_or_observed(seen, asymptotic_length, "asymptotic_length") - full)
    return keeping_from(full, fleets, maximum_length=largest)


@describe(
    formula=LOPT + "LFR = multiplier Lopt,  LR5 = 0.9 LFR\n" + _CURVE,
    data="Linf, k and M",
    source=_SOURCE,
    sets=sets_size_limit,
)
def optimal_length_limit(
    seen: Observations,
    *,
    asymptotic_length: AsymptoticLength = "observed",
    growth_rate: GrowthRate = "observed",
    natural_mortality: NaturalMortality = "observed",
    weight_exponent: WeightExponent = 3.0,
    multiplier: Annotated[float, Parameter("LFR/Lopt", above=0)] = 0.8,
    fleets: Fleets = None,
) -> Advice:
    """A minimum size a little below the length at which a cohort weighs most."""
    best = optimal_length(seen, asymptotic_length, growth_rate, natural_mortality, weight_exponent)
    return keeping_from(multiplier * best, fleets, 0.9, trace={"optimal_length": best})


def _check_area(settings: Settings, available: Available) -> None:
    try:
        list(controls_in(Advice(closed_areas=[settings["area"]] if settings["area"] else []), available, {}))
    except SettingError as error:
        raise SettingError("area", error.cause, error.cure) from None


@describe(
    formula="The area is closed, and the share moved_effort of its effort goes to the others",
    data="none",
    source=_SOURCE,
    check_data=_check_area,
    sets=lambda settings: ["closure"],
)
def marine_reserve(
    seen: Observations,
    *,
    area: Annotated[str | None, Parameter("by default the first")] = None,
    moved_effort: Annotated[float, Parameter("rho", at_least=0, at_most=1)] = 1.0,
    fleets: Fleets = None,
) -> Advice:
    """Closes one area."""
    closed = [area or seen.available.areas[0]]
    return for_fleets(fleets, lambda _: {"closed_areas": closed, "moved_effort": moved_effort})
