"""The assessment's stock-recruit curve, in our parameters."""

import math
import re
from typing import Any

import numpy as np

from mse.exchange.description import Curve, Recruitment
from mse.exchange.stock_synthesis.sections import Report
from mse.exchange.stock_synthesis.settlement import Settlement
from mse.exchange.stock_synthesis.stock import AGREES, Stock
from mse.files.cache import set_up_jax
from operating_models.compiling import compiled

_RICKER, _CONSTANT, _HOCKEY_STICK, _ALPHA_BETA = 2, 4, 5, 10
_FORMS = {
    1: "flat_topped",  # its number before it became 6
    _RICKER: "ricker",
    3: "beverton_holt",
    _CONSTANT: "beverton_holt",
    _HOCKEY_STICK: "hockey_stick",
    6: "flat_topped",
    7: "survival",
    9: "ricker_power",
    _ALPHA_BETA: "beverton_holt",
}
_WITH_A_SHAPE = ("survival", "ricker_power")
_ADDED_SPAWNERS = 0.1


def curve_labels(report: Report) -> list[str]:
    """Of ln R0, and then of the parameters that shape the curve."""
    return [label for label in report.parameters if label.startswith("sr_")]


def steepness_of(report: Report, second: Any) -> Any:
    """From the curve's second parameter, which may be an array of draws."""
    code = _curve_code(report)
    if code == _RICKER:
        return 0.2 * np.exp(0.8 * np.minimum(second, 50))
    if code == _HOCKEY_STICK:  # the depletion at its break
        return 0.2 / np.maximum(second, 1e-9)
    return np.ones_like(second) if code == _CONSTANT else second


def read_recruitment(stock: Stock, settlement: Settlement) -> Recruitment:
    """Each curve keeps the assessment's anchor, and so gives the same recruits at any spawning biomass."""
    report, notes, code = stock.report, stock.notes, _curve_code(stock.report)
    form, labels = _FORMS[code], curve_labels(report)
    table = report.block("SPAWN_RECRUIT", "yr", "spawnbio", "exp_recr")
    virgin = table.where("yr", "Virg")
    if len(labels) < 3 or "sr_sigmar" not in labels or not virgin.rows:
        raise table.error("the stock-recruit parameters are missing")
    b0, r0 = float(virgin.numbers("spawnbio")[0]), float(virgin.numbers("exp_recr")[0])
    second, third = (report.parameters[label] for label in labels[1:3])
    steepness = float(steepness_of(report, second))
    if code == _ALPHA_BETA and r0 > 0:
        steepness = 1 / (1 + 4 * math.exp(-np.clip(third, -99, 99)) * r0 / max(b0, 1e-99))
    least, most = (0, 1) if form == "survival" else (0.2, 1 if form in ("beverton_holt", "flat_topped") else math.inf)
    if not (b0 > 0 and r0 > 0 and least < steepness <= most):
        raise table.error(f"R0 = {r0:g} and steepness = {steepness:g} do not make a stock-recruit curve")
    if code == _HOCKEY_STICK and third > 1e-3:
        raise report.refuse("a hockey stick that gives recruits with no spawners (option 5 with Rmin above 0)")
    shape = third if form in _WITH_A_SHAPE else None

    history = table.in_years(stock.shape.years)
    spawners = history.numbers("spawnbio")
    if spawners.min(initial=b0) < 100 * _ADDED_SPAWNERS:
        notes.append(
            f"Stock Synthesis adds {_ADDED_SPAWNERS} to spawning output in its stock-recruit curve, which is "
            "over 1% of it in some years. The projection adds nothing."
        )
    expected = recruits_on(form, Curve(r0, steepness, b0 / r0), shape, spawners + _ADDED_SPAWNERS)
    if form == "survival":  # whose printed expectation has the year's deviation in it
        expected = history.numbers("exp_recr")
    if not np.allclose(history.numbers("with_regime"), expected, rtol=0.005):
        notes.append(
            "The assessment's stock-recruit curve changes by year (blocks, regimes, an environmental link or "
            "changing biology). Its recruits are replayed exactly, but dynamic B0 takes those changes as "
            "deviations from the unfished curve, and the projection uses the benchmark's curve."
        )

    future_r0, future_b0, future_steepness = r0, b0, steepness
    if code != _ALPHA_BETA:  # whose curve no biology moves
        future_r0 = report.quantity("r0_for_srr_bench", "recr_unfished") or r0
        future_b0 = report.quantity("ssb_for_srr_bench", "ssb_unfished") or b0 * future_r0 / r0
    changes = [report.parameters[label] for label in labels if label.startswith(labels[1] + "_")]
    if code != _CONSTANT and any(changes):
        future_steepness = _benchmark_steepness(report, form, future_b0 / future_r0, future_b0)
        notes.append(f"Steepness changes by year. The projection uses the benchmark's, {future_steepness:.4g}.")
    if math.isclose(future_r0, r0, rel_tol=AGREES):
        future_r0 = r0
    else:
        notes.append(f"The projection uses the benchmark's R0, {future_r0:,.6g}; the virgin R0 is {r0:,.6g}.")
    joined = float(settlement.virgin.sum()) / r0
    if math.isclose(joined, 1, rel_tol=AGREES):
        joined = 1.0
    else:
        notes.append(f"Recruits are counted here as they join the stock, when they are {joined:.4g} times as many.")
    return Recruitment(
        form,
        Curve(r0 * joined, steepness, b0 / (r0 * joined)),
        Curve(future_r0 * joined, future_steepness, future_b0 / (future_r0 * joined)),
        report.parameters["sr_sigmar"],
        report.parameters.get("sr_autocorr", 0.0),
        further_keys={} if shape is None else {"shape": shape},
    )


def _curve_code(report: Report) -> int:
    opening = "\n".join([report.heading("SPAWN_RECRUIT"), *(line for _, line in report.body("SPAWN_RECRUIT", 5))])
    found = re.search(r"Function: *(\d{1,3})|^(\d{1,3}) +# *SR_Function", opening, re.MULTILINE)
    if found is None:
        raise report.block("SPAWN_RECRUIT", "yr").error("the form of the curve is not stated")
    code = int(found[1] or found[2])
    if code not in _FORMS:
        raise report.refuse(f"the {'Shepherd' if code == 8 else 'unknown'} stock-recruit curve (option {code})")
    return code


def recruits_on(form: str, curve: Curve, shape: float | None, spawners: np.ndarray) -> np.ndarray:
    set_up_jax()
    return np.asarray(_recruits(form, curve.r0, curve.steepness, curve.spawners_per_recruit, shape, spawners))


@compiled(static=1, large=True)
def _recruits(form: str, r0: float, steepness: float, anchor: float, shape: float | None, spawners: Any) -> Any:
    from operating_models.population.recruitment import expected_recruits
    from operating_models.population.structure import Conditions

    given: dict[str, Any] = {"r0": r0, "steepness": steepness, "spawners_per_recruit": anchor, "curve_shape": shape}
    fields: dict[str, Any] = dict.fromkeys(Conditions._fields) | given
    return expected_recruits(form, Conditions(**fields), spawners)


def _benchmark_steepness(report: Report, form: str, anchor: float, b0: float) -> float:
    """The report does not print it, but the equilibrium at the biomass target lies on the curve."""
    biomass, spr = report.quantity("ssb_btgt"), report.quantity("spr_btgt")
    unfished, recruits = report.quantity("ssb_unfished"), report.quantity("recr_unfished")
    if not (biomass and spr and unfished and recruits and biomass < b0) or form in (*_WITH_A_SHAPE, "hockey_stick"):
        raise report.refuse("steepness that changes by year, and no benchmarks that give its future value")
    depletion, ratio = biomass / b0, spr * unfished / recruits / anchor
    if form == "ricker":
        return 0.2 * ratio ** (-0.8 / (1 - depletion))
    return min((1 - depletion) / max(1 + 4 * ratio - 5 * depletion, 1e-9), 1.0)
