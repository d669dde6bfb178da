"""The drop-in Matrix, against planted structure and SciPy."""

import numpy as np
import pytest
import scipy.linalg
import sympy
from sympy import Rational, exp
from sympy.abc import n, s, t
from sympy.matrices.exceptions import MatrixError, NonInvertibleMatrixError

from sympy_agcd.dropin import Matrix, diag, eye, ones, simplify, zeros

ROOT = 2**0.5
SINGULAR = ROOT * Matrix([[0.7, -0.2, -0.4], [-0.6, 0.9, -0.3], [-0.1, -0.7, 0.7]])
DEFECTIVE = ROOT * Matrix([[0.4, 0.9, 0], [-0.1, -0.2, 0], [0.3, 0.5, -0.6]])  # 0.1 twice


def doubles(matrix):
    return np.array(matrix, dtype=complex)


def test_it_wins_in_mixed_arithmetic():
    plain = sympy.eye(3)
    ours = [s * eye(3) - plain, plain * ones(3), plain.as_immutable() - zeros(3), diag(1, 2).T]
    assert {type(each) for each in ours} == {Matrix}
    assert isinstance(plain, Matrix) and isinstance(SINGULAR, sympy.Matrix)
    assert simplify(SINGULAR).rank() == 2 and sympy.det(SINGULAR) == 0
    assert {SINGULAR.as_immutable()} == {sympy.ImmutableMatrix(SINGULAR)}


def test_all_methods_agree_on_the_rank():
    (null,) = SINGULAR.nullspace()
    assert type(null) is Matrix and (SINGULAR * null).norm() < 1e-15
    assert SINGULAR.rank() == len(SINGULAR.columnspace()) == len(SINGULAR.rowspace()) == 2
    assert SINGULAR.rref()[1] == (0, 1) and SINGULAR.det() == SINGULAR.det("lu") == 0
    assert SINGULAR.charpoly(s).TC().is_zero and (s * eye(3) - SINGULAR).det().subs(s, 0) == 0
    assert doubles(SINGULAR.pinv()) == pytest.approx(
        np.linalg.pinv(doubles(SINGULAR), 1e-9), rel=1e-6, abs=0
    )
    assert len(SINGULAR.gauss_jordan_solve(SINGULAR[:, 0])[1]) == 1
    for call in SINGULAR.inv, lambda: SINGULAR.inv("LU"), lambda: SINGULAR**-1:
        with pytest.raises(NonInvertibleMatrixError):
            call()


def test_a_regular_matrix():
    A = doubles(DEFECTIVE)
    assert doubles(DEFECTIVE.inv()) == pytest.approx(np.linalg.inv(A), rel=1e-12, abs=0)
    assert complex(DEFECTIVE.det()) == pytest.approx(np.linalg.det(A), rel=1e-12, abs=0)
    assert doubles(DEFECTIVE.charpoly().all_coeffs()) == pytest.approx(np.poly(A), rel=1e-12, abs=0)


def test_all_methods_agree_on_the_blocks():
    P, J = DEFECTIVE.jordan_form()
    assert (DEFECTIVE * P - P * J).norm() < 1e-13 and DEFECTIVE.jordan_form(False) == J
    assert sorted(DEFECTIVE.eigenvals().values()) == [1, 2]
    assert DEFECTIVE.eigenvals(multiple=True) == list(J.diagonal())
    assert [len(vectors) for _, _, vectors in DEFECTIVE.eigenvects()] == [1, 1]
    assert not DEFECTIVE.is_diagonalizable()
    with pytest.raises(MatrixError, match="not diagonalizable"):
        DEFECTIVE.diagonalize()


def test_the_flags_of_diagonalize():
    P, D = SINGULAR.diagonalize(normalize=True)
    assert doubles(SINGULAR * P) == pytest.approx(doubles(P * D), abs=1e-14)
    assert np.linalg.norm(doubles(P), axis=0) == pytest.approx(np.ones(3), rel=1e-6, abs=0)
    assert SINGULAR.is_diagonalizable() and not SINGULAR.is_diagonalizable(reals_only=True)
    assert SINGULAR.rank(iszerofunc=lambda _: True) == 0


def test_exponentials_and_powers():
    A = doubles(DEFECTIVE)
    for flow in exp(DEFECTIVE * t), (DEFECTIVE * (t - ROOT)).exp().subs(t, t + ROOT):
        assert len(flow.atoms(exp)) == 2
        assert doubles(flow.subs(t, 2)) == pytest.approx(scipy.linalg.expm(2 * A), abs=1e-12)
    assert doubles(DEFECTIVE.exp()) == pytest.approx(scipy.linalg.expm(A), abs=1e-12)
    assert doubles((DEFECTIVE**n).subs(n, 3)) == pytest.approx(A @ A @ A, abs=1e-12)
    assert (Matrix([[0.9, 0.1], [0.5, 0.5]]) ** n)[0, 1] == (1 - Rational(2, 5) ** n) / 6
