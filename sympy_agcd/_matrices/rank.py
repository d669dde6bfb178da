"""The nearest matrix of lower rank.

Under weights u[i] v[j] it is the truncated singular value decomposition of u A v (Eckart and
Young). Under any others, or with held entries, that decomposition bounds the distance from below,
and its null space starts the fit.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .._arithmetic.arrays import Exacts, Rounded, Scalar, adjoint, midpoints
from .._arithmetic.exact import DOUBLE_BITS
from .._arithmetic.precision import ball_precision
from .._base.errors import ConstraintError
from .._core.levels.noise_gap import widest_gap
from .._core.question import Settings
from .answers import Found, MatrixSubject
from .dense import (
    Balls,
    complement,
    from_balls,
    orthogonalized,
    singular,
    sizes,
    to_balls,
)
from .echelon import RankAnswer, exact_echelon_answer, rounded_echelon_answer
from .fit import Linearized, Point, Sums, nearest_from_afar, nearest_within, restored, start_at
from .problem import MatrixProblem, MatrixSpace
from .rational import echelon_form

_RESOLVED = 16  # roundoffs of the norm, below which singular values are not known
_SAME_WEIGHTS = 1e-9  # bits: weights so near to a product are taken for it
_LONG = 2000  # rows from which rounding is undone without the fit, whose memory is their square


@lru_cache(maxsize=8)
def _all_entries(rows: int, columns: int) -> Sums:
    labels = np.arange(rows * columns)
    return Sums(labels, labels // columns, labels % columns, np.ones(len(labels), int))


@dataclass(frozen=True, eq=False)
class NullSpace:
    """A part of the fit. The conditions are L (A + E) X = 0, for the left null space L."""

    basis: Balls

    def residual(self, matrix: Balls) -> Balls:
        return matrix * self.basis

    def linearized(self, space: MatrixSpace, matrix: Rounded) -> Linearized["NullSpace"]:
        arithmetic, matmul = space.arithmetic, space.arithmetic.matmul
        u, v = space.weight_factors  # in which the conditions are made orthonormal
        null, mixing = orthogonalized(arithmetic, from_balls(arithmetic, self.basis) / v)
        others = complement(arithmetic, null) * v
        image, t = orthogonalized(arithmetic, matmul(matrix, others) * u)

        def moved(residual: Rounded) -> NullSpace:
            step = matmul(others, matmul(t, matmul(adjoint(image), residual * u)))
            with ball_precision(space.residual_bits):
                return NullSpace((self.basis - to_balls(step)).mid())

        left = adjoint(complement(arithmetic, image) * u)
        sums, is_real = _all_entries(len(left), null.shape[1]), not space.problem.is_complex
        return Linearized(left, null * v, mixing, sums, is_real, moved)


class _Decomposition:
    """The singular values under the nearest weights that factor. A level is a nullity."""

    def __init__(self, space: MatrixSpace) -> None:
        self.space, arithmetic, problem = space, space.arithmetic, space.problem
        u, v = space.weight_factors
        misfit = -np.log2(sizes(space.free_scales * u * v.T))
        self.values, self.vectors = singular(arithmetic, space.matrix * u * v.T)
        self.tails = [0, *(arithmetic.norm(self.values[-k:]) for k in range(1, len(v) + 1))]
        self.floor = _RESOLVED * arithmetic.eps * self.tails[-1]
        self.share = 2.0 ** max(misfit.min(), -1000)  # of a tail, which the distance is at least
        settings = space.settings
        holds = problem.held.any() and not (settings.is_default_tol and len(u) > _LONG)
        is_product = np.abs(misfit).max() <= _SAME_WEIGHTS
        is_short = max(settings.bits, settings.data_bits) <= DOUBLE_BITS
        self.is_direct = is_product and not holds and is_short and arithmetic.dtype is not object

    def nearest(self, level: int, reach: Scalar = np.inf) -> Point | None:
        space, matmul = self.space, self.space.arithmetic.matmul
        null, v = self.vectors[:, -level:], space.weight_factors[1]
        start = start_at(space, [NullSpace(to_balls(null * v).mid())])
        if self.is_direct or level == len(self.values):
            change = -matmul(start.residuals[0], adjoint(null)) / v.T
            direct = replace(start, change=midpoints(change))
            return direct if direct.distance <= reach else None
        if reach < np.inf:
            point = nearest_within(start, reach)
            if point or self.tails[level] < 1e-3 * self.values[-level - 1]:
                return point
        found = [each for each in (restored(start), nearest_from_afar(start)) if each]
        return min(
            (p for p in found if p.distance <= reach), key=lambda p: p.distance, default=None
        )

    def found(self, level: int, point: Point) -> Found:
        is_direct = self.is_direct or level == len(self.values)
        return Found(level, point.parts, point.change, is_direct, is_direct)


class Rank(MatrixSubject[RankAnswer]):
    """The level is the smaller dimension less the rank. The search sees the matrix upright."""

    def __init__(self, problem: MatrixProblem, settings: Settings) -> None:
        super().__init__(problem, settings)
        rows, columns = problem.entries.shape
        self.searched = problem if rows >= columns else problem.transposed()

    def within(self, space: MatrixSpace) -> Found:
        """A rank is broken naturally by one more singular value as large as the last."""
        svd, settings, withheld = _Decomposition(space), space.settings, None
        tol, top = space.inward(settings.tol), len(svd.values)
        for level in range(top, 0, -1):
            if (svd.tails[level] - svd.floor) * svd.share > tol:
                continue
            if level == top and space.problem.entries[space.problem.held].any():
                continue
            point = svd.nearest(level, tol)
            if not (point and space.keeps_allowances(point.change)):
                if svd.tails[level] <= svd.floor and tol < svd.floor:
                    return Found(is_unsure=True)
                continue
            is_judged = settings.is_default_tol and level < top
            if not is_judged or space.shows(svd.values[-level - 1], point.distance):
                return replace(svd.found(level, point), withheld=withheld)
            withheld = space.outward(point.distance)
        return Found(withheld=withheld)

    def at_least(self, space: MatrixSpace, level: int) -> Found:
        svd = _Decomposition(space)
        is_barred = level == len(svd.values) and space.problem.entries[space.problem.held].any()
        if is_barred or not (point := svd.nearest(level)):
            raise ConstraintError(
                "No matrix of this rank was found that keeps the held entries. Hold fewer."
            )
        return svd.found(level, point)

    def before_widest_gap(self, space: MatrixSpace) -> Found:
        svd = _Decomposition(space)
        least = max(svd.floor, space.error)
        level = widest_gap(
            range(1, len(svd.values)), lambda k: float(max(svd.tails[k], least) / svd.tails[-1])
        )
        point = svd.nearest(level) if level else None
        return svd.found(level, point) if point else Found()

    def finished(self, point: Point) -> RankAnswer | None:
        nullity = point.parts[0].basis.ncols() if point.parts else 0
        return rounded_echelon_answer(self, point, min(point.change.shape) - nullity)

    def exact_structure(self, matrix: Exacts) -> tuple[Found, Callable[[], RankAnswer]]:
        rows, pivots = echelon_form(matrix)
        level = min(matrix.shape) - len(pivots)
        return Found(level), lambda: exact_echelon_answer(self, matrix, rows, pivots)
