import numpy as np
import pytest

import mse
from mse.simulation.stored_fits import cached_fit
from mse.study.documents.document import merge
from mse.study.model_files import load_model
from operating_models.fitting.quantities import point_values
from tests.validation import bluefin, perch, self_test
from tests.validation.comparisons import disagreements

slow = pytest.mark.validation
needs_outside = pytest.mark.usefixtures("outside")


def test_perch_numbers_at_age_replay_table_14():
    misses, published = perch.misses_of_table_14()
    assert len(misses) == 978
    assert (misses.abs() <= 0.06 + 0.02 * published).all()


def test_perch_replay():
    assert not disagreements(perch.replay())


def test_perch_objective_term_by_term():
    assert not disagreements(perch.objective())


@needs_outside
def test_perch_objective_with_cpue_and_sizes():
    assert not disagreements(perch.objective_with_outside_data())


def test_the_bundled_perch_refit():
    assert not disagreements(perch.refit(5, full=False))


@slow
@needs_outside
@pytest.mark.parametrize("full", [True, False])
@pytest.mark.parametrize("number", perch.FILES)
def test_perch_refits(number, full):
    assert not disagreements(perch.refit(number, full))


@slow
@needs_outside
def test_perch_cvs_and_the_direction_of_model_4():
    assert not disagreements(perch.model_1_cvs())
    base, wide = perch.estimates(1, True), perch.estimates(4, True)
    assert wide["steepness"] < base["steepness"]
    assert wide["natural_mortality"] > base["natural_mortality"]
    assert wide["Bmsy"] > base["Bmsy"]
    assert all(cv > perch.cvs(1)[name] for name, cv in perch.cvs(4).items())


@slow
@needs_outside
def test_perch_decision_table():
    states = perch.decision_table()
    assert not perch.sampled(True).warnings
    assert not disagreements([each for state in states.values() for each in state])
    final = {each.quantity: each.ours for each in states["all"]}
    assert sorted(perch.POLICIES, key=lambda name: -final[f"S(2009) {name}"]) == ["F0", "F40", "Fmsy", "F35", "F30"]


@slow
@needs_outside
def test_chains_on_the_reduced_perch_data_raise_a_warning():
    assert "the chains disagree" in " ".join(perch.sampled(False).warnings)


def test_bluefin_exact_checks():
    assert not disagreements(bluefin.exact_checks())


@slow
@pytest.mark.parametrize("name", ["RC", "S1", "S2"])
def test_bluefin_fits(name):
    assert not disagreements(bluefin.fit(name))
    assert min(range(1950, 2014), key=lambda year: bluefin.estimates(name)[f"SSB {year}"]) == 1998


@slow
@pytest.mark.parametrize("model", bluefin.MODELS)
def test_bluefin_projections(model):
    assert not disagreements(bluefin.constant_catch(model) + bluefin.stochastic(model))
    assert bluefin.constant_catch(model)[1].ours > bluefin.estimates(model[:2])["SSB 2013"]
    trial = np.array([each[bluefin.MODELS.index(model)][1] for each in bluefin.STOCHASTIC.values()])
    ours = np.array([bluefin.lower_tail(model, procedure) for procedure in bluefin.STOCHASTIC])
    assert (ours[:, None] > ours)[trial[:, None] > trial].all()


@slow
def test_the_other_readings_of_bluefin(tmp_path):
    moments = "".join(f"indices.{name}.weighted_moments = true\n" for name in ("JPLL_NEA", "larval"))
    (tmp_path / "s1.toml").write_text(f'extends = "bluefin-s1"\n{moments}', "utf-8")
    loaded = load_model(tmp_path / "s1.toml")
    final = point_values(loaded.model, cached_fit(loaded).estimate)["single"]["final_spawning_biomass"]
    assert final == pytest.approx(412e3, rel=0.2)
    study = mse.new("bluefin", tmp_path)
    study.write_text(study.read_text("utf-8").replace("size = 0.3,", "size = 0.3, carry_forward = true,"), "utf-8")
    with mse.run(study, tmp_path / "out") as results:
        catch = results.dataset.catch.sel(operating_model="RC", procedure="CMP2_30000", year=slice(2018, None))
        assert float(catch.mean("year").median()) == pytest.approx(18100, rel=0.1)


@slow
@needs_outside
def test_lognormal_survey_errors_raise_the_perch_biomass_by_55_percent():
    lognormal = {"indices": {name: {"likelihood": "lognormal"} for name in ("triennial", "rockfish")}}
    loaded = perch.perch("pop-refit", merge(perch.extra_data(), lognormal))
    final = point_values(loaded.model, cached_fit(loaded).estimate)["single"]["final_total_biomass"]
    assert final / perch.FULL["biomass_1998"][0] == pytest.approx(1.55, rel=0.12)


@slow
def test_fits_to_a_known_stock_are_unbiased_and_their_intervals_cover():
    bias, coverage = self_test.outcome()
    assert (np.abs(bias) < 0.05).all()
    assert ((coverage >= 0.9) & (coverage <= 0.98)).all()
