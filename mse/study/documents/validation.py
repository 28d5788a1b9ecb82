"""Checks a document against its schema, and puts the first fault in plain words."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from mse.errors import InputError, suggest
from mse.files.tables import TableSource
from mse.study.documents.document import Document, Key

Schema = TypeVar("Schema", bound=BaseModel)

_EXPECTED = {
    "float_type": "a number, with a decimal point and without quotes",
    "int_type": "a whole number without quotes",
    "int_parsing": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
    "finite_number": "a finite number",
}


def validate(schema: type[Schema], table: Any, document: Document, within: Key = ()) -> Schema:
    """`table` is the part of `document` that lies at `within`."""
    try:
        return schema.model_validate(table)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the misspelling is the news.
        fault = min(failure.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise _explained(schema, fault, table, document, within) from None


def _explained(schema: type[BaseModel], fault: ErrorDetails, table: Any, document: Document, within: Key) -> InputError:
    key = _written_key(table, fault)
    kind, given = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        fields = _fields_at(schema, key[:-1])
        cause, cure = "this key is not known here", suggest(str(key[-1]), fields)
        homes = [name for name, field in schema.model_fields.items() if key[-1] in _fields_of([field.annotation])]
        if key[-1] in fields:
            cause, cure = "this key is of another form than those beside it", "Keep the keys of one form only"
        elif "data" in fields and key[-1] in TableSource.model_fields:
            cure = f'It goes beside the file, as in data = {{ file = "...", {key[-1]} = ... }}'
        elif len(key) > 1 and key[-1] in schema.model_fields and not cure.endswith("?"):
            cure = "It belongs further up, before this table's heading"
        elif len(key) == 1 and homes and not cure.endswith("?"):
            cure = f"It belongs in {' or '.join(homes)}"
    elif kind == "missing":
        meaning = _fields_at(schema, key[:-1]).get(str(key[-1]), FieldInfo()).description
        cause, cure = "this key is missing", f"Add it. {meaning or ''}".strip()
    elif kind == "value_error":
        cause, _, cure = str(fault["ctx"]["error"]).partition(". ")
    elif kind == "literal_error":
        choices = [part.strip("' ") for part in fault["ctx"]["expected"].replace(" or ", ", ").split(",")]
        cause, cure = f"{_shown(given)} is not one of the choices", suggest(str(given), choices)
    elif kind in ("too_short", "too_long"):
        limit = fault["ctx"].get("min_length") or fault["ctx"].get("max_length")
        cause = f"there are {len(given)} entries"
        cure = f"Give at {'least' if kind == 'too_short' else 'most'} {limit}"
    else:
        expected = _EXPECTED.get(kind) or fault["msg"].removeprefix("Input should be ")
        cause, cure = f"{_shown(given)} cannot be used", f"It must be {expected}"
    return document.error([*within, *key], cause, cure)


def _shown(given: Any) -> str:
    if isinstance(given, Mapping | list):
        return "this table" if isinstance(given, Mapping) else "a list"
    return (
        str(given).lower()
        if isinstance(given, bool)
        else f"'{given[:60]}'"
        if isinstance(given, str)
        else str(given)[:60]
    )


def _written_key(table: Any, fault: ErrorDetails) -> list[str | int]:
    """The fault's place, without the labels that pydantic adds for the branches of a union."""
    key: list[str | int] = []
    for position, part in enumerate(fault["loc"]):
        if isinstance(table, Mapping) and str(part) in table:
            table = table[str(part)]
            key.append(str(part))
        elif isinstance(table, list) and isinstance(part, int):
            table = table[part]
            key.append(part)
        elif fault["type"] == "missing" and position == len(fault["loc"]) - 1:
            key.append(part)
    return key


def schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings classes that a field may hold, directly or in a list or a table."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from schemas_in(argument)


@cache
def list_keys(schema: type[BaseModel]) -> set[str]:
    """The keys, at any depth, whose value may itself be a list."""

    def holds_a_list(annotation: Any) -> bool:
        return get_origin(annotation) is list or any(map(holds_a_list, get_args(annotation)))

    found = set()
    for name, field in schema.model_fields.items():
        found |= {name} if holds_a_list(field.annotation) else set()
        for inner in set(schemas_in(field.annotation)):
            found |= list_keys(inner)
    return found


def _fields_of(annotations: list[Any]) -> dict[str, FieldInfo]:
    return {n: f for each in annotations for schema in schemas_in(each) for n, f in schema.model_fields.items()}


def _fields_at(schema: type[BaseModel], key: Key) -> dict[str, FieldInfo]:
    annotations: list[Any] = [schema]
    for part in key:  # a part that is no field is a name, a year or a position
        found = [
            s.model_fields[str(part)].annotation for a in annotations for s in schemas_in(a) if part in s.model_fields
        ]
        annotations = found or annotations
    return _fields_of(annotations)
