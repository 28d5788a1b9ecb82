"""What an assessment estimated, in the terms of our own model."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.exchange.choices import Choices
from mse.exchange.description import Assessment, Benchmarks, Group, Source, Structure
from mse.exchange.stock_synthesis.gears import read_fleets, read_indices
from mse.exchange.stock_synthesis.recruitment import read_recruitment
from mse.exchange.stock_synthesis.schedules import Shape, by_year, every_year, held, schedule
from mse.exchange.stock_synthesis.sections import Block, Report
from mse.files.tables.catch import MOST_YEARS
from operating_models.settings.model_file import LAST_AGE_LIMIT

_ALWAYS_DIFFERS = (
    "Composition data and the assessment's forecast are not imported. Fleets keep their last shares of the "
    "catch, where the assessment's benchmark keeps their relative F."
)


def report_in(folder: Path) -> Path | None:
    return next((file for name in ("Report.sso", "Report.sso.gz") if (file := folder / name).exists()), None)


def read_run(source: Path, choices: Choices) -> Assessment:
    """`source` is a report, or the folder that holds one."""
    choices.allow_only("Stock Synthesis", source)
    return read_assessment((report_in(source) or source / "Report.sso") if source.is_dir() else source)


def read_assessment(file: Path) -> Assessment:
    report = Report(file)
    benchmarks = _benchmarks(report)
    report.check_whole(benchmarks is not None)
    at_age = report.block("NUMBERS_AT_AGE", "yr", "sex", "beg/mid", "era").where("beg/mid", "B")
    _refuse_structure(report, at_age)
    series = report.block("TIME_SERIES", "yr", "era", "spawnbio").where("era", "TIME")
    shape = _shape(report, series, at_age)
    notes: list[str] = []

    numbers = every_year(at_age, shape)
    if not numbers[:, :, 0].sum(1).all():
        raise report.refuse("recruits that settle after the year of their birth")
    selex = report.block("AGE_SELEX", "factor", "fleet", "yr", "sex")
    fecundity = selex.where("factor", "Fecund")
    if "2" in fecundity.words("sex") or any(label.startswith("herm") for label in report.parameters):
        raise report.refuse("sex change (hermaphroditism)")
    spawning_output = schedule(fecundity, replace(shape, sexes=1), "spawning output (Fecund)")
    natural_mortality = _natural_mortality(report, shape)
    weight = _weight(report, shape, numbers)
    spawning_time = report.setting("spawntiming as frac. of year", "Spawn_timing_in_season") or 0.0
    if not 0 <= spawning_time <= 1:
        raise report.refuse(f"spawning at {spawning_time:g} of the year")
    if "pope" in report.heading("TIME_SERIES").lower():
        notes.append(
            "The assessment takes each year's catch at mid-year (Pope's approximation). The operating model "
            "takes the same catch through the year (Baranov's equation), so numbers at age differ slightly."
        )
    virgin = at_age.where("era", "VIRG").matrix()
    if len(virgin) != shape.sexes or not (virgin >= 0).all() or not virgin[:, 0].all():
        raise at_age.error("the unfished numbers (VIRG) are missing")
    fleets = read_fleets(report, shape, selex, numbers, natural_mortality, weight, notes)
    return Assessment(
        source=Source(file, "Stock Synthesis", report.version),
        years=shape.years,
        structure=Structure(
            ages=range(shape.ages),
            groups=(Group("female", "female"), Group("male", "male")) if shape.sexes == 2 else (Group("all"),),
            spawning_time=spawning_time,
            female_fraction=_female_fraction(report, numbers, spawning_output, series, notes),
        ),
        numbers=numbers[:, None],
        natural_mortality=natural_mortality[:, None],
        weight=weight[:, None],
        spawning_output=spawning_output,
        recruitment=read_recruitment(report, shape.years, float(virgin[:, 0].sum()), notes),
        fleets=fleets,
        indices=read_indices(report, shape, selex, weight, notes),
        spawning_biomass=series.numbers("spawnbio"),
        total_biomass=series.numbers("bio_all"),
        benchmarks=benchmarks,
        notes=notes,
        always_differs=_ALWAYS_DIFFERS,
    )


def _refuse_structure(report: Report, at_age: Block) -> None:
    features = []
    for name, label, columns in (
        ("areas", "N_areas", ["area"]),
        ("seasons", "N_seasons", ["seas"]),
        ("growth morphs (growth patterns)", "N_bio_patterns", ["bio_pattern"]),
        ("growth platoons", "N_platoons", ["platoon"]),
        ("settlement events", "N_settle_timings", ["settlement", "birthseas"]),
    ):
        seen = [len(set(at_age.words(column))) for column in columns if column in at_age.columns]
        count = max([report.setting(label) or 1, *seen])
        if count > 1:
            features.append(f"{count:g} {name}")
    if features:
        raise report.refuse(" and ".join(features))
    duration = report.setting("Season_Durations") or 1
    if abs(duration - 1) > 1e-3:
        raise report.refuse(f"seasons treated as years ({12 * duration:g} months each)")
    if any(re.match(r"m2_|pred_?m2", label) for label in report.parameters):
        raise report.refuse("predator fleets")


def _shape(report: Report, series: Block, at_age: Block) -> Shape:
    listed = series.numbers("yr")
    if not 2 <= len(listed) <= MOST_YEARS:
        raise series.error(f"there are {len(listed):,} years, and 2 to {MOST_YEARS:,} can be read")
    years = range(int(listed[0]), int(listed[0]) + len(listed))
    stated = (report.setting("Start_year") or years[0], report.setting("End_year") or years[-1])
    if listed.tolist() != list(years) or stated != (years[0], years[-1]) or not 0 <= years[0] <= 9000:
        raise series.error("some years are missing, repeated or out of order")
    if not ((series.numbers("spawnbio") > 0) & (series.numbers("bio_all") > 0)).all():
        raise series.error("the biomass is not positive in every year")
    if not 2 <= len(at_age.bins) - 1 <= LAST_AGE_LIMIT:
        raise at_age.error(f"the oldest age must be from 2 to {LAST_AGE_LIMIT}")
    return Shape(years, 2 if "2" in at_age.words("sex") else 1, len(at_age.bins))


def _natural_mortality(report: Report, shape: Shape) -> np.ndarray:
    block = report.block("Natural_Mortality", "sex", "0")
    if "yr" in block.columns:
        return schedule(block, shape, "natural mortality")
    # Older releases print one year here. The others are in the mortality of the unfished stock.
    last = block.keep(np.arange(len(block.rows)) < shape.sexes).matrix()
    if last.shape != (shape.sexes, shape.ages) or not (last > 0).all():
        raise block.error("natural mortality is missing at some age")
    values = np.tile(last, (len(shape.years) + 1, 1, 1))
    if report.has("Z_AT_AGE_Annual_1"):
        unfished = report.block("Z_AT_AGE_Annual_1", "sex", "yr", "0")
        unfished = unfished.keep([words[0].isdigit() for _, words in unfished.rows])
        z = held(by_year(unfished, shape, short=True), unfished, "unfished mortality")[..., :-2]
        if not (z > 0).all():
            raise unfished.error("mortality is missing at some age")
        if np.ptp(z, axis=0).max() > 1e-4:  # the two oldest ages mix in the plus group, so follow the third
            values = np.concatenate([z, z[..., -1:] * last[:, -2:] / last[:, -3:-2]], axis=-1)
    return values


def _weight(report: Report, shape: Shape, numbers: np.ndarray) -> np.ndarray:
    if report.has("MEAN_BODY_WT(Begin)") or not report.has("BIOMASS_AT_AGE"):
        # With no growth morphs or platoons, a morph is a sex.
        return schedule(report.block("MEAN_BODY_WT(Begin)", "morph", "yr", "0"), shape, "weight", "morph")
    block = report.block("BIOMASS_AT_AGE", "yr", "sex", "beg/mid").where("beg/mid", "B")
    weight = every_year(block, shape) / np.maximum(numbers, 1e-150)
    return np.concatenate([weight, weight[-1:]])


def _female_fraction(
    report: Report, numbers: np.ndarray, spawning_output: np.ndarray, series: Block, notes: list[str]
) -> float | None:
    if numbers.shape[1] == 2:
        fraction = numbers[:, 0, 0] / numbers[:, :, 0].sum(1)
        if np.ptp(fraction) > 1e-3:
            notes.append("The sex ratio of recruits changes by year; the last year's is used throughout.")
        return round(float(fraction[-1]), 5)
    # A one-sex model may be set to count only the female share of the spawning output.
    stated = next((value for label, value in report.parameters.items() if label.startswith("fracfemale")), 1.0)
    everything = (numbers[0, 0] * spawning_output[0, 0]).sum()
    first = series.numbers("spawnbio")[0]
    counts_females = report.setting("N_sexes") == -1 or abs(first - stated * everything) < 1e-4 * first
    return stated if counts_females and stated < 1 else None


def _benchmarks(report: Report) -> Benchmarks | None:
    unfished, msy = report.quantity("ssb_unfished"), report.quantity("dead_catch_msy", "totyield_msy")
    bmsy, spr = report.quantity("ssb_msy"), report.quantity("spr_msy")
    if not (unfished and msy and bmsy and spr):
        return None
    basis = next((line for line in report.lines if line.startswith("MSY_basis:")), "").lower()
    proxy = None
    if bmsy == report.quantity("ssb_spr", "ssb_sprtgt"):
        proxy = f"the F that leaves {spr:.0%} of spawners per recruit"
    elif bmsy == report.quantity("ssb_btgt"):
        proxy = "the F that holds the target biomass"
    elif re.search("set_|retained|profit|mey|_mult|endyr", basis):
        proxy = f"the F of the rule '{basis.removeprefix('msy_basis:').replace('_', ' ').strip()[:80]}'"
    return Benchmarks(unfished, msy, bmsy, spr, proxy, _peak_yield(report) if proxy else None)


def _peak_yield(report: Report) -> float | None:
    if not any(line.startswith("SPRloop") for _, line in report.body("SPR/YPR_Profile", 10)):
        return None
    curve = report.block("SPR/YPR_Profile", "sprloop")
    if "tot_catch" not in curve.columns:
        return None
    curve = curve.keep([words[0].isdigit() for _, words in curve.rows])
    return float(np.nanmax(curve.numbers("tot_catch", gaps=True), initial=0)) or None
