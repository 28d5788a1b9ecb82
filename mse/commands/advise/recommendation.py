"""The advice for one year, with its working."""

from dataclasses import asdict, dataclass
from typing import Any

from mse.commands.advise.assessment import Assessment
from mse.reports.page import PageTable
from mse.reports.short_form import PrintsShort, ShortForm


@dataclass(frozen=True)
class SeriesUsed:
    kind: str  # catch, fleet_catch, index, composition or estimate
    name: str  # empty for the catch
    origins: list[str]  # the files and options that its values came from
    values: dict[int, Any]  # by year: a number, or a composition's counts by bin
    bins: list[float] | None = None


@dataclass(frozen=True)
class EarlierDecision:
    year: int
    advice: float
    events: list[str]
    adopted: float | None  # the TAC that was really set; None where the advice is taken to have been followed


@dataclass(frozen=True)
class Comparison:
    """A real value beside the central range of those that a run simulated for its year."""

    series: str
    year: int
    value: float
    low: float
    high: float
    share_below: float  # of the simulated values, with ties counted half
    outside: bool


@dataclass(frozen=True, repr=False)
class Recommendation(PrintsShort):
    procedure: str
    description: str
    year: int  # the first that the TAC governs
    last_year: int  # and the last
    last_data_year: int
    tac: float
    units: str
    fallback: bool  # True where the procedure gave no advice, and `tac` is the study's fallback
    events: list[str]  # named as in a run's results
    previous_tac: float  # the base that the decision started from
    working: dict[str, float | None]  # in order; None for a value that could not be computed
    data: list[SeriesUsed]
    earlier_decisions: list[EarlierDecision]
    comparisons: list[Comparison] | None  # None without a run
    warnings: list[str]
    tacs: dict[int, float]  # of each year that the decision governs; they differ under a rule that sets a path
    assessment: Assessment | None  # from an estimator with a forecast

    def _short_form(self) -> ShortForm:
        rows = [("previous TAC", self.previous_tac), *self.working.items()]
        rows += [(f"TAC for {year}", tac) for year, tac in self.tacs.items()]
        title = f"{'NO ADVICE, and the fallback,' if self.fallback else 'Advice'} under {self.procedure}"
        return ShortForm(PageTable(["step", "value"], rows, title), self.warnings)

    def as_dict(self) -> dict[str, Any]:
        """The content of `mse advise --json`."""
        return asdict(self)
