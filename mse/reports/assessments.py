"""The report's section on how each age-structured assessment did, and its two CSV files."""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.files.csv_writer import write_csv
from mse.files.display import counted, format_percent
from mse.reports.page import PageCode, PageFigure, PageTable, Section
from mse.reports.style import BLACK, BLUE, GREY, VERMILION, panels
from mse.statistics.assessment_errors import (
    SHORT_LIVED_RHO,
    USUAL_RHO,
    Record,
    error_model,
    mean_and_error,
    records,
)

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

MOST_PANELS, PATHS = 12, 3
_BAND = (0.05, 0.5, 0.95)
_LARGEST_AUTOCORRELATION = 0.999  # an error that never changes is beyond what a study may state
_SHARES = ("missed_below_blim", "wrongly_below_blim", "rho_outside_usual", "rho_outside_short_lived")
Row = dict[str, Any]


def write_assessments(dataset: "xr.Dataset", staging: Path) -> list[Section]:
    """Writes the CSV files, and returns the section. A study with no such assessment has neither."""
    overall: list[Row] = []
    by_year: list[Row] = []
    shown: list[Record] = []
    for record in records(dataset):
        overall.append(_overall(record))
        by_year += _by_year(record)
        shown = sorted([*shown, record], key=lambda each: not each.is_fitted)[:MOST_PANELS]
    if not overall:
        return []
    for name, rows in (("assessments", overall), ("assessments_by_year", by_year)):
        write_csv(staging / f"{name}.csv", list(rows[0]), [list(row.values()) for row in rows])
    return [Section("How the assessments did", _items(shown, overall, dataset.attrs.get("units", "")))]


def _quantiles(values: np.ndarray) -> np.ndarray:
    known = values[np.isfinite(values)]
    return np.quantile(known, _BAND) if len(known) else np.full(len(_BAND), np.nan)


def _overall(record: Record) -> Row:
    errors, rho, calibration = record.biomass_errors, record.last_rho, record.calibration
    (mean, error), spread = mean_and_error(errors), error_model(errors, record.assessed_years)
    missed, false_alarm = record.wrong_side_of_blim

    def outside(bounds: tuple[float, float]) -> float:
        return float(((rho < bounds[0]) | (rho > bounds[1])).mean()) if len(rho) else np.nan

    row = {
        "operating_model": record.model,
        "procedure": record.procedure,
        "fitted": record.is_fitted,
        "assessments": record.failed.size,
        "failed": int(record.failed.sum()),
        "restarted_share": float(np.nanmean(record.traced["restarted"])) if record.is_fitted else np.nan,
        "mean_iterations": float(np.nanmean(record.traced["iterations"])) if record.is_fitted else np.nan,
        "mean_error": mean,
        "mean_error_standard_error": error,
        "error_sd": spread.sd,
        "error_autocorrelation": spread.autocorrelation,
        "mean_f_error": mean_and_error(record.f_errors)[0],
        "median_realised_over_intended_f": _quantiles(record.realised_over_intended_f)[1],
        "missed_below_blim": missed,
        "wrongly_below_blim": false_alarm,
        "median_mohns_rho": _quantiles(rho)[1],
        "rho_outside_usual": outside(USUAL_RHO),
        "rho_outside_short_lived": outside(SHORT_LIVED_RHO),
    }
    row |= {f"shortcut_{key}": value for key, value in calibration._asdict().items()}
    return _blank_where_unknown(row)


def _blank_where_unknown(row: Row) -> Row:
    return {key: None if isinstance(value, float) and np.isnan(value) else value for key, value in row.items()}


def _by_year(record: Record) -> list[Row]:
    measures = {
        "biomass_error": record.biomass_errors,
        "f_error": record.f_errors,
        "realised_over_intended_f": record.realised_over_intended_f,
    }
    rows = []
    for column, year in enumerate(record.decision_years):
        row = {"operating_model": record.model, "procedure": record.procedure, "year": int(year)}
        row |= {"assessed_year": int(record.assessed_years[column]), "failed_share": record.failed[:, column].mean()}
        for name, values in measures.items():
            row |= dict(zip((f"{name}_5", f"{name}_median", f"{name}_95"), _quantiles(values[:, column]), strict=True))
        rows.append(_blank_where_unknown(row))
    return rows


def _table(rows: Sequence[Row], columns: dict[str, str], caption: str) -> PageTable:
    columns = {"operating_model": "Operating model", "procedure": "Procedure"} | {
        key: title for key, title in columns.items() if any(row[key] is not None for row in rows)
    }

    def cell(row: Row, key: str) -> Any:
        return format_percent(row[key]) if key in _SHARES and row[key] is not None else row[key]

    return PageTable(list(columns.values()), [[cell(row, key) for key in columns] for row in rows], caption)


def _items(shown: list[Record], overall: list[Row], units: str) -> list[Any]:
    replicates, fitted = len(shown[0].spawning_biomass), [row for row in overall if row["fitted"]]
    band = "The line is the median, and the band holds 90% of futures."
    items: list[Any] = [
        "An error is ln(estimated/true) for the last year of an assessment's catches, so 0.1 is about 10% too high. "
        f"Failures are counted in {counted(len(shown[0].failed), 'future')}, and all else in the first {replicates:,}. "
        + f"The figures show {MOST_PANELS} cases; assessments_by_year.csv holds all."
        * (len(overall) > MOST_PANELS),
        _table(
            overall,
            {
                "assessments": "Assessments",
                "failed": "Failed",
                "mean_error": "Mean error in SSB",
                "mean_error_standard_error": "Its Monte Carlo error",
                "error_sd": "SD of errors",
                "error_autocorrelation": "Their yearly correlation",
            },
            "After a failure the study's fallback set the TAC. The future stays in every statistic.",
        ),
        PageFigure(
            _bands(shown, "Estimated / true SSB", lambda each: (each.assessed_years, np.exp(each.biomass_errors))),
            f"Estimated over true spawning biomass, by the assessment's last year. {band}",
        ),
        PageFigure(
            _bands(shown, "Realised / intended F", lambda each: (each.decision_years, each.realised_over_intended_f)),
            f"Realised over intended F, in each decision's first year. {band} The intended F is the one at which the "
            "forecast takes the final advice. The ratio also moves with implementation error, and with any difference "
            "in how the assessment and the operating model scale F; the same f_ages in both removes that.",
        ),
        _table(
            overall,
            {
                "median_realised_over_intended_f": "Median realised over intended F",
                "missed_below_blim": "Below Blim, and forecast above it",
                "wrongly_below_blim": "Above Blim, and forecast below it",
                "median_mohns_rho": "Median Mohn's rho",
                "rho_outside_usual": "Rho outside {:g} to {:g}".format(*USUAL_RHO),
                "rho_outside_short_lived": "Rho outside {:g} to {:g}".format(*SHORT_LIVED_RHO),
            },
            "The columns on Blim are shares of decisions. Mohn's rho is that of SSB at the last decision, over five "
            "peels. Its two ranges are those of Hurtado-Ferro et al. (2015) for long-lived and for short-lived stocks, "
            "and the shares are of futures. Rho measures how an assessment revises itself, which is not its bias.",
        ),
    ]
    if failing := [each for each in shown if each.failed.any()]:
        items.append(PageFigure(_failures(failing), "The share of futures whose assessment failed, by advice year."))
    if fitted:
        caption = (
            f"Spawning biomass{f' ({units})' if units else ''} in single futures. Black is the truth, each dot is an "
            "assessment's estimate of its own last year, and the blue line is the last assessment."
        )
        items.append(PageFigure(_paths([each for each in shown if each.is_fitted][: MOST_PANELS // PATHS]), caption))
    if lines := [_calibration(row) for row in fitted if row["shortcut_sd"] is not None]:
        items += [
            "A shortcut on numbers at age has these assessments' errors if each operating model takes its line below. "
            "That is an average over the years, and over this procedure's futures: confirm with a full run.",
            PageCode("\n".join(lines)),
        ]
    return items


def _calibration(row: Row) -> str:
    name = row["operating_model"]
    key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
    persistence = np.clip(row["shortcut_autocorrelation"], -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)
    values = f"bias = {row['shortcut_bias']:.3f}, sd = {row['shortcut_sd']:.3f}, autocorrelation = {persistence:.3f}"
    return f"[operating_models.{key}]    # from {row['procedure']}\nestimates.numbers_at_age = {{ {values} }}"


def _panels(shown: Sequence[Record]) -> tuple["Figure", list[Any]]:
    return panels([f"{each.procedure}, {each.model}" for each in shown], columns=2 if len(shown) in (2, 4) else 3)


def _bands(shown: Sequence[Record], label: str, ratios: Callable[[Record], tuple[np.ndarray, np.ndarray]]) -> "Figure":
    figure, axes = _panels(shown)
    highest = 1.0
    for panel, record in zip(axes, shown, strict=True):
        years, values = ratios(record)
        low, median, high = np.transpose([_quantiles(column) for column in values.T])
        panel.axhline(1, color=GREY, linewidth=1, linestyle="--")
        panel.fill_between(years, low, high, color=BLUE, alpha=0.2, linewidth=0)
        panel.plot(years, median, ".-", color=BLUE, markersize=4)
        highest = np.nanmax([highest, *np.minimum(high, 3 * median)])
    for panel in axes:
        panel.set_ylim(0, 1.1 * highest)
    figure.supylabel(label, fontsize=10)
    return figure


def _failures(shown: Sequence[Record]) -> "Figure":
    figure, axes = _panels(shown)
    for panel, record in zip(axes, shown, strict=True):
        panel.bar(record.decision_years, record.failed.mean(0), color=VERMILION)
    return figure


def _paths(shown: Sequence[Record]) -> "Figure":
    cases = [(each, row) for each in shown for row in range(min(PATHS, len(each.spawning_biomass)))]
    figure, axes = panels([f"{each.procedure}, {each.model}, future {row + 1}" for each, row in cases], PATHS)
    for panel, (record, row) in zip(axes, cases, strict=True):
        recent = record.years >= record.assessed_years[0] - 5
        panel.plot(record.years[recent], record.spawning_biomass[row, recent], color=BLACK, linewidth=1.4)
        panel.plot(record.years[recent], record.last_fit[row, recent], color=BLUE, linewidth=1.2)
        panel.plot(record.assessed_years, record.traced["assessed_spawning_biomass"][row], ".", color=VERMILION)
        panel.set_ylim(bottom=0)
    return figure
