import math

import numpy as np
import pytest

import mse
from mse import InputError, StudyWarning
from mse.exchange.dlmtool.life_history_study import write_study
from mse.files.text import read_toml
from mse.study.study import load_study
from tests.mse.exchange.test_dlmtool import NEWER

LACKING = {
    "maximum_age": "20",
    "length_at_95_maturity": 50,
    "length_at_first_capture": 20,
    "length_at_full_selection": 36,
    "steepness": "0.7",
    "recruitment_sd": 0.5,
}
pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "data.csv").write_text(NEWER, encoding="utf-8")
    return tmp_path / "data.csv"


def test_the_study_has_the_files_values_under_any_overrides(file, tmp_path):
    with pytest.warns(StudyWarning, match="catches were already high"):
        write_study(file, tmp_path, LACKING | {"depletion": 0.3, "growth_rate_cv": 0})
    study = read_toml(tmp_path / "study.toml")
    model = study["operating_models"]["base"]
    assert model["natural_mortality"] == {
        "mean": 0.2,
        "log_sd": pytest.approx(math.sqrt(math.log(1.25)), abs=1e-4),
    }
    assert (model["depletion"]["mean"], model["growth"]["growth_rate"], model["last_age"]) == (0.3, 0.25, 20)
    assert 1 / (1 + math.exp(-model["maturity"]["slope"] * (50 - 40))) == pytest.approx(0.95, abs=1e-4)
    assert model["fleets"]["fishery"]["selectivity"]["inflection_point"] == 28
    assert (study["units"], study["management"]["last_tac"]) == ("tonnes", 18)
    data = load_study(tmp_path / "study.toml").models["base"].model.data
    assert data.catch[:, 0].tolist() == [10.5, 20, 30, 15]
    np.testing.assert_array_equal(data.indices["index_1"].values, [4, 3, np.nan, 1])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({}, "needs 'Maximum age'.*'sigmaR'.*--set maximum_age=VALUE.*--set recruitment_sd=VALUE"),
        (LACKING | {"stepness": 1}, "Did you mean 'steepness'"),
        (LACKING | {"depletion": "0,3"}, "depletion cannot be '0,3'"),
        (LACKING | {"steepness": 1.4}, "data.csv: these values do not make a stock .recruitment.steepness"),
        (LACKING | {"length_at_95_maturity": 30}, r"'Length at 50% maturity' \(40\) is not below"),
    ],
)
def test_what_is_missing_or_wrong_is_named(file, tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        write_study(file, tmp_path, overrides)


@pytest.mark.validation
def test_a_published_file_starts_a_study_that_runs(outside, tmp_path):
    study = mse.new(outside / "dlmtool/Atlantic_mackerel.csv", tmp_path, settings={"recruitment_sd": 0.5})
    mse.run(study, out=tmp_path / "results", replicates=8)
    assert (tmp_path / "results/summary.csv").exists()
