"""Singular values to high relative accuracy, however small they are beside the largest."""

import numpy as np
from flint import fmpq_mat
from scipy.linalg.lapack import dgejsv

from .._base.errors import LimitError
from .arrays import Array, adjoint, real_form
from .doubles import Doubles
from .exact import (
    DOUBLE_BITS,
    ZERO,
    Rational,
    exact_vector,
    is_real,
    log2_vector,
    sqrt_bound,
    to_exact,
)
from .multiprecision import ball_matrices, balls, star
from .precision import ball_precision, rising_precisions

_WELL_CONDITIONED = 1e3


def _by_jacobi(a: Array) -> list[Rational] | None:
    """One-sided Jacobi loses only the condition number of the matrix with unit columns."""
    logs = log2_vector(a.ravel())
    if np.abs(logs[np.isfinite(logs)]).max(initial=0) > 450:
        return None
    with Doubles() as doubles:
        rounded = doubles.array(a)
        is_square = a.shape[0] == a.shape[1]
        for matrix in (rounded, adjoint(rounded)) if is_square else (rounded,):
            if np.linalg.cond(matrix / doubles.column_norms(matrix)) < _WELL_CONDITIONED:
                is_complex = np.iscomplexobj(matrix)
                # The options ask for accuracy under column scaling, and for no vectors.
                values, _, _, scale, _, failed = dgejsv(
                    real_form(matrix) if is_complex else matrix,
                    joba=0,
                    jobu=3,
                    jobv=3,
                    jobr=0,
                    jobp=0,
                )
                falling = np.sort(values)[::-1] * scale[0] / scale[1]
                if is_complex:  # the real form has each value twice
                    falling = falling[::2]
                return None if failed else list(exact_vector(falling))
    return None


def _at_higher_precision(a: Array, bits: int) -> list[Rational]:
    """Eigenvalues of the Gram matrix, at a precision that resolves the smallest non-zero one."""
    if is_real(a):
        rank = int(fmpq_mat(a.tolist()).rank())
    else:
        rank = int(fmpq_mat(real_form(a).tolist()).rank()) // 2
    for precision in rising_precisions(2 * bits + 128):
        with ball_precision(2 * precision):
            (matrix,) = ball_matrices(balls(a))
            found = (star(matrix) * matrix).mid().eig(algorithm="approx")
        squares = sorted((to_exact(z.real) for z in found), reverse=True)[:rank]
        if not rank or squares[-1] * 2 ** (2 * precision - bits - 32) > squares[0]:
            return [sqrt_bound(s, True, bits + 16) for s in squares] + [ZERO] * (a.shape[1] - rank)
    raise LimitError(
        "The smallest singular value cannot be resolved within the limit max_extra_dps. "
        "To allow more digits, call inside `with sympy_agcd.limits(max_extra_dps=...):`."
    )


def accurate_singular_values(a: Array, bits: int) -> list[Rational]:
    """The singular values of an exact matrix, in falling order."""
    a = a if a.shape[0] >= a.shape[1] else a.T
    return (bits <= DOUBLE_BITS and _by_jacobi(a)) or _at_higher_precision(a, bits)
