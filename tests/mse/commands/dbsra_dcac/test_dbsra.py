import math

import numpy as np
import pytest

from mse import InputError, StudyWarning
from mse.commands.dbsra_dcac import stock_reduction
from mse.commands.dbsra_dcac.command import dbsra
from mse.commands.dbsra_dcac.extensions import multipliers
from tests.procedures.catch_only.reference import catches, trajectory

CANARY = {"natural_mortality": 0.08, "age_at_maturity": 8}
FIXED = {f"{name}_sd": 0 for name in ("natural_mortality", "fmsy_over_m", "bmsy_over_k", "depletion")}
ONE_DRAW = CANARY | FIXED | {"draws": 1}
K, MSY = 70147.1, 1672.46  # of that draw, from an independent implementation
UMSY = MSY / (0.4 * K)


def test_fixed_inputs_give_the_single_draw(canary):
    result = dbsra(canary, **ONE_DRAW)
    found = [result.k.median, result.bmsy.mean, result.msy.median, result.ofl.median, result.advice]
    assert found == pytest.approx([K, 0.4 * K, MSY, MSY, MSY], rel=1e-5)
    assert result.biomass_by_year[1916].median == result.k.median


def test_later_catches_count_only_for_a_later_ofl(canary, write):
    longer = write("longer.csv", canary.read_text(encoding="utf-8") + "2009,5000\n2010,6000\n")
    assert dbsra(longer, year=2009, **ONE_DRAW).ofl.median == pytest.approx(MSY, rel=1e-5)
    later = dbsra(longer, year=2009, ofl_year=2013, future_catch=[100, 3000], **ONE_DRAW)
    biomass = trajectory([*catches("CNRY"), 5000, 6000, 100, 3000], K, 8, 0.08, 0.8, 0.4)
    assert later.ofl.median == pytest.approx(UMSY * biomass[-1], rel=1e-4)


def test_advice_options(canary):
    def run(**options):
        return dbsra(canary, **CANARY, draws=500, **options)

    plain = run()
    assert run(percentile=25).advice == pytest.approx(np.nanpercentile(plain.draws["ofl"], 25))
    smaller = np.minimum(plain.draws["ofl"], plain.draws["msy"])
    assert run(cap_at_msy=True).advice == pytest.approx(np.nanmedian(smaller))
    # The published category 1 buffer at P* = 0.45, two years after the assessment.
    buffered = run(p_star=0.45, sigma=0.5, ofl_year=2010, future_catch=100)
    assert buffered.advice / buffered.ofl.median == pytest.approx(0.934688)
    assert "sigma = 0.537 (0.5, grown" in buffered.advice_basis  # 0.5 x 1.075


def test_the_standard_error_matches_the_spread_between_seeds(canary):
    runs = [dbsra(canary, **CANARY, draws=300, seed=seed) for seed in range(20)]
    stated = np.mean([run.advice_standard_error for run in runs])
    assert np.std([run.advice for run in runs], ddof=1) == pytest.approx(stated, rel=0.5)


def test_the_2010_form_takes_its_depletion_from_delta():
    settings = dbsra("groundfish", stock="CNRY", form=2010, draws=10).settings
    assert (settings.depletion, settings.fmsy_over_m_sd) == (0.24, 0.1)
    settings = dbsra("groundfish", stock="CNRY", draws=10).settings
    assert (settings.depletion, settings.fmsy_over_m_sd) == (0.4, 0.2)


def test_more_draws_and_other_batches_keep_the_first_draws(canary, monkeypatch):
    options = CANARY | {"catch_sd": 0.2, "recruitment_sd": 0.2}
    few = dbsra(canary, draws=50, **options)
    monkeypatch.setattr(stock_reduction, "DRAW_YEARS_AT_ONCE", 3000)
    np.testing.assert_array_equal(dbsra(canary, draws=80, **options).draws["ofl"][:50], few.draws["ofl"])


def test_multipliers_have_mean_one_and_the_stated_spread_and_correlation():
    values = multipliers([np.random.default_rng(year) for year in range(6)], 100_000, 0.5, 0.9)
    assert values.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert np.log(values).std(axis=0) == pytest.approx(0.5, abs=0.01)
    assert np.corrcoef(np.log(values[:, 2:].T))[0] == pytest.approx(0.9 ** np.arange(4), abs=0.01)


def test_a_catch_error_that_never_changes_scales_k_by_itself(canary):
    result = dbsra(canary, **ONE_DRAW | {"draws": 4000}, catch_sd=0.3, catch_autocorrelation=1 - 1e-9)
    assert result.k.mean == pytest.approx(K, rel=0.02)
    assert np.log(result.draws["k"]).std() == pytest.approx(0.3, rel=0.05)


def test_recruitment_deviations_spread_k_and_keep_the_depletion(canary):
    result = dbsra(canary, **ONE_DRAW | {"draws": 300}, recruitment_sd=0.5, recruitment_autocorrelation=0.5)
    assert result.k.quantiles[0.05] < 0.95 * K < 1.05 * K < result.k.quantiles[0.95]
    assert list(result.depletion.quantiles.values()) == pytest.approx([0.4] * 7, abs=1e-6)


def test_an_index_pulls_the_depletion_to_the_one_that_made_it(canary, write):
    biomass = trajectory(catches("CNRY"), K, 8, 0.08, 0.8, 0.4)
    years = range(1940, 2010, 4)
    index = write("i.csv", "year,index\n" + "".join(f"{y},{biomass[y - 1916] / 777}\n" for y in years))
    options = ONE_DRAW | {"draws": 3000, "depletion": 0.5, "depletion_sd": 0.15}
    result = dbsra(canary, index=index, index_sd=0.03, **options)
    assert result.depletion.median == pytest.approx(0.4, abs=0.005)

    def log_likelihood(draw):
        fitted = trajectory(catches("CNRY"), result.draws["k"][draw], 8, 0.08, 0.8, 0.4)
        residuals = [math.log(biomass[year - 1916] / fitted[year - 1916]) for year in years]
        return -len(years) * np.var(residuals) / (2 * 0.03**2)

    weights = result.draws["weight"]
    assert math.log(weights[0] / weights[1]) == pytest.approx(log_likelihood(0) - log_likelihood(1), rel=1e-5)
    assert result.effective_draws == pytest.approx(1 / (weights**2).sum())
    with pytest.warns(StudyWarning, match="effective number"):
        dbsra(canary, index=index, index_sd=0.001, **options)


@pytest.mark.parametrize(
    ("stock", "options", "message"),
    [
        ("CWCD", {"depletion": 0.02, "depletion_sd": 0.005}, "Most draws were rejected"),
        ("STRY_S", {}, "starts at high catches"),
        ("CNRY", {"ofl_year": 2015, "future_catch": 5000}, "count with an OFL of 0"),
        ("CNRY", {"age_at_maturity": 7.5}, "rounded to 8"),
    ],
)
def test_warnings(stock, options, message):
    with pytest.warns(StudyWarning, match=message):
        assert message in dbsra("groundfish", stock=stock, draws=300, **options).warnings[0]


def test_an_unreachable_depletion_is_refused_with_the_range_that_can_be_reached():
    options = FIXED | {"stock": "CWCD", "natural_mortality": 0.15, "draws": 1}
    with pytest.raises(InputError, match=r"--depletion from 0\.\d+ to 1") as refusal:
        dbsra("groundfish", depletion=0.02, **options)
    lowest = float(refusal.value.cure.split()[-3])
    assert dbsra("groundfish", depletion=lowest + 0.002, **options).rejected_fraction == 0
    with pytest.raises(InputError):
        dbsra("groundfish", depletion=lowest - 0.002, **options)


def test_a_misspelt_input_is_refused(canary):
    with pytest.raises(InputError, match="Did you mean 'depletion'"):
        dbsra(canary, depleton=0.3, **CANARY)
