"""Places a table's records along the model's own axes: seasons, areas, growth groups, sexes, ages and draws."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from mse.errors import suggest
from mse.files.tables import Table
from operating_models.settings.model_file import ModelSettings

MOST_DRAWS = 100_000
MOST_VALUES = 20_000_000  # of one table, once every draw has its own


def refuse_first(table: Table, wrong: np.ndarray, cause: str, cure: str, key: str = "year") -> None:
    """`cause` may name the record's `key` as {}."""
    for record in np.flatnonzero(wrong)[:1]:
        raise table.error(int(record), cause.replace("{}", f"{table.keys[key][record]:g}"), cure)


def keys_in(settings: ModelSettings, *keys: str) -> list[str]:
    """Those that the model has. For any other model such a column is not a key, as it never was."""
    has = {"season": len(settings.season_lengths) > 1, "area": settings.areas, "group": settings.groups}
    return [key for key in keys if (has | {"draw": settings.draws}).get(key, True)]


def _numbered(table: Table, key: str, first: int, last: int, cure: str) -> np.ndarray:
    """A label such as 2, Q2 or "season 2", as its number."""
    labels, label = np.unique(table.keys[key], return_inverse=True)
    digits = [str(text).lower().lstrip("abcdefghijklmnopqrstuvwxyz _").removesuffix(".0") for text in labels]
    numbers = np.array([int(each) if each.isdecimal() and len(each) < 9 else -1 for each in digits])[label]
    for record in np.flatnonzero((numbers < first) | (numbers > last))[:1]:
        raise table.error(int(record), f"there is no {key} '{table.keys[key][record]}'", cure)
    return numbers


def draws_in(table: Table) -> np.ndarray:
    return _numbered(table, "draw", 0, MOST_DRAWS, f"Number them from 1, to {MOST_DRAWS:,} at most")


def named(table: Table, key: str, names: Iterable[str]) -> np.ndarray:
    """Each record's position among `names`. A misspelt label would otherwise drop its rows in silence."""
    names = list(names)
    position = {name.casefold(): number for number, name in enumerate(names)}
    labels, label = np.unique(table.keys[key], return_inverse=True)
    found = np.array([position.get(str(text).casefold(), -1) for text in labels])[label]
    for record in np.flatnonzero(found < 0)[:1]:
        name = str(table.keys[key][record])
        raise table.error(int(record), f"the model has no {key} '{name}'", suggest(name, names))
    return found


def _along(table: Table, settings: ModelSettings, key: str, years: np.ndarray) -> tuple[int, np.ndarray | None]:
    """An axis's length, and each record's place on it, or None where the table has no such column."""
    labels, seasons = table.keys.get(key), len(settings.season_lengths)
    if key in ("area", "group", "fleet"):
        names = getattr(settings, f"{key}s")
        return len(names) or 1, None if labels is None else named(table, key, names)
    if labels is None:
        return settings.sexes if key == "sex" else len(years) if key == "year" else 1, None
    if key == "season":
        return seasons, _numbered(table, key, 1, seasons, f"Number them from 1 to {seasons}") - 1
    if key == "draw":
        return (draws := draws_in(table)).max() + 1, draws
    if key == "sex":
        refuse_first(table, labels > settings.sexes, "the model has one sex", "Set sexes = 2, or combine them", "sex")
        return settings.sexes, labels - 1
    if key == "age":
        first, last, cure = settings.first_age, settings.last_age, "Remove the row, or change first_age or last_age"
        refuse_first(
            table, (labels < first) | (labels > last), f"age {{}} is outside the model's {first} to {last}", cure, key
        )
        return last - first + 1, labels - first
    axis = years if key == "year" else np.unique(labels)
    return len(axis), np.searchsorted(axis, labels)


def dense(table: Table, settings: ModelSettings, keys: Sequence[str], years: np.ndarray) -> np.ndarray:
    """One axis for each of `keys`, with NaN where the table has nothing. Without a column, all along it are alike.

    Draw 0 is the point estimate, which also serves each draw that has no row of its own. By default it is draw 1.
    """
    axes = [_along(table, settings, key, years) for key in keys]
    if (count := math.prod(size for size, _ in axes)) > MOST_VALUES:
        raise table.error(None, f"it stands for {count:,} values", f"Keep to {MOST_VALUES:,}, with fewer draws")
    values = np.full([1 if places is None else size for size, places in axes], np.nan)
    values[tuple(0 * np.arange(len(table.values)) if places is None else places for _, places in axes)] = table.values
    if "draw" in table.keys:
        by_draw, given = np.moveaxis(values, keys.index("draw"), 0), np.unique(draws_in(table))
        for draw in np.setdiff1d(np.arange(1, given.max()), given)[:1]:
            raise table.error(None, f"there is no row for draw {draw}", "Number the draws from 1, with no gaps")
        if given[0] == 0:
            by_draw[:] = np.where(np.isnan(by_draw), by_draw[0], by_draw)
        else:
            by_draw[0] = by_draw[1]
    return np.broadcast_to(values, [size for size, _ in axes]).copy()


def refuse_gaps(
    table: Table, settings: ModelSettings, keys: Sequence[str], years: np.ndarray, is_gap: np.ndarray, cure: str
) -> None:
    """`is_gap` is shaped as `dense` gives it."""
    for place in np.argwhere(is_gap)[:1]:
        at = dict(zip(keys, place.tolist(), strict=True))
        words = [f"age {settings.first_age + at['age']}"] if "age" in at else []
        for key, position in at.items():
            if key in table.keys and key not in ("age", "year"):
                names = list(getattr(settings, f"{key}s")) if key in ("area", "group", "fleet") else None
                words.append(f"{key} {names[position] if names else max(position + (key != 'draw'), 1)}")
        when = f" in {years[at['year']]}" if "year" in table.keys else ""
        raise table.error(None, f"there is no value for {' of '.join(words)}{when}", cure)
