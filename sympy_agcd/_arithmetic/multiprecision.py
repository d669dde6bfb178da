"""Arithmetic at any precision, through python-flint's balls with the radii dropped."""

from typing import Any

import flint
import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from .._base.limits import check_matrix
from .arrays import Array, Rounded, Scalar, adjoint, has_complex_balls, midpoints, objects, real
from .exact import to_ball
from .interface import Arithmetic
from .precision import ball_precision

_MAX_SQUARINGS = 20  # a million steps of inverse iteration


def balls(values: Array) -> Array:
    """Balls that contain exact numbers, integers or doubles."""
    entries = values.ravel().tolist()
    converted = objects(acb(z) if isinstance(z, (complex, acb)) else to_ball(z) for z in entries)
    return converted.reshape(values.shape)


def ball_matrices(*arrays: Rounded) -> list[Any]:
    """python-flint matrices of one type; a vector becomes a column."""
    kind = acb_mat if has_complex_balls(*arrays) else arb_mat
    columns = [a if a.ndim == 2 else a[:, None] for a in arrays]
    for a in columns:
        check_matrix(len(a), a.shape[1], words=8 + flint.ctx.prec // 64)
    return [kind(*a.shape, a.ravel().tolist()) for a in columns]


def star(matrix: Any) -> Any:
    return (matrix.conjugate() if isinstance(matrix, acb_mat) else matrix).transpose()


def _entries(matrix: Any, like: Rounded) -> Rounded:
    return objects(matrix.mid().entries()).reshape(matrix.nrows(), *like.shape[1:])


class Multiprecision(Arithmetic):
    """python-flint has no QR or SVD, so these use Gram matrices at twice the precision."""

    dtype = object

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.eps = arb((1, 1 - bits))
        self._squared_bits = 2 * bits + 32

    def __enter__(self) -> "Multiprecision":
        self._hold = ball_precision(self.bits)
        self._hold.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._hold.__exit__(None, None, None)

    def array(self, values: Array) -> Rounded:
        return midpoints(balls(values))

    def norm(self, a: Rounded) -> Scalar:
        (column,) = ball_matrices(a.ravel())
        column = column.mid()
        return (star(column) * column)[0, 0].real.mid().sqrt().mid()

    def column_norms(self, a: Rounded) -> Rounded:
        return objects(size if size > 0 else arb(1) for size in map(self.norm, a.T))

    def matmul(self, a: Rounded, b: Rounded) -> Rounded:
        left, right = ball_matrices(a, b)
        return _entries(left.mid() * right.mid(), b)

    def _gram(self, matrix: Any) -> Any:
        """The Gram matrix plus a ridge at rounding level, which makes it invertible."""
        gram = (star(matrix) * matrix).mid()
        size = gram.trace().real.mid()
        ridge = size * self.eps * self.eps if size > 0 else arb(1)
        for i in range(gram.nrows()):
            gram[i, i] += ridge
        return gram.mid()

    def lstsq(self, a: Rounded, b: Rounded) -> Rounded:
        left, right = (m.mid() for m in ball_matrices(a, b))
        with ball_precision(self._squared_bits):
            target = (star(left) * right).mid()
            return _entries(self._gram(left).solve(target, algorithm="approx"), b)

    def independent_columns(self, a: Array, cutoff: Scalar) -> Array:
        pivots: list[int] = []
        with ball_precision(self._squared_bits):
            rest = self.matmul(adjoint(a), a)
            remaining = np.arange(a.shape[1])
            while len(remaining):  # pivoted Cholesky
                diagonal = real(rest.diagonal())
                best = int(np.argmax(diagonal))
                if not diagonal[best] > cutoff * cutoff:
                    break
                pivots.append(remaining[best])
                keep = np.arange(len(remaining)) != best
                update = np.outer(rest[keep, best] / diagonal[best], rest[best, keep])
                rest, remaining = midpoints(rest[np.ix_(keep, keep)] - update), remaining[keep]
        return np.array(pivots, dtype=int)

    def smallest_singular(self, a: Rounded) -> tuple[Scalar, Rounded]:
        matrix, identity = ball_matrices(a, self.identity(a.shape[1]))
        with ball_precision(self._squared_bits):
            power = self._gram(matrix.mid()).solve(identity, algorithm="approx").mid()
        for _ in range(_MAX_SQUARINGS):  # each doubles the steps of inverse iteration
            power = (power / power.trace().mid()).mid()
            power = (power * power).mid()
            if not 1 - power.trace().real.mid() > 64 * self.eps:  # it has rank one
                break
        columns = _entries(power, a)
        v = columns[:, int(np.argmax(real(columns.diagonal())))]
        v = midpoints(v / self.norm(v))
        return self.norm(self.matmul(a, v)), v
