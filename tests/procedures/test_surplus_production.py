import numpy as np
import pytest
from scipy.optimize import minimize

from procedures import Event
from procedures.estimators.production_model import ProductionModel, objective
from tests.procedures.helpers import CATCH_S, INDEX_S, Data, decision, series_s
from tests.procedures.test_every_procedure import varied_data


def biomass(r, k, catches, p=1.0):
    path = [k]
    for catch in catches:
        path.append(max(path[-1] + r / p * path[-1] * (1 - (path[-1] / k) ** p) - catch, 1e-9))
    return np.array(path)


def plain_objective(parameters, catches, indices, p=1.0):
    path = biomass(*np.exp(parameters), catches, p)[:-1]
    return sum(np.isfinite(index).sum() * np.log(np.nanstd(np.log(index / path))) for index in indices)


def fit(data, schedule=None, **settings):
    return decision({"estimator": {"name": "surplus_production", **settings}}, data, **schedule or {})


@pytest.mark.parametrize("p", [1.0, 0.3, 2.0])
def test_data_without_noise_give_back_the_parameters(p):
    path = biomass(0.7, 900, CATCH_S, p)
    trace = fit(Data(CATCH_S, {"a": 0.01 * path[:-1]}), shape=p).trace
    found = [trace[name][0] for name in ("r", "k", "q_a", "ofl", "msy")]
    msy = 0.7 * 900 * (1 + p) ** (-1 / p - 1)
    assert found == pytest.approx([0.7, 900, 0.01, 0.7 / (1 + p) * path[-1], msy], rel=1e-5)


def test_fits_of_two_indices_with_a_prior_match_a_library_optimiser():
    data = varied_data(6)
    data.indices["other"] = 40 * data.estimates["depletion"]
    trace = fit(data, indices=["survey", "other"], r_prior=0.3, r_prior_sd=0.2).trace
    for row in range(6):

        def penalised(x, row=row):
            indices = [index[row, :30] for index in data.indices.values()]
            return plain_objective(x, data.catches[row, :30], indices) + (x[0] - np.log(0.3)) ** 2 / 0.08

        grid = np.log([(r, k) for r in np.geomspace(0.1, 1, 15) for k in np.geomspace(500, 2000, 60)])
        best = minimize(penalised, min(grid, key=penalised), method="Nelder-Mead", tol=1e-7, options={"maxiter": 5000})
        assert [trace["r"][row], trace["k"][row]] == pytest.approx(np.exp(best.x), rel=1e-5)


@pytest.mark.parametrize("p", [1.0, 0.4])
def test_the_gradient_matches_finite_differences(p):
    model = ProductionModel(np.array([CATCH_S], dtype=float).T, (np.log([INDEX_S]).T,), p, 1.0, None)
    point = np.log([0.6, 800])

    def plain(x):
        return plain_objective(x, CATCH_S, [np.array(INDEX_S)], p)

    expected = [
        plain(point),
        *((plain(point + step) - plain(point - step)) / 2e-6 for step in 1e-6 * np.eye(2)),
    ]
    assert objective(model, point[:, None])[:3, 0] == pytest.approx(expected, rel=1e-5)


def test_biomass_steps_across_the_lag_with_the_agreed_catch():
    trace = fit(series_s(), {"first_decision_year": 2022, "data_lag": 2, "agreed_catches": {2021: 300}}).trace
    assert trace["spawning_biomass"] == pytest.approx(biomass(0.62448, 758.33, [*CATCH_S, 300])[-1], rel=1e-4)


@pytest.mark.parametrize(
    "data",
    [
        Data(CATCH_S, {"a": [np.nan] * 7 + [1, 2, 1]}),
        Data(CATCH_S, {"a": np.linspace(1, 3, 10)}),
        Data([*CATCH_S[:4], np.nan, *CATCH_S[5:]], {"a": INDEX_S}),
        Data([0] * 10, {"a": INDEX_S}),
    ],
    ids=["too few values", "ends on a bound", "a gap in the catch", "no catch"],
)
def test_a_failed_fit_is_an_event(data):
    result = fit(data, {"last_tac": 55})
    assert (result.tac, result.events) == (55, Event.FALLBACK | Event.ESTIMATION_FAILED)
