"""Reads the keys of a study file from a function's arguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from procedures.conventions import Description, Parameter

STEP_INPUTS = ("estimate", "tac")
REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Key:
    """One parameter, as a key of the study file."""

    annotation: Any
    default: Any
    parameter: Parameter


@dataclass(frozen=True)
class Signature:
    inputs: tuple[str, ...]  # those of STEP_INPUTS that the function takes
    keys: Mapping[str, Key]
    takes_any_key: bool
    summary: str
    description: Description


def signature_of(function: Callable[..., Any], *, skip: int = 1) -> Signature:
    """Read a function's keys, after its first `skip` arguments. A `functools.partial` changes defaults."""
    plain = function.func if isinstance(function, partial) else function
    arguments = list(inspect.signature(function).parameters.values())[skip:]
    named = [each for each in arguments if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    inputs = tuple(each.name for each in named if each.name in STEP_INPUTS and each.kind is not each.KEYWORD_ONLY)
    description = getattr(plain, "description", None)
    return Signature(
        inputs=inputs,
        keys={each.name: _key(each, plain) for each in named if each.name not in inputs},
        takes_any_key=any(each.kind is each.VAR_KEYWORD for each in arguments),
        summary=(inspect.getdoc(plain) or "").partition("\n")[0],
        description=description if isinstance(description, Description) else Description(),
    )


def _key(argument: inspect.Parameter, function: Callable[..., Any]) -> Key:
    annotation = argument.annotation
    if isinstance(annotation, str):
        # One at a time, so that a name imported only for type checkers spoils no other parameter's check.
        holder = SimpleNamespace(__annotations__={"value": annotation})
        scope = getattr(inspect.unwrap(function), "__globals__", {})
        try:
            annotation = get_type_hints(holder, scope, include_extras=True)["value"]
        except (NameError, AttributeError, SyntaxError, TypeError):
            annotation = REQUIRED
    parameter = Parameter()
    if get_origin(annotation) is Annotated:
        annotation, *notes = get_args(annotation)
        parameter = next((note for note in notes if isinstance(note, Parameter)), parameter)
    if annotation is REQUIRED:
        annotation = _annotation_like(argument.default)
    return Key(annotation, argument.default, parameter)


def _annotation_like(default: Any) -> Any:
    if isinstance(default, bool | str):
        return type(default)
    if isinstance(default, int | float):
        return float
    return Sequence[Any] if isinstance(default, list | tuple) else Any
