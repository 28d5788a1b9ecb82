"""An assessment's indices in the model file: their data, and how they go on in the projection."""

from statistics import median_low
from typing import Any, Protocol

import numpy as np

from mse.exchange.description import Index, IndexAtAge
from mse.exchange.imported.tables import Tables

_FEWEST_PAIRS = 10  # of consecutive years, to estimate an autocorrelation


class _Sampled(Protocol):
    @property
    def years(self) -> np.ndarray: ...


def sampling_interval(index: _Sampled) -> int:
    """The usual gap between the latest observations."""
    return median_low(np.diff(index.years[-6:]).tolist() or [1])


def continues(index: _Sampled, years: range) -> bool:
    """An index has ended if two samples in a row, and at least three years, were missed."""
    return int(years[-1] - index.years[-1]) < max(2 * sampling_interval(index), 3)


def noise(index: Index) -> tuple[float, float]:
    """The SD and autocorrelation of future observation error.

    The SD is the larger of the assessment's standard error and its residuals' spread: the first can
    leave out process error, and the second is too small where the model has bent to fit few points.
    """
    residuals = index.residuals
    pairs = np.flatnonzero(np.diff(index.years) == 1)
    autocorrelation = 0.0
    if len(pairs) >= _FEWEST_PAIRS and index.residual_sd > 1e-3:
        autocorrelation = float(np.mean(residuals[pairs] * residuals[pairs + 1])) / index.residual_sd**2
    return round(max(index.stated_sd, index.residual_sd), 4), round(min(max(autocorrelation, 0.0), 0.95), 2)


def index_settings(index: Index, tables: Tables) -> dict[str, Any]:
    stem, years = f"index_{index.name}", tables.years
    if index.at_age is not None:
        return survey_at_age(index.name, index.at_age, index.timing, index.hyperstability, tables)
    cv = np.sqrt(np.expm1(np.minimum(index.standard_error, 5) ** 2)).round(6)
    data = tables.rows(stem, ["year", "value", "cv"], zip(index.years, index.observed, cv, strict=True))
    sd, autocorrelation = noise(index)
    settings: dict[str, Any] = {"data": data, "measures": index.measures, "sd": sd}
    settings |= {"autocorrelation": autocorrelation, "every": sampling_interval(index)}
    settings["future"] = continues(index, years)
    if index.averaged:
        settings["averaged"] = True
    elif index.timing is not None:
        settings["timing"] = index.timing
    if index.hyperstability != 1:
        settings["hyperstability"] = index.hyperstability
    # A constant catchability is left to the model, which sets it so that simulated data join the real.
    if not index.has_one_catchability:
        starts = [years[0], *index.years[1:]]
        settings["catchability"] = dict(zip(map(str, starts), index.catchability.tolist(), strict=True))
    for role, values in (("selectivity", index.selectivity), ("weight", index.weight)):
        if values is not None:
            settings[role] = tables.schedule(f"{stem}_{role}", role, values)
    return settings


def survey_at_age(name: str, survey: IndexAtAge, timing: float | None, power: float, tables: Tables) -> dict[str, Any]:
    """The model finds each age's catchability and noise from the data, against its own numbers."""
    rows = (
        (survey.years[row], survey.ages[column], value)
        for (row, column), value in np.ndenumerate(survey.observed)
        if not np.isnan(value)
    )
    return {
        "data": tables.rows(f"index_{name}", ["year", "age", "value"], rows),
        "ages": [survey.ages[0], survey.ages[-1]],
        **({"plus_group": True} if survey.has_plus_group else {}),
        "timing": timing or 0.0,
        **({} if power == 1 else {"hyperstability": power}),
        "every": sampling_interval(survey),
        "future": continues(survey, tables.years),
    }
