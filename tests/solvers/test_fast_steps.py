"""The fast steps of STLN, RiSVD and CTLS are the dense ones, and give way to them if they fail."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from sympy_agcd import approx_gcd, limits
from sympy_agcd._arithmetic.doubles import Doubles
from sympy_agcd._core.solvers import fast_steps
from sympy_agcd._core.solvers.dense_steps import DensePoint, DenseProblem
from sympy_agcd._core.solvers.fast_steps import FastPoint, FastProblem
from sympy_agcd._core.solvers.linear import weighted_gram
from sympy_agcd._core.solvers.linear.cholesky import Cholesky
from sympy_agcd._core.solvers.methods import solve_structured
from sympy_agcd._core.solvers.risvd import inverse_iteration
from sympy_agcd._polynomials.operations.gcd import fast_search
from sympy_agcd._polynomials.search.starts.spectrum import Spectrum
from sympy_agcd._polynomials.structures.block_sylvester import BlockSylvester
from sympy_agcd._polynomials.structures.space import Space
from sympy_agcd._polynomials.structures.sylvester import Sylvester

from .. import planted, sparse_cases
from ..own_work import NAMED, assert_own_work

K = 12


def posed(degrees=(30, 26), is_complex=False, is_weighted=False, gap=None, noise=1e-5, blocks=True):
    """A common factor of degree K. With a `gap`, the cofactors have roots that close."""
    random = np.random.default_rng(0)
    h, *cofactors = (
        planted.random_array(random, n, is_complex=is_complex)
        for n in (K, *np.subtract(degrees, K))
    )
    if gap:
        cofactors = [np.convolve(u[1:], [0.9 + i * gap, 1]) for i, u in enumerate(cofactors)]
    c = np.concatenate([np.convolve(h, u) for u in cofactors])
    c = c + noise * planted.random_array(random, len(c) - 1, is_complex=is_complex)
    scales = np.repeat(np.arange(1.0, 1 + len(degrees)), np.add(degrees, 1))
    scales = scales * random.uniform(0.1, 3, len(c)) if is_weighted else scales
    sylvester = Sylvester(Space(1), degrees, K)
    structure = BlockSylvester(sylvester) if blocks else sylvester.structure
    return FastProblem(
        Doubles(), structure, c, scales, is_flexible=True, is_complex=is_complex, c_tail=0 * c
    )


KINDS = {
    "real": {},
    "complex": {"is_complex": True},
    "weighted": {"is_weighted": True, "is_complex": True},
    "ill conditioned": {"gap": 1e-3, "noise": 1e-9},
    "far": {"noise": 1e-2},
    "index maps": {"blocks": False},
}


@pytest.fixture(params=["LAPACK", "Schur"])
def factoring(request, monkeypatch):
    monkeypatch.setattr(weighted_gram, "SCHUR_ROWS", 1 if request.param == "Schur" else 10**9)


@pytest.fixture
def no_dense_steps(monkeypatch):
    monkeypatch.setattr(DenseProblem, "matrix_at", None)


def assert_close(found, expected, rel):
    assert np.linalg.norm(found - expected) <= rel * np.linalg.norm(expected)


def answers(point):
    """Every product and solve of the interface."""
    dv = np.random.default_rng(1).standard_normal(len(point.v)) * point.v[0]
    solves = point.least_squares(point.y), point.least_squares(point.response(dv))
    solves += point.solve_normal(dv), inverse_iteration(point)
    return [
        point.y,
        point.gradient,
        point.multipliers,
        point.response(dv),
        point.tangent_part(dv),
        *solves,
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_every_product_and_solve_is_the_dense_one(kind, factoring):
    problem = posed(**KINDS[kind])
    with mock.patch.object(DenseProblem, "matrix_at", None):
        point = problem.start()
        found = answers(point)
    expected = problem.dense.start()
    assert_close(expected.v * np.vdot(expected.v, point.v), point.v, 1e-9)
    for ours, theirs in zip(found, answers(point.dense), strict=True):
        assert_close(ours, theirs, 1e-5)
    assert_close(point.y, point.dense.y, 1e-10)


@pytest.mark.parametrize("method", NAMED)
@pytest.mark.parametrize("kind", KINDS)
def test_the_histories_agree(kind, method, factoring):
    problem = posed(**KINDS[kind])
    with mock.patch.object(DenseProblem, "matrix_at", None):
        fast = solve_structured(method, problem.start())
    dense = solve_structured(method, problem.dense.start())
    assert fast.status == dense.status == "converged" and fast.history[0] > 1.001 * fast.history[1]
    assert fast.history[:2] == pytest.approx(dense.history[:2], rel=1e-5, abs=0)
    assert fast.history[-1] == pytest.approx(dense.history[-1], rel=1e-9, abs=0)


@pytest.mark.parametrize("method", NAMED)
def test_three_inputs_have_dependent_rows_and_the_same_minimum(method, factoring):
    problem = posed((30, 26, 28), noise=1e-7)
    with mock.patch.object(DenseProblem, "matrix_at", None):
        fast = solve_structured(method, problem.start())
    dense = solve_structured("stln", problem.dense.start())
    assert fast.history[-1] == pytest.approx(dense.history[-1], rel=1e-9, abs=0)


@pytest.mark.parametrize("gap", [1e-6, 1e-9])
def test_a_projection_that_normal_equations_cannot_make_is_dense(gap, factoring):
    problem = posed(gap=gap, noise=1e-13)
    v = problem.dense.start().v
    point = problem.project(v, 0 * problem.c)
    assert isinstance(point, DensePoint)
    expected = problem.dense.project(v, 0 * problem.c)
    assert point.distance == pytest.approx(expected.distance, abs=2 * expected.floor)


def test_a_step_that_fails_its_check_is_the_dense_one():
    point = posed().start()
    assert isinstance(point, FastPoint)
    true_solve = Cholesky.solve
    with mock.patch.object(Cholesky, "solve", lambda self, b: true_solve(self, b[::-1])):
        found = answers(point)
    for ours, theirs in zip(found[5:], answers(point.dense)[5:], strict=True):
        assert_close(ours, theirs, 1e-9)


def test_one_factorization_serves_until_it_is_stale(no_dense_steps):
    with mock.patch.object(fast_steps, "weighted_gram", wraps=fast_steps.weighted_gram) as spy:
        problem = posed(noise=1e-8)
        assert len(solve_structured("stln", problem.start()).history) > 1 and spy.call_count == 1
        elsewhere = np.random.default_rng(0).standard_normal(problem.structure.shape[1])
        assert isinstance(problem.project(elsewhere, 0 * problem.c), FastPoint)
        assert spy.call_count == 2


def test_a_singular_vector_that_does_not_stand_alone_comes_from_the_svd():
    problem = posed()
    problem = replace(problem, c=np.eye(1, 58, 0)[0] + np.eye(1, 58, 57)[0] + 1e-3 * problem.c)
    assert fast_steps._last_singular_vector(problem.matrix) is None
    assert_close(problem.singular_vector(problem.c), problem.dense.singular_vector(problem.c), 0)


@pytest.mark.parametrize("method", NAMED)
@pytest.mark.parametrize("is_complex", [False, True])
def test_long_inputs_need_no_dense_matrix(method, is_complex, no_dense_steps, monkeypatch):
    monkeypatch.setattr(Spectrum, "bound", None)
    monkeypatch.setattr(weighted_gram, "_ByLapack", None)
    polys = planted.common_factor(0, [420, 400], 200, 1e-8, is_complex=is_complex).polys
    result = approx_gcd(*polys, tol=1e-6, method=method)
    assert_own_work(result, method)
    assert result.degree == 200 and result.history[0] > 1.5 * result.distance
    assert result.distance <= approx_gcd(*polys, tol=1e-6).distance * (1 + 1e-10)


def test_a_long_answer_is_not_named_after_a_method_that_could_not_run(monkeypatch):
    monkeypatch.setattr(fast_search, "MIN_DEGREE", 1)
    polys = planted.common_factor(0, [60, 60], 30, 1e-8).polys
    with limits(max_matrix_entries=5000):
        result = approx_gcd(*polys, tol=1e-6, method="stln")
    assert (result.degree, result.method) == (30, "gko")


@pytest.mark.parametrize("method", NAMED)
@pytest.mark.parametrize("kind", ["dense", "sparse", "more digits"])
def test_rounding_errors_are_resolved_by_the_fast_steps(kind, method, no_dense_steps):
    polys = planted.common_factor(0, [40, 40], 20, 0).polys
    if kind == "sparse":
        polys = sparse_cases.planted((8, 4, 7), 0)[1]
    if kind == "more digits":
        h, u, v = (planted.exactly(p) for p in planted.factored(0, [20] * 3, 0).factors)
        polys = h * u, h * v + planted.Rational(1, 10**22)
    result = approx_gcd(*polys, tol=1e-12, method=method, snap=False, dps=40)
    assert result.distance < 1e-15
    searched = result._details.history  # reading `history` would run dense steps at 40 digits
    assert_own_work(result, method, rel=1e-4, history=searched)


def test_a_sketch_of_a_tall_matrix_keeps_its_null_vector():
    space, random = Space(6), np.random.default_rng(0)
    h, u, v = (random.standard_normal(space.size(n)) for n in (2, 3, 3))
    sylvester, c = (
        Sylvester(space, [5, 5], 2),
        np.append(space.multiply(h, u), space.multiply(h, v)),
    )
    sketch = sylvester.structure.sketched()
    _, values, star = np.linalg.svd(sketch.matrix(c), full_matrices=False)
    assert sketch.shape[0] < sylvester.structure.shape[0] / 2 and values[-2] > 1e-3 * values[0]
    null = sylvester.null_vector([u, v])
    assert_close(star[-1] * (star[-1] @ null), null, 1e-12)
