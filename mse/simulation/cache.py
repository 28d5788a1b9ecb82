"""Where compiled code and fits are kept between runs, and what counts as one version of the toolkit."""

import hashlib
import os
import warnings
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """The user's cache for fishmse, or the folder that `MSE_CACHE_DIR` names. It is safe to delete."""
    return Path(os.environ.get("MSE_CACHE_DIR") or user_cache_path("fishmse", appauthor=False))


def set_up_jax() -> None:
    """Run JAX's compiled code at once, and keep it on disk unless the caller has chosen a place for it."""
    import jax

    # The loop waits for each year's result, so handing it to another thread only costs time.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = cache_folder() / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return  # a read-only home only costs compilation time
    # An entry cut short by a killed process is simply compiled again.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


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
