"""The two changes that a fit may make to a model that has no usable minimum. A user can write either in its file."""

from collections.abc import Iterable

from operating_models.parameters.model import Model
from operating_models.settings.fishery import EstimatedF

HELD_SD = 0.1
# The catches have an sd of 1%, and the penalty on F is only enough to settle years with no catch.
CLOSE_CATCHES = EstimatedF(starting_f=0.1, catch_penalty=5000.0, deviation_penalty=0.01)


def with_estimated_f(model: Model) -> Model:
    """Where F is solved from catches, too few fish in one year mean a higher F, and fewer still in the next.

    Under heavy fishing that error grows until no search can follow it. With F as parameters it does not grow.
    """
    catch = model.settings.catch.model_copy(update={"estimated_f": CLOSE_CATCHES})
    return Model(model.settings.model_copy(update={"catch": catch}), model.data)


def with_sd_held_up(model: Model, names: Iterable[str]) -> Model:
    """Once the model can match an index exactly, its likelihood grows without limit as its sd falls."""
    indices = model.settings.indices
    held = {name: indices[name].model_copy(update={"least_sd": HELD_SD}) for name in names}
    return Model(model.settings.model_copy(update={"indices": indices | held}), model.data) if held else model
