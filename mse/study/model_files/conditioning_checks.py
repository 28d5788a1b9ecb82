"""Checks on a history that effort drives, and on draws that are weighted by an index."""

from mse.errors import suggest
from operating_models.errors import require
from operating_models.parameters.model import Model
from operating_models.settings.model_file import ModelSettings

_MOST_DRAWN_VALUES = 100_000_000


def check_effort(settings: ModelSettings) -> None:
    catch, effort = settings.catch, settings.catch.effort
    if effort is None:
        require(catch.data, "catch.data", "this key is missing", "Add it, or catch.effort if no catches were recorded")
        return
    for key in ("data", "f", "estimated_f", "multipliers"):
        require(not getattr(catch, key), f"catch.{key}", "catch.effort already sets the history", "Keep one")
    cause = "it needs exactly one of data and by_year"
    require((effort.data is None) != (effort.by_year is None), "catch.effort", cause, "Give one")
    require(settings.depletion, "depletion", "effort alone does not say how hard the stock was fished", "Add it")
    if len(settings.fleets) > 1:
        require(effort.data, "catch.effort.by_year", "it is for one fleet", "Give data, with a fleet column")
        is_divided = catch.allocation == "relative_f" or any(f.share is not None for f in settings.fleets.values())
        cure = 'Give each fleet a share, or set catch.allocation = "relative_f"'
        require(is_divided, "fleets", "there are no catches to take their shares of a TAC from", cure)


def check_conditioning(model: Model) -> None:
    settings, key = model.settings, "conditioning.indices"
    if settings.conditioning is None:
        return
    names = settings.conditioning.indices
    require(not model.has_estimates, "conditioning", "a fit already heeds the indices", "Remove it")
    require(model.has_draws, "conditioning", "nothing is drawn", "Give depletion or r0 as a distribution")
    require(len(set(names)) == len(names), key, "an index is named twice", "Keep one")
    for name in names:
        require(name in settings.indices, key, f"there is no index '{name}'", suggest(name, settings.indices))
        require(model.is_calibrated(name), key, f"{name} has no real values above zero", "Give it data")
    most = _MOST_DRAWN_VALUES // len(model.layout.slots)
    require(
        settings.conditioning.draws <= most, "conditioning.draws", "they would not fit in memory", f"Keep to {most:,}"
    )
