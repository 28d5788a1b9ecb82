"""The assessment's reference points, and the fleets' relative F at which it found them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.exchange.description import Assessment, Benchmarks, Fleet, Recruitment
from mse.exchange.stock_synthesis.schedules import by_year, ratio
from mse.exchange.stock_synthesis.sections import Block, Report, number
from mse.exchange.stock_synthesis.stock import AGREES, Stock, mean_survival
from mse.exchange.unpacking import read_unpacked
from mse.files.text import decode

_RECENT_YEARS, _LIKELIEST = 3, 6
_FLEET_COLUMN = re.compile(r"catch:_(\d+)|.*\((\d+)\)(?:dead)?")
_FLAT = 0.01  # a share of the yield
_SAME_SHARES = 0.005
_SURVIVAL_MENDED = "3.30.25"  # the first release whose equilibrium on option 7 lies on its curve


def read_benchmarks(stock: Stock, recruitment: Recruitment) -> Benchmarks | None:
    report = stock.report
    unfished, msy = report.quantity("ssb_unfished"), report.quantity("dead_catch_msy", "totyield_msy")
    bmsy, spr = report.quantity("ssb_msy"), report.quantity("spr_msy")
    if not (unfished and msy and bmsy and spr):
        return None
    basis = next((line for line in report.lines if line.startswith("MSY_basis:")), "").lower()
    profile, proxy = _profile(report), None
    if bmsy == report.quantity("ssb_spr", "ssb_sprtgt"):
        proxy = f"the F that leaves {spr:.0%} of spawners per recruit"
    elif bmsy == report.quantity("ssb_btgt"):
        proxy = "the F that holds the target biomass"
    elif re.search("set_|retained|profit|mey|_mult|endyr", basis):
        proxy = f"the F of the rule '{basis.removeprefix('msy_basis:').replace('_', ' ').strip()[:80]}'"
    peak, spawners_at_peak = _peak(profile, unfished) if profile else (0.0, 0.0)
    if proxy is None and AGREES < peak / msy - 1 < _FLAT and abs(spawners_at_peak / bmsy - 1) > 2 * _FLAT:
        proxy = "the F where its search stopped, short of that peak"
    benchmarks = Benchmarks(unfished, msy, bmsy, spr, proxy, (peak or None) if proxy else None)
    return _with_known_differences(stock, recruitment, benchmarks, profile)


def _peak(profile: Block, unfished: float) -> tuple[float, float]:
    """The yield and the spawning biomass at the top of the report's yield curve, or 0.

    Some releases draw that curve with another year's M than their benchmarks have. It then starts away from B0.
    """
    yields = np.nan_to_num(profile.numbers("tot_catch" if "tot_catch" in profile.columns else "catch", gaps=True))
    spawners = profile.numbers("ssb", gaps=True)
    if np.nanmax(spawners, initial=0) > (1 + _FLAT) * unfished:
        return 0.0, 0.0
    return float(yields.max()), float(spawners[yields.argmax()])


def _with_known_differences(
    stock: Stock, recruitment: Recruitment, benchmarks: Benchmarks, profile: Block | None
) -> Benchmarks:
    """Where the assessment's equilibrium is not the resting point of its own dynamics, it is no test of ours."""
    report, differences = stock.report, []
    if recruitment.form == "survival" and report.version < _SURVIVAL_MENDED:
        differences.append("this release's equilibrium does not lie on its own survival-based curve")
    if profile:
        f, spr, spawners = (profile.numbers(column, gaps=True) for column in ("fmult", "spr", "ssb"))
        at_zero = np.abs(f) < 1e-9
        if "bycatch" in profile.columns and (spr[at_zero] < 0.995).any():
            differences.append("it holds the F of bycatch fleets fixed, where here it rises and falls with the others'")
        elif at_zero.any() and abs(gap := spawners[at_zero][0] / report.quantities["ssb_unfished"] - 1) > 0.01:
            differences.append(f"its own yield curve starts {gap:+.1%} from its unfished spawning biomass")
    if stock.changes_sex or any(label.startswith("moveparm") for label in report.parameters):
        what = "change sex" if stock.changes_sex else "move"
        differences.append(f"its equilibrium lets fish {what} at the rate of their age before a birthday, not after")
    if abs(missing := _missing_tail(stock)) > 0.005:
        differences.append(f"its equilibrium cuts the plus group short, which loses {missing:.1%} of unfished spawners")
    m = stock.natural_mortality
    if not stock.prints_benchmark_mortality and not np.allclose(m, m[-1], rtol=1e-3):
        differences.append("its benchmarks may be of any years, and it does not print their M, so the last is taken")
    biology = (stock.natural_mortality, stock.spawning.output)
    is_virgin = benchmarks.unfished_biomass == report.quantity("ssb_virgin", "spb_virgin")
    if is_virgin and not all(np.allclose(values[-1], values[0], rtol=1e-3) for values in biology):
        benchmarks = replace(benchmarks, unfished_biomass=None)  # early releases print the first year's in its place
    return replace(benchmarks, differs_because="; and ".join(differences) or None)


def _missing_tail(stock: Stock) -> float:
    """Stock Synthesis follows a cohort to three times the oldest age, and sums the rest as if a step were a year."""
    if len(stock.shape.seasons) > 1 or stock.changes_sex:
        return 0.0
    numbers, output = stock.virgin[0].sum(0), stock.spawning.output[0] * stock.shape.is_female
    survival = np.exp(-stock.natural_mortality[0, 0] * stock.shape.seasons[0])
    at_rest = ratio(numbers[:, -2] * survival[:, -2], 1 - survival[:, -1])
    missing = ((at_rest - numbers[:, -1]) * output[:, -1]).sum()
    return float(ratio(missing, (numbers * output).sum() + missing))


def _profile(report: Report) -> Block | None:
    """The equilibrium at each of many multiples of the relative F."""
    block = report.optional("SPR/YPR_Profile", "fmult", "spr", "ssb")
    if block is None or not {"catch", "tot_catch"} & set(block.columns):
        return None
    needed = max((n for n, column in enumerate(block.columns) if _FLEET_COLUMN.fullmatch(column)), default=10)
    block = block.numbered()
    block = block.keep([len(words) > needed for _, words in block.rows])
    return block if block.rows else None


def relative_f(stock: Stock, fleets: dict[str, Fleet], run: Assessment) -> np.ndarray:
    """(fleet, season), which sums to 1. Of the `run`, only its stock is used."""
    f = np.array([fleet.f for fleet in fleets.values()]).swapaxes(0, 1)
    for stated in (_printed_f(stock, fleets), _forecast_report(stock, fleets)):
        if stated is not None and (stated >= 0).all() and stated.any():
            return stated / stated.sum()
    last = np.flatnonzero(f.any((1, 2)))[-1] + 1
    recent = f[max(last - _RECENT_YEARS, 0) : last].sum(0)
    wanted = _first_catches(stock.report, fleets)
    if wanted is None:
        if recent.size > 1:
            run.assumptions.append(
                f"The fleets' relative F is their mean of the last {_RECENT_YEARS} years with a catch."
            )
        return recent / recent.sum()

    # The yield curve starts in proportion to each fleet's F times the unfished biomass that it selects.
    m, durations = stock.natural_mortality[-1] * stock.shape.durations, stock.shape.durations
    exposed = np.exp(-m / 2) if stock.report.uses_pope else mean_survival(m) * durations
    numbers = _unfished_in_the_benchmark(run) * exposed[:, None]
    selected = np.array(
        [(numbers[:, one.area] * one.dead.selectivity[-1] * one.dead.weight[-1]).sum((1, 2)) for one in fleets.values()]
    )

    def miss(pattern: np.ndarray) -> float:
        catches = (pattern * selected).sum(1)
        return float(np.abs(ratio(catches, catches.sum()) - wanted).max())

    # The likeliest years come first, since among so many some are bound to be near by chance.
    windows = [recent, *_windows(f)]
    exact = [pattern for pattern in windows if miss(pattern) < AGREES]
    for found in (*exact[:1], min(windows[:_LIKELIEST], key=miss), min(windows, key=miss)):
        if miss(found) < _SAME_SHARES:
            return found / found.sum()
    by_season = np.where(recent.any(1, keepdims=True), recent, 1)  # it was typed in, and not taken from any years
    typed = by_season * ratio(wanted.clip(0), (by_season * selected).sum(1))[:, None]
    return typed / typed.sum()


def _unfished_in_the_benchmark(run: Assessment) -> np.ndarray:
    """(season, area, morph, age) for one recruit a year. The report prints them only for the first year's biology."""
    assert run.recruit_shares is not None
    structure, m = run.structure, run.natural_mortality[-1]
    kinds = [group.growth_group for group in structure.groups]
    other_sex = [sum(n for n, kind in enumerate(kinds) if kind == own) - morph for morph, own in enumerate(kinds)]
    joins = np.equal.outer(range(len(m)), [group.settlement_season for group in structure.groups])[..., None]
    raised = joins * structure.is_recruit * np.exp(m * [[group.settlement_time] for group in structure.groups])
    alive, by_season = np.zeros(run.numbers.shape[1:]), np.zeros((len(m), *run.numbers.shape[1:]))
    for _, season in np.ndindex(3 * len(structure.ages), len(m)):  # as far as Stock Synthesis follows a cohort
        by_season[season] = alive + run.recruit_shares[-1][..., None] * raised[season]
        alive = by_season[season] * np.exp(-m[season] * structure.seasons[season])
        if season == len(m) - 1:
            alive = np.dstack([0 * alive[..., 0], alive[..., :-2], alive[..., -2:].sum(-1)])
        if run.sex_change is not None:
            changed = alive * run.sex_change[season]
            alive = alive - changed + changed[:, other_sex]
        if run.movement is not None:
            alive = np.einsum("pma,mpqa->qma", alive, run.movement[-1, season])
    return by_season


def _windows(f: np.ndarray) -> Iterator[np.ndarray]:
    for stop in range(len(f), max(len(f) - 10, 0), -1):
        yield from (pattern for pattern in np.cumsum(f[:stop][::-1], axis=0) if pattern.any())


def _printed_f(stock: Stock, fleets: dict[str, Fleet]) -> np.ndarray | None:
    """Later releases print the benchmark's F at age, beside its selectivity."""
    found = []
    for fleet in fleets:
        if not stock.report.at_age("F", fleet).rows:
            return None
        f, selectivity = (by_year(stock.report.at_age(name, fleet), stock.shape)[-1] for name in ("F", "Asel2"))
        found.append(ratio(f.sum((1, 2)), selectivity.sum((1, 2))))
    return np.array(found)


def _forecast_report(stock: Stock, fleets: dict[str, Fleet]) -> np.ndarray | None:
    file = stock.report.beside("Forecast-report.sso")
    lines = decode(read_unpacked(file), file)[0].splitlines() if file else []
    for start in [n + 1 for n, line in enumerate(lines) if line.startswith("Bmark_relF(")][:1]:
        rows = [line.split() for line in lines[start : start + len(stock.shape.seasons)]]
        if len(rows) == len(stock.shape.seasons) and all(len(row) >= max(map(int, fleets)) for row in rows):
            return np.array([[number(row[int(fleet) - 1]) for row in rows] for fleet in fleets])
    return None


def _first_catches(report: Report, fleets: dict[str, Fleet]) -> np.ndarray | None:
    """The fleets' shares of the equilibrium catch as F nears 0."""
    if (profile := _profile(report)) is None:
        return None
    matches = filter(None, map(_FLEET_COLUMN.fullmatch, reversed(profile.columns)))
    columns = {found[1] or found[2]: found[0] for found in matches}
    if not set(fleets) <= set(columns):
        return None
    catches = np.array([profile.numbers(columns[fleet], gaps=True) for fleet in fleets]).T
    f, spr = (profile.numbers(column, gaps=True) for column in ("fmult", "spr"))
    usable = (catches >= 0).all(1) & (catches.sum(1) > 0) & (spr > 0.9) & (f > 0)
    f, rows = np.unique(f[usable], return_index=True)
    shares = catches[usable][rows] / catches[usable][rows].sum(1, keepdims=True)
    if len(f) < 2:
        return shares[0] if len(f) else None
    return shares[0] - f[0] * (shares[1] - shares[0]) / (f[1] - f[0])


def multiplier_at_msy(report: Report, fleets: dict[str, Fleet]) -> float:
    """The benchmark's F summed over fleets and seasons, or else the recent one."""
    profile, spr = _profile(report), report.quantity("spr_msy")
    if profile and spr:
        points = np.array([profile.numbers(column, gaps=True) for column in ("spr", "fmult")]).T
        if len(points := np.unique(points[(points >= 0).all(1)], axis=0)):
            return float(np.interp(spr, *points.T))
    return float(sum(fleet.f[-_RECENT_YEARS:].sum(1).mean() for fleet in fleets.values()))
