"""An assessment that is simulated as error around the truth, and not fitted."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np

from procedures.advice import Estimate
from procedures.age_structured import biology as assumed
from procedures.age_structured.biology import Biology, check_names
from procedures.age_structured.forecast import assessed_stock
from procedures.conventions import Parameter, Settings, describe
from procedures.errors import SettingError
from procedures.estimators import forecasting
from procedures.estimators.forecasting import check_forecast, forecast_estimate
from procedures.observations import Available, Observations
from procedures.series import Series

Quantity = Literal["depletion", "spawning_biomass", "fmsy", "natural_mortality", "numbers_at_age"]


def _is_by_age(settings: Settings) -> bool:
    return "numbers_at_age" in settings["quantities"]


def _check(settings: Settings, available: Available) -> None:
    if not _is_by_age(settings):
        for name, default in (shortcut.__kwdefaults__ or {}).items():
            if name != "quantities" and settings[name] != default:
                cure = 'Remove it, or give quantities = ["numbers_at_age"]'
                raise SettingError(name, "only a shortcut on numbers at age has a forecast to use this", cure)
        return
    if others := set(settings["quantities"]) - {"numbers_at_age", "fmsy"}:
        cure = 'Give ["numbers_at_age"], or ["numbers_at_age", "fmsy"]'
        raise SettingError("quantities", f"the forecast from numbers at age has its own {min(others)}", cure)
    if "fmsy" in settings["quantities"] and settings["f_proxy"] != "F40":
        raise SettingError("f_proxy", "the estimate fmsy takes its place", "Keep one of the two")
    check_names(settings, "catch_weight", available.fleets, "fleet")
    check_forecast(settings).weight_in(settings, "catch_weight", list(settings["catch_weight"] or ()))


@describe(
    formula="Each quantity is the study's estimate for year T, with the study's bias and noise.\n"
    "It is not projected across the data lag, unless quantities holds numbers_at_age: the true survivors in\n"
    "T + 1 times one error, with the true past recruits and selectivity. Then every other parameter applies,\n"
    "fmsy in quantities takes the place of f_proxy, and the rest is as for catch_at_age.",
    data="the estimates in quantities, and ofl unless they hold numbers_at_age",
    check_data=_check,
    needs=lambda settings: Available(estimates=(*["ofl"] * (not _is_by_age(settings)), *settings["quantities"])),
    gives=lambda settings: forecasting.GIVES if _is_by_age(settings) else ["ofl", *settings["quantities"]],
)
def shortcut(
    seen: Observations,
    *,
    quantities: Annotated[Sequence[Quantity], Parameter("what to pass on besides the OFL")] = ("depletion",),
    biology_from: assumed.BiologyFrom = None,
    first_age: assumed.FirstAge = None,
    natural_mortality: assumed.NaturalMortality = None,
    weight: assumed.Weight = None,
    maturity: assumed.Maturity = None,
    spawning_time: assumed.SpawningTime = None,
    catch_weight: assumed.CatchWeight = None,
    intermediate: forecasting.Intermediate = "tac",
    recruitment_years: forecasting.RecruitmentYears = 10,
    omitted_years: forecasting.OmittedYears = 2,
    recruits_from: forecasting.RecruitsFrom = None,
    f_ages: forecasting.FAges = None,
    f_proxy: forecasting.FProxy = "F40",
) -> Estimate:
    """Passes on the study's simulated estimates, in place of an assessment."""
    settings = dict(locals())
    if _is_by_age(settings):
        if "fmsy" in quantities:
            settings["f_proxy"] = seen.estimate("fmsy").at(seen.last_data_year)
        return _by_age(seen, settings)
    latest = {name: seen.estimate(name).at(seen.last_data_year) for name in ("ofl", *quantities)}
    return Estimate(**latest)  # type: ignore[arg-type]


def _by_age(seen: Observations, settings: Settings) -> Estimate:
    given = seen.numbers_at_age()
    biology = Biology.of(settings, given.years)
    if not np.array_equal(biology.ages, given.ages):
        ours, theirs = (f"{ages[0]:g}-{ages[-1]:g}" for ages in (biology.ages, given.ages))
        cause = f"the shortcut's biology has ages {ours}, and the operating model's numbers have {theirs}"
        raise SettingError("estimator.weight", cause, "Give both the same ages")
    fleets = [[name] for name in given.fleets or seen.available.fleets] or [[]] * given.fleet_f.shape[1]
    stock = assessed_stock(
        biology,
        survivors=given.survivors.T,
        recruitment=Series(given.years, given.recruitment),
        spawning_biomass=Series(given.years[-1:], given.spawning_biomass[:, None]),
        fleet_f=np.moveaxis(given.fleet_f, 0, -1),
        selectivity=list(np.moveaxis(given.selectivity, 0, -1)[:, :, None]),
        catch_weight=[biology.weight_in(settings, "catch_weight", names) for names in fleets],
        f_ages=settings["f_ages"],
    )
    return forecast_estimate(seen, stock, settings, {})
