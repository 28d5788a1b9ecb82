"""Writes a study again with its tuned values, so that it runs from another folder."""

import copy
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from mse.study.candidate import Candidate, takes_list_in
from mse.study.documents.alternatives import assign, lists_in
from mse.study.documents.document import FORMAT_VERSION
from mse.study.study import Study


def tuned_study(study: Study, tuned: Mapping[str, Candidate], seed: int, out: Path) -> str:
    """TOML for a file in `out`."""

    def from_out(name: str) -> str:
        file = (study.folder / name.replace("\\", "/")).resolve()
        if not file.is_file():  # a bundled name, or text that is no path
            return name
        try:
            return Path(os.path.relpath(file, out.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            return file.as_posix()

    def moved(value: Any, key: str = "") -> Any:
        if isinstance(value, Mapping):
            return {name: moved(entry, name) for name, entry in value.items()}
        if isinstance(value, list):
            return [moved(entry, key) for entry in value]
        if isinstance(value, str) and key in ("data", "file", "model"):
            return from_out(value)
        if isinstance(value, str) and key in ("rule", "estimator", "name", "function") and ".py:" in value:
            file, _, function = value.rpartition(":")
            return f"{from_out(file)}:{function}"
        return value

    table = {key: value for key, value in study.document.table.items() if key != "tune"}
    table |= {
        "seed": seed,
        "procedures": {name: _written(each) for name, each in {**study.procedures, **tuned}.items()},
    }
    return tomli_w.dumps({"format_version": FORMAT_VERSION, **moved(table)})


def _written(candidate: Candidate) -> dict[str, Any]:
    """A list that is one value goes back inside a grid of one, or it would be read as a grid itself."""
    table = copy.deepcopy(candidate.document.table)
    for path, value in lists_in(candidate.document.table, (), partial(takes_list_in, candidate.document)):
        assign(table, path, [value])
    return table
