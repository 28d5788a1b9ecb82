"""The advice for one year, with its working."""

from dataclasses import asdict, dataclass
from typing import Any

from mse.commands.advise.assessment import Assessment
from mse.reports.page import PageTable
from mse.reports.short_form import PrintsShort, ShortForm


def in_words(tac: float | None, controls: dict[str, float]) -> str:
    return ", ".join(([] if tac is None else [f"{tac:,.10g}"]) + [f"{key} = {x:.6g}" for key, x in controls.items()])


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
    advice: float | None  # the TAC
    events: list[str]
    adopted: float | None  # the TAC that was really set; None where the advice is taken to have been followed
    controls: dict[str, float]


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
    tac: float | None  # None from a procedure that sets none
    units: str
    fallback: bool  # True where the procedure gave no advice, and `tac` is the study's fallback
    events: list[str]  # named as in a run's results
    previous_tac: float | None  # the base that the decision started from
    working: dict[str, float | None]  # in order; None for a value that could not be computed
    data: list[SeriesUsed]
    earlier_decisions: list[EarlierDecision]
    comparisons: list[Comparison] | None  # None without a run
    warnings: list[str]
    tacs: dict[int, float]  # of each year that the decision governs; they differ under a rule that sets a path
    assessment: Assessment | None  # from an estimator with a forecast
    controls: dict[str, float]  # effort, size limits and the like, by their keys in a study's `controls`
    previous_efforts: dict[str, float]  # the bases that the decision started from

    @property
    def steps(self) -> list[tuple[str, float | None]]:
        """The bases, and then the working."""
        bases = ({} if self.tac is None else {"TAC": self.previous_tac}) | self.previous_efforts
        return [*((f"previous {name}", base) for name, base in bases.items()), *self.working.items()]

    def _short_form(self) -> ShortForm:
        rows = self.steps
        rows += [(f"TAC for {year}", tac) for year, tac in self.tacs.items()] + list(self.controls.items())
        title = f"{'NO ADVICE, and the fallback,' if self.fallback else 'Advice'} under {self.procedure}"
        return ShortForm(PageTable(["step", "value"], rows, title), self.warnings)

    def as_dict(self) -> dict[str, Any]:
        """The content of `mse advise --json`."""
        return asdict(self)
