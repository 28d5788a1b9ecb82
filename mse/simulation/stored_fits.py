"""Fits and posterior samples, kept by their inputs and the code's version."""

import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict
from threading import Event
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from mse.files.cache import cache_folder, package_versions
from mse.progress import progress_bar, say
from mse.simulation.closed_loop import Arrays
from mse.simulation.store import Store
from mse.study.model_files.loading import LoadedModel, blaming
from operating_models.fitting.optimiser import Progress, fit_model
from operating_models.fitting.outcome import Fit
from operating_models.parameters.model import digest

if TYPE_CHECKING:
    from operating_models.fitting.posterior import Posterior

_SECONDS_BETWEEN_LINES = 5
_MOST_AT_ONCE = 4  # each takes some hundreds of MB while it compiles


def _cached(loaded: LoadedModel, request: tuple[Any, ...], compute: Callable[[], Any]) -> Arrays:
    store = Store(cache_folder() / "fits")
    key = digest(loaded.model.fit_fingerprint, package_versions(("operating_models",)), request)[:32]
    arrays = store.load(key)
    if arrays is None:
        with blaming(loaded.document):
            arrays = asdict(compute())
        with suppress(OSError):  # without a cache the fit is only slower next time
            store.save(key, arrays)
    return arrays


def cached_fit(loaded: LoadedModel) -> Fit:
    return cached_fits([loaded])[0]


def cached_fits(models: Sequence[LoadedModel]) -> list[Fit]:
    """Distinct fits run side by side: JAX compiles and computes without Python's lock."""
    distinct: dict[str, LoadedModel] = {}
    for each in models:
        distinct.setdefault(each.model.fit_fingerprint, each)
    stop = Event()
    threads = _MOST_AT_ONCE if (os.cpu_count() or 1) > 1 else 1
    # BLAS's own threads would compete with these, and let a fit's last digits depend on the machine.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        fits = {key: pool.submit(_fit, each, len(distinct) > 1, stop) for key, each in distinct.items()}
        try:
            for fit in fits.values():
                while not wait([fit], timeout=1).done:  # on Windows, only a wait that ends can be interrupted
                    pass
                fit.result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return [fits[each.model.fit_fingerprint].result() for each in models]


def _fit(loaded: LoadedModel, among_others: bool, stop: Event) -> Fit:
    def compute() -> Fit:
        say(f"Fitting {loaded.name}: compiling the model...")
        return fit_model(loaded.model, progress=_commentary(f"{loaded.name}: " * among_others, stop))

    arrays = _cached(loaded, (), compute)
    numbers: dict[str, Any] = {
        name: array if np.ndim(array) else np.asarray(array).item() for name, array in arrays.items()
    }
    return Fit(**numbers)


def _commentary(whose: str, stop: Event) -> Progress:
    """Says when a search takes a new turn, and every few seconds how far it has come."""
    last_stage, last_time, least, count = "", 0.0, math.inf, 0

    def tell(stage: str, objective: float) -> None:
        nonlocal last_stage, last_time, least, count
        if stop.is_set():
            raise CancelledError
        least, count = min(least, objective), count + 1
        if stage != last_stage:
            say(f"  {whose}{stage}...")
        elif time.monotonic() - last_time > _SECONDS_BETWEEN_LINES:
            say(f"  {whose}objective {least:.3f} after {count:,} evaluations")
        else:
            return
        last_stage, last_time, least = stage, time.monotonic(), math.inf

    return tell


def cached_posterior(loaded: LoadedModel, fit: Fit, chains: int, draws: int, seed: int) -> "Posterior":
    import blackjax

    from operating_models.fitting.posterior import Posterior, sample

    def compute() -> Posterior:
        say(f"Sampling {chains} chains of {draws:,} draws from {loaded.name}...")
        with progress_bar("Chains", chains) as advance:
            return sample(fit.fitted(loaded.model), fit, chains, draws, seed, advance)

    return Posterior(**_cached(loaded, (chains, draws, seed, blackjax.__version__), compute))
