"""Numbers and table cells as people read them. CSV files keep every digit; these are for display."""

import math
import re
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from numbers import Integral, Real
from typing import Any

MISSING = "n/a"
KEPT_DIGITS = 12  # a number is cut to these before it is rounded, here and in the report's script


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
    return _rounded(x, max(0, digits - 1 - exponent))


def format_percent(share: float) -> str:
    """To a tenth of a percent, or as finely as it takes to tell it from 0 and 100%: 3.1%, 60%, 0.04%, 99.98%."""
    if not math.isfinite(share):
        return format_number(share)
    percent = 100 * float(f"{share:.{KEPT_DIGITS}g}") + 0.0
    gap = float(f"{min(abs(percent), abs(100 - percent)):.9f}")
    decimals = min(6, math.ceil(-math.log10(gap) - 1e-6)) if 0 < gap < 0.1 else 1
    return _rounded(percent, decimals).rstrip("0").rstrip(".") + "%"


def _rounded(x: float, decimals: int) -> str:
    """Halves go up, as people and browsers round them, whatever the last bits of a float say."""
    return f"{Decimal(f'{x:.{KEPT_DIGITS}g}').quantize(Decimal(10) ** -decimals, ROUND_HALF_UP):,}"


def with_units(amount: str, units: str) -> str:
    """Units that start with a number go in brackets: 732 t, but 732 (1000 lbs)."""
    return labelled(amount, units) if re.match(r"\W*[x\d]", units) else f"{amount} {units}".rstrip()


def labelled(name: str, units: str) -> str:
    return f"{name} ({units})" if units else name


def listed(names: Sequence[str], most: int = 6) -> str:
    """A, B and C; or with more than `most`, the first ones and a count of the others."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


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
