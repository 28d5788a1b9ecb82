"""The keys of a study file, apart from those of its models, procedures and statistics."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from operating_models.settings.values import Settings, YearKey

MOST_REPLICATES = 1_000_000
MOST_PROJECTED_YEARS = 1000
MOST_OPERATING_MODELS = 1000
MOST_PROCEDURES = 1000
MOST_CLASS_YEARS = 120_000  # cells x seasons x years; a block keeps 8 kB for each

_Catch = Annotated[float, Field(ge=0)]
_Fallback = Annotated[
    Annotated[Literal["last_tac", "zero"], Tag("<name>")] | Annotated[_Catch, Tag("<number>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<number>"),
]


class Management(Settings):
    """When decisions are made, and on what."""

    interval: int = Field(1, ge=1, le=100, description="Years for which each TAC stands.")
    data_lag: int = Field(1, ge=1, le=20, description="The TAC for year y uses data up to y - data_lag.")
    lags: dict[str, Annotated[int, Field(ge=0, le=20)]] = Field(
        {}, description="The lag of an index or composition, by name, if not data_lag. 0 is a survey in year y itself."
    )
    revise: bool = Field(False, description="Set each TAC before its year, and again once the series of lag 0 are in.")
    decision_years: list[int] = Field(
        [], description="The years that start with a new TAC. After the last of them, `interval` takes over."
    )
    agreed_catches: dict[YearKey, _Catch] = Field(
        {}, description="Catches of the first projected years, by year. The first decision follows them."
    )
    last_tac: _Catch | None = Field(
        None,
        description="The TAC before the first decision. By default the last agreed catch, or the last that it sees.",
    )
    fallback: _Fallback = Field(
        "last_tac", description="The TAC when a procedure gives no valid advice. It may also be a number."
    )
    fallback_effort: _Catch | None = Field(
        None, description='Likewise for a procedure that sets effort. By default the last, or 0 with "zero".'
    )


class Membership(Settings):
    """An operating model's place in the study."""

    model: str | None = Field(None, description="A model file or bundled model, which the other keys override.")
    like: str | None = Field(None, description="An operating model above this one, likewise.")
    model_weight: float = Field(1.0, gt=0, description="Relative weight in the reference set.")
    model_set: Literal["reference", "robustness"] = Field("reference", description="Only the reference set is pooled.")


class StudySettings(Settings):
    """The top of a study file."""

    title: str = Field("", description="Heads the report.")
    description: str = Field("", description="A paragraph for the report.")
    units: str | None = Field(None, description="Of catch and biomass; a label. By default the first model's.")
    last_year: int = Field(description="The last year of the projection.")
    replicates: int = Field(1000, ge=1, le=MOST_REPLICATES, description="Futures for each model and procedure.")
    trajectories: int | None = Field(
        None, ge=1, description="Keep the trajectories of only so many replicates, and the statistics of all."
    )
    seed: int = Field(1, ge=0, lt=2**63, description="The same seed gives the same futures.")
    management: Management = Field(default_factory=Management, description="The management cycle.")
    operating_models: dict[str, dict[str, Any]] = Field(min_length=1, description="The true stocks, by name.")
    procedures: dict[str, dict[str, Any]] = Field(min_length=1, description="The candidates, by name.")
    statistics: Any = Field(None, description="What to measure.")
    objectives: Any = Field(None, description="What a procedure must achieve.")
    tune: dict[str, Any] | None = Field(None, description="For `mse tune`.")
    stress: dict[str, Any] | None = Field(None, description="For `mse stress`.")
    reference_points: dict[str, Any] | None = Field(None, description="For `mse reference-points`.")
