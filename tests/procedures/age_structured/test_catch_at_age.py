import copy
from dataclasses import replace

import numpy as np
import pytest

from procedures import Event, SettingError, build_procedure, takes_list
from procedures.age_structured import fitting
from procedures.age_structured.model import Curve
from procedures.estimators.catch_at_age import mohns_rho
from tests.procedures.age_structured.stocks import W_DATA, W, biology, plain_fit, simulated
from tests.procedures.helpers import Data, decision, decisions, manager

AT_THE_END = {"first_decision_year": 2031, "last_historical_year": 2030}


def table(ages=8, **settings):
    return {"estimator": {"name": "catch_at_age", **biology(ages), **settings}}


def assess(data, schedule=None, **settings):
    result = decision(table(**settings), data, **AT_THE_END | (schedule or {}))
    assert not result.errors
    return result


@pytest.mark.parametrize(("tolerance", "agreement"), [(1e-12, 1e-4), (fitting.TOLERANCE, 1e-3)])
def test_the_worked_fit(tolerance, agreement, monkeypatch):
    monkeypatch.setattr(fitting, "TOLERANCE", tolerance)
    result = decision({"estimator": {"name": "catch_at_age", **W, "index_sd": 0.2}}, W_DATA)
    found = [result.trace[name][0] for name in ("objective", "assessed_spawning_biomass", "assessed_f")]
    found += list(result.estimate.forecast.stock.survivors[0, 1:])
    assert found == pytest.approx([5.07316, 250.50, 1.0660, 242.74, 133.10, 49.920], rel=agreement)


def test_two_fleets_with_a_dome_a_closure_and_gaps_match_a_library_optimiser():
    data = simulated(1, fleets=2, domed=True)[0]
    data.fleets["fleet1"][0, 10:12], data.ages["fleet1"][0, 10:12] = 0, np.nan
    data.indices["old"][0, ::2], data.ages["old"][0, :15] = np.nan, np.nan
    trace = assess(data, selectivity={"fleet0": "domed"}).trace
    value, spawners = plain_fit(data, 0, domed=["fleet0"])
    assert trace["objective"][0] == pytest.approx(value, abs=1e-4)
    assert trace["assessed_spawning_biomass"][0] == pytest.approx(spawners, rel=1e-3)


@pytest.mark.parametrize("pool_tails", [False, True])
def test_samples_of_some_ages_match_a_library_optimiser(pool_tails, monkeypatch):
    data = simulated(1, years=15)[0]
    samples = tuple(replace(each, ages=(2, 6), pool_tails=pool_tails) for each in data.available.age_samples)
    monkeypatch.setattr(Data, "available", replace(data.available, age_samples=samples))
    trace = assess(data).trace
    found = trace["objective"][0], trace["assessed_spawning_biomass"][0]
    assert found == pytest.approx(plain_fit(data, 0, sample_ages=(2, 6), pool_tails=pool_tails), rel=1e-3)


@pytest.mark.parametrize("fleets", ["pooled", {"both": ["fleet0", "fleet1"]}, ["fleet1", "fleet0"]])
def test_exact_data_give_back_the_stock_with_fleets_apart_and_nearly_so_pooled(fleets):
    data, truth = simulated(3, fleets=2, noise=0)
    result = assess(data, fleets=fleets, sample_size=1e4, index_sd=0.01, catch_sd=0.005)
    tolerance = 0.002 if isinstance(fleets, list) else 0.1
    assert result.trace["assessed_spawning_biomass"] == pytest.approx(truth[:, -1], rel=tolerance)


def test_a_prior_on_q_is_for_the_peak_of_a_dome():
    """The survey's curve is a product of two limbs that peaks well below 1, and its q at the peak is 0.001."""
    data, truth = simulated(2, noise=0, domed_survey=True)
    prior = {"catchability_prior": {"old": 0.001}, "catchability_sd": 0.001}
    result = assess(data, selectivity={"old": "domed"}, sample_size=1e4, **prior)
    assert result.trace["assessed_spawning_biomass"] == pytest.approx(truth[:, -1], rel=0.02)


def test_a_scaled_curve_peaks_near_1_and_has_the_derivatives_of_its_values():
    curve, ages = Curve((3.0, 6.0), is_scaled=True), np.arange(1.0, 26)
    common = np.random.default_rng(1).uniform([2, -1.5, 4, -1.5], [12, 1, 25, 1], (50, 4)).T
    values, slopes = curve.at(ages, common)
    assert values.max(0) == pytest.approx(1, abs=0.01)
    for place, step in enumerate(1e-6 * np.eye(4)[:, :, None]):
        above, below = (np.log(curve.at(ages, common + side * step)[0]) for side in (1, -1))
        assert slopes[place] == pytest.approx((above - below) / 2e-6, abs=1e-5)


def test_a_warm_fit_is_the_cold_one_in_fewer_steps():
    data = simulated(20)[0]
    warm, cold = decisions(table(), data, 3, first_decision_year=2029)[-1].trace, assess(data).trace
    assert warm["assessed_spawning_biomass"] == pytest.approx(cold["assessed_spawning_biomass"], rel=1e-3)
    assert warm["iterations"].mean() < 0.7 * cold["iterations"].mean()
    assert not warm["restarted"].any()


def test_a_replicate_is_bit_identical_in_any_company(monkeypatch):
    data = simulated(45, years=15, fleets=2)[0]
    data.indices["old"][3, :12], data.ages["young"][7], data.fleets["fleet1"][7, -2] = np.nan, np.nan, 0
    rule = table(selectivity="domed", spawning_time=0.3, f_ages=[2, 5]) | {"rule": "tier_3"}
    monkeypatch.setattr(fitting, "VALUES_AT_ONCE", 1)
    together = decisions(rule, data, 2, first_decision_year=2030, data_lag=2)[-1]
    assert not together.events.any()
    for rows in ([3], [7], [44, 7, 0]):
        apart = decisions(rule, data.rows(rows), 2, first_decision_year=2030, data_lag=2)[-1]
        for name, values in apart.trace.items():
            np.testing.assert_array_equal(values, together.trace[name][rows], name)


def test_a_failed_fit_is_an_event_and_the_next_starts_from_the_last_good_one(monkeypatch):
    data = simulated(2)[0]
    deciding = manager(table(), data, first_decision_year=2029)
    first = deciding.decide(2029)
    with monkeypatch.context() as patch:
        patch.setattr(fitting, "MOST_ITERATIONS", 1)
        failed = deciding.decide(2030)
    assert (failed.events == Event.FALLBACK | Event.ESTIMATION_FAILED).all()
    assert failed.trace["restarted"].all()
    assert list(failed.tac) == list(first.tac)
    again, cold = deciding.decide(2031), assess(data)
    assert again.tac == pytest.approx(cold.tac, rel=1e-3)
    assert (again.trace["iterations"] < cold.trace["iterations"]).all()


def test_no_index_and_an_absurd_f_fail_only_their_own_replicates():
    data = simulated(3)[0]
    data.indices["young"][0], data.indices["old"][0] = np.nan, np.nan
    for index in data.indices.values():
        index[1, -1] *= 1e-3
    result = assess(data, index_sd=0.05)
    assert list(result.events) == [Event.FALLBACK | Event.ESTIMATION_FAILED] * 2 + [0]


def test_the_fit_starts_with_the_record_of_catches():
    data = simulated(2, years=12)[0]
    stated = assess(data, first_year=2022)
    data.catches[:, :3] = np.nan
    assert list(assess(data).tac) == list(stated.tac)


def test_an_index_of_zero_counts_as_half_the_lowest():
    zero = simulated(1)[0]
    half = copy.deepcopy(zero)
    zero.indices["old"][0, -1], half.indices["old"][0, -1] = 0, half.indices["old"][0, :-1].min() / 2
    assert assess(zero).tac == assess(half).tac


def test_mohns_rho_is_the_same_from_earlier_decisions_as_from_refits():
    assert mohns_rho(np.array([[110, 126, 99]]), np.array([[100, 105, 110]])) == pytest.approx(0.0667, abs=5e-5)
    data = simulated(3)[0]
    yearly = decisions(table(), data, 6, first_decision_year=2026)
    peels = np.transpose([each.trace["assessed_spawning_biomass"] for each in yearly[:5]])
    expected = (peels / yearly[5].estimate.forecast.stock.spawning_biomass.values[:, -6:-1] - 1).mean(1)
    assert np.isnan(yearly[4].trace["mohns_rho"]).all()
    assert yearly[5].trace["mohns_rho"] == pytest.approx(expected)
    assert assess(data, {"last_year": 2031}).trace["mohns_rho"] == pytest.approx(expected, abs=1e-3)


def test_a_survey_after_the_last_catch_estimates_those_years_recruits():
    data = simulated(3, noise=0)[0]
    exact = {"sample_size": 1e4, "index_sd": 0.01, "catch_sd": 0.005}
    known = assess(data, **exact).estimate.forecast
    for row in range(3):
        lagged = {"data_lag": 2, "agreed_catches": {2030: data.catches[row, -1]}, "last_historical_year": 2029}
        surveyed = assess(data.rows([row]), lagged | {"lags": {"young": 1}}, **exact).estimate.forecast
        assert surveyed.stock.year == 2029
        assert surveyed.numbers[0, 1:] == pytest.approx(known.numbers[row, 1:], rel=0.01)


@pytest.mark.parametrize(
    "change",
    [
        {"natural_mortality": {"1990": [0.2] * 8, "2020": [0.3] * 8}},
        {"spawning_time": 0.5},
        {"catch_weight": {"fleet0": 1}},
        {"index_weight": {"young": 1}},
        {"index_timing": {"old": 0}},
        {"indices": ["old"]},
        {"first_year": 2025},
        {"selectivity": "domed"},
        {"selectivity": {"old": "fleet0"}},
        {"selectivity": {"old": "maturity", "young": [1, 1, 1, 0, 0, 0, 0, 0]}},
        {"inflection_prior": 6},
        {"catch_sd": 0.3},
        {"index_sd": {"old": 0.1}},
        {"sample_size": {"young": 10}},
        {"recruitment_sd": 0.3},
        {"first_year_f": 0.5},
        {"catchability_prior": {"old": 0.002}},
        {"recruitment_years": 3},
        {"omitted_years": 0},
        {"f_proxy": "F30"},
        biology(6),
    ],
    ids=lambda change: next(iter(change)),
)
def test_each_setting_changes_the_advice(change):
    data = simulated(1, years=12)[0]
    changed = assess(data, **change)
    assert not changed.events.any()
    assert changed.tac != pytest.approx(assess(data).tac, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"weight": "none"}, "weight: the assessment has no value"),
        ({"maturity": [0, 1]}, "maturity: this has 2 values, for 8 ages"),
        ({"weight": {"early": [1, 2]}}, "are not years"),
        ({"indices": []}, "no index of abundance"),
        ({"indices": ["yuong"]}, "Did you mean 'young'"),
        ({"fleets": ["fleet0"]}, "needs the whole catch"),
        ({"selectivity": {"old": "dome"}}, "Did you mean 'domed'"),
        ({"selectivity": {"old": "young", "young": "old"}}, "in a circle"),
        ({"selectivity": {"old": "logistic"}}, "the index 'old' has no age sample"),
        ({"index_sd": {"fleet0": 0.1}}, "no index 'fleet0'"),
        ({"f_ages": [2, 9]}, "within 1-8"),
        ({"f_proxy": "Fmax"}, "not a known F"),
        ({"update": "once"}, "at every decision"),
    ],
)
def test_bad_settings_are_refused_before_the_run(change, words):
    data = simulated(1, years=3, fleets=2)[0]
    del data.ages["old"]
    with pytest.raises(SettingError, match=words):
        build_procedure(table(**{"selectivity": {"old": "all"}} | change), available=data.available, external={}.get)


def test_values_by_age_are_not_a_grid():
    paths = [("weight",), ("weight", "1990"), ("selectivity", "old"), ("catch_weight", "fleet0", "1990")]
    assert all(takes_list(table(), ("estimator", *path), {}.get) for path in paths)
    assert not takes_list(table(), ("estimator", "index_sd", "old"), {}.get)
