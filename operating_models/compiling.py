"""Compiles functions with JAX in double precision, leaving the caller's JAX settings alone."""

from collections.abc import Callable, Iterator
from functools import cache, wraps
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np

from operating_models.stored_programs import through_shelf

Result = TypeVar("Result")
Array: TypeAlias = jax.Array | np.ndarray  # JAX's inside compiled code, and NumPy's outside it
Tree: TypeAlias = Any  # arrays nested in tuples and dictionaries, which JAX maps over and no type describes

# Our arrays are small, so XLA's threads and its library calls cost several times what they save.
# Without threads, no result depends on the number of cores either.
_TUNING: dict[str, Any] = {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_prefer_vector_width": 512,
}
# XLA's older code generator needs a third less time, and its code is a little slower.
_QUICK_TO_COMPILE: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
# Without optimising as well it needs a fifth of the time, and its code is three times as slow.
_QUICKEST_TO_COMPILE: dict[str, Any] = _QUICK_TO_COMPILE | {"xla_backend_optimization_level": 0}

# Work that differs by replicate is compiled for this many at a time. Powers of two thrash the cache.
CHUNK = 40


@cache
def _is_known(option: str, value: Any) -> bool:
    try:
        jax.jit(lambda: 0, compiler_options={option: value})()
    except jax.errors.JaxRuntimeError:  # a JAX release that lacks an option is slower, and as right
        return False
    return True


def compiled(
    static: int = 0, *, large: bool = False, brief: bool = False
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Decorator. The function is compiled anew for each value of its first `static` arguments.

    A `large` function, such as a whole model's gradient, spends about as long being compiled as being run.
    A `brief` one runs only a few times if its last argument has one replicate, so then only compiling takes time.
    """

    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        def traced(*arguments: Any) -> Result:
            name = f"{function.__module__}.{function.__qualname__}"
            return function(*arguments) if "<" in name else through_shelf(function, name, static, *arguments)

        traced.__name__ = function.__name__

        @cache
        def build(is_brief: bool) -> Callable[..., Result]:
            wanted = _TUNING | (_QUICKEST_TO_COMPILE if is_brief else _QUICK_TO_COMPILE if large or brief else {})
            options = {option: value for option, value in wanted.items() if _is_known(option, value)}
            return jax.jit(traced, static_argnums=range(static), compiler_options=options)

        @wraps(function)
        def call(*arguments: Any) -> Result:
            with jax.enable_x64(True):
                return build(brief and jax.tree.leaves(arguments[-1])[0].shape[-1] == 1)(*arguments)

        return call

    return decorate


def to_numpy(tree: Tree) -> Tree:
    return jax.tree.map(np.asarray, tree)


def to_device(tree: Tree) -> Tree:
    with jax.enable_x64(True):
        return jax.device_put(tree, jax.devices()[0])  # as results are, or a step would be compiled for each


def take(tree: Tree, replicates: np.ndarray | int) -> Tree:
    """The same arrays for some replicates only."""
    return jax.tree.map(lambda array: array[..., replicates], tree)


def pad(array: Array, width: int) -> np.ndarray:
    """Repeats the last replicate until there are `width`, so that compiled shapes stay fixed."""
    if array.shape[-1] == width:
        return np.asarray(array)
    wide, given = np.empty((*array.shape[:-1], width), array.dtype), np.asarray(array)[..., :width]
    wide[..., : given.shape[-1]], wide[..., given.shape[-1] :] = given, given[..., -1:]
    return wide


def padded(tree: Tree, width: int) -> Tree:
    return jax.tree.map(lambda array: pad(array, width), tree)


def in_chunks(function: Callable[..., Tree], width: int, *arguments: Tree) -> Tree:
    """Applies a compiled function to `width` replicates at a time, and joins its results as NumPy arrays."""
    count = jax.tree.leaves(arguments)[0].shape[-1]

    def chunks() -> Iterator[Tree]:
        for first in range(0, count, width):
            yield to_numpy(function(*take(arguments, np.minimum(np.arange(first, first + width), count - 1))))

    def joined(*parts: np.ndarray) -> np.ndarray:
        # What all replicates share, such as an F that is given, has only one column.
        return np.concatenate([pad(part, width) for part in parts], axis=-1)[..., :count]

    return jax.tree.map(joined, *chunks())
