"""DLMtool's rules that follow the mean length of the catch, with a TAC or with effort."""

from typing import Annotated

import numpy as np

from procedures.advice import Advice
from procedures.conventions import Parameter, describe, fixed_or_observed
from procedures.life_history import (
    LOPT,
    AsymptoticLength,
    GrowthRate,
    LengthAt95Maturity,
    LengthAtMaturity,
    Lengths,
    NaturalMortality,
    WeightExponent,
    check_maturity,
    optimal_length,
)
from procedures.observations import Observations
from procedures.rules.constant import DLMTOOL, Reduction, Years, historical_mean_catch
from procedures.rules.effort import AT_LEAST, Fleets, Step, scaled_effort, sets_effort
from procedures.rules.index_based import RESPONSE, ReferenceYears, against_history, check_levels, response

Target = Annotated[float, Parameter("R/Lave at which g is 1", above=0)]
Threshold = Annotated[float, Parameter("R/Lave at which g is 0.5", above=0)]
StepSize = Annotated[float, Parameter("one step, as a fraction", at_least=0, at_most=0.5)]

_DATA = "a length composition"
_MEAN_CATCH = "C* = (1 - x) mean C(H-years+1..H)\n"
_LEVEL = "Lave = mean L(H-reference_years+1..H),  R = mean L(T-years+1..T)\n"
_STEPS = "n = -2 where R/Lave < 0.96,  -1 where it is < 0.98,  +1 where it is > 1.05,  and otherwise 0\n"


def _steps(level: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(level), np.nan, 1.0 * (level > 1.05) - (level < 0.98) - (level < 0.96))


@describe(
    formula=RESPONSE + _MEAN_CATCH + _LEVEL + "TAC = C* g(R, threshold Lave, target Lave)",
    data=f"catch and {_DATA}",
    source=DLMTOOL,
    check=check_levels,
)
def length_target(
    seen: Observations,
    *,
    lengths: Lengths = None,
    years: Years = 5,
    reference_years: ReferenceYears = 10,
    target: Target = 1.05,
    threshold: Threshold = 0.9,
    reduction: Reduction = 0.0,
) -> Advice:
    """Sets the TAC from the recent mean length, against a target fixed from its history."""
    catch = {"mean_catch": historical_mean_catch(seen, years)}
    level, held, trace = against_history(seen, seen.mean_length(lengths), "length", years, reference_years)
    tac = (1 - reduction) * catch["mean_catch"] * response(level, threshold, target)
    return Advice(tac, trace=catch | trace, memory=catch | held)


@describe(
    formula=RESPONSE + _MEAN_CATCH + "TAC = C* g(mean L(T-years+1..T), 0.9 L50, L95)",
    data=f"catch, {_DATA}, and L50 and L95 of maturity",
    source=DLMTOOL,
    check=check_maturity,
)
def maturity_target(
    seen: Observations,
    *,
    lengths: Lengths = None,
    years: Years = 5,
    length_at_50_maturity: LengthAtMaturity = "observed",
    length_at_95_maturity: LengthAt95Maturity = "observed",
    reduction: Reduction = 0.0,
) -> Advice:
    """Sets the TAC from the recent mean length, against the length at which nearly all fish are mature."""
    catch, recent = {"mean_catch": historical_mean_catch(seen, years)}, seen.mean_length(lengths).mean(years)
    low = 0.9 * fixed_or_observed(seen, length_at_50_maturity, "length_at_50_maturity")
    high = fixed_or_observed(seen, length_at_95_maturity, "length_at_95_maturity")
    tac = (1 - reduction) * catch["mean_catch"] * response(recent, low, np.where(high > low, high, np.nan))
    return Advice(tac, trace=catch | {"recent_length": recent}, memory=catch)


@describe(
    formula=_MEAN_CATCH + _LEVEL + _STEPS + "TAC = A (1 + step n);  at the first decision A = C*",
    data=f"catch and {_DATA}",
    source=DLMTOOL,
)
def length_step(
    seen: Observations,
    *,
    lengths: Lengths = None,
    years: Years = 5,
    reference_years: ReferenceYears = 10,
    step: StepSize = 0.05,
    reduction: Reduction = 0.0,
) -> Advice:
    """Moves the TAC in steps as the mean length leaves its historical level."""
    level, held, trace = against_history(seen, seen.mean_length(lengths), "length", years, reference_years)
    base = (1 - reduction) * historical_mean_catch(seen, years) if seen.is_first_decision else seen.last_tac
    return Advice(base * (1 + step * _steps(level)), trace={"base": base} | trace, memory=held)


@describe(
    formula=_LEVEL + _STEPS + "effort = E (1 + step n)\n" + AT_LEAST, data=_DATA, source=DLMTOOL, sets=sets_effort
)
def length_step_effort(
    seen: Observations,
    *,
    lengths: Lengths = None,
    years: Years = 5,
    reference_years: ReferenceYears = 10,
    step: StepSize = 0.05,
    fleets: Fleets = None,
) -> Advice:
    """Moves effort in steps as the mean length leaves its historical level."""
    level, held, trace = against_history(seen, seen.mean_length(lengths), "length", years, reference_years)
    return scaled_effort(seen, 1 + step * _steps(level), fleets, trace=trace, memory=held)


@describe(
    formula=RESPONSE + _LEVEL + "effort = E g(R, threshold Lave, target Lave), within largest_step of E\n" + AT_LEAST,
    data=_DATA,
    source=DLMTOOL,
    check=check_levels,
    sets=sets_effort,
)
def length_target_effort(
    seen: Observations,
    *,
    lengths: Lengths = None,
    years: Years = 5,
    reference_years: ReferenceYears = 10,
    target: Target = 1.05,
    threshold: Threshold = 0.9,
    largest_step: Step = 0.15,
    fleets: Fleets = None,
) -> Advice:
    """Moves effort with the recent mean length, against a target fixed from its history."""
    level, held, trace = against_history(seen, seen.mean_length(lengths), "length", years, reference_years)
    return scaled_effort(seen, response(level, threshold, target), fleets, largest_step, trace=trace, memory=held)


@describe(
    formula=LOPT + "effort = (1 - buffer) E (0.5 + 0.5 mean L(T-years+1..T)/Lopt)\n" + AT_LEAST,
    data=f"{_DATA}, Linf, k and M",
    source="DLMtool 6.0.7.",
    sets=sets_effort,
)
def optimal_length_effort(
    seen: Observations,
    *,
    lengths: Lengths = None,
    years: Years = 3,
    asymptotic_length: AsymptoticLength = "observed",
    growth_rate: GrowthRate = "observed",
    natural_mortality: NaturalMortality = "observed",
    weight_exponent: WeightExponent = 3.0,
    buffer: Annotated[float, Parameter("the share taken off at every decision", at_least=0, at_most=1)] = 0.1,
    fleets: Fleets = None,
) -> Advice:
    """Moves effort with the recent mean length, against the length at which a cohort weighs most."""
    best = optimal_length(seen, asymptotic_length, growth_rate, natural_mortality, weight_exponent)
    recent = seen.mean_length(lengths).mean(years)
    trace = {"optimal_length": best, "recent_length": recent}
    return scaled_effort(seen, (1 - buffer) * (0.5 + 0.5 * recent / best), fleets, trace=trace)
