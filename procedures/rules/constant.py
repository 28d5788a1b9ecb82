"""Rules whose advice never changes."""

from typing import Annotated

from procedures.observations import Observations
from procedures.parts import Parameter, describe


@describe(formula="TAC = catch", data="none")
def constant_catch(
    seen: Observations, *, catch: Annotated[float, Parameter("the TAC, in the study's units", at_least=0)]
) -> float:
    """The same stated catch every year."""
    return catch
