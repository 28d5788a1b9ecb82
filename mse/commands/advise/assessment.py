"""An age-structured assessment and its forecast, laid out as an advice sheet would show them."""

from dataclasses import dataclass

import numpy as np

from procedures import Decision

Row = dict[str, float | int | str | None]


@dataclass(frozen=True)
class Assessment:
    by_year: list[Row]  # recruitment, spawning_biomass and f
    by_age: list[Row]  # numbers on 1 January of the advice year, and what the forecast assumes
    options: list[Row]  # the advice year's catch and SSB at several F, and the SSB left in the next year


def assessment_of(decision: Decision) -> Assessment | None:
    """None where the estimator has no forecast, or failed."""
    estimate = decision.estimate
    if estimate is None or estimate.forecast is None or np.isnan(estimate.ofl[0]):
        return None
    forecast, stock = estimate.forecast, estimate.forecast.stock
    series = {
        "recruitment": stock.recruitment,
        "spawning_biomass": stock.spawning_biomass,
        "f": stock.fishing_mortality,
    }
    by_year: list[Row] = [
        {"year": year} | {name: finite(values.at(year)[0]) for name, values in series.items()}
        for year in stock.recruitment.years.tolist()
    ]
    columns = {"numbers": forecast.numbers}
    columns |= {
        name: getattr(stock, name) for name in ("natural_mortality", "weight", "spawning_weight", "selectivity")
    }
    by_age: list[Row] = [
        {"age": int(age)} | {name: finite(values[0, row]) for name, values in columns.items()}
        for row, age in enumerate(stock.ages)
    ]
    bases = {
        "the TAC": forecast.f_for_catch(decision.tac),
        "no fishing": np.zeros(1),
        f"F of {stock.year}": stock.fishing_mortality.at(stock.year),
        "the previous TAC": forecast.f_for_catch(decision.last_tac),
        "f_proxy": estimate.fmsy,
    }
    options: list[Row] = [
        {
            "basis": basis,
            "f": finite(f[0]),
            "catch": finite(forecast.catch(f)[0]),
            "spawning_biomass": finite(forecast.spawning_biomass(f)[0]),
            "spawning_biomass_left": finite(forecast.after(f).spawning_biomass()[0]),
        }
        for basis, f in bases.items()
    ]
    return Assessment(by_year, by_age, options)


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
