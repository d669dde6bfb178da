"""The structured least-norm problem that STLN, RiSVD and CTLS share.

    minimize |y|  subject to  S(c + D y) v = 0,  |v| = 1

S is a structured matrix, linear in the coefficients c; y is their weighted change, and v is a null
vector. For a given v the constraint is linear in y. Every iterate satisfies it, so that distances
can be compared and each method can be safeguarded by a line search.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arithmetic.arrays import (
    Array,
    Rounded,
    Scalar,
    adjoint,
    conj,
    midpoints,
    real_dot,
    stack_parts,
)
from .._arithmetic.interface import Arithmetic
from .._structures.affine import AffineStructure
from .driver import Step
from .linear.compensated import compensated_product

_MAX_RESTORATION_STEPS = 60  # damped steps are slow until they are near the constraint
_MAX_HALVINGS = 14  # by then a step has shrunk ten thousandfold
_RANK = 0.7  # a power of eps: a restored v has about this error, and H with it
_LEAST_DAMPING = 0.6  # a power of eps, above that error, so that no step follows it
_SHORTEST, _LONGEST = 0.05, 16.0  # multiples of a step between which a parabola is trusted
_CLOSE_ENOUGH = 1.25  # a step within this factor of the parabola's best is not tried again


@dataclass(frozen=True, eq=False)
class StructuredProblem:
    """D is diag(scales), times the orthonormal `directions` that linear equations leave free.

    `is_flexible` promises that every v has a solution y other than S = 0, as with Sylvester
    matrices. Otherwise v is confined to a variety, and Newton steps keep it there.
    """

    arithmetic: Arithmetic
    structure: AffineStructure
    c: Rounded
    scales: Rounded
    directions: Rounded | None = None
    offset: Rounded | None = None  # the weighted change already spent on reaching c
    is_flexible: bool = False
    norm: float = 2
    is_complex: bool = False  # the 1- and max-norms count real and imaginary parts apart

    @cached_property
    def matrix(self) -> Rounded:
        return self.structure.matrix(self.c)

    def spread(self, y: Rounded) -> Rounded:
        """The weighted change to the coefficients, from its coordinates in the `directions`."""
        return y if self.directions is None else self.arithmetic.matmul(self.directions, y)

    def parameters(self, y: Rounded) -> Rounded:
        return midpoints(self.c + self.scales * self.spread(y))

    def cutoff(self, sensitivity: Rounded) -> Scalar:
        """The size below which a singular value of H is due to rounding."""
        eps = self.arithmetic.eps
        return (8 * eps if self.is_flexible else eps**_RANK) * self.arithmetic.norm(sensitivity)

    def sensitivity(self, v: Rounded) -> Rounded:
        """H, with S(c + D y) v = S(c) v + H y."""
        h = self.structure.right_map(v) * self.scales
        return h if self.directions is None else self.arithmetic.matmul(h, self.directions)

    def coordinates(self, parameters: Rounded) -> Rounded:
        """The y that comes nearest to the given parameters."""
        moving = (self.scales > 0).astype(bool)
        change = np.where(moving, (parameters - self.c) / np.where(moving, self.scales, 1), 0)
        if self.directions is None:
            return change
        return self.arithmetic.matmul(adjoint(self.directions), change)

    def start(self, near: Rounded | None = None) -> "StructuredPoint | None":
        """The Lagrangian start from the last singular vector of S(c), or of S(near)."""
        near = self.c if near is None else near
        v = self.arithmetic.smallest_singular(self.structure.matrix(near))[1]
        return self.project(v, self.coordinates(near))

    @property
    def is_compensated(self) -> bool:
        """Whether S(c) v is taken at twice the precision, since H^-1 magnifies its rounding.

        That helps only if a rounded v still has an exact solution y.
        """
        return self.is_flexible and self.arithmetic.dtype is not object

    def _residual(self, v: Rounded) -> Rounded:
        product = compensated_product if self.is_compensated else self.arithmetic.matmul
        return product(self.matrix, v)

    def project(self, v: Rounded, y: Rounded) -> "StructuredPoint | None":
        """A feasible point near (v, y), with the least change that its null vector allows."""
        arithmetic = self.arithmetic
        v = midpoints(v / arithmetic.norm(v))
        if not self.is_flexible:
            restored = self._restored(v, y)
            if restored is None:
                return None
            v = restored
        h = self.sensitivity(v)
        inverse = arithmetic.generalized_inverse(h, self.cutoff(h))
        y = -arithmetic.matmul(inverse, self._residual(v))
        point = StructuredPoint(self, v, y, h, inverse)
        return point if np.isfinite(float(point.distance)) else None

    def _restored(self, v: Rounded, y: Rounded) -> Rounded | None:
        """Newton steps onto the constraint, damped by its residual since its rows are dependent."""
        arithmetic, last = self.arithmetic, None
        for _ in range(_MAX_RESTORATION_STEPS):
            matrix = self.structure.matrix(self.parameters(y))
            residual = arithmetic.matmul(matrix, v)
            size = arithmetic.norm(residual)
            rounding = arithmetic.eps * arithmetic.norm(matrix)
            if size <= rounding / 4 or (last is not None and last / 2 < size <= 64 * rounding):
                return v
            tangent = matrix - np.outer(residual, conj(v))
            jacobian = np.hstack([self.sensitivity(v), tangent])
            damping = max(size / 8, rounding * arithmetic.eps ** (_LEAST_DAMPING - 1))
            ridge = arithmetic.identity(jacobian.shape[1]) * damping
            step = arithmetic.lstsq(
                np.vstack([jacobian, ridge]), np.append(-residual, ridge[0] * 0)
            )
            y, v, last = y + step[: len(y)], v + step[len(y) :], size
            v = midpoints(v / arithmetic.norm(v))
        return None


@dataclass(frozen=True, eq=False)
class StructuredPoint:
    problem: StructuredProblem
    v: Rounded
    y: Rounded
    sensitivity: Rounded
    inverse: Rounded  # a generalized inverse of `sensitivity`

    @cached_property
    def change(self) -> Rounded:
        """The weighted change to the coefficients."""
        change, offset = self.problem.spread(self.y), self.problem.offset
        return change if offset is None else midpoints(change + offset)

    @cached_property
    def distance(self) -> Scalar:
        problem = self.problem
        parts = stack_parts(self.change) if problem.is_complex else self.change
        return problem.arithmetic.p_norm(parts, problem.norm)

    @cached_property
    def floor(self) -> Scalar:
        arithmetic = self.problem.arithmetic
        errors = arithmetic.matmul(np.abs(self.problem.matrix), np.abs(self.v))
        magnified = arithmetic.eps * arithmetic.norm(self.inverse * errors)
        if not self.problem.is_compensated:
            return 2 * magnified
        condition = arithmetic.norm(self.inverse) * arithmetic.norm(self.sensitivity)
        length = arithmetic.norm(self.y)
        from_v = 2 * arithmetic.eps * arithmetic.norm(self.response * np.abs(self.v))
        if from_v < length:  # at a minimum, rounding v adds to the distance in quadrature
            from_v = from_v * from_v / length
        return from_v + 2 * arithmetic.eps * (magnified + condition * length)

    @cached_property
    def parameters(self) -> Rounded:
        return self.problem.parameters(self.y)

    @cached_property
    def matrix(self) -> Rounded:
        return self.problem.structure.matrix(self.parameters)

    @cached_property
    def response(self) -> Rounded:
        """To first order, a change dv in the null vector changes y by -response @ dv."""
        return self.problem.arithmetic.matmul(self.inverse, self.matrix)

    def tangents(self, columns: Array) -> Rounded:
        """A basis of the changes to the given entries of v that the constraint can follow."""
        arithmetic = self.problem.arithmetic
        basis = arithmetic.identity(len(self.v))[:, columns]
        if self.problem.is_flexible:
            return basis
        unreachable = self.matrix - arithmetic.matmul(self.sensitivity, self.response)
        cutoff = arithmetic.eps**0.5 * arithmetic.norm(self.matrix)
        free = arithmetic.solution_space(unreachable[:, columns], unreachable[:, 0] * 0, cutoff)[1]
        return arithmetic.matmul(basis, free)

    def along(self, dv: Rounded) -> Step["StructuredPoint"]:
        """The step dv, made safe: turned downhill, then stretched or shortened as needed."""
        arithmetic = self.problem.arithmetic
        dy = -arithmetic.matmul(self.response, dv)
        gain, length = -real_dot(self.y, dy), arithmetic.norm(dy)
        if not length > 0:
            return Step(length, ())
        sign = 1 if gain > 0 else -1
        return Step(abs(gain) / length, self._trials(dv * sign, dy * sign, abs(gain)))

    def _trials(self, dv: Rounded, dy: Rounded, gain: Scalar) -> Iterator["StructuredPoint | None"]:
        def at(t: float) -> StructuredPoint | None:
            return self.problem.project(self.v + dv * t, self.y + dy * t)

        full, t = at(1.0), 1.0
        if full is not None and gain > 64 * self.distance * self.floor:
            bend = full.distance**2 - self.distance**2 + 2 * gain
            t = float(gain / bend) if bend > gain / _LONGEST else _LONGEST
            other = None if 1 / _CLOSE_ENOUGH < t < _CLOSE_ENOUGH else at(max(t, _SHORTEST))
            full = other if other and other.distance < full.distance else full
        yield full
        for halvings in range(1, _MAX_HALVINGS):
            yield at(min(t, 1.0) / 2**halvings)
