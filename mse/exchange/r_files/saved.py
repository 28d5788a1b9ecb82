"""Reads what R's `save` and `saveRDS` write. Functions and environments are stepped over.

The format is described in R Internals, "Serialization Formats". Each item starts with an integer
whose low byte is its type. Items nest deeper than Python's calls may, so each is read by a generator
that yields the generators of the items inside it, and `_run` keeps their stack.
"""

import re
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.exchange.r_files.objects import INTEGER_NA, MOST_ITEMS, NULL, Kind, Place, RObject

DEEPEST = 5_000
_MOST_EXPANDED = 20_000_000  # values of all the sequences that R stores as a start and a length

SYMBOL, PAIRS, FUNCTION, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILT_IN, STRING, LOGICAL = range(1, 11)
INTEGER, DOUBLE, COMPLEX, TEXT, DOTS = range(13, 18)
LIST, EXPRESSIONS, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
COMPACT, NOTHING, REFERENCE = 238, 254, 255
IS_OBJECT, HAS_ATTRIBUTES, HAS_TAG, IS_S4 = 0x100, 0x200, 0x400, 0x10000
IS_LATIN_1, IS_UTF_8, IS_ASCII = 0x4000, 0x8000, 0x40000
_NAMED_ENVIRONMENTS = (247, 248, 249)
_WITHOUT_CONTENT = (241, 242, 250, 251, 252, 253)
_CELLS_WITH_ATTRIBUTES, _CELL_AGAIN, _SHARED_CELL = (239, 240), 243, 244  # only within bytecode
_VECTORS: dict[int, tuple[Kind, str]] = {
    LOGICAL: ("logical", ">i4"),
    INTEGER: ("integer", ">i4"),
    DOUBLE: ("double", ">f8"),
    COMPLEX: ("other", ">c16"),
    RAW: ("other", "u1"),
}
_OTHER = RObject("other")
_START = re.compile(rb"(RD[ABX][23]\r?\n)?([XB]\n(?=\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n(?=[23]\r?\n))")

_Reading = Generator[Any, Any, Any]


def is_saved(content: bytes) -> bool:
    return bool(_START.match(content))


def read_saved(content: bytes, file: Path) -> Place:
    """The object of an .rds, or the list of a workspace's objects. `content` is not compressed."""
    start = _START.match(content)
    if start is None:
        raise InputError("this is not a file that R saved", "Give a file from save() or saveRDS()", file)
    if start[2] != b"X\n":
        cure = "Save it again with R's defaults (ascii = FALSE)"
        raise InputError("R saved this file as text or in a machine's own form", cure, file)
    stream = _Stream(content, start.end(), file)
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    if version == 3:
        stream.take(stream.integer())  # the name of the writer's encoding
    return Place(file, "", _run(stream))


def _run(stream: "_Stream") -> RObject:
    stack, result = [stream.item()], None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
        if len(stack) > DEEPEST:
            raise stream.too_much(f"its objects nest more than {DEEPEST:,} deep")
    assert result is not None
    return result


class _Stream:
    def __init__(self, content: bytes, position: int, file: Path) -> None:
        self.content, self.position, self.file = memoryview(content), position, file
        self.references: list[RObject] = []
        self.items = self.expanded = 0

    def fault(self, cause: str) -> InputError:
        return InputError(cause, "Copy the whole file again, or save it again", self.file, f"byte {self.position:,}")

    def too_much(self, cause: str) -> InputError:
        return InputError(cause, "Save the one assessment in a file of its own, with saveRDS()", self.file)

    def count(self, items: int) -> None:
        self.items += items
        if self.items > MOST_ITEMS:
            raise self.too_much(f"the file holds more than {MOST_ITEMS:,} objects")

    def take(self, size: int) -> memoryview:
        if not 0 <= size <= len(self.content) - self.position:
            raise self.fault("the file is cut off or damaged")
        self.position += size
        return self.content[self.position - size : self.position]

    def integer(self) -> int:
        return int.from_bytes(self.take(4), signed=True)

    def length(self, least_bytes_each: int = 4) -> int:
        length = self.integer()
        if length == -1:
            length = int.from_bytes(self.take(8))
        if not 0 <= length * least_bytes_each <= len(self.content) - self.position:
            raise self.fault("the file is cut off or damaged")
        return length

    def strings(self) -> list[str | None]:
        length = self.length(8)
        self.count(length)
        return [self.string(self.integer()) for _ in range(length)]

    def string(self, flags: int) -> str | None:
        if flags & 0xFF != STRING:
            raise self.fault("the file is damaged: a string was expected")
        size = self.integer()
        if size == -1:
            return None
        content = bytes(self.take(size))
        try:
            return content.decode("cp1252" if flags & IS_LATIN_1 else "utf-8")
        except UnicodeDecodeError:  # older releases do not mark the writer's own encoding
            return content.decode("cp1252", errors="replace")

    def item(self, flags: int | None = None) -> _Reading:
        flags = self.integer() if flags is None else flags
        code = flags & 0xFF
        self.count(1)
        if code == NOTHING:
            return NULL
        if code in _WITHOUT_CONTENT:
            return _OTHER
        if code == REFERENCE:
            number = flags >> 8 or self.integer()
            if not 1 <= number <= len(self.references):
                raise self.fault("the file is damaged: it refers to an object that it does not have")
            return self.references[number - 1]
        if code == SYMBOL:
            self.references.append(RObject("symbol", self.string(self.integer()) or ""))
            return self.references[-1]
        if code in (PAIRS, CALL, DOTS):
            return (yield from self.pairs(flags))
        if code == COMPACT:
            return self.expand((yield self.item()), (yield self.item()), (yield self.item()))
        if code in _VECTORS or code in (TEXT, LIST, EXPRESSIONS, S4):
            found = yield from self.vector(code)
            if flags & HAS_ATTRIBUTES:
                found.attributes = _as_attributes((yield self.item()))
            return found
        yield from self.step_over(flags)
        return _OTHER

    def vector(self, code: int) -> _Reading:
        if code == S4:
            return RObject("s4")
        if code == TEXT:
            return RObject("text", self.strings())
        if code in _VECTORS:
            kind, layout = _VECTORS[code]
            size = np.dtype(layout).itemsize
            return RObject(kind, np.frombuffer(self.take(size * self.length(size)), layout))
        members = []
        for _ in range(self.length()):
            members.append((yield self.item()))
        return RObject("list", members)

    def pairs(self, flags: int) -> _Reading:
        """A chain of cells, each with an optional name, a value and the next cell."""
        found, names = RObject("call" if flags & 0xFF == CALL else "list", []), []
        while flags & 0xFF in (PAIRS, CALL, DOTS):
            if flags & HAS_ATTRIBUTES:
                found.attributes |= _as_attributes((yield self.item()))
            tag = (yield self.item()) if flags & HAS_TAG else NULL
            names.append(tag.values if tag.kind == "symbol" else "")
            found.values.append((yield self.item()))
            flags = self.integer()
        yield self.item(flags)
        found.attributes["names"] = RObject("text", names)
        return found

    def step_over(self, flags: int) -> _Reading:
        code, items = flags & 0xFF, int(bool(flags & HAS_ATTRIBUTES))
        if code in (ENVIRONMENT, POINTER, WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            self.references.append(_OTHER)
        if code == ENVIRONMENT:
            self.integer()
            items = 4  # its parent, frame, hash table and attributes
        elif code in _NAMED_ENVIRONMENTS:
            self.integer()
            self.strings()
        elif code in (FUNCTION, PROMISE, POINTER):
            items += 2 + bool(flags & HAS_TAG)
        elif code in (SPECIAL, BUILT_IN):
            self.take(self.integer())
        elif code == STRING:
            self.string(flags)
        elif code == BYTECODE:
            self.integer()
            yield self.constant(BYTECODE)
        elif code != WEAK_REFERENCE:
            raise self.fault(f"the file is damaged: R has no objects of type {code}")
        for _ in range(items):
            yield self.item()

    def constant(self, code: int) -> _Reading:
        """Steps over a constant of compiled code, which starts with a `code` of its own."""
        while code in (PAIRS, CALL, _SHARED_CELL, *_CELLS_WITH_ATTRIBUTES):
            if code == _SHARED_CELL:
                _, code = self.integer(), self.integer()
            if code in _CELLS_WITH_ATTRIBUTES:
                yield self.item()
            yield self.item()
            yield self.constant(self.integer())
            code = self.integer()
        if code == _CELL_AGAIN:
            self.integer()
            return
        yield self.item()
        for _ in range(self.length() if code == BYTECODE else 0):
            self.count(1)
            yield self.constant(self.integer())

    def expand(self, form: RObject, state: RObject, attributes: RObject) -> RObject:
        """A vector that R stored as a recipe: a sequence, a wrapper, or numbers to be turned into text."""
        name = form.values[0].values if form.kind == "list" and form.values and form.values[0].kind == "symbol" else ""
        inner = state.values[0] if state.kind == "list" and state.values else _OTHER
        found = RObject("other", (), _as_attributes(attributes))
        if name in ("compact_intseq", "compact_realseq") and state.kind in ("integer", "double"):
            if len(state.values) != 3 or not all(abs(x) < 2**53 for x in state.values.tolist()) or state.values[0] < 0:
                raise self.fault("the file is damaged: a sequence has no length")
            length, start, step = map(float, state.values)
            self.expanded += int(length)
            if self.expanded > _MOST_EXPANDED:
                raise self.too_much(f"its sequences have more than {_MOST_EXPANDED:,} values")
            found.kind = "integer" if name == "compact_intseq" else "double"
            found.values = start + step * np.arange(length)
        elif name.startswith("wrap_"):
            found.kind, found.values = inner.kind, inner.values
        elif name == "deferred_string" and inner.kind in ("integer", "double"):
            self.count(len(inner.values))
            found.kind = "text"
            found.values = [None if x != x or x == INTEGER_NA else f"{x:.15g}" for x in inner.values.tolist()]
        return found


def _as_attributes(pairs: RObject) -> dict[str, RObject]:
    if pairs.kind != "list":
        return {}
    # A slot that is NULL is stored as a symbol.
    named = zip(pairs.strings("names"), pairs.values, strict=False)
    return {name: value for name, value in named if value.kind != "symbol" or value.values != "\1NULL\1"}
