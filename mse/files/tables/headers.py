"""What people call their columns, and the units that they write beside the names."""

import re
from functools import lru_cache
from typing import NamedTuple

from mse.files.tables.cell_grid import Cell, text_of


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


_NAMES = {
    "year": _names("year, years, yr, yrs, fishing year, calendar year, catch year, année, annee, año, ano, jahr, år"),
    "age": _names("age, ages, age class, age group, âge, edad"),
    "sex": _names("sex, gender"),
    "length": _names("length, len, length bin, len bin, bin, length class, size, lower edge, mean length"),
    "fleet": _names("fleet, fleets, fleet name, gear, gear type, fishery, metier, métier"),
    "index": _names("index, index name, survey, survey name, series, name, fleet"),
    "source": _names("source, fleet, survey, index, gear"),
    "season": _names("season, seas, quarter, qtr, semester"),
    "area": _names("area, region, zone"),
    "group": _names("group, growth group, morph"),
    "draw": _names("draw, iter, iteration, replicate"),
    "f": _names("f, fishing mortality, harvest"),
    "share": _names("share, proportion, rate"),
    "stock": _names("stock, stock name, stock id, stock code, stockid, fishstock"),
    "catch": _names("catch, catches, landings, landing, removals, yield, harvest, captures, capturas, fang"),
    "count": _names("count, counts, proportion, proportions, prop, numbers, number, frequency, freq"),
    "numbers": _names("numbers, number, abundance, numbers at age"),
    "weight": _names("weight, wt, mean weight, weight at age, waa, body weight"),
    "maturity": _names("maturity, mat, mature, proportion mature, maturity at age"),
    "natural_mortality": _names("natural mortality, m, nat mort, natmort"),
    "selectivity": _names("selectivity, sel, selex"),
    "tac": _names("tac, quota"),
    "cv": _names("cv, c v, coefficient of variation"),
    "units": _names("units, unit"),
}
_INDEX_VALUES = _names("index, value, index value, obs, observed, observation")
_LOOSE_NAMES = {  # used only when nothing better is there
    "index": _names("cpue, lpue, biomass, abundance, estimate, survey, abundance index, survey index"),
    "catch": _names("total, c, ct, obs, weight, quantity, amount"),
    "count": _names("n"),
    "numbers": _names("n"),
}
# Columns of a wide table that are no fleet, whatever else they are.
NOT_FLEETS = _names(
    "effort, cpue, lpue, index, survey, biomass, ssb, abundance, recruitment, recruits, tac, quota, abc, "
    "ofl, acl, price, value, revenue, cv, se, sd, lower, upper, f, m, age, length, month, quarter, season, "
    "area, id, row, no, n, vessels, days, hours, trips, depth, temperature, sst, mean, average, percent, %"
)
# Words that make two columns versions of one series, which must not be added together.
VERSIONS = _names(
    "reported, estimated, est, official, old, new, revised, raw, corrected, adjusted, observed, obs, "
    "predicted, pred, fitted, low, high, min, max, base, alt, alternative, final, preliminary, cumulative"
)
_UNITS = {
    "t": _names("t, mt, tonne, tonnes, metric ton, metric tons, metric tonne, metric tonnes"),
    "1000 t": _names("kt, 1000 t, 1000t, 000 t, 000t, 1000 mt, 1000 tonnes, 000 tonnes, thousand tonnes, thousand t"),
    "tons": _names("ton, tons"),  # metric, short or long: the file does not say
    "kg": _names("kg, kgs, kilogram, kilograms"),
    "g": _names("g, gram, grams"),
    "lb": _names("lb, lbs, pound, pounds"),
    "1000 lb": _names("1000 lb, 1000 lbs, thousand pounds, klb"),
    "cm": _names("cm"),
    "mm": _names("mm"),
    "%": _names("%, percent, pct"),
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings}
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum)\b.*|.* total|all( years| fleets| gears| ages)?")
_SUMMARY = re.compile(r"(mean|average|avg|median|min|max|minimum|maximum)\b.*")


class Header(NamedTuple):
    text: str  # as written
    label: str  # without its units
    name: str  # the label in lower case, with single spaces between words
    units: str | None


def plain_words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", text.casefold()))


def standard_units(text: str) -> str:
    """One spelling for each unit that we know ("Tonnes" and "mt" are "t"), so that units can be compared."""
    return _UNIT_OF.get(plain_words(text).removeprefix("in "), text.strip())


def is_unit(text: str) -> bool:
    return standard_units(text) in _UNITS


def disagree(first: str | None, second: str | None) -> bool:
    """Whether two units are both known, and certainly not the same."""
    units = {standard_units(first or ""), standard_units(second or "")}
    return len(units) == 2 and units <= set(_UNITS) and units != {"t", "tons"}


@lru_cache(maxsize=4096)
def parse_header(cell: Cell) -> Header:
    text = " ".join(text_of(cell).lstrip("#").split())
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[]([^()\[\]]+)[)\]]\W*", text):
        label = bracketed[1].strip(" _")
        return Header(text, label, _name(label), standard_units(bracketed[2]))
    words = list(re.finditer(r"[^\W_]+|%", text))
    for word in words[1:][-3:]:  # catch_t, Catch in tonnes, and R's Catch..t.
        if is_unit(ending := text[word.start() :]):
            label = text[: word.start()].rstrip(" _.,/-'")
            return Header(text, label, _name(label), standard_units(ending))
    return Header(text, text, _name(text), None)


def _name(label: str) -> str:
    return plain_words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label))


def names_of(role: str) -> frozenset[str]:
    return _NAMES.get(role, frozenset()) | {plain_words(role)}


def has_role(header: Header, role: str) -> bool:
    # "Year/Age" heads the corner of a matrix, and names what runs down the side.
    names = {header.name, plain_words(header.label), plain_words(re.split(r"[/\\]", header.label)[0])}
    return not names.isdisjoint(names_of(role))


def holds_values(header: Header, role: str) -> bool:
    if role == "index":
        return header.name in _INDEX_VALUES
    return header.name.removeprefix("total ").removeprefix("annual ") in names_of(role)


def might_hold_values(header: Header, role: str) -> bool:
    if header.name == "value" or header.name in _LOOSE_NAMES.get(role, ()):
        return True
    return role == "catch" and (is_unit(header.label) or not names_of(role).isdisjoint(header.name.split()))


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(plain_words(cell)) is not None


def is_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and _SUMMARY.fullmatch(plain_words(cell)) is not None
