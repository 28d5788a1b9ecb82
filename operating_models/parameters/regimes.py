"""Regime shifts: the factor by which a study's `changes` multiply each parameter in each year."""

from collections.abc import Sequence

import numpy as np

from operating_models.parameters.model import Model
from operating_models.parameters.vector import DRAW
from operating_models.random_streams import Streams
from operating_models.settings.changes import Change, RandomYear
from operating_models.settings.dotted_keys import walk
from operating_models.settings.life_history import Lorenzen, WeightAtLength

# These set up the history, or the noise, and so have no value in a projected year.
_NOT_YEARLY = (
    "initial.",
    "catch.effort.",
    "depletion",
    "recruitment.sigma",
    "recruitment.autocorrelation",
    "survival_sigma",
    DRAW,
)


def quantities(model: Model) -> dict[str, list[str]]:
    """What a change may name, and the parameters that each name stands for."""
    keys = [key for key in model.layout.keys if not (key.startswith(_NOT_YEARLY) or key.endswith(".reference_f"))]
    forms = [value for _, _, value in walk(model.settings)]
    if not any(isinstance(form, Lorenzen | WeightAtLength) or getattr(form, "by", "") == "length" for form in forms):
        keys = [key for key in keys if not key.startswith(("growth.", "lengths."))]  # they would change nothing
    if model.settings.recruitment.resample_shares:  # the past divides the recruits
        keys = [key for key in keys if not key.endswith(".recruit_share")]
    groups = model.settings.groups.values()
    for shared in ("areas", "growth"):
        if groups and all(getattr(group, shared) for group in groups):
            keys = [key for key in keys if not key.startswith(f"{shared}.")]
    named = {name: [f"multipliers.{name}"] for name in ("recruitment", "natural_mortality", "growth")}
    if "recruitment.steepness" in keys:
        named["steepness"] = ["recruitment.steepness"]
    if model.settings.indices:
        named["catchability"] = [f"indices.{name}.catchability" for name in model.settings.indices]
    return named | {key: [key] for key in keys if key not in named}


def is_random(change: Change) -> bool:
    has_effect = any(factor != 1 for factor in change.factors)
    return has_effect and (change.shape == "markov" or isinstance(change.year, RandomYear))


def factors_by_year(changes: Sequence[Change], years: range, streams: Streams) -> np.ndarray:
    """(year, replicate, change); one replicate stands for all unless a change is random."""
    width = streams.replicates if any(map(is_random, changes)) else 1
    factors = np.ones((len(years), width, len(changes)))
    for number, change in enumerate(changes):
        if any(factor != 1 for factor in change.factors):
            # Changes to different quantities keep their own draws when one of them is removed.
            earlier = sum(other.quantity == change.quantity for other in changes[:number])
            factors[:, :, number] = _course(change, f"change/{change.quantity}/{earlier}", years, streams)
    return factors


def _course(change: Change, name: str, years: range, streams: Streams) -> np.ndarray:
    if isinstance(change.year, RandomYear):
        span = change.year.high - change.year.low + 1
        start = change.year.low + np.floor(span * streams.uniform_once(f"{name}/year"))
    else:
        start = np.array([change.year])
    elapsed = np.array(years)[:, None] - start + 1  # 1 in the first year affected
    if change.shape == "markov":
        return np.array(change.factors)[_regimes(change, elapsed, streams.uniform(name, years))]
    if change.shape == "ramp":
        return 1 + (change.factors[1] - 1) * np.clip(elapsed / (change.duration or 1), 0, 1)
    return np.where((elapsed >= 1) & (elapsed <= (change.duration or np.inf)), change.factors[1], 1.0)


def _regimes(change: Change, elapsed: np.ndarray, chance: np.ndarray) -> np.ndarray:
    thresholds = np.cumsum(np.array(change.transitions), axis=1)[:, :-1]
    regimes = np.zeros(chance.shape, int)
    regime = regimes[0]
    for year in range(len(chance)):
        regime = np.where(elapsed[year] >= 1, (chance[year][:, None] >= thresholds[regime]).sum(1), 0)
        regimes[year] = regime
    return regimes
