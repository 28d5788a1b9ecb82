"""Rules that act on an estimate of the stock: the P* buffer and three hockey sticks."""

from statistics import NormalDist
from typing import Annotated, Any, Literal

import numpy as np

from procedures.advice import Advice, Estimate
from procedures.conventions import Parameter, Settings, describe, fixed_or_observed
from procedures.errors import SettingError
from procedures.observations import Observations

Lower = Annotated[float, Parameter("depletion at and below which there is no catch", at_least=0, below=1)]
Upper = Annotated[float, Parameter("depletion at and above which there is no reduction", above=0, at_most=1)]
FractionOfFmsy = Annotated[float, Parameter("Ftarget over the estimator's Fmsy", at_least=0)]
Probability = Annotated[float, Parameter("P*, the accepted chance of overfishing", above=0, at_most=0.5)]
Category = Annotated[int | None, Parameter("the assessment's category", at_least=1, at_most=3)]
Sigma = Annotated[float | None, Parameter("sigma0, in place of a category", at_least=0, at_most=2)]
MortalityForSigma = Annotated[
    float | Literal["observed"] | None,
    Parameter("M, for g; with none, g = 0.075", above=0, observed="natural_mortality"),
]
Trigger = Annotated[float, Parameter("spawning biomass below which F is reduced", above=0)]

SIGMA_BY_CATEGORY = {1: 0.5, 2: 1.0, 3: 2.0}
LARGEST_SIGMA = 2.0
_RAMP = "ramp = min(1, max(0, (d - lower)/(upper - lower))),  d = estimated depletion\n"
_CATCH_AT_F = (
    "TAC = OFL U(F)/U(Fmsy),  U(F) = F/(F + M) (1 - exp(-F - M)),\n"
    "      or U(F) = F if the estimator does not give both Fmsy and M\n"
    "TAC = the forecast catch at F, if the estimator has a forecast"
)


def check_sigma(settings: Settings) -> None:
    if (settings["category"] is None) == (settings["sigma"] is None):
        cure = "Give either category = 1, 2 or 3, or sigma"
        raise SettingError("category", "the buffer needs exactly one measure of uncertainty", cure)


@describe(
    formula="TAC   = OFL exp(sigma z),  z = the standard normal quantile at probability\n"
    "sigma = min(2, sigma0 (1 + g (a - 1))),  a = advice year - assessment year, from 1\n"
    "sigma0 = 0.5, 1 or 2 for category 1, 2 or 3\n"
    "g = 0.075, or 0.52 M where M > 0.15",
    data="an estimator",
    source="The R package PEPtools, after Wetzel and Hamel (2023). PEPtools rounds the buffer to three "
    "decimals and applies none at a = 1; this rule does neither.",
    check=check_sigma,
)
def p_star(
    seen: Observations,
    estimate: Estimate,
    tac: np.ndarray,
    *,
    probability: Probability = 0.45,
    category: Category = None,
    sigma: Sigma = None,
    natural_mortality: MortalityForSigma = None,
) -> Advice:
    """Lowers the OFL by a buffer for its uncertainty, which grows as the assessment ages."""
    mortality = fixed_or_observed(seen, natural_mortality or 0.0, "natural_mortality")
    initial = sigma if category is None else SIGMA_BY_CATEGORY[category]
    buffer, spread = p_star_buffer(probability, initial, mortality, seen.year - estimate.year)
    return Advice(tac * buffer, trace={"sigma": spread, "buffer": buffer})


def p_star_buffer(probability: float, sigma: Any, mortality: Any, age: Any) -> tuple[np.ndarray, np.ndarray]:
    """ABC / OFL, and the sigma behind it, for an assessment that is `age` years old."""
    growth = np.where(mortality <= 0.15, 0.075, 0.52 * mortality)
    spread = np.minimum(sigma * (1 + growth * (np.maximum(age, 1) - 1)), LARGEST_SIGMA)
    return np.exp(spread * NormalDist().inv_cdf(probability)), spread


def check_ramp(settings: Settings) -> None:
    if settings["lower"] >= settings["upper"]:
        raise SettingError("lower", "this is not below `upper`", "Give lower < upper")


def _ramp(depletion: np.ndarray, lower: float, upper: float) -> np.ndarray:
    return np.clip((depletion - lower) / (upper - lower), 0.0, 1.0)


@describe(
    formula=_RAMP + "TAC = ABC ramp upper/d where d < upper, and ABC otherwise\n"
    "ABC = the previous rule's advice, or else the OFL",
    data="an estimator that gives depletion",
    source="The Pacific Fishery Management Council's form of the 40-10 rule.",
    check=check_ramp,
    uses=lambda settings: ["depletion"],
)
def forty_ten_catch(
    seen: Observations, estimate: Estimate, tac: np.ndarray, *, lower: Lower = 0.1, upper: Upper = 0.4
) -> Advice:
    """The 40-10 rule on catch: catch falls in a straight line to zero as depletion falls."""
    depletion = estimate.require("depletion")
    factor = np.where(depletion <= lower, 0.0, _ramp(depletion, lower, upper) * upper / np.minimum(depletion, upper))
    return Advice(tac * factor, trace={"forty_ten_factor": factor})


@describe(
    formula=_RAMP + "F = Ftarget ramp\n" + _CATCH_AT_F,
    data="an estimator that gives depletion",
    source="The form of HCR40_10 in the R package SAMtool.",
    check=check_ramp,
    uses=lambda settings: ["depletion"],
)
def forty_ten_f(
    seen: Observations,
    estimate: Estimate,
    *,
    lower: Lower = 0.1,
    upper: Upper = 0.4,
    fraction_of_fmsy: FractionOfFmsy = 1.0,
) -> Advice:
    """The 40-10 rule on F: fishing mortality falls in a straight line to zero as depletion falls."""
    return _advice_at(estimate, fraction_of_fmsy * _ramp(estimate.require("depletion"), lower, upper))


def check_blim(settings: Settings) -> None:
    if settings["blim"] is not None and settings["blim"] > settings["btrigger"]:
        raise SettingError("blim", "this is above `btrigger`", "Give blim <= btrigger")
    if settings.get("relative") and settings["btrigger"] > 1:
        raise SettingError("btrigger", "a relative trigger cannot be above 1", "Give a depletion, such as 0.35")


def _biomass_measure(relative: bool) -> str:
    return "depletion" if relative else "spawning_biomass"


@describe(
    formula="F = Ftarget min(1, SSB/btrigger), or 0 where SSB < blim\n" + _CATCH_AT_F,
    data="an estimator that gives spawning biomass, or depletion if relative",
    source="The line through the origin, as in icesAR of the R package mydas. SSB is the estimator's own, "
    "with no forecast added; see `ices_advice`.",
    check=check_blim,
    uses=lambda settings: [_biomass_measure(settings["relative"])],
)
def ices_msy(
    seen: Observations,
    estimate: Estimate,
    *,
    btrigger: Trigger,
    blim: Annotated[float | None, Parameter("spawning biomass below which the fishery closes", above=0)] = None,
    relative: Annotated[bool, Parameter("read btrigger and blim as fractions of unfished biomass")] = False,
    fraction_of_fmsy: FractionOfFmsy = 1.0,
) -> Advice:
    """The ICES MSY rule: Fmsy, reduced in proportion to spawning biomass below a trigger."""
    biomass = estimate.require(_biomass_measure(relative))
    fraction = np.where(biomass < (blim or 0.0), 0.0, np.minimum(biomass / btrigger, 1.0))
    return _advice_at(estimate, fraction_of_fmsy * fraction)


def _advice_at(estimate: Estimate, fraction: np.ndarray) -> Advice:
    trace = {"f_over_fmsy": fraction}
    if estimate.fmsy is not None:
        trace["advised_f"] = fraction * estimate.fmsy
    return Advice(estimate.catch_at(fraction), trace=trace)
