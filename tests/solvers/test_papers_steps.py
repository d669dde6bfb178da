"""One step of STLN and one of RiSVD, against the papers' formulas in plain NumPy."""

import numpy as np
import pytest
from numpy.linalg import inv, norm, solve
from scipy.linalg import convolution_matrix

from sympy_agcd._arithmetic.doubles import Doubles
from sympy_agcd._core.solvers.dense_steps import DensePoint
from sympy_agcd._core.solvers.fast_steps import FastPoint, FastProblem
from sympy_agcd._core.solvers.risvd import RiemannianSvd, inverse_iteration
from sympy_agcd._core.solvers.stln import Stln, linearized_step
from sympy_agcd._polynomials.structures.space import Space
from sympy_agcd._polynomials.structures.sylvester import Sylvester

from .. import planted

M, N, K = 6, 7, 3


def sylvester(c):
    f, g = c[: M + 1], c[M + 1 :]
    return np.hstack([convolution_matrix(f, N - K + 1), convolution_matrix(g, M - K + 1)])


def star(a):
    return a.conj().T


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def problem(request):
    """So noisy that the two methods' steps differ, under uneven weights."""
    random, is_complex = np.random.default_rng(0), request.param
    h, u, v, noise = (
        planted.random_array(random, n, is_complex=is_complex) for n in (K, M - K, N - K, M + N + 1)
    )
    c = np.append(np.convolve(h, u), np.convolve(h, v)) + 0.05 * noise
    structure, scales = Sylvester(Space(1), [M, N], K).structure, random.uniform(0.3, 3, len(c))
    return FastProblem(
        Doubles(), structure, c, scales, is_flexible=True, is_complex=is_complex, c_tail=0 * c
    )


@pytest.fixture(params=[DensePoint, FastPoint])
def point(request, problem):
    start = (problem.dense if request.param is DensePoint else problem).start()
    assert type(start) is request.param
    return start


def lagrangian_start(problem, v):
    """S, the matrices T_i, H = [T_i v], and the least y with S v + H y = 0."""
    s, t = sylvester(problem.c), np.array([sylvester(e) for e in np.diag(problem.scales)])
    h = (t @ v).T
    return s, t, h, -star(h) @ solve(h @ star(h), s @ v)


def by_kaltofen_yang_zhi(problem, v):
    """Minimize |w (H dy + (A + E) dx)|**2 + |y + dy|**2, for a large penalty weight w."""
    s, t, h, y = lagrangian_start(problem, v)
    pivot, w = np.abs(v).argmax(), 1e7
    a = np.delete(s + np.tensordot(y, t, 1), pivot, axis=1)
    matrix = np.block([[w * h, w * a], [np.eye(len(y)), np.zeros((len(y), a.shape[1]))]])
    step = np.linalg.lstsq(matrix, np.append(np.zeros(len(h)), -y))[0]
    return np.insert(step[len(y) :], pivot, 0)


def by_botting(problem, v):
    """The four lines of section 4.3, on the full QR factorization of the matrix."""
    s, t, h, _ = lagrangian_start(problem, v)
    d_v = h @ star(h)
    u = solve(d_v, s @ v)
    d_u = sum(np.outer(star(each) @ u, (star(each) @ u).conj()) for each in t)
    q, r = np.linalg.qr(s, "complete")
    q1, q2, r = q[:, : len(v)], q[:, len(v) :], r[: len(v)]
    z = inv(star(r)) @ d_u @ v
    w = -inv(star(q2) @ d_v @ q2) @ (star(q2) @ d_v @ q1) @ z
    u = q1 @ z + q2 @ w
    following = inv(r) @ star(q1) @ d_v @ u
    return following / np.vdot(v, following) - v


def sine(v, dv, other):
    """Of the angle between two changes, as seen across v."""
    a, b = (each - v * np.vdot(v, each) for each in (dv, other))
    return norm(b - a * np.vdot(a, b) / np.vdot(a, a)) / norm(b)


def test_the_start_is_the_last_singular_vector_with_the_least_change(point):
    s, _, _, y = lagrangian_start(point.problem, point.v)
    assert norm(s @ point.v) == pytest.approx(np.linalg.svd(s)[1][-1], rel=1e-9, abs=0)
    assert norm(point.y - y) < 1e-9 * norm(y)


@pytest.mark.parametrize(
    "solver, step, paper, other_paper",
    [
        (Stln, linearized_step, by_kaltofen_yang_zhi, by_botting),
        (RiemannianSvd, inverse_iteration, by_botting, by_kaltofen_yang_zhi),
    ],
)
def test_a_step_is_that_of_the_methods_own_paper(point, solver, step, paper, other_paper):
    expected = paper(point.problem, point.v)
    assert norm(step(point) - expected) < 1e-5 * norm(expected)
    # The line search may change the step's length, but not its direction.
    taken = next(iter(solver()(point).trials)).v - point.v
    assert sine(point.v, taken, expected) < 1e-5
    assert sine(point.v, taken, other_paper(point.problem, point.v)) > 1e-3
