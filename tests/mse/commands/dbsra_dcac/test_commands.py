import csv
import json
import subprocess
import sys

import pytest

DBSRA = ("--natural-mortality", 0.08, "--age-at-maturity", 8, "--draws", 200)
DCAC = ("--natural-mortality", 0.1, "--delta", 0.32, "--draws", 200)
FIXED = [f"--{name}-sd=0" for name in ("natural-mortality", "fmsy-over-m", "bmsy-over-k", "delta")]
FLAT = "year,catch\n" + "".join(f"{year},100\n" for year in range(2001, 2011))
DLMTOOL = """Name,Example
Year,2001,2002,2003,2004,2005,2006
Catch,1,5,100,100,100,100
Abundance index,NA,5,4.8,4,3.3,2.6
CV Abundance index,0.3
Duration t,4
Depletion over time t,0.68
M,0.1
CV M,0.5
Current stock depletion,0.5
"""


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_json_has_the_fixed_keys(as_json, canary):
    result = as_json("dbsra", canary, *DBSRA)
    for name in ("k", "bmsy", "msy", "ofl"):
        assert result[name]["quantiles"]["0.025"] < result[name]["median"] < result[name]["quantiles"]["0.975"]
        assert result[name]["mean"] > 0
    assert result["rejected_fraction"] == 0
    assert result == as_json("dbsra", canary, *DBSRA) != as_json("dbsra", canary, *DBSRA, "--seed", 2)


def test_dcac_by_hand(as_json, write):
    def median(*options):
        return as_json("dcac", write("c.csv", FLAT), *DCAC, *FIXED, *options)["dcac"]["median"]

    assert median() == pytest.approx(1000 / (10 + 10))
    assert median("--first-year", 2003, "--last-year", 2007) == pytest.approx(500 / (5 + 10))
    assert median("--delta", 0) == 100


def test_a_negative_delta_loses_the_draws_that_a_normal_puts_past_the_limit(as_json, write):
    # The denominator is zero at delta = -0.32, one SD below this mean.
    result = as_json("dcac", write("c.csv", FLAT), *DCAC, *FIXED[:3], "--delta", -0.22, "--draws", 20_000)
    assert result["rejected"]["denominator_not_positive"] / 20_000 == pytest.approx(0.1587, abs=0.01)
    assert "rejected" in result["warnings"][0]


def test_dcac_warns_above_an_m_of_0_2(command, write):
    assert "Warning" not in command("dcac", write("c.csv", FLAT), *DCAC, "--natural-mortality", 0.2).err
    assert "M above 0.2" in command("dcac", write("c.csv", FLAT), *DCAC, "--natural-mortality", 0.21).err


def test_dcac_loads_no_heavy_library():
    code = "import sys, mse; mse.dcac('groundfish', stock='POP'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"jax", "pandas", "matplotlib", "xarray"} & set(loaded.split())


@pytest.mark.parametrize("row", ["", "2005,\n", "2005,-3\n", "2005,lots\n", "2005,100\n2005,90\n"])
@pytest.mark.parametrize("arguments", [("dbsra", *DBSRA), ("dcac", *DCAC)])
def test_a_faulty_catch_is_refused_by_year(command, write, arguments, row):
    outcome = command(*arguments, write("c.csv", FLAT.replace("2005,100\n", row)))
    assert (outcome.status, outcome.out) == (2, "")
    assert "2005" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--depletion", 0.05, "--depletion-sd", 0.3], "--depletion-sd from 0 to below 0.1979"),
        (["--depletion", 40], "above 0 and below 1"),
        (["--depletion", 0.995], "above 0.01 and below 0.99"),
        (["--bmsy-over-k", 0.97], "above 0.05 and below 0.95"),
        (["--natural-mortality", "nan"], "--natural-mortality cannot be nan"),
        (["--natural-mortality-sd", -1], "at least 0"),
        (["--age-at-maturity", 0], "whole number at least 1"),
        (["--draws", 10**9], "at most 2,000,000"),
        (["--form", 2012], "2011 or 2010"),
        (["--year", 1916], "from 1917"),
        (["--year", 2000, "--ofl-year", 1999], "from 2000"),
        (["--ofl-year", 2012], "needs 3 more"),
        (["--future-catch", 5], "needs no catch after 2008"),
        (["--p-star", 0.4], "--sigma"),
        (["--p-star", 0.4, "--sigma", 1, "--percentile", 30], "not both"),
        (["--delta", 0.5, "--depletion", 0.5], "not both"),
        (["--catch-autocorrelation", 0.5], "Add --catch-sd"),
        (["--index-sd", 0.5], "Add --index"),
        (["--column", "catch"], "catch=Landings"),
    ],
)
def test_dbsra_refusals(command, canary, options, message):
    outcome = command("dbsra", canary, *DBSRA, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--first-year", 1990], "from 2001 to 2010"), (["--delta", -2, *FIXED], "above -0.32")],
)
def test_dcac_refusals(command, write, options, message):
    outcome = command("dcac", write("c.csv", FLAT), *DCAC, *options)
    assert outcome.status == 2
    assert message in outcome.err


def test_table_options_settle_an_awkward_file(as_json, write):
    awkward = write("c.csv", "when;north;south\n2001;1,500;9\n2002;2,500;9\n2003;-9;9\n")
    options = ("--decimal", ",", "--column", "year=when", "--column", "catch=north", "--missing=-9")
    assert as_json("dcac", awkward, *DCAC, *options)["mean_catch"] == 2


def test_a_table_of_stocks_gives_each_stocks_own_answer(as_json, command, write, tmp_path):
    stocks = write("s.csv", "stock,natural_mortality,age_at_maturity,depletion\nPOP,0.05,8,0.3\nCNRY,0.08,8,\n")
    table = as_json("dbsra", "groundfish", "--stocks", stocks, "--draws", 200, "--out", tmp_path / "out")
    alone = as_json("dbsra", "groundfish", "--stock", "CNRY", "--draws", 200)
    assert table["stocks"]["CNRY"]["ofl"] == alone["ofl"]
    pop, canary = rows(tmp_path / "out" / "answers.csv")
    assert (pop["depletion"], float(canary["ofl"])) == ("0.3", alone["ofl"]["median"])
    assert "POP" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "stock POP: no value is given for delta" in command("dcac", "groundfish", "--stocks", stocks).err


def test_a_misspelt_column_in_a_table_of_stocks_is_named(command, write):
    stocks = write("s.csv", "stock,natural_mortality,delta,bmsy_ovr_k\nPOP,0.05,0.5,0.3\n")
    assert "bmsy_ovr_k" in command("dcac", "groundfish", "--stocks", stocks).err


def test_a_dlmtool_file_gives_inputs_and_a_flag_overrides_it(as_json, command, write):
    file = write("stock.csv", DLMTOOL)
    assert as_json("dcac", file, *FIXED)["dcac"]["median"] == pytest.approx(400 / (4 + 10))
    assert as_json("dcac", file, *FIXED, "--natural-mortality", 0.2)["advice"] == pytest.approx(400 / (4 + 5))
    assert "not the window given" in as_json("dcac", file, "--first-year", 2001)["warnings"][0]
    assert "Add --age-at-maturity" in command("dbsra", file).err
    result = as_json("dbsra", file, "--age-at-maturity", 3, "--index", file, "--draws", 500)
    inputs = [result["inputs"][name] for name in ("natural_mortality_sd", "depletion", "depletion_sd")]
    assert inputs == pytest.approx([0.47238, 0.5, 0.25 * 0.5 / 0.98], rel=1e-4)
    assert 100 < result["effective_draws"] < 490


def test_published_dlmtool_files(as_json, command, outside):
    folder = outside / "dlmtool"
    inputs = as_json("dbsra", folder / "Atlantic_mackerel.csv", "--draws", 50)["inputs"]
    names = ("natural_mortality", "fmsy_over_m", "bmsy_over_k", "depletion", "age_at_maturity", "year")
    assert [inputs[name] for name in names] == [0.13, 0.5, 0.35, 0.297, 5, 2011]
    assert as_json("dcac", folder / "China_rockfish.csv")["inputs"]["delta"] == 0
    assert "Add --delta" in command("dcac", folder / "Data_Example.xlsx").err


@pytest.mark.parametrize(("arguments", "main"), [(("dbsra", *DBSRA), "ofl"), (("dcac", *DCAC), "dcac")])
def test_out_holds_the_report_and_every_draw(command, canary, write, tmp_path, arguments, main):
    name = "<b>$x^$"
    named = write("named.csv", canary.read_text(encoding="utf-8").replace("catch", name))
    outcome = command(*arguments, named, "--stock", name, "--out", tmp_path / "out")
    assert name in outcome.out
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (page.count("<img"), name in page) == (4, False)
    values = [float(row[main]) for row in rows(tmp_path / "out" / "draws.csv")]
    saved = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert sum(values) / 200 == pytest.approx(saved[main]["mean"])
