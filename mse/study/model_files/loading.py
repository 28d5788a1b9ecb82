"""Reads a model file, with the files that it extends."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os.path import normpath
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.paths import user_path
from mse.files.tables.data_frames import held_cells
from mse.study.documents.bundled import find
from mse.study.documents.document import REMOVE, Document, read_versioned, without_version
from mse.study.documents.from_python import Given, read_given
from mse.study.documents.validation import validate
from mse.study.model_files.arrays import read_data
from mse.study.model_files.checks import check_model, check_settings
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError
from operating_models.parameters.model import Model
from operating_models.settings.model_file import ModelSettings


@dataclass(frozen=True)
class LoadedModel:
    model: Model
    document: Document
    description: dict[str, list[str]]  # what was read, by file
    units: str  # of catch and biomass, as the model or else its catch file states them
    tables: dict[Any, Any]  # as read, by the request that read each

    @property
    def name(self) -> str:
        return self.model.settings.title or self.document.layers[-1].file.stem


@contextmanager
def blaming(document: Document) -> Iterator[None]:
    """Turns a fault found by the equations into a message that names the file and the key."""
    try:
        yield
    except ModelError as error:
        raise document.error(error.key, error.cause, error.cure) from None


def load_model(model: Given) -> LoadedModel:
    """`model` is a file, a bundled name or a dictionary."""
    return model_from(model_document(*read_given(model, "models")))


def model_document(table: Mapping[str, Any], file: Path, extended_by: tuple[Path, ...] = ()) -> Document:
    if file.resolve() in extended_by:
        raise InputError("this model extends itself", "Remove one `extends`", file, "extends")
    if "operating_models" in table:
        raise InputError("this is a study, and a model is needed here", "Name a model file", file)
    return with_base(Document.of(table, file), "extends", (*extended_by, file.resolve()))


def with_base(own: Document, key: str, extended_by: tuple[Path, ...] = ()) -> Document:
    """`own` on top of the model that its `key` names, if any, with data files taken from its folder."""
    layer, table = own.layers[-1], dict(own.table)
    folder, base = layer.file.parent, table.pop(key, None)
    own = Document(_with_data_in(folder, table), own.layers)
    if base is None:
        return own
    if isinstance(base, Mapping):
        inner = Document.of(without_version(base, layer.file), layer.file, *layer.prefix, key)
        return with_base(inner, "extends", extended_by).under(own)
    if not isinstance(base, str):
        raise own.error(key, "this must be a file or a bundled model", "Give its name in quotes")
    try:
        file = find(base.replace("\\", "/"), "models", folder=folder)
    except InputError as error:
        raise own.error(key, f"{error.file}: {error.cause}", error.cure) from None
    return model_document(read_versioned(file), file, extended_by).under(own)


def _with_data_in(folder: Path, table: Mapping[str, Any]) -> dict[str, Any]:
    def located(data: Any) -> Any:
        if isinstance(data, list):
            return list(map(located, data))
        data = {"file": data} if isinstance(data, str) and data != REMOVE else data
        if isinstance(data, Mapping) and isinstance(data.get("file"), str) and held_cells(data["file"]) is None:
            return {**data, "file": normpath(folder / user_path(data["file"].replace("\\", "/")))}
        return data

    resolved = {k: _with_data_in(folder, v) if isinstance(v, Mapping) else v for k, v in table.items()}
    return resolved | ({"data": located(resolved["data"])} if "data" in resolved else {})


def model_from(document: Document, tables: dict[Any, Any] | None = None) -> LoadedModel:
    """`tables` keeps what has been read, for models that share files."""
    settings = validate(ModelSettings, document.table, document)
    with blaming(document):
        check_settings(settings)
        reader = Reader(settings, document, tables := {} if tables is None else tables)
        model = Model(settings, read_data(reader))
        check_model(model)
    units = settings.units or (settings.catch.data and reader.catch_history.table.units) or ""
    return LoadedModel(model, document, reader.description, units, tables)
