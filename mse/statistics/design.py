"""What a run compared, as its results describe it."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.errors import InputError, suggest

if TYPE_CHECKING:
    import xarray as xr

POOLED, WORST, ROBUSTNESS = "pooled", "worst", "robustness"
PERFECT_INFORMATION = "perfect information"


@dataclass(frozen=True)
class Horizon:
    """The projected years. Those before the first decision have catches that were already agreed."""

    first_year: int
    first_decision_year: int
    last_year: int
    interval: int = 1
    listed_decisions: tuple[int, ...] = ()  # all of them, where the interval does not give them

    @property
    def decision_years(self) -> np.ndarray:
        return np.array(self.listed_decisions or range(self.first_decision_year, self.last_year + 1, self.interval))


@dataclass(frozen=True)
class Design:
    models: tuple[str, ...]
    weights: np.ndarray  # (model,), summing to 1 over the reference set and 0 outside it
    in_reference_set: np.ndarray  # (model,) bool
    procedures: tuple[str, ...]
    perfect_information: np.ndarray  # (procedure,) bool
    replicates: int
    horizon: Horizon
    units: str
    has_discards: bool = False
    areas: tuple[str, ...] = ()  # those that every operating model has
    has_effort: bool = False
    has_lengths: bool = False
    fleets: tuple[str, ...] = ()  # likewise, where the results hold each fleet's part
    controls: tuple[tuple[str, ...], ...] = ()  # the families that each procedure sets

    def setting(self, *families: str) -> list[str]:
        """The procedures that set any of these. Results that do not say are of TACs alone."""
        controls = self.controls or (("tac",),) * len(self.procedures)
        return [name for name, sets in zip(self.procedures, controls, strict=True) if set(sets) & set(families)]

    @property
    def yield_statistic(self) -> str:
        """What procedures are ranked by. Fish that are thrown back are no yield."""
        return "mean_landings" if self.has_discards else "mean_catch"

    @property
    def yield_word(self) -> str:
        return self.yield_statistic.removeprefix("mean_")

    @property
    def scopes(self) -> tuple[str, ...]:
        """The views of the results that differ: with one reference model, pooling changes nothing."""
        return (POOLED, WORST, *self.models) if self.in_reference_set.sum() > 1 else self.models

    @property
    def main_scope(self) -> str:
        return POOLED if POOLED in self.scopes else self.members(POOLED)[0]

    def members(self, scope: str) -> list[str]:
        """The operating models that `scope` covers."""
        if scope in self.models:
            return [scope]
        if scope not in (POOLED, WORST, ROBUSTNESS):
            raise InputError(f"there is no operating model '{scope}'", suggest(scope, self.scopes))
        chosen = ~self.in_reference_set if scope == ROBUSTNESS else self.in_reference_set
        return [model for model, member in zip(self.models, chosen, strict=True) if member]

    def pool(self, scope: str) -> tuple[list[int], np.ndarray]:
        """Positions and weights of the models to pool for `scope`: "pooled" or a model's name."""
        if scope == POOLED:
            positions = np.flatnonzero(self.weights)
            return positions.tolist(), self.weights[positions]
        if scope not in self.models:
            raise InputError(f"there is no operating model '{scope}'", suggest(scope, (POOLED, *self.models)))
        return [self.models.index(scope)], np.ones(1)

    def position(self, procedure: str) -> int:
        if procedure not in self.procedures:
            raise InputError(f"there is no procedure '{procedure}'", suggest(procedure, self.procedures))
        return self.procedures.index(procedure)

    def label(self, procedure: str) -> str:
        """A procedure's name, marked if it sees the true stock."""
        marked = self.perfect_information[self.position(procedure)]
        return f"{procedure} ({PERFECT_INFORMATION})" if marked else procedure

    def describe(self, scope: str) -> str:
        if scope in self.models:
            reference = self.in_reference_set[self.models.index(scope)]
            return f"operating model {scope}{'' if reference else ' (robustness set)'}"
        return {
            POOLED: "the reference set, pooled by weight",
            WORST: "the worst model of the reference set",
            ROBUSTNESS: "the worst model of the robustness set",
        }[scope]


def read_design(dataset: "xr.Dataset") -> Design:
    models = tuple(map(str, dataset["operating_model"].values))
    refuse_reserved_names(models)
    reference = dataset["model_set"].values.astype(str) == "reference"
    weights = np.where(reference, dataset["weight"].values, 0.0)
    if not weights.sum() > 0:
        raise InputError("no operating model of the reference set has a weight", "Give one a weight above 0")
    years, controls = dataset["year"].values, json.loads(dataset.attrs.get("controls", "{}"))
    return Design(
        models=models,
        weights=weights / weights.sum(),
        in_reference_set=reference,
        procedures=tuple(map(str, dataset["procedure"].values)),
        perfect_information=dataset["perfect_information"].values.astype(bool),
        replicates=dataset.sizes["replicate"] + dataset.sizes.get("further_replicate", 0),
        horizon=Horizon(
            int(years[0]),
            int(dataset.attrs["first_decision_year"]),
            int(years[-1]),
            int(dataset.attrs["interval"]),
            tuple(json.loads(dataset.attrs.get("listed_decisions", "[]"))),
        ),
        units=str(dataset.attrs.get("units", "")),
        has_discards="landings" in dataset,
        areas=shared_areas(dataset, list(range(len(models)))),
        has_effort="effort" in dataset,
        has_lengths="mean_length_landed" in dataset,
        fleets=_shared_fleets(dataset),
        controls=tuple(tuple(controls[name]) for name in map(str, dataset["procedure"].values) if name in controls),
    )


def _shared_fleets(dataset: "xr.Dataset") -> tuple[str, ...]:
    if "catch_by_fleet" not in dataset:
        return ()
    return tuple(map(str, dataset["fleet"].values[~np.isnan(dataset["catch_by_fleet"][:, 0, 0, 0].values).any(axis=0)]))


def shared_areas(dataset: "xr.Dataset", models: list[int]) -> tuple[str, ...]:
    if "static_area_b0" not in dataset:
        return ()
    is_shared = ~np.isnan(dataset["static_area_b0"][models, 0].values).any(axis=0)
    return tuple(map(str, dataset["area"].values[is_shared]))


def refuse_reserved_names(models: tuple[str, ...]) -> None:
    for name in models:
        if name in (POOLED, WORST, ROBUSTNESS):
            raise InputError(
                f"'{name}' is what the results call a whole set of operating models",
                "Give this operating model another name",
            )
