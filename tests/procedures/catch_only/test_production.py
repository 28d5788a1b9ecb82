import math

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.catch_only.production import join_point, production, production_curve, shape_from_peak
from tests.procedures.catch_only import reference

UMSY = 0.1
BIOMASS = np.linspace(0.002, 1.3, 200)


@jax.jit
def _value_and_slope(biomass, curve):
    return jax.jvp(lambda b: production(b, curve), (biomass,), (biomass * 0 + 1,))


def curve_at(biomass, peak):
    with jax.enable_x64(True):
        curve = production_curve(np.array([UMSY]), np.array([peak]))
        return np.array(_value_and_slope(np.asarray(biomass, dtype=float), curve))


@pytest.mark.parametrize("branch", [(0.05, 0.3), (0.3, 0.367), (0.369, 0.5), (0.5, 0.95)])
@given(data=st.data())
def test_each_branch_is_the_papers_curve_and_peaks_at_msy(branch, data):
    peak = data.draw(st.floats(*branch))
    expected = [reference.production(5000 * b, 5000, 5000 * peak * UMSY, peak) / 5000 for b in BIOMASS]
    assert curve_at(BIOMASS, peak)[0] == pytest.approx(expected, rel=1e-8, abs=1e-12)
    values, slopes = curve_at([peak, 1], peak)
    assert [*values, slopes[0]] == pytest.approx([peak * UMSY, 0, 0], abs=1e-10)


@given(st.floats(0.05, 0.499))
def test_value_and_slope_are_continuous_at_the_join(peak):
    below, above = curve_at(join_point(np.array(peak)) * np.array([1 - 1e-9, 1 + 1e-9]), peak).T
    assert below == pytest.approx(above, rel=1e-7)


@given(st.floats(-16, -2), st.sampled_from([-1, 0, 1]))
def test_the_curve_passes_smoothly_through_the_fox_limit(power, side):
    offset = side * 10**power
    biomass = np.linspace(0.25, 1.2, 200)
    fox = -math.e * (UMSY / math.e) * biomass * np.log(biomass)
    assert curve_at(biomass, 1 / math.e + offset)[0] == pytest.approx(fox, abs=0.2 * abs(offset) + 1e-14)


def test_the_shape_solves_its_equation_on_both_sides_of_one():
    excess = np.concatenate([-np.geomspace(1e-14, 0.98, 2000), np.geomspace(1e-14, 80, 2000)])
    assert shape_from_peak(np.exp(-np.log1p(excess) / excess)) == pytest.approx(1 + excess, rel=1e-9)


def test_a_collapsed_stock_produces_nothing():
    assert (curve_at([0, -0.5], 0.4) == 0).all()
