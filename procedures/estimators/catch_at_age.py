"""A statistical catch-at-age assessment, refitted at each decision for every replicate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from procedures.advice import Estimate
from procedures.age_structured import biology as assumed
from procedures.age_structured.biology import Biology, ByAge
from procedures.age_structured.design import CATCH_SD, CATCHABILITY_SD, INDEX_SD, Design
from procedures.age_structured.equations import grow_older
from procedures.age_structured.fitting import fit
from procedures.age_structured.forecast import LARGEST_F, Stock, assessed_stock
from procedures.age_structured.later_recruits import are_estimated
from procedures.age_structured.model import Model, Parameters, Population
from procedures.conventions import Parameter, Settings, describe
from procedures.errors import SettingError
from procedures.estimators import forecasting
from procedures.estimators.forecasting import check_forecast, forecast_estimate
from procedures.observations import Available, Observations
from procedures.series import Series, ordered_sum

PEELS = 5
FEWEST_YEARS = 3
ByName = float | Mapping[str, float]
Memory = dict[str, np.ndarray]


def _check(settings: Settings, available: Available) -> None:
    Design.of(settings, available, check_forecast(settings))


@describe(
    formula="Parameters: ln R and each fleet's ln F in every year, the first year's ln N, the mean mu of ln R,\n"
    "each index's ln q, and an inflection point and ln slope for each limb of each curve. Minimise the sum of\n"
    "  each catch and index   (ln(observed/predicted)/sd)^2 / 2;  an index of 0 counts as half its lowest positive\n"
    "  each age sample        n sum o ln(o/p),  o and p the observed and predicted shares\n"
    "  each year's recruits   ((ln R - mu)/recruitment_sd)^2 / 2\n"
    "  first year's ages      (ln N - its equilibrium at Z = M + first_year_f)^2 / 2\n"
    "  each q with a prior    (ln(q/catchability_prior)/catchability_sd)^2 / 2\n"
    "  each limb              ((inflection - its prior)/(ages/4))^2 / 2 + (ln slope - 0.3)^2 / 2\n"
    "A fit has converged when a step of Fisher scoring promises under 1e-4. It fails after 60 steps from the\n"
    "last fit and 60 from a cold start, or where F(T) > 5.\n" + forecasting.FORMULA,
    data="catch by fleet, one or more indices, and an age composition for each curve that is fitted",
    source="Recruits vary about a mean, as in SCA2 of the R package SAMtool.",
    check_data=_check,
    gives=lambda settings: forecasting.GIVES,
)
def catch_at_age(
    seen: Observations,
    *,
    biology_from: assumed.BiologyFrom = None,
    first_age: assumed.FirstAge = None,
    natural_mortality: assumed.NaturalMortality = None,
    weight: assumed.Weight = None,
    maturity: assumed.Maturity = None,
    spawning_time: assumed.SpawningTime = None,
    catch_weight: assumed.CatchWeight = None,
    index_weight: Annotated[Mapping[str, ByAge] | None, Parameter("likewise by index", at_least=0)] = None,
    index_timing: Annotated[
        ByName | None,
        Parameter("fraction of the year, for all or by index; by default the study's", at_least=0, at_most=1),
    ] = None,
    fleets: Annotated[
        Literal["pooled"] | Sequence[str] | Mapping[str, Sequence[str]] | None,
        Parameter('by default each apart; "pooled" makes one, and a table makes groups'),
    ] = None,
    indices: Annotated[Sequence[str] | None, Parameter("by default all, with those that have ended")] = None,
    first_year: Annotated[int | None, Parameter("by default the first with a record of catch")] = None,
    selectivity: Annotated[
        Literal["logistic", "domed"] | Mapping[str, str | ByAge],
        Parameter(
            'of the fleets; or by fleet or index, which may also be "all", "maturity", another\'s name or values',
            at_least=0,
        ),
    ] = "logistic",
    inflection_prior: Annotated[
        ByName | None, Parameter("for all or by curve; by default the age at half maturity")
    ] = None,
    descending_prior: Annotated[
        ByName | None, Parameter("of a dome; by default 3/4 of the way on to the last age")
    ] = None,
    catch_sd: Annotated[ByName, Parameter("log-scale SD, for all or by fleet", at_least=1e-4)] = CATCH_SD,
    index_sd: Annotated[ByName, Parameter("log-scale SD, for all or by index", at_least=1e-4)] = INDEX_SD,
    sample_size: Annotated[
        ByName | None, Parameter("effective fish a year, for all or by composition; by default the study's", above=0)
    ] = None,
    recruitment_sd: Annotated[float, Parameter("log-scale SD about the mean; keep it wide", at_least=1e-4)] = 1.0,
    first_year_f: Annotated[float, Parameter("F of the first year's prior; 0 for an unfished stock", at_least=0)] = 0.1,
    catchability_prior: Annotated[
        Mapping[str, float] | None,
        Parameter("median of a lognormal prior on q at the peak of the curve, by index", above=0),
    ] = None,
    catchability_sd: Annotated[ByName, Parameter("that prior's log-scale SD", at_least=1e-4)] = CATCHABILITY_SD,
    intermediate: forecasting.Intermediate = "tac",
    recruitment_years: forecasting.RecruitmentYears = 10,
    omitted_years: forecasting.OmittedYears = 2,
    recruits_from: forecasting.RecruitsFrom = None,
    f_ages: forecasting.FAges = None,
    f_proxy: forecasting.FProxy = "F40",
) -> Estimate:
    """Fits an age-structured model to catches, indices and age samples, and forecasts to the advice year."""
    settings = dict(locals())
    is_recorded = ~np.isnan(seen.catch.values).all(0)  # a history driven by effort may start before its catches
    first = max(first_year or 0, seen.catch.first_year + int(is_recorded.argmax()))
    if seen.last_data_year - first + 1 < FEWEST_YEARS:
        cause = f"the decision for {seen.year} would have under {FEWEST_YEARS} years of catches to fit"
        raise SettingError("estimator.first_year", cause, "Start the assessment earlier, or the decisions later")
    design = Design.of(settings, seen.available, Biology.of(settings, np.array([first])))
    stock, trace, memory = _assess(seen, design, first, seen.memory)

    # Each fit's own last SSB, by year. Under yearly decisions these are the peels of later fits.
    last_values: np.ndarray = np.full(stock.spawning_biomass.values.shape, np.nan)
    earlier = seen.memory.get("last_values", last_values)
    last_values[:, : earlier.shape[1]], last_values[:, -1] = earlier, stock.spawning_biomass.at(stock.year)
    peels: np.ndarray = last_values.copy()
    for peeled in range(1, min(PEELS, peels.shape[1] - FEWEST_YEARS) + 1) if seen.is_last_decision else ():
        if (is_missing := np.isnan(peels[:, -1 - peeled])).any():
            refitted = _assess(seen, design, first, memory, peeled)[0].spawning_biomass.at(stock.year - peeled)
            peels[is_missing, -1 - peeled] = refitted[is_missing]
    trace["mohns_rho"] = mohns_rho(peels[:, -1 - PEELS : -1], stock.spawning_biomass.values[:, -1 - PEELS : -1])
    return replace(forecast_estimate(seen, stock, settings, trace), memory=memory | {"last_values": last_values})


def mohns_rho(peels: np.ndarray, final: np.ndarray) -> np.ndarray:
    """The mean of peel/final - 1. Each is (replicate, year): a fit's last SSB, and the latest fit's of that year."""
    return ordered_sum((peels / final - 1).T) / peels.shape[1]


def _assess(
    seen: Observations, design: Design, first_year: int, held: Mapping[str, np.ndarray], peeled: int = 0
) -> tuple[Stock, dict[str, np.ndarray], Memory]:
    biology = Biology.of(design.settings, np.arange(first_year, design.last_year(seen) - peeled + 1))
    model = design.model(seen, biology, peeled)
    previous = _recalled(model, held)
    parameters, iterations, restarted = fit(model, previous)
    count = seen.last_data_year - peeled - first_year + 1  # of the years with a catch

    population = Population(model, parameters)
    too_high = ordered_sum(np.array([f[:, count - 1].max(0) for f in population.f_at_age])) > LARGEST_F
    if too_high.any():
        parameters[:, too_high] = np.nan
        population = Population(model, parameters)
    trace = {"iterations": iterations, "restarted": restarted, "objective": population.objective()}
    memory = _remembered(model, np.where(np.isnan(parameters[0]), previous, parameters))
    return _stock(population, biology, count, design.settings), trace, memory


def _stock(population: Population, biology: Biology, count: int, settings: Settings) -> Stock:
    """Curves are fitted unscaled. Here each is scaled to peak at 1, and F to match."""
    model, years = population.model, biology.years
    curves = [population.curves[curve][0] for curve in model.fleet_curves]
    peaks = [
        values.max(0) if model.curves[curve].points else 1.0
        for values, curve in zip(curves, model.fleet_curves, strict=True)
    ]
    spawners = biology.spawning_weight * population.numbers * np.exp(-biology.spawning_time * population.z)
    recruits = population.numbers[0].copy()
    recruits[count:][~are_estimated(population, count)] = np.nan
    return assessed_stock(
        biology,
        survivors=grow_older(population.survivors[:, count - 1], 0.0),
        recruitment=Series(years, recruits.T),
        spawning_biomass=Series(years[:count], ordered_sum(spawners)[:count].T),
        fleet_f=np.array([f * peak for f, peak in zip(population.fleet_f, peaks, strict=True)])[:, :count],
        selectivity=[values / peak for values, peak in zip(curves, peaks, strict=True)],
        catch_weight=list(model.catch_weight),
        f_ages=settings["f_ages"],
    )


def _recalled(model: Model, held: Mapping[str, np.ndarray]) -> np.ndarray:
    """The last good parameters, with NaN for the years that are new."""
    parameters = model.blank(np.nan)
    for name, part in model.split(parameters)._asdict().items():
        if name in held:
            values = np.moveaxis(held[name], 0, -1)[..., : part.shape[-2], :]
            part[..., : values.shape[-2], :] = values
    return parameters


def _remembered(model: Model, parameters: np.ndarray) -> Memory:
    """What no data have informed is forgotten, so that it is started afresh when they come."""
    parts: Parameters = model.split(parameters)
    parts.log_f[model.catch == 0] = np.nan
    is_known = np.zeros(parts.common.shape, bool)
    is_known[: max((curve.places.stop for curve in model.curves if curve.points), default=1)] = True
    for total in (source.total for source in model.sources):
        if total and total.catchability is not None:
            is_known[total.catchability] = total.precision.any(0)
    parts.common[~is_known] = np.nan
    return {name: np.moveaxis(part, -1, 0) for name, part in parts._asdict().items()}
