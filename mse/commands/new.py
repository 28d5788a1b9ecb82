"""`mse new`: a copy of a bundled study, to start from."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from mse.errors import InputError, suggest
from mse.files.paths import user_path
from mse.study.documents.bundled import ROOT, bundled

_DATA = re.compile(r'"\.\./(data/[^"]+)"')
_MODEL = re.compile(r'^((?:model|extends) = ")([\w-]+)"', re.MULTILINE)


def new(name: str | PathLike[str], folder: str | PathLike[str], *, settings: Mapping[str, Any] | None = None) -> Path:
    """Copy a bundled study or model into `folder` with its data, and return its file. Nothing is overwritten.

    `name` may also be a DLMtool data file, which starts a life-history study; `settings` supplies what it lacks.
    """
    folder, studies, models = user_path(folder), bundled("studies"), bundled("models")
    if user_path(name).is_file():
        main, files = "study.toml", _from_dlmtool(user_path(name), settings or {})
    elif settings:
        raise InputError("--set applies only to a DLMtool data file", "Edit the copy instead")
    elif str(name) in studies | models:
        main = "study.toml" if str(name) in studies else f"{name}.toml"
        files = _with_its_files((studies | models)[str(name)], main)
    else:
        raise InputError(f"no file, bundled study or model is called '{name}'", suggest(str(name), studies | models))

    for file in files:
        if (folder / file).exists():
            raise InputError("this file is already there", "Choose a new or empty folder", folder / file)
    try:
        for file, content in files.items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (folder / file).write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write here ({error.strerror})", "Choose another folder", folder) from None
    return folder / main


def _with_its_files(source: Path, target: str) -> dict[str, bytes]:
    text = source.read_text("utf-8")
    files = {target: _MODEL.sub(r'\1\2.toml"', _DATA.sub(r'"\1"', text)).encode()}
    for data in _DATA.findall(text):
        for file in (Path(data), Path(*Path(data).parts[:2], "PROVENANCE.md")):
            files[file.as_posix()] = (ROOT / file).read_bytes()
    for _, model in _MODEL.findall(text):
        files |= _with_its_files(bundled("models")[model], f"{model}.toml")
    return files


def _from_dlmtool(file: Path, settings: Mapping[str, Any]) -> dict[str, bytes]:
    from tempfile import TemporaryDirectory

    from mse.exchange.dlmtool.life_history_study import write_study

    with TemporaryDirectory() as scratch:
        write_study(file, Path(scratch), settings)
        return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
