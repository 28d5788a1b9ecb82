"""`mse.load` and `mse.save`: between a study or model file and a dictionary."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.paths import user_path
from mse.study.documents.from_python import read_given
from mse.study.documents.moving import as_files, moved


def load(study_or_model: str | PathLike[str]) -> dict[str, Any]:
    """A study or model, given as a file or a bundled name, as a dictionary with the file's own keys.

    Its paths are made whole, so that it runs from any working folder. It is checked when it is used.
    """
    table, file = read_given(study_or_model, "studies", "models")
    return moved(table, file.parent, None)


def save(study_or_model: Mapping[str, Any], file: str | PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a study or model to a TOML file that the `mse` command can run, and return the file.

    Its data frames go beside it as CSV files, and its functions as Python files. No file with other content is
    replaced unless `overwrite` is set.
    """
    table, origin = read_given(study_or_model, "studies", "models")
    file, faults = user_path(file), list[InputError]()
    if file.suffix.lower() != ".toml":
        raise InputError("this is not the name of a TOML file", "End it with .toml", file)
    files = {file.parent / name: text.encode() for name, text in as_files(table, origin.parent, file, faults).items()}
    if faults:
        raise faults[0]
    try:
        for path, content in files.items():
            if not overwrite and path.exists() and path.read_bytes() != content:
                raise InputError("this file is already there", "Choose another name, or give overwrite=True", path)
        file.parent.mkdir(parents=True, exist_ok=True)
        for path, content in reversed(files.items()):  # the study last, so that it never names what is missing
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write here ({error.strerror})", "Choose another folder", file) from None
    return file
