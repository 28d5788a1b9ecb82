import re

import numpy as np
import pytest

from mse import InputError
from tests import stocks

UNCERTAIN = {
    "recruitment": {"r0": "remove", "steepness": {"low": 0.5, "high": 0.9}},
    "natural_mortality": {"median": 0.25, "log_sd": 0.2},
    "depletion": {"low": 0.2, "high": 0.5},
}


def test_each_replicate_takes_the_catches_and_ends_at_its_drawn_depletion(tmp_path):
    future = stocks.monitoring(tmp_path, UNCERTAIN, replicates=100).future
    drawn = future.values[future.model.layout.slot_of("depletion")]
    np.testing.assert_allclose(future.past.spawning_biomass[-1] / future.timeline.msy.b0[0], drawn, rtol=1e-6)
    np.testing.assert_allclose(future.past.fleet_catch[:, 0], np.tile(stocks.CATCH[:, None], 100), rtol=1e-8)
    assert 0.2 < drawn.min() < 0.23 < 0.47 < drawn.max() < 0.5
    assert np.log(future.past.recruitment / future.past.expected_recruitment).std() == pytest.approx(0.4, rel=0.1)


@pytest.mark.optimised
def test_more_replicates_keep_the_first_ones_even_where_some_are_drawn_again(tmp_path):
    stock = UNCERTAIN | {"depletion": {"low": 0.6, "high": 1.0}}
    few, many = (stocks.simulated(tmp_path, stock, replicates=count) for count in (50, 100))
    assert "drawn again" in few.attrs["notes"]
    assert few.equals(many.isel(replicate=slice(50)))


@pytest.mark.parametrize("depletion", [0.001, 1.2])
def test_an_unreachable_depletion_is_refused_with_the_range_that_is_feasible(tmp_path, depletion):
    def conditioned(target):
        return stocks.monitoring(tmp_path, {"recruitment": {"r0": "remove", "deviations": "none"}, "depletion": target})

    with pytest.raises(InputError, match=r"operating_models\.base\.depletion") as refusal:
        conditioned(depletion)
    low, high = map(float, re.search(r"feasible range is (\S+) to (\S+)\.", str(refusal.value)).groups())
    assert high == 1
    assert conditioned(1.02 * low).future.redrawn == 0
    with pytest.raises(InputError):
        conditioned(0.98 * low)
