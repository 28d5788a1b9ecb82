"""A table for every built-in rule and estimator, for the tests that must hold for them all."""

from procedures.machinery.built_in import ESTIMATORS, RULES

_SHORTCUT = {"name": "shortcut", "quantities": ["depletion", "spawning_biomass", "fmsy", "natural_mortality"]}
_RULE_SETTINGS = {
    "constant_catch": {"catch": 50},
    "target_slope": {"targets": {"survey": 1.0}},
    "p_star": {"estimator": _SHORTCUT, "category": 1},
    "forty_ten_catch": {"estimator": _SHORTCUT},
    "forty_ten_f": {"estimator": _SHORTCUT},
    "ices_msy": {"estimator": _SHORTCUT, "btrigger": 0.6, "relative": True},
    **{name: {"target": 1.0} for name in ("ITe5", "ITe10")},
    **{name: {"estimator": {"name": "lbspr"}} for name in ("LBSPR", "LBSPR_MLL")},
}
_ESTIMATOR_SETTINGS = {"dbsra": {"draws": 8}, "dcac": {"draws": 8}}

# These need data by age, and tests/procedures/age_structured holds them to the same tests.
BY_AGE = ("catch_at_age", "ices_advice", "escapement", "tier_3", "p_star_path")

TABLES = {name: {"rule": name, **_RULE_SETTINGS.get(name, {})} for name in RULES} | {
    name: {"estimator": {"name": name, **_ESTIMATOR_SETTINGS.get(name, {})}} for name in ESTIMATORS
}
TABLES = {name: table for name, table in TABLES.items() if name not in BY_AGE}
TABLES["lbspr"] = TABLES["LBSPR"]  # it gives no OFL, so it needs a rule
TABLES["limited"] = TABLES["target_slope"] | {"largest_change": 0.05, "emergency_cut": True, "reopen": 5}
TABLES["chain"] = {
    "estimator": _SHORTCUT | {"update": "once"},
    "rule": [{"name": "p_star", "category": 2}, {"name": "forty_ten_catch"}],
    "largest_change": 0.2,
}
