"""Our dynamics beside Stock Synthesis, and beside an assessment computed in plain NumPy."""

import os
import tempfile
import warnings
from functools import cache
from pathlib import Path

import mse
from mse.exchange.stock_synthesis.assessment import read_assessment
from tests.mse.exchange.synthetic_report import Run

REPORTS = {
    "adriatic_hake": "Adriatic hake: seven fleets",
    "anchoveta": "Anchoveta: two seasons, two settlements, Ricker",
    "blue_shark": "North Atlantic blue shark",
    "china_rockfish_north": "China rockfish",
    "goa_cod_2022": "Gulf of Alaska cod: M changes",
    "herring": "Gulf of Bothnia herring",
    "iberian_sardine": "Iberian sardine: a power on an index",
    "io_swordfish": "Indian Ocean swordfish: four areas",
    "lingcod_north_2017": "Lingcod: discards that survive",
    "northern_hake": "Northern hake: four seasons, three settlements, discards",
    "pacific_hake_2015": "Pacific hake: Pope's approximation",
    "shortfin_mako": "Shortfin mako: survival-based curve",
    "vendace": "Vendace",
    "vermilion_snapper_2014": "Vermilion snapper: a bycatch fleet",
    "cod_1sex": "Example: one sex",
    "growth_tv_2fleet": "Example: changing growth, Pope's approximation",
    "sr_env_2sex": "Example: R0 tied to the environment",
    "test_platoons": "Test: five platoons",
    "test_quarters": "Test: quarters as years",
    "test_sex_change": "Test: sex change",
    "test_three_area": "Test: three areas, movement by age",
    "test_two_pattern": "Test: two areas, seasons and growth patterns",
}
_SERIES = ("Spawning biomass", "Catch of", "Numbers at age", "Trend of")


@cache
def imported(report):
    """The assessment, how its replay compares, and the last spawning biomass of its study."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore", category=mse.StudyWarning):
        result = mse.import_assessment(report, out=scratch)
        with mse.run(result.study, replicates=4) as run:
            return read_assessment(report), result.comparisons, run.dataset["spawning_biomass"].values[..., -1]


def report_of(name):
    return next(Path(os.environ["MSE_OUTSIDE_DATA"], "ss3", name).glob("Report.sso*"))


def _row(title, report):
    """A row of the table, and any remark on it."""
    assessment, comparisons, _ = imported(report)

    def worst(start):
        errors = [abs(one.difference) for one in comparisons if one.quantity.startswith(start) and one.year is not None]
        return f"{max(errors):.3%}" if errors else ""

    benchmarks = [one for one in comparisons if one.year is None]
    unfished = [f"{one.difference:+.2%}" for one in benchmarks if one.quantity.startswith("Unfished")]
    *_, bmsy, msy = benchmarks
    cells = [title, assessment.source.release, *map(worst, _SERIES), "".join(unfished), f"{bmsy.difference:+.2%}"]
    cells.append(f"{msy.difference:+.2%}" + " (proxy)" * bool(assessment.benchmarks.proxy))
    cause = msy.cause if max(abs(one.difference) for one in benchmarks) > 0.01 else None
    return (
        f"| {' | '.join(cells)} |",
        cause and f"- {title.replace('Test: ', 'The test of ').partition(':')[0]}: {cause}.",
    )


def section() -> str:
    outside = Path(os.environ.get("MSE_OUTSIDE_DATA", "")) / "ss3"
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "Report.sso")
        report.write_text(Run(discards=True, spr_proxy=0.5).text(), encoding="utf-8")
        rows = [_row("Plain NumPy: two sexes, two fleets, discards", report)]
    if outside.is_dir():
        rows += [_row(title, report_of(name)) for name, title in REPORTS.items()]
    source = (
        "The examples are those of nmfs-ost/SSMSE, and the tests are from nmfs-ost/ss3-test-models, three of them "
        "altered. The others are real assessments, as their authors or flr/ss3om published them."
        if outside.is_dir()
        else "The reports of real runs were not at hand (`MSE_OUTSIDE_DATA`), and are left out."
    )
    causes = [cause for _, cause in rows if cause]
    return "\n".join(
        [
            "## Stock Synthesis",
            "",
            "The imported model is given the first year's numbers, each year's recruits and each fleet's F, and our",
            "equations replay the rest. The first four figures are the largest differences in any year, fleet, area,",
            "group or age. The targets are 0.1% for spawning biomass and catch, and 1% for numbers and MSY. Where a",
            "run's MSY is the yield at a proxy, ours is taken at the same spawners per recruit. Each study is run too.",
            source,
            "",
            "| report | release | spawning biomass | catch | numbers | trends of indices | B0 | Bmsy | MSY |",
            "| --- |" + " --- |" * 8,
            *(row for row, _ in rows),
            "",
            *["In these runs Stock Synthesis's equilibrium is not the resting point of its own dynamics:", ""]
            * bool(causes),
            *causes,
            "",
        ]
    )
