"""Finds a study or model by its file or by its bundled name."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Literal

from mse.errors import InputError, suggest
from mse.files.paths import user_path

Kind = Literal["studies", "models"]
ROOT = Path(__file__).parents[3] / "scenarios"  # not imported, since a user's own scenarios.py would come first


def bundled(kind: Kind) -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / kind).glob("*.toml"), key=lambda path: path.stem)}


def titles(kind: Kind) -> dict[str, str]:
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in bundled(kind).items()}


def find(name: str | PathLike[str], *kinds: Kind, folder: Path = Path()) -> Path:
    """A file in `folder` comes before a bundled name."""
    path = folder / user_path(name)
    known = {stem: file for kind in kinds for stem, file in bundled(kind).items()}
    try:
        if path.is_file():
            return path
        if str(name) in known:
            return known[str(name)]
        nearby = [file.name for file in sorted(path.parent.glob("*.toml"))]
        if path.is_dir():
            inside = [str(file) for file in sorted(path.glob("*.toml"))]
            raise InputError("this is a folder", f"Name a TOML file, such as {(inside or ['study.toml'])[0]}", path)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "Check the name", path) from None
    cause = f"there is no such file, and it is not among the bundled {' or '.join(kinds)}"
    raise InputError(cause, suggest(path.name, [*nearby, *known]), path)
