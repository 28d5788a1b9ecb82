"""The tables of a fit. Each is saved as NAME.csv."""

import numpy as np
import pandas as pd

from mse.commands.fit.assessment import Assessment
from mse.reports.data_frames import Tables
from operating_models.compiling import Array
from operating_models.fitting.predictions import effective_sample_size
from operating_models.fitting.quantities import policy_names
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

_ESTIMATE = ["name", "value", "standard_error"]
_FIRST = ("msy", "bmsy", "fmsy", "b0", "r0", "steepness")


def estimate_tables(assessment: Assessment) -> Tables:
    model, values, errors = assessment.model, assessment.values, assessment.errors
    names = [*_FIRST, *(name for name in values["single"] if name not in _FIRST)]
    quantities = [("objective", sum(assessment.terms.values()), np.nan)]
    quantities += [(name, float(values["single"][name]), float(errors["single"][name])) for name in names]

    order = ["spawning_biomass", "total_biomass", "recruitment", "fishing_mortality", "catch"]
    series = {"year": list(model.years)} | {name: values["series"][name] for name in order}
    series |= {f"{name}_standard_error": errors["series"][name] for name in order[:-1]}

    years = range(model.years.stop, model.years.stop + model.settings.decision_table.years)
    projections = {
        "policy": np.repeat(policy_names(model), len(years)),
        "year": list(years) * len(policy_names(model)),
    }
    for name in ("spawning_biomass", "catch"):
        projections[name] = values["projection"][name].T.ravel()
        projections[f"{name}_standard_error"] = errors["projection"][name].T.ravel()
    return {
        "quantities": pd.DataFrame(quantities, columns=_ESTIMATE),
        "time_series": pd.DataFrame(series),
        "parameters": _parameters(assessment),
        "objective": pd.DataFrame(list(assessment.terms.items()), columns=["term", "value"]),
        "goodness_of_fit": _goodness(assessment),
        "projections": pd.DataFrame(projections),
        "numbers_at_age": _at_age(model, "numbers", assessment.years.numbers[..., 0]),
        "f_at_age": _at_age(model, "f", assessment.predictions.f_at_age),
        "selectivity_at_age": _selectivity(assessment),
    }


def _at_age(model: Model, name: str, values: Array, **labels: str) -> pd.DataFrame:
    """`values`, (year, class), with a row for each. Sexes and growth groups have columns where the model has them."""
    classes = {"group": np.array(list(model.settings.groups))[model.groups]} if model.settings.groups else {}
    if model.settings.sexes == 2:
        classes["sex"] = np.array(["female", "male"])[model.sexes]
    columns = {key: np.tile(each, len(model.years)) for key, each in (classes | {"age": model.ages}).items()}
    return pd.DataFrame({**labels, "year": np.repeat(model.years, len(model.ages)), **columns, name: values.ravel()})


def _selectivity(assessment: Assessment) -> pd.DataFrame:
    model, curves = assessment.model, assessment.predictions.selectivity
    periods = model.layout.period_of(model.years)
    tables = [_at_age(model, "selectivity", each[periods], gear=gear) for gear, each in curves.items()]
    return pd.concat(tables, ignore_index=True)


def _parameters(assessment: Assessment) -> pd.DataFrame:
    scales, scaled, fit = Scales.of(assessment.model), assessment.scaled, assessment.fit
    errors = scales.slope(scaled) * (np.nan if fit is None else np.sqrt(np.diag(fit.covariance)))
    return pd.DataFrame(zip(scales.names, scales.natural(scaled), errors, strict=True), columns=_ESTIMATE)


def _goodness(assessment: Assessment) -> pd.DataFrame:
    model, rmse = assessment.model, "RMSE of ln(observed / predicted)"
    rows = [
        (f"index {each.label}", rmse, np.sqrt(np.mean(fit.residuals**2))) for each, fit in assessment.indices.items()
    ]
    if model.settings.catch.estimated_f:
        observed = model.data.in_model_years(model.data.catch)
        ratios = observed[observed > 0] / assessment.years.fleet_catch[..., 0][observed > 0]
        rows.append(("catch", rmse, np.sqrt(np.mean(np.log(ratios) ** 2))))
    for name, predicted in assessment.predictions.proportions.items():
        rows.append((f"composition {name}", "effective sample size", effective_sample_size(model, name, predicted)))
    return pd.DataFrame(rows, columns=["data", "measure", "value"])
