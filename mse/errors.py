"""The one error that bad input raises, and the wording that all its messages share."""

import difflib
import warnings
from collections.abc import Iterable
from os import PathLike


class InputError(ValueError):
    """Something that the user gave cannot be used. The command line prints it and exits with status 2."""

    def __init__(self, cause: str, cure: str = "", file: str | PathLike[str] | None = None, place: str = "") -> None:
        super().__init__(cause, cure, file, place)  # in args, so that it crosses between processes whole
        self.cause, self.cure, self.file, self.place = cause, cure, file, place

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        sentences = " ".join(_sentence(part) for part in (self.cause, self.cure) if part)
        return f"{where}: {sentences}" if where else sentences


def out_of_memory(file: str | PathLike[str] | None = None) -> InputError:
    cure = "Ask for fewer years, length bins, compositions, replicates or --workers"
    return InputError("this needs more memory than there is", cure, file)


class StudyWarning(UserWarning):
    """The work goes on, but the user should know something before relying on the result."""


def warn(*notes: str) -> None:
    """Each note as a `StudyWarning` of the line that called the command."""
    for note in notes:
        warnings.warn(note, StudyWarning, stacklevel=3)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else text + "."


def suggest(name: str, known: Iterable[str]) -> str:
    """A cure for a misspelt name: the nearest known one, or else the choices."""
    choices = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{choices[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices.values())}" if choices else "Remove it"
