import csv
import gzip
import warnings
from random import Random

import numpy as np
import pytest

import mse
from mse import InputError, StudyWarning
from mse.commands.import_ss3 import import_ss3
from mse.exchange.imported.indices import continues, noise
from mse.exchange.imported.model_file import write_model
from mse.exchange.stock_synthesis.assessment import read_assessment
from mse.study.model_files import load_model
from tests.mse.exchange.synthetic_report import CATCHABILITY, R0, YEARS, Run
from tests.mse.files.tables.forms import damaged

PRINTED = 3e-5  # reports have six digits
pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


@pytest.fixture(scope="module")
def run():
    return Run(discards_survive=True, spawning_time=0.4)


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
    for name, expected in {
        "year": YEARS,
        "spawning_biomass": run.ssb,
        "total_biomass": run.biomass,
        "recruitment": run.numbers[:, :, 0].sum(1),
        "catch": run.catch.sum(1),
        "fishing_mortality": run.f.sum(1),
    }.items():
        np.testing.assert_allclose(column(out / "time_series.csv", name), expected, rtol=PRINTED)
    unfished, _, catch = imported.comparisons[-3:]
    assert unfished.ours == pytest.approx(run.b0, rel=PRINTED)
    assert catch.ours == pytest.approx(run.msy, rel=0.005)  # we hold catch shares, and it relative F
    assert all(comparison.agrees for comparison in imported.comparisons)


def test_our_dynamics_replay_the_assessment(run, save, tmp_path):
    with pytest.warns(StudyWarning, match="Index Trawl is left out: it measures fishing effort"):
        imported = import_ss3(save(run.text()), out=tmp_path / "out")
    check_replay(run, tmp_path / "out", imported)
    assert set(column(tmp_path / "out/data/numbers.csv", "age")[2 * 9 :]) == {0}  # only recruits are given
    assert "discards of Trawl survive" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_compressed_report_is_known_by_its_content(run, tmp_path):
    packed = gzip.compress(run.text().encode())
    (tmp_path / "run.txt").write_bytes(packed)
    np.testing.assert_allclose(read_assessment(tmp_path / "run.txt").spawning_biomass, run.ssb, rtol=PRINTED)
    (tmp_path / "run.txt").write_bytes(packed[:-100])
    with pytest.raises(InputError, match="compressed file is cut off"):
        read_assessment(tmp_path / "run.txt")


def test_a_replay_that_disagrees_says_so(run, save, tmp_path, command):
    row = f"1 2010 TIME 1 {run.biomass[9]:.6g} "
    text = run.text().replace(f"{row}{run.ssb[9]:.6g}", f"{row}{run.ssb[9] / 1.05:.6g}")
    outcome = command("import-ss3", save(text), "--out", tmp_path / "out")
    assert outcome.status == 0
    assert "Spawning biomass differs from the assessment's by +5.0% in 2010" in outcome.err


@pytest.mark.validation
@pytest.mark.parametrize("settings", [{"old": True, "sexes": 1, "ricker": True}, {"spr_proxy": 0.6}])
def test_other_assessments_replay_and_their_studies_run(settings, save, tmp_path):
    run = Run(**settings)
    imported = import_ss3(save(run.text()), out=tmp_path / "out")
    check_replay(run, tmp_path / "out", imported)
    assert f"MSY is {run.largest_yield:.0f}" in imported.summary
    mse.run(imported.study, out=tmp_path / "results", replicates=8)
    assert (tmp_path / "results/summary.csv").exists()


@pytest.mark.parametrize("old", [False, True], ids=["3.30", "3.24"])
@pytest.mark.parametrize("sexes", [1, 2])
def test_each_layout_gives_the_same_schedules(old, sexes, save):
    run = Run(sexes=sexes, old=old, discards_survive=True, spr_proxy=0.6)
    assessment = read_assessment(save(run.text()))
    years = [*YEARS, 2015]  # the benchmark is like the last year, and the forecast is not
    trawl, line = assessment.fleets
    (survey,) = assessment.indices
    for found, expected in (
        (assessment.numbers[:, 0], run.numbers),
        (assessment.natural_mortality[:, 0], [run.m(year) for year in years]),
        (assessment.weight[:, 0], [run.weight(year) for year in years]),
        (assessment.spawning_output[:, 0], [run.fecundity(year) for year in years]),
        (trawl.dead.selectivity[:, 0], [run.dead(year, 0) for year in years]),
        (line.dead.selectivity[:, 0], [run.dead(year, 1) for year in years]),
        (line.dead.weight[:, 0], [run.mid_weight(year) for year in years]),
        (survey.fitted, CATCHABILITY * run.seen[YEARS != 2003]),
    ):
        np.testing.assert_allclose(found, expected, rtol=PRINTED)
    assert (line.name, survey.timing, assessment.recruitment.autocorrelation) == ("Line_north", 0.25, 0.25)
    assert "60% of spawners per recruit" in assessment.benchmarks.proxy


@pytest.mark.parametrize("ricker", [False, True])
def test_the_future_curve_gives_the_benchmarks_recruits(ricker, save):
    run = Run(ricker=ricker)
    curve = read_assessment(save(run.text())).recruitment.benchmark
    spawners = np.array([0.1, 0.5, 1.3]) * run.b0
    d, h = spawners / (curve.r0 * run.first_b0 / R0), curve.steepness
    ours = d * (5 * h) ** (1.25 * (1 - d)) if ricker else 4 * h * d / (1 - h + (5 * h - 1) * d)
    np.testing.assert_allclose(curve.r0 * ours, run.recruits(spawners, run.b0), rtol=PRINTED)


def test_steepness_in_blocks_is_taken_from_the_benchmark(save):
    run = Run()
    text = run.text().replace("SR_BH_steep 0.7", "SR_BH_steep 0.5")
    text = text.replace("4 SR_autocorr", "9 SR_BH_steep_BLK1repl_2010 0.7 _\n4 SR_autocorr")
    text = text.replace("SSB_MSY", f"SSB_Btgt {0.4 * run.b0}\nSPR_Btgt {(0.4 * 2.5 + 0.3) / 2.8}\nSSB_MSY")
    blocked = read_assessment(save(text))
    plain = read_assessment(save(run.text()))
    assert blocked.recruitment.virgin.steepness == 0.5
    assert blocked.recruitment.benchmark.steepness == pytest.approx(plain.recruitment.benchmark.steepness, 1e-4)
    assert any("curve changes by year" in note for note in blocked.notes)
    assert not any("curve changes by year" in note for note in plain.notes)


def test_index_error_and_the_model_file(run, save, tmp_path):
    assessment = read_assessment(save(run.text()))
    residuals = np.random.default_rng(6).normal(0, 0.3, len(YEARS))[YEARS != 2003]
    assert noise(assessment.indices[0])[0] == pytest.approx(residuals.std(), abs=1e-4)
    assert continues(assessment.indices[0], assessment.years)
    assert not continues(assessment.indices[0], range(2001, 2019))
    model = load_model(write_model(assessment, tmp_path)).model
    assert model.data.tables["weight"].years.tolist() == [2001, 2008]
    np.testing.assert_allclose(model.shares[:, 0], run.catch[-1] / run.catch[-1].sum(), rtol=PRINTED)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("N_areas: 1", "N_areas: 3", "3 areas"),
        ("N_seasons: 1", "N_seasons: 4", "4 seasons"),
        ("N_areas: 1", "Season_Durations: 0.25", "seasons treated as years"),
        ("\n1 1 2 1 ", "\n2 1 2 1 ", "2 areas"),
        ("\n1 1 2 1 ", "\n1 2 2 1 ", "2 growth morphs"),
        ("\n1 1 2 1 ", "\n1 1 2 3 ", "2 growth platoons"),
        ("3 # SR_Function", "7 # SR_Function", "survival-based stock-recruit curve"),
        ("Fecund NA 2005 1", "Fecund NA 2005 2", "hermaphroditism"),
        ("#V3.30.22.1", "#V3.11c", "3.11c cannot be read"),
        ("#V3.30.22.1", "year,catch", "does not begin like a report"),
        ("1 Trawl 2007", "1 Trawl 2008", "one row for each year"),
        ("\n1 1 2 1 2009 1 B", "\n1 1 2 1 2009 1 M", "no value for 2009, sex 2"),
    ],
)
def test_refusals_name_their_cause(run, save, old, new, message):
    assert old in run.text()
    with pytest.raises(InputError, match=message):
        read_assessment(save(run.text().replace(old, new)))


def test_a_cut_off_file_is_refused_and_nothing_is_written(run, save, tmp_path):
    text = run.text()
    last_section = text.rindex("Z_AT_AGE_Annual_1")
    for end in np.linspace(20, last_section, 30, dtype=int):
        for cut in (text[:end], text[: text.rindex("\n", 0, end) + 1]):
            with pytest.raises(InputError, match="cut off"):
                import_ss3(save(cut), out=tmp_path / "out")
    with pytest.raises(InputError, match="cut off"):
        import_ss3(save(text[:-10]), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("old", [False, True])
def test_damage_gives_a_result_or_a_message(old, tmp_path):
    content, random, refused = Run(old=old, discards_survive=True).text().encode(), Random(3), 0
    for _ in range(60):
        (tmp_path / "Report.sso").write_bytes(damaged(content, random))
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                read_assessment(tmp_path / "Report.sso")
        except InputError as error:
            assert error.file and error.cure
            refused += 1
    assert refused


PUBLISHED = {  # end-year spawning biomass, spawning biomass at MSY, and MSY
    "cod_1sex": (1.63742e9, 1.48846e9, 1.63976e8),
    "sr_env_2sex": (8404.69, 16877.5, 3528.24),
    "growth_tv_2fleet": (5.30925e6, 2.63823e6, 636210),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_real_reports_are_read(outside, name):
    assessment = read_assessment(outside / "ss3" / name / "Report.sso")
    found = (assessment.spawning_biomass[-1], assessment.benchmarks.bmsy, assessment.benchmarks.msy)
    assert found == PUBLISHED[name]
    rebuilt = (assessment.numbers[:, 0, 0] * assessment.spawning_output[:-1, 0]).sum(1)
    np.testing.assert_allclose(rebuilt, assessment.spawning_biomass, rtol=PRINTED)


@pytest.mark.validation
@pytest.mark.parametrize("name", PUBLISHED)
def test_real_reports_are_replayed(outside, name, tmp_path):
    imported = import_ss3(outside / "ss3" / name, out=tmp_path)
    last, _, msy = PUBLISHED[name]
    assert column(tmp_path / "time_series.csv", "spawning_biomass")[-1] == pytest.approx(last, rel=0.01)
    assert imported.comparisons[-1].ours == pytest.approx(msy, rel=0.03)
    assert abs(next(one.difference for one in imported.comparisons if one.quantity.startswith("MSY"))) < 0.03
    assert all(abs(one.difference) < 0.01 for one in imported.comparisons if one.year is not None)
    mse.run(imported.study, out=tmp_path / "results", replicates=8)
    assert (tmp_path / "results/summary.csv").exists()
