import numpy as np
import pytest

from operating_models.parameters.regimes import factors_by_year
from operating_models.random_streams import Streams
from operating_models.settings.changes import Change
from tests import stocks


def course(years=6, **change):
    given = Change.model_validate({"quantity": "recruitment", "year": 2023, "factor": 0.4} | change)
    return factors_by_year([given], range(2021, 2021 + years), Streams(1, 0, 4000, 2021))[..., 0]


def test_steps_ramps_and_pulses():
    np.testing.assert_allclose(course()[:, 0], [1, 1, 0.4, 0.4, 0.4, 0.4])
    np.testing.assert_allclose(course(shape="ramp", duration=3)[:, 0], [1, 1, 0.8, 0.6, 0.4, 0.4])
    np.testing.assert_allclose(course(shape="pulse", duration=2)[:, 0], [1, 1, 0.4, 0.4, 1, 1])


def test_a_random_year_is_uniform_with_both_ends_included():
    shifted = (course(year={"low": 2022, "high": 2025}) < 1).mean(1)
    np.testing.assert_allclose(shifted, [0, 0.25, 0.5, 0.75, 1, 1], atol=0.025)


def test_markov_switching_has_its_transition_rates():
    low = course(200, shape="markov", transitions=[[0.9, 0.1], [0.3, 0.7]]) < 1
    assert not low[:2].any()
    assert low[3:][~low[2:-1]].mean() == pytest.approx(0.1, abs=0.002)
    assert low[3:][low[2:-1]].mean() == pytest.approx(0.7, abs=0.004)


@pytest.mark.parametrize("year", [2024, {"low": 2022, "high": 2028}])
@pytest.mark.optimised
def test_a_shift_of_size_zero_is_the_base_run_exactly(tmp_path, year):
    changes = [{"quantity": name, "year": year, "factor": 1.0} for name in ("recruitment", "growth", "catchability")]
    assert stocks.simulated(tmp_path, {"changes": changes}).equals(stocks.simulated(tmp_path))


def test_a_recruitment_shift_scales_the_reference_points_from_its_year(tmp_path):
    results = stocks.simulated(tmp_path, {"changes": [{"quantity": "recruitment", "year": 2025, "factor": 0.5}]})
    expected = np.where(results.year >= 2025, 0.5, 1)
    for name in ("b0", "bmsy", "msy"):
        np.testing.assert_allclose(results[name][0] / results[f"static_{name}"][0], expected)


@pytest.mark.parametrize(
    "quantity", ["natural_mortality", "growth", "steepness", "catchability", "fleets.trawl.selectivity.multiplier"]
)
def test_each_quantity_changes_the_future_and_not_before_its_year(tmp_path, quantity):
    base, shifted = (
        stocks.simulated(tmp_path, {"changes": [{"quantity": quantity, "year": 2025, "factor": f}]}) for f in (1.0, 0.8)
    )
    differs = (base.fishing_mortality != shifted.fishing_mortality).any("replicate").values
    assert not differs[:4].any()
    assert differs[5:].all()
