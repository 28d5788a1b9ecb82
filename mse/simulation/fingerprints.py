"""Hashes of the code and the data that a run tested. Its results keep them, for `advise --run` and `report --study`."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from mse.files.cache import package_versions
from mse.files.user_code import Code
from mse.files.user_code.records import Record, hash_of, state_of
from mse.study.study import Study
from operating_models.parameters.data import ModelData
from operating_models.parameters.model import digest

_NOT_DATA = ("years", "first_model_year", "length_bins")  # they follow from the settings and the catch
_WORDS = {"indices": "index", "compositions": "composition", "tables": "table"}


class Fingerprints:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._code = {
            name: {reference: _of_code(code, None) for reference, (code, _) in each.code.items()}
            for name, each in study.procedures.items()
            if each.code
        }
        self._checked: set[tuple[str, str]] = set()
        self._mixed: set[str] = set()

    def add(self, procedure: str, records: list[Record]) -> None:
        """What a procedure's code had read at the end of a block."""
        for (reference, (code, _)), record in zip(self._study.procedures[procedure].code.items(), records, strict=True):
            for part, found in _of_code(code, record).items():
                self._code[procedure][reference][part] |= found
            for kind, name, state in record.entries:
                if kind == "file" and (name, state) not in self._checked:
                    self._checked.add((name, state))
                    if Path(name).is_file() and state_of(kind, name) != state:
                        self._mixed.add(Path(name).name)

    @property
    def notes(self) -> list[str]:
        return [
            f"Your code read {name} when it was not as it is now: it changed during the run, or a worker has another "
            "copy. The results may mix the two; give the same command again."
            for name in sorted(self._mixed)
        ]

    def as_json(self) -> str:
        data = {name: dict(_of_data(each.model.data)) for name, each in self._study.models.items()}
        return json.dumps({"procedures": self._code, "operating_models": data}, sort_keys=True)


def _of_code(code: Code, record: Record | None) -> dict[str, dict[str, str]]:
    """Files are named from the code's folder, so that a project can be moved."""
    found = {"sources": {name: hash_of(text) for name, text in code.sources}, "files": {}, "packages": {}}
    for kind, name, state in record.entries if record else ():
        if kind == "package":
            found["packages"][name] = state
        elif kind == "file" and record:
            if Path(name).is_absolute():
                with suppress(ValueError):  # Windows has no path from one drive to another
                    name = os.path.join("{code}", os.path.relpath(name, record.folder))  # noqa: PTH118
            found["files"][Path(name).as_posix()] = state
    return found


def _of_data(data: ModelData) -> Iterator[tuple[str, str]]:
    """The numbers that the model holds. Neither a file's form counts, nor any years after the model's last."""
    for name, value in ((each.name, getattr(data, each.name)) for each in fields(data) if each.name not in _NOT_DATA):
        if name in _WORDS:
            yield from ((f"{_WORDS[name]} {key}", digest(each)[:16]) for key, each in value.items())
        else:
            yield name.removeprefix("local_").replace("_", " "), digest(value)[:16]


def changes_since(attributes: Mapping[str, Any], study: Study, procedure: str | None = None) -> list[str]:
    """Sentences on where the study's data, and the code of one procedure or of all, are not those of a run."""
    own = {name: each for name, each in study.procedures.items() if each.code and procedure in (None, name)}
    changes = [] if procedure is None else list(_changes_of_method(attributes, study))
    if "fingerprints" not in attributes:
        return changes + [f"The run is too old to say whether it tested today's code of {name}." for name in own]
    stored = json.loads(attributes["fingerprints"])
    for name, each in own.items():
        then = stored["procedures"].get(name, {})
        changed = {file for key, (code, _) in each.code.items() if key in then for file in _changed(code, then[key])}
        if changed:
            files = ", ".join(sorted(changed))
            changes.append(f"The code of {name}, or what it reads, is not what the run tested: {files} changed.")
    models: dict[str, list[str]] = {}
    for name, model in study.models.items():
        tested = stored["operating_models"].get(name, {})
        if parts := ", ".join(part for part, now in _of_data(model.model.data) if tested.get(part, now) != now):
            models.setdefault(parts, []).append(name)
    return changes + [
        f"The data of {', '.join(names)} differ from the run's in: {parts}." for parts, names in models.items()
    ]


def _changes_of_method(attributes: Mapping[str, Any], study: Study) -> Iterator[str]:
    then, now = (json.loads(text).get("management", {}) for text in (attributes.get("study", "{}"), study.as_json()))
    management = type(study.settings.management)
    with suppress(ValueError):
        if management.model_validate(then) != management.model_validate(now):
            yield "The study's [management] is not the run's."
    if (version := json.loads(attributes.get("versions", "{}")).get("fishmse")) != package_versions()["fishmse"]:
        yield f"The run was made with fishmse {version}, whose built-in rules may differ from these."


def _changed(code: Code, then: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    now = _of_code(code, code.inputs.record())
    yield from (name for name, state in now["sources"].items() if then["sources"].get(name) != state)
    yield from (name for name, state in then["packages"].items() if state_of("package", name) != state)
    for name, state in {**then["files"], **now["files"]}.items():
        if name in now["files"]:
            is_same = state in then["files"].values()
        else:  # the run's working folder was most likely this one or the code's
            places = [Path(name.replace("{code}", str(code.path.parent))), code.path.parent / name]
            is_same = state_of("file", str(next(filter(Path.exists, places), places[0]))) == state
        if not is_same:
            yield name.removeprefix("{code}/")
