"""What the user may tell an import, beside the file."""

import re
from dataclasses import dataclass, fields
from pathlib import Path

from mse.errors import InputError, suggest

CURVES = ("hockey_stick", "beverton_holt", "ricker")
ANNUAL = ("object", "curve", "recruitment_years", "f_ages")  # what every format of plain years and ages takes


@dataclass(frozen=True)
class Choices:
    """Each is a flag of `mse import`, and None where it was not given."""

    object: str | None = None
    indices: str | None = None
    curve: str | None = None
    recruitment_years: tuple[int, int] | None = None
    f_ages: tuple[int, int] | None = None
    first_age: int | None = None
    steps_per_year: int | None = None
    first_step: str | None = None

    def __post_init__(self) -> None:
        if self.curve is not None and self.curve not in CURVES:
            raise InputError(f"there is no curve '{self.curve}'", suggest(self.curve, CURVES), place="--curve")

    def allow_only(self, format_name: str, file: Path, *allowed: str) -> None:
        """A choice that a format cannot use is refused, and never dropped in silence."""
        for choice in fields(self):
            if choice.name not in allowed and getattr(self, choice.name) is not None:
                flag = "--" + choice.name.replace("_", "-")
                raise InputError(f"{flag} does not apply to {format_name}", "Leave it out", file)


def first_and_last(given: str | tuple[int, int] | None, flag: str) -> tuple[int, int] | None:
    """From a pair, or from text such as 1998-2014 or 2:4."""
    if given is None:
        return None
    text = given if isinstance(given, str) else "-".join(map(str, given))
    found = re.fullmatch(r"\s*(\d{1,4})\s*[-:,\u2013]\s*(\d{1,4})\s*", text)
    if found is None or int(found[1]) > int(found[2]):
        raise InputError(f"'{text[:40]}' is not a first and a last", "Write it as 2-4, or as 1998-2014", place=flag)
    return int(found[1]), int(found[2])
