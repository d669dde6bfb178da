"""Pivoted elimination on displacement generators (Gohberg, Kailath and Olshevsky).

A Toeplitz-like matrix becomes Cauchy-like under two FFTs, and a Cauchy-like matrix keeps
its form under row and column exchanges and under elimination. So its rank and a null vector
cost O(n^2) time and O(n) memory.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
import scipy.linalg
from scipy.linalg.blas import izamax, zaxpy

from ...._arithmetic.arrays import Rounded
from ...._arithmetic.doubles import triangular_factor
from ...._base.progress import report_step

_STEPS_BETWEEN_ORTHOGONALIZATIONS = 16  # the generators grow little in so few
_ROOK_MOVES = 2  # each costs a row and a column, and more seldom find a larger pivot
_WORTH_A_MOVE = 1.5  # the factor by which another entry must exceed the pivot


def _twist(rows: int, columns: int) -> complex:
    """The corner entry of the column shift that keeps the two sets of nodes farthest apart."""
    return complex(np.exp(1j * np.pi * math.gcd(rows, columns) / rows))


class ToeplitzLike:
    """The matrix A given by Z A - A Z' = left @ right, for a cyclic and a twisted down-shift."""

    def __init__(self, left: Rounded, right: Rounded) -> None:
        rows, columns = len(left), right.shape[1]
        root = _twist(rows, columns) ** (1 / columns)
        self._phases = root ** np.arange(columns)
        self._row_nodes = np.exp(-2j * np.pi * np.arange(rows) / rows)
        self._column_nodes = root * np.exp(-2j * np.pi * np.arange(columns) / columns)
        self._left = scipy.fft.fft(left.T, norm="ortho")
        self._right = scipy.fft.ifft(right / self._phases, norm="ortho")

    @classmethod
    def from_convolutions(cls, blocks: Sequence[Rounded], rows: int) -> "ToeplitzLike":
        """The convolution matrices of the given vectors side by side, each with `rows` rows."""
        widths = [rows - len(block) + 1 for block in blocks]
        ends = np.cumsum(widths)
        firsts = [np.pad(block, (0, rows - len(block))).astype(complex) for block in blocks]
        following = [*firsts[1:], _twist(rows, ends[-1]) * firsts[0]]
        shifted = [np.roll(first, width) for first, width in zip(firsts, widths, strict=True)]
        right = np.zeros((len(blocks), ends[-1]))
        right[np.arange(len(blocks)), ends - 1] = 1
        return cls((np.array(shifted) - np.array(following)).T, right)

    @classmethod
    def from_dense(cls, a: Rounded, displacement_rank: int) -> "ToeplitzLike":
        shifted = np.roll(a, -1, axis=1).astype(complex)
        shifted[:, -1] *= _twist(*a.shape)
        displacement = np.roll(a, 1, axis=0) - shifted
        probes = np.random.default_rng(0).standard_normal((a.shape[1], displacement_rank + 2))
        left = np.linalg.qr(displacement @ probes)[0]
        return cls(left, left.conj().T @ displacement)

    def pivot_sizes(self, stop_below: float) -> Rounded:
        """The size of each Schur complement in turn, until one is below `stop_below`."""
        state = _Elimination(self)
        sizes = []
        for step in range(min(len(self._row_nodes), len(self._column_nodes))):
            column, row = state.choose_pivot(step, step)
            sizes.append(math.sqrt(np.vdot(column, column).real))
            if not sizes[-1] > stop_below:
                break
            state.eliminate(step, step, column, row)
        return np.array(sizes)

    def null_vectors(self, rank: int, shares: Rounded) -> Rounded:
        """One unit null vector per column of `shares`, which mixes a basis of the null space.

        Each used pivot row gives its place to a row of the identity matrix (Gauss-Jordan),
        so that no triangular factor is stored.
        """
        state = _Elimination(self)
        for step in range(rank):
            state.left[:, step] = -state.eliminate(step, 0, *state.choose_pivot(step, 0))
            state.row_nodes[step] = state.column_nodes[step]
        mixed = np.zeros((len(state.order), shares.shape[1]), dtype=complex)
        mixed[state.order[rank:]] = shares
        for j, share in enumerate(shares, rank):
            mixed[state.order[:rank]] += np.outer(state.column(j, 0)[:rank], share)
        vectors = scipy.fft.ifft(mixed, axis=0, norm="ortho") / self._phases[:, None]
        return vectors / np.linalg.norm(vectors, axis=0)

    def null_vector(self) -> Rounded:
        """The null vector of a matrix whose rank is one less than its number of columns."""
        return self.null_vectors(len(self._column_nodes) - 1, np.ones((1, 1)))[:, 0]


class _Elimination:
    """Entry (i, j) is left[:, i] @ right[:, j] / (row_nodes[i] - column_nodes[j])."""

    def __init__(self, matrix: ToeplitzLike) -> None:
        self.left, self.right = matrix._left.copy("C"), matrix._right.copy("C")
        self.row_nodes, self.column_nodes = matrix._row_nodes.copy(), matrix._column_nodes.copy()
        self.order = np.arange(len(self.column_nodes))

    def column(self, j: int, first_row: int) -> Rounded:
        gaps = self.row_nodes[first_row:] - self.column_nodes[j]
        return self.right[:, j] @ self.left[:, first_row:] / gaps

    def _bring_forward(self, step: int, j: int) -> None:
        for values in (*self.right, self.column_nodes, self.order):
            values[step], values[j] = values[j], values[step]

    def choose_pivot(self, step: int, first_row: int) -> tuple[Rounded, Rounded]:
        """Move a large entry to place (step, step), and return its column and row.

        The search starts at the column with the largest generator (Gu), and moves as a rook.
        """
        if step % _STEPS_BETWEEN_ORTHOGONALIZATIONS == 0:
            self._orthogonalize(step)
            report_step(step)
        rest, here = self.right[:, step:], step - first_row
        parts = rest.view(float)
        squares = np.einsum("ij,ij->j", parts, parts)
        best = int((squares[::2] + squares[1::2]).argmax())
        for _ in range(1 + _ROOK_MOVES):
            self._bring_forward(step, step + best)
            column = self.column(step, first_row)
            offset = izamax(column[here:])
            gaps = self.row_nodes[step + offset] - self.column_nodes[step:]
            row = self.left[:, step + offset] @ rest / gaps
            best = izamax(row)
            if abs(row[best]) <= _WORTH_A_MOVE * abs(row[0]):
                break
        column[here], column[here + offset] = column[here + offset], column[here]
        for values in (*self.left, self.row_nodes):
            values[step], values[step + offset] = values[step + offset], values[step]
        return column, row

    def _orthogonalize(self, step: int) -> None:
        """Keep the active left generator orthonormal, so that the generators cannot grow."""
        active = self.left[:, step:].T
        if len(active) < len(self.left):
            return
        r = triangular_factor(active)
        if np.abs(r.diagonal()).min() > 1e-14 * np.abs(r).max():
            self.left = scipy.linalg.inv(r, check_finite=False).T @ self.left
            self.right[:, step:] = r @ self.right[:, step:]

    def eliminate(self, step: int, first_row: int, column: Rounded, row: Rounded) -> Rounded:
        """Pass to the Schur complement, and return the pivot row's scaled generator."""
        pivot, multiples = self.left[:, step] / row[0], self.right[:, step] / row[0]
        for generator, multiple in zip(self.right, multiples, strict=True):
            zaxpy(row, generator, a=-multiple, offy=step, n=len(row))
        for generator, multiple in zip(self.left, pivot, strict=True):
            zaxpy(column, generator, a=-multiple, offy=first_row, n=len(column))
        return pivot
