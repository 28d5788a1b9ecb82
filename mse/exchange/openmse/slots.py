"""The slots of an OM, from an object of R or from a workbook."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.exchange.description import Source
from mse.exchange.r_files.objects import Place
from mse.files.tables.cells import parse_number
from mse.files.text import read_bytes

FLEET = "fishery"
SHEETS = ("stock", "fleet", "obs", "imp", "om")
_MOST_ROWS = 1000
# Slots that describe the model or the run, and have no bearing on the stock.
_LABELS = {"Name", "Agency", "Region", "Sponsor", "Latitude", "Longitude", "Source", "Common_Name", "Species"}
_LABELS |= {"Slot", "seed", "pstar", "reps", "class", "Misc", "cpars", "AbsSelYears"}
_NEUTRAL = dict.fromkeys(("Size_area_1", "Frac_area_1", "Prob_staying"), 0.5)
_NEUTRAL |= dict.fromkeys(("Spat_targ", "Vmaxlen", "Rmaxlen", "TAEFrac", "SizeLimFrac", "beta"), 1.0)


def is_operating_model(place: Place) -> bool:
    return "OM" in place.classes and "maxage" in place


@dataclass
class Slots:
    source: Source
    numbers: dict[str, np.ndarray]  # those that are filled in
    texts: dict[str, str]
    custom: dict[str, np.ndarray] = field(default_factory=dict)  # cpars, with replicates first
    first_age: int = 0
    used: set[str] = field(default_factory=set)

    def error(self, slot: str, cause: str, cure: str = "Correct it in the operating model") -> InputError:
        return InputError(cause, cure, self.source.file, "@".join(filter(None, (self.source.object_name, slot))))

    def values(self, slot: str) -> np.ndarray | None:
        self.used.add(slot)
        return self.numbers.get(slot)

    def ends(self, slot: str, default: float | None = None) -> tuple[float, float]:
        """Of its uniform range. One value is both."""
        values = self.values(slot)
        if values is None and default is None:
            raise self.error(slot, "it is empty", "Give it a value, or the two ends of a range")
        if values is not None and len(values) > 2 and np.ptp(values) > 0:
            raise self.error(slot, f"it has {len(values)} values", "Give one, or the two ends of a range")
        return (default or 0.0,) * 2 if values is None else (float(values.min()), float(values.max()))

    def middle(self, slot: str, default: float | None = None) -> float:
        return sum(self.ends(slot, default)) / 2

    def count(self, slot: str, least: int, most: int, default: int | None = None) -> int:
        value = self.middle(slot, default)
        if not least <= value <= most or value % 1:
            raise self.error(slot, f"it is {value:g}", f"Give a whole number from {least:,} to {most:,}")
        return int(value)

    def by_replicate(self, *names: str) -> np.ndarray | None:
        """The first of these in cpars."""
        self.used.update(f"cpars${name}" for name in names)
        return next((self.custom[name] for name in names if name in self.custom), None)

    @property
    def years(self) -> range:
        """`CurrentYr` may be a count, and then so are the years."""
        count = self.count("nyears", 5, 1000)
        last = max(self.count("CurrentYr", 0, 8000, default=count), count)
        return range(last - count + 1, last + 1)

    @property
    def ages(self) -> range:
        return range(self.first_age, self.count("maxage", 3, 300) + 1)

    @property
    def curve(self) -> str:
        return {1: "beverton_holt", 2: "ricker"}[self.count("SRrel", 1, 2, default=1)]

    @property
    def is_relative(self) -> bool:
        """Whether lengths of selection and retention are multiples of L50. openMSE's default is that they are."""
        values, text = self.values("isRel"), self.texts.get("isRel", "true").strip().lower()
        return bool(values[0]) if values is not None else not text.startswith(("f", "0"))

    @property
    def has_retention(self) -> bool:
        """Whether the fish that are kept depend on their length."""
        return self.ends("LFR", 0)[1] > 0 or "LFR" in self.custom

    def effort_bounds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Positions among the years of the history, over which `EffYears` are stretched, and the bounds at each."""
        given = [self.values(slot) for slot in ("EffYears", "EffLower", "EffUpper")]
        times, lower, upper = (np.zeros(0) if each is None else each for each in given)
        is_matched = 1 <= len(times) == len(lower) == len(upper)
        if not is_matched or (np.diff(times) <= 0).any() or min(*lower, *upper) < 0 or not upper.any():
            cure = "Give rising years, and a lower and an upper effort for each"
            raise self.error("EffYears", "it does not match EffLower and EffUpper", cure)
        years = len(self.years)
        if len(times) != years:  # as openMSE rounds them
            times = np.maximum(np.ceil((times - times[0]) / max(np.ptp(times), 1e-9) * years - 1e-9), 1)
        else:
            times = np.arange(1, years + 1)
        return times - 1, np.minimum(lower, upper), np.maximum(lower, upper)

    def unused(self) -> list[str]:
        """Those that are set to something that would matter in openMSE."""
        slots = [name for name, values in self.numbers.items() if (values != _NEUTRAL.get(name, 0)).any()]
        custom = [f"cpars${name}" for name in self.custom]
        return [name[:40] for name in (*slots, *custom) if name not in self.used | _LABELS]


def object_slots(place: Place) -> Slots:
    def is_numbers(one: Place) -> bool:
        return one.object.kind in ("logical", "integer", "double")

    slots = {name: place[name] for name in place.object.attributes if name in place}
    numbers = {
        name: values[np.isfinite(values)] for name, x in slots.items() if is_numbers(x) for values in [x.vector()]
    }
    listed = zip(place["cpars"].names, place["cpars"].members(), strict=False) if "cpars" in place else ()
    return Slots(
        Source(place.file, "openMSE", object_name=place.label),
        {name: values for name, values in numbers.items() if len(values)},
        {name: place.text(name) for name in slots if place.text(name)},
        {name: one.array() if is_numbers(one) else np.zeros(0) for name, one in listed if one.object.kind != "null"},
        first_age=int(place["class"].text("package") == "DLMtool"),
    )


def workbook_slots(file: Path) -> Slots | None:
    """None for another kind of workbook. A slot's name is in column A, and its values end at the first note."""
    from mse.files.tables.workbook import open_workbook

    slots = Slots(Source(file, "openMSE"), {}, {})
    with open_workbook(read_bytes(file), file) as sheets:
        named = {title.strip().lower(): rows for title, rows in sheets.items()}
        if not {"stock", "fleet"} <= set(named):
            return None
        for row in (row for title in SHEETS if title in named for row in islice(named[title](), _MOST_ROWS)):
            name, cells = (
                str(row.at(0)).strip(),
                [cell for cell in row.cells[1:] if str(cell).strip() not in ("", "NA")],
            )
            values = [cell if isinstance(cell, float) else parse_number(cell.strip()) for cell in cells]
            numbers = np.array(values[: [*values, None].index(None)], float)
            if name and len(numbers) and np.isfinite(numbers).all():
                slots.numbers[name] = numbers
            elif name and cells:
                slots.texts[name] = str(cells[0])
                if name not in _LABELS and str(cells[0]).strip()[:1].isdigit():
                    raise slots.error(name, f"'{str(cells[0])[:30]}' is not a number", "Give each number a cell")
    return slots
