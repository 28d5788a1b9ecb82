"""A small assessment, computed in plain NumPy and printed in the layouts of Stock Synthesis.

It shares no code with the toolkit. Two fleets fish a stock whose growth, M and selectivity change.
"""

from dataclasses import dataclass

import numpy as np

YEARS, AGES = np.arange(2001, 2016), np.arange(9)
R0, SIGMA, CATCHABILITY, SURVEY_TIME = 1000.0, 0.5, 0.3, 0.25
NAMES = ("Trawl", "Line.north", "Survey")


def logistic(middle):
    return 1 / (1 + np.exp(-1.5 * (AGES - middle)))


@dataclass
class Run:
    sexes: int = 2
    old: bool = False  # the layout of release 3.24
    ricker: bool = False
    spawning_time: float = 0.0
    discards_survive: bool = False
    spr_proxy: float | None = None

    def __post_init__(self):
        self.sex_ratio = np.array([0.6, 0.4] if self.sexes == 2 else [1.0])
        self.shape = 1.4 if self.ricker else 0.7  # Ricker's beta, or steepness
        self.f = np.array([np.linspace(0, 0.35, len(YEARS)), np.linspace(0.1, 0.05, len(YEARS))]).T
        self.first_b0 = R0 * self.per_recruit(YEARS[0], np.zeros(2))[0]
        luck = np.random.default_rng(5).lognormal(0, SIGMA, len(YEARS))
        numbers, rows = R0 * self.survivorship(self.m(YEARS[0]) + 0.05), []
        for year, f, deviation in zip(YEARS, self.f, luck, strict=True):
            z = self.z(year, f)
            spawners = self.spawners(year, numbers, z)
            expected = self.recruits(spawners, self.first_b0)
            numbers[:, 0] = expected * deviation * self.sex_ratio
            mean = numbers * (1 - np.exp(-z)) / z
            deaths = [f[g] * self.dead(year, g) * mean for g in (0, 1)]
            selected = [f[g] * self.selectivity(year, g) * mean for g in (0, 1)]
            seen = (self.selectivity(year, 2) * self.mid_weight(year) * numbers * np.exp(-SURVEY_TIME * z)).sum()
            rows.append((numbers, spawners, expected, deaths, selected, seen))
            survivors = numbers * np.exp(-z)
            numbers = np.roll(survivors, 1, axis=1)
            numbers[:, -1] += survivors[:, -1]
        self.numbers, self.ssb, self.expected, self.deaths, self.selected, self.seen = map(
            np.array, zip(*rows, strict=True)
        )
        weights = np.array([self.mid_weight(year) for year in YEARS])[:, None]
        self.catch, self.selected = ((n * weights).sum((2, 3)) for n in (self.deaths, self.selected))
        self.biomass = np.array([(n * self.weight(y)).sum() for y, n in zip(YEARS, self.numbers, strict=True)])
        self.benchmark()

    def m(self, year):
        return np.array([[0.25], [0.3]])[: self.sexes] * (1.2 if year >= 2010 else 1) + 0.2 * (AGES == 0)

    def weight(self, year, time=0.0):
        return (
            np.array([[4.0], [3.0]])[: self.sexes]
            * (1 - np.exp(-(0.3 if year < 2008 else 0.27) * (AGES + time + 0.5))) ** 3
        )

    def mid_weight(self, year):
        return self.weight(year, 0.5)

    def fecundity(self, year):
        return self.weight(year)[0] * logistic(3) * (AGES > 0)

    def selectivity(self, year, gear):
        middle = [2.0 if year < 2006 else 3.0, 4.0, 1.5][gear]
        return np.array([0.9 * logistic(middle), 0.8 * logistic(middle + 0.5)])[: self.sexes]

    def dead(self, year, gear):
        return self.selectivity(year, gear) * (0.2 + 0.8 * logistic(3.5) if self.discards_survive and gear == 0 else 1)

    def z(self, year, f):
        return self.m(year) + f[0] * self.dead(year, 0) + f[1] * self.dead(year, 1)

    def spawners(self, year, numbers, z):
        return (self.fecundity(year) * numbers[0] * np.exp(-self.spawning_time * z[0])).sum()

    def recruits(self, spawners, b0):
        d, h = spawners / b0, self.shape
        return R0 * (d * np.exp(h * (1 - d)) if self.ricker else 4 * h * d / (1 - h + (5 * h - 1) * d))

    def survivorship(self, z):
        alive = np.outer(self.sex_ratio, np.ones(len(AGES)))
        for age in AGES[1:]:
            alive[:, age] = alive[:, age - 1] * np.exp(-z[:, age - 1])
        alive[:, -1] /= 1 - np.exp(-z[:, -1])
        return alive

    def per_recruit(self, year, f):
        z = self.z(year, f)
        alive = self.survivorship(z)
        return self.spawners(year, alive, z), (
            (z - self.m(year)) / z * (1 - np.exp(-z)) * alive * self.mid_weight(year)
        ).sum()

    def benchmark(self):
        """With the last year's biology and relative F, and the curve restated for that biology."""
        spawners, catch = np.array([self.per_recruit(YEARS[-1], x * self.f[-1]) for x in np.arange(0, 5, 0.005)]).T
        self.b0, spr, h = R0 * spawners[0], spawners / spawners[0], self.shape
        depletion = 1 + np.log(spr) / h if self.ricker else (4 * h * spr - 1 + h) / (5 * h - 1)
        yields = depletion * self.b0 / spawners * catch
        best = np.abs(spr - self.spr_proxy).argmin() if self.spr_proxy else yields.argmax()
        self.largest_yield, self.msy, self.bmsy, self.spr = (
            yields.max(),
            yields[best],
            depletion[best] * self.b0,
            spr[best],
        )

    def text(self):
        sections = self.sections()
        version = "#V3.24U" if self.old else "#V3.30.22.1;_safe"
        contents = [f"{'X' if self.old else 'Y'} {heading.split()[0]}" for heading in sections]
        lines = [version, "", *contents, ""]
        for number, (heading, rows) in enumerate(sections.items(), 1):
            lines += [heading if self.old else f"{heading} report:{number}", *map(line, rows), ""]
        return "\n".join(lines) + "\n"

    def sections(self):
        sex, sexes, numbered = "Gender" if self.old else "Sex", range(self.sexes), list(enumerate(YEARS))
        name, time, dead = ("Name", "Yr.S", "kill_bio") if self.old else ("Fleet_Name", "Time", "dead_bio")
        printed = [
            (1998, 2015),
            *((year, year) for year in YEARS),
            (2016, 2001),
        ]  # benchmark, history, forecast
        states = [
            (1999, "VIRG", R0 * self.survivorship(self.m(2001))),
            *((y, "TIME", self.numbers[n]) for n, y in numbered),
        ]
        states.append((2016, "FORE", self.numbers[0]))
        code = 2 if self.ricker else 3
        noise = np.exp(np.random.default_rng(6).normal(0, 0.3, len(YEARS)))
        timing = [] if self.old else [["spawntiming as frac. of year:", self.spawning_time], ["N_areas: 1"]]
        sections = {
            "DEFINITIONS": [["N_seasons 1" if self.old else "N_seasons: 1"], *timing],
            "PARAMETERS": [
                ["Num Label Value Phase"],
                [1, "SR_LN(R0)", np.log(R0), 1],
                [2, "SR_Ricker_beta" if self.ricker else "SR_BH_steep", self.shape, "_"],
                [3, "SR_sigmaR", SIGMA, "_"],
                [4, "SR_autocorr 0.25 _"],
            ],
            "DERIVED_QUANTITIES": [
                ["Label Value StdDev"],
                ["SSB_unfished", self.b0],
                ["Recr_unfished", R0],
                ["SSB_SPR", self.bmsy if self.spr_proxy else 1],
                ["SSB_MSY", self.bmsy],
                ["SPR_MSY", self.spr],
                ["TotYield_MSY" if self.old else "Dead_Catch_MSY", self.msy],
            ],
            "CATCH": [["Fleet", name, "Yr F sel_bio", dead, "ret_bio"], ["1 Trawl INIT 0 9 9 9"]]
            + [
                [g + 1, NAMES[g], y, self.f[n, g], self.selected[n, g], self.catch[n, g], self.catch[n, g]]
                for g in (0, 1)
                for n, y in numbered
            ],
            "TIME_SERIES Continuous_F": [["Area Yr Era Seas Bio_all SpawnBio"], ["1 1999 VIRG 1 1 1"]]
            + [[1, y, "TIME 1", self.biomass[n], self.ssb[n]] for n, y in numbered],
            f"SPAWN_RECRUIT Function: {code}" if self.old else "SPAWN_RECRUIT": [[code, "# SR_Function"]]
            * (not self.old)
            + [
                ["year spawn_bio exp_recr with_env" if self.old else "Yr SpawnBio exp_recr with_regime"],
                ["Virg", self.first_b0, R0, R0],
            ]
            + [[y, self.ssb[n], self.expected[n], self.expected[n]] for n, y in numbered],
            "INDEX_2": [["Fleet", name, "Yr", time, "Vuln_bio Obs Exp Calc_Q SE Use"]]
            + [
                [
                    3,
                    NAMES[2],
                    y,
                    y + SURVEY_TIME,
                    self.seen[n],
                    CATCHABILITY * self.seen[n] * noise[n],
                    CATCHABILITY * self.seen[n],
                    CATCHABILITY,
                    0.1,
                    -1 if y == 2003 else 1,
                ]
                for n, y in numbered
            ]
            + [["1 Trawl 2005 2005.5 1 1 1 1 0.2 1"]],
            "INDEX_1": [["Fleet Num=0/Bio=1 Err_type"], ["1 2 0"], ["3 1 0"]],
            "AGE_SELEX": [
                ["Asel_is_age_selectivity_alone"],
                ["Factor Fleet", "year" if self.old else "Yr", sex, "Label", AGES],
            ]
            + [["Fecund NA", y, "1 x", self.fecundity(like)] for y, like in printed]
            + [
                ["Asel2", g + 1, y, s + 1, "x", self.selectivity(like, g)[s]]
                for y, like in printed
                for g in range(3)
                for s in sexes
                if g == 0 or y in (1998, 2001)
            ]
            + [
                ["bodywt", g + 1, y, s + 1, "x nan", self.mid_weight(like)[s, 1:]]
                if g == 2
                else ["bodywt", g + 1, y, s + 1, "x", self.mid_weight(like)[s]]
                for y, like in printed
                for g in range(3)
                for s in sexes
            ],
            "NUMBERS_AT_AGE": [
                ["Area Bio_Pattern", sex, "SubMorph" if self.old else "Platoon", "Yr Seas Beg/Mid Era", AGES]
            ]
            + [
                ["1 1", s + 1, 1, y, 1, when, era, n[s] * scale]
                for s in sexes
                for y, era, n in states
                for when, scale in (("B", 1), ("M", 0.8))
            ],
            "CATCH_AT_AGE": [["Fleet", sex, "XX Yr Era", AGES]]
            + [
                [g + 1, s + 1, "XX", y, "TIME", self.deaths[n, g, s]]
                for g in (0, 1)
                for s in sexes
                for n, y in numbered
            ],
            "Natural_Mortality": [["Bio_Pattern", sex, AGES]] + [[1, s + 1, self.m(2015)[s]] for s in sexes]
            if self.old
            else [["Method: 0"], ["Sex Yr Era", AGES]]
            + [[s + 1, y, "TIME", self.m(like)[s]] for s in sexes for y, like in printed],
            "MEAN_BODY_WT(begin)" if self.old else "MEAN_BODY_WT(Begin)": [["Morph Yr Seas", AGES]]
            + [[s + 1, y, 1, self.weight(y)[s] * (y > 2000)] for s in sexes for y in (2000, 2001, 2008)],
            "Z_AT_AGE_Annual_1": [["Bio_Pattern", sex, "Year", AGES]]
            + [[1, s + 1, y, self.m(y)[s, :-1]] for s in sexes for y in YEARS],
        }
        return sections


def line(row):
    words = (word for part in row for word in (part if isinstance(part, np.ndarray) else [part]))
    return " ".join(f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)
