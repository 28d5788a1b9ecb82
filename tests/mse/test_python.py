"""Studies as a notebook gives them: dictionaries, data frames and live functions."""

import ast
import copy
import functools
import json
import runpy
import sys
import threading
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.files.user_code.contents import Contents
from mse.study.documents.bundled import bundled
from mse.study.study import load_study
from tests import stocks
from tests.stocks import CATCH, FIRST_YEAR, LAST_YEAR, SURVEY, constant

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
ROOT = Path(__file__).parents[2]
YEARS = range(FIRST_YEAR, LAST_YEAR + 1)


def small(**study):
    """The study of `tests.stocks`, with no file."""
    stock = copy.deepcopy(stocks.STOCK)
    stock["catch"]["data"] = pd.DataFrame({"year": YEARS, "catch": CATCH})
    stock["indices"]["survey"]["data"] = pd.Series(SURVEY, YEARS)
    stock["weight"]["by_age"] = stocks.WEIGHT
    usual = {"last_year": np.int64(LAST_YEAR + 12), "replicates": 20, "operating_models": {"base": stock}}
    return usual | {"procedures": {"feedback": stocks.FEEDBACK}} | study


def tacs(results):
    with results:
        return results.dataset["tac"].values[0, :, 0, 0].tolist()


def in_a_session(source, **names):
    """Its names, as a notebook's cell would leave them."""
    names["__name__"] = "__main__"
    exec(source, names)
    return names


def test_a_dictionary_finds_its_files_from_the_working_folder(case):
    case("study-as-dict")
    runpy.run_path("notebook.py")
    assert tacs(mse.open_results("results")) == [120]


def test_frames_and_functions_give_what_their_files_do_and_are_saved_as_such(tmp_path):
    gain = np.float64(0.5)

    def follow(seen, *, years: int = 5, least=None):
        return seen.last_tac * (1 + gain * seen.index("survey").log_slope(years=years))

    code = "def follow(seen):\n    return seen.last_tac * (1 + 0.5 * seen.index('survey').log_slope(years=4))\n"
    filed = mse.run(stocks.write_study(tmp_path, code=code, procedures={"own": {"rule": "rules.py:follow"}}))
    low = {"function": lambda futures: futures.catch.min(axis=1), "better": "higher"}
    study = small(procedures={"own": {"rule": follow, "years": 4, "least": None, "cap": None}}, statistics={"low": low})
    given = mse.run(study)
    saved = mse.run(mse.load(mse.save(study, tmp_path / "saved" / "study.toml")))
    for results in (given, saved):
        np.testing.assert_array_equal(results.dataset["catch"], filed.dataset["catch"])
        value = results.summary.set_index("statistic")["value"]["low"]
        assert value == pytest.approx(float(filed.dataset["catch"].min("year").mean()))
    assert study["procedures"]["own"]["rule"] is follow
    assert mse.report(given).summary.equals(given.summary)  # with no function to call
    with pytest.raises(mse.InputError, match="already there"):
        mse.save(study | {"seed": 2}, tmp_path / "saved" / "study.toml")


def test_work_is_reused_only_while_a_function_and_all_that_it_reads_are_unchanged(tmp_path, capsys):
    (tmp_path / "tac.txt").write_text("10")
    names = in_a_session(
        "def rule(seen):\n    return LEVELS['tac'] + float(open(file).read())",
        LEVELS={"tac": 100},
        file=str(tmp_path / "tac.txt"),
    )

    def run():
        found = tacs(mse.run(small(procedures={"own": names["rule"]})))
        return found, "Reusing 2 of 2" in capsys.readouterr().err

    assert [run(), run()] == [([110], False), ([110], True)]
    names["LEVELS"]["tac"] = 50
    assert run() == ([60], False)
    (tmp_path / "tac.txt").write_text("20")
    assert run() == ([70], False)


@pytest.mark.parametrize(
    ("cell", "edit"),
    [
        ("rule = lambda seen: 1", "rule = lambda seen: 2"),
        ("rule = lambda seen: seen + 1", "rule = lambda seen: seen - 1"),
        ("x = 1\nrule = lambda seen: [x for _ in seen]", "x = 1.0"),
        ("x = np.zeros(5000)\nrule = lambda seen: x", "x[2500] = 1e-12"),
        ("x = pd.DataFrame({'a': [1, 2], 'b': 'c'})\nrule = lambda seen: x", "x.loc[1, 'a'] = 3"),
        ("x = {'a', 'b'}\nrule = lambda seen: x", "x.add('c')"),
        ("def inner(): return x\nx = 1\nrule = lambda seen: inner()", "x = 2"),
        ("make = lambda x: lambda seen: x\nrule = make(1)", "rule = make(2)"),
        ("def rule(seen, *, x=[1]): return x", "rule.__kwdefaults__['x'].append(2)"),
        ("f = lambda seen, x: x\nrule = functools.partial(f, x=1)", "rule = functools.partial(f, x=2)"),
        ("class A:\n  x = 1\n  def __call__(self, seen): return self.x\nrule = A()", "A.x = 2"),
        ("class A:\n  def go(self, seen): return self.x\na = A()\na.x = 1\nrule = a.go", "a.x = 2"),
        ("class A:\n  @property\n  def y(self): return x\nx = 1\na = A()\nrule = lambda seen: a.y", "x = 2"),
        ("m = type(np)('mine')\nm.x = 1\nrule = lambda seen: m.x", "m.x = 2"),
        ("f = np.log\nrule = lambda seen: f(seen)", "f = np.exp"),
        ("r = np.random.default_rng(1)\nrule = lambda seen: r.random()", "r.random()"),
        ("def rule(seen): return rule(seen) + x\nx = 1", "x = 2"),
    ],
)
def test_the_fingerprint_follows_every_value(cell, edit):
    first, second = (in_a_session(text, np=np, pd=pd, functools=functools) for text in (cell, f"\n\n{cell}"))
    before = Contents(first["rule"])
    assert (before.fingerprint, before.unknown) == (Contents(second["rule"]).fingerprint, set())
    exec(edit, first)
    assert Contents(first["rule"]).fingerprint != before.fingerprint


@pytest.mark.parametrize(
    "cell",
    [
        "rule = lambda seen: globals()['x']",
        "def rule(seen):\n  import helpers",
        "f = functools.cache(lambda: 1)\nrule = lambda seen: f()",
        "import threading\nx = threading.Lock()\nrule = lambda seen: x",
        "x = (n for n in range(3))\nrule = lambda seen: next(x)",
    ],
)
def test_what_cannot_be_followed_is_never_reused(cell):
    assert Contents(in_a_session(cell, functools=functools)["rule"]).unknown


def test_workers_get_a_function_with_its_modules_as_they_are_in_this_session(tmp_path, monkeypatch):
    (tmp_path / "levels.py").write_text("TAC = 1\ndef tac():\n    return TAC\n")
    monkeypatch.syspath_prepend(tmp_path)
    cell = "import levels, functools\nlevels.TAC = 90\nhalf = functools.cache(lambda: 0.5)\n"
    names = in_a_session(f"{cell}rule = lambda seen: levels.tac() + half()")
    try:
        assert tacs(mse.run(small(procedures={"own": names["rule"]}), workers=2)) == [90.5]
    finally:
        del sys.modules["levels"]
    lock = threading.Lock()
    with pytest.raises(mse.InputError, match="cannot be sent to workers"):
        mse.run(small(procedures={"own": lambda seen: lock and 1}), workers=2)


def test_a_function_named_as_a_built_in_rule_is_still_the_user_s():
    def constant_catch(seen):
        return 7

    grid = load_study(small(procedures={"own": {"rule": [constant_catch, lambda seen: 1, lambda seen: 2]}}))
    assert list(grid.procedures) == ["own_constant_catch", "own_unnamed", "own_unnamed_2"]
    assert [each.build().rules[0].function(None) for each in grid.procedures.values()] == [7, 1, 2]


def test_the_functions_of_a_loop_are_saved_with_their_own_values(tmp_path):
    rules = {f"at_{n}": (lambda seen, *, level=n: functools.reduce(max, [level, np.pi])) for n in (1, 5)}
    saved = load_study(mse.save(small(procedures=rules), tmp_path / "study.toml"))
    assert [each.build().rules[0].function(None) for each in saved.procedures.values()] == [np.pi, 5]
    holder = SimpleNamespace(x=1)
    with pytest.raises(mse.InputError, match="it uses 'holder', a SimpleNamespace"):
        mse.save(small(procedures={"own": lambda seen: holder.x}), tmp_path / "other.toml")
    assert not list(tmp_path.glob("other*"))


def test_a_tuned_study_has_its_frames_and_functions_beside_it():
    tune = {"statistic": "mean_catch", "target": 50, "parameters": {"level": {"low": 20, "high": 80}}}
    tuned = mse.tune(small(procedures={"own": lambda seen, *, level=1: level}, tune=tune))
    assert tacs(mse.run(tuned.study)) == [pytest.approx(50, rel=1e-3)]


def test_advice_takes_frames_and_a_model_may_be_a_dictionary():
    study = small(procedures={"last": lambda seen: seen.catch.values[:, -1]})
    study["operating_models"]["base"] = {"model": study["operating_models"]["base"], "natural_mortality": 0.3}
    advice = mse.advise(study, procedure="last", year=LAST_YEAR + 2, catch=pd.Series({LAST_YEAR + 1: 1.234}))
    assert advice.tac == 1.234
    assert f"<td>TAC for {LAST_YEAR + 2}</td><td>1.23</td>" in advice._repr_html_()


def test_catch_only_methods_take_a_frame(tmp_path):
    frame = pd.DataFrame({"year": YEARS, "catch": CATCH}, index=range(2000, 2020))  # an index that only counts rows
    frame.to_csv(tmp_path / "catch.csv", index=False)
    given, filed = (mse.dcac(each, natural_mortality=0.1, delta=0.5) for each in (frame, tmp_path / "catch.csv"))
    assert given.advice == filed.advice
    assert "DCAC" in repr(given)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"procedures": {"a": {"rule": "constant_catch", "cach": 1}}}, r"<study>, procedures\.a\.cach: .*'catch'"),
        ({"procedures": {"a": constant({1, 2})}}, r"procedures\.a\.catch: a set cannot be used"),
        ({"procedures": {"a": lambda: 1}}, "must take the observations"),
        ({"statistics": {"a": lambda futures: 1}}, 'better = "higher"'),
        ({"management": {"agreed_catches": {2021: 1, "2021": 2}}}, "both as a number and as text"),
        ({"catch": pd.DataFrame({"year": [2001, 2002], "catch": [1, -1]})}, r"catch data frame .* row 1 \(counting"),
        ({"catch": pd.DataFrame({"year": [2001, 2002], "catch": [1, np.inf]})}, "row 1"),
        ({"catch": pd.DataFrame()}, "has 0 cells"),
    ],
)
def test_faults_are_placed_by_key(edit, message):
    study = small(**edit)
    if "catch" in edit:
        study["operating_models"]["base"]["catch"] = study.pop("catch")
    with pytest.raises(mse.InputError, match=message):
        mse.check(study)


def test_a_loaded_study_runs_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(stocks.write_study(tmp_path / "here").parent)
    study, expected = mse.load("study.toml"), load_study("study.toml").as_json()
    monkeypatch.chdir(tmp_path)
    assert load_study(study).as_json() == load_study(mse.save(study, "there/a.toml")).as_json() == expected


def test_editors_see_the_names_that_python_does():
    tree = ast.parse((ROOT / "mse/__init__.py").read_text("utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    assert {alias.name: line.module for line in block.body for alias in line.names} == mse._HOMES
    assert sorted(mse.__all__) == sorted(mse._HOMES)


def test_the_schema_accepts_the_examples_and_marks_slips(command):
    from jsonschema import Draft7Validator

    texts = {"studies": command("schema").out, "models": command("schema", "--model").out}
    assert texts["studies"] == (ROOT / "docs/study.schema.json").read_text("utf-8"), "run `make pages`"
    checkers = {kind: Draft7Validator(json.loads(text)) for kind, text in texts.items()}
    for kind, checker in checkers.items():
        checker.check_schema(checker.schema)
        for file in bundled(kind).values():
            checker.validate(tomllib.loads(file.read_text("utf-8")))
    text = (ROOT / "tests/cases/study-as-dict/study.toml").read_text("utf-8")
    assert checkers["studies"].is_valid(tomllib.loads(text))
    for slip in (("steepness", "steep"), ("catch = 100", "cach = 100"), ("= 20\n", '= "20"\n'), ("constant_", "")):
        assert not checkers["studies"].is_valid(tomllib.loads(text.replace(*slip))), slip


def test_the_example_notebook_runs(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "docs/guides/example.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<td>follow_1</td>" in each.get("text/html", "") for each in shown)
    assert sum("image/png" in each for each in shown) >= 2
    assert "follow_1" in load_study(tmp_path / "my-study" / "study.toml").procedures
