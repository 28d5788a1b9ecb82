"""Visits every value in a tree of settings."""

from collections.abc import Iterator
from typing import Any

from pydantic.fields import FieldInfo

from operating_models.settings.values import Distribution, Estimated, ProjectionOnly, Range, Settings


def walk(settings: Settings, prefix: str = "") -> Iterator[tuple[str, FieldInfo, Any]]:
    """Each key's dotted path, its field and its value. A parameter counts as one value."""
    for name, field in type(settings).model_fields.items():
        path, value = prefix + name, getattr(settings, name)
        yield path, field, value
        if isinstance(value, Settings) and not isinstance(value, Distribution | Estimated):
            yield from walk(value, path + ".")
        elif isinstance(value, dict) and range_of(field) is None:
            for key, entry in value.items():
                if isinstance(entry, Settings):
                    yield from walk(entry, f"{path}.{key}.")


def range_of(field: FieldInfo) -> Range | None:
    return next((mark for mark in field.metadata if isinstance(mark, Range)), None)


def is_parameter(field: FieldInfo, value: Any) -> bool:
    return range_of(field) is not None and isinstance(value, float | dict | Distribution | Estimated)


def fitted_part(settings: Settings, last_year: int) -> list[tuple[str, Any]]:
    """The settings that a fit to `last_year` depends on, apart from the contents of its files."""
    part: list[tuple[str, Any]] = []
    skipped: tuple[str, ...] = ()
    for path, field, value in walk(settings):
        if ProjectionOnly in field.metadata or path.endswith(".data"):
            skipped += (path + ".",)
        elif path.startswith(skipped):
            continue
        elif is_parameter(field, value):
            past = {y: v for y, v in value.items() if y <= last_year} if isinstance(value, dict) else value
            part.append((path, past))
        elif isinstance(value, dict):
            part.append((path, {key: isinstance(v, Settings) or v for key, v in value.items()}))
        else:
            part.append((path, type(value).__name__ if isinstance(value, Settings) else value))
    return part
