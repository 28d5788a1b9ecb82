"""What the user may tell an import, beside the file."""

from dataclasses import dataclass, fields
from pathlib import Path

from mse.errors import InputError


@dataclass(frozen=True)
class Choices:
    """Each is a flag of `mse import`, and None where it was not given."""

    object: str | None = None

    def allow_only(self, format_name: str, file: Path, *allowed: str) -> None:
        """A choice that a format cannot use is refused, and never dropped in silence."""
        for choice in fields(self):
            if choice.name not in allowed and getattr(self, choice.name) is not None:
                flag = "--" + choice.name.replace("_", "-")
                raise InputError(f"{flag} does not apply to {format_name}", "Leave it out", file)
