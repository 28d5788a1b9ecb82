"""A folder of Lowestoft files, which hold an assessment's data and sometimes its estimates."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.errors import InputError, suggest
from mse.exchange.annual.stock import Gear, Stock, Survey, span
from mse.exchange.choices import Choices
from mse.exchange.description import Source
from mse.files import lowestoft
from mse.files.lowestoft import LowestoftTable

# What a table holds: a pattern for its file's long name, its short name, and its type codes.
_ROLES = {
    "catch in numbers": ("canum", "cn", (2, 25)),
    "weight in the catch": ("weca", "cw", (3, 26)),
    "weight in the stock": ("(?<![a-z])west(?!ern)|west$", "sw", (4,)),
    "natural mortality": ("natmor", "nm", (5,)),
    "maturity": ("matprop|maturity", "mo", (6,)),
    "share of F before spawning": ("fprop|propf", "pf", (7,)),
    "share of M before spawning": ("mprop|propm(?!at)", "pm", (8,)),
    "landed share": ("landfrac", "lf", ()),
    "landings in numbers": ("lanum", "ln", ()),
    "weight of landings": ("weland|wela$", "lw", ()),
    "discards in numbers": ("disnum|dinum", "dn", (22,)),
    "weight of discards": ("wedis|wedi$", "dw", (23,)),
    "total catch": ("caton", "", (24,)),
    "total landings": ("laton|landton", "la", (1,)),
    "total discards": ("diston|diton", "", (21,)),
    "F": ("harvest", "f", (12, 27)),
    "N": ("stock.?n$", "n", (13, 28)),
}
_OF_A_FLEET = re.compile(r"_(\d{5}|sum\w*)$")
_SURVEYS, _OF_SURVEYS = "surveys", ("survey", "fleet", "tun")
_OF_TABLES = {name for long, short, _ in _ROLES.values() for name in (long, short)}
_TOTALS_DIFFER = 0.05


def is_lowestoft(text: str) -> bool:
    return lowestoft.is_table(text) or lowestoft.is_surveys(text)


def has_a_usual_name(file: Path) -> bool:
    """Such a file is never passed over, however damaged."""
    return file.stem.lower() in (*_OF_TABLES, *_OF_SURVEYS) and file.suffix.lower() in (".dat", ".txt", "")


def _role(file: Path, table: LowestoftTable) -> str | None:
    """By the file's name first, because type codes are often wrong."""
    stem = _OF_A_FLEET.sub("", file.stem.lower())
    words = re.split(r"[^a-z]+", stem)
    for matches in (
        lambda long, short, codes: short and short == stem,
        lambda long, short, codes: re.search(long, stem),
        lambda long, short, codes: short and short == words[-1],
        lambda long, short, codes: (
            len(short) > 1 and (short in words or stem.endswith(short)) and table.type_code in codes
        ),
        lambda long, short, codes: len(short) > 1 and short == words[0],
        lambda long, short, codes: table.type_code in codes,
    ):
        found = [role for role, names in _ROLES.items() if matches(*names)]
        if found:  # of "west_canum", the later word names the table
            return max(found, key=lambda role: max((m.end() for m in re.finditer(_ROLES[role][0], stem)), default=0))
    return None


@dataclass
class _Folder:
    """Its tables and surveys, by what they hold and by fleet."""

    path: Path
    chosen: list[str]  # names of files, in lower case
    listed: list[str] = field(default_factory=list)  # by an index file, likewise
    files: dict[tuple[str, str], list[Path]] = field(default_factory=lambda: defaultdict(list))
    tables: dict[Path, LowestoftTable] = field(default_factory=dict)
    used: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def add(self, file: Path, text: str) -> None:
        if lowestoft.is_table(text):
            self.tables[file] = table = lowestoft.read_table(text, file)
            fleet = _OF_A_FLEET.search(file.stem.lower())
            self.files[_role(file, table) or "", fleet[1] if fleet else ""].append(file)
        elif lowestoft.is_surveys(text):
            self.files[_SURVEYS, ""].append(file)
        elif file.stem.lower() in _OF_TABLES:
            lowestoft.read_table(text, file)  # says what is wrong with it
        elif has_a_usual_name(file):
            lowestoft.read_surveys(text, file)  # likewise

    def candidates(self, role: str, fleet: str = "") -> list[Path]:
        files = self.files.get((role, fleet)) or self.files.get((role, ""), [])
        for preferred in (self.chosen, self.listed):
            files = [file for file in files if file.name.lower() in preferred] or files
        return [file for file in files if file.stem.lower() in _ROLES.get(role, ())[:2]] or files

    def ambiguous(self, role: str, files: list[Path]) -> InputError:
        cause = f"several files could hold the {role}: {', '.join(file.name for file in files[:20])}"
        return InputError(cause, f"Name one, as in --object {files[0].name}; or several, parted by commas", self.path)

    def file(self, role: str, fleet: str = "") -> Path | None:
        files = self.candidates(role, fleet)
        if len(files) > 1 and role == "catch in numbers":
            files = self._sums_of_parts(files, fleet) or files
        if any(not np.array_equal(self.tables[x].values, self.tables[files[0]].values, True) for x in files[1:]):
            raise self.ambiguous(role, files)
        for file in files[:1]:
            if file not in self.used and self.tables[file].has_spare_columns:
                self.notes.append(f"{file.name} has more columns than ages, and the last are left out.")
            self.used[file] = role
        return files[0] if files else None

    def _sums_of_parts(self, files: list[Path], fleet: str) -> list[Path]:
        parts = [self.file(role, fleet) for role in ("landings in numbers", "discards in numbers")]
        values = [np.nan_to_num(self.tables[part].values) for part in parts if part]
        alike = [x for x in files if values and all(one.shape == self.tables[x].values.shape for one in values)]
        return [file for file in alike if np.allclose(np.nan_to_num(self.tables[file].values), sum(values), rtol=1e-4)]

    def table(self, role: str, years: range, ages: range, fleet: str = "") -> np.ndarray | None:
        """(year, age), with NaN in years that the file lacks."""
        file = self.file(role, fleet)
        if file is None:
            return None
        table, values = self.tables[file], np.full((len(years), len(ages)), np.nan)
        is_by_age = table.format_code in (lowestoft.BY_YEAR_AND_AGE, lowestoft.BY_AGE)
        if is_by_age and not (ages[0] in table.ages and ages[-1] in table.ages):
            cause = f"its ages are {table.ages[0]} to {table.ages[-1]}, and the catch has {ages[0]} to {ages[-1]}"
            raise InputError(cause, "Give every table the same ages", file)
        if role.endswith("in numbers") and table.ages != ages:
            raise InputError(f"its ages are not {ages[0]} to {ages[-1]}", "Give every catch table the same ages", file)
        columns = [age - table.ages.start if is_by_age else 0 for age in ages]
        for row, year in enumerate(years):
            if year in table.years or table.format_code in (lowestoft.BY_AGE, lowestoft.CONSTANT):
                values[row] = table.values[year - table.years.start if year in table.years else 0, columns]
        return values

    def filled(self, role: str, years: range, ages: range, catch_years: range, fleet: str = "") -> np.ndarray | None:
        """A gap at the oldest ages takes the age before, as its plus group. Any other takes the nearest year."""
        values = self.table(role, years, ages, fleet)
        if values is None:
            return None
        name, gaps = next(f.name for f in reversed(self.used) if self.used[f] == role), np.isnan(values)
        for age in range(1, len(ages)):
            values[:, age] = np.where(gaps[:, age:].all(1), values[:, age - 1], values[:, age])
        for age, column in zip(ages, values.T, strict=True):
            known = np.flatnonzero(~np.isnan(column))
            if not len(known):
                raise InputError(f"there is no {role} for age {age}", "Fill it in", self.path / name)
            column[:] = column[known[np.abs(known - np.arange(len(years))[:, None]).argmin(1)]]
        lacking = [year for year, row in zip(years, gaps, strict=True) if row.any() and year in catch_years]
        if lacking:
            self.notes.append(
                f"{name} lacks some values in {_listed(lacking)}. The oldest ages take those of the age before, and "
                "others those of the nearest year."
            )
        return values


def _listed(years: list[int]) -> str:
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)


def read_lowestoft(path: Path, texts: dict[Path, str], choices: Choices, named: Path | None = None) -> Stock:
    """`texts` are the text files of the folder `path`, and `named` is the one that the user gave, if any."""
    chosen = [name.strip().lower() for name in (choices.object or "").split(",") if name.strip()]
    for name in set(chosen) - {file.name.lower() for file in texts}:
        raise InputError(f"there is no file {name}", suggest(name, [file.name for file in texts]), path)
    folder = _Folder(path, chosen + ([named.name.lower()] if named else []))
    lists = [names for file, text in texts.items() if (names := lowestoft.listed_files(text)) and named in (None, file)]
    folder.listed = [name.lower() for names in lists for name in names]
    for file, text in texts.items():
        folder.add(file, text)
    source = Source(path, "Lowestoft")
    fleets = sorted(fleet for role, fleet in folder.files if role == "catch in numbers" and fleet.isdigit()) or [""]
    catches = [folder.file("catch in numbers", fleet) or folder.file("landings in numbers") for fleet in fleets]
    tables = [folder.tables[file] for file in catches if file]
    if not tables:
        raise InputError("the folder has no table of the catch in numbers", "Add it as cn.dat or canum.txt", path)
    catch_years = range(min(x.years.start for x in tables), max(x.years.stop for x in tables))
    has_estimates = bool(folder.file("N") and folder.file("F"))
    years = span(list(range(catch_years.start, catch_years.stop + has_estimates)), "years", source)
    ages = span(list(tables[0].ages), "ages", source)

    def biology(role: str, otherwise: np.ndarray | None = None, instead: str = "") -> np.ndarray:
        values = folder.filled(role, years, ages, catch_years)
        if values is None and otherwise is None:
            raise InputError(f"the folder has no table of {role}", f"Add it as {_ROLES[role][1]}.dat", path)
        if values is None:
            folder.assumptions.append(f"There is no table of the {role}, so it is {instead}.")
        return np.asarray(otherwise if values is None else values)

    if has_estimates and len(fleets) > 1:
        raise InputError("there are several fleets, and one table of F", "Give one table of their summed catch", path)
    gears = [_gear(folder, fleet, years, ages, catch_years, has_estimates) for fleet in fleets]
    weight, none = biology("weight in the stock", gears[0].weight, "that in the catch"), np.zeros_like(gears[0].weight)
    products = sum(np.nansum(np.asarray(gear.observed) * gear.weight, axis=1) for gear in gears) + np.zeros(1)
    stock = Stock(
        source=source,
        years=years,
        ages=ages,
        has_catch=np.isin(years, catch_years),
        natural_mortality=biology("natural mortality"),
        weight=weight,
        spawning_output=biology("maturity") * weight,
        f_before_spawning=biology("share of F before spawning", none, "0"),
        m_before_spawning=biology("share of M before spawning", none, "0"),
        gears=gears,
        surveys=_surveys(folder, texts),
        numbers=folder.table("N", years, ages) if has_estimates else None,
        reported_catch=_stated_total(folder, years, ages, products),
        follows_ices=True,
        assumptions=folder.assumptions,
        notes=folder.notes,
    )
    folder.assumptions.append(f"Read: {'; '.join(f'{x.name} as the {role}' for x, role in folder.used.items())}.")
    spare = [file.name for files in folder.files.values() for file in files if file not in folder.used]
    if spare:
        folder.assumptions.append(f"Not used: {', '.join(sorted(spare))}.")
    return stock


def _gear(folder: _Folder, fleet: str, years: range, ages: range, catch_years: range, has_estimates: bool) -> Gear:
    caught, landed, discarded, share = (
        folder.table(role, years, ages, fleet)
        for role in ("catch in numbers", "landings in numbers", "discards in numbers", "landed share")
    )
    weight, landed_weight, discard_weight = (
        folder.table(role, years, ages, fleet)
        for role in ("weight in the catch", "weight of landings", "weight of discards")
    )
    discarded = None if discarded is None else np.nan_to_num(discarded)
    if caught is None:
        assert landed is not None
        caught = landed + (0 if discarded is None else discarded)
    with np.errstate(invalid="ignore", divide="ignore"):
        if share is None and (landed is not None or discarded is not None):
            share = 1 - discarded / caught if discarded is not None else np.asarray(landed) / caught
    if weight is None and landed_weight is not None and share is not None:
        kept = np.nan_to_num(share, nan=1.0)
        weight = kept * landed_weight + (1 - kept) * np.nan_to_num(
            landed_weight if discard_weight is None else discard_weight
        )
    if weight is None:
        raise InputError("the folder has no table of weight in the catch", "Add it as cw.dat or weca.txt", folder.path)
    if ((caught > 0) & np.isnan(weight)).any():
        filled = folder.filled("weight in the catch", years, ages, catch_years, fleet)
        weight = weight if filled is None else filled
    lacking = [year for year, row in zip(years, caught, strict=True) if year in catch_years and np.isnan(row).any()]
    if lacking:
        folder.notes.append(
            f"The catch in numbers{f' of fleet {int(fleet)}' if fleet else ''} lacks some ages in {_listed(lacking)}. "
            "The catch of those years is the sum of the others, and their ages are not used."
        )
    f = folder.table("F", years, ages) if has_estimates else None
    name = f"fleet_{int(fleet)}" if fleet else "catch"
    return Gear(name, weight, f, None, caught, share, landed_weight, discard_weight)


def _stated_total(folder: _Folder, years: range, ages: range, products: np.ndarray) -> np.ndarray | None:
    caught, landed, discarded = (folder.table(f"total {x}", years, ages) for x in ("catch", "landings", "discards"))
    total = caught if caught is not None else landed
    if total is None:
        return None
    total = total[:, 0] + (np.nan_to_num(discarded[:, 0]) if caught is None and discarded is not None else 0)
    used = (total > 0) & (products > 0)
    ratio = total[used] / products[used]
    if used.any() and np.abs(ratio - 1).max() > _TOTALS_DIFFER:
        folder.notes.append(
            f"The stated total catch is {ratio.min():.3g} to {ratio.max():.3g} times the sum of numbers times weights, "
            "which is the model's catch. time_series.csv has both."
        )
    return total


def _surveys(folder: _Folder, texts: dict[Path, str]) -> list[Survey]:
    files = folder.candidates(_SURVEYS)
    found = [survey for file in files for survey in lowestoft.read_surveys(texts[file], file)]
    if len(files) > 1 and len({survey.name for survey in found}) < len(found):
        raise folder.ambiguous(_SURVEYS, files)
    folder.used |= dict.fromkeys(files, _SURVEYS)
    for survey in (survey for survey in found if survey.ages is None):
        folder.assumptions.append(f"Index {survey.name} has no ages, and is taken to follow spawning biomass.")
    return [
        Survey(one.name, np.array(one.years), one.values, one.timing, ages=one.ages)
        if one.ages
        else Survey(one.name, np.array(one.years), one.values[:, 0], None, "spawning_biomass")
        for one in found
    ]
