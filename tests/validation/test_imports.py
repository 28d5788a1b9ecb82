import numpy as np
import pytest

from tests.validation import other_formats, stock_synthesis
from tests.validation.comparisons import disagreements

pytestmark = [pytest.mark.validation, pytest.mark.usefixtures("outside")]
TARGETS = {"Spawning biomass": 0.001, "Catch of": 0.001, "Numbers at age": 0.01}


@pytest.mark.parametrize("name", stock_synthesis.REPORTS)
def test_stock_synthesis_is_replayed_and_its_study_runs(name):
    _, comparisons, final_biomass = stock_synthesis.imported(stock_synthesis.report_of(name))
    for one in comparisons:
        if one.year is None:
            assert one.cause or abs(one.difference) < 0.01, one
        else:
            target = next((x for start, x in TARGETS.items() if one.quantity.startswith(start)), one.tolerance)
            assert abs(one.difference) < target, one
    assert np.isfinite(final_biomass).all()


@pytest.mark.parametrize("name", other_formats.SAMPLES)
def test_other_formats_give_their_values_and_their_studies_run(name):
    found = other_formats.imported(name)
    assert name == "openmse/chile_hake" or not disagreements(found.comparisons)
    assert not found.disagreements
    assert (found.final_biomass >= 0).all()


def test_our_last_estimate_of_cod_is_within_sams_interval():
    last = other_formats.cod_beside_sam().loc[2014]
    assert abs(np.log(last["ours"] / last["sam"])) < 1.96 * 0.11  # SAM's sd of its last ln SSB
