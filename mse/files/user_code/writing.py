"""A live function as the text of a Python file, with the imports, values and other functions that it uses."""

import ast
import dis
import inspect
import sys
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.files.user_code.contents import instructions_of, is_library, library_name, outer_values

_Definition = ast.FunctionDef | ast.Lambda


def source_of(function: Any, name: str) -> str:
    """A file in which `name` is the function."""
    file = _File(name)
    file.define(name, function)
    return "\n\n\n".join(filter(None, ["\n".join(sorted(file.imports)), *file.statements])) + "\n"


class _File:
    def __init__(self, subject: str) -> None:
        self.imports: set[str] = set()
        self.statements: list[str] = []
        self._subject, self._names = subject, dict[str, Any]()

    def _refusal(self, cause: str) -> InputError:
        cure = 'Put it in a file yourself, and name it as "file.py:function"'
        return InputError(f"the function {self._subject} cannot be written to a file: {cause}", cure)

    def define(self, name: str, value: Any) -> str:
        if name in self._names:
            if self._names[name] is not value:
                raise self._refusal(f"'{name}' has two meanings in it")
            return name
        self._names[name] = value
        if isinstance(value, ModuleType) and is_library(value.__name__):
            self.imports.add(f"import {value.__name__}" + f" as {name}" * (name != value.__name__))
        elif callable(value) and (place := library_name(value)) and "." not in place[1]:
            self.imports.add(f"from {place[0]} import {place[1]}" + f" as {name}" * (name != place[1]))
        elif isinstance(value, FunctionType):
            self._define_function(name, value)
        else:
            expression = self._expression(value, name)
            self.statements.append(f"{name} = {expression}")
        return name

    def _expression(self, value: Any, name: str) -> str:
        if isinstance(value, partial):
            self.define("partial", partial)
            inner = self.define(f"{name}_in_full", value.func)
            options = [f"{key}={self._expression(each, key)}" for key, each in value.keywords.items()]
            return f"partial({', '.join([inner, *(self._expression(x, name) for x in value.args), *options])})"
        if (type(value) is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biuf":
            self.define("np", np)
            kind = f"np.{value.dtype.name}"
            content = self._expression(value.tolist(), name)
            return f"np.array({content}, {kind})" if isinstance(value, np.ndarray) else f"{kind}({content})"
        if type(value) in (list, tuple):
            items = ", ".join(self._expression(each, name) for each in value)
            return f"[{items}]" if type(value) is list else f"({items}{',' * (len(value) == 1)})"
        if type(value) is dict:
            pairs = (f"{self._expression(key, name)}: {self._expression(each, name)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
        if type(value) is float and not np.isfinite(value):
            return f'float("{value}")'
        if value is None or type(value) in (bool, int, float, str, range):
            return repr(value)
        raise self._refusal(f"it uses '{name}', a {type(value).__name__}")

    def _define_function(self, name: str, function: FunctionType) -> None:
        if (node := _definition_of(function)) is None:
            raise self._refusal(f"the source of {function.__name__} is not to be had, or has been edited")
        if vars(function):
            raise self._refusal(f"{function.__name__} has a decorator or attributes")
        for each in instructions_of(function.__code__):
            if each.opname == "IMPORT_NAME" and each.argval in sys.modules and not is_library(each.argval):
                raise self._refusal(f"it imports your module {each.argval}")

        def written(key: str, value: Any) -> ast.expr:
            return ast.parse(self._expression(value, key), mode="eval").body

        # Defaults are the values that they had when the function was made, whatever their names hold now.
        arguments, keywords = node.args, function.__kwdefaults__ or {}
        arguments.defaults = [written("a default", value) for value in function.__defaults__ or ()]
        arguments.kw_defaults = [
            written(each.arg, keywords[each.arg]) if each.arg in keywords else None for each in arguments.kwonlyargs
        ]
        annotations = [each.annotation for each in ast.walk(arguments) if isinstance(each, ast.arg) and each.annotation]
        named = [each.id for tree in annotations for each in ast.walk(tree) if isinstance(each, ast.Name)]
        outer = {key: function.__globals__[key] for key in named if key in function.__globals__}
        for key, value in (outer | outer_values(function)).items():
            self.define(key, value)
        if isinstance(node, ast.Lambda):
            self.statements.append(f"{name} = {ast.unparse(node)}")
        else:
            node.name, node.decorator_list, node.returns = name, [], None
            self.statements.append(ast.unparse(node))


def _definition_of(function: FunctionType) -> _Definition | None:
    """The one that compiles to the function's own code. A line may hold several, and a file may have changed."""
    code = function.__code__
    try:
        tree = ast.parse("".join(inspect.findsource(code)[0]))
    except (OSError, SyntaxError, IndexError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, _Definition) and getattr(node, "name", "<lambda>") == code.co_name:
            try:
                module = compile(ast.unparse(node), "", "exec")
            except SyntaxError:  # it assigns to a variable of the function around it
                continue
            compiled = [each for each in module.co_consts if isinstance(each, CodeType)][-1]
            if compiled.co_varnames == code.co_varnames and _steps(compiled) == _steps(code):
                return node
    return None


def _steps(code: CodeType) -> list[tuple[str, Any]]:
    """Without what depends on its surroundings, such as whether a name is its module's or an outer function's."""
    framing = ("PUSH_NULL", "EXTENDED_ARG", "NOP", "COPY_FREE_VARS", "LOAD_CLOSURE", "BUILD_TUPLE", "MAKE_FUNCTION")
    return [
        (each.opname.partition("_")[0], None if each.opcode in dis.hasjrel else repr(each.argval))
        for each in instructions_of(code)
        if each.opname not in framing and not isinstance(each.argval, CodeType)
    ]
