import numpy as np
import pytest

from procedures import Event, SettingError
from procedures.catch_only import estimators, trajectory
from tests.procedures.catch_only import reference
from tests.procedures.helpers import Data, decisions

CANARY = reference.catches("CNRY")  # 1916-2008
EXACT = {"natural_mortality_sd": 0, "fmsy_over_m_sd": 0, "bmsy_over_k_sd": 0, "draws": 1}
DBSRA = {"name": "dbsra", "natural_mortality": 0.08, "age_at_maturity": 8, "depletion_sd": 0} | EXACT
DCAC = {"name": "dcac", "natural_mortality": 0.1, "delta_sd": 0} | EXACT
UMSY = 0.064 / 0.144 * (1 - np.exp(-0.144))


def decide(estimator, data, year, count=1, **schedule):
    return decisions(
        {"estimator": estimator},
        data,
        count,
        (estimators.dbsra, estimators.dcac),
        first_decision_year=year,
        last_historical_year=year - schedule.get("data_lag", 1),
        **schedule,
    )


def noisy(replicates):
    random = np.random.default_rng(3)
    means = {"natural_mortality": 0.1, "depletion": 0.3, "age_at_maturity": 7}
    estimates = {name: mean * random.lognormal(0, 0.2, (replicates, 40)) for name, mean in means.items()}
    return Data(random.lognormal(5, 0.5, (replicates, 40)), estimates=estimates, first_year=1981)


def test_dbsra_steps_from_the_depletion_year_across_the_lag():
    data = Data([*CANARY, 900], estimates={"depletion": [0.9] * 93 + [0.4]}, first_year=1916)
    [decision] = decide(DBSRA, data, 2011, data_lag=2, agreed_catches={2010: 3000})
    biomass = reference.trajectory([*CANARY, 900, 3000], 70147.1, 8, 0.08, 0.8, 0.4)
    assert decision.trace["k"][0] == pytest.approx(70147.1, rel=1e-5)
    assert decision.tac[0] == pytest.approx(UMSY * biomass[-1], rel=1e-5)
    assert decision.trace["depletion"][0] == pytest.approx(biomass[-1] / biomass[0], rel=1e-5)


def test_a_depletion_year_holds_k_while_later_catches_count():
    data = Data([*CANARY, 0, 0, 0, 0], first_year=1916)
    fixed = DBSRA | {"depletion": 0.2, "depletion_multiplier": 2, "depletion_year": 2009}
    results = decide(fixed, data, 2010, 3)
    assert [each.trace["k"][0] for each in results] == pytest.approx([70147.1] * 3, rel=1e-5)
    assert results[0].tac < results[1].tac < results[2].tac
    assert decide(fixed | {"cap_at_msy": True}, data, 2010)[0].tac[0] == pytest.approx(1672.46, rel=1e-5)


def test_dcac_by_hand():
    data = Data([0, 0] + [100] * 10, estimates={"depletion": [1] * 7 + [0.84] * 4 + [0.68]}, first_year=2009)
    assert decide(DCAC, data, 2021)[0].tac[0] == pytest.approx(1000 / (10 + 10))
    assert decide(DCAC | {"first_year": 2016}, data, 2021)[0].tac[0] == pytest.approx(500 / (5 + 5))
    assert decide(DCAC | {"delta": -0.16, "last_year": 2019}, data, 2021)[0].tac[0] == pytest.approx(900 / 4)


@pytest.mark.parametrize("name", ["dbsra", "dcac"])
def test_a_replicate_is_bit_identical_alone_and_among_many(name):
    data = noisy(60)
    [together] = decide({"name": name}, data, 2021)
    assert not together.events.any()
    for row in (0, 17, 59):
        assert decide({"name": name}, data.rows(slice(row, row + 1)), 2021)[0].tac[0] == together.tac[row]


@pytest.mark.parametrize("name", ["dbsra", "dcac"])
def test_a_missing_input_fails_only_its_own_replicate(name):
    data = noisy(4)
    data.catches[1, 5] = data.estimates["depletion"][2, -1] = np.nan
    [decision] = decide({"name": name, "percentile": 25}, data, 2021)
    assert (decision.events & Event.ESTIMATION_FAILED > 0).tolist() == [False, True, True, False]
    assert (decision.tac[[0, 3]] < decide({"name": name}, data, 2021)[0].tac[[0, 3]]).all()


def test_a_growing_series_is_not_compiled_again():
    decide({"name": "dbsra", "draws": 5}, noisy(3), 2010)
    compiled = trajectory._final_and_lowest._cache_size()
    decide({"name": "dbsra", "draws": 7}, noisy(2), 2011, 5)
    assert trajectory._final_and_lowest._cache_size() == compiled


def test_a_year_outside_the_data_is_refused():
    with pytest.raises(SettingError, match="from 1982 to 2020"):
        decide({"name": "dbsra", "depletion_year": 2025}, noisy(1), 2021)
