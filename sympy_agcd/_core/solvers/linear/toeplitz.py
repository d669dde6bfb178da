"""Least squares with a matrix of convolution blocks, in quadratic time."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations_with_replacement, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...._arithmetic.arrays import Rounded, adjoint
from ...._arithmetic.convolution import fast_convolve
from ...._base.limits import check_matrix
from .cholesky import Cholesky, Generator, by_lapack
from .conjugate_gradients import conjugate_gradients

TOEPLITZ_EQUATIONS = 64  # each costs one solve, so with more a dense matrix is as quick
# Tried in turn, since a larger one preconditions worse.
_RIDGES = (1e-14, 1e-11)
_DENSE_UNKNOWNS = 5000  # up to here LAPACK beats the many steps that uneven weights cost
_MOST_STEPS = 60  # of conjugate gradients; the caller's next step makes up for what is left
_STRIP = 128  # rows of a band taken together: fewer skip more zeros, but run slower in BLAS


def _shifts(vector: Rounded, count: int) -> Rounded:
    """The transposed convolution matrix, as a view."""
    zeros = np.zeros(count - 1, dtype=vector.dtype)
    return sliding_window_view(np.concatenate([zeros, vector, zeros]), len(vector) + count - 1)[
        ::-1
    ]


class ConvolutionBlocks:
    """The matrix whose block (i, j) convolves with `blocks[i, j]` and has `widths[j]` columns.

    It multiplies vectors with `@` from either side, and `np.asarray` gives its entries.
    """

    __array_ufunc__ = None  # so that NumPy leaves vector @ matrix to this class

    def __init__(self, blocks: Mapping[tuple[int, int], Rounded], widths: Sequence[int]) -> None:
        self.blocks, self.widths = blocks, widths
        self.starts = np.concatenate([[0], np.cumsum(widths)])
        self.heights = {i: len(block) + widths[j] - 1 for (i, j), block in sorted(blocks.items())}
        self.tops = np.cumsum([0, *self.heights.values()])
        self.shape = int(self.tops[-1]), int(self.starts[-1])
        self.dtype = np.result_type(*blocks.values())

    def __array__(self, dtype: object = None, copy: object = None) -> Rounded:
        check_matrix(*self.shape)
        entries = np.zeros(self.shape, dtype=self.dtype)
        for (i, j), block in self.blocks.items():
            rows, columns = slice(*self.tops[i : i + 2]), slice(*self.starts[j : j + 2])
            entries[rows, columns] = _shifts(block, self.widths[j]).T
        return entries

    def __matmul__(self, x: Rounded) -> Rounded:
        return np.concatenate(self.times(x))

    def __rmatmul__(self, y: Rounded) -> Rounded:  # type: ignore[misc]  # see __array_ufunc__
        y = y.conj()
        return self.adjoint_times([y[top:end] for top, end in pairwise(self.tops)]).conj()

    def columns(self, place: int) -> Rounded:
        """As rows, each block column's first column (0) or its last, shifted down once more (1)."""
        found = np.zeros((len(self.widths), self.shape[0]), dtype=self.dtype)
        for (i, j), block in self.blocks.items():
            shift = place * self.widths[j]
            found[j, self.tops[i] + shift :][: len(block) - place] = block[: len(block) - place]
        return found

    def times(self, x: Rounded, product: Callable[..., Rounded] = fast_convolve) -> list[Rounded]:
        dtype = np.result_type(self.dtype, x)
        products = [np.zeros(height, dtype=dtype) for height in self.heights.values()]
        for (i, j), block in self.blocks.items():
            products[i] += product(block, x[self.starts[j] : self.starts[j + 1]])
        return products

    def adjoint_times(self, y: Sequence[Rounded]) -> Rounded:
        x = np.zeros(self.starts[-1], dtype=np.result_type(self.dtype, *y))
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
        self._scale = np.ones(size)
        self._factor = (
            by_lapack(matrix.lower_gram(weights), _RIDGES) if is_dense else self._by_schur()
        )
        self.is_factored = self._factor is not None

    def _by_schur(self) -> Cholesky | None:
        matrix, size = self._matrix, int(self._matrix.starts[-1])
        medians = [np.median(square, keepdims=True) for square in self._squares]
        firsts = matrix.starts[:-1]
        units = np.array([np.eye(1, size, i)[0] for i in firsts])
        columns = np.array([self._gram_times(e, medians) for e in units])
        self._scale = np.repeat(columns[:, firsts].diagonal().real, matrix.widths) ** -0.5
        columns *= self._scale * self._scale[firsts, None]
        columns[:, firsts] /= 2
        for ridge in _RIDGES:
            generator = Generator.bordered(columns + ridge / 2 * units, units, firsts)
            if factor := generator.eliminate(size):
                return factor
        return None

    def _gram_times(self, x: Rounded, squares: Sequence[Rounded]) -> Rounded:
        rows = zip(self._matrix.times(x), squares, strict=True)
        return self._matrix.adjoint_times([y * square for y, square in rows])

    def _projected(self, x: Rounded) -> Rounded:
        return x if self._null is None else x - self._null @ (x.conj() @ self._null).conj()

    def precondition(self, b: Rounded) -> Rounded:
        assert self._factor is not None
        return self._projected(self._factor.solve(self._projected(b) * self._scale) * self._scale)

    def solve(self, b: Rounded, accuracy: float = 1e-7) -> Rounded:
        times = partial(self._gram_times, squares=self._squares)
        return conjugate_gradients(times, self.precondition, b, accuracy, _MOST_STEPS)[0]


def convolution_quotient(
    dividends: Sequence[Rounded], divisors: Sequence[Rounded]
) -> Rounded | None:
    """The q that minimizes all the dividends less divisors * q; None if that is ill conditioned."""
    width = len(dividends[0]) - len(divisors[0]) + 1
    matrix = ConvolutionBlocks({(i, 0): divisor for i, divisor in enumerate(divisors)}, [width])
    normal = NormalEquations(matrix, [np.ones(len(f)) for f in dividends])
    if not normal.is_factored:
        return None
    q = normal.solve(matrix.adjoint_times(dividends))
    rests = [f - product for f, product in zip(dividends, matrix.times(q), strict=True)]
    return q + normal.solve(matrix.adjoint_times(rests))  # mends the normal equations' rounding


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
