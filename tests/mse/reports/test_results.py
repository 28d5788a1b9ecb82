"""Results in Python, and `mse report`."""

import shutil

import pandas as pd
import pytest

import mse
from mse.reports.style import figure_bytes
from tests.mse.reports.conftest import HOSTILE, write_folder
from tests.mse.statistics.made_up import fishery

OWN = """
from pathlib import Path
Path(__file__).with_name("was_run").touch()

def best_year(futures):
    return futures.catch.max(axis=1)
"""


@pytest.fixture
def copy(ordinary, tmp_path):
    return shutil.copytree(ordinary[0], tmp_path / "results")


def test_python_gives_the_tables_of_the_files(ordinary):
    with mse.open_results(ordinary[0]) as results:
        stored = pd.read_csv(ordinary[0] / "summary.csv")
        columns = [
            "operating_model",
            "procedure",
            "statistic",
            "value",
            "standard_error",
            "perfect_information",
        ]
        pd.testing.assert_frame_equal(results.summary[columns], stored[columns])
        assert set(stored.query("perfect_information")["procedure"]) == {"oracle"}
        assert list(results.objectives.query("procedure == 'careful'")["verdict"]) == ["pass", "pass"]
        catch = results.dataset["catch"].sel(operating_model="low").mean(["replicate", "year"]).to_series()
        cost = results.differences("careful", "greedy", "low").set_index("statistic").loc["mean_catch"]
        assert cost["value"] == pytest.approx(catch["careful"] - catch["greedy"])
        with pytest.raises(mse.InputError, match="Did you mean 'greedy'"):
            results.differences("careful", "gredy")


@pytest.mark.parametrize("name", ["trade_off", "trajectories", "kobe", "status_by_year", "distributions"])
def test_figures_mark_benchmarks_and_keep_names_as_text(name, ordinary, hostile):
    with mse.open_results(ordinary[0]) as results:
        figure = getattr(results, f"plot_{name}")(procedures=["oracle", "greedy"], operating_model="low")
    drawn = figure_bytes(figure, "svg").decode()
    assert "erfect information" in drawn and "greedy" in drawn and "careful" not in drawn
    with mse.open_results(hostile[0]) as results:
        figure = getattr(results, f"plot_{name}")(procedures=HOSTILE[:3])
    assert ">a$b^$<" in figure_bytes(figure, "svg").decode()


def test_reporting_again_gives_the_same_files(copy, ordinary, command):
    outcome = command("report", copy)
    assert outcome.status == 0 and "careful is the only one" in outcome.out
    for name in ("report.html", "summary.csv", "differences.csv"):
        assert (copy / name).read_bytes() == (ordinary[0] / name).read_bytes()
    assert not (copy / "earlier").exists()


def test_every_figure_is_saved(tmp_path, command):
    write_folder(tmp_path, fishery(["../m"], ["../x"], replicates=5, years=3), statistics=["PGK"])
    assert command("report", tmp_path, "--figures", "SVG").status == 0
    files = list((tmp_path / "figures").glob("*.svg"))
    assert len(files) == 13 and all(b"../x" in file.read_bytes() for file in files)


@pytest.mark.parametrize(("file_format", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_other_formats(file_format, mark, ordinary):
    with mse.open_results(ordinary[0]) as results:
        assert figure_bytes(results.plot_trade_off(), file_format).startswith(mark)


def test_code_in_a_results_folder_is_not_run(tmp_path):
    (tmp_path / "own.py").write_text(OWN, encoding="utf-8")
    sent = tmp_path / "sent"
    write_folder(tmp_path, fishery(), statistics={"x": {"function": "own.py:best_year", "better": "higher"}})
    (tmp_path / "was_run").unlink()
    shutil.copytree(tmp_path, sent)
    mse.report(sent)
    assert (sent / "summary.csv").read_bytes() == (tmp_path / "summary.csv").read_bytes()
    (sent / "statistics.nc").unlink()
    with pytest.raises(mse.InputError, match="--study"):
        mse.report(sent)
    assert not list(tmp_path.rglob("was_run"))


def test_values_kept_for_other_results_are_not_used(tmp_path):
    (tmp_path / "own.py").write_text(OWN, encoding="utf-8")
    dataset = fishery()
    write_folder(tmp_path, dataset, statistics={"x": {"function": "own.py:best_year", "better": "higher"}})
    dataset.assign(spawning_biomass=2 * dataset["spawning_biomass"]).to_netcdf(tmp_path / "results.nc")
    with pytest.raises(mse.InputError, match="not kept with these results"):
        mse.report(tmp_path)


def test_results_notice_that_another_run_replaced_them(copy):
    results = mse.open_results(copy)
    fishery(replicates=5).to_netcdf(copy / "results.nc")
    with pytest.raises(mse.InputError, match="another run has replaced"):
        results.plot_kobe()


def test_bad_requests_write_nothing(copy, tmp_path, command):
    assert command("report", tmp_path / "nowhere").status == 2 and not (tmp_path / "nowhere").exists()
    outcome = command("report", copy, "--figures", "gif")
    assert outcome.status == 2 and "png, svg, pdf" in outcome.err
    (copy / "statistics.nc").write_bytes(b"spoilt")
    outcome = command("report", copy)
    assert outcome.status == 2 and "statistics.nc: this file is damaged" in outcome.err


STUDY = """
format_version = 1
last_year = 2008
replicates = 4
operating_models.perch.model = "pop-published"
procedures.steady = {{ rule = "constant_catch", catch = {catch} }}
{evaluation}
"""


def test_an_edited_study_changes_the_statistics_and_nothing_else(tmp_path, command):
    study, out = tmp_path / "study.toml", tmp_path / "out"
    (tmp_path / "own.py").write_text(OWN, encoding="utf-8")
    study.write_text(STUDY.format(catch=700, evaluation=""), encoding="utf-8")
    mse.run(study, out=out)
    simulated = (out / "results.nc").read_bytes()

    own = 'statistics.best = { function = "own.py:best_year", better = "higher" }'
    study.write_text(STUDY.format(catch=700, evaluation=own), encoding="utf-8")
    assert "differs" not in command("report", out, "--study", study).err
    study.write_text(STUDY.format(catch=900, evaluation=own), encoding="utf-8")
    assert "differs from the study that was run in: procedures" in command("report", out, "--study", study).err
    for edit in ("recruitment.sigma = 0.9", "model_weight = 2", "catch_error.sd = 0.3"):
        study.write_text(STUDY.format(catch=700, evaluation=f"{own}\noperating_models.perch.{edit}"), encoding="utf-8")
        assert "that was run in: operating_models." in command("report", out, "--study", study).err

    (tmp_path / "own.py").unlink()
    with mse.report(out) as results:
        assert results.summary.set_index("statistic").loc["best", "value"] == pytest.approx(700)
    assert (out / "results.nc").read_bytes() == simulated
    assert "changed after the run" in (out / "report.html").read_text(encoding="utf-8")
