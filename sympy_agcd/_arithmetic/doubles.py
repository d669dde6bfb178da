"""Arithmetic in doubles, through LAPACK."""

import cmath
import math
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg

from .._base.limits import check_matrix
from .arrays import Array, adjoint, pad
from .exact import DOUBLE_BITS, is_real
from .interface import Arithmetic

_LARGE = 48  # columns from which a cheaper factorization repays its checks
_QR_CONDITION, _GRAM_CONDITION = 1e13, 1e10  # beyond these, a more careful solver takes over


@cache
def _routine(name: str, dtype: Any) -> Any:
    return scipy.linalg.get_lapack_funcs(name, dtype=dtype)


def lapack(name: str, *arrays: Array) -> Any:
    return _routine(name, np.result_type(*arrays))


def _norm(a: Array) -> float:
    return math.sqrt(np.vdot(a, a).real)


def _column_squares(a: Array) -> Array:
    return np.einsum("ij,ij->j", a.conj(), a).real


class Doubles(Arithmetic):
    bits = DOUBLE_BITS
    eps = 2.0**-52
    dtype = float

    def __enter__(self) -> "Doubles":
        # A wild trial step may overflow. It is then rejected like any other bad step.
        self._errors = np.errstate(all="ignore")
        self._errors.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._errors.__exit__(None, None, None)

    def array(self, values: Array) -> Array:
        if values.dtype != object:
            return values * 1.0
        try:
            return values.astype(float)
        except TypeError:
            rounded = values.astype(complex)
            return rounded.real if is_real(values) else rounded

    def norm(self, a: Array) -> float:
        return _norm(a)

    def column_norms(self, a: Array) -> Array:
        norms = np.sqrt(_column_squares(a))
        return np.where(norms > 0, norms, 1.0)

    def matmul(self, a: Array, b: Array) -> Array:
        return a @ b

    def lstsq(self, a: Array, b: Array) -> Array:
        rows, columns = a.shape
        if not a.size or not b.size or not cmath.isfinite(a.sum() + b.sum()):
            return np.zeros((columns, *b.shape[1:]), dtype=np.result_type(a, b))
        if rows >= columns:
            solve = _by_cholesky if columns > _LARGE and b.ndim == 1 else _by_qr
            if (x := solve(a, b)) is not None:
                return x
        return scipy.linalg.lstsq(a, b, self.eps, lapack_driver="gelsy", check_finite=False)[0]

    def independent_columns(self, a: Array, cutoff: float) -> Array:
        if not a.size:
            return np.arange(0)
        r, pivots = scipy.linalg.qr(a, mode="r", pivoting=True, check_finite=False)
        return pivots[: np.count_nonzero(np.abs(np.diag(r)) > cutoff)].astype(int)

    def smallest_singular(self, a: Array) -> tuple[float, Array]:
        values, vectors = right_singular(a)
        return float(values[-1]), vectors[:, -1]


def _by_qr(a: Array, b: Array) -> Array | None:
    factors, x, failed = lapack("gels", a, b)(a, b, lwork=64 * (max(a.shape) + b.size // len(b)))
    diagonal = np.abs(factors.diagonal())
    return None if failed or diagonal.min() * _QR_CONDITION < diagonal.max() else x[: a.shape[1]]


def _by_cholesky(a: Array, b: Array) -> Array | None:
    """Corrected normal equations: as accurate as QR for the well-conditioned systems it accepts."""
    star = adjoint(a)
    gram = star @ a
    factor, failed = lapack("potrf", gram)(gram, clean=False)
    if (
        failed
        or lapack("pocon", gram)(factor, np.abs(gram).sum(axis=0).max())[0] * _GRAM_CONDITION < 1
    ):
        return _by_qr(a, b)
    solve = lapack("potrs", gram, b)
    x = solve(factor, star @ b)[0]
    return x + solve(factor, star @ (b - a @ x))[0]


def triangular_factor(a: Array) -> Array:
    """The square R of a QR factorization; a wide matrix counts as padded with zero rows."""
    columns = a.shape[1]
    check_matrix(columns, columns)
    factors = lapack("geqrf", a)(a, lwork=64 * columns)[0]
    r = np.tril(factors[:columns].T).T
    return r if len(r) == columns else np.pad(r, ((0, columns - len(r)), (0, 0)))


def right_singular(a: Array) -> tuple[Array, Array]:
    """Singular values in falling order, one per column, and the right singular vectors."""
    square = a if a.shape[0] == a.shape[1] else triangular_factor(a)
    try:
        _, values, star = np.linalg.svd(square)
    except np.linalg.LinAlgError:
        _, values, star = scipy.linalg.svd(square, lapack_driver="gesvd")
    return values, adjoint(star)


class LeadingColumns:
    """The smallest singular values of all of a matrix's leading column blocks, from one QR."""

    def __init__(self, a: Array) -> None:
        self._r = r = triangular_factor(a)
        self._diagonal = np.abs(r.diagonal())
        least = Doubles.eps * self._diagonal.max() or 1.0
        if self._diagonal.min() < least:
            small = np.flatnonzero(self._diagonal < least)
            r[small, small] = least
        self._inverse = self._squares = self._bounds = self._diagonal[:0]

    def _invert(self, columns: int) -> None:
        """The inverse of a leading block of R is the leading block of the inverse."""
        if columns > len(self._bounds):
            size = 2 * columns if len(self._bounds) else columns
            block = self._r[:size, :size]
            self._inverse = lapack("trtri", block)(block)[0]
            self._squares = _column_squares(self._inverse)
            self._bounds = np.fmax(self._squares.cumsum() ** -0.5, 0)  # NaN becomes 0

    def surely_below(self, cutoff: float) -> int:
        """The fewest columns whose smallest singular value a diagonal entry puts below `cutoff`."""
        return int(np.append(self._diagonal <= cutoff, True).argmax()) + 1

    def lower_bound(self, columns: int) -> float:
        """A bound that is nearly attained when the smallest singular value stands alone."""
        self._invert(columns)
        return float(self._bounds[columns - 1])

    def null_vector(self, columns: int) -> Array:
        """The right singular vector of the smallest singular value, by inverse iteration."""
        self._invert(columns)
        usable = max(1, int(np.count_nonzero(self._bounds[:columns] > 1e-70)))
        inverse = self._inverse[:usable, :usable]
        v = inverse[:, self._squares[:usable].argmax()]
        v = v / _norm(v)
        for _ in range(3):
            v = inverse @ (v.conj() @ inverse).conj()
            v = v / _norm(v)
        return pad(v, columns)
