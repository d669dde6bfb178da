"""The structured least-norm problem that STLN, RiSVD and CTLS share.

    minimize |y|  subject to  S(c + D y) v = 0,  |v| = 1

S is a structured matrix, linear in the coefficients c; y is their weighted change, and v is a null
vector. For a given v the constraint is linear in y: S(c) v + H y = 0. Every iterate satisfies it,
so that distances can be compared and each method can be safeguarded by a line search.

The methods see the matrices only through the products and solves of `StructuredPoint`. Those of
`dense_steps` serve every problem, and those of `fast_steps` the well-conditioned ones in doubles.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar, adjoint, midpoints, real_dot, stack_parts
from ..._arithmetic.interface import Arithmetic
from ..data.affine import MatrixStructure
from .driver import Step

_MAX_HALVINGS = 14  # by then a step has shrunk ten thousandfold
_SHORTEST, _LONGEST = 0.05, 16.0  # multiples of a step between which a parabola is trusted
_CLOSE_ENOUGH = 1.25  # a step within this factor of the parabola's best is not tried again


@dataclass(frozen=True, eq=False)
class StructuredProblem(ABC):
    """D is diag(scales), times the orthonormal `directions` that linear equations leave free.

    `is_flexible` promises that every v has a solution y other than S = 0, as with Sylvester
    matrices. Otherwise v is confined to a variety, and Newton steps keep it there.
    """

    arithmetic: Arithmetic
    structure: MatrixStructure
    c: Rounded
    scales: Rounded
    directions: Rounded | None = None
    offset: Rounded | None = None  # the weighted change already spent on reaching c
    is_flexible: bool = False
    norm: float = 2
    is_complex: bool = False  # the 1- and max-norms count real and imaginary parts apart

    @abstractmethod
    def singular_vector(self, parameters: Rounded) -> Rounded:
        """The last right singular vector of S(parameters)."""

    @abstractmethod
    def adjoint_times(self, parameters: Rounded, u: Rounded) -> Rounded:
        """S(parameters)^H u."""

    @abstractmethod
    def project(self, v: Rounded, y: Rounded) -> "StructuredPoint | None":
        """A feasible point near (v, y), with the least change that its null vector allows."""

    def spread(self, y: Rounded) -> Rounded:
        """The weighted change to the coefficients, from its coordinates in the `directions`."""
        return y if self.directions is None else self.arithmetic.matmul(self.directions, y)

    def parameters(self, y: Rounded) -> Rounded:
        return midpoints(self.c + self.scales * self.spread(y))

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
        return self.project(self.singular_vector(near), self.coordinates(near))


@dataclass(frozen=True, eq=False)
class StructuredPoint(ABC):
    """To first order, a change dv in the null vector changes y by -R dv, where R = H^+ S(c + D y).

    A *tangent* is a dv that the constraint can follow, and that keeps v's largest entry. That
    entry's column is STLN's right-hand side.
    """

    problem: StructuredProblem
    v: Rounded
    y: Rounded

    @property
    @abstractmethod
    def floor(self) -> Scalar:
        """The rounding error in `distance`."""

    @property
    @abstractmethod
    def has_tangents(self) -> bool: ...

    @property
    @abstractmethod
    def multipliers(self) -> Rounded:
        """Lagrange's u, with H^H u = -y, and so H H^H u = S(c) v."""

    @property
    @abstractmethod
    def gradient(self) -> Rounded:
        """-R^H y, the gradient of |y|**2 / 2 in v."""

    @abstractmethod
    def response(self, dv: Rounded) -> Rounded:
        """R dv, for a vector or for each column of a matrix."""

    @abstractmethod
    def tangent_part(self, dv: Rounded) -> Rounded:
        """The nearest tangent, but for a multiple of v. It also takes columns."""

    @abstractmethod
    def least_squares(self, target: Rounded) -> Rounded:
        """The tangent that minimizes |target - R dv|."""

    @abstractmethod
    def solve_normal(self, b: Rounded) -> Rounded:
        """The tangent with R^H R dv = b, as far as the tangents see that equation."""

    @abstractmethod
    def solve_weighted(self, right_side: Callable[["StructuredPoint"], Rounded]) -> Rounded:
        """The dv orthogonal to v that makes S(c)^H (H H^H)^+ S(c) (v + dv) a multiple of a vector.

        Both dv and the equation are confined to the span of v and the tangents. If H has dependent
        rows, the solve must use the generalized inverse that gave the `multipliers`. So the vector
        is asked for at the point that solves, which may be this one's dense form.
        """

    @property
    def least_slope(self) -> Scalar:
        """A slope that counts as zero, since the answer in doubles could not follow it."""
        return 0.0

    def moved(self, dv: Rounded, dy: Rounded) -> "StructuredPoint | None":
        return self.problem.project(self.v + dv, self.y + dy)

    @cached_property
    def pivot(self) -> int:
        return int(np.argmax(np.abs(self.v)))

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
    def parameters(self) -> Rounded:
        return self.problem.parameters(self.y)

    def gain(self, dv: Rounded) -> Scalar:
        """By how much |y|**2 / 2 falls along dv, to first order."""
        return -real_dot(self.gradient, dv)

    def along(self, dv: Rounded) -> Step["StructuredPoint"]:
        """The step dv, made safe: turned downhill, then stretched or shortened as needed."""
        dy = -self.response(dv)
        gain, length = self.gain(dv), self.problem.arithmetic.norm(dy)
        if not length > 0:
            return Step(length, ())
        sign = 1 if gain > 0 else -1
        return Step(abs(gain) / length, self._trials(dv * sign, dy * sign, abs(gain)))

    def _trials(self, dv: Rounded, dy: Rounded, gain: Scalar) -> Iterator["StructuredPoint | None"]:
        def at(t: float) -> StructuredPoint | None:
            return self.moved(dv * t, dy * t)

        full, t = at(1.0), 1.0
        if full is not None and gain > 64 * self.distance * self.floor:
            bend = full.distance**2 - self.distance**2 + 2 * gain
            t = float(gain / bend) if bend > gain / _LONGEST else _LONGEST
            other = None if 1 / _CLOSE_ENOUGH < t < _CLOSE_ENOUGH else at(max(t, _SHORTEST))
            full = other if other and other.distance < full.distance else full
        yield full
        for halvings in range(1, _MAX_HALVINGS):
            yield at(min(t, 1.0) / 2**halvings)
