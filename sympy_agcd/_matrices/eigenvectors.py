"""The simple eigenvalues of a neighbour, and their vectors, to any number of digits.

The chains of the multiple eigenvalues are known. Eliminating them leaves a smaller matrix, whose
eigenpairs start Newton's method. With P all the vectors, J their Jordan form and
f = P**-1 (B v - lambda v), a step adds f's own entry to lambda, and P (lambda - J)**-1 f to v.
"""

from dataclasses import dataclass

import numpy as np

from .._arithmetic.arrays import Array, Rounded, Scalar, conj, imag, midpoints, objects, real
from .._arithmetic.doubles import Doubles
from .._arithmetic.exact import DOUBLE_BITS, TWO
from .._arithmetic.multiprecision import Multiprecision
from .._arithmetic.precision import ball_precision
from .chains import Chains, places
from .dense import eigenpairs, from_balls, inverse, sizes, solve, to_balls
from .fit import Point
from .problem import MatrixProblem, MatrixSpace

_STEPS = 8
_SMALL = 40  # the order up to which python-flint's eigenvalues take under a second
_FIRST_RATES = 1e6  # the estimate is cautious, so the first two steps may seem to diverge
_SIZABLE = 0.01  # of a vector's largest entry: the last such one is made 1


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Of a real matrix's conjugate pairs, only the upper eigenvalue is listed."""

    values: Array  # balls, one for each simple eigenvalue
    vectors: Array  # balls, as columns
    pivots: Array  # where each vector is 1
    frame: "Frame"
    accuracy: Scalar  # of the vectors


def eigenvalues_as_written(problem: MatrixProblem) -> Array:
    """The input's own eigenvalues in doubles. Those of a large matrix carry LAPACK's rounding."""
    with (
        Multiprecision(4 * DOUBLE_BITS)
        if len(problem.entries) <= _SMALL
        else Doubles() as arithmetic
    ):
        values = eigenpairs(arithmetic, from_balls(arithmetic, to_balls(problem.scaled)))[0]
        return values.astype(complex) * np.exp2(problem.exponents[0, 0])


def eigenvalue_rates(space: MatrixSpace, left: Rounded, right: Rounded) -> Rounded:
    """How far each simple eigenvalue moves per unit of distance, from its two vectors."""
    squares = space.arithmetic.matmul(np.abs(left) ** 2, space.scales**2) * np.abs(right.T) ** 2
    return midpoints(np.sqrt(midpoints(squares.sum(axis=1))))


def last_sizable(vector: Rounded) -> int:
    moduli = sizes(vector / np.abs(vector).max())
    return int(np.flatnonzero(moduli >= _SIZABLE)[-1])


def _starts(point: Point[Chains], b: Rounded) -> tuple[Rounded, Rounded]:
    """Eigenpairs of B, but for a combination of the chains."""
    arithmetic, is_real = point.space.arithmetic, not point.space.problem.is_complex
    pieces: list[Rounded] = []
    for chains, x in zip(point.parts, point.bases, strict=True):
        pieces += [real(x), imag(x)] if is_real and not chains.is_real else [x]
    rest, reduced = np.arange(len(b)), b
    if pieces:
        x = np.hstack(pieces)
        x = midpoints(x / arithmetic.column_norms(x))
        pivots = arithmetic.independent_columns(x.T, 0)[: x.shape[1]]
        if len(pivots) < x.shape[1]:
            raise ZeroDivisionError("dependent chains")
        rest = np.delete(rest, pivots)
        if not len(rest):
            return b[0, :0], b[:, :0]
        shares = solve(arithmetic, x[pivots], b[np.ix_(pivots, rest)])
        reduced = midpoints(b[np.ix_(rest, rest)] - arithmetic.matmul(x[rest], shares))
    values, found = eigenpairs(arithmetic, reduced)
    vectors = np.zeros((len(b), len(rest)), found.dtype)
    vectors[rest] = found
    is_listed = ~(imag(values) < 0).astype(bool) | (not is_real)
    return values[is_listed], vectors[:, is_listed]


def _as_balls(a: Rounded) -> Array:
    return objects(to_balls(a.reshape(-1, 1)).entries()).reshape(a.shape)


class Frame:
    """P and J: the chains, the simple vectors, and then the conjugates of both."""

    def __init__(self, point: Point[Chains], values: Rounded, vectors: Rounded) -> None:
        self.arithmetic = arithmetic = point.space.arithmetic
        is_real, chains = not point.space.problem.is_complex, point.parts
        repeated = [np.full(sum(each.sizes), each.value_in(arithmetic)) for each in chains]
        diagonal, right = np.concatenate([*repeated, values]), np.hstack([*point.bases, vectors])
        links = places([*(k for each in chains for k in each.sizes), *[1] * len(values)]) > 0
        is_paired = (imag(diagonal) > 0).astype(bool) & is_real
        self.own = np.arange(len(diagonal) - len(values), len(diagonal))
        self.stays_real = ~is_paired[self.own] & is_real
        self.diagonal = np.append(diagonal, conj(diagonal[is_paired]))
        self.links = np.append(links, links[is_paired])[:, None]
        self.depth = max((each.sizes[0] for each in chains), default=1)
        self.right = np.hstack([right, conj(right[:, is_paired])])
        self.left = inverse(arithmetic, self.right)
        self.condition = arithmetic.norm(self.left * arithmetic.column_norms(self.right)[:, None])

    def step(self, residual: Rounded) -> tuple[Rounded, Rounded, Rounded]:
        """The moves of the simple eigenvalues and of their vectors, and the size of each f."""
        f, own = self.arithmetic.matmul(self.left, residual), (self.own, range(len(self.own)))
        shifts, norms = f[own], self.arithmetic.column_norms(f) * f.astype(bool).any(axis=0)
        gaps = midpoints(self.diagonal[self.own] - self.diagonal[:, None])
        f[own], gaps[own] = 0, 1
        w = f * 0
        for _ in range(self.depth):
            w = midpoints((f + np.roll(np.where(self.links, w, 0), -1, axis=0)) / gaps)
        moves = shifts, self.arithmetic.matmul(self.right, w)
        shifts, steps = (np.where(self.stays_real, real(a), a) for a in moves)
        return shifts, steps, norms


def eigenbasis(point: Point[Chains], goal: Scalar, least: Scalar) -> Eigenbasis | None:
    """None if Newton's method does not get there in this arithmetic.

    `goal` is the error in the matrix that the vectors' errors may amount to. Each eigenvalue gets
    the answer's digits, unless a distance of `least` would move it by more than its size.
    """
    space, arithmetic, matmul = point.space, point.space.arithmetic, point.space.arithmetic.matmul
    b = midpoints(space.matrix + point.change)
    values, vectors = _starts(point, b)
    if not len(values):
        return Eigenbasis(values, vectors, values, Frame(point, values, vectors), space.goal)
    if point.parts:  # add the chains' share
        vectors = (
            vectors + Frame(point, values, vectors).step(matmul(b, vectors) - vectors * values)[1]
        )
    if not arithmetic.norm(vectors) < np.inf:
        return None
    ones = np.array([last_sizable(v) for v in vectors.T]), range(len(values))
    vectors = midpoints(vectors / vectors[ones])
    vectors[ones] = 1
    fine_values, fine_vectors = _as_balls(values), _as_balls(vectors)

    for count in range(_STEPS):
        with ball_precision(space.residual_bits):
            residual = space.balls * to_balls(fine_vectors) - to_balls(fine_vectors * fine_values)
        frame = Frame(point, values, vectors)
        residual = from_balls(arithmetic, residual) + matmul(point.change, vectors)
        shifts, steps, norms = frame.step(residual)
        steps = midpoints(steps - vectors * steps[ones])
        steps[ones] = 0
        size = arithmetic.norm(steps)
        rate = (size + arithmetic.eps) * frame.condition  # about that of the next step to this one
        if not rate < (1 if count > 1 else _FIRST_RATES):
            return None
        with ball_precision(space.residual_bits):
            fine_values = fine_values + _as_balls(shifts)
            fine_vectors = fine_vectors + _as_balls(steps)
        values, vectors = midpoints(values + shifts), midpoints(vectors + steps)
        rates = eigenvalue_rates(space, frame.left[frame.own], vectors)
        errors = norms * rate + rates * space.size * arithmetic.scalar(TWO**-space.residual_bits)
        known = midpoints(np.abs(values) + least * rates)
        are_values_done = (midpoints(errors * 2 ** (space.settings.bits + 8)) <= known).all()
        if are_values_done and size * rate * frame.condition * space.norm <= goal:
            accuracy = size * rate + space.goal * frame.condition
            return Eigenbasis(fine_values, fine_vectors, ones[0], frame, accuracy)
    return None
