"""Fits and posterior samples, kept by their inputs and the code's version."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mse.progress import progress_bar, say
from mse.simulation.cache import cache_folder, package_versions
from mse.simulation.closed_loop import Arrays
from mse.simulation.store import Store
from mse.study.model_files.loading import LoadedModel, blaming
from operating_models.fitting.optimiser import Fit, fit_model
from operating_models.parameters.model import digest

if TYPE_CHECKING:
    from operating_models.fitting.posterior import Posterior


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
    def compute() -> Fit:
        say(f"Fitting {loaded.name}...")
        return fit_model(loaded.model)

    arrays = _cached(loaded, (), compute)
    return Fit(arrays["estimate"], float(arrays["objective"]), arrays["gradient"], arrays["hessian"])


def cached_posterior(loaded: LoadedModel, fit: Fit, chains: int, draws: int, seed: int) -> "Posterior":
    import blackjax

    from operating_models.fitting.posterior import Posterior, sample

    def compute() -> Posterior:
        say(f"Sampling {chains} chains of {draws:,} draws from {loaded.name}...")
        with progress_bar("Chains", chains) as advance:
            return sample(loaded.model, fit, chains, draws, seed, advance)

    return Posterior(**_cached(loaded, (chains, draws, seed, blackjax.__version__), compute))
