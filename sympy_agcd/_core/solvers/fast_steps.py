"""The structured problem's products and solves, by iteration on normal equations in doubles.

Near a minimum the matrices change little, so one Cholesky factorization preconditions many steps.
Every solve iterates on the current matrices until it has converged. If it does not, the matrices
are factored anew, and if it still does not, `dense_steps` gives the answer.

The residual S(c) v is taken at twice the precision, with c and v each the sum of a double and a
tail. So even the distance that rounding the input to doubles has caused is found to many digits.

The problem must be flexible and in the 2-norm, with no equations.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..._arithmetic.arrays import Rounded
from ..._arithmetic.convolution import convolve
from ..._arithmetic.doubles import Doubles
from ..._arithmetic.exact import DOUBLE_BITS
from ..._arithmetic.multiprecision import balls
from ..._arithmetic.precision import ball_precision
from ..._arithmetic.sampling import normal
from .dense_steps import DensePoint, DenseProblem
from .linear.compensated import compensated_product, two_sum
from .linear.conjugate_gradients import conjugate_gradients
from .linear.weighted_gram import Matrix, WeightedGram, adjoint_times, plain_gram, weighted_gram
from .structured import StructuredPoint, StructuredProblem

_POINT_ACCURACY = 1e-10  # the last relative correction to y, which sets the distance
_STEP_ACCURACY = 1e-6  # the same for a step, whose error the next step mends
_CONTRACTION = 1 / 8  # corrections that shrink more slowly show a factor that does not fit
_MOST_STEPS = 20  # of conjugate gradients, which cost as much as a new factorization
_SECOND_ORDER = Doubles.eps**0.5  # a relative change whose square is lost in rounding
_VECTOR_ACCURACY = 1e-10  # the last correction to a unit singular vector
_MOST_INVERSE_ITERATIONS = 60  # enough if the next singular value is a quarter larger

Answer = TypeVar("Answer")
_norm = Doubles().norm


class _NotConverged(Exception):  # noqa: N818
    """An iteration failed its check."""


def _accurate_product(matrix: Matrix, v: Rounded) -> Rounded:
    """As if in twice the precision, since H^+ magnifies the rounding errors of S(c) v."""
    if isinstance(matrix, np.ndarray):
        return compensated_product(matrix, v)
    with ball_precision(2 * DOUBLE_BITS):
        rows = matrix.times(balls(v), lambda block, piece: convolve(balls(block), piece))
    return np.concatenate(rows).astype(np.result_type(matrix.dtype, v))


def _last_singular_vector(matrix: Matrix) -> Rounded | None:
    """By inverse iteration, in a form that corrects the rounding errors of the Gram matrix."""
    inverse = plain_gram(matrix)
    if inverse is None:
        return None
    v = inverse(normal(np.random.default_rng(0), matrix.shape[1:], matrix.dtype.kind == "c"))
    v = inverse(v / _norm(v))
    for _ in range(_MOST_INVERSE_ITERATIONS):
        v = v / _norm(v)
        image = matrix @ v
        correction = inverse(adjoint_times(matrix, image) - _norm(image) ** 2 * v)
        v, previous = v - correction, v
        if _norm(correction - previous * np.vdot(previous, correction)) <= _VECTOR_ACCURACY:
            return v / _norm(v)
    return None


@dataclass(frozen=True, eq=False)
class _Sensitivity:
    """H = right_map D at one null vector."""

    right_map: Matrix
    scales: Rounded

    def times(self, y: Rounded) -> Rounded:
        return self.right_map @ (self.scales * y)

    def least_norm(
        self, gram: WeightedGram, r: Rounded, accuracy: float
    ) -> tuple[Rounded, Rounded]:
        """The y = H^+ r, and a u with H^H u = y, by iterative refinement."""
        if gram.weight is None:
            raise _NotConverged
        y, u, rest, last = np.zeros(len(self.scales)), r * 0, r, np.inf
        while True:
            du = gram.weight.solve(rest)
            dy = adjoint_times(self.right_map, du) * self.scales
            y, u, size = y + dy, u + du, _norm(dy)
            if size <= accuracy * _norm(y):
                return y, u
            if not size < _CONTRACTION * last:
                raise _NotConverged
            rest, last = r - self.times(y), size


@dataclass(frozen=True, eq=False)
class FastProblem(StructuredProblem):
    c_tail: Rounded = field(kw_only=True)  # what rounding took from c
    _grams: list[WeightedGram] = field(default_factory=list, init=False)  # the latest, if any

    @cached_property
    def dense(self) -> DenseProblem:
        return DenseProblem(*(getattr(self, each.name) for each in fields(DenseProblem)))

    @cached_property
    def matrix(self) -> Matrix:
        return self.structure.matrix(self.c)

    @cached_property
    def roundoff(self) -> float:
        """About the change to y from rounding c or v."""
        return 2 * Doubles.eps * _norm(self.c / self.scales)

    def attempt(
        self, solve: Callable[[WeightedGram], Answer], h: _Sensitivity, y: Rounded
    ) -> Answer | None:
        """What `solve` gives with the latest factors, or else with those at the point (H, y)."""
        with suppress(_NotConverged):
            if self._grams:
                return solve(self._grams[0])
        self._grams.clear()  # before the new ones take their memory
        matrix = self.structure.matrix(self.parameters(y))
        self._grams.append(weighted_gram(h.right_map, self.scales, matrix))
        with suppress(_NotConverged):
            return solve(self._grams[0])
        return None

    def singular_vector(self, parameters: Rounded) -> Rounded:
        v = _last_singular_vector(self.structure.matrix(parameters))
        return self.dense.singular_vector(parameters) if v is None else v

    def adjoint_times(self, parameters: Rounded, u: Rounded) -> Rounded:
        return adjoint_times(self.structure.matrix(parameters), u)

    def project(self, v: Rounded, y: Rounded) -> StructuredPoint | None:
        return self.point_at(v / _norm(v), v * 0, y)

    def point_at(self, v: Rounded, tail: Rounded, y: Rounded) -> StructuredPoint | None:
        """The projection for the null vector v + tail, which is of about unit length."""
        if not np.isfinite(v).all():
            return None
        h = _Sensitivity(self.structure.right_map(v), self.scales)
        from_tails = self.matrix @ tail + h.right_map @ self.c_tail
        residual = _accurate_product(self.matrix, v) + from_tails

        def solve(gram: WeightedGram) -> FastPoint:
            change, u = h.least_norm(gram, residual, _POINT_ACCURACY)
            # The ridge hides singular values far below it, along which the corrections vanish.
            if not _norm(residual - h.times(change)) <= _POINT_ACCURACY * _norm(residual):
                raise _NotConverged
            return FastPoint(self, v, -change, tail, h, u)

        return self.attempt(solve, h, y) or self.dense.project(v, y)


@dataclass(frozen=True, eq=False)
class FastPoint(StructuredPoint):
    problem: FastProblem
    tail: Rounded  # what rounding took from v
    sensitivity: _Sensitivity
    u: Rounded  # the `multipliers`
    has_tangents = True

    @cached_property
    def dense(self) -> DensePoint:
        point = self.problem.dense.project(self.v, self.y)
        assert point is not None  # since v is finite
        return point

    @cached_property
    def matrix(self) -> Matrix:
        return self.problem.structure.matrix(self.parameters)

    @cached_property
    def floor(self) -> float:
        """The rounding errors of H y and of the residual, as H^+ magnifies them."""
        problem = self.problem
        condition = _norm(problem.scales) * _norm(self.u) / self.distance if self.distance else 1.0
        return 2 * Doubles.eps * condition * (self.distance + problem.roundoff)

    @property
    def least_slope(self) -> float:
        return min(self.problem.roundoff, _SECOND_ORDER * self.distance)

    def moved(self, dv: Rounded, dy: Rounded) -> StructuredPoint | None:
        if not _norm(dv) < _SECOND_ORDER:  # so far from the end, rounding v does no harm
            return super().moved(dv, dy)
        v, tail = two_sum(self.v, self.tail + dv)
        return self.problem.point_at(v, tail, self.y + dy)

    @cached_property
    def gradient(self) -> Rounded:
        return adjoint_times(self.matrix, self.u)

    @property
    def multipliers(self) -> Rounded:
        return self.u

    def _checked(
        self, fast: Callable[[WeightedGram], Rounded], dense: Callable[[DensePoint], Rounded]
    ) -> Rounded:
        answer = self.problem.attempt(fast, self.sensitivity, self.y)
        return dense(self.dense) if answer is None else answer

    def _weighted(self, gram: WeightedGram, r: Rounded) -> Rounded:
        """(H H^H)^+ r."""
        h = self.sensitivity
        y, u = h.least_norm(gram, r, _STEP_ACCURACY)
        reached = h.times(y)
        if _norm(r - reached) > _STEP_ACCURACY**2 * _norm(r):
            # What dependent rows of H cannot reach has entered u, magnified by the ridge.
            u = h.least_norm(gram, reached, _STEP_ACCURACY)[1]
        return u

    def _across(self, dv: Rounded) -> Rounded:
        """Without its component along v."""
        return dv - self.v * np.vdot(self.v, dv)

    def _solve_across(self, gram: WeightedGram, s: Matrix, b: Rounded) -> Rounded:
        """Solve s^H (H H^H)^+ s dv = b in the directions orthogonal to v."""
        factor = None if gram.weight is None else gram.normal
        if factor is None:
            raise _NotConverged
        dv, is_solved = conjugate_gradients(
            lambda dv: self._across(adjoint_times(s, self._weighted(gram, s @ dv))),
            lambda r: self._across(factor.solve(r)),
            self._across(b),
            _STEP_ACCURACY,
            _MOST_STEPS,
        )
        if not is_solved:
            raise _NotConverged
        return dv

    def response(self, dv: Rounded) -> Rounded:
        if dv.ndim == 2:
            return np.column_stack(list(map(self.response, dv.T)))
        r, h = self.matrix @ dv, self.sensitivity
        return self._checked(
            lambda gram: h.least_norm(gram, r, _STEP_ACCURACY)[0], lambda dense: dense.response(dv)
        )

    def tangent_part(self, dv: Rounded) -> Rounded:
        return dv - np.multiply.outer(self.v / self.v[self.pivot], dv[self.pivot])

    def least_squares(self, target: Rounded) -> Rounded:
        def fast(gram: WeightedGram) -> Rounded:
            is_y = target is self.y  # whose multipliers are known, and to more digits
            u = -self.u if is_y else self._weighted(gram, self.sensitivity.times(target))
            b = adjoint_times(self.matrix, u)
            return self.tangent_part(self._solve_across(gram, self.matrix, b))

        return self._checked(fast, lambda dense: dense.least_squares(target))

    def solve_normal(self, b: Rounded) -> Rounded:
        seen = b.copy()  # the tangents do not see the pivot's entry, so it is set to fit R v = 0
        seen[self.pivot] -= np.vdot(self.v, b) / np.conj(self.v[self.pivot])
        return self._checked(
            lambda gram: self.tangent_part(self._solve_across(gram, self.matrix, seen)),
            lambda dense: dense.solve_normal(b),
        )

    def solve_weighted(self, right_side: Callable[[StructuredPoint], Rounded]) -> Rounded:
        """The matrix is nearly singular along v, so that direction is eliminated last."""
        s, b = self.problem.matrix, right_side(self)

        def fast(gram: WeightedGram) -> Rounded:
            image = adjoint_times(s, self.u)  # of v, since S(c) v = H H^H u
            dv = -self._solve_across(gram, s, image)
            multiple = (self.distance**2 + np.vdot(image, dv)) / np.vdot(self.v + dv, b)
            return dv + self._solve_across(gram, s, b) * multiple

        return self._checked(fast, lambda dense: dense.solve_weighted(right_side))
