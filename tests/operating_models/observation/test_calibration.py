from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mse.simulation.preparation import first_replicates
from mse.study.study import load_study
from operating_models.observation.calibration import calibrate, calibrate_projection, index_jumps, zero_notes
from tests import stocks


def with_index(model, name, values=None, **keys):
    indices = {name: model.settings.indices[name].model_copy(update=keys)}
    data = model.data.indices if values is None else {name: replace(model.data.indices[name], values=values)}
    return type(model)(model.settings.model_copy(update={"indices": indices}), replace(model.data, indices=data))


@pytest.fixture
def model(tmp_path):
    return load_study(stocks.write_study(tmp_path)).models["base"].model


def test_an_index_that_stays_flat_as_the_stock_falls_jumps_unless_catchability_is_recent():
    study = load_study(Path(__file__).parents[2] / "cases/index-jump/study.toml")
    future = first_replicates(study, study.models["base"])
    ratios = np.log(future.model.data.indices["cpue"].values[:, None] / future.past.indices[:, 0])
    (jump,) = index_jumps(future.model, future.past.indices)
    assert (jump.years, jump.sd, jump.is_large) == ([2018, 2019, 2020], 0.1, True)
    assert jump.factor == pytest.approx(np.exp(np.median(ratios.mean(0) - ratios[-3:].mean(0))))
    recent = with_index(future.model, "cpue", catchability_years=3)
    scale = calibrate_projection(recent, "cpue", future.past.indices[:, 0]).scale
    np.testing.assert_allclose(scale, np.exp(ratios[-3:].mean(0)))
    assert index_jumps(recent, future.past.indices)[0].factor == pytest.approx(1)


def test_noise_about_the_model_is_no_jump(model):
    assert not index_jumps(model, np.linspace(2.0, 1.05, 20)[:, None, None])[0].is_large


@pytest.mark.parametrize(
    ("zeros", "scale", "words"), [("half_least", 4 * 2 ** (-1 / 20), "counts as half"), ("omit", 4, "is left out")]
)
def test_a_zero_has_its_stated_treatment(model, zeros, scale, words):
    model = with_index(model, "survey", np.r_[np.full(19, 4.0), 0], zeros=zeros)
    assert calibrate(model, "survey", np.ones((20, 1))).scale == pytest.approx(scale)
    assert "survey is 0 in 2020" in zero_notes(model)[0] and words in zero_notes(model)[0]


@pytest.mark.parametrize("key", ["fit_sd", "least_sd"])
def test_an_index_that_the_fit_matches_exactly_still_has_noise_in_the_future(model, key):
    model = with_index(model, "survey", sd=None, **{key: 0.3})
    assert calibrate_projection(model, "survey", stocks.SURVEY[:, None]).sd == 0.3
