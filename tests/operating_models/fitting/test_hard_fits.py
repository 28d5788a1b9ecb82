"""Stocks on which a plain search fails."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.simulation.stored_fits import cached_fit
from mse.study.model_files.loading import load_model
from operating_models.fitting.optimiser import evaluator
from operating_models.fitting.outcome import starting_point
from tests.validation import hard_fits

CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_a_heavily_fished_stock_converges_by_default_and_enters_a_study(tmp_path):
    folder = shutil.copytree(CASES / "fit-heavily-fished", tmp_path / "case")
    (folder / "study.toml").write_text(
        'last_year = 2023\nreplicates = 2\noperating_models.cod.model = "model.toml"\n'
        'procedures.none = { rule = "constant_catch", catch = 0 }',
        "utf-8",
    )
    with mse.run(folder / "study.toml", tmp_path / "out") as results:  # which refuses a fit that did not converge
        spawners = results.dataset.history_spawning_biomass[0, 0].values
        catch = results.dataset.history_catch[0, 0].values
        assert "each year's F was estimated" in results.dataset.attrs["notes"]
    errors = np.log(spawners / pd.read_csv(folder / "truth.csv").iloc[:, 1])
    assert np.sqrt(np.mean(errors**2)) < 0.1  # half of the survey's sd
    np.testing.assert_allclose(catch, pd.read_csv(folder / "catch.csv")["catch"], rtol=0.01)


def test_an_sd_that_would_vanish_is_held_up_and_named(tmp_path, command):
    outcome = command("fit", CASES / "index-sd-collapse/model.toml", "--out", tmp_path)
    said = " ".join((outcome.out + outcome.err).split())
    assert "The fit converged" in said and "match the index recruits exactly" in said
    assert "indices.recruits.fit_sd" in said and "`sd` sets only the future's noise" in said
    assert pd.read_csv(tmp_path / "quantities.csv").set_index("name").value["index_sd[recruits]"] == 0.1


def test_fit_sd_is_the_same_as_a_column_of_cvs(tmp_path):
    folder = shutil.copytree(CASES / "index-sd-collapse", tmp_path / "case")
    table = pd.read_csv(folder / "indices.csv")[["year", "recruits"]].rename(columns={"recruits": "value"})
    table.assign(cv=0.3).to_csv(folder / "cv.csv", index=False)
    for name, keys in (("fixed", "fit_sd = 0.3"), ("column", 'data = "cv.csv"\nlikelihood = "lognormal"')):
        (folder / f"{name}.toml").write_text(f'extends = "model.toml"\n[indices.recruits]\n{keys}', "utf-8")
    fixed, column = load_model(folder / "fixed.toml"), load_model(folder / "column.toml").model
    fit = cached_fit(fixed)
    assert not fit.faults(fixed.model) + fit.notes(fixed.model)
    assert evaluator(column)(fit.estimate)[0] == pytest.approx(fit.objective)
    assert fit.objective < evaluator(column)(starting_point(column))[0]


@pytest.mark.validation
def test_varied_stocks_converge_by_default_and_none_at_a_wrong_optimum():
    assert np.mean([each.converged for each in hard_fits.trials()]) >= 0.95
    assert not hard_fits.wrong(hard_fits.trials())
