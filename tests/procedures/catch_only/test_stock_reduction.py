import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.catch_only.stock_reduction import Outcome, reduce_stock
from tests.procedures.catch_only.reference import catches, default_draws, one_draw, trajectory

CANARY = catches("CNRY")


def solve(catch, draws, age=8, **options):
    return reduce_stock(catch, draws, age_at_maturity=age, **{"years_to_target": len(catch)} | options)


def inputs_of(draws, draw):
    return draws.natural_mortality[draw], draws.fmsy_over_m[draw], draws.bmsy_over_k[draw]


@pytest.mark.parametrize(
    ("stock", "age", "inputs", "expected"),
    [
        ("CNRY", 8, (0.08, 0.8, 0.4, 0.4), (70147.1, 1672.46, 1672.46)),
        ("PTRL", 7, (0.2, 0.8, 0.25, 0.12), (65128.2, 2187.75, 1050.12)),
    ],
)
def test_single_draws_match_an_independent_implementation(stock, age, inputs, expected):
    result = solve(catches(stock), one_draw(*inputs), age)
    assert (result.k[0], result.msy[0], result.ofl[0]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("stock", "age", "mortality"), [("CNRY", 8, 0.08), ("LSKT", 16, 0.2), ("BCAC", 1, 0.3)])
def test_every_accepted_draw_meets_its_depletion(stock, age, mortality):
    catch, draws = catches(stock), default_draws(200, mortality, 0.15)
    result = solve(catch, draws, age)
    accepted = np.flatnonzero(result.outcome == Outcome.ACCEPTED)
    assert len(accepted) > 100
    for draw in accepted:
        biomass = trajectory(catch, result.k[draw], age, *inputs_of(draws, draw)) / result.k[draw]
        assert biomass[-1] == pytest.approx(draws.depletion[draw], abs=1e-6)
        assert result.relative_biomass[draw] == pytest.approx(biomass, abs=1e-6)


def test_a_rejected_draw_has_no_k_on_a_fine_grid():
    catch, draws = catches("CWCD"), default_draws(30, 0.055, 0.1)
    result = solve(catch, draws, 11)
    rejected = np.flatnonzero(result.outcome == Outcome.COLLAPSES_BEFORE_TARGET)
    assert len(rejected) > 5
    assert np.isnan(result.ofl[rejected]).all()
    for draw in rejected:
        reached = [trajectory(catch, k, 11, *inputs_of(draws, draw))[-1] / k for k in np.geomspace(500, 2e4, 300)]
        lowest = min(depletion for depletion in reached if depletion > 0)
        assert lowest >= result.nearest_depletion[draw] > draws.depletion[draw]


def test_a_cycling_stock_is_solved_beyond_a_first_collapse():
    catch = catches("BLCK_S", before=2007)
    draws = default_draws(1000, 0.24, 0.4)
    result = solve(catch, draws, 7)
    beyond = [
        draw
        for draw in np.flatnonzero((result.outcome == Outcome.ACCEPTED) & (draws.natural_mortality > 0.4))
        if trajectory(catch, 2 * result.k[draw], 7, *inputs_of(draws, draw))[-1] <= 0
    ]
    assert beyond


def test_the_last_catch_before_the_target_year_matters_and_later_ones_do_not():
    def k_with(year):
        catch = CANARY.copy()
        catch[year] += 500
        return solve(catch, one_draw(0.08, 0.8, 0.4, 0.4), years_to_target=80).k[0]

    assert k_with(79) > k_with(80) == k_with(92)


@given(st.floats(-9, 9))
def test_scaling_the_catches_scales_the_answers(power):
    draws = default_draws(40, 0.08, 0.15)
    plain, scaled = solve(CANARY, draws), solve(CANARY * 10**power, draws)
    np.testing.assert_array_equal(plain.outcome, scaled.outcome)
    for name in ("k", "bmsy", "msy", "ofl"):
        np.testing.assert_allclose(getattr(scaled, name), getattr(plain, name) * 10**power, rtol=1e-7)


@pytest.mark.optimised
def test_a_draw_does_not_depend_on_its_neighbours():
    draws = default_draws(1500, 0.08, 0.1)
    together = solve(CANARY, draws)
    for part in (slice(0, 1), slice(1021, 1030), slice(1499, 1500)):
        np.testing.assert_array_equal(solve(CANARY, draws.select(part)).ofl, together.ofl[part])


def test_the_2010_form_takes_fmsy_as_the_exploitation_rate():
    result = solve(CANARY, one_draw(0.08, 0.8, 0.4, 0.3), form=2010)
    assert (result.msy[0], result.ofl[0]) == pytest.approx(result.k[0] * 0.064 * np.array([0.4, 0.3]))


def test_a_recorded_catch_can_disprove_a_draw_and_an_assumed_one_cannot():
    catch, draw = np.append(CANARY, [1e6, 0, 0]), one_draw(0.08, 0.8, 0.4, 0.4)
    assert solve(catch, draw, years_to_target=93).outcome[0] == Outcome.COLLAPSES_AFTER_TARGET
    assumed = solve(catch, draw, years_to_target=93, recorded_years=93)
    assert (assumed.outcome[0], assumed.ofl[0]) == (Outcome.ACCEPTED, 0)


def test_recruitment_multipliers_scale_recruitment():
    multipliers = np.stack([np.random.default_rng(2).lognormal(0, 0.3, 93), np.full(93, 0.05)])
    draws = one_draw(0.08, 0.8, 0.4, 0.4).select(np.zeros(2, int))
    result = solve(CANARY, draws, recruitment=multipliers)
    assert result.outcome.tolist() == [Outcome.ACCEPTED, Outcome.DEPLETED_WITHOUT_FISHING]
    expected = trajectory(CANARY, result.k[0], 8, 0.08, 0.8, 0.4, multipliers[0])
    assert result.relative_biomass[0] * result.k[0] == pytest.approx(expected)
    assert expected[-1] / expected[0] == pytest.approx(0.4)
