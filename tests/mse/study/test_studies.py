import json
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import tomli_w

import mse
from mse.study.documents.bundled import bundled
from mse.study.documents.document import merge
from mse.study.model_files import load_model
from mse.study.study import load_study
from tests import stocks


@pytest.mark.parametrize("name", bundled("studies"))
def test_a_copy_of_a_bundled_study_is_the_same_study(tmp_path, name):
    copy, original = load_study(mse.new(name, tmp_path)), load_study(name)
    assert [each.model for each in copy.models.values()] == [each.model for each in original.models.values()]
    assert all(tmp_path in layer.file.parents for each in copy.models.values() for layer in each.document.layers)
    assert list(tmp_path.glob("data/*/PROVENANCE.md"))


@pytest.mark.parametrize("name", bundled("models"))
def test_a_copy_of_a_bundled_model_is_the_same_model(tmp_path, name):
    assert load_model(mse.new(name, tmp_path)).model == load_model(name).model


def test_new_overwrites_nothing(command, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert command("new", "pop", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_bundled_names():
    bluefin = load_study("bluefin")
    assert list(bluefin.models) == ["RC", "S1", "S2a", "S2b"]
    assert list(bluefin.procedures) == [f"CMP{n}_{cap}" for n in (1, 2) for cap in ("nocap", 40000, 30000)]
    assert bluefin.models["S2a"].model.fit_fingerprint == bluefin.models["S2b"].model.fit_fingerprint
    assert len({each.model.fit_fingerprint for each in bluefin.models.values()}) == 3


def test_lists_expand_into_named_grids(tmp_path):
    rule = stocks.FEEDBACK | {"cap": ["none", 150], "largest_change": [0.1, 0.2]}
    stock = {"natural_mortality": [0.2, 0.3], "weight": {"by_age": [1] * 8}}
    study = load_study(stocks.write_study(tmp_path, stock, procedures={"p": rule}))
    assert list(study.procedures) == [
        f"p_{cap}_largest_change{change}" for cap in ("nocap", "cap150") for change in (0.1, 0.2)
    ]
    assert study.procedures["p_cap150_largest_change0.1"].document.table["cap"] == 150
    assert {name: each.model.settings.natural_mortality for name, each in study.models.items()} == {
        "base_0.2": 0.2,
        "base_0.3": 0.3,
    }


@pytest.mark.parametrize(
    ("base", "override", "merged"),
    [
        ({"growth": {"a": 1, "b": 2}}, {"growth": {"b": 3}}, {"growth": {"a": 1, "b": 3}}),
        ({"r0": {"start": 1}}, {"r0": {"low": 1, "high": 2}}, {"r0": {"low": 1, "high": 2}}),
        ({"r0": {"1950": 1}}, {"r0": {"1983": 2}}, {"r0": {"1950": 1, "1983": 2}}),
        ({"r0": {"1950": 1, "1960": 2}}, {"r0": {"1950": 1, "1983": 2}}, {"r0": {"1950": 1, "1983": 2}}),
        ({"indices": {"low": {}, "b": {}}}, {"indices": {"b": {"sd": 1}}}, {"indices": {"low": {}, "b": {"sd": 1}}}),
        ({"maturity": {"by_age": [1]}}, {"maturity": {"inflection_point": 2}}, {"maturity": {"inflection_point": 2}}),
        ({"weight": {"coefficient": 1}}, {"weight": {"data": "w"}}, {"weight": {"data": "w"}}),
        ({"weight": {"data": "w"}}, {"weight": {"multiplier": 2}}, {"weight": {"data": "w", "multiplier": 2}}),
        ({"weight": {"data": "w"}}, {"weight": {"data": "remove", "coefficient": 1}}, {"weight": {"coefficient": 1}}),
        ({"indices": {"a": {}, "b": {}}}, {"indices": {"a": "remove"}}, {"indices": {"b": {}}}),
    ],
)
def test_how_an_override_merges(base, override, merged):
    assert merge(base, override) == merged


def test_like_builds_on_the_whole_of_its_base(tmp_path):
    (tmp_path / "model.toml").write_text(
        tomli_w.dumps(merge(stocks.STOCK, {"maturity": {"inflection_point": 2, "slope": 1}}))
    )
    models = {
        "base": {"model": "model.toml", "maturity": {"slope": 5}, "indices": {"survey": {"sd": 0.4}}},
        "child": {"like": "base", "maturity": {"inflection_point": 3}, "indices": {"survey": "remove"}},
    }
    study = load_study(stocks.write_study(tmp_path, operating_models=models, procedures={"c": stocks.constant(1)}))
    child = study.models["child"].model.settings
    assert (child.maturity.inflection_point, child.maturity.slope, child.indices) == (3, 5, {})


def test_a_study_saved_by_a_windows_editor_is_the_same(tmp_path):
    file = stocks.write_study(tmp_path, title="Rødfisk")
    clean = load_study(file)
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        saved = tmp_path / f"{encoding}.toml"
        saved.write_text(file.read_text("utf-8"), encoding, newline="\r\n")
        assert load_study(saved).settings == clean.settings


def test_check_says_what_it_read(command):
    outcome = command("check", "pop")
    assert outcome.status == 0
    for fact in ("1956-1998", "total 173,791", "Ignored: column 'maturity'", "F40 (perfect information)", "MSY 1,654"):
        assert fact in outcome.out
    assert "To be fitted: 114 parameters" in mse.check("bluefin-s2")


def test_the_perch_study_writes_the_fixed_outputs(command, tmp_path):
    outcome = command("run", "pop", "--out", tmp_path, "--replicates", 30, "--seed", 4)
    assert (outcome.status, "F40 (perfect information)" in outcome.out) == (0, True)
    assert {"operating_model", "procedure", "statistic", "value", "standard_error"} <= set(
        pd.read_csv(tmp_path / "summary.csv")
    )
    with mse.open_results(tmp_path) as results:
        dataset = results.dataset
        for name in ("spawning_biomass", "recruitment", "catch", "tac", "fishing_mortality"):
            assert dict(dataset[name].sizes) == {"operating_model": 1, "procedure": 8, "replicate": 30, "year": 50}
        assert dataset.procedure.values.tolist()[:5] == ["F0", "Fmsy", "F40", "F35", "F30"]
        assert (dataset.format_version, dataset.seed, int(dataset.year[0])) == (1, 4, 1999)
        assert json.loads(dataset.study)["operating_models"]["published"]["catch"]["data"] == {"file": "catch.csv"}
        assert "jax" in json.loads(dataset.versions)
        assert dataset.catch.sel(procedure="Fmsy", year=1999).mean() == pytest.approx(804, rel=0.002)


@pytest.mark.parametrize("word", ["--help", "list"])
def test_the_quick_commands_import_no_heavy_library(word):
    command = [sys.executable, "-X", "importtime", "-m", "mse", word]
    imported = subprocess.run(command, capture_output=True, check=True, encoding="utf-8", errors="replace").stderr
    names = {line.rpartition("|")[2].strip() for line in imported.splitlines()}
    assert "typer" in names
    assert not names & {"jax", "scipy", "pandas", "xarray", "matplotlib"}


def test_every_exported_name_loads_and_is_listed(command):
    assert all(callable(getattr(mse, name)) for name in mse.__all__)
    listed = command("list").out
    assert all(name in listed for names in mse.list_bundled().values() for name in names)
    assert "slope_gain_up" in command("list", "target_slope").out
    assert all(tomllib.loads(path.read_text("utf-8"))["format_version"] == 1 for path in bundled("studies").values())
