"""The Cholesky factor of a sparse matrix's Gram matrix, where that is a band with a border.

[ A    B ]    A is banded, and LAPACK factors it. The border is eliminated last, through the
[ B^T  C ]    Schur complement C - B^T A^-1 B.
"""

from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from ...._arithmetic.arrays import Array

_BORDER_COST = 8  # a border column is solved alone, so many times slower per stored entry
_FULL = 1 / 8  # a border with this share of its entries is multiplied as a dense matrix


def bandwidth(head: Any) -> int:
    """That of the Gram matrix of a sparse matrix: the widest span of columns in one row."""
    rows = head.tocsr()
    starts = rows.indptr[:-1][np.diff(rows.indptr) > 0]
    first, last = (each.reduceat(rows.indices, starts) for each in (np.minimum, np.maximum))
    return int((last - first).max())


def factoring_cost(banded: int, width: int, border: int) -> tuple[int, int]:
    """About the floating-point operations, and the doubles stored."""
    band, rest = banded * (width + 1), (banded + border) * border
    return band * (width + _BORDER_COST * border) + rest * border, band + rest


def _dense(a: Any) -> Array:
    return a if isinstance(a, np.ndarray) else a.toarray()


class BorderedCholesky:
    """For the real sparse matrix [head, border], with a ridge added to its Gram matrix.

    Raises `LinAlgError` if the ridge is too small to keep that positive definite.
    """

    def __init__(self, head: Any, border: Any, ridge: float) -> None:
        gram = (head.T @ head).tocoo()
        below = gram.row >= gram.col
        diagonals, columns = (gram.row - gram.col)[below], gram.col[below]
        band = np.zeros((diagonals.max() + 1, head.shape[1]), order="F")
        band[diagonals, columns] = gram.data[below]
        band[0] += ridge
        self._band = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        self._corner = None
        if size := border.shape[1]:
            border = border.toarray("C") if border.nnz > _FULL * size * border.shape[0] else border
            self._border = self._divided(_dense(head.T @ border), "N")
            rest = _dense(border.T @ border) - self._border.T @ self._border
            self._corner = cho_factor(rest + ridge * np.eye(size), check_finite=False)

    def _divided(self, b: Array, transposed: str) -> Array:
        return dtbtrs(self._band, b.reshape(len(b), -1), "L", transposed)[0].reshape(b.shape)

    def solve(self, b: Array) -> Array:
        head, tail = np.split(b, [self._band.shape[1]])
        head = self._divided(head, "N")
        if self._corner:
            tail = cho_solve(self._corner, tail - self._border.T @ head, check_finite=False)
            head = head - self._border @ tail
        return np.append(self._divided(head, "T"), tail)
