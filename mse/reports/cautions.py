"""What a reader must know before relying on the statistics."""

from mse.files.display import counted, format_number
from mse.statistics.summary import Summary

FAULTS = {
    "procedure_error": "raised an error",
    "invalid_advice": "gave advice that was not a valid TAC",
    "estimation_failed": "could not estimate the stock's state",
    "empty_window": "had no data in a window that it uses",
}
_MOST_NAMED = 4
_FEW_REPLICATES = 50


def cautions(summary: Summary) -> list[str]:
    design, found = summary.design, []
    if design.replicates == 1:
        found.append("One replicate gives no Monte Carlo error, so no objective can be called.")
    elif design.replicates < _FEW_REPLICATES:
        found.append(f"With only {counted(design.replicates, 'replicate')}, the intervals are themselves rough.")
    for one in summary.judgements:
        statistic = one.statistic
        if statistic.built_in in ("Prob2", "Prob3") and (summary.estimates(statistic.name)[:, 0] == 1).all():
            found.append(
                f"{statistic.name} is 1 under every procedure, as happens when the stock starts below the "
                "limit. A later window, or a statistic of rebuilding, may tell them apart."
            )
    decisions = len(range(design.horizon.first_decision_year, design.horizon.last_year + 1, design.horizon.interval))
    for event, what in FAULTS.items():
        if event in summary.events and (counts := summary.events[event].counts.sum(axis=0)).any():
            shares = 100 * counts / (len(design.models) * design.replicates * decisions)
            affected = [one for one in (-shares).argsort(kind="stable") if shares[one]]
            named = [f"{design.procedures[one]} ({format_number(shares[one], 2)}%)" for one in affected]
            more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
            found.append(
                f"A procedure {what} in this share of its decisions: "
                f"{', '.join(named[:_MOST_NAMED])}{more}. Those futures stay in every statistic."
            )
    return found
