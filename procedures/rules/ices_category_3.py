"""ICES rules for stocks with an index and no assessment: two over three, rfb, rb and chr."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from procedures.advice import Advice, Event
from procedures.conventions import Parameter, Settings, describe, fixed_or_observed
from procedures.errors import SettingError
from procedures.life_history import AsymptoticLength, Lengths
from procedures.observations import Available, Observations
from procedures.rules.effort import Multiplies, scaled_effort, sets_what_it_multiplies
from procedures.rules.index_based import IndexName
from procedures.series import Composition, Series, in_years, ratio

LengthAtCapture = Annotated[float | None, Parameter("Lc, in place of its estimate", at_least=0)]
Trigger = Annotated[float | None, Parameter("Itrigger, in place of 1.4 times the lowest index", above=0)]
Multiplier = Annotated[float, Parameter("m, the precautionary multiplier", above=0)]
Rise = Annotated[float, Parameter("the stability clause's largest rise", at_least=0)]
Fall = Annotated[float, Parameter("the stability clause's largest fall", at_least=0, at_most=1)]
Values = dict[str, np.ndarray]

TRIGGER_OVER_LOWEST_INDEX = 1.4
YEARS_POOLED_FOR_LC = 5
_SOURCE = "The R package cat3advice 0.1.1, which follows the ICES guidelines."
_R = "r = mean I(T-1..T) / mean I(T-4..T-2), or 0 where both are 0\n"
_B = "b = min(1, I(T)/Itrigger),  Itrigger = 1.4 * lowest I above 0, frozen at the first decision\n"
_F = (
    "f = Lmean/Lref,  Lref = 0.75 Lc + 0.25 Linf;  Lc and Lref are frozen at the first decision\n"
    "Lc = lower edge of the first bin with half the modal numbers, pooled over five years\n"
    "Lmean = mean length from Lc up, at bin midpoints\n"
)
_A = "With no earlier advice, A = mean C(T-2..T)"
_CLAUSE = "TAC = raw, held within [(1 - stability_fall) A, (1 + stability_rise) A] where b = 1\n" + _A


def _previous_advice(seen: Observations) -> np.ndarray:
    return seen.last_tac if seen.has_earlier_advice else seen.catch.mean(3)


def _trend(index: Series) -> np.ndarray:
    """r. A survey that still catches nothing gives 0, and one that catches again after three zeros gives no r."""
    recent, earlier = index.mean(2), index.mean(3, end=index.last_year - 2)
    return np.where((recent == 0) & (earlier == 0), 0.0, ratio(recent, earlier))


def _trigger(seen: Observations, index: Series, stated: float | None) -> Values:
    """A trigger of zero would switch the safeguard off for good, so a zero is not the lowest value here."""
    lowest = index.lowest_positive
    return {"trigger": seen.remembered("trigger", lambda: stated or TRIGGER_OVER_LOWEST_INDEX * lowest())}


def _safeguard(level: np.ndarray, held: Values) -> np.ndarray:
    return np.minimum(ratio(level, held["trigger"]), 1.0)


def _first_well_caught_bin(lengths: Composition) -> np.ndarray:
    pooled = lengths.pooled(YEARS_POOLED_FOR_LC)
    mode = pooled.max(axis=1, keepdims=True)
    return np.where(mode[:, 0] > 0, lengths.bins[np.argmax(pooled >= mode / 2, axis=1)], np.nan)


def _reference_lengths(seen: Observations, lengths: Composition, linf: float | str, lc: float | None) -> Values:
    capture = seen.remembered("length_at_capture", lambda: _first_well_caught_bin(lengths) if lc is None else lc)
    # The mean length at F = M, where M/k = 1.5.
    reference = seen.remembered(
        "reference_length", lambda: 0.75 * capture + 0.25 * fixed_or_observed(seen, linf, "asymptotic_length")
    )
    return {"length_at_capture": capture, "reference_length": reference}


def _with_stability_clause(
    raw: np.ndarray, previous: np.ndarray, rise: float, fall: float, terms: Values, held: Values
) -> Advice:
    tac = np.where(terms["b"] < 1, raw, np.clip(raw, (1 - fall) * previous, (1 + rise) * previous))
    trace = {"base": previous, **held, **terms, "raw_advice": raw}
    return Advice(tac, trace=trace, memory=held, events=Event.CHANGE_LIMITED.where(tac != raw))


@describe(
    formula=_R + "TAC = A min(1 + uncertainty_cap, max(1 - uncertainty_cap, r)), times 0.8 with the buffer\n" + _A,
    data="one index, and catch where there is no earlier advice",
    source="ICES method 3.2 of 2012, as in the R package icesAdvice.",
    sets=sets_what_it_multiplies,
)
def two_over_three(
    seen: Observations,
    *,
    index: IndexName = None,
    uncertainty_cap: Annotated[float, Parameter("how far r may be from 1", at_least=0)] = 0.2,
    buffer: Annotated[bool, Parameter("take off a further 20% at every decision")] = False,
    multiplies: Multiplies = None,
) -> Advice:
    """Scales the advice by the last two index values over the three before."""
    previous = seen.last_effort if multiplies == "effort" else _previous_advice(seen)
    r, share = _trend(seen.index(index)), 0.8 if buffer else 1.0
    capped = np.clip(r, 1 - uncertainty_cap, 1 + uncertainty_cap)
    trace, events = {"base": previous, "r": r}, Event.CHANGE_LIMITED.where(capped != r)
    if multiplies == "effort":
        return scaled_effort(seen, capped * share, trace=trace, events=events)
    return Advice(previous * capped * share, trace=trace, events=events)


def _check_multiplier(settings: Settings) -> None:
    if settings["multiplier"] is not None and settings["growth_rate"] is not None:
        raise SettingError("growth_rate", "this only chooses m, which `multiplier` sets", "Keep one of the two")


@describe(
    formula=_R + _F + _B + "m = 0.95 where k < 0.2, and 0.9 where it is higher or unknown\n"
    "raw = A r f b m, with f for year T\n" + _CLAUSE,
    data="one index, a length composition and Linf",
    source=_SOURCE + " It is meant for k < 0.32 and an interval of two years.",
    check=_check_multiplier,
)
def rfb(
    seen: Observations,
    *,
    index: IndexName = None,
    lengths: Lengths = None,
    asymptotic_length: AsymptoticLength = "observed",
    growth_rate: Annotated[
        float | Literal["observed"] | None, Parameter("von Bertalanffy's k", above=0, observed="growth_rate")
    ] = None,
    multiplier: Annotated[float | None, Parameter("m, in place of the value from k", above=0)] = None,
    length_at_capture: LengthAtCapture = None,
    trigger: Trigger = None,
    stability_rise: Rise = 0.2,
    stability_fall: Fall = 0.3,
) -> Advice:
    """Scales the advice by the index's trend, the mean length and a biomass safeguard."""
    series, sample = seen.index(index), seen.length_composition(lengths)
    held = _trigger(seen, series, trigger) | _reference_lengths(seen, sample, asymptotic_length, length_at_capture)

    def multiplier_for_growth() -> np.ndarray | float:
        if growth_rate is None:
            return multiplier or 0.9
        return np.where(fixed_or_observed(seen, growth_rate, "growth_rate") < 0.2, 0.95, 0.9)

    held["m"] = seen.remembered("m", multiplier_for_growth)
    mean_length = sample.mean_length(held["length_at_capture"], years=1).at(sample.last_year)
    previous, r, f = _previous_advice(seen), _trend(series), mean_length / held["reference_length"]
    b = _safeguard(series.at(series.last_year), held)
    terms = {"mean_length": mean_length, "r": r, "f": f, "b": b}
    raw = previous * r * f * b * held["m"]
    return _with_stability_clause(raw, previous, stability_rise, stability_fall, terms, held)


@describe(
    formula=_R + _B + "raw = A r b m\n" + _CLAUSE,
    data="one index, and catch where there is no earlier advice",
    source=_SOURCE + " It is a last resort, meant for an interval of two years: a flat index cuts 30% each time.",
)
def rb(
    seen: Observations,
    *,
    index: IndexName = None,
    multiplier: Multiplier = 0.5,
    trigger: Trigger = None,
    stability_rise: Rise = 0.2,
    stability_fall: Fall = 0.3,
) -> Advice:
    """Scales the advice by the index's trend and a biomass safeguard, with no length data."""
    series = seen.index(index)
    held = _trigger(seen, series, trigger)
    previous, r, b = _previous_advice(seen), _trend(series), _safeguard(series.at(series.last_year), held)
    raw = previous * r * b * multiplier
    return _with_stability_clause(raw, previous, stability_rise, stability_fall, {"r": r, "b": b}, held)


def _lengths_for_harvest_rate(settings: Settings) -> Available:
    if settings["harvest_rate"] is not None:
        return Available()
    observed = ("asymptotic_length",) if settings["asymptotic_length"] == "observed" else ()
    return Available(estimates=observed, length_compositions=(settings["lengths"],))


@describe(
    formula=_F + "h = mean of C/I over the historical years with f >= 1\n" + _B + "raw = I(T) h b m\n" + _CLAUSE,
    data="catch and one index; a length composition and Linf unless harvest_rate is given",
    source=_SOURCE + " It is meant for 0.32 <= k < 0.45 and yearly advice. Where no year has f >= 1, the window "
    "for h is empty and the rule cannot start; give harvest_rate.",
    needs=_lengths_for_harvest_rate,
)
def constant_harvest_rate(
    seen: Observations,
    *,
    index: IndexName = None,
    lengths: Annotated[str | None, Parameter("the length composition; needed if there are several")] = None,
    asymptotic_length: Annotated[
        float | Literal["observed"], Parameter("Linf, in the bins' units", above=0)
    ] = "observed",
    harvest_rate: Annotated[float | None, Parameter("h, in place of its estimate", above=0)] = None,
    index_years: Annotated[int, Parameter("years averaged for I(T)", at_least=1)] = 1,
    multiplier: Multiplier = 0.5,
    length_at_capture: LengthAtCapture = None,
    trigger: Trigger = None,
    stability_rise: Rise = 0.2,
    stability_fall: Fall = 0.3,
) -> Advice:
    """Takes the catch per unit of index of the years when the fish caught were large enough."""
    series = seen.index(index)
    held = _trigger(seen, series, trigger)
    if harvest_rate is None:
        sample = seen.length_composition(lengths)
        held |= _reference_lengths(seen, sample, asymptotic_length, length_at_capture)
        held["h"] = seen.remembered("h", lambda: _sustainable_harvest_rate(seen, series, sample, held))
    level = series.mean(index_years)
    b = _safeguard(level, held)
    raw = level * held.get("h", harvest_rate) * b * multiplier
    terms = {"recent_index": level, "b": b}
    return _with_stability_clause(raw, _previous_advice(seen), stability_rise, stability_fall, terms, held)


def _sustainable_harvest_rate(seen: Observations, index: Series, sample: Composition, held: Values) -> np.ndarray:
    mean_length = sample.mean_length(held["length_at_capture"])
    years = seen.catch.years
    rates = ratio(seen.catch.window(), in_years(index.window(), index.years, years))
    rates[~(in_years(mean_length.window(), mean_length.years, years) >= held["reference_length"])] = np.nan
    return replace(index, years=years, values=rates.T).mean(end=seen.last_historical_year)
