import pytest

from mse.study.study import load_study
from tests.validation import assessment
from tests.validation.comparisons import disagreements

pytestmark = pytest.mark.validation


def test_under_the_right_model_fits_converge_are_unbiased_and_match_scipy():
    assert not disagreements(assessment.under_the_right_model())


@pytest.mark.parametrize("model", assessment.MODELS)
def test_the_bundled_shortcut_is_calibrated_and_gives_back_its_calibration(model):
    stated = load_study("ices-advice").models[model].scenario.estimates["numbers_at_age"]
    again = assessment.shortcuts().assessments.loc[f"{model} calibrated shortcut"]
    for key, value in assessment.calibration(model).items():
        assert getattr(stated, key) == pytest.approx(value, abs=0.006)
        assert again[f"shortcut_{key}"] == pytest.approx(value, abs=0.02)


def test_reference_points_match_the_trial():
    assert not disagreements(assessment.reference_points())
