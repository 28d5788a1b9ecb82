"""A fit of SAM, the state-space assessment model of the R package stockassessment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.exchange.annual.stock import FinalCovariance, Gear, StatedCurve, Stock, Survey, padded, span
from mse.exchange.description import Source
from mse.exchange.r_files.objects import Place

_CATCH, _INDEX_AT_AGE, _INDEX, _SUMMED_CATCH = 0, 2, 3, 7
_OTHER_FLEETS = {5: "tags", 6: "a partial index", _SUMMED_CATCH: "a sum of catch fleets"}
_MEASURES = {0: "spawning_biomass", 5: "biomass", 6: "numbers"}
_CURVES = {1: "ricker", 2: "beverton_holt", 61: "hockey_stick"}
_FLAT_CURVES = (0, 3)
_ESTIMATED = {  # the data's name: the setting that has them estimated, and the estimates
    "propMat": ("matureModel", "logitMO"),
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
    "natMor": ("mortalityModel", "logNM"),
}


def is_sam(place: Place) -> bool:
    return "sam" in place.classes and "pl" in place


def read_sam(place: Place) -> Stock:
    source = Source(place.file, "SAM", place.text("Version"), place.label)
    first, last = (place["conf"][name].whole_number() for name in ("minAge", "maxAge"))
    ages = span(list(range(first, min(last, first + 1000) + 1)), "ages", source)
    fit = _Fit(place, span(place["data"]["years"].whole_numbers(), "years", source), ages, [])
    if not fit.catch_fleets:
        raise place["data"]["fleetTypes"].error("there is no catch fleet")
    if fit.setting("maxAgePlusGroup", 1) == 0:
        fit.notes.append("The assessment's oldest age is not a plus group. In the projection it is.")
    if fit.setting("noScaledYears", 0):
        fit.notes.append(
            f"In {fit.setting('noScaledYears', 0):g} years SAM estimates a catch that is a multiple of the reported "
            "one. The history, and the catches that procedures see, are its estimates."
        )
    weight, shares_of_f = fit.biology("stockMeanWeight"), [fit.biology("propF", n) for n in fit.catch_fleets]
    f = [fit.f(fleet) for fleet in fit.catch_fleets]
    with np.errstate(invalid="ignore"):
        pooled = sum(share * one for share, one in zip(shares_of_f, f, strict=True)) / sum(f)
    year, fleet, _ = fit.keys
    is_catch = np.isin(fit.types[fleet], (_CATCH, _SUMMED_CATCH))
    gears = [fit.gear(fleet) for fleet in fit.catch_fleets]
    sigma = fit.keyed("logSdLogN", place["conf"]["keyVarLogN"].vector(len(ages)))
    return Stock(
        source=source,
        years=fit.years,
        ages=ages,
        has_catch=np.arange(len(fit.years)) <= year[is_catch].max(initial=-1),
        natural_mortality=fit.biology("natMor"),
        weight=weight,
        spawning_output=fit.biology("propMat") * weight,
        f_before_spawning=np.where(np.isnan(pooled) | (len(f) == 1), shares_of_f[0], pooled),
        m_before_spawning=fit.biology("propM"),
        gears=gears,
        surveys=[survey for fleet in range(len(fit.types)) if (survey := fit.survey(fleet))],
        numbers=np.exp(place["pl"]["logN"].array(len(ages), len(fit.years)).T),
        spawning_biomass=fit.reported("logssb"),
        total_biomass=fit.reported("logtsb"),
        reported_catch=sum(np.nansum(gear.observed * gear.weight, axis=1) for gear in gears) + np.zeros(1),
        curve=fit.curve(float(sigma[0])),
        survival_sd=sigma[1:],
        survival_is_unbiased=fit.mean_assumption(1) == 1,
        covariance=fit.covariance(),
        f_ages=_between(place["conf"]["fbarRange"].whole_numbers()),
        follows_ices=True,
        notes=fit.notes,
    )


def _between(ends: list[int]) -> range | None:
    return range(ends[0], ends[-1] + 1) if ends else None


@dataclass(frozen=True)
class _Fit:
    """Fleets, years and ages are positions, counted from 0."""

    place: Place
    years: range
    ages: range
    notes: list[str]

    @cached_property
    def types(self) -> np.ndarray:
        return np.array(self.place["data"]["fleetTypes"].whole_numbers(), int)

    @property
    def catch_fleets(self) -> list[int]:
        return np.flatnonzero(self.types == _CATCH).tolist()

    @cached_property
    def keys(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The year, fleet and age of each observation."""
        given = self.place["data"]["aux"]
        columns = given.array(len(self.place["data"]["logobs"].vector()), None)[:, :3]
        if columns.shape[1] < 3 or not (np.abs(columns) < 1e6).all():
            raise given.error("an observation lacks its year, fleet or age")
        year, fleet, age = (columns.astype(int) - [self.years.start, 1, self.ages.start]).T
        if not (np.isin(year, range(len(self.years))) & np.isin(fleet, range(len(self.types)))).all():
            raise given.error("an observation is of a year or a fleet that the fit does not have")
        return year, fleet, age

    def name(self, fleet: int) -> str:
        names = self.place["data"].object.strings("fleetNames")
        return names[fleet].strip() if fleet < len(names) else ""

    def setting(self, name: str, default: float, fleet: int = 0) -> float:
        found = self.place["conf"].get(name)
        values = found.vector() if found else np.zeros(0)
        return float(values[fleet]) if fleet < len(values) and np.isfinite(values[fleet]) else default

    def mean_assumption(self, of_survivors: int) -> float:
        """Whether the prediction of N is its median (0), its mean (1) or its mode (2)."""
        return self.setting("logNMeanAssumption", 0, of_survivors)

    def key(self, name: str, fleet: int) -> np.ndarray:
        return self.place["conf"][name].array(len(self.types), len(self.ages))[fleet]

    def keyed(self, name: str, keys: np.ndarray, absent: float = 0.0) -> np.ndarray:
        """exp of a parameter's rows, where a key of -1 means none."""
        if name == "logQpow" and (keys == -1).all():
            return np.full(keys.shape, absent)
        given = self.place["pl"][name]
        values = given.array(None, len(self.years)) if name == "logF" else given.vector()
        if not np.isin(keys, range(-1, len(values))).all():
            raise given.error("the configuration's keys do not match it")
        return np.concatenate([np.exp(values), np.full((1, *values.shape[1:]), absent)])[keys.astype(int)]

    def f(self, fleet: int) -> np.ndarray:
        return self.keyed("logF", self.key("keyLogFsta", fleet)).T

    def biology(self, name: str, fleet: int = 0) -> np.ndarray:
        """(year, age). Newer fits have a table for each catch fleet."""
        setting, estimates = _ESTIMATED.get(name, ("", ""))
        is_estimated = bool(self.setting(setting, 0))
        given = self.place["pl"][estimates] if is_estimated else self.place["data"][name]
        values = given.array()
        if values.ndim == 3 and values.shape[2]:
            values = values[..., min(self.catch_fleets.index(fleet), values.shape[2] - 1) if fleet else 0]
        if values.ndim != 2 or values.shape[1] != len(self.ages):
            raise given.error(f"this is not a table of years and {len(self.ages)} ages")
        if is_estimated:
            values = 1 / (1 + np.exp(-values)) if name == "propMat" else np.exp(values)
        return padded(values, len(self.years))

    def reported(self, name: str) -> np.ndarray | None:
        """(year,) exp of one of the series that the fit reports."""
        report = self.place.get("sdrep")
        if report is None or name not in report["value"].names:
            return None
        names = np.array(report["value"].names)
        return padded(np.exp(report["value"].vector(len(names))[names == name]), len(self.years))

    def table(self, fleet: int, logs: Place | None) -> np.ndarray:
        """(year, age) of a fleet's observations or predictions. An index without ages is in the first column."""
        year, fleets, age = self.keys
        age = np.where(self.types[fleets] == _INDEX, 0, age)
        own = (fleets == fleet) & (age >= 0) & (age < len(self.ages))
        table = np.full((len(self.years), len(self.ages)), np.nan)
        if logs is not None:
            table[year[own], age[own]] = np.exp(logs.vector(len(year))[own])
        return table

    def gear(self, fleet: int) -> Gear:
        observed, is_alone = self.table(fleet, self.place["data"]["logobs"]), len(self.catch_fleets) == 1
        observed[:, :-1] = np.nan_to_num(observed[:, :-1])  # SAM turns a catch of 0 into a gap
        has_parts = all(name in self.place["data"] for name in ("landFrac", "landMeanWeight", "disMeanWeight"))
        return Gear(
            name="catch" if is_alone else self.name(fleet),
            weight=self.biology("catchMeanWeight", fleet),
            f=self.f(fleet),
            catch=self.reported("logCatch") if is_alone else None,
            observed=observed,
            landed_share=self.biology("landFrac", fleet) if has_parts else None,
            landed_weight=self.biology("landMeanWeight", fleet) if has_parts else None,
            discard_weight=self.biology("disMeanWeight", fleet) if has_parts else None,
        )

    def survey(self, fleet: int) -> Survey | None:
        kind, name, data = self.types[fleet], self.name(fleet), self.place["data"]
        measures = "numbers" if kind == _INDEX_AT_AGE else _MEASURES.get(int(self.setting("keyBiomassTreat", 0, fleet)))
        if kind == _CATCH:
            return None
        if kind not in (_INDEX_AT_AGE, _INDEX) or measures is None:
            what = _OTHER_FLEETS.get(kind, "of a kind that the model does not have")
            self.notes.append(f"The data of SAM's fleet {fleet + 1} ({name}) are left out: they are {what}.")
            return None
        report = self.place.get("rep")
        observed, fitted = (self.table(fleet, logs) for logs in (data["logobs"], report and report.get("predObs")))
        times = [data[x] for x in ("sampleTimesStart", "sampleTimesEnd") if x in data] or [data["sampleTimes"]]
        timing = float(np.mean([time.vector(len(self.types))[fleet] for time in times]))
        powers = self.keyed("logQpow", self.key("keyQpow", fleet), absent=1.0)
        years = np.array(self.years)
        if kind == _INDEX:
            when = None if measures == "spawning_biomass" else timing
            return Survey(name, years, observed[:, 0], when, measures, power=float(powers[0]), fitted=fitted[:, 0])
        powers = powers[np.isfinite(observed).any(0)]
        if len(powers) and np.ptp(powers) > 0:
            self.notes.append(f"The ages of index {name} have different powers in SAM; here it has none.")
        is_even = len(powers) > 0 and np.ptp(powers) == 0
        own = self.ages[: max(self.keys[2][self.keys[1] == fleet].max(initial=0) + 1, 1)]
        return Survey(
            name,
            years,
            observed[:, : len(own)],
            timing,
            ages=own,
            has_plus_group=self.setting("maxAgePlusGroup", 0, fleet) == 1,
            power=float(powers[0]) if is_even else 1.0,
            fitted=fitted[:, : len(own)] if is_even else None,
        )

    def curve(self, sigma: float) -> StatedCurve | None:
        code, estimates = int(self.setting("stockRecruitmentModelCode", 0)), self.place["pl"]
        if self.mean_assumption(1) == 2:
            self.notes.append("SAM takes predicted survivors as the mode; the projection takes them as the median.")
        if code not in _CURVES:
            if code not in _FLAT_CURVES:
                self.notes.append(f"SAM's stock-recruit model {code} is not one that the import has, and is replaced.")
            return None
        if "rec_pars" in estimates:
            a, b = np.exp(estimates["rec_pars"].vector(2))
        else:
            a, b = np.exp([estimates["rec_loga"].number(), estimates["rec_logb"].number()])
        to_median = {1: -0.5, 2: 1.0}.get(int(self.mean_assumption(0)), 0.0)
        return StatedCurve(_CURVES[code], a * np.exp(to_median * sigma**2), b, sigma)

    def covariance(self) -> FinalCovariance | None:
        report, ages = self.place.get("sdrep"), len(self.ages)
        if report is None or "covY" not in report:
            return None
        if report["pdHess"].vector(1)[0] != 1:
            self.notes.append("SAM's Hessian is not positive definite, so the fit has not converged. Nothing is drawn.")
            return None
        states = ages + len(self.place["pl"]["logF"].array())
        keys = np.array([self.key("keyLogFsta", fleet) for fleet in self.catch_fleets], int)
        matrix = report["covY"].array(states, states)
        return FinalCovariance(self.years[-1], matrix, np.arange(ages), np.where(keys < 0, -1, ages + keys))
