"""The least change E after which A + E has some invariant or null subspaces.

    minimize |E / s|  subject to  (A + E) X = X J  for each part (X, J)

Here s holds the reciprocal weights. To first order the moves of X and of an eigenvalue absorb all
of a residual R = (A + E) X - X J but a few sums of the entries of L R, where the rows of L span
the left subspace. Those sums are the *conditions*, and their number is the codimension. So each
Newton step is a least-norm problem with that many equations, under any weights (Zeng and Li 2008,
in the normal space). The steps are computed in the working arithmetic, and R in finer balls.

Newton's method from E = 0 reaches a point with the structure. Unless that is very near, a descent
along the structure follows, under the solvers' driver.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from .._arithmetic.arrays import (
    Array,
    Rounded,
    Scalar,
    accumulate,
    adjoint,
    conj,
    imag,
    midpoints,
    real,
    real_dot,
)
from .._arithmetic.precision import ball_precision
from .._core.solvers.driver import Run, Step, drive
from .dense import Balls, from_balls, orthogonalized
from .problem import MatrixSpace

_SETBACKS, _PROGRESS = 3, 0.7  # Newton steps in a row that may fail to shrink the residual so much
_DAMPING = 0.1  # of a singular condition's gradient: enough to bound the step, and no more
_OVERSHOOT = 30  # times the reach: Newton's method does not come back from so far
_ROUNDINGS = 16  # in a residual or a distance, relative to E
_DENSE_CONDITIONS, _DENSE_ENTRIES = 500, 4_000_000  # beyond these, conditions are met iteratively
_SLOWER = 8  # a condition counts for so many above doubles
_GRADIENT_STEPS, _GRADIENT_ACCURACY = 400, 1e-13
_MEMORY, _TRIALS = 12, 8  # of the descent: its remembered steps, and its halvings of one
_ROUGH_STEPS = 40
_ROUGH = 1e-2  # a slope, relative to the distance, at which the distance has four digits


class Sums(NamedTuple):
    """Term t adds coefficients[t] * F[rows[t], columns[t]] to condition labels[t]."""

    labels: Array
    rows: Array
    columns: Array
    coefficients: Array

    @property
    def conditions(self) -> int:
        return int(self.labels.max(initial=-1)) + 1


Kind = TypeVar("Kind", bound="Part")


@dataclass(frozen=True)
class Linearized(Generic[Kind]):
    """A part's conditions are the `sums` of left @ R @ mixing, and right is X @ mixing."""

    left: Rounded
    right: Rounded
    mixing: Rounded
    sums: Sums
    is_real: bool
    moved: Callable[[Rounded], Kind]  # the part that absorbs a residual which meets the conditions


class Part(Protocol):
    @property
    def basis(self) -> Balls: ...

    def residual(self, matrix: Balls) -> Balls: ...

    def linearized(self, space: MatrixSpace, matrix: Rounded) -> Linearized[Self]: ...


class _Normals:
    """The conditions of all parts as a linear map C of z = E / s, and its least-norm inverse."""

    def __init__(self, space: MatrixSpace, scales: Rounded, parts: Sequence[Linearized]) -> None:
        self.arithmetic, self.scales, self.parts = space.arithmetic, scales, parts
        self.is_real = not space.problem.is_complex
        self.left = np.vstack([part.left for part in parts])
        self.right = np.hstack([part.right for part in parts])
        shapes = [(each.sums.conditions, len(each.left), each.right.shape[1], 0) for each in parts]
        offsets = np.cumsum(shapes, axis=0) - shapes
        moved = [map(np.add, each.sums, at) for each, at in zip(parts, offsets, strict=True)]
        self.sums = Sums(*map(np.concatenate, zip(*moved, strict=True)))
        # A complex condition on a real matrix is two real ones.
        self.is_double = np.repeat([not each.is_real for each in parts], [s[0] for s in shapes])
        count = self.sums.conditions * (_SLOWER if self.arithmetic.dtype is object else 1)
        is_small = count <= _DENSE_CONDITIONS and count * scales.size <= _DENSE_ENTRIES
        self.factors = self._factored() if is_small else None

    def _summed(self, f: Rounded) -> Rounded:
        labels, rows, columns, coefficients = self.sums
        terms = f[rows, columns] * coefficients
        return midpoints(accumulate(labels, terms, self.sums.conditions))

    def _split(self, a: Rounded) -> Rounded:
        return np.concatenate([real(a), imag(a[self.is_double])]) if self.is_real else a

    def _factored(self) -> tuple[Rounded, Rounded]:
        """Q and T with C^H T = Q."""
        labels, rows, columns, coefficients = self.sums
        normals = []
        for label in range(self.sums.conditions):
            own = labels == label
            left = self.left[rows[own]].T * coefficients[own]
            normals.append(self.arithmetic.matmul(left, self.right[:, columns[own]].T).ravel())
        weighted = self._split(np.array(normals)) * self.scales.ravel()
        return orthogonalized(self.arithmetic, adjoint(weighted))

    def _values(self, z: Rounded) -> Rounded:
        matmul = self.arithmetic.matmul
        return self._summed(matmul(matmul(self.left, z * self.scales), self.right))

    def _adjoint(self, y: Rounded) -> Rounded:
        (labels, rows, columns, coefficients), matmul = self.sums, self.arithmetic.matmul
        shape = len(self.left), self.right.shape[1]
        terms = y[labels] * conj(coefficients)
        f = accumulate(rows * shape[1] + columns, terms, shape[0] * shape[1]).reshape(shape)
        z = matmul(matmul(adjoint(self.left), f), adjoint(self.right)) * self.scales
        return real(z) if self.is_real else z

    def _least(self, values: Rounded) -> Rounded:
        """The least z with C z = values: directly, or by Craig's conjugate gradients."""
        matmul, norm = self.arithmetic.matmul, self.arithmetic.norm
        if self.factors:
            q, t = self.factors
            return matmul(q, matmul(adjoint(t), self._split(values))).reshape(self.scales.shape)
        left, direction, size = values, self._adjoint(values), norm(values)
        z, best, least = direction * 0, direction * 0, size
        for _ in range(_GRADIENT_STEPS):
            if not (least > _GRADIENT_ACCURACY * norm(values) and norm(direction) > 0):
                break
            step = (size / norm(direction)) ** 2
            z, left = z + direction * step, midpoints(left - self._values(direction) * step)
            size, before = norm(left), size
            direction = midpoints(self._adjoint(left) + direction * (size / before) ** 2)
            if size < least:
                best, least = z, size
        return midpoints(best)

    def cancelling(self, residuals: Sequence[Rounded]) -> Rounded:
        """The least z after which the parts can absorb their residuals."""
        matmul = self.arithmetic.matmul
        mixed = [matmul(r, part.mixing) for part, r in zip(self.parts, residuals, strict=True)]
        return -self._least(self._summed(matmul(self.left, np.hstack(mixed))))

    def tangent(self, z: Rounded) -> Rounded:
        if not self.factors:
            return midpoints(z - self._least(self._values(z)))
        q, matmul = self.factors[0], self.arithmetic.matmul
        return midpoints(z - matmul(q, conj(matmul(q.T, conj(z.ravel())))).reshape(z.shape))


@dataclass(frozen=True, eq=False)
class Point(Generic[Kind]):
    """A change of the scaled matrix, with the parts that it has then."""

    space: MatrixSpace
    parts: Sequence[Kind]
    change: Rounded
    softness: Scalar  # the share of its usual move that a held entry would get in a step

    @cached_property
    def distance(self) -> Scalar:
        return self.space.arithmetic.norm(self.change / self.space.free_scales)

    @cached_property
    def floor(self) -> Scalar:
        space = self.space
        rounding = _ROUNDINGS * space.arithmetic.eps * self.distance + space.goal * space.size
        return rounding + space.leak * space.problem.held.any()

    @cached_property
    def normals(self) -> _Normals:
        matrix = midpoints(self.space.matrix + self.change)
        linear = [part.linearized(self.space, matrix) for part in self.parts]
        return _Normals(self.space, self.space.held_to(self.softness), linear)

    def is_singular(self) -> bool:
        """Whether some condition hardly depends on the entries that are free to move."""
        held, arithmetic = self.space.problem.held, self.space.arithmetic
        if not held.any():
            return False
        z = self.change * 0 + arithmetic.array(
            held * np.random.default_rng(0).normal(size=held.shape)
        )
        return bool(arithmetic.norm(z - self.normals.tangent(z)) > _DAMPING**3)

    @cached_property
    def bases(self) -> list[Rounded]:
        return [from_balls(self.space.arithmetic, part.basis) for part in self.parts]

    @cached_property
    def residuals(self) -> list[Rounded]:
        space, arithmetic = self.space, self.space.arithmetic
        with ball_precision(space.residual_bits):
            own = [from_balls(arithmetic, part.residual(space.balls)) for part in self.parts]
        pairs = zip(own, self.bases, strict=True)
        return [midpoints(r + arithmetic.matmul(self.change, x)) for r, x in pairs]


def start_at(space: MatrixSpace, parts: Sequence[Kind], change: Rounded | None = None) -> Point:
    """A point that need not have the structure yet. Its change may be from another arithmetic."""
    if change is None:
        return Point(space, parts, space.matrix * 0, _softness(space, space.reach))
    return Point(space, parts, space.arithmetic.array(change), _softness(space, space.leak))


def _softness(space: MatrixSpace, residual: Scalar) -> Scalar:
    """Near a singular point a condition's gradient is about the root of its residual."""
    return max(_DAMPING * (residual / space.size) ** 0.5, space.softness)


def restored(point: Point[Kind], reach: Scalar = np.inf) -> Point[Kind] | None:
    """A point nearby that has the structure, by Newton's method; None if that fails.

    Held entries can make it singular: two diagonal entries of a triangular matrix differ by the
    root of the one condition. So a step may move them a little, which damps it as Levenberg and
    Marquardt do. That move is taken back, until it is no more than the space's `leak`.
    """
    space, arithmetic, held = point.space, point.space.arithmetic, point.space.problem.held
    least, setbacks = np.inf, 0
    with suppress(ZeroDivisionError):
        for _ in range(space.residual_bits):
            pairs = list(zip(point.residuals, point.bases, strict=True))
            error = max(arithmetic.norm(r / arithmetic.column_norms(x)) for r, x in pairs)
            rounding = _ROUNDINGS * arithmetic.eps * arithmetic.norm(point.change)
            if error <= (space.goal * space.norm + rounding) * len(point.change):
                return point
            setbacks = 0 if error < _PROGRESS * least else setbacks + 1
            if setbacks > _SETBACKS or not error < np.inf:
                return None
            step = point.normals.cancelling(point.residuals) * point.normals.scales
            moves = zip(point.normals.parts, pairs, strict=True)
            parts = [part.moved(r + arithmetic.matmul(step, x)) for part, (r, x) in moves]
            change = midpoints(point.change + step)
            leak = arithmetic.norm(np.where(held, change, 0) / space.free_scales)
            if leak > space.leak:
                change = np.where(held, change * 0, change)
            softness = max(_softness(space, leak) * _DAMPING**setbacks, space.softness)
            point = replace(point, parts=parts, change=change, softness=softness)
            least = min(least, error)
            if not point.distance <= _OVERSHOOT * reach:
                return None
    return None


class _Descent(Generic[Kind]):
    """Limited-memory BFGS along the structure. Its first step is that of Gauss and Newton."""

    def __init__(self) -> None:
        self.last: tuple[Rounded, Rounded] | None = None
        self.secants: list[tuple[Rounded, Rounded]] = []

    def __call__(self, point: Point[Kind]) -> Step[Point[Kind]]:
        z = midpoints(np.where(point.space.problem.held, 0, point.change) / point.normals.scales)
        gradient = point.normals.tangent(z)
        here = z.ravel(), gradient.ravel()
        if self.last:
            secant = here[0] - self.last[0], here[1] - self.last[1]
            if real_dot(*secant) > 0:
                self.secants = [secant, *self.secants[: _MEMORY - 1]]
        self.last = here
        direction, shares = here[1], []
        for move, turn in self.secants:
            shares.append(real_dot(move, direction) / real_dot(move, turn))
            direction = midpoints(direction - turn * shares[-1])
        for (move, turn), share in zip(self.secants[::-1], shares[::-1], strict=True):
            excess = real_dot(turn, direction) / real_dot(move, turn)
            direction = midpoints(direction + move * (share - excess))

        def trials() -> Iterator[Point[Kind] | None]:
            step = point.normals.tangent(direction.reshape(z.shape)) * point.normals.scales
            for k in range(_TRIALS):
                moved = np.where(point.space.problem.held, 0, step) / 3**k
                yield restored(replace(point, change=midpoints(point.change - moved)))

        return Step(point.space.arithmetic.norm(gradient), trials())


def descended(point: Point[Kind], is_rough: bool = False) -> Run[Point[Kind]]:
    """Descend until the change is right to the answer's last digit, or only its size is."""
    space = point.space
    rounding = space.size * space.arithmetic.scalar(space.settings.rounding) / 64
    accuracy = _ROUGH if is_rough else min(_ROUGH, rounding / max(point.distance, rounding))
    steps = _ROUGH_STEPS + 2 * space.settings.bits
    try:
        if point.distance > point.floor and not space.settings.level and point.is_singular():
            return Run(point, (point.distance,), "converged")  # it has no tangents to descend along
        return drive(point, _Descent[Kind](), accuracy, _ROUGH_STEPS if is_rough else steps)
    except ZeroDivisionError:  # the conditions are dependent, so there is no tangent space
        return Run(point, (point.distance,), "stalled")


def nearest_within(point: Point[Kind], reach: Scalar) -> Point[Kind] | None:
    """Roughly the nearest point with the structure of a start, if one is found within reach."""
    found = restored(point, reach)
    if found is not None and found.distance > reach:
        found = descended(found, is_rough=True).point
    return found if found is not None and found.distance <= reach else None


def nearest_from_afar(point: Point[Kind]) -> Point[Kind] | None:
    """The same, from a start for which Newton's method may be too bold.

    The change that cancels the residuals outright has the structure. It moves held entries too, so
    they are let go for a first descent.
    """
    space, arithmetic = point.space, point.space.arithmetic
    bases, residuals = np.hstack(point.bases), np.hstack(point.residuals)
    if not space.problem.is_complex:
        bases, residuals = (np.hstack([real(a), imag(a)]) for a in (bases, residuals))
    change = midpoints(point.change - arithmetic.lstsq(bases.T, residuals.T).T)
    for stage in [space.without_holds, space] if space.problem.held.any() else [space]:
        found = restored(
            replace(point, space=stage, change=change, softness=_softness(space, space.size))
        )
        if found is None:
            return None
        point = descended(found, is_rough=True).point
        change = np.where(space.problem.held, point.change * 0, point.change)
    return point
