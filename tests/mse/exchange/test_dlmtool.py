import math
import warnings
from random import Random

import numpy as np
import openpyxl
import pytest

from mse import InputError, StudyWarning
from mse.exchange.dlmtool.data_file import is_dlmtool_file, read_dlmtool
from mse.files.tables import TableSource
from tests.mse.files.tables.forms import damaged

OLDER = """\
Name,Añón snapper,,,
Year,2001,2002,2003,2004
Catch,10.5,20,30,15
Abundance index,NA,1.2,,0.8
CV Abundance index,0.3,from the survey report,7
Duration t,4
Depletion over time t,0.6
M,0.2,Hoenig,99
CV M,0.5
FMSY/M,0.8
BMSY/B0,0.45
Current stock depletion,0.49
CV current stock depletion,0.1
Von Bertalanffy K parameter,0.25
Von Bertalanffy Linf parameter,80
Von Bertalanffy t0 parameter,-0.5
Length at 50% maturity,40
Units,tonnes
Reference OFL,12
MPrec,18
LHYear,3
"""
NEWER = (
    "Name,Data\n"
    + OLDER.replace("MPrec", "Previous TAC")
    .replace("LHYear,3", "Last Historical Year,2003")
    .replace("Year,2001", "\nTime-Series\nYEAR,2001")
    + "Index 1,4,3,NA,1\nCV Index 1,0.1,0.2,NA,0.4\nIndex 2\n"
)


def read(tmp_path, text, **settings):
    (tmp_path / "data.csv").write_text(text, encoding="utf-8")
    return read_dlmtool(TableSource(file=tmp_path / "data.csv", **settings))


@pytest.mark.parametrize("form", ["plain", "semicolons", "reversed", "workbook"])
@pytest.mark.parametrize("text", [OLDER, NEWER], ids=["older", "newer"])
def test_both_templates_in_each_form(tmp_path, text, form):
    file = tmp_path / "data"
    if form == "workbook":
        workbook = openpyxl.Workbook()
        for line in text.splitlines():
            workbook.active.append(
                [float(c) if c[-1:].isdigit() and " " not in c and "/" not in c else c for c in line.split(",")]
            )
        workbook.save(file)
    elif form == "semicolons":
        file.write_bytes(text.replace(",", ";").replace(".", ",").encode("cp1252"))
    else:
        file.write_text("\n".join(text.splitlines()[:: -1 if form == "reversed" else 1]), encoding="utf-8")

    assert is_dlmtool_file(file)
    data = read_dlmtool(TableSource(file=file))

    assert (data.name, data.units) == ("Añón snapper", "tonnes")
    assert (data.last_historical_year, data.previous_tac, data.duration) == (2003, 18, 4)
    np.testing.assert_array_equal(data.catch_history(), [[2001, 2002, 2003, 2004], [10.5, 20, 30, 15]])
    np.testing.assert_array_equal(data.indices["abundance_index"].values, [np.nan, 1.2, np.nan, 0.8])
    np.testing.assert_array_equal(data.indices["abundance_index"].cv, [0.3] * 4)
    assert data.age_at_maturity == pytest.approx(-0.5 + math.log(2) / 0.25)
    assert data.description[-1] == "Rows not used: Reference OFL"
    if text is NEWER:
        assert set(data.indices) == {"abundance_index", "index_1"}
        np.testing.assert_array_equal(data.indices["index_1"].cv, [0.1, 0.2, np.nan, 0.4])


def test_cvs_become_our_sds(tmp_path):
    data = read(tmp_path, OLDER)
    assert data.natural_mortality_sd == pytest.approx(math.sqrt(math.log(1.25)))
    assert data.fmsy_over_m_sd == pytest.approx(math.sqrt(math.log(1.04)))  # MSEtool's default CV
    assert data.bmsy_over_k_sd == pytest.approx(0.045 * 0.45 / 0.9)
    assert data.depletion_sd == pytest.approx(0.1 * 0.49 / 0.98)
    assert (data.delta, data.delta_sd) == pytest.approx((0.4, 0.25 * 0.6 / 0.98))
    assert "CV FMSY/M = 0.2" in " ".join(data.description)


def test_a_stock_that_grew_has_no_delta(tmp_path):
    assert read(tmp_path, OLDER.replace("time t,0.6", "time t,1.4")).delta == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2003,2004", "2004,2005", "column 4: '2004' is not the next year"),
        ("30,15", "30,15,8", "past the last year"),
        ("30,15", "NA,15", "catch for 2003 is missing"),
        ("30,15", "30", "catch for 2004 is missing"),
        ("30,15", "-999,15", "2003 is negative"),
        ("CV M,0.5", "m,0.3", "'M' is repeated from line 8"),
        ("M,0.2,H", "M,low,H", "'low', which is not a number"),
        ("LHYear,3", "LHYear,1999", "last historical year is 1999"),
        ("Duration t,4", "Duration t,2.5", "whole number"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, OLDER.replace(old, new)).catch_history()


@pytest.mark.parametrize("text", ["year,catch\n1990,1\n", "Year,1990,1991\nCatch,1,2\n", ""])
def test_an_ordinary_table_is_not_a_data_file(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    assert not is_dlmtool_file(tmp_path / "t.csv")


def test_damage_gives_a_result_or_a_message(tmp_path):
    random, refused = Random(2), 0
    for _ in range(300):
        (tmp_path / "d.csv").write_bytes(damaged(NEWER.encode(), random))
        try:
            with warnings.catch_warnings(action="ignore", category=StudyWarning):
                read_dlmtool(TableSource(file=tmp_path / "d.csv"))
        except InputError as error:
            assert error.file and error.cure
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("name", "years", "catch", "index", "mortality", "ratios", "depletions", "maturity"),
    [
        (
            "Atlantic_mackerel.csv",
            (1998, 2010),
            319.88,
            (13, 2.211, 1998, 0.362),
            (0.13, 0.4),
            (0.5, 0.35),
            (0.297, 0.18071),
            5.185,
        ),
        (
            "China_rockfish.csv",
            (1916, 2012),
            1989.8,
            (18, 0.0327, 1980, 0.404236),
            (0.06, 0.4),
            (0.97, 0.4),
            (None, 1.47093),
            None,
        ),
        (
            "Data_Example.xlsx",
            (1950, 2011),
            28652.459,
            (31, 0.72, 1981, None),
            (0.26, 0.3),
            (None, None),
            (None, None),
            1.997,
        ),
    ],
)
def test_published_files(outside, name, years, catch, index, mortality, ratios, depletions, maturity):
    data = read_dlmtool(TableSource(file=outside / "dlmtool" / name))
    series = data.indices["abundance_index"]
    seen = np.flatnonzero(np.isfinite(series.values))
    first_cv = None if series.cv is None else series.cv[seen[0]]
    assert (data.years[0], data.years[-1]) == years
    assert data.catch.sum() == pytest.approx(catch, abs=5e-4)
    assert (len(seen), series.values[seen[0]], data.years[seen[0]], first_cv) == pytest.approx(index, abs=5e-5)
    assert (data.natural_mortality, data.cvs["natural_mortality"]) == mortality
    assert (data.fmsy_over_m, data.bmsy_over_k) == ratios
    assert (data.depletion, data.values.get("depletion_over_time")) == pytest.approx(depletions, abs=5e-6)
    assert data.age_at_maturity == pytest.approx(maturity, abs=5e-4)
