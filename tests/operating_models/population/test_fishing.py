import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operating_models.compiling import compiled
from operating_models.population.solving_f import solve_f
from operating_models.population.structure import Season

FLEETS, AGES, REPLICATES = 3, 6, 40


def conditions(mortality, selectivity, weight):
    unused = np.zeros(1)
    return Season(mortality, *[unused] * 2, selectivity, selectivity * weight)


@compiled()
def solved(given, numbers, catch):
    return solve_f(given, numbers, catch, 3.0)


def baranov(given, numbers, f):
    z = given.natural_mortality + np.einsum("fr,far->ar", f, given.selectivity)
    return f * np.einsum("far,ar->fr", given.selected_weight, numbers * (1 - np.exp(-z)) / z)


def random_stock(seed):
    random = np.random.default_rng(seed)
    selectivity = random.uniform(size=(FLEETS, AGES, REPLICATES)) ** random.choice([1, 8])
    selectivity /= selectivity.max(1, keepdims=True)
    given = conditions(
        random.uniform(0.01, 1.5, (AGES, REPLICATES)), selectivity, random.lognormal(size=selectivity.shape)
    )
    return random, given, random.lognormal(0, 2, (AGES, REPLICATES))


@given(st.integers(0, 10**6))
def test_it_takes_any_catch_that_can_be_taken(seed):
    random, stock, numbers = random_stock(seed)
    f = random.uniform(0, 2.9, (FLEETS, REPLICATES)) * random.choice([0, 0.01, 1], (FLEETS, REPLICATES))
    catch = baranov(stock, numbers, f)
    np.testing.assert_allclose(baranov(stock, numbers, np.asarray(solved(stock, numbers, catch))), catch, rtol=1e-9)


@given(st.integers(0, 10**6))
def test_each_fleet_takes_its_catch_or_fishes_at_the_limit(seed):
    random, stock, numbers = random_stock(seed)
    catch = (stock.selected_weight * numbers).sum(1) * random.lognormal(-1.5, 1.5, (FLEETS, REPLICATES))
    f = np.asarray(solved(stock, numbers, catch))
    taken = baranov(stock, numbers, f)
    assert (f == 3).any()
    np.testing.assert_allclose(taken[f < 3], catch[f < 3], rtol=1e-8)
    assert (taken <= catch * (1 + 1e-8)).all()


@pytest.mark.parametrize(("size", "catch", "expected"), [(1, 0, 0), (1, 1e5, 3), (1e-12, 1, 3), (0, 1, 3), (0, 0, 0)])
def test_the_edges_give_no_fishing_or_the_limit(size, catch, expected):
    _, stock, numbers = random_stock(1)
    assert (np.asarray(solved(stock, size * numbers, np.full((FLEETS, REPLICATES), float(catch)))) == expected).all()


@pytest.mark.optimised
def test_a_replicate_does_not_depend_on_a_slower_neighbour():
    _, stock, numbers = random_stock(2)
    catch = baranov(stock, numbers, np.full((FLEETS, REPLICATES), 0.05))
    harder = catch * np.where(np.arange(REPLICATES) == 0, 30, 1)
    np.testing.assert_array_equal(solved(stock, numbers, catch)[:, 1:], solved(stock, numbers, harder)[:, 1:])


def test_the_derivative_is_that_of_the_inverse_catch_equation():
    _, stock, numbers = random_stock(3)
    f, step = np.full((FLEETS, REPLICATES), 0.3), np.array([[1e-6], [-2e-6], [5e-7]])
    change = (baranov(stock, numbers, f + step) - baranov(stock, numbers, f - step)) / 2
    with jax.enable_x64(True):
        _, slope = jax.jvp(lambda catch: solve_f(stock, numbers, catch, 3.0), (baranov(stock, numbers, f),), (change,))
    np.testing.assert_allclose(slope, np.broadcast_to(step, f.shape), rtol=1e-5)


def test_the_callers_precision_is_left_alone():
    _, stock, numbers = random_stock(4)
    assert solved(stock, numbers, np.ones((FLEETS, REPLICATES))).dtype == np.float64
    assert jax.numpy.ones(1).dtype == np.float32
