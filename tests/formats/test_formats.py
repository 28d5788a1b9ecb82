"""Files that a release wrote must open, whole, in every later one. Never regenerate a numbered folder."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.files.netcdf import FORMAT_VERSION
from mse.study.documents import document

HERE = Path(__file__).parent
LATER = ["1-areas", "1-assessments", "1-controls"]  # keys and variables that format 1 gained after its first release


@pytest.mark.parametrize("version", range(1, document.FORMAT_VERSION + 1))
def test_an_old_study_and_model_are_valid(version):
    assert "slope_nocap" in mse.check(HERE / str(version) / "study.toml")


@pytest.mark.parametrize("name", LATER)
def test_a_later_study_is_valid(name):
    procedures = pd.read_csv(HERE / name / "stored" / "summary.csv")["procedure"].unique()
    checked = mse.check(HERE / name / "study.toml")
    assert [procedure for procedure in procedures if procedure not in checked] == []


@pytest.mark.parametrize("version", [*range(1, FORMAT_VERSION + 1), *LATER])
def test_old_results_give_the_statistics_that_were_stored_with_them(tmp_path, version):
    folder = shutil.copytree(HERE / str(version) / "stored", tmp_path / "stored")
    stored = pd.read_csv(folder / "summary.csv")
    assessed = [pd.read_csv(file) for file in folder.glob("assessments.csv")]
    with mse.report(folder) as results:
        assert results.dataset.trace.notnull().any()
    columns = ["operating_model", "procedure", "statistic", "value", "standard_error"]
    pd.testing.assert_frame_equal(pd.read_csv(folder / "summary.csv")[columns], stored[columns])
    for table in assessed:
        pd.testing.assert_frame_equal(pd.read_csv(folder / "assessments.csv")[table.columns], table)
