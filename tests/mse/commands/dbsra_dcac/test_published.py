"""Dick and MacCall's tables. The limits are those that an independent implementation reached."""

import numpy as np
import pytest

from tests.validation import catch_only as comparison


def test_dcac_matches_table_7():
    differences = comparison.dcac_differences()
    for column in ("mean", "q50"):
        assert np.abs(differences["n"][column]).max() < 0.045
        assert differences["n"][column].mean() == pytest.approx(-0.015, abs=0.005)
        assert np.abs(differences["n - 1"][column]).max() < 0.015


@pytest.mark.parametrize(("stock", "published"), [("CWCD", 0.37), ("WDOW", 0.52), ("YEYE", 0.52), ("LSKT", 0.3)])
def test_the_highest_rejection_rates_of_table_3(stock, published):
    assert comparison.dbsra_2011(stock, 0.1)["rejected"] == pytest.approx(published, abs=0.06)


@pytest.mark.validation
def test_all_rejection_rates_of_table_3():
    rates = comparison.rejection_rates()
    apart = {cell for cell, (published, ours) in rates.items() if abs(published - ours) > 0.06}
    assert len(rates) == 140
    solvable = {(stock, 0.1) for stock in ("BLCK_N", "BLCK_S", "BLUR", "GPHR", "VRML_N", "VRML_S")}
    assert apart - {("CLPR", 0.1)} == solvable
    assert max(rates[cell][1] for cell in solvable) < 0.06
    # Chilipepper matches at the draft's age at maturity of 3, and not at the paper's 8.
    assert comparison.chilipepper_rejected_at_age_3() == pytest.approx(rates["CLPR", 0.1][0], abs=0.06)


@pytest.mark.validation
@pytest.mark.parametrize(("quantity", "stocks"), [("msy", 24), ("k", 26), ("ofl", 15)])
def test_against_full_assessments(quantity, stocks):
    # A median of 5,000 draws has a standard error of up to 1%, and five ratios lie within 1.2% of a limit.
    factor = np.exp(np.abs(np.log(comparison.ratios_to_assessments(quantity, 0.4))))
    assert (factor < 2 * 0.98).sum() <= stocks <= (factor < 2 * 1.02).sum()
