"""Approximate inverses of W = H D**2 H^H and of S^H W^-1 S, for a diagonal D.

These are the pivot and, but for its sign, the Schur complement of [[W, S], [S^H, 0]], the matrix
of STLN's step. If H and S are convolution blocks and D is constant on each, that matrix has a low
displacement rank, and is factored in quadratic time (the idea is Li, Liu and Zhi's).
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.linalg import get_blas_funcs

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import lapack
from ...._base.limits import check_matrix
from .cholesky import Cholesky, Generator, by_lapack
from .toeplitz import ConvolutionBlocks, NormalEquations

Matrix: TypeAlias = Rounded | ConvolutionBlocks
SCHUR_ROWS = 600  # with fewer, LAPACK is quicker
_RIDGES = (1e-12, 1e-9)  # relative. They let dependent rows of H, and the null vector of S, pass


def adjoint_times(matrix: Matrix, u: Rounded) -> Rounded:
    return (u.conj() @ matrix).conj()


def _gram(a: Rounded) -> Rounded:
    """The lower triangle of a a^H."""
    check_matrix(len(a), len(a))
    product = get_blas_funcs("herk" if np.iscomplexobj(a) else "syrk", (a,))
    return product(1.0, a.T, trans=2 if np.iscomplexobj(a) else 1, lower=1).conj()


class _ByLapack:
    """`weight` is the Cholesky factor of W, and `normal` that of S^H W^-1 S."""

    def __init__(self, h: Matrix, scales: Rounded, s: Matrix) -> None:
        self.weight, self._s = by_lapack(_gram(np.asarray(h) * scales), _RIDGES), s

    @cached_property
    def normal(self) -> Cholesky | None:
        assert self.weight is not None
        s, packed = np.asarray(self._s), self.weight.packed
        factor = lapack("tpttr", packed)(len(s), packed, uplo="L")[0]
        # The transpose of L^-1 S, which spares a copy of S in column order.
        root = get_blas_funcs("trsm", (factor,))(1.0, factor, s.T, side=1, lower=1, trans_a=1)
        return by_lapack(_gram(root.conj()), _RIDGES)


def _first_entries(firsts: Array, size: int) -> Rounded:
    """Per block, as a row, the coordinate vector of its first entry."""
    return (np.arange(size) == firsts[:, None]) * 1.0


class _BySchur:
    """The same factors, from a generator of the whole matrix.

    Each column of a convolution is the one before it, shifted down. So the displacement of W
    keeps only the outer products of H's first columns, less those of its shifted last ones. That
    of S keeps only its first columns, and that of a ridge its first entries.
    """

    def __init__(self, h: ConvolutionBlocks, block_scales: Rounded, s: ConvolutionBlocks) -> None:
        height, width = s.shape
        firsts, padding = np.append(s.tops[:-1], height + s.starts[:-1]), ((0, 0), (0, width))
        in_w, in_s = np.split(_first_entries(firsts, height + width), [len(s.heights)])
        first, last = (np.pad(h.columns(i) * block_scales[:, None], padding) for i in (0, 1))
        columns = np.pad(s.columns(0), padding)
        size, length = np.linalg.norm(first), np.linalg.norm(columns)
        self._shrunk = length / size**2  # S is divided by this, so that neither block is lost
        whole = Generator.bordered(columns * (size / length), in_s * size, firsts)
        whole = whole.plus(first, 1).plus(last, -1)
        for ridge in _RIDGES:
            self._rest = whole.plus(in_w * size * ridge**0.5, 1)
            self.weight = self._rest.eliminate(height)
            if self.weight:
                break

    @cached_property
    def normal(self) -> Cholesky | None:
        rest = Generator(self._rest.rows * self._shrunk, -self._rest.signs, self._rest.firsts)
        width = rest.rows.shape[1]
        diagonal = abs(rest.signs @ (np.abs(rest.rows[:, rest.firsts]) ** 2).sum(axis=1))
        ridges = (_first_entries(rest.firsts, width) * (diagonal * r) ** 0.5 for r in _RIDGES)
        return next(filter(None, (rest.plus(r, 1).eliminate(width) for r in ridges)), None)


WeightedGram: TypeAlias = _ByLapack | _BySchur


def weighted_gram(h: Matrix, scales: Rounded, s: Matrix) -> WeightedGram:
    """Its factors `weight` and `normal` are None where a matrix is too ill conditioned."""
    if isinstance(h, ConvolutionBlocks) and isinstance(s, ConvolutionBlocks):
        block_scales = scales[h.starts[:-1]]
        if h.shape[0] >= SCHUR_ROWS and np.array_equal(np.repeat(block_scales, h.widths), scales):
            return _BySchur(h, block_scales, s)
    return _ByLapack(h, scales, s)


def plain_gram(s: Matrix) -> Callable[[Rounded], Rounded] | None:
    """An approximate inverse of S^H S."""
    if isinstance(s, ConvolutionBlocks) and s.shape[0] >= SCHUR_ROWS:
        normal = NormalEquations(s, [np.ones(height) for height in s.heights.values()])
        return normal.precondition if normal.is_factored else None
    factor = by_lapack(_gram(np.asarray(s).conj().T), _RIDGES)
    return factor.solve if factor else None
