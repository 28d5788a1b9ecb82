"""Our dynamics beside Stock Synthesis, and beside an assessment computed in plain NumPy."""

import os
import tempfile
import warnings
from pathlib import Path

from mse import StudyWarning
from mse.commands.import_ss3 import import_ss3
from tests.mse.exchange.synthetic_report import Run

_REPORTS = {
    "cod_1sex": "one sex, 100 years",
    "sr_env_2sex": "two sexes, R0 tied to the environment",
    "growth_tv_2fleet": "two fleets, changing growth, Pope's approximation",
}


def _row(title, report, out):
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        imported = import_ss3(report, out=out)

    def worst(start):
        differences = [one.difference for one in imported.comparisons if one.quantity.startswith(start) and one.year]
        return f"{max(map(abs, differences)):.3%}"

    msy = next(one for one in imported.comparisons if one.quantity.startswith("MSY"))
    cells = [
        title,
        worst("Spawning"),
        worst("Catch"),
        f"{msy.assessment:,.0f}",
        f"{msy.ours:,.0f}",
        f"{msy.difference:+.2%}",
    ]
    proxy = imported.comparisons[-1]
    note = (
        f"- {title}. The table has the peak of its yield curve. What it calls MSY, {proxy.assessment:,.0f}, is the "
        f"yield at an SPR proxy, where ours is {proxy.ours:,.0f}."
    )
    return f"| {' | '.join(cells)} |", note if msy.quantity != "MSY" else None


def section() -> str:
    outside = Path(os.environ.get("MSE_OUTSIDE_DATA", "")) / "ss3"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "Report.sso").write_text(Run(discards_survive=True).text(), encoding="utf-8")
        rows = [_row("Plain NumPy: two sexes, two fleets, discards", folder, folder / "synthetic")]
        if outside.is_dir():
            rows += [_row(f"SS3: {kind}", outside / name, folder / name) for name, kind in _REPORTS.items()]
    source = (
        "The SS3 reports are three of the example models of SSMSE (nmfs-ost/SSMSE), from release 3.30.24."
        if outside.is_dir()
        else "The reports of real SS3 runs were not at hand (`MSE_OUTSIDE_DATA`), and are left out."
    )
    return "\n".join(
        [
            "## Stock Synthesis",
            "",
            "`mse import-ss3` is given the first year's numbers, the recruits and the catches, and our own",
            "equations replay the rest. The targets are 1% for spawning biomass and catch in the worst year,",
            "and 3% for MSY. F is solved from the catch, so its column shows only that it can be taken.",
            source,
            "",
            "| report | spawning biomass | catch | its MSY | our MSY | difference |",
            "| --- | --- | --- | --- | --- | --- |",
            *(row for row, _ in rows),
            "",
            *(note for _, note in rows if note),
            "",
        ]
    )
