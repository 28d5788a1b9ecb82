import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import scenarios
from mse import InputError, StudyWarning
from mse.files.tables import TableSource, read_catch, read_records, read_table

DATA = Path(scenarios.__file__).parent / "data"
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def source(tmp_path):
    def write(text, **settings):
        (tmp_path / "t.csv").write_text(text.replace("/ ", "\n") + "\n", encoding="utf-8")
        return TableSource(file=tmp_path / "t.csv", **settings)

    return write


@pytest.mark.parametrize(
    "text",
    [
        "Year,1990,1991/ Catch,1500,20.5",
        "Year,1990,1991/ trawl,1000,20/ longline,500,0.5",
        '"","catch"/ "1990",1500/ "1991",20.5',
        "catch/ 1990 1500/ 1991 20.5",
        "#year catch/ 1990 1500/ 1991 20.5 # revised",
        "# year catch/ 1990 1500/ 1991 20.5",
        "year,catch/ ,(t)/ 1990,1500/ 1991,20.5",
        "Fishing year  Total catch/ 1990  1500/ 1991  20.5",
        "year,catch/ 1990,1500/ 1991,20.5/ ,1520.5",
        "year,catch/ 1990,1500/ year,catch/ 1991,20.5/ Mean,760",
        "year,catch,effort/ 1990.0,1.5E+03,3/ 1991.0,20.5,4",
        'year,catch/ "1,990","1,500"/ "1,991",20.5',
        "year;catch/ 1990;1'500/ 1991;20,5",
        "year,Trawl catch (t),Line catch (t),effort/ 1990,1000,500,7/ 1991,20,0.5,7",
        "year,fleet,catch/ 1990,a,1000/ 1990,b,500/ 1990,Total,1500/ 1991,A,20/ 1991,B,0.5",
        "year,tonnes/ 1990,1500/ 1991,20.5",
        "year,total/ 1990,1500/ 1991,20.5",
        'year,"Catch\n(t)"/ 1990,1500,a note/ 1991,20.5',
    ],
)
def test_further_forms(source, text):
    read = read_catch(source(text))
    assert read.years.tolist() == [1990, 1991]
    assert read.catch.sum(1).tolist() == [1500, 20.5]


@pytest.mark.parametrize(
    ("text", "message", "settings", "expected"),
    [
        (
            'year,catch/ 1990,"1,234"/ 1991,7',
            "line 2, column 2: '1,234'.*--decimal",
            {"decimal": "."},
            [1234, 7],
        ),
        ("year;catch/ 1990;1,234/ 1991;7", "could be 1234 or 1.234", {"decimal": ","}, [1.234, 7]),
        ("year;catch/ 1990;1.234/ 1991;7", "could be 1.234 or 1234", {"decimal": ","}, [1234, 7]),
        ("year\tcatch/ 1990\t1.234/ 1991\t987", "could be", {"decimal": ","}, [1234, 987]),
        ("year,catch,landings/ 1990,3,2", "both.*--column", {"columns": {"catch": "landings"}}, [2]),
        ("year,catch (t),catch (lb)/ 1990,3,2", "both", {"columns": {"catch": "catch (t)"}}, [3]),
        ("year,catch,catch_revised/ 1990,3,2", "both", {"columns": {"catch": "catch revised"}}, [2]),
        ("year,reported,estimated/ 1990,3,4", "both", {"columns": {"catch": "estimated"}}, [4]),
        ("season,catch/ 1990,3", "no header.*--column", {"columns": {"year": "season"}}, [3]),
        ("year,effort/ 1990,3", "none of the columns", {"columns": {"catch": "effort"}}, [3]),
        ("year,area,catch/ 1990,N,3/ 1990,S,4", "repeated from line 2.*where", {"where": {"area": "s"}}, [4]),
        ("stock,year,catch/ a,1990,3/ b,1990,", "2 stocks.*--stock", {"where": {"stock": "a"}}, [3]),
    ],
)
def test_ambiguity_is_named_and_its_setting_settles_it(source, text, message, settings, expected):
    with pytest.raises(InputError, match=message):
        read_catch(source(text))
    assert read_catch(source(text, **settings)).catch[:, 0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch/ 1990,1/ 1992,1", "no catch in 1991"),
        ("year,fleet,catch/ 1990,a,1/ 1990,b,1/ 1991,a,1", "no catch for fleet b in 1991"),
        ("year,catch/ 1990,1/ 1990,1", "line 3: year 1990 is repeated"),
        ("year,catch/ 1990,1/ 1991,", "line 3, column 2: the catch for year 1991 is blank"),
        ("year,catch/ 1990,NA/ 1991,2", "1990 is missing"),
        ("year,catch/ 1990,-999/ 1991,2", "-999, which looks like a code.*--missing"),
        ("year,catch/ 1990,-2", "1990 is negative"),
        ("year,catch/ 1990,1/ 1991,<5", "line 3, column 2.*'<5'"),
        ("year,catch/ 1990,1/ 1991,inf", "not a number"),
        ("year,catch/ 1990,1/ 1991,#DIV/0!", "not a number"),
        ("year,catch/ 1990,1/ 199l,2", "'199l' as the year"),
        ("year,catch/ 1990,1/ l991,2", "'l991' as the year"),
        ("year,catch/ 1990,1/ 1991*,2", "as the year"),
        ("year,catch/ 1990,1/ ,2", "the year is blank"),
        ("year,catch/ 1990,1,234/ 1991,2,345", "'234' has no header"),
        ("year,catch,/ 1990,1,234/ 1991,2,345", "'234' has no header"),
        ("year a b/ 1990 1 2/ 1991 3", "has 2 cells and the header has 3"),
        ("year;catch/ 1990;1,5/ 1991;2.5", "decimal mark"),
        ("year,a (t),b (kg)/ 1990,1,2", "units disagree: 'kg'.*'t'"),
        ("year,catch,units/ 1990,1,tonnes/ 1991,1,MT/ 1992,1,kg", "line 4, column 3: the units disagree"),
        ("year,fleet,catch/ 1990,all,5/ 1991,a,1/ 1991,b,2", "'all' has 5, but the other fleets add up to 0"),
        ("year,fleet,catch/ 1990,trawl,5/ 1990,Sport total,1", "If it is a fleet, rename it"),
        ("year,a,A/ 1990,1,2", "two columns"),
        ("year,a,b/ 1990,1,/ 1991,2,3", "fleet b is blank"),
        ('year,catch,note/ 1990,1,"a/ 1991,2,b/ 1992,3,c', "quotation mark"),
        ("1990,1/ 1991,2", "no header"),
        ("year/ 1990/ 1991", "only one column. Give the year and the catch a column each"),
        ("year,catch/ 19,1/ 9990,1", "2,000 years"),
        ("", "empty"),
    ],
)
def test_faults_are_named(source, text, message):
    with pytest.raises(InputError, match=message):
        read_catch(source(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch/ 1990,1/ 1991,2/ Total,9", "total is 9, but the numbers read add up to 3"),
        ("year,a,b,total/ 1990,1,2,4", "total is 4"),
        ("year,a,b,commercial total,sport total/ 1990,1,2,3,7", "total is 7"),
        ("year,catch/ 1990,10/ 1991,9999", "looks like a code"),
        ("year,landings,discards/ 1990,10,1", "'discards' was not counted"),
    ],
)
def test_doubts_are_warned_of(source, text, message):
    with pytest.warns(StudyWarning, match=message):
        read_catch(source(text))


def test_a_declared_code_drops_years_only_at_the_ends(source):
    with pytest.warns(StudyWarning, match="before 1991"):
        assert read_catch(source("year,catch/ 1990,-999/ 1991,2", missing=[-999])).years.tolist() == [1991]
    with pytest.raises(InputError, match="1991 is missing"):
        read_catch(source("year,catch/ 1990,1/ 1991,-999/ 1992,2", missing=[-999]))


def test_stocks_in_rows_or_columns(source):
    assert read_catch(source("stock,year,catch/ a,1990,x/ B,1990,4"), stock="b").catch.tolist() == [[4]]
    assert read_catch(source("year,a,b/ 1990,3,4"), stock="b").catch.tolist() == [[4]]
    with pytest.raises(InputError, match="Did you mean 'BCAC'"):
        read_catch(TableSource(file=DATA / "groundfish/catch.csv"), stock="BCAK")


@pytest.mark.parametrize("keys", [(["year", "index"], []), (["year"], ["index"])])
@pytest.mark.parametrize(
    "text",
    [
        "year,index,value,cv/ 1990,cpue,1.5,0.2/ 1990,survey,30,0.25/ 1991,cpue,NA,/ 1991,survey,40,",
        "Yr,Survey,Index,CV (%)/ 1990,cpue,1.5,20/ 1990,survey,30,25/ 1991,cpue,-9,/ 1991,survey,40,",
        "year,cpue,cpue_cv,survey,cv survey/ 1990,1.5,20%,30,0.25/ 1991,,,40,",
    ],
)
def test_indices_long_or_wide(source, text, keys):
    table = read_table(
        source(text, missing=[-9]),
        value="index",
        keys=keys[0],
        optional_keys=keys[1],
        extras=["cv"],
        blank="missing",
    )
    assert table.keys["index"].tolist() == ["cpue", "survey"] * 2
    np.testing.assert_array_equal(table.values, [1.5, 30, np.nan, 40])
    np.testing.assert_array_equal(table.extras["cv"], [0.2, 0.25, np.nan, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "sex,age,weight,maturity/ M,1,3,0/ F,2,2,1/ F,1,1,0/ male,2,4,1",
        "age,female,male/ 1,1,3/ 2+,2,4",
        "Gender,1,2+/ 1,1,2/ 2,3,4",
    ],
)
def test_optional_keys_are_found_in_either_form(source, text):
    table = read_table(source(text, scale=10), value="weight", keys=["age"], optional_keys=["year", "sex"])
    assert {key: v.tolist() for key, v in table.keys.items()} == {"age": [1, 1, 2, 2], "sex": [1, 2, 1, 2]}
    assert table.values.tolist() == [10, 30, 20, 40]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "year,length,count/ 1990,30-40,1/ 1990,35-45,1",
            "line 3, column 2: the bin '35-45' overlaps '30-40'",
        ),
        ("year,30-50,40-60/ 1990,1,1", "overlaps"),
        ("year,<30,30,40/ 1990,1,1,1", "'<30' is not a single length"),
    ],
)
def test_bad_bins(source, text, message):
    with pytest.raises(InputError, match=message):
        read_table(source(text), value="count", keys=["year", "length"])


def test_description_and_place_of_a_record(source):
    table = read_catch(source("Hake/ Yr,Landings (tonnes),Note/ 1991,2,x/ 1990,1.5/ Total,3.5")).table
    assert table.description == [
        "Columns: year from 'Yr'; catch from 'Landings (tonnes)'",
        "Year: 1990 to 1991 (2 in all)",
        "Values: 2, from 1.5 to 2, total 3.5",
        "Units: t",
        "Ignored: column 'Note'; titles and notes (row 1); totals (row 5)",
    ]
    assert table.error(0, "too low", "").place == "line 4, column 2"


def test_records(source):
    columns = {"stock": str, "natural_mortality": float, "age_at_maturity": int, "delta": float}
    records = read_records(source("Stocks/ Stock;M;Age at maturity/ a;0,1;4/ b;0,25;"), columns, ["stock"])
    assert [list(row.values()) for row in records.rows] == [["a", 0.1, 4, None], ["b", 0.25, None, None]]
    assert records.error(1, "", "").place == "line 4"
    with pytest.raises(InputError, match="whole number"):
        read_records(source("stock,age_at_maturity/ a,4.5"), columns, ["stock"])


def test_sheets(tmp_path):
    workbook = openpyxl.Workbook()
    for name, catch in (("North", 1), ("South", "lost")):
        sheet = workbook.create_sheet(name)
        sheet["B3"], sheet["C3"], sheet["B4"], sheet["C4"] = "Year", "Catch", 1990, catch
    workbook.save(file := tmp_path / "c.xlsx")
    with pytest.raises(InputError, match=r"'North' or 'South'.*--sheet"):
        read_catch(TableSource(file=file))
    with pytest.raises(InputError, match="sheet 'South', cell C4"):
        read_catch(TableSource(file=file, sheet=3))
    assert read_catch(TableSource(file=file, sheet="north")).catch.tolist() == [[1]]


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", ["bytes", "rows", "cells", "workbook"])
def test_limits_are_refused_before_the_table_is_unpacked(kind, tmp_path):
    file = tmp_path / "large"
    if kind == "workbook":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/worksheets/sheet1.xml", b" " * 50_000_001)
    elif kind == "bytes":
        with file.open("wb") as stream:
            stream.truncate(50_000_001)
    else:
        file.write_bytes(b"year,catch\n" + (b"1,1\n" * 1_050_000 if kind == "rows" else b"1," * 4_000_001))

    def refuse():
        with pytest.raises(InputError, match="limit"):
            read_catch(TableSource(file=file))

    assert peak_memory(refuse) < 40e6


def test_memory_grows_no_faster_than_the_table(source):
    peaks = []
    for years in (30, 300):
        table = source("year,age,count/ " + "/ ".join(f"{y},{a},1.5" for y in range(years) for a in range(20)))
        peaks.append(peak_memory(lambda t=table: read_table(t, value="count", keys=["year", "age"])))
    assert peaks[1] < 12 * peaks[0]


def test_reading_csv_loads_no_heavy_library():
    code = (
        "import sys; from mse.files.tables import *; read_catch(TableSource(file=sys.argv[1]));"
        "assert not {'pandas', 'openpyxl', 'jax', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, str(DATA / "pop/catch.csv")], check=True)
