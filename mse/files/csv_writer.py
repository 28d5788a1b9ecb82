"""CSV files that R, pandas and spreadsheets all read alike."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: str | PathLike[str], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write UTF-8 with every digit kept. None and NaN are blank."""
    Path(path).write_text(csv_text(columns, rows), encoding="utf-8", newline="")


def csv_text(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_field, columns))
    writer.writerows(map(_field, row) for row in rows)
    return text.getvalue()


def _field(cell: Any) -> str:
    if isinstance(cell, str):
        text = cell.replace("\r", " ")
        # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    if cell is None:
        return ""
    if isinstance(cell, bool) or getattr(cell, "dtype", None) == "bool":
        return "TRUE" if cell else "FALSE"  # R reads no other spelling as logical
    if isinstance(cell, float) or (isinstance(cell, Real) and not isinstance(cell, Integral)):
        return "" if math.isnan(cell) else repr(float(cell))
    return str(cell) if isinstance(cell, Integral) else _field(str(cell))
