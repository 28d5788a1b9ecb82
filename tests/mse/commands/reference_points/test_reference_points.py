import numpy as np
import pytest

import mse
from mse.commands.reference_points import curves
from tests import stocks

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
GRID = np.linspace(0, 1, 101)


def test_the_points_of_known_curves():
    yields = 1 - np.square((GRID - 0.403) / 0.4)
    found = curves.points(GRID, yields, GRID / 14, GRID / 1.8)
    width = 0.4 * np.sqrt(0.05)
    expected = {"fmsy": 0.403, "fmsy_lower": 0.403 - width, "fmsy_upper": 0.403 + width, "fp05": 0.7, "flim": 0.9}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=2e-4)
    assert [found[f"advised_{end}"] for end in ("fmsy", "lower", "upper")] == list(map(found.get, list(expected)[:3]))

    capped = curves.points(GRID, yields, GRID / 6, GRID / 1.8)
    lower = 0.403 - 0.4 * np.sqrt(1 - 0.95 * (1 - np.square(0.103 / 0.4)))
    assert [capped[f"advised_{end}"] for end in ("fmsy", "lower", "upper")] == pytest.approx(
        [0.3, lower, 0.3], abs=2e-4
    )


def test_a_cliff_in_yield_gives_no_msy_above_the_curve():
    """As under a hockey stick with no noise: yield per recruit rises until the stock collapses."""
    yields = np.where(GRID < 0.527, GRID / (GRID + 0.25), 0.0)
    found = curves.points(GRID, yields, GRID / 14, GRID / 1.8)
    best = 0.527 / 0.777
    assert found["msy"] == pytest.approx(best, rel=0.005)
    ends = [0.25 * 0.95 * best / (1 - 0.95 * best), 0.527, 0.527]
    assert [found[name] for name in ("fmsy_lower", "fmsy", "fmsy_upper")] == pytest.approx(ends, abs=0.01)


def test_no_f_is_advised_where_none_is_precautionary():
    found = curves.points(GRID, GRID * (1 - GRID), 0.1 + GRID / 2, GRID / 4)
    assert np.isnan([found[name] for name in ("fp05", "flim", "advised_fmsy", "advised_lower", "advised_upper")]).all()


def test_the_error_of_a_median_counts_replicates_and_not_years():
    values = np.tile(np.random.default_rng(1).normal(size=2000), (5, 1))
    medians = curves.quantile(values, 0.5, curves.resampling_weights(2000, 1))
    assert medians[0] == np.median(values)
    assert medians[1:].std() == pytest.approx(np.sqrt(np.pi / 2 / 2000), rel=0.25)


def test_without_noise_the_points_are_those_of_the_equilibrium(tmp_path, command):
    table = {"f_cv": 0, "years": 150, "kept_years": 2, "largest_f": 0.6, "steps": 12}
    study = stocks.write_study(tmp_path, {"recruitment": {"sigma": 0}}, reference_points=table, replicates=2)
    found = mse.reference_points(study, tmp_path / "out", blim=500)
    along = found.tables["yield_and_risk"].set_index("fished_at")
    biomass, yields = np.transpose([stocks.equilibrium(f) for f in along.loc["constant_f", "f"]])
    assert along.loc["constant_f", "median_yield"].values == pytest.approx(yields, rel=1e-3)
    fine = np.linspace(0.1, 0.6, 501)
    assert found.values["fmsy"] == pytest.approx(fine[np.argmax([stocks.equilibrium(f)[1] for f in fine])], abs=0.003)
    rule = along.loc["rule"]
    expected = rule["f"] * np.minimum(rule["median_spawning_biomass"] / (500 * np.exp(1.645 * 0.2)), 1)
    assert rule["realised_f"].values == pytest.approx(expected.values)
    assert list(along.loc["constant_f", "risk"]) == list(biomass < 500)
    assert (tmp_path / "out/report.html").is_file()
    refused = command("reference-points", study, "--out", tmp_path / "out", "--operating-model", "bass")
    assert (refused.status, "Did you mean 'base'" in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("stock", "is_noted"),
    [
        ({"natural_mortality": {"2001": 0.25, "2025": 0.4}}, True),
        ({"natural_mortality": {"2001": 0.4, "2021": 0.25}}, False),
    ],
)
def test_later_conditions_that_move_the_points_are_named(tmp_path, stock, is_noted):
    table = {"years": 10, "kept_years": 2, "largest_f": 0.6, "steps": 12}
    found = mse.reference_points(stocks.write_study(tmp_path, stock, reference_points=table, replicates=2), blim=500)
    notes = [note for note in found.warnings if "parameters change" in note]
    assert ["change in 2025" in note for note in notes] == [True] * is_noted
