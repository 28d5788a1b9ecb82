"""Reads data written as R source, as by `dput` or in an .rdat. It is parsed, and never evaluated."""

import math
import re
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.exchange.r_files.objects import MOST_ITEMS, NULL, Place, RObject

DEEPEST = 100

_TOKEN = re.compile(
    r"""(?:\s|\#[^\n]*+)*+(?:
        (?P<number>[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?L?(?![\w.\#])|(?:Inf|inf|NaN|nan)\b(?:\(ind\))?
            |1\.\#(?:INF|IND|QNAN)[\deE+]*+))
        |(?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)
        |(?P<name>(?:[^\W\d]|\.)[\w.]*+)
        |(?P<mark><-|.|\Z))""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_START = re.compile(r"(?:\s|#[^\n]*+)*+(?:[\w.`\"]++\s*+(?:<-|=)\s*+)?(?:structure|list)\s*+\(")
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_CONSTANTS |= dict.fromkeys(("NA", "NA_real_", "NA_integer_", "NA_character_"), math.nan)
_EMPTY = ("numeric", "integer", "logical", "character")
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}

_Value = float | str | RObject  # single numbers and strings stay plain until they join a vector


def is_dumped(text: str) -> bool:
    return bool(_START.match(text))


def read_dumped(text: str, file: Path) -> Place:
    parser = _Parser(text, file)
    if parser.kind in ("name", "text") and parser.peek() in ("<-", "="):
        parser.advance()
        parser.advance()
    found = _as_object(parser.value(0))
    if parser.token:
        raise parser.fault("there is more after the end of the data")
    return Place(file, "", found)


class _Parser:
    def __init__(self, text: str, file: Path) -> None:
        self.text, self.file, self.position, self.items = text, file, 0, 0
        self.kind = self.token = ""
        self.advance()

    def advance(self) -> str:
        """Moves to the next token, and returns the one that it leaves."""
        passed, found = self.token, _TOKEN.match(self.text, self.position)
        assert found and found.lastgroup  # the last alternative matches anything
        self.kind, self.token, self.position = found.lastgroup, found[found.lastgroup], found.end()
        return passed

    def peek(self) -> str | None:
        found = _TOKEN.match(self.text, self.position)
        return found["mark"] if found else None

    def fault(self, cause: str, cure: str = "Give the file as its program wrote it") -> InputError:
        if not self.token:
            cause, cure = "the file is cut off", "Copy the whole file again, or run the assessment to its end"
        line = self.text.count("\n", 0, self.position) + 1
        return InputError(cause, cure, self.file, f"line {line}")

    def count(self, items: int) -> None:
        self.items += items
        if self.items > MOST_ITEMS:
            raise self.fault(f"the file holds more than {MOST_ITEMS:,} values", "Check that it is the right file")

    def value(self, depth: int) -> _Value:
        self.count(1)
        if self.kind == "number":
            number = _number(self.advance())
            return self.sequence(number) if self.token == ":" else number
        if self.kind == "text":
            return _unquoted(self.advance())
        if self.kind == "name" and self.peek() == "(":
            return self.call(depth + 1)
        if self.token in _CONSTANTS or self.token == "NULL":
            return _CONSTANTS.get(self.advance(), NULL)
        raise self.fault(f"`{self.token[:40]}` is not a number, a string or a list")

    def sequence(self, first: float) -> RObject:
        self.advance()
        last = _number(self.token) if self.kind == "number" else math.nan
        if not abs(first) + abs(last) < 2**31:
            raise self.fault("this is not a sequence of whole numbers")
        self.count(int(abs(last - first)))
        self.advance()
        return RObject("double", first + math.copysign(1, last - first) * np.arange(int(abs(last - first)) + 1))

    def call(self, depth: int) -> RObject:
        if self.token not in ("structure", "list", "c", *_EMPTY):
            raise self.fault(f"`{self.token[:40]}(` is R code, and only data are read")
        if depth > DEEPEST:
            raise self.fault(f"its lists nest more than {DEEPEST} deep")
        function, _ = self.advance(), self.advance()
        names, values = [], []
        while self.token != ")":
            is_named = self.kind in ("name", "text") and self.peek() == "="
            names.append(_unquoted(self.advance()) if is_named else "")
            if is_named:
                self.advance()
            values.append(self.value(depth))
            if self.token == ",":
                self.advance()
            elif self.token != ")":
                raise self.fault(f"a comma or a bracket is missing before `{self.token[:40]}`")
        self.advance()
        if function == "structure" and values:
            data = _as_object(values[0])
            added = {_ATTRIBUTES.get(n, n): _as_object(value) for n, value in zip(names[1:], values[1:], strict=True)}
            return RObject(data.kind, data.values, data.attributes | added)
        found = (
            RObject("list", [*map(_as_object, values)]) if function == "list" else _joined(values * (function == "c"))
        )
        if any(names) and len(names) == len(found.values):
            found.attributes["names"] = RObject("text", names)
        return found


def _number(token: str) -> float:
    """C++ programs write numbers that are not finite in several ways."""
    if "#" in token or "(" in token:
        return math.copysign(math.inf, float(token[:2].rstrip("."))) if "INF" in token else math.nan
    return float(token.removesuffix("L"))


def _unquoted(token: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", token[1:-1]) if token[0] in "\"'`" else token


def _as_object(value: _Value) -> RObject:
    return value if isinstance(value, RObject) else _joined([value])


def _joined(values: list[_Value]) -> RObject:
    """What `c` makes of them."""
    flat: list[_Value] = []
    for value in values:
        flat.extend(value.values if isinstance(value, RObject) else [value])
    if any(isinstance(value, RObject) for value in flat):
        return RObject("list", [*map(_as_object, flat)])
    if any(value is None or isinstance(value, str) for value in flat):
        return RObject("text", [(None if x != x else f"{x:.15g}") if isinstance(x, float) else x for x in flat])
    return RObject("double", np.array(flat, float))
