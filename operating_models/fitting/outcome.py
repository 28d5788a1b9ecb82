"""A fit, and whether it can be relied on. Each fault names its cause and a cure."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from operating_models.fitting.minimising import Minimum
from operating_models.fitting.remedies import CLOSE_CATCHES, HELD_SD, with_estimated_f, with_sd_held_up
from operating_models.parameters.model import Model
from operating_models.parameters.scales import Scales

_STOCK_SIZE = ("recruitment.r0", "recruitment.b0")
# Where the objective only tends to a limit, Newton's next step is about 1 however small the gradient is.
_UNSETTLED_STEP = 0.1


def starting_point(model: Model) -> np.ndarray:
    scales = Scales.of(model)
    return scales.scaled(model.central_values[scales.slots])


@dataclass(frozen=True)
class Fit(Minimum):
    """Of `self.fitted(model)`, with its parameters on the optimiser's scales. Methods take either model."""

    needs_more_f: np.ndarray  # (year,) whether the catch needs an F above the largest
    held_up: np.ndarray  # (index,) whether the fit had to put a floor under its sd
    estimated_f: bool  # whether the fit had to estimate F

    def fitted(self, model: Model) -> Model:
        """The model with the remedies that the fit needed."""
        model = with_sd_held_up(model, compress(model.settings.indices, self.held_up))
        return with_estimated_f(model) if self.estimated_f else model

    def notes(self, model: Model) -> list[str]:
        """What a user must know even of a fit that converged."""
        notes = [
            f"The model can match {'an age of ' * bool(model.settings.indices[name].ages)}the index {name} exactly, "
            f"so its sd cannot be estimated, and was held up at "
            f"{HELD_SD:g}. The fit may trust it too much. Fix the sd with indices.{name}.fit_sd; the key `sd` sets "
            "only the future's noise."
            for name in compress(model.settings.indices, self.held_up)
        ]
        if self.estimated_f:
            keys = ", ".join(f"{key} = {value:g}" for key, value in CLOSE_CATCHES)
            notes.append(
                "Solving F from the catches gave no usable minimum, as is usual under heavy fishing. So each year's F "
                "was estimated, and the catches were given an sd of 1%. To ask for that from the start, or to use "
                f"these estimates as parameter_values, write catch.estimated_f = {{ {keys} }}."
            )
        return notes + [
            f"{name} has no best value: the fit only improves, by ever less, as it goes further. Ignore its standard "
            "error, or give it a number or a prior."
            for name in self._unsettled(model)
            if not name.startswith(_STOCK_SIZE)
        ]

    def faults(self, model: Model) -> list[str]:
        """Empty for a fit that converged. Causes come before their symptoms."""
        model, faults = self.fitted(model), []
        if self.needs_more_f.any() and model.settings.catch.estimated_f in (None, CLOSE_CATCHES):
            faults.append(
                f"the catch of {model.years[self.needs_more_f.argmax()]} needs an F above catch.largest_f (check that "
                "catch, the units of weight and the selectivity, or raise the limit)"
            )
        faults += [f"{name} is at a bound (give it a number or a prior)" for name in self.at_bounds(model)]
        if not self.is_level:
            faults.append(
                f"the largest gradient is {self.largest_gradient:.2g}, so the search stopped short of a minimum (try "
                "other starts, or estimate fewer parameters)"
            )
        elif any(name.startswith(_STOCK_SIZE) for name in self._unsettled(model)):
            faults.append(
                "the data set no upper limit on the stock's size, as they show no effect of the catches (give r0, b0 "
                "or an index's catchability a prior)"
            )
        elif not self.has_covariance and (flat := [n for n in self._flattest(model) if n not in self.at_bounds(model)]):
            cause = f"say nothing of {flat[0]}" if len(flat) == 1 else f"cannot tell apart {' and '.join(flat)}"
            cure = f"give {'it' if len(flat) == 1 else 'one'} a number or a prior"
            faults.append(f"the data {cause}, so the Hessian is not positive definite ({cure})")
        return faults

    def at_bounds(self, model: Model) -> list[str]:
        scales = Scales.of(self.fitted(model))
        return list(compress(scales.names, scales.at_bound(self.estimate, starting_point(self.fitted(model)))))

    def _flattest(self, model: Model) -> list[str]:
        """The chief parameters of the direction in which the objective curves least."""
        shares = np.abs(np.linalg.eigh(np.nan_to_num(self.hessian))[1][:, 0])
        return [Scales.of(model).names[n] for n in np.argsort(-shares)[:3] if shares[n] > 0.3 * shares.max()]

    def _unsettled(self, model: Model) -> list[str]:
        """Parameters that are on their way to infinity."""
        model = self.fitted(model)
        if not self.is_level or not np.isfinite(self.hessian).all():
            return []
        step = np.linalg.lstsq(self.hessian, self.gradient, rcond=1e-14)[0]
        names = Scales.of(model).names
        is_size = np.array([name.startswith(_STOCK_SIZE) for name in names])
        has_gone = is_size & (np.abs(np.diag(self.hessian)) < 1e-6)  # so far that rounding hides the next step
        bounded = self.at_bounds(model)
        return [name for name in compress(names, has_gone | (np.abs(step) > _UNSETTLED_STEP)) if name not in bounded]
