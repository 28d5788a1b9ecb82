"""A stock's surveys as indices, with a fit to the source's numbers where the source has none."""

from dataclasses import replace

import numpy as np

from mse.exchange.annual.history import History
from mse.exchange.annual.stock import Survey, safe_names
from mse.exchange.description import Index, IndexAtAge

FEWEST_OBSERVATIONS = 3


def usable_surveys(history: History, fleet_names: list[str]) -> list[Survey]:
    """Within the years and ages of the history, and with safe names. Values that are not positive are gaps."""
    stock, kept = history.stock, []
    names = safe_names((survey.name for survey in stock.surveys), "index", fleet_names)
    for given, name in zip(stock.surveys, names, strict=True):
        survey = replace(given, name=name, observed=np.where(given.observed > 0, given.observed, np.nan))
        if survey.ages is not None:
            survey = _within_ages(survey, survey.ages, history)
        seen = np.isfinite(survey.observed).reshape(len(survey.years), -1 if survey.observed.size else 0).any(1)
        used = seen & np.isin(survey.years, history.years)
        if used.sum() < FEWEST_OBSERVATIONS:
            cause = f"it has fewer than {FEWEST_OBSERVATIONS} values within the stock's years and ages"
            stock.notes.append(f"Index {name} is left out: {cause}.")
            continue
        if survey.timing is not None and not 0 <= survey.timing <= 1:
            timing = 0.5 if np.isnan(survey.timing) else min(max(survey.timing, 0.0), 1.0)
            stated = "no time of year" if np.isnan(survey.timing) else f"its time at {survey.timing:.3g} of the year"
            stock.notes.append(f"Index {name} has {stated}, and is taken at {timing:g}.")
            survey = replace(survey, timing=timing)
        by_year = {key: getattr(survey, key) for key in ("years", "observed", "fitted", "standard_error")}
        kept.append(replace(survey, **{key: x[used] for key, x in by_year.items() if x is not None}))
    return kept


def _within_ages(survey: Survey, own: range, history: History) -> Survey:
    """Ages past the stock's plus group join it. The model needs a run of ages that were seen together."""
    ages, notes = history.stock.ages, history.stock.notes
    observed, fitted, plus = survey.observed.copy(), survey.fitted, survey.has_plus_group
    if own[0] <= ages[-1] < own[-1]:
        older = observed[:, ages[-1] - own.start :]
        observed[:, ages[-1] - own.start] = np.where(np.isnan(older).all(1), np.nan, np.nansum(older, axis=1))
        notes.append(f"Ages {ages[-1]} to {own[-1]} of index {survey.name} are summed, as the stock's plus group.")
    seen = np.isfinite(observed) & np.isin(survey.years, history.years)[:, None] & np.isin(own, ages)
    seen &= seen.sum(0) >= FEWEST_OBSERVATIONS
    runs = (range(first, stop) for first in range(len(own)) for stop in range(first + 1, len(own) + 1))
    whole = (run for run in runs if seen[:, run.start : run.stop].all(1).any())
    best = max(whole, key=lambda run: seen[:, run.start : run.stop].sum(), default=range(0))
    kept = own[best.start : best.stop]
    if kept and any(
        age not in kept and age <= ages[-1] for age, column in zip(own, observed.T, strict=True) if (column > 0).any()
    ):
        notes.append(
            f"Index {survey.name} is used at ages {kept[0]} to {kept[-1]}: the stock or the data lack the others."
        )
    columns = slice(kept.start - own.start, kept.stop - own.start)
    return replace(
        survey,
        ages=kept,
        has_plus_group=plus and kept.stop == own.stop and ages[-1] not in kept,
        observed=observed[:, columns],
        fitted=None if fitted is None else fitted[:, columns],
    )


def as_index(survey: Survey, history: History) -> Index:
    selectivity = None if survey.selectivity is None else history.biology(survey.selectivity)
    weight = None if survey.weight is None or survey.measures != "biomass" else history.biology(survey.weight)
    observed, fitted, at_age = survey.observed, survey.fitted, None
    if fitted is None or not (fitted > 0)[np.isfinite(observed)].all():
        abundance = np.maximum(_abundance(survey, history, selectivity, weight), 1e-150) ** survey.power
        ratios = np.ma.masked_invalid(np.log(observed / abundance))
        fitted = abundance * np.exp(np.ma.filled(ratios.mean(0), 0))
    is_sources = fitted is survey.fitted
    if survey.ages is not None:
        at_age = IndexAtAge(survey.ages, observed, fitted, survey.years, survey.has_plus_group)
        observed, fitted = np.nansum(observed, axis=1), np.where(np.isnan(observed), 0, fitted).sum(1)
    spread = np.full(len(observed), np.std(np.log(observed / fitted)))
    stated = spread if survey.standard_error is None else survey.standard_error
    return Index(
        name=survey.name,
        measures=survey.measures,
        timing=survey.timing,
        selectivity=None if selectivity is None else selectivity[0, :, None],
        weight=None if weight is None else weight[0, :, None],
        hyperstability=survey.power,
        years=survey.years,
        observed=observed,
        fitted=fitted,
        catchability=np.ones(len(observed)),
        standard_error=np.where(stated > 0, stated, spread),
        at_age=at_age,
        fitted_by_source=is_sources,
    )


def _abundance(
    survey: Survey, history: History, selectivity: np.ndarray | None, weight: np.ndarray | None
) -> np.ndarray:
    """What the survey follows, in the shape of its observations. Of several draws it is the median."""
    rows, stock = survey.years - history.years.start, history.stock
    if survey.measures == "spawning_biomass":
        return np.median(history.spawning_biomass[:, rows], axis=0)
    counted = (history.numbers * np.exp(-(survey.timing or 0) * history.z))[:, rows]
    if selectivity is not None:
        counted = counted * selectivity[:, rows]
    if survey.measures == "biomass":
        counted = counted * (history.biology(stock.weight) if weight is None else weight)[:, rows]
    by_age = np.median(counted.sum(2), axis=0)
    if survey.ages is None:
        return by_age.sum(1)
    first, last = survey.ages[0] - stock.ages.start, survey.ages[-1] - stock.ages.start
    oldest = by_age[:, last:].sum(1) if survey.has_plus_group else by_age[:, last]
    return np.column_stack([by_age[:, first:last], oldest])
