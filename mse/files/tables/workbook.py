"""The cells of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from mse.errors import InputError
from mse.files.tables.cell_grid import Cell, Row
from mse.files.text import MEGABYTE

LARGEST_UNPACKED = 50 * MEGABYTE


@contextmanager
def open_workbook(content: bytes, file: str | Path) -> Iterator[dict[str, Callable[[], Iterator[Row]]]]:
    """For each sheet's name, a function that gives its rows. Formulas give their saved results."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and drawings
        with _damage_reported(file), zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > LARGEST_UNPACKED:
            raise InputError(
                f"the workbook unpacks to {unpacked / MEGABYTE:,.1f} MB, "
                f"and the limit is {LARGEST_UNPACKED // MEGABYTE} MB",
                "Save the sheet that is needed as CSV",
                file,
            )
        with _damage_reported(file):
            # Read-only mode streams the rows, and opens workbooks that name a drawing which they lack.
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(workbook):
            yield {sheet.title: partial(_rows, sheet, file) for sheet in workbook.worksheets}


def _rows(sheet: Any, file: str | Path) -> Iterator[Row]:
    with _damage_reported(file):
        sheet.reset_dimensions()  # some programs state the sheet's size wrongly
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield Row(number, [_cell(value) for value in values])


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).removesuffix(" 00:00:00")


@contextmanager
def _damage_reported(file: str | Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own kinds
        raise InputError(
            "the file is damaged, or is not an xlsx workbook", "Save it again as xlsx or CSV", file
        ) from error
