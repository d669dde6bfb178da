"""Sparse least squares gives what LAPACK gives for the same matrix."""

import numpy as np
import pytest
import scipy.sparse

from sympy_agcd import approx_gcd, limits
from sympy_agcd._arithmetic.doubles import Doubles
from sympy_agcd._core.solvers.linear.banded import BorderedCholesky, bandwidth
from sympy_agcd._core.solvers.linear.sparse_least_squares import SparseDoubles
from sympy_agcd._polynomials.structures import models

from .. import pictures


def band_and_border(border):
    random = np.random.default_rng(0)
    band = sum(np.eye(63, 60, -k) * random.uniform(0.5, 1, 60) for k in range(4))
    a = np.vstack([band, band[::-1, ::-1]])
    a = np.hstack([a, random.standard_normal((len(a), border))])
    return a / np.linalg.norm(a, axis=0), random.standard_normal(len(a))


@pytest.mark.parametrize("border", [0, 5])
def test_the_bordered_factor_solves_the_normal_equations(border):
    a, b = band_and_border(border)
    head, rest = map(scipy.sparse.csc_array, np.hsplit(a, [60]))
    assert bandwidth(head) == 3
    assert BorderedCholesky(head, rest, 0).solve(a.T @ b) == pytest.approx(
        np.linalg.lstsq(a, b)[0], rel=1e-6, abs=0
    )


@pytest.mark.parametrize("room", [10, 10**6], ids=["no room for a factor", "factored"])
def test_shuffled_columns_equations_and_a_second_matrix(room):
    a, b = band_and_border(3)
    shuffle = np.random.default_rng(1).permutation(63)
    solver, rows = SparseDoubles(np.argsort(shuffle), 60), np.eye(2, 63)
    for matrix in (a[:, shuffle], a[::-1]):  # the first one's factor is of no use for the second
        with limits(max_matrix_entries=room):
            found = solver.constrained_lstsq(scipy.sparse.csc_array(matrix), b, rows, b[:2])
        assert found == pytest.approx(Doubles().constrained_lstsq(matrix, b, rows, b[:2]), abs=1e-6)


@pytest.mark.parametrize(
    "kind, options",
    [
        ("random", {"dps": 30}),
        ("random", {"keep": "leading"}),
        ("random", {"weights": "scaled"}),
        ("complex", {}),
    ],
    ids=str,
)
def test_sparse_steps_reach_the_minimum_that_dense_ones_do(kind, options, monkeypatch):
    polys, results = pictures.blurred(0, (12, 11), (2, 2), kind, kind, 1e-4).polys, []
    for unknowns in (10**9, 100):
        monkeypatch.setattr(models, "_MANY_UNKNOWNS", unknowns)
        solves = []
        with monkeypatch.context() as patch:
            solve = SparseDoubles.solve_normal
            patch.setattr(
                SparseDoubles,
                "solve_normal",
                lambda *a, solve=solve, solves=solves, **k: solves.append(1) or solve(*a, **k),
            )
            results.append(approx_gcd(*polys, degree=21, **options))
        assert bool(solves) == (unknowns == 100)
    dense, sparse = results
    assert sparse.degree == dense.degree == 21
    assert abs(sparse.distance / dense.distance - 1) < 10.0 ** (3 - sparse.dps)
