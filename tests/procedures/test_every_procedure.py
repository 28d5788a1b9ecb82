"""Faults that other tools have had, looked for in every built-in procedure."""

import copy

import numpy as np
import pytest

from procedures import Event
from procedures.machinery.catalogue import entries
from tests.procedures.every_procedure import TABLES
from tests.procedures.helpers import Data, decisions

YEARS = 34  # 1991-2024


def varied_data(size=24, seed=1):
    """Stocks fished down and let recover, with gaps that differ between replicates."""
    random = np.random.default_rng(seed)

    def noisy(mean, sd=0.15):
        return mean * np.exp(sd * random.normal(size=(size, YEARS)))

    r, biomass = random.uniform(0.2, 0.5, size), [np.full(size, 1000.0)]
    effort = np.outer(np.interp(range(YEARS), [0, 14, 20, 33], [0.3, 1.7, 0.9, 0.7]), noisy(1, 0.3)[:, 0])
    for rate in effort * r / 2:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / 1000) - rate))
    depletion = np.array(biomass[:-1]).T / 1000
    index = noisy(2 * depletion)
    index[::2, 26], index[::3, 22] = np.nan, np.nan
    means = {"natural_mortality": 0.2, "fmsy_over_m": 0.8, "bmsy_over_k": 0.4, "age_at_maturity": 3}
    means |= {"depletion": depletion, "spawning_biomass": 800 * depletion, "ofl": 150 * depletion}
    means |= {"fmsy": 0.2, "asymptotic_length": 60, "growth_rate": 0.2}
    means |= {"length_at_50_maturity": 30, "length_at_95_maturity": 42}
    bins = np.arange(10.0, 70, 5)
    lengths = 100 * np.exp(-np.square((bins - noisy(35)[..., None]) / 12))
    estimates = {name: noisy(mean, 0.05) for name, mean in means.items()}
    catches = (effort * r / 2).T * 1000 * depletion
    return Data(catches, {"survey": index}, estimates, lengths, bins, first_year=1991)


DATA = varied_data()
READ_NO_DATA = ("constant_catch", "curE", "curE75", "MRreal", "MRnoreal")


def advice_in(made):
    """The TACs and any other controls, (control and decision, replicate)."""
    rows = [each.tac for each in made]
    rows += [values + len(key.fleet) for each in made for key, values in sorted(each.controls.items())]  # tells whose
    return np.nan_to_num(rows)


def tacs(table, data=DATA, **schedule):
    return advice_in(decisions(table, data, 3, interval=2, **schedule))


@pytest.mark.parametrize("name", TABLES)
def test_a_replicate_is_bit_identical_alone_and_in_a_block(name):
    together = decisions(TABLES[name], DATA, 3, interval=2)
    assert np.mean([each.events & Event.FALLBACK == 0 for each in together]) > 0.9
    assert not any(each.errors for each in together)
    for row in (0, 3, 7, 23):
        for block, alone in zip(together, decisions(TABLES[name], DATA.rows([row]), 3, interval=2), strict=True):
            assert (*advice_in([alone])[:, 0], alone.events[0]) == (*advice_in([block])[:, row], block.events[row])


@pytest.mark.parametrize("name", TABLES)
def test_one_replicates_data_change_only_its_own_advice(name):
    other, changed = varied_data(seed=2), copy.deepcopy(DATA)
    changed.catches[3], changed.lengths[3] = other.catches[4], other.lengths[4]
    for kind in ("indices", "estimates"):
        for key, values in getattr(changed, kind).items():
            values[3] = getattr(other, kind)[key][4]
    table = TABLES[name] | ({"largest_step": 1.0} if name.startswith(("ItargetE", "ITe", "LtargetE")) else {})
    moved = (tacs(table) != tacs(table, changed)).any(axis=0)
    assert list(np.flatnonzero(moved)) == ([] if name in READ_NO_DATA else [3])


@pytest.mark.parametrize("name", ["target_slope", "Itarget1", "Islope1", "two_over_three", "rfb", "rb", "chr"])
def test_an_index_that_stops_is_an_empty_window(name):
    data = copy.deepcopy(DATA)
    data.indices["survey"][5, 25:] = np.nan
    result = decisions(TABLES[name], data, 1, last_tac=40)[0]
    assert (result.tac[5], result.events[5]) == (40, Event.FALLBACK | Event.EMPTY_WINDOW)
    assert np.count_nonzero(result.events & Event.FALLBACK) == 1


# Values to try where scaling the default will not do, and what else each needs in order to matter.
OTHER_VALUES = {
    "catch": 60,
    "targets": {"survey": 1.3},
    "index": "other",
    "indices": ["survey", "other"],
    "reduction": 0.15,
    "buffer": True,
    "asymptotic_length": 50,
    "growth_rate": 0.1,
    "multiplier": 0.8,
    "length_at_capture": 20,
    "trigger": 1.5,
    "harvest_rate": 30,
    "index_years": 2,
    "category": 2,
    "sigma": 0.8,
    "natural_mortality": 0.4,
    "btrigger": 0.9,
    "blim": 0.5,
    "relative": False,
    "r_prior": 0.2,
    "quantities": ["depletion", "fmsy", "natural_mortality"],
    "age_at_maturity": 6,
    "depletion": 0.3,
    "depletion_year": 2010,
    "cap_at_msy": True,
    "draws": 5,
    "seed": 2,
    "delta": 0.3,
    "first_year": 2000,
    "last_year": 2010,
    "multiplies": "effort",
    "fleets": ["trawl"],
    "length_at_50_maturity": 22,
    "length_at_95_maturity": 50,
    "convention": "middle",
    "area": "shelf",
}
OWN_VALUES = {name: {"target": 1.3} for name in ("ITe10", "Ltarget1", "LtargetE1")}
OWN_VALUES |= {"EtargetLopt": {"buffer": 0.3, "years": 2}, "minlenLopt1": {"multiplier": 0.9}}
CONTEXT = {
    "index": {"index": "survey"},
    "indices": {"indices": ["survey"]},
    "r_prior_sd": {"r_prior": 0.2},
    "stability_rise": {"multiplier": 1.5},
    "stability_fall": {"multiplier": 0.5},
    "sigma": {"category": "none", "sigma": 0.5},
}
PARAMETERS = [
    pytest.param(entry, parameter, id=f"{entry.name}-{parameter.name}")
    for entry in entries()
    for parameter in entry.parameters
    if entry.kind != "limit" and entry.variant_of is None and parameter.name != "lengths"
    if entry.name in TABLES and (entry.name != "shortcut" or parameter.name == "quantities")
]


@pytest.mark.parametrize(("entry", "parameter"), PARAMETERS)
def test_each_parameter_changes_the_advice(entry, parameter):
    given = OTHER_VALUES | OWN_VALUES.get(entry.name, {})
    value = given[parameter.name] if parameter.name in given else 0.8 * float(parameter.default)
    data = copy.deepcopy(DATA)
    if parameter.name in ("index", "indices"):
        data.indices["other"] = DATA.indices["survey"][::-1]

    def with_settings(settings):
        table = TABLES[entry.name]
        if entry.kind == "rule":
            return tacs(table | settings, data, data_lag=2)
        rule = {"rule": "forty_ten_f"} if entry.name == "shortcut" else {"rule": table.get("rule")}
        rule = {key: name for key, name in rule.items() if name}
        return tacs({"estimator": table["estimator"] | settings, **rule}, data)

    context = CONTEXT.get(parameter.name, {})
    before, after = with_settings(context), with_settings(context | {parameter.name: value})
    assert before.shape != after.shape or not np.allclose(before, after, rtol=1e-6)
