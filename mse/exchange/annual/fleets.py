"""A stock's gears as fleets: F over its peak is the selectivity."""

from dataclasses import replace

import numpy as np

from mse.exchange.annual.history import History
from mse.exchange.annual.stock import Gear
from mse.exchange.description import AgeSamples, Catch, Fleet
from operating_models.settings.observations import LARGEST_SAMPLE

_WEIGHTS_DISAGREE = 0.02  # of the whole catch


def as_fleet(gear: Gear, history: History) -> Fleet:
    """Each array has a leading axis of draws, whose length may be 1."""
    assert gear.f is not None
    f = history.past(gear.f, with_next=True)
    peak = f.max((2, 3), keepdims=True)
    selectivity = history.schedule(f / np.where(peak > 0, peak, np.inf), peak > 0)
    selectivity = np.where(selectivity.any((2, 3), keepdims=True), selectivity, selectivity[:, -1:])
    deaths, years = history.deaths(gear.f), len(history.years)
    weight = caught_weight(gear.weight, history)

    def part(share: np.ndarray, weight: np.ndarray) -> Catch:
        biomass = (deaths * (share * weight)[:, :years]).sum((2, 3))
        return Catch(biomass[..., None], (selectivity * share)[:, :, None], weight[:, :, None])

    landed, parts = None, _landed_and_discarded(gear, history, weight, deaths)
    if parts is not None:
        share, landed_weight, weight = parts
        landed = part(share, landed_weight)
    dead = part(np.ones(1), weight)
    if gear.catch is not None:
        dead = replace(dead, biomass=gear.catch[None, history.rows(), None])
    return Fleet(gear.name, peak[:, :years, 0], dead, landed, age_samples=age_samples(gear, history, deaths))


def caught_weight(weight: np.ndarray, history: History, otherwise: np.ndarray | None = None) -> np.ndarray:
    """A schedule. Where no fish of an age were caught, files give a weight of 0 or none."""
    otherwise = history.biology(history.stock.weight) if otherwise is None else otherwise
    given = history.past(weight, with_next=True)
    schedule = history.schedule(given, given > 0)
    is_past = np.arange(schedule.shape[1])[:, None, None] < len(history.years)
    return np.where((schedule > 0) | ((schedule == 0) & is_past), schedule, otherwise)


def _landed_and_discarded(
    gear: Gear, history: History, weight: np.ndarray, deaths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Schedules of the landed share, the weight of landed fish and the weight of all, if any are discarded."""
    years = len(history.years)
    if gear.landed_share is None or not (history.past(gear.landed_share) < 1 - 1e-6).any():
        return None
    share = history.past(gear.landed_share, with_next=True)
    share = 1 - history.schedule(1 - np.clip(share, 0, 1))
    share = np.where(np.isnan(share), 1.0, share)
    landed, discarded = (
        weight if given is None else caught_weight(given, history, weight)
        for given in (gear.landed_weight, gear.discard_weight)
    )
    mixed = share * landed + (1 - share) * discarded
    # The assessment's catch follows from its own weights, which the two parts must therefore add up to.
    is_past = np.arange(mixed.shape[1])[:, None, None] < years
    scale = np.where(is_past & (mixed > 0), weight / np.maximum(mixed, 1e-150), 1.0)
    landed = np.where(is_past & (mixed == 0), weight, landed * scale)
    off = np.sum(deaths * mixed[:, :years]) / max(np.sum(deaths * weight[:, :years]), 1e-150) - 1
    if abs(off) > _WEIGHTS_DISAGREE:
        history.stock.notes.append(
            f"The weights of the landings and discards of {gear.name} give {off:+.0%} more catch than its weights in "
            "the catch. In the history they are scaled to agree."
        )
    return share, landed, np.where(is_past, weight, mixed)


def age_samples(gear: Gear, history: History, fitted: np.ndarray | None = None) -> AgeSamples | None:
    """The years in which every age was observed. `fitted` are the numbers that the source has the gear kill."""
    if gear.observed is None:
        return None
    observed = gear.observed[history.rows()]
    whole = (observed >= 0).all(1) & (observed.sum(1) > 0)
    if not whole.any():
        return None
    samples = AgeSamples(np.array(history.years)[whole], observed[whole])
    if fitted is None:
        return samples
    # The harmonic mean of McAllister and Ianelli's effective sample sizes.
    expected = np.median(fitted.sum(2), axis=0)[whole]
    ours, theirs = (x / np.maximum(x.sum(1, keepdims=True), 1e-150) for x in (expected, samples.numbers))
    inverse = np.mean(((theirs - ours) ** 2).sum(1) / np.maximum((ours * (1 - ours)).sum(1), 1e-12))
    size = int(np.clip(1 / max(inverse, 1 / LARGEST_SAMPLE), 5, LARGEST_SAMPLE))
    # A VPA, or numbers that were computed from the estimates, fit exactly and say nothing of the error.
    return replace(samples, effective_size=size if size < 2000 else None)
