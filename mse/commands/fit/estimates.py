"""The tables of a fit. Each is saved as NAME.csv."""

import numpy as np
import pandas as pd

from mse.commands.fit.assessment import Assessment
from mse.reports.data_frames import Tables
from operating_models.fitting.predictions import effective_sample_size
from operating_models.fitting.quantities import policy_names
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
    }


def _parameters(assessment: Assessment) -> pd.DataFrame:
    scales, scaled, fit = Scales.of(assessment.model), assessment.scaled, assessment.fit
    errors = scales.slope(scaled) * (np.nan if fit is None else np.sqrt(np.diag(fit.covariance)))
    return pd.DataFrame(zip(scales.names, scales.natural(scaled), errors, strict=True), columns=_ESTIMATE)


def _goodness(assessment: Assessment) -> pd.DataFrame:
    model, rmse = assessment.model, "RMSE of ln(observed / predicted)"
    rows = [(f"index {name}", rmse, np.sqrt(np.mean(fit.residuals**2))) for name, fit in assessment.indices.items()]
    if model.settings.catch.estimated_f:
        observed = model.data.in_model_years(model.data.catch)
        ratios = observed[observed > 0] / assessment.years.fleet_catch[..., 0][observed > 0]
        rows.append(("catch", rmse, np.sqrt(np.mean(np.log(ratios) ** 2))))
    for name, predicted in assessment.predictions.proportions.items():
        rows.append((f"composition {name}", "effective sample size", effective_sample_size(model, name, predicted)))
    return pd.DataFrame(rows, columns=["data", "measure", "value"])
