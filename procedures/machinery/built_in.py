"""The names by which a study asks for a built-in rule or estimator. A numbered variant changes defaults."""

from collections.abc import Callable
from functools import partial
from typing import Any

from procedures.catch_only.estimators import dbsra, dcac
from procedures.estimators.catch_at_age import catch_at_age
from procedures.estimators.lbspr import lbspr
from procedures.estimators.shortcut import shortcut
from procedures.estimators.surplus_production import surplus_production
from procedures.rules import mean_length, sizes_and_places
from procedures.rules.constant import average_catch, constant_catch, recent_average_catch
from procedures.rules.effort import current_effort
from procedures.rules.forecast_based import escapement, ices_advice, p_star_path, tier_3
from procedures.rules.harvest_control import forty_ten_catch, forty_ten_f, ices_msy, p_star
from procedures.rules.ices_category_3 import constant_harvest_rate, rb, rfb, two_over_three
from procedures.rules.index_based import index_ratio_effort, index_slope, index_target, index_target_effort
from procedures.rules.spr_based import spr_effort, spr_size_limit
from procedures.rules.target_slope import target_slope

RULES: dict[str, Callable[..., Any]] = {
    "constant_catch": constant_catch,
    "AvC": average_catch,
    "CC1": recent_average_catch,
    "CC2": partial(recent_average_catch, reduction=0.1),
    "CC3": partial(recent_average_catch, reduction=0.2),
    "CC4": partial(recent_average_catch, reduction=0.3),
    "CC5": partial(recent_average_catch, reduction=0.4),
    "target_slope": target_slope,
    "Itarget1": index_target,
    "Itarget2": partial(index_target, target=2.0),
    "Itarget3": partial(index_target, target=2.5),
    "Itarget4": partial(index_target, target=2.5, reduction=0.3),
    "Islope1": index_slope,
    "Islope2": partial(index_slope, reduction=0.3),
    "Islope3": partial(index_slope, reduction=0.4),
    "Islope4": partial(index_slope, reduction=0.4, gain=0.2),
    "two_over_three": two_over_three,
    "rfb": rfb,
    "rb": rb,
    "chr": constant_harvest_rate,
    "p_star": p_star,
    "forty_ten_catch": forty_ten_catch,
    "forty_ten_f": forty_ten_f,
    "ices_msy": ices_msy,
    "ices_advice": ices_advice,
    "escapement": escapement,
    "tier_3": tier_3,
    "p_star_path": p_star_path,
    "Ltarget1": mean_length.length_target,
    "Ltarget2": partial(mean_length.length_target, target=1.1),
    "Ltarget3": partial(mean_length.length_target, target=1.15),
    "Ltarget4": partial(mean_length.length_target, target=1.15, reduction=0.2),
    "L95target": mean_length.maturity_target,
    "LstepCC1": mean_length.length_step,
    "LstepCC2": partial(mean_length.length_step, reduction=0.1),
    "LstepCC3": partial(mean_length.length_step, reduction=0.2),
    "LstepCC4": partial(mean_length.length_step, reduction=0.3),
    "curE": current_effort,
    "curE75": partial(current_effort, effort=0.75),
    "LstepCE1": mean_length.length_step_effort,
    "LstepCE2": partial(mean_length.length_step_effort, step=0.1),
    "LtargetE1": mean_length.length_target_effort,
    "LtargetE4": partial(mean_length.length_target_effort, target=1.15),
    "EtargetLopt": mean_length.optimal_length_effort,
    "ItargetE1": index_target_effort,
    "ItargetE2": partial(index_target_effort, target=2.0),
    "ItargetE3": partial(index_target_effort, target=2.5),
    "ItargetE4": partial(index_target_effort, target=2.5),
    "ITe10": index_ratio_effort,
    "ITe5": partial(index_ratio_effort, largest_step=0.05),
    "LBSPR": spr_effort,
    "LBSPR_MLL": spr_size_limit,
    "matlenlim": sizes_and_places.maturity_limit,
    "matlenlim2": partial(sizes_and_places.maturity_limit, multiplier=1.1),
    "minlenLopt1": sizes_and_places.optimal_length_limit,
    "slotlim": sizes_and_places.slot_limit,
    "MRreal": sizes_and_places.marine_reserve,
    "MRnoreal": partial(sizes_and_places.marine_reserve, moved_effort=0.0),
}

ESTIMATORS: dict[str, Callable[..., Any]] = {
    "catch_at_age": catch_at_age,
    "dbsra": dbsra,
    "dcac": dcac,
    "lbspr": lbspr,
    "shortcut": shortcut,
    "surplus_production": surplus_production,
}
