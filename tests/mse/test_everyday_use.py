"""Folders, files and machines as people really have them."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import netCDF4
import pytest

import mse
from mse.files.csv_writer import write_csv
from mse.files.out_folder import output_folder
from mse.study.model_files.loading import load_model
from tests import stocks
from tests.mse.exchange.test_dlmtool import OLDER


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, encoding="utf-8")


def test_the_version(command):
    assert command("--version") == (0, f"fishmse {mse.__version__}\n", "")


@pytest.mark.parametrize("folder", ["with-scenarios", "with-scenarios-package", "with-procedures"])
def test_a_project_s_own_modules_hide_nothing(case, folder):
    code = "import mse; print(*mse.list_bundled()['studies']); mse.new('pop', 'copy')"
    done = python(
        code + "; print(mse.check('study.toml'))" * (folder == "with-procedures"), case("own-modules") / folder
    )
    assert (done.returncode, "bluefin" in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize("code", ["import procedures, mse; mse.run", "import mse; from procedures import steady"])
def test_a_procedures_module_that_is_imported_too_is_named(case, code):
    last_line = python(code, case("own-modules") / "with-procedures").stderr.splitlines()[-1]
    assert "procedures.py: fishmse has a package called 'procedures' too" in last_line


def test_a_tilde_is_the_home_folder_and_accents_never_reach_netcdf(case, command, monkeypatch):
    folder = case("home-folder")
    home = folder / "Añón 漁"
    shutil.copytree(folder, home)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    dataset = netCDF4.Dataset

    class AsOnWindows:
        def __new__(cls, path, *arguments, **options):
            assert str(path).isascii()
            return dataset(path, *arguments, **options)

    monkeypatch.setattr(netCDF4, "Dataset", AsOnWindows)
    assert command("run", "~/study.toml", "--out=~/results").status == 0
    assert command("report", "~/results").status == 0
    with mse.open_results("~/results") as results:
        assert (pickle.loads(pickle.dumps(results.dataset)).tac == 500).all()
    assert command("dcac", "~/catch.csv", "--natural-mortality", 0.1, "--delta", 0.3, "--draws", 100).status == 0
    assert mse.new("pop", "~/copy") == home / "copy" / "study.toml"
    assert (home / "results" / "report.html").exists()
    assert (Path.cwd(), (folder / "~").exists()) == (folder, False)


@pytest.mark.parametrize("name", ["cpue", "survey"])
def test_one_file_may_hold_the_catch_and_an_index(case, name):
    model = case("catch-and-cpue-file") / "model.toml"
    model.write_text(model.read_text("utf-8").replace("indices.cpue", f"indices.{name}"), "utf-8")
    data = load_model(model).model.data
    assert (data.catch[:2, 0].tolist(), data.indices[name].values[:2].tolist()) == ([60, 120], [2.1, 1.9])


def test_an_index_is_never_added_to_the_catch(case):
    model = case("catch-and-cpue-file") / "model.toml"
    model.write_text(model.read_text("utf-8").replace("indices.cpue", "indices.acoustic"), "utf-8")
    write_csv("data.csv", ["year", "trawl", "acoustic"], [(2011 + n, 60, 2.5 + n) for n in range(5)])
    with pytest.raises(mse.InputError, match=r'both the index acoustic and part of the catch.*fleet = \["trawl"\]'):
        load_model(model)
    chosen = 'catch.data = { file = "data.csv", where = { fleet = ["trawl"] } }'
    model.write_text(model.read_text("utf-8").replace('catch.data = "data.csv"', chosen), "utf-8")
    assert (load_model(model).model.data.catch == 60).all()


def test_strict_advice_fails_on_a_fallback(case, command):
    folder = case("advise-fallback")
    arguments = ("advise", "study.toml", "--procedure", "own", "--year", 2021, "--json")
    lenient, strict = command(*arguments), command(*arguments, "--strict")
    assert (lenient.status, strict.status, json.loads(strict.out)["tac"]) == (0, 3, 800)
    (folder / "missing.txt").write_text("500")
    assert command(*arguments, "--strict").status == 0


@pytest.mark.parametrize(("procedure", "tac"), [("trend", 0.8 * 200), ("rb", 0)])
@pytest.mark.parametrize("in_the_model", [False, True])
def test_a_survey_that_caught_nothing_reaches_the_rule(case, procedure, tac, in_the_model):
    case("zero-survey")
    if in_the_model:
        Path("survey.csv").write_text(Path("survey.csv").read_text() + "2021,0\n")
        Path("catch.csv").write_text(Path("catch.csv").read_text() + "2021,200\n")
    with pytest.warns(mse.StudyWarning) as warnings:
        advice = mse.advise(
            "study.toml", procedure=procedure, year=2022, index_table=None if in_the_model else "zero.csv"
        )
    assert (advice.tac, advice.fallback) == (pytest.approx(tac), False)
    assert any("is 0 in 2021" in str(each.message) for each in warnings)


@pytest.mark.parametrize(
    ("repeated", "statuses"),
    [("Steepness,0.7\nSteepness,0.8", (0, 0)), ("Current stock depletion,0.3", (0, 2)), ("Duration t,3", (2, 0))],
)
def test_a_repeated_dlmtool_row_matters_only_to_a_command_that_reads_it(tmp_path, command, repeated, statuses):
    (file := tmp_path / "stock.csv").write_text(f"{OLDER}Abundance index,1,2,3,4\n{repeated}\n", "utf-8")
    outcomes = [command(method, file, "--draws", 100) for method in ("dcac", "dbsra")]
    assert tuple(each.status for each in outcomes) == statuses, outcomes
    assert all("is repeated" in each.err for each in outcomes if each.status)


@pytest.mark.parametrize("locked", ["a", "c"])
def test_a_locked_file_leaves_the_folder_whole(tmp_path, monkeypatch, locked):
    def write(text):
        with output_folder(tmp_path) as staging:
            for name in "abc":
                (staging / name).write_text(text)

    def as_on_windows(source, target, replace=Path.replace):
        if tmp_path / locked in (source, target):
            raise PermissionError(13, "The file is in use", str(source))
        return replace(source, target)

    write("old")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        with pytest.raises(mse.InputError, match="Close any program"):
            write("new")
    assert [path.read_text() for path in sorted(tmp_path.glob("[a-z]*"))] == ["old"] * 3
    write("new")
    assert [path.read_text() for path in sorted(tmp_path.glob("?"))] == ["new"] * 3
    assert [path.read_text() for path in (tmp_path / "earlier").glob("*/*")] == ["old"] * 3


def test_a_damaged_compiled_code_cache_mends_itself(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path))
    code = """
import jax
from mse.files.cache import cache_folder, set_up_jax
set_up_jax()
def double(x): return 2 * x
jax.jit(double)(1.0)
(entry,) = cache_folder().glob("compiled/jit_double*")
entry.write_bytes(entry.read_bytes()[:20])
jax.clear_caches()
print(jax.jit(double)(2.0), entry.stat().st_size > 20)
"""
    done = python(code, tmp_path)
    assert (done.stdout.split(), done.stderr) == (["4.0", "True"], "")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reads_our_logicals(tmp_path):
    write_csv(tmp_path / "table.csv", ["kept"], [[True], [False], [stocks.AGES[0] == 1]])
    script = ["Rscript", "-e", 'cat(sum(read.csv("table.csv")$kept))']
    assert subprocess.run(script, cwd=tmp_path, capture_output=True, encoding="utf-8").stdout == "2"
