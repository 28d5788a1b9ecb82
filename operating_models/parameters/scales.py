"""The optimiser's unbounded numbers of about unit size: logs, logits, or values over their magnitude."""

from dataclasses import dataclass
from types import ModuleType
from typing import Self

import numpy as np

from operating_models.compiling import Array
from operating_models.parameters.model import Model
from operating_models.settings.values import Estimated

_AT_BOUND = 1e-3  # share of the range, or of the starting distance, that is left


@dataclass(frozen=True)
class Scales:
    """Each array is (estimated parameter,)."""

    names: list[str]
    slots: np.ndarray
    low: np.ndarray
    high: np.ndarray
    unit: np.ndarray  # for those with no bound

    @classmethod
    def of(cls, model: Model) -> Self:
        numbers = model.layout.of_kind(Estimated)
        slots = [model.layout.slots[number] for number in numbers]
        bounds = [slot.range.bounds(getattr(slot.given, "prior", None)) for slot in slots]
        low, high = np.array(bounds).reshape(-1, 2).T
        size = np.abs([slot.central_value for slot in slots])
        unit = 10 ** np.round(np.log10(np.where(size > 10, size, 1)))
        return cls([slot.name for slot in slots], numbers, low, high, unit)

    def _kinds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        return has_low, has_high, np.where(has_low, self.low, 0), np.where(has_high, self.high, 0)

    def natural(self, scaled: Array, numpy: ModuleType = np) -> Array:
        """(..., estimated parameter) in both."""
        has_low, has_high, low, high = self._kinds()
        grown = numpy.exp(numpy.where(has_low | has_high, scaled, 0))
        above_low = numpy.where(has_high, (high - low) * grown / (1 + grown), grown)
        return numpy.where(has_low, low + above_low, numpy.where(has_high, high - grown, scaled * self.unit))

    def scaled(self, natural: np.ndarray) -> np.ndarray:
        has_low, has_high, low, high = self._kinds()
        from_low, from_high = np.where(has_low, natural - low, 1), np.where(has_high, high - natural, 1)
        bounded = np.log(np.where(has_low, from_low / from_high, from_high))
        return np.where(has_low | has_high, bounded, natural / self.unit)

    def slope(self, scaled: Array, numpy: ModuleType = np) -> Array:
        """The size of d natural / d scaled."""
        has_low, has_high, low, high = self._kinds()
        grown = numpy.exp(numpy.where(has_low | has_high, scaled, 0))
        bounded = numpy.where(has_low & has_high, (high - low) * grown / (1 + grown) ** 2, grown)
        return numpy.where(has_low | has_high, bounded, self.unit)

    def at_bound(self, scaled: np.ndarray, start: np.ndarray) -> np.ndarray:
        has_low, has_high, _, _ = self._kinds()
        # With one bound there is no range to measure by, and a catchability may rightly be tiny.
        near_one = (has_low ^ has_high) & (scaled - start < 3 * np.log(_AT_BOUND))
        return near_one | (has_low & has_high & (np.abs(scaled) > -np.log(_AT_BOUND)))
