"""How an age-structured assessment did: its traced estimates, joined to the truth.

Traces are kept for the detailed replicates, and so is the truth of the historical years.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from procedures import Event

if TYPE_CHECKING:
    import xarray as xr

USUAL_RHO, SHORT_LIVED_RHO = (-0.15, 0.20), (-0.22, 0.30)  # Hurtado-Ferro et al. (2015)


class ErrorModel(NamedTuple):
    """The keys of an estimate's error that would mimic these log errors."""

    bias: float
    sd: float
    autocorrelation: float


@dataclass(frozen=True)
class Record:
    """One procedure under one operating model. Arrays are (replicate, decision) unless they say otherwise."""

    model: str
    procedure: str
    decision_years: np.ndarray  # (decision,)
    assessed_years: np.ndarray  # (decision,) T
    traced: dict[str, np.ndarray]
    failed: np.ndarray  # of every replicate with a trajectory, and not only the detailed ones
    years: np.ndarray  # (year,) historical and projected
    spawning_biomass: np.ndarray  # (replicate, year) true
    fishing_mortality: np.ndarray  # (replicate, year) true
    last_fit: np.ndarray  # (replicate, year) the SSB by the last assessment; NaN outside its projected years
    survivors_ratio: np.ndarray  # estimated over true, of T + 1

    @property
    def is_fitted(self) -> bool:
        return "iterations" in self.traced

    def true_biomass(self, years: np.ndarray) -> np.ndarray:
        return self.spawning_biomass[:, years - self.years[0]]

    @property
    def biomass_errors(self) -> np.ndarray:
        """ln(estimated/true SSB(T))."""
        return _log_ratio(self.traced["assessed_spawning_biomass"], self.true_biomass(self.assessed_years))

    @property
    def f_errors(self) -> np.ndarray:
        true = self.fishing_mortality[:, self.assessed_years - self.years[0]]
        return _log_ratio(self.traced["assessed_f"], true)

    @property
    def realised_over_intended_f(self) -> np.ndarray:
        """In each decision's first year. NaN where no fishing was intended."""
        realised, intended = self.fishing_mortality[:, self.decision_years - self.years[0]], self.traced["intended_f"]
        return realised / np.where(intended > 0, intended, np.nan)

    @property
    def wrong_side_of_blim(self) -> tuple[float, float]:
        """The shares of decisions that missed a stock below blim, and that wrongly put it there."""
        if "blim" not in self.traced:
            return np.nan, np.nan
        blim, forecast = self.traced["blim"], self.traced["forecast_spawning_biomass"]
        is_below = self.true_biomass(self.decision_years) < blim
        return float((is_below & (forecast >= blim)).mean()), float((~is_below & (forecast < blim)).mean())

    @property
    def last_rho(self) -> np.ndarray:
        """(replicate,) Mohn's rho at the last decision, where there is one."""
        rho = self.traced.get("mohns_rho", np.empty((0, 1)))[:, -1]
        return rho[np.isfinite(rho)]

    @property
    def calibration(self) -> ErrorModel:
        """From the survivors alone. The shortcut makes the errors of assumed recruits, F and biology by itself."""
        return error_model(_log_ratio(self.survivors_ratio, np.ones(1)), self.assessed_years)


def records(dataset: "xr.Dataset") -> Iterator[Record]:
    names = dataset["traced_value"].values.tolist() if "trace" in dataset else []
    if "last_assessment" not in dataset or "assessed_year" not in names:
        return
    years, count = dataset["year"].values, dataset.sizes["detailed_replicate"]
    for model in dataset["operating_model"].values:
        for procedure in dataset["procedure"].values:
            own = dataset.sel(operating_model=model, procedure=procedure)
            assessed = own["trace"].sel(traced_value="assessed_year").values
            if not (is_decision := np.isfinite(assessed).any(0)).any():
                continue
            traced = dict(zip(names, own["trace"].values[..., is_decision], strict=True))
            past = own["history_spawning_biomass"].values
            biomass, f = (
                np.hstack([own[f"history_{name}"].values, own[name][:count].values])
                for name in ("spawning_biomass", "fishing_mortality")
            )
            yield Record(
                str(model),
                str(procedure),
                decision_years=years[is_decision],
                assessed_years=np.nanmax(assessed[:, is_decision], axis=0).astype(int),
                traced={name: x for name, x in traced.items() if name in _ALWAYS or not np.isnan(x).all()},
                failed=(own["events"].values[:, is_decision] & Event.ESTIMATION_FAILED.value) > 0,
                years=np.append(dataset["historical_year"].values, years),
                spawning_biomass=biomass,
                fishing_mortality=f,
                last_fit=np.hstack([np.full(past.shape, np.nan), own["last_assessment"].values]),
                survivors_ratio=own["survivors_ratio"].values[:, is_decision],
            )


_ALWAYS = ("assessed_spawning_biomass", "assessed_f", "intended_f")


def _log_ratio(estimated: np.ndarray, true: np.ndarray) -> np.ndarray:
    """NaN where either is zero, as after a closure."""
    is_positive = (estimated > 0) & (true > 0)
    return np.log(np.where(is_positive, estimated, np.nan) / np.where(is_positive, true, 1.0))


def mean_and_error(errors: np.ndarray) -> tuple[float, float]:
    """The mean of (replicate, decision) errors, and its Monte Carlo error. Only replicates are independent."""
    counts, sums = np.isfinite(errors).sum(1), np.nansum(errors, axis=1)
    if not counts.any():
        return np.nan, np.nan
    mean, replicates = sums.sum() / counts.sum(), len(errors)
    variance = np.square(sums - mean * counts).sum() * replicates / (replicates - 1) if replicates > 1 else np.nan
    return float(mean), float(np.sqrt(variance) / counts.sum())


def error_model(errors: np.ndarray, years: np.ndarray) -> ErrorModel:
    """With x = e - mean e:  sd = sqrt(mean x^2),  bias = exp(mean e + sd^2/2),  and the correlation of x a year apart.

    Where no two assessments are a year apart, it is the yearly correlation that decays to that of the nearest.
    """
    if not np.isfinite(errors).any():
        return ErrorModel(np.nan, np.nan, np.nan)
    x = errors - np.nanmean(errors)
    sd, gaps = np.sqrt(np.nanmean(x**2)), np.diff(years)
    gap = gaps.min() if len(gaps) else 1
    pairs = np.array([x[:, :-1], x[:, 1:]])[:, :, gaps == gap]
    first, second = pairs[:, np.isfinite(pairs).all(0)]
    scale = np.sqrt((first @ first) * (second @ second))
    correlation = first @ second / scale if scale > 1e-20 else 0.0
    yearly = correlation if gap == 1 else max(correlation, 0.0) ** (1 / gap)
    return ErrorModel(float(np.exp(np.nanmean(errors) + sd**2 / 2)), float(sd), float(yearly))
