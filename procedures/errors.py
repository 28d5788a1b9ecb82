"""The error for a procedure that is set up wrongly, as opposed to one that meets awkward data."""

import difflib
from collections.abc import Iterable


class SettingError(ValueError):
    """Stops the run, where any other exception in a procedure only triggers the fallback.

    `key` is the dotted place within the procedure's table, and may be empty.
    """

    def __init__(self, key: str, cause: str, cure: str = "") -> None:
        super().__init__(key, cause, cure)
        self.key, self.cause, self.cure = key, cause, cure

    def __str__(self) -> str:
        text = ". ".join(part for part in (self.cause, self.cure) if part)
        return f"{self.key}: {text}" if self.key else text


def nearest_or_choices(name: str, known: Iterable[str], otherwise: str = "Remove it") -> str:
    """A cure for a misspelt name."""
    choices = {choice.lower(): choice for choice in known}
    if nearest := difflib.get_close_matches(name.lower(), choices, n=1):
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices.values())}" if choices else otherwise
