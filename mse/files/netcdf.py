"""The format of results.nc, and how to open it."""

from contextlib import chdir
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.files.paths import user_path

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
RESULTS_FILE = "results.nc"

BY_PROCEDURE = {  # (operating_model, procedure, replicate, year)
    "spawning_biomass": "spawning biomass at the time of spawning",
    "total_biomass": "biomass of all ages on 1 January",
    "recruitment": "numbers that recruit",
    "catch": "true catch of all fleets, as the TAC counts it",
    "tac": "the TAC, or the agreed catch; missing under a procedure that sets none",
    "fishing_mortality": "sum of the fleets' F per year, or Fbar where the model has f_ages",
    "events": "what happened at the year's decision, and any shortfall, as bits",
}
BY_YEAR = {  # (operating_model, replicate, year)
    "dynamic_b0": "spawning biomass had there never been a catch",
    "b0": "unfished equilibrium spawning biomass under the year's conditions",
    "bmsy": "equilibrium spawning biomass at Fmsy under the year's conditions",
    "fmsy": "Fmsy under the year's conditions",
    "msy": "MSY under the year's conditions",
}
BY_REPLICATE = {  # (operating_model, replicate)
    **{f"static_{name}": f"{name} of the last historical year" for name in ("b0", "bmsy", "fmsy", "msy")},
    "previous_catch": "catch of the last historical year",
    "previous_tac": "TAC of the last historical year, or else the catch that stands in for it",
}
FATES = {  # as BY_PROCEDURE, where a fleet discards
    "landings": "catch that was kept",
    "discards": "catch that was thrown back, dead or alive",
    "dead_discards": "discards that died",
}
ADVISED = {  # as BY_PROCEDURE, by the family of controls that some procedure sets; means over the fleets that have one
    "effort": {"advised_effort": "the effort that is allowed, before any error"},
    "size_limit": {"advised_minimum_length": "the minimum length", "advised_maximum_length": "the maximum length"},
    "gear": {"advised_gear_50": "the length of 50% selection of a new gear"},
    "closure": {"advised_closure": "the share of seasons and areas that is closed"},
}
TRACKED = {  # as BY_PROCEDURE, where a study's controls or statistics need them
    "effort": {"effort": "effort used, relative to the last historical year"},
    "sizes": {"landed_numbers": "fish landed", "mean_length_landed": "their mean length; 0 where there are none"},
}
ASSESSED = {  # as BY_PROCEDURE, where a procedure assesses the stock by age
    "estimated_spawning_biomass": "the estimate of the year's spawning biomass, made when it was the last data year"
}
AREAS = (  # as BY_PROCEDURE, BY_YEAR and BY_REPLICATE with a last dimension `area`, where a model has several
    {f"area_{name}": f"{name.replace('_', ' ')} in each area" for name in ("spawning_biomass", "catch")},
    {f"area_{name}": f"{name} of each area" for name in ("b0", "dynamic_b0")},
    {"static_area_b0": "static_b0 of each area"},
)
REFERENCE_YIELD = {"reference_yield": "best mean catch of the last five years at a constant F"}
HISTORY = {  # (operating_model, detailed_replicate, historical_year)
    f"history_{name}": f"historical {name.replace('_', ' ')}"
    for name in ("spawning_biomass", "dynamic_b0", "recruitment", "catch", "fishing_mortality")
}
HISTORY_OF_FATES = {f"history_{name}": f"historical {name}" for name in ("landings", "discards")}
HISTORY_OF_AREAS = {  # as HISTORY with a last dimension `area`
    f"history_area_{name}": f"historical {name.replace('_', ' ')} in each area"
    for name in ("spawning_biomass", "dynamic_b0", "catch")
}
DETAILS = {  # (operating_model, procedure, the dimension named here, detailed_replicate, year)
    "observed_catch": (None, "reported catch"),
    "observed_index": ("index", "simulated indices"),
    "fleet_catch": ("fleet", "true catch by fleet"),
    "last_assessment": (None, "spawning biomass as the last decision's age-structured assessment estimated it"),
    "survivors_ratio": (None, "each decision's estimated over true survivors of its assessment, by spawning weight"),
    "trace": ("traced_value", "the working of each decision, in the first year that it governs"),
}


def open_file(path: Path, mode: Any = "r") -> Any:
    """A `netCDF4.Dataset`. On Windows the library fails on a folder whose name is not ASCII, unless it is the
    working folder (netcdf4-python's reports 941 and 1482). Every system takes that route, so that it is tested."""
    import netCDF4

    path = path.absolute()
    if str(path.parent).isascii():
        return netCDF4.Dataset(path, mode)
    with chdir(path.parent):
        return netCDF4.Dataset(path.name, mode)


def store_for(path: Path, mode: str = "r") -> "xr.backends.NetCDF4DataStore":
    """For xarray to read or write through `open_file`."""
    from xarray.backends import CachingFileManager, NetCDF4DataStore

    return NetCDF4DataStore(CachingFileManager(open_file, path.absolute(), mode=mode), mode=mode)


def open_dataset(results: str | PathLike[str]) -> "xr.Dataset":
    """`results` is a folder or the file itself. Values stay on disk until they are used."""
    import xarray as xr

    path = user_path(results)
    path = path if path.is_file() else path / RESULTS_FILE
    if not path.is_file():
        raise InputError(f"there is no {RESULTS_FILE} here", "Name a folder that `mse run` wrote", path.parent)
    again = "Give the same `mse run` command again"
    try:
        store = store_for(path)
        dataset = xr.open_dataset(store, engine="store", cache=False, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError("this is not a whole netCDF file", again, path) from None
    version = dataset.attrs.get("format_version")
    if version != FORMAT_VERSION or not {*BY_PROCEDURE, *BY_YEAR, *BY_REPLICATE} <= set(dataset):
        dataset.close()
        if version in (None, FORMAT_VERSION):
            raise InputError("this does not hold the results of a run", again, path)
        raise InputError(f"its format is {version}, and this release reads {FORMAT_VERSION}", "Upgrade fishmse", path)
    return dataset
