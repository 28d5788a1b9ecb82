"""DLMtool and MSEtool data files, in the older template or the newer: a label in each row, then values."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.exchange.dlmtool.rows import INDEX_LABEL, LabelledRows, label_of
from mse.files.tables import TableSource
from mse.files.tables.cell_grid import Grid, text_of
from mse.files.tables.separators import read_grid
from procedures.catch_only.priors import BMSY_OVER_K_BOUNDS, DEPLETION_BOUNDS, Bounds, delta_is_normal

# Our name: its row, the row of its CV, and the CV that MSEtool assumes when that is blank.
QUANTITIES: dict[str, tuple[str, str | None, float | None]] = {
    "natural_mortality": ("M", "CV M", 0.2),
    "fmsy_over_m": ("FMSY/M", "CV FMSY/M", 0.2),
    "bmsy_over_k": ("BMSY/B0", "CV BMSY/B0", 0.045),
    "depletion": ("Current stock depletion", "CV current stock depletion", 0.25),
    "depletion_over_time": ("Depletion over time t", "CV Depletion over time t", 0.25),
    "duration": ("Duration t", None, None),
    "maximum_age": ("Maximum age", None, None),
    "asymptotic_length": ("Von Bertalanffy Linf parameter", "CV von B. Linf parameter", 0.1),
    "growth_rate": ("Von Bertalanffy K parameter", "CV von B. K parameter", 0.1),
    "age_at_zero_length": ("Von Bertalanffy t0 parameter", None, None),
    "length_weight_a": ("Length-weight parameter a", None, None),
    "length_weight_b": ("Length-weight parameter b", None, None),
    "length_at_50_maturity": ("Length at 50% maturity", "CV Length at 50% maturity", 0.1),
    "length_at_95_maturity": ("Length at 95% maturity", None, None),
    "length_at_first_capture": ("Length at first capture", None, None),
    "length_at_full_selection": ("Length at full selection", None, None),
    "vulnerability_at_asymptotic_length": ("Vulnerability at asymptotic length", None, None),
    "steepness": ("Steepness", "CV Steepness", None),
    "recruitment_sd": ("sigmaR", None, None),
}
_DERIVED_FROM = {
    "age_at_maturity": {"length_at_50_maturity", "asymptotic_length", "growth_rate", "age_at_zero_length"},
    "delta": {"depletion_over_time"},
    "first_year": {"duration"},
}
_OTHER_ROWS = {"Previous TAC": "previous_tac", "CV Catch": "catch_cv", "Last Historical Year": "last_historical_year"}
SERIES_CV = 0.2  # MSEtool's default for the catch and for an index
_SIGNATURE = {row.casefold() for row, _, _ in QUANTITIES.values()} | {"name", "lhyear", "cv catch"}


@dataclass(frozen=True)
class DlmtoolIndex:
    values: np.ndarray  # (year,) NaN where missing
    cv: np.ndarray | None  # (year,) NaN where missing


@dataclass(frozen=True)
class DlmtoolData:
    """One stock. Whatever the file leaves out is None, or is absent from `values` and `cvs`."""

    file: str | Path
    name: str | None
    units: str | None
    years: np.ndarray  # (year,) consecutive
    catch: np.ndarray  # (year,) NaN where missing; `catch_history` refuses gaps
    catch_cv: np.ndarray | None  # (year,)
    indices: dict[str, DlmtoolIndex]  # abundance_index, spawning_abundance_index, index_1, ...
    last_historical_year: int
    previous_tac: float | None
    values: dict[str, float]  # by the names in QUANTITIES, as the file gives them
    cvs: dict[str, float]  # likewise, with MSEtool's defaults filled in

    # Priors as DB-SRA and DCAC take them: SDs on the log scale, or on a bounded beta's unit scale.
    natural_mortality: float | None
    natural_mortality_sd: float | None
    fmsy_over_m: float | None
    fmsy_over_m_sd: float | None
    bmsy_over_k: float | None
    bmsy_over_k_sd: float | None
    depletion: float | None  # B/B0 now
    depletion_sd: float | None
    delta: float | None  # the fall in relative biomass over the last `duration` years
    delta_sd: float | None
    duration: int | None
    age_at_maturity: float | None  # years, not rounded

    description: list[str] = field(repr=False)  # what was read, assumed and ignored

    def catch_history(self) -> tuple[np.ndarray, np.ndarray]:
        """Years and catches. A missing catch is refused, and never taken as zero."""
        for year in self.years[np.isnan(self.catch)][:1]:
            cure = "Fill it in; write 0 only if nothing was caught"
            raise InputError(f"the catch for {year} is missing", cure, self.file, "row 'Catch'")
        return self.years, self.catch


def _is_template(grid: Grid) -> bool:
    labels = {label_of(row) for row in grid.rows}
    return {"year", "catch"} <= labels and not labels.isdisjoint(_SIGNATURE)


def is_dlmtool_file(path: str | PathLike[str] | TableSource) -> bool:
    """Whether the file's rows carry DLMtool's labels. False for any file that cannot be read as a table."""
    try:
        source = path if isinstance(path, TableSource) else TableSource(file=Path(path))
        return _is_template(read_grid(source, _is_template))
    except InputError as error:
        return "could be on sheet" in error.cause


def _matters(reads: Collection[str] | None, label: str) -> bool:
    if reads is None or label in ("Name", "Units", "Year", "Catch"):
        return True
    if INDEX_LABEL.fullmatch(label.casefold().removeprefix("cv ")):
        return "indices" in reads and (not label.startswith("CV") or "index_cv" in reads)
    for wanted in reads:
        base = wanted.removesuffix("_sd")
        for name in QUANTITIES.keys() & _DERIVED_FROM.get(base, {base}):
            if label in QUANTITIES[name][: 1 if wanted == base else 2]:
                return True
    return _OTHER_ROWS.get(label) in reads


def read_dlmtool(source: TableSource, reads: Collection[str] | None = None) -> DlmtoolData:
    """Read a data file. `source.scale` multiplies the catches and the previous TAC.

    `reads` names the fields and quantities that the caller uses, if not all. Only their rows may not be repeated.
    """
    grid = read_grid(source, _is_template)
    if not _is_template(grid):
        raise grid.error("this is not a DLMtool data file", "It needs rows labelled Name, Year and Catch")
    if source.columns or source.where:
        raise grid.error("a DLMtool data file has no columns to choose", "Remove `columns` and `where`")
    rows = LabelledRows(grid, source, partial(_matters, reads))
    years = rows.years()
    catch = rows.series("Catch", years)
    catch = np.full(len(years), np.nan) if catch is None else catch * source.scale
    indices = {}
    for label in filter(INDEX_LABEL.fullmatch, rows.by_label):
        series = rows.series(label.capitalize(), years)
        if series is not None and not np.isnan(series).all():
            cv = rows.series_cv(label.capitalize(), years, series)
            indices[label.replace(" ", "_")] = DlmtoolIndex(series, cv)
    values, cvs, notes = _quantities(rows)
    previous_tac = rows.single("Previous TAC", "MPrec")
    delta, delta_sd = _delta(values, cvs, notes)
    data = DlmtoolData(
        file=source.file,
        name=rows.text("Name"),
        units=rows.text("Units") if source.scale == 1 else None,
        years=years,
        catch=catch,
        catch_cv=rows.series_cv("Catch", years, catch),
        indices=indices,
        last_historical_year=_last_historical_year(rows, years),
        previous_tac=None if previous_tac is None else previous_tac * source.scale,
        values=values,
        cvs=cvs,
        natural_mortality=values.get("natural_mortality"),
        natural_mortality_sd=_log_sd("natural_mortality", cvs),
        fmsy_over_m=values.get("fmsy_over_m"),
        fmsy_over_m_sd=_log_sd("fmsy_over_m", cvs),
        bmsy_over_k=values.get("bmsy_over_k"),
        bmsy_over_k_sd=_beta_sd("bmsy_over_k", values, cvs, BMSY_OVER_K_BOUNDS),
        depletion=values.get("depletion"),
        depletion_sd=_beta_sd("depletion", values, cvs, DEPLETION_BOUNDS),
        delta=delta,
        delta_sd=delta_sd,
        duration=rows.whole("Duration t"),
        age_at_maturity=_age_at_maturity(values, notes),
        description=[],
    )
    return replace(data, description=_describe(data, rows, notes))


def _quantities(rows: LabelledRows) -> tuple[dict[str, float], dict[str, float], list[str]]:
    values, cvs, assumed = {}, {}, []
    for name, (label, cv_label, default_cv) in QUANTITIES.items():
        value = rows.single(label, signed=name == "age_at_zero_length")
        if value is None:
            continue
        values[name] = value
        cv = rows.single(cv_label) if cv_label else None
        if cv is None and default_cv is not None:
            cv = default_cv
            assumed.append(f"{cv_label} = {cv}")
        if cv is not None:
            cvs[name] = cv
    return values, cvs, [f"Assumed, as in MSEtool: {'; '.join(assumed)}"] if assumed else []


def lognormal_sd(cv: float) -> float:
    """The SD on the log scale of a lognormal with this CV."""
    return math.sqrt(math.log1p(cv * cv))


def _log_sd(name: str, cvs: dict[str, float]) -> float | None:
    return lognormal_sd(cvs[name]) if name in cvs else None


def _beta_sd(name: str, values: dict[str, float], cvs: dict[str, float], bounds: Bounds) -> float | None:
    return cvs[name] * values[name] / (bounds[1] - bounds[0]) if name in values else None


def _delta(values: dict[str, float], cvs: dict[str, float], notes: list[str]) -> tuple[float | None, float | None]:
    """DLMtool takes delta as 1 minus the ratio of end to start biomass, and never below 0."""
    name = "depletion_over_time"
    if name not in values:
        return None, None
    delta = max(1 - values[name], 0.0)
    if values[name] > 1:
        notes.append(f"The stock grew by a factor of {values[name]:g}, so delta is 0, as in DLMtool")
    if delta_is_normal(delta):
        return delta, cvs[name] * values[name]
    return delta, _beta_sd(name, values, cvs, DEPLETION_BOUNDS)


def age_at_length(length: float, values: dict[str, float]) -> float:
    """The inverse of von Bertalanffy growth: t0 - ln(1 - L/Linf)/K."""
    return values["age_at_zero_length"] - math.log1p(-length / values["asymptotic_length"]) / values["growth_rate"]


def _age_at_maturity(values: dict[str, float], notes: list[str]) -> float | None:
    if not _DERIVED_FROM["age_at_maturity"] <= values.keys():
        return None
    if values["length_at_50_maturity"] >= values["asymptotic_length"] or values["growth_rate"] == 0:
        notes.append("Fish never grow to the length at 50% maturity, so there is no age at maturity")
        return None
    return age_at_length(values["length_at_50_maturity"], values)


def _last_historical_year(rows: LabelledRows, years: np.ndarray) -> int:
    given = rows.whole("Last Historical Year", "LHYear")
    if given is None:
        return int(years[-1])
    if years[0] <= given <= years[-1]:
        return given
    if 1 <= given <= len(years):  # a count of years
        return int(years[given - 1])
    raise rows.grid.error(
        f"the last historical year is {given}, but the years run from {years[0]} to {years[-1]}",
        "Correct the row 'LHYear' or 'Last Historical Year'",
    )


def _describe(data: DlmtoolData, rows: LabelledRows, notes: list[str]) -> list[str]:
    total = sum(data.catch[~np.isnan(data.catch)].tolist())
    lines = [
        f"DLMtool data for {data.name or 'an unnamed stock'}",
        f"Years: {data.years[0]} to {data.years[-1]}",
        f"Catch: total {total:,.10g}; units: {data.units or 'not stated'}",
        *(f"Index {name}: {np.isfinite(index.values).sum()} years" for name, index in data.indices.items()),
        "Values: " + ("; ".join(f"{QUANTITIES[name][0]} = {v:g}" for name, v in data.values.items()) or "none"),
        *notes,
    ]
    repeated = [text_of(same[0].at(rows.margin)) for same in rows.by_label.values() if len(same) > 1]
    for heading, labels in (("Repeated rows", repeated), ("Rows not used", rows.unused())):
        if labels:
            lines.append(f"{heading}: {', '.join(labels[:60])}")
    return lines
