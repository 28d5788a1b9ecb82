import csv
import gzip
import tomllib
import warnings
from functools import cache
from random import Random

import numpy as np
import pytest

import mse
from mse import InputError, StudyWarning
from mse.commands.import_assessment import cautions
from mse.exchange.choices import Choices
from mse.exchange.imported.indices import continues, noise
from mse.exchange.imported.model_file import write_model
from mse.exchange.imported.replay import Comparison
from mse.exchange.stock_synthesis.assessment import read_assessment
from mse.exchange.stock_synthesis.recruitment import recruits_on
from mse.study.model_files import load_model
from tests.mse.exchange.synthetic_report import BENCHMARK, CATCHABILITY, POWER, YEARS, Run
from tests.mse.files.tables.forms import damaged

PRINTED = 5e-5  # reports have six digits
LATE = {"spawning": (0, 0.4), "settlements": ((0, 1, 0.1),)}
TWO_SEASONS = {"seasons": (0.7, 0.3), "settlements": ((0, 0, 0.0), (1, 0, 0.05))}
EVERYTHING = TWO_SEASONS | {"areas": 2, "spawning": (1, 0.0), "changes_sex_in": 1, "discards": True, "curve": 2}
EVERYTHING |= {"release": "3.30.16.00"}
pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")
run_with = cache(Run)


@pytest.fixture(scope="module")
def run():
    return run_with(discards=True)


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "Report.sso").write_text(text, encoding="utf-8")
        return tmp_path / "Report.sso"

    return write


def column(file, name):
    with file.open(encoding="utf-8") as stream:
        return np.array([float(row[name]) for row in csv.DictReader(stream)])


def check_replay(run, out, imported):
    for name, expected in {"year": YEARS, "spawning_biomass": run.ssb, "total_biomass": run.biomass}.items():
        np.testing.assert_allclose(column(out / "time_series.csv", name), expected, rtol=PRINTED)
    np.testing.assert_allclose(column(out / "time_series.csv", "catch"), run.catch.sum((1, 2)), rtol=1e-4)
    found = {one.quantity: one for one in imported.comparisons}
    assert abs(found["Numbers at age"].difference) < 1e-4
    assert found["Unfished spawning biomass"].ours == pytest.approx(run.b0, rel=1e-3)
    assert imported.comparisons[-1].ours == pytest.approx(run.msy, rel=0.005)
    assert not cautions(one for one in imported.comparisons if one.quantity != "Spawning biomass at MSY")  # on a grid


@pytest.mark.validation
@pytest.mark.parametrize(
    "settings",
    [
        EVERYTHING,
        {"release": "3.24U", "sexes": 1, "pope": True, "curve": 9, "m_rises_in": 2005},
        {"patterns": 2, "platoons": (0.3, 0.7), "sexes": 1, "areas": 2, "spr_proxy": 0.6} | LATE,
    ],
    ids=["everything", "pope", "patterns"],
)
def test_other_assessments_replay_and_their_studies_run(settings, save, tmp_path):
    run = run_with(**settings)
    imported = mse.import_ss3(save(run.text()), out=tmp_path / "out")
    check_replay(run, tmp_path / "out", imported)
    mse.run(imported.study, out=tmp_path / "results", replicates=4)
    assert (tmp_path / "results/summary.csv").exists()


@pytest.mark.validation
def test_a_benchmark_whose_m_is_not_printed_is_named_as_the_cause(save, tmp_path):
    run = run_with(release="3.24U", sexes=1)  # its benchmark is from before M rose
    with pytest.warns(StudyWarning, match="does not print their M"):
        mse.import_ss3(save(run.text()), out=tmp_path / "out")


def test_our_dynamics_replay_the_assessment(run, save, tmp_path):
    with pytest.warns(StudyWarning, match="Index Line_north is left out: it measures fishing effort"):
        imported = mse.import_ss3(save(run.text()), out=tmp_path / "out")
    check_replay(run, tmp_path / "out", imported)
    np.testing.assert_allclose(
        column(tmp_path / "out/time_series.csv", "landings"), run.history["kept"].sum((1, 2)), 2e-4
    )
    assert set(column(tmp_path / "out/data/numbers.csv", "age")[2 * 9 :]) == {0}  # only recruits are given
    # M rose after the benchmark's years, so the last year's B0 is not the one that the import showed.
    assert tomllib.loads((tmp_path / "out/model.toml").read_text(encoding="utf-8"))["reference_points"]["year"] == 2016


def test_every_structure_reaches_the_model_file(save, tmp_path):
    run = run_with(**EVERYTHING)
    assessment = read_assessment(save(run.text()))
    model = load_model(write_model(assessment, tmp_path)).model
    structure, settings = model.structure, model.settings
    assert structure.settlements == ((1, 0, 0, 0.0), (0, 0, 1, pytest.approx(0.05 / 0.3)))  # lag, age, season, time
    assert (structure.spawning, structure.fleets_by_area, structure.changing_sex) == ((1, 0.0), ((0,), (1,)), 0)
    assert [survey[:3] for survey in structure.surveys] == [(0, None, 0), (1, 0.5, 1)]  # season, time, area
    assert settings.sex_change.male_spawning_share == 0.5
    changing = np.array([0, *run.changing()[:-2], 0])
    np.testing.assert_allclose(
        assessment.sex_change, np.outer([0, 1], np.outer([1, 1, 0, 0], changing)).reshape(2, 4, 9), 1e-5
    )
    shares = [[group.recruit_share * share for share in group.areas.values()] for group in settings.groups.values()]
    np.testing.assert_allclose(np.transpose(shares), run.shares(BENCHMARK)[:, :2] / 0.6, rtol=PRINTED)
    assert not any("scaled to agree" in note for note in assessment.notes)


@pytest.mark.validation
def test_every_structure_at_once_is_replayed(save, tmp_path):
    from operating_models.futures.history import replay

    run = run_with(**EVERYTHING)
    model = load_model(write_model(read_assessment(save(run.text())), tmp_path)).model
    years = replay(model, model.central_values[:, None])[0].years
    numbers = np.reshape(years.parts.numbers, (len(YEARS), 2, 2, 2, 2, -1)).swapaxes(3, 4)  # sex before group
    np.testing.assert_allclose(numbers.reshape(run.numbers.shape), run.numbers, rtol=2e-4)
    np.testing.assert_allclose(np.asarray(years.parts.spawning_biomass)[..., 0], run.history["by_area"], rtol=2e-4)
    np.testing.assert_allclose(np.asarray(years.parts.catch)[..., 0].sum(2), run.catch, rtol=2e-4)


def test_a_difference_is_warned_of_with_its_cause_if_that_is_known():
    unknown = Comparison("Spawning biomass", 2010, 100.0, 105.0, 0.01)
    known = Comparison("MSY", None, 100.0, 80.0, 0.03, "it cuts the plus group short")
    first, second = cautions([unknown, known, known._replace(ours=99.0)])
    assert "Spawning biomass differs from the assessment's by +5.0% in 2010. Find the cause" in first
    assert "-20.0%" in second and "plus group" in second and "Find the cause" not in second


def test_a_compressed_report_is_known_by_its_content(run, tmp_path):
    packed = gzip.compress(run.text().encode())
    (tmp_path / "run.txt").write_bytes(packed)
    np.testing.assert_allclose(read_assessment(tmp_path / "run.txt").spawning_biomass, run.ssb, rtol=PRINTED)
    (tmp_path / "run.txt").write_bytes(packed[:-100])
    with pytest.raises(InputError, match="compressed file is cut off"):
        read_assessment(tmp_path / "run.txt")


@pytest.mark.parametrize("release", ["3.24U", "3.30.08.04", "3.30.16.00", "3.30.22.1"])
def test_each_release_gives_the_same_schedules(release, save):
    run = run_with(release=release, discards=True, areas=2, seasons=(0.7, 0.3), spawning=(0, 0.0), spr_proxy=0.6)
    assessment = read_assessment(save(run.text()))
    years = [*YEARS, BENCHMARK]  # and not the forecast's
    trawl, line = assessment.fleets

    def by_year(function, *rest, **more):
        return np.array([[function(year, season, *rest, **more) for season in (0, 1)] for year in years])

    mortality = [[run.m(year)] * 2 for year in [*YEARS, 2015 if release == "3.24U" else BENCHMARK]]
    kept, kept_weight = by_year(run.gear, 0)[-9:, :, 1], by_year(run.gear, 0, weighed=True)[-9:, :, 1]
    for found, expected in (
        (assessment.numbers, run.numbers[:, 0]),
        (assessment.weight, by_year(run.weight)),
        (assessment.spawning_output[:, 0, 1:], [run.fecundity(year)[0, 1:] for year in years]),
        (line.dead.selectivity, by_year(run.gear, 1)[:, :, 2]),
        (trawl.landed.selectivity[-9:], kept),  # in the years that have the last one's growth
        (trawl.landed.weight[-9:], kept_weight / kept),
        (assessment.movement[:, 0, 0], [run.moving(year, 0) for year in [*YEARS, 2015]]),
    ):
        np.testing.assert_allclose(found, expected, rtol=PRINTED, atol=1e-7)
    np.testing.assert_allclose(assessment.natural_mortality, mortality, rtol=3e-4)
    np.testing.assert_allclose(trawl.dead.selectivity[1:], by_year(run.gear, 0)[1:, :, 2], atol=1e-4)
    if release != "3.24U":  # whose benchmark M is not printed
        found = np.transpose([trawl.relative_f, line.relative_f])  # 3.30.08 shows it only in its yield curve
        np.testing.assert_allclose(found, run.relative_f, atol=0.01 if release < "3.30.1" else 1e-5)
    of_trawl, survey = assessment.indices
    np.testing.assert_allclose(survey.fitted, CATCHABILITY * run.history["seen"][YEARS != 2003, 1] ** POWER, PRINTED)
    assert (survey.timing, survey.season, survey.area, survey.hyperstability) == (0.5, 1, 1, POWER)
    assert of_trawl.averaged and np.array_equal(of_trawl.selectivity, trawl.landed.selectivity)
    assert (line.name, line.area, assessment.recruitment.autocorrelation) == ("Line_north", 1, 0.25)
    assert "60% of spawners per recruit" in assessment.benchmarks.proxy


def test_relative_f_is_found_from_the_yield_curve_or_the_forecast_report(save, tmp_path):
    run = run_with(release="3.30.08.04", **LATE)
    fleets = read_assessment(save(run.text())).fleets
    assert [fleet.relative_f[0] for fleet in fleets] == pytest.approx(run.relative_f[0], PRINTED)
    (tmp_path / "Forecast-report.sso").write_text("Bmark_relF(by_fleet_&seas)\n 0.1 0.3 0\n", encoding="utf-8")
    fleets = read_assessment(save(run.text())).fleets
    assert [fleet.relative_f[0] for fleet in fleets] == pytest.approx([0.25, 0.75])


def test_late_spawning_is_found_where_it_is_not_printed(save):
    run = run_with(release="3.30.08.04", **LATE)
    assessment = read_assessment(save(run.text()))
    assert assessment.structure.spawning_time == pytest.approx(0.4, abs=1e-4)
    assert [group.lag for group in assessment.structure.groups] == [1, 1]
    born = run.history["born"]
    np.testing.assert_allclose(assessment.recruits[1:], born[:-1].sum((1, 2)), rtol=PRINTED)
    np.testing.assert_allclose(assessment.next_year.numbers[..., 1], born[-1], rtol=PRINTED)


def test_popes_approximation_is_restated_exactly(save):
    run = run_with(release="3.24U", sexes=1, pope=True, curve=9)
    assessment = read_assessment(save(run.text()))
    by_fleet = [fleet.f[..., None, None] * fleet.dead.selectivity[:-1] for fleet in assessment.fleets]
    z = assessment.natural_mortality[:-1] + sum(by_fleet)
    np.testing.assert_allclose(z, run.history["z"][:, :, 0], rtol=3e-4)
    for number, (fleet, f) in enumerate(zip(assessment.fleets, by_fleet, strict=True)):
        catch = f / z * (1 - np.exp(-z)) * run.numbers[:, :, 0] * fleet.dead.weight[:-1]
        np.testing.assert_allclose(catch.sum((2, 3)), run.catch[..., number], rtol=PRINTED)


@pytest.mark.parametrize("curve", [2, 3, 6, 7, 9])
def test_the_future_curve_gives_the_benchmarks_recruits(curve, save):
    run = run_with(curve=curve, sexes=1)
    assessment = read_assessment(save(run.text()))
    recruitment, spawners = assessment.recruitment, np.array([0.1, 0.5, 1.3]) * run.b0
    ours = recruits_on(recruitment.form, recruitment.benchmark, recruitment.further_keys.get("shape"), spawners)
    np.testing.assert_allclose(ours, run.recruits(spawners, run.b0), rtol=PRINTED)
    assert not any("curve changes by year" in note for note in assessment.notes)
    assert ("survival" in (assessment.benchmarks.differs_because or "")) == (curve == 7)


def test_steepness_in_blocks_is_taken_from_the_benchmark(run, save):
    text = run.text().replace("SR_BH_steep 0.7", "SR_BH_steep 0.5 _ 1 0 1\n9 SR_BH_steep_BLK1repl_2010 0.7")
    text = text.replace("SSB_MSY", f"SSB_Btgt {0.4 * run.b0}\nSPR_Btgt {(0.4 * 2.5 + 0.3) / 2.8}\nSSB_MSY")
    blocked = read_assessment(save(text))
    assert blocked.recruitment.virgin.steepness == 0.5
    assert blocked.recruitment.benchmark.steepness == pytest.approx(0.7, 1e-4)
    assert any("curve changes by year" in note for note in blocked.notes)


@pytest.mark.parametrize(
    ("step", "choices", "years", "first"),
    [
        (0.25, Choices(), range(2001, 2004), 3),
        (0.25, Choices(first_step="1952-1"), range(1952, 1955), 0),
        (1.0, Choices(steps_per_year=4, first_step="1952 Q3"), range(1953, 1956), 2),
    ],
)
def test_quarters_become_the_seasons_of_real_years(step, choices, years, first, save, tmp_path):
    run, kept = run_with(seasons=(step,), sexes=1), slice(first, first + 12)
    assessment = read_assessment(save(run.text()), choices)
    assert assessment.years == years
    np.testing.assert_allclose(assessment.spawning_biomass, run.ssb[kept][::4], rtol=PRINTED)
    np.testing.assert_allclose(assessment.recruits, run.history["born"][kept].reshape(3, -1).sum(1), rtol=PRINTED)
    assert assessment.benchmarks.msy == pytest.approx(4 * run.msy, rel=PRINTED)
    model = load_model(write_model(assessment, tmp_path)).model
    np.testing.assert_allclose(model.data.f.reshape(12, 2), step * run.f[kept, 0], rtol=PRINTED)  # for the season
    np.testing.assert_allclose(assessment.natural_mortality[0, 0] / 4, step * run.m(2001), rtol=PRINTED)
    surveys = [index for index in assessment.indices if index.name.startswith("Survey_season")]
    assert [index.season for index in surveys] == [0, 1, 2, 3]
    assert surveys[1].fitted[-1] == pytest.approx(CATCHABILITY * run.history["seen"][first + 9, 0] ** POWER, PRINTED)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        (Choices(first_step="1952-1"), "several steps in a year"),
        (Choices(steps_per_year=4, first_step="1952-5"), "not a year and season"),
        (Choices(steps_per_year=0), "not from 1 to 12"),
        (Choices(steps_per_year=12), "fewer than two whole years"),
    ],
)
def test_a_calendar_that_cannot_be_is_refused(run, save, choices, message):
    with pytest.raises(InputError, match=message):
        read_assessment(save(run.text()), choices)


def test_index_error(run, save):
    assessment = read_assessment(save(run.text()))
    residuals = np.random.default_rng(6).normal(0, 0.3, len(YEARS))[YEARS != 2003]
    assert noise(assessment.indices[1])[0] == pytest.approx(residuals.std(), abs=1e-4)
    assert continues(assessment.indices[1], assessment.years)
    assert not continues(assessment.indices[1], range(2001, 2019))


def test_discards_without_their_curves_keep_their_totals(run, save):
    assessment = read_assessment(save(run.text().replace("LEN_SELEX", "OTHER")))
    trawl = assessment.fleets[0]
    kept = trawl.f[..., None, None] * trawl.landed.selectivity[:-1] * trawl.landed.weight[:-1]
    z = run.history["z"][:, :, 0]
    landings = (kept * run.numbers[:, :, 0] * (1 - np.exp(-z)) / z).sum((2, 3))
    np.testing.assert_allclose(landings, run.history["kept"][..., 0], rtol=2e-4)
    assert any("same share at every age" in note for note in assessment.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("N_seasons: 1", "N_seasons: 4", "do not each have a length"),
        ("Season_Durations: 1", "Season_Durations: 0.4", "steps of 4.8 months"),
        ("3 # SR_Function", "8 # SR_Function", "Shepherd stock-recruit curve"),
        ("#V3.30.22.1", "#V3.11c", "3.11c cannot be read"),
        ("#V3.30.22.1", "year,catch", "does not begin like a report"),
        ("1 Trawl 2007", "1 Trawl 2008", "one row for each year"),
        ("\n1 1 2 1 1 2 2009 1 B", "\n1 1 2 1 1 2 2009 1 M", "no value for 2009, morph 2"),
        ("\n1 1 2 1 1 2 2009 1 B", "\n1 2 2 1 1 2 2009 1 B", "morphs are not each one"),
    ],
)
def test_refusals_name_their_cause(run, save, old, new, message):
    assert old in run.text()
    with pytest.raises(InputError, match=message):
        read_assessment(save(run.text().replace(old, new)))


def test_a_cut_off_file_is_refused_and_nothing_is_written(run, save, tmp_path):
    text = run.text()
    for end in np.linspace(20, text.rindex("Finish"), 30, dtype=int):
        for cut in (text[:end], text[: text.rindex("\n", 0, end) + 1]):
            with pytest.raises(InputError, match="cut off"):
                mse.import_ss3(save(cut), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("settings", [EVERYTHING, {"release": "3.24U", "sexes": 1, "pope": True, "curve": 9}])
def test_damage_gives_a_result_or_a_message(settings, tmp_path):
    content, random, refused = run_with(**settings).text().encode(), Random(3), 0
    for _ in range(30):
        (tmp_path / "Report.sso").write_bytes(damaged(content, random))
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                read_assessment(tmp_path / "Report.sso")
        except InputError as error:
            assert error.file and error.cure
            refused += 1
    assert refused


PUBLISHED = {  # virgin spawning biomass, and MSY
    "anchoveta": (3666.61, 2176.44),
    "lingcod_north_2017": (37974, 3408.94),
    "sr_env_2sex": (49909.4, 3528.24),
    "test_quarters": (532314, 4 * 8283.62),
    "test_sex_change": (67565, 3563.79),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_real_reports_are_read(outside, name):
    assessment = read_assessment(next((outside / "ss3" / name).glob("Report*")))
    virgin = assessment.recruitment.virgin
    assert (virgin.r0 * virgin.spawners_per_recruit, assessment.benchmarks.msy) == pytest.approx(PUBLISHED[name])
    assert not any("scaled to agree" in note for note in assessment.notes)
