"""The inputs of DB-SRA and DCAC for one stock, and their feasible ranges. Each is also a flag."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from mse.errors import InputError, suggest
from procedures.catch_only import priors
from procedures.catch_only.priors import BMSY_OVER_K_BOUNDS, DEPLETION_BOUNDS, Bounds, Draws

MOST_DRAWS = 2_000_000
LogSd = Annotated[float, Field(ge=0, le=3)]
BetaSd = Annotated[float, Field(ge=0)]
Autocorrelation = Annotated[float, Field(gt=-1, lt=1)]
_RANGE_WORDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


class Settings(BaseModel):
    """What the two methods share."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    form: Literal[2011, 2010] = 2011
    natural_mortality: float = Field(ge=0.001, le=5)
    natural_mortality_sd: LogSd = priors.NATURAL_MORTALITY_SD
    fmsy_over_m: float = Field(priors.FMSY_OVER_M, ge=0.001, le=10)
    fmsy_over_m_sd: LogSd = Field(default_factory=lambda given: priors.FMSY_OVER_M_SD[given.get("form", 2011)])
    bmsy_over_k: float = Field(priors.BMSY_OVER_K, gt=BMSY_OVER_K_BOUNDS[0], lt=BMSY_OVER_K_BOUNDS[1])
    bmsy_over_k_sd: BetaSd = priors.BMSY_OVER_K_SD
    percentile: float = Field(50.0, gt=0, lt=100)
    draws: int = Field(10_000, ge=1, le=MOST_DRAWS)
    seed: int = Field(1, ge=0)

    def check(self) -> None:
        """Refuse what the range of no single input rules out."""
        _check_beta("bmsy_over_k", self.bmsy_over_k, self.bmsy_over_k_sd, BMSY_OVER_K_BOUNDS)

    def generator(self, *key: int) -> np.random.Generator:
        """A stream of its own for each use, so that more draws or another option leave the rest alone."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def drawn(self) -> Draws:
        probability = np.ascontiguousarray(self.generator(0).random((self.draws, 4)).T)
        return Draws(
            priors.lognormal(probability[0], self.natural_mortality, self.natural_mortality_sd),
            priors.lognormal(probability[1], self.fmsy_over_m, self.fmsy_over_m_sd),
            priors.bounded_beta(probability[2], self.bmsy_over_k, self.bmsy_over_k_sd, BMSY_OVER_K_BOUNDS),
            self.depletion_at(probability[3]),
        )

    def depletion_at(self, probability: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class DcacSettings(Settings):
    delta: float = Field(ge=-10, le=1)
    delta_sd: BetaSd = priors.DEPLETION_SD
    first_year: int
    last_year: int

    def check(self) -> None:
        super().check()
        if not priors.delta_is_normal(self.delta):
            _check_beta("delta", self.delta, self.delta_sd, DEPLETION_BOUNDS)

    def depletion_at(self, probability: np.ndarray) -> np.ndarray:
        if priors.delta_is_normal(self.delta):
            return 1 - priors.normal(probability, self.delta, self.delta_sd)
        return 1 - priors.bounded_beta(probability, self.delta, self.delta_sd, DEPLETION_BOUNDS)


class DbsraSettings(Settings):
    age_at_maturity: int = Field(ge=1, le=100)
    depletion: float = Field(priors.DEPLETION, gt=0, lt=1)
    depletion_sd: BetaSd = priors.DEPLETION_SD
    year: int
    ofl_year: int = Field(default_factory=lambda given: given.get("year"))
    future_catch: tuple[Annotated[float, Field(ge=0, le=1e100)], ...] = ()
    cap_at_msy: bool = False
    p_star: float | None = Field(None, gt=0, le=0.5)
    sigma: float | None = Field(None, ge=0, le=2)
    catch_sd: LogSd = 0.0
    catch_autocorrelation: Autocorrelation = 0.0
    recruitment_sd: LogSd = 0.0
    recruitment_autocorrelation: Autocorrelation = 0.0
    index_sd: LogSd = 0.0

    @field_validator("future_catch", mode="before")
    @classmethod
    def _as_tuple(cls, catches: Any) -> Any:
        return np.atleast_1d(catches).tolist()

    def check(self) -> None:
        super().check()
        _check_beta("depletion", self.depletion, self.depletion_sd, DEPLETION_BOUNDS)
        if (self.p_star is None) != (self.sigma is None):
            cure = "Give both. The usual sigmas are 0.5, 1 and 2, for assessment categories 1, 2 and 3"
            raise InputError("a P* buffer needs --p-star and --sigma", cure)
        if self.p_star is not None and self.percentile != 50:
            raise InputError("a P* buffer applies to the median", "Give --p-star or --percentile, not both")
        for process in ("catch", "recruitment"):
            if getattr(self, f"{process}_autocorrelation") and not getattr(self, f"{process}_sd"):
                raise InputError(f"--{process}-autocorrelation does nothing alone", f"Add --{process}-sd")

    def depletion_at(self, probability: np.ndarray) -> np.ndarray:
        return priors.bounded_beta(probability, self.depletion, self.depletion_sd, DEPLETION_BOUNDS)


Kind = TypeVar("Kind", bound=Settings)


def checked(kind: type[Kind], values: Mapping[str, Any]) -> Kind:
    """The settings, or an `InputError` that names the first faulty input and its range."""
    try:
        settings = kind(**values)
    except ValidationError as error:
        faults = error.errors()
        fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
        name = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden":
            raise InputError(f"there is no input '{name}'", suggest(name, kind.model_fields)) from None
        if fault["type"] == "missing":
            missing = [str(fault["loc"][0]) for fault in faults if fault["type"] == "missing"]
            cause = "no value is given for " + " or ".join(name.replace("_", " ") for name in missing)
            raise InputError(cause, "Add " + " and ".join(map(flag, missing))) from None
        cause = f"{flag(name)} cannot be {str(fault['input'])[:40]}"
        raise InputError(cause, _allowed(kind, name) or fault["msg"]) from None
    settings.check()
    return settings


def _allowed(kind: type[Settings], name: str) -> str:
    field = kind.model_fields[name]
    limits = [
        f"{words} {getattr(limit, key):,}"
        for limit in field.metadata
        for key, words in _RANGE_WORDS.items()
        if hasattr(limit, key)
    ]
    return f"Give a {'whole ' * (field.annotation is int)}number {' and '.join(limits)}" if limits else ""


def _check_beta(name: str, mean: float, sd: float, bounds: Bounds) -> None:
    largest = float(priors.largest_beta_sd(mean, bounds))
    if sd > 0 and largest == 0:
        cure = f"Give a mean above {bounds[0]} and below {bounds[1]}, or fix it with {flag(name)}-sd 0"
        raise InputError(f"the prior for {name} cannot have a mean of {mean:g}", cure)
    if sd > 0 and sd >= largest:
        cause = f"no beta on ({bounds[0]}, {bounds[1]}) has a mean of {mean:g} and an SD of {sd:g}"
        raise InputError(cause, f"Give {flag(name)}-sd from 0 to below {largest:.4g}, or change {flag(name)}")
