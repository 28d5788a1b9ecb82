"""Results that are right by the equations, and would mislead if nothing were said."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.reports.signals import index_chart, response_charts
from tests import stocks

CASES = Path(__file__).parents[2] / "cases"
SAFE = [{"name": "Safety", "statistic": "Prob1", "at_most": 0.2}]
# At four times M, spawners per recruit fall below the (1 - h) / 4h of their first value that replacement needs.
DEADLY = {"quantity": "natural_mortality", "factor": 4.0, "year": 2021}
CLOSED = {"closed": stocks.constant(0)}


def page_text(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("no-equilibrium", "cannot replace itself even with no fishing in base"),
        # B0 is 16,345 with this plus group and 33,091 without it, and 1 - exp(-0.08 x 12) is 0.62.
        ("plus-group-growth", "at 62% of Linf. Unfished spawning biomass per recruit is 51% lower"),
        ("closed-last-year", "can never open under fixed. The previous TAC is 0"),
        ("index-jump", "% below its last real values (2018-2020)"),
        ("aav-near-zero", "AAV is set by a few changes whose divisor is near zero"),
        ("ices-rule-lag", "ices_msy, in ices, has no forecast"),
    ],
)
def test_each_case_is_said_everywhere(case, words, command, tmp_path):
    study, out = CASES / case / "study.toml", tmp_path / "out"
    for arguments in (["check", study], ["run", study, "--out", out, "--replicates", 80]):
        outcome = command(*arguments)
        assert (outcome.status, outcome.err.count(words)) == (0, 1)
    assert words in page_text(out) and words in " ".join(mse.open_results(out).warnings)
    if case == "no-equilibrium":
        assert set(pd.read_csv(out / "objectives.csv")["verdict"]) == {"fail"}
        assert np.isfinite(pd.read_csv(out / "summary.csv")["value"]).all()


@pytest.mark.parametrize(
    ("case", "old", "new"),
    [
        ("plus-group-growth", "last_age = 12", "last_age = 61"),
        ("closed-last-year", "largest_change = 0.2", "largest_change = 0.2\nreopen = 100"),
        ("index-jump", "sd = 0.1 }", "sd = 0.1, catchability_years = 3 }"),
        ("aav-near-zero", "AAV = {}", ""),
    ],
)
def test_each_cure_ends_its_caution(case, old, new, command, tmp_path):
    study = shutil.copytree(CASES / case, tmp_path / case) / "study.toml"
    study.write_text(study.read_text("utf-8").replace(old, new), "utf-8")
    assert not re.search("plus group|never open|jumps|divisor", command("check", study).err)


def test_a_depletion_needs_a_b0(command):
    outcome = command("check", CASES / "no-equilibrium" / "depletion.toml")
    assert (outcome.status, "cannot replace itself" in outcome.err, "Warning" in outcome.err) == (2, True, False)


def test_check_gives_the_noise_that_the_projection_uses(command):
    assert "The projection gives cpue a log-scale sd of 0.1," in command("check", CASES / "index-jump/study.toml").out


def test_units_that_start_with_a_number(command, tmp_path):
    study = CASES / "numeric-units" / "study.toml"
    printed = command("run", study, "--out", tmp_path).out + command("check", study).out
    assert re.search(r"\d \(1000 lbs\) a year", printed)
    assert not re.search(r"\d 1000 lbs", printed + page_text(tmp_path))


@pytest.mark.parametrize(
    ("stock", "procedure", "words"),
    [
        ({}, stocks.constant(5000), "because F stops at catch.largest_f: p ("),
        ({"catch": {"largest_f": 0.6}}, {"rule": "true_f", "f": 0.8}, "because F stops at catch.largest_f: p (100%)"),
        ({"catch": {"largest_f": 0.6}}, {"rule": "true_f", "f": "F10"}, "p uses that limit, and not F10"),
        (
            {"catch": {"largest_f": 0.6}, "recruitment": {"steepness": 1.0}},
            CLOSED["closed"],
            "stands in for their Fmsy",
        ),
        ({}, stocks.constant(100) | {"cap": 50}, "The cap binds at nearly every decision of p"),
        ({"changes": [DEADLY]}, CLOSED["closed"], "in base (100% of futures, first in 2021)"),
        ({"changes": [DEADLY | {"quantity": "recruitment"}]}, CLOSED["closed"], "leaves the range of the history"),
    ],
)
def test_check_finds_what_binds(stock, procedure, words, command, tmp_path):
    assert words in command("check", stocks.write_study(tmp_path, stock, procedures={"p": procedure})).err


def test_a_stress_test_does_not_pass_a_stock_that_dies_out(tmp_path):
    study = stocks.write_study(
        tmp_path,
        procedures=CLOSED,
        statistics={"Prob1": {"relative_to": "dynamic_b0"}},
        objectives=SAFE,
        stress={"quantity": "natural_mortality", "factors": [1.5, 4], "years": [2021]},
    )
    with pytest.warns(mse.StudyWarning, match="of 300% from 2021: The stock cannot replace itself"):
        result = mse.stress(study, tmp_path / "out")
    assert list(result.tables["shifts"]["objectives"]) == ["pass", "pass", "fail"]
    low = result.tables["shifts"]["final_over_static_b0"][1]
    assert "The yardstick of Safety falls with the shift" in result.answer and f"{low:.1%} of static" in result.answer


def test_tuning_names_a_lost_baseline_as_the_cause(tmp_path):
    tune = {"parameters": {"catch": {"low": 0, "high": 100}}, "statistic": "PGK", "target": 0.6}
    study = stocks.write_study(tmp_path, {"changes": [DEADLY]}, procedures=CLOSED, tune=tune)
    with pytest.raises(mse.InputError, match=r"from 0% to 0%\. The stock cannot replace itself"):
        mse.tune(study, tmp_path / "out")


def test_the_figures_of_an_index_and_of_a_response(tmp_path):
    code = "def follow(seen):\n    return 80 * seen.index('survey').latest()\n"
    procedures = {"own": {"rule": "rules.py:follow"}, "fixed": stocks.constant(90)}
    study = stocks.write_study(tmp_path, code=code, procedures=procedures, management={"data_lag": 2}, replicates=50)
    with mse.run(study, tmp_path / "out") as results:
        (real,) = index_chart(results._plotted, "base", "survey").background
        np.testing.assert_array_equal([real.x, real.y], [range(2001, 2021), stocks.SURVEY])
        (chart,) = response_charts(results._plotted, "base")
        (points,), nothing = chart.panels
        assert (chart.x_label, nothing) == ("Latest value of survey", [])
        np.testing.assert_allclose(points.y, 80 * points.x)
        assert results.plot_index().axes[0].get_ylabel() == "survey"
        assert results.plot_response("own").axes[0].get_ylabel() == "TAC"


def test_the_report_of_a_stock_with_areas_and_discards(tmp_path):
    stock = {
        "f_ages": [3, 6],
        "areas": {"north": {"recruit_share": 0.7}, "south": {"recruit_share": 0.3}},
        "fleets": {"trawl": {"area": "north", "discards": {"share": 0.2}}},
    }
    procedures = {"p": stocks.constant(90) | {"largest_change": 0.15}}
    with mse.run(stocks.write_study(tmp_path, stock, procedures=procedures), tmp_path / "out") as results:
        found = results.summary.set_index("statistic")["value"]
        assert [found["mean_landings"], found["mean_discards"]] == pytest.approx([0.8 * 90, 0.2 * 90])
        assert found["final_depletion"] == pytest.approx(
            found[["final_depletion_north", "final_depletion_south"]] @ [0.7, 0.3]
        )
        assert results.plot_trajectories("fishing_mortality").axes[0].get_ylabel() == "Mean F of ages 3-6 (per year)"
    assert "p gives average landings of 72.0 a year" in (text := page_text(tmp_path / "out"))
    assert "The same stated catch every year. The TAC changes by at most 15% at a time." in text
