"""Age and length compositions in a fit: their groups, predictions and likelihoods."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array
from operating_models.errors import ModelError
from operating_models.observation.sampling import composition_bins, sampled_numbers
from operating_models.parameters.model import Model
from operating_models.population.seasons import Lived
from operating_models.settings.observations import Composition


@dataclass(frozen=True)
class Groups:
    """Runs of bins that the likelihood treats as one. They depend on the data alone."""

    rows: np.ndarray  # (sample,) positions among the model's years
    group_of: np.ndarray  # (sample, bin); -1 for a bin that is left out
    sample: np.ndarray  # (group,)
    observed: np.ndarray  # (group,) proportions, which sum to 1 in each sample


def groups_of(model: Model, name: str) -> Groups:
    settings, bins = model.settings.compositions[name], composition_bins(model, name)
    counts = model.data.in_model_years(model.data.compositions[name])
    low = -np.inf if settings.first_bin is None else settings.first_bin
    high = np.inf if settings.last_bin is None else settings.last_bin
    inside = np.flatnonzero((bins >= low) & (bins <= high))
    if len(inside) < 2:
        raise ModelError(f"compositions.{name}", "first_bin and last_bin leave fewer than two bins", "Widen them")
    pooled = np.clip(np.arange(len(bins)), inside[0], inside[-1])
    used = ~np.isnan(counts) & (settings.pool_tails | (pooled == np.arange(len(bins))))
    counts = np.where(used, counts, 0)
    rows = np.flatnonzero(counts.sum(1) > 0)
    if not len(rows):
        raise ModelError(f"compositions.{name}", "no fish falls in the model's years and bins", "Remove it")

    group_of = np.full((len(rows), len(bins)), -1)
    sample: list[int] = []
    observed: list[float] = []
    for number, row in enumerate(rows):
        shares = np.bincount(pooled, counts[row] / counts[row].sum(), len(bins))
        kept = np.unique(pooled[used[row]])
        local = np.zeros(len(bins), int)
        local[kept] = _join(shares[kept], settings)
        group_of[number, used[row]] = len(observed) + local[pooled[used[row]]]
        totals = np.bincount(local[kept], shares[kept])
        sample += [number] * len(totals)
        observed += list(totals)
    return Groups(rows, group_of, np.array(sample), np.array(observed))


def _join(shares: np.ndarray, settings: Composition) -> np.ndarray:
    """Each bin's group: going up, one closes at the minimum share, and a remainder joins the last."""
    least = max(settings.minimum_share, 1e-300 if settings.likelihood == "adjusted_lognormal" else 0.0)
    groups, closed, share = [], 0, 0.0
    for each in shares:
        groups.append(closed)
        share += each
        if share >= least:
            closed, share = closed + 1, 0.0
    return np.minimum(groups, closed - 1)


def predicted_counts(model: Model, name: str, matrices: Array, numbers: Array, z: Array) -> Array:
    """Relative numbers, (sample, bin), from sampling `matrices` by period, and `numbers` and `z`, (year, class)."""
    rows = groups_of(model, name).rows
    alive = sampled_numbers(model, name, [Lived(numbers[None, rows], jnp.ones(()), z[None, rows])])[0]
    is_period = model.layout.period_of(rows + model.years.start)[:, None] == np.arange(len(matrices))
    return (is_period[:, :, None] * alive[:, None]).reshape(len(rows), -1) @ jnp.concatenate(matrices)


def predicted_proportions(groups: Groups, counts: Array) -> Array:
    """(group,)."""
    totals = jax.ops.segment_sum(counts.ravel(), groups.group_of.ravel(), len(groups.observed))  # drops -1
    return totals / (counts * (groups.group_of >= 0)).sum(1)[groups.sample]


def negative_log_likelihood(settings: Composition, observed: np.ndarray, predicted: Array) -> Array:
    """With o observed and p predicted:

    multinomial          T sum o ln(o / p)
    adjusted lognormal   sum of ln(s / sqrt(o)) + o ln(o / p)^2 / (2 s^2),  s^2 = mean of o ln(o / p)^2
    """
    residuals = np.log(np.where(observed > 0, observed, 1)) - jnp.log(predicted + 1e-300)  # an empty bin adds 0
    if settings.likelihood == "multinomial":
        return settings.weight * settings.sample_size * (observed * residuals).sum()
    variance = (observed * residuals**2).mean()
    return settings.weight * (jnp.log(variance / observed) / 2 + observed * residuals**2 / (2 * variance)).sum()
