"""The public structured matrices, and the matrix problem itself."""

import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import sympy
from sympy import Poly, Rational
from sympy.abc import x, y, z
from sympy.polys.orderings import monomial_key

from sympy_agcd import (
    bezout_matrix,
    convolution_matrix,
    multiplication_matrix,
    ruppert_matrix,
    sylvester_matrix,
)
from sympy_agcd.lowrank import (
    least_squares,
    nearest_rank_deficient,
    singular_values,
    total_least_squares,
)

METHODS = ["stln", "risvd", "ctls"]


def array(matrix):
    return np.array(matrix.tolist(), dtype=complex)


def nullity(matrix):
    return matrix.cols - np.linalg.matrix_rank(array(matrix))


@pytest.mark.parametrize("order", ["lex", "grlex", "grevlex"])
def test_convolution_follows_the_term_order(order):
    def vector(p, degree):
        monomials = [Poly(m, x, y, z).monoms()[0] for m in sympy.itermonomials([x, y, z], degree)]
        return [
            int(Poly(p, x, y, z).as_dict().get(m, 0))
            for m in sorted(monomials, key=monomial_key(order), reverse=True)
        ]

    f, u = x * z + 2 * y**2 - 3, 5 * x**2 - 7 * y * z + z - 11
    assert (
        array(convolution_matrix(f, 2, order=order)) @ np.array(vector(u, 2), dtype=float)
    ).tolist() == vector(f * u, 4)


def test_the_sylvester_determinant_is_the_resultant():
    f, g = 2 * x**3 - x + 5, x**2 + 3 * x - 7
    assert abs(sympy.Matrix(sylvester_matrix(f, g)).det()) == pytest.approx(
        abs(int(sympy.resultant(f, g))), rel=1e-6, abs=0
    )


def test_nullities_count_the_common_degree():
    h = x**2 + x - 3
    f, g = sympy.expand(h * (x**2 + 5)), sympy.expand(h * (2 * x + 1))
    assert [nullity(sylvester_matrix(f, g, h * (x - 4), k=k)) for k in (1, 2, 3)] == [2, 1, 0]
    assert nullity(bezout_matrix(f, g)) == nullity(multiplication_matrix(f, g)) == 2
    assert [
        nullity(sylvester_matrix((x + y) * (x - 1), (x + y) * (y + 2), k=k)) for k in (1, 2)
    ] == [1, 0]


@pytest.mark.parametrize("g", [x**2 - 5, x**5 + x + 2])
def test_multiplication_is_modulo_the_first_input(g):
    f = 2 * x**3 - x + 4
    columns = [(Poly(g * x**j, x).rem(Poly(f, x)) + x**3).all_coeffs()[1:] for j in (2, 1, 0)]
    assert array(multiplication_matrix(f, g).T) == pytest.approx(
        np.array(columns, dtype=float), rel=1e-6, abs=0
    )


def test_ruppert_nullity_counts_factors():
    p, q, r = x**2 + y**3 - 1, x * y + x + 2, x - y
    assert [nullity(ruppert_matrix(f)) for f in (p, p * q, p * q * r)] == [0, 1, 2]
    assert [
        nullity(ruppert_matrix(f)) for f in (x * y + z**2 + 1, (x * y + z**2 + 1) * (x + y - z))
    ] == [0, 1]
    matrix = ruppert_matrix(p * q)  # degrees (3, 4)
    assert (matrix.rows, matrix.cols) == (4 * 3 * 4 - 2 * 3, 2 * 3 * 4 + 4 - 1)


def test_entries_have_the_asked_digits():
    entry = sylvester_matrix(x / 3 + 1, x - 1, dps=50)[0, 0]
    with mpmath.workdps(50):
        assert entry == mpmath.mpf(1) / 3
    assert mpmath.mp.dps == 15


def noisy_hankel(is_complex=False):
    random, times = np.random.default_rng(0), np.arange(12)
    signal = (0.9 + 0.3j * is_complex) ** times - 2 * (-0.6) ** times
    noise = 1e-3 * random.standard_normal(12)
    series = signal + noise if is_complex else signal.real + noise
    return scipy.linalg.hankel(series[:10], series[9:]), series, np.linalg.norm(noise)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_complex", [False, True])
def test_hankel_and_toeplitz_against_a_direct_fit(method, is_complex):
    matrix, series, planted_distance = noisy_hankel(is_complex)

    def misfit(p):
        modes = (p[:2] + 1j * p[2:] * is_complex) ** np.arange(12)[:, None]
        return (series - modes @ np.linalg.lstsq(modes, series)[0]).view(float)

    direct = np.linalg.norm(
        scipy.optimize.least_squares(misfit, [0.9, -0.6, 0.3, 0], gtol=1e-15).fun
    )
    for structure, a in (("hankel", matrix), ("toeplitz", matrix[::-1]), ("hankel", matrix.T)):
        result = nearest_rank_deficient(a, structure, method=method)
        assert (
            float(result.distance) == pytest.approx(direct, rel=1e-8, abs=0)
            and direct <= planted_distance
        )
        assert scipy.linalg.svdvals(array(result.matrix))[-1] < 1e-14 > result.residual


@pytest.mark.parametrize("method", METHODS)
def test_no_structure_is_total_least_squares(method):
    matrix = np.random.default_rng(1).standard_normal((5, 3))
    smallest = scipy.linalg.svdvals(matrix)[-1]
    assert float(nearest_rank_deficient(matrix, method=method).distance) == pytest.approx(
        smallest, rel=1e-12, abs=0
    )
    assert float(total_least_squares(matrix).distance) == pytest.approx(smallest, rel=1e-12, abs=0)
    assert float(least_squares(matrix).distance ** 2) == pytest.approx(
        np.linalg.lstsq(matrix[:, :2], matrix[:, 2])[1][0], rel=1e-6, abs=0
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_user_structure_at_forty_digits(method):
    """Shifting by a multiple of the identity reaches the nearest eigenvalue."""
    result = nearest_rank_deficient([[2, 1], [1, 1]], [sympy.eye(2)], method=method, dps=40)
    assert abs(result.distance - (3 - sympy.sqrt(5)) / 2) < 1e-39 and result.residual < 1e-39


@pytest.mark.parametrize("method", METHODS)
def test_a_band_stays_a_band(method):
    matrix = np.diag([2.0, 1.1, 3, 2]) + np.diag([1.0, 1, 0.5], 1) + np.diag([1.0, 1.2, 1], -1)
    result = nearest_rank_deficient(matrix, "banded", method=method)
    assert np.array_equal(array(result.matrix) != 0, matrix != 0)
    assert scipy.linalg.svdvals(matrix)[-1] <= result.distance and result.residual < 1e-15
    # At a minimum the change is a multiple of the band of u v', for the null vectors u and v.
    u, _, vt = np.linalg.svd(array(result.matrix))
    normal, change = np.outer(u[:, -1], vt[-1]) * (matrix != 0), array(result.matrix) - matrix
    assert change == pytest.approx(normal * np.sum(normal * change) / np.sum(normal**2), abs=1e-9)
    assert result.history[0] > result.history[-1]


def test_squaring_is_checked_against_the_original():
    matrix = noisy_hankel()[0]
    plain, squared = (
        nearest_rank_deficient(matrix, "hankel", method="risvd", squaring=flag)
        for flag in (False, True)
    )
    assert (plain.squaring_accepted, squared.squaring_accepted) == (None, False)
    assert float(squared.distance) == pytest.approx(float(plain.distance), rel=1e-6, abs=0)
    assert nearest_rank_deficient(matrix[:3], "hankel", squaring=True).squaring_accepted is True


@pytest.mark.parametrize("grading", ["columns", "rows", "both", "hidden"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_tiny_singular_values_have_their_digits(grading, is_complex):
    random = np.random.default_rng(2)
    matrix = random.standard_normal((6, 6)) + 1j * is_complex * random.standard_normal((6, 6))
    scales = np.logspace(0, -30, 6)[random.permutation(6)]
    graded = {
        "columns": matrix * scales,
        "rows": matrix * scales[:, None],
        "both": matrix * scales**0.5 * scales[::-1, None] ** 0.5,
        "hidden": np.triu(matrix, 1) + 1e-5 * np.eye(6),
    }[grading]
    with mpmath.workdps(120):
        expected = [
            float(v) for v in mpmath.svd_c(mpmath.matrix(graded.tolist()), compute_uv=False)
        ]
    assert expected[-1] < 1e-25
    assert list(map(float, singular_values(graded))) == pytest.approx(expected, rel=1e-12, abs=0)


def test_singular_values_of_exact_matrices():
    assert singular_values([[1, 2], [2, 4], [3, 6]])[1] == 0
    assert abs(singular_values([[Rational(1, 3)]], dps=50)[0] - Rational(1, 3)) < 1e-50


def test_a_low_rank_result_has_what_every_result_has():
    given = sympy.Matrix([[1, 2], [2, 5], [5, 8]])
    r = pickle.loads(pickle.dumps(nearest_rank_deficient(given, "hankel", weights="frobenius")))
    change = (r.nearby[0] - given).norm()
    assert (
        float(r.distance) == pytest.approx(float(change), rel=1e-6, abs=0) == float(r.residuals[0])
    )
    assert r.weights == "frobenius" and r.tol is None and r.certificate.is_global_minimum is None
    assert r.certificate.verify() and "violation" in str(r.certificate)
    for name in ("upper", "violation"):
        assert not replace(r.certificate, **{name: getattr(r.certificate, name) / 2}).verify()
