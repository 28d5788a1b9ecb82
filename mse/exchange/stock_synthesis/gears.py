"""The assessment's fleets and indices."""

import math
import re
from statistics import mode

import numpy as np

from mse.exchange.description import Catch, Fleet, Index
from mse.exchange.stock_synthesis.schedules import Shape, by_year, every_year, held, schedule
from mse.exchange.stock_synthesis.sections import Block, Report
from mse.files.tables.headers import is_summary, is_total

_RECRUITS = 33
_MEASURES = {0: "numbers", 1: "biomass", 30: "spawning_biomass", _RECRUITS: "numbers"}
_OTHER_MEASURES = {
    2: "fishing effort",
    31: "recruitment deviations",
    32: "spawning biomass times the recruitment deviation",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}


def _names(block: Block) -> dict[str, str]:
    """For each fleet's number, a name that is safe as a key and a file name on every system."""
    names: dict[str, str] = {}
    for fleet, given in dict(zip(block.words("fleet"), block.words("name"), strict=True)).items():
        if not (fleet.isascii() and fleet.isdigit() and len(fleet) < 4):
            raise block.error(f"'{fleet[:20]}' is not a fleet's number")
        name = re.sub(r"[^\w-]+", "_", given)[:60].strip("_-")
        if not name[:1].isalpha() or name.casefold() in {
            "na",
            "maturity",
            *map(str.casefold, names.values()),
        }:
            name = f"fleet_{fleet}_{name}".rstrip("_")
        names[fleet] = f"fleet_{fleet}" if is_total(name) or is_summary(name) else name
    return names


def _caught_weight(rows: Block, shape: Shape, stock_weight: np.ndarray) -> np.ndarray:
    """At an age that the gear never selects, the report's mean weight is 0/0."""
    block = rows.where("factor", "bodywt")
    weight = held(by_year(block, shape), block, "weight in the catch (bodywt)")
    return np.where(weight > 0, weight, stock_weight)


def read_fleets(
    report: Report,
    shape: Shape,
    selex: Block,
    numbers: np.ndarray,
    natural_mortality: np.ndarray,
    stock_weight: np.ndarray,
    notes: list[str],
) -> list[Fleet]:
    catches = report.block("CATCH", "fleet", "yr", "dead_bio").in_years(shape.years)
    fleets = []
    for fleet, name in _names(catches).items():
        own, rows = catches.where("fleet", fleet), selex.where("fleet", fleet)
        if own.numbers("yr").tolist() != list(shape.years):
            raise own.error(f"fleet {name} does not have one row for each year")
        dead, selected, kept = (own.numbers(column) for column in ("dead_bio", "sel_bio", "ret_bio"))
        if (dead < 0).any():
            raise own.error(f"fleet {name} has a negative catch")
        if not dead.any():
            notes.append(f"Fleet {name} caught nothing in these years, and is left out.")
            continue
        selectivity = schedule(rows.where("factor", "Asel2"), shape, f"selectivity (Asel2) for {name}")
        weight = _caught_weight(rows, shape, stock_weight)
        f = own.numbers("f")
        if not np.allclose(dead, kept, rtol=1e-4):
            notes.append(
                f"Fleet {name} has discards. Its catch here is landings plus dead discards "
                f"({1 - kept.sum() / dead.sum():.1%} of it), and so is its share of a TAC."
            )
        if not np.allclose(dead, selected, rtol=1e-4):
            deaths, total_deaths = _deaths(report, shape, fleet)
            exposed = _mean_numbers(numbers, natural_mortality[:-1], total_deaths)
            selectivity, weight = _of_dead_fish(own, deaths, exposed, weight)
            notes.append(
                f"Some of the discards of {name} survive. Its selectivity is that of the fish that die, and "
                "their weights at age are scaled to give each year's dead catch. The last year fished holds "
                "in the projection."
            )
        fleets.append(Fleet(name, f[:, None], Catch(dead[:, None], selectivity[:, None], weight[:, None])))
    if not fleets:
        raise catches.error("no fleet has any catch")
    return fleets


def _deaths(report: Report, shape: Shape, fleet: str) -> tuple[np.ndarray, np.ndarray]:
    """Numbers killed by one fleet and by all, each (year, sex, age)."""
    block = report.block("CATCH_AT_AGE", "fleet", "sex", "yr", "0")
    block = block.where("type", "dead") if "type" in block.columns else block
    deaths = {each: every_year(block.where("fleet", each), shape) for each in {fleet, *block.words("fleet")}}
    return deaths[fleet], np.sum([deaths[each] for each in sorted(deaths)], axis=0)


def _mean_numbers(numbers: np.ndarray, natural_mortality: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """Numbers averaged over the year, N (1 - exp(-Z)) / Z, at the Z for which fishing kills `deaths`."""
    mean = numbers
    for _ in range(200):
        z = np.clip(natural_mortality + deaths / np.maximum(mean, 1e-150), 1e-9, 50)
        mean = numbers * -np.expm1(-z) / z
    return np.maximum(mean, 1e-150)


def _of_dead_fish(
    catches: Block, deaths: np.ndarray, mean_numbers: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Selectivity and weight, (year + 1, sex, age), that kill the assessment's numbers and biomass."""
    f = catches.numbers("f")[:, None, None]
    selectivity = deaths / mean_numbers / np.where(f > 0, f, np.inf)
    biomass = (deaths * weight[:-1]).sum(axis=(1, 2))
    scale = catches.numbers("dead_bio") / np.where(biomass > 0, biomass, np.inf)
    unprinted = np.zeros_like(weight[:1])
    return (
        held(np.concatenate([selectivity, unprinted]), catches, "catch at age"),
        held(np.concatenate([weight[:-1] * scale[:, None, None], unprinted]), catches, "catch at age"),
    )


def read_indices(report: Report, shape: Shape, selex: Block, stock_weight: np.ndarray, notes: list[str]) -> list[Index]:
    if not report.has("INDEX_2") or not any(line.strip() for _, line in report.body("INDEX_2", 1)):
        notes.append("The report has no indices of abundance.")
        return []
    block = report.block("INDEX_2", "fleet", "yr", "obs", "exp")
    block = block.keep([words[0].isdigit() for _, words in block.rows]).in_years(shape.years)
    summary = report.block("INDEX_1", "fleet", "num=0/bio=1", "err_type")
    indices = []
    for fleet, name in _names(block).items():
        rows, about = block.where("fleet", fleet), summary.where("fleet", fleet)
        rows = (
            rows.keep([len(words) > rows.columns.index("use") for _, words in rows.rows])
            if "use" in rows.columns
            else rows
        )
        rows = rows.keep(rows.numbers("use", gaps=True) > 0)
        if not about.rows:
            raise about.error(f"there is no row for {name}")
        units = _special_units(report, rows) or int(about.numbers("num=0/bio=1")[0])
        reason = _reason_to_leave_out(rows, units)
        if reason:
            notes.append(f"Index {name} is left out: {reason}.")
        else:
            normal = about.numbers("err_type")[0] == -1
            gear = _index_gear(report, shape, selex.where("fleet", fleet), units, stock_weight, name, notes)
            indices.append(_index(rows, name, units, normal, gear, notes))
            if abs(bias := indices[-1].log_bias) > 0.2:
                notes.append(
                    f"Index {name} averages {math.exp(bias):.2f} times the assessment's fit to it. Its "
                    "catchability here fits the observations, so that simulated values join them."
                )
    return indices


def _special_units(report: Report, rows: Block) -> int | None:
    """Release 3.24 does not print that an index follows spawners or recruits, but its values show it."""
    if not report.version.startswith("3.24") or not rows.rows:
        return None
    series = report.block("TIME_SERIES", "yr", "era").where("era", "TIME")
    for units, column in ((30, "spawnbio"), (_RECRUITS, "recruit_0")):
        if column in series.columns:
            by_year = np.interp(rows.numbers("yr"), series.numbers("yr"), series.numbers(column))
            if np.allclose(rows.numbers("vuln_bio", gaps=True), by_year, rtol=1e-5, atol=0):
                return units
    return None


def _power(rows: Block) -> float | None:
    """The b for which every fitted value is q x abundance^b, if there is one."""
    abundance, scaled = np.log(rows.numbers("vuln_bio")), np.log(rows.numbers("exp") / rows.numbers("calc_q"))
    for power in (1.0, float(abundance @ scaled / max(abundance @ abundance, 1e-30))):
        if power > 0 and np.allclose(scaled, power * abundance, rtol=0, atol=1e-3):
            return power
    return None


def _reason_to_leave_out(rows: Block, units: int) -> str | None:
    if units not in _MEASURES:
        return f"it measures {_OTHER_MEASURES.get(units, 'something else')} (survey units {units})"
    if not rows.rows:
        return "the assessment did not use it"
    if not all((rows.numbers(column, gaps=True) > 0).all() for column in ("obs", "exp", "vuln_bio", "calc_q")):
        return "it has values that are not positive"
    return None if _power(rows) else "it is not proportional to a power of abundance"


def _index(
    rows: Block,
    name: str,
    units: int,
    normal: bool,
    gear: tuple[np.ndarray | None, np.ndarray | None],
    notes: list[str],
) -> Index:
    timing = np.round(rows.numbers("time") - rows.numbers("yr"), 3)
    usual = mode(timing.tolist())
    if np.ptp(timing) > 0:
        notes.append(f"Index {name} is taken at several times of year; here it is always at {usual:g}.")
    order = np.argsort(np.abs(timing - usual), kind="stable")
    years, first = np.unique(rows.numbers("yr")[order].astype(int), return_index=True)
    if len(years) < len(order):
        notes.append(f"Index {name} has several values in some years; the one nearest that time is kept.")
    observed, fitted, catchability, error = (rows.numbers(c)[order[first]] for c in ("obs", "exp", "calc_q", "se"))
    if normal:
        notes.append(f"Index {name} has normal errors in the assessment, and lognormal ones of that CV here.")
        error = np.sqrt(np.log1p((error / fitted) ** 2))
    return Index(
        name=name,
        measures=_MEASURES[units],
        timing={30: None, _RECRUITS: 0.0}.get(units, min(max(usual, 0.0), 1.0)),
        selectivity=None if gear[0] is None else gear[0][:, None],
        weight=gear[1][:, None] if gear[1] is not None and units == 1 else None,
        hyperstability=_power(rows) or 1.0,
        years=years,
        observed=observed,
        fitted=fitted,
        catchability=catchability,
        standard_error=error,
    )


def _index_gear(
    report: Report,
    shape: Shape,
    rows: Block,
    units: int,
    stock_weight: np.ndarray,
    name: str,
    notes: list[str],
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Selectivity and weight."""
    if units == _RECRUITS:
        return np.ones_like(stock_weight) * (np.arange(shape.ages) == 0), None
    if _MEASURES[units] == "spawning_biomass":
        return None, None
    combined = rows.where("factor", "Asel2")
    if combined.rows:
        return schedule(combined, shape, f"selectivity for {name}"), _caught_weight(rows, shape, stock_weight)
    # Release 3.24 prints a survey's selectivity by age and by length, but not the two combined.
    by_age = schedule(rows.where("factor", "Asel"), shape, f"selectivity for {name}")
    by_length = report.block("LEN_SELEX", "factor", "fleet", "yr", "sex").where("factor", "Lsel")
    by_length = by_length.where("fleet", rows.words("fleet")[0]).in_years(shape.years)
    biology = report.block("Biology_at_age_in_endyr", "sex", "len_mid", "sd_mid", "wt_mid")
    curves = by_length.matrix()[-shape.sexes :]
    if len(biology.rows) != shape.sexes * shape.ages or len(curves) != shape.sexes:
        raise biology.error(f"the lengths that {name} selects are missing")
    mean, sd, weight = (biology.numbers(c).reshape(shape.sexes, -1, 1) for c in ("len_mid", "sd_mid", "wt_mid"))
    middles = np.array(by_length.bins)
    edges = np.array([-math.inf, *(middles[1:] + middles[:-1]) / 2, math.inf])
    from scipy.special import ndtr

    selected = (np.diff(ndtr((edges - mean) / np.maximum(sd, 1e-9))) * curves[:, None]).sum(-1)
    notes.append(
        f"The report lacks the combined selectivity of {name}. It is rebuilt from selectivity by age and by "
        "length, with the last year's growth and mid-year weights."
    )
    return by_age * selected, np.ones_like(stock_weight) * weight[..., 0]
