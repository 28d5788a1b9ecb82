"""Writes an assessment's data, which have no estimates, as a model for `mse fit`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.exchange.annual.cohorts import Rough, cohort_analysis
from mse.exchange.annual.describing import chosen_f_ages, fishing_gears, note_spawning
from mse.exchange.annual.fleets import age_samples, caught_weight
from mse.exchange.annual.history import RECENT_YEARS, History
from mse.exchange.annual.stock import Stock, Survey
from mse.exchange.annual.surveys import usable_surveys
from mse.exchange.choices import Choices
from mse.exchange.description import IndexAtAge, Structure
from mse.exchange.imported.indices import continues, sampling_interval, survey_at_age
from mse.exchange.imported.model_file import age_compositions, fleet_tables, stock_keys
from mse.exchange.imported.tables import Tables
from mse.exchange.starter_study import write_toml

_BLOCK = 10  # years with one selectivity
_BREAK = 0.8  # of the lowest spawning biomass, so that the fit seldom meets the curve's corner
_CATCH_SD = 0.05
_SAMPLE_SIZE = 100


class Unfitted(NamedTuple):
    model: Path
    years: range
    catch: np.ndarray  # (year,)
    reported_catch: np.ndarray | None  # (year,)
    surveys: list[Survey]
    has_age_samples: bool  # of every fleet, up to the end
    rough: Rough


def write_unfitted_model(stock: Stock, choices: Choices, folder: Path) -> Unfitted:
    if choices.curve or choices.recruitment_years:
        cause = "it holds data and no estimates, so there are no recruits to fit a curve to"
        raise stock.error(cause, "Import it without that flag, and edit [recruitment] in model.toml")
    if any(
        x.ndim == 4 and x.shape[0] * x.shape[2] > 1
        for x in (stock.natural_mortality, stock.weight, stock.spawning_output)
    ):
        raise stock.error("it has no estimates, and has two sexes or several iterations", "Give one of each")
    history = History.of(stock)
    if not (history.natural_mortality > 0).all():
        raise stock.error("natural mortality is 0 at some age", "Give a positive value at every age")
    gears, years = fishing_gears(history), history.years
    note_spawning(history)
    caught = np.array([np.nan_to_num(np.asarray(gear.observed)[history.rows()]) for gear in gears])
    weights = np.array([caught_weight(gear.weight, history)[0, :, 0] for gear in gears])
    biomass = caught * weights[:, :-1]  # (fleet, year, age)
    rough, surveys = cohort_analysis(history, caught.sum(0)), usable_surveys(history, [gear.name for gear in gears])
    if not surveys:
        stock.notes.append("There is no survey. Catches at age alone say little of the last years, so add an index.")

    structure = Structure(stock.ages, spawning_time=history.spawning_time)
    tables = Tables(folder, years, structure, 1e-7)
    biology = {
        "natural_mortality": history.biology(stock.natural_mortality),
        "weight": history.biology(stock.weight),
        "spawning_weight": history.spawning_output,
    }
    samples = {gear.name: age_samples(gear, history) for gear in gears}
    model = stock_keys(stock.source, structure, chosen_f_ages(stock, choices) or _fished_ages(stock, biomass))
    model |= {key: tables.schedule(key, key, values[0, :, None]) for key, values in biology.items()}
    model |= _estimated(stock, rough)
    model["catch"]["data"] = tables.array("catch", "catch", biomass.sum(2).T, tables.year, {"fleet": list(samples)})
    model["fleets"] = {
        name: {
            "selectivity": _selectivity(stock.ages, years),
            **fleet_tables(name, {"weight": own[:, None, None]}, tables, {}),
        }
        for name, own in zip(samples, weights, strict=True)
    }
    model["indices"] = {survey.name: _index(survey, history, tables) for survey in surveys}
    model["compositions"] = age_compositions(
        {name: one and replace(one, effective_size=_SAMPLE_SIZE) for name, one in samples.items()}, tables
    )
    stock.assumptions[:0] = _assumptions(rough)
    comments = ["An assessment's data as a model for `mse fit`.", *stock.assumptions, *stock.notes]
    write_toml(folder / "model.toml", comments, model)
    reported = None if stock.reported_catch is None else stock.reported_catch[history.rows()]
    has_samples = all(one and continues(one, years) for one in samples.values())
    return Unfitted(folder / "model.toml", years, biomass.sum((0, 2)), reported, surveys, has_samples, rough)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _assumptions(rough: Rough) -> list[str]:
    return [
        "The stock-recruit curve is an assumption: a hockey stick whose plateau is estimated. Its break, "
        f"{_rounded(_BREAK * rough.lowest_spawning_biomass):,.12g}, is {_BREAK:.0%} of the lowest spawning biomass in "
        f"a cohort analysis of the catches, and its sigma, {rough.sigma:.2f}, is the spread of the recruits there.",
        f"The fit has one selectivity for each {_BLOCK} years, a catch with an SD of {_CATCH_SD:.0%}, age samples "
        f"worth {_SAMPLE_SIZE} fish a year, and no noise in survival. Landings and discards are one catch.",
        f"The projection takes the last selectivity, and the mean biology of the last {RECENT_YEARS} years.",
    ]


def _fished_ages(stock: Stock, biomass: np.ndarray) -> range:
    share = np.cumsum(biomass[:, -_BLOCK:, :-1].sum((0, 1)))
    first, last = stock.ages.start + np.searchsorted(share, share[-1] * np.array([0.15, 0.85]))
    stock.assumptions.append(
        f"Fbar is over the ages {first} to {last}, which give most of the catch. --f-ages sets them."
    )
    return range(first, last + 1)


def _estimated(stock: Stock, rough: Rough) -> dict[str, Any]:
    return {
        "recruitment": {
            "curve": "hockey_stick",
            "r0": {"start": _rounded(rough.recruits)},
            "break_point": _rounded(_BREAK * rough.lowest_spawning_biomass),
            "sigma": round(rough.sigma, 2),
            "bias_correction": False,
        },
        "initial": {"estimate_to_age": stock.ages[-1], "log_sd": 3.0},
        "catch": {
            "estimated_f": {"starting_f": _rounded(max(rough.f / 2, 0.01)), "catch_penalty": round(0.5 / _CATCH_SD**2)}
        },
    }


def _selectivity(ages: range, years: range) -> dict[str, Any]:
    """The plus group shares the selectivity of the age before, which the catches could not tell from its numbers."""
    changes = list(range(years.stop - _BLOCK, years.start + _BLOCK // 2, -_BLOCK))[::-1]
    return {"estimate_to_age": ages[-2], "curvature_penalty": 1.0, "change_years": changes, "change_penalty": 2.0}


def _index(survey: Survey, history: History, tables: Tables) -> dict[str, Any]:
    if survey.ages is not None:
        at_age = IndexAtAge(survey.ages, survey.observed, survey.observed, survey.years, survey.has_plus_group)
        return survey_at_age(survey.name, at_age, survey.timing, 1.0, tables)
    data = tables.rows(f"index_{survey.name}", ["year", "value"], zip(survey.years, survey.observed, strict=True))
    settings: dict[str, Any] = {"data": data, "measures": survey.measures}
    if survey.timing is not None:
        settings["timing"] = survey.timing
    if survey.selectivity is not None:
        settings["selectivity"] = {"by_age": history.biology(survey.selectivity)[0, -1, 0].tolist()}
    return settings | {"every": sampling_interval(survey), "future": continues(survey, history.years)}
