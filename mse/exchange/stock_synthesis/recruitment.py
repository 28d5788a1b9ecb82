"""The assessment's stock-recruit curve, in our parameters."""

import math
import re

import numpy as np

from mse.exchange.description import Curve, Recruitment
from mse.exchange.stock_synthesis.sections import Report
from mse.simulation.cache import set_up_jax

_RICKER, _BEVERTON_HOLT, _CONSTANT = 2, 3, 4
_ADDED_SPAWNERS = 0.1
_OTHER_CURVES = {
    1: "flat-topped Beverton-Holt",
    5: "smoothed hockey-stick",
    6: "flat-topped Beverton-Holt",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
    10: "alpha-beta Beverton-Holt",
}


def read_recruitment(report: Report, years: range, virgin_numbers: float, notes: list[str]) -> Recruitment:
    """`virgin_numbers` are the unfished fish of age 0 on 1 January, which may be before they settle."""
    code = _curve_code(report)
    form = "ricker" if code == _RICKER else "beverton_holt"
    table = report.block("SPAWN_RECRUIT", "yr", "spawnbio", "exp_recr")
    named = [(label, value) for label, value in report.parameters.items() if label.startswith("sr_")]
    virgin = table.where("yr", "Virg")
    if len(named) < 3 or "sr_sigmar" not in report.parameters or not virgin.rows:
        raise table.error("the stock-recruit parameters are missing")
    b0, r0 = float(virgin.numbers("spawnbio")[0]), float(virgin.numbers("exp_recr")[0])
    shape_label, shape = named[1]
    steepness = {_BEVERTON_HOLT: shape, _CONSTANT: 1.0, _RICKER: 0.2 * math.exp(0.8 * min(shape, 50))}[code]
    if not (b0 > 0 and r0 > 0 and steepness > 0.2 and (steepness <= 1 or code == _RICKER)):
        raise table.error(f"R0 = {r0:g} and steepness = {steepness:g} do not make a stock-recruit curve")

    history = table.in_years(years)
    spawners = history.numbers("spawnbio")
    if spawners.min(initial=b0) < 100 * _ADDED_SPAWNERS:
        notes.append(
            f"Stock Synthesis adds {_ADDED_SPAWNERS} to spawning output in its stock-recruit curve, which is "
            "over 1% of it in some years. The projection adds nothing."
        )
    expected = r0 * _relative_recruits(form, steepness, (spawners + _ADDED_SPAWNERS) / b0)
    if not np.allclose(history.numbers("with_regime"), expected, rtol=0.005):
        notes.append(
            "The assessment's stock-recruit curve changes by year (blocks, regimes, an environmental link or "
            "changing biology). Its recruits are replayed exactly, but dynamic B0 takes those changes as "
            "deviations from the unfished curve, and the projection uses the benchmark's curve."
        )

    future_r0 = report.quantity("r0_for_srr_bench", "recr_unfished") or r0
    future_b0 = report.quantity("ssb_for_srr_bench", "ssb_unfished") or b0
    future_steepness = steepness
    if code != _CONSTANT and any(label.startswith(shape_label + "_") and value for label, value in named):
        future_steepness = _benchmark_steepness(report, form, future_b0 / future_r0, future_b0)
        notes.append(f"Steepness changes by year. The projection uses the benchmark's, {future_steepness:.4g}.")
    if not math.isclose(future_r0, r0, rel_tol=1e-4):
        notes.append(f"The projection uses the benchmark's R0, {future_r0:,.6g}; the virgin R0 is {r0:,.6g}.")
    future = _anchored(report, form, Curve(future_r0, future_steepness), future_b0, b0 / r0)
    settling = virgin_numbers / r0 if not math.isclose(virgin_numbers, r0, rel_tol=1e-4) else 1.0
    if settling != 1:
        notes.append(f"Recruits settle later; counted here on 1 January, they are {settling:.4g} times as many.")
    return Recruitment(
        form,
        Curve(r0 * settling, steepness),
        Curve(future.r0 * settling, future.steepness),
        report.parameters["sr_sigmar"],
        report.parameters.get("sr_autocorr", 0.0),
    )


def _curve_code(report: Report) -> int:
    opening = "\n".join([report.heading("SPAWN_RECRUIT"), *(line for _, line in report.body("SPAWN_RECRUIT", 5))])
    found = re.search(r"Function: *(\d{1,3})|^(\d{1,3}) +# *SR_Function", opening, re.MULTILINE)
    if found is None:
        raise report.block("SPAWN_RECRUIT", "yr").error("the form of the curve is not stated")
    code = int(found[1] or found[2])
    if code not in (_RICKER, _BEVERTON_HOLT, _CONSTANT):
        raise report.refuse(f"the {_OTHER_CURVES.get(code, 'unknown')} stock-recruit curve (option {code})")
    return code


def _relative_recruits(form: str, steepness: float, depletion: np.ndarray) -> np.ndarray:
    import jax

    from operating_models.population.recruitment import expected_recruits
    from operating_models.population.structure import Conditions

    unit = Conditions((), *[np.ones(())] * 6)._replace(steepness=np.array(steepness))
    set_up_jax()
    with jax.enable_x64(True):
        return np.asarray(expected_recruits(form, unit, jax.numpy.asarray(depletion)))


def _benchmark_steepness(report: Report, form: str, anchor: float, b0: float) -> float:
    """The report does not print it, but the equilibrium at the biomass target lies on the curve."""
    biomass, spr = report.quantity("ssb_btgt"), report.quantity("spr_btgt")
    unfished, recruits = report.quantity("ssb_unfished"), report.quantity("recr_unfished")
    if not (biomass and spr and unfished and recruits and biomass < b0):
        raise report.refuse("steepness that changes by year, and no benchmarks to give its future value")
    depletion, ratio = biomass / b0, spr * unfished / recruits / anchor
    if form == "ricker":
        return 0.2 * ratio ** (-0.8 / (1 - depletion))
    return min((1 - depletion) / max(1 + 4 * ratio - 5 * depletion, 1e-9), 1.0)


def _anchored(report: Report, form: str, curve: Curve, b0: float, spawners_per_recruit: float) -> Curve:
    """The same recruits at every spawning biomass, with R0 and steepness restated for other biology."""
    h, ratio = curve.steepness, spawners_per_recruit * curve.r0 / b0
    if math.isclose(ratio, 1, rel_tol=1e-4) or (h == 1 and form != "ricker"):
        return curve
    # Compensation is the curve's slope at the origin over the unfished replacement line's.
    before = (5 * h) ** 1.25 if form == "ricker" else 4 * h / (1 - h)
    after = before * ratio
    if min(before, after) <= 1:
        raise report.refuse("a benchmark curve on which the first year's stock cannot replace itself")
    if form == "ricker":
        return Curve(curve.r0 * math.log(after) / math.log(before) / ratio, after**0.8 / 5)
    return Curve(curve.r0 * (after - 1) / (before - 1) / ratio, after / (4 + after))
