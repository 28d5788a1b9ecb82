"""Rules that take the TAC from an age-structured forecast: ICES's, escapement, Tier 3 and the P* path."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np

from procedures.advice import Advice, Estimate, Event
from procedures.age_structured.forecast import Forecast
from procedures.conventions import Parameter, Settings, describe
from procedures.estimators.forecasting import spr_of, stated_f
from procedures.observations import Observations
from procedures.rules import harvest_control as control

TIER_3_FLOOR = 0.05  # of B40, below which there is no catch

_with_forecast = partial(
    describe,
    data="an estimator with a forecast: `catch_at_age`, or `shortcut` on numbers at age",
    uses=lambda settings: ["forecast"],
)
_B_PLUS = "B+ = the SSB of y + 1, with no fishing in that year"


def _check_ices(settings: Settings) -> None:
    control.check_blim(settings)
    if isinstance(f := settings["f_target"], str) and f.lower() != "fmsy":
        spr_of(f, "f_target")


@_with_forecast(
    formula="F = f_target min(1, B/btrigger), solved together with B where spawning is after 1 January\n"
    'Where B < blim:  "rebuild"  the largest F, up to that one, that gives B+ >= blim, or else 0\n'
    '                 "zero"     F = 0\n'
    '                 "ramp"     no change\n'
    "TAC = the catch at F, held within [(1 - fall) A, (1 + rise) A] where B >= btrigger and there is an A > 0\n"
    "The fleets aim at TAC(y) + x(y) - x(y-1), or 0 if that is negative\n"
    "x = -banking TAC and +banking TAC in turn from the first decision, or 0 where B < btrigger\n" + _B_PLUS,
    source='The constraint, the banking and "ramp" (its option A) are those of ICES\'s WKNSMSE for North Sea cod.',
    check=_check_ices,
)
def ices_advice(
    seen: Observations,
    estimate: Estimate,
    *,
    f_target: Annotated[
        float | str,
        Parameter('a number, an SPR such as "F40", or "Fmsy" for the estimator\'s own', at_least=0, at_most=5),
    ],
    btrigger: control.Trigger,
    blim: Annotated[float | None, Parameter("the limit spawning biomass", above=0)] = None,
    below_blim: Annotated[Literal["rebuild", "zero", "ramp"], Parameter("what happens below it")] = "rebuild",
    rise: Annotated[float | None, Parameter("the constraint's largest rise, as a fraction", at_least=0)] = None,
    fall: Annotated[float | None, Parameter("its largest fall", at_least=0, at_most=1)] = None,
    banking: Annotated[float, Parameter("share of the TAC banked and borrowed in turn", at_least=0, at_most=1)] = 0.0,
) -> Advice:
    """The ICES advice rule: a target F, reduced below a trigger, with the catch from a short-term forecast."""
    forecast: Forecast = estimate.require("forecast")
    target, events = stated_f(forecast, estimate.require("fmsy") if str(f_target).lower() == "fmsy" else f_target)
    f, biomass = forecast.f_by_rule(lambda biomass: target * np.minimum(biomass / btrigger, 1.0))
    trace: dict[str, Any] = {"forecast_spawning_biomass": biomass}
    if blim is not None:
        trace["blim"] = blim
        if below_blim != "ramp" and (biomass < blim).any():
            f = np.where(biomass < blim, forecast.f_leaving(blim, f) if below_blim == "rebuild" else 0.0, f)
    tac = catch = forecast.catch(f)
    trace |= {"advised_f": f, "spawning_biomass_left": forecast.after(f).spawning_biomass()}
    if seen.has_earlier_advice and (rise, fall) != (None, None):
        lowest, highest = (None if x is None else (1 + sign * x) * seen.last_tac for sign, x in ((-1, fall), (1, rise)))
        tac = np.where((biomass >= btrigger) & (seen.last_tac > 0), np.clip(catch, lowest, highest), catch)
        trace["raw_advice"] = catch
        events |= Event.CHANGE_LIMITED.where(tac != catch)
    if not banking:
        return Advice(tac, trace=trace, events=events)
    first_year = seen.remembered("first_year", lambda: seen.year)
    turn = np.where((seen.year - first_year[:, None] + np.arange(seen.interval)) % 2, 1, -1)
    transfer = banking * turn * (biomass >= btrigger)[:, None]
    return Advice(tac, trace=trace, memory={"first_year": first_year}, events=events, transfer=transfer)


@_with_forecast(
    formula="F = the largest, up to fcap, that leaves B+ >= bescapement, or else 0\nTAC = the catch at F\n" + _B_PLUS,
    source="After the R package smsR. It suits data_lag = 1. Unless a survey has seen the recruits of year y, "
    "much of B+ is the assumed mean recruitment.",
)
def escapement(
    seen: Observations,
    estimate: Estimate,
    *,
    bescapement: Annotated[float, Parameter("the spawning biomass to leave", at_least=0)],
    fcap: Annotated[float, Parameter("the highest F", above=0, at_most=5)],
) -> Advice:
    """For short-lived stocks: takes what is beyond a spawning biomass that must be left, up to a cap on F."""
    forecast: Forecast = estimate.require("forecast")
    f = forecast.f_leaving(bescapement, fcap)
    trace = {"advised_f": f, "spawning_biomass_left": forecast.after(f).spawning_biomass()}
    return Advice(forecast.catch(f), trace={"forecast_spawning_biomass": forecast.spawning_biomass(f), **trace})


@_with_forecast(
    formula="ramp = min(1, max(0, (B/B40 - 0.05)/0.95)),  B40 = 0.4 B100;  B and F are solved together\n"
    "TAC = ABC = the catch at F40 ramp, or 0 where B < closure B100\n"
    "OFL = the catch at F35 ramp, and is traced as tier_3_ofl\n"
    "F40, F35 and B100 are new at each assessment; the estimator's recruits_from sets the years of B100",
    source="The North Pacific council's Tier 3, after the R package spmR, which settles B and F in three passes.",
)
def tier_3(
    seen: Observations,
    estimate: Estimate,
    *,
    closure: Annotated[
        float, Parameter("B/B100 below which the ABC is 0; 0.2 for sea lions' prey", at_least=0, at_most=1)
    ] = 0.0,
) -> Advice:
    """The North Pacific rule: F40, reduced in a straight line below B40."""
    forecast: Forecast = estimate.require("forecast")
    unfished = forecast.unfished_biomass
    (f40, _), (f35, events) = stated_f(forecast, "F40"), stated_f(forecast, "F35")

    def ramp(biomass: np.ndarray) -> np.ndarray:
        return np.clip((biomass / (0.4 * unfished) - TIER_3_FLOOR) / (1 - TIER_3_FLOOR), 0.0, 1.0)

    f, biomass = forecast.f_by_rule(lambda biomass: f40 * ramp(biomass))
    f = np.where(biomass < closure * unfished, 0.0, f)
    ofl = forecast.catch(forecast.f_by_rule(lambda biomass: f35 * ramp(biomass))[0])
    trace = {"f40": f40, "f35": f35, "b40": 0.4 * unfished, "forecast_spawning_biomass": biomass, "tier_3_ofl": ofl}
    return Advice(forecast.catch(f), trace=trace | {"advised_f": f}, events=events)


def _check_path(settings: Settings) -> None:
    control.check_sigma(settings)
    control.check_ramp(settings)


@_with_forecast(
    formula="For each year of the interval in turn:\n"
    "  OFL = the catch at the estimator's f_proxy,  d = that year's SSB at f_proxy, over b0 or else B100\n"
    "  ACL = forty_ten_catch of p_star of the OFL, with a = that year - T, and is that year's TAC\n"
    "  the forecast then removes the ACL",
    source="The Pacific Fishery Management Council's harvest specifications. Its unfished biomass comes from a "
    "stock-recruit curve, and B100 is lower where recruitment has fallen: give b0 to follow it.",
    check=_check_path,
)
def p_star_path(
    seen: Observations,
    estimate: Estimate,
    *,
    probability: control.Probability = 0.45,
    category: control.Category = None,
    sigma: control.Sigma = None,
    natural_mortality: control.MortalityForSigma = None,
    lower: control.Lower = 0.1,
    upper: control.Upper = 0.4,
    b0: Annotated[float | None, Parameter("unfished spawning biomass, in place of B100", above=0)] = None,
) -> Advice:
    """The P* buffer and the 40-10 rule, with a TAC of its own for each year until the next assessment."""
    forecast: Forecast = estimate.require("forecast")
    proxy, unfished = estimate.require("fmsy"), b0 or forecast.unfished_biomass
    buffer = {"probability": probability, "category": category, "sigma": sigma, "natural_mortality": natural_mortality}
    path: list[Any] = []
    trace: dict[str, np.ndarray] = {}
    for ahead in range(seen.interval):
        ofl, biomass = forecast.catch(proxy), forecast.spawning_biomass(proxy)
        then = replace(seen, year=seen.year + ahead), replace(estimate, ofl=ofl, depletion=biomass / unfished)
        abc = np.asarray(control.p_star(*then, ofl, **buffer).tac)  # type: ignore[arg-type]
        path.append(control.forty_ten_catch(*then, abc, lower=lower, upper=upper).tac)
        working = {"ofl": ofl, "abc": abc, "depletion": biomass / unfished, "acl": path[-1]}
        trace |= {f"{name}_year_{ahead + 1}": values for name, values in working.items()}
        forecast = forecast.after(forecast.f_for_catch(path[-1]))
    return Advice(path[0], trace=trace, later_tacs=np.transpose(path)[:, 1:])
