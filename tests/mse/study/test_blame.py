"""An error names the model, key and value that are really at fault."""

import pytest

import mse
from tests import stocks

STEEPER = {"quantity": "steepness", "factor": 2.0, "year": 2025}
HARMLESS = {"quantity": "recruitment", "factor": 0.5, "year": 2022}


@pytest.mark.parametrize(
    ("other", "place", "words"),
    [
        ({"recruitment": {"r0": 10}}, "other.recruitment.r0", "(in other, like base but with recruitment.r0 = 10)"),
        ({"last_age": 9}, "other.last_age", "with last_age = 9)"),
        (
            {"recruitment": {"r0": [600, 10]}},
            "other.recruitment.r0",
            "(in other_10, like base but with recruitment.r0 = 10)",
        ),
        (
            {"recruitment": {"steepness": [0.7, 1.4]}},
            "other.recruitment.steepness",
            "(in other_1.4 with recruitment.steepness = 1.4)",
        ),
        (
            {"natural_mortality": 0.3, "recruitment": {"r0": 10}},
            "other",
            "natural_mortality = 0.3 and recruitment.r0 = 10",
        ),
        ({"changes": [HARMLESS, STEEPER, HARMLESS]}, "other.changes[2].factor", "by 2, steepness reaches 1.4"),
        ({"changes": [HARMLESS], "recruitment": {"r0": 10}}, "other", "too small to yield the catch"),
    ],
)
def test_through_like_changes_and_grids(other, place, words, tmp_path):
    study = stocks.write_study(tmp_path, operating_models={"base": stocks.STOCK, "other": {"like": "base", **other}})
    with pytest.raises(mse.InputError) as caught:
        mse.check(study)
    assert (caught.value.place, words in caught.value.cause) == (f"operating_models.{place}", True), caught.value


def test_a_grid_of_procedures(tmp_path):
    study = stocks.write_study(tmp_path, procedures={"p": stocks.constant(90) | {"floor": 50, "cap": [100, 40]}})
    with pytest.raises(mse.InputError, match=r"floor is above the cap \(in p_40 with cap = 40\)"):
        mse.check(study)


def test_the_shift_of_a_stress_test(tmp_path):
    stress = {"quantity": "steepness", "factors": [1.1, 2], "years": [2025]}
    study = stocks.write_study(tmp_path, objectives=[{"statistic": "Prob1", "at_most": 0.2}], stress=stress)
    with pytest.raises(mse.InputError, match=r"stress\.factors: in base, with steepness multiplied by 2,"):
        mse.stress(study, tmp_path / "out")
