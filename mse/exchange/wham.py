"""A fit of WHAM, the Woods Hole Assessment Model, in its older layout or its newer one of stocks and regions."""

import re

import numpy as np

from mse.exchange.annual.stock import FinalCovariance, Gear, StatedCurve, Stock, Survey, span
from mse.exchange.asap import UNITS
from mse.exchange.choices import Choices
from mse.exchange.description import Source
from mse.exchange.r_files.objects import Place

_CURVES = {3: "beverton_holt", 4: "ricker"}


def is_wham(place: Place) -> bool:
    return all(name in place for name in ("rep", "input", "years")) and "NAA" in place["rep"]


def read_wham(fit: Place, choices: Choices) -> Stock:
    source = Source(fit.file, "WHAM", fit.text("wham_version").split(" ")[0], fit.label)
    model = _Model(fit, source, choices)
    data, report = model.data, model.report
    before_spawning = np.repeat(model.by_year(data["fracyr_SSB"]), len(model.ages), axis=1)
    maturity, spawning_weight = model.at_age(data["mature"]), model.weights(data["waa_pointer_ssb"], 0)
    january = data.get("waa_pointer_jan1")
    sigma, is_unbiased = model.noise(), model.flag("bias_correct_pe")
    if any(model.flag(name) for name in data.names if name.startswith("Ecov_how")):
        model.notes.append("Effects of the environment are in the history, and are not projected.")
    f_ages = data["Fbar_ages"].whole_numbers() if "Fbar_ages" in data and not data["Fbar_ages"].members() else []
    return Stock(
        source=source,
        years=model.years,
        ages=model.ages,
        has_catch=np.ones(len(model.years), bool),
        natural_mortality=model.at_age(report["MAA"]),
        weight=model.weights(january, 0) if january else spawning_weight,
        spawning_output=maturity * spawning_weight,
        f_before_spawning=before_spawning,
        m_before_spawning=before_spawning,
        gears=[model.gear(fleet) for fleet in range(len(model.f))],
        surveys=[model.survey(index) for index in range(model.by_year(data["agg_indices"], None).shape[1])],
        numbers=model.at_age(report["NAA"]),
        spawning_biomass=model.by_year(report["SSB"])[:, 0],
        reported_catch=model.by_year(data["agg_catch"], len(model.f)).sum(1),
        curve=model.curve(sigma, is_unbiased),
        survival_sd=np.zeros(1) if sigma is None else sigma[1:],
        survival_is_unbiased=is_unbiased,
        covariance=model.covariance(),
        f_ages=range(model.ages[0] + min(f_ages) - 1, model.ages[0] + max(f_ages)) if f_ages else None,
        assumptions=[] if january else ["The file has no weights on 1 January. Total biomass takes those at spawning."],
        notes=model.notes,
    )


class _Model:
    """Its arrays may run on into projected years, which are dropped."""

    def __init__(self, fit: Place, source: Source, choices: Choices) -> None:
        self.fit, self.data, self.report = fit, fit["input"]["data"], fit["rep"]
        self.notes: list[str] = []
        for count in ("stocks", "regions", "seasons"):
            if f"n_{count}" in self.data and self.data[f"n_{count}"].number() != 1:
                cause = f"the model has {self.data[f'n_{count}'].number():g} {count}, and one can be imported"
                raise fit.error(cause, "Import a run with one stock, one region and one season")
        numbers = self.report["NAA"].array()
        self.is_newer, self.years = numbers.ndim == 4, span(fit["years"].whole_numbers(), "years", source)
        label = re.match(r"\d{1,3}", fit.text("ages.lab"))
        first = choices.first_age if choices.first_age is not None else int(label[0]) if label else 1
        self.ages = span([first + n for n in range(min(numbers.shape[-1], 1000))], "ages", source)
        self.f = self.by_gear(self.report["FAA"], year_first=not self.is_newer)

    def flag(self, name: str) -> bool:
        return name in self.data and bool((self.data[name].vector() > 0).any())

    def by_year(self, given: Place, columns: int | None = 1) -> np.ndarray:
        """(year, column)"""
        values = given.array()
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or len(values) < len(self.years) or columns not in (None, values.shape[1]):
            raise given.error("it does not match the model's years, fleets and indices")
        return values[: len(self.years)]

    def by_gear(self, given: Place, *, year_first: bool = False) -> np.ndarray:
        """(fleet, index or matrix; year; age)"""
        values = given.array(None, None, len(self.ages))
        values = values.swapaxes(0, 1) if year_first else values
        if values.shape[1] < len(self.years):
            raise given.error("some years are missing")
        return values[:, : len(self.years)]

    def at_age(self, given: Place) -> np.ndarray:
        values = given.array()
        if values.ndim < 2 or values.shape[-1] != len(self.ages) or values.size != values.shape[-2] * len(self.ages):
            raise given.error(f"this is not one table of years and {len(self.ages)} ages")
        if values.shape[-2] < len(self.years):
            raise given.error("some years are missing")
        return values.reshape(values.shape[-2:])[: len(self.years)]

    def weights(self, pointers: Place, position: int) -> np.ndarray:
        matrices, numbers = self.by_gear(self.data["waa"]), pointers.whole_numbers()
        if position >= len(numbers) or not 1 <= numbers[position] <= len(matrices):
            raise pointers.error("it points to weights that the file does not have")
        return matrices[numbers[position] - 1]

    def name(self, kind: str, position: int) -> str:
        names = self.fit["input"].get(f"{kind}_names")
        return [*(names.texts() if names else []), *[""] * (position + 1)][position]

    def gear(self, fleet: int) -> Gear:
        fleets, observed = len(self.f), None
        if "catch_paa" in self.data and len(shares := self.by_gear(self.data["catch_paa"])) == fleets:
            observed = shares[fleet] * (self.by_year(self.data["use_catch_paa"], fleets)[:, [fleet]] == 1)
        catch = self.by_year(self.report["pred_catch"], fleets)[:, fleet]
        weight = self.weights(self.data["waa_pointer_fleets"], fleet)
        return Gear(self.name("fleet", fleet), weight, self.f[fleet], catch, observed)

    def survey(self, index: int) -> Survey:
        count = self.by_year(self.data["agg_indices"], None).shape[1]
        observed, use, sigma, times = (
            self.by_year(self.data[name], count)[:, index]
            for name in ("agg_indices", "use_indices", "agg_index_sigma", "fracyr_indices")
        )
        units, name, used = self.data["units_indices"].vector(count)[index], self.name("index", index), use == 1
        catchability = self.by_gear(self.report["QAA"], year_first=not self.is_newer)
        if units not in UNITS or len(catchability) != count:
            raise self.data["units_indices"].error("the indices' units or catchabilities are missing")
        if used.any() and np.ptp(times[used]) > 0.01:
            self.notes.append(f"Index {name or index + 1} is taken at several times of year; here at their median.")
        return Survey(
            name=name,
            years=np.array(self.years),
            observed=np.where(used, observed, np.nan),
            timing=float(np.median(times[used] if used.any() else times)),
            measures=UNITS[int(units)],
            selectivity=catchability[index] / max(catchability[index].max(), 1e-150),
            weight=self.weights(self.data["waa_pointer_indices"], index) if units == 1 else None,
            fitted=self.by_year(self.report["pred_indices"], count)[:, index],
            standard_error=sigma,
        )

    def noise(self) -> np.ndarray | None:
        """(age,) the SD of the noise in ln N, and 0 where there is none. None if recruits are fixed effects."""
        estimates, ages = self.fit.get("parList"), len(self.ages)
        setting = self.data.get("NAA_re_model" if self.is_newer else "n_NAA_sigma")
        kind = setting.number() if setting else 0
        if not kind or estimates is None:
            return None
        if self.is_newer and "marg_NAA_sigma" in self.report:
            sigma = self.report["marg_NAA_sigma"].vector(ages)
        elif self.is_newer:
            sigma = np.exp(estimates["log_NAA_sigma"].vector(ages))
        else:
            logs, pointers = estimates["log_NAA_sigma"].vector(), self.data["NAA_sigma_pointers"]
            if not np.isin(pointers.vector(ages)[: ages if kind > 1 else 1] - 1, range(len(logs))).all():
                raise pointers.error("it points to an SD that the file does not have")
            sigma = np.exp(logs[np.resize(pointers.whole_numbers()[: ages if kind > 1 else 1], ages) - 1])
        if "trans_NAA_rho" in estimates and estimates["trans_NAA_rho"].vector().any():
            self.is_correlated = True
            if kind > 1:
                self.notes.append("WHAM's noise in survival is correlated by age or year. In the projection it is not.")
        return sigma * ((np.arange(ages) == 0) | (kind > 1))

    is_correlated = False  # then WHAM's SD is of each year's step, and the residuals give that of the deviations

    def curve(self, sigma: np.ndarray | None, is_mean: bool) -> StatedCurve | None:
        code = self.data["recruit_model"].whole_number()
        if code not in _CURVES:
            return None
        if "log_SR_a" in self.report:
            a, b = (np.exp(self.by_year(self.report[name])[-1, 0]) for name in ("log_SR_a", "log_SR_b"))
        else:
            a, b = np.exp(self.fit["parList"]["mean_rec_pars"].vector(2))
        if self.ages[0] != 1:
            self.notes.append(f"WHAM fitted its curve with a lag of one year. Here the lag is {self.ages[0]}.")
        if sigma is None:
            return StatedCurve(_CURVES[code], a, b)
        median = a * np.exp(-(sigma[0] ** 2) / 2 * is_mean)
        return StatedCurve(_CURVES[code], median, b, None if self.is_correlated else float(sigma[0]))

    def covariance(self) -> FinalCovariance | None:
        report = self.fit.get("sdrep")
        if report is None or "cov" not in report or report["cov"].object.kind != "double":
            return None
        if report["pdHess"].vector(1)[0] != 1:
            self.notes.append(
                "WHAM's Hessian is not positive definite, so the fit has not converged. Nothing is drawn."
            )
            return None
        names, last = np.array(report["value"].names), len(self.years) - 1

        def last_year(name: str, like: str, year_axis: int) -> np.ndarray | None:
            """The positions of one year's entries, (..., age). They are in the order of the reported array."""
            positions, shape = np.flatnonzero(names == name), self.report[like].array().shape
            fits = len(positions) == np.prod(shape)
            return np.asarray(positions.reshape(shape, order="F").take(last, year_axis)) if fits else None

        numbers, f = last_year("log_NAA_rep", "NAA", -2), last_year("log_FAA", "FAA", int(self.is_newer))
        if numbers is None:
            return None
        fished = (self.f[:, -1] > 0) & (f is not None)
        states = np.concatenate([numbers.ravel(), [] if f is None else f[fished]]).astype(int)
        keys = np.where(fished, len(self.ages) + fished.cumsum().reshape(fished.shape) - 1, -1)
        matrix = report["cov"].array(len(names), len(names))[np.ix_(states, states)]
        return FinalCovariance(self.years[-1], matrix, np.arange(len(self.ages)), keys)
