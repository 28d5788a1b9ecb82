"""Each format's reader, against a stock in plain NumPy. No model is run here."""

import gzip
import warnings
from random import Random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import InputError
from mse.exchange.annual.describing import describe
from mse.exchange.choices import Choices
from mse.exchange.flr import read_flr
from mse.exchange.formats import read_assessment
from mse.exchange.r_files.objects import Place
from mse.exchange.r_files.writing import to_r
from tests.mse.exchange import invented
from tests.mse.exchange.invented import SAM_SD, YEARS, A, B, Stock, quant, save
from tests.mse.files.tables.forms import damaged

STOCK, NOISY = Stock(), Stock(noise=0.1, m_share=0.5)


@pytest.fixture
def read(tmp_path):
    def read_saved(content, **choices):
        if isinstance(content, str):
            (tmp_path / "run.rdat").write_text(content, encoding="utf-8")
        file = tmp_path / "run.rdat" if isinstance(content, str) else save(tmp_path / "runs.rds", content)
        return read_assessment(file, Choices(**choices))

    return read_saved


def replayed(assessment):
    """Spawning biomass and catch by the model's equations."""
    years = len(assessment.years)
    f = [fleet.f[:, :, None] * fleet.dead.selectivity[:years, 0] for fleet in assessment.fleets]
    numbers, z = assessment.numbers[:, 0], assessment.natural_mortality[:years, 0] + sum(f)
    spawners = numbers * np.exp(-assessment.structure.spawning_time * z) * assessment.spawning_output[:years]
    weights = sum(own * fleet.dead.weight[:years, 0] for own, fleet in zip(f, assessment.fleets, strict=True))
    return spawners[:, 0].sum(1), (weights * numbers * (1 - np.exp(-z)) / z).sum((1, 2))


def check_history(assessment, stock, years=12):
    assert list(assessment.years) == YEARS[:years].tolist()
    for found in (replayed(assessment), (assessment.spawning_biomass, sum(fleet.catch for fleet in assessment.fleets))):
        assert_allclose(found, [stock.spawners[:years], stock.catch[:years]], rtol=1e-8)


def on_curve(assessment, spawners):
    """The median of recruitment, from R0 and steepness as the model has them."""
    m, recruitment = assessment.natural_mortality[0, 0, 0], assessment.recruitment
    alive = np.cumprod([1, *np.exp(-m[:-1])]) * np.exp(-assessment.structure.spawning_time * m)
    alive[-1] /= 1 - np.exp(-m[-1])
    r0, h = recruitment.benchmark.r0, recruitment.benchmark.steepness
    d = spawners / (r0 * alive @ assessment.spawning_output[0, 0])
    shape = {
        "beverton_holt": 4 * h * d / (1 - h + (5 * h - 1) * d),
        "ricker": d * (5 * h) ** (1.25 * (1 - d)),
        "hockey_stick": np.minimum(1, 5 * h * d),
    }
    return r0 * shape[recruitment.form] * np.exp(-(recruitment.sigma**2) / 2 * recruitment.bias_correction)


SPAWNERS = np.array([100, 800, 3000])
BEVERTON_HOLT = A * SPAWNERS / (1 + B * SPAWNERS)


def test_flr_with_its_indices(read):
    found = read({"cod": invented.flr_stock(NOISY), "surveys": invented.flr_indices(NOISY)})
    check_history(found, NOISY)
    (fleet,), (index,) = found.fleets, found.indices
    assert_allclose(fleet.landed.biomass[:, 0], (NOISY.caught * NOISY.landed * NOISY.landed_weight).sum(1)[:-1])
    assert_allclose(fleet.schedules()["discards.weight"][:12, 0, 0, :2], NOISY.discard_weight[:-1, :2])
    assert_allclose(found.weight[-2:, 0, 0], [NOISY.weight[-1], NOISY.weight[-4:-1].mean(0)])
    assert_allclose(found.next_year.spawning_biomass, NOISY.spawners[-1])
    assert_allclose(index.at_age.observed, NOISY.survey[:-1])
    assert_allclose(np.ptp(index.at_age.fitted / NOISY.seen[:-1], axis=0), 0, atol=1e-12)
    assert (index.name, index.timing, found.f_ages) == ("Spring_survey", 0.25, range(2, 5))
    assert found.survival_sd == pytest.approx(0.1, rel=0.3)
    assert read(invented.flr_stock(STOCK)).survival_sd is None


def test_a_file_without_a_curve_gets_a_hockey_stick(read):
    for choices, rows in (({}, slice(1, 12)), ({"recruitment_years": (2006, 2011)}, slice(5, 11))):
        found, logs = read(invented.flr_stock(STOCK), **choices), np.log(STOCK.numbers[rows, 0])
        lowest, recruitment = STOCK.spawners[:-1].min(), found.recruitment
        assert_allclose(on_curve(found, lowest * np.array([0.5, 1, 3])), np.exp(logs.mean()) * np.array([0.5, 1, 1]))
        assert_allclose([recruitment.sigma, recruitment.benchmark.break_point], [logs.std(ddof=1), lowest])
        assert recruitment.is_assumed == (not choices)


@pytest.mark.parametrize("form", ["ricker", "beverton_holt"])
def test_a_chosen_curve_is_the_least_squares_one(read, form):
    stock = Stock()
    spawners = stock.spawners[:11]  # recruits are immature, so they can be set to lie on a curve
    expected = A * spawners * (np.exp(-B * spawners) if form == "ricker" else 1 / (1 + B * spawners))
    stock.numbers[1:12, 0] = expected
    assert_allclose(on_curve(read(invented.flr_stock(stock), curve=form), spawners), expected, rtol=1e-5)


def test_flr_iterations_keep_their_own_history_and_curve():
    stocks = [Stock(seed) for seed in (1, 2, 3)]
    # The writer has no calls, so this formula is read from memory.
    found = describe(read_flr(Place("om.rds", "", invented.flr_operating_model(*stocks)), None), Choices())
    assert_allclose(on_curve(found, SPAWNERS), BEVERTON_HOLT)
    assert_allclose(found.draws.spawning_biomass, [stock.spawners[:-1] for stock in stocks])
    assert_allclose(found.draws.catch[:, :, 0, 0], [stock.catch[:-1] for stock in stocks])
    assert (np.diff(found.draws.parameters["recruitment.r0"]) > 0).all()
    assert "natural_mortality" not in found.draws.schedules


def test_flr_sexes_in_either_order(read):
    male, female = Stock(2), Stock(3)
    found = read(invented.flr_stock(male, female, unit=("M", "F")))
    assert_allclose(replayed(found), [female.spawners[:-1], (male.catch + female.catch)[:-1]])


def test_years_without_maturity_and_a_copied_year_are_left_out(read):
    maturity, numbers = STOCK.maturity.copy(), STOCK.numbers.copy()
    maturity[:2], numbers[-1] = np.nan, numbers[-2]
    found = read(invented.flr_stock(STOCK, mat=quant(maturity), **{"stock.n": quant(numbers)}))
    assert (found.years, found.next_year) == (range(2003, 2013), None)
    assert "2002 has a missing or negative maturity" in " ".join(found.notes)


def test_shares_before_spawning_that_differ_by_age(read):
    stock = Stock(f_share=np.array([0, 0.1, 0.2, 0.4, 0.4]))
    found = read(invented.flr_stock(stock))
    check_history(found, stock)
    assert any("not exact at other F" in note for note in found.notes)


def test_several_objects_are_listed_and_one_is_chosen(read):
    runs = {
        "stocks": {"cod": invented.flr_stock(STOCK), "blue ling": invented.flr_stock(NOISY)},
        "fit": invented.sam_fit(STOCK),
    }
    with pytest.raises(InputError, match=r"3 objects.*fit \(SAM\), stocks\$cod \(FLStock\), stocks\$`blue ling`"):
        read(runs)
    for name in ("stocks$`blue ling`", 'runs$stocks[["blue ling"]]', "any$stocks[[2]]", "runs.rds$stocks$'blue ling'"):
        check_history(read(runs, object=name), NOISY)
    with pytest.raises(InputError, match=r"no object stocks.hake.*stocks.cod"):
        read(runs, object="stocks$hake")


def test_indices_come_from_a_folder_or_a_named_file(tmp_path):
    stock, indices = (
        save(tmp_path / "stk.rds", invented.flr_stock(STOCK)),
        save(tmp_path / "idx", invented.flr_indices(STOCK)),
    )
    assert [len(read_assessment(*x).indices) for x in ((stock, Choices()), (tmp_path, Choices()))] == [0, 1]
    assert len(read_assessment(stock, Choices(indices=str(indices))).indices) == 1


def test_sam(read):
    found = read(invented.sam_fit(NOISY))
    check_history(found, NOISY)
    assert_allclose(found.next_year.numbers[0, 0], NOISY.numbers[-1])
    assert_allclose(found.indices[0].at_age.fitted, NOISY.seen[:-1])
    assert_allclose(found.fleets[0].age_samples.numbers, NOISY.samples[:-1])
    assert found.survival_sd == pytest.approx(0.1) and found.follows_ices
    assert any("Tags" in note for note in found.notes)

    logs = np.log(found.draws.numbers[:, -1, 0, 0] / NOISY.numbers[-1])
    assert_allclose(logs.std(0), SAM_SD[:5], rtol=0.1)  # three standard errors of 1,000 draws are 7%
    assert_allclose(np.corrcoef(logs.T)[0, 1:], 0.5, atol=0.08)
    selectivity = np.log(found.draws.schedules["fleets.catch.selectivity"][:, -1, 0, 0])
    assert np.std(selectivity[:, 0] - selectivity[:, 2]) == pytest.approx(np.sqrt(0.3**2 + 0.1**2 - 0.3 * 0.1), rel=0.1)
    assert read(invented.sam_fit(NOISY, sdrep={"pdHess": False})).draws is None


def test_sam_with_estimated_maturity(read):
    logits = np.log(np.clip(STOCK.maturity, 1e-12, None) / np.clip(1 - STOCK.maturity, 1e-12, None))
    fit = invented.sam_fit(STOCK, {"matureModel": 1}, {"logitMO": np.vstack([logits] * 2)}, {"propMat": 0 * logits})
    check_history(read(fit), STOCK)


@pytest.mark.parametrize(
    ("code", "parameters", "mean_assumption", "expected"),
    [
        (2, {"rec_pars": np.log([A, B])}, [0, 0], BEVERTON_HOLT),
        (2, {"rec_pars": np.log([A, B])}, [1, 1], BEVERTON_HOLT * np.exp(-(0.4**2) / 2)),
        (1, {"rec_loga": np.log(A), "rec_logb": np.log(B)}, [0, 0], A * SPAWNERS * np.exp(-B * SPAWNERS)),
        (61, {"rec_pars": np.log([900, 400])}, [0, 0], [225, 900, 900]),
    ],
)
def test_sam_curves(read, code, parameters, mean_assumption, expected):
    conf = {"stockRecruitmentModelCode": code, "logNMeanAssumption": np.array(mean_assumption)}
    found = read(invented.sam_fit(STOCK, conf, parameters))
    assert_allclose(on_curve(found, SPAWNERS), expected)
    assert found.recruitment.bias_correction == bool(mean_assumption[1])


@pytest.mark.parametrize("newer", [False, True])
def test_wham(read, newer):
    variances = np.outer(YEARS == 2012, [0.25, 0.09, 0.04, 0.01, 0.01])
    found = read(invented.wham_fit(STOCK, newer=newer, variances=variances))
    check_history(found, STOCK)
    assert_allclose(on_curve(found, SPAWNERS), BEVERTON_HOLT)
    assert_allclose(found.fleets[1].relative_f, 3 * found.fleets[0].relative_f)
    assert_allclose(np.log(found.draws.numbers[:, -2, 0, 0]).std(0), [0.5, 0.3, 0.2, 0.1, 0.1], rtol=0.1)
    assert_allclose(found.draws.f[:, -1, 0, 0], STOCK.f[-2].max() / 4)
    assert found.survival_sd == pytest.approx(0.2) and 2003 not in found.indices[0].years
    corrected = read(invented.wham_fit(STOCK, newer=newer, data={"bias_correct_pe": 1}))
    assert_allclose(on_curve(corrected, SPAWNERS), BEVERTON_HOLT * np.exp(-(0.4**2) / 2))


def test_asap(read, tmp_path):
    (tmp_path / "RUN.DAT").write_text("# ASAP\n-23456\n#$Trawl\n#$Unused\n#$Spring\n", encoding="utf-8")
    found = read(invented.dput(invented.asap_run(STOCK)))
    check_history(found, STOCK, 13)
    assert_allclose(on_curve(found, SPAWNERS), BEVERTON_HOLT)
    assert (found.fleets[0].name, found.indices[0].name, found.indices[0].timing) == ("Trawl", "Spring", 0.25)
    shifted = read(invented.dput(invented.asap_run(STOCK)), first_age=0)
    assert (shifted.structure.ages, shifted.f_ages) == (range(5), range(1, 4))
    with pytest.raises(InputError, match=r"Give the run's .rdat"):
        read_assessment(tmp_path / "RUN.DAT", Choices())


def test_bam(read):
    found = read(invented.dput(invented.bam_run(STOCK)))
    assert_allclose(replayed(found), [found.spawning_biomass, 2 * STOCK.caught[:-1] @ STOCK.weight[0]], rtol=1e-7)
    assert_allclose(on_curve(found, SPAWNERS), BEVERTON_HOLT)
    assert [fleet.name for fleet in found.fleets] == ["line", "line_discards"]
    assert not found.fleets[1].landed.biomass.any()
    assert (found.indices[0].measures, found.indices[0].years[0]) == ("biomass", 2004)


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        (invented.flr_stock(STOCK, harvest=quant(STOCK.f, "hr")), {}, "harvest: its units are 'hr'"),
        (invented.flr_stock(STOCK, STOCK, unit=("spring", "autumn")), {}, "units are spring, autumn"),
        (invented.flr_stock(STOCK, m=quant(0 * STOCK.m)), {}, "natural mortality is 0"),
        (invented.flr_stock(STOCK, mat=quant(np.nan * STOCK.m)), {}, "missing or negative maturity"),
        (invented.flr_stock(STOCK), {"first_age": 2}, "--first-age does not apply to FLStock"),
        (invented.flr_stock(STOCK), {"recruitment_years": (2010, 2012)}, "needs 5 or more years"),
        (invented.flr_stock(STOCK), {"f_ages": (2, 9)}, "Choose from 1 to 5"),
        (invented.wham_fit(STOCK, newer=True, data={"n_regions": 2}), {}, "has 2 regions"),
        (invented.sam_fit(STOCK, pl={"logN": np.zeros((4, 13))}), {}, r"pl\$logN: its dimensions are 4 x 13"),
        ({"table": to_r({}, class_="data.frame")}, {}, "found no assessment, only objects of the classes data.frame"),
        ("year,catch\n2001,5\n", {}, "no assessment of a known format"),
    ],
    ids=range(11),
)
def test_refusals_name_their_cause(read, content, choices, message):
    with pytest.raises(InputError, match=message):
        read(content, **choices)


def fuzz(folder, file, content, rounds, then=lambda found: None):
    random, refused = Random(5), 0
    for _ in range(rounds):
        changed = bytearray(content)
        changed[random.randrange(len(content))] = random.choice(b"\0\x7f\xff0159-")
        file.write_bytes(damaged(content, random) if random.random() < 0.4 else changed)
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                then(read_assessment(folder, Choices()))
        except InputError as error:
            assert error.file and error.cure
            refused += 1
    assert 0 < refused < rounds


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
@pytest.mark.parametrize("rounds", [40, pytest.param(1500, marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", ["flr", "sam", "wham", "asap", "bam"])
def test_damage_gives_a_result_or_a_message(name, rounds, tmp_path):
    file = tmp_path / "run"
    if name in ("asap", "bam"):
        content = invented.dput({"asap": invented.asap_run, "bam": invented.bam_run}[name](STOCK)).encode()
    else:
        stock = [invented.flr_stock(STOCK), invented.flr_indices(STOCK)]
        objects = {"flr": stock, "sam": invented.sam_fit(STOCK), "wham": invented.wham_fit(STOCK, newer=True)}
        content = gzip.decompress(save(file, objects[name]).read_bytes())
    fuzz(file, file, content, rounds)
