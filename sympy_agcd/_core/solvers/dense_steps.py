"""The structured problem's products and solves, by orthogonal factorizations in any arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._arithmetic.arrays import Rounded, Scalar, adjoint, conj, midpoints
from .linear.compensated import compensated_product
from .structured import StructuredPoint, StructuredProblem

_MAX_RESTORATION_STEPS = 60  # damped steps are slow until they are near the constraint
_RANK = 0.7  # a power of eps: a restored v has about this error, and H with it
_LEAST_DAMPING = 0.6  # a power of eps, above that error, so that no step follows it


class DenseProblem(StructuredProblem):
    def matrix_at(self, parameters: Rounded) -> Rounded:
        return np.asarray(self.structure.matrix(parameters))

    @cached_property
    def matrix(self) -> Rounded:
        return self.matrix_at(self.c)

    def cutoff(self, sensitivity: Rounded) -> Scalar:
        """The size below which a singular value of H is due to rounding."""
        eps = self.arithmetic.eps
        return (8 * eps if self.is_flexible else eps**_RANK) * self.arithmetic.norm(sensitivity)

    def sensitivity(self, v: Rounded) -> Rounded:
        """H, with S(c + D y) v = S(c) v + H y."""
        h = np.asarray(self.structure.right_map(v)) * self.scales
        return h if self.directions is None else self.arithmetic.matmul(h, self.directions)

    def singular_vector(self, parameters: Rounded) -> Rounded:
        return self.arithmetic.smallest_singular(self.matrix_at(parameters))[1]

    def adjoint_times(self, parameters: Rounded, u: Rounded) -> Rounded:
        return self.arithmetic.matmul(adjoint(self.matrix_at(parameters)), u)

    @property
    def is_compensated(self) -> bool:
        """Whether S(c) v is taken at twice the precision, since H^-1 magnifies its rounding.

        That helps only if a rounded v still has an exact solution y.
        """
        return self.is_flexible and self.arithmetic.dtype is not object

    def project(self, v: Rounded, y: Rounded) -> "DensePoint | None":
        arithmetic = self.arithmetic
        v = midpoints(v / arithmetic.norm(v))
        if not self.is_flexible:
            restored = self._restored(v, y)
            if restored is None:
                return None
            v = restored
        h = self.sensitivity(v)
        inverse = arithmetic.generalized_inverse(h, self.cutoff(h))
        product = compensated_product if self.is_compensated else arithmetic.matmul
        y = -arithmetic.matmul(inverse, product(self.matrix, v))
        point = DensePoint(self, v, y, h, inverse)
        return point if np.isfinite(float(point.distance)) else None

    def _restored(self, v: Rounded, y: Rounded) -> Rounded | None:
        """Newton steps onto the constraint, damped by its residual since its rows are dependent."""
        arithmetic, last = self.arithmetic, None
        for _ in range(_MAX_RESTORATION_STEPS):
            matrix = self.matrix_at(self.parameters(y))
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
class DensePoint(StructuredPoint):
    problem: DenseProblem
    sensitivity: Rounded
    inverse: Rounded  # a generalized inverse of `sensitivity`

    @cached_property
    def floor(self) -> Scalar:
        arithmetic = self.problem.arithmetic
        errors = arithmetic.matmul(np.abs(self.problem.matrix), np.abs(self.v))
        magnified = arithmetic.eps * arithmetic.norm(self.inverse * errors)
        if not self.problem.is_compensated:
            return 2 * magnified
        condition = arithmetic.norm(self.inverse) * arithmetic.norm(self.sensitivity)
        length = arithmetic.norm(self.y)
        from_v = 2 * arithmetic.eps * arithmetic.norm(self.response_matrix * np.abs(self.v))
        if from_v < length:  # at a minimum, rounding v adds to the distance in quadrature
            from_v = from_v * from_v / length
        return from_v + 2 * arithmetic.eps * (magnified + condition * length)

    @cached_property
    def matrix(self) -> Rounded:
        return self.problem.matrix_at(self.parameters)

    @cached_property
    def response_matrix(self) -> Rounded:
        return self.problem.arithmetic.matmul(self.inverse, self.matrix)

    @cached_property
    def tangents(self) -> Rounded:
        """A basis, in the columns."""
        arithmetic, columns = self.problem.arithmetic, np.delete(np.arange(len(self.v)), self.pivot)
        basis = arithmetic.identity(len(self.v))[:, columns]
        if self.problem.is_flexible:
            return basis
        unreachable = self.matrix - arithmetic.matmul(self.sensitivity, self.response_matrix)
        cutoff = arithmetic.eps**0.5 * arithmetic.norm(self.matrix)
        free = arithmetic.solution_space(unreachable[:, columns], unreachable[:, 0] * 0, cutoff)[1]
        return arithmetic.matmul(basis, free)

    @cached_property
    def _span(self) -> Rounded:
        return np.column_stack([self.v, self.tangents])

    @cached_property
    def _reduced_response(self) -> Rounded:
        return self.response(self.tangents)

    @property
    def has_tangents(self) -> bool:
        return self.tangents.size > 0

    @cached_property
    def gradient(self) -> Rounded:
        return -self.problem.arithmetic.matmul(adjoint(self.response_matrix), self.y)

    @cached_property
    def multipliers(self) -> Rounded:
        return -self.problem.arithmetic.matmul(adjoint(self.inverse), self.y)

    def response(self, dv: Rounded) -> Rounded:
        return self.problem.arithmetic.matmul(self.response_matrix, dv)

    def tangent_part(self, dv: Rounded) -> Rounded:
        arithmetic = self.problem.arithmetic
        return arithmetic.matmul(self.tangents, arithmetic.lstsq(self._span, dv)[1:])

    def least_squares(self, target: Rounded) -> Rounded:
        arithmetic, reduced = self.problem.arithmetic, self._reduced_response
        if not self.problem.is_flexible:  # a further null vector would make it singular
            ridge = arithmetic.identity(reduced.shape[1]) * arithmetic.eps**0.5
            reduced = np.vstack([reduced, ridge * arithmetic.norm(self.response_matrix)])
            target = np.append(target, ridge[0] * 0)
        return arithmetic.matmul(self.tangents, arithmetic.lstsq(reduced, target))

    def solve_normal(self, b: Rounded) -> Rounded:
        arithmetic = self.problem.arithmetic
        seen = arithmetic.matmul(adjoint(self.tangents), b)
        return self.least_squares(arithmetic.lstsq(adjoint(self._reduced_response), seen))

    def solve_weighted(self, right_side: Callable[[StructuredPoint], Rounded]) -> Rounded:
        arithmetic, span = self.problem.arithmetic, self._span
        root = arithmetic.matmul(arithmetic.matmul(self.inverse, self.problem.matrix), span)
        half = arithmetic.lstsq(adjoint(root), arithmetic.matmul(adjoint(span), right_side(self)))
        w = arithmetic.matmul(span, arithmetic.lstsq(root, half))
        return w / (conj(self.v) @ w) - self.v
