"""The `[reference_points]` table of a study."""

from typing import Self

from pydantic import Field, model_validator

from operating_models.settings.values import Settings

MOST_VALUES = 1_000_000  # replicates x years kept, at each F
MOST_REPLICATES = 5000


class Simulation(Settings):
    """What `mse reference-points` simulates. Biomasses are spawning biomasses."""

    operating_model: str | None = Field(None, description="By default the first. Its `changes` are left out.")
    blim: float | None = Field(
        None, gt=0, description="By default the break point of a hockey stick, or else the lowest historical SSB."
    )
    biomass_sd: float = Field(0.2, ge=0, lt=5, description="Log-scale sd of the last SSB: Bpa = Blim exp(1.645 sd).")
    btrigger: float | None = Field(None, gt=0, description="Of the rule under which Fp05 is found. By default Bpa.")
    f_cv: float = Field(0.212, ge=0, lt=2, description="EqSim's Fcv: the sd of each year's new log error in F.")
    f_phi: float = Field(0.423, gt=-1, lt=1, description="EqSim's Fphi: the share of last year's error that stays.")
    years: int = Field(200, ge=2, le=1000, description="Simulated at each F.")
    kept_years: int = Field(50, ge=2, description="The last so many are pooled.")
    largest_f: float | None = Field(
        None, gt=0, le=10, description="The grid's end. By default beyond Flim and the range."
    )
    steps: int = Field(50, ge=5, le=200, description="Of the grid, from F = 0.")

    @model_validator(mode="after")
    def _keeps_simulated_years(self) -> Self:
        if self.kept_years > self.years:
            raise ValueError("kept_years is more than years. Lower it")
        return self
