"""Numbers, CSV files and terminal tables."""

import csv

import numpy as np
import pytest

from mse.cli.terminal import print_table
from mse.files.csv_writer import write_csv
from mse.files.display import format_cell, format_number


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.0, "0"),
        (0.012345, "0.0123"),
        (0.9996, "1.00"),
        (23155.4, "23,155"),
        (-1.5, "-1.50"),
        (2e-9, "2.00e-09"),
    ],
)
def test_format_number(number, text):
    assert format_number(number) == text


def test_years_take_no_separator():
    assert [format_cell(cell) for cell in (np.int64(2024), 2024.0, 20240)] == ["2024", "2,024", "20,240"]


def test_csv_keeps_digits_and_defuses_formulas(tmp_path):
    row = ["=1+1", " @x", "-x", 'é,"', -1 / 3, np.float64(0.1), np.int64(-3), np.nan, None, True]
    write_csv(tmp_path / "table.csv", ["+a"], [row])
    header, found = csv.reader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines())
    assert header == ["'+a"]
    assert found == ["'=1+1", "' @x", "'-x", 'é,"', repr(-1 / 3), "0.1", "-3", "", "", "TRUE"]


def test_the_terminal_obeys_no_markup_or_escape(capsys):
    print_table(["[b]name"], [["[/oops] :smile: \x1b[2J"]], title="[red]title")
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("[b]name", "[/oops] :smile:", "[red]title"))
    assert "\x1b[2J" not in printed
