"""`mse fit` on a small stock whose truth is known."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import tomli_w

import mse
from mse.simulation import stored_fits as cache
from mse.study.model_files import load_model
from operating_models.fitting.checks import mohns_rho
from operating_models.fitting.optimiser import evaluator
from operating_models.fitting.outcome import Fit, starting_point
from operating_models.fitting.posterior import Posterior
from operating_models.fitting.quantities import point_values
from tests import stocks
from tests.validation import self_test


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    return self_test.write_model(tmp_path_factory.mktemp("known"), seed=0)


@pytest.fixture(scope="module")
def fitted(known):
    out = known[0].with_name("out")
    options = {"mcmc": True, "chains": 2, "draws": 500, "jitter": 2, "retrospective": 1, "profile": "recruitment.r0"}
    return mse.fit(known[0], out, **options), out


def test_the_fit_finds_the_truth_and_writes_the_fixed_outputs(known, fitted):
    result, out = fitted
    assert (result.converged, result.warnings) == (True, [])
    quantities, series = pd.read_csv(out / "quantities.csv").set_index("name"), pd.read_csv(out / "time_series.csv")
    assert {"objective", "msy", "bmsy", "fmsy"} <= set(quantities.index)
    assert abs(quantities.value["msy"] - self_test.MSY) < 2 * quantities.standard_error["msy"]
    assert (abs(series.spawning_biomass - known[1]) < 3 * series.spawning_biomass_standard_error).all()
    assert list(quantities.index[quantities.standard_error.isna()][-2:]) == ["catchability[survey]", "index_sd[survey]"]
    assert {"year", "total_biomass", "recruitment"} <= set(series)
    assert "The fit converged" in (out / "report.html").read_text("utf-8")


def test_the_tables_at_age_give_back_the_catches_and_the_spawning_biomass(known, fitted):
    numbers, f, selectivity = (
        pd.read_csv(fitted[1] / f"{name}_at_age.csv").pivot(index="year", columns="age", values=name).to_numpy()
        for name in ("numbers", "f", "selectivity")
    )
    z, series = f + stocks.MORTALITY, fitted[0].tables["time_series"]
    catch = (numbers * f / z * (1 - np.exp(-z))) @ stocks.WEIGHT
    np.testing.assert_allclose(catch, pd.read_csv(known[0].with_name("catch.csv"))["catch"])
    np.testing.assert_allclose(numbers @ (stocks.WEIGHT * stocks.MATURITY), series.spawning_biomass)
    np.testing.assert_allclose(f, selectivity * series.fishing_mortality.to_numpy()[:, None])


def test_the_report_and_the_short_form_use_words(fitted):
    page = (fitted[1] / "report.html").read_text("utf-8")
    assert "Fmsy, with the biology of 2020" in page and "Fmsy, with the biology of 2020" in repr(fitted[0])
    assert "Selectivity inflection point of trawl" in page and "final_depletion" not in page
    assert list(fitted[0].plot_trajectories().axes[0].get_xticks()[1:-1]) == list(range(1990, 2021, 5))


def test_gradients_and_delta_method_errors_match_differences(known, fitted):
    loaded = load_model(known[0])
    model, fit, steps = loaded.model, cache.cached_fit(loaded), 1e-5 * np.eye(33)
    evaluate, start = evaluator(model), starting_point(model)
    slopes = [(evaluate(start + step)[0] - evaluate(start - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(evaluate(start)[1], slopes, rtol=1e-5, atol=1e-5)
    errors = fitted[0].tables["quantities"].set_index("name").standard_error
    sides = [[point_values(model, fit.estimate + sign * step)["single"] for step in steps] for sign in (1, -1)]
    for name in ("msy", "fmsy", "bmsy", "f40"):
        slope = np.array([up[name] - down[name] for up, down in zip(*sides, strict=True)]) / 2e-5
        assert errors[name] == pytest.approx(np.sqrt(slope @ fit.covariance @ slope), rel=1e-3)


def test_the_review_checks_agree_with_the_fit(fitted):
    tables = fitted[0].tables
    assert (tables["jitter"].above_the_fit.abs() < 1e-6).all()
    rise = tables["profile"].objective.to_numpy() - tables["profile"].objective.min()
    assert (rise[3] + rise[5]) / 2 == pytest.approx(0.75**2 / 2, rel=0.05)  # three quarters of a standard error out
    last = tables["retrospective"].query("year == 2019").set_index("peel").spawning_biomass
    assert tables["mohns_rho"].mohns_rho[0] == pytest.approx(last[1] / last[0] - 1)
    assert mohns_rho(np.array([10.0, 20, 40]), [np.array([9.0, 24]), np.array([11.0])]) == pytest.approx(0.15)


def test_the_posterior_of_a_nearly_normal_problem_is_near_the_normal_approximation(fitted):
    tables = fitted[0].tables
    posterior, quantities = tables["posterior"].set_index("name"), tables["quantities"].set_index("name")
    for name in ("final_spawning_biomass", "msy"):
        assert abs(posterior["mean"][name] - quantities.value[name]) < 0.5 * quantities.standard_error[name]
        assert posterior.sd[name] == pytest.approx(quantities.standard_error[name], rel=0.2)
    assert np.corrcoef(tables["draws"].msy, tables["draws"]["recruitment.r0"])[0, 1] > 0.95  # rows line up
    final = tables["decision_table"].query("quantity == 'spawning_biomass_2031'").set_index("policy")["all"]
    assert final["F0"] > final["F40"] > final["F35"] > final["F30"]


def test_chains_that_disagree_are_a_fault(known):
    model, draws = load_model(known[0]).model, np.random.default_rng(1).normal(size=(2, 500, 33))
    assert not Posterior(draws, np.zeros((2, 500))).faults(model)
    draws[0, :, 0] += 2
    assert "the chains disagree" in Posterior(draws, np.zeros((2, 500))).faults(model)[0]


def study_of(known, **keys):
    table = {"last_year": 2025, "replicates": 200, "operating_models": {"fit": {"model": "model.toml", **keys}}}
    file = known[0].with_name("study.toml")
    file.write_text(tomli_w.dumps(table | {"procedures": {"c": stocks.constant(100)}}), "utf-8")
    return file


@pytest.mark.parametrize("source", ["estimate", "normal", "posterior"])
def test_replicates_come_from_the_fit(known, fitted, tmp_path, monkeypatch, source):
    monkeypatch.setattr(cache, "fit_model", None)  # the cached fit must serve, whatever the projection's keys
    monkeypatch.setattr("operating_models.fitting.posterior.CHAINS", 2)
    monkeypatch.setattr("operating_models.fitting.posterior.DRAWS", 500)
    with mse.run(study_of(known, replicates_from=source, indices={"survey": {"drift": 0.01}}), tmp_path) as results:
        final = results.dataset.history_spawning_biomass[0, :, -1].values
        assert "normal approximation" not in results.dataset.attrs["notes"]
    expected = fitted[0].tables["quantities"].set_index("name").loc["final_spawning_biomass"]
    assert final.mean() == pytest.approx(expected.value, rel=1e-9 if source == "estimate" else 0.05)
    assert final.std() == pytest.approx(0 if source == "estimate" else expected.standard_error, rel=0.2, abs=1e-9)


def test_normal_draws_that_fall_to_one_side_of_the_estimate_are_named(known, fitted, tmp_path, command, monkeypatch):
    fit = cache.cached_fit(load_model(known[0]))
    loose = dataclasses.replace(fit, hessian=np.diag(np.r_[1e4, np.full(32, 1.0)]))  # deviations now raise the mean
    monkeypatch.setattr("mse.simulation.stored_fits._fit", lambda *_: loose)
    outcome = command("run", study_of(known, replicates_from="normal"), "--out", tmp_path)
    assert (outcome.status, "The normal approximation suits fit poorly" in outcome.err) == (0, True)


def test_a_bad_posterior_sample_is_not_blamed_on_the_fit(known, fitted, tmp_path, command, monkeypatch):
    monkeypatch.setattr("operating_models.fitting.posterior.CHAINS", 2)
    monkeypatch.setattr("operating_models.fitting.posterior.DRAWS", 500)
    monkeypatch.setattr(Posterior, "faults", lambda *_: ["some draws diverged"])
    refusal = command("run", study_of(known, replicates_from="posterior"), "--out", tmp_path).err
    assert "the posterior sample did not converge" in refusal and "--mcmc" in refusal


def test_a_change_to_the_data_or_the_likelihood_is_another_fit(known, tmp_path):
    base = load_model(known[0]).model.fit_fingerprint
    assert load_model(self_test.write_model(tmp_path, seed=0)[0]).model.fit_fingerprint == base
    for line in (
        "compositions.ages.sample_size = 50",
        "recruitment.sigma = 0.5",
        "indices.survey.year_weights.2000 = 2",
    ):
        (tmp_path / "variant.toml").write_text(f'extends = "model.toml"\n{line}')
        assert load_model(tmp_path / "variant.toml").model.fit_fingerprint != base
    assert load_model(self_test.write_model(tmp_path, seed=1)[0]).model.fit_fingerprint != base


def test_an_unconverged_fit_enters_a_study_only_with_consent_and_a_warning(known, tmp_path, command, monkeypatch):
    fit = cache.cached_fit(load_model(known[0]))
    monkeypatch.setattr(
        "mse.simulation.stored_fits._fit", lambda *_: dataclasses.replace(fit, gradient=fit.gradient + 0.5)
    )
    refused = command("run", study_of(known), "--out", tmp_path)
    assert (refused.status, "did not converge: the largest gradient is 0.5" in refused.err) == (2, True)
    allowed = command("run", study_of(known, allow_unconverged=True), "--out", tmp_path)
    assert (allowed.status, "did not converge" in allowed.err) == (0, True)
    assert "did not converge" in (tmp_path / "report.html").read_text("utf-8")


def test_each_fault_is_named_with_a_cure(known):
    model, position = load_model(known[0]).model, np.arange(33)
    sound = Fit(starting_point(model), 0.0, np.zeros(33), np.eye(33), np.zeros(30, bool), np.zeros(1, bool), False)
    confounded = np.eye(33)
    confounded[1, 2] = confounded[2, 1] = 1
    assert not sound.faults(model)
    for change, words in (
        ({"estimate": sound.estimate - 30 * (position == 0)}, "recruitment.r0 is at a bound (give it a number"),
        ({"needs_more_f": np.arange(30) > 2}, "the catch of 1994 needs an F above catch.largest_f (check"),
        ({"hessian": np.diag(1.0 * (position != 1))}, "say nothing of fleets.trawl.selectivity.inflection_point"),
        ({"hessian": confounded}, "cannot tell apart fleets.trawl.selectivity."),
        ({"gradient": np.full(33, 4e7), "hessian": -np.eye(33)}, "is 4e+07, so the search stopped short"),
        ({"gradient": -1e-5 * (position == 0), "hessian": np.diag(np.r_[1e-5, np.ones(32)])}, "no upper limit"),
    ):
        (fault,) = dataclasses.replace(sound, **change).faults(model)
        assert words in fault


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pop-published", "--mcmc"), "evaluated at given values"),
        (("pop-refit", "--profile", "natural_mortalty"), "Did you mean 'natural_mortality'?"),
        (("pop-refit", "--chains", 1), "--chains"),
        (("pop",), "pop-published"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_fit(command, tmp_path, arguments, message):
    outcome = command("fit", *arguments, "--out", tmp_path / "out")
    assert (outcome.status, (tmp_path / "out").exists()) == (2, False)
    assert message in outcome.err
