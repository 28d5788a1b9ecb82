"""Numbers and table cells as people read them. CSV files keep every digit; these are for display."""

import math
from numbers import Integral, Real
from typing import Any

MISSING = "n/a"


def format_number(x: float | None, digits: int = 3) -> str:
    """`digits` significant figures, but never fewer than the whole part: 0.0123, 1.50, 23,155."""
    if x is None or math.isnan(x):
        return MISSING
    if math.isinf(x):
        return "infinite" if x > 0 else "-infinite"
    if isinstance(x, Integral):
        return f"{x:,}"
    if x == 0:
        return "0"
    scientific = f"{x:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])  # after rounding, so that 0.9996 gives 1.00
    if not -5 <= exponent < 15:
        return scientific
    return f"{x:,.{max(0, digits - 1 - exponent)}f}"


def format_exact(x: float) -> str:
    """A number that the user chose, such as a limit, with the digits that they gave it."""
    return f"{x:,.12g}"


def format_cell(cell: Any) -> str:
    """A table cell. Whole numbers of up to four digits take no separator, since most are years."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, Integral) and abs(int(cell)) < 10_000:
        return str(cell)
    if isinstance(cell, Real):
        return format_number(int(cell) if isinstance(cell, Integral) else float(cell))
    return printable(str(cell))


def is_number(cell: Any) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)


def printable(text: str) -> str:
    """`text` without control characters, which a terminal would obey and SVG cannot hold."""
    return "".join(" " if ord(letter) < 32 or 127 <= ord(letter) < 160 else letter for letter in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
