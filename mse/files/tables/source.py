"""Where a table is, and the settings that settle what its file leaves ambiguous."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from mse.files.paths import user_path

Code = str | int | float


class TableSource(BaseModel):
    """A table's file. In TOML it is a file name, or an inline table of these keys."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: str | Path = Field(description="A CSV, TSV, whitespace-separated or xlsx file.")
    sheet: str | int | None = Field(default=None, description="The sheet of a workbook, by name or counting from 1.")
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where the numbers do not show it."
    )
    encoding: str | None = Field(
        default=None, description="The text encoding, if it is not UTF-8, UTF-16 or Windows-1252."
    )
    columns: dict[str, str] = Field(
        default={}, description='The header of the column with each role, as in { catch = "Landings" }.'
    )
    missing: list[Code] = Field(default=[], description="Codes that mean a missing value, as in [-999].")
    where: dict[str, Code | list[Code]] = Field(
        default={}, description='Keeps only the rows with these values, as in { area = "North" }.'
    )
    scale: float = Field(
        default=1.0,
        gt=0,
        allow_inf_nan=False,
        description="Multiplies the values: 0.001 turns kg into tonnes.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_file_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path) else given

    @field_validator("file")
    @classmethod
    def _portable(cls, file: str | Path) -> str | Path:
        file = file.replace("\\", "/") if isinstance(file, str) else file  # every system accepts /
        return type(file)(user_path(file)) if str(file).startswith("~") else file

    @field_validator("missing", mode="before")
    @classmethod
    def _as_list(cls, codes: Any) -> Any:
        return [codes] if isinstance(codes, Code) else codes

    def within(self, folder: Path) -> "TableSource":
        """The same source, with a relative file name taken from `folder`."""
        return self.model_copy(update={"file": folder / self.file})


def column_setting(role: str, header: str) -> str:
    """How to give a column its role, in a study file and on the command line."""
    return f'columns = {{ {role} = "{header}" }} (--column "{role}={header}")'
