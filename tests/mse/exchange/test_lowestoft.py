"""A folder of Lowestoft files, written from a stock in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.exchange.choices import Choices
from mse.exchange.formats import read_assessment
from mse.files.tables import TableSource, read_table
from tests.mse.exchange.invented import YEARS, lowestoft_files, lowestoft_table, write_folder
from tests.mse.exchange.test_formats import STOCK, check_history, fuzz

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
FILES = lowestoft_files(STOCK)
OLDER_NAMES = dict(zip(FILES, ("CANUM", "WECA", "WEST", "NATMOR", "MATPROP", "FPROP", "MPROP", "index"), strict=True))
FORMS = {
    "plain": FILES,
    "older names": {f"cod-{OLDER_NAMES[name]}.txt": text for name, text in FILES.items()},
    "tabs and comments": {
        name: "\r\n".join(line.replace(" ", "\t") + " # note" * (n > 6) for n, line in enumerate(text.splitlines()))
        for name, text in FILES.items()
    },
}


def read(folder, files, **choices):
    return read_assessment(write_folder(folder, files), Choices(**choices))


@pytest.mark.parametrize("form", FORMS)
def test_every_format_code_and_the_surveys_are_read(form, tmp_path):
    found = read(tmp_path, FORMS[form])
    for ours, theirs in (
        (found.gears[0].observed, STOCK.samples),
        (found.natural_mortality, STOCK.m),
        (found.spawning_output, STOCK.maturity * STOCK.weight),
        (found.f_before_spawning, STOCK.f_share),
        (found.m_before_spawning, STOCK.m_share),
    ):
        assert_allclose(ours, theirs[:-1], rtol=1e-7)
    at_age, eggs = found.surveys
    assert_allclose(at_age.observed, STOCK.survey, rtol=1e-7)  # the value over the effort
    assert (at_age.timing, eggs.measures, eggs.years[0]) == (0.25, "spawning_biomass", 2003)


def test_with_estimates_they_are_an_assessment(tmp_path):
    estimates = {"n.dat": lowestoft_table(STOCK.numbers, 13), "f.dat": lowestoft_table(STOCK.f, 12)}
    check_history(read(tmp_path, FILES | estimates), STOCK)


def test_one_file_is_a_table(tmp_path):
    table = read_table(TableSource(file=write_folder(tmp_path, FILES) / "cn.dat"), value="count", keys=["year", "age"])
    assert_allclose(table.values, STOCK.samples[:-1].ravel(), rtol=1e-7)
    assert (table.keys["year"] == np.repeat(YEARS[:-1], 5)).all()


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"cn.dat": FILES["cn.dat"].replace("1 5\n1\n", "1 5\n4\n")}, "format code"),
        ({"cn.dat": FILES["cn.dat"][:200]}, r"cn\.dat"),
        ({"survey.dat": "\n"}, r"survey\.dat"),
        ({"cn.dat": FILES["cn.dat"] + "\0"}, r"cn\.dat: .*damaged"),
        ({"pf.prn": "cut off"}, r"pf\.prn"),
        ({"nm.dat": None}, "no table of natural mortality"),
        ({"cn.dat": None, "a-canum.txt": FILES["cn.dat"], "b-canum.txt": FILES["cw.dat"]}, "--object a-canum.txt"),
    ],
)
def test_refusals_name_their_cause(changed, message, tmp_path):
    with pytest.raises(mse.InputError, match=message):
        read(tmp_path, {name: text for name, text in (FILES | changed).items() if text})


@pytest.mark.parametrize("rounds", [60, pytest.param(2000, marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", ["cn.dat", "survey.dat"])
def test_damage_gives_a_result_or_a_message(name, rounds, tmp_path):
    fuzz(write_folder(tmp_path, FILES), tmp_path / name, FILES[name].encode(), rounds)


@pytest.mark.validation
def test_the_model_is_fitted_by_default_and_finds_the_stock(tmp_path):
    imported = mse.import_assessment(write_folder(tmp_path / "files", FILES), out=tmp_path / "study")
    with mse.run(imported.study, replicates=20) as results:
        history = results.dataset.history_spawning_biomass.median("detailed_replicate").values.ravel()
    assert_allclose(history, STOCK.spawners[:-1], rtol=0.3)  # its samples have an sd of 0.15 to 0.2
