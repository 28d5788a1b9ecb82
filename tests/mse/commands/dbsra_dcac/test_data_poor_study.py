"""The findings that the docs state for the bundled study."""

import pytest

import mse

pytestmark = [pytest.mark.validation, pytest.mark.filterwarnings("ignore::mse.StudyWarning")]
STOCKS = ("yelloweye", "bocaccio", "petrale")


@pytest.fixture(scope="module")
def value(tmp_path_factory):
    with mse.run("data-poor", tmp_path_factory.mktemp("data-poor")) as results:
        table = results.summary.set_index(["operating_model", "procedure", "statistic"])
    return lambda *key: table.loc[key]


@pytest.mark.parametrize("stock", STOCKS)
@pytest.mark.parametrize("procedure", ["DBSRA", "DBSRA_once"])
def test_an_optimistic_depletion_costs_dbsra_far_more_than_dcac(value, stock, procedure):
    def cost(name):
        right, optimistic = (value(stock, each, "final_depletion") for each in (name, f"{name}_optimistic"))
        return right.value - optimistic.value, right.standard_error + optimistic.standard_error

    loss, error = cost(procedure)
    assert loss > 2 * error
    assert loss > 3 * cost("DCAC")[0] > 0


def test_dbsra_overfishes_yelloweye_and_the_buffer_helps(value):
    assert value("yelloweye", "DBSRA", "PNOF").value < 0.5
    assert value("yelloweye", "DBSRA_buffered", "P50").value > value("yelloweye", "DBSRA", "P50").value
    assert value("yelloweye", "average_catch", "final_depletion").value < 0.1


@pytest.mark.parametrize("stock", STOCKS[:2])
@pytest.mark.parametrize("rule", ["Itarget1", "Islope1"])
def test_feedback_rules_trade_rockfish_yield_for_biomass(value, stock, rule):
    assert value(stock, rule, "Yield").value < 0.5
    assert value(stock, rule, "final_depletion").value > value(stock, "Fmsy", "final_depletion").value
