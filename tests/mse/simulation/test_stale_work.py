"""Stored work is used again only while all that a user's code read is unchanged."""

import os
import shutil
import sys
from pathlib import Path

import pytest

import mse
from tests import stocks
from tests.mse.simulation.processes import stored


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    """Runs rules.py:rule from the study's folder, and gives its TAC and whether its block was reused."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def tac_and_reuse(code=None):
        if code:
            stocks.write_study(tmp_path, code=code, replicates=3, procedures={"own": {"rule": "rules.py:rule"}})
        outcome = command("run", "study.toml", "--out", "out")
        assert outcome.status == 0, outcome.err
        return stored("out").tac.values.flat[-1], "Reusing 2 of 2" in outcome.err

    monkeypatch.setattr("mse.reports.study_report.write_template", lambda *_, **__: None)  # the page is slow
    monkeypatch.setattr("mse.reports.study_report.draw_trade_off", lambda *_, **__: None)
    return tac_and_reuse


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


READERS = {  # the code before the rule, the rule's value, and the file that holds the TAC
    "a computed name": ("", "float(open(f'tac_{seen.last_historical_year}.txt').read())", "tac_2020.txt"),
    "read on loading": ("import numpy as np\nX = np.loadtxt('t' + 'ac.txt')", "X", "tac.txt"),
    "read once and kept": (
        "import functools\nread = functools.cache(lambda: float(open('t' + 'ac.txt').read()))",
        "read()",
        "tac.txt",
    ),
    "a pattern": ("import glob", "float(open(glob.glob('data/*.txt')[0]).read())", "data/a.txt"),
    "a package": ("from tools.deep import X", "X", "tools/inner/value.py"),
    "a folder of modules": ("import bare.value", "bare.value.X", "bare/value.py"),
    "a computed module": ("import importlib", "importlib.import_module('val' + 'ue').X", "value.py"),
    "a module elsewhere": ("import sys\nsys.path.insert(0, 'lib')\nimport far_away", "far_away.X", "lib/far_away.py"),
    "a script": ("import runpy", "runpy.run_path('lib/sc' + 'ript.py')['X']", "lib/script.py"),
}


@pytest.mark.parametrize(("start", "value", "file"), READERS.values(), ids=READERS)
def test_whatever_a_rule_reads_is_part_of_it(tmp_path, run, start, value, file):
    write(tmp_path / "tools" / "__init__.py", "")
    write(tmp_path / "tools" / "deep.py", "from .inner.value import X")
    form = "X = {}" if file.endswith(".py") else "{}"
    write(tmp_path / file, form.format(40))
    assert run(f"{start}\ndef rule(seen):\n    return {value}") == (40, False)
    write(tmp_path / "unread.txt", "no part of it")
    assert run() == (40, True)
    write(tmp_path / file, form.format(60))
    assert run() == (60, False)


@pytest.mark.parametrize(
    "test", ["os.path.exists(f'x/{2}')", "Path(f'x/{2}').is_file()", "os.listdir('x')", "os.getenv('MSE_TEST_X')"]
)
def test_so_is_what_it_looked_for_and_did_not_find(tmp_path, run, monkeypatch, test):
    (tmp_path / "x").mkdir()
    stat = os.stat
    assert run(f"import os\nfrom pathlib import Path\ndef rule(seen):\n    return 60 if {test} else 40") == (40, False)
    assert run() == (40, True)
    write(tmp_path / "x" / "2", "")
    monkeypatch.setenv("MSE_TEST_X", "1")
    assert run() == (60, False)
    assert os.stat is stat


@pytest.mark.parametrize(
    "start",
    ["import subprocess, sys\nsubprocess.run([sys.executable, '-S', '-c', ''])", "import netCDF4", "import tests"],
)
def test_what_cannot_be_followed_is_computed_again(run, command, start):
    assert run(f"{start}\ndef rule(seen):\n    return 40") == (40, False)
    again = command("run", "study.toml", "--out", "out").err
    assert "Reusing 1 of 2" in again
    assert "its inputs cannot be known" in again


def test_a_file_that_a_statistic_read_first_still_counts_for_the_rule(tmp_path, run):
    code = (
        "import functools\nread = functools.cache(lambda: float(open('tac.txt').read()))\n"
        "def rule(seen):\n    return read()\ndef share(futures):\n    return futures.catch[:, 0] / read()"
    )
    procedures = {"own": {"rule": "rules.py:rule"}}
    statistics = {"share": {"function": "rules.py:share", "better": "higher"}}
    stocks.write_study(tmp_path, code=code, procedures=procedures, statistics=statistics)
    for tac in (40, 60):
        write(tmp_path / "tac.txt", str(tac))
        assert run() == (tac, False)


def test_a_copied_project_reads_its_own_files(tmp_path, run, monkeypatch):
    write(tmp_path / "tac.txt", "40")
    run("from pathlib import Path\ndef rule(seen):\n    return float(Path(__file__).with_name('tac.txt').read_text())")
    monkeypatch.chdir(shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-copy")))
    write(Path("tac.txt"), "60")
    assert run() == (60, False)


def test_a_file_that_changes_during_the_run_is_named(tmp_path, run, command):
    write(tmp_path / "tac.txt", "40")
    run("X = float(open('tac.txt').read())\ndef rule(seen):\n    open('tac.txt', 'w').write('60')\n    return X")
    assert "read tac.txt when it was not as it is now" in stored("out").attrs["notes"]
    assert run() == (60, False)


def test_workers_take_each_command_s_folder(case, monkeypatch):
    top = case("workers-old-folder")
    for stock, workers, tac in (("north", 2, 500), ("south", 2, 300), ("south", 1, 300)):
        monkeypatch.chdir(top / stock)
        with mse.run("study.toml", "results", workers=workers) as results:
            assert (results.dataset.tac == tac).all()


def test_advice_and_reports_say_when_code_or_data_are_not_those_tested(case, command):
    folder = case("changed-inputs")
    write(folder / "rule.py", "def rule(seen):\n    return 500 * float(open('gain.txt').read())")
    write(folder / "gain.txt", "1")
    assert command("run", "study.toml", "--out", "r").status == 0

    def warnings():
        advice = command("advise", "study.toml", "--procedure", "own", "--year", 2021, "--run", "r")
        return advice.err, command("report", "r", "--study", "study.toml").err

    write(folder / "catch.csv", "Year;Catch\n2018;800\n2019;800\n2020;800\n")  # the same numbers
    assert not any("run tested" in text or "differ" in text for text in warnings())
    write(folder / "gain.txt", "2")
    assert all("not what the run tested: gain.txt changed" in text for text in warnings())
    write(folder / "gain.txt", "1")
    write(folder / "rule.py", "def rule(seen):\n    return 900")
    write(folder / "catch.csv", "year,catch\n2018,800\n2019,800\n2020,8000\n")
    for text in warnings():
        assert "The code of own, or what it reads, is not what the run tested: rule.py changed" in text
        assert "The data of base differ from the run's in: catch." in text
    write(folder / "study.toml", "management.interval = 2\n" + (folder / "study.toml").read_text("utf-8"))
    assert "[management] is not the run's" in warnings()[0]
