"""A small assessment, computed in plain NumPy and printed in the layouts of Stock Synthesis.

It shares no code with the toolkit. Two fleets fish a stock whose growth, M and selectivity change. Its benchmark has
the biology of 2009, and so a lower M than the last year's. Arrays end in (area, morph, age).
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.special import ndtr

YEARS, AGES, EDGES = np.arange(2001, 2016), np.arange(9), np.arange(0.0, 100, 10)
R0, SIGMA, CATCHABILITY, BENCHMARK, POWER = 1000.0, 0.5, 0.3, 2009, 1.5
NAMES = ("Trawl", "Line.north", "Survey")
LENGTHS = EDGES + 5
WEIGHTS = 1e-5 * LENGTHS**3
CURVES = {2: (1.4,), 3: (0.7,), 6: (0.7,), 7: (0.9, 1.5), 9: (0.7, 0.8)}  # by option, the parameters after R0


def logistic(x, middle, slope=1.5):
    return 1 / (1 + np.exp(-slope * (x - middle)))


@dataclass(eq=False)
class Run:
    release: str = "3.30.22.1"
    sexes: int = 2
    areas: int = 1
    seasons: tuple = (1.0,)
    patterns: int = 1
    platoons: tuple = (1.0,)
    settlements: tuple = ((0, 0, 0.0),)  # the season, the age, and the years into that season
    spawning: tuple = (0, 0.0)  # the season, and the years into it
    changes_sex_in: int | None = None  # a season
    curve: int = 3
    pope: bool = False
    discards: bool = False
    spr_proxy: float | None = None
    m_factor: float = 1.0
    m_rises_in: int = 2010
    size: float = 1.0  # a factor on all numbers

    def __post_init__(self):
        counts = (self.sexes, self.patterns, len(self.settlements), len(self.platoons))
        self.sex, self.pattern, self.settlement, self.platoon = np.array(list(product(*map(range, counts)))).T
        self.morphs, self.fleet_area = range(len(self.sex)), (0, self.areas - 1, self.areas - 1)
        self.key, self.r0 = cache(self.key), R0 * self.size
        by_fleet = np.array([np.linspace(0, 0.35, len(YEARS)), np.linspace(0.1, 0.05, len(YEARS))]).T
        self.f = by_fleet[:, None] * np.linspace(1, 1.4, len(self.seasons))[:, None]  # (year, season, fleet)
        self.relative_f = self.f[-2:].sum(0) / self.f[-2:].sum()
        unfished = self.at_rest(YEARS[0], 0 * self.relative_f)
        self.virgin, self.first_b0 = self.r0 * unfished["numbers"], self.r0 * unfished["spawners"]
        luck = np.random.default_rng(5).lognormal(0, SIGMA, len(YEARS))
        numbers, born, years = 0.8 * self.r0 * unfished["survivors"], self.r0 * self.shares(YEARS[0]), []
        for year, f, deviation in zip(YEARS, self.f, luck, strict=True):
            years.append(self.live(year, numbers, f, born, lambda ssb, d=deviation: self.recruits(ssb) * d))
            numbers, born = years[-1]["survivors"], years[-1]["born"]
        self.history = {name: np.array([year[name] for year in years]) for name in years[0]}
        self.numbers, self.ssb = self.history["numbers"], self.history["spawners"]
        self.catch = self.history["dead"]  # (year, season, fleet)
        self.biomass = np.array([(n[0] * self.weight(y, 0)).sum() for y, n in zip(YEARS, self.numbers, strict=True)])
        self.benchmark()

    def m(self, year):
        by_morph = (0.25 + 0.05 * self.sex + 0.1 * self.pattern)[:, None]
        return self.m_factor * (by_morph * (1.2 if year >= self.m_rises_in else 1) + 0.2 * (AGES == 0))

    def length(self, year, season, fraction):
        age = AGES + sum(self.seasons[:season]) + fraction * self.seasons[season] + 0.7
        largest = 80 - 8 * self.sex - 10 * self.pattern + 3 * self.platoon - 2 * self.settlement
        return largest[:, None] * (1 - np.exp(-(0.3 if year < 2008 else 0.27) * age))

    def key(self, year, season, fraction):
        mean = self.length(year, season, fraction)[..., None]
        return np.diff(ndtr((np.array([-np.inf, *EDGES[1:], np.inf]) - mean) / (0.15 * mean)))

    def weight(self, year, season, fraction=0.0):
        return self.key(year, season, fraction) @ WEIGHTS

    def fecundity(self, year):
        return 2 * self.weight(year, self.spawning[0]) * logistic(AGES, 3) * (self.sex == 0)[:, None]

    def by_length(self, year, gear):
        """Caught, kept and dead."""
        caught = 0.9 * logistic(LENGTHS, 35 if year < 2006 else 42, 0.15) if gear == 0 else np.ones(len(LENGTHS))
        kept = logistic(LENGTHS, 45, 0.2) if self.discards and gear == 0 else 1
        return caught, caught * kept, caught * (kept + 0.4 * (1 - kept))

    def by_age(self, gear):
        return np.ones(len(AGES)) if gear == 0 else logistic(AGES, 4.0 if gear == 1 else 1.5)

    def gear(self, year, season, gear, weighed=False):
        """(caught, kept and dead; morph; age)"""
        curves = np.array(self.by_length(year, gear)) * (WEIGHTS if weighed else 1)
        return np.einsum("mab,cb->cma", self.key(year, season, 0.5), curves) * self.by_age(gear)

    def shares(self, year):
        by_area = (1 + np.arange(self.areas) * (1.5 + np.sin(year)))[:, None] ** (1 - 2 * self.pattern)
        shares = by_area * (2 + self.settlement * np.cos(year)) * np.array(self.platoons)[self.platoon]
        return shares / shares.sum() * self.sexes * np.array([0.6, 0.4] if self.sexes == 2 else [1])[self.sex]

    def moving(self, year, pattern):
        """(from, to, age). The weight of the young that leave the first area rises in 2012."""
        weights = np.ones((self.areas, self.areas, len(AGES)))
        for source, goal in product(range(self.areas), repeat=2):
            ends = [self.move_parameter(year, source), -1 - goal - pattern]
            weights[source, goal] = 1 if source == goal else np.exp(np.interp(AGES, [2, 6], ends)) * (AGES > 0)
        return weights / weights.sum(1, keepdims=True)

    def move_parameter(self, year, source):
        return -2.0 + (year >= 2012 and source == 0)

    def changing(self):
        return 0.3 * ndtr((AGES - 4) / 2)

    def recruits(self, spawners, b0=None):
        b0 = b0 or self.first_b0
        d, (h, *rest) = spawners / b0, CURVES[self.curve]
        if self.curve == 7:
            return spawners * np.exp(-np.log(b0 / self.r0) * (1 - h * (1 - d ** rest[0])))
        d = np.minimum(d, 1) if self.curve in (6, 9) else d
        if self.curve == 9:
            return self.r0 * d * (5 * h) ** (((1 - d) / 0.8) ** rest[0])
        return self.r0 * (d * np.exp(h * (1 - d)) if self.curve == 2 else 4 * h * d / (1 - h + (5 * h - 1) * d))

    def live(self, year, numbers, f, last_born, total, place=None):
        """One year. `f` is (..., season, fleet), and `total` gives the year's recruits from its spawners."""
        out = {name: [] for name in ("numbers", "z", "deaths", "caught", "kept", "dead", "seen", "kept_per_f")}
        m, born = self.m(year), None
        for season, d in enumerate(self.seasons):
            numbers = numbers.copy()

            def join(brood, is_last_years, season=season, numbers=numbers):
                for morph in self.morphs:
                    when, age, wait = self.settlements[self.settlement[morph]]
                    if when == season and (age > 0 or (when, wait) < self.spawning) == is_last_years:
                        numbers[..., morph, age] = brood[..., morph] * np.exp(m[morph, age] * wait)

            def spawn(alive, season=season):
                males = 0.5 * (self.changes_sex_in is not None) * self.weight(year, season) * self.sex[:, None]
                by_area = (alive * (self.fecundity(year) + males))[..., 1:].sum((-1, -2))
                out["spawners"], out["by_area"] = by_area.sum(-1), by_area
                return total(by_area.sum(-1)) * self.shares(year)

            join(last_born, True)
            born = spawn(numbers) if (season, 0.0) == self.spawning else born
            if born is not None:
                join(born, False)
            rates = f[..., season, :, None, None]
            killing = np.zeros(numbers.shape)
            for gear in (0, 1):
                killing[..., self.fleet_area[gear], :, :] += rates[..., gear, :, :] * self.gear(year, season, gear)[2]
            z = m - np.log(1 - np.minimum(killing, 0.99)) / d if self.pope else m + killing
            exposed = numbers * (np.exp(-m * d / 2) if self.pope else (1 - np.exp(-z * d)) / z)
            if season == self.spawning[0] and self.spawning[1]:
                born = spawn(numbers * np.exp(-z * self.spawning[1]))
            local = np.stack([exposed[..., self.fleet_area[gear], :, :] for gear in (0, 1)], axis=-3)
            parts = np.stack([self.gear(year, season, gear, weighed=True) for gear in (0, 1)], axis=1)
            for name, part in zip(("caught", "kept", "dead"), parts, strict=True):
                out[name].append((rates * local * part).sum((-1, -2)))
            out["deaths"].append(rates * local * [self.gear(year, season, gear)[2] for gear in (0, 1)])
            out["kept_per_f"].append((local * parts[1]).sum((-1, -2))[..., 0])
            middle = (numbers * np.exp(-z * d / 2))[..., -1, :, :]
            out["seen"].append((middle * self.gear(year, season, 2, weighed=True)[0]).sum((-1, -2)))
            out["numbers"].append(numbers)
            out["z"].append(z)
            numbers = self.carried_on(place or year, season, numbers * np.exp(-z * d))
        return {name: np.array(values) for name, values in out.items()} | {"survivors": numbers, "born": born}

    def carried_on(self, year, season, numbers):
        if season == len(self.seasons) - 1:
            older = [0 * numbers[..., :1], numbers[..., :-2], numbers[..., -2:].sum(-1, keepdims=True)]
            numbers = np.concatenate(older, axis=-1)
        if season == self.changes_sex_in:
            changed = numbers[..., self.sex == 0, :] * np.array([0, *self.changing()[:-2], 0])
            numbers = numbers + np.concatenate([-changed, changed], axis=-2)
        if season == 0 and self.areas > 1:
            numbers = np.einsum("...pma,mpqa->...qma", numbers, [self.moving(year, own) for own in self.pattern])
        return numbers

    def at_rest(self, year, f, place=None):
        """For each recruit."""
        states = [{"survivors": np.zeros((*f.shape[:-2], self.areas, len(self.sex), len(AGES)))}]
        for _ in range(round(45 / sum(self.seasons))):
            states.append(self.live(year, states[-1]["survivors"], f, self.shares(year), lambda _: 1, place))
        return states[-1]

    def benchmark(self):
        multiples = np.append(0, np.geomspace(1e-4, 1e-3, 2)).tolist() + np.arange(0.01, 1.5, 0.02).tolist()
        self.multiples = np.array(multiples) * len(self.seasons) ** (not self.pope) * (0.6 if self.pope else 1)
        rest = self.at_rest(BENCHMARK, self.multiples[:, None, None] * self.relative_f, YEARS[-1])
        spawners = rest["spawners"]
        self.b0, self.spr = self.r0 * spawners[0], spawners / spawners[0]
        biomass = np.full(len(spawners), 0.99 * self.b0)
        for _ in range(3000):
            biomass = (biomass + self.recruits(biomass, self.b0) * spawners) / 2
        self.equilibrium, self.yields = biomass, (biomass / spawners)[:, None] * rest["dead"].sum(0)
        total = self.yields.sum(1)
        self.best = np.abs(self.spr - self.spr_proxy).argmin() if self.spr_proxy else total.argmax()
        self.largest_yield, self.msy, self.bmsy = total.max(), total[self.best], biomass[self.best]

    @cache  # noqa: B019
    def text(self):
        old, sections = self.release < "3.3", Printer(self).sections()
        contents = [f"{'X' if old else 'Y'} {heading.split()[0]}" for heading in sections]
        lines = [f"#V{self.release};_safe", "", "KeyWords", *contents, ""]
        for number, (heading, rows) in enumerate(sections.items(), 1):
            heading = heading if self.release < "3.30.16" else f"{heading} report:{number}"
            lines += [" " * self.release.startswith("3.30.16") + heading, *map(line, rows), ""]
        return "\n".join(lines) + "\n"


def line(row):
    words = (word for part in row for word in (part if isinstance(part, np.ndarray | list) else [part]))
    return " ".join(f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)


class Printer:
    def __init__(self, run):
        self.run, self.old, self.seasons = run, run.release < "3.3", range(len(run.seasons))
        self.sex, self.year = ("Gender", "year") if self.old else ("Sex", "Yr")
        self.printed = [(1998, BENCHMARK), *((year, year) for year in YEARS), (2016, 2001)]  # the last is a forecast
        self.steps = list(product(enumerate(YEARS), self.seasons))
        self.kinds = [morph for morph in run.morphs if run.platoon[morph] == 0]

    def kind(self, morph):
        return [self.run.pattern[morph] + 1, self.run.sex[morph] + 1, self.run.settlement[morph] + 1]

    def sections(self):
        run = self.run
        return {
            "DEFINITIONS": self.definitions(),
            "PARAMETERS": [["Num Label Value Active_Cnt Phase Min Max"]]
            + [[n, label, value, "_ 1 -10 10"] for n, (label, value) in enumerate(self.parameters().items(), 1)],
            "DERIVED_QUANTITIES": self.quantities(),
            **self.places(),
            "CATCH": self.catch(),
            "TIME_SERIES " + ("Pope's_approx" if run.pope else "Continuous_F"): self.series(),
            **self.recruitment(),
            **self.indices(),
            "LEN_SELEX": self.length_selectivity(),
            "AGE_SELEX": self.age_selectivity(),
            "NUMBERS_AT_AGE": self.numbers(),
            "CATCH_AT_AGE": [["Fleet", self.sex, "Morph Yr Seas Era", AGES]]
            + [
                [g + 1, run.sex[m] + 1, m + 1, y, s + 1, "TIME", run.history["deaths"][n, s, g, m]]
                for g, m, ((n, y), s) in product((0, 1), run.morphs, self.steps)
            ],
            **self.biology(),
            "Dynamic_Bzero": [],
            "SPR/YPR_Profile": self.profile(),
        }

    def definitions(self):
        run, colon = self.run, "" if self.old else ":"
        rows = [[f"N_seasons{colon}", len(run.seasons)], [f"Season_Durations{colon}", list(run.seasons)]]
        rows += [["fleet_area:", np.add(run.fleet_area, 1)]]
        return rows + [["Spawn_timing_in_season:", run.spawning[1]]] * (run.release > "3.30.1")

    def parameters(self):
        run = self.run
        values = {"NatM_uniform_Fem_GP_1": 0.25 * run.m_factor, "NatM_uniform_Mal_GP_1": 0.3 * run.m_factor}
        values |= {"Herm_Infl_age": 4.0} if run.changes_sex_in is not None else {}
        values |= {"MoveParm_A_seas_1_GP_1from_1to_2_BLK1repl_2012": -1.0} if run.areas > 1 else {}
        values |= {"SR_LN(R0)": np.log(run.r0), **dict(zip(("SR_BH_steep", "SR_c"), CURVES[run.curve], strict=False))}
        power = "Q_power_3_Survey" if self.old else "Q_power_Survey(3)"
        return values | {"SR_sigmaR": SIGMA, "SR_autocorr": 0.25, power: POWER - 1}

    def quantities(self):
        run = self.run
        return [
            ["Label Value StdDev"],
            *([f"SSB_{year}", value] for year, value in zip(YEARS, run.ssb, strict=True)),
            *([f"Recr_{year}", value] for year, value in zip(YEARS, run.history["born"].sum((1, 2)), strict=True)),
            ["SSB_unfished", run.b0],
            ["Recr_unfished", run.r0],
            ["SSB_SPR", run.bmsy if run.spr_proxy else 1],
            ["SSB_MSY", run.bmsy],
            ["SPR_MSY", run.spr[run.best]],
            ["TotYield_MSY" if self.old else "Dead_Catch_MSY", run.msy],
        ]

    def places(self):
        run, routes = self.run, list(product(range(self.run.patterns), *[range(self.run.areas)] * 2))

        def shares(year):
            header = ["Settle# settle_timing# G_pattern Area Seas Age Time_w/in_seas Frac/sex"]
            rows = []
            for area, morph in product(range(run.areas), (morph for morph in self.kinds if run.sex[morph] == 0)):
                (pattern, _, when), share = self.kind(morph), run.shares(year)[area, morph] / run.platoons[0]
                season, age, wait = run.settlements[when - 1]
                rows.append([len(rows) + 1, when, pattern, area + 1, season + 1, age, wait, share])
            return [header, *rows]

        labels = [f"MoveParm_A_seas_1_GP_{g + 1}from_{p + 1}to_{q + 1}" for g, p, q in routes if p != q]
        return {
            "MGparm_By_Year_after_adjustments": [[self.year, labels]]
            + [[year, [run.move_parameter(year, p) for _, p, q in routes if p != q]] for year in YEARS],
            **({} if self.old else {"RECRUITMENT_DIST": shares(2001), "RECRUITMENT_DIST_Bmark": shares(BENCHMARK)}),
            "MOVEMENT": [[" Seas", "Gpattern" if self.old else "GP", "Source_area Dest_area minage maxage", AGES]]
            + [[1, g + 1, p + 1, q + 1, 2, 6, run.moving(2015, g)[p, q]] for g, p, q in routes if run.areas > 1],
        }

    def catch(self):
        history, names = (
            self.run.history,
            "Name Yr Seas F sel_bio kill_bio" if self.old else "Fleet_Name Yr Seas F sel_bio dead_bio",
        )
        return [["Fleet", names, "ret_bio"], ["1 Trawl INIT 1 0 9 9 9"]] + [
            [g + 1, NAMES[g], y, s + 1, self.run.f[n, s, g], [history[k][n, s, g] for k in ("caught", "dead", "kept")]]
            for g, ((n, y), s) in product((0, 1), self.steps)
        ]

    def series(self):
        run, rows = self.run, [["Area Yr Era Seas Bio_all SpawnBio"], ["1 1999 VIRG 1 1 1"]]
        for area, ((n, y), s) in product(range(run.areas), self.steps):
            spawners = run.history["by_area"][n, area] if s == run.spawning[0] else "_"
            rows.append([area + 1, y, "TIME", s + 1, (run.numbers[n, s, area] * run.weight(y, s)).sum(), spawners])
        return rows

    def recruitment(self):
        run, born = self.run, self.run.history["born"].sum((1, 2))
        rows = [
            ["year spawn_bio exp_recr with_env pred_recr" if self.old else "Yr SpawnBio exp_recr with_regime pred_recr"]
        ]
        rows += [["Virg", run.first_b0, [run.r0] * 3]]
        rows += [[y, run.ssb[n], [run.recruits(run.ssb[n])] * 2, born[n]] for n, y in enumerate(YEARS)]
        if run.release < "3.30.2":
            return {f"SPAWN_RECRUIT Function: {run.curve}": rows}
        return {"SPAWN_RECRUIT": [[run.curve, "# SR_Function"], *rows]}

    def indices(self):
        """The trawl's is of kept fish, over the first season. The survey's has a power, and is late in the year."""
        run, noise = self.run, np.exp(np.random.default_rng(6).normal(0, 0.3, len(YEARS)))
        rows = [
            ["Fleet", "Name Yr Seas Yr.S" if self.old else "Fleet_name Yr Seas Time", "Vuln_bio Obs Exp Calc_Q SE Use"]
        ]
        for gear, season, name, power in ((0, 0, "kept_per_f", 1), (2, self.seasons[-1], "seen", POWER)):
            time = (sum(run.seasons[:season]) + run.seasons[season] / 2) / sum(run.seasons)
            for n, y in enumerate(YEARS):
                seen = run.history[name][n, season]
                fitted, printed = CATCHABILITY * seen**power, seen if self.old else seen**power
                values = [printed, fitted * noise[n], fitted, CATCHABILITY, 0.1, -1 if y == 2003 else 1]
                rows.append([gear + 1, NAMES[gear], y, season + 1, y + time, values])
        return {
            "INDEX_2": [*rows, [2, NAMES[1], "2005 1 2005.5 1 1 1 1 0.2 1"]],
            "INDEX_1": [["Fleet Num=0/Bio=1 Err_type"], ["1 1 0"], ["2 2 0"], ["3 1 0"]],
        }

    def length_selectivity(self):
        return [["Factor Fleet", self.year, self.sex, "Label", LENGTHS]] + [
            [factor, gear + 1, y, sex + 1, "x", curve]
            for gear, (y, like), sex in product(range(3), self.printed, range(self.run.sexes))
            for factor, curve in zip(("Lsel", "Keep", "Dead"), self.run.by_length(like, gear), strict=True)
            if y in (1998, 2001, 2006, 2016)
        ]

    def age_selectivity(self):
        run = self.run
        rows = [["Asel_is_age_selectivity_alone"], ["Factor Fleet", self.year, "Seas", self.sex, "Morph Label", AGES]]
        rows += [["Asel", g + 1, 2001, 1, s + 1, "1 x", run.by_age(g)] for g in range(3) for s in range(run.sexes)]
        for (y, like), s, m in product(self.printed, self.seasons, run.morphs):
            where = [y, s + 1, run.sex[m] + 1, m + 1, "x"]
            if s == run.spawning[0] and run.sex[m] == 0:  # the end year's is wrong where there are seasons
                rows.append(
                    ["Fecund NA", where, run.fecundity(like)[m] * (1.01 if y == 2015 and self.seasons[-1] else 1)]
                )
            for gear in range(2 if self.old else 3):
                caught = run.gear(like, s, gear)[0, m]
                rows.append(["Asel2", gear + 1, where, caught])
                rows.append(["bodywt", gear + 1, where, run.gear(like, s, gear, weighed=True)[0, m] / caught])
                if y == 1998 and gear < 2 and run.release > "3.30.1":
                    rows.append(["F", gear + 1, where, run.relative_f[s, gear] * caught])
        return rows

    def numbers(self):
        run = self.run
        kinds = "Bio_Pattern Gender BirthSeas SubMorph" if self.old else "Bio_Pattern Sex Settlement Platoon"
        rows = [["Area", kinds, "Morph Yr Seas Beg/Mid Era", AGES]]
        for p, m in product(range(run.areas), run.morphs):
            who = [p + 1, *self.kind(m), run.platoon[m] + 1, m + 1]
            rows += [[who, 1999, s + 1, "B VIRG", run.virgin[s, p, m]] for s in self.seasons]
            for (n, y), s in self.steps:
                start, survival = run.numbers[n, s, p, m], np.exp(-run.history["z"][n, s, p, m] * run.seasons[s] / 2)
                rows += [[who, y, s + 1, "B TIME", start], [who, y, s + 1, "M TIME", start * survival]]
            rows.append([who, 2016, 1, "B FORE", run.numbers[0, 0, p, m]])
        return rows

    def biology(self):
        run, places = self.run, list(product(self.kinds, self.seasons))
        header = "Bio_Pattern Gender BirthSeas Seas" if self.old else "Bio_Pattern Sex Settlement Seas"
        tables = {"Natural_Mortality": 2001} | ({} if self.old else {"Natural_Mortality_Bmark": BENCHMARK})
        mortality = {
            name: [[header, AGES]] + [[self.kind(m), s + 1, run.m(year)[m]] for m, s in places]
            for name, year in tables.items()
        }
        if run.release > "3.30.2":
            rows = product(range(run.areas), places, self.printed)
            by_year = [[p + 1, self.kind(m), s + 1, y, run.m(like)[m]] for p, (m, s), (y, like) in rows]
            mortality = {"Natural_Mortality": [["Method: 0"], ["Area", header, "Yr", AGES], *by_year]}
        last = [["Seas Morph Age Len_Beg Len_Mid SD_Beg SD_Mid SelWt:_3 Herma_Trans"]]
        for s, m, age in product(self.seasons, run.morphs, AGES):
            sizes = np.array([run.length(2015, s, fraction)[m, age] for fraction in (0, 0.5)])
            changing = "NA" if run.sex[m] else run.changing()[age]
            last.append([s + 1, m + 1, age, sizes, 0.15 * sizes, run.weight(2015, s, 0.5)[m, age], changing])
        return {
            "BIOLOGY": [["Bin Low Wt_len"], *([n + 1, EDGES[n], WEIGHTS[n]] for n in range(len(EDGES)))],
            **mortality,
            "Biology_at_age_in_endyr": last,
            "MEAN_BODY_WT(begin)" if self.old else "MEAN_BODY_WT(Begin)": [["Morph Yr Seas", AGES]]
            + [
                [m + 1, y, s + 1, run.weight(y, s)[m] * (y > 2000)]
                for m, y, s in product(run.morphs, (2000, 2001, 2008), self.seasons)
            ],
        }

    def profile(self):
        run = self.run
        header = "Iter Fmult SPR SSB Catch catch:_1 catch:_2"
        rows = zip(run.multiples, run.spr, run.equilibrium, run.yields.sum(1), run.yields, strict=True)
        header = header if self.old else "SPRloop Fmult SPR SSB Tot_Catch Trawl(1)Dead Line.north(2)Dead"
        return [[header], *([0, *row] for row in rows), ["Finish SPR/YPR profile"]]
