"""Worked examples of the rules: what is expected, to the digits that it is given with, and our value."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from procedures import Estimate
from procedures.controls import EFFORT, Key
from procedures.estimators.lbspr import filtered, fit_years
from procedures.estimators.length_structure import GrowthTypeGroups
from tests.procedures.helpers import Data, decision, decisions, manager, series_s


class Example(NamedTuple):
    case: str
    expected: str  # as printed, so that its last digit sets the tolerance
    ours: float

    @property
    def agrees(self):
        return abs(self.ours - float(self.expected)) <= 0.5000001 * 10.0 ** -len(self.expected.partition(".")[2])


def on_series_s():
    def advice(table, **schedule):
        return decision(table, series_s(), **schedule)

    target, slope = advice({"rule": "Itarget1"}), advice({"rule": "Islope1"})
    later_target = decisions({"rule": "Itarget1"}, series_s(1.5, 1.6), 2, interval=2)[1]
    two_three = advice({"rule": "two_over_three"}, last_tac=100)
    yield "AvC", "122.0000", advice({"rule": "AvC"}).tac
    yield "CC1", "76.0000", advice({"rule": "CC1"}).tac
    yield "Itarget1", "37.5509", target.tac
    yield "Itarget1, Iave", "1.28889", target.trace["mean_index"]
    yield "Itarget1, R", "1.02500", target.trace["recent_index"]
    yield "Itarget1 two years on, after indices 1.5 and 1.6", "52.4840", later_target.tac
    yield "Islope1", "63.6495", slope.tac
    yield "Islope1, s", "0.117169", slope.trace["slope"]
    later = manager({"rule": "Islope1"}, series_s(), first_decision_year=2020, last_historical_year=2019)
    later.decide(2020)
    later.adopt(2020, 100)
    yield "Islope1 at a later decision, A = 100", "104.687", later.decide(2021).tac
    yield "two over three, r", "1.41176", two_three.trace["r"]
    yield "two over three, A = 100", "120.0000", two_three.tac
    yield (
        "the same with the buffer",
        "96.0000",
        advice({"rule": "two_over_three", "buffer": True}, last_tac=100).tac,
    )
    names = ("r", "k", "q_survey", "sigma_survey", "msy", "spawning_biomass", "ofl")
    for model, shape, printed in (
        ("Schaefer", 1, ("0.62448", "758.33", "0.0027413", "0.03279", "118.39", "508.73", "158.85")),
        ("Fox", 0, ("0.40107", "831.17", "0.0025006", "0.03377", "122.64", "533.87", "214.12")),
    ):
        fit = advice({"estimator": {"name": "surplus_production", "shape": shape}})
        for name, expected in zip(names, printed, strict=True):
            yield f"{model} fit, {name}", expected, fit.trace[name]


def plaice_data():
    """Western Channel plaice, 2016-2021. The two bins are made up to give the stated mean lengths: 319.2 in
    2021, and above Lref in 2016 and 2019 only. Catches matter in those two years alone.
    """
    long_share = (np.array([350, 319.2, 319.2, 350, 319.2, 319.2]) - 314) / 100
    lengths = np.stack([1 - long_share, long_share], axis=1)[None]
    index = [1.3580, 1.3324, 1.1328, 0.8407, 0.5996, 1.0284]
    catches = [2631, 9999, 9999, 2091, 9999, 9999]
    return Data(catches, {"survey": index}, lengths=lengths, bins=[264, 364], first_year=2016)


def plaice_advice(rule, data=None, last_tac=1742, **settings):
    own = {"rfb": {"growth_rate": 0.1, "asymptotic_length": 585}, "chr": {"asymptotic_length": 585}, "rb": {}}
    timing = {"first_decision_year": 2023, "last_historical_year": 2021, "data_lag": 2}
    return decision({"rule": rule, **own[rule], **settings}, data or plaice_data(), last_tac=last_tac, **timing)


def on_plaice():
    # By hand, rb with the safeguard is 1742 * (0.814 / 1.1019667) * 0.857 * 0.5 = 551.38497.
    for rule, raw, guarded in (
        ("rfb", "1133.5", "971.40"),
        ("chr", "1137.6", "974.90"),
        ("rb", "643.4", "551.385"),
    ):
        advice = plaice_advice(rule, trigger=0.3925)
        yield f"{rule}, raw", raw, advice.trace["raw_advice"]
        yield f"{rule}, advice", "1219.4", advice.tac
        yield f"{rule}, advice with Itrigger = 1.2", guarded, plaice_advice(rule, trigger=1.2).tac
    yield "r", "0.7387", plaice_advice("rfb").trace["r"]
    yield "f", "0.9272", plaice_advice("rfb").trace["f"]
    yield "h", "2212.3", plaice_advice("chr").trace["h"]
    level = Data([0, 0], {"survey": [0.716437 - 0.1, 0.716437 + 0.1]}, first_year=2020)
    tuned = {"harvest_rate": 1395.32, "index_years": 2, "multiplier": 1, "trigger": 0.716437 / 0.690709}
    yield "tuned chr, A = 1056.5", "690", plaice_advice("chr", level, 1056.5, **tuned).tac


def assessed(rule, years_later=0, **estimates):
    """The decision on stated estimates that were made `years_later` years before the usual one."""
    estimates = {"ofl": 1000} | estimates
    data = Data([1] * 10, estimates={name: [value] * 10 for name, value in estimates.items()})
    estimator = {"name": "shortcut", "update": "once", "quantities": [*estimates][1:]}
    return decisions({"estimator": estimator, "rule": rule}, data, 1 + years_later)[-1]


def on_estimates():
    yield "40-10 on F at depletion 0.25, OFL 1000", "500.000", assessed("forty_ten_f", depletion=0.25).tac
    yield "40-10 on catch, the same", "800.000", assessed("forty_ten_catch", depletion=0.25).tac
    ices = assessed({"name": "ices_msy", "btrigger": 200}, fmsy=0.3, spawning_biomass=150)
    yield "ICES rule, F at Fmsy 0.3, Btrigger 200, SSB 150", "0.225000", ices.trace["advised_f"]
    chain = assessed([{"name": "p_star", "category": 1}, {"name": "forty_ten_catch"}], 1, depletion=0.25)
    yield "P* = 0.45, category 1, a = 2: ABC", "934.688", chain.trace["after_p_star"]
    yield "then 40-10 at depletion 0.25: ACL", "747.750", chain.tac
    for age, expected in ((2, "0.874"), (3, "0.865"), (11, "0.803")):
        buffer = assessed({"name": "p_star", "category": 2}, age - 1).trace["buffer"]
        yield f"category 2 buffer, a = {age}", expected, buffer


MEAN_LENGTHS = [52, 51, 49, 47, 45, 44, 44, np.nan, 46, 48, 50, 52]
LIFE_HISTORY = {"asymptotic_length": 80, "natural_mortality": 0.3, "growth_rate": 0.2}
LIFE_HISTORY |= {"length_at_50_maturity": 40, "length_at_95_maturity": 50}


def with_lengths():
    """Series S to 2022, with two bins whose middles are 40 and 60."""
    long_share = (np.array(MEAN_LENGTHS) - 40) / 20
    estimates = {name: [value] * 12 for name, value in LIFE_HISTORY.items()}
    lengths = np.stack([1 - long_share, long_share], axis=1)[None]
    return replace(series_s(1.5, 1.6), lengths=lengths, bins=[30, 50], estimates=estimates)


def on_mean_lengths():
    for rule, *expected in (
        ("Ltarget1", "53.5211", "72.2535"),
        ("L95target", "63.7857", "73.2857"),
        ("LstepCC1", "72.2000", "100.000"),
        ("LstepCE1", "0.760000", "0.800000"),
        ("LtargetE1", "0.680000", "0.760563"),
        ("ItargetE1", "0.680000", "0.680000"),
        ("ITe10", "0.745455", "0.880000"),
        ("EtargetLopt", "0.677250", "0.697500"),
    ):
        deciding = manager({"rule": rule} | ({"target": 1.1} if rule == "ITe10" else {}), with_lengths(), interval=2)
        for year, printed in zip((2021, 2023), expected, strict=True):
            if "E" in rule or rule == "ITe10":
                deciding.adopt_effort(0.8)
            elif year == 2023:
                deciding.adopt(2022, 100)
            made = deciding.decide(year)
            yield f"{rule}, T = {year - 1}", printed, made.controls.get(EFFORT, made.tac)
    for rule, *expected in (
        ("matlenlim", "38.0000", "40.0000"),
        ("matlenlim2", "41.8000", "44.0000"),
        ("minlenLopt1", "38.4000", "42.6667"),
        ("slotlim", "41.8000", "44.0000", "71.0000"),
    ):
        controls = decision({"rule": rule}, with_lengths()).controls
        for kind, printed in zip(("minimum_length", "full_retention_length", "maximum_length"), expected, strict=False):
            yield f"{rule}, {kind}", printed, controls[Key(kind)]


def on_lbspr():
    bins, one = np.arange(0.0, 150, 5), np.ones(1)
    model, truth = GrowthTypeGroups.of(bins, 100 * one, 1.5 * one, 0.1), np.log([[0.5], [0.15], [1.0]])
    yield "SPR at c = 1", "0.271460", model.spr(truth, 1.0, 66 * one, 70 * one)
    yield "SPR at c = 0", "0.232092", model.spr(truth, 0.0, 66 * one, 70 * one)
    yield "SPR at F = 0", "1.000000", model.spr(truth - [[0], [0], [50]], 1.0, 66 * one, 70 * one)
    counts, biology = 1e4 * model.catch_shares(truth, 0.0)[0].T, np.array([[100], [1.5], [66], [70]])
    for convention, *expected in (("middle", "0.2321", "1.000", "50.00"), ("package", "0.26889", "0.99647", "49.595")):
        fitted = fit_years(bins, counts, biology, 0.1, convention)
        for name, printed, ours in zip(("SPR", "F/M", "SL50"), expected, fitted, strict=False):
            yield f"fit to exact shares, `{convention}`: {name}", printed, ours
    level = variance = np.nan * one
    for spr in (0.3, 0.2, 0.25):
        level, variance = filtered(level, variance, spr * one)
    yield "the filter on SPRs of 0.3, 0.2 and 0.25", "0.245138", level

    def stated(seen):
        return Estimate(spr=level)

    deciding = manager({"estimator": "stated", "rule": "LBSPR"}, series_s(), [stated])
    deciding.adopt_effort(0.8)
    yield "then effort, from E = 0.8", "0.770587", deciding.decide(2021).controls[EFFORT]


def examples(group):
    return [Example(case, expected, float(ours[0])) for case, expected, ours in group()]
