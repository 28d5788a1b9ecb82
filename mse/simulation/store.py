"""Arrays on disk by key, each whole or absent. It lets a run carry on after a fault or an edit."""

import json
import os
import shutil
import zipfile
from collections.abc import Set
from pathlib import Path

import numpy as np

from mse.simulation.closed_loop import Arrays

_SPARE_BYTES = 5e9


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.npz"

    def has(self, key: str) -> bool:
        return self._path(key).exists()

    def has_room(self) -> bool:
        """For what need not be kept."""
        return shutil.disk_usage(self._folder.parent).free > _SPARE_BYTES

    def contents(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("*.npz"))

    def save(self, key: str, arrays: Arrays) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._path(key).with_suffix(f".{os.getpid()}.partial")
        try:
            with partial.open("wb") as file:  # the names are data, since they hold users' text
                np.savez(file, *arrays.values(), names=json.dumps(list(arrays)))
            partial.replace(self._path(key))
        except PermissionError:  # Windows cannot replace a file that is being read, and one key means one content
            if self.load(key) is None:
                raise
        finally:
            partial.unlink(missing_ok=True)

    def load(self, key: str) -> Arrays | None:
        """None for a piece that is absent or fails its checksum."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return {name: saved[f"arr_{n}"] for n, name in enumerate(json.loads(str(saved["names"])))}
        except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def keep_only(self, keys: Set[str]) -> None:
        for path in self._folder.glob("*"):
            if path.suffix != ".npz" or path.stem not in keys:
                path.unlink(missing_ok=True)
