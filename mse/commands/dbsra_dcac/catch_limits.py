"""What `mse.dbsra` and `mse.dcac` return. Quantities are in the units of the catch."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mse.commands.dbsra_dcac.settings import DbsraSettings, DcacSettings, Settings
from mse.commands.dbsra_dcac.stocks import Stock
from mse.files.display import format_number, with_units
from mse.reports.page import PageTable
from mse.reports.short_form import PrintsShort, ShortForm

PROBABILITIES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)

_NAMES = {"bmsy": "Bmsy", "fmsy": "Fmsy", "depletion": "B/K"}


@dataclass(frozen=True)
class Distribution:
    mean: float
    median: float
    quantiles: dict[float, float]  # by probability


def quantiles(values: np.ndarray, probabilities: Any, weights: np.ndarray | None = None) -> np.ndarray:
    if weights is None:
        ordered = np.sort(values)  # much quicker than the repeated partitions of np.quantile
        return np.interp(np.multiply(probabilities, len(values) - 1), np.arange(len(values)), ordered)
    return np.quantile(values, probabilities, weights=weights, method="inverted_cdf")


def distribution(values: np.ndarray, weights: np.ndarray | None = None) -> Distribution:
    found = dict(zip(PROBABILITIES, quantiles(values, PROBABILITIES, weights).tolist(), strict=True))
    return Distribution(float(np.average(values, weights=weights)), found[0.5], found)


def percentile_with_error(
    values: np.ndarray, percentile: float, effective_draws: float, weights: np.ndarray | None = None
) -> tuple[float, float]:
    """A percentile and its Monte Carlo standard error, from the binomial spread of its rank."""
    probability = percentile / 100
    spread = np.sqrt(probability * (1 - probability) / effective_draws) * np.array([-1, 0, 1])
    low, middle, high = quantiles(values, np.clip(probability + spread, 0, 1), weights).tolist()
    return middle, (high - low) / 2


@dataclass(frozen=True, repr=False)
class Result(PrintsShort):
    stock: Stock
    settings: Settings
    sources: Mapping[str, str]  # of each setting that is not a default
    draws: Mapping[str, np.ndarray]  # (draw,) each: inputs, outcome and results
    advice: float
    advice_standard_error: float  # Monte Carlo
    advice_basis: str  # in words
    rejected: Mapping[str, int]  # number of draws, by cause
    warnings: tuple[str, ...]

    @property
    def rejected_fraction(self) -> float:
        return sum(self.rejected.values()) / self.settings.draws

    @property
    def distributions(self) -> dict[str, Distribution]:
        return {name: value for name, value in vars(self).items() if isinstance(value, Distribution)}

    def _short_form(self) -> ShortForm:
        rows = [(_NAMES.get(name, name.upper()), each.median, each.mean) for name, each in self.distributions.items()]
        advice = with_units(format_number(self.advice), self.stock.units or "")
        table = PageTable(["quantity", "median", "mean"], rows, f"From the catches of {self.stock.name}")
        return ShortForm(table, [f"The advice is {advice}: {self.advice_basis}.", *self.warnings])

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "stock": self.stock.name,
            "units": self.stock.units,
            **{name: asdict(value) for name, value in self.distributions.items()},
            "advice": self.advice,
            "advice_standard_error": self.advice_standard_error,
            "advice_basis": self.advice_basis,
            "rejected_fraction": self.rejected_fraction,
            "rejected": dict(self.rejected),
            "inputs": self.settings.model_dump(),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, repr=False)
class DcacResult(Result):
    settings: DcacSettings
    dcac: Distribution
    mean_catch: float  # over the window

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"mean_catch": self.mean_catch}


@dataclass(frozen=True, repr=False)
class DbsraResult(Result):
    settings: DbsraSettings
    k: Distribution
    bmsy: Distribution
    fmsy: Distribution  # per year
    msy: Distribution
    ofl: Distribution
    depletion: Distribution  # B/K at the start of the OFL's year
    effective_draws: float  # the number accepted, or fewer under an index's weights
    biomass_by_year: Mapping[int, Distribution]  # at the start of each year
    depletion_by_year: Mapping[int, Distribution]

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"effective_draws": self.effective_draws}


def as_json(found: Result | Mapping[str, Result]) -> str:
    if isinstance(found, Result):
        return json.dumps(found.as_dict(), indent=2)
    return json.dumps({"stocks": {name: result.as_dict() for name, result in found.items()}}, indent=2)
