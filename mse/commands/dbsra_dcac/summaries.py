"""The sentences and tables that the terminal, the CSV files and the report share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mse.commands.dbsra_dcac.catch_limits import PROBABILITIES, DbsraResult, DcacResult, Distribution, Result
from mse.files.display import format_exact, format_number

LABELS = {
    "k": "K",
    "bmsy": "Bmsy",
    "fmsy": "Fmsy",
    "msy": "MSY",
    "ofl": "OFL",
    "dcac": "DCAC",
    "natural_mortality": "M",
    "fmsy_over_m": "Fmsy/M",
    "bmsy_over_k": "Bmsy/K",
    "depletion": "B/K",
    "delta": "delta",
}
CAUSES = {
    "collapses_before_target": "A stock that depleted could not have supplied an earlier catch",
    "collapses_after_target": "The stock could not have supplied a later recorded catch",
    "depleted_without_fishing": "Poor recruitment alone takes the stock below the depletion",
    "target_missed": "The trajectory is too unstable to meet the depletion",
    "delta_above_one": "Delta is above 1",
    "denominator_not_positive": "The stock grew by more than it could have produced",
}
QUANTILE_COLUMNS = [f"q{100 * probability:g}" for probability in PROBABILITIES]
RECENT_YEARS = 5


class Rows(NamedTuple):
    columns: list[str]
    rows: list[list[Any]]


def method_name(result: Result) -> str:
    return "DB-SRA" if isinstance(result, DbsraResult) else "DCAC"


def headline(result: Result) -> str:
    units = result.stock.units or ""
    units = f" ({units})" if units[:1].isdigit() else f" {units}".rstrip()
    advice = (
        f"{format_number(result.advice)}{units}: {result.advice_basis} "
        f"(Monte Carlo standard error {format_number(result.advice_standard_error, 2)})."
    )
    if isinstance(result, DbsraResult):
        settings = result.settings
        text = (
            f"The advice for {settings.ofl_year} is {advice} It assumes a mean depletion (B/K) of "
            f"{settings.depletion:g} at the start of {settings.year}."
        )
        if "weight" in result.draws:
            text += f" The index's weights leave {format_number(result.effective_draws)} effective draws."
    else:
        assert isinstance(result, DcacResult)
        text = (
            f"The sustainable yield from {result.settings.first_year} to {result.settings.last_year} "
            f"is {advice} The mean catch was {format_number(result.mean_catch)}. DCAC is not an OFL, and is "
            "too high for a stock that has since fallen."
        )
    return f"{text} Draws rejected: {sum(result.rejected.values()):,} of {result.settings.draws:,}."


def table_headline(results: Sequence[Result]) -> str:
    return f"Each stock's advice is {results[0].advice_basis}. Run one with --stock for its diagnostics."


def every_digit(distribution: Distribution) -> list[float]:
    """The columns mean, then QUANTILE_COLUMNS."""
    return [distribution.mean, *distribution.quantiles.values()]


def quantities(result: Result) -> Rows:
    year = f" in {result.settings.ofl_year}" if isinstance(result, DbsraResult) else ""
    shown = (0.025, 0.25, 0.75, 0.975)
    rows = [
        [LABELS[name] + year * (name in ("ofl", "depletion")), each.median, each.mean]
        + [each.quantiles[probability] for probability in shown]
        for name, each in result.distributions.items()
    ]
    return Rows(["quantity", "median", "mean", *(f"{100 * each:g}%" for each in shown)], rows)


def inputs(result: Result) -> Rows:
    """Each input with its source. Options that are switched off are left out."""
    values = result.settings.model_dump()
    rows = []
    for name, value in values.items():
        is_partner = name.endswith("_sd") and name.removesuffix("_sd") in values
        if is_partner or not (value or name in result.sources):
            continue
        source, sd = result.sources.get(name, "default"), values.get(f"{name}_sd")
        if sd is not None and (sd_source := result.sources.get(f"{name}_sd", "default")) != source:
            source += f"; SD {sd_source if sd_source in ('given', 'default') else f'from {sd_source}'}"
        rows.append([name, _exact(value), "" if sd is None else f"{sd:.4g}", source])
    return Rows(["input", "value", "SD", "source"], rows)


def rejections(result: Result) -> Rows:
    rows = [[CAUSES[cause], count] for cause, count in result.rejected.items() if count]
    return Rows(["cause of rejection", "draws"], rows)


def answers(results: Sequence[Result]) -> Rows:
    """One row for each stock. Quantities are medians."""
    records = [_answer(result) for result in results]
    return Rows(list(records[0]), [list(record.values()) for record in records])


def recent_catch(result: Result) -> float:
    return float(result.stock.catch[-RECENT_YEARS:].mean())


def _answer(result: Result) -> dict[str, Any]:
    is_dbsra = isinstance(result, DbsraResult)
    shown = ("year", "depletion", "ofl_year") if is_dbsra else ("first_year", "last_year", "delta")
    main = "ofl" if is_dbsra else "dcac"
    found = result.distributions
    return {
        "stock": result.stock.name,
        "advice": result.advice,
        "rejected_fraction": result.rejected_fraction,
        **{name: found[name].median for name in ("k", "bmsy", "msy", main) if name in found},
        **{f"{main}_q{100 * each:g}": found[main].quantiles[each] for each in (0.025, 0.975)},
        **{name: getattr(result.settings, name) for name in shown},
    }


def _exact(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(map(format_exact, value))
    return format_exact(value) if isinstance(value, float) else str(value).lower()
