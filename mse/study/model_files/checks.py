"""Checks that span several keys of a model."""

import numpy as np

from mse.errors import suggest
from mse.study.model_files.conditioning_checks import check_conditioning, check_effort
from mse.study.model_files.structure_checks import check_history, check_structure
from operating_models.errors import ModelError, require
from operating_models.observation.calibration import Series, series_of, usable_values
from operating_models.parameters.model import Model
from operating_models.parameters.vector import coefficient_forms
from operating_models.settings.dotted_keys import walk
from operating_models.settings.fishery import DoubleNormal, Fleet
from operating_models.settings.life_history import Logistic, Lorenzen, VonBertalanffy, WeightAtLength
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.observations import Index
from operating_models.settings.values import Distribution, Estimated

MOST_ESTIMATED = 5000


def check_settings(settings: ModelSettings) -> None:
    """What can be checked before any table is read."""
    ages, recruitment = range(settings.first_age, settings.last_age + 1), settings.recruitment
    require(len(ages) >= 2, "last_age", "it is not above first_age", "Give at least two ages")
    require(settings.maturity or settings.spawning_weight, "maturity", "this key is missing", "Add it")
    check_effort(settings)
    sizes = (recruitment.r0, recruitment.b0, None if settings.catch.effort else settings.depletion)
    scales = [value for value in sizes if value is not None]
    cure = "Give exactly one of recruitment.r0, recruitment.b0 and depletion"
    if settings.catch.effort:
        cure = "Give recruitment.r0 or b0. With no catches it sets only the scale, so any number will do"
    require(len(scales) == 1, "recruitment", f"the stock's size is set in {len(scales)} ways", cure)
    require(
        not (settings.depletion and settings.numbers),
        "depletion",
        "numbers already set the stock",
        "Keep one",
    )
    try:
        recruitment.steepness_range.check(recruitment.steepness)
    except ValueError as error:
        raise ModelError("recruitment.steepness", str(error)) from None
    for key, _, value in walk(settings):
        if key.endswith(("estimate_to_age", "uncertain_to_age")) and value is not None:
            require(value in ages, key, f"the model has no age {value}", f"Choose from {ages[0]} to {ages[-1]}")
        if isinstance(value, Lorenzen | WeightAtLength):
            require(settings.growth, key, "this needs lengths at age", "Add growth, or give a table")
        elif isinstance(value, DoubleNormal):
            is_formula = isinstance(settings.growth, VonBertalanffy)
            require(is_formula, key, "this curve needs an asymptotic length", "Give growth as a von Bertalanffy curve")
            by_length = isinstance(settings.maturity, Logistic) and settings.maturity.by == "length"
            cure = "Give maturity as a logistic curve by length"
            require(by_length or not value.relative_to_maturity, key, "there is no length at 50% maturity", cure)
        elif key.endswith(".by") and value == "length":
            require(settings.growth, key, "this needs lengths at age", 'Add growth, or use by = "age"')
    shares = [fleet.share for fleet in settings.fleets.values() if fleet.share is not None]
    require(len(shares) in (0, len(settings.fleets)), "fleets", "only some have a share", "Give all one, or none")
    for name, index in settings.indices.items():
        key, cure = f"indices.{name}.ages", f"Choose from {ages[0]} to {ages[-1]}; the data's other ages are ignored"
        for age in index.ages or ():
            require(age in ages, key, f"the model has no age {age}", cure)
        cause = "procedures see a survey at age as a composition, and another has its name"
        require(not index.ages or name not in settings.compositions, f"indices.{name}", cause, "Rename one")
    _check_names(settings)
    check_structure(settings)


def _check_names(settings: ModelSettings) -> None:
    gears: dict[str, Fleet | Index] = {**settings.indices, **settings.fleets}
    for group in ("fleets", "indices"):
        names = getattr(settings, group)
        unique = len({name.casefold() for name in names}) == len(names)
        require(unique, group, "two names differ only in case", "Rename one")
        for name, gear in names.items():
            key, form, followed = f"{group}.{name}.selectivity", gear.selectivity, set()
            while isinstance(form, str) and form not in ("all", "maturity"):
                cure = suggest(form, [*gears, "all", "maturity"])
                require(form in gears, key, f"there is no fleet or index '{form}'", cure)
                require(form not in followed, key, "it leads back to itself", "Give one of them a curve")
                followed.add(form)
                form = gears[form].selectivity
            require(form != "maturity" or settings.maturity, key, "the model has no maturity", "Give a curve")
    for name, composition in settings.compositions.items():
        source = composition.source
        cause = f"there is no fleet or index '{source}'"
        require(source in gears, f"compositions.{name}.source", cause, suggest(source, gears))
        if error := composition.ageing_error:
            key, count = f"compositions.{name}.ageing_error", settings.last_age - settings.first_age + 1
            require(composition.by == "age", key, "these are samples of lengths", "Remove it")
            require((error.cv is None) != (error.matrix is None), key, "it needs one form", "Give either cv or matrix")
            rows = np.eye(count).tolist() if error.matrix is None else error.matrix
            fits = len(rows) == count and all(len(row) == count and abs(sum(row) - 1) < 0.011 for row in rows)
            cure = f"Give {count} rows of {count} chances, each row summing to 1"
            require(fits, f"{key}.matrix", "this is not a chance of each reading for each age", cure)


def check_model(model: Model) -> None:
    settings, years, slots = model.settings, model.years, model.layout.slots
    estimated = [slots[number] for number in model.layout.of_kind(Estimated)]
    cause = f"the model estimates {len(estimated):,} parameters"
    require(len(estimated) <= MOST_ESTIMATED, "", cause, f"Keep to {MOST_ESTIMATED:,} at most")
    if estimated:
        for number in model.layout.of_kind(Distribution)[:1]:
            cure = "To estimate it write { prior = { ... } }, or else give a number"
            raise ModelError(slots[number].name.split("[")[0], "a fitted model cannot also draw this", cure)
        require(not settings.depletion, "depletion", "a fitted model cannot also be conditioned", "Estimate r0")
        simulated = model.layout.simulates_deviations
        require(not simulated, "recruitment.deviations", "a fitted model cannot simulate them", 'Use "estimated"')
    if estimated and len(model.layout.deviation_years):
        require(settings.recruitment.sigma, "recruitment.sigma", "at 0 no deviation can be estimated", "Raise it")
    if settings.depletion is not None and not settings.catch.effort:
        require(
            model.data.catch.any(),
            "depletion",
            "with no catch it cannot set the stock's size",
            "Give r0 or b0",
        )
    for key, form in coefficient_forms(settings):
        inside = [year for year in sorted(set(form.change_years)) if year in years[1:]]
        cure = f"Give years from {years.start + 1} to {years[-1]}, in order"
        require(form.change_years == inside, f"{key}.change_years", "a year is out of place", cure)

    given = model.data.parameter_values
    by_name = {slot.name: slot for slot in estimated}
    for name, value in given.items():
        key = "parameter_values.data"
        if name not in by_name:
            raise ModelError(key, f"the model estimates no '{name}'", suggest(name, list(by_name)[:20]))
        low, high = by_name[name].range.bounds(getattr(by_name[name].given, "prior", None))
        require(low < value < high, key, f"{name} is {value:g}", f"It must be between {low:g} and {high:g}")
    if settings.parameter_values and not settings.parameter_values.optimise:
        for name in by_name:
            require(name in given, "parameter_values.data", f"there is no value for {name}", "Add a row")
    _check_curves(model)
    check_history(model)
    check_conditioning(model)
    for group, real in (("indices", model.data.indices), ("compositions", model.data.compositions)):
        for name in real:
            series, key = getattr(settings, group)[name], f"{group}.{name}"
            require(series.simulate_from is None, f"{key}.simulate_from", "this series has real data", "Remove one")
            is_future = all(year >= years.stop for year in series.missing_years)
            require(is_future, f"{key}.missing_years", "it acts only on simulated years", "Edit the data instead")
    for name in settings.indices:
        for series in series_of(model, name):
            _check_index(model, series)
    if model.needs_fit:
        has_data = model.data.indices or model.data.compositions
        require(has_data, "indices", "parameters are to be estimated, but there are no data", "Add an index")


def _check_curves(model: Model) -> None:
    settings, layout = model.settings, model.layout

    def central(key: str) -> np.ndarray:
        return model.central_values[layout.slot_in_period[:, layout.keys.index(key)]]

    shares = [central(key) for name in settings.fleets if (key := f"fleets.{name}.share") in layout.keys]
    for year, total in zip(layout.period_starts, np.sum(shares, axis=0), strict=True) if shares else ():
        when = f" from {year}" * bool(np.ptp(shares, axis=1).any())
        require(abs(total - 1) < 0.011, "fleets", f"the shares sum to {total:g}{when}", "Make it 1")
    if "natural_mortality" in layout.keys:
        rate = central("natural_mortality").max()
        require(
            rate <= 5 * settings.cycle_count,
            "natural_mortality",
            f"{rate:g} leaves no fish alive",
            "Give a rate per year, such as 0.2",
        )
    for key, _, form in walk(settings):
        if isinstance(form, Logistic) and form.by == "age":
            point = central(f"{key}.inflection_point").max()
            cause = f"{point:g} is past the last age"
            require(
                point <= settings.last_age, f"{key}.inflection_point", cause, 'If it is a length, add by = "length"'
            )
    if isinstance(settings.natural_mortality, Lorenzen) and isinstance(settings.growth, VonBertalanffy):
        has_length = central("growth.age_at_zero_length").max() < settings.first_age / settings.cycle_count
        cause = "the youngest fish have no length, and so no finite M"
        require(has_length, "growth.age_at_zero_length", cause, "Give one below first_age")


def _check_index(model: Model, series: Series) -> None:
    name, at_age = series.name, "" if series.age is None else f" at age {series.age}"
    index, data, key = model.settings.indices[name], model.data.indices.get(name), f"indices.{name}"
    count = 0 if data is None else int((~np.isnan(usable_values(model, name, series.age))).sum())
    if data is not None:
        cause = (
            f"no value above zero{at_age} falls in the model's years, from {model.years.start}, so its scale is unknown"
        )
        needed = index.future and index.catchability is None
        require(count or not needed, key, cause, "Give its catchability, or start the model earlier")
    if count < 3:
        cause = f"{count} real values{at_age} in the model's years cannot show its noise"
        require(
            index.sd_at(series.age) is not None or not index.future, f"{key}.sd", cause, "Give sd, on the log scale"
        )
        is_matched = model.has_estimates or name in getattr(model.settings.conditioning, "indices", ())
        is_fitted = count and is_matched and index.estimates_sd
        require(not is_fitted, f"{key}.likelihood", cause, 'Give fit_sd, or give cv in the data and use "lognormal"')
