"""The .rdat of BAM, the Beaufort Assessment Model. Each stock has its own program, so names are matched by pattern."""

import re
from dataclasses import dataclass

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
    source, by_age, notes = Source(place.file, "BAM", object_name=place.label), place["a.series"], []
    years = place["t.series"]["year"].whole_numbers()[: len(place["Z.age"].array())]
    run = _Run(place, span(years, "years", source), span(by_age["age"].whole_numbers(), "ages", source))
    numbers, z, f = (run.at_age(place[name]) for name in ("N.age", "Z.age", "F.age"))
    output = by_age.get("reprod", "reprod.endyr")
    if output is None:
        raise by_age.error("it has no spawning output, 'reprod' or 'reprod.endyr'")
    time, spawners = place["parms"]["spawn.time"].number(), run.series("SSB")
    weight = run.at_age(by_age["wgt.mt"]) * THOUSAND_POUNDS_IN_A_TONNE
    m = run.at_age(by_age["M"])
    m = m if np.allclose(m + f, z, rtol=1e-5) else z - f
    gears = _gears(run, f, numbers * -np.expm1(-z) / z, weight, notes)
    info = place["info"]
    landed, spawning = (info.text(f"units.{name}")[:60] or "not stated" for name in ("landings", "ssb"))
    assumptions = [
        f"Catch and total biomass are in thousands of pounds. The file gives its landings as '{landed}', and its "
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
        spawning_output=_spawning_output(run, run.at_age(output), numbers * np.exp(-time * z), spawners, notes),
        f_before_spawning=np.full_like(z, time),
        m_before_spawning=np.full_like(z, time),
        gears=gears,
        surveys=_surveys(run, numbers * np.exp(-z / 2), weight, gears, assumptions, notes),
        numbers=numbers,
        spawning_biomass=spawners,
        total_biomass=run.series("B") * THOUSAND_POUNDS_IN_A_TONNE if "B" in place["t.series"] else None,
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


def _gears(run: _Run, f: np.ndarray, mean_numbers: np.ndarray, weight: np.ndarray, notes: list[str]) -> list[Gear]:
    """From the fleets' catches at age, which need no match of a fleet to its selectivity."""
    tables, gears = run.place.get("CLD.est.mats"), []
    for name in tables.names if tables else []:
        found = re.fullmatch(r"([LD])n\.(.+)", name)
        if tables and found and found[2] != "total" and f"{found[1]}w.{found[2]}" in tables:
            killed, biomass = (np.nan_to_num(run.at_age(tables[f"{found[1]}{x}.{found[2]}"])) for x in "nw")
            gears.append(
                Gear(
                    name=found[2] + "_discards" * (found[1] == "D"),
                    weight=np.where(killed > 0, biomass / np.where(killed > 0, killed, 1), np.nan),
                    f=killed / np.maximum(mean_numbers, 1e-150),
                    catch=biomass.sum(1),
                    landed_share=np.zeros_like(f) if found[1] == "D" else None,
                )
            )
    if not _add_up(gears, f):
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
    if not _add_up(gears, f):
        gears = [Gear("all_fleets", weight, f)]
        notes.append("The fleets that were matched do not add up to F.age either, so they are taken as one.")
    return gears


def _add_up(gears: list[Gear], f: np.ndarray) -> bool:
    total = sum(gear.f for gear in gears if gear.f is not None)
    return bool(gears) and np.allclose(total, f, rtol=_AGREES, atol=1e-6)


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
        readings = []
        for gear in [name] if run.selectivity(name) is not None else named:
            selectivity = run.selectivity(gear)
            for measures, each in (("numbers", 1.0), ("biomass", weight)) if selectivity is not None else ():
                abundance = (mid_year * selectivity * each).sum(1)[used]
                if used.any() and (abundance > 0).all():
                    logs = np.log(fitted[used] / abundance)
                    readings.append((float(np.abs(logs - logs.mean()).max()), measures, gear))
        if not readings:
            notes.append(f"Index {name} is left out: the file has no selectivity or no fit for it.")
            continue
        error, measures, gear = min(readings)
        assumptions.append(f"Index {name} is taken as {measures} at mid-year, with the selectivity of {gear}.")
        if error > _INDEX_AGREES:
            notes.append(
                f"Index {name} follows BAM's fit only to within {np.expm1(error):.0%}. BAM may let its catchability "
                "change, and here it is constant."
            )
        cv = run.series(f"cv.U.{name}") if f"cv.U.{name}" in columns else np.zeros_like(observed)
        surveys.append(
            Survey(
                name=name + "_index" * any(name == each.name for each in gears),
                years=np.array(run.years),
                observed=observed,
                timing=0.5,
                measures=measures,
                selectivity=run.selectivity(gear),
                fitted=fitted if error <= _INDEX_AGREES else None,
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
