"""DB-SRA and DCAC as estimators in the closed loop. Each is a deterministic function of the data seen."""

from typing import Annotated, Literal

import numpy as np

from procedures.advice import ESTIMATED_QUANTITIES, Estimate
from procedures.catch_only import priors
from procedures.catch_only.average_catch import depletion_corrected_average_catch
from procedures.catch_only.priors import BMSY_OVER_K_BOUNDS, DEPLETION_BOUNDS, Draws
from procedures.catch_only.sampling import beta_around, quantile_of_accepted, stratified_probabilities
from procedures.conventions import Parameter, describe, fixed_or_observed
from procedures.errors import SettingError
from procedures.observations import Observations

DRAWS_AT_ONCE = 16_384

Input = float | Literal["observed"]
NaturalMortality = Annotated[Input, Parameter("mean of M, per year", above=0, at_most=5, observed="natural_mortality")]
FmsyOverM = Annotated[Input, Parameter("mean of Fmsy/M", above=0, at_most=10, observed="fmsy_over_m")]
BmsyOverK = Annotated[Input, Parameter("mean of Bmsy/K", at_least=0.06, at_most=0.94, observed="bmsy_over_k")]
LogSd = Annotated[float, Parameter("the prior's SD on the log scale", at_least=0, at_most=3)]
BetaSd = Annotated[float, Parameter("the prior's SD on the beta's unit scale", at_least=0, at_most=0.28)]
Multiplier = Annotated[float, Parameter("multiplies the depletion given; above 1 is optimistic", above=0)]
Percentile = Annotated[float, Parameter("the percentile of the draws that is reported", above=0, below=100)]
DrawCount = Annotated[int, Parameter("draws per replicate and decision", at_least=1, at_most=100_000)]
Seed = Annotated[int, Parameter("fixes the prior draws, which all replicates share", at_least=0)]


@describe(
    formula="B_t = B_(t-1) + P(B_(t-a)) - C_(t-1), with K set so that B/K = depletion; OFL = Umsy B",
    data="all catches; M, depletion, Fmsy/M, Bmsy/K and age at maturity, each fixed or observed",
    source="Dick and MacCall (2011)",
    gives=lambda settings: ESTIMATED_QUANTITIES,
)
def dbsra(
    seen: Observations,
    *,
    natural_mortality: NaturalMortality = "observed",
    age_at_maturity: Annotated[
        Input, Parameter("rounded to whole years", at_least=1, at_most=100, observed="age_at_maturity")
    ] = "observed",
    depletion: Annotated[
        Input, Parameter("mean of B/K in depletion_year", at_least=0.02, at_most=0.98, observed="depletion")
    ] = "observed",
    depletion_year: Annotated[int | None, Parameter("by default, the last data year")] = None,
    depletion_multiplier: Multiplier = 1.0,
    fmsy_over_m: FmsyOverM = priors.FMSY_OVER_M,
    bmsy_over_k: BmsyOverK = priors.BMSY_OVER_K,
    natural_mortality_sd: LogSd = priors.NATURAL_MORTALITY_SD,
    depletion_sd: BetaSd = priors.DEPLETION_SD,
    fmsy_over_m_sd: LogSd = priors.FMSY_OVER_M_SD[2011],
    bmsy_over_k_sd: BetaSd = priors.BMSY_OVER_K_SD,
    percentile: Percentile = 50.0,
    cap_at_msy: Annotated[bool, Parameter("take the smaller of OFL and MSY in each draw")] = False,
    draws: DrawCount = 100,
    seed: Seed = 1,
) -> Estimate:
    """Depletion-based stock reduction analysis: the OFL from catches and an assumed depletion."""
    from procedures.catch_only.stock_reduction import reduce_stock

    target_year = _data_year(seen, depletion_year, "depletion_year", seen.catch.first_year + 1)
    years_to_target = target_year - seen.catch.first_year
    catch = np.ascontiguousarray(seen.catch_to_date.values)
    stated = seen.estimate("depletion").at(target_year) if depletion == "observed" else depletion
    stated = np.broadcast_to(stated, len(catch)) * depletion_multiplier
    mortality = fixed_or_observed(seen, natural_mortality, "natural_mortality")
    ratio = fixed_or_observed(seen, fmsy_over_m, "fmsy_over_m")
    peak = fixed_or_observed(seen, bmsy_over_k, "bmsy_over_k")
    age = np.maximum(np.floor(fixed_or_observed(seen, age_at_maturity, "age_at_maturity") + 0.5), 1)
    usable = (mortality > 0) & (ratio > 0) & np.isfinite(stated + peak + age + mortality + ratio)
    usable &= (catch >= 0).all(axis=1) & (catch[:, :years_to_target] > 0).any(axis=1)

    probability = stratified_probabilities(draws, seed)
    found = {name: np.full(len(catch), np.nan) for name in ("ofl", "depletion", "biomass", "k", "msy", "lost")}
    for lag in np.unique(age[usable]):
        alike = np.flatnonzero(usable & (age == lag))
        for rows in np.array_split(alike, min(len(alike), len(alike) * draws // DRAWS_AT_ONCE + 1)):
            drawn = Draws(
                priors.lognormal(probability[0], mortality[rows, None], natural_mortality_sd).ravel(),
                priors.lognormal(probability[1], ratio[rows, None], fmsy_over_m_sd).ravel(),
                beta_around(probability[2], peak[rows], bmsy_over_k_sd, BMSY_OVER_K_BOUNDS).ravel(),
                beta_around(probability[3], stated[rows], depletion_sd, DEPLETION_BOUNDS).ravel(),
            )
            solved = reduce_stock(
                catch[rows],
                drawn,
                age_at_maturity=int(lag),
                years_to_target=years_to_target,
                recorded_years=len(seen.catch.years),
                history=np.repeat(np.arange(len(rows)), draws),
            )
            ofl = np.minimum(solved.ofl, solved.msy) if cap_at_msy else solved.ofl
            now = solved.relative_biomass[:, -1]
            medians = {"depletion": now, "biomass": now * solved.k, "k": solved.k, "msy": solved.msy}
            for name, values in medians.items():
                found[name][rows] = quantile_of_accepted(values.reshape(-1, draws), 0.5)
            found["ofl"][rows] = quantile_of_accepted(ofl.reshape(-1, draws), percentile / 100)
            found["lost"][rows] = np.isnan(ofl).reshape(-1, draws).mean(axis=1)
    return Estimate(
        ofl=found["ofl"],
        depletion=found["depletion"],
        spawning_biomass=found["biomass"],
        fmsy=ratio * mortality,
        natural_mortality=mortality,
        trace={
            "stated_depletion": stated,
            "k": found["k"],
            "msy": found["msy"],
            "rejected_fraction": found["lost"],
        },
    )


@describe(
    formula="DCAC = sum(C) / (n + delta / (Bmsy/K * Fmsy/M * M)), which stands in for the OFL",
    data="catches in the window; M, delta, Fmsy/M and Bmsy/K, each fixed or observed",
    source="Dick and MacCall (2010)",
    gives=lambda settings: (
        ("ofl", "natural_mortality", "depletion") if settings["delta"] == "observed" else ("ofl", "natural_mortality")
    ),
)
def dcac(
    seen: Observations,
    *,
    natural_mortality: NaturalMortality = "observed",
    delta: Annotated[
        Input, Parameter("mean fall in B/K over the window", at_least=-1, at_most=0.98, observed="depletion")
    ] = "observed",
    first_year: Annotated[int | None, Parameter("by default the first with a catch, at B/K = 1")] = None,
    last_year: Annotated[int | None, Parameter("by default, the last data year")] = None,
    depletion_multiplier: Multiplier = 1.0,
    fmsy_over_m: FmsyOverM = priors.FMSY_OVER_M,
    bmsy_over_k: BmsyOverK = priors.BMSY_OVER_K,
    natural_mortality_sd: LogSd = priors.NATURAL_MORTALITY_SD,
    delta_sd: BetaSd = priors.DEPLETION_SD,
    fmsy_over_m_sd: LogSd = priors.FMSY_OVER_M_SD[2011],
    bmsy_over_k_sd: BetaSd = priors.BMSY_OVER_K_SD,
    percentile: Percentile = 50.0,
    draws: DrawCount = 100,
    seed: Seed = 1,
) -> Estimate:
    """Depletion-corrected average catch: a yield that was sustainable over a window of years."""
    last = _data_year(seen, last_year, "last_year", seen.catch.first_year)
    first = seen.catch.first_year
    if first_year is not None:
        first = _data_year(seen, first_year, "first_year", first, last)
    catch = np.cumsum(seen.catch.window(last - first + 1, end=last), axis=0)
    years = len(catch) if first_year is not None else np.maximum((catch > 0).sum(axis=0), 1)
    depletion = None
    if delta == "observed":
        observed = seen.estimate("depletion")
        depletion = observed.at(seen.last_data_year) * depletion_multiplier
        at_start = 1.0 if first_year is None else observed.at(first) * depletion_multiplier
        fall = at_start - observed.at(last) * depletion_multiplier
    elif depletion_multiplier != 1:
        raise SettingError("estimator.depletion_multiplier", "a fixed delta has no depletion", "Change delta")
    else:
        fall = np.full(len(seen.replicates), float(delta))

    probability = stratified_probabilities(draws, seed)
    mortality = fixed_or_observed(seen, natural_mortality, "natural_mortality")
    ratio = fixed_or_observed(seen, fmsy_over_m, "fmsy_over_m")
    peak = fixed_or_observed(seen, bmsy_over_k, "bmsy_over_k")
    deltas = np.where(
        priors.delta_is_normal(fall)[:, None],
        priors.normal(probability[3], fall[:, None], delta_sd),
        beta_around(probability[3], fall, delta_sd, DEPLETION_BOUNDS),
    )
    drawn = Draws(
        priors.lognormal(probability[0], mortality[:, None], natural_mortality_sd),
        priors.lognormal(probability[1], ratio[:, None], fmsy_over_m_sd),
        beta_around(probability[2], peak, bmsy_over_k_sd, BMSY_OVER_K_BOUNDS),
        1 - deltas,
    )
    yields = depletion_corrected_average_catch(catch[-1][:, None], np.reshape(years, (-1, 1)), drawn)
    return Estimate(
        ofl=quantile_of_accepted(yields, percentile / 100),
        depletion=depletion,
        natural_mortality=mortality,
        trace={"mean_catch": catch[-1] / years, "delta": fall},
    )


def _data_year(seen: Observations, year: int | None, key: str, earliest: int, latest: int | None = None) -> int:
    """A year that the study names, or else the last data year. It must lie within the catches seen."""
    latest = seen.last_data_year if latest is None else latest
    year = latest if year is None else year
    if not earliest <= year <= latest:
        cause = f"the decision for {seen.year} cannot use the year {year}"
        raise SettingError(f"estimator.{key}", cause, f"Give a year from {earliest} to {latest}")
    return year
