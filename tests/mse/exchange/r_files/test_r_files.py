import bz2
import gzip
import lzma
from pathlib import Path
from random import Random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mse import InputError
from mse.exchange.formats import load_r
from mse.exchange.r_files.dumped import read_dumped
from mse.exchange.r_files.saved import read_saved
from mse.exchange.r_files.writing import data_frame, s4, to_r, write_rds
from mse.exchange.unpacking import read_unpacked
from tests.mse.exchange.real_r import needs_r, run_r
from tests.mse.files.tables.forms import damaged

AWKWARD = Path(__file__).with_name("awkward.RData")  # written by R from awkward.R
CONTENT = lzma.decompress(AWKWARD.read_bytes())
FILE = Path("some.rds")
DUMPED = """# a comment
structure(list(info = structure(list(title = "say \\"cod\\" # here"), .Names = c("title")),
 table = structure(c(1, 2.5e-001, -3, NA, 5L, Inf), .Dim = c(2, 3), .Dimnames = list(c("a", "b"), NULL)),
 `odd name` = c(x = TRUE, y = NaN), years = 1990:1992, none = NULL, failed = c(-1.#IND00e+000, nan, -1.#INF),
 empty = numeric(0), frame = structure(list(1:2), names = "year", row.names = c(NA, -2L), class = "data.frame")))
"""


def integers(*values):
    return b"".join(value.to_bytes(4, signed=True) for value in values)


def saved(*values):
    return b"X\n" + integers(2, 0x40000, 0x20300, *values)


def test_values_are_found_after_functions_and_environments():
    workspace = load_r(AWKWARD)
    values = workspace["values"]
    assert workspace.names == ["skipped", "curve", "values"]
    assert {each.object.kind for each in workspace["skipped"].members()} == {"other", "list"}
    assert values["sequence"].whole_numbers() == [1990, 1991, 1992, 1993, 1994]
    assert values["labels"].whole_numbers() == [1, 2, 3]
    assert values["words"].texts() == ["cod", "", "kabeljäu", "søle"]
    for name, expected in {
        "reals": [3, 2, 1],
        "sorted": [1, 2.5],
        "gaps": [1, np.nan],
        "flags": [1, np.nan, 0],
        "measured": [0.1, np.nan, np.inf],
        "table": [[1, 3, 5], [2, 4, 6]],
    }.items():
        assert_array_equal(values[name].array(), expected)
    assert (values["grid"].array()[1, 0, 1], values["grid"].text("units")) == (3, "t")
    assert "nothing" not in values["box"]
    assert [(one.label, one.number()) for one in workspace.search(lambda x: "deep" in x) for one in [one["deep"]]] == [
        ("values$box@content$deep", 42)
    ]
    assert workspace["curve"].object.values[1].values == "rec"


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lambda x: gzip.compress(lzma.compress(x))])
def test_compression_is_known_by_content(pack, tmp_path):
    (tmp_path / "fit.txt").write_bytes(pack(CONTENT))
    assert load_r(tmp_path / "fit.txt").names == ["skipped", "curve", "values"]


def test_a_file_cut_anywhere_is_refused():
    for end in range(20, len(CONTENT), len(CONTENT) // 150):
        with pytest.raises(InputError, match="cut off"):
            read_saved(CONTENT[:end], FILE)
    for end in range(15, len(DUMPED) - 2, 3):
        with pytest.raises(InputError, match="line"):
            read_dumped(DUMPED[:end], FILE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(14, 2**31 - 1), "cut off"),
        (saved(19, -1, 2**31 - 1, 0), "cut off"),
        (saved(16, -5), "cut off"),
        (saved(255 | 7 << 8), "refers to an object"),
        (saved(99), "no objects of type 99"),
        (saved(*[19, 1] * 6000), "nest more than 5,000 deep"),
        (saved(238, 2, 1, 9, 14) + b"compact_intseq" + integers(254, 13, 3, 2**30, 1, 1, 254), "sequences have more"),
        (b"A\n3\n262658\n", "as text"),
        (b"RDA3\nA\n3\n", "as text"),
    ],
    ids=range(9),
)
def test_what_is_too_large_or_impossible_is_refused_at_once(content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content, FILE)


def test_long_chains_need_no_depth():
    assert len(read_saved(saved(*[2, 254] * 20_000, 254), FILE).members()) == 20_000


def test_unpacking_stops_at_its_limit(tmp_path):
    (tmp_path / "large").write_bytes(gzip.compress(bytes(3_000_000)))
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        read_unpacked(tmp_path / "large", 1_000_000)


def test_source_is_parsed():
    data = read_dumped("result <- " + DUMPED, FILE)
    assert data["info"].text("title") == 'say "cod" # here'
    assert_array_equal(data["table"].array(2, 3), [[1, -3, 5], [0.25, np.nan, np.inf]])
    assert_array_equal(data["failed"].vector(), [np.nan, np.nan, -np.inf])
    assert (data["odd name"].label, data["odd name"].names) == ("`odd name`", ["x", "y"])
    assert data["years"].whole_numbers() == [1990, 1991, 1992]
    assert data["frame"]["year"].whole_numbers() == [1, 2]
    assert "none" not in data


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('list(a = 1,\n b = system("ls"))', r"line 2: `system\(` is R code"),
        ("list(a = 1 + 2)", "comma or a bracket"),
        ("list(a = pi)", "`pi` is not a number"),
        ("list(1); q()", "more after the end"),
        ("list(" * 500, "nest more than 100"),
        ("list(1:2000000000)", "more than 3,000,000 values"),
    ],
    ids=range(6),
)
def test_source_is_never_run(text, message):
    with pytest.raises(InputError, match=message):
        read_dumped(text, FILE)


def fuzz(read, content, rounds, seed):
    random, refused = Random(seed), 0
    for _ in range(rounds):
        changed = bytearray(damaged(content, random))
        for _ in range(random.randrange(3) if changed else 0):
            changed[random.randrange(len(changed))] = random.choice([0, 1, 2, 6, 19, 21, 238, 243, 244, 254, 255])
        try:
            list(read(bytes(changed)).search(lambda place: "deep" in place))
        except InputError as error:
            assert error.file and error.cure
            refused += 1
    assert 0 < refused < rounds


@pytest.mark.parametrize("rounds", [250, pytest.param(10_000, marks=pytest.mark.validation)])
def test_damage_gives_a_result_or_a_message(rounds):
    fuzz(lambda content: read_saved(content, FILE), CONTENT, rounds, 1)
    fuzz(lambda content: read_dumped(content.decode("latin-1"), FILE), DUMPED.encode(), 4 * rounds, 2)


@needs_r
def test_r_reads_what_is_written_as_its_own(tmp_path):
    grid = s4("Grid", ".GlobalEnv", {"units": "t"}, np.arange(6.0).reshape(2, 3))
    content = {
        "numbers": np.array([1.5, np.nan]),
        "names": ["søle", "cod"],
        "flag": True,
        "none": None,
        "frame": data_frame({"a": ["x", "y"]}),
        "box": s4("Box", ".GlobalEnv", {"content": grid, "nothing": None}),
    }
    write_rds(tmp_path / "ours.rds", to_r(content))
    run_r(
        """setClass("Box", representation(content = "ANY", nothing = "ANY"))
        setClass("Grid", contains = "array", representation(units = "character"))
        grid <- new("Grid", array(c(0, 3, 1, 4, 2, 5), c(2, 3)), units = "t")
        stopifnot(identical(readRDS(commandArgs(TRUE)), list(numbers = c(1.5, NA),
          names = c(intToUtf8(c(115, 248, 108, 101)), "cod"), flag = TRUE, none = NULL,
          frame = data.frame(a = c("x", "y")), box = new("Box", content = grid, nothing = NULL))))""",
        tmp_path / "ours.rds",
    )
