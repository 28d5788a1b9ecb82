"""A model: its settings and data, and what follows from them before anything is computed."""

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from operating_models.parameters.data import ModelData
from operating_models.parameters.vector import Layout, lay_out
from operating_models.population.structure import Structure
from operating_models.settings.dotted_keys import fitted_part
from operating_models.settings.model_file import ModelSettings
from operating_models.settings.values import Distribution, Estimated


@dataclass(frozen=True, eq=False)
class Model:
    """Equal models share their compiled code."""

    settings: ModelSettings
    data: ModelData

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.fingerprint == other.fingerprint

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.settings, self.data)

    @cached_property
    def fit_fingerprint(self) -> str:
        """The same for two models that differ only in their projection."""
        return digest(fitted_part(self.settings, self.years[-1]), self.data)

    @property
    def years(self) -> range:
        """The historical years."""
        return self.data.model_years

    @property
    def ages(self) -> np.ndarray:
        """The age of each class."""
        return np.tile(np.arange(self.settings.first_age, self.settings.last_age + 1), self.settings.sexes)

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.settings, self.data)

    @cached_property
    def structure(self) -> Structure:
        settings, indices = self.settings, self.settings.indices.values()
        females = settings.female_fraction or 0.5
        usual_timing = {"spawning_biomass": settings.spawning_time}
        return Structure(
            first_age=settings.first_age,
            last_age=settings.last_age,
            sex_ratio=(1.0,) if settings.sexes == 1 else (females, 1 - females),
            spawning_time=settings.spawning_time,
            recruitment_curve=settings.recruitment.curve,
            largest_f=settings.catch.largest_f,
            index_timing=tuple(usual_timing.get(i.measures, 0.0) if i.timing is None else i.timing for i in indices),
            index_hyperstability=tuple(index.hyperstability for index in indices),
        )

    @property
    def central_values(self) -> np.ndarray:
        """The parameter vector at the given, central or starting values, (slot,)."""
        given = self.data.parameter_values
        return np.array([given.get(slot.name, slot.central_value) for slot in self.layout.slots])

    @property
    def has_estimates(self) -> bool:
        return len(self.layout.of_kind(Estimated)) > 0

    @property
    def needs_fit(self) -> bool:
        given = self.settings.parameter_values
        return self.has_estimates and (given is None or given.optimise)

    @property
    def has_draws(self) -> bool:
        return len(self.layout.of_kind(Distribution)) > 0 or self.layout.simulates_deviations

    def is_calibrated(self, index: str) -> bool:
        """Whether an index has real data in the model's years."""
        data = self.data.indices.get(index)
        return data is not None and not np.isnan(self.data.in_model_years(data.values)).all()

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the TAC, (fleet, 1)."""
        shares = np.array([fleet.share for fleet in self.settings.fleets.values()], dtype=float)
        if np.isnan(shares).any():
            fished = self.data.catch[self.data.catch.sum(1) > 0]
            shares = fished[-1] if len(fished) else np.ones_like(shares)
        return (shares / shares.sum())[:, None]


def digest(*parts: Any) -> str:
    """A hash of settings, arrays and plain data, the same in every process and wherever the files lie."""
    hashed = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, np.ndarray):
            hashed.update(f"{part.shape}".encode() + part.astype("<f8").tobytes())
        elif is_dataclass(part):
            add([getattr(part, field.name) for field in fields(part)])
        elif isinstance(part, dict):
            add(list(part.items()))
        elif isinstance(part, list | tuple):
            hashed.update(f"[{len(part)}".encode())
            for item in part:
                add(item)
        else:
            hashed.update(repr(part).encode() + b";")

    add(parts)
    return hashed.hexdigest()
