"""A small invented stock in plain NumPy, written out as each program would write it."""

from itertools import product

import numpy as np

from mse.exchange.r_files.objects import RObject
from mse.exchange.r_files.writing import s4, to_r, write_rds

YEARS, AGES = np.arange(2001, 2014), np.arange(1, 6)  # the last year has a survey and no catch
A, B = 2.0, 0.001  # R = A S / (1 + B S)
SURVEY_TIME, CATCHABILITY = 0.25, np.array([0.01, 0.02, 0.03])


class Stock:
    """Arrays are (year, age)."""

    def __init__(self, seed=1, noise=0.0, f_share=0.3, m_share=0.3):
        random, shape = np.random.default_rng(seed), (len(YEARS), len(AGES))
        self.f_share, self.m_share = np.full(shape, f_share), np.full(shape, m_share)
        self.m = np.tile([0.5, 0.3, 0.2, 0.2, 0.2], (len(YEARS), 1))
        self.weight = np.outer(np.linspace(1, 1.2, len(YEARS)), [0.2, 0.6, 1.2, 2, 3])
        self.maturity = np.tile([0, 0.4, 0.9, 1, 1], (len(YEARS), 1))
        self.landed = np.tile([0.3, 0.8, 1, 1, 1], (len(YEARS), 1))
        self.landed_weight, self.discard_weight = 1.2 * self.weight, 0.7 * self.weight
        self.catch_weight = self.landed * self.landed_weight + (1 - self.landed) * self.discard_weight
        self.f = np.outer(random.uniform(0.3, 0.7, len(YEARS)), [0.2, 0.7, 1, 0.9, 0.9])
        self.f[:, :2] *= random.uniform(0.8, 1.2, (len(YEARS), 2))
        self.z, self.numbers = self.f + self.m, np.zeros(shape)
        self.numbers[0] = [1000, 500, 300, 150, 100]
        per_fish = self.maturity * self.weight * np.exp(-self.f_share * self.f - self.m_share * self.m)
        for year in range(1, len(YEARS)):
            spawners, alive = (
                self.numbers[year - 1] @ per_fish[year - 1],
                self.numbers[year - 1] * np.exp(-self.z[year - 1]),
            )
            self.numbers[year] = [A * spawners / (1 + B * spawners), *alive[:-2], alive[-2:].sum()]
            self.numbers[year] *= np.exp(random.normal(0, [0.4, *[noise] * 4]))
        self.spawners = (self.numbers * per_fish).sum(1)
        self.mean_numbers = self.numbers * (1 - np.exp(-self.z)) / self.z
        self.caught = self.f * self.mean_numbers
        self.catch = (self.caught * self.catch_weight).sum(1)
        self.seen = CATCHABILITY * (self.numbers * np.exp(-SURVEY_TIME * self.z))[:, :3]
        self.survey = self.seen * np.exp(random.normal(0, 0.2, self.seen.shape))
        self.samples = self.caught * np.exp(random.normal(0, 0.15, shape))


def save(path, content):
    write_rds(path, to_r(content))
    return path


def call(function, *arguments):
    parts = [RObject("symbol", part) if isinstance(part, str) else part for part in (function, *arguments)]
    return RObject("call", parts)


def quant(values, units="NA", ages=AGES, unit=("unique",)):
    """`values` are (year, age), or (iteration, unit, year, age)."""
    values = np.array(values, float, ndmin=4).transpose(3, 2, 1, 0)[:, :, :, None, None]
    labels = {"age": ages, "year": YEARS, "unit": unit, "season": ["all"], "area": ["unique"]}
    labels["iter"] = range(1, values.shape[-1] + 1)
    return s4(
        "FLQuant", "FLCore", {"units": units}, to_r(values, dimnames={k: [*map(str, v)] for k, v in labels.items()})
    )


def flr_stock(*stocks, unit=("unique",), **changed):
    """Several `stocks` are iterations, or else the units that are named."""

    def slot(value, units="NA", ages=AGES, is_catch=False):
        values = np.array([value(stock) for stock in stocks]).reshape(-1, len(unit), len(YEARS), len(ages))
        values[:, :, -1] *= np.nan if is_catch else 1
        return quant(values, units, ages, unit)

    limits = {"min": 1, "max": 5, "plusgroup": 5, "minfbar": 2, "maxfbar": 4}
    slots = {
        "catch": slot(lambda x: x.catch, ages=["all"], is_catch=True),
        "catch.n": slot(lambda x: x.samples, is_catch=True),
        "catch.wt": slot(lambda x: x.catch_weight, is_catch=True),
        "landings.n": slot(lambda x: x.samples * x.landed, is_catch=True),
        "landings.wt": slot(lambda x: x.landed_weight, is_catch=True),
        "discards.n": slot(lambda x: x.samples * (1 - x.landed), is_catch=True),
        "discards.wt": slot(lambda x: x.discard_weight, is_catch=True),
        "stock.n": slot(lambda x: x.numbers),
        "stock.wt": slot(lambda x: x.weight),
        "m": slot(lambda x: x.m),
        "mat": slot(lambda x: x.maturity),
        "harvest": slot(lambda x: x.f, "f"),
        "harvest.spwn": slot(lambda x: x.f_share),
        "m.spwn": slot(lambda x: x.m_share),
        "range": to_r(np.array([*limits.values()], float), names=[*limits]),
    }
    return s4("FLStock", "FLCore", slots | changed)


def flr_indices(stock):
    slots = {"index": quant(stock.survey, ages=AGES[:3]), "range": to_r(np.array([0.2, 0.3]), names=["startf", "endf"])}
    return s4("FLIndices", "FLCore", {}, {"Spring survey": s4("FLIndex", "FLCore", slots)})


def flr_operating_model(*stocks):
    """Its curve is a S / (b + S), with a plateau that differs by iteration."""
    formula = call("~", "rec", call("/", call("*", "a", "ssb"), call("(", call("+", "b", "ssb"))))
    values = np.array([[A / B * (1 + n), 1 / B] for n in range(len(stocks))]).T
    curve = {"model": formula, "params": s4("FLPar", "FLCore", {}, to_r(values, dimnames={"params": ["a", "b"]}))}
    return s4("FLom", "mse", {"stock": flr_stock(*stocks), "sr": s4("FLSR", "FLCore", curve)})


SAM_SD = np.array([0.5, 0.3, 0.2, 0.2, 0.1, 0.3, 0.2, 0.1, 0.1])  # of the last ln N, and then of the ln F states


def sam_fit(stock, conf=(), pl=(), data=(), sdrep=()):
    catches = [(*key, 1, stock.samples, stock.caught) for key in product(range(len(YEARS) - 1), range(5))]
    surveys = [(*key, 2, stock.survey, stock.seen) for key in product(range(len(YEARS)), range(3))]
    rows, none = catches + surveys, np.full(5, -1)
    series = {"logssb": stock.spawners, "logCatch": stock.catch[:-1], "logtsb": (stock.numbers * stock.weight).sum(1)}
    names = [name for name, values in series.items() for _ in values]
    own_data = {
        "fleetTypes": np.array([0, 2, 5]),
        "sampleTimes": np.array([0, SURVEY_TIME, 0]),
        "years": YEARS,
        "aux": np.array([(YEARS[year], fleet, AGES[age]) for year, age, fleet, *_ in rows]),
        "logobs": np.log([observed[year, age] for year, age, _, observed, _ in rows]),
        **{"propMat": stock.maturity, "stockMeanWeight": stock.weight, "natMor": stock.m},
        **{"propF": stock.f_share, "propM": stock.m_share, "landFrac": stock.landed[:-1]},
        **{"catchMeanWeight": stock.catch_weight[:-1, :, None], "landMeanWeight": stock.landed_weight[:-1]},
        "disMeanWeight": stock.discard_weight[:-1],
    }
    content = {
        "data": to_r(own_data | dict(data), fleetNames=["Residual catch", "Spring survey", "Tags"]),
        "conf": {
            **{"minAge": 1, "maxAge": 5, "maxAgePlusGroup": np.array([1, 0, 0]), "fbarRange": np.array([2, 4])},
            **{"keyLogFsta": np.array([[0, 1, 2, 3, 3], none, none]), "keyQpow": np.array([none] * 3)},
            **{"keyVarLogN": np.array([0, 1, 1, 1, 1]), "stockRecruitmentModelCode": 0, **dict(conf)},
        },
        "pl": {
            "logN": np.log(stock.numbers.T),
            "logF": np.log(stock.f.T[:4]),
            "logSdLogN": np.log([0.4, 0.1]),
            **dict(pl),
        },
        "rep": {"predObs": np.log([fitted[year, age] for year, age, *_, fitted in rows])},
        "sdrep": {
            "value": to_r(np.log(np.concatenate([*series.values()])), names=names),
            **{"pdHess": True, "covY": np.outer(SAM_SD, SAM_SD) * (0.5 + 0.5 * np.eye(9)), **dict(sdrep)},
        },
    }
    return to_r(content, class_="sam", Version="0.12.0")


def wham_fit(stock, *, newer, data=(), variances=None):
    """Its last year is a projected one. It has two fleets, which take a quarter and three quarters of F."""
    f, lead = np.array([stock.f / 4, 3 * stock.f / 4]), (None, None) * newer
    catchability = np.tile([*CATCHABILITY, 0, 0], (1, len(YEARS), 1))
    numbers, f = stock.numbers[lead], f if newer else f.swapaxes(0, 1)
    fit = {
        "years": YEARS[:-1],
        "ages.lab": ["1", "2", "3", "4", "5+"],
        "rep": {
            **{"NAA": numbers, "MAA": stock.m[lead], "FAA": f, "SSB": stock.spawners},
            **{"pred_catch": np.outer(stock.catch, [0.25, 0.75]), "pred_indices": stock.seen.sum(1, keepdims=True)},
            **{"QAA": catchability if newer else catchability.swapaxes(0, 1)},
            **{"log_SR_a": np.full(len(YEARS), np.log(A)), "log_SR_b": np.full(len(YEARS), np.log(B))},
        },
        "input": {
            "data": {
                **{"mature": stock.maturity[lead[:1]], "waa": np.array([stock.weight, stock.catch_weight])},
                **{"waa_pointer_ssb": 1, "waa_pointer_fleets": np.array([2, 2]), "fracyr_SSB": stock.f_share[:, 0]},
                **{"agg_catch": np.outer(stock.catch, [0.25, 0.75]), "agg_indices": stock.survey.sum(1, keepdims=True)},
                **{"use_indices": (YEARS != 2003)[:, None], "agg_index_sigma": np.full((len(YEARS), 1), 0.3)},
                **{"fracyr_indices": np.full((len(YEARS), 1), SURVEY_TIME), "units_indices": 2, "recruit_model": 3},
                **(
                    {"NAA_re_model": 2}
                    if newer
                    else {"n_NAA_sigma": 2, "NAA_sigma_pointers": np.array([1, 2, 2, 2, 2])}
                ),
                **dict(data),
            }
        },
        "parList": {"log_NAA_sigma": np.log([0.4, 0.2, 0.2, 0.2, 0.2] if newer else [0.4, 0.2])},
    }
    if variances is not None:  # of each ln N, (year, age); F is known exactly
        names = ["log_FAA"] * f.size + ["log_NAA_rep"] * numbers.size
        matrix = np.diag(np.concatenate([np.zeros(f.size), variances.ravel(order="F")]))
        fit["sdrep"] = {"value": to_r(np.zeros(len(names)), names=names), "cov": matrix, "pdHess": True}
    return fit


def dput(value):
    """As the .rdat of an ADMB program."""
    if isinstance(value, dict):
        names = ", ".join(f'"{name}"' for name in value)
        return f"structure(list(\n{', '.join(map(dput, value.values()))}),\n.Names = c({names}))"
    if isinstance(value, str):
        return f'"{value}"'
    array = np.asarray(value, float)
    text = f"c({', '.join('NA' if np.isnan(x) else f'{x:.9e}' for x in array.ravel(order='F'))})"
    return f"structure({text},\n.Dim = c{array.shape})" if array.ndim > 1 else text


def asap_run(stock):
    index = np.arange(2, len(YEARS))
    weights = {"catch.fleet1": stock.landed_weight, "discard.fleet1": stock.discard_weight, "jan1": stock.weight}
    landings = (stock.caught * stock.landed * stock.landed_weight).sum(1)[None]
    return {
        "parms": {"styr": YEARS[0]},
        "options": {"frac.yr.spawn": stock.f_share[0, 0], "Freport.agemin": 2, "Freport.agemax": 4},
        "initial.guesses": {"index.use.flag": [0, 1]},
        "control.parms": {"index.month": 1 + 12 * SURVEY_TIME, "index.units.aggregate": 2},
        "WAA.mats": {f"WAA.{name}": values for name, values in weights.items()},
        **{"M.age": stock.m, "fecundity": stock.maturity * stock.weight, "N.age": stock.numbers},
        **{"catch.obs": 1.05 * landings, "catch.pred": landings},
        **dict.fromkeys(("discard.obs", "discard.pred"), stock.catch - landings),
        "fleet.FAA": {
            "FAA.directed.fleet1": stock.f * stock.landed,
            "FAA.discarded.fleet1": stock.f * (1 - stock.landed),
        },
        **{"SSB": stock.spawners, "tot.jan1.B": (stock.numbers * stock.weight).sum(1)},
        "SR.parms": {"SR.alpha": A / B, "SR.beta": 1 / B, "SR.steepness": 0.7},
        "index.sel": [[*CATCHABILITY / CATCHABILITY.max(), 0, 0]],
        **{"index.year": {"ind01": YEARS[index]}, "index.cv": {"ind01": np.full(len(index), 0.3)}},
        **{"index.obs": {"ind01": stock.survey.sum(1)[index]}, "index.pred": {"ind01": stock.seen.sum(1)[index]}},
    }


def bam_run(stock, phi=2.0):
    """Its weights are the first year's, and its numbers and series have one more year than its mortality."""
    weight, past = stock.weight[0], slice(-1)
    reproduction = stock.maturity[0] * weight
    shares = {"Ln.line": stock.landed, "Dn.line": 1 - stock.landed}
    catches = {name: (stock.caught * share)[past] for name, share in shares.items()}
    fitted = 0.1 * (stock.numbers * np.exp(-stock.z / 2) * weight * [0, 1, 1, 1, 1]).sum(1)
    return {
        "info": {"rec.model": "BH-steep", "units.landings": "1000 lb whole", "units.ssb": "metric tons"},
        "parms": {
            **{"spawn.time": 0.3, "BH.Phi0": phi, "BH.steep": A * phi / (4 + A * phi)},
            **{"BH.R0": (A * phi - 1) / (B * phi), "R.sigma.par": 0.4, "R.autocorr": 0},
        },
        **{"N.age": stock.numbers, "F.age": stock.f[past], "Z.age": stock.z[past]},
        "sel.age": {"sel.v.trap": [0, 1, 1, 1, 1]},
        "t.series": {
            **{"year": YEARS, "SSB": [*(stock.numbers * np.exp(-0.3 * stock.z) @ reproduction)[past], np.nan]},
            **{"U.trap.ob": np.where(YEARS < 2004, -99999, 1.1 * fitted), "U.trap.pr": fitted},
        },
        "a.series": {"age": AGES, "M": stock.m[0], "wgt.mt": weight, "reprod": reproduction},
        "CLD.est.mats": catches | {name.replace("n.", "w."): 2 * weight * x for name, x in catches.items()},
    }


def lowestoft_table(values, code=2, layout=1, years=YEARS[:-1], title="An invented stock"):
    rows = [" ".join("NA" if np.isnan(x) else f"{x:.9g}" for x in row) for row in np.array(values, ndmin=2)]
    return "\n".join([title, f"1 {code}", f"{years[0]} {years[-1]}", "1 5", str(layout), *rows[: len(years)], ""])


def lowestoft_files(stock):
    rows = [f"2 {' '.join(f'{2 * x:.9g}' for x in row)} 999" for row in stock.survey]
    eggs = [f"1 {0.01 * x:.9g}" for x in stock.spawners[2:]]
    surveys = ["", "666", "Spring survey", "2001 2013", "1 1 0.2 0.3", "1 3", *rows, "Eggs", "2003 2013", "1 1 0 0"]
    return {
        "cn.dat": lowestoft_table(stock.samples),
        "cw.dat": lowestoft_table(stock.catch_weight),
        "sw.dat": lowestoft_table(stock.weight, years=YEARS),
        "nm.dat": lowestoft_table(stock.m[0], layout=2),
        "mo.dat": lowestoft_table(stock.maturity),
        "pf.dat": lowestoft_table(stock.f_share[0, 0], layout=3),
        "pm.dat": lowestoft_table(stock.m_share[:, :1], layout=5),
        "survey.dat": "\n".join([*surveys, "-1 -1", *eggs, ""]),
    }


def write_folder(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
