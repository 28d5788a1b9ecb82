"""A surplus production model, refitted at each decision for every replicate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from procedures.advice import Estimate
from procedures.conventions import Parameter, Settings, describe
from procedures.errors import SettingError
from procedures.estimators.minimising import minimise
from procedures.estimators.production_model import ProductionModel, index_residuals, objective, project
from procedures.observations import Available, Observations
from procedures.series import Series, in_years, ordered_sum

FEWEST_INDEX_YEARS = 4  # one more than r, K and q, or sigma could be zero
R_RANGE = (0.005, 2.0)  # the yearly model oscillates without settling above r = 2
K_OVER_LARGEST_CATCH = (1.0, 1000.0)
STARTING_R = (0.03, 0.1, 0.3, 0.9)


def _check_indices(settings: Settings) -> None:
    names = settings["indices"] or ()
    if len(set(names)) < len(names):
        raise SettingError("indices", "an index is named twice", "Name each once")


@describe(
    formula="B(t+1) = B(t) + (r/p) B(t) (1 - (B(t)/K)^p) - C(t),  from B = initial_depletion K\n"
    "e = ln(I/B),  ln q = mean e,  sigma^2 = mean (e - ln q)^2,  for each index\n"
    "An I of 0 counts as half the index's lowest positive value\n"
    "minimise the sum over indices of n ln(sigma), over ln r and ln K\n"
    "Bmsy = K (1 + p)^(-1/p),  Umsy = r/(1 + p)\n"
    "OFL = Umsy B in the advice year, stepping B across the lag with the TACs\n"
    "A fit fails if it does not converge, exhausts the stock, or ends on a bound:\n"
    "r = 0.005 or 2, or K = 1 or 1,000 times the largest catch",
    data="a complete catch history, and indices; one with under four positive values is left out",
    source="The observation-error fit of the R package MQMF, after Polacheck, Hilborn and Punt (1993).",
    check=_check_indices,
    needs=lambda settings: Available(indices=settings["indices"] or (None,)),  # type: ignore[arg-type]
    gives=lambda settings: ["ofl", "depletion", "spawning_biomass", "fmsy"],
)
def surplus_production(
    seen: Observations,
    *,
    indices: Annotated[
        Sequence[str] | None,
        Parameter("the indices to fit; needed if the study has several", names="indices"),
    ] = None,
    shape: Annotated[float, Parameter("p: 1 for Schaefer, 0 for Fox", above=-1, at_most=10)] = 1.0,
    initial_depletion: Annotated[float, Parameter("B/K in the first catch year", above=0, at_most=1)] = 1.0,
    r_prior: Annotated[float | None, Parameter("median of a lognormal prior on r", above=0.005, below=2)] = None,
    r_prior_sd: Annotated[float, Parameter("that prior's log-scale SD", above=0)] = 0.5,
) -> Estimate:
    """Fits a Schaefer, Fox or Pella-Tomlinson model; its one biomass stands for spawning biomass."""
    catch = seen.catch_to_date
    names = list(indices or [seen.available.choose("indices", None)])
    # An index may be newer than the catches, and is then fitted to the biomass that the TACs leave.
    years = np.arange(catch.first_year, max(seen.last_data_year, *(seen.index(name).last_year for name in names)) + 1)
    model = ProductionModel(
        catches=np.where(years[:, None] < seen.year, in_years(catch.window(), catch.years, years), 0.0),
        log_indices=tuple(_log_index(seen.index(name), years) for name in names),
        shape=shape,
        initial_depletion=initial_depletion,
        r_prior=None if r_prior is None else (r_prior, r_prior_sd),
    )
    parameters = _fit(model, seen.memory.get("parameters", np.full((len(seen.replicates), 2), np.nan)).T)
    r, k = np.exp(parameters)
    depletion = project(replace(model, catches=catch.window()), parameters).depletion
    umsy, biomass = model.umsy(r), k * depletion[-1]
    trace = {"r": r, "k": k, "msy": umsy * k * model.bmsy_over_k}
    for name, log_index in zip(names, model.log_indices, strict=True):
        _, log_qk, variance = index_residuals(log_index, depletion[: len(log_index)])
        trace |= {f"q_{name}": np.exp(log_qk) / k, f"sigma_{name}": np.sqrt(variance)}
    return Estimate(
        ofl=umsy * biomass,
        depletion=depletion[-1],
        spawning_biomass=biomass,
        fmsy=umsy,
        trace=trace,
        memory={"parameters": parameters.T},
    )


def _log_index(index: Series, years: np.ndarray) -> np.ndarray:
    """(year, replicate) ln I in those years, NaN where it cannot be used."""
    window, logs = (in_years(values, index.years, years) for values in (index.window(), index.logs()))
    return np.where((window > 0).sum(axis=0) >= FEWEST_INDEX_YEARS, logs, np.nan)


def _fit(model: ProductionModel, previous: np.ndarray) -> np.ndarray:
    """(2, replicate) ln r and ln K: from the last estimates, or failing that from several starts."""
    has_index = np.any([~np.isnan(index).all(axis=0) for index in model.log_indices], axis=0)
    possible = has_index & (ordered_sum(model.catches) > 0)
    parameters = np.full(previous.shape, np.nan)
    if len(warm := np.flatnonzero(possible & ~np.isnan(previous[0]))):
        parameters[:, warm] = _best_fit(model.select(warm), previous[None][:, :, warm])
    if len(cold := np.flatnonzero(possible & np.isnan(parameters[0]))):
        parameters[:, cold] = _best_fit(model.select(cold), _starts(model.select(cold)))
    return parameters


def _starts(model: ProductionModel) -> np.ndarray:
    """(start, 2, replicate). Each K is large enough for the stock to survive its catches."""
    r = np.outer(STARTING_R, np.ones(model.catches.shape[1]))
    sustains_largest = model.catches.max(axis=0) / (model.umsy(r) * model.bmsy_over_k)
    k = 1.5 * np.minimum(sustains_largest, ordered_sum(model.catches)) / model.initial_depletion
    return np.log(np.stack([r, k], axis=1))


def _best_fit(model: ProductionModel, starts: np.ndarray) -> np.ndarray:
    """(2, replicate) the best result of the (start, 2, replicate) starts; NaN where that one is no fit."""
    count, _, size = starts.shape
    replicate = np.tile(np.arange(size), count)
    largest = model.catches.max(axis=0)[replicate]
    lower, upper = (
        np.log([np.full(len(replicate), r), k * largest]) for r, k in zip(R_RANGE, K_OVER_LARGEST_CATCH, strict=True)
    )
    found, values, converged = minimise(
        lambda fits, trial: objective(model.select(replicate[fits]), trial),
        np.concatenate(list(starts), axis=1),
        lower,
        upper,
    )
    # A start that is still creeping along a valley must not displace an equally good one that converged.
    ranking = np.nan_to_num(values, nan=np.inf) + np.where(converged, 0.0, 1e-3)
    best = np.argmin(ranking.reshape(count, size), axis=0) * size + np.arange(size)
    parameters = found.take(best, axis=1)
    inside = ((found > lower) & (found < upper)).all(axis=0)
    return np.where((converged & inside)[best] & (project(model, parameters).shortage == 0), parameters, np.nan)
