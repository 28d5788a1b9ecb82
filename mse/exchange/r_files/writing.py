"""Writes an .rds, as R's `saveRDS` would. The same object gives the same bytes."""

import gzip
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from mse.exchange.r_files import saved
from mse.exchange.r_files.objects import INTEGER_NA, NULL, RObject

_HEADER = b"X\n" + b"".join(n.to_bytes(4) for n in (2, 0x30500, 0x20300))  # format 2, which R has read since 2.3.0
_NA = 0x7FF00000000007A2  # the NaN that R takes as missing
_TYPES = {
    "logical": saved.LOGICAL,
    "integer": saved.INTEGER,
    "double": saved.DOUBLE,
    "text": saved.TEXT,
    "list": saved.LIST,
    "s4": saved.S4,
}


def to_r(value: Any, **attributes: Any) -> RObject:
    """A mapping becomes a named list, an array of several axes an array, and NaN becomes NA."""
    if isinstance(value, RObject):
        found = RObject(value.kind, value.values, dict(value.attributes))
    elif value is None:
        found = NULL
    elif isinstance(value, Mapping):
        found = RObject("list", [*map(to_r, value.values())], {"names": RObject("text", list(value))} if value else {})
    elif isinstance(value, str):
        found = RObject("text", [value])
    elif isinstance(value, list | tuple) and value and all(isinstance(each, str) for each in value):
        found = RObject("text", list(value))
    elif isinstance(value, list):
        found = RObject("list", [*map(to_r, value)])
    else:
        array = np.asarray(value)
        kind: Any = {"b": "logical", "i": "integer"}.get(array.dtype.kind, "double")
        found = RObject(kind, array.ravel(order="F"), {"dim": to_r(np.array(array.shape))} if array.ndim > 1 else {})
    if attributes:
        found.attributes |= {name.removesuffix("_"): to_r(each) for name, each in attributes.items()}
    return found


def s4(name: str, package: str, slots: Mapping[str, Any], data: Any = None) -> RObject:
    """An object of an S4 class. `data` is the array or list that the class extends, if any."""
    found = RObject("s4") if data is None else to_r(data)
    empty = RObject("symbol", "\1NULL\1")
    found.attributes |= {slot: empty if value is None else to_r(value) for slot, value in slots.items()}
    found.attributes["class"] = to_r(name, package=package)
    return found


def data_frame(columns: Mapping[str, Sequence[str]]) -> RObject:
    rows = len(next(iter(columns.values())))
    return to_r(columns, class_="data.frame", **{"row.names": np.array([INTEGER_NA, -rows])})


def write_rds(path: Path, value: RObject) -> None:
    with path.open("wb") as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as stream:
        stream.write(_HEADER)
        _write(cast(BinaryIO, stream), value)


def _integer(stream: BinaryIO, value: int) -> None:
    stream.write(value.to_bytes(4, signed=True))


def _string(stream: BinaryIO, text: str) -> None:
    content = text.replace("\0", " ").encode("utf-8", errors="replace")
    _integer(stream, saved.STRING | (saved.IS_ASCII if content.isascii() else saved.IS_UTF_8))
    _integer(stream, len(content))
    stream.write(content)


def _write(stream: BinaryIO, item: RObject) -> None:
    if item.kind == "null":
        _integer(stream, saved.NOTHING)
        return
    if item.kind == "symbol":
        _integer(stream, saved.SYMBOL)
        _string(stream, item.values)
        return
    classes = item.attributes.get("class")
    flags = _TYPES[item.kind] | saved.HAS_ATTRIBUTES * bool(item.attributes) | saved.IS_OBJECT * (classes is not None)
    _integer(stream, flags | saved.IS_S4 * (classes is not None and "package" in classes.attributes))
    if item.kind != "s4":
        _integer(stream, len(item.values))
    if item.kind == "double":
        values = np.array(item.values, ">f8")
        values.view(">u8")[np.isnan(values)] = _NA
        stream.write(values.tobytes())
    elif item.kind in ("logical", "integer"):
        stream.write(np.asarray(item.values, ">i4").tobytes())
    else:
        for member in item.values:
            (_string if item.kind == "text" else _write)(stream, member)
    for name, value in item.attributes.items():
        _integer(stream, saved.PAIRS | saved.HAS_TAG)
        _write(stream, RObject("symbol", name))
        _write(stream, value)
    if item.attributes:
        _write(stream, NULL)
