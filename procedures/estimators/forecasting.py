"""From an assessed stock to an `Estimate` of the advice year, for `catch_at_age` and `shortcut` alike."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from procedures.advice import Estimate, Event
from procedures.age_structured.biology import Biology
from procedures.age_structured.forecast import LARGEST_F, Forecast, Stock, recruits_of
from procedures.conventions import Parameter, Settings
from procedures.errors import SettingError
from procedures.observations import Observations
from procedures.series import ordered_sum

LARGEST_INTERMEDIATE_F = 2.0

Intermediate = Annotated[
    Literal["tac", "status_quo"], Parameter("the years from T + 1 to the advice year take their TAC, or F(T)")
]
RecruitmentYears = Annotated[int, Parameter("years in the geometric mean of recruits", at_least=1)]
OmittedYears = Annotated[int, Parameter("last years of recruits that no mean uses", at_least=0)]
RecruitsFrom = Annotated[int | None, Parameter("first year of the recruits behind B100; by default the first of all")]
FAges = Annotated[Sequence[int] | None, Parameter("first and last age of Fbar; with none, F sums the fleets' F")]
FProxy = Annotated[float | str, Parameter('the F of the OFL: a number, or an SPR such as "F40"', above=0)]

FORMULA = (
    "Forecast: recruits are the geometric mean of recruitment_years years, to T - omitted_years;\n"
    "biology and the fleets' shares of F are the means of T-2..T; an intermediate year's F is at most 2\n"
    "OFL = the catch of the advice year at f_proxy,  B = that year's SSB,  depletion = B/B100\n"
    "B100 = unfished spawners per recruit times the mean recruits from recruits_from to T - omitted_years"
)
GIVES = ("ofl", "depletion", "spawning_biomass", "fmsy", "forecast")


def spr_of(f: str, key: str) -> float:
    """0.4 for "F40"."""
    percent = re.fullmatch(r"[Ff]([1-9]\d?(?:\.\d+)?)%?", f)
    if not percent:
        raise SettingError(key, f"'{f}' is not a known F", 'Give a number, or an SPR such as "F40"')
    return float(percent[1]) / 100


def stated_f(forecast: Forecast, f: Any) -> tuple[np.ndarray, np.ndarray]:
    """A number, or an SPR such as "F40", as (replicate,) F; and the event where no F reaches that SPR."""
    values = forecast.f_at_spr(spr_of(f, "")) if isinstance(f, str) else f + np.zeros(len(forecast.numbers))
    return values, Event.FORECAST_LIMITED.where((values == LARGEST_F) & isinstance(f, str))


def check_forecast(settings: Settings) -> Biology:
    """Checks the settings that `forecast_estimate` and the biology read."""
    biology, f_ages = Biology.of(settings, np.zeros(1)), settings["f_ages"]
    first, last = biology.ages[[0, -1]]
    if f_ages is not None and not (len(f_ages) == 2 and first <= f_ages[0] <= f_ages[1] <= last):
        raise SettingError(
            "f_ages", "this is not a range of the ages", f"Give [first, last], within {first:g}-{last:g}"
        )
    if isinstance(settings["f_proxy"], str):
        spr_of(settings["f_proxy"], "f_proxy")
    return biology


def forecast_estimate(seen: Observations, stock: Stock, settings: Settings, trace: Mapping[str, Any]) -> Estimate:
    """Carries the stock across the intermediate years, and gives the OFL and the biomass of the advice year."""
    recruitment, last_f = stock.recruitment, stock.fishing_mortality.at(stock.year)
    end = max(stock.year - settings["omitted_years"], recruitment.first_year)
    first = settings["recruits_from"] or recruitment.first_year
    if first > end:
        cause = f"the decision for {seen.year} uses recruits only up to {end}"
        raise SettingError("estimator.recruits_from", cause, "Give an earlier year")
    logs = np.log(recruitment.window(settings["recruitment_years"], end))
    recruits = np.exp(ordered_sum(logs) / len(logs))
    numbers = stock.survivors.copy()
    numbers[:, 0] = recruits_of(stock, stock.year + 1, recruits)
    forecast = Forecast(stock, stock.year + 1, numbers, recruits, recruitment.mean(end - first + 1, end))

    trace = {
        **trace,
        "assessed_year": stock.year,
        "assessed_spawning_biomass": stock.spawning_biomass.at(stock.year),
        "assessed_f": last_f,
        "assessed_recruitment": recruitment.at(stock.year),
        "assumed_recruitment": recruits,
        "next_spawning_biomass": forecast.spawning_biomass(last_f),
    }
    events = np.zeros(len(last_f), np.uint16)
    for year in range(stock.year + 1, seen.year):
        f = last_f
        if settings["intermediate"] == "tac":
            f = forecast.f_for_catch(seen.catch_to_date.at(year), LARGEST_INTERMEDIATE_F)
            events |= Event.FORECAST_LIMITED.where(f == LARGEST_INTERMEDIATE_F)
        if year == stock.year + 1:
            trace["next_spawning_biomass"] = forecast.spawning_biomass(f)
        trace |= {"intermediate_f": f, "intermediate_catch": forecast.catch(f)}
        forecast = forecast.after(f)
    proxy, out_of_reach = stated_f(forecast, settings["f_proxy"])
    biomass = forecast.spawning_biomass(proxy)
    return Estimate(
        ofl=forecast.catch(proxy),
        depletion=biomass / forecast.unfished_biomass,
        spawning_biomass=biomass,
        fmsy=proxy,
        year=stock.year,
        trace=trace,
        events=events | out_of_reach,
        forecast=forecast,
    )
