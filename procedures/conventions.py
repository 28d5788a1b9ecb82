"""The conventions of rules and estimators. They are the same for built-in ones and for a user's.

    @describe(formula="TAC = A (1 + gain s)", data="one index", source="...")
    def follow_index(
        seen: Observations,
        *,
        index: Annotated[str | None, Parameter("the index to follow", names="indices")] = None,
        gain: Annotated[float, Parameter("response to the slope", at_least=0)] = 0.5,
    ) -> np.ndarray:
        '''Moves the TAC with the trend in an index.'''

- The first argument is the `Observations`. A rule that builds on earlier steps also takes `estimate` (the
  estimator's `Estimate`), `tac` (the previous rule's advice, or else the OFL), or both.
- Every other argument is a key of the study file, and is required unless it has a default. The annotations
  checked are float, int, bool, str, Literal, Sequence, Mapping and their unions; "none" stands for None.
- A rule returns an `Advice`, or a TAC as an array or a number. An estimator returns an `Estimate`, with NaN for a
  replicate that it cannot estimate. The key `update = "always" | "once"` is handled outside the estimator.
- The docstring's first line is the catalogue's summary. `describe` and `Parameter` are optional.
- A replicate's result must not depend on the others in its block, to the last bit (see `ordered_sum`).
- `procedures.machinery.built_in` imports every built-in, so they import JAX and SciPy inside their functions only.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from procedures.observations import Available, DataKind, Observations

Function = TypeVar("Function", bound=Callable[..., Any])
Settings = Mapping[str, Any]  # a function's parameters by name, defaults included


@dataclass(frozen=True)
class Parameter:
    """A parameter's meaning and range. The range holds for each number in a list or a table."""

    meaning: str = ""
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    # The value, or each key of a table, names data of this kind. None becomes the study's only one.
    names: DataKind | None = None
    # The value "observed" needs the study's estimate of this name; see `fixed_or_observed`.
    observed: str | None = None


@dataclass(frozen=True)
class Description:
    formula: str = ""
    data: str = ""
    source: str = ""
    needs: Callable[[Settings], Available] | None = None
    check: Callable[[Settings], None] | None = None
    uses: Callable[[Settings], Sequence[str]] | None = None
    gives: Callable[[Settings], Sequence[str]] | None = None
    check_data: Callable[[Settings, Available], None] | None = None
    sets: Callable[[Settings], Sequence[str]] | None = None


def describe(
    *,
    formula: str = "",
    data: str = "",
    source: str = "",
    needs: Callable[[Settings], Available] | None = None,
    check: Callable[[Settings], None] | None = None,
    uses: Callable[[Settings], Sequence[str]] | None = None,
    gives: Callable[[Settings], Sequence[str]] | None = None,
    check_data: Callable[[Settings, Available], None] | None = None,
    sets: Callable[[Settings], Sequence[str]] | None = None,
) -> Callable[[Function], Function]:
    """Attach the catalogue's text (`formula`, `data`, `source`) and checks that are made before a run.

    Each check is a function of the settings. `needs` names data beyond what the parameters name; `check`
    raises `SettingError` where parameters disagree; `uses` (for a rule) and `gives` (for an estimator) name
    quantities of the `Estimate`. `check_data` also takes the study's `Available`, and raises as `check` does.
    `sets` names the families of controls that a rule advises, if not only a TAC.
    """

    def attach(function: Function) -> Function:
        vars(function)["description"] = Description(formula, data, source, needs, check, uses, gives, check_data, sets)
        return function

    return attach


def fixed_or_observed(seen: Observations, setting: float | str, name: str) -> np.ndarray:
    """(replicate,) a parameter that is a number, or "observed": the study's latest estimate of `name`."""
    if setting == "observed":
        return seen.estimate(name).latest()
    return np.full(len(seen.replicates), float(setting))
