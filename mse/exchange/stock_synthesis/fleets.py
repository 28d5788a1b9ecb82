"""The assessment's fleets: what each catches, keeps and kills."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.exchange.description import Catch, Fleet
from mse.exchange.stock_synthesis.lengths import Lengths
from mse.exchange.stock_synthesis.schedules import by_year, filled, held, ratio, schedule
from mse.exchange.stock_synthesis.sections import Block
from mse.exchange.stock_synthesis.stock import AGREES, Stock, mean_survival
from mse.files.tables.headers import is_summary, is_total

_WORST_REBUILT = 0.2  # a share of the catch. Curves by length that miss it by more are not those that were used


class Gear(NamedTuple):
    """Two schedules."""

    selectivity: np.ndarray
    weight: np.ndarray


def names_in(block: Block) -> dict[str, str]:
    """For each fleet's number, a name that is safe as a key and a file name on every system."""
    names: dict[str, str] = {}
    for fleet, given in dict(zip(block.words("fleet"), block.words("name"), strict=True)).items():
        if not (fleet.isascii() and fleet.isdigit() and len(fleet) < 4):
            raise block.error(f"'{fleet[:20]}' is not a fleet's number")
        name = re.sub(r"[^\w-]+", "_", given)[:50].strip("_-")
        if not name[:1].isalpha() or name.casefold() in {"na", "all", "maturity", *map(str.casefold, names.values())}:
            name = f"fleet_{fleet}_{name}".rstrip("_")
        names[fleet] = f"fleet_{fleet}" if is_total(name) or is_summary(name) else name
    return names


def printed_gear(stock: Stock, fleet: str, name: str) -> Gear:
    """Of all the fish that are caught. At an age that is never selected, the report's mean weight is 0/0."""
    report, shape = stock.report, stock.shape
    selectivity = schedule(report.at_age("Asel2", fleet), shape, f"selectivity (Asel2) for {name}")
    rows = report.at_age("bodywt", fleet)
    weight = filled(by_year(rows, shape), rows, f"weight in the catch (bodywt) for {name}")
    return Gear(selectivity, np.where(weight > 0, weight, stock.weight))


def area_of(stock: Stock, fleet: str) -> int:
    if (area := stock.report.area_of(fleet)) >= stock.shape.areas:
        raise stock.series.error(f"fleet {fleet} is in area {area + 1}, which the stock does not have")
    return area


def read_fleets(stock: Stock, lengths: Lengths | None) -> dict[str, Fleet]:
    """By their numbers. Under Pope's approximation F is still the printed harvest rate."""
    shape = stock.shape
    catches = stock.report.block("CATCH", "fleet", "yr", "dead_bio").numbered().in_years(shape.years)
    names, fleets, idle = names_in(catches), {}, []
    for number, rows in catches.split("fleet").items():
        name = names[number]
        if rows.numbers("yr").tolist() != [year for year in shape.years for _ in shape.seasons]:
            raise rows.error(f"fleet {name} does not have one row for each year and season")
        f, *totals = (rows.numbers(c).reshape(len(shape.years), -1) for c in ("f", "dead_bio", "ret_bio", "sel_bio"))
        if (np.array([f, *totals]) < 0).any():
            raise rows.error(f"fleet {name} has a negative catch")
        if totals[0].any():
            fleets[number] = _FleetReader(stock, number, name, f * (totals[2] > 0), *totals).read(lengths)
        else:
            idle.append(name)
    if not fleets:
        raise catches.error("no fleet has any catch")
    stock.notes.extend(f"Fleet {name} caught nothing in these years, and is left out." for name in idle)
    return fleets


class _FleetReader(NamedTuple):
    stock: Stock
    number: str
    name: str
    f: np.ndarray  # (year, season), as are the three weights of catch
    dead: np.ndarray
    landed: np.ndarray
    caught: np.ndarray

    @property
    def _exposed(self) -> np.ndarray:
        return self.f[..., None, None] * self.stock.exposed[:, :, area_of(self.stock, self.number)]

    def _catch(self, gear: Gear) -> np.ndarray:
        return (self._exposed * gear.selectivity[:-1] * gear.weight[:-1]).sum((2, 3))

    def read(self, lengths: Lengths | None) -> Fleet:
        area, gear = area_of(self.stock, self.number), printed_gear(self.stock, self.number, self.name)
        if np.allclose(self.landed, self.caught, rtol=AGREES, atol=0):
            scaled = self._scaled(gear, self.dead, 5 * AGREES)
            if (change := np.abs(ratio(scaled.weight, gear.weight, 1.0) - 1).max()) > 0:
                self.stock.notes.append(
                    f"The report's weights at age for {self.name} miss its own catch by up to {change:.2%}. They "
                    "are scaled to agree."
                )
            return Fleet(self.name, self.f, Catch(self.dead, *scaled), area=area)

        kept, killed, thrown = self._by_length(gear, lengths) or self._by_totals(gear)
        dead = self._dead_selectivity(gear, kept.selectivity + killed.selectivity)
        kept = self._scaled(kept._replace(selectivity=np.minimum(kept.selectivity, dead)), self.landed)
        # The model gives dead and live discards one weight, so it is that of the dead where there are any.
        killed = Gear(dead - kept.selectivity, np.where(killed.selectivity > 0, killed.weight, thrown.weight))
        thrown = Gear(np.maximum(gear.selectivity, dead) - kept.selectivity, killed.weight)
        if (self.dead - self.landed > AGREES * self.dead).any():
            killed = self._scaled(killed, self.dead - self.landed)
            thrown = thrown._replace(weight=killed.weight)
        else:
            thrown = self._scaled(thrown, self.caught - self.landed)
        dead_weight = ratio(kept.selectivity * kept.weight + killed.selectivity * thrown.weight, dead, gear.weight)
        return Fleet(
            self.name,
            self.f,
            Catch(self.dead, dead, dead_weight),
            Catch(self.landed, *kept),
            Catch(np.maximum(self.caught - self.landed, 0), *thrown),
            area,
        )

    def _by_length(self, gear: Gear, lengths: Lengths | None) -> tuple[Gear, Gear, Gear] | None:
        """The fish that are kept, that are thrown back and die, and that are thrown back."""
        curves = [lengths.curve(factor, self.number) for factor in ("Lsel", "Keep", "Dead")] if lengths else []
        found = [curve for curve in curves if curve is not None]
        if lengths is None or len(found) < 3:
            return None
        caught, kept, dead = found
        retention, mortality = (self._by_age(factor) for factor in ("Aret", "Amort"))
        parts = []
        for by_length, by_age in (
            (kept, retention),
            (dead - kept, (1 - retention) * mortality),
            (caught - kept, 1 - retention),
        ):
            if (retention == 1).all():
                share, heavier = lengths.relative(np.maximum(by_length, 0), 0.5, caught)
                parts.append(
                    Gear(gear.selectivity * np.minimum(share, 1), gear.weight * np.where(share > 0, heavier, 1))
                )
            else:
                parts.append(Gear(gear.selectivity * by_age, gear.weight))
        wanted = (self.landed, self.dead - self.landed, self.caught - self.landed)
        misses = [np.abs(self._catch(part) - total) for part, total in zip(parts, wanted, strict=True)]
        return (parts[0], parts[1], parts[2]) if (np.array(misses) <= _WORST_REBUILT * self.caught).all() else None

    def _by_age(self, factor: str) -> np.ndarray:
        values = by_year(self.stock.report.at_age(factor, self.number), self.stock.shape, ["sex"])
        printed = np.asarray((values >= 0).all((1, 2, 3)))
        printed[-1] &= values[-1].any()
        return held(values, printed).clip(0, 1) if printed.any() else np.ones(())

    def _by_totals(self, gear: Gear) -> tuple[Gear, Gear, Gear]:
        self.stock.notes.append(
            f"The report does not show which sizes {self.name} throws back. Here it keeps the same share at every "
            "age, which in the projection is that of its last catch."
        )

        def part(total: np.ndarray) -> Gear:
            share = ratio(total, self.caught, ratio(total.sum(1), self.caught.sum(1))[:, None]).clip(0, 1)
            share = held(np.concatenate([share, share[-1:]]), np.append(self.caught.any(1), False))
            return Gear(gear.selectivity * share[..., None, None], gear.weight)

        return part(self.landed), part(self.dead - self.landed), part(self.caught - self.landed)

    def _dead_selectivity(self, gear: Gear, rebuilt: np.ndarray) -> np.ndarray:
        """Only the dead count in total mortality, so where the catch at age differs from `rebuilt`, it stands."""
        if np.allclose(self.dead, self.caught, rtol=AGREES, atol=0):
            return gear.selectivity
        rows = self.stock.report.at_age("Fdead", self.number)
        if self.number in self.stock.deaths:
            observed = ratio(self.stock.deaths[self.number], self._exposed, rebuilt[:-1])
        elif rows.rows:
            f = np.broadcast_to(self.f[..., None, None], rebuilt[:-1].shape)
            observed = np.nan_to_num(ratio(by_year(rows, self.stock.shape)[:-1], f, rebuilt[:-1]))
        else:
            return rebuilt
        differs = np.abs(observed - rebuilt[:-1]) > AGREES * rebuilt[:-1].max((2, 3), keepdims=True)
        return np.concatenate([np.where(differs.any((2, 3), keepdims=True), observed, rebuilt[:-1]), rebuilt[-1:]])

    def _scaled(self, gear: Gear, total: np.ndarray, tolerance: float = AGREES) -> Gear:
        """With the weights that give the printed `total`, in each season that misses it by a share of the dead."""
        catch = self._catch(gear)
        factor = np.where((np.abs(catch - total) > tolerance * self.dead) & (total > 0), ratio(total, catch, 1.0), 1)
        return gear._replace(weight=gear.weight * np.concatenate([factor, np.ones_like(factor[:1])])[..., None, None])


def without_pope(stock: Stock, fleets: list[Fleet], future_rates: np.ndarray) -> list[Fleet]:
    """The F, selectivity and weights with which Baranov's equation gives the same survivors and catch.

    Pope's approximation removes a share U(a) at mid-season, which leaves as many as F(a) d = -ln(1 - U(a)).
    So selectivity is steeper at a higher harvest rate. `future_rates` are the benchmark's, (fleet, season).
    """
    durations, removed = stock.shape.durations, dict[Any, np.ndarray]()
    for fleet, future in zip(fleets, future_rates, strict=True):
        rate = np.concatenate([fleet.f, future[None]])[..., None, None] * fleet.dead.selectivity
        removed[fleet.area] = np.minimum(removed.get(fleet.area, 0) + rate, 0.999)
    converted = []
    for fleet in fleets:
        f, m = -np.log1p(-removed[fleet.area]), stock.natural_mortality * durations
        steeper = ratio(f, removed[fleet.area], 1.0)
        heavier = np.exp(-m / 2) / (steeper * mean_survival(m + f))
        parts = {
            name: Catch(part.biomass, part.selectivity * steeper, part.weight * heavier)
            for name in ("dead", "landed", "discarded")
            if (part := getattr(fleet, name))
        }
        relative_f = None if fleet.relative_f is None else fleet.relative_f / durations[:, 0, 0]
        converted.append(replace(fleet, f=fleet.f / durations[:, 0, 0], relative_f=relative_f, **parts))  # type: ignore[arg-type]
    return converted
