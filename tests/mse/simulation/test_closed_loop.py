import json

import numpy as np
import pytest

import mse
from procedures import Event
from tests import plain_loop, stocks
from tests.stocks import FEEDBACK, constant, simulated

RULES = """
import json
import numpy as np
from mse import Advice

def spy(seen, *, log):
    series = [seen.catch, seen.index("survey"), seen.estimate("depletion"), seen.age_composition()]
    with open(log, "a") as file:
        values = [seen.index().values[0].tolist(), seen.catch.values[0].tolist(), series[2].values[0, -1]]
        print(json.dumps([seen.year, [each.last_year for each in series], *values]), file=file)
    return 100.0

def dice(seen):
    np.random.random(5)
    return 100 * np.exp(0.3 * seen.normal("dice"))

def invalid(seen):
    return np.select([seen.replicates == n for n in range(3)], [np.nan, np.inf, -1.0], 80.0)

def follow(seen, *, fails_in=-1):
    if fails_in in seen.replicates and seen.year == 2025:
        raise ZeroDivisionError("bad luck")
    return seen.last_tac * (1 + seen.index("survey").log_slope(years=5))

def count(seen):
    decisions = seen.memory.get("decisions", 0) + 1
    return Advice(10 * decisions, trace={"a/b": decisions}, memory={"decisions": decisions})
"""


def own(name, **parameters):
    return {"rule": f"rules.py:{name}", **parameters}


def test_the_compiled_loop_agrees_with_a_plain_one_on_five_fleets(tmp_path):
    study = plain_loop.five_fleet_study(tmp_path, replicates=30, last_year=2050)
    with mse.run(study, tmp_path / "out") as results:
        for name, expected in plain_loop.run(30, 30).items():
            np.testing.assert_allclose(results.dataset[name][0, 0], expected, rtol=1e-8)
        shares = results.dataset.fleet_catch / results.dataset.catch.rename(replicate="detailed_replicate")
        np.testing.assert_allclose(shares[0, 0].transpose(..., "fleet") / plain_loop.SHARES, 1, rtol=1e-8)
        assert results.dataset.tac.std("replicate").min() > 0


@pytest.mark.optimised
def test_seeds_share_no_replicate_and_more_replicates_keep_the_first(tmp_path):
    first, other, more = (simulated(tmp_path, seed=seed, replicates=n) for seed, n in ((1, 50), (2, 50), (1, 1100)))
    assert not np.isin(first.recruitment, other.recruitment).any()
    assert first.equals(more.isel(replicate=slice(50)))
    assert len(np.unique(more.recruitment[:, 0])) == 1100


def test_a_procedure_is_the_same_alone_before_and_after_one_that_draws_random_numbers(tmp_path):
    a, b = {"a": FEEDBACK}, {"b": own("dice")}
    alone = simulated(tmp_path, procedures=a)
    for procedures in (a | b, b | a):
        together = simulated(tmp_path, procedures=procedures, code=RULES)
        assert together.sel(procedure="a").equals(alone)
        assert len(np.unique(together.tac.sel(procedure="b"))) == 20 * 12


def spied(folder, last_year=2032, **management):
    log = folder / "log"
    log.unlink(missing_ok=True)
    stock = {"estimates": {"depletion": {"sd": 0.2}}, "compositions": {"ages": {"source": "trawl", "by": "age"}}}
    study = {"management": management, "procedures": {"spy": own("spy", log=str(log))}, "last_year": last_year}
    simulated(folder, stock | {"catch_error": {"sd": 0.1}}, code=RULES, **study)
    return {year: rest for year, *rest in map(json.loads, log.read_text().splitlines())}


@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize("interval", [1, 2, 3])
def test_every_series_ends_at_the_lag_in_every_decision(tmp_path, lag, interval):
    seen = spied(tmp_path, data_lag=lag, interval=interval)
    assert list(seen) == list(range(2021, 2033, interval))
    for year, (last_years, index, catch, depletion) in seen.items():
        assert last_years == [year - lag] * 4
        assert index[:20] == stocks.SURVEY[: year - lag - 2000].tolist()
        assert catch[:20] == stocks.CATCH[: year - lag - 2000].tolist()
        assert np.isfinite([index[-1], catch[-1], depletion]).all()


def test_errors_do_not_depend_on_the_interval_the_horizon_or_the_lag(tmp_path):
    base = spied(tmp_path, 2040)
    assert spied(tmp_path, 2050, interval=3)[2039] == base[2039]
    assert spied(tmp_path, 2040, data_lag=3)[2040] == base[2038]


def test_agreed_catches_are_taken_exactly_and_only_later_ones_have_error(tmp_path):
    stock = {"implementation_error": {"bias": 1.2, "sd": 0.1}}
    management = {"agreed_catches": {"2021": 91.5, "2022": 0}, "interval": 3}
    results = simulated(tmp_path, stock, management=management, procedures={"c": constant(50)}, replicates=1000)
    assert (results.catch[:, :2] == [91.5, 0]).all()
    assert (results.tac[:, 2:] == 50).all()
    assert results.catch[:, 2:].mean() == pytest.approx(60, rel=0.005)
    assert np.log(results.catch[:, 2:]).std() == pytest.approx(0.1, rel=0.03)


def test_a_tac_is_taken_or_a_shortfall_is_recorded(tmp_path):
    results = simulated(tmp_path, procedures={"c": constant([0, 150, 400, 3e6])}, last_year=2120)
    short = (results.events & Event.SHORTFALL.value).values > 0
    np.testing.assert_allclose(results.catch.values[~short], results.tac.values[~short], rtol=1e-8)
    assert (results.catch.values[short] < results.tac.values[short]).all()
    assert (results.fishing_mortality.values[short] == 3).all()
    assert short[3].all()
    assert not short[0].any()
    assert results.spawning_biomass.min() < 1e-12
    for name in ("spawning_biomass", "recruitment", "catch", "fishing_mortality"):
        assert (np.isfinite(results[name]) & (results[name] >= 0)).all()


@pytest.mark.parametrize(("fallback", "tac"), [("last_tac", 100), ("zero", 0), (33, 33)])
def test_invalid_advice_takes_the_fallback_and_is_counted(tmp_path, fallback, tac):
    study = stocks.write_study(
        tmp_path, code=RULES, procedures={"p": own("invalid")}, management={"fallback": fallback}
    )
    with mse.run(study, tmp_path / "out") as results:
        assert ([tac, tac, tac, 80] == results.dataset.tac[0, 0, :4, :].T).all()
        counted = results.summary[results.summary.statistic.str.contains("invalid_advice")]
        assert counted["count"].tolist() == [3 * 12]


def test_an_exception_in_one_replicate_leaves_the_others_identical(tmp_path):
    results = simulated(tmp_path, code=RULES, procedures={"p": own("follow", fails_in=[-1, 3])})
    sound, hurt = results.tac.values
    np.testing.assert_array_equal(np.delete(hurt, 3, 0), np.delete(sound, 3, 0))
    assert hurt[3, 4] == hurt[3, 3] != sound[3, 4]
    assert np.argwhere(results.events.values & Event.PROCEDURE_ERROR).tolist() == [[1, 3, 4]]
    assert "ZeroDivisionError: bad luck" in results.attrs["notes"]


def test_memory_and_traces_of_a_users_function(tmp_path):
    study = stocks.write_study(tmp_path, code=RULES, procedures={"p": own("count", cap=35)}, management={"interval": 3})
    with mse.run(study, tmp_path / "out") as results:
        assert results.dataset.tac[0, 0, 0].values.tolist() == np.repeat([10, 20, 30, 35], 3).tolist()
        traced = results.dataset.trace.sel(traced_value="a/b")[0, 0, 0].dropna("year")
        assert dict(zip(traced.year.values, traced.values, strict=True)) == {2021: 1, 2024: 2, 2027: 3, 2030: 4}


def test_adding_100_to_every_year_changes_only_the_labels(tmp_path):
    stock = {"recruitment": {"r0": "remove"}, "depletion": {"low": 0.3, "high": 0.5}, "catch_error": {"sd": 0.1}}
    now, later = (simulated(tmp_path, stock, shift=shift) for shift in (0, 100))
    assert later.assign_coords(year=later.year - 100).equals(now)


def test_limits_combine_with_a_perfect_information_policy(tmp_path):
    results = simulated(tmp_path, procedures={"p": {"rule": "true_f", "f": 1.0, "largest_change": 0.1, "cap": 125}})
    np.testing.assert_allclose(results.tac[:, :3], np.tile([110, 121, 125], (20, 1)))


def test_the_reference_yield_is_the_best_late_catch_at_a_constant_f(tmp_path):
    policies = {"f": {"rule": "true_f", "f": np.arange(0.1, 0.9, 0.02).round(2).tolist()}}
    results = simulated(tmp_path, procedures=policies, statistics=["Yield"])
    best = results.catch[..., -5:].mean("year").max("procedure")
    assert (results.reference_yield >= best * (1 - 1e-7)).all()
    np.testing.assert_allclose(results.reference_yield, best, rtol=1e-3)


@pytest.mark.parametrize(("management", "previous"), [({}, 100), ({"data_lag": 5}, 110), ({"last_tac": 70}, 70)])
def test_the_stored_previous_tac_is_the_one_that_the_first_decision_changed(tmp_path, management, previous):
    rising = {"rule": "constant_catch", "catch": 500, "largest_change": 0.1}
    results = stocks.simulated(tmp_path, procedures={"p": rising}, management=management)
    assert (results.previous_tac == previous).all()
    assert results.tac.values[:, 0] == pytest.approx(1.1 * previous)
