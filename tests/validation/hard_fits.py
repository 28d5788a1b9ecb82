"""Fits varied simulated stocks with default settings, and checks each optimum against a search from the truth."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from mse.files.cache import set_up_jax
from mse.study.model_files.loading import load_model
from operating_models.fitting.minimising import descend_rescaled
from operating_models.fitting.objective import Easing, value_and_gradient
from operating_models.fitting.optimiser import fit_model
from operating_models.parameters.scales import Scales
from tests.validation.comparisons import markdown
from tests.validation.self_test import for_each_seed
from tests.validation.varied_stocks import DESIGNS, design_of, write_model

STOCKS, SAME_OBJECTIVE = 100, 0.01


class Trial(NamedTuple):
    design: str
    converged: bool
    estimated_f: bool
    held_up: bool
    shortfall: float  # how far below the fit a search from the true parameters ends
    largest_f: float
    faults: list[str]


def trial(seed):
    set_up_jax()
    jax.clear_caches()  # or each stock's compiled code would stay in memory
    with tempfile.TemporaryDirectory() as folder:
        file, truth, _, f = write_model(Path(folder), seed)
        model = load_model(file).model
    fit = fit_model(model)
    fitted = fit.fitted(model)
    scales, floors = Scales.of(fitted), Easing.none(fitted)
    # The floors are an argument, so the model without them serves, and is compiled already.
    compiled = replace(fit, held_up=np.zeros_like(fit.held_up)).fitted(model)

    def evaluate(scaled):
        (value, _), gradient = value_and_gradient(compiled, scaled, floors)
        return float(value), np.asarray(gradient)

    start = scales.scaled(np.array([truth[name] for name in scales.names]))
    other = evaluate(descend_rescaled(evaluate, start, fit.hessian))[0]
    flags = not fit.faults(model), bool(fit.estimated_f), bool(fit.held_up.any())
    return Trial(design_of(seed).name, *flags, fit.objective - other, f.max(), fit.faults(model))


@cache
def trials():
    return for_each_seed(trial, STOCKS)


def wrong(some):
    return [each for each in some if each.converged and each.shortfall > SAME_OBJECTIVE]


def section():
    groups = {design.name: [each for each in trials() if each.design == design.name] for design in DESIGNS}
    rows = [
        [
            name,
            len(some),
            f"{max(each.largest_f for each in some):.2f}",
            *(sum(getattr(each, flag) for each in some) for flag in ("converged", "estimated_f", "held_up")),
            len(wrong(some)),
        ]
        for name, some in (groups | {"all": trials()}).items()
    ]
    columns = ["stocks", "number", "highest F", "converged", "F estimated", "an sd held up", "at a wrong optimum"]
    failures = "".join(f"\n- One stock ({each.design}): {each.faults[0]}." for each in trials() if each.faults)
    return f"""## Fits to varied stocks

Plain NumPy simulates {STOCKS} stocks with 5 to 25 ages, M from 0.06 to 0.9, steepness from 0.6 to 0.95 and recruitment
sigma from 0.3 to 0.8. Every index has gaps, and half of the stocks have an index of recruits.
Each is fitted with default settings, from an R0 up to 30 times too high or too low. We require 95% to converge.
A second search starts from the true parameters.
A fit is at a wrong optimum if that one ends more than {SAME_OBJECTIVE} lower; we allow none.

{markdown(columns, rows)}

{"The verdicts of those that did not converge:" if failures else ""}
{failures}
"""
