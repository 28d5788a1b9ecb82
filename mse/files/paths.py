"""Paths as users type them."""

from os import PathLike
from pathlib import Path


def user_path(given: str | PathLike[str]) -> Path:
    """With a leading ~ as the home folder. Shells leave it alone in `--out=~/results`, and Python always does."""
    path = Path(given)
    return path.expanduser() if path.parts[:1] == ("~",) else path
