import subprocess
import sys
from pathlib import Path

import pytest

from procedures import Available, SettingError, build_procedure, takes_list
from procedures.machinery import catalogue

AVAILABLE = Available(indices=("survey", "cpue"), estimates=("ofl", "depletion"))


def own(seen, gain: "float" = 0.5, weights=(1, 2), cap=3, other: "Unknown" = None):  # noqa: F821
    return gain


def build(table):
    return build_procedure(table, available=AVAILABLE, external={"mine.py:own": own, "nothing": lambda: 1}.get)


SLOPE = {"rule": "Islope1", "index": "survey"}
BUFFER = {"name": "p_star", "category": 1}


@pytest.mark.parametrize(
    ("table", "key", "words"),
    [
        ({}, "rule", "missing"),
        ({"rule": "islope1"}, "rule", "Did you mean 'Islope1'"),
        ({"rule": 3}, "rule", "needs a name"),
        ({"rule": "dbsra"}, "rule", 'estimator = "dbsra"'),
        ({"rule": "nothing"}, "rule", "must take the observations"),
        ({"rule": "constant_catch"}, "catch", "missing"),
        ({"rule": "constant_catch", "catch": -1}, "catch", "at least 0"),
        ({"rule": "constant_catch", "catch": float("nan")}, "catch", "a number"),
        ({"rule": "constant_catch", "catch": True}, "catch", "a number"),
        ({"rule": "Islope1"}, "index", "survey, cpue"),
        (SLOPE | {"index": "cpu"}, "index", "Did you mean 'cpue'"),
        (SLOPE | {"gian": 1}, "gian", "Did you mean 'gain'"),
        (SLOPE | {"years": 3.5}, "years", "whole number"),
        (SLOPE | {"largest_chnage": 0.2}, "largest_chnage", "largest_change"),
        (SLOPE | {"largest_change": 15}, "largest_change", "at most 1"),
        (SLOPE | {"largest_change": 0.2, "largest_increase": 0.1}, "largest_increase", "one of the two"),
        (SLOPE | {"floor": 5, "cap": 4}, "floor", "above the cap"),
        (SLOPE | {"emergency_cut": True}, "emergency_cut", "one thing to watch"),
        (SLOPE | {"emergency_cut": {"signal": "slope", "full": 0.9}}, "emergency_cut", "out of order"),
        (SLOPE | {"estimator": "shortcut"}, "estimator", "no rule uses"),
        ({"rule": "target_slope", "targets": {}}, "targets", "empty"),
        ({"rule": "target_slope", "targets": {"larval": 1}}, "targets", "does not generate"),
        ({"rule": "rfb", "index": "survey"}, "lengths", "no length composition"),
        ({"rule": "chr", "index": "survey", "asymptotic_length": 50}, "", "no length composition"),
        ({"estimator": "dbsra"}, "estimator.natural_mortality", "does not generate"),
        ({"estimator": "surplus_production"}, "estimator", "more than one index"),
        ({"estimator": {"name": "shortcut", "quantities": ["fmsy"]}}, "estimator", "'fmsy'"),
        ({"estimator": {"name": "shortcut", "update": "never"}}, "estimator.update", "once"),
        ({"rule": "forty_ten_f"}, "rule", "needs an estimate"),
        ({"estimator": "shortcut", "rule": "p_star"}, "category", "either category"),
        ({"estimator": "shortcut", "rule": "ices_msy", "btrigger": 9}, "rule", "needs spawning_biomass"),
        ({"estimator": "shortcut", "rule": [BUFFER, "forty_ten_f"]}, "rule[2]", "would discard"),
        ({"estimator": "shortcut", "rule": [BUFFER], "sigma": 1}, "sigma", "inside the table"),
        ({"rule": "mine.py:own", "gain": "high"}, "gain", "a number"),
        ({"rule": "mine.py:own", "cap": 2}, "cap", "key of every procedure"),
    ],
)
def test_bad_tables_are_refused_by_key(table, key, words):
    with pytest.raises(SettingError) as refusal:
        build(table)
    assert refusal.value.key == key
    assert words in str(refusal.value)


def test_the_description_gives_the_settings():
    expected = 'Islope3 (index = "survey", years = 5, gain = 0.4, reduction = 0.4); cap 900'
    assert build(SLOPE | {"rule": "Islope3", "cap": 900}).description == expected


@pytest.mark.parametrize(
    ("table", "path", "expected"),
    [
        ({"rule": ["AvC", "CC1"]}, ("rule",), False),
        ({"rule": [BUFFER]}, ("rule",), True),
        ({"rule": "AvC", "cap": [1, 2]}, ("cap",), False),
        ({"rule": "target_slope", "targets": {"a": [1, 2]}}, ("targets", "a"), False),
        ({"rule": "mine.py:own", "gain": [1, 2]}, ("gain",), False),
        ({"rule": "mine.py:own", "weights": [1, 2]}, ("weights",), True),
        ({"rule": [{"name": "mine.py:own", "weights": [1, 2]}]}, ("rule", 0, "weights"), True),
        ({"estimator": {"name": "shortcut", "quantities": ["fmsy"]}}, ("estimator", "quantities"), True),
        ({"estimator": {"name": "shortcut", "update": ["once"]}}, ("estimator", "update"), False),
    ],
)
def test_which_lists_are_values_and_which_are_grids(table, path, expected):
    assert takes_list(table, path, {"mine.py:own": own}.get) is expected


def test_the_catalogue_page_is_current():
    page = Path(__file__).parents[3] / "docs/reference/catalogue.md"
    assert page.read_text(encoding="utf-8") == catalogue.page(), (
        "python -m procedures.machinery.catalogue > docs/reference/catalogue.md"
    )


def test_every_entry_is_described():
    for entry in catalogue.entries():
        assert entry.summary and entry.formula and entry.data, entry.name
        assert all(parameter.meaning for parameter in entry.parameters), entry.name


def test_the_catalogue_loads_no_heavy_library():
    code = "import sys, procedures.machinery.catalogue as c; c.page(); print({'jax', 'scipy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
