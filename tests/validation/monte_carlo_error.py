"""Whether the stated 95% intervals cover the truth."""

from tests.mse.statistics.test_monte_carlo import coverage

STATISTICS = {
    "mean": "Mean",
    "share": "Share of replicate-years",
    "yes_or_no": "Share of replicates",
    "quantile": "10% quantile",
}
VIEWS = {"M1": "one model", "pooled": "two models, pooled", "difference": "paired difference, pooled"}


def section() -> str:
    rows = [f"| {STATISTICS[name]} | {VIEWS[view]} | {share:.1%} |" for (name, view), share in coverage().items()]
    return "\n".join(
        [
            "## Monte Carlo error",
            "",
            "Biomass is drawn from normal distributions whose statistics are known exactly, with 400 "
            "replicates and correlation between years, models and procedures. Over 200 seeds, each 95% "
            "interval should hold the true value 90-98% of the time.",
            "",
            "| statistic | in | coverage |",
            "| --- | --- | --- |",
            *rows,
        ]
    )
