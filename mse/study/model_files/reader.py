"""Reads each of a model's files once, and notes what was read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mse.errors import suggest
from mse.files.tables import CatchHistory, Table, TableSource, read_catch, read_table
from mse.files.tables.data_frames import held_cells
from mse.study.documents.document import Document
from mse.study.documents.validation import validate
from mse.study.model_files.labels import keys_in
from operating_models.errors import ModelError
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.values import DataFile


class Reader:
    def __init__(self, settings: ModelSettings, document: Document, already_read: dict[Any, Any]) -> None:
        self.settings, self._document, self._already_read = settings, document, already_read
        self.description: dict[str, list[str]] = {}

    def read(self, key: str, file: DataFile, reader: Callable[..., Any], **options: Any) -> Any:
        source = validate(TableSource, file.model_dump(), self._document, [*key.split("."), "data"])
        if held_cells(source.file) is None and not Path(source.file).exists():
            nearby = [path.name for path in Path(source.file).parent.glob("*.*")]
            cure = suggest(Path(source.file).name, nearby) if nearby else "Paths start at the file that names them"
            raise ModelError(f"{key}.data", f"there is no file {source.file}", cure)
        request = (reader, repr(source), repr(options))
        if request not in self._already_read:
            self._already_read[request] = reader(source, **options)
        result = self._already_read[request]
        role = options.get("value", key.split(".")[0]).replace("_", " ")
        rows = f" where {source.where}" if source.where else ""
        self.description[f"{source.file} ({role}{rows})"] = getattr(result, "table", result).description
        return result

    def table(self, key: str, file: DataFile, **options: Any) -> Table:
        return self.read(key, file, read_table, **options)

    @property
    def catch_history(self) -> CatchHistory:
        assert self.settings.catch.data is not None
        return self.read("catch", self.settings.catch.data, read_catch, within=keys_in(self.settings, "season", "area"))
