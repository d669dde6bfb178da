"""Cholesky factors that precondition: by LAPACK, or in quadratic time from a generator."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_blas_funcs

from ...._arithmetic.arrays import Array, Rounded
from ...._arithmetic.doubles import lapack
from ...._base.limits import check_matrix
from ...._base.progress import report_step

_STEPS_PER_REPORT = 256


@dataclass(frozen=True, eq=False)
class Cholesky:
    """The lower triangular L of a matrix L L^H, packed by columns."""

    packed: Rounded

    def solve(self, b: Rounded) -> Rounded:
        solve = get_blas_funcs("tpsv", (self.packed,))
        return solve(len(b), self.packed, solve(len(b), self.packed, b, lower=1), lower=1, trans=2)


def by_lapack(gram: Rounded, ridges: Sequence[float]) -> Cholesky | None:
    """From the lower triangle, whose diagonal is raised by the first relative ridge that serves."""
    squares = gram.diagonal().real.copy()
    for ridge in ridges:
        np.fill_diagonal(gram, squares * (1 + ridge))
        factor, failed = lapack("potrf", gram)(gram, lower=1, clean=0)
        if not failed:
            return Cholesky(lapack("trttp", factor)(factor, uplo="L")[0])
    return None


@dataclass(eq=False)
class Generator:
    """The Hermitian N with N - Z N Z^T = sum of sign * g g^H, over a few `rows` g.

    Z shifts down by one within each block, and the blocks begin at `firsts`. The Schur complements
    of N keep this form, which gives the generalized Schur algorithm.
    """

    rows: Rounded
    signs: Array
    firsts: Array

    @classmethod
    def bordered(cls, a: Rounded, b: Rounded, firsts: Array) -> "Generator":
        """For the sum of a b^H + b a^H, over the rows of a and b."""
        return cls(np.vstack([a + b, a - b]) / np.sqrt(2), np.repeat([1.0, -1.0], len(a)), firsts)

    def plus(self, rows: Rounded, sign: float) -> "Generator":
        signs = np.append(self.signs, [sign] * len(rows))
        return Generator(np.vstack([self.rows, rows]), signs, self.firsts)

    def eliminate(self, size: int) -> Cholesky | None:
        """Factor the leading whole blocks of this size, and become their Schur complement.

        None if they are not positive definite.
        """
        check_matrix(size, size // 2)
        rows, firsts, position = np.array(self.rows, order="C"), self.firsts.tolist(), 0
        packed = np.empty(size * (size + 1) // 2, dtype=rows.dtype)
        add, each_row = get_blas_funcs("axpy", (rows,)), list(rows)
        for step in range(size):
            top = rows[:, step].copy()
            column = (top.conj() * self.signs) @ rows[:, step:]
            if not column[0].real > 0:
                return None
            scale = column[0].real ** -0.5
            column *= scale
            packed[position : position + size - step] = column[: size - step]
            position += size - step
            change = column[:-1] - column[1:]
            for first in firsts:
                if first > step:
                    change[first - step - 1] = -column[first - step]
            for row, share in zip(each_row, (top * scale).tolist(), strict=True):
                if len(change):
                    add(change, row, len(change), share, 0, 1, step + 1)
            if step % _STEPS_PER_REPORT == 0:
                report_step(step)
        self.rows, self.firsts = rows[:, size:], self.firsts[self.firsts >= size] - size
        return Cholesky(packed)
