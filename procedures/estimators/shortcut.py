"""An assessment that is simulated as error around the truth, and not fitted."""

from collections.abc import Sequence
from typing import Annotated, Literal

from procedures.advice import Estimate
from procedures.conventions import Parameter, describe
from procedures.observations import Available, Observations

Quantity = Literal["depletion", "spawning_biomass", "fmsy", "natural_mortality"]


@describe(
    formula="Each quantity is the study's estimate for year T, with the study's bias and noise.\n"
    "It is not projected across the data lag.",
    data="the estimate ofl, and those in quantities",
    needs=lambda settings: Available(estimates=("ofl", *settings["quantities"])),
    gives=lambda settings: ["ofl", *settings["quantities"]],
)
def shortcut(
    seen: Observations,
    *,
    quantities: Annotated[Sequence[Quantity], Parameter("what to pass on besides the OFL")] = ("depletion",),
) -> Estimate:
    """Passes on the study's simulated estimates, in place of an assessment."""
    latest = {name: seen.estimate(name).at(seen.last_data_year) for name in ("ofl", *quantities)}
    return Estimate(**latest)  # type: ignore[arg-type]
