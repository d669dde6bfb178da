"""One eigenvalue with its Jordan chains, as a part of the fit.

The chains are the columns of X in B X = X (lambda + N), where N has ones above the diagonal inside
each block. Let L be the left chains, with L X = I. A residual R can be absorbed, to first order, if
L R = dlambda + W N - N W for some W. That leaves Arnold's conditions: in the block of chains a and
b, the entries of L R add up to zero along each of the min(size a, size b) lowest diagonals.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb

from .._arithmetic.arrays import Array, Rounded, Scalar, accumulate, adjoint, midpoints
from .._arithmetic.interface import Arithmetic
from .._arithmetic.precision import ball_precision
from .dense import Balls, from_balls, inverse, orthogonalized, to_balls
from .fit import Linearized, Sums
from .problem import MatrixSpace


def codimension(sizes: Sequence[int]) -> int:
    """The number of conditions for an eigenvalue with blocks of these falling sizes."""
    return sum((2 * k + 1) * size for k, size in enumerate(sizes)) - 1


def places(sizes: Sequence[int]) -> Array:
    """Each column's place in its chain; 0 for an eigenvector."""
    return np.concatenate([np.arange(size) for size in sizes])


def nilpotent(sizes: Sequence[int]) -> Array:
    return np.diag(places(sizes)[1:] > 0, 1).astype(int)


@lru_cache(maxsize=64)
def _arnold_sums(sizes: tuple[int, ...]) -> Sums:
    place, chain = places(sizes), np.repeat(range(len(sizes)), sizes)
    length = np.repeat(sizes, sizes)
    height = (length - 1 - place)[:, None] + place  # above the block's lower left corner
    rows, columns = np.nonzero(height < np.minimum.outer(length, length))
    keys = (chain[rows] * len(sizes) + chain[columns]) * sizes[0] + height[rows, columns]
    return Sums(np.unique(keys, return_inverse=True)[1], rows, columns, np.ones(len(rows), int))


def _but_for(sums: Sums, shift: Rounded) -> Sums:
    """The conditions that are left once one of them has fixed a free multiple of `shift`."""
    values = accumulate(sums.labels, shift[sums.rows, sums.columns], sums.conditions)
    pivot = int(np.argmax(midpoints(np.abs(values))))
    others = np.setdiff1d(np.flatnonzero(values.astype(bool)), [pivot])
    is_own = sums.labels == pivot
    kept, own = np.flatnonzero(~is_own), np.flatnonzero(is_own)
    terms = np.append(kept, np.tile(own, len(others)))
    labels = np.append(sums.labels[kept], np.repeat(others, len(own)))
    ratios = np.repeat(midpoints(-values[others] / values[pivot]), len(own))
    coefficients = np.append(np.ones(len(kept), int).astype(ratios.dtype), ratios)
    return Sums(labels - (labels > pivot), sums.rows[terms], sums.columns[terms], coefficients)


def _evening(arithmetic: Arithmetic, vectors: Rounded, sizes: Sequence[int], end: int) -> Rounded:
    """A mixing of the chains of each length, which makes their first or last vectors orthonormal.

    It commutes with N, so the mixed conditions are equivalent, and they are better conditioned.
    """
    place, length = places(sizes), np.repeat(sizes, sizes)
    mixing = np.zeros((len(place),) * 2, vectors.dtype)
    for size in set(sizes):
        t = orthogonalized(arithmetic, vectors[:, (length == size) & (place == end % size)])[1]
        for k in range(size):
            own = (length == size) & (place == k)
            mixing[np.ix_(own, own)] = t
    return mixing


def _commutator_inverse(f: Rounded, sizes: Sequence[int]) -> Rounded:
    """W with W N - N W = F, if F meets the conditions.

    A tall block follows row by row from its first row, and a wide one from its last column.
    """
    goes_on = places(sizes) > 0
    has_next = np.roll(goes_on, -1)
    by_rows, by_columns = f * 0, f * 0
    for _ in range(max(sizes) - 1):
        times_n = np.where(goes_on, np.roll(by_rows, 1, axis=1), 0)
        by_rows = np.where(goes_on[:, None], np.roll(times_n - f, 1, axis=0), 0)
        n_times = np.where(has_next[:, None], np.roll(by_columns, -1, axis=0), 0)
        by_columns = np.where(has_next, np.roll(n_times + f, -1, axis=1), 0)
    length = np.repeat(sizes, sizes)
    return np.where(length[:, None] >= length, by_rows, by_columns)


@dataclass(frozen=True, eq=False)
class Chains:
    """In a real matrix, a complex eigenvalue stands for its conjugate too."""

    value: Any  # a ball
    sizes: tuple[int, ...]  # falling
    basis: Balls

    @classmethod
    def of(cls, value: Scalar, sizes: Sequence[int], basis: Rounded) -> "Chains":
        ball = to_balls(np.array([[value]]))[0, 0]
        return cls(ball.mid(), tuple(map(int, sizes)), to_balls(basis).mid())

    @property
    def is_real(self) -> bool:
        return not isinstance(self.value, acb)

    def value_in(self, arithmetic: Arithmetic) -> Scalar:
        return from_balls(arithmetic, to_balls(np.array([[self.value]], dtype=object)))[0, 0]

    def residual(self, matrix: Balls) -> Balls:
        times_n = self.basis * to_balls(nilpotent(self.sizes))
        return matrix * self.basis - self.basis * self.value - times_n

    def linearized(self, space: MatrixSpace, matrix: Rounded) -> Linearized["Chains"]:
        """G inverts B - lambda beside the chains, and turns two Sylvester equations into sums."""
        arithmetic, matmul = space.arithmetic, space.arithmetic.matmul
        x, size, depth = from_balls(arithmetic, self.basis), len(matrix), self.sizes[0]
        n = nilpotent(self.sizes).astype(arithmetic.dtype)
        b = midpoints(matrix - arithmetic.identity(size) * self.value_in(arithmetic))
        q, t = orthogonalized(arithmetic, x)
        x_plus = matmul(t, adjoint(q))
        g = inverse(arithmetic, np.block([[b, q], [adjoint(q), n * 0]]))[:size, :size]
        coupling = matmul(x_plus, b)
        beside = coupling * 0
        for _ in range(depth):
            beside = matmul(matmul(n, beside) - coupling, g)

        def moved(residual: Rounded) -> Chains:
            outside = residual * 0
            for _ in range(depth):
                outside = matmul(g, matmul(outside, n) - residual)
            f = matmul(x_plus, residual) + matmul(coupling, outside)
            shift = f.trace() / len(f)
            w = _commutator_inverse(f - arithmetic.identity(len(f)) * shift, self.sizes)
            step = Chains.of(shift, self.sizes, outside + matmul(x, w))
            with ball_precision(space.residual_bits):
                value, basis = self.value + step.value, self.basis + step.basis
            return Chains(value.mid(), self.sizes, basis.mid())

        left, (u, v) = midpoints(x_plus + beside), space.weight_factors
        on_right = _evening(arithmetic, x / v, self.sizes, 0)
        on_left = adjoint(_evening(arithmetic, adjoint(left) / u, self.sizes, -1))
        sums = _but_for(_arnold_sums(self.sizes), matmul(on_left, on_right))
        mixed = matmul(on_left, left), matmul(x, on_right)
        return Linearized(*mixed, on_right, sums, self.is_real, moved)
