"""Checks on seasons, areas, groups, recruitment and the other settings that shape a stock."""

import math
from collections.abc import Iterable

from mse.errors import suggest
from operating_models.errors import require
from operating_models.parameters.model import Model
from operating_models.settings.model_file import ModelSettings

MOST_CELLS = 6000  # areas x groups x sexes x ages
MOST_SEASON_AREAS = 80  # each is compiled apart
_LEAST_YEARS = 3


def check_structure(settings: ModelSettings) -> None:
    _check_seasons(settings)
    _check_areas(settings)
    _check_curve(settings)
    ages = range(settings.first_age, settings.last_age + 1)
    spans = {"f_ages": settings.f_ages} | {f"movement.{name}.ages": m.ages for name, m in settings.movement.items()}
    for key, span in spans.items():
        cure = f"Give the first and the last, from {ages[0]} to {ages[-1]}"
        require(not span or ages[0] <= span[0] <= span[1] <= ages[-1], key, "these are not ages of the model", cure)
    for name, group in settings.groups.items():
        age, key = group.settlement_age, f"groups.{name}"
        cure = f"Choose from {ages[0]} to {ages[-2]}"
        require(age is None or age in ages[:-1], f"{key}.settlement_age", f"no recruit can be of age {age}", cure)
        require(settings.growth or not group.growth, f"{key}.growth", "the model has no growth", "Add it")
    require(settings.sexes == 2 or not settings.sex_change, "sex_change", "the model has one sex", "Set sexes = 2")
    stated = sum(fleet.relative_f is not None for fleet in settings.fleets.values())
    require(stated in (0, len(settings.fleets)), "fleets", "only some have a relative_f", "Give all one, or none")
    is_used = "relative_f" in (settings.catch.allocation, settings.reference_points.allocation)
    cure = 'Set allocation = "relative_f" in [catch] or [reference_points]'
    require(is_used or not stated, "fleets", "nothing uses their relative_f", cure)
    has_shares = any(fleet.share is not None for fleet in settings.fleets.values())
    is_unused = settings.catch.allocation == "relative_f" and settings.reference_points.allocation != "shares"
    require(not (has_shares and is_unused), "catch.allocation", "it leaves the fleets' shares unused", "Remove one")
    require(not (settings.catch.f and settings.catch.estimated_f), "catch.f", "F is also estimated", "Keep one")
    cells = math.prod((len(settings.areas) or 1, len(settings.groups) or 1, settings.sexes, len(ages)))
    cause = f"its areas, groups, sexes and ages make {cells:,} kinds of fish"
    require(cells <= MOST_CELLS, "", cause, f"Keep to {MOST_CELLS:,}")


def _check_seasons(settings: ModelSettings) -> None:
    lengths = settings.season_lengths
    count, cure = len(lengths), f"Choose from 1 to {len(lengths)}"
    if isinstance(settings.seasons, list):
        total = sum(settings.seasons)
        is_year = any(math.isclose(total, whole, rel_tol=0.011) for whole in (1, 12))
        require(is_year, "seasons", f"they add up to {total:g}", "Give fractions that make 1, or months that make 12")
    if settings.ages_in_seasons:
        is_equal = count > 1 and math.isclose(min(lengths), max(lengths))
        require(is_equal, "ages_in_seasons", "it needs several equal seasons", "Give their number, as in seasons = 4")
    lists = {f"movement.{name}.seasons": move.seasons for name, move in settings.movement.items()}
    lists["sex_change.seasons"] = settings.sex_change.seasons if settings.sex_change else None
    for name, index in settings.indices.items():
        key = f"indices.{name}"
        lists[f"{key}.season"] = [index.season or 1]
        require(not index.averaged or index.timing is None, f"{key}.timing", "the index is also averaged", "Keep one")
        require(not index.averaged or index.season or count == 1, f"{key}.averaged", "it needs a season", cure)
    for key, seasons in lists.items():
        require(all(1 <= each <= count for each in seasons or ()), key, "the model has no such season", cure)
    for name, fleet in settings.fleets.items():
        for key, given in (("seasons", fleet.seasons), ("relative_f", fleet.relative_f)):
            if isinstance(given, list):
                cause = f"there are {len(given)} values for {count} season{'s' * (count > 1)}"
                require(len(given) == count, f"fleets.{name}.{key}", cause, "Give one for each")
        _check_sum(f"fleets.{name}.seasons", fleet.seasons)
    cause = f"{count} seasons in {len(settings.areas)} areas are too many"
    require(
        count * len(settings.areas) <= MOST_SEASON_AREAS, "seasons", cause, f"Keep their product to {MOST_SEASON_AREAS}"
    )


def _check_sum(key: str, shares: Iterable[float] | None) -> None:
    if shares is not None:
        require(abs((total := sum(shares)) - 1) < 0.011, key, f"the shares sum to {total:g}", "Make it 1")


def _check_areas(settings: ModelSettings) -> None:
    for table in ("areas", "groups"):
        names = getattr(settings, table)
        require(len(set(map(str.casefold, names))) == len(names), table, "two names differ only in case", "Rename one")
    uses: list[tuple[str, Iterable[str]]] = []
    for name, move in settings.movement.items():
        uses += [(f"movement.{name}.from_area", [move.from_area]), (f"movement.{name}.to_area", [move.to_area])]
        require(move.from_area != move.to_area, f"movement.{name}", "it leads nowhere", "Remove it: the rest stay")
    for name, fleet in settings.fleets.items():
        uses.append((f"fleets.{name}.area", [fleet.area] if isinstance(fleet.area, str) else fleet.area or ()))
        _check_sum(f"fleets.{name}.area", fleet.area.values() if isinstance(fleet.area, dict) else None)
    for name, group in settings.groups.items():
        uses.append((f"groups.{name}.areas", group.areas or ()))
        require(not group.areas or any(group.areas.values()), f"groups.{name}.areas", "all are 0", "Give it an area")
    uses += [(f"indices.{name}.area", [index.area]) for name, index in settings.indices.items() if index.area]
    for key, areas in uses:
        for area in areas:
            cure = suggest(area, settings.areas) if settings.areas else f"Add [areas.{area}]"
            require(area in settings.areas, key, f"there is no area '{area}'", cure)


def _check_curve(settings: ModelSettings) -> None:
    recruitment, curve = settings.recruitment, settings.recruitment.curve
    if recruitment.break_point is not None:
        require(curve == "hockey_stick", "recruitment.break_point", f"{curve} has none", 'Set curve = "hockey_stick"')
    wanted = {
        "steepness": curve != "constant" and recruitment.break_point is None,
        "shape": curve in ("ricker_power", "survival"),
    }
    for name, is_wanted in wanted.items():
        problem = ("this key is missing", "Add it") if is_wanted else ("this curve does not use it", "Remove it")
        require((getattr(recruitment, name) is not None) == is_wanted, f"recruitment.{name}", *problem)
    cause = "resampled deviations have a spread of their own"
    require(
        not recruitment.resample or recruitment.projection_sigma is None,
        "recruitment.projection_sigma",
        cause,
        "Remove it",
    )


def check_history(model: Model) -> None:
    """What needs the tables too."""
    settings, recruitment, known = model.settings, model.settings.recruitment, model.deviation_years
    for key in ("years", "resample", "resample_shares"):
        if getattr(recruitment, key):
            period, key = model.recruitment_period, f"recruitment.{key}"
            require(known, key, "the history's recruits all lie on the curve", "Give `numbers`, or fit the deviations")
            cure = f"Choose at least {_LEAST_YEARS} years from {known[0]} to {known[-1]}"
            lacking = min(set(period) - set(known), default=None)
            require(lacking is None, key, f"{lacking} has no recruits of its own", cure)
            require(len(period) >= _LEAST_YEARS, key, "too few years have recruits of their own", cure)
    is_divided = model.structure.shape[:2] != (1, 1) and model.has_recruits.any()
    cure = "It needs `numbers` by area or group"
    require(
        is_divided or not recruitment.resample_shares, "recruitment.resample_shares", "the shares never varied", cure
    )
    cause = "it is for one area, season and group, with no sex change"
    skips = settings.reference_points.plus_group_skips_a_year
    require(model.structure.is_plain or not skips, "reference_points.plus_group_skips_a_year", cause, "Remove it")
    has_start = not math.isnan(model.data.survivors[0, -1, 0])
    require(not (has_start and settings.initial.fished_by), "initial", "`numbers` give the first year", "Keep one")
    if (year := settings.reference_points.year) not in (None, model.years[-1]):
        allowed = range(model.years.start, model.years.stop + 2)  # an assessment may also know its interim year
        cure = f"Choose from {allowed[0]} to {allowed[-1]}"
        require(year in allowed, "reference_points.year", "it is outside the history", cure)
        cause = "a fit or a depletion is measured against the last year"
        require(not (model.has_estimates or settings.depletion), "reference_points.year", cause, "Remove it")
    if settings.depletion is not None:
        require(not settings.catch.f, "depletion", "at a given F, the stock's size cannot set it", "Give r0 or b0")
    if model.has_estimates:
        features = {
            "seasons": len(settings.season_lengths) > 1,
            "areas": len(settings.areas) > 1,
            "groups": not model.structure.is_plain and settings.groups,
            "sex_change": settings.sex_change,
            "draws": settings.draws,
            "catch.f": settings.catch.f,
        }
        for key, is_used in features.items():
            require(not is_used, key, f"a model with {key} cannot be fitted", "Give every parameter, or a depletion")
