"""Fits the catch-at-age model to a block of replicates. Each starts, steps and stops by itself."""

from typing import NamedTuple

import numpy as np

from procedures.age_structured.equations import grow_older, log_survivorship, mean_survival
from procedures.age_structured.model import MEAN_RECRUITMENT, Model, Population, at_rows
from procedures.age_structured.scoring import scoring_step
from procedures.series import ordered_sum

MOST_ITERATIONS = 60
TOLERANCE = 1e-4  # on the fall in the objective that a step promises
LARGEST_STEP = 2.0
MOST_HALVINGS = 20
STARTING_F = 0.2
LARGEST_STARTING_F = 2.0
VALUES_AT_ONCE = 130_000  # ages x years x replicates; more would leave the processor's cache


class Fit(NamedTuple):
    parameters: np.ndarray  # (parameter, replicate), NaN where the fit failed
    iterations: np.ndarray  # (replicate,)
    restarted: np.ndarray  # (replicate,) the warm start failed


def fit(model: Model, previous: np.ndarray) -> Fit:
    """`previous` holds each replicate's last good parameters, with NaN for those that it did not have."""
    count = previous.shape[1]
    parameters, iterations = model.blank(np.nan), np.zeros(count)
    has_index = np.zeros(count, bool)
    for source in model.sources:
        if source.total and source.fleet is None:
            has_index |= source.total.precision.any(0)
    possible = has_index & (model.catch >= 0).all((0, 1)) & (model.catch > 0).any((0, 1))
    is_warm = possible & ~np.isnan(model.split(previous).common[MEAN_RECRUITMENT])

    def attempt(chosen: np.ndarray, warm: bool) -> None:
        if len(rows := np.flatnonzero(chosen)):
            own = model.select(rows)
            start = _completed(own, previous.take(rows, 1)) if warm else _cold_start(own)
            parameters[:, rows], steps = _minimise(own, start)
            iterations[rows] += steps

    with np.errstate():  # which also restores the buffer
        np.setbufsize(128)  # NumPy would copy our short rows into one long buffer, at more than it saves
        attempt(is_warm, warm=True)
        is_cold = possible & np.isnan(parameters[0])
        attempt(is_cold, warm=False)
    return Fit(parameters, iterations, is_warm & is_cold)


def _minimise(model: Model, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    found, iterations = np.full(start.shape, np.nan), np.zeros(start.shape[1])
    parameters, active = start.copy(), np.arange(start.shape[1])
    values = np.full(len(active), np.nan)
    width = max(VALUES_AT_ONCE // model.natural_mortality.size, 40)
    for _ in range(MOST_ITERATIONS):
        iterations[active] += 1
        going = []
        for rows in np.array_split(active, -(-len(active) // width)):
            own, here = model.select(rows), parameters.take(rows, 1)
            population = Population(own, here)
            if iterations[rows[0]] == 1:
                values[rows] = population.objective()
            change, promise = scoring_step(population)
            fraction = np.minimum(LARGEST_STEP / np.abs(change).max(0), 1.0)
            found[:, rows] = np.where(promise < TOLERANCE, here + fraction * change, np.nan)
            trying = np.flatnonzero(promise >= TOLERANCE)
            for _ in range(MOST_HALVINGS):
                if not len(trying):
                    break
                trial = (here + fraction * change).take(trying, 1)
                tried = Population(own.select(trying), trial).objective()
                # To accept any fall at all would let a few fits zigzag.
                is_enough = tried <= values[rows[trying]] - (fraction * promise)[trying] / 2
                going.append(accepted := rows[trying[is_enough]])
                parameters[:, accepted], values[accepted] = trial[:, is_enough], tried[is_enough]
                trying, fraction = trying[~is_enough], fraction / 2
        if not sum(map(len, going)):
            break
        active = np.concatenate(going)
    return found, iterations


def _cold_start(model: Model) -> np.ndarray:
    """The curves at their priors, and the equilibrium at F = 0.2 that gives the mean catch."""
    start = model.blank(np.nan)
    log_f, log_recruits, log_first_ages, common = model.split(start)
    for place, mean, _ in set(model.priors()) - set(model.catchability_priors):
        common[place] = mean
    mean_catch = ordered_sum(model.catch.swapaxes(0, 1)) / model.catch.shape[1]
    fleet_f = STARTING_F * np.maximum(mean_catch / ordered_sum(mean_catch), 1e-6)
    log_f[:] = np.log(fleet_f)[:, None]
    f_at_age = [f * each[:, 0] for f, each in zip(fleet_f, _fleet_selectivity(model, common), strict=True)]
    z = sum(f_at_age, model.natural_mortality[:, 0])
    per_recruit = log_survivorship(z)
    caught = sum(f * weight[:, 0] for f, weight in zip(f_at_age, model.catch_weight, strict=True))
    mu = np.log(ordered_sum(mean_catch) / ordered_sum(caught * mean_survival(z) * np.exp(per_recruit)))
    common[MEAN_RECRUITMENT], log_recruits[:], log_first_ages[:] = mu, mu, mu + per_recruit[1:]
    return _completed(model, start)


def _completed(model: Model, start: np.ndarray) -> np.ndarray:
    """Fills in what a start lacks: ln R = mu, the F that takes the catch, and q from the mean log residual."""
    log_f, log_recruits, log_first_ages, common = model.split(start)
    np.copyto(log_recruits, common[MEAN_RECRUITMENT], where=np.isnan(log_recruits))
    log_f[model.catch == 0] = 0
    if np.isnan(log_f).any():
        selectivity = _fleet_selectivity(model, common)
        numbers = np.exp(np.concatenate([log_recruits[:1], log_first_ages]))
        for year in range(len(log_recruits)):
            numbers[0], catch = np.exp(log_recruits[year]), model.catch[:, year]
            selected = [at_rows(each, np.array([year]))[:, 0] for each in selectivity]
            is_new = np.isnan(log_f[:, year])
            f = np.where(is_new | (catch == 0), 0.0, np.exp(log_f[:, year]))
            for _ in range(4 if is_new.any() else 0):  # near enough for a start
                alive = numbers * mean_survival(_mortality(model, year, f, selected))
                weights = model.catch_weight[:, :, year]
                exposed = np.stack([ordered_sum(s * w * alive) for s, w in zip(selected, weights, strict=True)])
                f = np.where(is_new, np.minimum(catch / exposed, LARGEST_STARTING_F), f)
                log_f[:, year] = np.where(is_new, np.log(f), log_f[:, year])
            numbers = grow_older(numbers * np.exp(-_mortality(model, year, f, selected)), 0.0)
    if (is_new := np.isnan(common)).any():
        common[is_new] = 0
        population = Population(model, start)
        for source in model.sources:
            if (total := source.total) and total.catchability is not None:
                residuals = population.residuals(total, population.caught(source))[0]
                mean = ordered_sum(residuals) / np.maximum((total.precision > 0).sum(0), 1)
                common[total.catchability] += np.where(is_new[total.catchability], mean, 0.0)
    return start


def _fleet_selectivity(model: Model, common: np.ndarray) -> list[np.ndarray]:
    return [model.curves[curve].at(model.ages, common)[0] for curve in model.fleet_curves]


def _mortality(model: Model, year: int, fleet_f: np.ndarray, selectivity: list[np.ndarray]) -> np.ndarray:
    return sum((f * each for f, each in zip(fleet_f, selectivity, strict=True)), model.natural_mortality[:, year])
