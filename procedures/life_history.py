"""The biology that rules on length take: each a number of their own, or the study's estimate."""

from typing import Annotated, Literal

import numpy as np

from procedures.conventions import Parameter, Settings, fixed_or_observed
from procedures.errors import SettingError
from procedures.observations import Observations

Known = float | Literal["observed"]
Lengths = Annotated[
    str | None, Parameter("the length composition; needed if there are several", names="length_compositions")
]
AsymptoticLength = Annotated[Known, Parameter("Linf, in the bins' units", above=0, observed="asymptotic_length")]
GrowthRate = Annotated[Known, Parameter("von Bertalanffy's k", above=0, observed="growth_rate")]
NaturalMortality = Annotated[Known, Parameter("M", above=0, observed="natural_mortality")]
LengthAtMaturity = Annotated[Known, Parameter("L50 of maturity", above=0, observed="length_at_50_maturity")]
LengthAt95Maturity = Annotated[Known, Parameter("L95 of maturity", above=0, observed="length_at_95_maturity")]
WeightExponent = Annotated[float, Parameter("b, of weight on length", above=0)]

LOPT = "Lopt = Linf b/(b + M/k)\n"


def check_maturity(settings: Settings) -> None:
    half, nearly_all = settings["length_at_50_maturity"], settings["length_at_95_maturity"]
    if "observed" not in (half, nearly_all) and nearly_all <= half:
        raise SettingError(
            "length_at_95_maturity", "it is not above length_at_50_maturity", "Give L95 itself, not L95 - L50"
        )


def mortality_over_growth(seen: Observations, mortality: Known, growth_rate: Known) -> np.ndarray:
    """M/k."""
    return fixed_or_observed(seen, mortality, "natural_mortality") / fixed_or_observed(seen, growth_rate, "growth_rate")


def optimal_length(seen: Observations, linf: Known, growth_rate: Known, mortality: Known, b: float) -> np.ndarray:
    """Lopt, at which an unfished cohort's biomass peaks."""
    m_over_k = mortality_over_growth(seen, mortality, growth_rate)
    return fixed_or_observed(seen, linf, "asymptotic_length") * b / (b + m_over_k)
