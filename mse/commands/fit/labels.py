"""Words for a fit's code names, and the ticks of its time axes. The CSV files keep the code names."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MultipleLocator

from operating_models.observation.calibration import calibrated_series
from operating_models.parameters.model import Model

_QUANTITIES = {
    "objective": "Objective",
    "msy": "MSY, with the biology of {last}",
    "bmsy": "Spawning biomass at MSY (SSBmsy), with the biology of {last}",
    "fmsy": "Fmsy, with the biology of {last}",
    "b0": "Unfished spawning biomass (B0), with the biology of {last}",
    "r0": "Unfished recruits (R0), in {last}",
    "steepness": "Steepness, in {last}",
    "unfished_spawners_per_recruit": "Unfished spawning biomass per recruit that anchors the recruitment curve{anchor}",
    "final_spawning_biomass": "Spawning biomass in {last}",
    "final_total_biomass": "Total biomass in {last}",
    "final_depletion": "Spawning biomass in {last} over B0",
    "final_spawning_biomass_over_bmsy": "Spawning biomass in {last} over SSBmsy",
    "final_f_over_fmsy": "F in {last} over Fmsy",
    "recruitment": "Recruits",
    "fishing_mortality": "{f}",
    "recruitment.r0": "Unfished recruits (R0)",
    "recruitment.b0": "Unfished spawning biomass (B0), with the biology of {first}",
}
_WORDS = {"bmsy": "SSBmsy", "f": "F", "point_95": "95% point", "r0": "R0", "b0": "B0", "cv": "CV"}
_MOST_TICKS_PER_INCH = 2.5


def f_name(model: Model) -> str:
    ages = model.settings.f_ages
    return (
        f"Fbar, ages {ages[0]}-{ages[1]}"
        if ages
        else "F, summed over fleets"
        if len(model.settings.fleets) > 1
        else "F"
    )


def in_words(model: Model, name: str) -> str:
    """Of a quantity or a parameter. The names of fleets and indices stay as the user wrote them."""
    first, last = model.years[0], model.years[-1]
    if name in _QUANTITIES:
        anchor = "" if model.settings.recruitment.spawners_per_recruit else f", with the biology of {first}"
        return _QUANTITIES[name].format(first=first, last=last, anchor=anchor, f=f_name(model))
    if spr := re.fullmatch(r"f([\d.]+)", name):
        return f"F that leaves {spr[1]}% of spawners per recruit, with the biology of {last}"
    for series in calibrated_series(model):
        if name in (f"catchability[{series.key}]", f"index_sd[{series.key}]"):
            return f"{'Log-scale sd' if name.startswith('index_sd') else 'Catchability'} of {series.label}"
    gears = [f"{group}.{gear}." for group in ("fleets", "indices") for gear in getattr(model.settings, group)]
    gear = max((each for each in gears if name.startswith(each)), key=len, default="")
    key, _, label = name.removeprefix(gear).removesuffix("]").partition("[")
    words = " ".join(_WORDS.get(word, word) for word in re.split(r"\.|_(?!95)", key))
    words += f" of {gear.partition('.')[2][:-1]}" if gear else ""
    return words[0].upper() + words[1:] + (f" ({label})" if label else "")


def worded(model: Model, table: pd.DataFrame) -> pd.DataFrame:
    """With its first column in words."""
    column = table.columns[0]
    return table.assign(**{column: [in_words(model, name) for name in table[column]]})


def mark_years(panel: Any, years: Sequence[int] | np.ndarray) -> None:
    """Round years, as close as the panel's width allows."""
    inches = panel.get_position().width * panel.figure.get_figwidth()
    least = (max(years) - min(years)) / (_MOST_TICKS_PER_INCH * inches)
    panel.xaxis.set_major_locator(MultipleLocator(next((n for n in (1, 2, 5, 10, 20, 25, 50) if n >= least), 100)))
