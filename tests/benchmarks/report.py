"""The cost of statistics and the report, on made-up results: fixed, at the margin, and in memory."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODELS = ("RC", "S1", "S2a", "S2b")


def measure() -> list[tuple[str, str, str]]:
    wide = _in_fresh_process(procedures=30, replicates=1_000, years=50)
    few = _in_fresh_process(procedures=6, replicates=1_000, years=25)
    many = _in_fresh_process(procedures=6, replicates=100_000, years=25)
    margin = (many["seconds"] - few["seconds"]) / (len(MODELS) * 6 * 99_000 * 25)
    return [
        ("Report: 4 models, 6 procedures, 1,000 replicates", f"{few['seconds']:.1f} CPU s", "10 s"),
        ("Report: 4 models, 30 procedures, 50 years", f"{wide['seconds']:.1f} CPU s", "10 s"),
        ("Size of that page", f"{wide['page'] / 1e6:.1f} MB", "5 MB"),
        ("Statistics and report: each further replicate-year", f"{margin * 1e6:.2f} µs", "0.25 µs"),
        ("Statistics and report: memory at 100,000 replicates", f"{many['memory'] / 1e9:.2f} GB", "1 GB"),
    ]


def _in_fresh_process(procedures, replicates, years):
    with tempfile.TemporaryDirectory() as folder:
        _write_results(Path(folder) / "results.nc", procedures, replicates, years)
        command = [sys.executable, "-m", __spec__.name, folder]
        return json.loads(subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout)


def _write_results(path, procedures, replicates, years):
    """The same 1,000 futures over and over, written a slice at a time."""
    import netCDF4
    import numpy as np

    from tests.mse.statistics.made_up import fishery

    source = fishery(MODELS, [f"rule_{number}" for number in range(procedures)], 1_000, years)
    source = source.drop_vars("total_biomass")
    large = [name for name in source.data_vars if "replicate" in source[name].dims]
    source.drop_vars([*large, "replicate"]).assign_coords(replicate=np.arange(replicates)).to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        for name in large:
            given = source[name]
            stored = file.createVariable(name, given.dtype, given.dims, contiguous=True, fill_value=False)
            stored.setncatts(given.attrs)
            for place in np.ndindex(given.shape[: given.dims.index("replicate")]):
                stored[place] = np.concatenate([given.values[place]] * (replicates // 1_000))


def _report(folder):
    """Imports count, as they do for a user."""
    import threading

    import psutil

    process, sizes = psutil.Process(), []

    def watch():
        while True:
            sizes.append(process.memory_info().rss)
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    import xarray as xr

    from mse.reports.study_report import write_outputs
    from mse.statistics.settings import Evaluation

    objectives = [{"statistic": "PGK", "at_least": 0.6}, {"statistic": "Prob3", "at_most": 0.05}]
    with xr.open_dataset(folder / "results.nc", cache=False) as dataset:
        write_outputs(dataset, Evaluation(objectives=objectives), folder, folder)
    page = (folder / "report.html").stat().st_size
    print(json.dumps({"seconds": time.process_time(), "memory": max(sizes), "page": page}))


if __name__ == "__main__":
    _report(Path(sys.argv[1]))
