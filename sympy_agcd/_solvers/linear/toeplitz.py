"""Least squares with a matrix of convolution blocks, in quadratic time."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from ..._arithmetic.arrays import Rounded, adjoint
from ..._arithmetic.doubles import lapack
from ..._arithmetic.univariate import fast_convolve
from ..._base.limits import check_matrix
from ..._base.progress import report_step
from .conjugate_gradients import conjugate_gradients

TOEPLITZ_EQUATIONS = 64  # each costs one solve, so with more a dense matrix is as quick
_RIDGES = (1e-14, 1e-11, 1e-8)  # tried in turn, since a larger one preconditions less well
_DENSE_UNKNOWNS = 5000  # up to here LAPACK beats the many steps that uneven weights cost
_MOST_STEPS = 60  # of conjugate gradients; the caller's next step makes up for what is left
_STRIP = 128  # rows of a band taken together: fewer skip more zeros, but run slower in BLAS


def _shifts(vector: Rounded, count: int) -> Rounded:
    """The transposed convolution matrix, as a view."""
    return sliding_window_view(np.pad(vector, count - 1), len(vector) + count - 1)[::-1]


class ConvolutionBlocks:
    """The matrix whose block (i, j) convolves with `blocks[i, j]` and has `widths[j]` columns."""

    def __init__(self, blocks: Mapping[tuple[int, int], Rounded], widths: Sequence[int]) -> None:
        self.blocks, self.widths = blocks, widths
        self.starts = np.concatenate([[0], np.cumsum(widths)])
        self.heights = {i: len(block) + widths[j] - 1 for (i, j), block in sorted(blocks.items())}
        self.dtype = np.result_type(*blocks.values())

    def times(self, x: Rounded) -> list[Rounded]:
        products = [np.zeros(height, dtype=self.dtype) for height in self.heights.values()]
        for (i, j), block in self.blocks.items():
            products[i] += fast_convolve(block, x[self.starts[j] : self.starts[j + 1]])
        return products

    def adjoint_times(self, y: Sequence[Rounded]) -> Rounded:
        x = np.zeros(self.starts[-1], dtype=self.dtype)
        for (i, j), block in self.blocks.items():
            correlation = fast_convolve(block[::-1].conj(), y[i])
            x[self.starts[j] : self.starts[j + 1]] += correlation[len(block) - 1 : len(y[i])]
        return x

    def _strip(self, j: int, block: Rounded, w: Rounded, low: int) -> tuple[slice, Rounded]:
        """Some weighted rows of a block, transposed, and only the columns that they reach."""
        first, last = max(low - len(block) + 1, 0), min(low + _STRIP, self.widths[j])
        strip = _shifts(block, self.widths[j])[first:last, low : low + _STRIP]
        return slice(self.starts[j] + first, self.starts[j] + last), strip * w[low : low + _STRIP]

    def lower_gram(self, weights: Sequence[Rounded]) -> Rounded:
        """A dense matrix whose lower triangle is that of A^H W^2 A."""
        gram = np.zeros((self.starts[-1],) * 2, dtype=self.dtype, order="F")
        for i, w in enumerate(weights):
            row = [(j, block) for (other, j), block in sorted(self.blocks.items()) if other == i]
            for low in range(0, len(w), _STRIP):
                strips = [self._strip(j, block, w, low) for j, block in row]
                for (columns, right), (rows, left) in combinations_with_replacement(strips, 2):
                    gram[rows, columns] += (right @ adjoint(left)).T
        return gram


class NormalEquations:
    """Solves A^H W^2 A x = b by conjugate gradients.

    The preconditioner is a Cholesky factor: from the generalized Schur algorithm, for weights
    that are constant on each block row, or else from LAPACK if the matrix is small enough. A
    small ridge lets it pass the `null` vectors of A, which are then projected out.
    """

    def __init__(
        self, matrix: ConvolutionBlocks, weights: Sequence[Rounded], null: Sequence[Rounded] = ()
    ) -> None:
        self._matrix, self._squares = matrix, [w * w for w in weights]
        self._null = np.linalg.qr(np.column_stack(null))[0] if null else None
        size = int(matrix.starts[-1])
        check_matrix(size, size // 2)
        is_dense = size <= _DENSE_UNKNOWNS and any(map(np.ptp, weights))
        self.is_factored = self._by_lapack(weights) if is_dense else self._by_schur()

    def _by_lapack(self, weights: Sequence[Rounded]) -> bool:
        gram = self._matrix.lower_gram(weights)
        squares = gram.diagonal().real.copy()
        self._scale = np.ones(len(gram))
        for ridge in _RIDGES:
            np.fill_diagonal(gram, squares * (1 + ridge))
            factor, failed = lapack("potrf", gram)(gram, lower=1, clean=0)
            if not failed:
                self._packed = lapack("trttp", factor)(factor, uplo="L")[0]
                return True
        return False

    def _by_schur(self) -> bool:
        matrix, size = self._matrix, int(self._matrix.starts[-1])
        self._packed = np.empty(size * (size + 1) // 2, dtype=matrix.dtype)
        levels = [np.median(square, keepdims=True) for square in self._squares]
        columns = [self._gram_times(np.eye(1, size, i)[0], levels) for i in matrix.starts[:-1]]
        diagonal = [column[i].real for column, i in zip(columns, matrix.starts[:-1], strict=True)]
        self._scale = np.repeat(diagonal, matrix.widths) ** -0.5
        return any(self._factor(levels, ridge) for ridge in _RIDGES)

    def _gram_times(self, x: Rounded, squares: Sequence[Rounded]) -> Rounded:
        rows = zip(self._matrix.times(x), squares, strict=True)
        return self._matrix.adjoint_times([y * square for y, square in rows])

    def _generator(self, levels: Sequence[Rounded], ridge: float) -> tuple[Rounded, Rounded]:
        """G and signs J with N - Z N Z^T = G J G^H, where Z shifts down within each block."""
        firsts, size = self._matrix.starts[:-1], len(self._scale)
        units = np.array([np.eye(1, size, i)[0] for i in firsts])
        columns = np.array([self._gram_times(e * self._scale, levels) for e in units]) * self._scale
        columns += ridge * units
        columns[:, firsts] /= 2
        generator = np.vstack([columns + units, columns - units]) / np.sqrt(2)
        return generator, np.repeat([1.0, -1.0], len(firsts))

    def _factor(self, levels: Sequence[Rounded], ridge: float) -> bool:
        generator, signs = self._generator(levels, ridge)
        size, firsts = generator.shape[1], self._matrix.starts[1:-1].tolist()
        position = 0
        for step in range(size):
            rest = generator[:, step:]
            top = rest[:, 0].copy()
            column = (top.conj() * signs) @ rest
            if not column[0].real > 0:
                return False
            scale = column[0].real ** -0.5
            column *= scale
            self._packed[position : position + size - step] = column
            position += size - step
            change = column[:-1] - column[1:]
            for first in firsts:
                if first > step:
                    change[first - step - 1] = -column[first - step]
            rest[:, 1:] += (top * scale)[:, None] * change
            if step % 256 == 0:
                report_step(step)
        return True

    def _projected(self, x: Rounded) -> Rounded:
        return x if self._null is None else x - self._null @ (x.conj() @ self._null).conj()

    def _precondition(self, b: Rounded) -> Rounded:
        solve = scipy.linalg.get_blas_funcs("tpsv", (self._packed,))
        half = solve(len(b), self._packed, self._projected(b) * self._scale, lower=1)
        return self._projected(solve(len(b), self._packed, half, lower=1, trans=2) * self._scale)

    def solve(self, b: Rounded, accuracy: float = 1e-7) -> Rounded:
        times = partial(self._gram_times, squares=self._squares)
        return conjugate_gradients(times, self._precondition, b, accuracy, _MOST_STEPS)[0]


def with_equations(
    solve: Callable[[Rounded], Rounded], normals: Sequence[Rounded]
) -> Callable[[Rounded], Rounded]:
    """From a solver for N, one for [[N, C^T], [C, 0]], where C has a few real rows."""
    if not normals:
        return solve
    rows, images = np.array(normals), np.column_stack(list(map(solve, normals)))
    inverse = np.linalg.pinv(rows @ images)

    def bordered(b: Rounded) -> Rounded:
        free = solve(b[: len(images)])
        multipliers = inverse @ (rows @ free - b[len(images) :])
        return np.append(free - images @ multipliers, multipliers)

    return bordered
