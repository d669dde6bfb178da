"""Least-squares solutions for one Jacobian and many right-hand sides, in doubles.

They are backward stable, which a product with an explicit inverse is not. Its errors would be as
small, but in directions that the next solve of a Taylor series magnifies by the condition number.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import Doubles, lapack

_TINY = 1e-150  # keeps a division from being by zero
_NORMAL_CONDITION = 1e5  # up to which the normal equations gain six digits with each solve
_SINGULAR = 64 * Doubles.eps  # a diagonal entry of R this small, beside the largest


class PseudoInverse:
    """That of a matrix's free columns, with zero rows for the others.

    It is R^-1 Q^H, where Q R is the matrix. For a sparse matrix A that is well conditioned, R comes
    from the normal equations and Q stays implicit, as A R^-1.
    """

    def __init__(self, matrix: Any, is_free: Array) -> None:
        self._is_free, free = is_free, matrix[:, np.flatnonzero(is_free)]
        if not isinstance(free, np.ndarray):
            if self._by_cholesky(free):
                return
            free = free.toarray()
        self._sparse, self._scales = None, Doubles().column_norms(free)
        free = np.nan_to_num(free / self._scales, posinf=0, neginf=0)
        q, self._r = np.linalg.qr(free)
        self._adjoint, diagonal = q.conj().T, np.abs(self._r.diagonal())
        if len(diagonal) < free.shape[1] or diagonal.min() <= _SINGULAR * diagonal.max():
            self._adjoint, self._r = np.linalg.pinv(free), np.eye(free.shape[1])
            self._free_norms = np.linalg.norm(self._adjoint, axis=1)

    def _by_cholesky(self, a: Any) -> bool:
        self._sparse, self._adjoint = a, a.conj().T
        gram = (self._adjoint @ a).toarray()
        self._scales = np.sqrt(gram.diagonal().real) + _TINY
        self._r, failure = lapack("potrf", gram)(gram / np.outer(self._scales, self._scales))
        if not failure and self._free_norms.max() < _NORMAL_CONDITION:
            return True
        self.__dict__.pop("_free_norms", None)
        return False

    @cached_property
    def _free_norms(self) -> Array:
        return np.linalg.norm(lapack("trtri", self._r)(self._r)[0], axis=1)

    def _solved(self, b: Rounded) -> Rounded:
        scales, y = self._scales.reshape(-1, *[1] * (b.ndim - 1)), self._adjoint @ b
        if self._sparse is not None:
            return scipy.linalg.cho_solve((self._r, False), y / scales, check_finite=False) / scales
        return lapack("trtrs", self._r, y)(self._r, y)[0] / scales

    def __matmul__(self, b: Rounded) -> Rounded:
        x, free = np.zeros((len(self._is_free), *b.shape[1:]), dtype=complex), self._solved(b)
        if self._sparse is not None:  # one step of iterative refinement
            free = free + self._solved(b - self._sparse @ free)
        x[self._is_free] = free
        return x

    @cached_property
    def row_norms(self) -> Array:
        """How far each unknown moves at most, per unit of noise in the equations."""
        norms = np.full(len(self._is_free), _TINY)
        norms[self._is_free] += self._free_norms / self._scales
        return norms
