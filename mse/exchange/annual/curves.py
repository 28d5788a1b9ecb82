"""The stock-recruit curve of the projection: the source's own, or else one fitted to its estimates."""

import numpy as np

from mse.exchange.annual.history import History
from mse.exchange.annual.stock import StatedCurve
from mse.exchange.choices import Choices
from mse.exchange.description import Curve, Recruitment

FEWEST_PAIRS = 5
_LARGEST_AUTOCORRELATION = 0.95
_IN_WORDS = {"beverton_holt": "Beverton-Holt curve", "ricker": "Ricker curve", "hockey_stick": "hockey stick"}


def recruitment(history: History, choices: Choices) -> tuple[Recruitment, dict[str, np.ndarray]]:
    """The first draw's recruitment, and every draw's parameters by their keys in the model file."""
    stock, lag = history.stock, history.stock.ages.start
    years, spawners, recruits = _pairs(history, choices)
    lowest = history.spawning_biomass[:, : len(history.years)].min(1)
    per_recruit = _unfished_spawners_per_recruit(history)
    if not ((lowest > 0) & (per_recruit > 0)).all():
        raise stock.error("there are no spawners in some years", "Check the maturities and the weights in the stock")

    curve, period = stock.curve, f"the recruits of {years[0]} to {years[-1]}"
    if choices.curve or choices.recruitment_years:
        form = choices.curve or (curve.form if curve and curve.form != "constant" else "hockey_stick")
        curve, origin = (
            _fitted(form, spawners, recruits, lowest),
            f"a {_IN_WORDS[form]}, fitted to {period} as you chose",
        )
    elif curve is None:
        curve = _fitted("hockey_stick", spawners, recruits, lowest)
        origin = (
            "an assumption, because the file has none that depends on spawners. It is a hockey stick that breaks at "
            f"the lowest spawning biomass, and its plateau is the geometric mean of {period}"
        )
    elif curve.form == "constant":
        curve = StatedCurve("hockey_stick", curve.a, lowest, curve.sigma, curve.autocorrelation)
        origin = (
            "partly an assumption. The assessment's recruits do not depend on spawners, and their level is here the "
            "plateau of a hockey stick that breaks at the lowest spawning biomass"
        )
    else:
        origin = f"the assessment's own {_IN_WORDS[curve.form]}"
    is_fitted = bool(stock.curve is None or choices.curve or choices.recruitment_years)

    a, b = (np.broadcast_to(each, lowest.shape) for each in (curve.a, curve.b))
    if not ((a > 0) & (b > 0) & (a < np.inf) & (b < np.inf)).all():
        raise stock.error("the stock-recruit parameters are not all positive", "Choose a curve with --curve")
    residuals = np.log(recruits) - _log_recruits(curve.form, a[:, None], b[:, None], spawners)
    sigma, autocorrelation = _spread(residuals, estimated=is_fitted * (1 + (curve.form != "hockey_stick")))
    sigma = sigma if curve.sigma is None else np.broadcast_to(curve.sigma, sigma.shape)
    if curve.autocorrelation is not None:
        autocorrelation = np.broadcast_to(curve.autocorrelation, sigma.shape)
    if stock.survival_is_unbiased:  # the model has one setting for both kinds of noise, so state the mean
        a = a * np.exp(sigma**2 / 2)
    r0, steepness = _r0_and_steepness(curve.form, a, b, per_recruit)
    if not (steepness > 0.2).all():
        raise stock.error(
            f"on its {_IN_WORDS[curve.form]} the stock of {history.years[0]} cannot replace itself, even unfished",
            "Choose another curve with --curve, or other years with --recruitment-years",
        )
    is_hockey_stick = curve.form == "hockey_stick"
    first = Curve(float(r0[0]), float(steepness[0]), break_point=float(b[0]) if is_hockey_stick else None)
    described = Recruitment(
        form=curve.form,
        virgin=first,
        benchmark=first,
        sigma=float(sigma[0]),
        autocorrelation=float(autocorrelation[0]),
        bias_correction=stock.survival_is_unbiased,
        origin=origin,
        is_assumed=origin.startswith(("an assumption", "partly")),
        fitted_years=range(max(years[0], history.years.start + lag), years[-1] + 1) if is_fitted else None,
    )
    by_draw = {"r0": r0, **({"break_point": b} if is_hockey_stick else {"steepness": steepness})}
    by_draw |= {"sigma": sigma, "autocorrelation": autocorrelation}
    return described, {f"recruitment.{key}": values for key, values in by_draw.items() if np.ptp(values) > 0}


def _pairs(history: History, choices: Choices) -> tuple[list[int], np.ndarray, np.ndarray]:
    """The years of recruitment that are used, with their parents' biomass and their recruits, each (draw, year)."""
    lag, count = history.stock.ages.start, len(history.years)
    years = np.array(history.years)[lag:]
    spawners, recruits = history.spawning_biomass[:, : len(years)], history.numbers[:, lag:count, :, 0].sum(-1)
    for _, row in np.argwhere(history.numbers[:, :count, :, 0].sum(-1) <= 0)[:1]:
        raise history.stock.error(f"there are no recruits in {history.years[row]}")
    first, last = choices.recruitment_years or (history.years[0], history.years[-1])
    used = (years >= first) & (years <= last)
    if first < history.years[0] or last > history.years[-1] or used.sum() < FEWEST_PAIRS:
        cause = f"a stock-recruit curve cannot be drawn through the years {first} to {last}"
        cure = (
            f"It needs {FEWEST_PAIRS} or more years of recruits, within {history.years[0] + lag} to {history.years[-1]}"
        )
        raise history.stock.error(cause, cure)
    return years[used].tolist(), spawners[:, used], recruits[:, used]


def _unfished_spawners_per_recruit(history: History) -> np.ndarray:
    """(draw,) with the first year's biology, which anchors the model's curve."""
    m = history.natural_mortality[:, 0, 0]
    alive = np.exp(m - m.cumsum(-1) - history.spawning_time * m)
    alive[:, -1] /= -np.expm1(-m[:, -1])
    return female_fraction(history) * (alive * history.spawning_output[:, 0, 0]).sum(-1)


def female_fraction(history: History) -> float:
    recruits = history.numbers[:, : len(history.years), :, 0]
    return round(float(np.mean(recruits[..., 0] / recruits.sum(-1))), 5)


def _log_recruits(form: str, a: np.ndarray, b: np.ndarray, spawners: np.ndarray) -> np.ndarray:
    if form == "hockey_stick":
        return np.log(a * np.minimum(1, spawners / b))
    return np.log(a * spawners) - (b * spawners if form == "ricker" else np.log1p(b * spawners))


def _fitted(form: str, spawners: np.ndarray, recruits: np.ndarray, lowest: np.ndarray) -> StatedCurve:
    """Least squares on the log scale. For each b the best ln a is the mean residual, so only b is searched."""

    def residuals(b: np.ndarray) -> np.ndarray:
        return np.log(recruits) - _log_recruits(form, np.ones(1), b[..., None], spawners)

    b = lowest
    if form != "hockey_stick":
        b, width = 1 / spawners.mean(1), np.log(1e4)
        least, most = b / 1e4, b * 1e4
        for _ in range(8):
            tried = np.clip(b * np.exp(np.linspace(-width, width, 21))[:, None], least, most)
            b, width = tried[residuals(tried).var(-1).argmin(0), np.arange(len(b))], width / 10
    return StatedCurve(form, np.exp(residuals(b).mean(-1)), b)


def _spread(residuals: np.ndarray, estimated: int) -> tuple[np.ndarray, np.ndarray]:
    """The SD and autocorrelation of each draw's `residuals`, to which `estimated` parameters were fitted."""
    squares = (residuals**2).sum(1)
    autocorrelation = (residuals[:, 1:] * residuals[:, :-1]).sum(1) / np.maximum(squares, 1e-12)
    sigma = np.sqrt(squares / (residuals.shape[1] - estimated))
    return sigma, np.clip(autocorrelation, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION).round(4)


def _r0_and_steepness(form: str, a: np.ndarray, b: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same curve in the model's parameters, where `phi` is unfished spawners per recruit."""
    if form == "beverton_holt":
        return (a * phi - 1) / (b * phi), a * phi / (4 + a * phi)
    if form == "ricker":
        return np.log(a * phi) / (b * phi), 0.2 * (a * phi) ** 0.8
    return a, a * phi / (5 * b)
