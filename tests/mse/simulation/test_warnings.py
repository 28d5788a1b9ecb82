"""Slips that leave the input valid and the answer wrong."""

import pytest

import mse
from mse.files.tables import TableSource, read_catch
from tests import stocks

JOINED = {"indices": {"survey": {"catchability_years": 3}}}  # so that the survey does not jump
RULES = """
def pooled(seen):
    return 90 * seen.index().values[:, -3:].mean()

def too_early(seen):
    return 90 * seen.index().at(seen.year)

def late_fault(seen):
    return 90 if seen.year < 2025 else int("x")
"""


def study_with(folder, rule, **study):
    return stocks.write_study(folder, code=RULES, procedures={"own": {"rule": f"rules.py:{rule}"}}, **study)


def test_a_rule_that_averages_over_replicates(command, tmp_path):
    study = study_with(tmp_path, "pooled")
    assert "Look for a missing axis=" in command("check", study).err
    assert "own moves the TAC alike in every future" in command("run", study, "--out", tmp_path / "out").err


def test_a_rule_that_never_gives_advice_fails_in_all_of_its_decisions(command, tmp_path):
    study = study_with(tmp_path, "too_early", management={"interval": 2})
    assert "own had no data in a window that it uses, first in 2021" in command("check", study).err
    assert "share of its decisions: own (100%)" in command("run", study, "--out", tmp_path / "out").err


def test_check_finds_a_fault_that_comes_after_the_first_decision(command, tmp_path):
    assert "own raised an error, first in 2025: ValueError" in command("check", study_with(tmp_path, "late_fault")).err


def test_advice_rests_on_the_recorded_catches_and_not_on_a_sensitivity_test(tmp_path):
    study = stocks.write_study(tmp_path, {"catch": {"multipliers": {"2020": 2}}}, procedures={"p": {"rule": "CC1"}})
    with pytest.warns(mse.StudyWarning, match="catches as recorded"):
        assert mse.advise(study, procedure="p", year=2021).tac == pytest.approx(stocks.CATCH[-5:].mean())


def test_a_lost_decimal_point_in_an_index(command, tmp_path):
    study = stocks.write_study(tmp_path, JOINED)
    assert command("check", study).err == ""
    rows = "".join(f"{2001 + n},{value * 1000 ** (n == 12)}\n" for n, value in enumerate(stocks.SURVEY))
    (tmp_path / "survey.csv").write_text("Year,Biomass index\n" + rows)
    for outcome in (command("check", study), command("run", study, "--out", tmp_path / "out")):
        assert (outcome.status, "most of all in 2013" in outcome.err) == (0, True)


def test_units_that_disagree(tmp_path):
    study = stocks.write_study(tmp_path, units="kg", procedures={"slope": {"rule": "Islope1"}})
    catch = tmp_path / "catch.csv"
    catch.write_text(catch.read_text("utf-8").replace("catch", "catch (t)"), "utf-8")
    with pytest.raises(mse.InputError, match="the catches are in t, and the study is in kg"):
        mse.check(study)
    study.write_text(study.read_text("utf-8").replace('units = "kg"', ""), "utf-8")
    (tmp_path / "new.csv").write_text("year,catch (kg)\n2021,90000\n")
    with pytest.raises(mse.InputError, match="it is in kg, and the study is in t"):
        mse.advise(study, procedure="slope", year=2022, catch=tmp_path / "new.csv")
    (tmp_path / "new.csv").write_text("year,catch\n2021,90000\n")
    with pytest.warns(mse.StudyWarning, match="ten times beyond all others"):
        mse.advise(study, procedure="slope", year=2022, catch=tmp_path / "new.csv")


@pytest.mark.parametrize(("column", "fleets"), [((50, 51, 54), ("trawl", "X")), ((1, 2, 3), ("trawl",))])
def test_a_column_x_is_a_fleet_unless_it_counts_the_rows(tmp_path, column, fleets):
    (tmp_path / "c.csv").write_text("year,trawl,X\n" + "".join(f"{2001 + n},9,{x}\n" for n, x in enumerate(column)))
    assert read_catch(TableSource(file=tmp_path / "c.csv")).fleets == fleets


@pytest.mark.parametrize(("last_bin", "warning"), [(50, ""), (30, "40% of the fish lie outside")])
def test_lengths_that_the_bins_cannot_hold(command, tmp_path, last_bin, warning):
    stock = {
        "growth": {"asymptotic_length": 60, "growth_rate": 0.25},
        "lengths": {"first_bin": 10, "last_bin": last_bin, "bin_width": 10},
        "compositions": {"sizes": {"source": "trawl", "by": "length", "data": "sizes.csv"}},
    }
    (tmp_path / "sizes.csv").write_text("year,length,count\n" + "".join(f"2020,{n}0,7\n" for n in range(1, 6)))
    outcome = command("check", stocks.write_study(tmp_path, stock | JOINED))
    assert (outcome.status, bool(outcome.err), warning in outcome.err) == (0, bool(warning), True)


@pytest.mark.parametrize(("year", "is_stale"), [(2021, False), (2022, True)])
def test_an_index_is_stale_only_where_the_run_had_a_later_value(command, tmp_path, year, is_stale):
    study = stocks.write_study(tmp_path, procedures={"p": {"rule": "Islope1"}})
    (tmp_path / "survey.csv").write_text("".join((tmp_path / "survey.csv").read_text("utf-8").splitlines(True)[:-1]))
    (tmp_path / "new.csv").write_text("year,catch\n2021,90\n")
    outcome = command("advise", study, "--procedure", "p", "--year", year, "--catch", tmp_path / "new.csv")
    assert (outcome.status, "ends in 2019" in outcome.err) == (0, is_stale)


def test_advice_names_the_value_that_it_lacked(command, tmp_path):
    study = stocks.write_study(tmp_path, procedures={"p": {"rule": "Islope1"}})
    (tmp_path / "survey.csv").write_text("".join((tmp_path / "survey.csv").read_text("utf-8").splitlines(True)[:-4]))
    assert "There is no value for slope" in command("advise", study, "--procedure", "p", "--year", 2021).err
