import gzip
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import xarray

import mse
from mse import InputError
from mse.exchange.choices import Choices
from mse.exchange.imported.bearing import with_whole_draws
from mse.exchange.imported.model_file import write_model
from mse.exchange.stock_synthesis.folders import read_run
from mse.study.model_files import load_model
from operating_models.futures.depletion import values_of_draws
from operating_models.futures.history import replay
from tests.mse.exchange.synthetic_report import YEARS, Printer, Run, line

PRINTED = 5e-5
pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


@cache
def runs():
    """The point estimate, and two others."""
    return Run(), Run(size=1.5, m_factor=1.2), Run(size=0.8, m_factor=0.9)


def put(file, text):
    file.parent.mkdir(exist_ok=True, parents=True)
    file.write_text(text if isinstance(text, str) else "".join(line(row) + "\n" for row in text), encoding="utf-8")


def load(file):
    return load_model(file).model


@pytest.fixture
def mcmc(tmp_path):
    folder, (point, *draws) = tmp_path / "run", runs()
    put(folder / "Report.sso", point.text())
    labels = ["NatM_uniform_Fem_GP_1", "NatM_uniform_Mal_GP_1", "SR_LN(R0)"]
    parameters = [[n, 9.9, [Printer(run).parameters()[label] for label in labels]] for n, run in enumerate(draws, 7)]
    put(folder / "posteriors.sso", [["Iter Objective_function", labels], [6, 9.9, 1.0, 1.0, 1.0], *parameters])
    labels = [f"{name}_{year}" for name in ("SPB", "Recr") for year in YEARS]
    derived = [[n, run.ssb, run.history["born"].sum((1, 2))] for n, run in enumerate(draws, 7)]
    put(folder / "derived_posteriors.sso", [["Iter", labels], *derived[::-1]])
    last = [
        [1, n, 9.9, "N_at_Age", 1, sex + 1, run.history["survivors"][-1, 0, sex]]
        for n, run in enumerate(draws, 7)
        for sex in (0, 1)
    ]
    put(folder / "posterior_vectors.sso", [["Endyr+1= 2016"], *last])
    return folder


def test_mcmc_tables_are_joined_by_iteration(mcmc, tmp_path):
    assessment = read_run(mcmc, Choices())
    draws = assessment.draws
    assert draws.count == 2
    for n, run in enumerate(runs()[1:]):
        np.testing.assert_allclose(draws.schedules["natural_mortality"][n, :-1, 0], [run.m(y) for y in YEARS], PRINTED)
        np.testing.assert_allclose(draws.numbers[n, :-1, 0, :, 0], run.numbers[:, 0, 0, :, 0], rtol=PRINTED)
        np.testing.assert_allclose(draws.numbers[n, 0, ..., 1:], run.numbers[0, 0, ..., 1:], rtol=2e-4)
        np.testing.assert_allclose(draws.numbers[n, -1, ..., 1:], run.history["survivors"][-1, ..., 1:], rtol=PRINTED)
        anchor = draws.parameters["recruitment.spawners_per_recruit.2001"]
        assert draws.parameters["recruitment.r0"][n] * anchor[n] == pytest.approx(run.first_b0, rel=2e-4)
    assert load(write_model(replace(assessment, gives_f=False), tmp_path)).data.draws.count == 2


def test_the_report_alone_is_the_point_estimate_and_says_so(mcmc):
    assessment = read_run(mcmc / "Report.sso", Choices())
    assert assessment.draws is None
    assert any("import the folder" in text for text in assessment.assumptions)


def test_tables_of_another_run_are_refused(mcmc):
    put(
        mcmc / "posteriors.sso", (mcmc / "posteriors.sso").read_text(encoding="utf-8").replace("uniform_Mal", "p_1_Mal")
    )
    with pytest.raises(InputError, match="from another run"):
        read_run(mcmc, Choices())
    (mcmc / "derived_posteriors.sso").unlink()
    with pytest.raises(InputError, match=r"derived_posteriors\.sso is missing"):
        read_run(mcmc, Choices())


@pytest.mark.validation
def test_each_draw_bears_the_catch_and_ends_at_its_own_biomass(mcmc, tmp_path):
    model = load(write_model(with_whole_draws(read_run(mcmc, Choices()), load), tmp_path))
    years = replay(model, values_of_draws(model, np.array([1, 2])))[0].years
    np.testing.assert_allclose(years.spawning_biomass[-1], [run.ssb[-1] for run in runs()[1:]], rtol=PRINTED)
    np.testing.assert_allclose(years.fleet_catch, runs()[0].catch[:, 0, :, None].repeat(2, -1), rtol=PRINTED)


def covariance(errors, correlation):
    rows = [["#V3.30.22.1"], ["active-i active-j all-i all-j Par?-i Par?-j label-i label-j corr"]]
    for n, (label, error) in enumerate(errors.items()):
        rows.append([n + 1, "0 1 1 Par Std", label, "_", error])
        rows += [[n + 1, "1 1 1 Par Par", label, other, correlation] for other in list(errors)[:n]]
    return rows


def test_the_covariance_gives_correlated_draws_within_bounds(tmp_path):
    run = runs()[0]
    put(tmp_path / "Report.sso", run.text().replace("SR_BH_steep 0.7 _ 1 -10 10", "SR_BH_steep 0.7 _ 1 0.3 0.8"))
    put(tmp_path / "covar.sso", covariance({"SR_LN(R0)": 0.2, "SR_BH_steep": 0.1, "SSB_2015": 0.3 * run.ssb[-1]}, 0.8))
    draws = read_run(tmp_path, Choices()).draws
    logs = np.log([draws.parameters["recruitment.r0"] / run.r0, draws.spawning_biomass[:, -1] / run.ssb[-1]])
    assert logs.std(1) == pytest.approx([0.2, 0.3], rel=0.1)  # three standard errors, for 500 draws
    assert logs.mean(1) == pytest.approx([0, 0], abs=0.04)
    assert np.corrcoef(logs)[0, 1] == pytest.approx(0.8, abs=0.05)
    assert draws.parameters["recruitment.steepness"].max() == pytest.approx(0.8)

    put(tmp_path / "covar.sso", covariance({"SR_LN(R0)": 0.0}, 0.0))
    assessment = read_run(tmp_path, Choices())
    assert assessment.draws is None
    assert any("no Hessian" in note for note in assessment.notes)


@pytest.fixture
def grid(tmp_path):
    for name, run in zip(("base", "high M", "low"), runs(), strict=True):
        put(tmp_path / "grid" / name / "Report.sso", run.text())
    put(tmp_path / "grid/weights.csv", "run,weight\nlow,1\nbase,2\nhigh M,5\n")
    return tmp_path / "grid"


def check_draws_are(model, expected):
    data = model.data
    assert data.draws.count == len(expected)
    for draw, run in enumerate(expected, 1):
        np.testing.assert_allclose(data.tables["natural_mortality"].values[0, draw, 0], run.m(2001).ravel(), PRINTED)
        np.testing.assert_allclose(data.recruits[:-1, 0, 0, 0, draw], run.history["born"].sum((1, 2)), rtol=PRINTED)
        assert data.draws.parameters["recruitment.r0"][draw - 1] == run.r0


def test_a_folder_of_runs_is_drawn_by_weight(grid, tmp_path):
    assessment = read_run(grid, Choices())
    assert assessment.source.file.parent.name == "high M"
    model = load(write_model(assessment, tmp_path))
    check_draws_are(model, runs())
    assert model.data.draws.weights / model.data.draws.weights.sum() == pytest.approx([0.25, 0.625, 0.125])
    assert (model.relative_f, model.settings.catch.recent_years) == (None, 2)  # so each has its own


def test_a_report_for_each_mcmc_draw(tmp_path):
    point, *draws = runs()
    put(tmp_path / "run/Report.sso", point.text())
    for n, run in enumerate(draws, 1):
        text = run.text()
        packed = gzip.compress(text[: text.rindex("Dynamic_Bzero")].encode())
        (tmp_path / f"run/Report_mce_000{n}.sso.gz").write_bytes(packed)
    model = load(write_model(read_run(tmp_path / "run", Choices()), tmp_path))
    check_draws_are(model, draws)
    assert model.data.draws.weights is None


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("low,1\nbase,2\n", "'high M' has no weight"),
        ("low,1\nbase,2\nhigh N,1\n", "no run 'high N'"),
        ("low,1\nlow,2\n", "listed twice"),
        ("low,-1\n", "negative"),
        ("low,0\nbase,0\nhigh M,0\n", "every weight is 0"),
    ],
)
def test_bad_weights_are_refused(grid, weights, message):
    put(grid / "weights.csv", "run,weight\n" + weights)
    with pytest.raises(InputError, match=message):
        read_run(grid, Choices())


@pytest.mark.parametrize(
    ("old", "new", "message"), [("Trawl", "Seine", "its fleets"), ("3 # SR_F", "6 # SR_F", "recruitment.curve")]
)
def test_runs_that_are_not_alike_are_refused(grid, tmp_path, old, new, message):
    put(grid / "low/Report.sso", runs()[2].text().replace(old, new))
    with pytest.raises(InputError, match=message) as raised:
        write_model(read_run(grid, Choices()), tmp_path)
    assert raised.value.file == grid / "low/Report.sso"


@pytest.mark.validation
def test_each_replicate_has_one_runs_history(grid, tmp_path):
    (grid / "weights.csv").unlink()
    imported = mse.import_assessment(grid, out=tmp_path / "out")
    model = load(tmp_path / "out/model.toml")
    spawners = replay(model, values_of_draws(model, np.array([1, 2, 3])))[0].years.spawning_biomass
    np.testing.assert_allclose(np.transpose(spawners), [run.ssb for run in runs()], rtol=PRINTED)
    mse.run(imported.study, out=tmp_path / "results", replicates=3)
    with xarray.open_dataset(tmp_path / "results/results.nc") as results:
        first = results["spawning_biomass"].sel(year=2016).values[0, 0]
    expected = [(run.history["survivors"][-1] * run.fecundity(2009)).sum() for run in runs()]
    np.testing.assert_allclose(first, expected, rtol=2e-4)
