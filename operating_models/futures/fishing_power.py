"""What each fleet's effort does in each projected year of a block: its reference F, creep, noise and capacity."""

import jax.numpy as jnp
import numpy as np

from operating_models.compiling import Array, padded, to_device
from operating_models.futures.timeline import Timeline
from operating_models.observation.calibration import sum_in_order
from operating_models.parameters.biology import Biology
from operating_models.population.dynamics import Year, local_f
from operating_models.population.effort import NOTHING, Power
from operating_models.random_streams import Streams

_UNSTATED = {"creep": 0.0, "sd": 0.0, "catchability": 1.0, "stock_exponent": 0.0, "capacity": np.inf}
_UNSTATED |= {"reference_f": np.nan}


def _stated(biology: Biology) -> dict[str, Array]:
    """Each is (fleet,)."""

    def of(fleet: str, name: str) -> Array | float:
        value = biology.optional(f"fleets.{fleet}.effort.{name}")
        return _UNSTATED[name] if value is None else value

    return {name: jnp.array([of(fleet, name) for fleet in biology.settings.fleets]) for name in _UNSTATED}


class FishingPower:
    def __init__(self, timeline: Timeline, past: Year, streams: Streams, years: range, width: int) -> None:
        model, self._first_year = timeline.model, years.start
        efforts = [fleet.effort for fleet in model.settings.fleets.values() if fleet.effort]
        if efforts:
            by_year = timeline.of_biology(_stated)
            given = {name: values[:, years.start - timeline.years.start :] for name, values in by_year.items()}
        else:
            given = {name: np.full((len(model.settings.fleets), len(years), 1), x) for name, x in _UNSTATED.items()}
        catchability = given["catchability"] * np.cumprod(1 + given["creep"], axis=1)
        if given["sd"].any():
            shocks = np.array([streams.normal(f"catchability/{name}", years) for name in model.settings.fleets])
            catchability = catchability * np.exp(given["sd"] * shocks - given["sd"] ** 2 / 2)

        sizes = timeline.conditions(years.start).area_weights
        sizes = np.ones((1, 1, 1, 1)) if sizes is None else np.asarray(sizes)[:, :, None, : streams.replicates]
        last_f, usual = np.asarray(local_f(past)[-1]), model.catch_pattern[..., None] / np.maximum(sizes, NOTHING)
        last = sum_in_order(np.concatenate(last_f * sizes))
        pattern = np.where(last > 0, last_f / np.maximum(last, NOTHING), usual * (sizes > 0))
        reference_f = np.where(np.isnan(stated := given["reference_f"][:, 0]), last_f, pattern * stated)

        exponent, capacity = (
            given[name] if any(getattr(each, name) is not None for each in efforts) else None
            for name in ("stock_exponent", "capacity")
        )
        biomass, by_year = past.total_biomass[-1], (catchability, exponent, capacity)
        # With an axis of years before that of the replicates.
        self.over_years = Power(reference_f[..., None, :], sizes[..., None, :], biomass, *by_year)
        self._constant = to_device(padded((reference_f, sizes, biomass), width))
        self._by_year = padded(by_year, width)

    def in_year(self, year: int) -> Power:
        """Ready for the compiled year step."""
        row = year - self._first_year
        return Power(*self._constant, *(None if values is None else values[:, row] for values in self._by_year))
