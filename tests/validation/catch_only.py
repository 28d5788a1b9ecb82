"""DCAC and DB-SRA against Dick and MacCall's tables for 28 US west coast groundfish stocks."""

import warnings
from functools import cache

import numpy as np

import mse
from tests.procedures.catch_only.reference import groundfish

STOCKS = [row["stock"] for row in groundfish("stocks.csv")]
CHANGES_IN_2011 = {"CLPR": {"age_at_maturity": 8}, "SABL": {"year": 2008}}
TABLE_7 = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def quietly(method, stock, **inputs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mse.StudyWarning)
        return method("groundfish", stock=stock, **inputs)


@cache
def dbsra_2011(stock, depletion):
    result = quietly(mse.dbsra, stock, depletion=depletion, draws=5000, **CHANGES_IN_2011.get(stock, {}))
    return {"rejected": result.rejected_fraction} | {name: each.median for name, each in result.distributions.items()}


@cache
def dcac_differences():
    """Ours over Table 7, less 1: by divisor ("n" or "n - 1") and column, one value for each stock."""
    found = {divisor: {column: [] for column in ("mean", *TABLE_7)} for divisor in ("n", "n - 1")}
    for row in groundfish("published/dcac_2010.csv"):
        result = quietly(mse.dcac, row["stock"], form=2010)
        total = result.mean_catch * (result.settings.last_year - result.settings.first_year + 1)
        ours = result.draws["dcac"]
        for divisor, values in (("n", ours), ("n - 1", total / (total / ours - 1))):
            for column, differences in found[divisor].items():
                value = values.mean() if column == "mean" else np.quantile(values, TABLE_7[column])
                differences.append(value / float(row[column]) - 1)
    return {divisor: {key: np.array(each) for key, each in by.items()} for divisor, by in found.items()}


def rejection_rates():
    """(published, ours) by stock and mean depletion."""
    return {
        (stock, depletion): (float(row["rejected"]), dbsra_2011(stock, depletion)["rejected"])
        for row in groundfish("published/rejected_2011.csv")
        for stock, depletion in [(row["stock"], float(row["depletion"]))]
        if stock in STOCKS
    }


def chilipepper_rejected_at_age_3():
    return quietly(mse.dbsra, "CLPR", age_at_maturity=3, depletion=0.1, draws=5000).rejected_fraction


def ratios_to_assessments(quantity, depletion):
    assessed = {row["stock"]: float(row[quantity]) for row in groundfish("published/assessments_2011.csv")}
    return np.array([dbsra_2011(stock, depletion)[quantity] / assessed[stock] for stock in STOCKS])


def within_half_to_double(quantity):
    return int((np.abs(np.log2(ratios_to_assessments(quantity, 0.4))) <= 1).sum())


def _table(columns, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [columns, ["---"] * len(columns), *rows])


def section() -> str:
    dcac = _table(
        ["statistic", "mean difference", "largest", "largest with n - 1"],
        [
            [column, f"{ours.mean():+.1%}", f"{abs(ours).max():.1%}", f"{abs(shorter).max():.1%}"]
            for (column, ours), shorter in zip(
                dcac_differences()["n"].items(), dcac_differences()["n - 1"].values(), strict=True
            )
        ],
    )
    rates = rejection_rates()
    apart = [cell for cell, (published, ours) in rates.items() if abs(published - ours) > 0.06]
    shown = [(stock, depletion) for stock in ("CWCD", "WDOW", "YEYE", "LSKT") for depletion in (0.1, 0.2)]
    rejections = _table(
        ["stock", "mean depletion", "published", "fishmse"],
        [[*cell, *(f"{rate:.0%}" for rate in rates[cell])] for cell in shown + apart],
    )
    errors = _table(
        ["mean depletion", "MSY", "K", "OFL"],
        [
            [
                mean,
                *(f"{np.median(abs(ratios_to_assessments(name, mean) - 1)):.2f}" for name in ("msy", "k", "ofl")),
            ]
            for mean in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
        ],
    )
    msy, k, ofl = map(within_half_to_double, ("msy", "k", "ofl"))
    draft = quietly(mse.dbsra, "BCAC", form=2010).rejected_fraction
    return f"""## DCAC and DB-SRA

The comparisons use the 28 stocks whose catches Dick and MacCall print. Those with the 2011 paper take its two
changes: chilipepper matures at 8, and sablefish was assessed in 2008.

### DCAC: Table 7 of the 2010 draft

Differences from the table, from `mse dcac groundfish --form 2010`:

{dcac}

fishmse divides by n, the number of years in the window. The table appears to use n - 1: its 95% quantiles
for GPHR and EGLS exceed the mean catch, which the formula cannot give. Its tails are also wider than its
stated priors give.

### Rejected draws: Table 3 of the 2011 paper

fishmse is within 6 percentage points of the table in {len(rates) - len(apart)} of {len(rates)} cells, from
5,000 draws each. Below are four stocks with many rejections, and then the cells that differ by more.

{rejections}

Where the paper rejects more, fishmse finds a K that meets the depletion, with biomass positive in every
year, for nearly every draw. Chilipepper (CLPR) is run at the paper's age at maturity of 8; at the draft's
age of 3, fishmse rejects {chilipepper_rejected_at_age_3():.0%}.

Table 6 of the 2010 draft does not reproduce (for BCAC it rejects 85% of draws, and
fishmse {draft:.0%}). The 2011 table supersedes it.

### Full assessments: Table 2 of the 2011 paper

At a mean depletion of 0.4, the median is between half and double the assessment's value for
{msy} stocks (MSY), {k} (K) and {ofl} (OFL). Several ratios lie within Monte Carlo error of those limits.
The paper says "most" for MSY and K. The median over stocks of |median - assessment| / assessment is:

{errors}
"""
