"""What a user's code had read when a block was finished, and whether all of it is still so."""

import hashlib
import os
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Literal, NamedTuple

Kind = Literal["file", "presence", "listing", "variable", "package"]
ABSENT = "absent"


class Record(NamedTuple):
    folder: str  # the code's
    working_folder: str
    entries: list[tuple[Kind, str, str]]  # with each one's name and state
    unknown: list[str]  # what the code does that cannot be followed

    def holds(self, folder: Path, state: Callable[[Kind, str], str]) -> bool:
        """A whole path may have been built from either folder, and would then be another now."""
        has_moved = (self.folder, self.working_folder) != (str(folder), str(Path.cwd()))
        return not self.unknown and all(
            state(kind, name) == then and not (has_moved and Path(name).is_absolute())
            for kind, name, then in self.entries
        )


def hash_of(content: str) -> str:
    return hashlib.sha256(content.encode(errors="surrogatepass")).hexdigest()[:16]


def state_of(kind: Kind, name: str) -> str:
    """A file that was only looked for counts by its content too, since compiled code may have opened it next."""
    if kind == "variable":
        return hash_of(os.environ[name]) if name in os.environ else ABSENT
    if kind == "package":
        return _version(name)
    path = Path(name)
    try:
        if kind == "listing":
            return hash_of(repr(sorted(each.name for each in path.iterdir() if each.name != "__pycache__")))
        if not path.is_file():
            return "folder" if path.is_dir() else "device" if path.exists() else ABSENT
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except (OSError, ValueError):
        return ABSENT


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:  # as sklearn, which is installed as scikit-learn
        return " ".join(map(version, packages_distributions().get(package, []))) or ABSENT
