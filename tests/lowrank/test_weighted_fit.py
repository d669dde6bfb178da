"""The core fits a model that is no polynomial: a matrix of low rank, under graded weights."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from sympy_agcd._arithmetic.exact import exact_vector
from sympy_agcd._core.data.weighted import WeightedData
from sympy_agcd._core.question import Settings
from tests.lowrank.low_rank import LowRank, nearest_of_rank

SHAPE, RANK = (6, 5), 2


def noisy_low_rank(random, is_complex=False):
    def normal(*shape):
        re, im = random.standard_normal((2, *shape))
        return re + 1j * im if is_complex else re

    return normal(SHAPE[0], RANK) @ normal(RANK, SHAPE[1]) + 0.01 * normal(*SHAPE)


def fitted(matrix, weights, held=()):
    """The nearest matrix of rank 2, and its distance as the core reports it."""
    mask = np.isin(np.arange(matrix.size), held)
    given = (exact_vector(matrix.ravel()),), (exact_vector(weights.ravel()),), (mask,)
    model = LowRank(*SHAPE, RANK)
    found = nearest_of_rank(WeightedData(*given, np.iscomplexobj(matrix)), model, Settings())
    assert found.status == "converged"
    return model.values(found.factors)[0].astype(matrix.dtype).reshape(SHAPE), float(found.distance)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("step", [1, 1e3, 1e12, 1e40])
def test_graded_rows_reach_the_eckart_young_minimum_of_the_weighted_matrix(step, is_complex):
    random = np.random.default_rng(0)
    even = noisy_low_rank(random, is_complex)
    units = np.outer(step ** np.arange(-3.0, 3), random.uniform(0.5, 2, SHAPE[1]))
    nearby, distance = fitted(even * units, 1 / units)
    u, values, v = np.linalg.svd(even, full_matrices=False)
    assert distance == pytest.approx(np.linalg.norm(values[RANK:]), rel=1e-12, abs=0)
    assert nearby / units == pytest.approx(u[:, :RANK] * values[:RANK] @ v[:RANK], abs=1e-12)


@pytest.mark.parametrize("held", [(), (0, 7)])
def test_weights_that_do_not_factor_reach_the_minimum_that_scipy_finds(held):
    random = np.random.default_rng(1)
    even, weights = noisy_low_rank(random), 10 ** random.uniform(-1, 1, SHAPE)
    units = 1e9 ** np.arange(6.0)[:, None]
    nearby, distance = fitted(even * units, weights / units, held)
    assert np.array_equal(nearby.flat[list(held)], (even * units).flat[list(held)])

    weights.flat[list(held)] = 1e6
    u, values, v = np.linalg.svd(even)
    start = np.append(u[:, :RANK] * values[:RANK], v[:RANK])

    def residual(x):
        return (weights * (x[:12].reshape(6, 2) @ x[12:].reshape(2, 5) - even)).ravel()

    reference = least_squares(residual, start, method="lm", xtol=1e-15, ftol=1e-15)
    assert distance == pytest.approx(np.linalg.norm(reference.fun), rel=1e-6, abs=0)
