"""Files that a release wrote must open, whole, in every later one. Never regenerate a numbered folder."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.files.netcdf import FORMAT_VERSION
from mse.study.documents import document

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, document.FORMAT_VERSION + 1))
def test_an_old_study_and_model_are_valid(version):
    assert "slope_nocap" in mse.check(HERE / str(version) / "study.toml")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_old_results_give_the_statistics_that_were_stored_with_them(tmp_path, version):
    folder = shutil.copytree(HERE / str(version) / "stored", tmp_path / "stored")
    stored = pd.read_csv(folder / "summary.csv")
    with mse.report(folder) as results:
        assert results.dataset.trace.notnull().any()
    columns = ["operating_model", "procedure", "statistic", "value", "standard_error"]
    pd.testing.assert_frame_equal(pd.read_csv(folder / "summary.csv")[columns], stored[columns])
