"""R's objects in Python, and a way through them that names the place of any fault."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mse.errors import InputError
from mse.files.display import printable

MOST_ITEMS = 3_000_000  # objects and strings in one file; a vector of numbers is one
INTEGER_NA = -(2**31)
_DEEPEST_SEARCH = 12
_SAVE_AGAIN = "Save the whole result again, as its program returned it"

Kind = Literal["null", "logical", "integer", "double", "text", "list", "call", "symbol", "s4", "other"]


@dataclass(eq=False, slots=True)
class RObject:
    """`values` is a flat array of numbers, a list of strings or of objects, or a symbol's name.

    A call is a list that starts with its function. The slots of an S4 object are its attributes.
    Functions, environments and whatever else is of no use here are of the kind "other".
    """

    kind: Kind
    values: Any = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def strings(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return [text or "" for text in found.values] if found is not None and found.kind == "text" else []


NULL = RObject("null")


@dataclass(frozen=True)
class Place:
    """An object, with the name by which R would reach it: `fit$data$years`."""

    file: Path
    name: str
    object: RObject

    def error(self, cause: str, cure: str = _SAVE_AGAIN) -> InputError:
        return InputError(cause, cure, self.file, self.label)

    @property
    def label(self) -> str:
        return printable(self.name.lstrip("$@")[:200])

    @property
    def classes(self) -> list[str]:
        return self.object.strings("class")

    @property
    def names(self) -> list[str]:
        return self.object.strings("names")

    def members(self) -> list["Place"]:
        """The elements of a list."""
        names = iter(self.names)
        values = self.object.values if self.object.kind == "list" else []
        return [Place(self.file, self.name + _step(next(names, ""), n), value) for n, value in enumerate(values)]

    def get(self, *names: str) -> "Place | None":
        """The element or slot with the first of the `names` that is there and is not NULL."""
        own, listed = self.object, self.names if self.object.kind == "list" else []
        for name in names:
            if name in listed[: len(own.values)]:
                found = Place(self.file, self.name + _step(name, 0), own.values[listed.index(name)])
            else:
                found = Place(self.file, f"{self.name}@{name}", own.attributes.get(name, NULL))
            if found.object.kind != "null":
                return found
        return None

    def __getitem__(self, name: str) -> "Place":
        found = self.get(name)
        if found is None:
            raise self.error(f"it has no '{name}'")
        return found

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    def vector(self, length: int | None = None) -> np.ndarray:
        """Numbers in R's order, with NaN for NA."""
        if self.object.kind not in ("logical", "integer", "double"):
            raise self.error("these are not numbers")
        given = self.object.values
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            values = np.where(np.isnan(given) if self.object.kind == "double" else given == INTEGER_NA, np.nan, given)
        if length is not None and len(values) != length:
            raise self.error(f"there are {len(values):,} values, where {length:,} were expected")
        return values.astype(float)

    def array(self, *shape: int | None) -> np.ndarray:
        """Numbers with their dimensions, which must be `shape` if it is given. None allows any length."""
        values, dimensions = self.vector(), self.get("dim")
        found = dimensions.whole_numbers() if dimensions else [len(values)]
        if not 1 <= len(found) <= 20 or min(found) < 0 or math.prod(found) != len(values) or max(found) > 1e8:
            raise self.error("its dimensions do not match its values")
        if shape and (len(found) != len(shape) or any(n not in (None, m) for n, m in zip(shape, found, strict=True))):
            expected = " x ".join("any" if n is None else str(n) for n in shape)
            raise self.error(f"its dimensions are {' x '.join(map(str, found))}, where {expected} were expected")
        return values.reshape(found, order="F")

    def whole_numbers(self) -> list[int]:
        """Also from text, since R labels years and ages with it."""
        try:
            values = np.array(self.texts(), float) if self.object.kind == "text" else self.vector()
        except ValueError:
            raise self.error("these are not whole numbers") from None
        if not (np.abs(values) < 2**31).all() or (values % 1).any():
            raise self.error("these are not whole numbers")
        return values.astype(int).tolist()

    def whole_number(self) -> int:
        """The first value."""
        numbers = self.whole_numbers()
        if not numbers:
            raise self.error("a number is missing")
        return numbers[0]

    def number(self) -> float:
        """The first value."""
        values = self.vector()
        if not len(values) or not np.isfinite(values[0]):
            raise self.error("a number is missing")
        return float(values[0])

    def named_numbers(self) -> dict[str, float]:
        return dict(zip(self.names, self.vector().tolist(), strict=False))

    def texts(self) -> list[str]:
        return [text or "" for text in self.object.values] if self.object.kind == "text" else []

    def text(self, name: str) -> str:
        """The first string of an element or slot, or nothing."""
        found = self.get(name)
        return next(iter(found.texts()), "") if found else ""

    def search(self, is_wanted: Callable[["Place"], Any]) -> Iterator["Place"]:
        """The wanted objects inside lists and slots, nearest first. Those are not searched further."""
        waiting = deque([(self, 0)])
        while waiting:
            place, depth = waiting.popleft()
            if is_wanted(place):
                yield place
            elif depth < _DEEPEST_SEARCH:
                slots = [Place(self.file, f"{place.name}@{name}", x) for name, x in place.object.attributes.items()]
                inside = [*place.members(), *slots]
                waiting.extend((one, depth + 1) for one in inside if one.object.kind in ("list", "s4"))


def _step(name: str, position: int) -> str:
    if not name:
        return f"[[{position + 1}]]"
    return f"${name}" if re.fullmatch(r"[^\W\d_][\w.]*|\.[^\W\d][\w.]*", name) else f"$`{name}`"
