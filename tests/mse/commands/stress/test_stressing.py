import numpy as np
import pandas as pd
import pytest

import mse
from mse.commands.stress.breaking_points import first_failure
from tests import stocks
from tests.stocks import FEEDBACK, constant

HOSTILE = "=<b>$x^$"
MARKOV = {
    "quantity": "recruitment",
    "shape": "markov",
    "year": 2021,
    "factor": 0.8,
    "transitions": [[0.7, 0.3], [0.3, 0.7]],
}
STUDY = {
    "replicates": 60,
    "procedures": {HOSTILE: FEEDBACK, "none": constant(0), "greedy": constant(400)},
    "objectives": [{"name": "Stock", "statistic": "final_depletion", "at_least": 0.3}],
    "stress": {"factors": [0.5, 0.35], "years": [2022, 2026]},
}


def models(*changes):
    own = {"like": "a", "model_weight": 3, "natural_mortality": 0.2, "changes": [MARKOV, *changes]}
    return {"a": stocks.STOCK | {"changes": list(changes)}, "b": own}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stress")
    return folder, mse.stress(stocks.write_study(folder, operating_models=models(), **STUDY), folder / "out")


def test_a_shift_of_size_zero_equals_the_base_run_exactly(swept):
    folder, result = swept
    with mse.run(folder / "study.toml", folder / "run") as base:
        expected = base.summary.query("operating_model == 'pooled' and statistic == 'final_depletion'")
    for year in (2022, 2026):
        found = result.tables["shifts"].query(f"size == 0 and year == {year}")
        assert found.risk.tolist() == expected.value.tolist()
        assert found.risk_standard_error.tolist() == expected.standard_error.tolist()
        assert (found.share_responding == 0).all()


def test_a_swept_shift_equals_the_same_change_written_into_the_models(swept, tmp_path):
    change = {"quantity": "recruitment", "year": 2026, "factor": 0.5}
    shifted, base = (
        stocks.simulated(tmp_path, operating_models=models(*changes), **STUDY).sel(procedure=HOSTILE)
        for changes in ([change], [])
    )

    table = swept[1].tables["shifts"]
    row = table[(table.procedure == HOSTILE) & (table.factor == 0.5) & (table.year == 2026)].iloc[0]

    def pooled(values):  # weights of 1 and 3, by repeating the second model
        return np.concatenate(values.values[[0, 1, 1, 1]])

    final = shifted.sel(year=2032)
    for baseline in ("static_b0", "dynamic_b0"):
        assert row[f"final_over_{baseline}"] == pytest.approx(pooled(final.spawning_biomass / final[baseline]).mean())
    delays = [
        next((year - 2026 for year, a, b in zip(range(2021, 2033), *pair, strict=True) if abs(a / b - 1) > 0.1), np.inf)
        for pair in zip(pooled(shifted.tac), pooled(base.tac), strict=True)
    ]
    assert row.years_to_respond == np.median(delays) < np.inf
    assert row.share_responding == pytest.approx(np.isfinite(delays).mean())


def test_the_page_and_tables_say_who_never_fails_and_who_already_does(swept):
    folder, _ = swept
    table = pd.read_csv(folder / "out/breaking_points.csv").query("year == 2022").set_index("procedure")
    assert table.breaking_point[["none", "greedy"]].tolist() == [np.inf, 0]
    broken = table.loc[f"'{HOSTILE}"]
    assert 0 < broken.lower < broken.breaking_point < broken.upper
    page = (folder / "out/report.html").read_text("utf-8")
    assert "No objective fails under none, with a fall in recruitment of up to 65%" in page
    assert "Even with no shift, an objective fails under greedy" in page
    assert "<b>" not in page
    assert "=&lt;b&gt;$x^$" in page


def test_an_unfished_stock_breaks_where_the_closed_form_says(tmp_path):
    """It settles at the factor times B0, so it falls under 0.3 B0 at a size of 0.7."""
    sweep = {"stress": {"factors": [0.5, 0.2], "years": [2021]}, "procedures": {"none": constant(0)}, "replicates": 2}
    study = stocks.write_study(tmp_path, stocks.DETERMINISTIC, last_year=2200, **STUDY | sweep)
    assert mse.stress(study, tmp_path / "out").tables["breaking_points"].breaking_point[0] == pytest.approx(0.7)


def test_the_first_crossing_counts():
    assert first_failure(np.array([0, 0.2, 0.4, 0.6]), np.array([3, 1, -3, 2])) == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("sweep", "told"),
    [
        ({"factors": [0.5, 2]}, "not all on one side of 1"),
        ({"years": [2050]}, "stress.years: 2050 is not in the projection"),
        ({"quantity": "recruitmnt"}, "Did you mean 'recruitment'?"),
        ({"shape": "ramp"}, "needs a duration"),
        ({"risk": "PKG"}, "stress.risk"),
    ],
)
def test_check_refuses_a_bad_table(tmp_path, command, sweep, told):
    outcome = command("check", stocks.write_study(tmp_path, **STUDY | {"stress": STUDY["stress"] | sweep}))
    assert (outcome.status, told in outcome.err) == (2, True)


def test_a_response_in_one_fleet_is_not_averaged_away(tmp_path):
    code = """
from procedures import Advice

def fell(seen):
    return seen.estimate("natural_mortality").latest() > 0.3

def effort(seen):
    return Advice(fleets={"line": Advice(effort=1 - 0.15 * fell(seen))})

def share(seen):
    return Advice(100, fleets={"line": Advice(share=0.4 - 0.1 * fell(seen))})
"""
    procedures = {
        "effort": {"rule": "rules.py:effort", "controls": {"set_by_rule": ["effort"]}},
        "share": {"rule": "rules.py:share", "controls": {"set_by_rule": ["tac", "allocation"]}},
        "steady": {"controls": {"effort": 0.8}},
    }
    stock = {"fleets": {"line": {"selectivity": "maturity"}}, "estimates": {"natural_mortality": {"sd": 0}}}
    stress = {"quantity": "natural_mortality", "factors": [1.5], "years": [2023]}
    study = STUDY | {"procedures": procedures, "stress": stress, "replicates": 2, "last_year": 2026}
    catch = {"trawl": 0.6 * stocks.CATCH, "line": 0.4 * stocks.CATCH}
    shifts = mse.stress(stocks.write_study(tmp_path, stock, catch=catch, code=code, **study)).tables["shifts"]
    assert shifts.query("size > 0").years_to_respond.tolist() == [1, 1, np.inf]  # the data lag
