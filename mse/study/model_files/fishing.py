"""The history of fishing: catches or effort by season, area and fleet, and any F that an assessment gives."""

from collections.abc import Container

import numpy as np

from mse.errors import suggest
from mse.files.tables import CatchHistory
from mse.study.model_files import series
from mse.study.model_files.labels import dense, keys_in, refuse_first, refuse_gaps
from mse.study.model_files.reader import Reader
from operating_models.errors import ModelError, require
from operating_models.parameters.data import EffortData
from operating_models.parameters.places import as_stated, over_used_seasons, stated_shares
from operating_models.settings.fishery import Effort, Fleet
from operating_models.settings.model_file import ModelSettings

_LONGEST_HISTORY = 1000  # years


def read_catches(reader: Reader) -> tuple[range, np.ndarray]:
    """The data years, and the catch, (year, season, area, fleet)."""
    settings, fleets = reader.settings, list(reader.settings.fleets)
    history = reader.catch_history
    history.table.require_units(settings.units, "the model is")
    first, last = int(history.years[0]), int(history.years[-1])
    for key, year in (("first_year", settings.first_year), ("last_year", settings.last_year)):
        if year is not None and not first <= year <= last:
            raise ModelError(key, f"there is no catch for {year}", f"Choose a year from {first} to {last}")
    years = range(first, (last if settings.last_year is None else settings.last_year) + 1)

    catch = _by_season_and_area(settings, history)
    if len(fleets) == 1:
        catch = catch.sum(-1, keepdims=True)
    elif "fleet" not in history.table.keys:
        raise history.table.error(None, "it has no fleets, and the model has several", "Add a fleet column")
    else:
        series.refuse_unknown_names(history.table, "fleet", fleets, "fleet")
        columns = [name.casefold() for name in history.fleets]
        for name in fleets:
            if name.casefold() not in columns:
                raise ModelError(f"fleets.{name}", "the catch file has no such fleet", suggest(name, history.fleets))
        catch = catch[..., [columns.index(name.casefold()) for name in fleets]]
    for year, factor in settings.catch.multipliers.items():
        if not first <= year <= last:
            raise ModelError(f"catch.multipliers.{year}", "there is no catch in this year", "Remove it")
        catch[year - first] *= factor
    spread = [_spread(settings, name, catch[: len(years), ..., n], history.table.keys) for n, name in enumerate(fleets)]
    return years, np.stack(spread, axis=-1)


def _by_season_and_area(settings: ModelSettings, history: CatchHistory) -> np.ndarray:
    """(year, season or 1, area or 1, the file's fleet)."""
    table = history.table
    if not {"season", "area"} & set(table.keys):
        return history.catch[:, None, None].copy()
    keys, years = ("year", "season", "area", "fleet"), np.unique(table.keys["year"])
    as_in_file = settings.model_copy(update={"fleets": dict.fromkeys(history.fleets)})
    catch = dense(table, as_in_file, keys, years)[np.isin(years, history.years)]
    is_gap = np.isnan(catch) & ~np.isnan(catch).all(0)
    refuse_gaps(table, as_in_file, keys, history.years, is_gap, "Add the row; write 0 only if nothing was caught")
    return np.nan_to_num(catch if "area" in table.keys else catch[:, :, :1])


def _spread(settings: ModelSettings, name: str, catch: np.ndarray, columns: Container[str]) -> np.ndarray:
    """One fleet's catch, (year, season, area), with its own shares standing in for a column that the file lacks."""
    fleet: Fleet = settings.fleets[name]
    by_season, by_area = stated_shares(settings, fleet)
    for axis, key, shares, example in ((1, "seasons", by_season, "[0.5, 0.5]"), (2, "area", by_area, '"NAME"')):
        column = key.removesuffix("s")
        if column in columns:
            continue
        if shares is None:
            cure = f"Add a {column} column to its file, or give the fleet {key} = {example}"
            raise ModelError(f"fleets.{name}", f"the history does not say in which {column} it fishes", cure)
        catch = catch * np.expand_dims(shares, (0, 3 - axis))
    return catch


def read_effort(reader: Reader, effort: Effort) -> tuple[range, EffortData]:
    """The years of the history, and the effort at the years that are given."""
    settings, keys = reader.settings, ("year", "season", "area", "fleet")
    columns: Container[str] = ()
    if effort.data is None:
        given = np.array(sorted(effort.by_year or ()))
        values = np.ones((len(given), 1, 1, 1))
    else:
        options = {"keys": ["year"], "optional_keys": keys_in(settings, *keys[1:])}
        table = reader.table("catch.effort", effort.data, value="effort", **options)
        if len(settings.fleets) > 1 and "fleet" not in table.keys:
            raise table.error(None, "it has no fleets, and the model has several", "Add a fleet column")
        given, columns = np.unique(table.keys["year"]), table.keys
        values = dense(table, settings, keys, given)
        is_gap = np.isnan(values) & (~np.isnan(values).all(0) | np.isnan(values).all((0, 1, 2)))
        refuse_gaps(table, settings, keys, given, is_gap, "Add the row; write 0 only if there was no fishing")
        values = np.nan_to_num(values if "area" in columns else values[:, :, :1])
    require(len(given) > 1, "catch.effort", "it needs the first and the last year of the history", "Add them")
    first, last = int(given[0]), int(given[-1])
    require(last - first < _LONGEST_HISTORY, "catch.effort", f"it runs from {first} to {last}", "Check the years")
    levels = [getattr(level, "centre", level) for level in (effort.by_year or {}).values()]
    require(values.any() and any(levels or [1]), "catch.effort", "it is 0 in every year", "Give some effort")
    for key, year in (("first_year", settings.first_year), ("last_year", settings.last_year)):
        cause = "the effort's own years set the history"
        require(year is None or year == (first if key == "first_year" else last), key, cause, "Remove it")
    spread = [_spread(settings, name, values[..., n], columns) for n, name in enumerate(settings.fleets)]
    return range(first, last + 1), EffortData(given, np.stack(spread, axis=-1))


def read_f(reader: Reader, years: range, catch: np.ndarray) -> np.ndarray | None:
    """For the season, (model year, season, area, fleet, draw or 1). Where a fleet has no rows at all, it is 0.

    Without a column for season or area, a fleet has its F when and where it has its `catch`, (model year, ...).
    """
    settings = reader.settings
    if settings.catch.f is None:
        return None
    keys = ("year", "season", "area", "fleet", "draw")
    table = reader.table(
        "catch.f", settings.catch.f.data, value="f", keys=["year"], optional_keys=keys_in(settings, *keys[1:])
    )
    if len(settings.fleets) > 1 and "fleet" not in table.keys:
        raise table.error(None, "it has no fleets, and the model has several", "Add a fleet column")
    if settings.last_year is None:
        refuse_first(table, table.keys["year"] >= years.stop, "there is no catch for {}", "Remove it, or set last_year")
    all_years = np.union1d(table.keys["year"], years)
    f = dense(table, settings, keys, all_years)[np.isin(all_years, years)]
    is_gap = np.isnan(f) & (~np.isnan(f).all((0, 4), keepdims=True) | np.isnan(f).all((0, 1, 2, 4), keepdims=True))
    refuse_gaps(table, settings, keys, np.array(years), is_gap, "Add the row; write 0 only if there was no fishing")
    is_used = catch > 0
    for instead in (is_used.any(0), _stated_places(settings)):  # in a year with no catch
        is_used = np.where(is_used.any((1, 2), keepdims=True), is_used, instead)
    part = np.array(settings.season_lengths)[:, None, None]
    if "season" not in table.keys:
        part = over_used_seasons(settings, np.asarray(is_used.any(2)))[:, :, None]
    if "area" not in table.keys:
        part = part * is_used.any(1, keepdims=True)
    return np.nan_to_num(f) * part[..., None]


def _stated_places(settings: ModelSettings) -> np.ndarray:
    """Whether each fleet may fish, (season, area, fleet)."""
    everywhere = np.ones((len(settings.season_lengths), len(settings.areas) or 1, 1))
    return np.concatenate([as_stated(settings, fleet, everywhere) for fleet in settings.fleets.values()], axis=-1) > 0
