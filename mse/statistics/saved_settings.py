"""statistics.nc: the settings behind a folder's summary, and the values of users' own statistics.

With it the report can be made again without running any code that a results folder names.
"""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import ValidationError

from mse.errors import InputError
from mse.files.netcdf import store_for
from mse.statistics.evaluation import KeptValues
from mse.statistics.settings import Evaluation
from mse.statistics.summary import Summary

if TYPE_CHECKING:
    import xarray as xr

FILE_NAME = "statistics.nc"
_DIMENSIONS = ("operating_model", "procedure", "replicate")
_CURE = "Name the study with --study"


def keep(folder: Path, dataset: "xr.Dataset", evaluation: Evaluation, summary: Summary) -> None:
    import xarray as xr

    own = [statistic for statistic in summary.statistics.values() if statistic.is_own]
    # Users' names go in attributes, since netCDF restricts the names of variables.
    variables = {
        f"own_{number}": (
            _DIMENSIONS,
            summary.values[one.name],
            {"statistic": one.name, "formula": one.formula, "baseless": json.dumps(sorted(summary.baseless[one.name]))},
        )
        for number, one in enumerate(own, 1)
    }
    attributes = {"evaluation": evaluation.model_dump_json(exclude_none=True), "results": _mark(dataset)}
    with store_for(folder / FILE_NAME, "w") as store:
        xr.Dataset(variables, attrs=attributes).dump_to_store(store)


def recall(folder: Path, dataset: "xr.Dataset") -> tuple[Evaluation, dict[str, KeptValues]]:
    """The settings last used on these results (or else those of their run), and the values kept."""
    import xarray as xr

    path = folder / FILE_NAME
    settings, kept = dataset.attrs["evaluation"], {}
    if path.is_file():
        try:
            stored = xr.load_dataset(store_for(path), engine="store")
            if stored.attrs["results"] == _mark(dataset):
                settings = stored.attrs["evaluation"]
                kept = {
                    variable.attrs["statistic"]: KeptValues(
                        variable.attrs["formula"], variable.values, json.loads(variable.attrs.get("baseless", "[]"))
                    )
                    for variable in stored.data_vars.values()
                }
        except (OSError, KeyError, ValueError):
            raise InputError("this file is damaged", f"{_CURE}, or delete the file", path) from None
    try:
        return Evaluation.model_validate_json(settings), kept
    except ValidationError:
        raise InputError("the stored statistics and objectives cannot be read", _CURE, folder) from None


def _mark(dataset: "xr.Dataset") -> str:
    """Tells one run's results from another's without reading them whole."""
    biomass = dataset["spawning_biomass"]
    digest = hashlib.sha256(json.dumps([str(dataset.attrs.get("study")), biomass.shape]).encode())
    digest.update(np.ascontiguousarray(biomass.isel(replicate=slice(0, 10)).values).tobytes())
    return digest.hexdigest()
