"""Real files of FLR, SAM, ASAP, WHAM, BAM, Lowestoft and openMSE, each imported and run."""

import os
import tempfile
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import mse
from mse.exchange.choices import Choices
from mse.exchange.formats import read_assessment
from tests.validation.comparisons import Comparison, Expected, markdown

TOLERANCE = 1e-5
# The last year; SSB in the first year and in that one; and the catch of all years. A separate reader gave these.
SAMPLES = {
    "flr/plaice": (2017, 342223.2, 913289.6, 9795619),
    "flr/plaice_iterations": (2017, 983646.4, 1125598, 10543099),  # FLCore's sum of the yearly medians
    "flr/herring": (2020, 5304809, 1509337, 38338570),
    "sam/north_sea_cod": (2015, 151881.1, 147242.9, 9497281),
    "sam/mackerel": (2016, 4000317, 4160412, 28334700),
    "sam/north_sea_cod_2021": (2021, 131187.0, 37912.32, 9815963),
    "asap/georges_bank_haddock": (2018, 132573.4, 575636.9, 2574456),
    "wham/yellowtail": (2016, 31191.54, 1841.996, 187983.9),
    "bam/tilefish": (2018, 86.44507, 18.44953, 25371.64),
    "bam/red_porgy": (2017, 4088.808, 780.1261, 31669.67 + 1708.04),
    "lowestoft/north_sea_cod": (2014, None, None, 10191740),
    "lowestoft/north_sea_herring": (2017, None, None, 40296920),
    "lowestoft/eastern_bluefin": (2013, None, None, 1624934000),
    "openmse/chile_hake": (2016, None, None, None),
    "openmse/haddock": (2015, 45539.43, 23735.00, None),  # from MSEtool 3.7.6's own Simulate()
}


class Imported(NamedTuple):
    comparisons: list[Comparison]
    disagreements: list[str]  # of the replay with its source
    final_biomass: np.ndarray  # of its study


def outside():
    return Path(os.environ["MSE_OUTSIDE_DATA"])


@cache
def imported(name):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = mse.import_assessment(outside() / name, out=folder)
        series = pd.read_csv(Path(folder, "time_series.csv"), index_col="year")
        with mse.run(result.study, replicates=8) as run:  # it refuses a fit that has not converged
            final = run.dataset["spawning_biomass"].values[..., -1]
    last, *expected = SAMPLES[name]
    catch = series["reported_catch" if name.startswith("flr") else "catch"].sum()
    ours = series["spawning_biomass"].iloc[0], series["spawning_biomass"][last], catch
    comparisons = [
        Comparison(quantity, value, trial=Expected(theirs, relative=TOLERANCE))
        for quantity, value, theirs in zip(("first SSB", "last SSB", "catch"), ours, expected, strict=True)
        if theirs
    ]
    return Imported(comparisons, [one.quantity for one in result.comparisons if not one.agrees], final)


@cache
def cod_beside_sam():
    """By year: SAM's SSB and its selectivity of the oldest age, and the SSB of `catch_at_age` on data to 2014."""
    sam = read_assessment(outside() / "sam/north_sea_cod", Choices())
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        study = mse.import_assessment(outside() / "sam/north_sea_cod", out=folder).study
        ours = mse.advise(study, procedure="ices_assessed", year=2016).assessment.by_year
    table = pd.DataFrame(ours).set_index("year")
    oldest = pd.Series(sam.fleets[0].dead.selectivity[: len(sam.years), 0, 0, -1], sam.years)
    table = table.assign(sam=pd.Series(sam.spawning_biomass, sam.years), oldest=oldest)
    return table.rename(columns={"spawning_biomass": "ours"})


def _row(name):
    found = {one.quantity: one for one in imported(name).comparisons}
    cells = [
        f"{one.ours:,.{2 * (one.ours < 1e4)}f} ({one.ours / one.trial.value - 1:+.0e})" if one else ""
        for one in map(found.get, ("first SSB", "last SSB", "catch"))
    ]
    return [f"`{name}`", *cells]


def section():
    if not os.environ.get("MSE_OUTSIDE_DATA"):
        return "## Other assessments\n\nTheir files were not at hand (`MSE_OUTSIDE_DATA`)."
    cod = cod_beside_sam()
    ratio, shown = cod["ours"] / cod["sam"], [*range(1963, 2004, 10), *range(2006, 2015, 2)]
    rows = [
        [year, f"{cod['sam'][year]:,.0f}", f"{cod['ours'][year]:,.0f}", f"{ratio[year] - 1:+.0%}"] for year in shown
    ]
    worst, oldest = np.abs(np.log(ratio)).idxmax(), cod["oldest"]
    return f"""## Other assessments

Each real file is imported, and its study is run. Lowestoft files are fitted first, with default settings. In brackets
is the relative difference from a separate reader's value, or for openMSE's haddock from MSEtool's own history. The test
allows {TOLERANCE:g}. The catch is summed over all years: as reported for FLR, and as fitted for the others.

{markdown(["sample", "first SSB", "last SSB", "catch"], map(_row, SAMPLES))}

The Chilean hake has only ranges, so it has no figure to compare.

### Our estimator beside SAM

`catch_at_age`, with its default settings, is fitted to North Sea cod's real data up to 2014.

{markdown(["year", "SAM's SSB (t)", "ours", "difference"], rows)}

Over all {len(ratio)} years the median difference is {np.median(np.abs(ratio - 1)):.0%}.
The largest is {ratio[worst] - 1:+.0%}, in {worst}. The models differ in these ways:

- SAM lets each age's F walk on its own. Its selectivity of the plus group falls from {oldest[1963]:.2f} in 1963 to
  {oldest[worst]:.2f} in {worst} and {oldest[2014]:.2f} in 2014, where ours is 1 throughout. So in the years of high F
  ours leaves fewer old spawners, and before 1983 no survey corrects it. The advice rests on the last years.
- SAM adds noise to survival, with an sd of 0.11, and ours has none.
- SAM also uses the survey of 2015, which an advice for 2016 with a lag of two years does not see.
- Ours is given SAM's fitted catch, which in 13 years is a multiple of the reported one. So the two are not independent.

### Exports

Debian's R reads both kinds in the tests. With FLCore 2.6.30 and Slick 1.0.3 installed, the same tests also load them in
those packages' own classes. There `validObject` passes, FLCore's `ssb` and `computeCatch` return the run's values
within 1e-6, and Slick's `Check` finds no error. Slick's app was not opened in a browser.
"""
