"""The `[statistics]` and `[[objectives]]` tables of a study file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Evaluation(BaseModel):
    """What to measure, and what a procedure must achieve."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    statistics: dict[str, dict[str, Any]] = Field({}, description="The statistics to compute, by name.")
    objectives: list[dict[str, Any]] = Field([], description="What a procedure must achieve.")

    @property
    def needs_reference_yield(self) -> bool:
        names = {entry.get("statistic", name) for name, entry in self.statistics.items()}
        return bool(names & {"STY", "LTY", "Yield"})

    def check(
        self,
        first_year: int,
        first_decision_year: int,
        last_year: int,
        procedures: Sequence[str],
        folder: Path,
        file: str | PathLike[str] | None,
    ) -> None:
        """Refuse what cannot be computed, before any work."""
