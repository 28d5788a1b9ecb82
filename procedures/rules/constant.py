"""Rules whose advice never changes.

Under a data lag the first decision may not yet see the last historical years. Their means are therefore
frozen when first taken, and late data do not move them.
"""

from typing import Annotated

import numpy as np

from procedures.advice import Advice
from procedures.conventions import Parameter, describe
from procedures.observations import Observations

Years = Annotated[int, Parameter("years in the window", at_least=1)]
Reduction = Annotated[float, Parameter("x, the share taken off the mean catch", at_least=0, at_most=1)]
DLMTOOL = "DLMtool 6.0.7, which credits Geromont and Butterworth (2015)."


def historical_mean_catch(seen: Observations, years: int | None) -> np.ndarray:
    return seen.remembered("mean_catch", lambda: seen.catch.mean(years, end=seen.last_historical_year))


@describe(formula="TAC = catch", data="none")
def constant_catch(
    seen: Observations, *, catch: Annotated[float, Parameter("the TAC, in the study's units", at_least=0)]
) -> float:
    """The same stated catch every year."""
    return catch


@describe(formula="TAC = mean C(first year..H)", data="catch", source="DLMtool 6.0.7.")
def average_catch(seen: Observations) -> Advice:
    """The mean of all historical catches."""
    mean_catch = historical_mean_catch(seen, None)
    return Advice(mean_catch, memory={"mean_catch": mean_catch})


@describe(formula="TAC = (1 - x) mean C(H-years+1..H)", data="catch", source=DLMTOOL)
def recent_average_catch(seen: Observations, *, years: Years = 5, reduction: Reduction = 0.0) -> Advice:
    """The mean of the last historical catches, less a share."""
    held = {"mean_catch": historical_mean_catch(seen, years)}
    return Advice((1 - reduction) * held["mean_catch"], trace=held, memory=held)
