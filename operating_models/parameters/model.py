"""A model: its settings and data, and what follows from them before anything is computed."""

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from operating_models.parameters import places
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
        f_ages = self.settings.f_ages if self.settings.initial.f is not None else None  # the scale of that F
        return digest(fitted_part(self.settings, self.years[-1]), self.data, *f_ages or ())

    @property
    def years(self) -> range:
        """The historical years."""
        return self.data.model_years

    @cached_property
    def _classes(self) -> np.ndarray:
        settings = self.settings
        shape = len(settings.groups) or 1, settings.sexes, settings.last_age - settings.first_age + 1
        return np.indices(shape).reshape(3, -1)

    @property
    def groups(self) -> np.ndarray:
        """The growth group of each class, from 0."""
        return self._classes[0]

    @property
    def sexes(self) -> np.ndarray:
        """The sex of each class: 0 is female."""
        return self._classes[1]

    @property
    def ages(self) -> np.ndarray:
        """The age of each class."""
        return self._classes[2] + self.settings.first_age

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.settings, self.data)

    @cached_property
    def index_rows(self) -> list[tuple[str, int | None]]:
        """The rows of the expected indices: each index whole, and then each age of each survey at age."""
        indices = self.settings.indices
        return [(name, None) for name in indices] + [(name, age) for name in indices for age in indices[name].each_age]

    @cached_property
    def structure(self) -> Structure:
        return places.structure_of(self.settings, self.data, [name for name, _ in self.index_rows])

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
        return bool(len(self.layout.of_kind(Distribution)) or self.layout.simulates_deviations or self.data.draws)

    def is_calibrated(self, index: str) -> bool:
        """Whether an index has real data above zero in the model's years."""
        data = self.data.indices.get(index)
        return data is not None and bool((self.data.in_model_years(data.values) > 0).any())

    @property
    def states_shares(self) -> bool:
        return all(fleet.share is not None for fleet in self.settings.fleets.values())

    @cached_property
    def last_shares(self) -> np.ndarray:
        """The fleets' shares of the last catch, (fleet,)."""
        by_year = self.data.fishing.sum((1, 2))
        last = next((year for year in by_year[::-1] if year.any()), np.ones(len(self.settings.fleets)))
        return last / last.sum()

    @cached_property
    def shares(self) -> np.ndarray:
        """Of the TAC in the first projected year, at the central values, (fleet, 1)."""
        keys, layout = [f"fleets.{name}.share" for name in self.settings.fleets], self.layout
        if keys[0] not in layout.keys:
            return self.last_shares[:, None]
        slots = layout.slot_in_period[layout.period_of(self.years.stop), [layout.keys.index(key) for key in keys]]
        return self.central_values[slots, None] / self.central_values[slots].sum()

    @cached_property
    def catch_pattern(self) -> np.ndarray:
        return places.catch_pattern(self.settings, self.data)

    @cached_property
    def relative_f(self) -> np.ndarray | None:
        """As the fleets state it, (season, area, fleet). A fleet has the same F wherever and whenever it fishes."""
        stated = [fleet.relative_f for fleet in self.settings.fleets.values() if fleet.relative_f is not None]
        if not stated:
            return None
        lengths = np.array(self.settings.season_lengths)
        usual = places.over_used_seasons(self.settings, np.asarray(self.catch_pattern.any(1))).T
        by_season = [
            lengths * f if isinstance(f, list) and not self.settings.ages_in_seasons else own * np.mean(f)
            for f, own in zip(stated, usual, strict=True)
        ]
        return np.transpose(by_season)[:, None] * self.catch_pattern.any(0)

    @cached_property
    def _recruits_by_brood(self) -> np.ndarray:
        """The given recruits of each cycle's spawning, from the broods that wait to settle in the first year."""
        delays, settling = self.structure.delays, np.concatenate(self.data.recruits)
        broods = np.full((delays.max() + len(settling), *settling.shape[1:]), np.nan)
        for group, delay in enumerate(delays):
            broods[delays.max() - delay :][: len(settling), :, group] = settling[:, :, group]
        return broods

    @property
    def spawned_recruits(self) -> np.ndarray:
        """As `data.recruits`, but in the cycle in which the first of their brood settle."""
        return self._recruits_by_brood[self.structure.delays.max() :].reshape(self.data.recruits.shape)

    @property
    def waiting_recruits(self) -> np.ndarray:
        """Those that are given for the first year's `State.waiting`."""
        delays = self.structure.delays
        is_waiting = delays > np.arange(delays.max())[:, None]
        return np.where(is_waiting[:, None, :, None], np.concatenate(self.data.recruits)[: delays.max()], 0)

    @property
    def has_recruits(self) -> np.ndarray:
        """Whether any are given, (model year + 1, cycle)."""
        return ~np.isnan(self.spawned_recruits).all((2, 3, 4))

    @cached_property
    def deviation_years(self) -> list[int]:
        """The model's years whose recruits may differ from the curve."""
        given = np.asarray(self.has_recruits.all(1))
        return [year for row, year in enumerate(self.years) if given[row] or year in self.layout.deviation_years]

    @property
    def recruitment_period(self) -> list[int]:
        """The years that the projection's recruits may follow."""
        span = self.settings.recruitment.years
        return list(range(span[0], span[1] + 1)) if span else self.deviation_years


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
