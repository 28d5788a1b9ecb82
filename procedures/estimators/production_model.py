"""The Pella-Tomlinson model with observation error, and its likelihood with exact derivatives.

Arrays are (year, fit), where a fit is one replicate from one start. Biomass is b = B/K at the start of a
year, and the parameters are (2, fit): ln r and ln K.
"""

from dataclasses import dataclass, replace

import numpy as np

from procedures.series import ordered_sum

LOWEST_DEPLETION = 1e-4  # below this, biomass bends towards zero and the fit is penalised
PENALTY_WEIGHT = 1e4
LOWEST_VARIANCE = 1e-16  # keeps ln(sigma) finite on data with no noise


@dataclass(frozen=True)
class ProductionModel:
    catches: np.ndarray  # (year, fit)
    log_indices: tuple[np.ndarray, ...]  # (year, fit) each, from the same first year; NaN where missing
    shape: float  # p: 1 for Schaefer, 0 for Fox
    initial_depletion: float
    r_prior: tuple[float, float] | None  # median and log-scale SD

    def select(self, fits: np.ndarray) -> "ProductionModel":
        indices = tuple(index.take(fits, axis=1) for index in self.log_indices)
        return replace(self, catches=self.catches.take(fits, axis=1), log_indices=indices)

    @property
    def bmsy_over_k(self) -> float:
        return float(np.exp(-np.log1p(self.shape) / self.shape if self.shape else -1.0))

    def umsy(self, r: np.ndarray) -> np.ndarray:
        return r / (1 + self.shape)


@dataclass(frozen=True)
class Trajectory:
    depletion: np.ndarray  # (year + 1, fit)
    sensitivity: np.ndarray  # (year + 1, 5, fit): derivatives of b by ln r and ln K, then rr, rK and KK
    shortage: np.ndarray  # (fit,) how far b would have gone below LOWEST_DEPLETION, summed over years
    shortage_sensitivity: np.ndarray  # (2, fit)


def project(model: ProductionModel, parameters: np.ndarray) -> Trajectory:
    """b(t+1) = b + r b (1 - b^p)/p - C/K, with the derivatives carried forward beside it."""
    r, k = np.exp(parameters)
    p, removals = model.shape, model.catches / k
    depletion = np.empty((len(removals) + 1, len(r)))
    sensitivity = np.zeros((len(depletion), 5, len(r)))
    shortage, shortage_sensitivity = np.zeros(len(r)), np.zeros((2, len(r)))
    depletion[0] = model.initial_depletion
    for year, removal in enumerate(removals):
        b, following, derivative = depletion[year], depletion[year + 1], sensitivity[year + 1]
        # (1 - b^p)/p, whose limit at p = 0 is -ln b.
        room = 1 - b if p == 1 else -np.log(b) if p == 0 else -np.expm1(p * np.log(b)) / p
        production = r * b * room
        following[:] = b + production - removal
        slope, curvature = r * ((1 + p) * room - 1), (p * room - 1) * (1 + p) * r / b  # of production in b
        by_r, by_k = sensitivity[year, :2]
        mixed = curvature * by_r + slope
        np.multiply(1 + slope, sensitivity[year], out=derivative)
        derivative[0] += production
        derivative[1] += removal
        derivative[2] += (mixed + slope) * by_r + production
        derivative[3] += mixed * by_k
        derivative[4] += curvature * by_k * by_k - removal
        if (low := following < LOWEST_DEPLETION).any():
            gap = np.where(low, LOWEST_DEPLETION - following, 0.0)
            shortage += gap
            shortage_sensitivity -= low * derivative[:2]
            bend = 1 / (1 + gap / LOWEST_DEPLETION)
            following[:] = np.where(low, LOWEST_DEPLETION * bend, following)
            derivative *= bend * bend
    return Trajectory(depletion, sensitivity, shortage, shortage_sensitivity)


def index_residuals(log_index: np.ndarray, depletion: np.ndarray) -> tuple[np.ndarray, ...]:
    """Residuals of ln(I/b) about their mean (zero in missing years), that mean, and their variance."""
    seen = ~np.isnan(log_index)
    count = seen.sum(axis=0)
    log_ratio = np.where(seen, log_index - np.log(depletion), 0.0)
    mean = ordered_sum(log_ratio) / count
    residuals = seen * (log_ratio - mean)
    return residuals, mean, ordered_sum(residuals * residuals) / count


def objective(model: ProductionModel, parameters: np.ndarray) -> np.ndarray:
    """(6, fit): the sum of n ln(sigma) with the prior and penalty, its gradient and its Hessian.

    Where the exact Hessian is not positive definite, the Gauss-Newton one takes its place.
    """
    path = project(model, parameters)
    total = _as_squares(path.shortage, path.shortage_sensitivity) * PENALTY_WEIGHT
    beyond_gauss_newton = np.zeros_like(total[3:])
    if model.r_prior is not None:
        median, sd = model.r_prior
        slope = np.outer([1 / sd, 0.0], np.ones(parameters.shape[1]))
        total += _as_squares((parameters[0] - np.log(median)) / sd, slope)
    for log_index in model.log_indices:
        years = np.flatnonzero(~np.isnan(log_index).all(axis=1))
        observed, depletion = log_index[years], path.depletion[years]
        seen = ~np.isnan(observed)
        count = seen.sum(axis=0)
        residuals, _, variance = index_residuals(observed, depletion)
        variance += LOWEST_VARIANCE
        relative = path.sensitivity[years] * (seen / -depletion)[:, None]
        slopes = relative[:, :2] - seen[:, None] * (ordered_sum(relative[:, :2]) / count)
        terms = ordered_sum(_as_squares(residuals, slopes)) / variance
        terms[0] = count * np.log(variance) / 2
        total += np.where(count > 0, terms, 0.0)
        curvature = ordered_sum(residuals[:, None] * (relative[:, 2:] + _products(relative[:, :2]))) / variance
        beyond_gauss_newton += np.where(count > 0, curvature, 0.0)
    rr, rk, kk = total[3:] + beyond_gauss_newton
    total[3:] += np.where((rr > 0) & (rr * kk > rk * rk), beyond_gauss_newton, 0.0)
    return total


def _products(slope: np.ndarray) -> np.ndarray:
    return slope[..., [0, 0, 1], :] * slope[..., [0, 1, 1], :]


def _as_squares(residual: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """What half a squared residual adds to each row of `objective`, by Gauss-Newton."""
    residual = residual[..., None, :]
    return np.concatenate([residual * residual / 2, residual * slope, _products(slope)], axis=-2)
