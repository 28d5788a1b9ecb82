"""The assessment's indices of abundance.

The report does not say all of how an index was computed: whether it is a season's mean, for one, or which weights it
took. So each way that Stock Synthesis has is tried on the report's numbers, and set beside its fitted values.
"""

import math
import re
from collections.abc import Iterator
from statistics import mode
from typing import NamedTuple

import numpy as np

from mse.exchange.description import Fleet, Index
from mse.exchange.stock_synthesis.fleets import Gear, area_of, names_in, printed_gear
from mse.exchange.stock_synthesis.lengths import Lengths
from mse.exchange.stock_synthesis.schedules import ratio, schedule
from mse.exchange.stock_synthesis.sections import Block
from mse.exchange.stock_synthesis.settlement import Settlement
from mse.exchange.stock_synthesis.stock import Stock, last_year_biology

_NUMBERS, _BIOMASS, _SPAWNERS, _RECRUITS = 0, 1, 30, 33
_MEASURES = {_NUMBERS: "numbers", _BIOMASS: "biomass", _SPAWNERS: "spawning_biomass", _RECRUITS: "numbers"}
_OTHER_MEASURES = {
    2: "fishing effort",
    31: "recruitment deviations",
    32: "spawning biomass times the recruitment deviation",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}
_EXACT, _CLOSE = 5e-4, 0.03  # errors in log abundance


class _Way(NamedTuple):
    """One way to compute an index."""

    selectivity: np.ndarray | None  # schedules
    weight: np.ndarray | None
    season: int
    timing: float | None  # a fraction of the season; None for its mean
    area: int | None


class IndexReader(NamedTuple):
    stock: Stock
    settlement: Settlement
    fleets: dict[str, Fleet]
    lengths: Lengths | None

    def read(self) -> list[Index]:
        report, notes = self.stock.report, self.stock.notes
        block = report.optional("INDEX_2", "fleet", "yr", "obs", "exp")
        if block is None or not (block := block.numbered().in_years(self.stock.shape.years)).rows:
            notes.append("The report has no indices of abundance.")
            return []
        summary, names = report.block("INDEX_1", "fleet", "num=0/bio=1", "err_type"), names_in(block)
        indices = []
        for fleet, rows in block.split("fleet").items():
            name, about = names[fleet], summary.where("fleet", fleet)
            if not about.rows:
                raise about.error(f"there is no row for {name}")
            if "use" in rows.columns:
                rows = rows.keep([len(words) > rows.columns.index("use") for _, words in rows.rows])
                rows = rows.keep(rows.numbers("use", gaps=True) > 0)
            units = self._special_units(fleet, rows) or int(about.numbers("num=0/bio=1")[0])
            if reason := _reason_to_leave_out(rows, units):
                notes.append(f"Index {name} is left out: {reason}.")
                continue
            by_season = rows.split("seas")
            if len(by_season) > 1:
                notes.append(f"Index {name} is taken in {len(by_season)} seasons. Here each is an index of its own.")
            power, is_normal = self._power(fleet, rows), about.numbers("err_type")[0] == -1
            for season, own in sorted(by_season.items()):
                label = name if len(by_season) == 1 else f"{name}_season_{season}"
                if season not in map(str, range(1, len(self.stock.shape.seasons) + 1)):
                    raise own.error(f"there is no season {season[:20]}")
                indices += self._index(fleet, label, own, units, power, is_normal)
        return indices

    def _index(self, fleet: str, name: str, rows: Block, units: int, power: float, is_normal: bool) -> list[Index]:
        shape, notes = self.stock.shape, self.stock.notes
        season = int(rows.words("seas")[0]) - 1
        elapsed = rows.numbers("time") - rows.numbers("yr")
        if "month" in rows.columns and len(shape.seasons) > 1:  # which has more digits
            elapsed = (rows.numbers("month") - 1) / 12
        if len(shape.seasons) > 1:
            elapsed = (elapsed - sum(shape.seasons[:season])) / shape.seasons[season]
        timing = np.round(elapsed, 3).clip(0, 1)
        usual = mode(timing.tolist())
        order = np.argsort(np.abs(timing - usual), kind="stable")
        years, first = np.unique(rows.numbers("yr")[order].astype(int), return_index=True)
        if len(years) < len(order):
            notes.append(f"Index {name} has several values in some years; the one nearest its usual time is kept.")
        observed, fitted, catchability, error = (rows.numbers(c)[order[first]] for c in ("obs", "exp", "calc_q", "se"))

        abundance, positions = np.log(fitted / catchability) / power, years - shape.years.start
        timings = np.full(len(shape.years), usual)
        timings[positions] = timing[order[first]]
        best, least, level = None, math.inf, 0.0
        for way in self._ways(fleet, name, units, season, timings, usual):
            misses = abundance - np.log(np.maximum(self._abundance(way)[positions], 1e-300))
            scale = math.log(shape.seasons[season]) if way.timing is None and units != _SPAWNERS else 0
            miss = np.abs(misses - misses.mean()).max() + 0.05 * abs(misses.mean() - scale) * (units != _RECRUITS)
            if miss < least - _EXACT:
                best, least, level = way, miss, misses.mean()
            if least < _EXACT:
                break
        if best is None or (units == _RECRUITS and least > _CLOSE):
            notes.append(f"Index {name} is left out: it follows recruits that have not yet joined the stock.")
            return []
        if is_normal:
            notes.append(f"Index {name} has normal errors in the assessment, and lognormal ones of that CV here.")
            error = np.sqrt(np.log1p((error / fitted) ** 2))
        index = Index(
            name=name,
            measures=_MEASURES[units],
            timing=best.timing,
            selectivity=best.selectivity,
            weight=best.weight,
            hyperstability=power,
            years=years,
            observed=observed,
            fitted=fitted,
            catchability=catchability * math.exp(np.clip(power * level, -300, 300)),
            standard_error=error,
            area=best.area if shape.areas > 1 else None,
            season=best.season,
            averaged=best.timing is None and units != _SPAWNERS,
        )
        if abs(index.log_bias) > 0.2:
            notes.append(
                f"Index {name} averages {math.exp(index.log_bias):.3g} times the assessment's fit to it. Its "
                "catchability here fits the observations, so that simulated values join them."
            )
        return [index]

    def _abundance(self, way: _Way) -> np.ndarray:
        """(year,)"""
        areas = slice(None) if way.area is None else slice(way.area, way.area + 1)
        if way.selectivity is None:
            return self.stock.by_area("spawnbio")[..., areas].sum((1, 2))
        seen = way.selectivity * (1 if way.weight is None else way.weight)
        return (self.stock.alive(way.timing)[:, way.season, areas].sum(1) * seen[:-1, way.season]).sum((1, 2))

    def _ways(
        self, fleet: str, name: str, units: int, season: int, timings: np.ndarray, usual: float
    ) -> Iterator[_Way]:
        """The likeliest first."""
        stock, area = self.stock, area_of(self.stock, fleet)
        if units == _SPAWNERS:
            yield from (_Way(None, None, stock.spawning.season, None, where) for where in (area, None))
            return
        if units == _RECRUITS:
            yield from self._of_recruits()
            return
        # A year in which the survey was early or late sees more or fewer of each age.
        later = np.exp(-stock.z[:, :, area] * stock.shape.durations * (timings - usual)[:, None, None, None])
        later = np.concatenate([later, np.ones_like(later[:1])])
        for selectivity, weights in self._gears(fleet, name, np.append(timings, usual)):
            weight = weights if units == _BIOMASS else None
            yield _Way(selectivity * later, weight, season, usual, area)
            if stock.report.uses_pope:  # at mid-season, before the catch is taken
                before = np.exp(-stock.natural_mortality * stock.shape.durations / 2)
                yield _Way(selectivity * before, weight, season, 0.0, area)
            yield from (_Way(selectivity, weight, season, timing, area) for timing in (None, 0.5, 0.0))

    def _of_recruits(self) -> Iterator[_Way]:
        """The fish of one settlement, raised by their share to the whole brood."""
        stock, settlement = self.stock, self.settlement
        events = [(group.lag or 0, group.settlement_season, group.settlement_age or 0) for group in settlement.groups]
        for lag, season, age in sorted(set(events)):
            counted = np.outer([event == (lag, season, age) for event in events], np.arange(stock.shape.ages) == age)
            seen = (stock.numbers[:, season].sum(1) * counted).sum((1, 2))
            raised = ratio(np.roll(settlement.spawned, lag), seen, 1.0)
            raised[:lag] = raised[min(lag, len(raised) - 1)]
            waits = np.array([group.settlement_time for group in settlement.groups])
            joining = settlement.shares.sum(0) * np.exp(waits * stock.natural_mortality[-1, season, :, age])
            future = ratio(np.ones(()), (joining * counted[:, age]).sum(), 1.0)
            selectivity = np.append(raised, future)[:, None, None, None] * counted * np.ones_like(stock.weight)
            yield _Way(selectivity, None, season, 0.0, None)

    def _gears(self, fleet: str, name: str, timings: np.ndarray) -> Iterator[Gear]:
        stock, lengths = self.stock, self.lengths
        caught = lengths.curve("Lsel", fleet) if lengths else None
        if landed := fleet in self.fleets and self.fleets[fleet].landed:  # an index counts the fish that are kept
            gear = Gear(landed.selectivity, landed.weight)
            caught = lengths.curve("Keep", fleet) if lengths else None
        elif stock.report.at_age("Asel2", fleet).rows:
            gear = printed_gear(stock, fleet, name)
        else:
            yield from self._rebuilt_gears(fleet, name, caught)
            return
        yield gear
        if lengths is None or caught is None:
            return
        # The report's values are for mid-season, but a survey sees the lengths at the start of its own sub-season.
        parts = stock.report.setting("N_sub_seasons") or 2
        for fractions in (np.minimum(np.floor(timings * parts + 0.01), parts - 1) / parts, 0 * timings):
            factors = np.ones((2, *gear.weight.shape))
            for fraction in np.unique(fractions):
                rows = fractions == fraction
                factors[:, rows] = np.array(lengths.relative(caught, fraction, caught))[:, rows]
            yield Gear(gear.selectivity * factors[0], gear.weight * factors[1])

    def _rebuilt_gears(self, fleet: str, name: str, by_length: np.ndarray | None) -> Iterator[Gear]:
        """Release 3.24 prints a survey's selectivity by age and by length, but neither their product nor weights."""
        stock, report = self.stock, self.stock.report
        by_age = schedule(report.at_age("Asel", fleet), stock.shape, f"selectivity for {name}", ["sex"])
        last_weight = last_year_biology(report, stock.shape, f"selwt:_{fleet}")
        if self.lengths is None or by_length is None or last_weight is None:
            raise report.lacks("LEN_SELEX")
        numbers, biomass = self.lengths.at_age(by_length)
        weight = (
            np.nan_to_num(last_weight) * np.ones_like(by_age) if report.has_given_weights else ratio(biomass, numbers)
        )
        yield Gear(by_age * numbers, weight * ratio(stock.weight, stock.weight[-2], 1.0))
        yield Gear(by_age * numbers, weight)
        for other in self.fleets.values():
            yield Gear(by_age * numbers, weight * ratio(other.dead.weight, other.dead.weight[-2], 1.0))

    def _special_units(self, fleet: str, rows: Block) -> int | None:
        """Release 3.24 does not print that an index follows spawners or recruits, but its values show it."""
        stock, spawned = self.stock, self.settlement.spawned
        if not stock.report.version.startswith("3.24") or not rows.rows:
            return None
        positions = rows.numbers("yr").astype(int) - stock.shape.years.start
        in_area = stock.by_area("spawnbio")[:, :, area_of(stock, fleet)].sum(1)
        for units, values in ((_SPAWNERS, stock.spawning_biomass), (_SPAWNERS, in_area), (_RECRUITS, spawned)):
            if np.allclose(rows.numbers("vuln_bio", gaps=True), values[positions], rtol=3e-5, atol=0):
                return units
        return None

    def _power(self, fleet: str, rows: Block) -> float:
        """In some releases the printed abundance already has the power in it."""
        label = re.compile(rf"q_power_(.*\({fleet}\)|{fleet}_.*)")
        stated = next((1 + value for key, value in self.stock.report.parameters.items() if label.fullmatch(key)), 0)
        return stated if stated > 0 else _printed_power(rows) or 1.0


def _printed_power(rows: Block) -> float | None:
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
    return None if _printed_power(rows) else "it is not proportional to a power of abundance"
