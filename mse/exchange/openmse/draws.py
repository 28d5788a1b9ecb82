"""An OM with `cpars`, which give each replicate its own values. The histories are built as openMSE builds them.

`cpars` override the slots, which may then be dummies. Whatever they lack is drawn from the slots' ranges.
Arrays are (replicate, year, age), and end with the first year of the projection.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mse.exchange.annual.history import MOST_CELLS
from mse.exchange.annual.stock import Gear, StatedCurve, Stock
from mse.exchange.openmse import monitoring
from mse.exchange.openmse.slots import FLEET, Slots

_CUSTOM_NAMES = {"h": ("hs", "h"), "Perr": ("procsd", "Perr")}
_LEAST_M = 1e-9  # conversions from assessments give the ages before recruitment no mortality
_SEED = 1
_NOT_BY_REPLICATE = ("MPA", "Asize", "Real.Data.Map", "Fdist")  # the arrays among cpars that MSEtool does not sample
_SIZE_SLOTS = ("M", "Linf", "K", "t0", "a", "b", "L50", "L50_95", "LenCV", "L5", "LFS", "Vmaxlen", "isRel", "Msd")
_HISTORY_SLOTS = ("EffYears", "EffLower", "EffUpper", "Esd", "D", "Linfsd", "Ksd")


@dataclass
class _Replicates:
    slots: Slots
    count: int
    random: np.random.Generator
    changing: list[str] = field(default_factory=list)  # arrays that change within the projection

    def value(self, slot: str, default: float | None = None) -> np.ndarray:
        """(replicate, 1, 1)"""
        custom = self.slots.by_replicate(*_CUSTOM_NAMES.get(slot, (slot,)))
        if custom is None or custom.ndim > 1:
            return self.random.uniform(*self.slots.ends(slot, default), (self.count, 1, 1))
        if len(custom) not in (1, self.count) or not np.isfinite(custom).all():
            raise self.slots.error(f"cpars${slot}", f"it needs a number for each of the {self.count} replicates")
        self.slots.values(slot)
        return np.broadcast_to(custom, self.count)[:, None, None]

    def array(self, name: str) -> np.ndarray | None:
        values, years, ages = self.slots.by_replicate(name), len(self.slots.years), len(self.slots.ages)
        if values is None:
            return None
        if values.ndim != 3 or values.shape[:2] != (self.count, ages) or values.shape[2] < years:
            expected = f"{self.count} replicates x {ages} ages x {years} or more years"
            raise self.slots.error(f"cpars${name}", f"its dimensions are {values.shape}, and not {expected}")
        if not (values[..., : years + 1] >= 0).all():
            raise self.slots.error(f"cpars${name}", "some values are missing or negative")
        if not np.allclose(values[..., years:], values[..., years : years + 1]):
            self.changing.append(name)
        return values[..., np.minimum(np.arange(years + 1), values.shape[2] - 1)].swapaxes(1, 2)

    def whole(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (self.count, len(self.slots.years) + 1, len(self.slots.ages)))

    @cached_property
    def asymptotic_length(self) -> np.ndarray:
        return self.value("Linf")

    @cached_property
    def length(self) -> np.ndarray:
        given = self.array("Len_age")
        if given is not None:
            return given
        growing = -np.expm1(-self.value("K") * (np.array(self.slots.ages) - self.value("t0", 0)))
        return np.maximum(self.asymptotic_length * growing, 1e-6)

    @cached_property
    def length_at_maturity(self) -> np.ndarray:
        return self.value("L50")

    def maturity(self) -> np.ndarray:
        return 1 / (1 + 19 ** np.clip((self.length_at_maturity - self.length) / self.value("L50_95"), -99, 99))

    def by_length(self, first: str, full: str, last: str) -> np.ndarray:
        """openMSE's double normal curve, averaged over the normal spread of lengths at age."""
        unit = self.length_at_maturity if self.slots.is_relative else 1.0
        start, peak = ((unit * self.value(slot))[..., None] for slot in (first, full))
        points, weights = np.polynomial.hermite_e.hermegauss(21)
        lengths = self.length[..., None] * (1 + self.value("LenCV", 0.1)[..., None] * points)
        rising = 20.0 ** -(((peak - lengths) / np.maximum(peak - start, 1e-9)) ** 2)
        beyond = (lengths - peak) / np.maximum(self.asymptotic_length[..., None] - peak, 1e-9)
        falling = np.clip(self.value(last, 1)[..., None], 1e-9, 1) ** (beyond**2)
        return np.asarray(np.where(lengths < peak, rising, falling) @ (weights / weights.sum()))

    def by_year(self, name: str, length: int) -> np.ndarray | None:
        values = self.slots.by_replicate(name)
        if values is None or values.ndim == 1:
            return None
        if (
            values.ndim != 2
            or len(values) != self.count
            or values.shape[1] < length
            or not (values[:, :length] >= 0).all()
        ):
            raise self.slots.error(f"cpars${name}", f"it needs {self.count} rows of {length} values, none negative")
        return values[:, :length]

    def effort(self) -> np.ndarray:
        """(replicate, year) of the history."""
        years = len(self.slots.years)
        if (given := self.by_year("Find", years)) is not None:
            return given
        times, low, high = self.slots.effort_bounds()
        drawn = self.random.uniform(low, high, (self.count, len(times)))
        sd = self.value("Esd", 0)[:, 0]
        noise = np.exp(sd * self.random.standard_normal((self.count, years)) - sd**2 / 2)
        return np.array([np.interp(np.arange(years), times, each) for each in drawn]) * noise

    def luck(self, sigma: np.ndarray, autocorrelation: np.ndarray) -> np.ndarray:
        """(replicate, cohort) multipliers, from the first year's oldest fish to the last year's recruits."""
        cohorts = len(self.slots.ages) + len(self.slots.years) - 1
        for name in ("Perr_y", "Perr"):
            if (given := self.by_year(name, cohorts)) is not None:
                return given
        logs = self.random.standard_normal((cohorts, self.count))
        for cohort in range(1, cohorts):
            logs[cohort] = autocorrelation * logs[cohort - 1] + np.sqrt(1 - autocorrelation**2) * logs[cohort]
        return np.exp(sigma * logs - sigma**2 / 2).T


def read_draws(slots: Slots) -> Stock:
    years, ages, notes = slots.years, slots.ages, list[str]()
    count = slots.count("nsim", 1, 100_000, 48)
    lengths = [len(x) for name, x in slots.custom.items() if x.ndim > 1 and name not in _NOT_BY_REPLICATE]
    lengths = lengths or [len(x) for name, x in slots.custom.items() if name in slots.numbers and len(x) > 1]
    count = max(lengths, default=count)
    if not 1 <= count * len(years) * len(ages) <= MOST_CELLS:
        raise slots.error("cpars", f"it has {count:,} replicates", "Keep fewer, with SubCpars()")
    drawn = _Replicates(slots, count, np.random.default_rng(_SEED))

    def given_or(name: str, otherwise: Callable[[], np.ndarray]) -> np.ndarray:
        given = drawn.array(name)
        return drawn.whole(otherwise() if given is None else given)

    m = np.maximum(given_or("M_ageArray", lambda: drawn.value("M")), _LEAST_M)
    weight = given_or("Wt_age", lambda: drawn.value("a") * drawn.length ** drawn.value("b"))
    # Conversions from Stock Synthesis that give fecundity fill maturity with -1.
    has_only_fecundity = "Fec_age" in slots.custom and not (np.asarray(slots.by_replicate("Mat_age"), float) > 0).any()
    if has_only_fecundity:
        per_weight = given_or("Fec_age", drawn.maturity) / np.maximum(weight, 1e-150)
        maturity = per_weight / per_weight.max(-1, keepdims=True)
    else:
        maturity = given_or("Mat_age", drawn.maturity)
    output = given_or("Fec_age", lambda: maturity * weight) * (np.array(ages) > 0)
    caught = given_or("V", lambda: drawn.by_length("L5", "LFS", "Vmaxlen"))
    kept = given_or(
        "retA",
        lambda: (drawn.by_length("LR5", "LFR", "Rmaxlen") if slots.has_retention else 1) * (1 - drawn.value("DR", 0)),
    )
    dying = kept + (1 - kept) * drawn.value("Fdisc", 0)
    time = float(np.mean(drawn.value("spawn_time_frac", 0)))
    sigma, autocorrelation = drawn.value("Perr").ravel(), drawn.value("AC", 0).ravel()
    steepness, r0 = drawn.value("h").ravel(), drawn.value("R0", 1000).ravel()
    if not ((steepness > 0.2) & (r0 > 0) & (sigma >= 0) & (np.abs(autocorrelation) < 1) & (0 <= time <= 1)).all():
        raise slots.error("h", "h, R0, Perr, AC or the time of spawning is outside its range")
    plus_group = slots.by_replicate("plusgroup")
    has_plus_group = ages.start == 0 if plus_group is None else bool(plus_group.any())
    if not has_plus_group:
        notes.append("The operating model has no plus group. Its history is exact, and the projection has one.")

    stock = _Population(slots.curve, ages.start, m, output, time, has_plus_group, drawn.luck(sigma, autocorrelation))
    stock.set_curve(r0, steepness, maturity)
    effort, largest_f = drawn.effort(), slots.middle("maxF", 3) or 3
    per_catchability = np.concatenate([effort, effort[:, -1:]], axis=1)[..., None] * caught * dying
    if "qs" in slots.custom:
        catchability = drawn.value("qs")
    else:
        catchability = _solve_catchability(stock, per_catchability, largest_f, drawn.value("D").ravel(), notes)
    f = np.minimum(catchability * per_catchability, largest_f)
    numbers = stock.live(f)[0]
    caught_weight = given_or("Wt_age_C", lambda: weight)
    arrays = [x[:, :, None] for x in (numbers, m, weight, caught_weight, output, f, kept / np.maximum(dying, 1e-150))]
    parameters = [stock.a * np.exp(-(sigma**2) / 2), stock.b, sigma, autocorrelation]
    if all((x == x[:1])[~np.isnan(x)].all() for x in (*arrays, *parameters)):
        arrays, parameters = [x[:1] for x in arrays], [x[:1] for x in parameters]
    numbers, m, weight, caught_weight, output, f, landed_share = arrays

    model_keys = monitoring.series(slots, has_lengths=False)
    model_keys |= monitoring.fishing_power(slots) if (effort[:, -1] > 0).all() else {}
    study_keys = monitoring.study_keys(slots, has_lengths=False)
    if drawn.changing:
        notes.append(f"cpars change {', '.join(drawn.changing)} within the projection. Here its first year's hold.")
    if "Perr_y" in slots.custom:
        notes.append("The projection's recruits are drawn from Perr and AC, and are not those of cpars$Perr_y.")
    overridden = (
        [*_SIZE_SLOTS, *_HISTORY_SLOTS] if {"M_ageArray", "Wt_age", "Mat_age", "V", "Find"} <= set(slots.custom) else []
    )
    slots.used.update(overridden, (f"cpars${name}" for name in overridden))
    before_spawning = np.full((len(years) + 1, len(ages)), time)
    return Stock(
        source=slots.source,
        years=range(years.start, years.stop + 1),
        ages=ages,
        has_catch=np.arange(len(years) + 1) < len(years),
        natural_mortality=m,
        weight=weight,
        spawning_output=output,
        f_before_spawning=before_spawning,
        m_before_spawning=before_spawning,
        gears=[Gear(FLEET, caught_weight, f, landed_share=landed_share)],
        surveys=[],
        numbers=numbers,
        curve=StatedCurve(slots.curve, *parameters),
        survival_sd=np.zeros(1),
        survival_is_unbiased=True,
        states_projection=True,
        model_keys=model_keys,
        study_keys=study_keys,
        assumptions=[
            "openMSE's file holds no numbers at age. The import builds each replicate's by openMSE's equations, in "
            "one area, and what `cpars` lack is drawn from the slots. There is no real catch: procedures see the "
            "median of the replicates'.",
            monitoring.ASSUMED,
        ],
        notes=notes + monitoring.unused_note(slots),
    )


@dataclass
class _Population:
    form: str
    first_age: int
    m: np.ndarray
    output: np.ndarray
    spawning_time: float
    has_plus_group: bool
    luck: np.ndarray

    @cached_property
    def survivorship(self) -> np.ndarray:
        alive = np.exp(self.m - self.m.cumsum(-1))
        alive[..., -1] /= -np.expm1(-self.m[..., -1]) if self.has_plus_group else 1
        return alive

    def set_curve(self, r0: np.ndarray, steepness: np.ndarray, maturity: np.ndarray) -> None:
        """openMSE averages spawners per recruit over the first years: one more than the first age that is mature."""
        by_year = (self.survivorship * np.exp(-self.spawning_time * self.m) * self.output).sum(-1)
        years = (maturity[:, 0] >= 0.5).argmax(-1)[:, None] + self.first_age + 1
        phi = np.mean(by_year, axis=1, where=np.arange(by_year.shape[1]) < years)
        self.r0, self.b0 = r0, r0 * phi
        if self.form == "ricker":
            self.b = np.log(5 * steepness) / (0.8 * self.b0)
            self.a = np.exp(self.b * self.b0) / phi
        else:
            h = np.minimum(steepness, 0.999999)
            self.a, self.b = 4 * h / (phi * (1 - h)), (5 * h - 1) / (self.b0 * (1 - h))

    def live(self, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numbers, without the projection's first recruits, and the last historical year's depletion."""
        (_, years, ages), z = f.shape, self.m + f
        numbers, spawning = np.zeros(f.shape), np.exp(-self.spawning_time * z) * self.output
        numbers[:, 0] = self.r0[:, None] * self.survivorship[:, 0] * self.luck[:, :ages][:, ::-1]
        for year in range(1, years):
            alive = numbers[:, year - 1] * np.exp(-z[:, year - 1])
            numbers[:, year, 1:] = alive[:, :-1]
            numbers[:, year, -1] += alive[:, -1] * self.has_plus_group
            parents = (numbers[:, year - self.first_age] * spawning[:, year - self.first_age]).sum(-1)
            crowding = np.exp(self.b * parents) if self.form == "ricker" else 1 + self.b * parents
            luck = self.luck[:, ages + year - 1] if year < years - 1 else np.nan
            numbers[:, year, 0] = self.a * parents / crowding * luck
        return numbers, (numbers[:, -2] * spawning[:, -2]).sum(-1) / self.b0


def _solve_catchability(
    stock: _Population, per_catchability: np.ndarray, largest_f: float, depletion: np.ndarray, notes: list[str]
) -> np.ndarray:
    """(replicate, 1, 1), by bisection of its logarithm."""
    scale = np.maximum(per_catchability.max((1, 2)), 1e-150)
    low, high = np.log(1e-6 / scale), np.log(100 * largest_f / scale)
    for _ in range(30):
        middle = (low + high) / 2
        found = stock.live(np.minimum(np.exp(middle)[:, None, None] * per_catchability, largest_f))[1]
        low, high = np.where(found > depletion, middle, low), np.where(found > depletion, high, middle)
    if missed := int((np.abs(found / depletion - 1) > 0.01).sum()):
        notes.append(
            f"No catchability gives the depletion D in {missed} of {len(low)} replicates, which keep the nearest."
        )
    return np.exp(middle)[:, None, None]
