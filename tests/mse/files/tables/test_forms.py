"""Any combination of forms gives the numbers that were written, and damage gives a result or a message."""

import warnings
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np
import openpyxl
import pytest

import scenarios
from mse import InputError, StudyWarning
from mse.files.tables import TableSource, read_catch, read_records, read_table
from tests.mse.files.tables.forms import damaged, save

DATA = Path(scenarios.__file__).parent / "data"
pytestmark = pytest.mark.filterwarnings("error")


def amounts(random, *shape):
    return np.round(np.random.default_rng(random.getrandbits(32)).lognormal(5, 3, shape), 2)


@pytest.mark.parametrize("seed", range(200))
def test_catch(seed, tmp_path):
    random = Random(seed)
    years = list(range(1990, 1990 + random.randint(3, 12)))
    fleets = ["línea", "purse seine", "trawl"][: random.randint(1, 3)]
    catch = amounts(random, len(years), len(fleets))
    year, value = random.choice(["year", "Yr"]), random.choice(["catch", "Landings", "Catch (t)", "catch_mt"])
    by_year = list(zip(years, catch.tolist(), strict=True))
    if len(fleets) == 1:
        fleets = ["all"]
        table = [year, value], [[y, *row] for y, row in by_year], ["Total", catch.sum()]
    elif (shape := random.choice(["long", "fleets across", "years across"])) == "long":
        rows = [[y, fleet, c] for y, row in by_year for fleet, c in zip(fleets, row, strict=True)]
        table = [year, random.choice(["fleet", "Gear"]), value], rows, ["Total", "all", catch.sum()]
    elif shape == "fleets across":
        rows = [[y, *row, sum(row)] for y, row in by_year]
        table = [year, *fleets, "Total"], rows, ["Total", *catch.sum(0), catch.sum()]
    else:
        rows = [[fleet, *row] for fleet, row in zip(fleets, catch.T.tolist(), strict=True)]
        table = ["Fleet", *years], rows, ["Total", *catch.sum(1)]

    read = read_catch(TableSource(file=save(random, tmp_path, *table)))

    assert read.years.tolist() == years
    assert [fleet.lower() for fleet in read.fleets] == fleets
    np.testing.assert_array_equal(read.catch, catch)


@pytest.mark.parametrize("seed", range(100))
def test_composition(seed, tmp_path):
    random = Random(seed)
    key, bins = random.choice([("age", [0, 1, 2, 3]), ("length", [20, 30, 40, 50])])
    styles = ["{}", "age{}", "Age {}", "X{}"] if key == "age" else ["{}", "L{}", "{}-{}", "[{},{})"]
    style = random.choice(styles)
    labels = [style.format(edge, edge + 10) for edge in bins]
    years, counts = [2001, 2004, 2005], amounts(random, 3, 4)
    by_year = list(zip(years, counts.tolist(), strict=True))
    if random.random() < 0.5:
        table = ["Year", *labels], [[y, *row] for y, row in by_year]
    else:
        rows = [[y, label, n] for y, row in by_year for label, n in zip(labels, row, strict=True)]
        table = ["Year", key, random.choice(["count", "Numbers"])], rows

    read = read_table(TableSource(file=save(random, tmp_path, *table)), value="count", keys=["year", key])

    assert read.keys["year"].tolist() == np.repeat(years, 4).tolist()
    assert read.keys[key].tolist() == bins * 3
    np.testing.assert_array_equal(read.values, counts.ravel())


READERS = {
    "pop/catch.csv": read_catch,
    "pop/indices.csv": lambda s: read_table(s, value="index", keys=["year", "index"], extras=["cv"]),
    "pop/biology.csv": lambda s: read_table(s, value="weight", keys=["age"], optional_keys=["year", "sex"]),
    "groundfish/stocks.csv": lambda s: read_records(s, {"stock": str, "age_at_maturity": int}, ["stock"]),
}


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("as_workbook", [False, True])
def test_damage_gives_a_result_or_a_message(name, as_workbook, tmp_path):
    file, random, refused = tmp_path / "damaged", Random(1), 0
    file.write_bytes((DATA / name).read_bytes())
    if as_workbook:
        workbook = openpyxl.Workbook()
        for line in file.read_text(encoding="utf-8").splitlines():
            workbook.active.append(line.split(","))
        workbook.save(file)
    content = file.read_bytes()
    for _ in range(20 if as_workbook else 150):
        file.write_bytes(damaged(content, random))
        try:
            with warnings.catch_warnings(action="ignore", category=StudyWarning):
                READERS[name](TableSource(file=file))
        except InputError as error:
            assert error.file == file and error.cure
            refused += 1
    assert refused


def test_a_cut_catch_file_never_gains_years_or_zeros(tmp_path):
    whole = read_catch(TableSource(file=DATA / "pop/catch.csv"))
    lines = (DATA / "pop/catch.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    for count in range(3, len(lines)):
        (tmp_path / "cut.csv").write_text("".join(lines[:count]), encoding="utf-8")
        with suppress(InputError):
            read = read_catch(TableSource(file=tmp_path / "cut.csv"))
            assert count % 2 == 1  # both fleets of the last year are there
            np.testing.assert_array_equal(read.catch, whole.catch[: count // 2])
