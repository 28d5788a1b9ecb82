"""Exceptional circumstances: new observations outside the range that a run simulated."""

from os import PathLike

import numpy as np

from mse.commands.advise.real_data import CATCH, RealData, label
from mse.commands.advise.recommendation import Comparison
from mse.errors import InputError, suggest
from mse.files.netcdf import open_dataset
from mse.simulation.fingerprints import changes_since
from mse.study.study import Study

CENTRAL_SHARE = 0.95
_ENOUGH_VALUES = 100  # with fewer, the range's ends rest on one or two replicates
_ROUNDING = 1e-6  # relative; a catch without error equals its TAC only this closely


def compare_with_run(
    run: str | PathLike[str],
    study: Study,
    procedure: str,
    operating_model: str | None,
    data: RealData,
    last_data_year: int,
) -> list[Comparison]:
    """Each real catch and index value of the projection's years, against this procedure's simulated ones.

    They are pooled over the reference set by weight, unless one operating model is named.
    """
    with open_dataset(run) as dataset:
        for dimension, name in (("procedure", procedure), ("operating_model", operating_model)):
            if name is not None and name not in (known := dataset[dimension].values.tolist()):
                raise InputError(f"this run has no {dimension.replace('_', ' ')} '{name}'", suggest(name, known), run)
        if dataset["year"].values[0] != data.study_model.model.years.stop:
            raise InputError("its projection does not start where the study's does", "Name a run of this study", run)
        chosen = dataset.sel(procedure=procedure)
        if chosen["description"].item() != study.procedures[procedure].description:
            data.note(f"In the run, {procedure} had other settings: {chosen['description'].item()}.")
        for change in changes_since(dataset.attrs, study, procedure):
            data.note(f"{change} The run is no test of this advice; run the study again.")
        in_use = (
            chosen["model_set"] == "reference"
            if operating_model is None
            else chosen["operating_model"] == operating_model
        )
        chosen = chosen.isel(operating_model=np.flatnonzero(in_use.values))
        simulated = {CATCH: chosen["observed_catch"]}
        for name in chosen["index"].values.tolist() if "observed_index" in chosen else ():
            simulated["index", name] = chosen["observed_index"].sel(index=name)

        weights = np.repeat(chosen["weight"].values, chosen.sizes["detailed_replicate"])
        if len(weights) < _ENOUGH_VALUES:
            data.note(f"The run has only {len(weights)} simulated futures, so its ranges are rough.")
        comparisons = []
        for key, held in data.series.items():
            new = [
                year
                for year in sorted(held.by_year)
                if dataset["year"].values[0] <= year <= data.last_year_of(key, last_data_year)
            ]
            for year in new if key[0] in ("catch", "index") else ():
                covered = key in simulated and year in dataset["year"].values
                values = simulated[key].sel(year=year).values.ravel() if covered else np.array([np.nan])
                if np.isnan(values).all():
                    data.note(f"The run simulated no {label(key)} for {year}, so that value was not compared.")
                else:
                    comparisons.append(_compare(label(key), year, float(held.by_year[year]), values, weights))
    if outside := [f"{each.series} in {each.year}" for each in comparisons if each.outside]:
        data.note(f"Outside the central {CENTRAL_SHARE:.0%} of simulated values: {', '.join(outside)}.")
    if exact := sorted({each.series for each in comparisons if each.outside and each.low == each.high}):
        data.note(
            f"The run gave the {exact[0]} no error, so any difference at all falls outside; judge it by its size."
        )
    return comparisons


def _compare(series: str, year: int, value: float, simulated: np.ndarray, weights: np.ndarray) -> Comparison:
    known = ~np.isnan(simulated)
    simulated, weights, tail = simulated[known], weights[known], (1 - CENTRAL_SHARE) / 2
    low, high = np.quantile(simulated, [tail, 1 - tail], weights=weights, method="inverted_cdf").tolist()
    below = np.where(np.isclose(simulated, value, _ROUNDING, 0), 0.5, simulated < value)
    outside = not low * (1 - _ROUNDING) <= value <= high * (1 + _ROUNDING)
    return Comparison(series, year, value, low, high, float(np.average(below, weights=weights)), outside)
