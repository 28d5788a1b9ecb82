"""A survey at age as one index: in the loop, in advice and in a fit."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import mse
from mse.errors import InputError
from mse.files.csv_writer import write_csv
from mse.simulation.simulated_data import SimulatedData
from mse.study.model_files.loading import load_model
from mse.study.study import load_study
from operating_models.fitting.objective import objective_terms
from operating_models.fitting.outcome import starting_point
from operating_models.futures.history import replay
from operating_models.futures.projection import Projection
from tests import stocks
from tests.stocks import DETERMINISTIC, MORTALITY, SELECTIVITY

YEARS = range(stocks.FIRST_YEAR, stocks.LAST_YEAR + 1)
SURVEY = {"data": "at_age.csv", "ages": [2, 4], "timing": 0.5}
VALUES = np.exp(
    np.random.default_rng(0).normal(size=(20, 1)) * 0.3 + np.random.default_rng(1).normal(size=(20, 3)) * 0.3
)


def write_survey(folder, values=VALUES, years=YEARS, name="at_age.csv"):
    rows = [(year, age, value) for year, row in zip(years, values, strict=True) for age, value in enumerate(row, 2)]
    write_csv(folder / name, ["year", "age", "value"], rows)


def alive_at_mid_year(numbers, f):
    """(year, age), of the first replicate."""
    return np.asarray(numbers)[..., 0] * np.exp(-0.5 * (MORTALITY + np.asarray(f)[:, :, 0] * SELECTIVITY))


def projected(folder, survey, replicates):
    write_survey(folder)
    stock = DETERMINISTIC | {"indices": {"ibts": survey}}
    projection = Projection(stocks.monitoring(folder, stock, replicates=replicates))
    for _ in projection.future.years:
        projection.advance(np.full(replicates, 100.0))
    future = alive_at_mid_year(*([getattr(y, name) for y in projection.years] for name in ("numbers", "fleet_f")))
    return (
        SimulatedData(projection),
        alive_at_mid_year(projection.future.past.numbers, projection.future.past.fleet_f),
        future,
    )


def test_each_age_takes_its_catchability_noise_and_correlation_from_the_real_data(tmp_path):
    seen, past, future = projected(tmp_path, SURVEY, 1000)
    at_age, ratios = seen.age_composition("ibts", 2032), np.log(VALUES / past[:, 1:4])
    assert at_age.bins.tolist() == [2, 3, 4]
    np.testing.assert_allclose(at_age.counts[0, :20], VALUES)
    np.testing.assert_allclose(seen.index("ibts", 2032).values, at_age.counts.sum(2))
    errors, pairs = np.log(at_age.counts[:, 20:] / future[:, 1:4]).reshape(-1, 3), np.triu_indices(3, 1)
    np.testing.assert_allclose(errors.mean(0), ratios.mean(0), atol=0.02)
    np.testing.assert_allclose(errors.std(0), ratios.std(0), rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(errors.T)[pairs], np.corrcoef(ratios.T)[pairs].mean(), atol=0.03)


def test_a_survey_with_no_data_has_its_given_catchability_plus_group_and_sds(tmp_path):
    keys = {"ages": [2, 4], "timing": 0.5, "plus_group": True, "catchability": 3, "selectivity": "trawl"}
    seen, _, future = projected(tmp_path, keys | {"sd_by_age": [0, 0.5, 0]}, 2)
    counts, selected = seen.age_composition("ibts", 2032).counts[0, 20:], 3 * future * SELECTIVITY
    np.testing.assert_allclose(counts[:, [0, 2]], np.c_[selected[:, 1], selected[:, 3:].sum(1)])
    assert 0.2 < np.log(counts[:, 1] / selected[:, 2]).std() < 1


def test_the_likelihood_is_the_sum_over_ages_with_gaps_left_out(tmp_path):
    values = np.where(np.arange(60).reshape(20, 3) == 7, np.nan, VALUES)
    write_survey(tmp_path, values)
    model = load_study(stocks.write_study(tmp_path, {"indices": {"ibts": SURVEY}})).models["base"].model
    years = replay(model, model.central_values[:, None])[0].years
    ratios = np.log(values / alive_at_mid_year(years.numbers, years.fleet_f)[:, 1:4])
    expected = (np.isfinite(ratios).sum(0) * (np.log(np.nanstd(ratios, axis=0)) + 0.5)).sum()
    assert float(objective_terms(model, starting_point(model))["index ibts"]) == pytest.approx(expected)


def test_advice_reads_a_newer_year_at_age(tmp_path):
    write_survey(tmp_path)
    write_survey(tmp_path, [[1.5, 2.0, 4.0]], [2021], "new.csv")
    code = "def rule(seen):\n    return seen.age_composition().counts[:, -1, 0] + 10 * seen.index('ibts').window(1)[0]"
    study = stocks.write_study(
        tmp_path, {"indices": {"ibts": SURVEY}}, code=code, procedures={"own": {"rule": "rules.py:rule"}}
    )
    write_csv(tmp_path / "newer.csv", ["year", "catch"], [(2021, 100)])
    advice = mse.advise(
        study, procedure="own", year=2022, indices={"ibts": tmp_path / "new.csv"}, catch=tmp_path / "newer.csv"
    )
    assert advice.tac == pytest.approx(1.5 + 75)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ages": [4, 2]}, "the first and the last"),
        ({"ages": [0, 4]}, "the model has no age 0"),
        ({"ages": [2, 5]}, "has every age from 2 to 5"),
        ({"ages": [2, 3], "plus_group": True}, "age 4 is past the plus group"),
        ({"sd_by_age": [0.1, 0.2]}, "2 values for 3 ages"),
        ({"data": "survey.csv"}, "age"),
    ],
)
def test_a_survey_that_does_not_suit_the_model_is_refused(tmp_path, keys, message):
    write_survey(tmp_path)
    with pytest.raises(InputError, match=message):
        load_study(stocks.write_study(tmp_path, {"indices": {"ibts": SURVEY | keys}}))


def write_cod(source, folder):
    """A model file from the Lowestoft files of North Sea cod, 1963-2014."""

    def table(name):
        return pd.DataFrame(np.loadtxt(source / f"{name}.dat", skiprows=5)[:52], range(1963, 2015), range(1, 7))

    def save(name, values):
        values.rename_axis(index="year", columns="age").stack().rename("value").to_csv(folder / f"{name}.csv")
        return {"data": f"{name}.csv"}

    (table("cn") * table("cw")).sum(axis=1).rename_axis("year").rename("catch").to_csv(folder / "catch.csv")
    lines, indices = (source / "survey.dat").read_text("utf-8").splitlines(), {}
    for name, first, row, count, timing in (("Q1", 1983, 6, 32, 0.125), ("Q3", 1992, 43, 23, 0.625)):
        values = pd.DataFrame(np.loadtxt(lines[row : row + count]), range(first, first + count)).iloc[:, 1:]
        indices[name] = save(name, values) | {"ages": [1, values.shape[1]], "timing": timing}
    model = {
        "last_age": 6,
        "f_ages": [2, 4],
        "natural_mortality": save("m", table("nm")),
        "weight": save("weight", table("sw")),
        "maturity": save("maturity", table("mo")),
        "recruitment": {"r0": {"start": 1e6}, "steepness": 0.9, "sigma": 0.7},
        "initial": {"estimate_to_age": 6},
        "catch": {"data": "catch.csv"},
        "fleets": {"all": {"selectivity": {"estimate_to_age": 4}, "weight": save("catch_weight", table("cw"))}},
        "indices": indices,
        "compositions": {"catch": save("ages", table("cn")) | {"source": "all", "by": "age"}},
    }
    (folder / "model.toml").write_text(tomli_w.dumps(model), "utf-8")
    return folder / "model.toml"


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_north_sea_cod_converges_by_default(outside, tmp_path):
    file = write_cod(outside / "lowestoft/north_sea_cod", tmp_path)
    result = mse.fit(file, tmp_path / "fit")
    assert result.converged
    assert len(load_model(file).model.index_rows) == 2 + 5 + 4
    f, series = result.tables["f_at_age"], result.tables["time_series"]
    np.testing.assert_allclose(f[f.age.between(2, 4)].groupby("year").f.mean(), series.fishing_mortality)
