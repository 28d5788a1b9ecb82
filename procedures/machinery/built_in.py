"""The names by which a study asks for a built-in rule or estimator. A numbered variant changes defaults."""

from collections.abc import Callable
from functools import partial
from typing import Any

from procedures.catch_only.estimators import dbsra, dcac
from procedures.estimators.catch_at_age import catch_at_age
from procedures.estimators.shortcut import shortcut
from procedures.estimators.surplus_production import surplus_production
from procedures.rules.constant import average_catch, constant_catch, recent_average_catch
from procedures.rules.forecast_based import escapement, ices_advice, p_star_path, tier_3
from procedures.rules.harvest_control import forty_ten_catch, forty_ten_f, ices_msy, p_star
from procedures.rules.ices_category_3 import constant_harvest_rate, rb, rfb, two_over_three
from procedures.rules.index_based import index_slope, index_target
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
}

ESTIMATORS: dict[str, Callable[..., Any]] = {
    "catch_at_age": catch_at_age,
    "dbsra": dbsra,
    "dcac": dcac,
    "shortcut": shortcut,
    "surplus_production": surplus_production,
}
