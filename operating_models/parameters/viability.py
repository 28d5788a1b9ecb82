"""Refuses values that are each in range, but together make no stock or no fishery. Arrays end in (case,)."""

import jax
import numpy as np

from operating_models.errors import ModelError
from operating_models.parameters.model import Model
from operating_models.population.structure import Conditions

_LOGISTIC = "Check that point_95 is above inflection_point, in every draw, and in the same units"
_ROUNDING = 1e-4  # of shares that were printed


def _by_season(conditions: Conditions, name: str) -> np.ndarray:
    return np.array([getattr(season, name) for season in conditions.seasons])


def check_conditions(model: Model, conditions: Conditions) -> None:
    _check_curve(model, conditions)
    if not (_by_season(conditions, "natural_mortality") > 0).all():
        raise ModelError("natural_mortality", "it is zero at some age", "Give a positive value at every age")
    if not (np.asarray(conditions.seasons[model.structure.spawning[0]].spawning_weight).max(-2) > 1e-30).all():
        raise ModelError("maturity", "no fish ever matures", _LOGISTIC)
    if not (_by_season(conditions.counting("caught"), "selected_weight").max((0, -2)) > 0).all():
        raise ModelError("fleets", "a fleet's selectivity picks no fish", _LOGISTIC)
    if not (np.asarray(conditions.index_weight)[: len(model.settings.indices)].max(-2) > 0).all():
        raise ModelError("indices", "an index's selectivity picks no fish", _LOGISTIC)
    _check_shares(model, conditions)


def _check_curve(model: Model, conditions: Conditions) -> None:
    recruitment = model.settings.recruitment
    for steepness in (conditions.steepness.min(), conditions.steepness.max()):
        if float(steepness) in recruitment.steepness_range:
            continue
        if recruitment.break_point is not None:
            cause = f"it is {0.2 / steepness:.3g} times the unfished spawning biomass, so the stock dies out unfished"
            raise ModelError("recruitment.break_point", cause, "Check its units, and r0")
        raise ModelError("changes", f"steepness reaches {steepness:.3g}", f"Keep it {recruitment.steepness_range}")
    if recruitment.curve == "survival" and not (np.asarray(conditions.spawners_per_recruit) > 1).all():
        cure = "This curve needs spawning output in offspring, in the same units as the recruits"
        raise ModelError("recruitment.curve", "the unfished stock has fewer offspring than recruits", cure)


def _check_shares(model: Model, conditions: Conditions) -> None:
    """A table, a draw or a regime shift can take a share past 1."""
    sources = np.array([source for source, _ in model.structure.routes])
    for source in set(sources):
        most = _by_season(conditions, "movement")[:, sources == source].sum(1).max()
        if most > 1 + _ROUNDING:
            cause = f"{most:.1%} of some fish leave {list(model.settings.areas)[source]}"
            raise ModelError("movement", cause, "Give shares that add up to 1 at most; the rest stay")
    if model.settings.sex_change and _by_season(conditions, "sex_change").max() > 1 + _ROUNDING:
        raise ModelError("sex_change.share", "it is above 1 at some age", "Give proportions")
    if conditions.recruit_shares is not None and np.isnan(conditions.recruit_shares).any():
        raise ModelError(
            "areas" if model.settings.areas else "groups", "no recruits go anywhere", "Give a recruit_share"
        )
    if model.settings.has_discards:
        dead, landed, discarded = (_by_season(conditions, f"{n}_weight") for n in ("selected", "landed", "discarded"))
        slack = _ROUNDING * dead
        for fleet in np.nonzero((landed < -slack) | (discarded < -slack) | (dead > landed + discarded + slack))[1][:1]:
            key = f"fleets.{list(model.settings.fleets)[fleet]}.discards"
            raise ModelError(key, "its retention, share or mortality is above 1", "Give proportions")


def check_projection(model: Model, conditions: Conditions) -> None:
    """For the cases of the projected years."""
    structure, names = model.structure, list(model.settings.fleets)
    if conditions.relative_f is not None and not (np.asarray(conditions.relative_f).sum((0, 1, 2)) > 0).all():
        cure = "Give each fleet a relative_f, or raise catch.recent_years"
        raise ModelError("catch", "no fleet has any relative F", cure)
    if not structure.by_relative_f:
        picks = _by_season(conditions.counting(structure.tac_counts), "selected_weight").max(-2) > 0
        for season, fleet, _ in np.argwhere((np.asarray(conditions.shares).sum(1) > 0) & ~picks)[:1]:
            when = f" in season {season + 1}" * (len(picks) > 1)
            cause = f"it has a share of the TAC, but takes nothing that the TAC counts{when}"
            cure = 'Set its share to 0, or let it fish with the others by catch.allocation = "relative_f"'
            raise ModelError(f"fleets.{names[fleet]}", cause, cure)
    if conditions.f_weights is not None:
        pattern = conditions.relative_f if structure.by_relative_f else conditions.shares
        if not ((np.asarray(conditions.f_weights) * pattern).sum((0, 1, 2)) > 0).all():
            key = "f_ages" if model.settings.f_ages else "fleets"
            raise ModelError(key, "the fleets catch none of the fish that F is measured on", "Check ages and areas")
    if structure.ages_in_seasons:
        first, *others = map(jax.tree.leaves, conditions.seasons)
        if not all(
            np.allclose(*pair, rtol=1e-6, atol=0) for other in others for pair in zip(first, other, strict=True)
        ):
            cure = f"Give every season the same values from {model.years.stop} on"
            raise ModelError("ages_in_seasons", "the projection's seasons differ, so it has no reference points", cure)
