"""The .rdat of BAM, the Beaufort Assessment Model. Each stock has its own program, so names are matched by pattern."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mse.exchange.annual.stock import Gear, StatedCurve, Stock, Survey, span
from mse.exchange.description import Source
from mse.exchange.r_files.objects import Place

THOUSAND_POUNDS_IN_A_TONNE = 2.20462
_MISSING = -99999
_AGREES = 1e-3
_INDEX_AGREES = 0.05


def is_bam(place: Place) -> bool:
    return all(name in place for name in ("N.age", "t.series", "a.series"))


@dataclass(frozen=True)
class _Run:
    place: Place
    years: range
    ages: range

    def series(self, name: str) -> np.ndarray:
        """(year,). Columns may have one more year."""
        values = self.place["t.series"][name].vector(len(self.place["t.series"]["year"].vector()))[: len(self.years)]
        return np.where(values == _MISSING, np.nan, values)

    def at_age(self, given: Place) -> np.ndarray:
        """(year, age), from a table that may have one more year or from one row for all."""
        values = given.array()
        if values.shape == (len(self.ages),):
            values = np.tile(values, (len(self.years), 1))
        if values.ndim != 2 or values.shape[1] != len(self.ages) or not 0 <= len(values) - len(self.years) <= 1:
            raise given.error(f"this is not a table of {len(self.years)} years and {len(self.ages)} ages")
        return np.where(values == _MISSING, np.nan, values)[: len(self.years)]

    def selectivity(self, name: str) -> np.ndarray | None:
        found = self.place["sel.age"].get(f"sel.m.{name}", f"sel.v.{name}") if "sel.age" in self.place else None
        fits = found and found.array().shape in ((len(self.ages),), (len(self.years), len(self.ages)))
        return self.at_age(found) if found and fits else None


def read_bam(place: Place) -> Stock:
    source, by_age = Source(place.file, "BAM", object_name=place.label), place["a.series"]
    notes: list[str] = []
    years = place["t.series"]["year"].whole_numbers()[: len(place["Z.age"].array())]
    run = _Run(place, span(years, "years", source), span(by_age["age"].whole_numbers(), "ages", source))
    numbers, z, f = (run.at_age(place[name]) for name in ("N.age", "Z.age", "F.age"))
    output = by_age.get("reprod", "reprod.endyr")
    if output is None:
        raise by_age.error("it has no spawning output, 'reprod' or 'reprod.endyr'")
    time, spawners = place["parms"]["spawn.time"].number(), run.series("SSB")
    info, alive = place["info"], numbers * np.exp(-time * z)
    landed, spawning = (info.text(f"units.{name}")[:60] or "not stated" for name in ("landings", "ssb"))
    if "wgt.mt" in by_age or "B.age" not in place:
        scale, units = THOUSAND_POUNDS_IN_A_TONNE, "in thousands of pounds"
        weight = run.at_age(by_age["wgt.mt"]) * scale
    else:
        scale, units = 1.0, f"in the file's units, '{info.text('units.biomass')[:60]}'"
        weight = run.at_age(place["B.age"]) / numbers
    m = run.at_age(place.get("M.age") or by_age["M"])
    gears = _gears(run, (f, z - m), numbers * -np.expm1(-z) / z, weight, notes)
    f = sum(gear.f for gear in gears if gear.f is not None) + np.zeros(1)
    m = m if np.allclose(m + f, z, rtol=_AGREES) else z - f
    by_year = run.at_age(place["SSB.age.pred"]) / alive if "SSB.age.pred" in place else run.at_age(output)
    assumptions = [
        f"Catch and total biomass are {units}. The file gives its landings as '{landed}', and its "
        f"spawning biomass as '{spawning}'.",
        f"The fleets that were matched are {', '.join(gear.name for gear in gears)}. Each of dead discards is a fleet "
        "that lands nothing, so a TAC counts landings and dead discards.",
    ]
    return Stock(
        source=source,
        years=run.years,
        ages=run.ages,
        has_catch=np.ones(len(years), bool),
        natural_mortality=m,
        weight=weight,
        spawning_output=_spawning_output(run, by_year, alive, spawners, notes),
        f_before_spawning=np.full_like(z, time),
        m_before_spawning=np.full_like(z, time),
        gears=gears,
        surveys=_surveys(run, numbers * np.exp(-z / 2), weight, gears, assumptions, notes),
        numbers=numbers,
        spawning_biomass=spawners,
        total_biomass=run.series("B") * scale if "B" in place["t.series"] else None,
        curve=_curve(place["parms"], info.text("rec.model"), notes),
        assumptions=assumptions,
        notes=notes,
    )


def _spawning_output(
    run: _Run, output: np.ndarray, alive: np.ndarray, spawners: np.ndarray, notes: list[str]
) -> np.ndarray:
    """BAM counts the first year's spawners in its own way, and prints one year of a maturity that changes."""
    ratio = spawners / (alive * output).sum(1)
    off = np.abs(ratio - 1) > 1e-5
    if "N.age.spawn" in run.place and off[0]:
        counted = (run.at_age(run.place["N.age.spawn"])[0] * output[0]).sum()
        if abs(counted / spawners[0] - 1) < 1e-4:
            output = output * np.where(np.arange(len(ratio)) == 0, ratio[0], 1)[:, None]
            if abs(ratio[0] - 1) > _AGREES:
                notes.append(
                    f"BAM's spawners in {run.years[0]} differ by {ratio[0] - 1:+.1%} from those that its numbers and "
                    "mortality give. That year's spawning output is scaled to agree with BAM."
                )
    return output


def _gears(
    run: _Run, totals: tuple[np.ndarray, ...], mean_numbers: np.ndarray, weight: np.ndarray, notes: list[str]
) -> list[Gear]:
    """From the fleets' catches at age, which need no match of a fleet to its selectivity.

    They must add up to one of the `totals`: F.age, or Z less M, since some programs leave a fleet out of F.age.
    """
    tables, gears, f = run.place.get("CLD.est.mats"), [], totals[0]
    for name in tables.names if tables else []:
        found = re.fullmatch(r"([LD])n\.(.+)", name)
        if not (tables and found) or found[2] == "total":
            continue
        # A fleet whose weights go by another name takes those of all fleets.
        for weighed in [part for part in (found[2], "total") if f"{found[1]}w.{part}" in tables][:1]:
            killed = np.nan_to_num(run.at_age(tables[name]))
            counted, biomass = (np.nan_to_num(run.at_age(tables[f"{found[1]}{x}.{weighed}"])) for x in "nw")
            biomass = biomass * killed / np.maximum(counted, 1e-150)
            gears.append(
                Gear(
                    name=found[2] + "_discards" * (found[1] == "D"),
                    weight=np.where(killed > 0, biomass / np.where(killed > 0, killed, 1), np.nan),
                    f=killed / np.maximum(mean_numbers, 1e-150),
                    catch=biomass.sum(1),
                    landed_share=np.zeros_like(f) if found[1] == "D" else None,
                )
            )
    summed = sum(gear.f for gear in gears if gear.f is not None) + np.zeros_like(f)
    if not _add_up(gears, totals) and (summed > 0)[f > 0].all() and 0.5 < summed.sum() / f.sum() < 2:
        factor = np.where(summed > 0, f / summed, 1)
        gears = [replace(gear, f=gear.f * factor, weight=gear.weight / factor) for gear in gears]
        notes.append(
            f"The fleets' catches at age miss F.age by up to {np.abs(1 / factor - 1).max():.0%}. Their F is scaled to "
            "add up to it, and their weights so that each keeps its catch."
        )
    if not _add_up(gears, totals):
        gears = [
            Gear(
                name=re.sub(r"\.D$", "_discards", name[2:]),
                weight=weight,
                f=np.nan_to_num(run.series(name))[:, None] * np.nan_to_num(selectivity),
                landed_share=np.zeros_like(f) if name.endswith(".D") else None,
            )
            for name in run.place["t.series"].names
            if name.startswith("F.") and (selectivity := run.selectivity(name[2:])) is not None
        ]
        notes.append("The file has no catches at age that add up to F.age, so the catch takes the stock's weights.")
    if not _add_up(gears, totals):
        gears = [Gear("catch", weight, f)]
        notes.append("The fleets that were matched do not add up to F.age either, so they are taken as one.")
    return gears


def _add_up(gears: list[Gear], totals: tuple[np.ndarray, ...]) -> bool:
    f = sum(gear.f for gear in gears if gear.f is not None)
    return bool(gears) and any(np.allclose(f, total, rtol=_AGREES, atol=1e-6) for total in totals)


def _surveys(
    run: _Run, mid_year: np.ndarray, weight: np.ndarray, gears: list[Gear], assumptions: list[str], notes: list[str]
) -> list[Survey]:
    """The file does not say what an index counts, so each takes the reading that follows BAM's own fit best."""
    columns, surveys = run.place["t.series"], []
    named = [name[6:] for name in run.place["sel.age"].names if name[:6] in ("sel.m.", "sel.v.")] if gears else []
    for name in (found[1] for column in columns.names if (found := re.fullmatch(r"U\.(.+)\.ob", column))):
        observed = run.series(f"U.{name}.ob")
        fitted = run.series(f"U.{name}.pr") if f"U.{name}.pr" in columns else np.full_like(observed, np.nan)
        used = (observed > 0) & (fitted > 0)
        readings, catchability = [], np.ones(len(fitted))
        for column in filter(columns.__contains__, (f"q.{name}", f"q.{name}.rate.mult")):
            catchability *= np.where(run.series(column) > 0, run.series(column), np.nan)
        catchability = catchability if (catchability[used] > 0).all() else np.ones(len(fitted))
        for gear in [name] if run.selectivity(name) is not None else named:
            selectivity = run.selectivity(gear)
            for measures, each in (("numbers", 1.0), ("biomass", weight)) if selectivity is not None else ():
                abundance = (catchability * (mid_year * selectivity * each).sum(1))[used]
                if used.any() and (abundance > 0).all():
                    logs = np.log(fitted[used] / abundance)
                    readings.append((float(np.abs(logs - logs.mean()).max()), measures, gear))
        if not readings:
            notes.append(f"Index {name} is left out: the file has no selectivity or no fit for it.")
            continue
        error, measures, gear = min(readings)
        assumptions.append(f"Index {name} is taken as {measures} at mid-year, with the selectivity of {gear}.")
        change = float(np.ptp(np.log(catchability[used])))
        if change > _AGREES:
            notes.append(
                f"BAM lets the catchability of index {name} change by {np.expm1(change):.0%}. Here it is constant."
            )
        if error > _INDEX_AGREES:
            notes.append(f"Index {name} follows BAM's fit only to within {np.expm1(error):.0%}.")
        cv = run.series(f"cv.U.{name}") if f"cv.U.{name}" in columns else np.zeros_like(observed)
        surveys.append(
            Survey(
                name=name + "_index" * any(name == each.name for each in gears),
                years=np.array(run.years),
                observed=observed,
                timing=0.5,
                measures=measures,
                selectivity=run.selectivity(gear),
                fitted=fitted if error + change <= _INDEX_AGREES else None,
                standard_error=np.sqrt(np.log1p(cv**2)),
            )
        )
    return surveys


def _curve(parameters: Place, model: str, notes: list[str]) -> StatedCurve | None:
    """BAM's curve is the median, and its `BH.biascorr` only scales that to the mean."""
    sigma, rho = (parameters[x].number() if x in parameters else None for x in ("R.sigma.par", "R.autocorr"))
    if all(f"BH.{name}" in parameters for name in ("R0", "steep", "Phi0")) and not model.lower().startswith("mean"):
        r0, h, phi = (parameters[f"BH.{name}"].number() for name in ("R0", "steep", "Phi0"))
        if h >= 1:
            return StatedCurve("constant", r0, sigma=sigma, autocorrelation=rho)
        if min(r0, phi) > 0:
            return StatedCurve("beverton_holt", 4 * h / (phi * (1 - h)), (5 * h - 1) / (phi * r0 * (1 - h)), sigma, rho)
    if model.lower().startswith("mean") and "R0" in parameters:
        return StatedCurve("constant", parameters["R0"].number(), sigma=sigma, autocorrelation=rho)
    notes.append(f"BAM's stock-recruit model '{model[:40]}' is not one that the import has, and is replaced.")
    return None
