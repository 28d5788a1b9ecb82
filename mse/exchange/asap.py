"""The .rdat of ASAP 3, the Age Structured Assessment Program."""

import re
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.exchange.annual.stock import Gear, StatedCurve, Stock, Survey, span
from mse.exchange.choices import Choices
from mse.exchange.description import Source
from mse.exchange.r_files.objects import Place
from mse.files.text import read_text

UNITS = {1: "biomass", 2: "numbers"}
_FLAT_STEEPNESS = 0.999


def is_asap(place: Place) -> bool:
    return all(name in place for name in ("N.age", "fleet.FAA", "WAA.mats"))


def is_asap_input(text: str) -> bool:
    return bool(re.search(r"^\s*-23456\s*$", text, re.MULTILINE) or re.match(r"\s*# *ASAP", text))


def read_asap(run: Place, choices: Choices) -> Stock:
    source, numbers, notes = (
        Source(run.file, "ASAP", object_name=run.label),
        run["N.age"].array(None, None),
        list[str](),
    )
    first_year, first_age = run["parms"]["styr"].whole_number(), 1 if choices.first_age is None else choices.first_age
    years = span([first_year + n for n in range(len(numbers))], "years", source)
    ages = span([first_age + n for n in range(numbers.shape[1])], "ages", source)
    fleets = len(run["catch.pred"].array(None, len(years)))
    fleet_names, index_names = _names(run, fleets)
    before_spawning = np.full(numbers.shape, run["options"]["frac.yr.spawn"].number())
    f_ages = [run["options"][f"Freport.age{end}"].whole_number() - 1 + first_age for end in ("min", "max")]
    assumptions = ["ASAP numbers its ages from 1 whatever they are. If the first is not 1, give it with --first-age."]
    return Stock(
        source=source,
        years=years,
        ages=ages,
        has_catch=np.ones(len(years), bool),
        natural_mortality=run["M.age"].array(*numbers.shape),
        weight=run["WAA.mats"]["WAA.jan1"].array(*numbers.shape),
        spawning_output=run["fecundity"].array(*numbers.shape),
        f_before_spawning=before_spawning,
        m_before_spawning=before_spawning,
        gears=[_gear(run, fleet, fleet_names[fleet], numbers.shape) for fleet in range(fleets)],
        surveys=_surveys(run, index_names, numbers.shape, notes),
        numbers=numbers,
        spawning_biomass=run["SSB"].vector(len(years)),
        total_biomass=run["tot.jan1.B"].vector(len(years)),
        reported_catch=np.sum([run[f"{part}.obs"].array(fleets, len(years)) for part in ("catch", "discard")], (0, 1)),
        curve=_curve(run["SR.parms"], first_age, notes),
        f_ages=range(f_ages[0], f_ages[1] + 1),
        assumptions=assumptions * (choices.first_age is None),
        notes=notes,
    )


def _names(run: Place, fleets: int) -> tuple[list[str], list[str]]:
    """Of fleets and of the indices in use. Only the input file beside the results has them."""
    flags = run["initial.guesses"]["index.use.flag"].vector()
    names = next((found for file in _inputs(run.file) if len(found := _listed(file)) == fleets + len(flags)), None)
    names = names or [""] * (fleets + len(flags))
    return names[:fleets], [name for name, flag in zip(names[fleets:], flags, strict=True) if flag]


def _inputs(results: Path) -> list[Path]:
    stem = results.name.lower().removesuffix(".gz").removesuffix(".rdat")
    return [file for file in sorted(results.parent.iterdir()) if file.name.lower() == f"{stem}.dat"]


def _listed(file: Path) -> list[str]:
    try:
        return re.findall(r"^#\$(.*)", read_text(file), re.MULTILINE)
    except InputError:
        return []


def _gear(run: Place, fleet: int, name: str, shape: tuple[int, ...]) -> Gear:
    def table(group: str, pattern: str) -> np.ndarray:
        return run[group][pattern.format(f"fleet{fleet + 1}")].array(*shape)

    def total(series: str) -> np.ndarray:
        rows = run[series].array(None, shape[0])
        if fleet >= len(rows):
            raise run[series].error(f"it has no row for fleet {fleet + 1}")
        return rows[fleet]

    landed, discarded = table("fleet.FAA", "FAA.directed.{}"), table("fleet.FAA", "FAA.discarded.{}")
    landed_weight, discard_weight = table("WAA.mats", "WAA.catch.{}"), table("WAA.mats", "WAA.discard.{}")
    f = landed + discarded
    share = np.where(f > 0, landed / np.where(f > 0, f, 1), np.nan)
    return Gear(
        name=name,
        weight=np.where(share < 1, share * landed_weight + (1 - share) * discard_weight, landed_weight),
        f=f,
        catch=total("catch.pred") + total("discard.pred"),
        observed=None if discarded.any() else table("catch.comp.mats", "catch.{}.ob"),
        landed_share=share,
        landed_weight=landed_weight,
        discard_weight=discard_weight,
    )


def _surveys(run: Place, names: list[str], shape: tuple[int, ...], notes: list[str]) -> list[Survey]:
    members = run["index.obs"].members() if "index.obs" in run else []
    count, control, surveys = len(members), run["control.parms"], []
    names = names if len(names) == count else [""] * count
    for n, (observed, key) in enumerate(zip(members, run["index.obs"].names if members else [], strict=False)):
        month, units = (control[name].vector(count)[n] for name in ("index.month", "index.units.aggregate"))
        years = np.array(run["index.year"][key].whole_numbers(), int)
        fitted, cv = (run[name][key].vector(len(years)) for name in ("index.pred", "index.cv"))
        if units not in UNITS:
            raise control["index.units.aggregate"].error("the units are neither biomass (1) nor numbers (2)")
        timing = 0.5 if month == -1 else (month - 1) / 12
        surveys.append(
            Survey(
                name=names[n],
                years=years,
                observed=observed.vector(len(years)),
                timing=float(timing),
                measures=UNITS[int(units)],
                selectivity=np.broadcast_to(run["index.sel"].array(count, shape[1])[n], shape),
                weight=_index_weight(run, n, count, shape, names[n], notes) if units == 1 else None,
                fitted=fitted if timing >= 0 else None,  # ASAP's fit at a time before the year cannot be replayed
                standard_error=np.sqrt(np.log1p(cv**2)),
            )
        )
    return surveys


def _index_weight(
    run: Place, index: int, count: int, shape: tuple[int, ...], name: str, notes: list[str]
) -> np.ndarray | None:
    """The file has no weights by index, but they may be the matrix of a fleet, of spawning or of 1 January."""
    control = run["control.parms"]
    pointer, pointers = control["index.WAA.point"].vector(count)[index], control["WAA.point.bio"].vector()
    for matrix, used in zip(run["WAA.mats"].members(), pointers, strict=False):
        if used == pointer:
            return matrix.array(*shape)
    notes.append(f"The weights of index {name or index + 1} are not in the file; it takes those of 1 January.")
    return None


def _curve(parameters: Place, first_age: int, notes: list[str]) -> StatedCurve | None:
    """ASAP's is R = alpha S / (beta + S), with the spawners of the year before."""
    alpha, beta = parameters["SR.alpha"].number(), parameters["SR.beta"].number()
    if beta <= 0 or parameters["SR.steepness"].number() >= _FLAT_STEEPNESS:
        return None
    if first_age != 1:
        notes.append(f"ASAP fitted its curve with a lag of one year. The projection uses it with a lag of {first_age}.")
    return StatedCurve("beverton_holt", alpha / beta, 1 / beta)
