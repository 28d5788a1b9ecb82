"""A summary as the tables that are saved: summary.csv, objectives.csv, differences.csv and so on."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mse.statistics.design import POOLED, WORST
from mse.statistics.monte_carlo import Estimate, differences
from mse.statistics.summary import Summary

_MOST_DIFFERENCES = 100_000  # rows; pairs grow with the square of the number of procedures


class Table(NamedTuple):
    columns: Sequence[str]
    rows: list[list[Any]]


def summary_table(summary: Summary) -> Table:
    columns = ["operating_model", "procedure", "statistic", *Estimate._fields]
    columns += ["perfect_information", "model_set", "worst_model", "count", "replicates"]
    rows = [row for scope in summary.design.scopes for row in _summary_rows(summary, scope)]
    return Table(columns, rows)


def _summary_rows(summary: Summary, scope: str) -> Iterator[list[Any]]:
    design = summary.design
    model = design.models.index(scope) if scope in design.models else None
    model_set = "reference" if model is None or design.in_reference_set[model] else "robustness"
    estimates = {name: summary.estimates(name, scope).tolist() for name in summary.statistics}
    worst = {name: summary.worst(name)[1] for name in summary.statistics} if scope == WORST else {}
    for position, procedure in enumerate(design.procedures):
        marks = [bool(design.perfect_information[position]), model_set]
        for name, by_procedure in estimates.items():
            worst_model = worst[name][position] if worst else None
            yield [
                scope,
                procedure,
                name,
                *by_procedure[position],
                *marks,
                worst_model,
                None,
                design.replicates,
            ]
        for event, record in summary.events.items():
            count = None if model is None else int(record.counts[model, position])
            estimate = record.estimates[scope][position].tolist()
            yield [scope, procedure, f"events_{event}", *estimate, *marks, None, count, design.replicates]


def objectives_table(summary: Summary) -> Table:
    columns = ["procedure", "objective", "statistic", "over", "at_least", "at_most", *Estimate._fields]
    columns += ["verdict", "replicates_needed", "overall", "beaten_by", "perfect_information"]
    rows = []
    for procedure, perfect in zip(summary.design.procedures, summary.design.perfect_information, strict=True):
        overall = [summary.outcome(procedure), "; ".join(summary.beaten_by[procedure]), bool(perfect)]
        for one in summary.judgements:
            bounds = [one.threshold, None] if one.at_least else [None, one.threshold]
            verdict = one.verdicts[procedure]
            result = [*verdict.estimate, verdict.outcome, verdict.replicates_needed]
            rows.append([procedure, one.name, one.statistic.name, one.over, *bounds, *result, *overall])
    return Table(columns, rows)


def definitions_table(summary: Summary) -> Table:
    columns = ["statistic", "title", "formula", "first_year", "last_year", "better", "units"]
    rows: list[list[Any]] = [
        [one.name, one.title, one.formula, one.first_year, one.last_year, one.better, one.units]
        for one in summary.statistics.values()
    ]
    return Table(columns, rows)


def paired_scopes(summary: Summary, most: int = _MOST_DIFFERENCES) -> list[str]:
    """The scopes in which all pairs of procedures can be listed within `most` differences."""
    design = summary.design
    each = len(summary.statistics) * len(design.procedures) * (len(design.procedures) - 1) // 2
    scopes = [scope for scope in design.scopes if scope != WORST]
    return scopes if each * len(scopes) <= most else [design.main_scope] if each <= most else []


def differences_table(
    summary: Summary, scopes: Sequence[str] = (POOLED,), pair: tuple[str, str] | None = None
) -> Table:
    """Procedure minus baseline: for one `pair`, or else for each procedure against every earlier one."""
    design = summary.design
    columns = ["operating_model", "procedure", "baseline", "statistic", *Estimate._fields]
    columns += ["procedure_perfect_information", "baseline_perfect_information"]
    if pair:
        comparisons = [(design.position(pair[0]), [design.position(pair[1])])]
    else:
        comparisons = [(later, list(range(later))) for later in range(1, len(design.procedures))]
    names, perfect = design.procedures, design.perfect_information.tolist()
    rows = []
    for scope in scopes:
        for own, others in comparisons:
            found = {
                name: differences(summary.sample(name, scope), own, others).tolist() for name in summary.statistics
            }
            rows += [
                [scope, names[own], names[other], name, *found[name][row], perfect[own], perfect[other]]
                for row, other in enumerate(others)
                for name in found
            ]
    return Table(columns, rows)
