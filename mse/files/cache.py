"""Where compiled code and fits are kept between runs, and what counts as one version of the toolkit."""

import hashlib
import os
import warnings
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from mse.files.paths import user_path


def cache_folder() -> Path:
    """The user's cache for fishmse, or the folder that `MSE_CACHE_DIR` names. It is safe to delete."""
    return user_path(os.environ.get("MSE_CACHE_DIR") or user_cache_path("fishmse", appauthor=False))


def set_up_jax() -> None:
    """Run JAX's compiled code at once, and keep it on disk unless the caller has chosen a place for it."""
    import jax

    from operating_models.stored_programs import SHELF

    # The loop waits for each year's result, so handing it to another thread only costs time.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    SHELF.folder, SHELF.version = cache_folder() / "traced", repr(package_versions())
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = cache_folder() / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return  # a read-only home only costs compilation time
    _remove_entries_that_fail(folder)
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def _remove_entries_that_fail(folder: Path) -> None:
    """JAX never writes over an entry, so one that was cut short would be compiled again by every command.

    It has no setting for this. If a later release moves its reader, a damaged entry only costs that time.
    """
    with suppress(ImportError, AttributeError):
        from jax._src import compilation_cache

        read = compilation_cache.get_executable_and_time

        def read_or_remove(cache_key: str, *arguments: Any, **options: Any) -> Any:
            try:
                return read(cache_key, *arguments, **options)
            except Exception:
                (folder / f"{cache_key}-cache").unlink(missing_ok=True)
                return None, None  # as for an entry that is absent

        vars(compilation_cache)["get_executable_and_time"] = read_or_remove


@cache
def package_versions(packages: tuple[str, ...] = ("mse", "operating_models", "procedures")) -> dict[str, str]:
    """Everything whose version can change a number. `source`, of `packages`, tells two builds apart."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    installed = {name: version(name) for name in ("fishmse", "numpy", "scipy", "jax", "jaxlib")}
    return installed | {"source": digest.hexdigest()[:16]}
